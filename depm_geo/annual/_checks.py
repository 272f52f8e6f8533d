"""What the annual method's interval leaves out, and how much each thing could change the total."""

from collections.abc import Hashable, Iterator, Mapping, Sequence

import numpy as np

from depm_geo._constants import GRAVE_CHANGE
from depm_geo._findings import Check
from depm_geo._messages import Message, in_python
from depm_geo._types import Floats
from depm_geo.annual._calendar import Calendar, days_in
from depm_geo.annual._period import Period
from depm_geo.annual._tows import mortality_factor
from depm_geo.estimate import Estimate, as_estimate, format_number
from depm_geo.species import Species

ANNUAL = "Annual method"

# Rules of thumb of our own.
_MOST_SHARE_IN_GAPS = 1 / 3
_MOST_SHARE_ON_EDGE = 0.1
_MOST_SHARE_IN_TWO_PERIODS = 0.95
_MOST_UNFILLED = 0.05
_EMPTY_PERIOD = 1e-3  # of the highest, since zero has no logarithm
_MOST_STEADY = 0.1  # of the highest period
_ASSUMED_Z = 0.3  # a day, only to show how much mortality matters


def season_checks(
    calendar: Calendar,
    periods: Mapping[Hashable, Period],
    species: Species,
    stages: Sequence[int],
    fecundity: float | Estimate | None,
) -> Iterator[Check]:
    """Whether the surveys saw the season whole, in time and in space."""
    each, days = list(periods.values()), calendar.effective_days()
    daily = np.array([period.total() for period in each])
    if not (total := float(daily @ days)):
        yield _check(
            "No eggs", False, "No tow held an egg.", "Check the columns of counts.", grave=True
        )
        return
    yield from _peak_checks(calendar, daily)
    in_gaps = daily @ (days - [days_in(span) for span in calendar.periods.values()]) / total
    yield _check(
        "Gaps between periods",
        in_gaps <= _MOST_SHARE_IN_GAPS,
        f"{in_gaps:.0%} of the total comes from days with no survey.",
        "Try other dates for the season, to see how much they matter.",
    )
    unfilled = float(days @ [period.unfilled_eggs for period in each]) / total
    yield _check(
        "Water left unfilled",
        unfilled <= _MOST_UNFILLED,
        "Sea between the tows that has no value counts as empty. Filled in from the tows around "
        f"it, it would {_change(total, unfilled)}.",
        "Report the total as a minimum. To fill that sea, use larger polygons, or a boundary in "
        "place of a grid.",
        grave=unfilled > GRAVE_CHANGE,
    )
    on_edge = float(days @ [period.eggs_on_edge for period in each]) / total
    yield _check(
        "Eggs on the edge",
        on_edge <= _MOST_SHARE_ON_EDGE,
        f"{on_edge:.0%} of the total comes from polygons with unsampled sea beside them.",
        "The eggs probably go on past the survey, so report the total as a minimum.",
        grave=True,
    )
    prior = species.z_prior
    z = _ASSUMED_Z if prior is None else as_estimate(prior, name="z_prior").value
    spawned = [period.total(mortality_factor(period.tows, species, stages, z)) for period in each]
    dead = float(days @ spawned) / total - 1
    source = "which is only our assumption" if prior is None else "as the species' prior assumes"
    own = in_python("To try your own rate, give the species a z_prior.") if prior is None else ""
    yield _check(
        "Egg mortality",
        abs(dead) <= GRAVE_CHANGE,
        f"The method takes it that no eggs die before they are counted. A mortality of {z:g} a "
        f"day, {source}, would {_change(total, dead)}.",
        Message("Use the total as an index, or report it and its biomass as a minimum.", own),
        grave=prior is not None,
    )
    if fecundity is not None and as_estimate(fecundity, name="realised_fecundity").se == 0:
        finding = "The biomass's interval leaves out the error of the fecundity."
        cure = in_python("Give it as Estimate(value, se).", "Give its standard error.")
        yield _check("Values taken as exact", False, finding, cure)


def _peak_checks(calendar: Calendar, daily: Floats) -> Iterator[Check]:
    names, eggs = list(calendar.periods), daily * calendar.effective_days()
    total, top = float(eggs.sum()), int(daily.argmax())
    inside = 0 < top < len(daily) - 1
    yield _check(
        "Peak of spawning",
        inside,
        f"Production was highest in period {names[top]}, {'with' if inside else 'without'} a "
        f"survey both before and after it. That period gives {eggs[top] / total:.0%} of the total.",
        "The true peak may have been missed, and the total then rests on the season's dates.",
        grave=True,
    )
    if not inside:
        return
    # A few eggs all season long would make a short peak look broad.
    steady = len(daily) > 4 and abs(daily.argmin() - top) > 1
    peak = daily - (min(daily.min(), _MOST_STEADY * daily[top]) if steady else 0)
    change = _missed_by_steps(calendar, peak, top) / total
    finding = (
        f"A bell curve through periods {names[top - 1]}, {names[top]} and {names[top + 1]}, in "
        f"place of the method's steps, would {_change(total, change)}."
    )
    in_peak = peak * calendar.effective_days()
    in_two = (in_peak[top] + max(in_peak[top - 1], in_peak[top + 1])) / in_peak.sum()
    if brief := in_two > _MOST_SHARE_IN_TWO_PERIODS:
        finding += f" Two periods give {in_two:.0%} of the peak, too few to show how high it was."
    grave = abs(change) > GRAVE_CHANGE
    yield _check(
        "Peak between periods",
        not (brief or grave),
        finding,
        "The surveys are too far apart for this peak, and the interval does not allow for that. "
        "Report the doubt with the total, and survey more often near the peak.",
        grave=grave or not daily[top - 1 : top + 2].all(),
    )


def _missed_by_steps(calendar: Calendar, daily: Floats, top: int) -> float:
    """What the method would miss of a bell curve through the three periods at the peak."""
    shares, middles = calendar.day_shares(), calendar.middles()
    three, day = slice(top - 1, top + 2), np.arange(len(shares))
    logs = np.log(np.maximum(daily[three] / daily[top], _EMPTY_PERIOD))
    parabola = np.polynomial.Polynomial.fit(middles[three], logs, 2)
    bell, seen = (np.exp(np.minimum(parabola(days), 10)) for days in (day, middles))
    steps = shares @ seen
    # Past the outer periods the season's dates, which the user gave, bring the curve down.
    outside = (day < middles[0]) | (day > middles[-1])
    return float(daily[top] * np.sum(np.where(outside, np.minimum(bell, steps), bell) - steps))


def _change(total: float, share: float) -> str:
    if abs(share) < 0.005:
        return "not change the total"
    if share > 9:
        return "raise the total more than tenfold"
    eggs = format_number(total * (1 + share))
    return f"{'raise' if share > 0 else 'lower'} the total by {abs(share):.0%}, to {eggs} eggs"


def _check(name: str, passed: bool, finding: str, advice: str, *, grave: bool = False) -> Check:
    if passed:
        return Check(name, True, finding, where=ANNUAL)
    return Check(name, False, finding, advice, where=ANNUAL, grave=bool(grave))
