"""What the report shows of `floor_space` and `adoption`."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pvsupply.countries import WORLD
from pvsupply.report import figures, units
from pvsupply.report.maps import Atlas

_SHOWN_YEAR = 2050
_DASHES = ("-", "--", ":", "-.", (0, (8, 2)), (0, (1, 4)))


@dataclass(frozen=True)
class ResidentialResults:
    homes: dict[str, pd.DataFrame]  # the tables of `floor_space`
    cells: pd.DataFrame | None  # by cell_id
    adoption: dict[str, pd.DataFrame] | None

    @property
    def synthetic(self) -> bool:
        return "synthetic" in self.homes["regions"]


def floor_space(results: ResidentialResults, settings: dict, atlas: Atlas) -> dict[str, Any]:
    tables, cells = results.homes, results.cells
    regions, curve = tables["regions"], tables["supply_curve"]
    now = regions[(regions["ssp"] == settings["ssp"]) & (regions["year"] == settings["year"])]
    total = now[now["region"] == WORLD].iloc[0]
    energy = units.energy_unit(total["energy_twh"])
    usd_years = tables["costs"]["usd_year"].dropna()

    figure = Figure(figsize=(8, 3.6), layout="constrained")
    axes = figure.subplots()
    _draw_lines(axes, regions[regions["region"] == WORLD], "ssp", "energy_twh", energy[1])
    axes.set(ylabel=f"Potential ({energy[0]} a year)")
    return {
        "tables": tables,
        "total": total,
        "regions": now[now["region"] != WORLD].sort_values("energy_twh", ascending=False),
        "energy": energy,
        "capacity": units.capacity_unit(total["capacity_gw"]),
        "usd_year": int(usd_years.iloc[0]) if len(usd_years) else None,
        "curve": figures.supply_curve(curve[curve["region"] == WORLD], results.synthetic),
        "growth": figures.png(figure, results.synthetic),
        "map": None
        if cells is None
        else atlas.of_sums(cells["energy_kwh"] / 1e6, "Residential potential", "GWh a year"),
    }


def adoption(results: ResidentialResults, settings: dict) -> dict[str, Any]:
    tables = results.adoption or {}
    regions, year = tables["regions"], min(_SHOWN_YEAR, settings["end_year"])
    total, then = regions[regions["region"] == WORLD], regions[regions["year"] == year]
    main = f"{settings['ssps'][0]}_RT"
    capacity = units.capacity_unit(total["pv_gw"].max())

    figure = Figure(figsize=(8, 4.4), layout="constrained")
    axes = figure.subplots()
    _draw_lines(axes, total, "scenario", "pv_share", 100)
    axes.set(ylabel="PV's share of generation (%)")
    return {
        "tables": tables,
        "year": year,
        "main": main,
        "capacity": capacity,
        "totals": then[then["region"] == WORLD].set_index("scenario"),
        "regions": then[(then["region"] != WORLD) & (then["scenario"] == main)],
        "shares": figures.png(figure, results.synthetic),
        "history": _history(tables["history"], capacity, results.synthetic),
    }


def _draw_lines(axes: Axes, table: pd.DataFrame, by: str, column: str, scale: float) -> None:
    for number, (name, rows) in enumerate(table.groupby(by, sort=False)):
        dash, colour = divmod(number, 5)  # each SSP has five scenarios
        (line,) = axes.plot(rows["year"], rows[column] * scale, label=name)
        line.set(color=figures.COLOURS[colour], linestyle=_DASHES[dash % len(_DASHES)])
    axes.set(ylim=(0, None), xmargin=0)
    axes.grid(color="#e5e5e5")
    axes.xaxis.set_major_locator(MaxNLocator(steps=[1, 2, 5, 10], integer=True))
    axes.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=5, fontsize=8)


def _history(table: pd.DataFrame, capacity: tuple[str, float], synthetic: bool) -> bytes:
    total = table[table["region"] == WORLD].set_index("year").filter(like="_gw") * capacity[1]
    figure = Figure(figsize=(8, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.plot(total["history_pv_gw"], "o", color="black", ms=4, label="History", zorder=3)
    axes.plot(total["modelled_pv_gw"], color=figures.COLOURS[0], label="This study's model")
    forecast = total["forecast_from_2015_pv_gw"].loc[2015:]
    axes.plot(forecast, "--", color=figures.COLOURS[1], label="Fitted to history up to 2015 alone")
    axes.set(ylim=(0, None), ylabel=f"PV capacity ({capacity[0]})", xticks=total.index[::2])
    axes.grid(color="#e5e5e5")
    axes.legend(frameon=False)
    return figures.png(figure, synthetic)
