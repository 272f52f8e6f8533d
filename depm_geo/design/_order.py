"""The order in which to sail the stations of parallel transects."""

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from depm_geo._types import Flags, Floats, Indices
from depm_geo.spatial._voronoi import triangulate

_MOST_RUNS = 250  # past this, the search would take seconds
_CUT_OFF_DETOUR = 3.0  # a guess at the way round, where no chain of stations leads by water
_LEAST_GAIN_KM = 0.01


def sailing_order(
    xy: Floats, line: Indices, land: shapely.Geometry, *, gap_km: float, plain: bool
) -> Indices:
    """An order for stations that come sorted by line, and along each line.

    Up one line and down the next will do for `plain` lines in open water. Where land or a gap
    wider than `gap_km` breaks the lines into runs, the runs are put in a short order.
    """
    new_line = np.diff(line) != 0
    broken = ~new_line & (_length(xy[:-1], xy[1:]) > gap_km)
    broken[~new_line] |= crosses_land(xy[:-1][~new_line], xy[1:][~new_line], land)
    first = np.flatnonzero(np.r_[True, new_line | broken])
    # Run r has the ends 2r and 2r + 1. A tour lists the end at which each run is entered.
    ends = np.column_stack([first, np.r_[first[1:], len(xy)] - 1]).ravel()
    tours = [_snake(line[first], flip) for flip in (0, 1)]
    spots = xy[ends]
    tour = min(tours, key=lambda t: _length(spots[t[:-1] ^ 1], spots[t[1:]]).sum().round(3))
    blocked = crosses_land(spots[tour[:-1] ^ 1], spots[tour[1:]], land).any()
    if (blocked or broken.any() or not plain) and 2 < len(first) <= _MOST_RUNS:
        km = _water_distances(xy, ends, land)
        tours = [_shorten(start, km) for start in (tour, _greedy(tour[0], km))]
        tour = min(tours, key=lambda t: km[t[:-1] ^ 1, t[1:]].sum().round(3))
    steps = 1 - 2 * (tour & 1)
    runs = zip(ends[tour], ends[tour ^ 1], steps, strict=True)
    return np.concatenate([np.arange(start, stop + step, step) for start, stop, step in runs])


def crosses_land(start: Floats, end: Floats, land: shapely.Geometry) -> Flags:
    """Which straight lines touch land."""
    if land.is_empty or not len(start):
        return np.zeros(len(start), dtype=bool)
    shapely.prepare(land)
    return shapely.intersects(land, shapely.linestrings(np.stack([start, end], axis=1)))


def _length(start: Floats, end: Floats) -> Floats:
    return np.linalg.norm(end - start, axis=-1)


def _snake(line: Indices, flip: int) -> Indices:
    rank = np.unique(line, return_inverse=True)[1]
    backward = (rank + flip) % 2
    runs = np.lexsort((np.arange(len(line)) * (1 - 2 * backward), rank))
    return 2 * runs + backward[runs]


def _water_distances(xy: Floats, ends: Indices, land: shapely.Geometry) -> Floats:
    """Distances from station to neighbouring station by water: rough, but enough to rank."""
    a, b = triangulate(xy).ends.T
    clear = ~crosses_land(xy[a], xy[b], land)
    a, b = np.r_[a[clear], b[clear]], np.r_[b[clear], a[clear]]
    graph = coo_array((_length(xy[a], xy[b]), (a, b)), shape=(len(xy), len(xy))).tocsr()
    sources, source = np.unique(ends, return_inverse=True)
    km = dijkstra(graph, indices=sources)[source][:, ends]
    straight = _length(xy[ends, None], xy[ends])
    return np.where(np.isfinite(km), km, _CUT_OFF_DETOUR * straight).round(6)


def _greedy(start: int, km: Floats) -> Indices:
    tour, done = [start], np.zeros(len(km))
    for _ in range(len(km) // 2 - 1):
        done[[tour[-1], tour[-1] ^ 1]] = np.inf
        tour.append(int(np.argmin(km[tour[-1] ^ 1] + done)))
    return np.array(tour)


def _shorten(tour: Indices, km: Floats) -> Indices:
    """Reverse a stretch of the tour, or move one, for as long as that helps. The start stays."""
    km = np.pad(km, (0, 2))  # a last, free run, so that the tour may end anywhere
    tour = np.r_[tour, len(km) - 2]
    while True:
        better = _reversed(tour, km)
        better = _moved(tour, km) if better is None else better
        if better is None:
            return tour[:-1]
        tour = better


def _reversed(tour: Indices, km: Floats) -> Indices | None:
    leave, enter = tour[:-1] ^ 1, tour[1:]
    now = km[leave, enter]
    gain = np.triu(now[:, None] + now - km[leave[:, None], leave] - km[enter[:, None], enter], 1)
    i, j = np.unravel_index(gain.argmax(), gain.shape)
    if gain[i, j] < _LEAST_GAIN_KM:
        return None
    return np.r_[tour[: i + 1], tour[j:i:-1] ^ 1, tour[j + 1 :]]


def _moved(tour: Indices, km: Floats) -> Indices | None:
    leave, enter = tour[:-1] ^ 1, tour[1:]
    now, link = km[leave, enter], np.arange(len(tour) - 1)
    for size in range(1, min(7, len(link))):
        # The stretch lies between links i and i + size, and goes into link j.
        i = link[:-size, None]
        saved = now[i] + now[i + size] - km[leave[i], enter[i + size]] + now
        saved[(link >= i) & (link <= i + size)] = -np.inf
        head, tail = enter[i], leave[i + size]
        gain = saved - [km[leave, head] + km[tail, enter], km[leave, tail] + km[head, enter]]
        if gain.max() >= _LEAST_GAIN_KM:
            turned, start, j = np.unravel_index(gain.argmax(), gain.shape)
            taken = np.arange(start + 1, start + size + 1)
            stretch = tour[taken[::-1]] ^ 1 if turned else tour[taken]
            return np.insert(np.delete(tour, taken), j + 1 - size * (j > start), stretch)
    return None
