"""All that the rules need to know of a study. Building it reads no large file and no network."""

import hashlib
import json
import math
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from pvsupply import files
from pvsupply.demo.paths import DEMO_TABLES, demo_file
from pvsupply.errors import InputError
from pvsupply.geo.grid import GLOBE, Box, bbox_boxes
from pvsupply.geo.tiling import squares_in, squares_near, tiles_of
from pvsupply.pipeline.code_hash import code_hash
from pvsupply.sources.boundaries import load_boundaries
from pvsupply.steps.layout import Layout
from pvsupply.study.costs import SHIPPED_TABLES
from pvsupply.study.inputs import FeatureInput
from pvsupply.study.schema import Study

Tiles = dict[str, list[Box]]


class Plan:
    """`folder` is where Snakemake runs; results go under it."""

    def __init__(self, study: Study, folder: Path) -> None:
        self.layout = Layout(Path("results") / study.name)
        self._root = (folder / self.layout.root).resolve()
        self._generated = (folder / self.layout.demo_inputs).resolve()
        self.study = self._with_demo_paths(study) if study.demo else study
        self._files = {key: self._find(key, paths) for key, paths in self.study.paths().items()}
        self.tiles = self._choose_tiles(self.study.grid.tile_deg, with_open_sea=bool(study.rooftop))

    def _with_demo_paths(self, study: Study) -> Study:
        if not study.area.bbox:
            raise InputError("area.bbox: the demo needs it, as its outlines are yet to be drawn.")
        settings = study.model_dump()
        blank = [key for key, patterns in study.paths().items() if not patterns]
        for key in [*blank, *DEMO_TABLES]:
            *sections, last = key.split(".")
            if sections[0] in settings and (
                key in blank or settings[sections[0]][last] in SHIPPED_TABLES
            ):
                section: Any = settings
                for name in sections:
                    section = section[int(name) if name.isdigit() else name]
                section[last] = str(self._generated / demo_file(key))
        return Study.model_validate(settings)

    def is_generated(self, key: str) -> bool:
        return bool(self.study.demo) and Path(self.study.paths()[key][0]).parent == self._generated

    def _find(self, key: str, patterns: list[str]) -> list[Path]:
        if self.is_generated(key):
            return [self.layout.demo_inputs]
        found = files.expand(patterns, key)
        for path in found:
            if path.resolve().is_relative_to(self._root) or self._root.is_relative_to(
                path.resolve()
            ):
                raise InputError(
                    f"{key}: {path} overlaps {self._root}, which this study overwrites. "
                    "Move it, or change `name`."
                )
        if key == "rooftop.saved_model":
            found = [path if path.is_dir() else path.parent for path in found]
        return files.contents(found)

    def _choose_tiles(self, tile_deg: int, with_open_sea: bool) -> Tiles:
        area = self.study.aggregated_area
        clip = bbox_boxes(*area.bbox) if area.bbox else [GLOBE]
        is_whole_box = with_open_sea and not (area.chosen or area.boundaries)
        if is_whole_box or (area.boundaries and self.is_generated("area.boundaries.path")):
            squares = squares_in(clip)
        else:
            boundaries = load_boundaries(area)
            outlines = boundaries.within(area.chosen or boundaries.countries).polygons
            if len(outlines) == 0:
                raise InputError(
                    f"area.countries: there is no outline of {', '.join(area.countries)}. "
                    "Check the code, or give one in `area.boundaries`."
                )
            squares = squares_near(outlines, area.coast_m)
        if not (tiles := tiles_of(squares, clip, tile_deg)):
            raise InputError(
                "area.bbox: it holds nothing of the countries or boundaries. "
                "Give [west, south, east, north] in degrees."
            )
        return tiles

    @cached_property
    def land_boxes(self) -> list[Box]:
        return [
            box for boxes in self._choose_tiles(90, with_open_sea=False).values() for box in boxes
        ]

    @cached_property
    def weather_boxes(self) -> list[Box]:
        """The land, and the sites that have no weather of their own."""
        sites = [Box.around(site.lon, site.lat) for site in self.study.sites if not site.weather]
        return self.land_boxes + sites

    def keys(self, *prefixes: str) -> list[str]:
        """The study's keys that name files, among those that start in these ways."""
        return [key for key in self._files if key.startswith(prefixes)]

    @cached_property
    def batches(self) -> dict[str, Tiles]:
        """The tiles of each job, under the name of its first."""
        names = list(self.tiles)
        # A job spends seconds on starting, which is more than a coarse tile takes.
        size = self.study.grid.tiles_per_job or max(4, math.ceil(len(names) / 24))
        groups = [names[start : start + size] for start in range(0, len(names), size)]
        return {group[0]: {name: self.tiles[name] for name in group} for group in groups}

    @property
    def threads_per_batch(self) -> int:
        """Processes use cores better than threads do, where there are enough of them."""
        return 4 if len(self.batches) < 3 else 1

    @cached_property
    def feature_passes(self) -> dict[str, FeatureInput]:
        """The passes over vector files. Layers from the same files share one."""
        roads, footprints = self.study.inputs.roads, self.study.inputs.footprints
        if roads and roads == footprints:
            return {"roads+footprints": roads}
        return {name: spec for name, spec in (("roads", roads), ("footprints", footprints)) if spec}

    @staticmethod
    def feature_key(layers: str) -> str:
        return f"inputs.{layers.partition('+')[0]}.path"

    @property
    def feature_folders(self) -> dict[str, str]:
        return {layer: layers for layers in self.feature_passes for layer in layers.split("+")}

    @cached_property
    def checksum_jobs(self) -> dict[str, str]:
        """For each key that names files, the first key that names the same ones."""
        paths = self.study.paths()
        return {key: next(first for first in paths if paths[first] == paths[key]) for key in paths}

    def files(self, *keys: str) -> list[str]:
        """The files behind those of the keys that the study has."""
        paths = dict.fromkeys(str(path) for key in keys for path in self._files.get(key, []))
        # Snakemake would read braces as wildcards. The fingerprints still track such files.
        return [path for path in paths if "{" not in path]

    @cached_property
    def _fingerprints(self) -> dict[str, str]:
        # Snakemake would miss a file that is replaced by an older one, as unzip can leave it.
        states = {
            key: [(str(path), path.stat().st_size, path.stat().st_mtime_ns) for path in paths]
            for key, paths in self._files.items()
            if not self.is_generated(key)
        }
        return {
            key: hashlib.sha256(repr(state).encode()).hexdigest()[:16]
            for key, state in states.items()
        }

    def settings(
        self,
        step: str,
        *keys: str,
        labels: dict | None = None,
        synthetic: bool = True,
        **arguments: Any,
    ) -> str:
        """A step's arguments as JSON, with all else that should rerun it when it changes.

        `synthetic` is False for a step that reads nothing made up, even in the demo.
        """
        content = {
            "step": step,
            "arguments": to_jsonable_python(arguments),
            "results": str(self.layout.root),
            "synthetic": synthetic and bool(self.study.demo),
            "labels": labels or {},
            "code": code_hash(step),
            "files": [self._fingerprints.get(key) for key in keys],
        }
        return json.dumps(content, separators=(",", ":"))
