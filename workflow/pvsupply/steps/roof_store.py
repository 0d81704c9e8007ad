"""The files that pass between the steps of `buildings`."""

from pathlib import Path
from typing import TypeVar

import pandas as pd
import pyarrow.parquet as pq
from pydantic import TypeAdapter

from pvsupply import files
from pvsupply.steps.layout import Layout

T = TypeVar("T")


def save(layout: Layout, name: str, kind: type[T], value: T) -> None:
    files.write_text(layout.roof_work(f"{name}.json"), TypeAdapter(kind).dump_json(value).decode())


def load(layout: Layout, name: str, kind: type[T]) -> T:
    return TypeAdapter(kind).validate_json(layout.roof_work(f"{name}.json").read_bytes())


def tile_files(layout: Layout, jobs: int, method: str, table: str) -> list[Path]:
    """What the jobs of `measure_roofs` left: `roofs`, `facets` or `pixels`, a file a tile."""
    folders = (layout.roof_work(f"roofs/{number}") for number in range(jobs))
    return [path for folder in folders for path in sorted(folder.glob(f"{method}.{table}.*"))]


def joined(layout: Layout, jobs: int, method: str, table: str) -> pd.DataFrame:
    """The tiles' tables as one, in the buildings' order."""
    tiles = pd.concat(map(pd.read_parquet, tile_files(layout, jobs, method, table)))
    return tiles.sort_values("building", kind="stable", ignore_index=True)


def columns(path: Path) -> list[str]:
    return pq.read_schema(path).names


def footprints(layout: Layout, buildings: pd.Index) -> pd.DataFrame:
    """Some rows of what `read_footprints` left, without their geometry."""
    path = layout.roof_work("footprints.parquet")
    names = [name for name in columns(path) if name != "geometry"]
    chosen = [("building", "in", buildings.to_numpy())]
    return pd.read_parquet(path, columns=names, filters=chosen).set_index("building")
