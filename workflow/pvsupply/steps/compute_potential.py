"""Turn roof area into capacity, energy and cost."""

import pandas as pd

from pvsupply import notes
from pvsupply.exports.bands import distinct, read_bands, read_beside, writing_bands
from pvsupply.exports.measured_roofs import MeasuredRoofs, read_measured_roofs
from pvsupply.rooftop.cells import KEY
from pvsupply.rooftop.potential import MONTHLY_YIELD, potential, uncovered_monthly_kwh_per_kw
from pvsupply.solar.months import MONTHLY_ENERGY
from pvsupply.steps.costing import costs_used
from pvsupply.steps.job import Job
from pvsupply.study.costs import Economics

COLUMNS = [
    *("cell_id", "iso3", "lon", "lat", "built_up_m2", "population", "road_m", "footprint_m2"),
    *("roof_m2", "roof_low_m2", "roof_high_m2", "roof_method", "usable_m2", "capacity_kw"),
    *("energy_kwh", *MONTHLY_ENERGY, "lcoe_usd_per_mwh", "investment_usd", "yield_kwh_per_kw"),
    *("yield_method", "is_imputed", "outside_training_range", "subregion", "land_m2", "mask_m2"),
    "people_per_km2",
]


def run(
    job: Job,
    batches: list[str],
    usable_share: float,
    module_efficiency: float,
    economics: Economics,
    uncovered_kwh_per_kw_day: float | None,
    measured_roofs: str | None,
) -> None:
    layout, yield_factor = job.layout, 1.0
    if measured_roofs:
        survey = _read_survey(measured_roofs, job)
        usable_share, yield_factor = survey.usable_share, survey.yield_factor
    costs = costs_used(job, "rooftop", economics, distinct(layout.work("roofs.parquet"), "iso3"))

    tallies, is_spread = [], False
    with writing_bands(layout.cells, job.stamp) as write:
        for roofs in read_bands(layout.work("roofs.parquet")):
            yields = read_beside([layout.batch("yields", batch) for batch in batches], roofs)
            yields = roofs[KEY].merge(yields, "left", on=KEY, validate="1:1")
            monthly = yields[MONTHLY_YIELD].to_numpy(copy=True)
            is_uncovered = (yields["yield_method"] == "uncovered").to_numpy()
            monthly[is_uncovered] = uncovered_monthly_kwh_per_kw(
                roofs["lat"].to_numpy()[is_uncovered], uncovered_kwh_per_kw_day
            )
            cells = potential(roofs, monthly * yield_factor, costs, usable_share, module_efficiency)
            cells = cells.assign(
                yield_method=yields["yield_method"],
                people_per_km2=1e6 * roofs["all_population"] / roofs["land_m2"],
                subregion=_main_subregion(
                    roofs, read_beside([layout.work("shares.parquet")], roofs)
                ),
            )
            write(cells[COLUMNS])
            energy = cells.groupby(["yield_method", "iso3"])["energy_kwh"]
            tallies.append(energy.agg(n_cells="size", energy_kwh="sum").reset_index())
            is_spread |= bool(yields["is_spread"].any())
    if is_spread:
        notes.fallback(
            "inputs.solar has no months, so the year is shared among them by the sun's geometry "
            "on level ground. Seasons of cloud and the effect of tilt are missing."
        )
    _note_yields(pd.concat(tallies), uncovered_kwh_per_kw_day)


def _main_subregion(cells: pd.DataFrame, shares: pd.DataFrame) -> pd.Series:
    main = shares.sort_values(["share", "subregion"]).drop_duplicates(KEY, keep="last")
    return cells[KEY].merge(main, "left", on=KEY)["subregion"]


def _read_survey(path: str, job: Job) -> MeasuredRoofs:
    survey = read_measured_roofs(path)
    notes.warn(
        f"All roofs are taken to be like the {survey.n_buildings:,} "
        f"{'synthetic ones ' * (survey.synthetic and not job.stamp.synthetic)}that were surveyed: "
        f"{survey.usable_share:.0%} usable, with {survey.shading_loss:.1%} of the yield lost to "
        f"shade and {survey.orientation_loss:.1%} to orientation."
    )
    return survey


def _note_yields(cells: pd.DataFrame, constant: float | None) -> None:
    assumed = f"{constant:g} kWh/kWp/day" if constant else "an assumed yield for their latitude"
    for method, outcome in (("nearest", "the nearest value"), ("uncovered", assumed)):
        gaps = cells[cells["yield_method"] == method]
        if len(gaps):
            share = gaps["energy_kwh"].sum() / cells["energy_kwh"].sum()
            n_gaps, n_cells = gaps["n_cells"].sum(), cells["n_cells"].sum()
            notes.fallback(
                f"Solar data is missing in {n_gaps:,} of {n_cells:,} cells ({share:.1%} of "
                f"energy), in {notes.listed(sorted(gaps['iso3'].unique()))}. They took {outcome}."
            )
