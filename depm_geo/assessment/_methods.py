"""The methods of an assessment as it was run, in words."""

import math

from depm_geo.adults._parameters import IN_EQUATION
from depm_geo.assessment._settings import AssessOptions
from depm_geo.eggs import EggProduction, ExposureProduction
from depm_geo.eggs._fit import ResampledProduction
from depm_geo.spatial._boundary import method_of

_BOUNDARIES = {
    "footprint": "the survey's footprint, which reaches half a spacing past the outer stations",
    "convex": "the convex hull of the stations",
    "concave": "the concave hull of the stations",
    None: "the boundary supplied",
}
_AGEINGS = {
    "stage": "by stage and temperature",
    "clock": "by the time since the spawning peak, plus the whole days that suit the stage",
}
_INTERVALS = {
    "normal": "± 1.96 standard errors, from the sum of the parameters' squared CVs",
    "lognormal": "lognormal, from the sum of the parameters' squared CVs",
    "bootstrap": "the percentiles of a joint bootstrap of the parameters",
}
_FILLED = (
    "Cells that no net measured had their production calibrated from their counts against the "
    "nets, or else borrowed from the nearest tows, and the interval includes the error of doing so."
)


def describe_methods(settings: AssessOptions, fit: EggProduction | None) -> list[tuple[str, str]]:
    """A heading and a sentence or two for each step."""
    ageing = f"Eggs were aged {_AGEINGS[settings.ageing]}, for {settings.species.name}."
    if settings.adults is None:
        return [("Spawning area", _area(settings))]
    interval = _INTERVALS[settings.interval]
    if isinstance(fit, ExposureProduction):
        ageing = (
            f"Eggs were aged by stage and temperature, for {settings.species.name}, and set "
            "against the spawning that each tow could have seen."
        )
        interval = "on the log scale, from the errors of the total production and of the adults"
    return [
        ("Spawning area", _area(settings)),
        *([("Ageing", f"{ageing} {settings.species.source}".strip())] if fit else []),
        ("Egg production", _production(settings, fit)),
        ("Adults", _adults(settings)),
        ("Biomass", f"P0 · A / (R · S · F′). The 95% interval is {interval}."),
    ]


def _area(settings: AssessOptions) -> str:
    method = method_of(settings.boundary)
    outline = _BOUNDARIES[method]
    if settings.buffer_km:
        outline += f", widened by {settings.buffer_km:g} km"
    elif settings.buffer_km is None and method in ("convex", "concave"):
        outline += ", widened by half the station spacing"
    land = "Land was cut out along the coastline supplied."
    if settings.land is None:
        land = "No land was cut out."
    elif isinstance(settings.land, str):
        land = "Land was cut out along the GSHHG coastline."
    stages = "any stage"
    if settings.stages:
        stages = "stage " + " or ".join(map(str, settings.stages))
    return (
        f"The sum of the Voronoi cells whose tow held an egg of {stages}, within {outline}. "
        f"{land} Areas were measured on an equal-area projection."
    )


def _production(settings: AssessOptions, fit: EggProduction | None) -> str:
    if fit is None:
        return "P0 was given, not fitted." if settings.p0 is not None else "No eggs to fit."
    parts = [f"{settings.row.label}, on {_stages_used(settings)}"]
    if settings.weighted:
        parts.append("weighted by cell area")
    if settings.z is not None:
        parts.append(f"z = {float(settings.z):g} per day")
    if fit.resamples:
        failed = f", {fit.failed_resamples:,} failed" if fit.failed_resamples else ""
        parts.append(f"{fit.resamples:,} resamples of stations (seed {settings.seed}{failed})")
    own, filled = [], isinstance(fit, ResampledProduction) and not math.isclose(fit._scale, 1)
    if isinstance(fit, ExposureProduction):
        own, filled = fit._describe(), not fit._unmeasured.empty
    return " ".join(["; ".join(parts) + ".", *own, *([_FILLED] if filled else [])])


def _stages_used(settings: AssessOptions) -> str:
    if not settings.row.takes("stages"):
        return "eggs of every age"
    stages = settings.stages or settings.species.p0_stages
    run = len(stages) > 2 and stages[-1] - stages[0] == len(stages) - 1
    named = f"{stages[0]} to {stages[-1]}" if run else ", ".join(map(str, stages))
    return f"stages {named}" if len(stages) > 1 else f"stage {named}"


def _adults(settings: AssessOptions) -> str:
    origins = {name: settings.adults.origins[name] for name in IN_EQUATION}
    if len(set(origins.values())) == 1:
        return f"{origins['sex_ratio']}."
    return "; ".join(f"{name.replace('_', ' ')}: {text}" for name, text in origins.items()) + "."
