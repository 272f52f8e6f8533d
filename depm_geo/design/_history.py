"""Where past surveys found eggs, as a guide to the next."""

from functools import cached_property
from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import shapely

from depm_geo._constants import KM_PER_NM
from depm_geo._projection import polygons_only, repaired
from depm_geo._types import Flags, Floats
from depm_geo.design._open_edges import land_around
from depm_geo.errors import DepmError
from depm_geo.spatial._area_history import cells_of, check_area_series
from depm_geo.spatial._boundary import footprint_of, grid_of, project_sites
from depm_geo.spatial._edges import find_edges
from depm_geo.spatial._land import Land

if TYPE_CHECKING:
    import xarray as xr

_SEAM_KM = 0.02  # stored cells are rounded, and so do not quite meet
_ROUGHNESS = 0.03  # of a cell's width: how far the region may stray from the cells


def past_eggs(history: "xr.Dataset", *, land: Land = "auto") -> gpd.GeoDataFrame:
    """Where past surveys found eggs, and how often eggs reached their seaward edge.

    Only cells that a survey towed count, and never those that were filled in. If only some of a
    survey's tows in a cell held eggs, it counts as that share of a survey with eggs.

    Parameters
    ----------
    history
        The result of `area_series`.
    land
        The coast, which closes an edge, as for `open_edges`.

    Returns
    -------
    geopandas.GeoDataFrame
        A row for each cell: the ``surveys`` that towed it, and the ``share_with_eggs`` of those.
        ``share_open`` is the same where there is sea beside the cell that the history does not
        hold, and NaN elsewhere. Some of the surveys may have towed farther than the common cells.

    See Also
    --------
    design_survey : Plan on a map of these.
    simulation.evaluate_designs : Judge a design on the same surveys.

    Examples
    --------
    >>> import pandas as pd
    >>> import depm_geo as dg
    >>> tows = pd.DataFrame({"lon": [0, 0.1, 0.2] * 3, "lat": [0] * 3 + [0.2] * 3 + [0.4] * 3})
    >>> years = [tows.assign(year=2020 + n, eggs=[5] * n + [0] * (9 - n)) for n in range(1, 6)]
    >>> cells = past_eggs(dg.area_series(pd.concat(years), by="year"))
    >>> cells.share_open.nlargest(4).tolist()
    [1.0, 0.8, 0.6, 0.4]
    """
    return History(history, land).table


class History:
    """A series of areas, read for planning. Its arrays are surveys × cells."""

    def __init__(self, areas: "xr.Dataset", land: Land) -> None:
        self.areas = check_area_series(areas)
        if not self.areas.sizes["survey"] or "cell" not in self.areas.dims:
            raise DepmError("This history has no surveys, or only one cell. Choose more of it.")
        self.cells, self.land = cells_of(self.areas), land
        self.shapes = repaired(self.cells.geometry.to_numpy())
        self.simulated = bool(self.areas.attrs.get("simulated"))
        self.chance: Floats = self.values("chance")
        self.towed: Flags = self.values("towed") > 0
        self.seen: Floats = np.where(self.towed, self.chance, 0.0)
        lon, lat = (self.cells[name].to_numpy() for name in ("lon", "lat"))
        self.projection, self._sites, self._site = project_sites(lon, lat)
        self._grid = grid_of(self._sites)

    def values(self, name: str) -> Floats:
        """A variable of the series."""
        return self.areas[name].transpose("survey", "cell").to_numpy().astype(float)

    @cached_property
    def table(self) -> gpd.GeoDataFrame:
        """What `past_eggs` returns."""
        surveys = self.towed.sum(axis=0)
        share = self.seen.sum(axis=0) / np.where(surveys, surveys, np.nan)
        outline = footprint_of(self._sites)
        edges = find_edges(self._sites[self._site], self._grid, outline, self._coast)
        share_open = np.where(edges.is_open.any(axis=1), share, np.nan)
        table = self.cells.assign(surveys=surveys, share_with_eggs=share, share_open=share_open)
        return table.assign(simulated=True) if self.simulated else table

    @cached_property
    def region(self) -> shapely.Geometry:
        """The cells' water, with few enough corners to reshape by hand."""
        rough = _ROUGHNESS * self.cells["area_km2"].median() ** 0.5
        # Out over the shore, so that smoothing the outline loses no water along the coast.
        shore = polygons_only(self._water.buffer(6 * rough, quad_segs=2) & self._coast)
        whole = (self._water | shore).buffer(rough, join_style="mitre")
        plain = whole.buffer(-rough, join_style="mitre").simplify(rough)
        degrees = rough / (60 * KM_PER_NM)
        return shapely.set_precision(self.projection.unproject(plain).simplify(degrees / 3), 1e-4)

    @property
    def grid(self) -> dict[str, float]:
        """The bearing and spacings of the cells, as keywords of `transects`."""
        grid = self._grid
        angle = np.degrees(np.angle(np.exp(2j * grid.angle).sum())) / 2
        return {
            "bearing_deg": float(round(90 - angle) % 180),
            "transect_spacing_nm": float(f"{np.median(grid.across_km) / KM_PER_NM:.2g}"),
            "station_spacing_nm": float(f"{np.median(grid.along_km) / KM_PER_NM:.2g}"),
        }

    def seaward_sides(self, rows: Flags) -> list[shapely.Geometry]:
        """For some cells, the part of each outline that has neither land nor a cell beyond it."""
        near = self._coast & self._water.envelope.buffer(1)
        rim = self._water.boundary - near.buffer(10 * _SEAM_KM, quad_segs=1)
        cells = shapely.buffer(self.projection.project(self.shapes[rows]), 3 * _SEAM_KM)
        return list(self.projection.unproject(shapely.intersection(cells, rim)))

    @cached_property
    def _coast(self) -> shapely.Geometry:
        corners = np.reshape(self._water.bounds, (2, 2))
        return land_around(self.projection, corners, self._grid, self.land)

    @cached_property
    def _water(self) -> shapely.Geometry:
        cells = self.projection.project(self.shapes)
        return shapely.union_all(shapely.buffer(cells, _SEAM_KM, join_style="mitre"))
