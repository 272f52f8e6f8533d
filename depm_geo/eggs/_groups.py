"""Egg production by year, region or any other grouping, and pooled over the groups."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import pandas as pd

from depm_geo._arguments import check_choice
from depm_geo._html import Summary
from depm_geo._survey import WHICH_SURVEY, name_some, require_columns, titled
from depm_geo.eggs._fit import P0_UNIT, EggProduction
from depm_geo.eggs._many_fits import fit_columns, fit_each, fit_table, label_of, range_text
from depm_geo.eggs._models import P0_MODELS, CohortModel, ModelName, p0_model
from depm_geo.eggs._production import Resample, Weighting
from depm_geo.eggs._sample import require_cohorts, station_weights
from depm_geo.eggs._staged import require_survey
from depm_geo.errors import DepmError
from depm_geo.estimate import Estimate, format_interval, format_number
from depm_geo.species import Species


@dataclass(frozen=True, repr=False, eq=False)
class GroupedProduction(Summary):
    """Egg production in each group, and in all of them together.

    Attributes
    ----------
    table
        A row per group: `p0` and `z`, each with `_se`, `_low` and `_high`; `stations`,
        `failed_resamples` and `note`. A group that could not be fitted is NaN, with its reason.
    fits
        The `EggProduction` of each group that could be fitted.
    pooled
        The same model on all the cohorts.
    """

    table: pd.DataFrame
    fits: dict[Hashable, EggProduction]
    pooled: EggProduction

    def _title(self) -> str:
        return titled(f"Egg production by group: {self.pooled._label}", self.pooled.simulated)

    def _header(self) -> Sequence[str]:
        by = label_of(tuple(self.table.index.names))
        return by, "Tows", f"P0 ({P0_UNIT})", "95% interval", "z (/day)", "95% interval"

    def _rows(self) -> Sequence[Sequence[object]]:
        rows = [
            (
                label_of(row.Index),
                format_number(row.stations),
                format_number(row.p0),
                range_text(row.p0_low, row.p0_high),
                format_number(row.z),
                range_text(row.z_low, row.z_high),
            )
            for row in self.table.itertuples()
        ]
        p0, z = self.pooled.p0, self.pooled.z
        pooled = (format_number(p0.value), format_interval(p0), format_number(z.value))
        return [*rows, ("Pooled", f"{self.pooled.stations:,}", *pooled, format_interval(z))]

    def _notes(self) -> Sequence[str]:
        return [f"{label_of(key)}: {note}" for key, note in self.table["note"].items() if note]


def egg_production_by(
    cohorts: pd.DataFrame,
    by: str | Sequence[str],
    *,
    model: ModelName = "loglinear",
    z: float | Estimate | Literal["pooled", "own"] | None = None,
    z_model: CohortModel = "loglinear",
    z_prior: Estimate | None = None,
    species: Species | str = "sardine",
    stages: Sequence[int] | None = None,
    weights: pd.Series | str | None = None,
    weighting: Weighting = "fit",
    log_offset: float = 1.0,
    covariates: Sequence[str] | str = (),
    knots: int = 4,
    hatching_days: float | None = None,
    resamples: int = 10_000,
    resample: Resample = "stations",
    seed: int = 0,
    progress: bool = True,
) -> GroupedProduction:
    """Fit a model to each group of cohorts, and to all of them pooled.

    Parameters
    ----------
    cohorts
        As for `egg_production`; or, for the models of `tow_production`, the tows of the surveys
        in one table. Groups may use the same station names.
    by
        The column or columns to group by, such as 'year' or ['region', 'year'].
    model
        Any model of `egg_production` or `tow_production`.
    z
        For the models that can be given one: a value; 'pooled' for one z fitted to all the groups;
        or 'own' for each group's own z (the common and yearly z of Ward et al. 2018).
    z_model
        The model that fits a 'pooled' or 'own' z to cohorts. For tows, 'exposure' fits it.
    z_prior, species, stages, hatching_days
        For tows, as for `tow_production`.
    weights, weighting, log_offset, covariates, knots, resamples, resample, seed, progress
        As for `egg_production`.

    Returns
    -------
    GroupedProduction
        A table with a row for each group, each group's fit, and the pooled fit.
    """
    row = p0_model(model)
    options: dict[str, Any] = {
        "z_prior": z_prior,
        "species": species,
        "stages": stages,
        "weights": weights,
        "weighting": weighting,
        "log_offset": log_offset,
        "covariates": covariates,
        "knots": knots,
        "hatching_days": hatching_days,
        "resamples": resamples,
        "resample": resample,
        "seed": seed,
        "progress": progress,
    }
    if not row.by_tow and (stages is not None or species != "sardine"):
        raise DepmError("These cohorts are aged already. Give stages and species to daily_cohorts.")
    if not isinstance(z, str):
        own = {"z_prior": z_prior, "knots": knots, "hatching_days": hatching_days}
        row.request(z=z, covariates=tuple(covariates), log_offset=log_offset, **own)
    columns = [by] if isinstance(by, str) else list(by)
    if not columns:
        raise DepmError("by is empty. Name the column to group by, such as 'year'.")
    if row.by_tow:
        require_survey(cohorts)
        require_columns(cohorts, ["station", *columns], f"Grouping tows for the {model} model")
    else:
        require_cohorts(cohorts, columns)
    if (blank := cohorts[columns].isna().any(axis=1)).any():
        raise DepmError(
            f"Station {name_some(cohorts['station'][blank].unique())} has a blank "
            f"{' or '.join(columns)}, so it is in no group. Fill it in, or drop those rows."
        )
    cohorts = cohorts.reset_index(drop=True)
    if isinstance(weights, pd.Series):
        station = cohorts["station"].astype(str).to_numpy(dtype=object)
        cohorts = cohorts.assign(_weight=station_weights(weights, station))
        options["weights"] = "_weight"
    groups = cohorts.groupby(columns[0] if len(columns) == 1 else columns, observed=True)
    parts = dict(iter(groups))
    prefix = groups.ngroup().map(dict(enumerate(map(label_of, parts)))).astype("string")
    together = cohorts.assign(station=prefix + ": " + cohorts["station"].astype("string"))
    together[WHICH_SURVEY] = prefix
    own_z = isinstance(z, str) and check_choice("z", z, ("pooled", "own")) == "own"

    def fitted_z(part: pd.DataFrame) -> Estimate:
        fitters = [
            other.name
            for other in P0_MODELS.values()
            if other.by_tow == row.by_tow and not (other.needs_z or other.takes("covariates"))
        ]
        other = P0_MODELS[fitters[0] if row.by_tow else check_choice("z_model", z_model, fitters)]
        return fit_table(other, part, other.own(options)).z

    pooled_z = fitted_z(together) if isinstance(z, str) else z
    own_options = row.own(options) | {"z_prior": None} if isinstance(z, str) else options

    def fit(part: pd.DataFrame) -> EggProduction:
        rate = fitted_z(part) if own_z and part is not together else pooled_z
        return fit_table(row, part, own_options | {"z": rate})

    pooled = fit(together)
    jobs = {key: partial(fit, part) for key, part in parts.items()}
    fits, notes = fit_each(jobs, egg_production_by, progress=progress)
    rows = [{**fit_columns(fits.get(key)), "note": notes[key]} for key in parts]
    table = pd.DataFrame(rows, index=pd.Index(list(parts))).rename_axis(columns)
    return GroupedProduction(
        table.assign(simulated=True) if pooled.simulated else table, fits, pooled
    )
