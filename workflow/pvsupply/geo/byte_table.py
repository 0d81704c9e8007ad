"""Land cover comes as bytes, so its 256 values are converted and checked once, not each pixel."""

from collections.abc import Callable

import numpy as np
from numba import njit


class ByteTable:
    """A byte is converted when first met: one that a file does not hold may well be invalid."""

    def __init__(self) -> None:
        # The low half of an entry is a float32. The high half is zero once that is set.
        self._entries = np.full(256, 1 << 32, np.uint64)

    def look_up(self, raw: np.ndarray, convert: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        values = np.empty(raw.shape, np.float32)
        while not _look_up(raw.ravel(), self._entries, values.ravel().view(np.uint32)):
            held = np.flatnonzero(np.bincount(raw.ravel())).astype(np.uint8)
            self._entries[held] = convert(held).astype(np.float32).view(np.uint32)
        return values


@njit(cache=True, nogil=True)
def _look_up(raw: np.ndarray, entries: np.ndarray, out: np.ndarray) -> bool:
    met = np.uint64(0)
    for index in range(len(raw)):
        entry = entries[raw[index]]
        out[index] = np.uint32(entry)
        met |= entry
    return bool(met >> np.uint64(32) == 0)
