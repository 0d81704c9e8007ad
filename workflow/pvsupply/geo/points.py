"""What lies at scattered points: a raster's value, or a country."""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial

import numpy as np
import pandas as pd
from scipy import ndimage

from pvsupply.geo import ellipsoid
from pvsupply.geo.grid import Box, square_id, tile_corner
from pvsupply.geo.lattice import Field
from pvsupply.geo.raster import Raster
from pvsupply.geo.zones import Boundaries
from pvsupply.geo.zoning import Zoning

AtPoints = Callable[[np.ndarray, np.ndarray], np.ndarray]
# The side of the squares that are prepared, and how many are kept. Points may come in no order.
_ZONE_SQUARES, _RASTER_SQUARES = (5, 32), (1, 400)


def _by_square(lon: np.ndarray, lat: np.ndarray, side_deg: int) -> Iterator[tuple[Box, np.ndarray]]:
    for index in pd.Series(lon).groupby(square_id(lon, lat, side_deg)).indices.values():
        west, south = tile_corner(lon[index[0]], lat[index[0]], side_deg)
        yield Box(west, south, west + side_deg, south + side_deg), index


def _square_by_square(
    prepare: Callable[[Box], AtPoints], dtype: type, side_deg: int, n_kept: int
) -> AtPoints:
    prepared = lru_cache(n_kept)(prepare)

    def at(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        values: np.ndarray = np.empty(len(lon), dtype)
        for square, index in _by_square(lon, lat, side_deg):
            values[index] = prepared(square)(lon[index], lat[index])
        return values

    return at


def zone_finder(boundaries: Boundaries, coast_m: float) -> AtPoints:
    """Finds the index of each point's zone, as `Zoning` gives it."""
    return _square_by_square(
        lambda square: Zoning(boundaries, square, coast_m).at, np.int32, *_ZONE_SQUARES
    )


def value_finder(raster: Raster, gap_m: float) -> AtPoints:
    """Finds each point's pixel, or else the nearest with a value within about `gap_m`."""
    return _square_by_square(
        partial(_with_gaps_filled, raster, gap_m), np.float32, *_RASTER_SQUARES
    )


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
