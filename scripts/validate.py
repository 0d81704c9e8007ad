"""Rewrite the table of published figures in docs/validation.md: `make validation`.

It runs four studies on real input. Snakemake keeps what is up to date from one time to the next.
"""

import argparse
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

from validation_figures import Figure, chen, gernaat, huang, joshi

from pvsupply import files
from pvsupply.api import Results, load_results
from pvsupply.bundle import ROOT
from pvsupply.units import figure

PAGE = ROOT / "docs" / "validation.md"
_TABLE = re.compile(
    r"(<!-- Written by `make validation`. -->\n).*?(<!-- End of the table. -->)", re.S
)
_MISS = 0.2  # a share of the published value; it only decides what is printed in bold


def studies(data: Path) -> dict[str, dict[str, Any]]:
    def given(source: str, path: str, **keys: str) -> dict[str, str]:
        return {"source": source, "path": str(data / path), **keys}

    cover = given("mcd12c1", "world/MCD12C1*.tif")
    ghi = given("mean_ghi", "world/GSA_GHI_mean_ERA5_pixel.tif")
    osm = given("osm", "comoros/comores-latest.osm.pbf")
    return {
        "world": {
            "area": {"countries": "world"},
            "grid": {"arcmin": 30},
            "inputs": {
                "built_up": cover,
                "land_cover": cover,
                "population": given("gpw_density", "world/gpw_*.tif"),
                "solar": ghi,
                "weather": ghi,
            },
            "rooftop": {"preset": "joshi2021"},
            "utility": {"preset": "chen2019"},
            "floor_space": {"preset": "gernaat2020"},
            "adoption": {"preset": "gernaat2020", "potential": "floor_space"},
        },
        "belt-and-road": {
            "area": {"countries": "belt_and_road"},
            "grid": {"arcmin": 15},
            "inputs": {"land_cover": cover, "weather": ghi},
            "utility": {"preset": "chen2019"},
        },
        "comoros": {
            "area": {"countries": ["COM"]},
            "grid": {"arcmin": 0.5},
            "inputs": {
                "built_up": given("copernicus_lc100", "comoros/landcover_BuiltUp.tif"),
                "population": given("worldpop", "comoros/com_ppp_2020_UNadj.tif"),
                "roads": osm,
                "footprints": osm,
                "solar": given("solargis_country_table", "world/solargis_*.xlsx"),
            },
            "rooftop": {"preset": "joshi2021"},
        },
        "delft": {
            "area": {"countries": ["NLD"]},
            "inputs": {
                "footprints": given("vector", "delft/bgt_pand.sqlite"),
                "lidar": given("las", "delft/ahn3_cropped_*.laz", crs="EPSG:28992"),
                "weather": given("epw", "delft/NLD_Amsterdam.062400_IWEC.epw"),
                "dni": given("global_solar_atlas", "world/GSA_DNI_mean_ERA5_pixel.tif"),
            },
            "buildings": {"preset": "huang2022", "edge_buffer_m": 0},
        },
    }


def results_of(name: str, options: argparse.Namespace) -> Results:
    folder = options.dir / "results" / name
    if options.reuse and (folder / "provenance.json").is_file():
        print(f"Taking {folder} as it is.")
        return load_results(folder)
    if not (options.data and options.data.is_dir()):
        sys.exit(f"The study {name} needs real input. Give --data, or set PVSUPPLY_TEST_DATA.")
    study = options.dir / f"{name}.yaml"
    files.write_json(study, {"name": name} | studies(options.data.resolve())[name])
    command = ["pvsupply", "run", str(study), "--dir", str(options.dir), "--cores", options.cores]
    if subprocess.run([sys.executable, "-m", *command], check=False).returncode:
        sys.exit(f"The study {name} failed, so {PAGE.name} is unchanged.")
    return load_results(folder)


def row(paper: str, own: Figure) -> str:
    difference = ""
    if own.ours is not None and own.published:
        share = own.ours / own.published - 1
        is_miss = share < 0 if own.is_lower_bound else abs(share) > _MISS
        difference = f"{round(100 * share):+d}%".replace("-", "−").replace("+0%", "0%")
        difference = f"**{difference}**" if is_miss else difference
    published = "over " * own.is_lower_bound + f"{own.published:,.7g}"
    cells = paper, own.name, published, figure(own.ours), difference, own.input, own.status
    return f"| {' | '.join(cells)} |\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    data = os.environ.get("PVSUPPLY_TEST_DATA")
    parser.add_argument("--data", type=Path, default=data, help="(default: $PVSUPPLY_TEST_DATA)")
    parser.add_argument("--dir", type=Path, default=ROOT / "results" / "validation")
    parser.add_argument("--cores", default="all")
    parser.add_argument(
        "--reuse", action="store_true", help="take a finished DIR/results/<study> as it is"
    )
    options = parser.parse_args()
    world, belt, comoros, delft = (results_of(name, options) for name in studies(Path()))
    papers = {
        "Joshi": joshi(world, comoros),
        "Chen": chen(belt),
        "Huang": huang(delft),
        "Gernaat": gernaat(world),
    }
    table = "\n| Paper | Figure | Published | Ours | Off by | Input | Status |\n"
    table += "|---|---|--:|--:|--:|---|---|\n"
    table += "".join(row(paper, own) for paper, figures in papers.items() for own in figures)
    text, n_found = _TABLE.subn(
        lambda ends: f"{ends[1]}{table}\n{ends[2]}", PAGE.read_text("utf-8")
    )
    if n_found != 1:
        sys.exit(f"{PAGE} has lost the comments that mark the table.")
    files.write_text(PAGE, text)
    print(f"Wrote {PAGE}.")


if __name__ == "__main__":
    main()
