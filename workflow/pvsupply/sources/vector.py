"""Any vector file that GDAL reads, streamed in batches and given in longitude and latitude."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import Transformer
from pyproj.exceptions import ProjError

from pvsupply.errors import InputError


class VectorFile:
    """One layer of a file. `section` is the study key that holds `path`, `layer` and `crs`."""

    def __init__(self, path: Path, section: str, layer: str | None, crs: str | None) -> None:
        self.path, self._section = path, section
        try:
            layers = [name for name, geometry in pyogrio.list_layers(path) if geometry]
            self._layer = self._choose(layers, layer)
            info = pyogrio.read_info(path, layer=self._layer)
        except (DataSourceError, DataLayerError) as error:
            raise self._unreadable("it cannot be opened") from error
        self.columns: list[str] = list(info["fields"])
        self._n_features: int = info["features"]
        if not (crs or info["crs"]):
            raise InputError(f"{section}.crs: {path} states no CRS. Set it, as in EPSG:4326.")
        try:
            self._to_lon_lat = Transformer.from_crs(crs or info["crs"], "EPSG:4326", always_xy=True)
        except ProjError as error:
            raise InputError(
                f"{section}.crs: the CRS for {path} is not known. Set it, as in EPSG:4326."
            ) from error

    def _choose(self, layers: list[str], wanted: str | None) -> str:
        if not layers:
            raise self._unreadable("it has no geometries")
        if wanted in layers or (wanted is None and len(layers) == 1):
            return wanted or layers[0]
        raise InputError(f"{self._section}.layer: name one of {', '.join(layers)} in {self.path}.")

    def _unreadable(self, reason: object) -> InputError:
        return InputError(
            f"{self._section}.path: {self.path} is not a usable vector file ({reason}). "
            "Give a GeoPackage, shapefile or GeoJSON, or fetch it again if it is damaged."
        )

    def batches(
        self, columns: Sequence[str] = (), size: int = 50_000
    ) -> Iterator[tuple[np.ndarray, dict[str, list[Any]]]]:
        """Yield geometries (None where one is missing or broken) and the columns' values."""
        for wkb, values in self.wkb_batches(columns, size):
            with self.refusing_curves():
                shapes = shapely.from_wkb(wkb.to_numpy(zero_copy_only=False), on_invalid="fix")
            yield shapely.transform(shapes, self.to_lon_lat), values.to_pydict()

    def wkb_batches(
        self, columns: Sequence[str] = (), size: int = 50_000
    ) -> Iterator[tuple[pa.Array, pa.RecordBatch]]:
        """Like `batches`, with the geometries as the file has them."""
        options = {"layer": self._layer, "columns": columns, "batch_size": size}
        n_read = 0
        try:
            with pyogrio.open_arrow(self.path, use_pyarrow=True, **options) as (meta, reader):
                for batch in reader:
                    n_read += len(batch)
                    yield batch[meta["geometry_name"] or "wkb_geometry"], batch.select(columns)
        except (DataSourceError, DataLayerError, OSError, pa.ArrowException) as error:
            raise self._unreadable(error) from error
        if n_read < self._n_features:  # GDAL may end the stream at a fault without saying so
            raise self._unreadable(f"only {n_read} of its {self._n_features} features can be read")

    @contextmanager
    def refusing_curves(self) -> Iterator[None]:
        try:
            yield
        except NotImplementedError as error:
            raise self._unreadable("it has curves; convert them to straight segments") from error

    def to_lon_lat(self, xy: np.ndarray) -> np.ndarray:
        lon_lat = np.column_stack(self._to_lon_lat.transform(*xy.T))
        if not (np.abs(lon_lat) <= [360, 90.001]).all():
            raise InputError(
                f"{self._section}.crs: the coordinates in {self.path} do not fit its CRS. "
                "Set the right one."
            )
        return lon_lat
