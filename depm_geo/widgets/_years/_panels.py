"""The figures of each survey, the chart through the years, and the proxy."""

import math
from html import escape
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from depm_geo._findings import from_text
from depm_geo._stored import Record
from depm_geo._style import BLUE, RED
from depm_geo._survey import counted
from depm_geo.biomass import AreaProxy
from depm_geo.biomass._years import PROXY
from depm_geo.estimate import format_number
from depm_geo.plots._area_series import survey_places
from depm_geo.report._area_series import left_out_by_reason, summed_up
from depm_geo.spatial._area_history import MOSTLY_FILLED, findings_of
from depm_geo.widgets._base import (
    Chart,
    Page,
    cautions,
    findings_html,
    headline,
    labels,
    legend,
    note,
    table,
)
from depm_geo.widgets._years._maps import FILLED, SEEN

if TYPE_CHECKING:
    import xarray as xr

AREA = "spawning_area_km2"
# What the chart can show: its name, its unit, and the variable that holds its filled part.
MEASURES = {
    AREA: ("Spawning area", "km²", "filled_km2"),
    "total_eggs": ("Total eggs", "eggs", "filled_eggs"),
    "area_95_km2": ("Area with 95% of the eggs", "km²", None),
    "centre_lat": ("Latitude of the centre", "°", None),
    "centre_lon": ("Longitude of the centre", "°", None),
}
_THOUSANDS = ("", "thousand ", "million ", "10⁹ ", "10¹² ", "10¹⁵ ", "10¹⁸ ")
_INK = "var(--ink)"


def _by_survey(areas: "xr.Dataset") -> list[Record]:
    names = [name for name, each in areas.variables.items() if each.dims == ("survey",)]
    return areas[names].to_dataframe().reset_index().to_dict("records")


def _parts(one: Record) -> str:
    seen, filled = (format_number(round(one[name])) for name in ("seen_km2", "filled_km2"))
    return f"{seen} km² seen, and {filled} km² filled in"


def _interval(one: Record) -> str:
    low, high = one["spawning_area_low_km2"], one["spawning_area_high_km2"]
    return f"95% interval {low:,.0f} to {high:,.0f} km²" if low < high else "No interval"


def headlines(areas: "xr.Dataset") -> list[str]:
    """Each survey's area, with its seen and filled parts."""
    simulated, shown = bool(areas.attrs.get("simulated")), []
    for one in _by_survey(areas):
        when = f" ({one['date']:%b %Y})" if pd.notna(one["date"]) else ""
        if one["survey"] == one["year"]:
            when = when.replace(f" {one['survey']}", "")
        towed = f"{one['coverage']:.0%} towed"
        if one["coverage"] < MOSTLY_FILLED:
            towed = f"Mostly filled: {towed}"
        lines = [_interval(one), _parts(one)]
        if math.isfinite(one.get("area_95_km2", math.nan)):
            eggs = format_number(one["total_eggs"])
            lines.append(f"{eggs} eggs, 95% of them in {one['area_95_km2']:,.0f} km²")
        title = f"Spawning area: {one['survey']}{when}"
        figure = headline(title, f"{one[AREA]:,.0f}", "km²", change=towed, under="\n".join(lines))
        shown.append(labels(simulated, from_text(one["findings"])) + figure)
    return shown


def comparisons(areas: "xr.Dataset") -> list[str]:
    """The same in a line, for the survey that is compared."""
    return [
        note(f"{_parts(one)}. {_interval(one)}.", title=f"{one['survey']}: {one[AREA]:,.0f} km².")
        for one in _by_survey(areas)
    ]


