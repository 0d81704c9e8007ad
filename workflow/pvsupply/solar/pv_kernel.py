"""From an hour's weather to PV output, in one compiled pass (Chen et al. 2019, Eq. 4.5 to 4.14).

The loop over sites has no branches and no trigonometry, so it compiles to vector instructions. The
sun's direction comes from sines and cosines of the hour and of the site, by the angle-sum rule.
"""

import numpy as np
from numba import float32 as f32
from numba import njit

from pvsupply.solar.plant import Plant, Rows
from pvsupply.solar.sun import Sun

# What `simulate_sites` sums for each site. Energies are in kWh per kW; irradiation in kWh/m².
SUMS = ("ghi", "poa", "energy", "without_heat", "without_shade", "without_clipping")

SUBSTRINGS = 12  # four modules in landscape, with three bypass diodes each
_BLOCK = 256  # sites whose working rows stay in the first-level cache
_N_SITE_TERMS = 9
_SUM, _OUTPUT = _N_SITE_TERMS, _N_SITE_TERMS + len(SUMS)  # rows of the working block

_ZERO, _ONE, _HALF = np.float32(0), np.float32(1), np.float32(0.5)
_LOWEST_SUN = np.float32(np.cos(np.radians(87)))  # below it, all light is taken as diffuse
_FAST = {"contract", "arcp", "reassoc", "nnan", "ninf", "nsz", "afn"}


def site_terms(
    lon_deg: np.ndarray, lat_deg: np.ndarray, rows: Rows, scale: np.ndarray
) -> np.ndarray:
    lon, lat, tilt, azimuth = np.radians([lon_deg, lat_deg, rows.tilt_deg, rows.azimuth_deg])
    normal = np.sin(tilt) * np.sin(azimuth), np.sin(tilt) * np.cos(azimuth), np.cos(tilt)
    place = np.sin(lon), np.cos(lon), np.sin(lat), np.cos(lat)
    return np.array([*place, *normal, 1 / rows.packing_factor, scale / 1000], dtype=np.float32)


def hour_terms(sun: Sun, hours_per_year: np.ndarray) -> np.ndarray:
    declination, hour_angle, w_per_m2 = sun
    turning = np.cos(declination) * np.array([np.sin(hour_angle), np.cos(hour_angle)])
    terms = [np.sin(declination), *turning, w_per_m2 / 1000, hours_per_year]
    return np.column_stack(terms).astype(np.float32)


def plant_terms(plant: Plant, has_beam: bool) -> np.ndarray:
    terms = [
        plant.beam == "source" and has_beam,
        plant.tracking == "single_axis",
        plant.backtracking,
        np.cos(np.radians(plant.max_rotation_deg)),
        plant.sky == "hay_davies",
        plant.shading != "none",
        plant.shading == "whole",
        plant.albedo,
        (plant.noct_c - 20) / 0.8,
        plant.loss_per_c,
        plant.system_efficiency,
        1 / plant.dc_ac_ratio if plant.dc_ac_ratio else 1e9,
    ]
    return np.array(terms, dtype=np.float32)


@njit(inline="always")
def _erbs_diffuse_share(clearness: np.float32) -> np.float32:
    """Erbs, Klein and Duffie 1982, doi 10.1016/0038-092X(82)90302-4."""
    k = clearness
    middle = f32(0.9511) + k * (
        f32(-0.1604) + k * (f32(4.388) + k * (f32(-16.638) + k * f32(12.336)))
    )
    share = _ONE - f32(0.09) * k if k <= f32(0.22) else middle
    return f32(0.165) if k > f32(0.8) else share


@njit(inline="always")
def _from_sun(
    ghi: np.float32,
    given_beam: np.float32,
    top: np.float32,
    up: np.float32,
    own_beam: bool,
    circumsolar: np.float32,
) -> np.float32:
    """The part of the light on level ground that comes from the sun's direction."""
    erbs = ghi * (_ONE - _erbs_diffuse_share(ghi / (top * max(up, f32(0.065)))))
    beam = min(max(given_beam, _ZERO), ghi) if own_beam else erbs
    beam = min(beam, top * up) if up > _LOWEST_SUN else _ZERO
    per_up = _ONE / max(up, f32(1e-4))
    return beam + circumsolar * (ghi - beam) * beam * per_up / top  # Hay and Davies 1980


@njit(cache=True)
def split_hours(hours: np.ndarray, own_beam: bool) -> np.ndarray:
    """Return the light on level ground from around the sun, and from the rest of the sky.

    `hours` has rows of global, beam and extraterrestrial irradiance, and the sun's up part.
    """
    parts = np.empty((2, len(hours)), dtype=np.float32)
    for i in range(len(hours)):
        parts[0, i] = _from_sun(hours[i, 0], hours[i, 1], hours[i, 2], hours[i, 3], own_beam, _ONE)
        parts[1, i] = hours[i, 0] - parts[0, i]
    return parts


