"""Which whole-degree squares an area needs, and how they are grouped into tiles and blocks."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import shapely

from pvsupply.geo import ellipsoid
from pvsupply.geo.grid import Box, spanned_squares, tile_corner, tile_name
from pvsupply.geo.shapes import Shapes

Squares = set[tuple[int, int]]  # west and south edges

MAX_BLOCK_PIXELS = 2_600_000  # a quarter of a ten-degree row of Copernicus pixels fits


def squares_in(boxes: Sequence[Box]) -> Squares:
    return {
        (west, south)
        for box in boxes
        for west in range(math.floor(box.west), math.ceil(box.east))
        for south in range(math.floor(box.south), math.ceil(box.north))
    }


def squares_near(polygons: np.ndarray, distance_m: float) -> Squares:
    """Return the squares that the polygons cover, or come within a distance of."""
    edges, _ = Shapes.from_polygons(shapely.segmentize(polygons, 0.5)).segments()
    low, high = np.minimum(edges[:, :2], edges[:, 2:]), np.maximum(edges[:, :2], edges[:, 2:])
    lon, lat = ellipsoid.reach_deg(distance_m, np.abs(edges[:, 1::2]).max(axis=1))
    reach = np.column_stack([lon, np.full_like(lon, lat)])
    _, west, south = spanned_squares(np.hstack([low - reach, high + reach]), 1)

    owner, inner_west, inner_south = spanned_squares(shapely.bounds(polygons), 1)
    shapely.prepare(polygons)
    inside = shapely.contains_xy(polygons[owner], inner_west + 0.5, inner_south + 0.5)
    west = (np.append(west, inner_west[inside]) + 180) % 360 - 180
    south = np.append(south, inner_south[inside]).clip(-90, 89)
    return set(zip(west.tolist(), south.tolist(), strict=True))


def tiles_of(squares: Squares, clip: Sequence[Box], tile_deg: int) -> dict[str, list[Box]]:
    """Group squares by tile, as east-west runs cut to the `clip` boxes."""
    runs: dict[tuple[int, int], list[Box]] = {}
    for west, south in sorted(squares, key=lambda square: square[::-1]):
        boxes = runs.setdefault(tile_corner(west, south, tile_deg), [])
        if boxes and (boxes[-1].east, boxes[-1].south) == (west, south):
            boxes[-1] = boxes[-1]._replace(east=west + 1)
        else:
            boxes.append(Box(west, south, west + 1, south + 1))
    tiles = {
        tile_name(*corner): [
            part for box in runs[corner] for limit in clip if (part := box.intersection(limit))
        ]
        for corner in sorted(runs, key=lambda corner: corner[::-1])
    }
    return {name: boxes for name, boxes in tiles.items() if boxes}


def blocks_of(box: Box, too_large: Callable[[Box], bool]) -> Iterator[Box]:
    """Halve a box until each piece is small enough to hold in memory."""
    if too_large(box) and (halves := box.halves()):
        for half in halves:
            yield from blocks_of(half, too_large)
    else:
        yield box


def raster_blocks(boxes: Sequence[Box], pixels_per_deg2: float) -> Iterator[Box]:
    for box in boxes:
        yield from blocks_of(box, lambda part: part.area_deg2 * pixels_per_deg2 > MAX_BLOCK_PIXELS)
