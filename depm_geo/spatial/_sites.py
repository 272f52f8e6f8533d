"""Cells gathered by position, since repeat tows share one cell."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np

from depm_geo._messages import in_python
from depm_geo._projection import Projection
from depm_geo._survey import LONLAT, name_some, numbers, station_names
from depm_geo._types import Flags, Floats, Indices, Shapes
from depm_geo.errors import DepmError

SAME_POSITION_DECIMALS = 5  # about a metre
MAKE_CELLS = in_python("Make the cells with tessellate(survey).", "Make the cells again.")


@dataclass(frozen=True, eq=False)
class Sites:
    """The positions whose cells hold water, in an order that owes nothing to the table's."""

    projection: Projection
    xy: Floats
    area_km2: Floats
    presence: Floats  # The share of the cell that counts as positive: 0 or 1 but for repeat tows.
    polygons: Shapes  # In lon/lat.

    @property
    def share(self) -> float:
        """The share of the surveyed water that is positive."""
        return float((self.area_km2 * self.presence).sum() / self.area_km2.sum())


def cell_values(cells: gpd.GeoDataFrame) -> tuple[Floats, Flags]:
    """Each cell's area, and whether it is positive. Cells can be edited, so check them."""
    needed = ("area_km2", "positive", "lon", "lat")
    if not isinstance(cells, gpd.GeoDataFrame) or any(name not in cells for name in needed):
        raise DepmError(
            f"Cells are a GeoDataFrame with the columns {', '.join(needed)}.",
            MAKE_CELLS,
        )
    area = numbers(cells, "area_km2")
    for bad, problem in (
        (~(area >= 0), "area_km2 is blank or negative"),
        (~cells["positive"].isin([True, False]).to_numpy(), "positive is neither True nor False"),
        (np.isnan(numbers(cells, "lon") + numbers(cells, "lat")), "lon or lat is blank"),
    ):
        if bad.any():
            raise DepmError(
                f"{problem} for the cell of station {name_some(station_names(cells)[bad])}.",
                MAKE_CELLS,
            )
    return area, cells["positive"].to_numpy(dtype=bool)


def group_positions(lon: Floats, lat: Floats) -> tuple[Indices, Indices]:
    """A row for each distinct position, sorted by position, and each row's place among those."""
    key = np.round(lon % 360, SAME_POSITION_DECIMALS) + 1j * np.round(lat, SAME_POSITION_DECIMALS)
    order = np.lexsort((lat, lon))
    _, first = np.unique(key[order], return_index=True)
    return order[first], np.unique(key, return_inverse=True)[1]


def cell_sites(cells: gpd.GeoDataFrame) -> Sites:
    """The sites of a table of cells, which must hold some water."""
    area, positive = cell_values(cells)
    if not (wet := area > 0).any():
        raise DepmError("The cells hold no water. Check the boundary and the land.")
    lon, lat, area = numbers(cells, "lon")[wet], numbers(cells, "lat")[wet], area[wet]
    first, site = group_positions(lon, lat)
    total = np.bincount(site, area).astype(float)
    projection = Projection.around(lon[first], lat[first])
    return Sites(
        projection,
        projection.forward(lon[first], lat[first]),
        total,
        np.bincount(site, area * positive[wet]) / total,
        lonlat_polygons(cells)[wet][first],
    )


def lonlat_polygons(cells: gpd.GeoDataFrame) -> Shapes:
    """The cells' polygons in lon/lat, even if the table has since been projected."""
    projected = cells.crs is not None and not cells.crs.is_geographic
    return (cells.geometry.to_crs(LONLAT) if projected else cells.geometry).to_numpy()
