"""Land cover comes as bytes, so its 256 values are converted and checked once, not each pixel."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numba import njit

from pvsupply.geo.lattice import Field, Lattice


class ByteTable:
    """A byte is converted when first met: one that a file does not hold may well be invalid."""

    def __init__(self) -> None:
        self.values, self._is_set = np.zeros(256, np.float32), np.zeros(256, bool)

    def learn(self, raw: np.ndarray, convert: Callable[[np.ndarray], np.ndarray]) -> None:
        flat, is_held = raw.ravel(), np.zeros(256, bool)
        n_whole = len(flat) // 8 * 8
        _mark_bytes(flat[:n_whole].view(np.uint64), is_held)
        is_held[flat[n_whole:]] = True
        if len(new := np.flatnonzero(is_held & ~self._is_set).astype(np.uint8)):
            self.values[new] = convert(new)
            self._is_set[new] = True


@njit(cache=True, nogil=True)
def _mark_bytes(words: np.ndarray, is_held: np.ndarray) -> None:
    for index in range(len(words)):
        if index == 0 or words[index] != words[index - 1]:
            for shift in range(0, 64, 8):
                is_held[words[index] >> np.uint64(shift) & np.uint64(255)] = True


class ByteField(Field):
    """A field that stays a quarter of the size until its `values` are asked for."""

    codes: np.ndarray
    table: np.ndarray

    def __init__(self, lattice: Lattice, codes: np.ndarray, table: np.ndarray) -> None:
        vars(self).update(lattice=lattice, codes=codes, table=table)

    @cached_property
    def values(self) -> np.ndarray:
        return self.table[self.codes]

    def _is_positive(self) -> np.ndarray:
        marked = self.codes.tobytes().translate((self.table > 0).tobytes())  # faster than `take`
        return np.frombuffer(marked, bool).reshape(self.codes.shape)
