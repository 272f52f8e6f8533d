"""The assessment as HTML: its figures, its fit and its checks."""

from collections.abc import Callable
from html import escape

import numpy as np
import pandas as pd

from depm_geo._editing._editor import zone_totals
from depm_geo._editing._session import Snapshot
from depm_geo._survey import counted
from depm_geo.assessment import Assessment
from depm_geo.assessment._biomass import zone_note
from depm_geo.eggs import ExposureProduction
from depm_geo.errors import collect_warnings
from depm_geo.estimate import Estimate, format_cv, format_interval, format_number
from depm_geo.widgets._base import Chart, headline, labels, note, table
from depm_geo.widgets._base._page import Said

PENDING = "pending…"
_GRAVE = " (could change the advice)"
Words = Callable[[Said], str]


def main_figure(result: Assessment) -> Estimate:
    """The biomass, or the spawning area where there are no adults."""
    return result.spawning_area_km2 if result.area_only else result.biomass_t


def summary(now: Snapshot, start: Assessment) -> str:
    """The main figure and its parts, each with its interval and its change from the start."""
    result = now.result

    def interval(estimate: Estimate) -> str:
        return PENDING if now.pending else format_interval(estimate) or "none"

    def line(label: str, estimate: Estimate, before: Estimate) -> tuple[str, ...]:
        value = estimate.value
        shown = "" if np.isnan(value) else interval(estimate)
        return label, format_number(value), shown, change(value, before.value)

    surveyed, figure = result.surveyed_area_km2, main_figure(result)
    rows: list[tuple[str, ...]] = [
        ("Surveyed, km²", format_number(surveyed), "", change(surveyed, start.surveyed_area_km2))
    ]
    cv = format_cv(figure)
    under = f"95% interval: {interval(figure)}" + (f", CV {cv}" if cv and not now.pending else "")
    if result.area_only:
        label, unit, before = "Spawning area", "km²", start.spawning_area_km2.value
        rows.append(("Tows with eggs", f"{result._positive_tows():,}", "", ""))
        rows.append(("Tows", f"{len(result.cells):,}", "", ""))
    else:
        label, unit, before = "Spawning biomass", "t", start.biomass_t.value
        rows += [
            line("Spawning area, km²", result.spawning_area_km2, start.spawning_area_km2),
            line("P0, eggs/m²/day", result.p0, start.p0),
            line("Mortality z, per day", result.z, start.z),
        ]
        if not isinstance(result.fit, ExposureProduction):
            under += f"\nWith the error of the area: {interval(result.biomass_with_area_error_t)}"
            under += f"\nSecond opinion, by exposure: {_second_opinion(now)}"
    by = figure.value - before
    moved = [f"{by:+,.0f} {unit}" if abs(by) >= 0.5 else "", change(figure.value, before)]
    shift = ", ".join(filter(None, moved)).replace("-", "−")
    return (
        _warning_count(now)
        + labels(result.simulated, result.checks)
        + headline(label, format_number(figure.value), unit, change=shift, under=under)
        + table(rows, header=("", "", "95% interval", "Change"))
    )


def _second_opinion(now: Snapshot) -> str:
    if second := now.result.second_opinion:
        biomass = second.biomass_t
        cv = f", CV {format_cv(biomass)}" if biomass.se > 0 else ""
        return f"{format_number(biomass.value)} t{cv}"
    return PENDING if now.pending else "none"


def _warning_count(now: Snapshot) -> str:
    failed = len(now.result.findings) + bool(now.failure)
    words = "checking…" if now.pending else counted(failed, "warning") if failed else "no warnings"
    kind = "depm-some" if failed and not now.pending else ""
    return f'<span class="depm-warnings {kind}" title="See the Checks tab">{words}</span>'


def change(value: float, start: float) -> str:
    """The change from the start, such as '−2.4%', or nothing if there is none."""
    if not abs(value - start) > 5e-5 * abs(start):
        return ""
    if start == 0:
        return "from 0"
    share = (value - start) / abs(start)
    return f"{share:+.{1 if abs(share) >= 0.001 else 2}%}".replace("-", "−")


