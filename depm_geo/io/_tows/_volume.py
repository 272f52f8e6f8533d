"""Water filtered, from flowmeter readings and the mouth of the net."""

import numpy as np

from depm_geo._messages import Message, give
from depm_geo._types import Floats
from depm_geo.errors import AssumptionWarning
from depm_geo.io._parsing._reader import Reader
from depm_geo.io._tows._tow_fields import FLOW_FIELDS

# Ward et al. (2022): paired meters that differ by more than this are judged against the wire.
_AGREEMENT = 0.05
_FEWEST_TO_FIT = 3


def uses_flowmeter(reader: Reader) -> bool:
    """Whether to work the volume out: when asked to, or when the file has none."""
    asked = any(each.name in reader.explicit and reader.has(each.name) for each in FLOW_FIELDS)
    if reader.has("volume_m3"):
        return asked and "volume_m3" not in reader.explicit
    return asked or ("volume_m3" not in reader.explicit and _has_meter(reader, "", weak=False))


def positive(reader: Reader, name: str) -> Floats:
    """A field that must be more than zero where it is given."""
    values = reader.numbers(name)
    cure = f"{name} must be more than zero. Correct it, or leave it blank if it is not known."
    if name in {"depth_m", "volume_m3"}:
        cure = Message(cure, give("If only the spawning area is wanted", columns={name: None}))
    reader.refuse(values == 0, name, "zero", cure)
    reader.refuse(values < 0, name, "negative", cure)
    return np.where(values > 0, values, np.nan)


def flowmeter_volume(reader: Reader, depth_m: Floats | float) -> Floats:
    """Distance through the water × mouth area × the number of nets, in m³."""
    distance = _distance(reader, "")
    if _has_meter(reader, "_2"):
        distance = _paired(reader, distance, _distance(reader, "_2"))
        _need(reader, "nets", "2 if the catch of both nets was counted, 1 if that of one")
    if reader.has("net_diameter_m") and not reader.has("net_area_m2"):
        area = np.pi * positive(reader, "net_diameter_m") ** 2 / 4
    else:
        diameter = give("Or, for the diameter in metres", constants={"net_diameter_m": ...})
        _need(reader, "net_area_m2", "the mouth area of one net, or its diameter", diameter)
        area = positive(reader, "net_area_m2")
    mouth = "net_area_m2" if reader.has("net_area_m2") else "net_diameter_m"
    cure = give("If it is in another unit", units={mouth: ...})
    reader.refuse(area > 20, None, "a net mouth over 20 m²", "Correct it.", cure)
    # A net cannot reach a depth through much less water than that depth.
    ratio = (distance / depth_m)[np.isfinite(distance / depth_m)]
    if len(ratio) and not 0.3 < np.median(ratio) < 100:
        lead = "If its calibration is in revolutions per metre"
        in_header = f"{lead}, add (revs/m) to that header."
        reader.problems.add(
            f"The flowmeter gives distances {np.median(ratio):.3g} times the depth of the tow.",
            give(lead, units={"flow_calibration": "revs/m"}, otherwise=in_header),
            "If not, correct it.",
        )
    volume = distance * area * (positive(reader, "nets") if reader.has("nets") else 1)
    reader.read_as["volume_m3"] = "worked out from the flowmeter and the net"
    return volume


def _has_meter(reader: Reader, suffix: str, *, weak: bool = True) -> bool:
    distance = reader.has(f"distance{suffix}_m") and (
        weak or reader.has("net_area_m2") or reader.has("net_diameter_m")
    )
    return distance or reader.has(f"flow_revs{suffix}") or reader.has(f"flow_end{suffix}")


def _need(reader: Reader, name: str, meaning: str, alternative: str = "") -> None:
    if not reader.has(name):
        reader.problems.add(
            f"Volume from the flowmeter needs {name}: {meaning}.",
            give("To name its column", columns={name: ...}, otherwise=f"Add a column {name!r}."),
            give("For one value for all tows", constants={name: ...}),
            alternative,
            give("To do without volumes", columns={"volume_m3": None}),
        )


def _distance(reader: Reader, suffix: str) -> Floats:
    revs, start, end = (f"flow_{word}{suffix}" for word in ("revs", "start", "end"))
    metres = f"distance{suffix}_m"
    if metres in reader.explicit or not any(map(reader.has, (revs, end))):
        reader.require(metres if reader.has(metres) else revs)
        turns, name, per_turn = reader.numbers(metres), metres, np.ones(len(reader))
    else:
        if reader.has(revs) and end not in reader.explicit:
            turns, name = reader.numbers(revs), revs
        else:
            reader.require(start)
            turns, name = reader.numbers(end) - reader.numbers(start), end
        per_turn = _calibration(reader, suffix)
    cure = "If the counter rolled over, add its full count to the last reading."
    reader.refuse(turns < 0, name, "the flowmeter ran backwards", cure)
    if not _has_meter(reader, "_2"):
        reader.refuse(turns == 0, name, "zero volume", "Correct it, or leave it blank.")
    return np.where(turns >= 0, turns * per_turn, np.nan)


def _calibration(reader: Reader, suffix: str) -> Floats:
    name = f"flow_calibration{suffix}"
    name = name if reader.has(name) else "flow_calibration"
    _need(reader, name, "the metres travelled for each revolution")
    values = positive(reader, name)
    inverse = any(reader.unit(name, header).tag for header in reader.headers(name))
    return 1 / values if inverse else values


def _paired(reader: Reader, first: Floats, second: Floats) -> Floats:
    """The mean of two meters that agree; else the one nearer to what the wire predicts."""
    stuck = (first == 0) & ~(second > 0) | (second == 0) & ~(first > 0)
    reader.refuse(stuck, None, "zero volume, as no flowmeter turned", "Correct it, or blank it.")
    first, second = (np.where(values > 0, values, np.nan) for values in (first, second))
    mean = (first + second) / 2
    apart = np.abs(first - second) > _AGREEMENT * mean * (1 + 1e-9)
    single = np.isnan(first) != np.isnan(second)
    what = "only one flowmeter has a reading, which was used for both nets"
    reader.note(single, None, what, "Check that it is sound.", kind=AssumptionWarning)
    distance = np.where(single, np.fmax(first, second), mean)
    if not apart.any():
        return distance
    wire = positive(reader, "wire_m")
    reader.refuse(
        apart & np.isnan(wire),
        None,
        "the two flowmeters differ by over 5%, and there is no wire length to choose between them",
        "Add it, or blank the faulty reading.",
        give("If it has another name", columns={"wire_m": ...}),
    )
    sound = ~apart & np.isfinite(mean * wire)
    fitted = sound.sum() >= _FEWEST_TO_FIT
    slope = (mean * wire)[sound].sum() / (wire[sound] ** 2).sum() if fitted else 1.0
    nearer = np.where(np.abs(first - slope * wire) <= np.abs(second - slope * wire), first, second)
    basis = f"{slope:.3g} × the wire length, as in the other tows" if fitted else "the wire length"
    what = f"the two flowmeters differ by over 5%, so the one nearer to {basis} was used"
    reader.note(apart & ~np.isnan(wire), None, what, "Check them.", kind=AssumptionWarning)
    return np.where(apart, nearer, distance)
