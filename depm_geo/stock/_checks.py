"""Whether a fit may be used. What rules it out is an error; what casts doubt is a warning."""

import numpy as np
import pandas as pd
import xarray as xr

from depm_geo._findings import Check
from depm_geo._messages import Message, as_in, give, named
from depm_geo._survey import name_some
from depm_geo._text import in_table
from depm_geo._types import Floats
from depm_geo.errors import FitError
from depm_geo.estimate import Estimate
from depm_geo.stock._dynamics import HIGH_F, MAX_F, RARE_F
from depm_geo.stock._inputs import Data, FitOptions
from depm_geo.stock._laplace import GRADIENT_TOLERANCE, Optimum
from depm_geo.stock._layout import LOG_POWER
from depm_geo.stock._result import parameter_label
from depm_geo.stock._solution import Solution, unpack

# Our own choices of when to speak up.
_HIGH_CV, _RARE, _LIGHT_HARVEST = 1.0, 0.001, 0.05
_FAR_UNDER = 4.0  # standard deviations of a survey
_LEAP = 3.0  # times the stock's median F
_FLATTEST = 1e-3  # a curvature that leaves some log parameter with a standard error over 30
_CURES = {
    "mean_recruits_millions": "Check the units of the catches, the surveys and the weights.",
    "recruitment_sd": Message(
        "Add ages, or give them more weight.", give("To hold it", recruitment_sd=...)
    ),
    "natural_mortality": Message(
        "Check the selectivity and ages.", give("To hold it", natural_mortality=...)
    ),
    "catchability": Message(
        "The catches and ages say too little of the stock's size. Hold it, or natural mortality.",
        give(catchability=...),
    ),
    "initial_fishing_mortality": "Check that the earlier catch is one year's, in tonnes.",
}


class NoFitError(FitError):
    """A search that gave no result, and what another search might change to get one."""

    hold_sd = False
    follow_catch = False
    start_elsewhere = False


def require_convergence(optimum: Optimum, solution: Solution) -> None:
    """Raise an error that says why, unless the search ended at a proper optimum."""
    data, layout, follows = solution.data, solution.layout, solution.settings.catch_follows_stock
    f = unpack(optimum.mode.point.states, data)[0]
    short = f >= 0.99 * MAX_F
    if follows and (f > 0).any() and np.isfinite(f).all():
        # This model keeps F down, and makes room for the catch by passing over the survey.
        short |= (f > HIGH_F) & (solution.survey_residuals() < -_FAR_UNDER)
    by_place = {place: name for name, place in layout.places.items()}
    names = [by_place[place] for place in layout.fixed_effects]
    steepest = np.abs(optimum.gradient * ~optimum.at_limit)
    unsettled = not (np.isfinite(optimum.hessian).all() and steepest.max() <= GRADIENT_TOLERANCE)
    at_fault = [name for name, at in zip(names, optimum.at_limit, strict=True) if at]
    if short.any():
        error = NoFitError(_unsupplied(data, short, bool(follows)))
    elif unsettled:
        error = NoFitError("The fit did not converge:", _failed_search(names, steepest))
        error.start_elsewhere = True
        at_fault += [names[np.argmax(steepest)]] if np.isfinite(steepest).all() else []
    elif at_fault:
        limit = np.exp(optimum.mode.z[layout.places[at_fault[0]]])
        error = _undetermined(at_fault[0], f"ran to its limit of {limit:.3g}.")
    elif (curvature := np.linalg.eigh(optimum.hessian)).eigenvalues[0] < _FLATTEST:
        at_fault = [names[np.argmax(np.abs(curvature.eigenvectors[:, 0]))]]
        problem = "is not determined by the data (the likelihood is flat along it)."
        error = _undetermined(at_fault[0], problem)
    else:
        return
    error.hold_sd = "recruitment_sd" in at_fault and not short.any()
    error.follow_catch = unsettled or solution.hardest_f() > HIGH_F
    if error.follow_catch and not follows:
        error.args += (give("If the stock is fished hard", catch_follows_stock=True),)
    raise error


