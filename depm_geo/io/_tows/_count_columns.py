"""Which columns hold the egg counts."""

import re

import numpy as np

from depm_geo._messages import give, named
from depm_geo.errors import AssumptionWarning, DepmError
from depm_geo.io._parsing._reader import Reader
from depm_geo.io._tows._exchange import format_of
from depm_geo.io._tows._tow_fields import COUNTED, EGG_WORDS, STAGE_FIELDS, parse_stage
from depm_geo.io._tows._unstaged import claim_total, claim_unstaged
from depm_geo.io._words._fields import Mapped, header_list, plain_words, stated_unit
from depm_geo.io._words._problems import one_of, quoted
from depm_geo.io._words._units import COUNTS, unit_key

_STAGE = r"stage|stg|estadios?|estagios?|stade"
_STAGE_LIKE = re.compile(rf"((?:{EGG_WORDS}) ?)?(?:{_STAGE})s? ?(\d+|[ivx]+)(\b|[a-c]\b)")
_NUMBERED = re.compile(rf"(.*(?:{_STAGE}|\bst|{EGG_WORDS})) ?(\d{{1,2}}|[ivx]+)")
_NOT_LIVE_EGGS = re.compile("larv|dead|muert|mort")


def split_sums(columns: Mapped, headers: list[str]) -> Mapped:
    """Counts are summed with 'A + B'. A list could mean either a sum or a fallback."""
    result = dict(columns)
    for name in COUNTED.intersection(columns):
        if len(columns[name]) > 1:
            raise DepmError(
                named("columns"),
                f"gives a list for {name}.",
                give("To add them up", columns={name: " + ".join(columns[name])}),
            )
        if columns[name] and columns[name][0] not in headers and " + " in columns[name][0]:
            result[name] = tuple(part.strip() for part in columns[name][0].split(" + "))
    return result


def is_long(reader: Reader) -> bool:
    """Whether each stage has a row of its own."""
    return reader.has("stage") and not _stage_names(reader)


def count_names(reader: Reader) -> list[str]:
    """Our names for the counts that the table has. With none, a fault is recorded."""
    _prefer_per_m2(reader)
    faults = len(reader.problems.faults)
    if not _stage_names(reader) and not reader.has("stage") and "eggs" not in reader.explicit:
        _claim_bare_stages(reader)
    names = _stage_names(reader)
    # Beside stages, a vague 'Total' or 'N' may count anything, and a total of all stages
    # says nothing about the few that the user has chosen.
    total = reader.first("eggs")
    vague = not _speaks_of_eggs(total) or reader.explicit.intersection(names)
    doubted = bool(names) and "eggs" not in reader.explicit
    if (reader.has("eggs") and not (doubted and vague)) or (doubted and claim_total(reader, names)):
        names.append("eggs")
    _check_left_out(reader, names)
    if not names and len(reader.problems.faults) == faults:
        _refuse_countless(reader)
    if names == ["eggs"] and not is_long(reader) and "eggs" not in reader.explicit:
        _check_vague_total(reader)
    return [*names, "unstaged"] if names and claim_unstaged(reader, names) else names


def _speaks_of_eggs(header: str) -> bool:
    return bool(re.search(EGG_WORDS, plain_words(header)))


def _unread_eggs(reader: Reader) -> list[str]:
    return [h for h in reader.unclaimed() if _speaks_of_eggs(h) and reader.has_numbers(h)]


def _stage_names(reader: Reader) -> list[str]:
    if "stage" in reader.explicit and reader.has("stage"):
        return []
    return [each.name for each in STAGE_FIELDS if reader.has(each.name)]


def _prefer_per_m2(reader: Reader) -> None:
    """Of the same eggs in several units, those per m² need no depth, volume or subsampling."""
    rivals = reader.rivals.get("eggs", ())
    units = {header: COUNTS.get(unit_key(stated_unit(header, COUNTS))) for header in rivals}
    by_area = [header for header, unit in units.items() if unit and unit.tag == "eggs/m2"]
    if len(by_area) != 1 or is_long(reader) or reader.style.says("eggs"):
        return
    columns = [reader.plain_numbers(header) for header in (*by_area, *rivals)]
    alike = all(
        ((each > 0) != (columns[0] > 0))[each >= 0].sum() <= len(reader) / 20 for each in columns
    )
    if alike and not np.isnan(columns[0]).all():
        reader.choose("eggs", *by_area)


