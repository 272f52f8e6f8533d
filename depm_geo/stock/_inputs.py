"""The model's data and settings, checked."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from depm_geo._arguments import check_choice, check_count, check_number
from depm_geo._columns import numeric, refuse
from depm_geo._findings import arising, distinct
from depm_geo._messages import Message, as_in, give, in_python, named
from depm_geo._survey import is_simulated, name_some
from depm_geo._types import Floats
from depm_geo.adults._parameters import IN_EQUATION
from depm_geo.biomass._provenance import Provenance, in_the_background, provenance_of
from depm_geo.biomass._table_years import YEAR_CVS
from depm_geo.errors import DepmError, IntervalWarning, warn
from depm_geo.stock._biology import as_at_age
from depm_geo.stock._dynamics import AtAge
from depm_geo.stock._fleets import (
    AbundanceIndex,
    Fleet,
    IndexFleet,
    Selectivity,
    as_fleet,
    as_indices,
    as_timing,
    check_fleet,
    warn_young,
)
from depm_geo.stock._yearly import by_year, values_by_age, weights_by_year, within

STOCK_MODEL = "Stock model"
FEWEST_YEARS, MOST_YEARS, MOST_EVENTS = 5, 120, 10
_FEWEST_SURVEYS = 2
_YEARS_STEP, _EVENTS_STEP = 8, 2  # array sizes are rounded up to these
_RECENT, _NOTABLE = 3, 0.1  # the surveys that set the last biomass, and a change in them
_WEIGHT_SLIP = 10  # weights this many times off the biology's are in another unit

ByYear: TypeAlias = Mapping[int, float] | pd.Series
ByAge: TypeAlias = Mapping[int, float] | pd.Series
Weights: TypeAlias = pd.DataFrame | Mapping[Literal["stock", "catch", "spawning"], pd.DataFrame]
Events = Iterable[int] | Mapping[int, float | None]


@dataclass(frozen=True, eq=False)
class FitOptions:
    """The choices in a fit. None stands for a parameter to estimate, or a choice not made."""

    natural_mortality: float | None
    recruitment_sd: float | None
    extra_mortality: dict[int, float | None]
    recruit_age: int
    survey_weight: float
    age_weight: float
    shared_cv: float | None
    catchability: float | None
    initial_catch_t: float
    steepness: float
    catch_follows_stock: bool | None


@dataclass(frozen=True, eq=False)
class Data:
    """Everything by model year. `room` is the years and events that the arrays are padded to.

    `weights_g` holds the weights of the stock, the catch and the spawners, by year and age.
    `source` is that of the surveys, with what was found in lining the data up. `survey_cv` is a
    survey's whole error, and `shared_cv` the part of it that its series says all years share.
    """

    at_age: AtAge
    years: np.ndarray
    catch_t: Floats
    survey_t: Floats
    survey_cv: Floats
    shared_cv: Floats
    weights_g: dict[str, Floats]
    fishery: Fleet
    indices: tuple[IndexFleet, ...]
    simulated: bool
    room: tuple[int, int]
    source: Provenance
    shares_unknown_error: bool

    @property
    def fleets(self) -> tuple[Fleet, ...]:
        return (self.fishery, *self.indices)

    @property
    def last_survey(self) -> int:
        """The row of the last year with an egg survey."""
        return int(np.flatnonzero(np.isfinite(self.survey_t))[-1])

    def errors(self, shared_cv: float | None) -> tuple[Floats, Floats]:
        """The CVs of each survey's own error and of the shared one, which the user may have set."""
        shared = self.shared_cv if shared_cv is None else np.full(len(self.years), shared_cv)
        within = np.minimum(shared, self.shared_cv)
        return np.sqrt((1 + self.survey_cv**2) / (1 + within**2) - 1), shared

    def at_age_in(self, row: int) -> AtAge:
        """The biology with the weights of one year."""
        stock, catch, spawning = (self.weights_g[k][row] for k in ("stock", "catch", "spawning"))
        return replace(
            self.at_age, weight_g=stock, catch_weight_g=catch, spawning_weight_g=spawning
        )

    def until(self, year: int) -> "Data":
        """The data as they stood at the end of `year`."""
        kept = int(np.sum(self.years <= year))
        yearly = ("years", "catch_t", "survey_t", "survey_cv", "shared_cv")
        known = (one for one in self.source.findings if min(one.years, default=year) <= year)
        return replace(
            self,
            source=replace(self.source, findings=tuple(known)),
            **{name: getattr(self, name)[:kept] for name in yearly},
            weights_g={kind: table[:kept] for kind, table in self.weights_g.items()},
            fishery=self.fishery.first(kept),
            indices=tuple(index.first(kept) for index in self.indices),
        )


