"""Give each patch its zone: the one that holds its centre, or else the nearest within reach."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from pvsupply.geo import ellipsoid
from pvsupply.geo.grid import Box, enumerate_repeats
from pvsupply.geo.lattice import Lattice
from pvsupply.geo.runs import with_starts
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
        # With its southern end first, both neighbours find the same crossing of a shared border.
        rising = np.where(edges[:, 1:2] <= edges[:, 3:], edges, edges[:, [2, 3, 0, 1]])
        self._edges, self._edge_polygon = rising[level].T.copy(), polygon[level]
        self._polygon_bounds = shapely.bounds(polygons).reshape(-1, 4)
        self._polygons, self._zone_index = polygons, near.zone_index

        self._coast_m = coast_m
        close = touches(bounds, surroundings) & (coast_m > 0)
        points, edge = _points_just_inside(edges[close])
        self._coast = KDTree(ellipsoid.to_cartesian_m(*points.T), compact_nodes=False)
        self._coast_zone = np.append(near.zone_index[polygon[close][edge]], NO_ZONE)

    def runs(self, lattice: Lattice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The starts of runs of patches, and each one's zone and whether it is in an outline."""
        size = lattice.shape[0] * lattice.shape[1]
        first, stop, polygon = self._spans(lattice)
        ends = np.column_stack([first, stop]).ravel()
        starts, _ = with_starts(np.arange(0, size, lattice.shape[1]), ends[ends < size])
        first, stop = np.searchsorted(starts, first), np.searchsorted(starts, stop)
        span, nth = enumerate_repeats(stop - first)
        owner = np.full(len(starts), len(self._polygons))
        np.minimum.at(owner, first[span] + nth, polygon[span])
        zone = np.append(self._zone_index, NO_ZONE)[owner]
        is_inside = zone != NO_ZONE
        if self._coast.n and not is_inside.all():
            starts, piece, nearest = self._offshore(lattice, starts, ~is_inside)
            is_inside = is_inside[piece]
            zone = np.where(is_inside, zone[piece], nearest)
        return starts, zone, is_inside

    def _spans(self, lattice: Lattice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The first and stop of each run of centres inside a polygon, by the even-odd rule."""
        lon, lat = lattice.lon_centres, lattice.lat_centres
        is_near = touches(self._polygon_bounds, lattice.box)[self._edge_polygon]
        near = np.flatnonzero(is_near & (self._edges[1] <= lat[-1]) & (self._edges[3] > lat[0]))
        first_row, stop_row = np.searchsorted(lat, self._edges[1::2, near])
        edge, nth = enumerate_repeats(stop_row - first_row)
        (x0, y0, x1, y1), row = self._edges[:, near].take(edge, axis=1), first_row[edge] + nth
        column = np.searchsorted(lon, x0 + (lat[row] - y0) * (x1 - x0) / (y1 - y0))
        stride = len(lat) * len(lon) + 1
        crossings = np.sort(self._edge_polygon[near[edge]] * stride + row * len(lon) + column)
        polygon, patch = np.divmod(crossings, stride)
        is_long = patch[::2] < patch[1::2]
        return patch[::2][is_long], patch[1::2][is_long], polygon[::2][is_long]

    def _offshore(
        self, lattice: Lattice, starts: np.ndarray, is_outside: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Cut runs where the nearest zone changes: the new starts, their old runs and that zone."""
        # Distances are taken from 30″ squares, so they depend on neither rasters nor cells.
        squares, (n_rows, n_columns) = Lattice.of(lattice.box), lattice.shape
        rows, columns = squares.locate(lattice)
        row, first = np.divmod(starts[is_outside], n_columns)
        last = first + np.diff(starts, append=n_rows * n_columns)[is_outside] - 1
        depth = np.zeros((squares.shape[0], squares.shape[1] + 1), dtype=np.int64)
        np.add.at(depth, (rows[row], columns[first]), 1)
        np.add.at(depth, (rows[row], columns[last] + 1), -1)
        nearest = self._nearest(squares, depth.cumsum(axis=1)[:, :-1] > 0)

        row, before = np.nonzero((nearest[:, 1:] != nearest[:, :-1])[rows])
        starts, piece = with_starts(starts, row * n_columns + np.searchsorted(columns, before + 1))
        row, first = np.divmod(starts, n_columns)
        return starts, piece, nearest[rows[row], columns[first]]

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
