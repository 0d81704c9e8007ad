import numpy as np
import pytest
from scipy import ndimage

from pvsupply.solar.shading import Receivers, Surface, irradiate, reach_m
from pvsupply.solar.sky import normal_of


def everywhere(heights, normal=(0, 0, 1)):
    row, column = np.indices(heights.shape).reshape(2, -1)
    return Receivers(row, column, heights.ravel(), np.repeat(np.c_[list(normal)], len(row), 1))


def is_lit(heights, elevation_deg, azimuth_deg, pixel_m=1.0, **options):
    light = normal_of(90 - elevation_deg, azimuth_deg)[None]
    surface = Surface(heights.astype("f4"), pixel_m, **options)
    lit = irradiate(surface, everywhere(heights), light, np.zeros(1, int), 1)[0, 0]
    return lit.reshape(heights.shape) > 0


def traced(heights, elevation_deg, azimuth_deg):
    """March a ray from each pixel to the sun, over the bilinear surface, in small steps."""
    row, column = np.indices(heights.shape)
    east, north = np.sin(np.radians(azimuth_deg)), np.cos(np.radians(azimuth_deg))
    lit = np.ones(heights.shape, bool)
    for distance in np.arange(1, 1.5 * len(heights), 0.2):
        at = [row - distance * north, column + distance * east]
        below = ndimage.map_coordinates(heights, at, order=1, cval=-1e9)
        lit &= below <= heights + distance * np.tan(np.radians(elevation_deg))
    return lit


def hills(rng, size=60):
    smooth = ndimage.gaussian_filter(rng.normal(size=(size, size)), 4)
    return 4 * smooth / smooth.std()


def blocks(rng, size=60):
    return np.kron(rng.choice([0, 0, 5, 9, 14.0], (size // 10, size // 10)), np.ones((10, 10)))


@pytest.mark.parametrize(("draw", "most_wrong"), [(hills, 0.01), (blocks, 0.03)])
def test_the_sweep_agrees_with_ray_tracing(draw, most_wrong):
    rng, wrong, shaded = np.random.default_rng(1), [], []
    for azimuth in np.arange(0, 360, 22.5) + rng.uniform(0, 20, 16):
        heights, elevation = draw(rng), rng.uniform(8, 45)
        truth = traced(heights, elevation, azimuth)
        wrong.append((is_lit(heights, elevation, azimuth) != truth).mean())
        shaded.append(1 - truth.mean())
    assert np.mean(shaded) > 0.2
    assert np.mean(wrong) < most_wrong
    assert max(wrong) < 2.5 * most_wrong


@pytest.mark.parametrize("quarter_turns", range(4))
@pytest.mark.parametrize(("elevation", "off_square"), [(20, 0), (33, 25), (50, -40), (12, 44)])
def test_a_wall_casts_its_exact_shadow(quarter_turns, elevation, off_square):
    heights = np.zeros((140, 400))
    heights[5] = 10
    turned = np.rot90(heights, -quarter_turns)
    lit = np.rot90(is_lit(turned, elevation, 90 * quarter_turns + off_square, 0.5), quarter_turns)
    length_m = 10 / np.tan(np.radians(elevation)) * np.cos(np.radians(off_square))
    behind_m = 0.5 * (np.arange(140) - 5)
    np.testing.assert_array_equal(lit[:, 200], (behind_m <= 0) | (behind_m >= length_m))


def test_shadows_fall_by_true_north():
    heights = blocks(np.random.default_rng(2))
    turned = is_lit(heights, 20, 170, true_north_deg=30)
    np.testing.assert_array_equal(turned, is_lit(heights, 20, 200))


def test_a_plane_does_not_shade_itself():
    rng = np.random.default_rng(3)
    light = normal_of(rng.uniform(0, 85, 100), rng.uniform(0, 360, 100)).T
    for slope, azimuth in rng.uniform([10, 0], [70, 360], (8, 2)):
        east, north, up = normal_of(slope, azimuth)
        row, column = np.indices((30, 30))
        heights = ((row * north - column * east) / up).astype("f4")
        receivers = everywhere(heights, (east, north, up))
        lit, unshaded = irradiate(Surface(heights, 1), receivers, light, np.zeros(100, int), 1)
        np.testing.assert_allclose(unshaded, np.maximum(light @ [east, north, up], 0).sum(), 1e-5)
        np.testing.assert_array_equal(lit, unshaded)


def test_a_window_with_a_halo_and_any_threads_give_the_whole_frames_result():
    rng = np.random.default_rng(4)
    heights = (blocks(rng, 240) + hills(rng, 240) / 4).astype("f4")
    light = normal_of(rng.uniform(0, 89, 90), rng.uniform(0, 360, 90)).T
    layer, receivers = rng.integers(0, 3, 90), everywhere(heights)
    whole = irradiate(Surface(heights, 1), receivers, light, layer, 15)

    chosen = (abs(receivers.row - 131) < 12) & (abs(receivers.column - 104) < 9)
    halo = int(reach_m(np.ptp(heights), 15)) + 14
    top, left = 131 - halo, 104 - halo
    assert min(top, left) > 0
    window = Surface(heights[top : 131 + halo, left : 104 + halo], 1, top, left)
    some = Receivers(*(values[..., chosen] for values in receivers))
    np.testing.assert_array_equal(irradiate(window, some, light, layer, 15, 2), whole[..., chosen])


def test_voids_cast_no_shade_on_land_below_the_sea():
    heights = np.full((20, 20), -400.0)
    heights[8:12] = np.nan
    known = Receivers(
        np.array([5, 13]), np.array([9, 9]), np.full(2, -400.0), normal_of(*np.zeros((2, 2)))
    )
    light = normal_of(np.full(8, 80), np.arange(0, 360, 45) + 7).T
    lit, unshaded = irradiate(Surface(heights, 1), known, light, np.zeros(8, int), 5)
    np.testing.assert_array_equal(lit, unshaded)
