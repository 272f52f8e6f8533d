"""Daily egg production, from cohorts or straight from a survey's tows."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from depm_geo._arguments import check_choice
from depm_geo._messages import in_python
from depm_geo._survey import (
    is_underway,
    name_some,
    positions_if_any,
    stage_columns,
    station_names,
    total_eggs,
)
from depm_geo.eggs._filling import Filling
from depm_geo.eggs._fit import EggProduction, ResampledProduction
from depm_geo.eggs._models import P0_MODELS, CohortModel, TowModel, p0_model
from depm_geo.eggs._request import Request
from depm_geo.eggs._sample import Sample, read_cohorts, station_weights
from depm_geo.eggs._staged import require_survey
from depm_geo.eggs._underway import Samples
from depm_geo.errors import DepmError, InputWarning, warn
from depm_geo.estimate import Estimate
from depm_geo.species import Species

Weighting = Literal["fit", "density"]
Resample = Literal["stations", "rows"]


def egg_production(
    cohorts: pd.DataFrame,
    *,
    model: CohortModel = "loglinear",
    z: float | Estimate | None = None,
    weights: pd.Series | str | None = None,
    weighting: Weighting = "fit",
    log_offset: float = 1.0,
    covariates: Sequence[str] | str = (),
    knots: int = 4,
    resamples: int = 10_000,
    resample: Resample = "stations",
    seed: int = 0,
    progress: bool = True,
) -> EggProduction:
    """Fit density = P0 · exp(−z · age) to daily cohorts, and bootstrap it.

    Parameters
    ----------
    cohorts
        A table with `station`, `age_days` and `density` (eggs/m²), as from `daily_cohorts`.
    model
        'loglinear', 'nls', 'gaussian', 'quasi', 'quasi2', 'nb1', 'nb2', 'fixed_z' or 'gam'.
    z
        Mortality per day, for 'fixed_z', or for a 'gam' of covariates on densities corrected to
        age 0. The error of an `Estimate` is carried into P0.
    weights
        Cell areas, as a Series by station or the name of a column. By default there are none.
    weighting
        'fit' weights each cohort in the fit. 'density' multiplies each density by its relative
        area instead, as Ward et al. (2001, 2009) describe.
    log_offset
        What 'loglinear' adds to densities before taking logs. Ward et al. (2009) added none.
    covariates, knots
        For 'gam': columns to smooth over, and the knots of each smooth.
    resamples
        Bootstrap resamples; 0 skips the bootstrap.
    resample
        'stations' keeps a tow's cohorts together. 'rows' does not, as in Ward et al. (2018).
    seed
        The same seed gives the same intervals, whatever the order of the rows.
    progress
        Show a bar if the work proves slow.

    Returns
    -------
    EggProduction
        P0 and z, each with its interval.

    Raises
    ------
    FitError
        If the data cannot settle the model, or it does not converge.

    See Also
    --------
    daily_cohorts : Make the cohorts from a survey.
    tow_production : The models that work from tows, among them 'exposure'.
    compare_models : Several models side by side.

    Examples
    --------
    >>> cohorts = pd.DataFrame({"station": [1, 1, 2], "age_days": [1, 2, 3], "density": [8, 4, 2]})
    >>> egg_production(cohorts, model="quasi", resamples=0).p0
    16 eggs/m²/day
    """
    if (row := p0_model(model)).by_tow:
        raise DepmError(f"The {model} model works from a survey's tows: use tow_production.")
    names = (covariates,) if isinstance(covariates, str) else tuple(dict.fromkeys(covariates))
    request = row.request(
        z=z,
        covariates=names,
        knots=knots,
        log_offset=log_offset,
        by_rows=check_choice("resample", resample, ("stations", "rows")) == "rows",
        resamples=resamples,
        seed=seed,
        progress=progress,
    )
    sample = read_cohorts(cohorts, weights, names)
    if "day" in cohorts.columns and (again := cohorts.duplicated(["station", "day"])).any():
        warn(
            InputWarning(
                f"Station {name_some(cohorts['station'][again].unique())} has the same day more "
                "than once. Rows of one name are resampled together, as one tow.",
                "If they come from several surveys, rename them.",
                in_python("Or use eggs.egg_production_by."),
            )
        )
    if check_choice("weighting", weighting, ("fit", "density")) == "density":
        if weights is None:
            raise DepmError("Weighting by density needs weights: the area of each station's cell.")
        scaled = sample.density * sample.weight
        sample = replace(sample, density=scaled, weight=np.ones(len(scaled)))
    return row.fitter(sample, request)


def tow_production(
    survey: pd.DataFrame,
    *,
    model: TowModel = "stage",
    z: float | Estimate | None = None,
    z_prior: Estimate | None = None,
    species: Species | str = "sardine",
    stages: Sequence[int] | None = None,
    hatching_days: float | None = None,
    weights: pd.Series | None = None,
    resamples: int = 10_000,
    seed: int = 0,
    progress: bool = True,
) -> EggProduction:
    """Egg production straight from a survey's tows, with no cohorts.

    P0 is per m² of the cells that `tessellate` counts as positive for the same `stages`, so that
    P0 and the spawning area belong together.

    Parameters
    ----------
    survey
        Needs counts, `depth_m`, `volume_m3` and `temperature_c`. For 'exposure', keep the empty
        tows, and the `time` of each tow if it is known.
    model
        'exposure': each tow's eggs, divided by the spawning that it could have seen at its hour
        and temperature. 'stage': Σ density · exp(z · age) over the stages, divided by the days
        that they last (McGarvey et al. 2018). 'unstaged': density · z / (1 − exp(−z · days to
        hatching)) (Ward et al. 2001).
    z
        Mortality per day; 0 assumes that no eggs die. 'stage' and 'unstaged' need it, and
        'exposure' fits it if it is not given.
    z_prior
        For 'exposure', what a fitted z is drawn towards. By default it is the species' own prior,
        or else our assumption of 0.55 ± 0.3. ``Estimate(0, math.inf)`` leaves z free.
    species
        A `Species`, or the name of a preset.
    stages
        For 'exposure' and 'stage'. By default the species' `p0_stages`, over tows with eggs of
        any stage.
    hatching_days
        For 'unstaged', in place of the species' time to hatching at each tow's temperature.
    weights
        Cell areas, as a Series by station. Without them, all cells are taken to be equal.
    resamples, seed, progress
        As for `egg_production`. 'exposure' has no use for them.

    Returns
    -------
    EggProduction
        P0 and z, each with its interval. For 'exposure' it is an `eggs.ExposureProduction`, which
        also has each tow's production and the total for any area.

    See Also
    --------
    assess : From tows to biomass, with the cells' areas worked out for you.
    egg_production : The models that are fitted to daily cohorts.

    Examples
    --------
    >>> tows = pd.DataFrame({"eggs": [0, 2, 6], "depth_m": 70, "volume_m3": 10})
    >>> tow_production(tows, model="unstaged", z=0, hatching_days=2, resamples=0).p0
    14 eggs/m²/day
    """
    check_choice("model", model, [name for name, row in P0_MODELS.items() if row.by_tow])
    return survey_production(
        survey,
        model=model,
        z=z,
        z_prior=z_prior,
        species=species,
        stages=stages,
        hatching_days=hatching_days,
        weights=weights,
        resamples=resamples,
        seed=seed,
        progress=progress,
    )[1]


def survey_production(
    survey: pd.DataFrame,
    *,
    model: str = "loglinear",
    areas: pd.Series | None = None,
    **options: Any,
) -> tuple[pd.DataFrame, EggProduction]:
    """Any model from a survey: the rows that it was fitted to, and the fit.

    The options are the fields of `Request`. One that the model does not take is refused, unless it
    has its default value. `areas` are the cells', by station, for a fit that has no weights.
    """
    row = p0_model(model)
    request = row.request(**options)
    require_survey(survey)
    pumped = is_underway(survey)
    nets = survey
    if pumped.any() and not row.by_area:
        survey = survey.assign(station=station_names(survey))
        nets = survey[~pumped]
    table, rows = row.read(nets, request)
    fit = row.fitter(rows, request)
    if isinstance(fit, ResampledProduction):
        fit = _over_all_cells(fit, survey, rows, request, areas)
    return table, fit


def _over_all_cells(
    fit: ResampledProduction,
    survey: pd.DataFrame,
    sample: Sample,
    request: Request,
    areas: pd.Series | None,
) -> ResampledProduction:
    """Scale a published model's P0 by how the cells that no net measured compare with the rest.

    A blank in a core tow is an accident. With no other gap, such tows keep the mean.
    """
    pumped, eggs = is_underway(survey), total_eggs(survey, request.stages)
    if not pumped.any() and (eggs > 0).sum() == len(sample.names):
        return fit
    names = station_names(survey)
    density = sample.unit_sums(sample.density * sample.weight)
    density /= np.maximum(sample.unit_sums(sample.weight), np.finfo(float).tiny)
    density = pd.Series(density, sample.names).reindex(names).to_numpy()
    fitted = ~np.isnan(density)
    measured = fitted | (~pumped & (eggs == 0))
    if not p0_model(request.model).by_tow:  # eggs of the other stages alone make no cohort
        staged = total_eggs(survey, list(stage_columns(survey))) > 0
        unused = total_eggs(survey, request.stages or request.species.p0_stages) == 0
        measured |= ~pumped & staged & unused
    gaps = ~measured & ~np.isnan(eggs)
    added = survey["role"].isin(["adaptive"]).to_numpy() if "role" in survey.columns else False
    if not (gaps & (pumped | added)).any():
        return replace(fit, _take_the_mean=tuple(names[gaps]))
    kept = np.lexsort([eggs, *positions_if_any(survey)])
    kept = kept[~np.isnan(eggs[kept])]
    weight = station_weights(request.weights, names[kept])
    area = weight if areas is None else station_weights(areas, names[kept])
    weight, area = (np.ones(len(kept)) if each is None else each for each in (weight, area))
    production = np.nan_to_num(density[kept][measured[kept]])
    filling = Filling.of(Samples(survey.iloc[kept], eggs[kept], measured[kept]), production)
    return fit._scaled(*filling.scale(production, weight * fitted[kept], area), request.seed)
