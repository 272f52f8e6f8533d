"""A species in a spreadsheet."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from depm_geo._arguments import parse_stages
from depm_geo._files import PathLike, spreadsheet_safe, whole_file
from depm_geo.errors import DepmError
from depm_geo.estimate import Estimate
from depm_geo.io._parsing._reader import Reader
from depm_geo.io._tows._tow_fields import ROMAN
from depm_geo.io._words._fields import Field, header_list, plain_words, stated_unit
from depm_geo.io._words._units import TEMPERATURE_C, Unit, spelt
from depm_geo.species._age_curves import out_of_order

HOURS = spelt(
    ("h, hr, hrs, hour, hours, hpf, horas, heures", Unit()),
    ("d, day, days, dpf, días, dias, jours", Unit(24)),
    ("min, minutes", Unit(1 / 60)),
)
TEMPERATURE = Field(
    "temperature_c",
    "water temperature",
    "temperature, temp, water temperature, incubation temperature, temperatura, temperatur",
    "t",
    TEMPERATURE_C,
    hint="temp",
)
_FASTEST_HATCHING_H = 10


def _stage(numeral: str, n: int, end: bool) -> Field:
    forms = "stage @, stg @, estadio @, estágio @, stade @, age stage @, stage @ age"
    if end:
        forms = "stage @ end, stage @ ends, end stage @, end of stage @"
    aliases = ",".join(forms.replace("@", str(name)) for name in (n, f"{n:02}", numeral))
    label = f"{'end' if end else 'mean age'} of stage {n}"
    name = f"stage_{n}_end" if end else f"stage_{n}"
    return Field(name, label, aliases, "" if end else numeral, HOURS)


_AGES = (
    *(_stage(numeral, n, end) for end in (False, True) for numeral, n in ROMAN.items()),
    Field(
        "hatching",
        "age at hatching",
        "hatch, hatching time, hatching age, hatch time, age at hatching, time to hatching, "
        "time to hatch, incubation time, eclosión, eclosão, éclosion",
        units=HOURS,
        hint="hatch",
    ),
)
NEEDS = (("temperature_c", "from_c"), ("hatching", "stage_1_end"))
FIELDS = (
    TEMPERATURE,
    Field("from_c", "start of the bin", "from, temperature from, min temp", units=TEMPERATURE_C),
    Field("to_c", "end of the bin", "to, temperature to, max temp", units=TEMPERATURE_C),
    *_AGES,
    Field("name", "name of the species", "species, species name, especie, espèce"),
    Field("p0_stages", "stages that count for P0", "stages for p0"),
    Field("spawning_hour", "hour of peak spawning", "spawning time, peak spawning"),
    Field("z_prior", "prior of egg mortality"),
    Field("z_prior_se", "its standard error"),
    Field("source", "where the ages come from", "reference, citation, credited to"),
)


def read_ages(reader: Reader) -> tuple[pd.DataFrame, dict[str, Any], dict[str, Any]]:
    """The table that `from_table` takes, its other arguments, and the species' other fields."""
    keys = ["from_c", "to_c"] if reader.has("from_c") else ["temperature_c"]
    for name in (*keys, *(() if reader.has("stage_1_end") else ["hatching"])):
        # The cure is a header, since the page and the command have no way to name a column.
        if not reader.has(name):
            reader.problems.add(
                f"No column was found for {name} ({reader.fields[name].label}). Add one with that "
                f"header, or rename yours. The columns are {header_list(reader.table.headers)}."
            )
    refuse_odd_stages(reader, "'Stage 1' for its mean age, or 'Stage 1 end' for when it ends")
    name, credit = _once(reader, "name"), _once(reader, "source", joined=True)
    reader.problems.raise_any()
    ages = [each.name for each in _AGES if reader.has(each.name)]
    table = pd.DataFrame({name: reader.numbers(name) for name in (*keys, *ages)})
    told: dict[str, Any] = {
        "p0_stages": _p0_stages(reader),
        "spawning_hour": _spawning_hour(reader),
    }
    prior = _z_prior(reader)
    reader.problems.raise_any()
    _check_cells(reader, table, keys, ages)
    sources = tuple(reader.finish(table).attrs["sources"])
    file = sources[0]["name"] if sources else "a table"
    told |= {"name": name or Path(file).stem, "source": credit or f"Read from {file}."}
    return table, told, {"z_prior": prior, "sources": sources}


