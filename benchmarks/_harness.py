"""Time a function in a process of its own, with its start-up and compiling apart. Linux only.

A contender imports its libraries inside its function, so that it pays for its own and no others.
"""

import os
import statistics
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

CORES = sorted(os.sched_getaffinity(0))
_MOST_CALLS, _ENOUGH_CPU_S = 15, 10


class Measurement(NamedTuple):
    result: Any
    seconds: float  # the median of the calls after the first
    cpu_s: float
    start_up_s: float  # this and the next are CPU time
    compile_s: float | None
    peak_mb: float


def peak_mb(pid="self"):
    return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def measure(function, *arguments, cores=1, warm_up=None, compiles=False):
    """`warm_up` gives a slow function smaller arguments for its first call.

    With `compiles`, a process with no compiled kernels makes that first call beforehand.
    """
    first = warm_up or arguments
    with tempfile.TemporaryDirectory() as cache:
        settings = {"NUMBA_CACHE_DIR": cache} if compiles else {}
        cold_s = _apart(function, first, None, cores, settings)[0] if compiles else None
        first_s, result, times, peak = _apart(function, first, arguments, cores, settings)
    seconds, cpu_s = map(statistics.median, zip(*times, strict=True))
    start_up_s = first_s if warm_up else max(first_s - cpu_s, 0)
    return Measurement(result, seconds, cpu_s, start_up_s, cold_s and cold_s - first_s, peak)


def _apart(function, first, arguments, cores, settings):
    """The process inherits its settings, as libraries read them on import."""
    threads = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "GDAL_NUM_THREADS", "OSMIUM_POOL_THREADS")
    with (
        patch.dict(os.environ, settings | dict.fromkeys(threads, str(cores)), GDAL_CACHEMAX="256"),
        ProcessPoolExecutor(1, get_context("spawn")) as pool,
    ):
        return pool.submit(_calls, function, first, arguments, cores).result()


def _calls(function, first, arguments, cores):
    os.sched_setaffinity(0, CORES[-cores:])
    result, times = function(*first), []
    first_s = time.process_time()
    while arguments and len(times) < _MOST_CALLS and sum(s for _, s in times) < _ENOUGH_CPU_S:
        wall, cpu = time.perf_counter(), time.process_time()
        result = function(*arguments)
        times.append((time.perf_counter() - wall, time.process_time() - cpu))
    return first_s, result, times, peak_mb()


def report(title, runs, peer):
    """Print each run, and how many times faster than the peer it is."""
    head = "time s", "CPU s", "start-up s", "compile s", "peak MB", "faster by", "by CPU"
    print(f"\n{title}\n{'':34}" + "".join(f"{name:>11}" for name in head))
    for name, run in runs.items():
        compiled = "" if run.compile_s is None else f"{run.compile_s:.1f}"
        print(
            f"{name:34}{run.seconds:11.3f}{run.cpu_s:11.3f}{run.start_up_s:11.1f}{compiled:>11}"
            f"{run.peak_mb:11.0f}{runs[peer].seconds / run.seconds:11.2f}"
            f"{runs[peer].cpu_s / run.cpu_s:11.2f}",
            flush=True,
        )