def _claim_bare_stages(reader: Reader) -> None:
    """Headers such as I, S1 or 'Sardine stage 1' are stages only as one run from the first."""
    series: dict[tuple[str, str], dict[int, str]] = {}
    for header in reader.unclaimed():
        name, _, repeat = header.rpartition(".")  # a second 'I' is called 'I.1'
        name, repeat = (name, repeat) if name in reader.table.headers else (header, "")
        bare = re.sub(r"\s*[(\[].*", "", name[:200])
        if re.search(r"\d\s*[-+&/.]\s*\d", bare):
            continue
        match = None if parse_stage(bare) else _NUMBERED.fullmatch(plain_words(bare))
        if stage := parse_stage(match[2] if match else bare):
            series.setdefault((match[1] if match else "", repeat), {})[stage] = header
    runs = [
        {f"stage_{n}": run[n] for n in sorted(run)}
        for (prefix, _), run in series.items()
        if len(run) >= 3 and max(run) == len(run) and not _NOT_LIVE_EGGS.search(prefix)
    ]
    if len(runs) > 1 and not reader.has("eggs"):
        reader.problems.add(
            f"{reader.prefix}Several sets of columns could be the stages, from "
            f"{header_list(run['stage_1'] for run in runs)}.",
            one_of("To say which", "columns", runs[:4], "Keep only the right set."),
        )
    elif len(runs) == 1:
        reader.chosen.update({name: (header,) for name, header in runs[0].items()})


def _refuse_countless(reader: Reader) -> None:
    choices: list[dict[str, object]] = [{"eggs": header} for header in _unread_eggs(reader)[:6]]
    choices = choices or [{"stage_1": ...}, {"eggs": ...}]
    reader.problems.add(
        f"{reader.prefix}No egg counts were found. They go in columns stage_1, stage_2 and so "
        "on, or 'eggs' for unstaged samples.",
        one_of("To name yours", "columns", choices, "Rename yours."),
        f"The columns are {header_list(reader.table.headers)}.",
    )


def _check_left_out(reader: Reader, names: list[str]) -> None:
    """A stage that we fail to recognise would drop its eggs from the count."""
    left = {h: match for h in reader.unclaimed() if (match := _STAGE_LIKE.match(plain_words(h)))}
    left = {header: match for header, match in left.items() if reader.has_numbers(header)}
    if not left:
        return
    sums: dict[str, list[str]] = {}
    for header, match in left.items():
        name = f"stage_{parse_stage(match[2]) or 1}"
        whole = match.end() == len(plain_words(header))  # as 'Stage 1A', not 'Stage 1-2'
        sums.setdefault(name, [*reader.chosen.get(name, ())]).append(header if whole else "")
    mapping = {name: " + ".join(parts) if all(parts) else ... for name, parts in sums.items()}
    finding = f"{reader.prefix}These look like egg stages but were not read: {header_list(left)}."
    cure = give(
        "To count them, with a plus between any that are one stage",
        columns=mapping,
        otherwise="To count them, keep one column for each stage: stage_1, stage_2 and so on.",
    )
    if reader.explicit.intersection(names) or "geometry" in reader.read_as:
        reader.problems.note(finding, cure)
    else:
        reader.problems.add(finding, cure)


def _check_vague_total(reader: Reader) -> None:
    """'Total' or 'Number' may count anything."""
    for header in reader.chosen.get("eggs", ()):
        if _speaks_of_eggs(header) or format_of(reader.table):
            continue
        if others := _unread_eggs(reader):
            choices = [{"eggs": each} for each in [*others[:5], header]]
            reader.problems.add(
                f"{reader.prefix}Columns {header_list([header, *others])} could each be the eggs.",
                one_of("To say which", "columns", choices, "Call the right one 'eggs'."),
            )
        elif not re.search("count|dens|abund", header, re.IGNORECASE):
            finding = f"{reader.prefix}Column {quoted(header)} was taken for the count of eggs."
            advice = give("If it is", columns={"eggs": header}, otherwise="Check that it is.")
            reader.problems.note(finding, advice, "If not, name another.", kind=AssumptionWarning)
