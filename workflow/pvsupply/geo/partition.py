"""Split a lattice into parts, each in one cell and one zone, and each part into four classes."""

from dataclasses import dataclass

import numpy as np
from numba import njit

from pvsupply.geo.grid import Grid
from pvsupply.geo.lattice import Lattice
from pvsupply.geo.runs import Runs, row_starts
from pvsupply.geo.zoning import Zoning

Columns = dict[str, np.ndarray]  # a DataFrame for each block would take a tenth of the time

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

    def table(self, sums: dict[str, np.ndarray], keep: np.ndarray | None = None) -> Columns:
        columns = {"cell_id": self.cell_id, "zone_index": self.zone_index, **sums}
        rows = slice(None) if keep is None else keep
        return {name: values[rows] for name, values in columns.items()}


def _cells_of(lattice: Lattice, grid: Grid) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's first cell, the columns where cells start, and the `cell_id` of the cells."""
    rows, row_index = np.unique(grid.row(lattice.lat_centres), return_inverse=True)
    columns, first_columns = np.unique(grid.column(lattice.lon_centres), return_index=True)
    cell_id = (rows[:, None] * grid.n_columns + columns).ravel()
    return row_index * len(columns), first_columns, cell_id


def cell_runs(lattice: Lattice, grid: Grid) -> tuple[Runs, np.ndarray]:
    """Label a lattice that has all the grid's edges by cell. Also return each label's `cell_id`."""
    first_cell, first_columns, cell_id = _cells_of(lattice, grid)
    labels = (first_cell[:, None] + np.arange(len(first_columns))).ravel()
    return Runs(lattice, row_starts(lattice, first_columns), labels, len(cell_id)), cell_id


def partition(lattice: Lattice, grid: Grid, zoning: Zoning) -> Partition:
    """Label the patches of a lattice that has all the 30″ lines."""
    first_cell, first_columns, cell_id = _cells_of(lattice, grid)
    zone_starts, zone, is_inland = zoning.runs(lattice)
    zones, zone = np.unique(zone, return_inverse=True)
    n_rows, n_columns = lattice.shape
    starts, labels, pairs = _cut_by_cells(
        np.append(zone_starts, n_rows * n_columns),
        zone * len(cell_id),
        is_inland,
        first_cell,
        np.append(first_columns, n_columns),
        np.zeros(len(zones) * len(cell_id), np.int32),  # only the pages of parts are ever touched
    )
    zone, cell = np.divmod(pairs, len(cell_id))
    runs = Runs(lattice, starts, labels, 4 * len(pairs))
    return Partition(runs, cell_id[cell], zones[zone].astype(np.int32))


@njit(cache=True, nogil=True)
def _cut_by_cells(
    zone_starts: np.ndarray,
    zone_offset: np.ndarray,
    is_inland: np.ndarray,
    first_cell: np.ndarray,
    cell_edges: np.ndarray,
    part_of_pair: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the starts and labels of runs, and each part as its zone's offset plus its cell."""
    most = len(zone_starts) + len(first_cell) * len(cell_edges)
    starts, labels, pairs = (
        np.empty(most, np.int64),
        np.empty(most, np.int64),
        np.empty(most, np.int64),
    )
    count = n_parts = run = 0
    for row in range(len(first_cell)):
        offset, column = row * cell_edges[-1], 0
        at = offset
        while column < len(cell_edges) - 1:
            pair = zone_offset[run] + first_cell[row] + column
            if part_of_pair[pair] == 0:  # it numbers parts from 1
                pairs[n_parts] = pair
                part_of_pair[pair] = n_parts = n_parts + 1
            starts[count], labels[count] = at, 4 * (part_of_pair[pair] - 1) + 2 * is_inland[run]
            count += 1
            at = min(offset + cell_edges[column + 1], zone_starts[run + 1])
            column += at == offset + cell_edges[column + 1]
            run += at == zone_starts[run + 1]
    return starts[:count], labels[:count], pairs[:n_parts]
