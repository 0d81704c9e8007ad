"""Totals of cells by country, subregion, region, continent and world (Eq. 8)."""

from itertools import product

import numpy as np
import pandas as pd

from pvsupply.countries import WORLD, country
from pvsupply.economics import supply_curve
from pvsupply.geo.subregions import as_regions
from pvsupply.rooftop.cells import KEY
from pvsupply.rooftop.potential import RATED_KW_PER_M2
from pvsupply.rooftop.roof_area import FOOTPRINTS
from pvsupply.rooftop.total_error import TotalError
from pvsupply.solar.months import MONTHLY_ENERGY

# Each total: the column of cells that it sums, and that column's units in one of the total's
_TOTALS = {
    "built_up_km2": ("built_up_m2", 1e6),
    "roof_km2": ("roof_m2", 1e6),
    "usable_km2": ("usable_m2", 1e6),
    "capacity_gw": ("capacity_kw", 1e6),
    "energy_twh": ("energy_kwh", 1e9),
    "investment_billion_usd": ("investment_usd", 1e9),
    **{column.replace("kwh", "twh"): (column, 1e9) for column in MONTHLY_ENERGY},
}
_AMOUNTS = [column for column, _ in _TOTALS.values()]

# People on each km² of land, with the limits that the paper uses
DENSITY_CLASSES = {"low": (0, 500), "medium": (500, 1500), "high": (1500, np.inf)}


def _in_total_units(cells: pd.DataFrame, *names: str) -> pd.DataFrame:
    return pd.DataFrame({name: cells[_TOTALS[name][0]] / _TOTALS[name][1] for name in names})


def in_subregions(cells: pd.DataFrame, shares: pd.DataFrame) -> pd.DataFrame:
    """A cell on a border between subregions is shared by built-up area."""
    parts = cells.drop(columns="subregion").merge(shares, on=KEY)
    parts[_AMOUNTS] = parts[_AMOUNTS].mul(parts["share"], axis=0)
    return as_regions(parts)


def regions_by_level(region_of: dict[str, str]) -> dict[str, dict[str, str]]:
    """For each level that is made of whole countries, the region of each."""
    return {
        "world": dict.fromkeys(region_of, WORLD),
        "continent": {iso3: country(iso3).continent for iso3 in region_of},
        "region": region_of,
        "country": {iso3: iso3 for iso3 in region_of},
    }


def pooled(cells: pd.DataFrame, width_usd_per_mwh: float) -> pd.DataFrame:
    """Join the cells of a `region` that share a bin of cost and a class of density.

    These few rows add up to all that cells do, so the tables below are made from them.
    """
    per_km2, cost = cells["people_per_km2"], cells[supply_curve.COST]
    is_in = [(per_km2 >= low) & (per_km2 < high) for low, high in DENSITY_CLASSES.values()]
    codes = np.select(is_in, range(len(DENSITY_CLASSES)), len(DENSITY_CLASSES))
    rows = cells[["region", "iso3", *_AMOUNTS]].assign(
        density_class=pd.Categorical.from_codes(codes, [*DENSITY_CLASSES, "unknown"]),
        mid_bin_usd_per_mwh=(np.ceil(cost / width_usd_per_mwh) - 0.5) * width_usd_per_mwh,
        cost_times_energy=cost * cells["energy_kwh"],
    )
    key = ["region", "iso3", "density_class", "mid_bin_usd_per_mwh"]
    return rows.groupby(key, as_index=False, observed=True, dropna=False).sum()


def sites(cells: pd.DataFrame) -> pd.DataFrame:
    """The little of each cell that cannot be pooled: for exact curves, and for intervals."""
    modelled_m2 = cells["roof_m2"].where(cells["roof_method"] != FOOTPRINTS, 0)
    return cells[["lon", "lat", supply_curve.COST]].assign(
        modelled_m2=modelled_m2, **_in_total_units(cells, "energy_twh")
    )


