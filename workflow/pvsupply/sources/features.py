"""Roads and footprints from any source, as a stream of simple lines and polygons."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from pvsupply import notes
from pvsupply.geo.grid import Box
from pvsupply.geo.shapes import Kind, Shapes, simple_parts, wrap_longitudes
from pvsupply.sources import osm
from pvsupply.sources.vector_files import open_features
from pvsupply.study.inputs import FeatureInput

KINDS: dict[str, Kind] = {"roads": "line", "footprints": "polygon"}


def stream_features(
    spec: FeatureInput, layers: Sequence[str], scratch: Path, within: Box | None = None
) -> Iterator[tuple[str, Shapes]]:
    """Read an extract once, for all the layers that it is to give."""
    skipped: Counter[str] = Counter()
    for layer, geometries in _batches(spec, layers, scratch, within):
        parts, parent = simple_parts(geometries, KINDS[layer])
        skipped[layer] += len(geometries) - len(np.unique(parent))
        parts, _ = wrap_longitudes(parts)
        is_line = KINDS[layer] == "line"
        yield layer, Shapes.from_lines(parts) if is_line else Shapes.from_polygons(parts)
    for layer, count in (+skipped).items():
        notes.warn(f"inputs.{layer}: features left out, as they make no {KINDS[layer]}: {count:,}.")


def _batches(
    spec: FeatureInput, layers: Sequence[str], scratch: Path, within: Box | None
) -> Iterator[tuple[str, np.ndarray]]:
    if spec.source == "osm":
        key = f"inputs.{layers[0]}.path"
        for path in osm.extracts(spec.path, key):
            yield from osm.read(path, key, layers, scratch)
        return
    for layer in layers:
        for file in open_features(spec, f"inputs.{layer}", layer, within):
            yield from ((layer, geometries) for geometries, _ in file.batches())
