"""The log of a survey at sea: the plan, each result as it comes, and what follows from them."""

import datetime
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal

import geopandas as gpd
import numpy as np
import pandas as pd

from depm_geo._arguments import check_choice, check_number
from depm_geo._files import PathLike, whole_file
from depm_geo._findings import arising, carried, hold
from depm_geo._html import Summary
from depm_geo._messages import in_python, named
from depm_geo._stored import Record, name_of
from depm_geo._survey import SIMULATED_LABEL
from depm_geo.design._adaptive import SAMPLERS
from depm_geo.design._bridge import results_bytes
from depm_geo.design._frontier import with_points
from depm_geo.design._journal import Journal
from depm_geo.design._laboratory import Laboratory, as_batch
from depm_geo.design._ledger import REVERSALS, Ledger, checked, plan_record
from depm_geo.design._log_findings import (
    AT_SEA,
    check_corrections,
    check_laboratory,
    check_progress,
)
from depm_geo.design._region import as_land, as_position, geodesic
from depm_geo.design._rule import AdaptiveRule, as_rule, rule_to_json
from depm_geo.design._stations import read_counts, read_stations
from depm_geo.design._tow import (
    MEASURES,
    checked_gear,
    merged_tow,
    tow_columns,
    warn_of_changed_gear,
    warn_of_doubts,
    warn_of_mistimed,
    zone_of,
)
from depm_geo.design._voyage import SurveyProgress
from depm_geo.errors import DepmError, InputWarning, warn
from depm_geo.io._tows._opening import Options
from depm_geo.spatial._boundary import LEAST_SITES
from depm_geo.spatial._land import Land

_MOST_ASTRAY_KM = 200.0


