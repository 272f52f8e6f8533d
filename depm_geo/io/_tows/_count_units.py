"""What the counts stand for: eggs in a sample or a subsample, or densities already."""

import re

import numpy as np
import pandas as pd

from depm_geo._messages import Message, give
from depm_geo._types import Flags, Floats
from depm_geo.errors import AssumptionWarning
from depm_geo.io._parsing._reader import Reader, ask_unit
from depm_geo.io._tows._exchange import format_of
from depm_geo.io._tows._tow_fields import COUNT_FIELDS, FACTOR_OR_FRACTION, SUBSAMPLING
from depm_geo.io._tows._volume import positive
from depm_geo.io._words._fields import guess_field, header_key, plain_words
from depm_geo.io._words._problems import quoted
from depm_geo.io._words._units import COUNTS, Unit, unit_key, unit_names

_SUBSAMPLE_LIKE = re.compile(
    r"sub.?(sampl|muestr|amostr)|sous.?echant|sorted|raising|ali[qc]uot|fac?t[oe]u?r|\bsplit"
    r"|\bfrac|elevaca?i?on?\b|extrapol|multiplic"
    r"|(%|percent|pct|porc|pourc|prop).*(count|anal[iy]|contad|compte|exami|revis|separ|\btri[ae])"
)
# CalCOFI's standard haul factor turns a count into eggs under 10 m².
_OTHER_FACTOR = re.compile(
    r"haul ?factor|flow|fluj|flux|calib|conver|condi[tc]|ef+ic|estandar|standard|padr"
    r"|size|talla|taille|tamanho|spawn|desov"
)
_RAISED = re.compile(r"raised|elevad|[eé]lev[eé]|extrapol|densi|/|\bp[eoa]r\b", re.IGNORECASE)
_DENSITY = re.compile(
    r"\b(eggs?|no?s?|numbers?|ind\w*|counts?|huevos|ovos|(oe|œ)ufs)\b[^/,;]{0,25}?"
    r"((/|\bp[eoa]r\b) ?([\d.,]+ ?)?(m\W?[23²³]|sq|cu|m[eè]tr)|\bm\^?[-−⁻][23²³])",
    re.IGNORECASE,
)
_IN_A_COLUMN = "in a column 'count_unit', and in no header"
_ASK_UNIT = ask_unit("counts", unit_names(COUNTS), _IN_A_COLUMN)
_FEWEST_TO_JUDGE = 8


def count_units(reader: Reader, names: list[str]) -> tuple[np.ndarray | None, Floats]:
    """Each row's `count_unit`, None if all are plain counts, and what brings the row to it."""
    pairs = [(name, header) for name in names for header in reader.chosen.get(name, ())]
    tags = {header: reader.unit(name, header).tag for name, header in pairs}
    said, ones = reader.style.says(*names), np.ones(len(reader))
    if len(set(tags.values())) > 1:
        reader.problems.add(f"{reader.prefix}The counts' columns have different units.", _ASK_UNIT)
    tag = next(iter(tags.values()), "")
    if reader.has("count_unit") and not said:
        texts = reader.text("count_unit")
        stated = sorted(set(texts) - {""})
        # A record of absence may leave the unit blank.
        usual = tag or (stated[0] if len(stated) == 1 and format_of(reader.table) else "eggs")
        found = [COUNTS.get(unit_key(text or usual)) for text in texts]
        reader.refuse(pd.isna(np.array(found)), "count_unit", "not a unit", _ASK_UNIT)
        units = [unit or Unit() for unit in found]
        scales = ones if tag else np.array([unit.scale for unit in units])
        return np.array([unit.tag or "eggs" for unit in units], dtype=object), scales
    if not tag and not said and (dense := [h for h in tags if re.search("dens|abund", h.lower())]):
        reader.problems.add(f"{reader.prefix}Column {quoted(dense[0])} gives no unit.", _ASK_UNIT)
    elif not tag and not said and (text := _said_of_density(reader)):
        finding = f"The counts' headers give no unit, but the table says {quoted(text)}."
        reader.problems.add(reader.prefix + finding, _ASK_UNIT)
    return np.full(len(reader), tag, dtype=object) if tag else None, ones


