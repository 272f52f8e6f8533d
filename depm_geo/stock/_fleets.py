"""What samples the stock: the fishery, and surveys other than the egg survey."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd

from depm_geo._arguments import check_choice, check_count, check_number
from depm_geo._columns import numeric, require
from depm_geo._messages import Message
from depm_geo._survey import is_simulated, name_some
from depm_geo._types import Floats
from depm_geo.errors import DepmError, InputWarning, warn
from depm_geo.stock._yearly import age_counts, by_year, values_by_age, within

MOST_BLOCKS, MOST_INDICES = 8, 6
_YOUNG_SHARE = 0.05
_MOST_LOG_SE = 1.8  # a CV of just under 5


@dataclass(frozen=True, kw_only=True)
class Selectivity:
    """Asks `fit_stock` to estimate selectivity: how easily fish of each age are caught.

    Every age outside `full_ages` gets a value of its own, which may be over 1. Ages below the
    first column of the table of ages are taken as never caught.

    Parameters
    ----------
    full_ages
        The ages that have a selectivity of 1, as in ``[3, 4, 5]``. F is that of these ages.
    changes
        The years in which the selectivity changed, as when new gear or rules came in. Each
        starts a block of years with values of its own.

    Examples
    --------
    >>> Selectivity(full_ages=[3, 4, 5], changes=[1988, 2006])
    Selectivity(full_ages=(3, 4, 5), changes=(1988, 2006))
    """

    full_ages: Sequence[int]
    changes: Sequence[int] = ()

    def __post_init__(self) -> None:
        for name, example in (("full_ages", "[3, 4, 5]"), ("changes", "[1988, 2006]")):
            given = getattr(self, name)
            if np.ndim(given) != 1:
                raise DepmError(f"{name} must be a list, as in {example}.")
            values = {check_count(f"Each of {name}", value) for value in given}
            object.__setattr__(self, name, tuple(sorted(values)))
        if not self.full_ages:
            raise DepmError("full_ages needs at least one age that is fully selected.")
        check_count("The number of changes", len(self.changes), most=MOST_BLOCKS - 1)


@dataclass(frozen=True, eq=False)
class AbundanceIndex:
    """A further survey for `fit_stock`, such as an acoustic or a recruitment survey.

    It is taken to rise and fall in proportion to the fish that it selects. The factor between
    them, its catchability, is estimated, so its unit does not matter.

    Parameters
    ----------
    table
        A row for each survey, with ``year``, ``value`` and ``cv`` (0.25 for 25%). In place of
        ``cv`` it may have ``log_se``, the standard error of the value's logarithm.
    measures
        Whether the values are numbers of fish or their weight.
    selectivity
        By age, as in ``{0: 1}`` for recruits alone; ages that are not named count for nothing.
        Or a `Selectivity`, to estimate it from `ages`.
    month
        When it is made, from 1 for the start of the model's year to under 13. The middle of the
        fourth month is 4.5.
    ages
        The ages of the fish that it found, in the form that `fit_stock` takes for the catch.

    Examples
    --------
    >>> table = pd.DataFrame({"year": [2021, 2022], "value": [650, 7000], "cv": 0.5})
    >>> recruits = AbundanceIndex(table, measures="numbers", selectivity={0: 1}, month=10)
    """

    table: pd.DataFrame
    _: KW_ONLY
    measures: Literal["numbers", "biomass"]
    selectivity: Mapping[int, float] | pd.Series | Selectivity
    month: float = 1
    ages: pd.DataFrame | None = None


@dataclass(frozen=True, eq=False)
class Fleet:
    """The ages that the fishery or an index found, by model year, and its selectivity.

    Where selectivity is `estimated`, `selectivity` is 1 at the ages that can be caught.
    """

    name: str
    age_counts: Floats
    sampled: np.ndarray
    selectivity: Floats
    estimated: Selectivity | None

    def ages_seen(self, ages: np.ndarray, recruit_age: int) -> np.ndarray:
        """The ages over which compositions are compared."""
        return self.sampled & (ages >= recruit_age)

    def blocks(self, years: np.ndarray) -> np.ndarray:
        """The number of each year's block of selectivity."""
        return np.searchsorted(self.estimated.changes if self.estimated else (), years, "right")

    def first(self, years: int) -> Self:
        """The same, over its first so many years."""
        return replace(self, age_counts=self.age_counts[:years])


@dataclass(frozen=True, eq=False)
class IndexFleet(Fleet):
    """An index, NaN in years without it. `timing` is the share of the year gone by then."""

    values: Floats
    cv: Floats
    timing: float
    in_biomass: bool
    simulated: bool

    def first(self, years: int) -> Self:
        return replace(super().first(years), values=self.values[:years], cv=self.cv[:years])


