"""Where each parameter and datum sits in the arrays that the compiled likelihood takes."""

from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from depm_geo._types import Floats
from depm_geo.stock._dynamics import log_sd
from depm_geo.stock._inputs import Data, FitOptions

# The parameter vector starts with these, and `Slots` places the rest. BIAS is the error that all
# egg surveys share, in standard deviations. Every other parameter is a log. Where the catch follows
# the stock, it does so to a power and with a scatter.
LOG_RECRUITS, LOG_SD, LOG_M, BIAS, LOG_Q, LOG_POWER, LOG_SCATTER, EXTRA = range(8)

START_SD, START_M, START_EXTRA = 0.5, 0.5, 1.0
USUAL_POWER, USUAL_SCATTER = 0.5, 0.3
OF_THE_CATCH = ("catch_power", "catch_scatter")
# An estimate that reaches one of these is not determined by the data.
SD_LIMITS, M_LIMITS, EXTRA_LIMITS = (0.01, 5.0), (0.01, 5.0), (0.01, 20.0)
_Q_LIMITS, _INITIAL_F_LIMITS = (0.01, 100.0), (1e-7, 3.0)
_SCALE_RANGE = 1e6

# A parameter's place, the value to hold it at or None, a first guess, and its limits.
_Parameter = tuple[int, float | None, float, tuple[float, float]]


class Arrays(NamedTuple):
    """The data, padded with empty years and events so that fits share a shape.

    The fleets are the fishery and then the further indices. `selectivity_design` marks the
    fleets, years and ages that each estimated selectivity applies to. `initial_catch_t` is empty
    for a stock that starts unfished.
    """

    weight_g: Floats  # by year and age
    catch_weight_g: Floats
    spawning_weight_g: Floats
    maturity: Floats  # by age
    mortality_shape: Floats
    years_since_recruitment: Floats
    parents_lag: Floats  # 1 at the number of years from spawning to recruitment
    steepness: Floats
    initial_catch_t: Floats
    survey_timing: Floats
    in_use: Floats  # by year
    catch_t: Floats
    events: Floats
    log_survey: Floats
    survey_sd: Floats
    survey_weight: Floats
    bias_sd: Floats
    selectivity: Floats  # by fleet and age
    ages_seen: Floats
    selectivity_design: Floats
    age_counts: Floats  # by fleet, year and age
    timing: Floats  # by index
    per_fish: Floats  # by index, year and age
    log_index: Floats  # by index and year
    index_sd: Floats
    index_weight: Floats


class Slots(NamedTuple):
    """Where the parameters whose number varies lie. `early` are the first year's older fish."""

    extra: slice
    deviations: slice
    index_q: slice
    initial_f: slice
    early: slice
    selectivity: slice

    @classmethod
    def of(cls, arrays: Arrays) -> "Slots":
        (years, events), fished = arrays.events.shape, len(arrays.initial_catch_t)
        early, selectivities = fished * len(arrays.maturity), arrays.selectivity_design.shape[-1]
        sizes = (EXTRA, events, years, len(arrays.timing), fished, early, selectivities)
        return cls(*(slice(*ends) for ends in pairwise(accumulate(sizes))))


@dataclass(frozen=True, eq=False)
class Layout:
    """The arrays, a starting point, and which parameters are estimated within what limits.

    `places` says where the log of each named parameter is.
    """

    arrays: Arrays
    slots: Slots
    places: dict[str, int]
    start: Floats
    fixed_effects: np.ndarray
    random_effects: np.ndarray
    limits: Floats


def lay_out(data: Data, settings: FitOptions) -> Layout:
    """Arrange checked data for the likelihood."""
    arrays = _arrays(data, settings)
    slots = Slots.of(arrays)
    start = np.zeros(slots.selectivity.stop)
    parameters = _parameters(data, settings, arrays, slots)
    for place, given, guess, _ in parameters.values():
        start[place] = np.log(given or guess)
    free = {place: limits for place, given, _, limits in parameters.values() if given is None}
    every = np.arange(len(start))
    random_effects = np.r_[
        every[BIAS : BIAS + int(arrays.bias_sd.any())],
        every[slots.deviations][: len(data.years)],
        every[slots.early],
        every[slots.selectivity],
    ]
    places = {name: parameter[0] for name, parameter in parameters.items()}
    limits = np.log(list(free.values()))
    return Layout(arrays, slots, places, start, np.array(list(free)), random_effects, limits)


