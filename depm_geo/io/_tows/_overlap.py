"""Whether groups of tows cover the same ground, judged by their own spacing."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from depm_geo._constants import EARTH_RADIUS_KM
from depm_geo._types import Floats

_SAME_SITE = 0.3  # of the spacing
_KNOTS_KM = (0.02, 0.3, 1.0, 3.0)
_FEWEST_SITES = 4
_MOST_GROUPS = 12


def points_km(lon: Floats, lat: Floats) -> Floats:
    """Positions in space, where distances need no projection."""
    x, y = np.radians(lon), np.radians(lat)
    return EARTH_RADIUS_KM * np.column_stack(
        [np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y)]
    )


def crowded_share(points: Floats, within_km: float) -> float:
    """The share of the rows that have another within this distance."""
    return float((KDTree(points).query(points, k=2)[0][:, 1] <= within_km).mean())


def repeated_share(points: Floats) -> float:
    """The share of the rows that lie in tight knots with open water round them, at any scale."""
    tree, shares = KDTree(points), []
    for km in _KNOTS_KM:
        near, wider = (tree.query_ball_point(points, r, return_length=True) for r in (km, 3 * km))
        shares.append(float(((near > 1) & (near == wider)).mean()))
    return max(shares)


def same_stations(points: Floats, groups: pd.Series, within_km: float = np.inf) -> float:
    """The largest share of one group's sites that another group sampled again."""
    shares = [0.0]
    for (small, own), (large, theirs) in _pairs(points, groups):
        apart, nearest = KDTree(large).query(small)
        reach = np.minimum(_SAME_SITE * np.minimum(own, theirs[nearest]), within_km)
        shares.append(float((apart <= reach).mean()))
    return max(shares)


def same_water(points: Floats, groups: pd.Series) -> float:
    """The largest share of one group's sites that lie among another's, and not beside them."""
    shares = [0.0]
    for (small, own), (large, theirs) in _pairs(points, groups):
        apart, nearest = KDTree(large).query(small, k=_FEWEST_SITES)
        # A site is among its neighbours if they do not all lie to one side of it.
        drift = np.linalg.norm(large[nearest].mean(axis=1) - small, axis=1)
        near = apart[:, 0] < 3 * max(np.median(own), np.median(theirs))
        shares.append(float((near & (drift < 0.6 * apart.mean(axis=1))).mean()))
    return max(shares)


def _pairs(points: Floats, groups: pd.Series) -> list[tuple[tuple[Floats, Floats], ...]]:
    """The largest groups, two by two with the smaller first: their sites and the gap at each."""
    rows = groups.reset_index(drop=True).groupby(groups.to_numpy()).indices
    largest = sorted(rows, key=lambda name: (-len(rows[name]), name))[:_MOST_GROUPS]
    sites = sorted((np.unique(points[rows[name]], axis=0) for name in largest), key=len)
    spaced = [(x, KDTree(x).query(x, k=2)[0][:, 1]) for x in sites if len(x) >= _FEWEST_SITES]
    return list(combinations(spaced, 2))
