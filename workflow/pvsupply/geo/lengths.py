"""Length of lines by label, with stretches that are drawn twice counted once."""

import math

import numpy as np
from numba import njit

from pvsupply.geo import ellipsoid
from pvsupply.geo.intervals import guide_to, interval_of
from pvsupply.geo.lattice import Labels
from pvsupply.geo.shapes import Shapes

STEPS_PER_DEG = 10_000_000  # OpenStreetMap's precision, about 1 cm


def length_m(lines: Shapes, labels: Labels) -> np.ndarray:
    """Sum ellipsoidal lengths. A line along an edge belongs to the patch north or east of it."""
    segments = np.empty((len(lines.xy), 4), dtype=np.int64)
    line_hash = np.empty(len(lines.xy), dtype=np.uint64)
    steps = np.rint(lines.xy * STEPS_PER_DEG).astype(np.int64)
    count = _hash_segments(steps, lines.path_starts, segments, line_hash)
    segments = segments[:count]
    _merge_overlaps(segments, line_hash[:count])
    lon, lat = labels.lattice.lon, labels.lattice.lat
    scales = ellipsoid.m_per_deg_lon(lat), ellipsoid.m_per_deg_lat(lat)
    guides = guide_to(lon), guide_to(lat)
    return _walk(segments, lon, lat, guides, scales, labels.values, labels.count)


def _merge_overlaps(segments: np.ndarray, line_hash: np.ndarray) -> None:
    """Where segments overlap on one straight line, shorten them. Whole numbers make this exact."""
    # Few share a line. To find them, a sort of plain numbers is several times faster than argsort.
    index_bits = np.uint64(len(segments).bit_length())
    keys = line_hash >> index_bits << index_bits | np.arange(len(segments), dtype=np.uint64)
    keys.sort()
    is_pair = (keys[1:] ^ keys[:-1]) >> index_bits == 0
    shared = keys[
        np.flatnonzero(np.append(is_pair, False) | np.append(False, is_pair))[: len(keys)]
    ]
    shared = (shared ^ (shared >> index_bits << index_bits)).astype(np.int64)
    order = np.lexsort((segments[shared, 1], segments[shared, 0], line_hash[shared]))
    _trim(segments, shared[order], line_hash)


@njit(cache=True, nogil=True)
def _hash_segments(
    steps: np.ndarray, path_starts: np.ndarray, segments: np.ndarray, line_hash: np.ndarray
) -> int:
    """Point each segment east (or north), and hash the infinite line that it lies on."""
    count = 0
    for path in range(len(path_starts) - 1):
        for point in range(path_starts[path], path_starts[path + 1] - 1):
            is_back = (steps[point + 1, 0], steps[point + 1, 1]) < (
                steps[point, 0],
                steps[point, 1],
            )
            start, end = (point + 1, point) if is_back else (point, point + 1)
            x0, y0, x1, y1 = steps[start, 0], steps[start, 1], steps[end, 0], steps[end, 1]
            divisor = math.gcd(x1 - x0, y1 - y0)
            if divisor == 0:
                continue
            dx, dy = (x1 - x0) // divisor, (y1 - y0) // divisor
            mixed = np.uint64(0)
            for term in (dx, dy, dx * y0 - dy * x0):
                mixed = (mixed ^ np.uint64(term)) * np.uint64(0x9E3779B97F4A7C15)
                mixed ^= mixed >> np.uint64(29)
            segments[count, 0], segments[count, 1] = x0, y0
            segments[count, 2], segments[count, 3] = x1, y1
            line_hash[count] = mixed
            count += 1
    return count


@njit(cache=True, nogil=True)
def _trim(segments: np.ndarray, along_lines: np.ndarray, line_hash: np.ndarray) -> None:
    """Start each segment no sooner than those before it on its line have reached."""
    for place in range(1, len(along_lines)):
        before, own = along_lines[place - 1], along_lines[place]
        if line_hash[before] == line_hash[own]:
            reached = segments[before, 2], segments[before, 3]
            for end in (0, 2):
                if (segments[own, end], segments[own, end + 1]) < reached:
                    segments[own, end], segments[own, end + 1] = reached


@njit(cache=True, nogil=True, inline="always")
def _next_crossing(edges: np.ndarray, index: int, start: float, change: float) -> float:
    """How far along a segment it leaves interval `index`; -1 and the last are unbounded."""
    edge = index + 1 if change > 0 else index
    return (edges[edge] - start) / change if change != 0 and 0 <= edge < len(edges) else np.inf


@njit(cache=True, nogil=True, error_model="numpy")
def _walk(
    segments: np.ndarray,
    lon: np.ndarray,
    lat: np.ndarray,
    guides: tuple[np.ndarray, np.ndarray],
    m_per_deg: tuple[np.ndarray, np.ndarray],
    labels: np.ndarray,
    count: int,
) -> np.ndarray:
    total_m = np.zeros(count)
    along_lon, along_lat = m_per_deg
    n_rows, n_columns = labels.shape
    lon_guide, lat_guide = guides
    for segment in range(len(segments)):
        x0, y0 = segments[segment, 0] / STEPS_PER_DEG, segments[segment, 1] / STEPS_PER_DEG
        dx, dy = (
            segments[segment, 2] / STEPS_PER_DEG - x0,
            segments[segment, 3] / STEPS_PER_DEG - y0,
        )
        column, row = interval_of(lon, lon_guide, x0), interval_of(lat, lat_guide, y0)
        done = 0.0
        while done < 1:
            to_column = _next_crossing(lon, column, x0, dx)
            to_row = _next_crossing(lat, row, y0, dy)
            reached = min(to_column, to_row, 1.0)
            if 0 <= row < n_rows and 0 <= column < n_columns:
                up = (y0 + dy * (done + reached) / 2 - lat[row]) / (lat[row + 1] - lat[row])
                east_m = dx * (along_lon[row] * (1 - up) + along_lon[row + 1] * up)
                north_m = dy * (along_lat[row] * (1 - up) + along_lat[row + 1] * up)
                total_m[labels[row, column]] += (reached - done) * math.sqrt(east_m**2 + north_m**2)
            if to_column <= to_row:
                column += 1 if dx > 0 else -1
            if to_row <= to_column:
                row += 1 if dy > 0 else -1
            done = reached
    return total_m
