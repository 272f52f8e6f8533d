"""How long a design takes to sail, and at what hours its stations fall."""

import datetime
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike, NDArray

from depm_geo._arguments import check_number
from depm_geo._constants import KM_PER_NM
from depm_geo._files import PathLike, whole_file
from depm_geo._html import Summary
from depm_geo._messages import give, named
from depm_geo._projection import Projection, refuse_vast
from depm_geo._survey import SIMULATED_LABEL, is_simulated, name_some, positions, station_names
from depm_geo._types import Floats, Indices
from depm_geo.design._bridge import CAUTION, csv_bytes, gpx_bytes
from depm_geo.design._order import crosses_land
from depm_geo.design._region import as_position, geodesic, unused_name
from depm_geo.design._route import Router
from depm_geo.errors import AliasingWarning, DepmError, LandWarning, warn
from depm_geo.spatial._clipping import PREPARED_LOCK
from depm_geo.spatial._land import CHECK_POSITIONS, Land

Start: TypeAlias = str | datetime.date | np.datetime64 | None

# Assumptions, to be replaced by the ship's own figures.
SPEED_KNOTS = 10.0
STATION_MINUTES = 20.0
START_HOUR = 8.0

_MOST_INLAND_KM = 5.0
_STRAIGHT_KM = 20.0
_PAUSES_HOURS = np.arange(0.5, 12.1, 0.5)
_PORT = "Port"

# Our choice: it parts the even and the aliased designs of Ward et al. (2018, figures 30 to 32).
MOST_UNEVEN = 0.2

_SLOTS = 24 * 12
_WINDOW_SLOTS = 3 * 12


