"""OpenStreetMap extracts, streamed with osmium.

GDAL's driver is about as fast, but needs a pass for each layer, and reads a damaged file as empty.
"""

import os
import struct
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import osmium
import shapely

from pvsupply import files
from pvsupply.errors import InputError
from pvsupply.geo.grid import Box

_TAGS = {"roads": "highway", "footprints": "building"}
_BATCH_SIZE = 50_000
_LINE, _ONE_RING_POLYGON = "0102000000", "010300000001000000"  # how each starts in hex WKB


def _damaged(path: Path, key: str, reason: object) -> InputError:
    return InputError(
        f"{key}: {path} cannot be read as an OpenStreetMap extract ({reason}). "
        "Give an .osm.pbf file, or fetch it again if it is damaged."
    )


def extracts(patterns: Sequence[str], key: str) -> list[Path]:
    found = files.of_kind(files.expand(patterns, key), ".pbf", ".osm")
    if not found:
        raise InputError(f"{key}: {patterns[0]} holds no .osm.pbf files. Check it.")
    return found


def check(path: Path, key: str) -> Box | None:
    """Return the header's box, having seen that a PBF's blocks end where the file does."""
    try:
        with osmium.io.Reader(osmium.io.File(str(path)), osmium.osm.NOTHING) as reader:
            box = reader.header().box()
    except RuntimeError as error:
        raise _damaged(path, key, error) from error
    if path.suffix == ".pbf" and not _is_whole(path):
        raise _damaged(path, key, "it is cut short")
    corners = box.bottom_left, box.top_right
    return Box(*(edge for at in corners for edge in (at.lon, at.lat))) if box.valid() else None


def _is_whole(path: Path) -> bool:
    size = path.stat().st_size
    with path.open("rb") as file:
        try:
            while file.tell() < size:
                (header_size,) = struct.unpack(">H", file.read(4)[2:])
                file.seek(_blob_size(iter(file.read(header_size))), 1)
        except (struct.error, StopIteration):
            return False
        return file.tell() == size


def _blob_size(header: Iterator[int]) -> int:
    """Find field 3 of a BlobHeader; the fields before it are strings of bytes."""
    while _varint(header) != 3 << 3:
        for _ in range(_varint(header)):
            next(header)
    return _varint(header)


def _varint(data: Iterator[int]) -> int:
    byte = next(data)
    return byte if byte < 128 else byte - 128 + (_varint(data) << 7)


def read(
    path: Path, key: str, layers: Collection[str], scratch: Path
) -> Iterator[tuple[str, np.ndarray]]:
    """Yield batches of geometries for `roads`, `footprints` or both, from one pass over the nodes.

    Roads are `highway=*` lines. Footprints are `building=*` areas, where neither that tag
    nor `area` is `no`.
    A feature with no usable geometry comes as None.
    """
    factory = osmium.geom.WKBFactory()
    batches: dict[str, list[str]] = {layer: [] for layer in layers}
    roads, footprints = batches.get("roads"), batches.get("footprints")
    for feature in _features(path, key, layers, scratch):
        is_way = isinstance(feature, osmium.osm.Way)
        if not is_way and feature.from_way():
            continue
        tags = feature.tags
        if footprints is not None and "no" not in (tags.get("building", "no"), tags.get("area")):
            footprints.append(_outline(factory, feature))
        if roads is not None and is_way and "highway" in tags and tags.get("area") != "yes":
            roads += _stretches(factory, feature)
        for layer, batch in batches.items():
            if len(batch) >= _BATCH_SIZE:
                yield layer, _drain(batch)
    for layer, batch in batches.items():
        yield layer, _drain(batch)


def _features(path: Path, key: str, layers: Collection[str], scratch: Path) -> Iterator[Any]:
    # Node positions go to a file: a continent's do not fit in memory.
    with TemporaryDirectory(dir=scratch) as folder:
        index = os.path.relpath(Path(folder) / "nodes")  # osmium would split the path at a comma
        stream = osmium.FileProcessor(str(path)).with_locations(f"sparse_file_array,{index}")
        if "footprints" in layers:
            stream = stream.with_areas(osmium.filter.KeyFilter("building"))
        stream.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY | osmium.osm.AREA))
        stream.with_filter(osmium.filter.KeyFilter(*(_TAGS[layer] for layer in layers)))
        try:
            yield from stream
        except RuntimeError as error:
            raise _damaged(path, key, error) from error


def _outline(factory: Any, building: Any) -> str:
    """Ways are taken as drawn: osmium's assembler would drop a flawed one without a word."""
    try:
        if isinstance(building, osmium.osm.Area):
            return factory.create_multipolygon(building)
        return _ONE_RING_POLYGON + factory.create_linestring(building).removeprefix(_LINE)
    except (osmium.InvalidLocationError, RuntimeError):
        return ""


def _stretches(factory: Any, road: osmium.osm.Way) -> list[str]:
    """The whole way or, in a file that was cut at a border, the parts whose nodes it has."""
    try:
        return [factory.create_linestring(road)]
    except (osmium.InvalidLocationError, RuntimeError):
        runs = [
            [(node.lon, node.lat) for node in nodes]
            for is_located, nodes in groupby(road.nodes, lambda node: node.location.valid())
            if is_located
        ]
        return [shapely.LineString(run).wkb_hex for run in runs if len(run) > 1] or [""]


def _drain(hex_wkb: list[str]) -> np.ndarray:
    wkb = np.array([bytes.fromhex(text) for text in hex_wkb], dtype=object)
    hex_wkb.clear()
    return shapely.from_wkb(wkb, on_invalid="ignore")
