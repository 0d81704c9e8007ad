"""Write report.html."""

from pathlib import Path

import pandas as pd

from pvsupply import files
from pvsupply.economics.lcoe import whole_cells
from pvsupply.exports.roof_model import read_saved_model
from pvsupply.exports.tabular import read_csv
from pvsupply.report.page import RooftopResults, UtilityResults, render
from pvsupply.sources.boundaries import load_boundaries
from pvsupply.steps.export_utility_maps import main_cells
from pvsupply.steps.job import Job
from pvsupply.steps.layout import Layout
from pvsupply.steps.residential_results import read_residential
from pvsupply.steps.roof_results import read_buildings
from pvsupply.study.area import Area


def run(
    job: Job,
    area: Area,
    has_rooftop: bool,
    scenario: str | None,
    interconnection: list[str],
    building_methods: list[str],
    building_scenario: str | None,
    has_homes: bool,
    has_residential_grid: bool,
    has_adoption: bool,
) -> None:
    """`scenario` is the main one of `utility`, if the study has that part."""
    layout = job.layout
    page = render(
        files.read_json(layout.provenance),
        load_boundaries(area),
        job.stamp.tags.get("synthetic"),
        _rooftop(layout) if has_rooftop else None,
        _utility(layout, scenario, interconnection) if scenario else None,
        read_buildings(layout, building_methods, building_scenario) if building_scenario else None,
        read_residential(layout, has_residential_grid, has_adoption) if has_homes else None,
    )
    files.write_text(layout.report, page)


def _world_curve(path: Path) -> pd.DataFrame:
    curves = pd.read_parquet(path)
    return curves[curves["level"] == "world"]


def _rooftop(layout: Layout) -> RooftopResults:
    cells = pd.read_parquet(
        layout.cells, columns=["cell_id", "energy_kwh", "lcoe_usd_per_mwh", "roof_method"]
    )
    names = ("world", "countries", "subregions", "costs", "sensitivity", "density_classes")
    return RooftopResults(
        roof_methods=cells.pop("roof_method").value_counts().index.tolist(),
        cells=whole_cells(cells),
        curve=_world_curve(layout.rooftop("supply_curve.parquet")),
        tables={name: read_csv(layout.table(name)) for name in names},
        model=read_saved_model(layout.model).card,
    )


def _utility(layout: Layout, scenario: str, interconnection: list[str]) -> UtilityResults:
    names = ("world", "countries", "costs", "land", "demand", "co2", "paper_comparison")
    return UtilityResults(
        scenario=scenario,
        cells=main_cells(layout, scenario),
        curve=_world_curve(layout.utility("supply_curve.parquet")),
        tables={name: read_csv(layout.table(name, "utility")) for name in names}
        | {name: read_csv(layout.interconnection(f"{name}.csv")) for name in interconnection},
    )
