"""Pictures of roofs, as PNG images."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LightSource, LinearSegmentedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from pvsupply.report.figures import COLOURS, png

_FLAT_DEG = 5
_BLUE, _, _GREEN, _PINK, _, _RED = COLOURS
_COMPASS = LinearSegmentedColormap.from_list(
    "compass",
    list(
        zip(
            (0, 0.25, 0.5, 0.75, 0.875, 1),
            (_BLUE, _GREEN, "#f0e442", _RED, _PINK, _BLUE),
            strict=True,
        )
    ),
)


@dataclass(frozen=True)
class RoofView:
    """A part of the survey, north up."""

    pixel_m: float
    surface_m: np.ndarray
    irradiation: np.ndarray  # on pixels of its own, over the same ground
    is_clear_sky: bool
    slope_and_azimuth_deg: np.ndarray | None  # of each pixel's facet


def _over_relief(view: RoofView) -> tuple[Figure, Axes, tuple[float, float, float, float]]:
    height, width = np.multiply(view.surface_m.shape, view.pixel_m)
    figure = Figure(figsize=(9, min(8 * height / width, 9) + 1.3), layout="constrained")
    axes, extent = figure.subplots(), (0, width, 0, height)
    level = np.nan_to_num(view.surface_m, nan=np.nanmin(view.surface_m))
    relief = LightSource(altdeg=55).hillshade(level, dx=view.pixel_m, dy=view.pixel_m)
    relief[np.isnan(view.surface_m)] = np.nan
    axes.imshow(relief, "gray", vmin=-1, vmax=1.7, extent=extent)
    axes.set(xlabel="East (m)", ylabel="North (m)")
    return figure, axes, extent


def irradiation_map(view: RoofView, synthetic: bool) -> bytes:
    figure, axes, extent = _over_relief(view)
    norm = Normalize(*np.nanquantile(view.irradiation, [0.02, 1]))
    image = axes.imshow(view.irradiation, "inferno", norm, extent=extent, interpolation="nearest")
    label = "Irradiation on the roof, with shade (kWh/m² a year)"
    if view.is_clear_sky:
        label = "Clear-sky irradiation with shade, from four days (kWh/m² a year)"
    figure.colorbar(image, label=label, location="bottom", shrink=0.6, aspect=30, extend="min")
    return png(figure, synthetic)


def facet_map(view: RoofView, synthetic: bool) -> bytes | None:
    if view.slope_and_azimuth_deg is None:
        return None
    figure, axes, extent = _over_relief(view)
    slope, azimuth = view.slope_and_azimuth_deg
    scale = ScalarMappable(Normalize(0, 360), _COMPASS)
    colours = scale.to_rgba(azimuth)
    colours[slope < _FLAT_DEG] = 1
    axes.imshow(colours, extent=extent, interpolation="nearest")
    label = "The way that a facet faces; white is flat"
    bar = figure.colorbar(scale, ax=axes, label=label, location="bottom", shrink=0.6, aspect=30)
    bar.set_ticks(range(0, 361, 90), labels=["N", "E", "S", "W", "N"])
    return png(figure, synthetic)


def _plain_ticks(log_axis: Axis) -> None:
    log_axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    log_axis.set_major_formatter("{x:,g}")
    log_axis.set_minor_formatter("")


def methods_compared(energy_kwh: pd.DataFrame, fits: pd.DataFrame, synthetic: bool) -> bytes | None:
    """Each method against the last, for the buildings that all of them keep."""
    *others, last = energy_kwh
    mwh = energy_kwh[(energy_kwh > 0).all(axis=1)] / 1000
    if not others or mwh.empty:
        return None
    figure = Figure(figsize=(4 * len(others), 4), layout="constrained")
    limits = np.array([mwh.min(axis=None) / 1.3, mwh.max(axis=None) * 1.3])
    for axes, method in zip(figure.subplots(1, len(others), squeeze=False)[0], others, strict=True):
        slope = fits.set_index(["y", "x"]).loc[(method, last), "slope"]
        axes.plot(limits, limits, color="#888", lw=1, label="Equal")
        axes.plot(limits, slope * limits, color=_RED, label=f"{slope:.3f} × {last}")
        axes.scatter(mwh[last], mwh[method], 10, _BLUE, alpha=0.6, linewidths=0)
        axes.set(xscale="log", yscale="log", xlim=limits, ylim=limits)
        axes.set(xlabel=f"{last} (MWh a year)", ylabel=f"{method} (MWh a year)")
        for axis in (axes.xaxis, axes.yaxis):
            _plain_ticks(axis)
        axes.legend(frameon=False, loc="upper left")
    return png(figure, synthetic)


def heat_map(energy_kwh: np.ndarray, side_m: float, label: str, synthetic: bool) -> bytes:
    height, width = np.multiply(energy_kwh.shape, side_m / 1000)
    figure = Figure(figsize=(7, min(6 * height / width, 6) + 1.3), layout="constrained")
    axes, mwh = figure.subplots(), energy_kwh / 1000
    norm = LogNorm(np.nanquantile(mwh, 0.02) / 1.01, np.nanmax(mwh))
    image = axes.imshow(mwh, "viridis", norm, extent=(0, width, 0, height), interpolation="nearest")
    axes.set(xlabel="East (km)", ylabel="North (km)")
    bar = figure.colorbar(image, label=label, location="bottom", shrink=0.7, aspect=30)
    _plain_ticks(bar.ax.xaxis)
    return png(figure, synthetic)