def chart_html(areas: "xr.Dataset", measure: str, width: int) -> str:
    """One of the `MEASURES` for each survey. A click on a survey chooses it."""
    name, unit, filled = MEASURES[measure]
    x, y = survey_places(areas)[0], areas[measure].to_numpy()
    if measure == "centre_lon":
        first = y[np.isfinite(y)][0]
        y = first + (y - first + 180) % 360 - 180  # they run on across the date line
    top = areas["spawning_area_high_km2"].to_numpy() if measure == AREA else y
    most = float(np.nanmax([*y, *top]))
    if unit == "°":
        size, y_range = 0, (np.nanmin(y) - 0.2, most + 0.2)
    else:
        size = min(int(math.log10(max(most, 1)) // 3), len(_THOUSANDS) - 1)
        y_range = 0, 1.04 * most / 1000**size
    scale = 1000.0**size
    dated = bool(areas["year"].notnull().all())
    chart = Chart(
        x_range=(x.min() - 0.6, x.max() + 0.6),
        y_range=y_range,
        x_label="Year" if dated else "Survey",
        y_label=f"{name} ({_THOUSANDS[size]}{unit})",
        width=width,
        height=160,
    )
    names = [str(each) for each in areas["survey"].to_numpy()]
    chart.steps(x, names)
    key = []
    if filled:
        seen = y - areas[filled].to_numpy()
        chart.bars(x, 0 * y, seen / scale, colour=SEEN)
        chart.bars(x, seen / scale, y / scale, colour=FILLED)
        key = [("box", SEEN, "Seen"), ("box", FILLED, "Filled in")]
    if measure == AREA:
        low = areas["spawning_area_low_km2"].to_numpy()
        # A pale edge shows the line against the dark bar.
        lines = {"var(--paper)": 2.8, _INK: 1.2} if len(x) < 80 else {"#7D8B98": 0.4}
        for colour, thickness in lines.items():
            chart.bars(x, low / scale, top / scale, colour=colour, width=thickness)
        key.append(("line", _INK, "95% interval"))
    # A survey with no eggs has no bar, and would pass for a year with no survey.
    chart.points(x, y / scale, colour=_INK, size=5 if len(x) < 80 else 2, alpha=1)
    if dated:
        years = MaxNLocator(14, integer=True, steps=[1, 2, 5, 10]).tick_values(x.min(), x.max())
        ticks = {
            at: f"{at:.0f}" for at in years if at % 1 == 0 and x.min() - 0.5 < at < x.max() + 0.5
        }
    else:
        ticks = {x[n]: names[n][:14] for n in range(0, len(x), math.ceil(100 * len(x) / width))}
    above = f'<div class="depm-legend">{legend("", key)}</div>' if key else ""
    return above + chart.svg(x_ticks=ticks)


def surveys_html(areas: "xr.Dataset", page: Page) -> str:
    """What was found of the surveys in use, and those left out, by their reason."""
    used = f"{counted(areas.sizes['survey'], 'survey')} on {counted(areas.sizes['cell'], 'cell')}."
    html = note(f"{areas.sizes.get('left_out') or 'None'} left out.", title=used)
    for names, why, alike in left_out_by_reason(areas):
        each = [f"{name}: {areas['why_left_out'].sel(left_out=name).item()}" for name in names]
        lines = "".join(map(note, [", ".join(names)] if alike else each))
        summary = f"{counted(len(names), 'survey')}: {why}"
        if not alike:
            summary = f"{counted(len(names), 'survey')}, such as {each[0]}"
        html += f"<details><summary>{escape(summary)}</summary>{lines}</details>"
    return html + findings_html(page, summed_up(findings_of(areas)))


def proxy_html(proxy: AreaProxy, page: Page) -> str:
    """The fit, its verdict and its cautions."""
    estimates, rows = {"Tonnes per km²": proxy.slope_t_per_km2}, []
    if proxy.model == "power":
        estimates = {
            "Area goes as biomass to the power": proxy.area_exponent,
            "b, in biomass = a · area^b": proxy.exponent,
        }
    for name, one in estimates.items():
        ends = one.value, one.low, one.high
        value, low, high = (f"{n:.2f}" if 0.1 <= n < 100 else format_number(n) for n in ends)
        rows.append((name, value, f"({low} to {high})" if one.low < one.high else ""))
    if math.isfinite(error := proxy.leave_one_out_error):
        rows.append(("Error in predicting a year left out", f"{error:.0%}", ""))
    html = table(rows) + (note(proxy.verdict, title="Verdict.") if proxy.verdict else "")
    remarks = "".join(note(page.words(each)) for each in proxy._remarks)
    # What was found of single surveys is under Surveys, and would bury what is said of the fit.
    own = [each for each in proxy.findings if each.where == PROXY or not each.years]
    if others := sum(each.grave for each in proxy.findings if each not in own):
        html += note(f"Its years have {counted(others, 'caution')}. See Surveys.", "warning")
    grave = cautions(page, (each for each in own if each.grave))
    rest = "".join(note(page.words(each)) for each in own if not each.grave)
    return html + grave + _fit_chart(proxy) + remarks + rest


def _fit_chart(proxy: AreaProxy) -> str:
    area, tonnes = (proxy.years[name].to_numpy() / 1000 for name in (AREA, "biomass_t"))
    curve = proxy.curve(np.linspace(*proxy.area_range_km2, 40)) / 1000
    chart = Chart(
        x_range=(0, 1.05 * area.max()),
        y_range=(0, 1.3 * tonnes.max()),
        x_label="Spawning area (1,000 km²)",
        y_label="Biomass (1,000 t)",
    )
    band = not proxy.circular and curve["survey_high_t"].notna().all()
    if band:
        chart.band(curve["area_km2"], curve["survey_low_t"], curve["survey_high_t"], colour=RED)
    within = curve[curve["biomass_t"].between(0, 1.3 * tonnes.max())]
    if len(within):
        chart.line(within["area_km2"], within["biomass_t"])
    chart.points(area, tonnes, colour=BLUE, size=5, alpha=0.8)
    shaded = "; shaded, 95% of years" if band else ""
    return chart.svg(remark=counted(len(area), "year") + shaded)
