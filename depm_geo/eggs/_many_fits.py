"""Several fits at once, where one that fails must not lose the others or go unseen."""

import math
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import pandas as pd

from depm_geo._findings import arising
from depm_geo._messages import Message
from depm_geo._progress import progress_bar
from depm_geo._survey import name_some, require_columns, station_names
from depm_geo.eggs._fit import EggProduction
from depm_geo.eggs._models import P0Model
from depm_geo.eggs._production import egg_production, tow_production
from depm_geo.errors import DepmWarning, FitError, FitWarning, collect_warnings, warn
from depm_geo.estimate import format_number


def fit_table(row: P0Model, table: pd.DataFrame, options: Mapping[str, Any]) -> EggProduction:
    """Fit a model to cohorts or to tows, as it needs, with the options that it can be given."""
    function: Any = tow_production if row.by_tow else egg_production
    own = {name: options[name] for name in function.__kwdefaults__ if name in options}
    if row.by_tow:
        own["weights"] = weights_by_station(table, own["weights"])
    return function(table, model=row.name, **own)


def weights_by_station(survey: pd.DataFrame, weights: pd.Series | str | None) -> pd.Series | None:
    """Weights as a Series, where they may be the name of a survey's column."""
    if not isinstance(weights, str):
        return weights
    require_columns(survey, [weights], "weights")
    return survey[weights].set_axis(station_names(survey))


def label_of(key: Hashable) -> str:
    """A group's key as text."""
    return ", ".join(map(str, key)) if isinstance(key, tuple) else str(key)


def fit_each(
    jobs: Mapping[Any, Callable[[], EggProduction]],
    caller: Callable[..., object],
    *,
    progress: bool,
) -> tuple[dict[Any, EggProduction], dict[Any, Message]]:
    """The fits that succeed, and a note for every job. Like warnings are raised once.

    Notes and warnings advise only the options of the `caller`.
    """
    fits, notes = {}, {}
    alike: dict[tuple[type[DepmWarning], str, bool], list[tuple[str, str]]] = {}
    with progress_bar(len(jobs), "Fitting", show=progress) as bar:
        for key, job in jobs.items():
            try:
                with collect_warnings() as found, arising("Egg production", caller):
                    fits[key] = job()
            except FitError as error:
                found = [FitWarning(Message("No fit.", error.message))]
            notes[key] = Message(*(warning.finding for warning in found)).for_table()
            for warning in found:
                kind = type(warning), warning.advice, warning.grave
                alike.setdefault(kind, []).append((label_of(key), warning.finding))
            bar.update()
    for (category, advice, grave), cases in alike.items():
        (label, finding), others = cases[0], [label for label, _ in cases[1:]]
        likewise = f"See also the notes for {name_some(others)}." if others else ""
        warn(category(Message(f"{label}:", finding, likewise), advice, grave=grave))
    return fits, notes


def fit_columns(fit: EggProduction | None) -> dict[str, float]:
    """One fit as a row of a table. All NaN where there is no fit."""
    row = {}
    for name in ("p0", "z"):
        for suffix, part in (("", "value"), ("_se", "se"), ("_low", "low"), ("_high", "high")):
            row[name + suffix] = getattr(getattr(fit, name), part) if fit else math.nan
    for name in ("stations", "failed_resamples"):
        row[name] = getattr(fit, name) if fit else math.nan
    return row


def range_text(low: float, high: float) -> str:
    """'low to high', or nothing where there is no interval."""
    return f"{format_number(low)} to {format_number(high)}" if low < high else ""
