"""Roads and footprints from any source, as a stream of simple lines and polygons."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from pvsupply import files, notes
from pvsupply.errors import InputError
from pvsupply.geo.shapes import Kind, Shapes, simple_parts, wrap_longitudes
from pvsupply.sources import osm
from pvsupply.sources.vector import VectorFile
from pvsupply.study.inputs import FeatureInput

KINDS: dict[str, Kind] = {"roads": "line", "footprints": "polygon"}


def check_features(spec: FeatureInput, layer: str) -> None:
    """Open each file, and read no more than its start."""
    key, kind = f"inputs.{layer}.path", KINDS.get(layer, "polygon")
    for path in files.expand(spec.path, key):
        if spec.source == "osm":
            osm.check(path, key)
            continue
        batches = VectorFile(path, f"inputs.{layer}", spec.layer, spec.crs).batches(size=1000)
        for geometries, _ in batches:
            if len(simple_parts(geometries, kind)[0]) == 0:
                raise InputError(f"{key}: {path} has no {kind}s. Check the file and `layer`.")
            break


def stream_features(
    spec: FeatureInput, layers: Sequence[str], scratch: Path
) -> Iterator[tuple[str, Shapes]]:
    """Read each file once, for all the layers that it is to give."""
    skipped: Counter[str] = Counter()
    for layer, geometries in _batches(spec, layers, scratch):
        parts, parent = simple_parts(geometries, KINDS[layer])
        skipped[layer] += len(geometries) - len(np.unique(parent))
        parts, _ = wrap_longitudes(parts)
        is_line = KINDS[layer] == "line"
        yield layer, Shapes.from_lines(parts) if is_line else Shapes.from_polygons(parts)
    for layer, count in (+skipped).items():
        notes.warn(f"inputs.{layer}: features left out, as they make no {KINDS[layer]}: {count:,}.")


def _batches(
    spec: FeatureInput, layers: Sequence[str], scratch: Path
) -> Iterator[tuple[str, np.ndarray]]:
    section = f"inputs.{layers[0]}"
    for path in files.expand(spec.path, f"{section}.path"):
        if spec.source == "osm":
            yield from osm.read(path, f"{section}.path", layers, scratch)
        else:
            for geometries, _ in VectorFile(path, section, spec.layer, spec.crs).batches():
                yield from ((layer, geometries) for layer in layers)
