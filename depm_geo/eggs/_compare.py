"""The models of egg production side by side, with three measures of their error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from depm_geo._arguments import check_choice
from depm_geo._findings import arising
from depm_geo._html import Summary
from depm_geo._survey import counted, is_simulated, titled
from depm_geo.eggs._cohorts import Ageing, daily_cohorts
from depm_geo.eggs._fit import P0_UNIT, EggProduction, ResampledProduction, without_each
from depm_geo.eggs._many_fits import (
    fit_columns,
    fit_each,
    fit_table,
    range_text,
    weights_by_station,
)
from depm_geo.eggs._models import P0_MODELS, ModelName, P0Model
from depm_geo.eggs._production import Resample, Weighting
from depm_geo.errors import DepmError, FitError, FitWarning, warn
from depm_geo.estimate import Estimate, format_number
from depm_geo.species import Species


@dataclass(frozen=True, repr=False, eq=False)
class ModelComparison(Summary):
    """Several models fitted to the same eggs. `plots.plot_model_comparison` draws it.

    Attributes
    ----------
    table
        A row per model: `p0` and `z`, each with its `_se`, `_low` and `_high`;
        `stations`, `failed_resamples`; `jackknife_se` of P0; `loo_rmse`, the error in eggs/m² of
        predicting cohorts that were left out; and `note`. A model that failed is NaN.
    fits
        The `EggProduction` of each model that could be fitted.
    simulated
        Whether the data are simulated.
    """

    table: pd.DataFrame
    fits: dict[str, EggProduction]
    simulated: bool

    def _title(self) -> str:
        return titled("Models of egg production", self.simulated)

    def _header(self) -> Sequence[str]:
        errors = "SE", "Jackknife SE", "z", "Leave-one-out RMSE", "Failed resamples"
        return "Model", "P0", "95% interval", *errors

    def _rows(self) -> Sequence[Sequence[object]]:
        return [
            (
                P0_MODELS[row.Index].label,
                format_number(row.p0),
                range_text(row.p0_low, row.p0_high),
                *map(format_number, (row.p0_se, row.jackknife_se, row.z, row.loo_rmse)),
                format_number(row.failed_resamples),
            )
            for row in self.table.itertuples()
        ]

    def _notes(self) -> Sequence[str]:
        notes = [f"{model}: {note}" for model, note in self.table["note"].items() if note]
        return [f"P0 is in {P0_UNIT}, z per day and the RMSE in eggs/m².", *notes]


def compare_models(
    data: pd.DataFrame,
    *,
    models: Sequence[ModelName] | ModelName | None = None,
    z: float | Estimate | None = None,
    z_prior: Estimate | None = None,
    species: Species | str = "sardine",
    stages: Sequence[int] | None = None,
    ageing: Ageing = "stage",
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
) -> ModelComparison:
    """Fit several models, each with its bootstrap, jackknife and leave-one-out error.

    A model that fails keeps its row, with the reason, and raises a warning.

    Parameters
    ----------
    data
        Cohorts, or a survey. Only a survey allows the 'exposure', 'stage' and 'unstaged' models.
    models
        By default, all that `data` and `z` allow.
    z
        Mortality per day, for 'fixed_z', 'stage' and 'unstaged'. The other models fit their own,
        as does 'exposure' unless none of those three is asked for.
    z_prior, hatching_days
        For 'exposure' and for 'unstaged', as for `tow_production`.
    species, stages, ageing
        For a survey, as for `daily_cohorts`. Chosen `stages` rule out 'unstaged', and ageing by
        the clock rules out 'stage' too.
    weights
        Cell areas, as a Series by station or the name of a column. Without them, all cells are
        taken to be equal, even by 'exposure'.
    weighting, log_offset, covariates, knots, resamples, resample, seed, progress
        As for `egg_production`. Each reaches the models that take it. With `resample='rows'`,
        single cohorts are also what is left out, as in Ward et al. (2018).

    Returns
    -------
    ModelComparison
        A table with a row for each model, and each model's fit.

    See Also
    --------
    egg_production, tow_production : One model at a time.
    plots.plot_model_comparison : Draw the result.

    Examples
    --------
    >>> cohorts = pd.DataFrame({"station": range(4), "age_days": range(4), "density": [8, 4, 2, 1]})
    >>> compare_models(cohorts, models=["quasi", "nls"], resamples=0).table["p0"].round().tolist()
    [8.0, 8.0]
    """
    is_survey = isinstance(data, pd.DataFrame) and not {"age_days", "density"} & set(data.columns)
    if not is_survey and (stages is not None or ageing != "stage"):
        raise DepmError("These cohorts are aged already. Give stages and ageing to daily_cohorts.")
    allowed = [
        row.name
        for row in P0_MODELS.values()
        if (is_survey or not row.by_tow)
        and (ageing == "stage" or row.accepts("ageing"))
        and (stages is None or row.accepts("stages"))
    ]
    names = [name for name in allowed if z is not None or not P0_MODELS[name].needs_z]
    if models is not None:
        names = [models] if isinstance(models, str) else list(dict.fromkeys(models))
    rows = [P0_MODELS[check_choice("model", name, allowed)] for name in names]
    if not rows:
        raise DepmError("models is empty. Name at least one, or leave it out for all.")
    cohorts = data
    if is_survey and not all(row.by_tow for row in rows):
        with arising("Egg production", compare_models):
            cohorts = daily_cohorts(
                data, species=species, stages=stages, ageing=ageing, keep=covariates
            )
    options: dict[str, Any] = {
        "z_prior": z_prior,
        "species": species,
        "stages": stages,
        "weights": weights_by_station(data, weights) if is_survey else weights,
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
    z_is_needed = any(row.needs_z for row in rows)
    errors: dict[str, tuple[float, float]] = {}

    def fit(row: P0Model) -> EggProduction:
        rate = z if row.needs_z or not z_is_needed else None
        try:
            found = fit_table(row, data if row.by_tow else cohorts, row.own(options | {"z": rate}))
        except DepmError as error:
            # It reads the empty tows too, and a fault in those must not stop the other models.
            if row.by_area and models is None and z_prior is None:
                raise FitError(error.message) from error
            raise
        errors[row.name] = _left_out_errors(found, by_rows=resample == "rows", progress=progress)
        return found

    fits, notes = fit_each(
        {row.name: partial(fit, row) for row in rows}, compare_models, progress=progress
    )
    table = pd.DataFrame(
        [fit_columns(fits.get(name)) for name in names], index=pd.Index(names, name="model")
    )
    table[["jackknife_se", "loo_rmse"]] = [errors.get(name, (math.nan,) * 2) for name in names]
    table["note"] = list(notes.values())
    simulated = is_simulated(data) or any(one.simulated for one in fits.values())
    return ModelComparison(table.assign(simulated=True) if simulated else table, fits, simulated)


def _left_out_errors(fit: EggProduction, *, by_rows: bool, progress: bool) -> tuple[float, float]:
    """The jackknife's standard error of P0, and the RMSE of predicting what was left out."""
    if not isinstance(fit, ResampledProduction):
        p0 = fit.p0_without_each_station().to_numpy()
        return math.sqrt((len(p0) - 1) * p0.var()), math.nan
    estimator = fit._resampler
    parameters = without_each(estimator, fit.z.value, progress=progress)
    if lost := int(np.isnan(parameters[:, 0]).sum()):
        warn(
            FitWarning(
                f"The fit fails without any one of {counted(lost, 'cohort' if by_rows else 'tow')}"
                ", so it has no jackknife or leave-one-out error.",
                "It rests on too few data to trust.",
            )
        )
        return math.nan, math.nan
    jackknife = math.sqrt((len(parameters) - 1) * parameters[:, 0].var())
    if P0_MODELS[fit.model].by_tow:  # they predict no cohorts, so there is nothing to set beside
        return jackknife, math.nan
    sample = estimator.sample
    with np.errstate(over="ignore"):
        squares = (sample.density - estimator.fitted(parameters[sample.unit])) ** 2
    return jackknife, math.sqrt(np.average(squares, weights=sample.weight))