@njit(inline="always")
def _tracker_normal(
    east: np.float32, up: np.float32, pitch: np.float32, backtracks: bool, cos_limit: np.float32
) -> tuple[np.float32, np.float32]:
    """The east and up parts of a tracker's normal: at the sun, or turned back out of shade."""
    length = np.sqrt(east * east + up * up) + f32(1e-9)
    sine, cosine = abs(east) / length, up / length
    cos_back = min(cosine * pitch, _ONE) if backtracks else _ONE
    sin_back = np.sqrt(max(_ONE - cos_back * cos_back, _ZERO))
    cosine = min(max(cosine * cos_back + sine * sin_back, cos_limit), _ONE) if up > _ZERO else _ONE
    sine = np.sqrt(max(_ONE - cosine * cosine, _ZERO))
    return (sine if east > _ZERO else -sine), cosine


@njit(cache=True, nogil=True, fastmath=_FAST, error_model="numpy")
def simulate_sites(
    weather: tuple[np.ndarray, np.ndarray, np.ndarray],
    hours: np.ndarray,
    sites: np.ndarray,
    plant: np.ndarray,
    hourly: np.ndarray,
) -> np.ndarray:
    """Return `SUMS` as [sum, site], and fill `hourly`, which holds zeros, unless it has no rows.

    `weather` is global and beam irradiance and air temperature, each as [hour, site].
    """
    own_beam, tracks, backtracks = plant[0] > 0, plant[1] > 0, plant[2] > 0
    cos_limit, circumsolar, shades, shades_diffuse = plant[3], plant[4], plant[5], plant[6]
    albedo, heating_c, loss_per_c, efficiency, most = (
        plant[7],
        plant[8],
        plant[9],
        plant[10],
        plant[11],
    )
    # One buffer with fixed offsets, so that the compiler can see that its rows do not overlap.
    work = np.empty((_OUTPUT + 1) * _BLOCK, dtype=np.float32)
    table = work.reshape(_OUTPUT + 1, _BLOCK)

    sums = np.empty((_OUTPUT - _SUM, sites.shape[1]), dtype=np.float32)
    for start in range(0, sites.shape[1], _BLOCK):
        count = min(_BLOCK, sites.shape[1] - start)
        work[:] = 0
        for term in range(_N_SITE_TERMS):
            for i in range(count):
                table[term, i] = sites[term, start + i]
        for hour in range(len(hours)):
            ghis = weather[0][hour, start : start + count]
            beams = weather[1][hour, start : start + count]
            temps = weather[2][hour, start : start + count]
            n_lit = 0
            for i in range(count):
                n_lit += ghis[i] > _ZERO
            if n_lit == 0:
                continue
            sin_declination, sin_turn, cos_turn, top, weight = hours[hour]

            for i in range(count):
                sin_lon, cos_lon = work[i], work[_BLOCK + i]
                sin_lat, cos_lat = work[2 * _BLOCK + i], work[3 * _BLOCK + i]
                pitch, to_kw = work[7 * _BLOCK + i], work[8 * _BLOCK + i]
                meridian = cos_turn * cos_lon - sin_turn * sin_lon
                east = -(sin_turn * cos_lon + cos_turn * sin_lon)
                north = cos_lat * sin_declination - sin_lat * meridian
                up = sin_lat * sin_declination + cos_lat * meridian

                normal_east, normal_up = work[4 * _BLOCK + i], work[6 * _BLOCK + i]
                if tracks:
                    normal_east, normal_up = _tracker_normal(east, up, pitch, backtracks, cos_limit)
                facing = max(
                    east * normal_east + north * work[5 * _BLOCK + i] + up * normal_up, _ZERO
                )

                ghi = max(ghis[i], _ZERO) * to_kw
                from_sun = _from_sun(ghi, beams[i] * to_kw, top, up, own_beam, circumsolar)
                direct = from_sun * facing * (_ONE / max(up, f32(1e-4)))
                sky = (ghi - from_sun) * (_ONE + normal_up) * _HALF
                scattered = sky + ghi * albedo * (_ONE - normal_up) * _HALF
                poa = direct + scattered

                shaded = _ONE - pitch * up / max(facing, f32(1e-9)) if up > _ZERO else _ZERO
                # The allowance keeps a backtracking row's rounding error from costing a substring.
                bypassed = np.ceil(max(f32(SUBSTRINGS) * shaded - f32(0.01), _ZERO))
                lit = poa - shades * bypassed / f32(SUBSTRINGS) * (
                    direct + shades_diffuse * scattered
                )
                warm = efficiency * (_ONE - loss_per_c * (temps[i] + heating_c * poa - f32(25)))
                output = min(lit * warm, most)

                work[_OUTPUT * _BLOCK + i] = output
                work[_SUM * _BLOCK + i] += weight * ghi
                work[(_SUM + 1) * _BLOCK + i] += weight * poa
                work[(_SUM + 2) * _BLOCK + i] += weight * output
                work[(_SUM + 3) * _BLOCK + i] += weight * min(lit * efficiency, most)
                work[(_SUM + 4) * _BLOCK + i] += weight * min(poa * warm, most)
                work[(_SUM + 5) * _BLOCK + i] += weight * lit * warm
            if len(hourly):
                for i in range(count):
                    hourly[hour, start + i] = max(table[_OUTPUT, i], _ZERO)
        for term in range(len(sums)):
            for i in range(count):
                sums[term, start + i] = table[_SUM + term, i]
    return sums
