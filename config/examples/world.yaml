# Homes and open land of the whole world. scripts/build_region_irradiation.py reads its results.
name: world
area:
  countries: world
grid:
  arcmin: 30
inputs:
  land_cover: {source: mcd12c1, path: data/MCD12C1_LC_Type1.tif}
  population: {source: gpw_density, path: data/gpw_v4_population_density_rev11_2020_15_min.tif}
  solar: {source: mean_ghi, path: data/GHI.tif}
  weather: {source: mean_ghi, path: data/GHI.tif}
utility: {}
floor_space:
  preset: gernaat2020
adoption:
  preset: gernaat2020
