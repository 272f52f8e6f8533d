"""The command's way to `area_series`, and how it prints the result."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from depm_geo._arguments import check_count, check_number
from depm_geo._findings import distinct
from depm_geo._messages import Message
from depm_geo._survey import SIMULATED_LABEL, counted, name_some
from depm_geo.assessment._area_series import series_of
from depm_geo.assessment._many_surveys import choose, read_surveys
from depm_geo.cli._options import flag_of
from depm_geo.cli._output import say, say_warnings, table_text
from depm_geo.cli._voice import words
from depm_geo.errors import DepmError, collect_warnings
from depm_geo.spatial._area_history import LEAST_COVERAGE, LEAST_VISITED, cells_of, findings_of

if TYPE_CHECKING:
    import xarray as xr

_RANGE = re.compile(r"\s*(\d{1,4})\s*(?:-\s*(\d{1,4})\s*)?")


def make_series(
    files: Sequence[Path],
    by: Sequence[str] | None,
    zones: Path | None,
    choices: Mapping[str, Any],
    options: Mapping[str, Any],
    reading: Mapping[str, Any],
) -> "xr.Dataset":
    """By the steps of `area_series`, so that a survey's fault can be cured with a flag."""
    months = _chosen("--months", choices.get("months"), 12, "3,4,5 or 11-2")
    years = _chosen("--years", choices.get("years"), 9999, "1982-2018 or 2019,2021")
    shares = {
        "least_coverage": choices.get("least_coverage", LEAST_COVERAGE),
        "least_visited": choices.get("least_visited", LEAST_VISITED),
    }
    for name, share in shares.items():
        check_number(flag_of(name), share, least=0, most=1)
    source = files[0] if len(files) == 1 else list(files)
    with collect_warnings() as notes:
        surveys = choose(read_surveys(source, by, options["stages"], reading), months, years)
        areas = series_of(
            [
                replace(one, fault=Message(words(one.fault))) if one.fault else one
                for one in surveys
            ],
            least_coverage=shares["least_coverage"],
            least_visited=shares["least_visited"],
            boundary=options["boundary"],
            buffer_km=options["buffer_km"],
            land=options["land"],
            zones=zones,
        )
    say_warnings(notes)
    return areas


def _chosen(flag: str, text: str | None, most: int, example: str) -> set[int] | None:
    """Numbers and ranges with commas between. A range of months may pass New Year."""
    if text is None:
        return None
    found: set[int] = set()
    for part in text.split(","):
        match = _RANGE.fullmatch(part)
        ends = [int(match[1]), int(match[2] or match[1])] if match else []
        if not ends or (ends[0] > ends[1] and most != 12):
            raise DepmError(f"{flag} cannot be {text!r}. Write it as in {example}.")
        first, last = (check_count(flag, end, least=1, most=most) for end in ends)
        found |= {(first + step - 1) % most + 1 for step in range((last - first) % most + 1)}
    return found


def show_series(areas: "xr.Dataset", *, as_json: bool) -> None:
    """Print the surveys and any zones, and warn of what was left out or found."""
    from depm_geo.report._area_series import left_out_by_reason, summed_up, survey_table, zone_table

    surveys = survey_table(areas)
    zones = zone_table(areas) if "zone_km2" in areas else None
    if as_json:
        say(_json(areas, surveys, zones))
    else:
        water = f"the same {cells_of(areas)['area_km2'].sum():,.0f} km² of water"
        label = f" ({SIMULATED_LABEL})" if areas.attrs["simulated"] else ""
        say(f"{counted(len(surveys), 'survey')} on {water}{label}\n\n{_text(surveys)}")
        if zones is not None:
            say(f"\n{table_text(zones[['survey', 'zone', 'seen_km2', 'filled_km2']])}")
    for kind in left_out_by_reason(areas):
        why = kind.why if kind.alike else f"For example, {kind.surveys[0]}: {kind.why}"
        say(f"Left out {name_some(kind.surveys)}. {why}", err=True)
    said = findings_of(areas, surveys=False)
    for check in summed_up(distinct(each for each in findings_of(areas) if each not in said)):
        say(f"Warning: {words(check)}", err=True)


def _text(surveys: pd.DataFrame) -> str:
    limits = {"spawning_area_low_km2": "low_km2", "spawning_area_high_km2": "high_km2"}
    areas = ["seen_km2", "filled_km2", "spawning_area_km2", *limits]
    shown = surveys[["survey", "date", "tows", "coverage", *areas]].assign(
        date=surveys["date"].dt.strftime("%Y-%m-%d"),
        coverage=surveys["coverage"].map("{:.0%}".format),
    )
    return table_text(shown.dropna(axis="columns", how="all").rename(columns=limits))


def _json(areas: "xr.Dataset", surveys: pd.DataFrame, zones: pd.DataFrame | None) -> str:
    left_out = {"survey": areas["left_out"].to_numpy(), "why": areas["why_left_out"].to_numpy()}
    record = {
        "simulated": bool(areas.attrs["simulated"]),
        "surveys": surveys.assign(date=surveys["date"].dt.strftime("%Y-%m-%d")),
        "left_out": pd.DataFrame(left_out),
        "zones": zones,
    }
    for name, part in record.items():
        if isinstance(part, pd.DataFrame):
            record[name] = json.loads(part.to_json(orient="records"))
    return json.dumps(record, indent=2)
