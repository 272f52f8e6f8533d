"""What a survey would have found with fewer transects, or fewer stations on each."""

from collections.abc import Sequence
from typing import Literal

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree, shortest_path

from depm_geo._arguments import check_choice, check_count
from depm_geo._messages import give
from depm_geo._progress import progress_bar
from depm_geo._survey import counted, is_simulated, positions
from depm_geo._types import Floats, Indices
from depm_geo.errors import AssumptionWarning, DepmError, collect_warnings, warn
from depm_geo.spatial._area_error import area_estimate
from depm_geo.spatial._boundary import LEAST_SITES, Boundary, grid_of, project_sites
from depm_geo.spatial._land import Land
from depm_geo.spatial._spacing import Grid, in_frame
from depm_geo.spatial._tessellation import cell_table, counted_tows, planar_cells
from depm_geo.spatial._voronoi import groups_of, triangulate


def thinned_area(
    survey: gpd.GeoDataFrame,
    *,
    by: Literal["transect", "station"] = "transect",
    every: int | Sequence[int] = (2, 3, 4),
    boundary: Boundary = None,
    land: Land = "auto",
    buffer_km: float | None = None,
    stages: Sequence[int] | None = None,
) -> pd.DataFrame:
    """The spawning area that every second, third or fourth transect or station would have given.

    The boundary stays that of the whole survey, so the stations kept share out the same water.

    Parameters
    ----------
    survey
        The tows. Unless each has a ``transect``, transects are traced from the positions.
    by
        ``"transect"`` drops whole transects; ``"station"`` drops stations along each.
    every
        Keep one in this many. Each possible starting point is tried.
    boundary, land, buffer_km, stages
        As for `tessellate`.

    Returns
    -------
    pandas.DataFrame
        The whole survey, then a row for each thinning: ``by``, ``every``, ``start``, the
        ``stations`` kept, ``area_km2``, its ``change`` from the whole survey's as a fraction,
        and the ``cv`` that the thinned survey would have reported.

    See Also
    --------
    expected_area_error : The error to expect of a design that has not been sailed.
    """
    check_choice("by", by, ("transect", "station"))
    asked = np.atleast_1d(np.asarray(every, dtype=object))
    steps = sorted({1, *(check_count("every", step, least=2) for step in asked)})
    tows, eggs = counted_tows(survey, stages)
    lon, lat = positions(tows)
    whole = planar_cells(lon, lat, boundary=boundary, land=land, buffer_km=buffer_km)
    _, distinct, position = project_sites(lon, lat)
    # Repeat tows are kept or dropped together.
    grid = grid_of(distinct)
    xy, site = grid.xy, grid.site[position]
    transect = _transects(tows, grid, site)
    rank = _transect_ranks(xy, transect) if by == "transect" else _station_ranks(xy, transect)
    for step in steps:
        if step > rank.max() + 1 or np.bincount(rank % step).min() < LEAST_SITES:
            raise DepmError(
                f"Keeping one {by} in {step} would leave fewer than {LEAST_SITES} stations: there "
                f"is a run of only {counted(int(rank.max()) + 1, by)}.",
                give("To keep more", every=..., then=" with a lower number"),
                give("To thin the other way", by="station" if by == "transect" else "transect"),
            )
    area = area_estimate(cell_table(tows, eggs, whole))
    rows = [(by, 1, 1, len(tows), area.value, area.cv)]
    outline = whole.projection.unproject(whole.boundary)
    thinnings = [(step, start) for step in steps[1:] for start in range(step)]
    # The whole survey's warnings have been given; its parts would only repeat them.
    with collect_warnings(), progress_bar(len(thinnings), "Thinning") as bar:
        for step, start in thinnings:
            kept = rank[site] % step == start
            planar = planar_cells(lon[kept], lat[kept], boundary=outline, land=land)
            part = area_estimate(cell_table(tows[kept], eggs[kept], planar))
            rows.append((by, step, start + 1, int(kept.sum()), part.value, part.cv))
            bar.update()
    table = pd.DataFrame(rows, columns=["by", "every", "start", "stations", "area_km2", "cv"])
    table.insert(5, "change", table["area_km2"] / area.value - 1)
    return table.assign(simulated=True) if is_simulated(tows) else table


def _transects(tows: pd.DataFrame, grid: Grid, site: Indices) -> Indices:
    """Each site's transect, numbered by position so that neither names nor rows matter."""
    if "transect" in tows.columns and tows["transect"].notna().all():
        names = tows["transect"].astype(str).groupby(site).min()
        return pd.factorize(names)[0]
    start, end = grid.mesh.ends.T
    along, across = np.abs(in_frame(grid.xy[end] - grid.xy[start], grid.angle[start]))
    in_line = (across < np.minimum(along, 0.3 * grid.across_km[start])) & (
        along < 3.5 * grid.along_km[start]
    )
    transect = groups_of(len(grid.xy), grid.mesh.ends[in_line])
    warn(
        AssumptionWarning(
            f"Not every tow names its transect, so the positions were traced into "
            f"{counted(int(transect.max()) + 1, 'transect')}.",
            "If that is not the number sailed, fill in a 'transect' column.",
        )
    )
    return transect


def _transect_ranks(xy: Floats, transect: Indices) -> Indices:
    """How many transects lie between each position's and one end of the survey.

    Counting along the tree of nearest transects follows a bending coast, and goes up each gulf.
    """
    ends = triangulate(xy).ends
    gap = np.hypot(*(xy[ends[:, 0]] - xy[ends[:, 1]]).T)
    pairs = np.sort(transect[ends], axis=1)[np.argsort(gap)]
    pairs, shortest = np.unique(pairs, axis=0, return_index=True)
    size = (transect.max() + 1,) * 2
    graph = coo_array((np.sort(gap)[shortest], tuple(pairs.T.astype(np.int32))), shape=size)
    tree = minimum_spanning_tree(graph)
    end = 0
    for _ in range(3):
        steps = shortest_path(tree, directed=False, unweighted=True, indices=end)
        end = int(np.argmax(steps))
    return steps.astype(np.intp)[transect]


def _station_ranks(xy: Floats, transect: Indices) -> Indices:
    """Each position's place along its transect, counted from the same side of the survey."""
    points = xy @ [1, 1j]
    count = np.bincount(transect)
    centres = np.bincount(transect, xy[:, 0]) + 1j * np.bincount(transect, xy[:, 1])
    offset = points - (centres / count)[transect]
    # Squaring a complex offset doubles its angle, so opposite directions agree.
    squared = offset**2
    doubled = np.bincount(transect, squared.real) + 1j * np.bincount(transect, squared.imag)
    axis, usual = np.exp(0.5j * np.angle(doubled)), np.exp(0.5j * np.angle(doubled.sum()))
    axis *= np.where((axis / usual).real < 0, -1, 1)
    order = np.lexsort(((offset / axis[transect]).real, transect))
    return np.argsort(order) - (np.cumsum(count) - count)[transect]
