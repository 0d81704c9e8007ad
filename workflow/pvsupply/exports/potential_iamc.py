"""Technical potentials in the IAMC's wide format.

The common definitions have no variable for a potential, so these are ours, with a codelist.
"""

import pandas as pd
import yaml

from pvsupply import __version__
from pvsupply.countries import WORLD
from pvsupply.exports.results import Results
from pvsupply.units import EJ_PER_TWH

# Only the potential of homes is projected. The others are the same in each year.
_YEARS = pd.DataFrame({"year": range(2010, 2101, 5)})

# The three kinds of roof overlap, so there is no variable for their sum.
_KINDS = {
    "rooftop": ("Rooftop", "all roofs, from the roof-area model"),
    "utility": ("Open Land", "plants on suitable land"),
    "buildings": ("Mapped Buildings", "the roofs of the study's own buildings"),
    "floor_space": ("Residential", "the roofs of homes, from floor space"),
}
_QUANTITIES = {
    "capacity_gw": ("Capacity", "GW", 1),
    "energy_twh": ("Secondary Energy", "EJ/yr", EJ_PER_TWH),
}


def _variable(part: str, column: str) -> str:
    return f"Technical Potential|{_QUANTITIES[column][0]}|Electricity|Solar|PV|{_KINDS[part][0]}"


def _totals(results: Results, part: str) -> pd.DataFrame:
    if part == "floor_space":
        regions = results.table("floor_space/regions").rename(columns={"ssp": "scenario"})
        return regions.merge(_YEARS)
    if part == "buildings":
        totals = results.table("buildings/totals")
        table = totals.assign(
            region=WORLD,
            scenario=totals["method"] + " " + totals["scenario"],
            capacity_gw=totals["capacity_kw"] / 1e6,
            energy_twh=totals["energy_kwh"] / 1e9,
        )
    else:
        countries = results.table(f"{part}/countries")
        table = pd.concat(
            [results.table(f"{part}/world"), countries.assign(region=countries["iso3"])]
        )
    return table.assign(scenario=table.get("scenario", "technical")).merge(_YEARS, "cross")


def potential_table(results: Results) -> pd.DataFrame:
    pieces = []
    for part in (part for part in results.parts if part in _KINDS):
        totals = _totals(results, part)
        model = f"pvsupply {__version__}" + " (synthetic)" * results.is_synthetic(part)
        pieces += [
            totals[["scenario", "region", "year"]].assign(
                model=model, variable=_variable(part, name), unit=unit, value=totals[name] * factor
            )
            for name, (_, unit, factor) in _QUANTITIES.items()
        ]
    keys = ["model", "scenario", "region", "variable", "unit"]
    return pd.concat(pieces).pivot(index=keys, columns="year", values="value").reset_index()


def codelist() -> str:
    """The variables, laid out as in the IAMC's common definitions."""
    entries = [
        {
            _variable(part, column): {
                "description": f"{quantity.capitalize()} of all the PV that fits on {where}",
                "unit": unit,
            }
        }
        for part, (_, where) in _KINDS.items()
        for column, (quantity, unit, _) in _QUANTITIES.items()
    ]
    return yaml.safe_dump(entries, width=200)
