"""The table of surveys behind a series: reading one, and adding an assessment to it."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from depm_geo._arguments import check_count
from depm_geo._constants import KM_PER_NM
from depm_geo._findings import arising, held, hold, to_text
from depm_geo._messages import give
from depm_geo._survey import is_simulated
from depm_geo._types import Floats
from depm_geo.adults._parameters import IN_EQUATION
from depm_geo.biomass._assessed import Assessed, model_of, shared_variance
from depm_geo.biomass._equation import adults_log_se
from depm_geo.biomass._table_years import warn_of_exact, years_from_table
from depm_geo.biomass._years import (
    DESCRIPTIONS,
    FROM_PROXY,
    POOLED,
    check_methods,
    flatten,
    is_series,
)
from depm_geo.errors import DepmError
from depm_geo.estimate import Z_95
from depm_geo.io._parsing._cells import Style
from depm_geo.io._parsing._reader import Reader, open_table
from depm_geo.io._sources._source import Source
from depm_geo.io._words._fields import Field, header_key
from depm_geo.io._words._units import Unit, Units, spelt

if TYPE_CHECKING:
    import xarray as xr

_AREA = spelt(
    ("km2, sq km, square km", Unit()),
    ("1000 km2, 000 km2", Unit(1000)),
    ("m2", Unit(1e-6)),
    ("ha", Unit(0.01)),
    ("nm2, nmi2, sq nm", Unit(KM_PER_NM**2)),
)
_TONNES = spelt(
    ("t, tonne, tonnes, mt, metric tons, toneladas", Unit()),
    ("kt, 1000 t, 000 t, 1000 tonnes, 000 tonnes, thousand t, thousand tonnes", Unit(1000)),
    ("million t, million tonnes", Unit(1e6)),
    ("kg", Unit(0.001)),
)
# Mt and mt differ a millionfold, and headers are matched without their case.
del _TONNES["mt"]
_PRODUCTION = spelt(
    ("eggs/m2/day, eggs/m2/d, eggs/day/m2, eggs m-2 day-1, eggs m-2 d-1, eggs day-1 m-2", Unit()),
    ("eggs/0.05 m2/day, eggs/0.05 m2", Unit(20)),
    ("eggs/10 m2/day", Unit(0.1)),
)
_FRACTION = spelt(("fraction, proportion, per day, 1/day, day-1", Unit()), ("%", Unit(0.01)))
_BIOMASS = "biomass, spawning biomass, spawning stock biomass, ssb, sb, biomasa, biomassa, biomasse"
_SPAWNING_AREA = (
    "spawning area, positive area, area de puesta, area de desove, area de desova, aire de ponte"
)
_PARAMETERS: dict[str, tuple[str, str, Units]] = {
    "p0": ("p0, po, egg production, daily egg production", "", _PRODUCTION),
    "p0_used": ("p0 used", "", _PRODUCTION),
    "sex_ratio": ("sex ratio", "r", _FRACTION),
    "spawning_fraction": ("spawning fraction", "s", _FRACTION),
    "relative_fecundity": ("relative fecundity", "", spelt(("eggs/g, oocytes/g", Unit()))),
}
_ERROR_WORDS = {
    "se": "se, sd, standard error",
    "cv": "cv",
    "low": "low, lower, lo, lower 95, lower ci, lcl",
    "high": "high, upper, hi, upper 95, upper ci, ucl",
}
_MOST_CV = 3.0


def _error_field(name: str, of: str, kind: str, units: Units, *, alone: bool = False) -> Field:
    """An error's header is its quantity's with a word before or after, as in 'SSB CV'."""
    pairs = [(one, word) for one in of.split(",") for word in _ERROR_WORDS[kind].split(",")]
    aliases = ",".join(f"{one} {word},{word} {one}" for one, word in pairs)
    weak = _ERROR_WORDS[kind] if alone else ""
    return Field(name, "an error", aliases, weak, _FRACTION if kind == "cv" else units)


_AREAS = f"{_SPAWNING_AREA}, area"
_OF_BIOMASS = [
    _error_field(f"biomass_{kind}{'_t' * (kind != 'cv')}", _BIOMASS, kind, _TONNES, alone=True)
    for kind in _ERROR_WORDS
]
_NUMBERS = (
    Field("surveyed_km2", "area surveyed", "surveyed area, area surveyed, survey area", "", _AREA),
    Field("spawning_area_km2", "spawning area", _SPAWNING_AREA, "area, a", _AREA),
    _error_field("spawning_area_se_km2", _AREAS, "se", _AREA),
    _error_field("spawning_area_cv", _AREAS, "cv", _AREA),
    Field("core_area_km2", "area without added stations", "core area", "", _AREA),
    *(
        field
        for name, (aliases, weak, units) in _PARAMETERS.items()
        for field in (
            Field(name, name.replace("_", " "), aliases, weak, units),
            *(
                _error_field(f"{name}_{kind}", f"{aliases},{weak or name}", kind, units)
                for kind in ("se", "cv")
            ),
        )
    ),
    Field("female_weight_g", "female weight", "female weight"),
    Field("batch_fecundity", "batch fecundity"),
    Field("biomass_t", "spawning biomass", _BIOMASS, "", _TONNES),
    *_OF_BIOMASS,
    Field(
        "biomass_log_se",
        "standard error of ln biomass",
        ",".join(f"{of} log se,log se {of},se log {of}" for of in ("", *_BIOMASS.split(","))),
    ),
    Field("adults_log_se", "error of the adults together", "adults log se"),
    Field("year_cv", "CV of one year's biomass", "year cv", "", _FRACTION),
    Field("shared_cv", "CV that the years share", "shared cv", "", _FRACTION),
    Field("p0_shared_cv", "CV of P0 that the years share", "p0 shared cv", "", _FRACTION),
)
_FIELDS = (
    Field("year", "year", "yr, survey year, año, ano, année", "model year, season", required=True),
    *_NUMBERS,
    Field("model", "model of P0", "p0 model"),
    Field("species", "species"),
    Field("stock", "name of the stock"),
    Field("findings", "findings"),
    Field("simulated", "whether simulated"),
    Field(FROM_PROXY, "whether the biomass is a proxy's"),
)
_VALUE_OF_CV = {
    "biomass_cv": ("biomass_t", "biomass_se_t"),
    "spawning_area_cv": ("spawning_area_km2", "spawning_area_se_km2"),
} | {f"{name}_cv": (name, f"{name}_se") for name in _PARAMETERS}


def read_series(
    source: Source,
    *,
    columns: Mapping[str, str | Sequence[str] | None] | None = None,
    sheet: str | int | None = None,
    where: Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    decimal: str | None = None,
    missing: Any = (),
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a table with a row for each year's survey, from a CSV file or a workbook.

    It needs a year, and a spawning area or a biomass. It may have P0, the adult parameters, the
    error of each (as a standard error or a CV), the model of P0, and a row whose year is "all"
    for values pooled over the years. Usual headers and their units are recognised.

    Parameters
    ----------
    source
        A path, an open file or a DataFrame.
    columns
        Our names with your headers, as in ``{"biomass_t": "DEPM"}``, for any not recognised.
    sheet
        The sheet of a workbook, if more than one could be meant.
    where
        The rows to keep, as in ``{"survey": "depm"}``, if the file holds several series.
    units
        The unit of a column whose header gives none, as in ``{"biomass_t": "kt"}``.
    decimal, missing, encoding
        As for `read_survey`.

    Returns
    -------
    pandas.DataFrame
        The table under our names and in our units, with your other columns kept.

    Examples
    --------
    >>> from io import StringIO
    >>> table = read_series(StringIO("Year;SSB (kt);CV\\n2021;310,5;0,2\\n2022;280;0,25"))
    >>> table["biomass_se_t"].tolist()
    [62100.0, 70000.0]

    See Also
    --------
    add_assessment : Add this year's survey.
    time_series : Turn the table into a biomass for each year.
    biomass.write_series : Write a file that this reads back.
    """
    with arising("Reading the series", read_series) as findings:
        reader = open_table(
            source,
            _FIELDS,
            columns=columns,
            sheet=sheet,
            where=where,
            encoding=encoding,
            style=Style(decimal, missing, units),
            needs=[["year"], ["spawning_area_km2", "biomass_t"]],
        )
        table = _table(reader, source.attrs if isinstance(source, pd.DataFrame) else {})
    hold(table, [*held(source), *findings] if isinstance(source, pd.DataFrame) else findings)
    return table


