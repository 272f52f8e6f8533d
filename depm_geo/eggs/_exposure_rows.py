"""A survey's tows made ready for the exposure model, empty ones too."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from depm_geo._neighbours import Neighbours
from depm_geo._survey import (
    WHICH_SURVEY,
    counted,
    is_simulated,
    is_underway,
    numbers,
    positions_if_any,
    station_names,
    total_eggs,
)
from depm_geo._types import Flags, Floats, Indices
from depm_geo.eggs._clock import tow_hours
from depm_geo.eggs._cohorts import cohort_table
from depm_geo.eggs._exposure_equations import Exposures
from depm_geo.eggs._request import Request
from depm_geo.eggs._sample import station_weights
from depm_geo.eggs._spawning_nights import (
    USUAL_SPREAD_H,
    Peak,
    View,
    nights_in_view,
    read_peak,
    tells_the_hour,
    view_by_clock,
)
from depm_geo.eggs._staged import require_known, require_survey, staged_tows
from depm_geo.eggs._underway import Samples
from depm_geo.errors import AliasingWarning, DepmError, FitError, warn
from depm_geo.species import Species

_TOWS_IN_GROUP, _MOST_GROUPS = 25, 10
_LEAST_GROUP_RATIO = 1.07  # between the ages at which groups start: about half a degree
# The hour of a tow makes no difference to eggs that are in view for so many nights.
_LONGEST_CLOCK_H = 10 * 24
# The length of the mean of the tows' hours as arrows. It is 0.64 for tows over half of the day.
_BUNCHED = 0.3
_LITTLE_SEEN, _TOO_LITTLE_SEEN = 0.35, 0.1


@dataclass(frozen=True, eq=False)
class ExposureRows:
    """Every tow that counts for area. `tows` holds those of them that are `measured`."""

    station: NDArray[np.object_]
    weight: Floats
    positive: Flags
    measured: Flags
    tows: Exposures
    peak: Peak | None
    simulated: bool
    shown: tuple[Indices, Floats, Floats]  # the tow, age and density of points to plot
    samples: Samples | None = None  # the same rows, if some of them need a production


def survey_rows(survey: pd.DataFrame, request: Request) -> tuple[pd.DataFrame, ExposureRows]:
    """The nights' eggs as a table to show, and the rows to fit."""
    species = request.species._smoothed()
    require_survey(survey)
    survey = survey.assign(station=station_names(survey))
    nets = ~is_underway(survey)
    staged = staged_tows(survey[nets], species, request.stages)
    total = total_eggs(survey, None if request.stages is None else staged.stages)
    density = np.where(nets & (total == 0), 0.0, np.nan)[:, None].repeat(species.n_stages, axis=1)
    density[np.flatnonzero(nets)[staged.rows]] = staged.every_stage
    kept = np.flatnonzero(~np.isnan(total))
    station = station_names(survey)[kept]
    weight = station_weights(request.weights, station)
    temperature = numbers(survey, "temperature_c")
    hours, local = tow_hours(survey)
    if request.ageing == "clock" and np.isnan(hours).all():
        raise DepmError("Ageing by the clock needs the time of each tow. Leave ageing out.")
    # In order of what they hold, so that the table's own order cannot change even the last digit.
    keys = [temperature[kept], hours[kept], *density[kept].T, *([] if weight is None else [weight])]
    lon, lat = positions_if_any(survey)
    which = np.zeros(len(survey), dtype=np.intp)
    if WHICH_SURVEY in survey.columns:
        which = pd.factorize(survey[WHICH_SURVEY], sort=True)[0]
    order = np.lexsort([which[kept], lon[kept], lat[kept], *keys])
    kept, station = kept[order], station[order]
    rows = exposure_rows(
        station,
        density[kept],
        total[kept] > 0,
        temperature[kept],
        hours[kept],
        None if weight is None else weight[order],
        species=species,
        stages=staged.stages,
        lonlat=(lon[kept], lat[kept]),
        which_survey=which[kept],
        local_time=local,
        simulated=is_simulated(survey),
    )
    if not rows.measured.all():
        rows = replace(rows, samples=Samples(survey.iloc[kept], total[kept], rows.measured))
    tow, age, eggs = rows.shown
    return cohort_table(survey, kept[tow], station[tow], age, eggs), rows


