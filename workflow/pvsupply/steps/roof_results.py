"""Read back what the report shows of `buildings`, and no more of it."""

import numpy as np
import pandas as pd
import rasterio
import rasterio.features
import shapely

from pvsupply.buildings.potential import Climate
from pvsupply.buildings.survey import Survey
from pvsupply.exports.tabular import read_csv
from pvsupply.geo.canvas import Canvas
from pvsupply.geo.frame import Frame, Window
from pvsupply.report.page import BuildingsResults
from pvsupply.report.roofs import RoofView
from pvsupply.steps import roof_store
from pvsupply.steps.layout import Layout

_VIEW_M = 400
_MOST_MAP_PIXELS, _MOST_DOTS = 900, 20_000


def read_buildings(layout: Layout, methods: list[str], scenario: str) -> BuildingsResults:
    has_survey = methods != ["footprint"]
    names = ("totals", "exclusions", "costs", *(["calibration"] * has_survey))
    with rasterio.open(layout.map("heat_map_kwh", "buildings")) as dataset:
        step = max(dataset.shape) // _MOST_MAP_PIXELS + 1
        shape = tuple(-(-size // step) for size in dataset.shape)
        squares = dataset.read(1, out_shape=shape, resampling=rasterio.enums.Resampling.average)
        heat_map = squares, dataset.res[0] * step, dataset.descriptions[0]
    return BuildingsResults(
        scenario=scenario,
        curve=read_csv(layout.table("supply_curve", "buildings")),
        tables={name: read_csv(layout.table(name, "buildings")) for name in names},
        heat_map=heat_map,
        view=_view(layout, methods[0]) if has_survey else None,
        energy_kwh=_energies(layout) if has_survey else None,
    )


def _energies(layout: Layout) -> pd.DataFrame:
    table = pd.read_parquet(layout.roof_work("energies.parquet"))
    return table.iloc[:: len(table) // _MOST_DOTS + 1]


def _view(layout: Layout, method: str) -> RoofView:
    """The part of the survey around the middle roof of its fullest tile."""
    frame = roof_store.load(layout, "survey", Survey).frame
    path = layout.map("irradiation_kwh_per_m2", "buildings")
    with rasterio.open(path) as dataset:
        own = frame if method == "detailed" else frame.with_pixels_of(dataset.res[0])
    tiles = layout.roof_work("roofs").glob(f"*/{method}.pixels.*")
    at = pd.read_parquet(max(tiles, key=lambda tile: tile.stat().st_size))[["row", "column"]]
    middle = at.iloc[np.argmin(np.hypot(*(at - at.median()).to_numpy().T))].to_numpy()
    side = np.minimum(round(_VIEW_M / own.pixel_m), own.whole.shape)
    corner = np.clip(middle - side // 2, 0, own.whole.shape - side)
    window = Window(*corner, *corner + side)
    with Canvas.open(path, own) as canvas:
        irradiation = canvas.read(window)[0]
    with Canvas.open(layout.map("surface_m", "buildings"), frame) as canvas:
        surface_m = canvas.read_means(own, window)[0]
    is_clear = roof_store.load(layout, "climate", Climate).follows_paper
    angles = _angles(layout, frame, window) if method == "detailed" else None
    return RoofView(own.pixel_m, surface_m, irradiation, is_clear, angles)


def _angles(layout: Layout, frame: Frame, window: Window) -> np.ndarray:
    names = ["slope_deg", "azimuth_deg"]
    facets = pd.read_parquet(layout.buildings("facets.parquet"), columns=[*names, "geometry"])
    outlines = shapely.from_wkb(facets["geometry"].to_numpy())
    seen = frame.to_lon_lat(np.array([shapely.box(*frame.bounds(window))]))[0]
    near = np.flatnonzero(shapely.intersects(seen, outlines))
    number = np.full(window.shape, -1, np.int32)
    shapes = list(zip(frame.from_lon_lat(outlines[near]), near, strict=True))
    if shapes:
        rasterio.features.rasterize(shapes, out=number, transform=frame.transform(window))
    return np.where(number >= 0, facets[names].to_numpy().T[:, number], np.nan)