def totals(
    cells: pd.DataFrame, error: TotalError, terms: pd.DataFrame, gdp_billion_usd: pd.Series
) -> pd.DataFrame:
    """One row for each `region`. `terms` has its `TotalError.terms`."""
    table = _in_total_units(cells, *_TOTALS).groupby(cells["region"]).sum()
    sums = cells.groupby("region")[["cost_times_energy", "energy_kwh", "roof_m2"]].sum()
    table.insert(5, "lcoe_usd_per_mwh", sums["cost_times_energy"] / sums["energy_kwh"])

    factor = terms.apply(lambda row: error.factor_of(*row), axis=1)
    modelled = terms.iloc[:, 0] / sums["roof_m2"]
    low, high = 1 + modelled * (1 / factor - 1), 1 + modelled * (factor - 1)
    invested = _investment_share_of_gdp(cells, gdp_billion_usd).groupby(cells["region"])
    extras = {
        "roof_low_km2": table["roof_km2"] * low,
        "roof_high_km2": table["roof_km2"] * high,
        "energy_low_twh": table["energy_twh"] * low,
        "energy_high_twh": table["energy_twh"] * high,
        "yield_factor_pwh_per_tw": table["energy_twh"] / table["capacity_gw"],
        "investment_share_of_gdp": invested.sum(min_count=1),
    }
    for place, (name, values) in enumerate(extras.items(), 6):
        table.insert(place, name, values)
    return table.reset_index()


def _investment_share_of_gdp(cells: pd.DataFrame, gdp_billion_usd: pd.Series) -> pd.Series:
    """Each cell's investment over its region's GDP. A country with no GDP is left out of both."""
    members = cells[["region", "iso3"]].drop_duplicates()
    regional = members["iso3"].map(gdp_billion_usd).astype(float).groupby(members["region"]).sum()
    share = cells["investment_usd"] / 1e9 / cells["region"].map(regional)
    return share.where(cells["iso3"].isin(gdp_billion_usd.index))


def binned_curve(
    cells: pd.DataFrame, width_usd_per_mwh: float, gdp_billion_usd: pd.Series
) -> pd.DataFrame:
    """The supply curve in bins, with the capacity and the investment that reach each."""
    share = _investment_share_of_gdp(cells, gdp_billion_usd)
    steps = _in_total_units(cells, "energy_twh", "capacity_gw", "investment_billion_usd").assign(
        investment_share_of_gdp=share,
        region=cells["region"],
        **{supply_curve.COST: cells["mid_bin_usd_per_mwh"]},
    )
    curve = supply_curve.binned(steps, width_usd_per_mwh)
    has_gdp = curve["region"].isin(cells["region"][share.notna()].unique())
    shares = ["investment_share_of_gdp", "cumulative_investment_share_of_gdp"]
    return curve.assign(**curve[shares].astype(float).where(has_gdp))


def by_density_class(cells: pd.DataFrame) -> pd.DataFrame:
    amounts = _in_total_units(cells, "roof_km2", "capacity_gw", "energy_twh")
    amounts = amounts.assign(**cells[["region", "density_class"]])
    table = amounts.groupby(["region", "density_class"], observed=False).sum().reset_index()
    share = table["energy_twh"] / table.groupby("region")["energy_twh"].transform("sum")
    return table.assign(energy_share=share)[(table["density_class"] != "unknown") | (share > 0)]


def sensitivity(
    totals: pd.DataFrame, usable_shares: list[float], module_efficiencies: list[float]
) -> pd.DataFrame:
    """Capacity and energy of each region for every pair of usable share and module efficiency."""
    pairs = product(usable_shares, module_efficiencies)
    table = totals.merge(
        pd.DataFrame(pairs, columns=["usable_share", "module_efficiency"]), "cross"
    )
    capacity_gw = (
        table["roof_km2"] * table["usable_share"] * table["module_efficiency"] * RATED_KW_PER_M2
    )
    return table[["region", "usable_share", "module_efficiency"]].assign(
        capacity_gw=capacity_gw, energy_twh=capacity_gw * table["yield_factor_pwh_per_tw"]
    )