def _unsupplied(data: Data, short: np.ndarray, follows: bool) -> Message:
    worst = int(np.argmax(data.catch_t * short))
    years, taking = name_some(data.years[short]), f"{data.catch_t[worst]:,.0f} t"
    if not follows:
        return Message(
            f"The fit did not converge: F ran to its limit of {MAX_F:g} a year in {years}. A "
            "survey that was low by chance can cause that, as well as a wrong catch."
        )
    return Message(
        f"The stock cannot supply the catch in {years}: taking {taking} in {data.years[worst]} "
        f"needs a fishing mortality of {MAX_F:g} a year or more, or far more fish than the surveys "
        f"allow. They found at most {np.nanmax(data.survey_t):,.0f} t. No stock of this kind can "
        "give these catches. Check that they are in tonnes, then the selectivity and maturity.",
        give("If the survey comes after much of the catch", month=...),
        give("If it sees only part of the stock", catchability=...),
    )


def _failed_search(names: list[str], gradient: Floats) -> Message:
    where = Message("it found no recruitments from which to go on.")
    if np.isfinite(gradient).all():
        name = names[np.argmax(gradient)]
        where = Message(named(name), f"had not settled (gradient {gradient.max():.2g}).")
    cure = Message("Leave out an index or the first years, to make the search simpler.")
    if "natural_mortality" in names:
        cure = give("To make the search simpler", natural_mortality=...)
    elif "recruitment_sd" in names:
        cure = give("To make the search simpler", recruitment_sd=...)
    return Message(
        "the search failed, as", where, "That does not show that the data are wrong.", cure
    )


def _undetermined(name: str, problem: str) -> NoFitError:
    return NoFitError("The fit did not converge:", Message(named(name), problem, _cure(name)))


def list_checks(
    optimum: Optimum,
    solution: Solution,
    by_year: xr.Dataset,
    by_index: xr.Dataset,
    parameters: dict[str, Estimate],
) -> list[Check]:
    """The checks on a fit that `require_convergence` has let through."""
    settings, f = solution.settings, by_year["fishing_mortality"].to_series()
    # An F over 1 is no sign of a fault in a stock that is always fished hard.
    most_f = float(np.clip(_LEAP * np.nan_to_num(f[f > 0].median()), HIGH_F, RARE_F))
    vaguest = max(parameters, key=lambda name: parameters[name].cv)
    steepest, flattest = np.abs(optimum.gradient).max(), np.linalg.eigvalsh(optimum.hessian)[0]
    checks = [
        Check("gradient", True, f"The largest gradient is {steepest:.1g}."),
        Check("curvature", True, f"The Hessian's least eigenvalue is {flattest:.3g}, above zero."),
        Check("limits", True, "No parameter is at a limit."),
        Check(
            "catch",
            f.max() <= most_f,
            f"Every catch is removed, with F at most {f.max():.2f} a year, in {f.idxmax()}.",
            "The stock can barely supply that catch. Check it, and the selectivity.",
            grave=True,
        ),
        _start(settings, by_year, parameters, most_f),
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
    if settings.catch_follows_stock:
        finding = (
            "The catches are taken to rise and fall with the stock, to a fitted power of "
            f"{np.exp(solution.mode.z[LOG_POWER]):.2f}, and an F over {RARE_F:g} a year to be rare."
        )
        checks.append(Check("fishing", True, finding))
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


def _start(
    settings: FitOptions, by_year: xr.Dataset, parameters: dict[str, Estimate], most_f: float
) -> Check:
    year, harvest = by_year["year"][0].item(), by_year["harvest_fraction"][0].item()
    if settings.initial_catch_t:
        f, most_t = parameters["initial_fishing_mortality"].value, by_year["total_biomass_t"].max()
        catch = f"The catch of {settings.initial_catch_t:,.0f} t a year before {year}"
        if settings.initial_catch_t > most_t:
            # The fit makes room for it with too large an SD of recruitment.
            finding = f"{catch} is more than the whole stock in any year since."
            return Check("start", False, finding, _CURES["initial_fishing_mortality"], grave=True)
        return Check(
            "start",
            f <= most_f,
            f"{catch} took an F of {f:.2f} a year.",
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
