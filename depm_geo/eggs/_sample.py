"""The rows that a model is fitted to, in an order that the table's own order cannot change."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from depm_geo._messages import give
from depm_geo._survey import is_simulated, name_some
from depm_geo._types import Floats, Indices
from depm_geo.errors import DepmError


@dataclass(frozen=True, eq=False)
class Sample:
    """Rows grouped into units, the things that are resampled: stations, or single rows."""

    names: np.ndarray  # of each unit
    unit: Indices  # of each row, never falling
    age: Floats
    density: Floats
    weight: Floats
    covariates: Floats  # rows × covariates
    simulated: bool = False

    @classmethod
    def build(
        cls,
        station: np.ndarray,
        age: Floats,
        density: Floats,
        weight: Floats | None = None,
        covariates: Floats | None = None,
        *,
        simulated: bool = False,
    ) -> "Sample":
        """Order stations by what they hold: names may be row numbers, which a shuffle changes."""
        weight = np.ones(len(age)) if weight is None else weight
        covariates = np.empty((len(age), 0)) if covariates is None else covariates
        values = np.column_stack([age, density, weight, covariates])
        code, names = pd.factorize(station)
        rows = np.lexsort(values.T)
        contents = [np.ones(len(age)), age * density, *values.T]
        sums = [np.bincount(code[rows], column[rows], len(names)) for column in contents]
        order = np.lexsort(sums)
        unit = np.argsort(order)[code]
        rows = rows[np.argsort(unit[rows], kind="stable")]
        weight = weight[rows] / weight[rows].mean() if len(rows) else weight
        return cls(
            names[order], unit[rows], age[rows], density[rows], weight, covariates[rows], simulated
        )

    def by_rows(self) -> "Sample":
        """The same rows, each a unit of its own."""
        return replace(self, names=self.names[self.unit], unit=np.arange(len(self.unit)))

    def unit_sums(self, values: Floats) -> Floats:
        """Sums over each unit's rows."""
        return np.add.reduceat(values, np.flatnonzero(np.diff(self.unit, prepend=-1)))

    def row_weights(self, counts: Floats) -> Floats:
        """Weights, sets × rows, from how often each unit is taken, sets × units."""
        return counts.take(self.unit, axis=1) * self.weight

    def draws(self, resamples: int, seed: int, block: int) -> Iterator[Floats]:
        """How often each unit is drawn in each resample, `block` resamples at a time."""
        random, n = np.random.default_rng(seed), len(self.names)
        for first in range(0, resamples, block):
            sets = min(block, resamples - first)
            drawn = random.integers(n, size=(sets, n))
            drawn += np.arange(0, sets * n, n)[:, None]
            yield np.bincount(drawn.ravel(), minlength=sets * n).reshape(sets, n).astype(float)


def read_cohorts(
    cohorts: pd.DataFrame, weights: pd.Series | str | None = None, covariates: Sequence[str] = ()
) -> Sample:
    """A checked sample from a table with `station`, `age_days` and `density`."""
    require_cohorts(cohorts, [*covariates, *([weights] if isinstance(weights, str) else [])])
    if cohorts["station"].isna().any():
        raise DepmError("Some cohorts have no station. Name the tow that each came from.")
    station = cohorts["station"].astype(str).to_numpy(dtype=object)
    extra = [_column(cohorts, name, station, least=-np.inf) for name in covariates]
    if isinstance(weights, str):
        weights = _column(cohorts, weights, station)
    return Sample.build(
        station,
        _column(cohorts, "age_days", station),
        _column(cohorts, "density", station),
        station_weights(weights, station),
        np.column_stack(extra) if extra else None,
        simulated=is_simulated(cohorts),
    )


def require_cohorts(cohorts: pd.DataFrame, more: Sequence[str] = ()) -> None:
    """Refuse what is not a table of cohorts with these further columns."""
    columns = cohorts.columns if isinstance(cohorts, pd.DataFrame) else ()
    if missing := [name for name in ("station", "age_days", "density") if name not in columns]:
        raise DepmError(
            f"Cohorts are a table with station, age_days and density, but this lacks "
            f"{', '.join(missing)}. Make them from a survey with daily_cohorts."
        )
    if missing := [name for name in more if name not in columns]:
        raise DepmError(
            f"The cohorts have no column {name_some(missing)}.",
            give("To carry it over from the survey", to="daily_cohorts", keep=missing),
        )


def station_weights(
    weights: pd.Series | Floats | None, station: NDArray[np.object_]
) -> Floats | None:
    """The weight of each row, from a Series by station or from the rows' own values."""
    if weights is None:
        return None
    if isinstance(weights, pd.Series):
        if weights.index.name is None and weights.index.dtype.kind in "iu":
            # Row numbers would match numbered stations, and give each a neighbour's weight.
            raise DepmError(
                "weights is indexed by row numbers. Give it by station, as in "
                "cells.set_index('station')['area_km2'], or name its index 'station'."
            )
        by_name = pd.to_numeric(weights, errors="coerce").set_axis(weights.index.astype(str))
        if not by_name.index.is_unique:
            raise DepmError("weights names a station more than once. Give each one weight.")
        weights = by_name.reindex(station).to_numpy(dtype=float, na_value=np.nan)
    if not isinstance(weights, np.ndarray) or weights.shape != station.shape:
        raise DepmError(
            "weights must be a Series by station, as in cells.set_index('station')['area_km2']."
        )
    if (bad := ~(np.isfinite(weights) & (weights >= 0))).any():
        raise DepmError(
            f"Station {name_some(np.unique(station[bad]))} has no weight, or a negative one. Give "
            "a Series by station, as in cells.set_index('station')['area_km2']."
        )
    if len(weights) and not weights.any():
        raise DepmError("Every station with eggs has a weight of zero. Check the cells' areas.")
    return weights


def _column(
    cohorts: pd.DataFrame, name: str, station: NDArray[np.object_], least: float = 0.0
) -> Floats:
    values = pd.to_numeric(cohorts[name], errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    if (bad := ~(np.isfinite(values) & (values >= least))).any():
        problem = "blank, negative or not a number" if least == 0 else "blank or not a number"
        raise DepmError(
            f"{name} is {problem} at station {name_some(np.unique(station[bad]))}. Correct it, "
            "or drop those rows."
        )
    return values
