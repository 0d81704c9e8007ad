"""What lies at scattered points: a raster's value, or a country."""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial

import numpy as np
from scipy import ndimage

from pvsupply.geo import ellipsoid
from pvsupply.geo.grid import Box
from pvsupply.geo.lattice import Field
from pvsupply.geo.raster import Raster
from pvsupply.geo.zones import Boundaries
from pvsupply.geo.zoning import Zoning

AtPoints = Callable[[np.ndarray, np.ndarray], np.ndarray]
_SQUARES_KEPT = 32


def _by_square(lon: np.ndarray, lat: np.ndarray) -> Iterator[tuple[Box, np.ndarray]]:
    key = (np.floor(lat) + 90) * 360 + np.floor(lon) + 180
    order = np.argsort(key, kind="stable")
    for index in np.split(order, np.flatnonzero(np.diff(key[order])) + 1) if len(key) else ():
        west, south = float(np.floor(lon[index[0]])), float(np.floor(lat[index[0]]))
        yield Box(west, south, west + 1, south + 1), index


def _square_by_square(prepare: Callable[[Box], AtPoints], dtype: type) -> AtPoints:
    prepared = lru_cache(_SQUARES_KEPT)(prepare)

    def at(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        values: np.ndarray = np.empty(len(lon), dtype)
        for square, index in _by_square(lon, lat):
            values[index] = prepared(square)(lon[index], lat[index])
        return values

    return at


def zone_finder(boundaries: Boundaries, coast_m: float) -> AtPoints:
    """Finds the index of each point's zone, as `Zoning` gives it."""
    return _square_by_square(lambda square: Zoning(boundaries, square, coast_m).at, np.int32)


def value_finder(raster: Raster, gap_m: float) -> AtPoints:
    """Finds each point's pixel, or else the nearest with a value within about `gap_m`."""
    return _square_by_square(partial(_with_gaps_filled, raster, gap_m), np.float32)


def _with_gaps_filled(raster: Raster, gap_m: float, square: Box) -> AtPoints:
    field = raster.read(square.padded(gap_m))
    is_gap, lattice = np.isnan(field.values), field.lattice
    if is_gap.all() or not is_gap.any():
        return field.at
    pixel_m = (
        np.median(np.diff(lattice.lat)) * ellipsoid.m_per_deg_lat(square.south),
        np.median(np.diff(lattice.lon)) * ellipsoid.m_per_deg_lon(square.south + 0.5),
    )
    distance_m, nearest = ndimage.distance_transform_edt(is_gap, pixel_m, return_indices=True)
    is_near = distance_m <= gap_m + max(pixel_m)
    return Field(lattice, np.where(is_near, field.values[*nearest], np.nan)).at