def _table(reader: Reader, attrs: Mapping[Any, object]) -> pd.DataFrame:
    if not reader.has("biomass_t"):
        reader.require("spawning_area_km2")
    _refuse_unnamed_errors(reader)
    ours: dict[str, Any] = {"year": _year_labels(reader)}
    for name in (field.name for field in _NUMBERS if reader.has(field.name)):
        ours[name] = reader.numbers(name)
        if name != "biomass_low_t":
            reader.refuse(ours[name] < 0, name, "negative", "Correct it, or leave it blank.")
    if (log_se := ours.pop("biomass_log_se", None)) is not None and "biomass_t" in ours:
        reader.refuse(log_se > _MOST_CV, "biomass_log_se", "too large", "Write 25% as 0.25.")
        _fill_from_log_scale(ours, log_se.clip(0, _MOST_CV))
    for name, (value, error) in _VALUE_OF_CV.items():
        if (cv := ours.pop(name, None)) is not None and value in ours:
            cure = "Write 25% as 0.25, or end the header with (%)."
            reader.refuse(cv > _MOST_CV, name, "too large for a CV", cure)
            _fill(ours, error, cv * ours[value])
    for name in (*DESCRIPTIONS, "findings"):
        if reader.has(name):
            ours[name] = reader.text(name)
        elif attrs.get(name):
            ours[name] = attrs[name]
    if attrs.get("simulated"):
        ours["simulated"] = True
    ours |= {name: reader.flags(name) for name in ("simulated", FROM_PROXY) if reader.has(name)}
    taken = {header for name in reader.read_as for header in reader.chosen.get(name, ())}
    others = reader.others(taken).drop(columns=list(ours), errors="ignore")
    return reader.finish(pd.concat([pd.DataFrame(ours), others], axis=1))


