"""Write the made-up town as a mapping agency would: LAZ tiles and a GeoPackage of footprints."""

from pathlib import Path

import laspy
import numpy as np
import pyogrio.raw
import shapely
from pyproj import CRS
from scipy import ndimage

from pvsupply.demo.country import PIXELS_PER_DEG, Country
from pvsupply.demo.island import CENTRE_LON, pixel_centres
from pvsupply.demo.paths import NOTICE, demo_file
from pvsupply.demo.publish import write_raster
from pvsupply.demo.town import SURVEY_M, TOWN_M, draw_town, scan
from pvsupply.geo.frame import LON_LAT, transformer

_CRS, _HEIGHTS = "EPSG:32726", "3855"  # UTM 26 S, and the EGM2008 geoid


def publish_town(country: Country, rng: np.random.Generator, folder: Path) -> None:
    """The town stands where the island is most built up."""
    most = np.argmax(ndimage.uniform_filter(country.built_up_percent.astype(float), 9))
    centre = [degrees.flat[most] for degrees in pixel_centres(PIXELS_PER_DEG)]
    corner = np.round(transformer(LON_LAT, _CRS).transform(centre[0], centre[1]), -1) - TOWN_M / 2
    houses, trees = draw_town(rng)
    outlines = shapely.transform([house.outline for house in houses], lambda xy: xy + corner)
    path = folder / demo_file("inputs.building_footprints.path")
    write_footprints(
        path, outlines, _CRS, roof=np.array([str(house.roof) for house in houses], object)
    )

    points = scan(houses, trees, SURVEY_M, 10, rng)
    is_west = points[:, 0] < SURVEY_M / 2
    points[:, :2] += corner
    for name, tile in (("west", points[is_west]), ("east", points[~is_west])):
        write_las(
            folder / demo_file("inputs.lidar.path") / f"{name}.laz", tile, f"{_CRS}+{_HEIGHTS}"
        )

    lon, _ = pixel_centres(120)
    dni = (4.6 + 1.5 * (lon - CENTRE_LON)).astype("float32")
    write_raster(folder / demo_file("inputs.dni.path"), dni, 120, np.nan)


def write_footprints(path: Path, outlines: np.ndarray, crs: str, **columns: np.ndarray) -> None:
    options = {"crs": crs, "geometry_type": "Unknown", "layer_metadata": {"synthetic": NOTICE}}
    pyogrio.raw.write(path, shapely.to_wkb(outlines), [*columns.values()], [*columns], **options)


def write_las(path: Path, points: np.ndarray, crs: str | None, version: str = "1.4") -> None:
    """`points` has rows of x, y, z and class."""
    header = laspy.LasHeader(version=version, point_format=6 if version == "1.4" else 1)
    header.scales, header.offsets = np.full(3, 0.001), points[:, :3].min(axis=0).round()
    header.system_identifier = "Synthetic data"
    if crs:
        header.add_crs(CRS(crs))
    cloud = laspy.LasData(header)
    cloud.x, cloud.y, cloud.z = points[:, :3].T
    cloud.classification = points[:, 3].astype(np.uint8)
    path.parent.mkdir(parents=True, exist_ok=True)
    cloud.write(path)
