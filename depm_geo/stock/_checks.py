"""Whether a fit may be used. What rules it out is an error; what casts doubt is a warning."""

import numpy as np
import pandas as pd
import xarray as xr

from depm_geo._findings import Check
from depm_geo._messages import Message, as_in, give, named
from depm_geo._survey import name_some
from depm_geo._text import in_table
from depm_geo.errors import FitError
from depm_geo.estimate import Estimate
from depm_geo.stock._dynamics import MAX_F
from depm_geo.stock._inputs import Data, FitOptions
from depm_geo.stock._laplace import GRADIENT_TOLERANCE, Optimum
from depm_geo.stock._layout import Layout
from depm_geo.stock._result import parameter_label
from depm_geo.stock._solution import unpack

# Our own choices of when to speak up.
_HIGH_F, _HIGH_CV, _RARE, _LIGHT_HARVEST = 1.0, 1.0, 0.001, 0.05
_FLATTEST = 1e-3  # a curvature that leaves some log parameter with a standard error over 30
_CURES = {
    "mean_recruits_millions": "Check the units of the catches, the surveys and the weights.",
    "recruitment_sd": Message("Give the ages more weight.", give("To hold it", recruitment_sd=...)),
    "natural_mortality": Message(
        "Check the selectivity and ages.", give("To hold it", natural_mortality=...)
    ),
    "catchability": Message(
        "The catches and ages say too little of the stock's size. Hold it, or natural mortality.",
        give(catchability=...),
    ),
    "initial_fishing_mortality": "Check that the earlier catch is one year's, in tonnes.",
}


class RecruitmentError(FitError):
    """A fit that failed on the SD of recruitment, and so may succeed with that held."""


def require_convergence(optimum: Optimum, data: Data, layout: Layout) -> None:
    """Raise a FitError that says why, unless the search ended at a proper optimum."""
    f = unpack(optimum.mode.point.states, data)[0]
    if (short := f >= 0.99 * MAX_F).any():
        worst = int(np.nanargmax(f))
        raise FitError(
            f"The stock cannot supply the catch in {name_some(data.years[short])}: taking "
            f"{data.catch_t[worst]:,.0f} t in {data.years[worst]} needs a fishing mortality of "
            f"{MAX_F:g} a year or more, from surveys of at most {np.nanmax(data.survey_t):,.0f} t. "
            "Check that the catches are in tonnes, then the selectivity and the surveys."
        )
    parameter, problem = _failure(optimum, layout)
    if not problem:
        return
    if len(strained := data.years[f > _HIGH_F]):
        # A catch at the edge of what is possible often shows as some other failure.
        strain = f"The stock may be unable to supply the catch in {name_some(strained)}"
        problem = Message(problem, f"{strain}, so check that first.")
    kind = RecruitmentError if parameter == "recruitment_sd" else FitError
    raise kind("The fit did not converge:", problem)


def _failure(optimum: Optimum, layout: Layout) -> tuple[str | None, str]:
    """The parameter at fault, if there is one, and what is wrong. Blank if nothing is."""
    if not np.isfinite(optimum.hessian).all():
        return None, (
            "no recruitments fit these data. Check that the catches and surveys are in tonnes, "
            "and that the ages suit the selectivity."
        )
    by_index = {index: name for name, index in layout.places.items()}
    names = [by_index[index] for index in layout.fixed_effects]
    values, vectors = np.linalg.eigh(optimum.hessian)
    if optimum.at_limit.any():
        which = int(np.argmax(optimum.at_limit))
        limit = np.exp(optimum.mode.z[layout.fixed_effects[which]])
        problem = f"ran to its limit of {limit:.3g}"
    elif (steepest := np.abs(optimum.gradient).max()) > GRADIENT_TOLERANCE:
        which = int(np.argmax(np.abs(optimum.gradient)))
        problem = f"had not settled (gradient {steepest:.2g})"
    elif values[0] < _FLATTEST:
        which = int(np.argmax(np.abs(vectors[:, 0])))
        problem = "is not determined by the data (the likelihood is flat along it)"
    else:
        return None, ""
    return names[which], Message(named(names[which]), f"{problem}.", _cure(names[which]))


