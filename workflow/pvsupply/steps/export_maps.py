"""Write the cells as GeoTIFFs and a GeoPackage."""

import pandas as pd

from pvsupply.economics.lcoe import whole_cells
from pvsupply.exports.maps import write_geopackage, write_geotiff
from pvsupply.geo.grid import Grid
from pvsupply.rooftop.potential import MONTHLY_ENERGY
from pvsupply.steps.bands import read_bands
from pvsupply.steps.job import Job


def run(job: Job, arcmin: float) -> None:
    grid = Grid(arcmin)
    for layer, bands, unit in (
        ("roof_m2", ["roof_m2"], "m2"),
        ("capacity_kw", ["capacity_kw"], "kW"),
        ("energy_kwh", ["energy_kwh"], "kWh/year"),
        ("monthly_energy_kwh", MONTHLY_ENERGY, "kWh/month"),
        ("lcoe_usd_per_mwh", ["lcoe_usd_per_mwh"], "USD/MWh"),
    ):
        columns = list(dict.fromkeys(["cell_id", "energy_kwh", "lcoe_usd_per_mwh", *bands]))
        cells = pd.concat(
            whole_cells(rows)[bands].astype("float32")
            for rows in read_bands(job.layout.cells, columns)
        )
        write_geotiff(cells, unit, grid, job.layout.map(layer), job.stamp)
    write_geopackage(job.layout.cells, grid, job.layout.rooftop("cells.gpkg"), job.stamp)
