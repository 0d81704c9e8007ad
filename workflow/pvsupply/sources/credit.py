"""Whom to credit for each source. Licences are the publishers' usual terms."""

CREDITS = {
    "copernicus_lc100": "Copernicus Global Land Service, land cover 100 m (Buchhorn et al. 2020); "
    "CC BY 4.0",
    "mcd12c1": "NASA MODIS land cover MCD12C1; open",
    "worldpop": "WorldPop, University of Southampton; CC BY 4.0",
    "gpw_density": "CIESIN, Gridded Population of the World v4; CC BY 4.0",
    "osm": "© OpenStreetMap contributors; ODbL",
    "global_solar_atlas": "Global Solar Atlas 2.0, by Solargis for the World Bank and ESMAP; "
    "CC BY 4.0",
    "solargis_country_table": "Global Photovoltaic Power Potential by Country, by Solargis for the "
    "World Bank and ESMAP; CC BY 4.0",
    "mcd12q1": "NASA MODIS land cover MCD12Q1; open",
    "srtm": "NASA Shuttle Radar Topography Mission; public domain",
    "copernicus_dem": "Copernicus DEM; © DLR and Airbus, provided by the EU and ESA",
    "geos_fp": "GEOS-5 FP, NASA Global Modeling and Assimilation Office",
    "merra2": "MERRA-2, NASA Global Modeling and Assimilation Office",
    "era5": "ERA5, Copernicus Climate Change Service",
    "irena2023": "IRENA, Renewable Power Generation Costs in 2023",
    "chen2019": "Chen et al. 2019, Joule 3, doi 10.1016/j.joule.2019.06.006",
    "ember2016": "Computed from Ember's electricity data; CC BY 4.0",
    "ember2023": "Computed from Ember's electricity data; CC BY 4.0",
    "gernaat2020": "Gernaat et al. 2020, Applied Energy, doi 10.1016/j.apenergy.2020.115705",
    "region_figures": "Computed from the SSP database (IIASA), IMAGE (PBL), the World Bank, the "
    "Penn World Table, UN DESA, Ember, IRENA, the IEA, VerveStacks, the Global Solar Atlas and GPW",
    "power_technologies": "PyPSA's technology-data and the documentation of TIAM-FR",
    "natural_earth": "Natural Earth 4.1.0, 1:10m; public domain",
    "irena2019": "IRENA, Renewable Power Generation Costs in 2019",
    "projected2023": "Projected from IRENA, Renewable Power Generation Costs in 2019 and in 2023",
    "world_bank": "Computed from World Bank, World Development Indicators; CC BY 4.0",
    "huang2022": "Huang et al. 2022, Remote Sensing 14, 1742, doi 10.3390/rs14071742",
    "nagoya": "NEDO's MONSOLA-11 for Nagoya, as printed by Huang et al. 2022",
    "joshi2021": "Joshi et al. 2021, Nature Communications 12, 5738, "
    "doi 10.1038/s41467-021-25720-2",
}
