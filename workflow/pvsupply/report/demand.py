"""The electricity demand that a potential is set against, and what to say of it."""

from dataclasses import dataclass
from pathlib import Path

from pvsupply.countries import country
from pvsupply.sources.costs import read_electricity
from pvsupply.study.schema import Study

_SHIPPED = {"ember2023": "Ember, mean of 2021 to 2023", "ember2016": "Ember, mean of 2014 to 2016"}


@dataclass(frozen=True)
class Demand:
    twh: float
    whose: str
    source: str
    is_of_more: bool  # than the study may cover


def demand_of(iso3: list[str], study: Study, is_cut: bool) -> Demand | None:
    """From the study's table, or else the newest shipped one that knows most of the countries."""
    names = [*([study.utility.electricity] if study.utility else []), *_SHIPPED]
    tables = {name: read_electricity(name)["demand_twh"].reindex(iso3).dropna() for name in names}
    name = max(tables, key=lambda name: len(tables[name]))
    known = tables[name]
    if known.empty:
        return None
    whose = country(known.index[0]).name if len(known) == 1 else f"{len(known)} countries"
    source = _SHIPPED.get(name, Path(name).name)
    if len(known) < len(iso3):
        source += f"; no figure for {len(iso3) - len(known)} of the {len(iso3)} countries"
    return Demand(float(known.sum()), whose, source, is_cut)


def area_demand(iso3: list[str], study: Study) -> Demand | None:
    if study.utility and study.utility.demand_twh:
        return Demand(study.utility.demand_twh, "the area", "utility.demand_twh", False)
    return demand_of(iso3, study, study.area.is_cut)
