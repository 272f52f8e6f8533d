"""When adaptive sampling goes on, and when it stops."""

from dataclasses import dataclass, fields

import shapely

from depm_geo._arguments import check_count, check_number
from depm_geo._html import Summary
from depm_geo._messages import in_python, named
from depm_geo._stored import Record
from depm_geo.design._region import Region, as_region
from depm_geo.design._schedule import SPEED_KNOTS, STATION_MINUTES, check_pace
from depm_geo.errors import DepmError

_SHELF = "shelf"


@dataclass(frozen=True, repr=False, kw_only=True)
class AdaptiveRule(Summary):
    """How far to follow eggs past the edge of the core survey.

    Parameters
    ----------
    empty_samples
        Stop going one way after this many samples in a row without eggs.
    sides
        Also step sideways, past outer transects and longer ones. If false, only lengthen the
        transects, as Grammer et al. (2024) do.
    max_distance_km
        Go no farther than this from the nearest core station.
    max_depth_m
        Do not go on from a sample whose ``bottom_depth_m`` is this or more.
    within
        Keep inside a polygon, such as `shelf_water` cuts from your own bathymetry; or
        ``"shelf"``, for the built-in water under 200 m.
    max_hours
        The ship time that all added stations may take. Each is charged the run out from the
        nearest earlier station and back, and `station_minutes` unless it was sampled underway.
    speed_knots, station_minutes
        As for `schedule`.
    """

    empty_samples: int = 1
    sides: bool = True
    max_distance_km: float | None = None
    max_depth_m: float | None = None
    within: Region | None = None
    max_hours: float | None = None
    speed_knots: float = SPEED_KNOTS
    station_minutes: float = STATION_MINUTES

    def __post_init__(self) -> None:
        checked: dict[str, object] = {
            "empty_samples": check_count("empty_samples", self.empty_samples, least=1, most=20)
        }
        pace = check_pace(self.speed_knots, self.station_minutes)
        checked["speed_knots"], checked["station_minutes"] = pace
        if not isinstance(self.sides, bool):
            raise DepmError(named("sides"), f"must be True or False, not {self.sides!r}.")
        for name in ("max_distance_km", "max_depth_m", "max_hours"):
            if (limit := getattr(self, name)) is not None:
                checked[name] = check_number(name, limit, least=0)
        if self.within is not None and not self.keeps_to_shelf:
            checked["within"] = as_region(self.within)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def keeps_to_shelf(self) -> bool:
        """Whether `within` is the built-in shelf."""
        return isinstance(self.within, str) and self.within == _SHELF

    def _title(self) -> str:
        return "Adaptive sampling rule"

    def _header(self) -> tuple[str, ...]:
        return ()

    def _rows(self) -> list[tuple[str, str]]:
        rows = [
            ("Stop after", f"{self.empty_samples} empty in a row"),
            ("Extend", "transect ends and sides" if self.sides else "transect ends only"),
        ]
        for label, limit, unit in (
            ("Distance limit", self.max_distance_km, "km"),
            ("Depth limit", self.max_depth_m, "m"),
            ("Time limit", self.max_hours, "hours"),
        ):
            if limit is not None:
                rows.append((label, f"{limit:,.10g} {unit}"))
        if self.within is not None:
            rows.append(("Within", "the 200 m shelf" if self.keeps_to_shelf else "your polygon"))
        return rows


def as_rule(rule: object) -> AdaptiveRule:
    """The rule, or the default one for None."""
    if rule is not None and not isinstance(rule, AdaptiveRule):
        raise DepmError(named("rule"), f"cannot be {rule!r}.", in_python("Give an AdaptiveRule()."))
    return rule or AdaptiveRule()


def rule_to_json(rule: AdaptiveRule) -> Record:
    """The rule as plain values."""
    values = {field.name: getattr(rule, field.name) for field in fields(rule)}
    if isinstance(rule.within, shapely.Geometry):
        values["within"] = shapely.to_wkt(rule.within, rounding_precision=-1)
    return values


def rule_from_json(values: Record) -> AdaptiveRule:
    """The reverse of `rule_to_json`."""
    within = values.get("within")
    polygon = within if within in (None, _SHELF) else shapely.from_wkt(within)
    values = values | {"within": polygon}
    return AdaptiveRule(**values)