def gather(
    series: xr.Dataset,
    catch_t: ByYear,
    ages: pd.DataFrame | None,
    biology: pd.DataFrame,
    events: int,
    *,
    selectivity: Selectivity | None = None,
    indices: Mapping[str, AbundanceIndex] | None = None,
    weights_g: Weights | None = None,
    month: float = 1,
) -> Data:
    """Line the inputs up by year."""
    if not isinstance(selectivity, Selectivity | None):
        raise DepmError(
            named("selectivity"),
            "is for estimating it. Known values go in the biology's column 'selectivity'.",
            in_python("To estimate it, give one such as Selectivity(full_ages=[3, 4, 5])."),
        )
    at_age, catches = as_at_age(biology, selected=selectivity is None), as_catches(catch_t)
    years = catches.index.to_numpy()
    surveys = within(as_surveys(series), years, "surveys")
    with arising(STOCK_MODEL, "fit_stock") as found:
        _warn_of_borrowed_p0(series)
        fishery = as_fleet("catch", ages, selectivity or at_age.selectivity, years, at_age.ages)
        others = as_indices({} if indices is None else indices, years, at_age.ages)
    source, latest = provenance_of(series), surveys["biomass_t"].last_valid_index()
    own = [finding for finding in source.findings if latest in finding.years]
    simulated = bool(series.attrs.get("simulated")) or is_simulated(biology)
    simulated |= bool(getattr(catch_t, "attrs", {}).get("simulated"))
    simulated |= ages is not None and is_simulated(ages)
    return Data(
        replace(at_age, selectivity=fishery.selectivity, timing=as_timing(month)),
        years,
        catches.to_numpy(),
        surveys["biomass_t"].to_numpy(),
        surveys["year_cv"].to_numpy(),
        surveys["shared_cv"].to_numpy(),
        _weights({} if weights_g is None else weights_g, years, at_age),
        fishery,
        others,
        simulated or any(index.simulated for index in others),
        (_round_up(len(years), _YEARS_STEP), _round_up(max(events, 1), _EVENTS_STEP)),
        replace(source, findings=distinct([*own, *in_the_background(source.findings), *found])),
        "shared_cv" not in series and _repeats(series, "p0", *IN_EQUATION),
    )


def _repeats(series: xr.Dataset, *names: str) -> bool:
    """Judged by the values, as "annual" assessments may all have used one preset."""
    given = (series[name] for name in names if name in series)
    return any(each.count() > 1 and each.min() == each.max() for each in given)


def _warn_of_borrowed_p0(series: xr.Dataset) -> None:
    if "p0" not in series:
        return
    table = series.to_dataframe().reindex(columns=["p0", "own_p0"]).sort_index()
    changes = (table["own_p0"] / table["p0"] - 1).dropna()
    if not (changes.any() or _repeats(series, "p0")):
        return
    change = changes.tail(_RECENT).mean() if changes.any() else math.nan
    warning = IntervalWarning(
        Message(
            "These surveys take their egg production from other years too. So their errors "
            "depend on each other, and on the biomass if spawning area is not in proportion to "
            "it. The model cannot allow for that, and may miss part of a rise or a fall.",
            f"With their own P0, the last surveys would change by {change:+.0%} on average."
            if changes.any()
            else "",
        ),
        give("To fit each year's own", p0="annual", to="time_series"),
        grave=not abs(change) < _NOTABLE,
    )
    warning.check = "P0 from other years"
    warn(warning)


def with_mortality(
    data: Data, natural_mortality: float | ByAge | None
) -> tuple[Data, float | None]:
    """Part a mortality by age into its shape, which joins the data, and its mean."""
    if not isinstance(natural_mortality, Mapping | pd.Series):
        return data, natural_mortality
    by_age = values_by_age(natural_mortality, data.at_age.ages, "natural_mortality")
    for age, value in zip(data.at_age.ages, by_age, strict=True):
        _optional(f"natural_mortality at age {age}", value, most=5)
    at_age = replace(data.at_age, mortality_shape=by_age / by_age.mean())
    return replace(data, at_age=at_age), float(by_age.mean())


