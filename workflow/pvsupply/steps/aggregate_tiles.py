"""Sum the inputs to cells for a batch of tiles, block by block."""

from functools import partial

import pandas as pd

from pvsupply.exports.bands import writing_bands
from pvsupply.exports.tabular import write_parquet
from pvsupply.geo.feature_store import TileFeatures
from pvsupply.geo.grid import Box, Grid
from pvsupply.geo.partition import Columns
from pvsupply.geo.zoning import Zoning
from pvsupply.rooftop import cells
from pvsupply.rooftop.aggregate import BlockData, aggregate_block
from pvsupply.sources.boundaries import load_boundaries
from pvsupply.sources.rasters import is_density_of_land, open_built_up, open_population
from pvsupply.steps.job import Job
from pvsupply.steps.tile_sums import TileSummer
from pvsupply.study.area import Area
from pvsupply.study.inputs import BuiltUpInput, PopulationInput


def run(
    job: Job,
    batch: str,
    tiles: dict[str, list[Box]],
    area: Area,
    arcmin: float,
    built_up: BuiltUpInput,
    population: PopulationInput | None,
    feature_folders: dict[str, str],
) -> None:
    grid, boundaries = Grid(arcmin), load_boundaries(area)
    countries = area.chosen or boundaries.countries
    built, people = open_built_up(built_up), open_population(population) if population else None
    summer = TileSummer(grid, boundaries, area.coast_m, [built, people], job.threads)

    def sum_block(features: dict[str, TileFeatures], box: Box, zoning: Zoning) -> Columns:
        data = BlockData(
            box,
            built.read(box),
            people.read(box) if people else None,
            people_on_land_only=bool(population and is_density_of_land(population)),
            **{layer: store.read(box) for layer, store in features.items()},
        )
        return aggregate_block(data, grid, zoning)

    accounts = []
    with (
        writing_bands(job.layout.batch("cells", batch)) as write_cells,
        writing_bands(job.layout.batch("shares", batch)) as write_shares,
    ):
        for tile, boxes in tiles.items():
            features = {
                layer: TileFeatures(job.layout.features(folder) / layer, tile)
                for layer, folder in feature_folders.items()
            }
            for parts in summer.sums(boxes, list(features.values()), partial(sum_block, features)):
                chosen = parts[parts["iso3"].isin(countries)]
                accounts.append(cells.accounts(parts, grid))
                write_cells(cells.built_up_cells(chosen, grid))
                write_shares(cells.subregion_shares(chosen))
    write_parquet(pd.concat(accounts), job.layout.batch("accounts", batch))