def _fill_from_log_scale(ours: dict[str, Any], log_se: Floats) -> None:
    """The biomass's error and its limits, which then cannot pass zero."""
    biomass = ours["biomass_t"]
    _fill(ours, "biomass_se_t", biomass * np.sqrt(np.expm1(log_se**2)))
    _fill(ours, "biomass_low_t", biomass * np.exp(-Z_95 * log_se))
    _fill(ours, "biomass_high_t", biomass * np.exp(Z_95 * log_se))


def _fill(ours: dict[str, Any], name: str, values: Floats) -> None:
    """Give a column these values wherever the table leaves it blank."""
    known = ours.get(name, values)
    ours[name] = np.where(np.isnan(known), values, known)


def as_table(source: Source) -> pd.DataFrame:
    """A DataFrame that is under our names as it is, and anything else through the reader."""
    if isinstance(source, pd.DataFrame):
        table = source.reset_index() if source.index.name == "year" else source
        if not any(header_key(str(c)) in ("year", header_key("model year")) for c in table):
            raise DepmError("A table of surveys needs the column 'year'. Try read_series on it.")
        ours = "year" in table and "spawning_area_km2" in table
        if ours and not any(map(_needs_converting, table.columns)):
            return table
    return read_series(source)


def _needs_converting(header: object) -> bool:
    """Whether a column holds an error as a CV or on the log scale, which only the reader takes."""
    fields = (field for field in _NUMBERS if field.name in (*_VALUE_OF_CV, "biomass_log_se"))
    key = header_key(str(header))
    return any(header == field.name or field.keys.get(key, 0) > 1 for field in fields)


