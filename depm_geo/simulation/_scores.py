"""How well a set of estimates did against the truth."""

import math

import numpy as np
from numpy.typing import ArrayLike


def score(
    estimate: ArrayLike, truth: ArrayLike, low: ArrayLike, high: ArrayLike
) -> dict[str, float]:
    """Bias, median error, CV and coverage as fractions, and the count of failed (NaN) estimates.

    Coverage is NaN where no survey has an interval. Otherwise a survey without one, even for
    want of a fit, has not covered the truth.
    """
    value, true, low, high = np.broadcast_arrays(*map(np.asarray, (estimate, truth, low, high)))
    fitted = np.isfinite(value)
    ratio = value[fitted] / true[fitted]
    scores = dict.fromkeys(("bias", "median_error", "cv", "coverage"), math.nan)
    if len(ratio):
        scores |= {"bias": float(ratio.mean() - 1), "median_error": float(np.median(ratio) - 1)}
    if len(ratio) > 1 and ratio.any():
        scores["cv"] = float(ratio.std(ddof=1) / ratio.mean())
    if (low <= high).any():
        scores["coverage"] = float(((low <= true) & (true <= high)).mean())
    return scores | {"failed": int((~fitted).sum())}


def percent(fraction: float, *, signed: bool = False) -> str:
    """'12%', '+3%' or '−3%'; 'n/a' for NaN."""
    if math.isnan(fraction):
        return "n/a"
    whole = round(100 * fraction)
    return f"{whole:{'+' if signed and whole else ''},}%".replace("-", "−")
