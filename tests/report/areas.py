"""Series of areas on paper: 4 lines of 3 stations on the equator, with eggs on the first lines."""

from functools import cache

import numpy as np
import pandas as pd

import depm_geo as dg
from depm_geo.errors import collect_warnings

CELL_KM2 = 0.2 * 111.3195 * 0.1 * 110.5743
LINE, STATION = np.divmod(np.arange(12), 3)
ODD = ("=Año 1", "<b>Bø$x^$", "C", "Dø")


def tows(names=(2001, 2002, 2003), west=-140.0):
    """With 3, 6 and 9 cells of eggs. The last towed 5 cells, all with eggs; any fourth, 2."""
    lon = (west + 0.2 * LINE + 180) % 360 - 180
    grid = pd.DataFrame({"lon": lon, "lat": 0.1 * STATION, "volume_m3": 10.0, "depth_m": 50.0})
    towed = (12, 12, 5, 2)
    return pd.concat(
        grid.assign(cruise=name, eggs=4 * (at >= LINE)).head(towed[at])
        for at, name in enumerate(names)
    )


@cache
def paper_areas(names=(2001, 2002, 2003), west=-140.0):
    with collect_warnings():
        return dg.area_series(tows(names, west), by="cruise", land=None)
