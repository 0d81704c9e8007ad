"""Run the workflow for a study, in any folder."""

import csv
import fcntl
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from pvsupply import files
from pvsupply.bundle import SNAKEFILE
from pvsupply.errors import InputError
from pvsupply.pipeline.checks import check_inputs
from pvsupply.pipeline.plan import Plan
from pvsupply.pipeline.residential_headlines import residential_headlines
from pvsupply.pipeline.snakefile import ALREADY_CHECKED
from pvsupply.report.units import capacity_unit, energy_unit, figure
from pvsupply.steps.layout import Layout
from pvsupply.study.load import load_study


def run_study(study_file: Path, folder: Path, cores: int | None, extra: Sequence[str]) -> int:
    """Check the study, run Snakemake with any `extra` arguments, and return its exit code."""
    folder = folder.absolute()
    study = load_study(study_file)
    plan = Plan(study, folder)
    check_inputs(plan)

    # Snakemake gets a plain copy: its own reader knows neither UTF-16 nor Norway.
    copy = folder / ".snakemake" / "studies" / f"{study.name}.json"
    command = [
        *(sys.executable, "-P", "-m", "snakemake", "--snakefile", str(SNAKEFILE)),
        *("--directory", str(folder), "--configfile", str(copy)),
        *("--cores", str(cores or "all"), "--rerun-incomplete", "--nolock", *extra),
    ]
    is_altered = any(argument.startswith(("--config", "-C")) for argument in extra)
    environment = os.environ | ({} if is_altered else {ALREADY_CHECKED: "1"})
    with _only_run_of(copy) as lock:
        files.write_json(copy, study.model_dump(mode="json"))
        code = subprocess.run(command, env=environment, pass_fds=[lock], check=False).returncode
    if code == 0 and not extra:
        layout = Layout(folder / plan.layout.root)
        print("\nSynthetic data." if study.demo else "")
        if study.rooftop:
            print(_headline(layout.table("world"), "Roofs", "roof_km2"))
        if study.utility:
            label = f"Land ({study.utility.main})"
            print(
                _headline(
                    layout.table("world", "utility"), label, "suitable_km2", study.utility.main
                )
            )
        if study.buildings:
            print(*_building_headlines(layout, study.buildings.main_scenario), sep="\n")
        if study.floor_space:
            print(*residential_headlines(layout, study), sep="\n")
        print(f"Report: {layout.report}")
    return code


@contextmanager
def _only_run_of(study_copy: Path) -> Iterator[int]:
    """A lock that dies with its processes. Snakemake's own outlives a kill, and covers a folder."""
    try:
        study_copy.parent.mkdir(parents=True, exist_ok=True)
        file = study_copy.with_suffix(".lock").open("w")
    except OSError as error:
        folder = study_copy.parents[2]
        raise InputError(
            f"--dir: cannot write in {folder} ({error.strerror}). Choose another."
        ) from error
    with file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"name: '{study_copy.stem}' is running in this folder now. Wait, or use another "
                "--dir."
            ) from None
        except OSError:
            print(
                "Note: this file system has no locks, so run each study only once at a time.",
                file=sys.stderr,
            )
        yield file.fileno()


def _rows(path: Path, scenario: str | None) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        names = (scenario, f"'{scenario}")  # as it is written for spreadsheets
        return [row for row in csv.DictReader(file) if row.get("scenario") in names]


def _headline(path: Path, label: str, area_column: str, scenario: str | None = None) -> str:
    row = _rows(path, scenario)[0]
    names = (area_column, "capacity_gw", "energy_twh", "lcoe_usd_per_mwh")
    km2, gw, twh, lcoe = (float(row[name] or "nan") for name in names)
    return f"{label}: {figure(km2)} km², {_amounts(gw, twh, lcoe)}"


def _building_headlines(layout: Layout, scenario: str) -> Iterator[str]:
    for row in _rows(layout.table("totals", "buildings"), scenario):
        names = ("capacity_kw", "energy_kwh", "lcoe_usd_per_mwh")
        kw, kwh, lcoe = (float(row[name] or "nan") for name in names)
        count = f"{int(row['n_buildings']):,} roofs"
        amounts = _amounts(kw / 1e6, kwh / 1e9, lcoe)
        yield f"Buildings ({row['method']}, {scenario}): {count}, {amounts}"


def _amounts(gw: float, twh: float, lcoe: float) -> str:
    (power, per_gw), (energy, per_twh) = capacity_unit(gw), energy_unit(twh)
    return (
        f"{figure(gw * per_gw)} {power}, {figure(twh * per_twh)} {energy} a year "
        f"at {figure(lcoe)} $/MWh."
    )
