"""One HTML page that holds a whole assessment, and needs no network."""

import hashlib
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from depm_geo._arguments import check_result
from depm_geo._files import PathLike
from depm_geo._findings import Check, carried, distinct
from depm_geo._html import ESTIMATE_HEADER
from depm_geo._messages import give
from depm_geo._survey import station_names
from depm_geo.annual import AnnualProduction
from depm_geo.assessment import Assessment
from depm_geo.assessment._biomass import zone_note
from depm_geo.biomass import AreaProxy, HarvestAdvice
from depm_geo.biomass._provenance import in_the_background, provenance_of
from depm_geo.errors import DepmError, collect_warnings
from depm_geo.report._area_series import (
    area_methods,
    left_out_by_reason,
    summed_up,
    survey_table,
    zone_table,
)
from depm_geo.report._html import render, save_html
from depm_geo.report._tables import flat_table
from depm_geo.spatial import presence_chance
from depm_geo.spatial._area import named_zones
from depm_geo.spatial._area_history import check_area_series, findings_of, is_area_series

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


def write_report(
    result: "Assessment | AnnualProduction | xr.Dataset",
    path: PathLike,
    *,
    title: str | None = None,
    survey_name: str | None = None,
    zones: Any = None,
    series: "xr.Dataset | None" = None,
    advice: HarvestAdvice | None = None,
    areas: "xr.Dataset | None" = None,
    proxy: AreaProxy | None = None,
    overwrite: bool = False,
) -> Path:
    """Write an assessment as one HTML file that opens offline and prints on A4.

    It holds the result, map, edits, checks, models side by side, methods and inputs.

    Parameters
    ----------
    result
        From `assess` or `assess_area`, or a live map's ``assessment``, which carries its edits.
        Or from `annual_egg_production`, or `area_series`.
    path
        The file to write.
    title
        The heading. By default, "DEPM assessment" or "Spawning area".
    survey_name
        What the survey is called. By default, the name of the file that it was read from.
    zones
        Polygons to total, as for `Assessment.biomass_by_zone`. By default, the live map's.
    series
        From `time_series`, to show the years together.
    advice
        From `harvest_advice`, to show the catch limit.
    areas
        From `area_series`, to show many surveys' areas and maps beside an assessment.
    proxy
        From `area_proxy`, to show its fit.
    overwrite
        Whether to replace a file that exists.

    Returns
    -------
    pathlib.Path
        The file written.

    See Also
    --------
    export : The same result as GIS layers or tables.

    Examples
    --------
    >>> import depm_geo as dg
    >>> result = dg.assess_area(dg.datasets.example_survey("south_east"))  # simulated
    >>> dg.write_report(result, "report.html", title="Sardine 2024")  # doctest: +SKIP
    """
    return save_html(
        path,
        lambda: report_html(
            result,
            title=title,
            survey_name=survey_name,
            zones=zones,
            series=series,
            advice=advice,
            areas=areas,
            proxy=proxy,
        ),
        overwrite=overwrite,
    )


def report_html(
    result: "Assessment | AnnualProduction | xr.Dataset | None",
    *,
    title: str | None = None,
    survey_name: str | None = None,
    zones: Any = None,
    series: "xr.Dataset | None" = None,
    advice: HarvestAdvice | None = None,
    areas: "xr.Dataset | None" = None,
    proxy: AreaProxy | None = None,
) -> str:
    """The report's text. With areas, a series or advice, there need be no assessment."""
    if is_area_series(result):
        if areas is not None or zones is not None:
            raise DepmError(
                "A report of a series of areas takes no other areas or zones.",
                give("For totals by zone", zones=..., to="area_series"),
            )
        result, areas = None, result
    if isinstance(result, AnnualProduction):
        if any(part is not None for part in (zones, series, advice, areas, proxy)):
            raise DepmError("The annual method's report takes no zones, series or advice.")
        return _annual_html(result, title, survey_name)
    alone = series is advice is areas is None
    if not isinstance(result, Assessment) and (result is not None or alone):
        raise DepmError(
            "A report needs the result of assess, or of assess_area for the area alone, or of "
            f"area_series, not a {type(result).__name__}."
        )
    if advice is not None and not isinstance(advice, HarvestAdvice):
        raise DepmError("advice must be what harvest_advice returns.")
    if proxy is not None:
        check_result(proxy, AreaProxy, "area_proxy")
    parts: dict[str, Any] = {"result": None, "figures": {}, "survey_name": survey_name}
    default_title = "Series and advice"
    if areas is not None:
        areas = check_area_series(areas)
        default_title = "Spawning area and advice" if advice else "Spawning area through the years"
    if result:
        if zones is not None:
            result = replace(result, zones=named_zones(zones))
        parts = _assessment_parts(result, survey_name)
        default_title = "Spawning area" if result.area_only else "DEPM assessment"
    parts["figures"] |= _later_figures(areas, proxy, series, advice)
    if areas is not None:
        parts |= _area_parts(areas)
    return render(
        "report.html",
        title=title or default_title,
        simulated=any(one.simulated for one in (result, advice, proxy) if one)
        or any(one.attrs.get("simulated") for one in (series, areas) if one is not None),
        proxy=proxy,
        series=series,
        years=None if series is None else series.to_dataframe().reset_index(),
        advice=advice,
        advice_elsewhere=bool(result and advice and not _rests_on(advice, result)),
        checks=_all_checks(result, areas, proxy, series, advice),
        **parts,
    )


