"""The intervals of the adult parameters from samples, and how their errors go together."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np
import pandas as pd

from depm_geo._types import Floats
from depm_geo.adults._among_samples import ratio_margins, whole_margin
from depm_geo.adults._estimators import FECUNDITIES, Terms, ratio_se
from depm_geo.adults._fecundity import FecundityRegression
from depm_geo.adults._parameters import FRACTIONS, IN_EQUATION
from depm_geo.errors import FitWarning, warn
from depm_geo.estimate import Estimate, from_replicates, is_wide, log_margin

# Percentiles are too narrow with few samples. Ward et al. (2009) published them from this many.
_LEAST_FOR_PERCENTILES = 9
_WIDEST = 30.0  # on the log scale; it keeps the ends finite


class Error(NamedTuple):
    """A parameter's CV, each sample's part in its interval, and the fewest samples behind it."""

    cv: float
    margins: pd.Series
    samples: int


def line_error(regression: FecundityRegression | None, totals: pd.DataFrame) -> Error | None:
    """That of the fecundity line at the females' mean weight."""
    if not (regression and totals["batch_females"].any()):
        return None
    weight = totals["batch_basis"].sum() / totals["batch_females"].sum()
    eggs, se = regression.predict(weight).loc[0, ["batch_fecundity", "se"]]
    if not eggs:
        return None
    return Error(se / eggs, regression._margins(weight) / eggs, regression._samples())


def sampling_errors(
    point: Mapping[str, float], terms: Terms, samples: pd.Index, line: Error | None
) -> dict[str, Error]:
    """Those of the parameters that rest on more than one sample."""
    errors = {}
    for name, value in point.items():
        y, x = terms[name]
        if (count := int(np.count_nonzero(x))) < 2 or not value > 0:
            continue
        cv, margins = ratio_se(y, x) / value, ratio_margins(y, x, samples.to_numpy())
        if line and name in FECUNDITIES:
            # The line's error is taken as independent, so the two parts cannot cancel.
            whole = math.hypot(whole_margin(margins), whole_margin(line.margins))
            margins = margins.add(line.margins, fill_value=0)
            margins *= whole / (whole_margin(margins) or 1)
            cv, count = math.hypot(cv, line.cv), min(count, line.samples)
        errors[name] = Error(cv, margins, count)
    return errors


def with_error(name: str, value: float, error: Error | None) -> Estimate:
    """A parameter with its interval, if it has one."""
    if error is None:
        return Estimate(value)
    return _with_margin(name, value, value * error.cv, whole_margin(error.margins))


def moved(name: str, old: Estimate, value: float, se: float) -> Estimate:
    """Another value or error, with an interval that spans as many errors as the old one."""
    from scipy.special import logit

    if not (is_wide(old) and value > 0):
        return Estimate(value, se)
    margin = log_margin(old)
    if name in FRACTIONS and old.high < 1:
        margin = (logit(old.high) - logit(old.low)) / 2 * (1 - old.value)
    return _with_margin(name, value, se, margin / old.cv * se / value)


def _with_margin(name: str, value: float, se: float, margin: float) -> Estimate:
    """On the log scale, or for a fraction the logit scale, so that neither end is impossible."""
    from scipy.special import expit, logit

    if not margin or (name in FRACTIONS and value >= 1):
        return Estimate(value, se)
    sides = np.array([-1, 1])
    if name in FRACTIONS:
        ends = expit(logit(value) + sides * min(margin / (1 - value), _WIDEST))
    else:
        ends = value * np.exp(sides * min(margin, _WIDEST))
    return Estimate(value, se, *ends)


def correlations(errors: Mapping[str, Error]) -> dict[str, dict[str, float]]:
    """For each parameter of the equation, the correlation of its error with each other one's."""
    known = {name: errors[name].margins for name in IN_EQUATION if name in errors}
    units = {name: each / whole_margin(each) for name, each in known.items() if each.any()}
    found: dict[str, dict[str, float]] = {name: {} for name in units}
    for one, other in permutations(units, 2):
        product = math.fsum((units[one] * units[other]).dropna())
        found[one][other] = min(max(product, -1.0), 1.0)
    return found


def bootstrap_estimates(
    estimates: Mapping[str, Estimate],
    errors: Mapping[str, Error],
    replicates: Mapping[str, Floats],
    on_line: Mapping[str, Floats],
) -> dict[str, Estimate]:
    """The estimates with their replicates, and with percentile intervals where those can hold."""
    # A resample counts for all parameters or for none, so that their replicates stay in step.
    good = np.all([replicates[name] > 0 for name in estimates], axis=0)
    if good.mean() < 0.99:
        warn(
            FitWarning(
                f"{int((~good).sum()):,} of {len(good):,} resamples of the adults gave no positive "
                "value for some parameter, and were left out.",
                "The intervals may be too narrow. Pool with more samples.",
            )
        )
    found = dict(estimates)
    # One sample has no error: resampling its fish would hide the larger error, that among samples.
    for name, error in errors.items():
        plain = estimates[name]
        # Drawn batches move the estimate a little off the line, and the replicates with it.
        one = from_replicates(plain.value, replicates[name][good] * plain.value / on_line[name])
        few = error.samples < _LEAST_FOR_PERCENTILES
        found[name] = replace(plain, replicates=one.replicates) if few else one
    return found
