"""Fill the report's templates. The page is one file, with no scripts and no links to fetch."""

import base64
from dataclasses import dataclass
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from pvsupply.buildings.reasons import REASONS
from pvsupply.geo.grid import Grid
from pvsupply.geo.zones import Boundaries
from pvsupply.report import figures, maps, residential, roofs, units
from pvsupply.rooftop.model import ModelCard

_TEMPLATES = {
    "page": "report.html.j2",
    "rooftop": "rooftop.html.j2",
    "utility": "utility.html.j2",
    "buildings": "buildings.html.j2",
    "floor_space": "floor_space.html.j2",
    "adoption": "adoption.html.j2",
}


@dataclass(frozen=True)
class RooftopResults:
    cells: pd.DataFrame  # by cell_id
    curve: pd.DataFrame
    tables: dict[str, pd.DataFrame]
    roof_methods: list[str]
    model: ModelCard | None


@dataclass(frozen=True)
class UtilityResults:
    cells: pd.DataFrame  # by cell_id, for the main scenario
    curve: pd.DataFrame
    tables: dict[str, pd.DataFrame]
    scenario: str


@dataclass(frozen=True)
class BuildingsResults:
    scenario: str
    curve: pd.DataFrame
    tables: dict[str, pd.DataFrame]
    heat_map: tuple[np.ndarray, float, str]  # values, metres a pixel, and the band's name
    view: roofs.RoofView | None
    energy_kwh: pd.DataFrame | None  # of surveyed buildings, with a column for each method


def render(
    provenance: dict[str, Any],
    boundaries: Boundaries,
    notice: str | None,
    rooftop: RooftopResults | None,
    utility: UtilityResults | None,
    buildings: BuildingsResults | None = None,
    homes: residential.ResidentialResults | None = None,
) -> str:
    """`notice` stands above everything else."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pvsupply.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["figure"] = units.figure
    environment.filters["percent"] = lambda share: f"{round(100 * share, 1):g}%"
    environment.filters["png"] = lambda data: (
        f"data:image/png;base64,{base64.b64encode(data).decode()}"
    )

    settings = provenance["settings"]
    atlas = maps.Atlas(Grid(settings["grid"]["arcmin"]), boundaries, provenance["synthetic"])
    contexts = {
        "rooftop": rooftop and _rooftop(rooftop, atlas),
        "utility": utility and _utility(utility, atlas),
        "buildings": buildings and _buildings(buildings, settings["buildings"], atlas.synthetic),
        "floor_space": homes and residential.floor_space(homes, settings["floor_space"], atlas),
        "adoption": homes and homes.adoption and residential.adoption(homes, settings["adoption"]),
    }
    if notice and homes and not homes.synthetic:
        notice += " Only the world's homes and their adoption of PV rest on real regional figures."
    parts = [
        environment.get_template(_TEMPLATES[name]).make_module(context | {"settings": settings})
        for name, context in contexts.items()
        if context
    ]
    page = environment.get_template(_TEMPLATES["page"])
    return page.render(settings=settings, provenance=provenance, notice=notice, parts=parts)


def _common(
    results: RooftopResults | UtilityResults | BuildingsResults, total: pd.Series, synthetic: bool
) -> dict[str, Any]:
    usd_years = results.tables["costs"]["usd_year"].dropna()
    return {
        "results": results,
        "total": total,
        "energy": units.energy_unit(total["energy_twh"]),
        "capacity": units.capacity_unit(total["capacity_gw"]),
        "usd_year": int(usd_years.iloc[0]) if len(usd_years) else None,
        "curve": figures.supply_curve(results.curve, synthetic) if len(results.curve) else None,
    }


def _rooftop(results: RooftopResults, atlas: maps.Atlas) -> dict[str, Any]:
    tables, cells = results.tables, results.cells
    sensitivity = tables["sensitivity"].query("level == 'world'")
    return _common(results, tables["world"].iloc[0], atlas.synthetic) | {
        "maps": [
            atlas.of_sums(cells["energy_kwh"] / 1e6, "Rooftop potential", "GWh a year"),
            atlas.of_means(
                cells["lcoe_usd_per_mwh"], cells["energy_kwh"], "LCOE ($/MWh)", "viridis_r"
            ),
        ],
        "sensitivity": sensitivity.pivot_table("energy_twh", "usable_share", "module_efficiency"),
        "density": tables["density_classes"].query("level == 'world'"),
    }


def _utility(results: UtilityResults, atlas: maps.Atlas) -> dict[str, Any]:
    tables, percent = results.tables, 100 * results.cells["capacity_factor"]
    total = tables["world"].set_index("scenario").loc[results.scenario]
    land = tables["land"].groupby(["filter", "scenario"], sort=False)["remaining_km2"].sum()
    return _common(results, total, atlas.synthetic) | {
        "map": atlas.of_means(
            percent, percent * 0 + 1, "Capacity factor (%), suitable or not", "viridis"
        ),
        "land": land.unstack(sort=False),
        "demand": tables["demand"].query("level == 'world'"),
        "pooling": figures.mean_day(tables["mean_day"], atlas.synthetic)
        if "mean_day" in tables
        else None,
    }


def _buildings(
    results: BuildingsResults, settings: dict[str, Any], synthetic: bool
) -> dict[str, Any]:
    tables = {
        name: table[table["scenario"] == results.scenario]
        for name, table in results.tables.items()
        if "scenario" in table
    }
    total = tables["totals"].iloc[0]
    total["energy_twh"], total["capacity_gw"] = (
        total["energy_kwh"] / 1e9,
        total["capacity_kw"] / 1e6,
    )
    counts = tables["exclusions"].set_index(["excluded_reason", "method"])["n_buildings"]
    squares, pixel_m, band = results.heat_map
    label = (
        f"{'Calibrated energy' if band.startswith('calibrated') else 'Energy'} "
        f"(MWh a year in each {settings['heat_map_m']:g} m square)"
    )
    view, energy_kwh = results.view, results.energy_kwh
    return _common(results, total, synthetic) | {
        "reasons": REASONS,
        "exclusions": counts.unstack(fill_value=0, sort=False),
        "irradiation": view and roofs.irradiation_map(view, synthetic),
        "facets": view and roofs.facet_map(view, synthetic),
        "compared": energy_kwh is not None
        and roofs.methods_compared(
            energy_kwh, tables["calibration"].query("roofs == 'all'"), synthetic
        ),
        "heat_map": np.isfinite(squares).sum() > 9
        and roofs.heat_map(squares, pixel_m, label, synthetic),
    }
