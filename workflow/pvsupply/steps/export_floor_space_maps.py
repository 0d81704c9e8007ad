"""Write the residential cells as GeoTIFFs and a GeoPackage."""

import pandas as pd

from pvsupply.economics.lcoe import whole_cells
from pvsupply.exports.maps import write_geopackage, write_geotiff
from pvsupply.geo.grid import Grid
from pvsupply.steps.job import Job
from pvsupply.steps.layout import Layout


def mapped_cells(layout: Layout, layers: list[str]) -> pd.DataFrame:
    path = layout.floor_space("cells.parquet")
    return whole_cells(pd.read_parquet(path, columns=["cell_id", *layers]))


def run(job: Job, arcmin: float, units: dict[str, str]) -> None:
    grid, layout = Grid(arcmin), job.layout
    cells = mapped_cells(layout, list(units))
    for name, unit in units.items():
        write_geotiff(cells[[name]], unit, grid, layout.map(name, "floor_space"), job.stamp)
    source = layout.floor_space("cells.parquet")
    write_geopackage(source, grid, layout.floor_space("cells.gpkg"), job.stamp)
