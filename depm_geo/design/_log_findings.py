"""What a sea log knows, and its tows alone do not show."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

import pandas as pd

from depm_geo._constants import GRAVE_CHANGE
from depm_geo._findings import Check
from depm_geo._messages import Message, in_python
from depm_geo._stored import Record
from depm_geo._survey import counted, name_some
from depm_geo.design._laboratory import AREA_ONLY
from depm_geo.design._ledger import Correction
from depm_geo.design._tow import is_presence
from depm_geo.design._voyage import SurveyProgress
from depm_geo.errors import DepmError, collect_warnings
from depm_geo.spatial._tessellation import planar_cells

AT_SEA = "At sea"
PLAN_DONE = "Plan done"
_OTHER_AREA = 0.01  # a rule of thumb: the share of the area that is worth a word
# What can be corrected, and how its value is written.
_FIELDS = {
    "eggs": ("eggs", "{:,.10g}"),
    "sampler": ("sampler", "{}"),
    "lat": ("latitude", "{:.5f}"),
    "lon": ("longitude", "{:.5f}"),
    "time": ("time", "{}"),
    "depth_m": ("tow depth", "{:,.10g} m"),
    "bottom_depth_m": ("bottom depth", "{:,.10g} m"),
    "volume_m3": ("volume", "{:,.10g} m³"),
    "flow_start": ("flow start", "{:.10g}"),
    "flow_end": ("flow end", "{:.10g}"),
    "temperature_c": ("temperature", "{:.10g} °C"),
    "net_diameter_m": ("net mouth", "{:.10g} m"),
    "flow_calibration": ("metres a count", "{:.10g}"),
    "nets": ("nets counted", "{}"),
}


def check_progress(voyage: SurveyProgress) -> Iterator[Check]:
    """How much of the plan was done, unless all of it was."""
    waiting, skipped = (voyage.names[voyage.status == each] for each in ("planned", "skipped"))
    due = len(voyage.proposed)
    missing = len(waiting) + len(skipped) + due
    if not missing:
        return
    done, planned = voyage.core_done, voyage.core_planned
    said = [f"Only {done:,} of the plan's {planned:,} stations were done."]
    if done == planned:
        said = [f"All of the plan's {planned:,} stations were done."]
    if len(waiting):
        said.append(
            f"The water of {counted(len(waiting), 'station')} still to do is left out, so the "
            "area and the biomass are those of the part sailed, and too low for the whole stock "
            "if it spawns in the rest."
        )
    if len(skipped):
        said.append(
            f"Skipped: {counted(len(skipped), 'station')} ({name_some(skipped)}). Their water is "
            "judged from their neighbours, or is left out at the edge of the survey."
        )
    if due:
        said.append(
            f"The rule still asks for {counted(due, 'adaptive station')} where eggs reach the "
            "edge, so the area and the biomass may be too low."
        )
    grave = bool(missing >= GRAVE_CHANGE * (len(voyage.names) + due))
    if grave:
        said.append(f"By our rule of thumb, missing {GRAVE_CHANGE:.0%} of the stations matters.")
    advice = Message("Log the rest, or say with the result what was left out.", _other_area(voyage))
    stations = (*skipped, *waiting)
    yield Check(PLAN_DONE, False, " ".join(said), advice, stations, where=AT_SEA, grave=grave)


def check_corrections(corrections: Iterable[Correction]) -> Iterator[Check]:
    """Each change to what had been entered."""
    changes = [(each, what) for each in corrections if (what := _changed(each.before, each.after))]
    if not changes:
        return
    listed = (
        f"{each.before.get('station', 'The gear')}: {what}{', then undone' if each.undone else ''}."
        for each, what in changes
    )
    stations = (each.before["station"] for each, _ in changes if "station" in each.before)
    undone = sum(each.undone for each, _ in changes)
    of_which = f", of which {undone} undone" if undone else ""
    yield Check(
        "Corrections at sea",
        False,
        f"{counted(len(changes), 'correction')} in the sea log{of_which}. {' '.join(listed)}",
        "Check them against the deck sheets.",
        tuple(dict.fromkeys(stations)),
        where=AT_SEA,
    )


def check_laboratory(mismatches: pd.DataFrame) -> Iterator[Check]:
    """Counts that do not match. The fit itself names the tows that it has to leave out."""
    found = mismatches[mismatches["effect"] != AREA_ONLY]
    if stations := tuple(found["station"].unique()):
        yield Check(
            "Laboratory counts",
            False,
            f"The laboratory's counts do not match the sea log at "
            f"{counted(len(stations), 'station')} ({name_some(stations)}).",
            in_python(
                "The log's mismatches say how, and which counts are used.",
                otherwise="The Laboratory tab of the sea log says how, and which counts are used.",
            ),
            stations,
            where=AT_SEA,
        )


def _other_area(voyage: SurveyProgress) -> str:
    """Tows that are handed over without the plan's boundary get a footprint of their own."""
    done = voyage.done
    with suppress(DepmError), collect_warnings():  # too few tows have no area of their own
        if voyage.sailed is None:
            return ""
        alone = planar_cells(voyage.lon[done], voyage.lat[done], land=voyage.land)
        alone_km2, own_km2 = alone.area_km2[voyage.eggs[done] > 0].sum(), voyage.spawning_area_km2
        if abs(alone_km2 - own_km2) > _OTHER_AREA * own_km2:
            areas = (
                f"Without the plan's spacing these tows give {alone_km2:,.0f} km² of spawning "
                f"area, where the log has {own_km2:,.0f} km²."
            )
            return in_python(f"{areas} For that, give assess boundary=log.cells.", areas)
    return ""


def _changed(before: Record, after: Record) -> str:
    if after.get("action") in ("skip", "withdraw"):
        found = counted(int(before["eggs"]), "egg")
        if is_presence(before):
            found = "eggs" if before["eggs"] else "no eggs"
        found = f"{'tow' if before['sampler'] == 'net' else 'underway sample'} with {found}"
        skipped = ", and the station skipped" if after["action"] == "skip" else ""
        return f"its {found} was withdrawn{skipped}"
    changes = []
    for name, (label, form) in _FIELDS.items():
        old, new = (
            "blank" if each.get(name) is None else form.format(each[name])
            for each in (before, after)
        )
        if old != new:
            changes.append(f"{label} from {old} to {new}")
    return ", ".join(changes)