def list_checks(
    optimum: Optimum,
    settings: FitOptions,
    by_year: xr.Dataset,
    by_index: xr.Dataset,
    parameters: dict[str, Estimate],
) -> list[Check]:
    """The checks on a fit that `require_convergence` has let through."""
    f = by_year["fishing_mortality"].to_series()
    vaguest = max(parameters, key=lambda name: parameters[name].cv)
    steepest, flattest = np.abs(optimum.gradient).max(), np.linalg.eigvalsh(optimum.hessian)[0]
    checks = [
        Check("gradient", True, f"The largest gradient is {steepest:.1g}."),
        Check("curvature", True, f"The Hessian's least eigenvalue is {flattest:.3g}, above zero."),
        Check("limits", True, "No parameter is at a limit."),
        Check(
            "catch",
            f.max() <= _HIGH_F,
            f"Every catch is removed, with F at most {f.max():.2f} a year, in {f.idxmax()}.",
            "The stock can barely supply that catch. Check it, and the selectivity.",
            grave=True,
        ),
        _start(settings, by_year, parameters),
        _misses(
            "surveys",
            "The surveys",
            by_year["survey_residual"],
            "Look for a wrong catch, a missing mass mortality, or survey errors that are too "
            "small.",
        ),
        Check(
            "precision",
            parameters[vaguest].cv <= _HIGH_CV,
            f"{parameter_label(vaguest)} is the least precise parameter, with a CV of "
            f"{parameters[vaguest].cv:.0%}.",
            _cure(vaguest),
        ),
    ]
    for name in by_index["index"].to_numpy().tolist():
        if (residuals := by_index["residual"].sel(index=name)).notnull().any():
            cure = "Raise its CV, check its selectivity, or leave it out."
            checks.append(_misses(f"index {name}", f"The {name} surveys", residuals, cure))
    return checks


def as_table(checks: list[Check]) -> pd.DataFrame:
    """The checks as `StockFit.checks` shows them."""
    rows = [
        (bool(c.passed), in_table(c.finding), "" if c.passed else in_table(c.advice))
        for c in checks
    ]
    index = pd.Index([check.name for check in checks], name="check")
    return pd.DataFrame(rows, index=index, columns=["passed", "finding", "advice"])


def _start(settings: FitOptions, by_year: xr.Dataset, parameters: dict[str, Estimate]) -> Check:
    year, harvest = by_year["year"][0].item(), by_year["harvest_fraction"][0].item()
    if settings.initial_catch_t:
        f = parameters["initial_fishing_mortality"].value
        return Check(
            "start",
            f <= _HIGH_F,
            f"The catch of {settings.initial_catch_t:,.0f} t a year before {year} took an F of "
            f"{f:.2f} a year.",
            "The stock could barely have supplied that. Check that catch.",
        )
    return Check(
        "start",
        harvest <= _LIGHT_HARVEST,
        f"The stock is taken as unfished before {year}, when the catch was {harvest:.1%} of the "
        "spawning biomass.",
        Message(
            "It was probably fished already, so depletion is not from an unfished stock. Start "
            "the catches when the fishery began.",
            give("For the usual earlier catch", initial_catch_t=...),
        ),
    )


def _misses(name: str, who: str, by_year: xr.DataArray, cure: str) -> Check:
    from scipy.stats import chi2

    residuals = by_year.to_series().dropna()
    worst = residuals.abs().idxmax()
    return Check(
        name,
        chi2.sf(np.sum(residuals**2), len(residuals)) >= _RARE,
        f"{who} lie {np.sqrt(np.mean(residuals**2)):.2f} standard deviations from the model on "
        f"average, and {abs(residuals[worst]):.1f} in {worst}.",
        f"That is more than their errors allow, so the intervals are too narrow. {cure}",
        grave=True,
    )


def _cure(name: str) -> str:
    if (year := name.removeprefix("extra_mortality_")) != name:
        return Message(
            f"Leave out the mass mortality of {year}.",
            as_in("Or give its value", extra_mortality={int(year): 1.2}),
        )
    if name.startswith("catchability_"):
        return "Check that index's values and selectivity, or leave it out."
    return _CURES.get(name, "Lower the CV that the surveys share.")
