"""Which parameters the biomass, and its error, depend on most."""

import math
from collections.abc import Mapping

import pandas as pd

from depm_geo._arguments import check_choice, check_number
from depm_geo._text import in_table
from depm_geo.adults import AdultParameters
from depm_geo.adults._parameters import FRACTIONS
from depm_geo.biomass._equation import LABELS, POWERS, any_simulated, equation_terms
from depm_geo.errors import DepmError
from depm_geo.estimate import Estimate

Ranges = Mapping[str, tuple[float, float]]

_DEFAULT_STEP = 0.2


def variance_shares(
    *, p0: float | Estimate, area_km2: float | Estimate, adults: AdultParameters | str
) -> pd.DataFrame:
    """Each parameter's share of the variance of the biomass: its CV² over the sum of them.

    That leaves out any correlation among the adults, which the biomass's own error includes.

    Returns
    -------
    pandas.DataFrame
        A row per parameter: label, cv and share. The shares are NaN if no parameter has an
        error, or if the error of one is unknown.

    Examples
    --------
    >>> adults = AdultParameters(
    ...     sex_ratio=0.5, spawning_fraction=Estimate(0.1, 0.01), relative_fecundity=300
    ... )
    >>> shares = variance_shares(p0=Estimate(100, 20), area_km2=50_000, adults=adults)
    >>> shares["share"].round(2).tolist()
    [0.8, 0.0, 0.0, 0.2, 0.0]
    """
    cv = pd.Series({name: term.cv for name, term in equation_terms(p0, area_km2, adults).items()})
    share = cv**2 / (cv**2).sum(skipna=False)
    return _marked(
        pd.DataFrame({"label": pd.Series(LABELS).map(in_table), "cv": cv, "share": share}),
        p0,
        area_km2,
        adults,
    )


def sensitivity(
    *,
    p0: float | Estimate,
    area_km2: float | Estimate,
    adults: AdultParameters | str,
    ranges: Ranges | None = None,
) -> pd.DataFrame:
    """The biomass as each parameter in turn goes to the ends of a range (Ward et al. 2022).

    Parameters
    ----------
    p0, area_km2, adults
        As for `spawning_biomass`.
    ranges
        (low, high) for any of p0, area_km2, sex_ratio, spawning_fraction and relative_fecundity.
        The others range over their 95% interval, or ± 20% if they have none above zero.

    Returns
    -------
    pandas.DataFrame
        A row per parameter: label, unit, value, low, high, biomass_at_low_t, biomass_at_high_t,
        and basis, which says where the range came from.
    """
    terms = equation_terms(p0, area_km2, adults)
    if not (terms["p0"].value and terms["area_km2"].value):
        raise DepmError("With no eggs the biomass is 0 t, whatever the other parameters are.")
    for name in ranges or {}:
        check_choice("A parameter in ranges", name, LABELS)
    rows = {}
    for name, term in terms.items():
        low, high, basis = _range(name, term, ranges or {})
        rows[name] = {
            "label": in_table(LABELS[name]),
            "unit": term.unit,
            "value": term.value,
            "low": low,
            "high": high,
            "biomass_at_low_t": biomass_with(terms, name, low),
            "biomass_at_high_t": biomass_with(terms, name, high),
            "basis": basis,
        }
    return _marked(pd.DataFrame.from_dict(rows, orient="index"), p0, area_km2, adults)


def biomass_with(terms: Mapping[str, Estimate], name: str, value: float) -> float:
    """The biomass with one parameter changed."""
    values = {key: term.value for key, term in terms.items()} | {name: value}
    return math.prod(number ** POWERS[key] for key, number in values.items())


def _marked(table: pd.DataFrame, *inputs: object) -> pd.DataFrame:
    table = table.rename_axis("parameter")
    return table.assign(simulated=True) if any_simulated(*inputs) else table


def _range(name: str, term: Estimate, ranges: Ranges) -> tuple[float, float, str]:
    most = 1.0 if name in FRACTIONS else math.inf
    if name in ranges:
        try:
            low, high = ranges[name]
        except (TypeError, ValueError):
            raise DepmError(f"The range of {name} must be a pair, (low, high).") from None
        low = check_number(f"The low end of {name}", low, above=0, most=most)
        return low, check_number(f"The high end of {name}", high, least=low, most=most), "given"
    if 0 < term.low < term.high:
        return term.low, min(term.high, most), "95% interval"
    step = _DEFAULT_STEP * term.value
    return term.value - step, min(term.value + step, most), f"± {_DEFAULT_STEP:.0%}"
