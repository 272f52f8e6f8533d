"""One call from tows to biomass, or to the spawning area alone."""

from collections.abc import Sequence
from typing import Any, Literal

import geopandas as gpd

from depm_geo._findings import changing_cures, earlier
from depm_geo._messages import in_python
from depm_geo.adults import AdultParameters
from depm_geo.assessment._result import Assessment
from depm_geo.assessment._settings import AREA, EGGS, AssessOptions, assessing
from depm_geo.assessment._steps import Assessor
from depm_geo.eggs._models import ModelName
from depm_geo.errors import DepmError
from depm_geo.estimate import Estimate
from depm_geo.io import read_survey
from depm_geo.species import Species


def assess(
    survey: Any,
    *,
    adults: AdultParameters | str,
    species: Species | str = AssessOptions.species,
    boundary: Literal["footprint", "convex", "concave"] | Any = AssessOptions.boundary,
    buffer_km: float | None = AssessOptions.buffer_km,
    land: Literal["auto"] | Any = AssessOptions.land,
    model: ModelName = AssessOptions.model,
    stages: Sequence[int] | str | None = AssessOptions.stages,
    z: float | Estimate | None = AssessOptions.z,
    z_prior: Estimate | None = AssessOptions.z_prior,
    p0: float | Estimate | None = AssessOptions.p0,
    ageing: Literal["stage", "clock"] = AssessOptions.ageing,
    knots: int = AssessOptions.knots,
    hatching_days: float | None = AssessOptions.hatching_days,
    area_weighted: bool = AssessOptions.area_weighted,
    interval: Literal["normal", "lognormal", "bootstrap"] = AssessOptions.interval,
    resamples: int = AssessOptions.resamples,
    seed: int = AssessOptions.seed,
) -> Assessment:
    """Estimate spawning area, egg production and spawning biomass, and check them.

    Parameters
    ----------
    survey
        The tows, from `read_survey`; or a file or table that `read_survey` reads with no options.
    adults
        Adult parameters, or a preset's name such as ``"southern_sardine"``. There is no default.
    species
        A `Species`, a preset's name or a spreadsheet, for the ages of the egg stages.
    boundary
        The outline of the survey: ``"footprint"`` (the default), ``"convex"``, ``"concave"``, or
        your own polygon or GIS file.
    buffer_km
        How far to widen the boundary.
    land
        ``"auto"`` for the built-in coastline, None for no land, or your own polygons.
    model
        The model of egg production, P0.

        - ``"exposure"`` is the one to use for a new assessment. It models what each tow could
          have seen, and is the least biased.
        - ``"loglinear"`` is the published method, and the default so that a series can continue.
        - ``"nls"``, ``"gaussian"``, ``"quasi"``, ``"quasi2"``, ``"nb1"``, ``"nb2"`` and ``"gam"``
          are the other published fits to daily cohorts.
        - ``"fixed_z"``, ``"stage"`` and ``"unstaged"`` need `z`.
    stages
        Use only these stages, both for P0 and to decide which tows held eggs: a list, or text such
        as ``"2-9"``. By default P0 uses the species' own (2 to 9 for sardine), and the spawning
        area uses all.
    z
        Egg mortality per day, given in place of a fit.
    z_prior
        For ``"exposure"``: what is believed of z before the survey, as ``Estimate(0.3, 0.1)``. By
        default the species' own, or else a wide assumption of ours.
    p0
        An egg production to use in place of a fit, such as one pooled over years.
    ageing
        How the cohort models age eggs: by ``"stage"``, or by the ``"clock"`` too.
    knots
        For ``"gam"``: the knots of its smooth.
    hatching_days
        For ``"unstaged"``: the days to hatching, in place of the species'.
    area_weighted
        Weight each tow in the fit by the area of its cell, as ``"exposure"`` always does.
    interval
        The kind of interval for the biomass, as in `spawning_biomass`. That of ``"exposure"`` is
        always on the log scale.
    resamples, seed
        For the bootstrap of P0. With 0 resamples, a model that needs it gives no interval.

    Returns
    -------
    Assessment
        The biomass and all that it rests on. Print it, and read its checks.

    See Also
    --------
    assess_area : The spawning area alone, which needs no adults.
    explore : The same assessment on a live map.
    write_report : The result as a page for review.

    Examples
    --------
    >>> import depm_geo as dg
    >>> survey = dg.datasets.example_survey("south_east")  # simulated
    >>> result = dg.assess(survey, adults="southern_sardine", model="exposure")
    >>> result.biomass_t.low < result.biomass_t.value < result.biomass_t.high
    True
    """
    if adults is None:
        raise DepmError(
            "adults must be AdultParameters or a preset's name, such as 'southern_sardine'.",
            in_python("For the spawning area alone, which needs none, use assess_area."),
        )
    with assessing(EGGS):
        settings = AssessOptions(
            adults=adults,
            species=species,
            boundary=boundary,
            buffer_km=buffer_km,
            land=land,
            model=model,
            stages=stages,
            z=z,
            z_prior=z_prior,
            p0=p0,
            ageing=ageing,
            knots=knots,
            hatching_days=hatching_days,
            area_weighted=area_weighted,
            interval=interval,
            resamples=resamples,
            seed=seed,
        )
    return _run(survey, settings)


def assess_area(
    survey: Any,
    *,
    boundary: Literal["footprint", "convex", "concave"] | Any = AssessOptions.boundary,
    buffer_km: float | None = AssessOptions.buffer_km,
    land: Literal["auto"] | Any = AssessOptions.land,
    stages: Sequence[int] | str | None = AssessOptions.stages,
) -> Assessment:
    """Estimate the spawning area alone, from positions and counts, and check it.

    Parameters
    ----------
    survey
        The tows, from `read_survey`; or a file or table that `read_survey` reads with no options.
    boundary, buffer_km, land
        The outline of the survey and the land to cut from it, as for `assess`.
    stages
        The stages that make a tow count as holding eggs. By default, any.

    Returns
    -------
    Assessment
        One with no adults, whose P0 and biomass are NaN. It can be plotted, exported and reported.

    See Also
    --------
    area_table : The areas of many cruises at once.
    assess : The biomass too.

    Examples
    --------
    >>> import depm_geo as dg
    >>> result = dg.assess_area(dg.datasets.example_survey("south_east"))  # simulated
    >>> result.spawning_area_km2.value < result.surveyed_area_km2
    True
    """
    with assessing(AREA, area_only=True):
        settings = AssessOptions(
            adults=None, boundary=boundary, buffer_km=buffer_km, land=land, stages=stages
        )
    return _run(survey, settings)


def _run(survey: Any, settings: AssessOptions) -> Assessment:
    with changing_cures(earlier):
        tows = survey.copy() if isinstance(survey, gpd.GeoDataFrame) else read_survey(survey)
    return Assessor(progress=True).run_and_warn(tows, settings)
