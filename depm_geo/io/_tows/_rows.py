"""What a row says of its tow: its name, its measurements and its labels."""

import re
from contextlib import nullcontext

import numpy as np
import pandas as pd

from depm_geo._messages import Message, as_in, give
from depm_geo._types import Floats
from depm_geo.io._parsing._cells import as_missing
from depm_geo.io._parsing._reader import Reader
from depm_geo.io._tows._naming import name_rows
from depm_geo.io._tows._tow_fields import MEASURED, SEA_FLOOR
from depm_geo.io._tows._volume import flowmeter_volume, positive, uses_flowmeter
from depm_geo.io._words._fields import header_key, header_list, plain_words
from depm_geo.io._words._problems import one_of, quoted
from depm_geo.io._words._values import plain_codes

_SEA_C = (-2.5, 40.0)
_USUAL = {"depth_m": (1, 500), "volume_m3": (0.2, 3000)}
_FEWEST_TO_JUDGE = 20
_CHOICES = {"role": ("core", "adaptive"), "sampler": ("net", "underway")}


def station_keys(reader: Reader, *, repeats: bool) -> np.ndarray | None:
    """Each row's station in a plain list, or None. Only with `repeats` may a name come again."""
    tows = np.zeros(len(reader), int) if repeats else np.arange(len(reader))
    names = name_rows(reader, tows, [], named=repeats)
    if names is not None and not repeats:
        twice = pd.Series(names).duplicated(keep=False).to_numpy()
        reader.refuse(
            twice, "station", "the same station more than once", "Give each its own name."
        )
    return names


def read_measurements(reader: Reader, count_units: set[str]) -> dict[str, Floats]:
    """Depth, volume and temperature, where the table has them."""
    found: dict[str, Floats] = {}
    for name, units in (("depth_m", {"eggs", "eggs/m3"}), ("volume_m3", {"eggs"})):
        spare = reader.problems.forgiving("The counts are densities, which do not need it.")
        with nullcontext() if units & count_units else spare:
            if name == "volume_m3" and uses_flowmeter(reader):
                found[name] = flowmeter_volume(reader, found.get("depth_m", np.nan))
            elif reader.has(name):
                found[name] = positive(reader, name)
                codes = [999, 9999, 99999] if name == "depth_m" else [9999, 99999]
                reader.refuse_codes(np.isin(found[name], codes), name, found[name])
                _note_scale(reader, name, found[name])
    if "depth_m" in found and count_units - {"eggs/m2"}:
        _note_sea_floor(reader, found["depth_m"], found.get("volume_m3"))
    if reader.has("temperature_c"):
        found["temperature_c"] = _temperatures(reader)
    for each in MEASURED:
        needed = each.name == "temperature_c" or count_units - {"eggs/m2"}
        if needed and each.name not in reader.explicit:
            _note_near_misses(reader, each.name, found)
    return found


def _temperatures(reader: Reader) -> Floats:
    values = reader.numbers("temperature_c")
    outside = (values < _SEA_C[0]) | (values > _SEA_C[1])
    odd, cure = np.unique(values[outside]), "Correct it."
    if len(odd) and not (values < 28).any() and odd.max() < 310:
        name, unit = ("kelvin", "K") if odd.min() > 270 else ("Fahrenheit", "F")
        lead = f"If the column is in {name}"
        cure = give(lead, units={"temperature_c": unit}, otherwise=f"{lead}, convert it.")
    elif len(odd) == 1 and re.fullmatch(r"9+(\.9+)?", f"{odd[0]:g}"):
        cure = Message(cure, as_missing("If it means not known", plain_codes(odd)))
    reader.refuse(outside, "temperature_c", "not a sea temperature in °C", cure)
    return values


def _note_sea_floor(reader: Reader, depths: Floats, volumes: Floats | None) -> None:
    """Egg density grows with the depth that is given, so the sea floor's can multiply it."""
    header = reader.first("depth_m")
    advice = Message(
        "Give the depth of the tow, not of the sea floor.",
        give("If it is in another column", columns={"depth_m": ...}),
    )
    if re.search(SEA_FLOOR, plain_words(header)):
        finding = (
            f"Column {quoted(header)} was read as the tow's depth, but may be the sea floor's."
        )
        reader.problems.note(finding, advice, grave=True)
    elif _is_plain_depth(header) and "depth_m" not in reader.explicit and _outruns(depths, volumes):
        finding = (
            f"Column {quoted(header)} was read as the tow's depth, but may be the sea floor's: "
            "the deepest tows filtered no more water than much shallower ones."
        )
        sure = give("If this one is the tow's", columns={"depth_m": header})
        reader.problems.note(finding, advice, sure, grave=True)
    what = f"deeper than {_USUAL['depth_m'][1]} m, which few egg tows reach"
    reader.note(depths > _USUAL["depth_m"][1], "depth_m", what, advice)


