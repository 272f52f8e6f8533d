"""From a season's eggs to the fish that spawned them."""

import math
from collections.abc import Sequence

from depm_geo._arguments import check_number
from depm_geo._constants import GRAMS_PER_TONNE
from depm_geo._findings import carried, distinct
from depm_geo.errors import DepmError
from depm_geo.estimate import Estimate, TracedEstimate, as_estimate, on_log_scale, traced


def annual_biomass(
    eggs: float | Estimate | Sequence[float | Estimate],
    *,
    realised_fecundity: float | Estimate,
    sex_ratio: float | Estimate = 0.5,
    weight_factor: float = 1.08,
) -> Estimate:
    """Spawning biomass in tonnes: eggs ÷ realised fecundity ÷ sex ratio × weight factor.

    Parameters
    ----------
    eggs
        The season's total; or a list of the totals of separate areas, which are added up.
    realised_fecundity
        The eggs that a gram of female spawns in a season.
    sex_ratio
        The share of the stock's weight that is female.
    weight_factor
        Turns the weight of fish before spawning into their mean weight. The default is the one
        that ICES uses for mackerel; give 1 for none.

    Returns
    -------
    Estimate
        Its interval is on the log scale, from the sum of the squared CVs. A plain number is exact.

    Examples
    --------
    >>> round(annual_biomass(2.093e15, realised_fecundity=1313 - 45.02).value, -3)
    3565000.0
    """
    parts = [_amount("eggs", each) for each in (eggs if isinstance(eggs, Sequence) else [eggs])]
    total = Estimate(sum(each.value for each in parts), math.hypot(*(each.se for each in parts)))
    fecundity = _amount("realised_fecundity", realised_fecundity, above=0)
    females = _amount("sex_ratio", sex_ratio, above=0, most=1)
    grams = total.value / fecundity.value / females.value
    inputs = (*parts, fecundity, females)
    biomass = on_log_scale(
        grams * check_number("weight_factor", weight_factor, above=0) / GRAMS_PER_TONNE,
        math.hypot(total.cv, fecundity.cv, females.cv),
        unit="t",
        simulated=any(each.simulated for each in inputs),
    )
    known = [each for each in inputs if isinstance(each, TracedEstimate)]
    findings = distinct(finding for each in known for finding in carried(each.findings))
    return traced(biomass, findings, known[0].species if known else None)


def realised_fecundity(
    potential: float | Estimate,
    *,
    intensity: float | Estimate,
    prevalence: float | Estimate,
    spawning_days: float = 60.0,
    atresia_days: float = 7.5,
) -> Estimate:
    """The eggs that a gram of female spawns in a season: her potential, less those lost to atresia.

    Parameters
    ----------
    potential
        Developing eggs for each gram of female, before spawning starts.
    intensity, prevalence
        Atretic eggs for each gram of the females that have any, and the share of females that do.
    spawning_days, atresia_days
        How long a female spawns for, and how long an atretic egg can be seen. The defaults are
        those that ICES uses for mackerel.

    Examples
    --------
    >>> realised_fecundity(1300, intensity=20, prevalence=0.25)  # less 20 × 0.25 × 60 ÷ 7.5
    1,260 eggs/g
    """
    whole = _amount("potential", potential, above=0)
    rate, share = _amount("intensity", intensity), _amount("prevalence", prevalence, most=1)
    turns = check_number("spawning_days", spawning_days, above=0)
    turns /= check_number("atresia_days", atresia_days, above=0)
    if (lost := rate.value * share.value * turns) >= whole.value:
        raise DepmError(
            f"Atresia takes {lost:,.0f} eggs/g, which is all there are. Check the units."
        )
    se = math.hypot(whole.se, turns * rate.se * share.value, turns * share.se * rate.value)
    simulated = any(each.simulated for each in (whole, rate, share))
    return Estimate(whole.value - lost, se, unit="eggs/g", simulated=simulated)


def _amount(name: str, given: float | Estimate, **limits: float) -> Estimate:
    estimate = as_estimate(given, name=name)
    check_number(name, estimate.value, least=0, **limits)
    return estimate
