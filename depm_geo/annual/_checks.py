"""What to look at before trusting a season's total."""

from collections.abc import Iterator

import pandas as pd

from depm_geo._findings import Check
from depm_geo._messages import in_python
from depm_geo.estimate import Estimate, as_estimate

ANNUAL = "Annual method"

# Rules of thumb of our own.
_MOST_SHARE_IN_GAPS = 1 / 3
_MOST_SHARE_ON_EDGE = 0.1


def season_checks(
    periods: pd.DataFrame,
    gaps: pd.DataFrame,
    cells: pd.DataFrame,
    fecundity: float | Estimate | None,
) -> Iterator[Check]:
    """Whether the surveys saw the season whole, in time and in space."""
    daily, days = periods["eggs_per_day"], periods["effective_days"]
    if not (total := daily @ days):
        yield _check(
            "No eggs", False, "No tow held an egg.", "Check the columns of counts.", grave=True
        )
        return
    peak = daily.idxmax()
    inside = peak not in (periods.index[0], periods.index[-1])
    yield _check(
        "Peak of spawning",
        inside,
        f"Production was highest in period {peak}, {'with' if inside else 'without'} a survey "
        "both before and after it.",
        "The true peak may have been missed, and the total then rests on the season's dates.",
        grave=True,
    )
    in_gaps = gaps["eggs_per_day"] @ gaps["days"] / total
    yield _check(
        "Gaps between periods",
        in_gaps <= _MOST_SHARE_IN_GAPS,
        f"{in_gaps:.0%} of the total comes from days with no survey.",
        "Try other dates for the season, to see how much they matter.",
    )
    edge = cells[cells["open_edge"]]
    on_edge = (edge["eggs_per_day"] * days[edge["period"]].to_numpy()).sum() / total
    yield _check(
        "Eggs on the edge",
        on_edge <= _MOST_SHARE_ON_EDGE,
        f"{on_edge:.0%} of the total comes from polygons with unsampled sea beside them.",
        "The eggs probably go on past the survey, so report the total as a minimum.",
        grave=True,
    )
    if fecundity is not None and as_estimate(fecundity, name="realised_fecundity").se == 0:
        finding = "The biomass's interval leaves out the error of the fecundity."
        cure = in_python("Give it as Estimate(value, se).", "Give its standard error.")
        yield _check("Values taken as exact", False, finding, cure)


def _check(name: str, passed: bool, finding: str, advice: str, *, grave: bool = False) -> Check:
    if passed:
        return Check(name, True, finding, where=ANNUAL)
    return Check(name, False, finding, advice, where=ANNUAL, grave=grave)