def _said_of_density(reader: Reader) -> str:
    """Words such as 'eggs per m²' in a title, a footnote or a column of units."""
    names = {"unit", "units", "unidad", "unidades", "unidade", "unite"}
    cells = {
        text for h in reader.table.headers if header_key(h) in names for text in reader.texts(h)
    }
    return next(
        (text for text in (*reader.table.prose, *sorted(cells)) if _DENSITY.search(text)), ""
    )


def raising(reader: Reader, names: list[str], has_eggs: Flags, *, dense: bool) -> Floats:
    """What each row's counts are multiplied by, for subsampling. Densities include it already."""
    present = [name for name in SUBSAMPLING if reader.has(name)]
    present = [name for name in present if name in reader.explicit] or present
    raised = _RAISED.search(" ".join(reader.chosen_for(*names)))
    if not present or (dense and present[0] not in reader.explicit):
        if not (present or raised or dense) and reader.explicit.isdisjoint(SUBSAMPLING):
            _note_unused(reader, reader.chosen_for(*names))
        return np.ones(len(reader))
    name = _as_its_values_show(reader, present[0]) if len(present) == 1 else present[0]
    values = positive(reader, name)
    header = next(iter(reader.chosen.get(name, ())), name)
    column = f"{reader.prefix}Column {quoted(header)}"

    def leave(lead: str) -> Message:
        return give(lead, columns=dict.fromkeys(present), otherwise=f"{lead}, delete that column.")

    if _is_percent(header, values) and name == "subsample_fraction":
        values = values / 100
    if (values[values > 0] == 1).all():
        pass
    elif dense:
        finding = f"{column} was applied to counts that are densities, which are raised already."
        reader.problems.note(finding, leave("Unless they are not"), grave=True)
    elif name not in reader.explicit and (raised or len(present) > 1):
        reader.problems.add(
            f"{reader.prefix}The counts may or may not be raised by column {quoted(header)} "
            "already.",
            give(
                "To raise them",
                columns={name: header},
                otherwise="If they are not, raise them in the file.",
            ),
            leave("If they are raised"),
        )
    elif name not in reader.explicit and (guess_field(header, COUNT_FIELDS) or ("", 2))[1] == 1:
        finding = f"{column} was taken for subsampling, and applied."
        reader.problems.note(finding, leave("If it is something else"), kind=AssumptionWarning)
    factor = values if name == "subsample_factor" else 1 / values
    other = SUBSAMPLING[name == "subsample_factor"]
    cure = "Correct it."
    if not (factor > 1).any():
        lead = f"If the column is the {other.split('_')[1]}"
        mapping = {name: None, other: header}
        cure = give(lead, columns=mapping, otherwise=f"{lead}, call it {other!r}.")
        if name == "subsample_fraction" and not (values > 100).any():
            lead = "If it is a percentage"
            percent = give(lead, units={name: "%"}, otherwise=f"{lead}, add (%) to its header.")
            cure = Message(cure, percent)
    reader.refuse(factor < 1, name, "this would make the counts smaller", cure)
    if format_of(reader.table):
        unraised = has_eggs & pd.isna(reader.cells(header)) if name in reader.chosen else has_eggs
        reader.note(unraised, name, "blank, so taken as 1", "Fill it in if it was subsampled.")
        return np.where(unraised, 1, factor)
    cure = "Fill it in, with 1 where the whole sample was counted."
    reader.refuse(has_eggs & reader.blank(name), name, "blank in a tow with eggs", cure)
    return factor


def _as_its_values_show(reader: Reader, name: str) -> str:
    """A 'Subsample' that never passes 1 is the fraction that was counted, and not a factor."""
    header = reader.first(name)
    either_way = header_key(header) in map(header_key, FACTOR_OR_FRACTION.split(","))
    if not either_way or reader.explicit.intersection(SUBSAMPLING):
        return name
    if (reader.plain_numbers(header) > 1).any():
        return name
    reader.choose(name)
    reader.choose("subsample_fraction", header)
    return "subsample_fraction"


def _is_percent(header: str, values: Floats) -> bool:
    """Whatever its header says, a column that never passes 1 holds fractions."""
    return bool(re.search("%|perc|pct|porc|pourc", header.lower()) and (values > 1).any())