def fit_chart(result: Assessment) -> str:
    """Density by age, with the fitted curve."""
    cohorts, fit = result.cohorts, result.fit
    if result.area_only:
        return note("This is the spawning area alone. For a biomass, give adults under Adults.")
    if cohorts is None or cohorts.empty:
        pooled = result.settings.p0 is not None
        return note("P0 is pooled, not fitted to these tows." if pooled else "No eggs to fit.")
    age, density = cohorts["age_days"].to_numpy(), cohorts["density"].to_numpy()
    ages = np.linspace(0, 1.04 * age.max(), 40)
    curve = np.full(len(ages), np.nan) if fit is None else fit.predict(ages)
    chart = Chart(
        x_range=(0, ages[-1]),
        y_range=(0, 1.2 * np.nanmax([*density, *curve])),
        x_label="Age, days",
        y_label="Eggs/m²/day, log scale" if result.settings.row.by_tow else "Eggs/m², log scale",
        log_y=True,
        height=160,
    )
    chart.points(age, density)
    if fit is not None:
        chart.line(ages, curve)
    said = fit._describe() if isinstance(fit, ExposureProduction) else ()
    more = f"<details><summary>About this fit</summary>{''.join(map(note, said))}</details>"
    return chart.svg(remark=result.settings.row.label) + (more if said else "")


def checks(now: Snapshot, words: Words) -> str:
    """What failed (the gravest first) and its cure, the area that tows missed, and what passed."""
    result = now.result
    parts = [note(words(now.failure), "warning", title="No intervals.")] if now.failure else []
    for check in result.findings:
        title = f"{check.name}{_GRAVE if check.grave else ''}."
        parts.append(note(words(check), "warning", title=title))
    if now.pending:
        parts.append(note(f"Missed area and the remaining checks: {PENDING}"))
    else:
        missed = result.missed_area
        figure = f"{missed.area_km2!r}. " if missed.estimated else ""
        parts.append(note(figure + words(missed.note), title="Missed area, not counted:"))
    passed = [check for check in result.checks if check.passed]
    notes = "".join(note(words(check.finding), "good") for check in passed)
    count = escape(counted(len(passed), "check"))
    return "".join(parts) + f"<details><summary>{count} passed</summary>{notes}</details>"


def totals(result: Assessment, words: Words) -> str:
    """The area and the biomass in each zone."""
    with collect_warnings() as found:
        zones = zone_totals(result)
    areas = [
        (zone, format_number(row["spawning_area_km2"]), format_number(row["surveyed_km2"]))
        for zone, row in zones.iterrows()
    ]
    parts = [table(areas, header=("Zone", "Spawning, km²", "Surveyed, km²"))]
    if not result.area_only:
        parts = [_zone_biomasses(zones), note(zone_note(zones, result.fit)), *parts]
    return "".join(parts + [note(words(warning), "warning") for warning in found])


def _zone_biomasses(zones: pd.DataFrame) -> str:
    columns = {"Zone": zones.index, "Biomass, t": zones["biomass_t"].map(format_number)}
    if zones["low_t"].notna().any():
        columns["95% interval"] = [_biomass(row)[1] for _, row in zones.iterrows()]
    if "exposure_share" in zones:
        columns["Share"] = zones["share"].map("{:.0%}".format)
        columns["By exposure"] = zones["exposure_share"].map("{:.0%}".format)
    return table(list(zip(*columns.values(), strict=True)), header=tuple(columns))


def models(result: Assessment, words: Words) -> str:
    """The biomass by each of the usual models of P0."""
    with collect_warnings():
        compared = [row for _, row in result.compare_models().iterrows()]
    biomasses = [(row["label"], *_biomass(row)) for row in compared]
    fits = [(row["label"], format_number(row["p0"]), format_number(row["z"])) for row in compared]
    notes = [
        note(words(row["note"]), "warning", title=f"{row['label']}.")
        for row in compared
        if row["note"]
    ]
    return (
        table(biomasses, header=("P0 model", "Biomass, t", "95% interval"))
        + table(fits, header=("", "P0, eggs/m²/day", "z, per day"))
        + note("Each uses the same tows, cells and adults. Choose one under Method.")
        + "".join(notes)
    )


def _biomass(row: pd.Series) -> tuple[str, str]:
    ends = row["low_t"], row["high_t"]
    interval = " to ".join(map(format_number, ends)) if np.isfinite(ends).all() else ""
    return format_number(row["biomass_t"]), interval
