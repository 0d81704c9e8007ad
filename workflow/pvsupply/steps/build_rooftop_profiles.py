"""Hourly output of each country's roofs: the weather's shape, scaled to their monthly energy."""

import numpy as np
import pandas as pd
import xarray
from scipy import sparse

from pvsupply import notes
from pvsupply.countries import WORLD
from pvsupply.exports.profiles import write_profiles
from pvsupply.geo.grid import Grid
from pvsupply.rooftop.potential import scale_to_months
from pvsupply.solar.months import MONTHLY_ENERGY
from pvsupply.solar.plant import Plant
from pvsupply.solar.profiles import whole_year
from pvsupply.solar.simulate import hourly_output
from pvsupply.steps.cell_weather import cell_weather
from pvsupply.steps.job import Job

# At the best tilt, as the yields are
_ROOF = Plant(beam="source", sky="hay_davies", shading="none")


def run(job: Job, arcmin: float) -> None:
    roofs = pd.read_parquet(
        job.layout.cells, columns=["cell_id", "iso3", "capacity_kw", *MONTHLY_ENERGY]
    )
    cell_id, cell = np.unique(roofs["cell_id"], return_inverse=True)
    cells = cell_weather(job, Grid(arcmin), cell_id, None, [])
    for message in cells.fallbacks:
        notes.fallback(f"Rooftop profiles: {message}")
    totals = roofs.drop(columns="cell_id").groupby("iso3").sum() / 1000  # MW and MWh
    where = totals.index.get_indexer(roofs["iso3"]), cell
    capacity = (
        sparse.csr_array((roofs["capacity_kw"], where), (len(totals), len(cell_id))) @ cells.shares
    )

    shape = hourly_output(cells.weather, _ROOF, cells.sites, capacity, job.threads)
    times, shape = whole_year(cells.weather.times, shape)
    month = pd.DatetimeIndex(times).month.to_numpy()
    output_mw = scale_to_months(shape, month, totals[MONTHLY_ENERGY].to_numpy().T)
    is_lit = output_mw.any(axis=0)
    if not is_lit.all():
        notes.warn(
            f"With no weather, {notes.listed(list(totals.index[~is_lit]))} got no rooftop profile."
        )

    output_mw, capacity_mw = output_mw[:, is_lit], totals["capacity_kw"].to_numpy()[is_lit]
    output_mw, capacity_mw = (
        np.column_stack([output_mw.sum(axis=1), output_mw]),
        np.append(capacity_mw.sum(), capacity_mw),
    )
    profiles = xarray.Dataset(
        {
            "capacity_mw": ("region", capacity_mw),
            "capacity_factor": (("time", "region"), output_mw / capacity_mw),
        },
        {"time": times, "region": [WORLD, *totals.index[is_lit]]},
    )
    write_profiles(profiles, job.layout.rooftop("profiles.nc"), job.stamp)
