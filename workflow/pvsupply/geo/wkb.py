"""Plain lines and polygons, from WKB to flat arrays without an object for each."""

import numpy as np
import pyarrow as pa
from numba import njit

LINE, POLYGON, MULTI = 2, 3, 3  # WKB's types; adding MULTI gives that of a collection


def decode(wkb: pa.Array, kind: int) -> tuple[np.ndarray, ...]:
    """Return points, and the starts of paths in them, of parts in paths and of features in parts.

    Anything but whole, little-endian, 2D shapes of the kind comes out with no part.
    """
    wkb = wkb.cast(pa.large_binary()).fill_null(b"")
    _, offsets, data = wkb.buffers()
    starts = np.frombuffer(offsets, np.int64)[wkb.offset : wkb.offset + len(wkb) + 1]
    own = np.frombuffer(data or b"", np.uint8)[starts[0] : starts[-1]]
    padded = np.append(own, np.zeros(16, np.uint8))
    # Room for the most that could be there. Pages that stay untouched cost nothing.
    raw, (paths, parts) = np.empty_like(padded), np.zeros((2, len(padded) // 4 + 1), np.int64)
    features = np.zeros(len(starts), np.int64)
    _decode(padded, starts - starts[0], kind, raw, paths, parts, features)
    parts = parts[: features[-1] + 1].copy()
    paths = paths[: parts[-1] + 1].copy()
    return raw[: 16 * paths[-1]].view(np.float64).reshape(-1, 2), paths, parts, features


@njit(cache=True)
def _count(data: np.ndarray, at: int) -> int:
    return (
        int(data[at]) | int(data[at + 1]) << 8 | int(data[at + 2]) << 16 | int(data[at + 3]) << 24
    )


@njit(cache=True, nogil=True)
def _decode(
    data: np.ndarray,
    starts: np.ndarray,
    kind: int,
    raw: np.ndarray,
    paths: np.ndarray,
    parts: np.ndarray,
    features: np.ndarray,
) -> None:
    n_paths = n_parts = 0
    for feature in range(len(starts) - 1):
        at, end, n_members = starts[feature], starts[feature + 1], 1
        if at + 9 <= end and data[at] == 1 and _count(data, at + 1) == kind + MULTI:
            n_members, at = _count(data, at + 5), at + 9
        is_whole = True
        for _ in range(n_members):
            is_whole = is_whole and at + 9 <= end
            is_whole = is_whole and data[at] == 1 and _count(data, at + 1) == kind
            if not is_whole:
                break
            n_own, at = (1, at + 5) if kind == LINE else (_count(data, at + 5), at + 9)
            for _ in range(n_own):
                size = 16 * _count(data, at)
                is_whole = at + 4 + size <= end
                if not is_whole:
                    break
                source, target = np.uint64(at + 4), np.uint64(16 * paths[n_paths])
                for byte in range(np.uint64(size)):
                    raw[target + byte] = data[source + byte]
                paths[n_paths + 1] = paths[n_paths] + size // 16
                n_paths, at = n_paths + 1, at + 4 + size
            parts[n_parts + 1] = n_paths
            n_parts += 1
        if not is_whole:
            n_parts = features[feature]
            n_paths = parts[n_parts]
        features[feature + 1] = n_parts
