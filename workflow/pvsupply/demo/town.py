"""A made-up town: houses with flat, gabled and hipped roofs, trees and a tower, as a laser sees it.

Positions are metres east and north of the town's south-west corner.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import shapely

SURVEY_M, TOWN_M = 208.0, 780.0  # the sides of what has LiDAR, and of what has footprints
UNCLASSIFIED, GROUND, TREE, BUILDING, WIRE = 1, 2, 5, 6, 14
_PLOT_M = 26.0


def ground_m(x: np.ndarray | float, y: np.ndarray | float) -> np.ndarray:
    return 40 + 0.03 * np.asarray(x) + 1.5 * np.sin(np.asarray(y) / 45)


@dataclass(frozen=True)
class House:
    x: float
    y: float
    length_m: float
    width_m: float
    eaves_m: float
    roof: Literal["flat", "gabled", "hipped"]
    slope_deg: float = 0
    ridge_deg: float = 0  # clockwise from the grid's north

    @property
    def _axes(self) -> np.ndarray:
        sine, cosine = np.sin(np.radians(self.ridge_deg)), np.cos(np.radians(self.ridge_deg))
        return np.array([[sine, cosine], [cosine, -sine]])

    @property
    def outline(self) -> shapely.Polygon:
        corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * [self.length_m, self.width_m] / 2
        return shapely.Polygon(corners @ self._axes + [self.x, self.y])

    def height_m(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The roof's height, or NaN beside it."""
        along, across = np.abs(np.tensordot(self._axes, [x - self.x, y - self.y], 1))
        from_ends, from_sides = self.length_m / 2 - along, self.width_m / 2 - across
        run_m = np.minimum(from_ends, from_sides) if self.roof == "hipped" else from_sides
        rise_m = run_m * np.tan(np.radians(self.slope_deg)) * (self.roof != "flat")
        height_m = ground_m(self.x, self.y) + self.eaves_m + rise_m
        return np.where(np.minimum(from_ends, from_sides) >= 0, height_m, np.nan)


def draw_town(rng: np.random.Generator) -> tuple[list[House], np.ndarray]:
    """Return the houses, and the surveyed trees as rows of x, y, crown radius and height."""
    houses, trees = [], []
    plots = np.arange(_PLOT_M / 2, TOWN_M, _PLOT_M)
    for x, y in np.reshape(np.meshgrid(plots, plots), (2, -1)).T.tolist():
        if rng.random() < 0.12 + np.hypot(x, y).clip(300, 1000) / 1000 - 0.3:
            trees.append([x, y, rng.uniform(5, 9), rng.uniform(12, 20)])
            continue
        length, width, eaves = rng.uniform([11, 8, 3], [18, 12, 8])
        roof = rng.choice(["flat", "gabled", "hipped"], p=[0.25, 0.45, 0.3])
        houses.append(House(x, y, length, width, eaves, roof, *rng.uniform([20, 0], [45, 180])))
        if rng.random() < 0.3:
            trees.append([x + 12, y + 12, rng.uniform(3, 5), rng.uniform(7, 14)])
        elif rng.random() < 0.2:
            houses.append(House(x + 11, y + 11, 3, 2.5, 2.2, "flat"))  # a shed
    middle = int(np.argmin([np.hypot(h.x - SURVEY_M / 2, h.y - 0.7 * SURVEY_M) for h in houses]))
    houses[middle] = House(houses[middle].x, houses[middle].y, 16, 16, 45, "flat")
    return houses, np.array([tree for tree in trees if max(tree[:2]) < SURVEY_M])


def scan(
    houses: Sequence[House],
    trees: np.ndarray,
    side_m: float,
    points_per_m2: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Return rows of x, y, z and class, with 3 cm of noise, some birds and a wire."""
    x, y = rng.uniform(0, side_m, (2, round(points_per_m2 * side_m**2)))
    x.sort()
    z, classes = ground_m(x, y), np.full(len(x), GROUND)

    def raise_to(near: slice, height_m: np.ndarray, kind: int) -> None:
        classes[near][height_m > z[near]] = kind
        z[near] = np.fmax(z[near], height_m)

    for house in houses:
        near = slice(*np.searchsorted(x, house.outline.bounds[::2]))
        raise_to(near, house.height_m(x[near], y[near]), BUILDING)
    for tree_x, tree_y, radius_m, height_m in trees:
        near = slice(*np.searchsorted(x, [tree_x - radius_m, tree_x + radius_m]))
        way_out = np.hypot(x[near] - tree_x, y[near] - tree_y) / radius_m
        crown_m = height_m - radius_m * way_out**2 - rng.exponential(0.8, len(way_out))
        is_hit = (way_out < 1) & (rng.random(len(way_out)) < 0.8)
        raise_to(near, np.where(is_hit, ground_m(tree_x, tree_y) + crown_m, np.nan), TREE)
    birds = rng.choice(len(x), 20)
    z[birds], classes[birds] = z[birds] + rng.uniform(15, 120, 20), UNCLASSIFIED
    on_wire = np.abs(y - 0.3 * side_m - 0.2 * x) < 0.15
    z[on_wire], classes[on_wire] = ground_m(x, y)[on_wire] + 25, WIRE
    return np.column_stack([x, y, z + rng.normal(0, 0.03, len(x)), classes])