def write_ages(
    path: PathLike, ages: Mapping[str, Any], fields: Mapping[str, Any], *, overwrite: bool
) -> None:
    """Write the table of ages, with the species' other fields in its first row."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".csv", ".xlsx"):
        raise DepmError(f"A species is written as a spreadsheet: end {path} in .xlsx or .csv.")
    told = {name: fields[name] for name in ("name", "spawning_hour", "source")}
    # In words, which a spreadsheet takes for neither a date nor a decimal.
    told["p0_stages"] = " and ".join(map(str, fields["p0_stages"]))
    if prior := fields["z_prior"]:
        told |= {"z_prior": prior.value, "z_prior_se": prior.se}
    table = pd.DataFrame(ages).rename(columns=lambda c: c if c.endswith("_c") else f"{c} (h)")
    table = table.join(pd.DataFrame([told]))
    with whole_file(path, overwrite=overwrite) as scratch:
        if suffix == ".csv":
            spreadsheet_safe(table).to_csv(scratch, index=False, encoding="utf-8-sig")
            return
        options = {"options": {"strings_to_formulas": False, "strings_to_urls": False}}
        with pd.ExcelWriter(scratch, engine="xlsxwriter", engine_kwargs=options) as book:
            table.to_excel(book, sheet_name="Ages", index=False)
            book.sheets["Ages"].set_column(0, table.shape[1], 15)


def refuse_odd_stages(reader: Reader, example: str) -> None:
    """A column such as 'Stage 1B' must not be passed over."""
    if odd := [h for h in reader.unclaimed() if re.search(r"\bstages?(\b|\d)", plain_words(h))]:
        reader.problems.add(
            f"It is not clear what {header_list(odd)} holds. Give each stage one column, numbered "
            f"from 1 and headed as in {example}."
        )


def check_sea_temperature(reader: Reader, name: str, celsius: pd.Series) -> None:
    """Refuse a temperature in which no egg lives."""
    absurd = ((celsius < -2) | (celsius > 40)).to_numpy()
    reader.refuse(absurd, name, "no sea temperature in °C", "Correct it.")


def _check_cells(reader: Reader, table: pd.DataFrame, keys: list[str], ages: list[str]) -> None:
    for name in table:
        if name in keys or table[name].notna().any():
            cure = "Fill it in." if name in keys else "Fill it in, or leave the whole column blank."
            reader.refuse(table[name].isna().to_numpy(), name, "blank", cure)
    for name in keys:
        check_sea_temperature(reader, name, table[name])
    again = table[keys[0]].duplicated(keep=False) & table[keys[0]].notna()
    reader.refuse(again.to_numpy(), keys[0], "the same temperature twice", "Keep one row for each.")
    given = [name for name in ages if table[name].notna().any() and reader.chosen.get(name)]
    _check_units(reader, table, given)
    if len(given) > 1 and given[-2].endswith("_end") and table[given[-2]].equals(table[given[-1]]):
        given.pop()  # hatching is the end of the last stage
    if reader.has("stage_1") and reader.has("stage_1_end"):
        return  # refused whole, by from_table
    for name, bad in zip(given, out_of_order(table[given].to_numpy()).T, strict=True):
        cure = "Ages count from spawning, so they rise from stage to stage up to hatching."
        reader.refuse(bad, name, "not above zero and the ages before it", cure)


def _check_units(reader: Reader, table: pd.DataFrame, names: list[str]) -> None:
    """Days taken for hours would make egg production 24 times too high."""
    headers = {name: reader.chosen[name][0] for name in names}
    bare = [
        name
        for name, header in headers.items()
        if not (stated_unit(header, HOURS) or reader.table.units.get(header))
        and not reader.style.says(name)
    ]
    others = any(reader.unit(name, header) != Unit() for name, header in headers.items())
    if bare and (others or table[names].max(axis=None) < _FASTEST_HATCHING_H):
        reader.problems.add(
            f"The ages in {header_list(headers[name] for name in bare)} have no unit, and may not "
            "be hours. End each header with (h) or (days)."
        )


def _once(reader: Reader, name: str, *, joined: bool = False) -> str:
    """The text of a column that describes the whole species."""
    texts = reader.text(name)
    found = list(dict.fromkeys(filter(None, texts)))
    if len(found) > 1 and not joined:
        bad = (texts != "") & (texts != found[0])
        cure = "A file holds one species. Keep only its rows, and fill this column in once."
        reader.refuse(bad, name, f"not {found[0]!r}, as above", cure)
    return re.sub(r"^'(?=\s*[=+@-])", "", "; ".join(found if joined else found[:1]))


def _number_once(reader: Reader, name: str) -> float | None:
    if not _once(reader, name):
        return None
    values = reader.numbers(name)
    return next(iter(values[np.isfinite(values)].tolist()), None)


def _p0_stages(reader: Reader) -> tuple[int, ...] | None:
    text = _once(reader, "p0_stages")
    try:
        return parse_stages(text.lower().replace("and", " "))
    except DepmError:
        bad = reader.text("p0_stages") == text
        reader.refuse(bad, "p0_stages", "not a list of stages", "Write it as in '2 to 9'.")
        return None


def _spawning_hour(reader: Reader) -> float | None:
    if clock := re.fullmatch(r"(\d\d?):([0-5]\d)(:00)?", _once(reader, "spawning_hour")):
        return int(clock[1]) + int(clock[2]) / 60
    return _number_once(reader, "spawning_hour")


def _z_prior(reader: Reader) -> Estimate | None:
    value, se = _number_once(reader, "z_prior"), _number_once(reader, "z_prior_se")
    if value is not None and se is not None and se >= 0:
        return Estimate(value, se)
    if value is not None or se is not None:
        reader.problems.add("Give both z_prior and a z_prior_se of zero or more, or neither.")
    return None
