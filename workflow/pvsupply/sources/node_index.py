"""Where each OpenStreetMap node lies. A continent's do not fit in memory, so they go to a file."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from pvsupply.sources.pbf import NODE

_PAGE = 512  # nodes; memory holds the first id of each page, 160 MB for the planet
_PAGES_AT_ONCE = 4096


class NodeIndex:
    def __init__(self, path: Path, batches: Iterable[np.ndarray]) -> None:
        self._path, self._count = path, 0
        firsts, last, is_sorted = [np.empty(0, np.int64)], np.empty(0, np.int64), True
        with path.open("wb") as file:
            for nodes in batches:
                ids = np.append(last, nodes["id"])
                is_sorted, last = is_sorted and bool((ids[1:] >= ids[:-1]).all()), ids[-1:]
                firsts.append(nodes["id"][-self._count % _PAGE :: _PAGE].copy())
                self._count += len(nodes)
                file.write(nodes.data)
        self._first_ids = np.concatenate(firsts)
        if not is_sorted:  # as an editor saves them; published extracts are in order
            nodes = np.memmap(path, NODE, "r+")
            nodes[:] = nodes[np.argsort(nodes["id"], kind="stable")]
            nodes.flush()
            self._first_ids = np.array(nodes["id"][::_PAGE])

    def locate(self, ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each node's position in steps, and whether the file has it."""
        xy, is_found = np.zeros((len(ids), 2), np.int32), np.zeros(len(ids), bool)
        if self._count == 0 or len(ids) == 0:
            return xy, is_found
        order = np.argsort(ids)
        ids = ids[order]
        page = (np.searchsorted(self._first_ids, ids, side="right") - 1).clip(0)
        starts = np.flatnonzero(np.diff(page, prepend=-1))
        for first in range(0, len(starts), _PAGES_AT_ONCE):
            stop = first + _PAGES_AT_ONCE
            own = slice(starts[first], starts[stop] if stop < len(starts) else None)
            nodes = self._read(page[starts[first:stop]])
            found = nodes.take(np.searchsorted(nodes["id"], ids[own]), mode="clip")
            xy[order[own]], is_found[order[own]] = found["xy"], found["id"] == ids[own]
        return xy, is_found

    def _read(self, pages: np.ndarray) -> np.ndarray:
        """Reading, unlike mapping, leaves the file's pages out of the job's memory."""
        data, size, filled = bytearray(len(pages) * _PAGE * NODE.itemsize), NODE.itemsize, 0
        starts = np.flatnonzero(np.diff(pages, prepend=-2) > 1)
        counts = np.diff(starts, append=len(pages))
        with self._path.open("rb") as file, memoryview(data) as view:
            for page, count in zip(pages[starts].tolist(), counts.tolist(), strict=True):
                file.seek(page * _PAGE * size)
                filled += file.readinto(view[filled : filled + count * _PAGE * size])
        return np.frombuffer(data, NODE, filled // size)