def as_fleet(
    name: str,
    ages: pd.DataFrame | None,
    selectivity: Floats | Selectivity,
    years: np.ndarray,
    held: np.ndarray,
) -> Fleet:
    """`held` are the model's ages, and `selectivity` is checked values or a Selectivity."""
    what = "ages" if name == "catch" else f"ages of {name}"
    counts, youngest, too_young = age_counts(ages, years, held, what)
    limit = f"the biology's first age, {held[0]}"
    warn_young(name, too_young, too_young + counts.sum(), limit, "Extend the biology to fit them.")
    sampled = held >= youngest
    if not isinstance(selectivity, Selectivity):
        return Fleet(name, counts, sampled, selectivity, None)
    if outside := [age for age in selectivity.full_ages if age not in held[sampled]]:
        raise DepmError(
            f"full_ages names {name_some(outside)}, but the biology and {what} share only the ages "
            f"{held[sampled][0]} to {held[-1]}+."
        )
    if outside := [year for year in selectivity.changes if year not in years[1:]]:
        raise DepmError(
            f"changes names {name_some(outside)}, but selectivity can change only from {years[1]} "
            f"to {years[-1]}. The first block starts by itself."
        )
    return Fleet(name, counts, sampled, sampled.astype(float), selectivity)


def as_indices(
    indices: Mapping[str, AbundanceIndex], years: np.ndarray, held: np.ndarray
) -> tuple[IndexFleet, ...]:
    """Line each further index up with the model's years and ages."""
    named = isinstance(indices, Mapping) and all(
        isinstance(name, str) and isinstance(index, AbundanceIndex)
        for name, index in indices.items()
    )
    if not named:
        raise DepmError('indices gives each a name, as in {"acoustic": AbundanceIndex(...)}.')
    if "catch" in indices:
        raise DepmError("The name 'catch' stands for the fishery. Give the index another.")
    check_count("The number of indices", len(indices), most=MOST_INDICES)
    return tuple(_as_index(name, index, years, held) for name, index in indices.items())


def _as_index(name: str, index: AbundanceIndex, years: np.ndarray, held: np.ndarray) -> IndexFleet:
    what = f"The index {name}"
    require(index.table, ["value"], what)
    table = by_year(index.table, what)
    table = table[table["value"].notna()]
    if "log_se" in table and "cv" not in table:
        log_se = table["log_se"].rename(f"The log_se of {name}")
        sd = numeric(log_se, above=0, most=_MOST_LOG_SE, blanks=False)
        table = table.assign(cv=np.sqrt(np.expm1(sd**2)))
    require(table, ["cv"], what)
    columns = {
        "value": numeric(table["value"].rename(f"The value of {name}"), above=0),
        "cv": numeric(
            table["cv"].rename(f"The cv of {name} (0.25 for 25%)"), above=0, most=5, blanks=False
        ),
    }
    check_count(f"The number of years in {name}", len(table), least=2)
    values, cv = within(pd.DataFrame(columns, table.index), years, f"{name} surveys").to_numpy().T
    measures = check_choice(f"What {name} measures", index.measures, ("numbers", "biomass"))
    selectivity: Floats | Selectivity
    if isinstance(index.selectivity, Selectivity):
        selectivity = index.selectivity
    else:
        whose = f"The selectivity of {name}"
        selectivity = values_by_age(index.selectivity, held, whose, missing=0.0)
    fleet = as_fleet(name, index.ages, selectivity, years, held)
    return IndexFleet(
        **vars(fleet),
        values=values,
        cv=cv,
        timing=as_timing(index.month, name),
        in_biomass=measures == "biomass",
        simulated=any(t is not None and is_simulated(t) for t in (index.table, index.ages)),
    )


def as_timing(month: float, survey: str = "the egg survey") -> float:
    """The share of the year that has gone by in a survey's month."""
    return (check_number(f"The month of {survey}", month, least=1, most=12.99) - 1) / 12


def check_fleet(fleet: Fleet, years: np.ndarray, ages: np.ndarray, recruit_age: int) -> None:
    """Refuse a selectivity that its ages contradict, or cannot determine."""
    counts = fleet.age_counts * fleet.ages_seen(ages, recruit_age)
    whose = "The catch" if fleet.name == "catch" else f"The index {fleet.name}"
    if (impossible := counts.any(axis=0) & (fleet.selectivity == 0)).any():
        raise DepmError(
            f"{whose} holds fish of age {name_some(ages[impossible])}, where selectivity is "
            "zero. Give that age a selectivity above zero."
        )
    full = np.isin(ages, fleet.estimated.full_ages) if fleet.estimated else fleet.selectivity > 0
    if not full[ages >= recruit_age].any():
        raise DepmError(
            f"{whose} selects no fish of recruit_age, {recruit_age}, or older. Lower recruit_age."
        )
    blocks = fleet.blocks(years)
    for block in np.unique(blocks) if fleet.estimated else ():
        if not counts[blocks == block].any():
            first, last = years[blocks == block][[0, -1]]
            raise DepmError(
                f"{whose} has no ages from {first} to {last}, so its selectivity then cannot be "
                "estimated. Add ages, join those years to another block, or give the selectivity."
            )


def warn_young(name: str, young: float, total: float, limit: str, advice: str) -> None:
    """Say so if the fit passes over more than a few fish for being too young."""
    if young > _YOUNG_SHARE * total:
        whose = "catch" if name == "catch" else f"sample of {name}"
        share = f"{young / total:.0%} of the aged {whose}"
        warn(
            InputWarning(Message(f"{share} is younger than", limit + ", and is left out."), advice)
        )
