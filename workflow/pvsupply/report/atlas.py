"""Maps of a part's cells, on the outlines of the land."""

import numpy as np
import pandas as pd
import shapely

from pvsupply.geo.grid import TURNS_DEG, Box, Grid, bbox_boxes
from pvsupply.geo.zones import Boundaries
from pvsupply.report import maps
from pvsupply.report.charts import Chart, Spec

# Beyond these, cells are joined into larger squares, which keeps the page small.
_MOST_SQUARES, _MOST_ACROSS = 80_000, 1500
_OUTLINE_STEPS = 1500  # across the view
_WIDEST, _NARROWEST = 1.6, 1.3  # width over height of frames around tall, and flat, areas
_SEA, _LAND, _BORDER = "#dfe9f0", "#fbfaf7", "#8a8a8a"


class Atlas:
    """Lays rows with `cell_id` and `iso3` on a picture that frames their countries, or the bbox."""

    def __init__(
        self, rows: pd.DataFrame, grid: Grid, boundaries: Boundaries, bbox: list[float] | None
    ) -> None:
        self.rows = rows
        row, column = grid.row_column(rows["cell_id"])
        own = boundaries.within(list(rows["iso3"].unique())).polygons
        boxes = np.array(bbox_boxes(*bbox)) if bbox else shapely.bounds(own).reshape(-1, 4)
        lon, lat = grid.centre(rows["cell_id"])
        all_lon, all_lat = np.append(lon, boxes[:, ::2]), np.append(lat, boxes[:, 1::2])
        if np.ptp(all_lon % 360) < 0.7 * np.ptp(all_lon):  # keeps an area across 180° in one piece
            all_lon, column = all_lon % 360, column + grid.n_columns * (lon < 0)

        step = int(max(np.ptp(row), np.ptp(column)) // _MOST_ACROSS + 1)
        while len(np.unique(row // step * 2 * grid.n_columns + column // step)) > _MOST_SQUARES:
            step += 1
        row, column, side_deg = row // step, column // step, step / grid.per_deg
        self._at = row - row.min(), column - column.min()
        self._shape = int(np.ptp(row) + 1), int(np.ptp(column) + 1)
        west, north = column.min() * side_deg - 180, 90 - row.min() * side_deg
        self._box = Box(
            west, north - self._shape[0] * side_deg, west + self._shape[1] * side_deg, north
        )
        self.square = f"{step * grid.arcmin:g}′ {'cell' if step == 1 else 'square'}"

        all_lon, all_lat = np.append(all_lon, self._box[::2]), np.append(all_lat, self._box[1::2])
        margin = 0.03 * max(np.ptp(all_lon), np.ptp(all_lat)) * (np.ptp(all_lon) < 340)
        self._view = Box(
            all_lon.min() - margin,
            all_lat.min() - margin,
            all_lon.max() + margin,
            all_lat.max() + margin,
        )
        self._squeeze = float(np.cos(np.radians((all_lat.min() + all_lat.max()) / 2)))
        self._land = self._outlines(boundaries)

    def sums(self, values: pd.Series) -> np.ndarray:
        """NaN where there are no rows."""
        sums, has_rows = np.zeros(self._shape), np.zeros(self._shape, bool)
        np.add.at(sums, self._at, values.fillna(0))
        has_rows[self._at] = True
        return np.where(has_rows, sums, np.nan)

    def means(self, values: pd.Series, weights: pd.Series) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return self.sums(values * weights) / self.sums(weights)

    def values(self, layers: dict[str, np.ndarray]) -> Spec:
        return maps.square_values(self._box, layers, "°")

    def draw(
        self, name: str, title: str, values: np.ndarray, label: str, palette: str, lookup: str
    ) -> Chart:
        is_amount = palette == "amount"
        values = np.where(values > 0, values, np.nan)
        ramp = maps.Ramp.of(values, label, palette, is_log=is_amount)
        marks = [
            maps.shapes("land", fill=_LAND),
            maps.picture(ramp.rgba(values), self._box),
            maps.shapes("land", stroke=_BORDER, strokeWidth=0.4),
        ]
        axes = "Longitude (°E)", "Latitude (°N)"
        data = {"land": self._land}
        return maps.zoomable(
            name, title, self._view, axes, ramp, marks, data, self._squeeze, _SEA, lookup
        )

    def _outlines(self, boundaries: Boundaries) -> list[Spec]:
        west, south, east, north = self._view
        span = max(east - west, (north - south) / self._squeeze)
        # Only what a frame can show is kept: land far outside it is slow to rasterise.
        across, up, tolerance = east - west, north - south, span / _OUTLINE_STEPS
        pad_x = max(_WIDEST * up / self._squeeze - across, 0) / 2 + 10 * tolerance
        pad_y = max(across * self._squeeze / _NARROWEST - up, 0) / 2 + 10 * tolerance
        seen = np.array([west - pad_x, south - pad_y, east + pad_x, north + pad_y])
        pieces = []
        for turn in TURNS_DEG:
            box = seen - [turn, 0, turn, 0]
            near = boundaries.polygons[shapely.intersects(shapely.box(*box), boundaries.polygons)]
            coarse = shapely.simplify(near[shapely.area(near) > tolerance**2], tolerance)
            parts = shapely.get_parts(shapely.clip_by_rect(coarse, *box))
            move = np.array([turn, 0])
            pieces += list(
                shapely.transform(parts, lambda xy, by=move: (xy + by) * [self._squeeze, 1])
            )
        land = shapely.MultiPolygon([piece for piece in pieces if piece.geom_type == "Polygon"])
        return maps.features(np.array([land]), int(np.ceil(-np.log10(tolerance))) + 1)
