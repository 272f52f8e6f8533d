"""Fitting a proxy of biomass to spawning area."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from depm_geo._arguments import check_choice, check_count, check_number
from depm_geo._findings import arising, distinct
from depm_geo._messages import Message, give, named
from depm_geo._survey import counted
from depm_geo._types import Floats
from depm_geo.biomass._area_years import AREA
from depm_geo.biomass._assessed import Assessed
from depm_geo.biomass._circularity import check_circular
from depm_geo.biomass._line import Line, fit_line
from depm_geo.biomass._power import Logs, Origin, Power, error_to_unsettle, fit_power
from depm_geo.biomass._provenance import in_the_background
from depm_geo.biomass._proxy import MODELS, AreaProxy, ByYear, ProxyModel
from depm_geo.biomass._proxy_years import BIOMASS, Pairs, gather_pairs
from depm_geo.biomass._years import OF_AREA_SERIES, PROXY
from depm_geo.errors import (
    DepmError,
    FitError,
)
from depm_geo.estimate import Estimate
from depm_geo.io._sources._source import Source

if TYPE_CHECKING:
    import xarray as xr

_UNEVEN_COVER = 1.5


def area_proxy(
    series: "xr.Dataset | Source | Mapping[int, Assessed]",
    *,
    model: ProxyModel = "proportional",
    biomass: "xr.Dataset | Source | ByYear | None" = None,
    year_offset: int = 0,
    biomass_cv: float | None = None,
    area_cv: float | None = None,
) -> AreaProxy:
    """Test spawning area as a stand-in for spawning biomass, and predict one from the other.

    Parameters
    ----------
    series
        A table or file with `year`, `spawning_area_km2` and `biomass_t`. Or one like
        `datasets.southern_stock`, or assessments by year, where each year's biomass comes from
        its own P0. Or a Dataset from `time_series`, made with ``p0="annual"``. Or one from
        `area_series`, with `biomass`. If that has several surveys in a year, one near the usual
        peak of spawning is used, and a warning says how it was chosen.
    model
        ``"proportional"``: a line through the origin, with spread in proportion to area.
        ``"origin"``: through the origin, unweighted. ``"intercept"``: ordinary least squares.
        ``"power"``: biomass = a · area^b, which allows for error in both and for years with no
        eggs. With an independent biomass, it says whether area falls more slowly than biomass.
    biomass
        Biomass from a stock assessment or acoustics, in place of the series' own: a table or file
        with `year` and `biomass_t`, or tonnes by year. The series then needs only areas. Only a
        biomass given here is taken to be independent of the egg surveys. Results of `assess` by
        year serve too, but are the surveys' own biomass, so give no verdict.
    year_offset
        Added to the years of `biomass`: 1 if the assessment's year 2019 holds the 2020 survey.
    biomass_cv, area_cv
        For ``"power"``: the error of measurement in every year, as a fraction, in place of the
        table's own. Without that of the biomass the exponent can only be bracketed, and its
        interval is wider. That of the area matters much less. Neither is used with the surveys'
        own biomass.

    Returns
    -------
    biomass.AreaProxy
        The fit, with `predict`, and for the power law its `exponent` and `verdict`.

    Examples
    --------
    >>> from depm_geo.datasets import southern_stock
    >>> area_proxy(southern_stock()).predict(area_km2=57_017, interval="mean")
    267,008 t (95% interval 224,008 to 310,008; CV 7.7%)

    See Also
    --------
    plots.plot_area_proxy : Draw the fit.
    biomass.extrapolate_stock, explore_proxy : Apply it to water that was not surveyed.
    """
    power = check_choice("model", model, MODELS) == "power"
    check_count("year_offset", year_offset, least=-9999)
    for name, cv in (("biomass_cv", biomass_cv), ("area_cv", area_cv)):
        if cv is not None:
            check_number(f"{name} (0.25 for 25%)", cv, least=0, most=3)
            if not power:
                raise DepmError(
                    named(name), "is for the power law. Leave it out.", give("Or", model="power")
                )
    with arising(PROXY, area_proxy) as findings:
        pairs = gather_pairs(series, biomass, year_offset, keep_empty=power)
        proxy = _fit(pairs, model, biomass_cv, area_cv)
    found = distinct([*findings, *in_the_background(pairs.source.findings)])
    return replace(proxy, findings=found, species=pairs.source.species)


def _fit(pairs: Pairs, model: str, biomass_cv: float | None, area_cv: float | None) -> AreaProxy:
    of_areas = [*OF_AREA_SERIES, "date", "surveyed_km2"] if "survey" in pairs.table else []
    years = pairs.table.filter([AREA, "p0", BIOMASS, *of_areas])
    area, tonnes = years[AREA].to_numpy(), years[BIOMASS].to_numpy()
    seen = area > 0
    least = 4 if model in ("intercept", "power") else 3
    if (found := len(set(area[seen]))) < least:
        raise DepmError(
            f"This regression needs at least {least} surveys with different spawning areas, "
            f"and has {found}."
        )
    table = pairs.table[seen].sort_index(kind="stable")
    density, independent = table[BIOMASS] / table[AREA], pairs.origin == "independent"
    circular = check_circular(density, table["p0"], table["own_p0"], independent)
    origin: Origin = "own" if circular else pairs.origin
    remarks = [] if circular else _about_origin(origin, model)
    line: Line | Power
    intercept = Estimate(0.0, 0.0, unit="t")
    if model == "power":
        logs = pairs.logs(biomass_cv, area_cv)
        line = fit_power(logs, origin)
        without = [_power_without(logs, origin, i) for i in range(len(area))]
        middle = math.exp(line.log_area)
        parts = line.bands(np.array([middle]), survey=False)
        slope = Estimate(*(float(part[0]) / middle for part in parts), unit="t/km²")
        r_squared = np.corrcoef(logs.area[seen], logs.biomass[seen])[0, 1] ** 2
        remarks += [] if circular else _power_remarks(line, logs, origin, pairs.table)
    else:
        line = fit_line(model, area, tonnes)
        without = [
            fit_line(model, np.delete(area, i), np.delete(tonnes, i)).at(area[[i]])[0][0]
            for i in range(len(area))
        ]
        slope = line.estimate(line.coefficients[-1], line.covariance[-1, -1], "t/km²")
        if model == "intercept":
            intercept = line.estimate(line.coefficients[0], line.covariance[0, 0], "t")
        r_squared = 1 - np.mean((tonnes - line.at(area)[0]) ** 2) / (tonnes.var() or math.nan)
    if circular:
        slope, intercept = (Estimate(one.value, unit=one.unit) for one in (slope, intercept))
    years = years.assign(
        fitted_t=line.bands(area, survey=False)[0],
        predicted_without_t=without,
        error=without / tonnes - 1,
    )
    return AreaProxy(
        model=model,
        slope_t_per_km2=slope,
        intercept_t=intercept,
        r_squared=float(r_squared),
        p0_slope=_p0_slope(area, years["p0"].to_numpy()),
        leave_one_out_error=math.sqrt((years["error"][seen] ** 2).mean()),
        years=years,
        circular=circular,
        simulated=pairs.simulated,
        _line=line,
        _remarks=tuple(remarks),
        _origin=origin,
        _shared_cv=float(pairs.table["shared_cv"].median()),
    )


def _about_origin(origin: Origin, model: str) -> list[str]:
    if origin == "independent":
        return []
    if origin == "own":
        return ["Area is a factor of biomass, so part of this fit is built in."]
    said = (
        "The table does not say where its biomass came from. If from these surveys, part of this "
        "fit is built in."
    )
    return [Message(said, give("If it is independent", biomass=...)) if model == "power" else said]


def _power_without(logs: Logs, origin: Origin, index: int) -> float:
    try:
        fit = fit_power(logs.without(index), origin)
    except FitError:
        return math.nan
    return fit.bands(np.exp(logs.area[[index]]), survey=False)[0][0]


def _power_remarks(fit: Power, logs: Logs, origin: Origin, table: pd.DataFrame) -> list[str]:
    remarks = []
    if fit.identified:
        seen = np.isfinite(logs.area)
        plain = fit_line("intercept", logs.area[seen], logs.biomass[seen])
        b = plain.estimate(plain.coefficients[1], plain.covariance[1, 1], "")
        remarks.append(
            "The fit takes area to follow biomass. If instead biomass scatters about an exact "
            f"area, b is {b.value:.2f} ({b.low:.2f} to {b.high:.2f})."
        )
        if fit.area_exponent.high < 1 and (cv := error_to_unsettle(logs)):
            remarks.append(
                f"The verdict would not stand if the true error of the biomass were {cv:.0%}."
            )
    else:
        lacking = {
            "own": "The biomass holds errors of unknown size, as from the spawning fraction",
            "unknown": "The biomass may hold more error than is stated",
            "independent": "The error of the biomass is not given",
        }
        remarks.append(
            f"{lacking[origin]}, so the exponent is only bracketed: its interval runs from the "
            "scatter being in the area to its being in the biomass."
        )
    if empty := int((table[AREA] == 0).sum()):
        least = table[AREA][table[AREA] > 0].min()
        remarks.append(
            f"{counted(empty, 'survey')} found no eggs, taken as under {least:,.0f} km²."
        )
    if (most := table["surveyed_km2"].max()) > _UNEVEN_COVER * table["surveyed_km2"].min():
        remarks.append(
            f"The surveys covered from {table['surveyed_km2'].min():,.0f} to {most:,.0f} km². "
            "Spawning area that one of them missed counts as a change in the stock."
        )
    return remarks


def _p0_slope(area: Floats, p0: Floats) -> Estimate:
    unit = "eggs/m²/day per 1,000 km²"
    area, p0 = area[np.isfinite(p0)], p0[np.isfinite(p0)]
    if len(p0) < 3 or not np.ptp(p0) > 0:
        return Estimate(math.nan, unit=unit)
    line = fit_line("intercept", area / 1000, p0)
    return line.estimate(line.coefficients[1], line.covariance[1, 1], unit)
