"""Split a lattice into parts, each in one cell and one zone, and each part into four classes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvsupply.geo.grid import Grid
from pvsupply.geo.lattice import Lattice
from pvsupply.geo.runs import Runs, row_starts, with_starts
from pvsupply.geo.zoning import Zoning

# The last two axes of `Partition.by_part`
OFFSHORE, INLAND = 0, 1
UNMASKED, MASKED = 0, 1


@dataclass(frozen=True)
class Partition:
    runs: Runs  # all unmasked, until they are `raised_in` a mask
    cell_id: np.ndarray  # of each part
    zone_index: np.ndarray

    @staticmethod
    def by_part(sums: np.ndarray) -> np.ndarray:
        """Index sums by label as [part, offshore or inland, unmasked or masked]."""
        return sums.reshape(-1, 2, 2)

    def table(self, sums: dict[str, np.ndarray], keep: np.ndarray | None = None) -> pd.DataFrame:
        columns = {"cell_id": self.cell_id, "zone_index": self.zone_index, **sums}
        rows = slice(None) if keep is None else keep
        return pd.DataFrame({name: values[rows] for name, values in columns.items()}, copy=False)


def cell_runs(lattice: Lattice, grid: Grid) -> tuple[Runs, np.ndarray]:
    """Label a lattice that has all the grid's edges by cell. Also return each label's `cell_id`."""
    rows, row_index = np.unique(grid.row(lattice.lat_centres), return_inverse=True)
    columns, first_columns = np.unique(grid.column(lattice.lon_centres), return_index=True)
    labels = (row_index[:, None] * len(columns) + np.arange(len(columns))).ravel()
    cell_id = (rows[:, None] * grid.n_columns + columns).ravel()
    return Runs(lattice, row_starts(lattice, first_columns), labels, len(cell_id)), cell_id


def partition(lattice: Lattice, grid: Grid, zoning: Zoning) -> Partition:
    """Label the patches of a lattice that has all the 30″ lines."""
    cells, cell_id = cell_runs(lattice, grid)
    zone_starts, zone, is_inland = zoning.runs(lattice)
    starts, run = with_starts(cells.starts, zone_starts)
    own = np.repeat(
        np.arange(len(zone)), np.diff(np.searchsorted(starts, zone_starts), append=len(starts))
    )
    zones, zone = np.unique(zone, return_inverse=True)
    pair = cells.labels[run] * len(zones) + zone[own]
    is_part = np.zeros(len(cell_id) * len(zones), bool)
    is_part[pair] = True
    pairs = np.flatnonzero(is_part)
    label_of_pair = np.empty(len(is_part), np.int64)  # only those of parts are ever touched
    label_of_pair[pairs] = 4 * np.arange(len(pairs))
    runs = Runs(lattice, starts, label_of_pair[pair] + (2 * is_inland)[own], 4 * len(pairs))
    return Partition(runs, cell_id[pairs // len(zones)], zones[pairs % len(zones)].astype(np.int32))
