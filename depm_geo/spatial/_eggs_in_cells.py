"""How many eggs each survey's cells held, where their centre lay, and how far they spread."""

import numpy as np

from depm_geo._constants import M2_PER_KM2
from depm_geo._types import Floats
from depm_geo.spatial._tessellation import PlanarCells

_SHARE = 0.95


def egg_measures(planar: PlanarCells, chance: Floats, density: Floats) -> dict[str, Floats]:
    """Variables of `area_series`, from arrays of surveys × cells. Density is NaN where unknown."""
    area, known = planar.area_km2, ~np.isnan(density)
    eggs = np.where(known, density, _expected(area, chance, density)) * area * M2_PER_KM2
    total = eggs.sum(axis=1)
    centre = np.full((len(eggs), 2), np.nan)
    some = total > 0
    centre[some] = np.column_stack(
        planar.projection.inverse(eggs[some] @ planar.xy / total[some, None])
    )
    return {
        "total_eggs": total,
        "filled_eggs": (eggs * ~known).sum(axis=1),
        "centre_lon": centre[:, 0],
        "centre_lat": centre[:, 1],
        "area_95_km2": np.array([_area_holding(each, area) for each in eggs]),
    }


def _expected(area: Floats, chance: Floats, density: Floats) -> Floats:
    """The chance of eggs, times the cell's usual richness, at this survey's own level."""
    held = np.where(density > 0, chance, 0.0)
    eggs = np.nan_to_num(density)
    with np.errstate(invalid="ignore"):
        level = (eggs @ area) / (held @ area)
        # As if each cell had been seen twice more at the survey's level, to steady a rare one.
        richness = (np.nansum(eggs / level[:, None], axis=0) + 2) / (held.sum(axis=0) + 2)
        level = (eggs @ area) / (held @ (area * richness))
    # A survey that saw no eggs has no level of its own, so it takes the lowest of the others.
    level = np.where(np.isnan(level), np.nanmin(level, initial=np.inf), level)
    return chance * richness * np.where(np.isfinite(level), level, 0.0)[:, None]


def _area_holding(eggs: Floats, area: Floats) -> float:
    richest = np.argsort(-eggs / area)[: np.count_nonzero(eggs)]
    held, covered = (np.r_[0, np.cumsum(each[richest])] for each in (eggs, area))
    return float(np.interp(_SHARE * held[-1], held, covered))
