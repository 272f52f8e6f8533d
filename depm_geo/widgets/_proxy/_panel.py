"""The proxy widget's figures and chart."""

import numpy as np

from depm_geo._editing._drawn_water import DrawnWater
from depm_geo._style import BLUE, RED
from depm_geo.biomass import AreaProxy, StockExtrapolation
from depm_geo.estimate import Estimate, format_interval
from depm_geo.widgets._base import Chart, Page, findings_html, headline, labels, note, table


def totals_html(state: DrawnWater) -> str:
    """The total, with its measured and extrapolated parts."""
    stock, water_km2, land_km2 = state.figures[1], state.water["area_km2"], state.water["land_km2"]
    interval = format_interval(stock.total_t)
    surveyed = "Measured" if stock.measured else "Surveyed, by the proxy"
    rows = [
        (surveyed, f"{stock.measured_t:,.0f}", f"{stock.measured_area_km2:,.0f}"),
        *(row for part in stock._added_parts() for row in _rows_of(*part)),
        ("Total", f"{stock.total_t:,.0f}", f"{stock.total_area_km2:,.0f}"),
        (f"Water drawn, less {land_km2:,.0f} km² of land", "", f"{water_km2:,.0f}"),
    ]
    assumed = stock.assumed_area_km2
    condition = ", if the assumed area is right" if assumed.value and not assumed.se else ""
    total = headline(
        f"Whole stock: {state.survey.name}",
        f"{stock.total_t:,.0f}",
        "t",
        change=f"+{stock.extrapolated_t:,.0f} t extrapolated" if water_km2 else "",
        under=f"95% interval {interval} t{condition}" if interval else "No interval",
    )
    parts = table(rows, header=("", "Biomass (t)", "Area (km²)"))
    return labels(stock.simulated, stock.findings) + total + parts


def _rows_of(label: str, area: Estimate, tonnes: Estimate) -> list[tuple[str, str, str]]:
    rows = [(label, f"{tonnes:,.0f}", f"{area:,.0f}")]
    if area.se:
        rows.append(("… 95% interval", format_interval(tonnes), format_interval(area)))
    return rows


def notes_html(state: DrawnWater, page: Page) -> str:
    """The findings, what the fit says of itself, and how to read the chart."""
    proxy, stock = state.figures
    band = "" if proxy.circular else ", with the 95% range of one survey"
    reading = (
        f"The red line runs from the survey to the total. Blue is the series{band}. The slider "
        "starts at the survey's own share. Low and High give a range in its place: the middle is "
        "used, and the ends are read as 95% limits."
    )
    notes = map(page.words, (proxy.verdict or reading, *proxy._remarks))
    return findings_html(page, stock.findings) + "".join(map(note, notes))


def chart_html(proxy: AreaProxy, stock: StockExtrapolation) -> str:
    """The regression, with the measured part and the total on it."""
    widest = 1.08 * max(proxy.area_range_km2[1], stock.total_area_km2)
    whole = proxy.curve(np.linspace(0, widest, 60)).query("biomass_t >= 0") / 1000
    fitted = proxy.curve(np.linspace(*proxy.area_range_km2, 30)) / 1000
    years = proxy.years / 1000
    x = np.array([stock.measured_area_km2, stock.total_area_km2]) / 1000
    y = np.array([stock.measured_t.value, stock.total_t.value]) / 1000
    top = max(y[1], whole["biomass_t"].max(), *years["biomass_t"])
    top = min(max(top, fitted["survey_high_t"].max()), 2 * top)
    chart = Chart(
        x_range=(0, widest / 1000),
        y_range=(0, 1.03 * top),
        x_label="Spawning area (1,000 km²)",
        y_label="Biomass (1,000 t)",
        height=200,
    )
    if not proxy.circular:
        chart.band(fitted["area_km2"], fitted["survey_low_t"], fitted["survey_high_t"], colour=BLUE)
    chart.line(whole["area_km2"], whole["biomass_t"], colour=BLUE, dashed=True)
    chart.line(fitted["area_km2"], fitted["biomass_t"], colour=BLUE)
    # Where the survey is also a year of the series, it is drawn once.
    others = years[~np.isclose(years["spawning_area_km2"], x[0], rtol=1e-9)]
    chart.points(others["spawning_area_km2"], others["biomass_t"], colour=BLUE, size=5, alpha=0.8)
    chart.line(x, y, colour=RED)
    chart.points(x[1:], y[1:], colour=RED, size=12, alpha=1)
    chart.points(x[:1], y[:1], colour="var(--ink)", size=8, alpha=1)
    return chart.svg(remark=f"{len(years)} surveys, {stock.t_per_km2:.2f} t/km²")
