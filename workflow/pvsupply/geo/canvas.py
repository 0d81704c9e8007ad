"""Layers on a frame, kept in a sparse GeoTIFF so that only a window is ever in memory."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import rasterio
from scipy import sparse

from pvsupply.geo.frame import Frame, Window

_TILE = 256


class Canvas:
    """What has not been written, or lies outside the frame, reads as NaN."""

    def __init__(self, dataset: rasterio.io.DatasetWriter, frame: Frame) -> None:
        self._dataset, self.frame = dataset, frame

    @classmethod
    @contextmanager
    def create(
        cls,
        path: Path,
        frame: Frame,
        layers: Sequence[str],
        unit: str = "",
        tags: Mapping[str, str] | None = None,
        is_rewritten: bool = False,
    ) -> Iterator["Canvas"]:
        """A canvas that `is_rewritten` is not compressed, as each rewrite would add to the file."""
        path.parent.mkdir(parents=True, exist_ok=True)
        shape = frame.width, frame.height, len(layers)
        options = {"tiled": True, "blockxsize": _TILE, "blockysize": _TILE, "interleave": "band"}
        options |= {"sparse_ok": True, "bigtiff": "if_safer", "nodata": np.nan}
        options |= {} if is_rewritten else {"compress": "deflate", "predictor": 3, "zlevel": 1}
        with rasterio.open(
            path,
            "w+",
            "GTiff",
            *shape,
            frame.crs,
            frame.transform(frame.whole),
            "float32",
            **options,
        ) as dataset:
            dataset.descriptions, dataset.units = layers, [unit] * len(layers)
            dataset.update_tags(**(tags or {}))
            yield cls(dataset, frame)

    @classmethod
    @contextmanager
    def open(cls, path: Path, frame: Frame) -> Iterator["Canvas"]:
        with rasterio.open(path) as dataset:
            yield cls(dataset, frame)

    def read(self, window: Window) -> np.ndarray:
        """Return [layer, row, column]."""
        values = np.full((self._dataset.count, *window.shape), np.nan, np.float32)
        inside = window.cut_to(self.frame.whole)
        if all(inside.shape):
            values[:, *inside.slices_in(window)] = self._dataset.read(window=_spans(inside))
        return values

    def read_means(self, frame: Frame, window: Window) -> np.ndarray:
        """Like `read`, as means over the pixels of another frame that has the same corner."""
        if frame == self.frame:
            return self.read(window)
        own = self.frame.window(frame.bounds(window))
        ratio = frame.pixel_m / self.frame.pixel_m
        down = _overlaps(window.top, window.bottom, own.top, own.bottom, ratio)
        across = _overlaps(window.left, window.right, own.left, own.right, ratio)
        with np.errstate(invalid="ignore"):
            means = [
                (down @ np.nan_to_num(layer) @ across.T) / (down @ ~np.isnan(layer) @ across.T)
                for layer in self.read(own)
            ]
        return np.array(means, np.float32)

    def write(self, window: Window, values: np.ndarray) -> None:
        inside = window.cut_to(self.frame.whole)
        layers = values.reshape(-1, *window.shape)[:, *inside.slices_in(window)]
        self._dataset.write(layers.astype(np.float32), window=_spans(inside))


def _spans(window: Window) -> tuple[tuple[int, int], tuple[int, int]]:
    return (window.top, window.bottom), (window.left, window.right)


def _overlaps(
    start: int, stop: int, own_start: int, own_stop: int, ratio: float
) -> sparse.csr_array:
    """How much of each of our pixels lies in each of the other frame's, along one axis."""
    other, own = ratio * np.arange(start, stop + 1), np.arange(own_start, own_stop + 1)
    cuts = np.union1d(other, own).clip(max(other[0], own[0]), min(other[-1], own[-1]))
    keep = np.diff(cuts) > 1e-6
    middles = (cuts[:-1] + cuts[1:])[keep] / 2
    index = np.searchsorted(other, middles) - 1, np.searchsorted(own, middles) - 1
    return sparse.csr_array((np.diff(cuts)[keep], index), (stop - start, own_stop - own_start))