def add_assessment(
    table: "Source | xr.Dataset | None",
    assessment: Assessed,
    *,
    year: int | None = None,
    replace: bool = False,
) -> pd.DataFrame:
    """Add an assessment to a published or uploaded table of surveys.

    The new row holds the survey's areas, P0, adults, biomass and interval, its species, the model
    of P0, and its findings as JSON. The other rows, the pooled one too, are left as they are.
    Models of P0 differ in their bias, so a change of model can pass for a change in the stock: that
    gets a warning.

    Parameters
    ----------
    table
        A table like `datasets.southern_stock`, a file that `read_series` reads, or a series. None
        starts a new table.
    assessment
        From `assess`, or from `assess_area`: `time_series` then finds that year a biomass.
    year
        The survey's year. By default, that of its tows' times.
    replace
        Whether to replace a year that the table already has.

    Returns
    -------
    pandas.DataFrame
        A new table, in order of year.

    Examples
    --------
    >>> import depm_geo as dg
    >>> result = dg.assess(dg.datasets.example_survey(), adults="southern_sardine", resamples=200)
    >>> table = dg.biomass.add_assessment(dg.datasets.southern_stock(), result, year=2025)
    >>> dg.time_series(table, p0="annual")["year"].values[-2:].tolist()
    [2023, 2025]

    See Also
    --------
    time_series : Turn the table into a biomass for each year.
    biomass.write_series : Save the table.
    """
    if not isinstance(assessment, Assessed):
        raise DepmError("add_assessment takes the table first, and then what assess returns.")
    label = str(_year_of(assessment) if year is None else check_count("year", year, most=9999))
    row = _as_row(assessment) | {"year": label}
    if table is None:
        return pd.DataFrame([row], columns=["year", *list(row)[:-1]])
    with arising("Reading the series", add_assessment):
        old = read_series(flatten(table) if is_series(table) else cast(Source, table))
    if (again := old["year"] == label).any() and not replace:
        raise DepmError(
            f"The series already has {label}. Give the survey another year.",
            give("To replace that one", replace=True),
        )
    old = old[~again]
    warn_of_exact(old)
    for name in ("p0", *IN_EQUATION):
        # With no column of errors a value is exact, but with a blank its error is unknown.
        if f"{name}_se" not in old and (name in old or name == "relative_fecundity"):
            old = old.assign(**{f"{name}_se": 0.0})
    blank = {"model": "", "species": "", "findings": "", "simulated": is_simulated(old)}
    if FROM_PROXY in old:
        row[FROM_PROXY] = False
    records = [blank | record for record in old.to_dict("records")]
    joined = pd.DataFrame(
        sorted([*records, row], key=lambda r: -1 if r["year"] == POOLED else int(r["year"])),
        columns=list(dict.fromkeys([*old.columns, *row])),
    )
    joined.attrs = {"sources": old.attrs.get("sources", [])}
    hold(joined, held(old))
    check_methods(years_from_table(joined).by_year)
    return joined


def _as_row(result: Assessed) -> dict[str, Any]:
    row = {
        "surveyed_km2": result.surveyed_area_km2,
        "spawning_area_km2": result.spawning_area_km2.value,
        "spawning_area_se_km2": result.spawning_area_km2.se,
        "p0": result.p0.value,
        "p0_se": result.p0.se,
    }
    if shared := shared_variance(result):
        row["p0_shared_cv"] = math.sqrt(math.expm1(shared))
    for name in IN_EQUATION if result.adults else ():
        estimate = getattr(result.adults, name)
        row |= {name: estimate.value, f"{name}_se": estimate.se}
    if result.adults and (log_se := adults_log_se(result.adults)) > 0:
        row["adults_log_se"] = log_se
    biomass = result.biomass_t
    return row | {
        "biomass_t": biomass.value,
        "biomass_se_t": biomass.se,
        "biomass_low_t": biomass.low,
        "biomass_high_t": biomass.high,
        "n_stations": len(result.cells),
        "model": model_of(result),
        "species": result.settings.species.name,
        "simulated": result.simulated,
        "findings": to_text(result.findings),
    }


def _year_of(result: Assessed) -> int:
    times = result.survey["time"].dropna() if "time" in result.survey else ()
    years = sorted({time.year for time in times if hasattr(time, "year")})
    if len(years) != 1:
        why = f"run from {years[0]} to {years[-1]}" if years else "have no dates"
        raise DepmError(f"The tows {why}, so say which year the survey belongs to.")
    return years[0]


def _year_labels(reader: Reader) -> list[str]:
    labels = [text.casefold().removesuffix(".0") for text in reader.text("year")]
    pooled = r"all([ -]years)?|pooled|overall"
    labels = [POOLED if re.fullmatch(pooled, label) else label for label in labels]
    if reader.headers("year"):
        bad = np.array([not re.fullmatch(rf"[0-9]{{1,4}}|{POOLED}", label) for label in labels])
        cure = f"Write a whole year such as 2023, or {POOLED!r} for values pooled over the years."
        reader.refuse(bad, "year", "not a year", cure)
        again = pd.Series(labels).duplicated(keep=False).to_numpy()
        reader.refuse(again & ~bad, "year", "the same year twice", "Keep one row for each year.")
    return labels


def _refuse_unnamed_errors(reader: Reader) -> None:
    """A column headed only 'SE' or 'CV' is the biomass's, unless it could be another's."""
    for field in _OF_BIOMASS:
        for header in reader.chosen.get(field.name, ()):
            bare = field.keys.get(header_key(re.sub(r"[(\[].*", "", header))) == 1
            unclear = reader.has("p0") or not reader.has("biomass_t")
            if bare and unclear and field.name not in reader.explicit:
                reader.problems.add(
                    f"Column {header!r} does not say what it is the error of. Head it as in "
                    f"'P0 {header}' or 'Biomass {header}'."
                )
