"""Write the buildings' GeoPackage. That is slow, so it runs beside `compute_buildings`."""

import pyarrow.parquet as pq

from pvsupply import files
from pvsupply.exports.buildings import add_method_layer, building_rows
from pvsupply.exports.maps import add_layer
from pvsupply.steps.building_results import Assumptions, BuildingResults
from pvsupply.steps.job import Job


def run(job: Job, assumptions: Assumptions) -> None:
    results = BuildingResults(job.layout, assumptions)
    with files.atomic(job.layout.buildings("buildings.gpkg")) as package:
        for method in assumptions.methods:
            pieces = results.of([method], [assumptions.main_scenario])
            add_method_layer(
                (building_rows(*piece) for piece in pieces), package, method, job.stamp
            )
        if "detailed" in assumptions.methods:
            facets = pq.read_table(job.layout.buildings("facets.parquet")).to_reader()
            add_layer(facets, package, "facets", "MultiPolygon", job.stamp)
