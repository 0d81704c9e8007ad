"""Rasters, roads and footprints to cells, from file to table, beside their peers on one core.

Ours is the workflow's `split_features` and `aggregate_tiles`, which also assign countries and write
their tables. The input is generated, over real borders in central Africa.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from _harness import measure, report

AREA, TOWN = (20, 0, 30, 10), (20, 0, 21, 1)
PER_DEG, CELLS_PER_DEG = 1008, 12
EQUAL_AREA, UTM = "EPSG:6933", "EPSG:32634"
COLUMNS = {"roads": "road_m", "footprints": "footprint_m2"}


def write_built_up(folder, bounds, share):
    """Villages of 8 by 8 pixels on a share of the land, with any percentage in each pixel."""
    import rasterio
    from affine import Affine

    rng, side = np.random.default_rng(0), (bounds[2] - bounds[0]) * PER_DEG
    patchy = (rng.random((side // 8, side // 8)) < share).repeat(8, axis=0).repeat(8, axis=1)
    transform = Affine(1 / PER_DEG, 0, bounds[0], 0, -1 / PER_DEG, bounds[3])
    layout = ("w", "GTiff", side, side, 1, "EPSG:4326", transform, "uint8")
    folder.mkdir(exist_ok=True)
    with rasterio.open(folder / "built_up.tif", *layout, tiled=True, compress="deflate") as file:
        file.write(patchy * rng.integers(1, 101, (side, side), "uint8"), 1)


def write_features(folder, layer, count, in_villages=0.0):
    """A share starts on built-up pixels, and the rest anywhere."""
    import geopandas
    import rasterio
    import shapely

    rng = np.random.default_rng(0)
    starts = rng.uniform(TOWN[:2], TOWN[2:], (count, 1, 2))
    write_built_up(folder, TOWN, 0.1)
    with rasterio.open(folder / "built_up.tif") as file:
        pixels = rng.choice(np.argwhere(file.read(1)), round(in_villages * count))
    rows, columns = (pixels + rng.random(pixels.shape)).T / PER_DEG
    starts[: len(pixels), 0] = np.column_stack([TOWN[0] + columns, TOWN[3] - rows])
    if layer == "roads":
        shapes = shapely.linestrings(starts + rng.normal(0, 5e-4, (count, 5, 2)).cumsum(axis=1))
    else:
        shapes = shapely.polygons(starts + 1e-4 * np.array([(1, 0), (0, -1), (-1, 0), (0, 1)]))
    geopandas.GeoDataFrame(geometry=shapes, crs=4326).to_parquet(folder / f"{layer}.parquet")


def cell_squares(bounds):
    import geopandas
    import shapely

    x, y = np.meshgrid(*(np.arange(*np.multiply(bounds[n::2], CELLS_PER_DEG)) for n in (0, 1)))
    cell_id = (90 * CELLS_PER_DEG - 1 - y) * 360 * CELLS_PER_DEG + x + 180 * CELLS_PER_DEG
    squares = shapely.box(*(edge.ravel() / CELLS_PER_DEG for edge in (x, y, x + 1, y + 1)))
    return geopandas.GeoDataFrame({"cell_id": cell_id.ravel()}, geometry=squares, crs=4326)


def decode(folder):
    import rasterio

    with rasterio.open(folder / "built_up.tif") as file:
        return file.read(1).shape


def exactextract(folder, strategy):
    from exactextract import exact_extract

    cells, path = cell_squares(AREA), str(folder / "built_up.tif")
    means = exact_extract(path, cells, "mean", output="pandas", strategy=strategy)["mean"]
    return (means / 100 * cells.to_crs(EQUAL_AREA).area).set_axis(cells["cell_id"])


def overlay(folder, layer):
    """Cut features to the built-up pixels, and those to cells."""
    import geopandas
    import rasterio
    import shapely

    with rasterio.open(folder / "built_up.tif") as file:
        rows, columns = np.nonzero(file.read(1))
    west, north = TOWN[0] + columns / PER_DEG, TOWN[3] - rows / PER_DEG
    pixels = shapely.box(west, north - 1 / PER_DEG, west + 1 / PER_DEG, north)
    mask = geopandas.GeoDataFrame(geometry=pixels, crs=4326)
    masked = geopandas.read_parquet(folder / f"{layer}.parquet").overlay(mask, keep_geom_type=True)
    pieces = masked.overlay(cell_squares(TOWN), keep_geom_type=True)
    if layer == "roads":
        return pieces.to_crs(UTM).length.groupby(pieces["cell_id"]).sum()
    return pieces.dissolve("cell_id").to_crs(EQUAL_AREA).area


def our_pixels(folder):
    from _steps import aggregate

    return aggregate(folder, AREA)


def our_features(folder, layer):
    from _steps import aggregate, split

    split(folder, layer, "vector", folder / f"{layer}.parquet", TOWN)
    return aggregate(folder, TOWN, [layer])


def check_each_cell(path, column, expected):
    import pandas as pd

    ours = pd.read_parquet(path).groupby("cell_id")[column].sum()
    # Our table is rounded to 0.001, and exactextract finds slivers of 1e-7 m² in empty cells.
    np.testing.assert_allclose(*ours.align(expected, fill_value=0), rtol=1e-3, atol=1e-3)


def compare_pixels(folder, share):
    write_built_up(folder, AREA, share)
    peers = {
        f"exactextract, {strategy}": measure(exactextract, folder, strategy)
        for strategy in ("raster-sequential", "feature-sequential")
    }
    ours, decoding = measure(our_pixels, folder, compiles=True), measure(decode, folder)
    best = min(peers, key=lambda name: peers[name].seconds)
    check_each_cell(ours.result, "built_up_m2", peers[best].result)
    title = f"{np.prod(decoding.result) / 1e6:.0f} million pixels to cells, {share:.0%} built up"
    report(title, peers | {"decoding alone": decoding, "ours": ours}, best)
    print(f"Ours takes {ours.seconds / decoding.seconds:.2f} times as long as decoding")


def compare_features(folder, layer, count, in_villages=0.0):
    write_features(folder, layer, count, in_villages)
    write_features(small := folder / "small", layer, 5000)
    ours = measure(our_features, folder, layer, warm_up=(small, layer), compiles=True)
    peer = measure(overlay, folder, layer, warm_up=(small, layer))
    check_each_cell(ours.result, COLUMNS[layer], peer.result)
    title = f"{count:,} {layer} to masked cells, {in_villages:.0%} placed in villages"
    report(title, {"geopandas": peer, "ours": ours}, "geopandas")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", nargs="+", default=["pixels", *COLUMNS])
    parser.add_argument("--features", type=int, default=1_000_000)
    parser.add_argument("--in-villages", type=float, default=0, help="share of the features")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for job in options.jobs:
            if job == "pixels":
                for built_up_share in (0.1, 0.01):
                    compare_pixels(Path(scratch), built_up_share)
            else:
                compare_features(Path(scratch), job, options.features, options.in_villages)
