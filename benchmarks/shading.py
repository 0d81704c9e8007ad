"""Beam light with shade on every pixel of a town, by us and by GRASS r.sun: `make bench`.

It needs `grass` on the PATH (Debian's grass-core). Both get the same surface, slopes, sun positions
and cores. Only the r.sun command is timed, not GRASS's start or its import and export.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import rasterio
import shapely
from _harness import CORES, measure
from affine import Affine

from pvsupply.demo.town import House, ground_m
from pvsupply.solar.shading import Receivers, Surface, irradiate
from pvsupply.solar.sun import direction

SIDE_M, LAT_DEG, CORNER = 1000, 52.0, (499_500, 5_761_500)  # on the meridian of UTM 31 N
DAYS = {172: 23.44, 80: 0.0, 355: -23.44}
THREADS, LINKE = len(CORES), 3.0


def draw_town():
    """Return heights, and the number of the roof on each pixel."""
    rng = np.random.default_rng(0)
    x, y = np.meshgrid(np.arange(SIDE_M) + 0.5, SIDE_M - 0.5 - np.arange(SIDE_M))
    heights, roof = ground_m(x, y), np.zeros(x.shape, int)
    for number, (row, column) in enumerate(np.ndindex(40, 40), 1):
        plot = np.s_[25 * row : 25 * row + 25, 25 * column : 25 * column + 25]
        sizes = *rng.uniform([13, 9], [20, 14]), rng.lognormal(2, 0.6)
        kind = rng.choice(["flat", "gabled", "hipped"])
        house = House(
            x[plot].mean(), y[plot].mean(), *sizes, kind, *rng.uniform([20, 0], [45, 180])
        )
        own = house.height_m(x[plot], y[plot])
        heights[plot] = np.fmax(heights[plot], own)
        roof[plot] = number * shapely.contains_xy(house.outline.buffer(-0.5), x[plot], y[plot])
    return heights.astype("float32"), roof


def sun_positions():
    """The middles of r.sun's half-hours, with the beam of the ESRA clear sky that it uses."""
    hour_angle, declination = np.radians(np.meshgrid(7.5 * np.arange(-23.5, 24), [*DAYS.values()]))
    towards = np.reshape(direction(np.radians(LAT_DEG), declination, hour_angle), (3, -1)).T
    towards = towards[towards[:, 2] > 0]
    mass = 1 / (towards[:, 2] + 0.50572 * (np.degrees(np.arcsin(towards[:, 2])) + 6.08) ** -1.6364)
    rayleigh = np.polyval([-0.00013, 0.0065, -0.1202, 1.7513, 6.6296], mass)
    rayleigh = np.where(mass > 20, 10.4 + 0.718 * mass, rayleigh)
    return towards * np.exp(-0.8662 * LINKE * mass / rayleigh)[:, None]


def with_us(heights):
    south, east = np.gradient(heights)
    normal = np.array([-east, south, np.ones_like(east)]).reshape(3, -1)
    pixels = np.indices(heights.shape).reshape(2, -1)
    receivers = Receivers(*pixels, heights.ravel(), normal / np.linalg.norm(normal, axis=0))
    light = sun_positions()
    sums = irradiate(Surface(heights, 1), receivers, light, np.zeros(len(light), int), 1, THREADS)
    return sums.reshape(2, *heights.shape)


def with_grass(heights, folder):
    south, east = np.gradient(heights)
    layers = {
        "height": heights,
        "slope": np.degrees(np.arctan(np.hypot(east, south))),
        "aspect": 360 - np.degrees(np.arctan2(-south, -east)) % 360,  # anticlockwise from east
    }
    place = "EPSG:32631", Affine(1, 0, CORNER[0], 0, -1, CORNER[1]), "float32"
    for name, values in layers.items():
        with rasterio.open(folder / f"{name}.tif", "w", "GTiff", SIDE_M, SIDE_M, 1, *place) as file:
            file.write(values, 1)
    lines = [f"r.in.gdal {name}.tif output={name}" for name in layers] + ["g.region raster=height"]
    for name, flag in (("lit", ""), ("open", "-p")):
        lines += ["date +%s.%N >> clock"]
        lines += [
            f"r.sun {flag} elevation=height slope=slope aspect=aspect day={day} step=0.5 "
            f"declination={np.radians(declination)} linke_value={LINKE} nprocs={THREADS} "
            f"beam_rad={name}{day}"
            for day, declination in DAYS.items()
        ]
        lines += ["date +%s.%N >> clock"]
        lines += [f"r.mapcalc '{name} = {' + '.join(f'{name}{day}' for day in DAYS)}'"]
        lines += [f"r.out.gdal {name} output={name}.tif"]
    command = ["grass", "--tmp-location", "EPSG:32631", "--exec", "sh", "-ec", "\n".join(lines)]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    start, stop, *_ = np.loadtxt(folder / "clock")
    return [rasterio.open(folder / f"{n}.tif").read(1) for n in ("lit", "open")], stop - start


def main(folder):
    heights, roof = draw_town()
    run = measure(with_us, heights, cores=THREADS, compiles=True)
    ours, our_s = run.result, run.seconds
    theirs, peer_s = with_grass(heights, folder)

    def ratios(lit, unshaded):
        sums = [np.bincount(roof.ravel(), np.nan_to_num(v).ravel())[1:] for v in (lit, unshaded)]
        return sums[0] / sums[1]

    gap = ratios(*ours) - ratios(*theirs)
    print(
        f"{heights.size / 1e6:g} km² at 1 m, {len(sun_positions())} sun positions, {THREADS} cores"
    )
    print(f"r.sun: {peer_s:.1f} s")
    print(
        f"ours: {our_s:.3f} s, ratio {peer_s / our_s:.0f}; start-up {run.start_up_s:.1f} s, "
        f"compiling {run.compile_s:.1f} s, {run.peak_mb:.0f} MB"
    )
    print(
        f"Shaded over unshaded beam on {len(gap):,} roofs: r.sun's mean is "
        f"{ratios(*theirs).mean():.3f}; ours differs by {np.abs(gap).mean():.4f} on average "
        f"({gap.mean():+.4f} with its sign), and by {np.abs(gap).max():.3f} at most"
    )
    assert np.abs(gap).mean() < 0.03


if __name__ == "__main__":
    if not shutil.which("grass"):
        sys.exit("GRASS is the peer here: install it, as with `apt install grass-core`.")
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
