"""The demo through a real SLURM, against a local run: `make test-cluster`."""

import re
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray

from running import run

# This scheduler keeps no accounts.
NO_ACCOUNTING = [
    *("--slurm-no-account", "--slurm-status-command", "squeue"),
    *("--slurm-init-seconds-before-status-checks", "3", "--seconds-between-status-checks", "2"),
]


def jobs(*states):
    columns = ["id", "state", "memory", "minutes", "comment"]
    asked = ["squeue", "--noheader", "--states", ",".join(states), "--format", "%i|%T|%m|%l|%k"]
    lines = subprocess.check_output(asked, text=True).splitlines()
    return pd.DataFrame([line.split("|") for line in lines], columns=columns)


@pytest.fixture(scope="module")
def on_slurm(tmp_path_factory):
    """The results, and the id of the job that was cancelled while it ran."""
    folder = tmp_path_factory.mktemp("slurm")
    command = [sys.executable, "-m", "pvsupply", "demo", "--dir", folder, "--profile", "slurm"]
    results, log = folder / "results/demo", folder / "output.txt"
    with (
        log.open("w") as output,
        subprocess.Popen([*command, "--", *NO_ACCOUNTING], stderr=output) as process,
    ):
        while not (results / "logs/prepare_weather.log").exists():
            assert process.poll() is None, log.read_text()[-3000:]
            time.sleep(0.1)
        (victim,) = jobs("RUNNING").query("comment.str.contains('prepare_weather')").id
        subprocess.run(["scancel", victim], check=True)
    assert process.returncode == 0, log.read_text()[-3000:]
    return results, victim


def test_a_cancelled_job_is_tried_again_with_more_memory_and_time(on_slurm):
    tries = jobs("all").query("comment.str.contains('prepare_weather')").sort_values("state")
    assert tries.state.tolist() == ["CANCELLED", "COMPLETED"]
    assert tries.id.iloc[0] == on_slurm[1]
    assert [int(re.sub(r"\D", "", size)) for size in tries.memory] == [2000, 4000]
    assert tries.minutes.nunique() == 2


def test_small_jobs_go_together_and_kernels_are_kept_with_the_run(on_slurm):
    results, _ = on_slurm
    assert len(jobs("COMPLETED")) < len(list(results.glob("logs/*.log"))) / 2
    assert list(results.parents[1].glob(".snakemake/kernels/*/*/*.nbi"))


def test_the_results_are_those_of_a_local_run(on_slurm, tmp_path):
    run("demo", "--dir", tmp_path, "--profile", "laptop", "--cores", 2)
    local, compared = tmp_path / "results/demo", 0
    for path in sorted(local.glob("*/**/*.*")):
        other = on_slurm[0] / path.relative_to(local)
        if path.relative_to(local).parts[0] in ("work", "logs", "synthetic_inputs"):
            continue
        match path.suffix:
            case ".csv":
                assert other.read_text() == path.read_text(), path
            case ".parquet":
                pd.testing.assert_frame_equal(
                    *map(pd.read_parquet, (other, path)), check_exact=True
                )
            case ".tif":
                np.testing.assert_array_equal(
                    rasterio.open(other).read(), rasterio.open(path).read()
                )
            case ".nc":
                xarray.testing.assert_identical(*map(xarray.load_dataset, (other, path)))
            case _:
                continue
        compared += 1
    assert compared > 60
