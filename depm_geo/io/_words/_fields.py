"""Matching a file's headers to the fields that a reader wants."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from depm_geo._messages import as_in, named
from depm_geo._survey import name_some
from depm_geo.errors import DepmError
from depm_geo.io._words._problems import quoted
from depm_geo.io._words._units import COUNTS, Units, unit_key
from depm_geo.io._words._values import tidy

Columns = Mapping[str, str | Sequence[str] | None]
Mapped = dict[str, tuple[str, ...]]  # our names, each with its headers

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_STAGE_WORD = r"(?<![a-z])(s|st|stg)|stage|stade|estadio|est[aá]gio"
# What makes a count a density or a multiple: an area, a volume, 'per 50' or '× 1000'.
_SCALING = re.compile(
    r"((?<=[\W\d_])|(?<=per|por|par|ggs|vos|ufs))([cdk]?m|ft)\W{0,2}[23](?!\d)"
    r"|(?<![a-z])(sq|square|cubic|litres?|liters?|litros?|thousands?|miles|milliers)(?![a-z])"
    r"|((?<![a-z])p[eoa]r|(?<![\d ]) ?/)[ _.]*\d|((?<![a-z])x|[×*]) ?10",
    re.IGNORECASE,
)


@lru_cache(maxsize=4096)
def header_key(header: str) -> str:
    """A header without case, accents, spaces or punctuation."""
    return plain_words(header).replace(" ", "")


def plain_words(text: str) -> str:
    """Text in lower case and without accents, with a space for any punctuation."""
    letters = unicodedata.normalize("NFKD", text).casefold().replace("œ", "oe")
    bare = "".join(each for each in letters if not unicodedata.combining(each))
    return re.sub(r"[\W_]+", " ", bare).strip()


@dataclass(frozen=True, eq=False)
class Field:
    """One thing that a reader looks for.

    `aliases` and `weak` are comma-separated names; a weak one counts only if no other column
    matches. `units` are those that a header may give. `hint` is a pattern for the `plain_words` of
    headers that might be meant, which are suggested but never taken.
    """

    name: str
    label: str = ""
    aliases: str = ""
    weak: str = ""
    units: Units = field(default_factory=dict)
    required: bool = False
    hint: str = ""

    @cached_property
    def keys(self) -> dict[str, int]:
        """The rank of each name: 2, or 1 if it is weak."""
        ranked = ((self.weak, 1), (f"{self.name},{self.aliases}", 2))
        pairs = ((header_key(name), rank) for names, rank in ranked for name in names.split(","))
        return {key: rank for key, rank in pairs if key}


def stated_unit(header: str, units: Units) -> str:
    """The unit in a header: in brackets, known or not, or a known one at its end."""
    bracketed = [text.strip() for text in _BRACKETS.findall(header)]
    known = [text for text in bracketed if unit_key(text) in units]
    if units is COUNTS:
        return _count_unit(header, known) or next(iter(bracketed), "")
    endings = (end for _, end in _splits(_BRACKETS.sub("", header)) if unit_key(end) in units)
    return next(iter(known), "") or next(endings, "") or next(iter(bracketed), "")


def _count_unit(header: str, bracketed: list[str]) -> str:
    """A count's unit; or the whole header, if a part of it would scale that unit."""
    bare = _BRACKETS.sub("", header)
    found = [(text, "") for text in bracketed]
    for name, ending in _splits(bare):
        is_stage = ending[:1].isdigit() and re.search(f"({_STAGE_WORD})$", name, re.IGNORECASE)
        if unit_key(ending) in COUNTS and not is_stage:
            found.append((ending, bare[: bare.rfind(ending)]))
    unit, before = max(
        found, key=lambda each: bool(COUNTS[unit_key(each[0])].tag), default=("", "")
    )
    # A number just before the unit is a part of it that was not understood, unless it is a stage.
    before = re.sub(rf"({_STAGE_WORD})[ _.]*[1-9]\d?|(?<=[a-z])\d(?!\d)", "", before.lower())
    cut_short = re.match(r"\d|per\d|m\d", unit_key(unit)) and re.search(r"\d[\W_]*$| [.,]$", before)
    rest = " ".join(header.rsplit(unit, 1)) if unit else header
    return header if cut_short or _SCALING.search(tidy(rest)) else unit


