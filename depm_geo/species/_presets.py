"""Published ages of eggs, as the fields of a Species."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from depm_geo._arguments import check_number
from depm_geo.errors import ExtrapolationWarning, warn
from depm_geo.species._age_curves import (
    SARDINE_RATE_PER_C,
    BinnedHours,
    CurveHours,
    Hours,
    PointHours,
    PowerHours,
    _Scaled,
)

Fields = dict[str, Any]

_SCALED = f"scaled by an assumed exp(−{SARDINE_RATE_PER_C} (T − 20))."
_TABLE_9 = "in table 9 of Ward et al. (2018)"
_ADD_MY_PET = "at second hand from the Add-my-Pet collection"
_LO_AT_20_C = (3.8, 6.2, 10.0, 13.0, 16.8, 20.0, 24.1, 27.4, 30.0, 33.0, 36.3)
_FIELD_AT_20_C = (2.7, 4.7, 11.1, 14.0, 17.4, 23.1, 28.5, 32.5, 36.7, 38.3, 43.6)
# Hours to hatching, by °C.
_MACKEREL = {8.6: 239.6, 11.1: 159.8, 13.2: 121.5, 15.1: 98.3, 17.8: 75.8}
_HORSE_MACKEREL = {10.42: 156.25, 12.27: 110.78, 14.1: 84.95, 15.84: 69.44, 17.53: 55.09}
_HORSE_MACKEREL |= {19.33: 44.92, 21.15: 41.0}
_SOLE = {10: 156, 13: 108, 16: 84, 19: 66}
_PLAICE = {5: 600, 6: 504, 7: 432, 8: 384, 10: 288, 11: 240, 12: 216}


def _fields(
    hours: Hours, source: str, range_c: tuple[float, float] | None = None, **more: Any
) -> Fields:
    """Of a species with no stages, unless `more` says otherwise."""
    plain = {"n_stages": 0, "p0_stages": (), "spawning_hour": None, "_marks_ends": False}
    return plain | {"_hours": hours, "source": source, "temperature_range_c": range_c} | more


def _bins(hours_at_20_c: Sequence[float]) -> BinnedHours:
    factors = [math.exp(-SARDINE_RATE_PER_C * (middle - 20)) for middle in (16, 20, 24)]
    rows = tuple(tuple(age * factor for age in hours_at_20_c) for factor in factors)
    return BinnedHours((14.0, 18.0, 22.0, 26.0), rows)


def _scaled(hours_at_20_c: Sequence[float]) -> CurveHours:
    return CurveHours(_Scaled(tuple(hours_at_20_c)), len(hours_at_20_c))


def _sardine(hours: Hours, source: str) -> Fields:
    stages = {"n_stages": 10, "p0_stages": tuple(range(2, 10))}
    return _fields(hours, source, (14.0, 26.0), spawning_hour=2.0, **stages)


def _first_of_five(hours: Hours, source: str, range_c: tuple[float, float] | None = None) -> Fields:
    return _fields(hours, source, range_c, n_stages=5, p0_stages=(1,), _marks_ends=True)


def _stage_1(
    log_h: float, power: float, credit: str, hatching: Mapping[float, float] | None = None
) -> Fields:
    source, blanks = f"Stage 1 lasts exp({log_h} − {power} ln T) hours: {credit}.", (None,) * 3
    if hatching is None:
        ends = PowerHours((math.exp(log_h), *blanks, None), (power, *blanks, None))
        return _first_of_five(ends, source)
    slope, level = (
        np.polyfit(np.log([*hatching]), np.log([*hatching.values()]), 1).round(3).tolist()
    )
    return _first_of_five(
        PowerHours((math.exp(log_h), *blanks, math.exp(level)), (power, *blanks, -slope)),
        f"{source} Hatching is at exp({level} − {-slope} ln T) hours: our fit to that study's "
        f"times, {_ADD_MY_PET}. The range is that of those times.",
        (min(hatching), max(hatching)),
    )


def _mackerel_stage_ends(temperature_c: float) -> list[float]:
    return [math.exp(6.902 - 1.313 * math.log(temperature_c)), *[math.nan] * 4]


def _hatching_times(times: Mapping[int, int], credit: str) -> Fields:
    points = PointHours(tuple(map(float, times)), tuple((float(age),) for age in times.values()))
    source = f"{credit}, {_ADD_MY_PET}. Times between theirs are interpolated."
    return _fields(points, source, (points.points_c[0], points.points_c[-1]))


_PRESETS = {
    "sardine": _sardine(
        _bins(_LO_AT_20_C), f"18–22 °C: Lo et al. (1996), {_TABLE_9}. The other bins are {_SCALED}"
    ),
    "sardine_field": _sardine(
        _bins(_FIELD_AT_20_C),
        f"18–22 °C: South Australian field ages, {_TABLE_9}. The other bins are {_SCALED}",
    ),
    "atlantic_mackerel": _first_of_five(
        CurveHours(_mackerel_stage_ends, 5),
        "Stage 1 lasts exp(6.902 − 1.313 ln T) hours, as the ICES mackerel egg surveys take it "
        "from Mendiola et al. (2006).",
    ),
    "atlantic_mackerel_ices": _stage_1(
        6.90, 1.31, "Mendiola et al. (2006), as the ICES mackerel egg surveys round it", _MACKEREL
    ),
    "atlantic_mackerel_lockwood": _stage_1(7.759, 1.614, "Lockwood et al. (1977), at second hand"),
    "horse_mackerel": _stage_1(
        7.713, 1.608, "Pipe and Walker (1987), at second hand", _HORSE_MACKEREL
    ),
    "sardine_smooth": _sardine(
        _scaled(_LO_AT_20_C),
        f"20 °C: Lo et al. (1996), {_TABLE_9}. Other temperatures are {_SCALED}",
    ),
    "pacific_sardine": _fields(
        _scaled([30.65 * math.exp(-0.145 * 20 - 0.037 * i) * i**1.41 for i in range(1, 13)]),
        "Sardinops sagax in Lo's 11 stages. Stage i is 30.65 exp(−0.145 T − 0.037 i) i^1.41 hours "
        "old, and hatching is i = 12: Lo et al. (1996), at second hand, where we saw it used only "
        "for hatching.",
        n_stages=11,
        p0_stages=tuple(range(2, 11)),
    ),
    "european_anchovy": _fields(
        PowerHours((24 / 0.000559153,), (2.290236,)),
        "Engraulis encrasicolus hatches at 1 / (0.000559153 T^2.290236) days: Regner (1996), at "
        "second hand. The range is that over which the Add-my-Pet collection lists this curve.",
        (15.0, 26.0),
    ),
    "european_sardine": _fields(
        PowerHours((2400 / 0.17,), (1.9286,)),
        "Sardina pilchardus hatches at 100 / (0.17 T^1.9286) days: credited to Miranda, at second "
        "hand and with no year.",
    ),
    "european_sprat": _fields(
        PowerHours((2400 / 1.3,), (1.26,)),
        "Sprattus sprattus hatches at 100 / (1.3 T^1.26) days: Daewel et al. (2008), at second "
        "hand.",
    ),
    "common_sole": _hatching_times(_SOLE, "Solea solea: Fonds (1979)"),
    "european_plaice": _hatching_times(_PLAICE, "Pleuronectes platessa: Bolle et al. (2009)"),
}
PRESETS = tuple(_PRESETS)


def preset_fields(name: str) -> Fields:
    """Those of one of `PRESETS`."""
    return _PRESETS[name] | {"name": name}


def by_diameter(diameter_mm: float, name: str | None) -> Fields:
    """Those of any round pelagic egg."""
    size = check_number("The eggs' diameter in mm", diameter_mm, least=0.1, most=10)
    source = (
        f"Hatching at D days, where log10 D = 7.10 + 0.608 log10({size:g} mm) − 4.09 log10(T + 26):"
        " Pauly and Pullin (1988), an average over 84 species with eggs of 0.6 to 3.4 mm."
    )
    if not 0.6 <= size <= 3.4:
        warn(
            ExtrapolationWarning(
                f"The time to hatching was fitted to eggs of 0.6 to 3.4 mm, not {size:g} mm.",
                "Check the diameter, or give the species' own times.",
            )
        )
    hours = PowerHours((24 * 10**7.10 * size**0.608,), (4.09,), 26.0)
    return _fields(hours, source, (2.8, 29.5), name=name or f"{size:g} mm egg")


def smooth_sardine(hours: Hours) -> CurveHours | None:
    """The curve that a sardine preset's bins were cut from, if these are its bins."""
    if not isinstance(hours, BinnedHours) or hours.edges_c != (14, 18, 22, 26):
        return None
    given = np.array(hours.hours, dtype=float)
    for ages in (_LO_AT_20_C, _FIELD_AT_20_C):
        own = np.array(_bins(ages).hours, dtype=float)
        # Not exactly, since a spreadsheet drops the last digits.
        if given.shape == own.shape and np.allclose(given, own, rtol=1e-7):
            return _scaled(ages)
    return None
