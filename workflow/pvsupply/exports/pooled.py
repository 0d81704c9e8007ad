"""Long tables of results, read into as many rows as a chart or a stepped curve needs."""

import pandas as pd

from pvsupply.economics import supply_curve
from pvsupply.economics.supply_curve import COST
from pvsupply.exports.results import Results


def read_curves(results: Results, part: str, **equal_to: str) -> pd.DataFrame:
    """A part's supply curves, in fewer steps if they are long."""
    steps = results.bands(f"{part}/supply_curve", ["region", COST, "energy_twh"], **equal_to)
    return supply_curve.exact(supply_curve.pooled(steps, "region", "energy_twh"))


def read_sites(results: Results, table: str, **equal_to: str) -> pd.DataFrame:
    """What the controls need of each cell or building, joined if there are many."""
    sites = results.bands(table, ["iso3", "capacity_kw", "energy_kwh", COST], **equal_to)
    return supply_curve.pooled(sites, "iso3", "energy_kwh")
