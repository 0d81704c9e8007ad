"""What the command prints of `floor_space` and `adoption` after a run."""

from collections.abc import Iterator

from pvsupply.countries import WORLD
from pvsupply.exports.tabular import read_csv
from pvsupply.report.units import capacity_unit, energy_unit, figure
from pvsupply.steps.layout import Layout
from pvsupply.study.schema import Study


def residential_headlines(layout: Layout, study: Study) -> Iterator[str]:
    if not (homes := study.floor_space):
        return
    where = "the real world, " if study.demo and homes.extent == "world" else ""
    table = read_csv(layout.table("regions", "floor_space")).set_index(["region", "ssp", "year"])
    total = table.loc[WORLD, homes.ssp, homes.year]
    unit, per_twh = energy_unit(total["energy_twh"])
    yield (
        f"Homes ({where}{homes.year}): {figure(total['suitable_km2'])} km² of suitable roof, "
        f"{figure(total['energy_twh'] * per_twh)} {unit} a year."
    )
    if adoption := study.adoption:
        scenario, year = f"{adoption.ssps[0]}_RT", min(2050, adoption.end_year)
        table = read_csv(layout.table("regions", "adoption"))
        total = table.set_index(["region", "scenario", "year"]).loc[WORLD, scenario, year]
        unit, per_gw = capacity_unit(total["rooftop_gw"])
        yield (
            f"Adoption ({where}{scenario}, {year}): {figure(total['rooftop_gw'] * per_gw)} {unit} "
            f"on roofs; PV gives {total['pv_share']:.0%} of electricity."
        )
