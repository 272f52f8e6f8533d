"""Whether an assessment and its second opinion differ by more than chance."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd

from depm_geo._constants import GRAVE_CHANGE
from depm_geo._findings import Check
from depm_geo._messages import Message, give
from depm_geo.assessment._result import Assessment
from depm_geo.assessment._settings import EGGS, EXPOSURE
from depm_geo.eggs import EggProduction
from depm_geo.estimate import Z_95, format_interval, format_number, log_sd

NAME = "Second opinion"


def check_second_opinion(
    first: Assessment, second: Assessment, left_out: Callable[[EggProduction], pd.Series]
) -> Check:
    """Compare the two on the log scale. The adults and the area are shared, and cancel."""
    ratio = second.p0.value / first.p0.value
    interval = format_interval(second.biomass_t)
    finding = f"By exposure the biomass is {format_number(second.biomass_t.value)} t"
    if interval:
        finding += f" (95% interval {interval})"
    finding += f", {abs(ratio - 1):.0%} {'higher' if ratio > 1 else 'lower'}"
    sd = _sd_of_log_ratio(first, second, left_out)
    if math.isnan(sd):
        finding += ". There are too few tows to say if that is chance."
        return Check(NAME, True, finding, where=EGGS)
    if abs(math.log(ratio)) <= Z_95 * sd:
        return Check(NAME, True, f"{finding}, which is within chance.", where=EGGS)
    doubts = [c.finding for c in second.checks if not c.passed and c not in first.checks]
    advice = (
        Message(
            "The published models can be badly biased.",
            give(
                model=EXPOSURE,
                then=", unless this result must continue a series; then report both",
                otherwise="Report both.",
            ),
        )
        if first.fit
        else "These tows do not fit the P0 that was given. Report both, or pool P0 only partly."
    )
    if doubts:
        advice += f" The second opinion has its own doubts: {' '.join(doubts)}"
    grave = abs(ratio - 1) > GRAVE_CHANGE
    finding += ", which is more than chance."
    return Check(NAME, False, finding, advice, where=EGGS, grave=grave)


def _sd_of_log_ratio(
    first: Assessment, second: Assessment, left_out: Callable[[EggProduction], pd.Series]
) -> float:
    """Two fits to the same tows err together, so their covariance is found by the jackknife."""
    own = log_sd(second.p0.cv) ** 2
    if first.fit is None or second.fit is None:
        return math.sqrt(own + log_sd(np.nan_to_num(first.p0.cv)) ** 2)
    # A tow that a model does not use leaves it as it is.
    shares = left_out(first.fit).align(left_out(second.fit))
    with np.errstate(divide="ignore", invalid="ignore"):
        one, two = (np.nan_to_num(np.log(s.to_numpy(float)), posinf=0, neginf=0) for s in shares)

    def variance(values: np.ndarray) -> float:
        return float(values.var() * (len(values) - 1))

    # What the tows do not explain of the second's error, such as the prior's part, is not shared.
    return math.sqrt(variance(two - one) + float(np.maximum(own - variance(two), 0)))
