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
    total, filled = eggs.sum(axis=1), (eggs * ~known).sum(axis=1)
    # Where most eggs are filled in, their centre and spread would be those of other years.
    seen = filled <= total / 2
    centre, placed = np.full((len(eggs), 2), np.nan), seen & (total > 0)
    if placed.any():
        centre[placed] = np.column_stack(
            planar.projection.inverse(eggs[placed] @ planar.xy / total[placed, None])
        )
    holding = [_area_holding(*each) for each in zip(eggs, chance * area, strict=True)]
    return {
        "total_eggs": total,
        "filled_eggs": filled,
        "centre_lon": centre[:, 0],
        "centre_lat": centre[:, 1],
        "area_95_km2": np.where(seen, holding, np.nan),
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
    """`area` is the part of each cell that has eggs."""
    eggs, area = eggs[eggs > 0], area[eggs > 0]
    richest = np.argsort(-eggs / area)
    held, covered = (np.r_[0, np.cumsum(each[richest])] for each in (eggs, area))
    return float(np.interp(_SHARE * held[-1], held, covered))
