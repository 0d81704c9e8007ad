"""Give each patch its zone: the one that holds its centre, or else the nearest within reach."""

import numpy as np
import shapely
from numba import njit
from scipy.spatial import KDTree

from pvsupply.geo import ellipsoid
from pvsupply.geo.grid import Box, enumerate_repeats
from pvsupply.geo.lattice import Lattice
from pvsupply.geo.shapes import Shapes
from pvsupply.geo.zones import Boundaries, touches

NO_ZONE = -1
_COAST_SPACING_DEG = 0.002  # outlines are sampled about every 200 m
_PROBE_STEP = 12  # 30″ squares to a side of the coarse search that skips the open sea
_PROBE_RADIUS_M = _PROBE_STEP * 1400.0  # no less than the diagonals of that many squares


class Zoning:
    """The boundaries around one tile, prepared for use on each of its blocks."""

    def __init__(self, boundaries: Boundaries, tile: Box, coast_m: float) -> None:
        surroundings = tile.padded(coast_m)
        near = boundaries.near(surroundings)
        polygons = shapely.orient_polygons(near.polygons)
        edges, polygon = Shapes.from_polygons(polygons).segments()
        ends = edges.reshape(-1, 2, 2)
        bounds = np.hstack([ends.min(axis=1), ends.max(axis=1)])

        level = (bounds[:, 1] <= tile.north) & (bounds[:, 3] >= tile.south)
        self._edges = edges[level]
        self._edge_starts = np.searchsorted(polygon[level], np.arange(len(polygons) + 1))
        self._polygon_bounds = shapely.bounds(polygons).reshape(-1, 4)
        self._polygons, self._zone_index = polygons, near.zone_index

        self._coast_m = coast_m
        close = touches(bounds, surroundings) & (coast_m > 0)
        points, edge = _points_just_inside(edges[close])
        self._coast = KDTree(ellipsoid.to_cartesian_m(*points.T), compact_nodes=False)
        self._coast_zone = np.append(near.zone_index[polygon[close][edge]], NO_ZONE)

    def assign(self, lattice: Lattice) -> tuple[np.ndarray, np.ndarray]:
        """Return each patch's zone index, and whether the patch lies inside an outline."""
        zone = np.full(lattice.shape, NO_ZONE, dtype=np.int32)
        centres = lattice.lon_centres, lattice.lat_centres
        for polygon in np.flatnonzero(touches(self._polygon_bounds, lattice.box)):
            edges = self._edges[self._edge_starts[polygon] : self._edge_starts[polygon + 1]]
            _fill(edges, self._polygon_bounds[polygon], *centres, self._zone_index[polygon], zone)
        is_inside = zone != NO_ZONE
        if self._coast.n and not is_inside.all():
            # Distances are taken from 30″ squares, so they depend on neither rasters nor cells.
            squares = Lattice.of(lattice.box)
            rows, columns = squares.locate(lattice)
            has_gap = np.logical_or.reduceat(~is_inside, np.unique(rows, return_index=True)[1])
            has_gap = np.logical_or.reduceat(has_gap, np.unique(columns, return_index=True)[1], 1)
            nearest = self._nearest(squares, has_gap)
            np.copyto(zone, nearest.take(rows, axis=0).take(columns, axis=1), where=~is_inside)
        return zone, is_inside

    def at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Return the zone index of points in the tile."""
        zone = np.full(len(lon), NO_ZONE, dtype=np.int32)
        around = Box(lon.min(), lat.min(), lon.max(), lat.max())
        for number in np.flatnonzero(touches(self._polygon_bounds, around)):
            shapely.prepare(polygon := self._polygons[number])
            if polygon.contains_properly(shapely.box(*around.padded(1))):
                return np.where(zone == NO_ZONE, self._zone_index[number], zone)
            free = np.flatnonzero(zone == NO_ZONE)
            zone[free[shapely.intersects_xy(polygon, lon[free], lat[free])]] = self._zone_index[
                number
            ]
        if self._coast.n and (is_free := zone == NO_ZONE).any():
            zone[is_free] = self._nearest_coast(lon[is_free], lat[is_free])
        return zone

    def _nearest_coast(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        points = ellipsoid.to_cartesian_m(lon, lat)
        return self._coast_zone[self._coast.query(points, distance_upper_bound=self._coast_m)[1]]

    def _nearest(self, squares: Lattice, wanted: np.ndarray) -> np.ndarray:
        lon, lat = squares.lon_centres, squares.lat_centres
        probes = ellipsoid.to_cartesian_m(*np.meshgrid(lon[::_PROBE_STEP], lat[::_PROBE_STEP]))
        reach_m = self._coast_m + _PROBE_RADIUS_M
        is_close = np.isfinite(self._coast.query(probes, distance_upper_bound=reach_m)[0])
        is_close = is_close.repeat(_PROBE_STEP, axis=0).repeat(_PROBE_STEP, axis=1)
        rows, columns = np.nonzero(wanted & is_close[: len(lat), : len(lon)])

        zone = np.full(squares.shape, NO_ZONE, dtype=np.int32)
        zone[rows, columns] = self._nearest_coast(lon[columns], lat[rows])
        return zone


def _points_just_inside(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sample edges a hair to their left, so that two sides of a border never tie."""
    start, change = edges[:, :2], edges[:, 2:] - edges[:, :2]
    length_deg = np.hypot(*change.T)
    counts = np.ceil(length_deg / _COAST_SPACING_DEG).astype(np.int64)
    edge, nth = enumerate_repeats(counts)
    along = ((nth + 0.5) / counts[edge])[:, None] * change[edge]
    left = change[edge, ::-1] * [-1, 1] / length_deg[edge, None]
    return start[edge] + along + 1e-6 * left, edge


@njit(cache=True, nogil=True)
def _fill(
    edges: np.ndarray,
    bounds: np.ndarray,
    lon: np.ndarray,
    lat: np.ndarray,
    zone_index: int,
    zone: np.ndarray,
) -> None:
    """Mark the free points of `lon` × `lat` that lie inside one polygon, by the even-odd rule."""
    first_column, first_row = np.searchsorted(lon, bounds[0]), np.searchsorted(lat, bounds[1])
    lon = lon[first_column : np.searchsorted(lon, bounds[2])]
    lat = lat[first_row : np.searchsorted(lat, bounds[3])]
    toggles = np.zeros((len(lat), len(lon) + 1), dtype=np.bool_)
    for x0, y0, x1, y1 in edges:
        if y1 < y0:  # both neighbours then compute the same crossing of a shared border
            x0, y0, x1, y1 = x1, y1, x0, y0
        for row in range(np.searchsorted(lat, y0), np.searchsorted(lat, y1)):
            column = np.searchsorted(lon, x0 + (lat[row] - y0) * (x1 - x0) / (y1 - y0))
            toggles[row, column] ^= True
    for row in range(len(lat)):
        is_inside = False
        for column in range(len(lon)):
            is_inside ^= toggles[row, column]
            if is_inside and zone[first_row + row, first_column + column] == NO_ZONE:
                zone[first_row + row, first_column + column] = zone_index