def _rests_on(advice: HarvestAdvice, result: Assessment) -> bool:
    whole = advice.extrapolation
    if whole and result.area_only:
        return math.isclose(whole.measured_area_km2, result.spawning_area_km2.value)
    biomass = whole.measured_t if whole else advice.biomass_t
    return math.isclose(biomass.value, result.biomass_t.value)


def _all_checks(
    result: Assessment | None,
    areas: "xr.Dataset | None",
    proxy: AreaProxy | None,
    series: "xr.Dataset | None",
    advice: HarvestAdvice | None,
) -> list[Check]:
    """Every finding once, and then the checks that the assessment passed."""
    own = result.checks if result else ()
    of_series = (*provenance_of(series).findings, *provenance_of(proxy).findings)
    of_areas = () if areas is None else carried(findings_of(areas))
    found = [
        *(advice.findings if advice else ()),
        *(check for check in own if not check.passed),
        *(in_the_background(of_series) if result or advice else of_series),
        *(in_the_background(of_areas) if result or advice else of_areas),
    ]
    once = distinct(found)
    # The assessment's own stay whole, though its survey may be among the areas too.
    many = {each.finding for each in of_areas} - {each.finding for each in own}
    failed = [each for each in once if each.finding not in many]
    failed += summed_up(each for each in once if each.finding in many)
    return [*failed, *(check for check in own if check.passed)]


def _area_parts(areas: "xr.Dataset") -> dict[str, Any]:
    surveys = survey_table(areas)
    years = [] if surveys["year"].isna().any() else [surveys["year"].min(), surveys["year"].max()]
    return {
        "surveys": surveys,
        "area_years": " to ".join(map(str, dict.fromkeys(years))),
        "area_zones": zone_table(areas) if "zone_km2" in areas else None,
        "left_out": left_out_by_reason(areas),
        "area_methods": area_methods(areas),
    }


def _annual_html(annual: AnnualProduction, title: str | None, survey_name: str | None) -> str:
    from depm_geo import plots

    return render(
        "annual.html",
        title=title or "Annual egg production",
        simulated=annual.simulated,
        figures={"season": plots.plot_season(annual), "map": plots.plot_period_maps(annual)},
        annual=annual,
        survey_name=survey_name or _first_name(annual._inputs),
        dates=_between(*annual.season),
        table_sha256=_checksum(annual.tows),
    )


def _first_name(sources: Sequence[dict[str, str]]) -> str:
    return sources[0]["name"] if sources else ""


def _checksum(tows: pd.DataFrame) -> str:
    text = flat_table(tows).to_csv(index=False, lineterminator="\n")
    return hashlib.sha256(text.encode()).hexdigest()


def _between(first: date, last: date) -> str:
    return " to ".join(dict.fromkeys(f"{day.day} {day:%B %Y}" for day in (first, last)))


def _assessment_parts(result: Assessment, survey_name: str | None) -> dict[str, Any]:
    excluded = result.excluded_tows
    with collect_warnings() as about_zones:
        zones = result.biomass_by_zone(result.zones) if result.zones else None
    models = result.compare_models() if result.biomass_t.value > 0 else None
    return {
        "result": result,
        "survey_name": survey_name or _first_name(result.survey.attrs.get("sources", ())),
        "dates": _dates(result.survey),
        "header": ESTIMATE_HEADER,
        "excluded": [] if excluded is None else list(station_names(excluded)),
        "zones": zones,
        "zone_note": "" if zones is None else zone_note(zones, result.fit),
        "zone_notes": about_zones,
        "models": models if models is not None and models["biomass_t"].notna().any() else None,
        "figures": _figures(result),
        "columns": result.survey.attrs.get("columns", {}),
        "table_sha256": _checksum(result.survey),
    }


def _dates(survey: pd.DataFrame) -> str:
    """The first and last days of towing, in words."""
    for name in ("time", "date"):
        times = survey.get(name)
        if times is not None and times.dtype.kind == "M" and times.notna().any():
            return _between(times.min(), times.max())
    return ""


def _figures(result: Assessment) -> dict[str, "Figure"]:
    from depm_geo import plots

    figures = {"map": result.plot()}
    if result.fit:
        figures["fit"] = plots.plot_cohorts(result.cohorts, result.fit)
    if result.biomass_t.value > 0:
        area = result.spawning_area_km2
        with collect_warnings():  # the checks have them already
            figures["sensitivity"] = plots.plot_sensitivity(
                p0=result.p0,
                area_km2=area.value if result.fit and result.settings.row.by_area else area,
                adults=result.adults,
            )
    if result.spawning_area_km2.value:
        with suppress(DepmError):  # too few stations to map the chance
            figures["chance"] = plots.plot_surface(presence_chance(result.cells), result.survey)
    return figures


def _later_figures(
    areas: "xr.Dataset | None",
    proxy: AreaProxy | None,
    series: "xr.Dataset | None",
    advice: HarvestAdvice | None,
) -> dict[str, "Figure"]:
    from depm_geo import plots

    figures = {}
    if areas is not None:
        figures["areas"] = plots.plot_area_series(areas)
        figures["area_maps"] = plots.plot_area_maps(areas)
    if proxy:
        figures["proxy"] = plots.plot_area_proxy(proxy)
    if series is not None:
        figures["series"] = plots.plot_time_series(series, rules=advice.rules if advice else None)
    if advice:
        figures["advice"] = plots.plot_harvest(advice)
    return figures