@dataclass(frozen=True, repr=False, eq=False)
class Schedule(Summary):
    """A design with its route and timing. Make one with `schedule`.

    Attributes
    ----------
    stations
        The design, with ``leg_km`` (by water from the stop before), ``elapsed_hours`` and
        ``hour`` (of the day) on arrival, and ``time`` if the start has a date.
    waypoints
        ``name``, ``kind`` (station, turn or port), ``lon`` and ``lat``, in sailing order.
    distance_km, ship_days
        From the start to the end of the last station, or back to port.
    unevenness
        The share of tows that would have to move to another time of day for an even spread.
    """

    stations: gpd.GeoDataFrame
    waypoints: pd.DataFrame
    distance_km: float
    ship_days: float
    unevenness: float
    speed_knots: float
    station_minutes: float

    @property
    def aliased(self) -> bool:
        """Whether `unevenness` is above 0.2."""
        return self.unevenness > MOST_UNEVEN

    @property
    def stations_by_hour(self) -> pd.Series:
        """How many stations are reached in each hour of the day."""
        counts = np.bincount(self.stations["hour"].to_numpy().astype(int), minlength=24)
        return pd.Series(counts, index=pd.RangeIndex(24, name="hour"), name="stations")

    @cached_property
    def route(self) -> shapely.LineString:
        """The ship's track in lon/lat. Its longitudes run on past 180 across the date line."""
        lon, lat = self.waypoints["lon"].to_numpy(), self.waypoints["lat"].to_numpy()
        projection = Projection.around(lon, lat)
        xy = projection.forward(lon, lat)
        if np.ptp(xy, axis=0).any():
            # A leg that is straight at sea is a curve in degrees.
            xy = shapely.get_coordinates(shapely.LineString(xy).segmentize(_STRAIGHT_KM))
        lon, lat = projection.inverse(xy if len(xy) > 1 else xy[[0, 0]])
        return shapely.linestrings(projection.unwrap_lon(lon), lat)

    def to_gpx(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the stations and the route for a chart plotter."""
        with whole_file(path, overwrite=overwrite) as scratch:
            scratch.write_bytes(gpx_bytes(self.waypoints, self.stations))

    def to_csv(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the stations in sailing order, in degrees and decimal minutes."""
        with whole_file(path, overwrite=overwrite) as scratch:
            scratch.write_bytes(csv_bytes(self.stations))

    def _title(self) -> str:
        return f"Schedule ({SIMULATED_LABEL})" if is_simulated(self.stations) else "Schedule"

    def _header(self) -> tuple[str, ...]:
        return ()

    def _rows(self) -> list[tuple[str, str]]:
        pace = f"at {self.speed_knots:g} knots and {self.station_minutes:g} minutes a station"
        spread = "aliased" if self.aliased else "even enough"
        return [
            ("Stations", f"{len(self.stations):,}"),
            ("Distance", f"{self.distance_km:,.0f} km, {self.distance_km / KM_PER_NM:,.0f} nm"),
            ("Ship days", f"{self.ship_days:,.1f} {pace}"),
            ("Hours of the day", f"{spread} (unevenness {self.unevenness:.2f})"),
        ]

    def _notes(self) -> tuple[str, ...]:
        return "Work goes on round the clock, with no days lost to weather.", CAUTION


def schedule(
    design: gpd.GeoDataFrame,
    *,
    speed_knots: float = SPEED_KNOTS,
    station_minutes: float = STATION_MINUTES,
    pause_hours: float = 0.0,
    start: Start = None,
    port: tuple[float, float] | None = None,
    land: Land = "auto",
) -> Schedule:
    """Sail the stations in the order of their rows, keeping to water.

    Warns with `AliasingWarning` if some hours of the day get far more tows than others. Eggs are
    spawned at one time of day, so such a survey sees few egg ages and estimates P0 poorly.

    Parameters
    ----------
    design
        From `transects`, or any table of stations that `read_survey` gives.
    speed_knots, station_minutes
        The ship's speed and its time on each station. The defaults are assumptions.
    pause_hours
        A wait before each new transect. It needs the column ``transect``.
    start
        When the ship leaves port, or else reaches the first station, as in
        ``"2026-02-01 08:00"``, with or without a time zone. By default 08:00, on no date.
    port
        The longitude and latitude from which the ship sails, and to which it returns.
    land
        ``"auto"`` for the built-in coastline, ``None`` for no land, or your own polygons.

    Examples
    --------
    >>> points = gpd.points_from_xy([-30, -30, -30], [45.0, 45.5, 46.0])
    >>> design = gpd.GeoDataFrame(geometry=points, crs=4326)
    >>> round(schedule(design, speed_knots=10, station_minutes=60).ship_days * 24, 1)  # 60 nm
    9.0
    """
    speed_knots, station_minutes = check_pace(speed_knots, station_minutes)
    pause_hours = check_number("pause_hours", pause_hours, least=0, most=240)
    began = _start_time(start)
    if not len(positions(design)[0]):
        raise DepmError("The design has no stations, so there is nothing to schedule.")
    names = station_names(design)
    port = None if port is None else as_position("port", port)
    with PREPARED_LOCK:
        waypoints = _waypoints(design, names, port, land)

    lon, lat = waypoints["lon"].to_numpy(), waypoints["lat"].to_numpy()
    run_km = np.r_[0, geodesic(lon[:-1], lat[:-1], lon[1:], lat[1:])[1].cumsum()]
    reached_km = run_km[waypoints["kind"].to_numpy() == "station"]
    changes = _transect_changes(design, pause_hours)
    km_per_hour, stop_hours = speed_knots * KM_PER_NM, station_minutes / 60
    elapsed = reached_km / km_per_hour + stop_hours * np.arange(len(names)) + pause_hours * changes
    hours = elapsed[-1] + stop_hours + (run_km[-1] - reached_km[-1]) / km_per_hour

    # The hour keeps to the clock at the start: the sun ignores daylight saving.
    first_hour = START_HOUR if began is None else began.hour + began.minute / 60
    columns = {
        "station": names,
        "leg_km": np.diff(reached_km, prepend=0),
        "elapsed_hours": elapsed,
        "hour": (first_hour + elapsed).round(9) % 24,
    }
    if began is not None:
        columns["time"] = began + pd.to_timedelta(np.round(elapsed * 60), unit="min")
    stations = design.drop(columns="time", errors="ignore").assign(**columns)
    result = Schedule(
        stations,
        waypoints,
        float(run_km[-1]),
        float(hours / 24),
        unevenness(elapsed),
        speed_knots,
        station_minutes,
    )
    if result.aliased and hours >= 24:
        _warn_of_aliasing(result, elapsed - pause_hours * changes, changes)
    return result


def unevenness(hours: ArrayLike) -> float:
    """The share of tows that would have to move to another time of day for an even spread.

    Each tow is smeared over three hours, so that where the clock's hours begin does not matter.

    Examples
    --------
    >>> round(unevenness(np.arange(24)), 3), round(unevenness(np.arange(0, 9.1, 3)), 3)
    (0.0, 0.5)
    """
    slot = np.round(np.asarray(hours, dtype=float) * _SLOTS / 24).astype(int) % _SLOTS
    counts = np.bincount(slot, minlength=_SLOTS)
    smeared = np.convolve(np.tile(counts, 2), np.ones(_WINDOW_SLOTS))[_SLOTS : 2 * _SLOTS]
    return float(np.abs(smeared / smeared.sum() - 1 / _SLOTS).sum() / 2)


def check_pace(speed_knots: float, station_minutes: float) -> tuple[float, float]:
    """Return the speed and the time on station, if a ship could have them."""
    return (
        check_number("speed_knots", speed_knots, least=0.5, most=60),
        check_number("station_minutes", station_minutes, least=0, most=1440),
    )


def _waypoints(
    design: gpd.GeoDataFrame,
    names: NDArray[np.object_],
    port: tuple[float, float] | None,
    land: Land,
) -> pd.DataFrame:
    lon, lat = positions(design)
    kinds = np.full(len(lon), "station", dtype=object)
    if port is not None:
        lon, lat = np.r_[port[0], lon, port[0]], np.r_[port[1], lat, port[1]]
        names, kinds = np.r_[[_PORT], names, [_PORT]], np.r_[["port"], kinds, ["port"]]
    projection = Projection.around(lon, lat)
    xy = projection.forward(lon, lat)
    refuse_vast(xy, "A station or the port lies")
    router = Router(projection, (*xy.min(axis=0), *xy.max(axis=0)), land)
    afloat = router.afloat(xy)
    _check_ashore(names, kinds, np.hypot(*(afloat - xy).T), router.land, afloat)

    before, turns = [], [np.empty((0, 2))]
    for leg in np.flatnonzero(crosses_land(afloat[:-1], afloat[1:], router.land)):
        if (found := router.turns(afloat[leg], afloat[leg + 1])) is None:
            raise DepmError(
                f"No way by water was found from {names[leg]} to {names[leg + 1]}. Move or drop "
                "whichever lies in a lagoon or a lake.",
                give("To sail straight, whatever land is in the way", land=None),
            )
        before += [leg + 1] * len(found)
        turns.append(found)
    turn_lon, turn_lat = projection.inverse(np.vstack(turns))
    taken = set(names)  # chart plotters merge waypoints that share a name
    turn_names = [unused_name(f"turn {n + 1}", taken) for n in range(len(before))]
    places = np.array(before, dtype=int)
    return pd.DataFrame(
        {
            "name": np.insert(names.astype(object), places, turn_names),
            "kind": np.insert(kinds.astype(object), places, "turn"),
            "lon": np.insert(lon, places, turn_lon),
            "lat": np.insert(lat, places, turn_lat),
        }
    )


def _check_ashore(
    names: NDArray[np.object_],
    kinds: NDArray[np.object_],
    moved_km: Floats,
    land: shapely.Geometry,
    afloat: Floats,
) -> None:
    inland = (moved_km > _MOST_INLAND_KM) | shapely.intersects_xy(land, *afloat.T)
    if inland.any():
        raise DepmError(
            f"More than {_MOST_INLAND_KM:g} km inland: {name_some(dict.fromkeys(names[inland]))}. "
            "Look for a lost minus sign, or for longitude and latitude that are swapped."
        )
    if (ashore := (moved_km > 0) & (kinds == "station")).any():
        warn(
            LandWarning(
                f"On land: {name_some(names[ashore])}. The route goes by the nearest water.",
                CHECK_POSITIONS,
                stations=names[ashore],
            )
        )


def _transect_changes(design: gpd.GeoDataFrame, pause_hours: float) -> Indices:
    """How many times the ship has changed transect by each station."""
    if "transect" in design.columns:
        return np.r_[0, np.cumsum(np.diff(pd.factorize(design["transect"])[0]) != 0)]
    if pause_hours:
        raise DepmError(
            named("pause_hours"), "needs the column 'transect', which the design lacks. Add it."
        )
    return np.zeros(len(design), dtype=int)


def _warn_of_aliasing(result: Schedule, unpaused: Floats, changes: Indices) -> None:
    # Half the limit, so that the cure survives small delays.
    pauses = (
        p for p in (0, *_PAUSES_HOURS) if unevenness(unpaused + p * changes) < MOST_UNEVEN / 2
    )
    pause = next(pauses, None)
    cure = "" if pause is None else give("To wait between transects instead", pause_hours=pause)
    warn(
        AliasingWarning(
            f"The schedule aliases with the day: {result.unevenness:.0%} of its tows would have "
            "to move to other hours for an even spread, so some egg ages will be seldom seen.",
            "Change the speed or the time on station.",
            cure,
        )
    )


def _start_time(start: Start) -> pd.Timestamp | None:
    if start is None:
        return None
    try:
        # Only year-first text, since 01/02/2026 is two different days.
        when = datetime.datetime.fromisoformat(start) if isinstance(start, str) else start
        if isinstance(when, datetime.date | np.datetime64) and not pd.isna(when):
            return pd.Timestamp(when)
    except ValueError:
        pass
    raise DepmError(f"The start must be a date and time such as '2026-02-01 08:00', not {start!r}.")