def _is_plain_depth(header: str) -> bool:
    return header != "depth_m" and bool(
        re.fullmatch("(depth|prof[a-z]*)(m|ft)?", header_key(header))
    )


def _outruns(depths: Floats, volumes: Floats | None) -> bool:
    """Whether the deepest quarter of the tows is twice as deep as the rest, on no more water."""
    if volumes is None or (known := np.isfinite(depths * volumes)).sum() < _FEWEST_TO_JUDGE:
        return False
    depths, volumes = depths[known], volumes[known]
    deep = depths >= np.quantile(depths, 0.75)
    if deep.all():
        return False
    deeper, fuller = (np.median(each[deep]) / np.median(each[~deep]) for each in (depths, volumes))
    return bool(deeper > 2 and fuller < 1.2)


def _note_near_misses(reader: Reader, name: str, found: dict[str, Floats]) -> None:
    own = [header for header in reader.suggestions(name) if header in reader.original_headers]
    near = list(filter(reader.has_numbers, own))
    if not near:
        return

    def cure(lead: str) -> Message:
        choices = [{name: header} for header in near[:3]]
        return one_of(lead, "columns", choices, f"{lead}, call it {name!r}.")

    meaning = " (the depth of the tow, not of the sea floor)" if name == "depth_m" else ""
    used = reader.first(name)
    if name == "depth_m" and name not in found and len(near) > 1 and "volume_m3" in found:
        reader.problems.add(
            f"Columns {header_list(near)} could each be {name}{meaning}.",
            cure("To say which"),
            give("If none is", columns={"depth_m": None}),
        )
    elif name not in found:
        finding = f"No column was read as {name}{meaning}; it may be among {header_list(near)}."
        reader.problems.note(finding, cure("To use one"))
    elif _is_plain_depth(used):
        finding = f"Column {used!r} was read as the tow's depth, rather than {header_list(near)}."
        reader.problems.note(finding, cure("To use another"))


def _note_scale(reader: Reader, name: str, values: Floats) -> None:
    """Litres or centimetres that no header admits to, and decimal points that have slipped."""
    if np.isnan(values).all():
        return
    small = np.nanquantile(values, 0.1, method="higher")
    large = np.nanquantile(values, 0.9, method="lower")
    odd = (values < small / 8) | (values > large * 8)
    what = f"far from most tows' {small:g} to {large:g}"
    reader.note(odd, name, what, "Look for a slipped decimal point.")
    low, high = _USUAL[name]
    if not low <= (middle := np.nanmedian(values)) <= high and not reader.style.says(name):
        finding = f"The median {name} is {middle:,g}, which is odd for a plankton tow."
        lead = "If it is in another unit"
        advice = give(lead, units={name: ...}, otherwise=f"{lead}, put that in its header.")
        reader.problems.note(finding, advice, grave=True)


def read_labels(reader: Reader) -> dict[str, object]:
    """Period, transect, role, sampler and the mark of simulated data, where the table has them."""
    found: dict[str, object] = {}
    if "transect" in reader.rivals:
        reader.chosen["transect"] = reader.rivals.pop("transect")[:1]
    for name in ("period", "transect"):
        if len(headers := reader.headers(name)) == 1:
            found[name] = reader.natural(headers[0])
        elif headers:
            found[name] = reader.text(name)
    if "period" in found:
        reader.refuse(reader.text("period") == "", "period", "no period", "Fill it in.")
    for name, choices in _CHOICES.items():
        if name in reader.chosen:
            words = np.array([text.lower() for text in reader.text(name)], dtype=object)
            bad = ~np.isin(words, ["", *choices])
            if name in reader.explicit or not bad.any():
                reader.refuse(bad, name, "not known", f"Write {' or '.join(choices)}.")
                found[name] = pd.Series(words).replace("", None).infer_objects()
            else:
                del reader.read_as[name]  # their own 'Sampler' is a kind of net, or a person
    if reader.has("simulated"):
        found["simulated"] = reader.flags("simulated")
    return found


def note_mapinfo_zeros(reader: Reader) -> None:
    """MapInfo has no blank number, and stores 0 in its place."""
    if reader.table.kind != "mapinfo":
        return
    reader.problems.note(
        "MapInfo stores a blank number as 0, so a tow that was not counted reads as empty.",
        "Delete such tows.",
        as_in("Or give them a code for a missing value, and name it", missing=[-9]),
    )
    for header in reader.chosen.get("temperature_c", ()):
        zero = (reader.table.cells[header] == 0).to_numpy()
        reader.note(zero, header, "0 in a MapInfo file was taken as blank", "Fill it in.")
        reader.add_column(header, reader.table.cells[header].mask(zero))
