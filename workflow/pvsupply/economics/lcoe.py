"""Levelised cost of electricity."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike


def capital_recovery_factor(discount_rate: ArrayLike, lifetime_years: ArrayLike) -> np.ndarray:
    """The share of an investment that, paid at each year's end, repays it over its life."""
    rate, years = np.asarray(discount_rate, float), np.asarray(lifetime_years, float)
    with np.errstate(invalid="ignore"):
        return np.where(rate == 0, 1 / years, rate / -np.expm1(-years * np.log1p(rate)))


def lcoe_usd_per_mwh(
    capex_usd_per_kw: ArrayLike,
    opex_usd_per_kw_year: ArrayLike,
    discount_rate: ArrayLike,
    lifetime_years: ArrayLike,
    yield_kwh_per_kw: ArrayLike,
) -> np.ndarray:
    """Joshi et al. 2021, Eq. 7, with the capital spent once and not in each year as printed."""
    annuity = capital_recovery_factor(discount_rate, lifetime_years) * np.asarray(capex_usd_per_kw)
    return 1000 * (annuity + np.asarray(opex_usd_per_kw_year)) / np.asarray(yield_kwh_per_kw)


def price_sites(sites: pd.DataFrame, costs: pd.DataFrame) -> dict[str, np.ndarray]:
    """LCOE and investment of sites with `iso3`, `capacity_kw` and `yield_kwh_per_kw`."""
    country, codes = pd.factorize(sites["iso3"])
    capex, opex, rate, years = (
        costs[name].reindex(codes).to_numpy(dtype=float)[country]
        for name in ("capex_usd_per_kw", "opex_usd_per_kw_year", "discount_rate", "lifetime_years")
    )
    return {
        "lcoe_usd_per_mwh": lcoe_usd_per_mwh(capex, opex, rate, years, sites["yield_kwh_per_kw"]),
        "investment_usd": sites["capacity_kw"].to_numpy() * capex,
    }