def _note_unused(reader: Reader, counts: list[str]) -> None:
    near = [
        header
        for header in reader.unclaimed()
        if _SUBSAMPLE_LIKE.search(("%" if "%" in header else "") + plain_words(header))
        and not header.startswith("original_")
        and not _OTHER_FACTOR.search(plain_words(header))
    ]
    # With a factor for each species, only the one that is named like the counts can be theirs.
    own = [h for h in near if any(header_key(h)[:3] == header_key(c)[:3] for c in counts)]
    for header in own or near:
        values = reader.plain_numbers(header)
        written_out = any(re.fullmatch(r"1 ?/ ?\d+|\d\d? ?%", t) for t in reader.texts(header))
        if np.isin(values[values > 0], [1, 100]).all() and not written_out:
            continue
        is_share = not (values > 1).any() or _is_percent(header, values)
        name = "subsample_fraction" if is_share else "subsample_factor"
        finding = f"Column {quoted(header)} may be subsampling, but the counts were not raised."
        lead = f"To {'divide' if is_share else 'multiply'} them by it"
        use = give(lead, columns={name: header}, otherwise=f"{lead}, call it {name!r}.")
        leave = give("To leave them", columns={name: None})
        reader.problems.note(
            reader.prefix + finding, use, leave, kind=AssumptionWarning, grave=True
        )


def check_counts_are_counts(reader: Reader, counts: pd.DataFrame, tows: pd.DataFrame) -> None:
    """Densities without a unit would be multiplied by depth over volume a second time."""
    names = [name for name in reader.read_as if name == "eggs" or name.startswith("stage_")]
    if "count_unit" in counts or reader.style.says(*names) or counts.empty:
        return
    values = counts.to_numpy(dtype=float)
    found = values[values > 0]
    if len(found) < _FEWEST_TO_JUDGE or _is_whole(found, 1e-6).mean() > 0.5:
        return
    subsampled = any(name in reader.read_as for name in SUBSAMPLING)
    if unit := None if subsampled else _proven_unit(values, tows):
        reader.problems.add(
            f"{reader.prefix}The counts have no unit and are not whole numbers, but they become "
            f"whole when read as {unit} and turned back into eggs.",
            ask_unit("counts", [unit, "eggs"], _IN_A_COLUMN),
        )
        return
    raised = subsampled or bool(_RAISED.search(" ".join(reader.chosen_for(*names))))
    # A survey that we saved has its raised counts under our own names.
    raised = raised or ("geometry" in reader.read_as and reader.chosen_for(*names) == names)
    below_one = (found < 1).any() and not (raised and (found < 1).mean() < 0.05)
    # A few recurring fractions are more like counts that were split or raised than densities.
    varied = len(np.unique(found[~_is_whole(found, 1e-6)])) >= 10
    if below_one or (varied and not raised):
        some = ", and some are between 0 and 1" if below_one else ""
        finding = (
            f"{reader.prefix}Most counts are not whole numbers{some}, as if they were densities. "
            "They were read as eggs in the tow, which changes egg production, though not area."
        )
        reader.problems.note(finding, _ASK_UNIT, kind=AssumptionWarning, grave=True)


def _is_whole(values: Floats, within: float) -> Flags:
    return (np.abs(values - values.round()) <= within) & (values > 0.5)


def _proven_unit(values: Floats, tows: pd.DataFrame) -> str | None:
    if "volume_m3" not in tows:
        return None
    volume = tows["volume_m3"].to_numpy(dtype=float)
    depth = tows["depth_m"].to_numpy(dtype=float) if "depth_m" in tows else np.nan
    for power, filtered in ((2, volume / depth), (3, volume)):
        if len(np.unique(filtered[filtered > 0])) < 5:
            continue  # one factor for all could be subsampling just as well
        for size in (1000, 100, 10, 1, 0.1, 0.05):
            eggs = (values * filtered[:, None] / size).ravel()
            few = eggs[(eggs > 0) & (eggs < 30)]  # rounding blurs the larger ones
            if len(few) >= _FEWEST_TO_JUDGE and _is_whole(few, 0.06).mean() > 0.85:
                return f"eggs/{size if size != 1 else ''}m{power}"
    return None
