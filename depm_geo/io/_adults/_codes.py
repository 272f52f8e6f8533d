"""The columns of adults that hold codes: sex, yes or no, and the age of POFs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from depm_geo._arguments import check_choice
from depm_geo._messages import Message, as_in, give
from depm_geo._survey import name_some
from depm_geo._types import Flags
from depm_geo.adults._tables import FISH_FLAGS
from depm_geo.errors import DepmError
from depm_geo.io._parsing._reader import Reader
from depm_geo.io._parsing._where import label, plain_value
from depm_geo.io._words._problems import one_of, quoted
from depm_geo.io._words._values import (
    is_missing_code,
    listed,
    parse_flag,
    parse_number,
    plain_codes,
)

Meanings = dict[str, dict[str, set[str]]]

_SEXES = {
    "F": ("f", "female", "fem", "♀", "hembra", "fêmea", "femea", "femelle"),
    "M": ("m", "male", "♂", "macho", "mâle"),
    "unknown": (
        *("u", "unknown", "unsexed", "undetermined", "?", "i", "immature", "j", "juvenile"),
        *("indeterminate", "ind", "indet", "indeterminado", "indéterminé", "juvenil"),
    ),
}
_NO_POF = ("none", "no", "absent", "nil", "no pof", "no pofs", "ausente", "ninguno", "aucun")
_MATURE = dict.fromkeys(("mature", "maduro", "madura"), True) | dict.fromkeys(
    ("immature", "inmaduro", "inmadura", "imaturo", "imatura"), False
)
_MEANINGS = {"sex": tuple(_SEXES), "pof_day": ("none",)}
_ONLY_OF_FEMALES = ("batch_fecundity", "oocytes", "pof_day")


def checked_codes(codes: Mapping[str, Any] | None) -> Meanings:
    """For each column, the labels that carry each meaning. A flag's one meaning is 'yes'."""
    if not isinstance(codes or {}, Mapping):
        raise DepmError(as_in("codes must map our names to codes", codes={"mature": [2, 3]}))
    meanings: Meanings = {}
    for name, given in (codes or {}).items():
        check_choice("A name in codes", name, (*_MEANINGS, *FISH_FLAGS))
        if isinstance(given, Mapping) != (name in _MEANINGS):
            example = {_MEANINGS[name][0]: 2} if name in _MEANINGS else [2, 3]
            raise DepmError(as_in(f"Give the codes of {name}", codes={name: example}))
        meanings[name] = {}
        for meaning, theirs in given.items() if name in _MEANINGS else [("yes", given)]:
            check_choice(f"A key in the codes of {name}", meaning, _MEANINGS.get(name, ["yes"]))
            labels = set(map(label, listed(theirs)))
            if any(labels & other for other in meanings[name].values()):
                raise DepmError(f"The codes of {name} give two meanings to one code.")
            meanings[name][meaning] = labels
    return meanings


def _labels(reader: Reader, name: str) -> tuple[pd.Series, Flags]:
    """A column's cells for comparing with codes, and where they mean 'not known'."""
    texts = pd.Series(reader.text(name), dtype=object)
    labels = texts.map({text: label(text) for text in set(texts)})
    words, numbers = reader.style.codes
    return labels, labels.isin({"", *words, *map(label, numbers)}).to_numpy()


def read_sexes(reader: Reader, given: Mapping[str, set[str]] | None) -> pd.Series:
    """F, M or blank. Numbers are never guessed, though the cure says what the data suggest."""
    labels, unknown = _labels(reader, "sex")
    meaning = {code: sex for sex, codes in _SEXES.items() for code in codes}
    if not labels.isin(_SEXES["F"]).any():
        meaning["h"] = "F"  # hembra; beside an F it would be a hermaphrodite
    meaning |= {code: sex for sex, codes in (given or {}).items() for code in codes}
    sex = labels.map(meaning)
    if (strange := sex.isna().to_numpy() & ~unknown).any():
        cures = _sex_cures(reader, sex, strange, given)
        reader.refuse(strange, "sex", "not F or M", "Correct it.", cures)
    return sex.where(sex.isin(["F", "M"]))