def _weights(weights_g: Weights, years: np.ndarray, at_age: AtAge) -> dict[str, Floats]:
    given = {"stock": weights_g} if isinstance(weights_g, pd.DataFrame) else weights_g
    if not isinstance(given, Mapping):
        raise DepmError('weights_g is a table by year and age, or several: {"catch": table}.')
    tables = {}
    for kind, table in given.items():
        check_choice("A key of weights_g", kind, ("stock", "catch", "spawning"))
        what = f"weights_g[{kind!r}]"
        tables[kind] = weights_by_year(table, years, at_age.ages, what)
        usual = at_age.spawning_weight_g if kind == "spawning" else at_age.weight_g
        ratio = tables[kind].sum(axis=1) / usual.sum()
        if (slipped := (ratio > _WEIGHT_SLIP) | (ratio < 1 / _WEIGHT_SLIP)).any():
            raise DepmError(
                f"{what} is {ratio[slipped][0]:.3g} times the biology's weights in "
                f"{name_some(years[slipped])}. Give both in grams."
            )
    stock = tables.get("stock", np.tile(at_age.weight_g, (len(years), 1)))
    return {"stock": stock, "catch": stock, "spawning": stock * at_age.maturity} | tables


def as_catches(catch_t: ByYear) -> pd.Series:
    """Catch in every year from the first to the last."""
    if not isinstance(catch_t, Mapping | pd.Series):
        raise DepmError(
            "catch_t gives tonnes by year: a dict such as {2021: 38_568, 2022: 47_354}, or a "
            "pandas Series with years as its index."
        )
    catches = by_year(pd.Series(catch_t, name="catch_t"), "catch_t")
    check_count("The number of years in catch_t", len(catches), least=FEWEST_YEARS, most=MOST_YEARS)
    if gaps := sorted(set(range(catches.index[0], catches.index[-1])) - set(catches.index)):
        raise DepmError(f"catch_t lacks {name_some(gaps)}. Give every year, with 0 for no catch.")
    return pd.Series(numeric(catches, least=0, blanks=False), catches.index, name="catch_t")


def as_surveys(series: xr.Dataset) -> pd.DataFrame:
    """Each survey's biomass, and its stated, whole and shared CVs. A blank is no survey."""
    names = ("biomass_t", "biomass_se_t")
    variables = getattr(series, "data_vars", {})
    if not all(name in variables and series[name].dims == ("year",) for name in names):
        raise DepmError(
            "series must be the Dataset that time_series returns, or any xarray Dataset with "
            "biomass_t and biomass_se_t along year."
        )
    given = [name for name in (*names, *YEAR_CVS) if name in variables]
    table = by_year(pd.DataFrame({name: series[name].to_series() for name in given}), "series")
    table = table[table["biomass_t"].notna()]
    biomass, error = (numeric(table[name]) for name in names)
    cure = "The survey likelihood is lognormal and cannot take that. Leave the survey out."
    refuse(table["biomass_t"], biomass <= 0, "is not above zero", cure)
    cure = "Each survey is weighted by its error, so make the series from parameters with errors."
    refuse(table["biomass_se_t"], ~(error > 0), "is blank or not above zero", cure)
    cvs = table.reindex(columns=YEAR_CVS)
    year_cv, shared = (np.nan_to_num(numeric(cvs[name], least=0)) for name in YEAR_CVS)
    cv = np.maximum(year_cv, error / biomass)
    # No survey is exact. Where all of its error is shared, as much again stands in for its own.
    cv = np.where(cv > 1.001 * shared, cv, np.sqrt((1 + cv**2) * (1 + shared**2) - 1))
    columns = {"biomass_t": biomass, "cv": error / biomass, "year_cv": cv, "shared_cv": shared}
    return pd.DataFrame(columns, index=table.index)


def as_events(extra_mortality: Events) -> dict[int, float | None]:
    """Each event's year, with its given mortality or None."""
    if isinstance(extra_mortality, Mapping | pd.Series):
        given = dict(extra_mortality.items())
    elif isinstance(extra_mortality, Iterable) and not isinstance(extra_mortality, str):
        given = dict.fromkeys(extra_mortality)
    else:
        raise DepmError("extra_mortality is years, as in [1995, 1998], or values: {1995: 1.2}.")
    check_count("The number of years in extra_mortality", len(given), most=MOST_EVENTS)
    events = {
        check_count("A year in extra_mortality", year): _optional(
            f"The extra mortality in {year}", value, most=20
        )
        for year, value in given.items()
    }
    return dict(sorted(events.items()))


