"""Eggs that were counted but not staged. They show that a tow was not empty."""

import re

import numpy as np
import pandas as pd

from depm_geo._constants import GRAVE_CHANGE
from depm_geo._messages import Message, give
from depm_geo._types import Flags, Floats
from depm_geo.io._parsing._reader import Reader
from depm_geo.io._tows._tow_fields import EGG_WORDS
from depm_geo.io._words._fields import header_list, plain_words, stated_unit
from depm_geo.io._words._units import COUNTS, Unit, unit_key

_TOTAL = re.compile(
    rf"(({EGG_WORDS}|n|no|grand) )?(tot|total|totale?s|totais|totaux|sum|suma|soma|somme|count)"
    rf"( (de |d )?({EGG_WORDS}|count|n|no|number))?"
)


def claim_total(reader: Reader, stages: list[str]) -> bool:
    """Whether a plain 'Total' holds the stages and more, and so is read as all the eggs."""
    headers = reader.chosen_for(*stages)
    free = (*reader.chosen.get("eggs", ()), *reader.rivals.get("eggs", ()), *reader.unclaimed())
    totals = [h for h in free if _TOTAL.fullmatch(plain_words(h.replace(_unit_text(h), "")))]
    if not headers or not totals:
        return False
    staged = np.nansum([reader.plain_numbers(header) for header in headers], axis=0)
    for header in totals:
        total = reader.plain_numbers(header)
        alike = _unit(header) == _unit(headers[0])
        more = (total - staged > _slack(staged)) if alike else (total > 0) & (staged == 0)
        if not more.any():
            continue
        # Stages that the user chose may be a few of many, or one species of several.
        if (
            alike
            and reader.explicit.isdisjoint(stages)
            and not any(staged - total > _slack(staged))
        ):
            reader.choose("eggs", header)
            return True
        what = "more than the sum of the stages, but not read"
        lead = "If it is all this species' eggs, which count for area"
        use = give(lead, columns={"eggs": header}, otherwise=f"{lead}, call it 'eggs'.")
        reader.note(more, header, what, use, give("If not", columns={"eggs": None}))
    return False


def claim_unstaged(reader: Reader, names: list[str]) -> bool:
    """Whether columns of unstaged eggs are read. Any that hold eggs and are not get a warning."""
    by_row = names == ["eggs"] and reader.has("stage")
    if "unstaged" in reader.explicit:
        if by_row and reader.has("unstaged"):
            reader.problems.add(
                f"{reader.prefix}Where each stage has a row, unstaged eggs need a row too, and not "
                "a column. Add those rows.",
                give("To leave the column unread", columns={"unstaged": None}),
            )
        return reader.has("unstaged") and not by_row
    named = reader.chosen.get("unstaged") or reader.rivals.get("unstaged", ())
    reader.choose("unstaged")
    near = dict.fromkeys([*named, *reader.suggestions("unstaged")])
    held = [header for header in near if (reader.plain_numbers(header) > 0).any()]
    # With no stages, the count of eggs may include them already.
    if names != ["eggs"]:
        reader.choose("unstaged", *(header for header in held if header in named))
    if left := [header for header in held if header not in reader.chosen.get("unstaged", ())]:
        finding = f"These may be eggs with no stage, but were not read: {header_list(left)}."
        lead = "To add them to the eggs"
        add = f"{lead}, give them rows."
        if not by_row:
            in_file = f"{lead}, include them in a column 'eggs' of all the eggs."
            add = give(lead, columns={"unstaged": " + ".join(held)}, otherwise=in_file)
        leave = give("To leave them", columns={"unstaged": None})
        reader.problems.note(reader.prefix + finding, add, leave)
    return reader.has("unstaged")


def add_unstaged(reader: Reader, tows: np.ndarray, counts: pd.DataFrame) -> pd.DataFrame:
    """The counts with their column `unstaged` taken into `eggs`, which holds all the eggs."""
    extra, counts = counts["unstaged"].fillna(0), counts.drop(columns="unstaged")
    stages = counts.drop(columns="eggs", errors="ignore")
    parts = stages if stages.shape[1] else counts
    total = (parts.sum(axis=1) + extra).where((extra > 0) | parts.notna().all(axis=1))
    if stages.shape[1] and extra.any():
        doubt = _unread("If they are not this species' eggs", "unstaged")
        rows = (extra > 0).to_numpy()[tows]
        note_unstaged(reader, rows, "unstaged", extra.sum() / total.sum(), doubt)
    return counts.assign(eggs=np.fmax(total, counts.get("eggs", np.nan)))


def compare_total(reader: Reader, tows: np.ndarray, counts: pd.DataFrame) -> None:
    """A total that the stages do not explain may hold unstaged eggs, dead ones or others'."""
    if "eggs" not in counts or counts.columns.isin(["eggs", "unstaged"]).all():
        return
    if "sampler" in reader.chosen:  # a pump's eggs need no stages
        pumped = tows[[text.lower() == "underway" for text in reader.text("sampler")]]
        counts = counts.mul(~np.isin(np.arange(len(counts)), pumped), axis=0)
    parts = counts.drop(columns="eggs")
    staged = parts.sum(axis=1).to_numpy()
    excess = counts["eggs"].to_numpy() - staged
    more = excess > _slack(staged)
    less = -excess > _slack(staged) + np.nan_to_num(counts.get("unstaged", 0))
    doubt = _unread("If it is not this species' live eggs", "eggs")
    if more.any():
        share = excess[more].sum() / counts["eggs"].sum()
        lead = "not the sum of the stages, so the rest were taken as "
        note_unstaged(reader, more[tows], "eggs", share, doubt, lead)
    reader.note(less[tows], "eggs", "not the sum of the stages, but less", "Correct it.", doubt)


def note_unstaged(
    reader: Reader, rows: Flags, name: str, share: float, doubt: str = "", lead: str = ""
) -> None:
    """Say what share of the eggs has no stage, and what becomes of them."""
    what = f"eggs with no stage ({share:.1%} of all), which count for area but not in any stage"
    advice = (
        "Egg production from stages leaves them out, so it and the biomass may be too low by about "
        "that share. Stage them if you can."
    )
    reader.note(rows, name, lead + what, advice, doubt, grave=bool(share >= GRAVE_CHANGE))


def _unread(lead: str, name: str) -> Message:
    return give(lead, columns={name: None}, otherwise=f"{lead}, delete that column.")


def _slack(staged: Floats) -> Floats:
    """What rounding may put between a total and its parts."""
    return np.where(staged > 0, 0.5 + 0.01 * staged, 0)


def _unit_text(header: str) -> str:
    text = stated_unit(header, COUNTS)
    return text if unit_key(text) in COUNTS else ""


def _unit(header: str) -> Unit:
    return COUNTS.get(unit_key(_unit_text(header)), Unit())
