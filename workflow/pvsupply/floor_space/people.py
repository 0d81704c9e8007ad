"""People by cell."""

import numpy as np
import pandas as pd

from pvsupply.geo.grid import Box, Grid
from pvsupply.geo.lattice import Field, Lattice
from pvsupply.geo.partition import INLAND, Partition, partition
from pvsupply.geo.zoning import Zoning


def people_in_block(
    box: Box, people_per_m2: Field, on_land_only: bool, grid: Grid, zoning: Zoning
) -> pd.DataFrame:
    """`population` and `land_m2` of each cell and zone. They add to those of other blocks."""
    lattice = Lattice.of(box)
    parts = partition(lattice, grid, *zoning.assign(lattice), np.zeros(lattice.shape, bool))
    people = Partition.by_part(parts.labels.integrate(people_per_m2)[0]).sum(axis=2)
    return pd.DataFrame(
        {
            "cell_id": parts.cell_id,
            "zone_index": parts.zone_index,
            "population": people[:, INLAND] if on_land_only else people.sum(axis=1),
            "land_m2": Partition.by_part(parts.labels.area_m2())[:, INLAND].sum(axis=1),
        }
    )
