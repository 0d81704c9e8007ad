"""Read what the report shows of `floor_space` and `adoption`."""

from pvsupply.exports.tabular import read_csv
from pvsupply.report.residential import ResidentialResults
from pvsupply.steps.export_floor_space_maps import mapped_cells
from pvsupply.steps.layout import FLOOR_SPACE_TABLES, Layout

_ADOPTION_TABLES = ("regions", "history", "paper_comparison", "sensitivity", "cost_variance")


def read_residential(layout: Layout, has_grid: bool, has_adoption: bool) -> ResidentialResults:
    return ResidentialResults(
        homes={name: read_csv(layout.table(name, "floor_space")) for name in FLOOR_SPACE_TABLES},
        cells=mapped_cells(layout, ["energy_kwh", "lcoe_usd_per_mwh"]) if has_grid else None,
        adoption={name: read_csv(layout.table(name, "adoption")) for name in _ADOPTION_TABLES}
        if has_adoption
        else None,
    )