def _sex_cures(
    reader: Reader, sex: pd.Series, strange: Flags, given: Mapping[str, set[str]] | None
) -> Message:
    texts = pd.Series(reader.text("sex"))
    sizes = texts[strange].value_counts()
    codes = sorted(sizes.index, key=lambda code: (-sizes[code], code))
    lacking = [each for each in "FM" if not (sex == each).any()]
    orders = [codes]
    if len(lacking) == 2 and len(codes) > 1:
        orders.append([codes[1], codes[0], *codes[2:]])
    headers = reader.chosen_for(*_ONLY_OF_FEMALES)
    with_eggs = {code for header in headers for code in texts[reader.plain_numbers(header) > 0]}
    if len(lacking) == 2 and len(with_eggs) == 1 and (female := with_eggs.pop()) in codes:
        orders = [[female, *(code for code in codes if code != female)]]
    cures = []
    for order in sorted(orders):
        found: dict[str, Any] = dict(zip(lacking, map(plain_value, order), strict=False))
        if rest := sorted({*order[len(lacking) :], *(given or {}).get("unknown", ())}):
            found["unknown"] = [plain_value(code) for code in rest[:20]]
        cures.append({"sex": found})
    return one_of("To say what the codes mean", "codes", cures)


def read_flag(reader: Reader, name: str, yes: set[str] | None) -> pd.Series:
    """True, false or blank. `yes` holds the user's codes for true."""
    labels, unknown = _labels(reader, name)
    if yes is None:
        words = _MATURE if name == "mature" else {name: True}
        flags = labels.map({text: words.get(text, parse_flag(text)) for text in set(labels)})
        held = name_some(map(quoted, sorted(set(reader.text(name)[~unknown]))), 12)
        lead = f"To say which of {held} mean {name}"
        cure = give(lead, codes={name: [...]}, otherwise="Write yes or no.")
        reader.refuse(flags.isna().to_numpy() & ~unknown, name, "neither yes nor no", cure)
    else:
        flags = labels.isin(yes)
        numbers = np.array([parse_number(text) for text in labels])
        reader.refuse_codes(is_missing_code(numbers) & ~unknown & ~flags.to_numpy(), name, numbers)
        unknown = unknown & ~flags.to_numpy()
        if reader.has(name) and not flags.any():
            advice = give("To correct the codes", codes={name: ...}, otherwise="Check the codes.")
            reader.problems.note(f"No fish has a code that means {name}.", advice)
    flags = flags.astype(object).mask(unknown).astype("boolean")
    return flags if flags.hasnans else flags.astype(bool)


def read_pofs(reader: Reader, fish: Mapping[str, Any], none: set[str] | None) -> dict[str, Any]:
    """The day of each female's POFs, and whether her ovary was examined."""
    labels, _ = _labels(reader, "pof_day")
    clear = labels.isin({*_NO_POF, *(none or ())}).to_numpy()
    day = np.full(len(reader), np.nan)
    undeclared = np.zeros(len(reader), bool)
    for header in reader.headers("pof_day")[:1]:
        numbers = reader.plain_numbers(header)
        undeclared = is_missing_code(numbers) & ~clear
        for code in plain_codes(numbers[undeclared]):
            reader.refuse(
                undeclared & (numbers == code),
                "pof_day",
                "a code that could mean no POFs, or not examined",
                give(
                    "For no POFs",
                    codes={"pof_day": {"none": code}},
                    otherwise="Write 'none' for no POFs, and leave the others blank.",
                ),
                give("For not examined", missing=[code]),
            )
        day = reader.column_numbers(header, ~clear & ~undeclared)
    if "examined" in fish:
        return {"pof_day": day}
    female = fish["sex"].isin(["F"]).to_numpy()
    if none is None and not ((clear & female).any() or undeclared.any() or np.isnan(day).all()):
        immature = pd.Series(fish.get("mature", True)).isin([False]).to_numpy()
        reader.refuse(
            female & ~immature & reader.blank("pof_day"),
            "pof_day",
            "blank, which could mean no POFs or not examined",
            "Write 'none' for those that were examined, or add a yes-or-no column 'examined'.",
            give("If all were examined", codes={"pof_day": {"none": ""}}),
        )
    if none is None and not (female & (clear | undeclared | (day > 2))).any():
        lead = "If 0 means no POFs rather than day 0"
        advice = give(lead, codes={"pof_day": {"none": 0}}, otherwise=f"{lead}, write 'none'.")
        what = "read as day 0, and no female is without POFs"
        reader.note(day == 0, "pof_day", what, advice, grave=True)
    return {"pof_day": day, "examined": (female & clear) | ~np.isnan(day)}
