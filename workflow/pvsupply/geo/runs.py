"""Labels held as runs along a lattice's rows, and the sums of a field under them.

A cell is many pixels wide, so the work of labelling shrinks from every pixel to every run, and a
run's pixels are summed with vector instructions.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import njit

from pvsupply.geo import ellipsoid
from pvsupply.geo.byte_table import ByteField
from pvsupply.geo.lattice import SAME_EDGE_DEG, Field, Labels, Lattice

_STRIDE = np.uint64(16)  # pixels that are compared at once


class Sums(NamedTuple):
    """By label."""

    total: np.ndarray  # of value × m²
    known_m2: np.ndarray
    unknown_m2: np.ndarray
    positive_m2: np.ndarray

    @property
    def area_m2(self) -> np.ndarray:
        return self.known_m2 + self.unknown_m2


def row_starts(lattice: Lattice, first_columns: np.ndarray) -> np.ndarray:
    """The starts of runs that begin at the same columns in every row."""
    n_rows, n_columns = lattice.shape
    return (np.arange(n_rows)[:, None] * n_columns + first_columns).ravel()


def with_starts(starts: np.ndarray, extra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cut runs at more places. Return the new starts, and the old run that each lies in."""
    marked = np.sort(np.concatenate([2 * starts, 2 * extra + 1]), kind="stable")
    marked = marked[np.diff(marked >> 1, prepend=-1) > 0]
    return marked >> 1, np.cumsum(1 - (marked & 1)) - 1


@dataclass(frozen=True)
class Runs:
    """Patches are numbered row by row. A run reaches to the next, and each row starts one."""

    lattice: Lattice
    starts: np.ndarray
    labels: np.ndarray  # from 0, below `count`
    count: int

    def dense(self) -> Labels:
        n_rows, n_columns = self.lattice.shape
        lengths = np.diff(self.starts, append=n_rows * n_columns)
        values = np.repeat(self.labels.astype(np.int32), lengths)
        return Labels(self.lattice, values.reshape(n_rows, n_columns), self.count)

    def raised_in(self, mask: np.ndarray) -> "Runs":
        """Add one to the label of each patch in a mask."""
        flat = mask.ravel()
        starts, run = with_starts(self.starts, np.flatnonzero(flat[1:] != flat[:-1]) + 1)
        return Runs(self.lattice, starts, self.labels[run] + flat[starts], self.count)

    def integrate(self, field: Field) -> Sums:
        """The field may lie on any lattice, and is unknown beyond it."""
        lon, (n_rows, n_columns) = self.lattice.lon, self.lattice.shape
        strips = Lattice(lon[[0, -1]], self.lattice.lat)
        strips = strips.cut_by(Lattice(strips.lon, field.lattice.lat))
        edges = _snapped(field.lattice.lon, lon)
        value_row = field.lattice.locate(strips)[0]
        if isinstance(field, ByteField):
            codes, table = field.codes, field.table
        else:  # as bits, by which NaN equals itself
            codes, table = field.values.astype(np.float32, copy=False).view(np.uint32), None
        if codes.strides[0] < 0:  # as read from a file, north first: this saves a copy
            codes, value_row = codes[::-1], np.where(value_row < 0, -1, len(codes) - 1 - value_row)
        sums = _integrate(
            np.searchsorted(self.starts, np.arange(n_rows + 1) * n_columns),
            np.append(self.starts, n_rows * n_columns),
            self.labels.astype(np.int64, copy=False),
            lon,
            self.lattice.locate(strips)[0],
            value_row,
            ellipsoid.band_m2_per_deg_lon(strips.lat),
            np.ascontiguousarray(codes),
            table,
            edges,
            (np.searchsorted(edges, lon, side="right") - 1).clip(0, len(edges) - 1),
            np.searchsorted(edges, lon).clip(0, len(edges) - 1),
            self.count,
        )
        return Sums(*sums.T)


def _snapped(edges: np.ndarray, own: np.ndarray) -> np.ndarray:
    """Move edges onto those of `own` that they differ from only by rounding."""
    above = np.searchsorted(own, edges).clip(1, len(own) - 1)
    nearest = own[above - (edges - own[above - 1] < own[above] - edges)]
    return np.where(np.abs(nearest - edges) <= SAME_EDGE_DEG, nearest, edges)


@njit(cache=True, nogil=True, inline="always")
def _all_are(codes: np.ndarray, row: np.uint64, first: np.uint64, same: int) -> bool:
    is_same = True
    for step in range(_STRIDE):
        is_same &= codes[row, first + step] == same
    return is_same


@njit(cache=True, nogil=True)
def _integrate(
    first_run: np.ndarray,
    starts: np.ndarray,
    labels: np.ndarray,
    lon: np.ndarray,
    label_row: np.ndarray,
    value_row: np.ndarray,
    band_m2_per_deg: np.ndarray,
    codes: np.ndarray,
    table: np.ndarray | None,
    edges: np.ndarray,
    first_pixel: np.ndarray,
    stop_pixel: np.ndarray,
    count: int,
) -> np.ndarray:
    """A strip lies in one row of labels and one of values. Pixels are given for each of `lon`."""
    sums, one = np.zeros((count, 4)), np.uint64(1)
    for strip in range(len(label_row)):
        row, band = label_row[strip], band_m2_per_deg[strip]
        source, offset = np.uint64(max(value_row[strip], 0)), row * (len(lon) - 1)
        for run in range(first_run[row], first_run[row + 1]):
            first, stop, label = starts[run] - offset, starts[run + 1] - offset, labels[run]
            west, east = lon[first], lon[stop]
            if value_row[strip] < 0:
                sums[label, 2] += band * (east - west)
                continue
            unknown = max(min(edges[0], east) - west, 0.0) + max(east - max(edges[-1], west), 0.0)
            total = known = positive = 0.0
            # Unsigned, so that no check for a negative index stops the loops from vectorising
            pixel, stop_at = np.uint64(first_pixel[first]), np.uint64(stop_pixel[stop])
            while pixel < stop_at:
                # Most land holds one value for miles, so equal pixels are taken together.
                low, same = edges[pixel], codes[source, pixel]
                value = np.uint32(same).view(np.float32) if table is None else table[same]
                pixel += one
                while pixel + _STRIDE <= stop_at and _all_are(codes, source, pixel, same):
                    pixel += _STRIDE
                # The last few are compared at once too, by a stride that steps back over some.
                tail = stop_at - _STRIDE
                if stop_at >= _STRIDE and tail < pixel and _all_are(codes, source, tail, same):
                    pixel = stop_at
                while pixel < stop_at and codes[source, pixel] == same:
                    pixel += one
                width = min(edges[pixel], east) - max(low, west)
                if np.isnan(value):
                    unknown += width
                else:
                    total, known = total + value * width, known + width
                    positive += width * (value > 0)
            sums[label, 0] += band * total
            sums[label, 1] += band * known
            sums[label, 2] += band * unknown
            sums[label, 3] += band * positive
    return sums
