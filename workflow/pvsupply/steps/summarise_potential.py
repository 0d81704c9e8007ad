"""Write totals and supply curves for each level of region."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from pvsupply import files, notes
from pvsupply.countries import country
from pvsupply.economics.supply_curve import COST
from pvsupply.exports.bands import read_bands, read_beside
from pvsupply.exports.tabular import write_csv
from pvsupply.geo.subregions import split_region
from pvsupply.rooftop import rollup
from pvsupply.rooftop.total_error import TotalError
from pvsupply.sources.costs import read_gdp_billion_usd
from pvsupply.sources.regions import read_regions
from pvsupply.steps.curve_files import write_curves
from pvsupply.steps.job import Job
from pvsupply.steps.layout import Layout


@dataclass(frozen=True)
class _Places:
    """What the summaries need of the cells, by country or by subregion."""

    pooled: pd.DataFrame
    sites: dict[str, list[pd.DataFrame]]

    @classmethod
    def read(cls, layout: Layout, bin_usd_per_mwh: float, in_subregions: bool) -> "_Places":
        pooled, sites = [], defaultdict(list)
        for cells in read_bands(layout.cells):
            if in_subregions:
                cells = rollup.in_subregions(
                    cells, read_beside([layout.work("shares.parquet")], cells)
                )
            else:
                cells = cells.assign(region=cells["iso3"])
            pooled.append(rollup.pooled(cells, bin_usd_per_mwh))
            for name, own in rollup.sites(cells).groupby(cells["region"]):
                sites[str(name)].append(own.reset_index(drop=True))
        return cls(pd.concat(pooled, ignore_index=True), dict(sorted(sites.items())))

    def error_terms(self, error: TotalError) -> pd.DataFrame:
        terms = {}
        for name, pieces in self.sites.items():
            own = pd.concat(piece[["lon", "lat", "modelled_m2"]] for piece in pieces)
            own["iso3"] = pd.Categorical.from_codes(np.zeros(len(own), np.int8), [name[:3]])
            terms[name] = error.terms(own, own["modelled_m2"].to_numpy())
        return pd.DataFrame.from_dict(terms, orient="index")

    def priced(self, names: Iterable[str]) -> pd.DataFrame:
        pieces = (piece[[COST, "energy_twh"]] for name in names for piece in self.sites[name])
        return pd.concat(pieces, ignore_index=True)


def run(
    job: Job,
    gdp: str,
    gdp_year: int | None,
    bin_usd_per_mwh: float,
    usable_shares: list[float],
    module_efficiencies: list[float],
    regions: str | None = None,
) -> None:
    layout = job.layout
    error = TotalError.model_validate(files.read_json(layout.work("total_error.json")))
    countries = _Places.read(layout, bin_usd_per_mwh, in_subregions=False)
    by_level = rollup.regions_by_level(read_regions(regions, countries.sites))
    gdp_billion_usd = read_gdp_billion_usd(gdp, gdp_year)
    if unknown := sorted(set(countries.sites) - set(gdp_billion_usd.index)):
        notes.warn(f"rooftop.gdp lacks {notes.listed(unknown)}: left out of shares of GDP.")

    totals: dict[str, pd.DataFrame] = {}
    stacked: dict[str, list[pd.DataFrame]] = defaultdict(list)

    def summarise(
        places: _Places, levels: dict[str, dict[str, str]], known_gdp: pd.Series
    ) -> Iterator[tuple[dict[str, str], pd.DataFrame]]:
        """Add the levels' tables, and yield what their exact curves are made from."""
        terms = places.error_terms(error)
        for level, region_of in levels.items():
            rows = places.pooled.assign(region=places.pooled["region"].map(region_of))
            totals[level] = rollup.totals(rows, error, terms.groupby(region_of).sum(), known_gdp)
            tables = {
                "supply_curve_binned": rollup.binned_curve(rows, bin_usd_per_mwh, known_gdp),
                "density_classes": rollup.by_density_class(rows),
                "sensitivity": rollup.sensitivity(
                    totals[level], usable_shares, module_efficiencies
                ),
            }
            for name, table in tables.items():
                stacked[name].append(table.assign(level=level))
            for region, members in terms.groupby(region_of).groups.items():
                yield {"region": str(region), "level": level}, places.priced(members)

    def every_region() -> Iterator[tuple[dict[str, str], pd.DataFrame]]:
        yield from summarise(countries, by_level, gdp_billion_usd)
        countries.sites.clear()
        if pq.read_metadata(layout.work("shares.parquet")).num_rows:
            parts = _Places.read(layout, bin_usd_per_mwh, in_subregions=True)
            if names := {name: name for name in parts.sites}:
                yield from summarise(parts, {"subregion": names}, gdp_billion_usd[:0])

    write_curves(every_region(), ["world", "country"], layout.table("supply_curve"), job.stamp)
    written = {name: pd.concat(pieces) for name, pieces in stacked.items()}
    costs = pd.read_csv(layout.table("costs"), index_col="iso3")
    written |= _named_totals(totals, by_level, costs)
    for name, table in written.items():
        write_csv(table, layout.table(name), job.stamp)


def _named_totals(
    totals: dict[str, pd.DataFrame], by_level: dict[str, dict[str, str]], costs: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    countries = totals["country"].rename(columns={"region": "iso3"})
    iso3 = countries["iso3"]
    described = {"name": [country(code).name for code in iso3]} | {
        level: iso3.map(by_level[level]) for level in ("region", "continent")
    }
    subregions = totals.get("subregion", totals["country"][:0])
    return {
        "world": totals["world"],
        "continents": totals["continent"].rename(columns={"region": "continent"}),
        "regions": totals["region"],
        "countries": countries.assign(**described, cost_source=iso3.map(costs["source"])),
        "subregions": split_region(subregions).drop(columns="investment_share_of_gdp"),
    }