def _parameters(
    data: Data, settings: FitOptions, arrays: Arrays, slots: Slots
) -> dict[str, _Parameter]:
    at_age, mortality = data.at_age_in(0), settings.natural_mortality or START_M
    unfished = at_age.per_recruit(mortality, settings.recruit_age)
    surveyed = np.nanmean(data.survey_t) / (settings.catchability or 1.0)
    # Allow for what fishing has removed, so that the first trial stock can supply the catch.
    removed = max(data.catch_t.max(), settings.initial_catch_t)
    recruits = float((surveyed + removed) / at_age.spawning_t(unfished))
    parameters: dict[str, _Parameter] = {
        "mean_recruits_millions": (LOG_RECRUITS, None, recruits, _around(recruits)),
        "recruitment_sd": (LOG_SD, settings.recruitment_sd, START_SD, SD_LIMITS),
        "natural_mortality": (LOG_M, settings.natural_mortality, START_M, M_LIMITS),
    }
    for place, (year, given) in enumerate(settings.extra_mortality.items(), EXTRA):
        parameters[f"extra_mortality_{year}"] = (place, given, START_EXTRA, EXTRA_LIMITS)
    if settings.catch_follows_stock:
        parameters["catch_power"] = (LOG_POWER, None, USUAL_POWER, _around(USUAL_POWER))
        parameters["catch_scatter"] = (LOG_SCATTER, None, USUAL_SCATTER, _around(USUAL_SCATTER))
    if settings.catchability != 1:
        parameters["catchability"] = (LOG_Q, settings.catchability, 1.0, _Q_LIMITS)
    for row, index in enumerate(data.indices):
        # A retrospective run may end before an index begins.
        if (made := np.isfinite(index.values)).any():
            selected = arrays.per_fish[row].max(axis=0) * index.selectivity
            q = float(index.values[made].mean() / (recruits * unfished @ selected))
            place = slots.index_q.start + row
            parameters[f"catchability_{index.name}"] = (place, None, q, _around(q))
    if settings.initial_catch_t:
        exposed = recruits * unfished @ (at_age.catch_weight_g * at_age.selectivity)
        f = float(np.clip(settings.initial_catch_t / exposed, _INITIAL_F_LIMITS[0], 1))
        place = slots.initial_f.start
        parameters["initial_fishing_mortality"] = (place, None, f, _INITIAL_F_LIMITS)
    return parameters


def _around(guess: float) -> tuple[float, float]:
    return guess / _SCALE_RANGE, guess * _SCALE_RANGE


def _arrays(data: Data, settings: FitOptions) -> Arrays:
    at_age, room, years = data.at_age, data.room[0], len(data.years)
    events = np.zeros((years, data.room[1]))
    for event, year in enumerate(settings.extra_mortality):
        events[:, event] = data.years == year
    seen = np.array([fleet.ages_seen(at_age.ages, settings.recruit_age) for fleet in data.fleets])

    def padded(values: np.ndarray, fill: float | Floats = 0.0) -> Floats:
        result = np.full((room, *values.shape[1:]), fill)
        result[:years] = values
        return result

    def lognormal(values: Floats, cv: Floats) -> Floats:
        """The logs, their standard deviations and their weights."""
        made = ~np.isnan(values)
        logs, sd = np.log(np.where(made, values, 1.0)), log_sd(np.where(made, cv, 1.0))
        return np.array([padded(logs), padded(sd, 1.0), padded(settings.survey_weight * made)])

    weights = {kind: padded(table, table[-1]) for kind, table in data.weights_g.items()}
    own_cv, shared_cv = data.errors(settings.shared_cv)
    surveys = lognormal(data.survey_t, own_cv)
    indices = np.reshape([lognormal(one.values, one.cv) for one in data.indices], (-1, 3, room))
    per_fish = [np.where(one.in_biomass, weights["stock"], 1.0) for one in data.indices]
    counts = np.array([padded(settings.age_weight * fleet.age_counts) for fleet in data.fleets])
    return Arrays(
        weight_g=weights["stock"],
        catch_weight_g=weights["catch"],
        spawning_weight_g=weights["spawning"],
        maturity=at_age.maturity,
        mortality_shape=at_age.mortality_shape,
        years_since_recruitment=(at_age.ages - settings.recruit_age).astype(float),
        parents_lag=np.eye(at_age.ages[-1] + 1)[settings.recruit_age],
        steepness=np.array(float(settings.steepness)),
        initial_catch_t=np.full(int(settings.initial_catch_t > 0), float(settings.initial_catch_t)),
        survey_timing=np.array(float(at_age.timing)),
        in_use=padded(np.ones(years)),
        catch_t=padded(data.catch_t),
        events=padded(events),
        log_survey=surveys[0],
        survey_sd=surveys[1],
        survey_weight=surveys[2],
        bias_sd=padded(np.nan_to_num(log_sd(shared_cv))),
        selectivity=np.array([fleet.selectivity for fleet in data.fleets]),
        ages_seen=seen.astype(float),
        selectivity_design=_selectivity_design(data),
        age_counts=counts * seen[:, None],
        timing=np.array([one.timing for one in data.indices], dtype=float),
        per_fish=np.reshape(per_fish, (-1, *weights["stock"].shape)),
        log_index=indices[:, 0],
        index_sd=indices[:, 1],
        index_weight=indices[:, 2],
    )


def _selectivity_design(data: Data) -> Floats:
    ages, years = data.at_age.ages, data.years[0] + np.arange(data.room[0])
    cells = [
        (row, fleet.blocks(years) == block, column)
        for row, fleet in enumerate(data.fleets)
        if fleet.estimated
        for block in range(len(fleet.estimated.changes) + 1)
        for column in np.flatnonzero(fleet.sampled & ~np.isin(ages, fleet.estimated.full_ages))
    ]
    design = np.zeros((len(data.fleets), len(years), len(ages), len(cells)))
    for parameter, cell in enumerate(cells):
        design[(*cell, parameter)] = 1
    return design