def exposure_rows(
    station: NDArray[np.object_],
    density: Floats,
    positive: Flags,
    temperature_c: Floats,
    hours: Floats,
    weight: Floats | None,
    *,
    species: Species,
    stages: Sequence[int],
    lonlat: tuple[Floats, Floats],
    which_survey: Indices | None = None,
    local_time: bool = True,
    simulated: bool = False,
) -> ExposureRows:
    """From the density of every stage in each tow, which is NaN where it was not measured."""
    used = np.array(stages) - 1
    weight = np.ones(len(station)) if weight is None else weight
    measured = ~np.isnan(density[:, used]).any(axis=1) & (weight > 0)
    density, hours, held = density[measured], hours[measured], positive[measured]
    if not density[:, used].any():
        raise FitError("No tow holds eggs of the stages used, so there is no P0 to estimate.")
    # An empty tow is empty at any temperature, so its own need not be known or sound.
    temperature, with_eggs = temperature_c[measured], temperature_c[measured][held]
    temperature = np.where(np.isnan(temperature), np.median(with_eggs), temperature)
    limits = species.limits_h(temperature.clip(with_eggs.min(), with_eggs.max()))
    start, end = limits[:, used], limits[:, used + 1]
    require_known(end - start, species, f"duration for every one of stages {list(stages)}")
    view = even = View.even(start, end)

    timed, peak = ~np.isnan(hours), None
    if timed.any() and end.max() < _LONGEST_CLOCK_H:
        peak = read_peak(density[timed], limits[timed], hours[timed])
        usual = species.spawning_hour if local_time else None
        if not peak and usual is not None and not tells_the_hour(limits[timed & held]):
            peak = Peak(usual, USUAL_SPREAD_H, False)
    eggs, seen, ages = density[:, used], even.nights, even.age
    show = np.broadcast_to(held[:, None], eggs.shape)
    if peak:
        share, age = nights_in_view(limits, used, np.where(timed, hours, 0), peak)
        view = view_by_clock(even, share, age, timed)
        seen = share.sum(axis=1)
        likeliest = share.argmax(axis=2)[..., None] == np.arange(share.shape[2])
        eggs = np.einsum("ts,tsn->tn", eggs, likeliest)
        ages = np.einsum("tsn,tsn->tn", share, age) / np.maximum(seen, 1e-300)
        show = (held & timed)[:, None] & (seen > seen.max() / 2)
    _check_hours(hours, held, peak, species)
    timed &= peak is not None
    which = None if which_survey is None else which_survey[measured]
    tows = Exposures(
        density[:, used],
        weight[measured] / weight[measured].mean(),
        view,
        even,
        timed,
        np.where(timed, 1 + _groups(end[:, -1]), 0),
        Neighbours.of(lonlat[0][measured], lonlat[1][measured], which),
    )
    _check_view(tows)
    shown = np.flatnonzero(measured)[np.nonzero(show)[0]], ages[show], eggs[show] / seen[show]
    return ExposureRows(station, weight, positive, measured, tows, peak, simulated, shown)


def _groups(oldest_h: Floats) -> Indices:
    """Tows whose eggs develop alike, so that more eggs in cold water do not pass for a low z."""
    ages = np.sort(oldest_h)
    size = max(_TOWS_IN_GROUP, len(ages) // _MOST_GROUPS)
    edges, first = [], 0
    while first + 2 * size <= len(ages):
        least = max(ages[first + size - 1], ages[first] * _LEAST_GROUP_RATIO)
        first = int(np.searchsorted(ages, least, side="right"))
        if first + size <= len(ages):
            edges.append(ages[first])
    return np.searchsorted(edges, oldest_h, side="right")


def _check_hours(hours: Floats, held: Flags, peak: Peak | None, species: Species) -> None:
    """Warn where the hours of the tows could bias P0, and the model cannot allow for them."""
    blank = np.isnan(hours)
    if blank[held].mean() > 0.1:
        which = "The tows have" if blank.all() else f"{counted(int(blank.sum()), 'tow')} have"
        warn(
            AliasingWarning(
                f"{which} no time of day, so they were taken to be spread round the clock, and "
                "that could not be checked.",
                "Add the time of each tow. If most were made by day, or most by night, P0 can be "
                "far out.",
            )
        )
    elif peak is None and abs(np.exp(2j * np.pi / 24 * hours[~blank]).mean()) > _BUNCHED:
        warn(
            AliasingWarning(
                "The tows are not spread round the clock, and the eggs show no peak of spawning, "
                "so spawning was taken to go on at all hours.",
                f"If {species.name} does spawn at one time of day, P0 can be far out. Check the "
                "times, the stages and the species.",
            )
        )


def _check_view(tows: Exposures) -> None:
    """Warn if the tows of any one temperature were made when the eggs were mostly out of view."""
    seen, usual = (np.bincount(tows.group, v.nights.sum(axis=1)) for v in (tows.view, tows.even))
    finding = (
        "At the hours of {} tows, the stages in use held only {:.0%} of the eggs that they would "
        "hold round the clock."
    )
    if (share := seen.sum() / usual.sum()) < _TOO_LITTLE_SEEN:
        raise FitError(f"{finding.format('these', share)} That gives no P0. Use more stages.")
    shares = np.divide(seen, usual, out=np.ones(len(seen)), where=usual > 0)
    if shares.min() < _LITTLE_SEEN:
        which = f"{(tows.group == shares.argmin()).sum():,}"
        advice = "P0 is poorly known in that water. Use more stages if they were well caught."
        warn(AliasingWarning(finding.format(which, shares.min()), advice))
