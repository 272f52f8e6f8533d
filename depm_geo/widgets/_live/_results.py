"""The assessment as HTML: its figures, its fit and its checks."""

from html import escape

import numpy as np

from depm_geo._survey import SIMULATED_LABEL, counted
from depm_geo.assessment import Assessment
from depm_geo.biomass import spawning_biomass
from depm_geo.eggs._production import MODEL_LABELS
from depm_geo.eggs._tows import TOW_MODELS
from depm_geo.errors import collect_warnings
from depm_geo.estimate import Estimate, format_cv, format_interval, format_number
from depm_geo.spatial import area_by_zone
from depm_geo.widgets._base import Chart, headline, note, table
from depm_geo.widgets._live._session import Snapshot

PENDING = "pending…"


def summary(now: Snapshot, start: Assessment) -> str:
    """Biomass and its parts, each with its interval and its change from the start."""
    result = now.result

    def interval(estimate: Estimate) -> str:
        return PENDING if now.pending else format_interval(estimate) or "none"

    def line(label: str, estimate: Estimate, before: Estimate) -> tuple[str, ...]:
        value = estimate.value
        shown = "" if np.isnan(value) else interval(estimate)
        return label, format_number(value), shown, change(value, before.value)

    surveyed = result.surveyed_area_km2
    rows = [
        ("Surveyed, km²", format_number(surveyed), "", change(surveyed, start.surveyed_area_km2)),
        line("Spawning area, km²", result.spawning_area_km2, start.spawning_area_km2),
        line("P0, eggs/m²/day", result.p0, start.p0),
        line("Mortality z, per day", result.z, start.z),
    ]
    biomass, cv = result.biomass_t, format_cv(result.biomass_t)
    under = f"95% interval: {interval(biomass)}" + (f", CV {cv}" if cv and not now.pending else "")
    under += f"\nWith the error of the area: {interval(result.biomass_with_area_error_t)}"
    tonnes = biomass.value - start.biomass_t.value
    moved = [f"{tonnes:+,.0f} t"] * (abs(tonnes) >= 0.5) + [
        change(biomass.value, start.biomass_t.value)
    ]
    return (
        f'<span class="depm-simulated">{SIMULATED_LABEL}</span>' * result.simulated
        + headline(
            "Spawning biomass",
            format_number(biomass.value),
            "t",
            change=", ".join(filter(None, moved)).replace("-", "−"),
            under=under,
        )
        + table(rows, header=("", "", "95% interval", "Change"))
    )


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
        y_label=f"Eggs/m²{'/day' * (result.settings.model in TOW_MODELS)}, log scale",
        log_y=True,
        height=160,
    )
    chart.points(age, density)
    if fit is not None:
        chart.line(ages, curve)
    return chart.svg(remark="Pooled P0, no fit" if fit is None else MODEL_LABELS[fit.model])


def checks(now: Snapshot) -> str:
    """What failed and what to do about it, the area that tows missed, then what passed."""
    result = now.result
    parts = [note(now.failure, "warning", title="No intervals.")] * bool(now.failure)
    parts += [
        note(f"{check.finding} {check.advice}", "warning", title=f"{check.name}.")
        for check in result.checks
        if not check.passed
    ]
    if now.pending:
        parts.append(note(f"Missed area and the remaining checks: {PENDING}"))
    else:
        missed = result.missed_area
        figure = f"{missed.area_km2!r}. " * missed.estimated
        parts.append(note(figure + missed.note, title="Missed area, not in the biomass:"))
    passed = [check for check in result.checks if check.passed]
    notes = "".join(note(check.finding, "good") for check in passed)
    count = escape(counted(len(passed), "check"))
    return "".join(parts) + f"<details><summary>{count} passed</summary>{notes}</details>"


def totals(now: Snapshot) -> str:
    """The regions being totalled."""
    result, regions = now.result, now.state.total_regions
    if not regions:
        return ""
    with collect_warnings() as found:
        areas = area_by_zone(result.cells, regions)
    rows = []
    for zone, area in areas.iterrows():
        with collect_warnings():  # they are about an interval, which is not shown
            biomass = spawning_biomass(
                p0=result.p0, area_km2=area["spawning_area_km2"], adults=result.adults
            )
        figures = area["spawning_area_km2"], area["surveyed_km2"], biomass.value
        rows.append((zone, *map(format_number, figures)))
    header = ("Region", "Spawning, km²", "Surveyed, km²", "Biomass, t")
    notes = [note("Each region's biomass uses the whole survey's P0.")]
    notes += [note(str(warning), "warning") for warning in found]
    return table(rows, header=header) + "".join(notes)
