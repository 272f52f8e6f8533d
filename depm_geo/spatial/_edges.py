"""Where a survey ends at sea, rather than at the coast.

Each station looks one spacing ahead, left, behind and right. If the survey's footprint does not
hold that spot, no tow stands for it, and the edge is open there unless the coast is in the way.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from depm_geo._types import Flags, Floats, Shapes
from depm_geo.spatial._boundary import footprint_of, grid_of
from depm_geo.spatial._clipping import PREPARED_LOCK
from depm_geo.spatial._spacing import Grid
from depm_geo.spatial._tessellation import PlanarCells

# In spacings. A station this near the shore leaves no room for another.
_SHORE = 1.25
_FLANK = 0.35
_ISLET_CELLS = 0.25  # an islet is smaller than this share of a cell


@dataclass(frozen=True, eq=False)
class Edges:
    """Four sides for each tow: ahead on its transect, left, behind and right."""

    steps: Floats  # tows × 4 × 2: one spacing towards each side, in km
    is_open: Flags  # tows × 4


def open_edge_mask(planar: PlanarCells, positive: Flags) -> Flags:
    """Which tows hold eggs at an open edge. The boundary that the cells were cut to is ignored."""
    edges = find_edges(planar.xy, grid_of(planar.sites), footprint_of(planar.sites), planar.land)
    return positive & edges.is_open.any(axis=1)


def find_edges(xy: Floats, grid: Grid, outline: shapely.Geometry, land: shapely.Geometry) -> Edges:
    """The open sides of the tows at `xy`, given their grid and its footprint."""
    steps = grid.steps()
    spots = grid.xy[:, None] + steps
    with PREPARED_LOCK:
        shapely.prepare([outline, land])
        is_open = ~shapely.intersects_xy(outline, spots[..., 0], spots[..., 1])
        site, side = np.nonzero(is_open)
        is_open[site, side] = ~coast_closes(
            grid.xy[site], steps[site, side], steps[site, (side + 1) % 4], land
        )
    nearest = grid.mesh.finder.query(xy)[1]
    return Edges(steps[nearest], is_open[nearest])


def coast_closes(start: Floats, step: Floats, sideways: Floats, land: shapely.Geometry) -> Flags:
    """Which steps out of a survey end at the coast. Pass them all, as one can close another."""
    if land.is_empty or not len(start):
        return np.zeros(len(start), dtype=bool)
    rays = _rays(start, start + _SHORE * step)
    ahead = shapely.intersects(land, rays)
    left, right = (
        shapely.intersects(land, _rays(start, start + _SHORE * step + flank * sideways))
        for flank in (_FLANK, -_FLANK)
    )
    # Land straight ahead closes a side, unless it is an islet with open water on both flanks.
    closed = left & right | ahead & (left | right)
    if len(alone := np.flatnonzero(ahead & ~closed)):
        pieces = shapely.get_parts(land)
        cell_km2 = np.median(np.hypot(*step.T) * np.hypot(*sideways.T))
        large = pieces[shapely.area(pieces) >= _ISLET_CELLS * cell_km2]
        closed[alone] = shapely.intersects(large[:, None], rays[alone]).any(axis=0)

    # The water between a transect's last station and the shore is closed from the side as well.
    still, shut = np.flatnonzero(~closed), np.flatnonzero(closed)
    spots = start[still] + step[still]
    reach = _SHORE * np.hypot(*(step[shut] + sideways[shut]).T).max(initial=0)
    pairs = KDTree(spots).sparse_distance_matrix(KDTree(start[shut]), reach, output_type="ndarray")
    spot, owner = pairs["i"], shut[pairs["j"]]
    along, across = (in_steps(spots[spot] - start[owner], v[owner]) for v in (step, sideways))
    near = (along > 0) & (along < _SHORE) & (np.abs(across) < 0.5)
    spot, owner = spot[near], owner[near]
    closed[still[spot[~shapely.intersects(land, _rays(start[owner], spots[spot]))]]] = True
    return closed


def in_steps(offset: Floats, step: Floats) -> Floats:
    """How many steps an offset reaches in the direction of a step."""
    return (offset * step).sum(axis=-1) / (step * step).sum(axis=-1)


def _rays(start: Floats, end: Floats) -> Shapes:
    return shapely.linestrings(np.stack([start, end], axis=1))
