import numpy as np
import pyarrow as pa
import shapely

from pvsupply.geo.outlines import Outlines


def test_any_wkb_comes_out_valid_with_the_area_that_shapely_gives_it():
    rng = np.random.default_rng(0)
    # Corners on a small lattice make every kind of touch, fold and crossing.
    shapes = [shapely.Polygon(rng.integers(0, 5, (rng.integers(3, 8), 2))) for _ in range(3000)]
    ring = shapely.box(0, 0, 9, 9) - shapely.box(1, 1, 3, 2)
    shapes += [
        ring,
        ring | shapely.box(20, 0, 21, 5),
        shapely.force_3d(ring),
        shapely.Point(1, 2).buffer(1, 40),
    ]
    shapes += [
        None,
        shapely.Polygon(),
        shapely.MultiPolygon(),
        shapely.LineString([(0, 0), (1, 1)]),
    ]
    wkb = [*shapely.to_wkb(shapes), shapely.to_wkb(ring, byte_order=0), ring.wkb[:-20], b"\x01"]
    expected = np.nan_to_num(shapely.area(shapely.make_valid([*shapes, ring, None, None])))

    outlines = Outlines.from_wkb(pa.array([b"", *wkb], pa.binary())[1:])
    np.testing.assert_allclose(np.nan_to_num(outlines.measure_deg()[:, 2]), expected, atol=1e-9)
    back = shapely.from_wkb(outlines.to_wkb().to_pylist())
    np.testing.assert_array_equal(shapely.is_valid(back), expected > 0)
    np.testing.assert_allclose(shapely.area(back[expected > 0]), expected[expected > 0])
    middles = shapely.bounds(back).reshape(-1, 2, 2).mean(axis=1)
    np.testing.assert_allclose(outlines.measure_deg()[:, :2], middles, atol=1e-9)