@lru_cache(maxsize=4096)
def guess_field(header: str, fields: tuple[Field, ...]) -> tuple[str, int] | None:
    """The field that a header names, and the rank of that name."""
    if re.search(r"\d\s*([-+&]|/(?!\s*(0[.,]|100)))\s*\d", tidy(_BRACKETS.sub("", header))):
        return None  # 'Stage 1-2' is not stage 12
    if re.search(r"\b[ivx]+\s*[-+&/]\s*[ivx]+\b", tidy(header), re.IGNORECASE):
        return None

    def look_up(name: str) -> tuple[Field, int] | None:
        is_decimal = re.search(r"\d\s*[.,/]\s*\d", name)
        return None if is_decimal else _index(fields).get(header_key(name))

    bare = _BRACKETS.sub("", header)
    # 'Stage 1 (2)' is not stage 12 either.
    whole = () if re.search(r"\d\W*[(\[]\d", header) else (header,)
    for name in (*whole, bare):
        if found := look_up(name):
            return found[0].name, found[1]
    for name, ending in _splits(bare):
        if (found := look_up(name)) and unit_key(ending) in found[0].units:
            return found[0].name, found[1]
    return None


def find_header(wanted: object, headers: Sequence[str]) -> str | None:
    """The header that the user means: as typed, or else the only one that differs in style."""
    if str(wanted) in headers:
        return str(wanted)
    alike = [header for header in headers if header_key(header) == header_key(str(wanted))]
    return alike[0] if len(alike) == 1 else None


def no_such_header(wanted: object, headers: Sequence[str]) -> str:
    """The words for a header that the table lacks."""
    close = difflib.get_close_matches(str(wanted)[:100], headers, n=1)
    cure = f"Did you mean {quoted(close[0])}?" if close else f"It has {header_list(headers)}."
    return f"There is no column {quoted(wanted)}. {cure}"


def header_list(headers: Iterable[str]) -> str:
    """Headers for a message."""
    return name_some(map(quoted, headers), 30)


def check_columns(columns: Columns | None, fields: tuple[Field, ...]) -> Mapped:
    """The user's mapping, with each value as a tuple: empty for a field to be left out."""
    if columns is None:
        return {}
    if not isinstance(columns, Mapping):
        raise DepmError(as_in("columns must map our names to yours", columns={"lon": "declon"}))
    names = [each.name for each in fields]
    for ours, theirs in columns.items():
        if ours in names:
            continue
        cure: str
        if isinstance(theirs, str) and theirs in names:
            cure = as_in("Our name comes first", columns={theirs: ours})
        elif meant := guess_field(str(ours), fields):
            cure = f"Did you mean {meant[0]!r}?"
        else:
            shown = [name for name in names if not re.fullmatch(r"stage_([3-9]|\d\d)", name)]
            cure = f"Choose from: {', '.join(shown)}."
        raise DepmError(named("columns"), f"has {ours!r}, which is not one of our names.", cure)
    return {ours: _as_tuple(theirs) for ours, theirs in columns.items()}


def match_columns(
    headers: Sequence[str], fields: tuple[Field, ...], columns: Mapped
) -> tuple[Mapped, Mapped, list[str]]:
    """Our names with their headers, those that several headers could be, and the faults.

    The user's choices come first, then the usual names among the headers that are left.
    """
    chosen, faults = {}, []
    for ours, wanted in columns.items():
        found = [find_header(name, headers) for name in wanted]
        lost = [name for name, header in zip(wanted, found, strict=True) if header is None]
        faults += [f"{no_such_header(name, headers)} It was named for {ours}." for name in lost]
        if found and not lost:
            chosen[ours] = tuple(header for header in found if header is not None)
    taken = {header for group in chosen.values() for header in group}
    candidates: dict[str, list[tuple[int, str]]] = {}
    for header in headers:
        # A repeated header is numbered, as 'Depth.1', and is as good a candidate as the first.
        stem = re.sub(r"\.\d+$", "", header)
        guess = guess_field(stem if stem in headers else header, fields)
        if guess and header not in taken and guess[0] not in columns:
            candidates.setdefault(guess[0], []).append((guess[1], header))
    rivals: Mapped = {}
    for ours, ranked in candidates.items():
        best = tuple(header for rank, header in ranked if rank == max(ranked)[0])
        (chosen if len(best) == 1 else rivals)[ours] = best
    return chosen, rivals, faults


def _as_tuple(theirs: object) -> tuple[str, ...]:
    if theirs is None:
        return ()
    return tuple(map(str, theirs)) if isinstance(theirs, list | tuple) else (str(theirs),)


def _splits(header: str) -> list[tuple[str, str]]:
    """Each way to cut a header into a name and an ending, longest ending first."""
    cuts = re.finditer(r"(?<=[^\W_])(?=[\s_.,/°º-])|(?<=[a-z])(?=[A-Z])", header[:120])
    return [(header[: cut.start()], header[cut.start() :].strip(" _.,-")) for cut in cuts]


@lru_cache(maxsize=8)
def _index(fields: tuple[Field, ...]) -> dict[str, tuple[Field, int]]:
    entries = [(key, each, rank) for each in fields for key, rank in each.keys.items()]
    return {key: (each, rank) for key, each, rank in sorted(entries, key=lambda entry: entry[2])}