def extra_by_year(extra_mortality: Mapping[int, float], years: np.ndarray) -> Floats:
    """Known extra mortalities, spread over the years of a simulation or a projection."""
    events = as_events(extra_mortality)
    if None in events.values():
        raise DepmError("extra_mortality needs a value for each year here, as in {1995: 1.2}.")
    if outside := [year for year in events if year not in years]:
        raise DepmError(
            f"extra_mortality names {name_some(outside)}, outside the years {years[0]} to "
            f"{years[-1]}. Give other years.",
            give("For none", extra_mortality={}),
        )
    return np.array([events.get(year, 0.0) for year in years])


def check_settings(data: Data, settings: FitOptions) -> None:
    """Refuse settings that are out of range, or that these data cannot serve."""
    ages, first, last = data.at_age.ages, data.years[0], data.years[-1]
    _optional("natural_mortality", settings.natural_mortality, most=5)
    _optional("recruitment_sd", settings.recruitment_sd, most=5)
    check_number("survey_weight", settings.survey_weight, above=0, most=1000)
    check_number("age_weight", settings.age_weight, least=0, most=1000)
    if settings.shared_cv is not None:
        check_number("shared_cv (0.1 for 10%)", settings.shared_cv, least=0, most=1)
    if settings.catch_follows_stock not in (None, True, False):
        raise DepmError(named("catch_follows_stock"), "must be True, False or None.")
    _optional("catchability", settings.catchability, most=100)
    check_number("initial_catch_t", settings.initial_catch_t, least=0)
    check_steepness(settings.steepness)
    if not ages[0] <= check_count("recruit_age", settings.recruit_age) < ages[-1]:
        raise DepmError(
            f"recruit_age is {settings.recruit_age}, but the biology covers ages {ages[0]} to "
            f"{ages[-1]}+. Choose an age below the plus group, or extend the biology."
        )
    for year, given in settings.extra_mortality.items():
        if not first <= year <= last:
            raise DepmError(f"extra_mortality names {year}, outside the years {first} to {last}.")
        if year == last and given is None:
            raise DepmError(
                f"Deaths in {year} show only in the next year's survey, so they cannot be "
                "estimated yet.",
                as_in("Give a value", extra_mortality={year: 1.2}),
            )
    if (surveys := int(np.isfinite(data.survey_t).sum())) < _FEWEST_SURVEYS:
        raise DepmError(f"The model needs {_FEWEST_SURVEYS} or more surveys, but has {surveys}.")
    for fleet in data.fleets:
        check_fleet(fleet, data.years, ages, settings.recruit_age)
        if fleet.estimated and not settings.age_weight:
            raise DepmError("Selectivity is estimated from the ages, so age_weight cannot be 0.")
    for index in data.indices:
        selected = data.weights_g["stock"] @ (index.selectivity * (ages >= settings.recruit_age))
        if index.in_biomass and not selected.all():
            raise DepmError(
                f"The index {index.name} measures biomass, but the ages that it selects weigh "
                "nothing. Give them a weight.",
                give("If it counts fish", measures="numbers", to="AbundanceIndex"),
            )


def check_steepness(steepness: float) -> float:
    """At 0.2 recruits are in proportion to spawners, and no catch can be sustained."""
    return check_number("steepness", steepness, above=0.2, most=1)


def warn_of_young_fish(data: Data, recruit_age: int) -> None:
    """Say so if the fit passes over more than a few fish for being too young."""
    limit = named("recruit_age") + f", {recruit_age}"
    advice = give("To fit them", recruit_age=..., then=" with a lower age")
    for fleet in data.fleets:
        young = fleet.age_counts[:, data.at_age.ages < recruit_age].sum()
        warn_young(fleet.name, young, fleet.age_counts.sum(), limit, advice)


def _optional(name: str, value: float | None, *, most: float) -> float | None:
    return None if value is None else check_number(name, value, above=0, most=most)


def _round_up(number: int, step: int) -> int:
    return step * math.ceil(number / step)
