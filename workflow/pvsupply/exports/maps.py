"""Results as cloud-optimised GeoTIFFs and as GeoPackages."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import rasterio
import rasterio.shutil
import shapely
from affine import Affine
from rasterio.windows import Window

from pvsupply.exports.stamp import Stamp
from pvsupply.files import atomic
from pvsupply.geo.grid import Grid

_BLOCK = 512


def write_geotiff(values: pd.DataFrame, unit: str, grid: Grid, path: Path, stamp: Stamp) -> None:
    """Write a band for each column of a table indexed by `cell_id`."""
    pixels = values.set_axis(pd.MultiIndex.from_arrays(grid.row_column(values.index)))
    step = 1 / grid.per_deg
    write_pixels(pixels, unit, "EPSG:4326", Affine(step, 0, -180, 0, -step, 90), path, stamp)


def write_pixels(
    values: pd.DataFrame, unit: str, crs: str, transform: Affine, path: Path, stamp: Stamp
) -> None:
    """Write a band for each column of a table indexed by row and column, one block at a time."""
    row, column = (values.index.get_level_values(level).to_numpy() for level in (0, 1))
    top, left = row.min(), column.min()
    row, column = row - top, column - left
    height, width = row.max() + 1, column.max() + 1
    profile = {
        "height": height,
        "width": width,
        "count": values.shape[1],
        "dtype": "float32",
        "nodata": np.nan,
        "crs": crs,
        "transform": transform @ Affine.translation(left, top),
        "tiled": True,
        "blockxsize": _BLOCK,
        "blockysize": _BLOCK,
        "sparse_ok": True,
        "compress": "zstd",
        "bigtiff": "if_safer",
    }
    with atomic(path) as scratch, TemporaryDirectory(dir=path.parent, prefix=".") as folder:
        plain = Path(folder) / "plain.tif"
        with rasterio.open(plain, "w", **profile) as dataset:
            dataset.update_tags(**stamp.tags)
            dataset.descriptions, dataset.units = list(values), [unit] * values.shape[1]
            for (down, across), at in values.groupby(
                [row // _BLOCK, column // _BLOCK]
            ).indices.items():
                window = Window(across * _BLOCK, down * _BLOCK, _BLOCK, _BLOCK).crop(height, width)
                block = np.full((values.shape[1], window.height, window.width), np.nan, "float32")
                block[:, row[at] % _BLOCK, column[at] % _BLOCK] = values.iloc[at].to_numpy().T
                dataset.write(block, window=window)
        options = {"compress": "deflate", "resampling": "average", "bigtiff": "if_safer"}
        rasterio.shutil.copy(plain, scratch, driver="COG", **options)


def write_geopackage(cells_parquet: Path, grid: Grid, path: Path, stamp: Stamp) -> None:
    """Copy a table of cells, batch by batch, with each cell's square as its geometry."""
    source = pq.ParquetFile(cells_parquet)
    geometry = pa.field("geometry", pa.binary())

    def batches() -> Iterator[pa.RecordBatch]:
        for batch in source.iter_batches():
            squares = shapely.box(*grid.bounds(batch["cell_id"].to_numpy()))
            yield batch.append_column(geometry, pa.array(shapely.to_wkb(squares), pa.binary()))

    with atomic(path) as scratch:
        reader = pa.RecordBatchReader.from_batches(source.schema_arrow.append(geometry), batches())
        add_layer(reader, scratch, "cells", "Polygon", stamp)


def add_layer(rows: pa.RecordBatchReader, path: Path, layer: str, kind: str, stamp: Stamp) -> None:
    """Add a layer to a GeoPackage, from rows with `geometry` as WKB in longitude and latitude."""
    pyogrio.write_arrow(
        rows,
        path,
        layer=layer,
        driver="GPKG",
        geometry_name="geometry",
        geometry_type=kind,
        crs="EPSG:4326",
        layer_metadata=stamp.tags,
        dataset_options={"VERSION": "1.2"},  # older QGIS warns of later versions
    )