class SeaLog(Summary):
    """Start the log of a survey, or take it up again. Each entry is on the disk at once.

    The file is only ever added to, so a correction is a later entry and a crash loses nothing
    that was accepted. `depm_geo.at_sea` is this with a map.

    Parameters
    ----------
    path
        The log, a text file such as ``"voyage.jsonl"``.
    design
        The core stations, in sailing order: a table, or any file that the designer saves (CSV,
        GPX or the design itself). Needed only to start the log.
    rule
        The `AdaptiveRule` with which a new log starts. Change it with `set_rule`.
    land
        ``"auto"`` for the built-in coastline, ``None`` for no land, or your own polygons.
    """

    def __init__(
        self,
        path: PathLike,
        design: Any = None,
        *,
        rule: AdaptiveRule | None = None,
        land: Land = "auto",
    ) -> None:
        self.path = Path(path).expanduser().absolute()
        self._land = as_land(land)
        self._watchers: list[Callable[[], object]] = []
        plan = None if design is None else plan_record(read_stations(design))
        if self.path.exists():
            self._journal = Journal(self.path)
        elif plan is None:
            raise DepmError(f"There is no log at {self.path}. To start one, give its design too.")
        else:
            self._journal = Journal.create(self.path, plan | {"rule": rule_to_json(as_rule(rule))})
        self._ledger = Ledger(self._journal)
        self._advance(None)
        if plan is not None and not self._ledger.has_plan(plan):
            raise DepmError(
                f"{self.path.name} is the log of another design. Leave the design out to go on "
                "with that survey, or choose a new name for this one."
            )
        if rule is not None and rule_to_json(as_rule(rule)) != rule_to_json(self._ledger.rule):
            warn(
                InputWarning(
                    "The log has a rule of its own, which differs from the one given and is kept.",
                    in_python("Change it with set_rule.", otherwise="Change it in the Rule tab."),
                )
            )

    @property
    def rule(self) -> AdaptiveRule:
        """The rule in force."""
        return self._ledger.rule

    @property
    def gear(self) -> dict[str, Any]:
        """What has been given to `set_gear`."""
        return dict(self._ledger.gear)

    @property
    def entries(self) -> pd.DataFrame:
        """Every entry, oldest first, with those that were later corrected, withdrawn or undone."""
        columns = ["entry", "entered", "action", "station", "eggs", "sampler", "bottom_depth_m"]
        entries = [entry for _, entry in self._journal.entries]
        return pd.DataFrame(entries, columns=[*columns, "time", *MEASURES])

    @property
    def survey(self) -> gpd.GeoDataFrame:
        """The stations that have a result, with the laboratory's counts, as `assess` takes them.

        They carry what was left undone and what was corrected, which become checks. While planned
        stations remain, give `assess` the `cells` as its boundary, to keep the plan's spacing.
        """
        survey = self._survey()
        with arising(AT_SEA, SeaLog) as findings:
            warn_of_mistimed(self._tows())
        findings += check_progress(self._voyage)
        findings += check_laboratory(self._laboratory.mismatches(survey))
        findings += check_corrections(self._ledger.corrections)
        hold(survey, [*findings, *carried(self._laboratory.findings)])
        return survey

    @property
    def mismatches(self) -> pd.DataFrame:
        """Where the laboratory's counts and the log disagree, and the effect of each."""
        return self._laboratory.mismatches(self._survey())

    @property
    def cells(self) -> gpd.GeoDataFrame:
        """A cell for each station that has a result, with ``positive`` and ``open_edge``.

        Stations still to come keep their own water, so the area grows towards that of the
        finished survey, and the part not yet sailed is not an edge.
        """
        voyage = self._voyage
        cells = with_points(voyage.table).assign(
            area_km2=voyage.area_km2,
            positive=voyage.eggs > 0,
            open_edge=voyage.open_edge,
            lon=voyage.lon,
            lat=voyage.lat,
        )[voyage.done]
        return cells.set_geometry(list(voyage.polygons[voyage.done])).reset_index(drop=True)

    @property
    def spawning_area_km2(self) -> float:
        """The spawning area found so far."""
        return self._voyage.spawning_area_km2

    @property
    def queue(self) -> gpd.GeoDataFrame:
        """The stations still to do, planned and proposed. The first is the one to go to next.

        An open end is followed at once, and an open side when the transect is done; but a
        proposal that lies off a station still to come waits until the ship has been there.
        ``distance_km`` and ``bearing_deg`` are direct from the last station, land or no land.
        """
        table = with_points(self._voyage.queue)
        return table.assign(simulated=True) if self._ledger.simulated else table

    def record(
        self,
        station: str,
        eggs: float,
        *,
        sampler: Literal["net", "underway"] = "net",
        bottom_depth_m: float | None = None,
        position: tuple[float, float] | None = None,
        time: datetime.datetime | str | None = None,
        depth_m: float | None = None,
        volume_m3: float | None = None,
        flow_start: float | None = None,
        flow_end: float | None = None,
        temperature_c: float | None = None,
    ) -> None:
        """Save a station's result. Recording it again corrects it.

        A correction keeps the position, time and measures that it leaves out. NaN clears a measure.

        Parameters
        ----------
        station
            A name from the design or the `queue`; or a new one, with its `position`.
        eggs
            The count, a whole number. From the underway sampler it needs `volume_m3`, the water
            pumped; without that, or as True or False, only presence is kept.
        sampler
            ``"net"`` or ``"underway"``.
        bottom_depth_m
            The sounding, for the rule's depth limit.
        position
            Longitude and latitude, if the sample was not taken where it was planned.
        time
            As in ``"2027-02-01 14:35"``, on the ship's clock unless it states a zone; or ``"now"``.
        depth_m, volume_m3, temperature_c
            The depth of the tow, the water filtered and its temperature. P0 needs all three.
        flow_start, flow_end
            The flowmeter's readings, in place of `volume_m3`. They need `set_gear`.
        """
        check_choice("sampler", sampler, SAMPLERS)
        presence = sampler == "underway" and isinstance(eggs, bool | np.bool_)
        if (
            check_number("eggs", float(eggs) if presence else eggs, least=0) % 1
            and sampler == "net"
        ):
            raise DepmError(named("eggs"), f"must be a whole number, not {eggs:g}.")
        given = {"time": time, "depth_m": depth_m, "volume_m3": volume_m3}
        given |= {"flow_start": flow_start, "flow_end": flow_end, "temperature_c": temperature_c}
        result = {
            "action": "result",
            **self._place(station, position),
            "eggs": eggs,
            "sampler": sampler,
            "bottom_depth_m": bottom_depth_m,
            **merged_tow(self._ledger.results.get(str(station), {}), given, self._zone),
        }
        if sampler == "underway" and (presence or "volume_m3" not in result):
            result["eggs"] = float(eggs > 0)
        elif sampler == "underway":
            result["counted"] = True  # without this mark, 1 egg is presence, even with a volume
        self._append(checked(result))
        warn_of_doubts(result, self.gear)

    def skip(self, station: str) -> None:
        """Pass over a station. It is not an empty one: its neighbours share its water."""
        place = self._place(station, None)
        others = (self._voyage.status != "skipped") & (self._voyage.names != place["station"])
        if others.sum() < LEAST_SITES:
            raise DepmError(f"An area needs {LEAST_SITES} stations, so no more can be skipped.")
        self._append({"action": "skip"} | place)

    def withdraw(self, station: str) -> None:
        """Take back a station's result or skip, as if it had not been entered."""
        if str(station) not in self._ledger.results:
            raise DepmError(f"Nothing is entered for station {station}, so nothing was withdrawn.")
        self._append({"action": "withdraw", "station": str(station)})

    def set_rule(self, rule: AdaptiveRule) -> None:
        """Change the rule from now on."""
        rule = as_rule(rule)
        # Tried first, since a saved rule that cannot be applied would stop the log opening.
        self._voyage.frontier.propose(rule, None)
        self._append({"action": "rule", "rule": rule_to_json(rule)})

    def set_gear(
        self,
        *,
        net_diameter_m: float | None = None,
        flow_calibration: float | None = None,
        nets: int | None = None,
        timezone: str | None = None,
    ) -> None:
        """Describe the net and the clock, for all tows, earlier ones too. What is left out stays.

        Parameters
        ----------
        net_diameter_m, flow_calibration, nets
            The mouth of one net, the metres towed for each count of the flowmeter, and how many
            nets' catch is counted (1 until set). They turn readings into a volume.
        timezone
            The ship's clock, as ``"Australia/Adelaide"`` or ``"+09:30"``; until set, this
            computer's. Times that are logged already keep their moment.
        """
        net = {"net_diameter_m": net_diameter_m, "flow_calibration": flow_calibration, "nets": nets}
        given, before = checked_gear(net | {"timezone": timezone}), self.gear
        self._append({"action": "gear", "gear": before | given})
        warn_of_changed_gear(self._tows(), before, given)

    def add_counts(
        self,
        counts: Any,
        *,
        columns: Mapping[str, Any] | None = None,
        where: Mapping[str, Any] | None = None,
        sheet: str | int | None = None,
        blank_counts: Literal["zero", "missing"] | None = None,
        missing: Any = (),
        units: Mapping[str, str] | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
    ) -> pd.DataFrame:
        """Join the laboratory's counts by stage to the tows, and return the `mismatches`.

        They are kept in the log. Files add up, but one of the same name replaces its earlier self.

        Parameters
        ----------
        counts
            A file or table with a ``station`` column, and a column or a row for each stage. A tow
            that was empty at sea need not be in it.
        columns, where, sheet, blank_counts, missing, units, decimal, encoding
            As for `read_survey`.
        """
        options = Options(
            columns=columns,
            where=where,
            sheet=sheet,
            blank_counts=blank_counts,
            missing=missing,
            units=units,
            decimal=decimal,
            encoding=encoding,
        )
        table = read_counts(counts, options)
        file = None if isinstance(counts, pd.DataFrame) else name_of(counts)
        file = file if sheet is None or file is None else f"{file}, sheet {sheet}"
        batch = as_batch(table, file, blank_is_zero=blank_counts == "zero")
        self._append({"action": "counts", "batch": batch})
        return self.mismatches

    def clear_counts(self) -> None:
        """Take back all the laboratory's counts."""
        self._append({"action": "clear counts"})

    def to_csv(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the `survey`, in a form that `read_survey` takes with no options."""
        with whole_file(path, overwrite=overwrite) as scratch:
            scratch.write_bytes(results_bytes(self.survey))

    def on_change(self, action: Callable[[], object]) -> None:
        """Call `action()` after each entry."""
        self._watchers.append(action)

    @property
    def _zone(self) -> datetime.tzinfo | None:
        return zone_of(self._ledger.gear, list(self._ledger.results.values()))

    def _reverse(self, action: Literal["undo", "redo"]) -> Record:
        """Take back the last entry that stands, or put back the last undone; and return it."""
        entries = self._ledger.standing if action == "undo" else self._ledger.undone
        if not entries:
            raise DepmError(f"There is nothing to {action}.")
        entry = entries[-1]
        station = {"station": entry["station"]} if "station" in entry else {}
        self._append({"action": action, "of": entry["entry"]} | station)
        return entry

    def _area_options(self) -> dict[str, object]:
        """The keywords with which `assess` draws the `cells`, where they are not its defaults."""
        options: dict[str, object] = {} if isinstance(self._land, str) else {"land": self._land}
        if self._voyage.sailed is not None:
            options["boundary"] = self._voyage.sailed
        return options

    def _tows(self) -> list[Record]:
        return [self._ledger.results[name] for name in self._voyage.names[self._voyage.done]]

    def _survey(self) -> gpd.GeoDataFrame:
        table = with_points(self._voyage.table)[self._voyage.done].reset_index(drop=True)
        added = tow_columns(self._tows(), self.gear, self._zone)
        table = table.assign(**added, **self._laboratory.columns(table["station"].tolist()))
        return table[[*table.columns.drop("geometry"), "geometry"]]

    def _place(self, station: str, position: tuple[float, float] | None) -> Record:
        """A station's name, transect and position."""
        name = str(station)
        known = self._ledger.results.get(name) or self._ledger.planned.get(name)
        if known is None:
            queue = self._voyage.queue
            known = next(iter(queue[queue["station"] == name].to_dict("records")), None)
        if position is not None and name.strip():
            lon, lat = as_position("position", position)
            km = geodesic(lon, lat, self._voyage.lon, self._voyage.lat)[1].min()
            if km > _MOST_ASTRAY_KM:
                raise DepmError(
                    f"That position is {km:,.0f} km from the nearest station, so it was not "
                    "saved. Look for a lost minus sign, or swapped longitude and latitude."
                )
        elif known is None:
            raise DepmError(
                f"No station {name!r} is planned or proposed. Check the name; or, for an extra "
                "sample, give it a name and a position."
            )
        else:
            lon, lat = known["lon"], known["lat"]
        transect = (known or {}).get("transect")
        label = transect if isinstance(transect, str) else None
        return {"station": name, "transect": label, "lon": float(lon), "lat": float(lat)}

    def _append(self, entry: Record) -> None:
        if self._journal.changed_elsewhere():
            self._journal.reload()
            self._ledger = Ledger(self._journal)
            self._advance(self._voyage)
            raise DepmError(
                f"{self.path.name} was changed by another window or program, and has been read "
                "again. This entry was not saved: check that it is still needed, and repeat it."
            )
        entry = {"entered": datetime.datetime.now(datetime.UTC).isoformat("T", "seconds")} | entry
        numbered = self._journal.append(entry)
        if entry["action"] in REVERSALS:
            self._ledger = Ledger(self._journal)
        else:
            self._ledger.add(numbered)
        self._advance(self._voyage)

    def _advance(self, before: SurveyProgress | None) -> None:
        ledger = self._ledger
        self._laboratory = Laboratory(ledger.batches, ledger.results)
        self._voyage: SurveyProgress = SurveyProgress(
            ledger.planned,
            self._laboratory.results(),
            rule=ledger.rule,
            land=self._land,
            simulated=ledger.simulated,
            before=before,
        )
        for action in self._watchers:
            action()

    def _title(self) -> str:
        title = f"Sea log {self.path.name}"
        return f"{title} ({SIMULATED_LABEL})" if self._ledger.simulated else title

    def _header(self) -> tuple[str, ...]:
        return ()

    def _rows(self) -> list[tuple[str, str]]:
        voyage = self._voyage
        return [
            ("Core stations", f"{voyage.core_done:,} of {voyage.core_planned:,}"),
            ("Adaptive stations", f"{voyage.adaptive_done:,}"),
            ("Spawning area so far", f"{self.spawning_area_km2:,.0f} km²"),
            ("Open edges", f"{voyage.open_edge.sum():,}"),
            ("Next station", next(iter(voyage.queue["station"]), "none")),
        ]
