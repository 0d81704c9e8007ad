import numpy as np
import pvlib
import pytest

from pvsupply.solar.shading import Receivers, Surface
from pvsupply.solar.sky import Sky, four_day_sky, normal_of, weather_sky
from skies import OnePoint, sky_at, year_of_hours


def on_one_plane(sky, heights, slope, azimuth, lowest_sun_deg=5):
    row, column = np.array(heights.shape)[:, None] // 2
    plane = Receivers(row, column, heights[row, column], normal_of([slope], [azimuth]))
    return sky.shine_on(Surface(heights, 1), plane, lowest_sun_deg)[0][:, 0]


@pytest.mark.parametrize(("lon", "lat"), [(4.4, 52), (137, 35), (37, -1), (-70, -33), (25, 66)])
def test_an_open_plane_gets_what_pvlib_gives_it(lon, lat):
    hours = sky_at(year_of_hours(), lon, lat)
    sky = weather_sky(OnePoint(hours, lon, lat), 0, lat, 0.2, 1)
    beam = hours.beam.where(hours.zenith < 87, 0)
    light = beam / np.cos(np.radians(hours.zenith)), hours.ghi, hours.ghi - beam
    top = pvlib.irradiance.get_extra_radiation(hours.index)
    for slope, azimuth in [(0, 0), (20, 75), (35, 180), (35, 0), (45, 260), (60, 130), (60, 330)]:
        poa = pvlib.irradiance.get_total_irradiance(
            slope, azimuth, hours.zenith, hours.azimuth, *light, top, albedo=0.2, model="haydavies"
        ).poa_global
        months = poa.groupby(poa.index.month).sum() / 1000
        ours = on_one_plane(sky, np.zeros((3, 3)), slope, azimuth)
        assert ours.sum() == pytest.approx(months.sum(), rel=0.02)
        np.testing.assert_allclose(ours, months, atol=0.03 * months.mean())
        assert sky.unshaded(normal_of([slope], [azimuth])) == pytest.approx(ours.sum(), rel=2e-3)


@pytest.mark.parametrize("depth_m", [20, 60, 120])
def test_the_floor_of_a_round_pit_sees_its_share_of_the_sky(depth_m):
    overcast = Sky(np.empty((0, 3)), np.empty(0, int), np.ones(1), np.zeros(1))
    heights = depth_m * (np.hypot(*np.indices((141, 141)) - 70) >= 60)
    view = 60**2 / (60**2 + depth_m**2)
    # The sky is cut into rings of 9°, and a round rim hides each one whole or not at all.
    assert on_one_plane(overcast, heights, 0, 0)[0] == pytest.approx(view, abs=0.08)


def test_a_long_wall_hides_its_share_of_the_sky():
    overcast = Sky(np.empty((0, 3)), np.empty(0, int), np.ones(1), np.zeros(1))
    for height_m in (5, 10, 20, 60):
        heights = np.zeros((41, 801))
        heights[:11] = height_m
        view = (1 + 10 / np.hypot(10, height_m)) / 2
        assert on_one_plane(overcast, heights, 0, 0, 1)[0] == pytest.approx(view, abs=0.012)


def test_a_wall_takes_the_beam_only_on_the_suns_side():
    sky = weather_sky(OnePoint(sky_at(year_of_hours(), 0, 52), 0, 52), 0, 52, 0, 1)
    heights = np.zeros((41, 801))
    heights[:11] = 10
    north, south, open_ = (
        on_one_plane(sky, h, 0, 0)[11] for h in (heights, heights[::-1], 0 * heights)
    )
    seen = sky.diffuse[11] * (1 + 0.5**0.5) / 2
    assert south == pytest.approx(seen, rel=0.02)
    assert north == pytest.approx(open_ - sky.diffuse[11] + seen, rel=0.02)


def test_the_four_days_at_the_pole_by_hand():
    # Only the summer solstice is lit: a quarter of the year, with the sun at 23.44° all day.
    up = np.sin(np.radians(23.44))
    normal_kwh = 1.367 * 0.5 ** (1 / up) * 24 * 365 / 4
    level = four_day_sky(90).unshaded(normal_of([0], [0]))
    assert level == pytest.approx(normal_kwh * (up + 0.5 * 0.3 / 0.7))
