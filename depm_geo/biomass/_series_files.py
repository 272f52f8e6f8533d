"""Writing a series: as a table that reads back, and as index rows for Stock Synthesis."""

import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from depm_geo._arguments import check_count, check_number
from depm_geo._files import PathLike, spreadsheet_safe, whole_file
from depm_geo._findings import held, is_out_of_date, to_text
from depm_geo._survey import SIMULATED_LABEL, name_some
from depm_geo.biomass._provenance import provenance_of
from depm_geo.biomass._series_table import read_series
from depm_geo.biomass._years import (
    DRAWN,
    FROM_PROXY,
    check_series,
    flatten,
    row_findings,
    year_biomass,
)
from depm_geo.errors import DepmError, IntervalWarning, MissingDataWarning, warn
from depm_geo.estimate import interval_log_sd, log_sd

if TYPE_CHECKING:
    import xarray as xr

_WORTH_SAYING = 0.01  # an SD of the log


def write_series(
    series: "xr.Dataset | pd.DataFrame", path: PathLike, *, overwrite: bool = False
) -> Path:
    """Write a CSV file that `read_series` and `time_series` read back.

    Parameters
    ----------
    series
        A table of surveys, as from `add_assessment`, which is kept whole. Or a Dataset from
        `time_series`, which is written with the parameters that it used.
    path
        The file, ending in .csv.
    overwrite
        Whether to replace a file that exists.
    """
    if Path(path).suffix.lower() != ".csv":
        raise DepmError(f"A series is written as CSV, so {Path(path).name} must end in .csv.")
    return _write(path, series_csv(series), "utf-8-sig", overwrite)


def series_csv(series: "xr.Dataset | pd.DataFrame") -> str:
    """The text that `write_series` writes."""
    table = read_series(series) if isinstance(series, pd.DataFrame) else flatten(series)
    if found := held(table):  # a file has no other place for them than its rows
        cells = table.get("findings", [""] * len(table))
        table["findings"] = [to_text([*found, *row_findings("", cell)]) for cell in cells]
    return spreadsheet_safe(table).to_csv(index=False, lineterminator="\n")


def write_stock_synthesis(
    series: "xr.Dataset",
    path: PathLike,
    *,
    fleet: int,
    month: float,
    year_offset: int = 0,
    overwrite: bool = False,
) -> Path:
    """Write a series as rows for the index section of a Stock Synthesis 3.30 data file.

    Each row holds the year, month, fleet, biomass in tonnes, and the standard error of its
    logarithm, √ln(1 + CV²). Paste the rows above the line that starts with -9999. A row cannot
    show an error that the years share, so the file's comments and a warning give its size.

    Parameters
    ----------
    series
        From `time_series`, best with ``p0="annual"``: the model takes each year's error as its
        own. Years with no biomass or no error are left out, with a warning.
    path
        The text file to write.
    fleet
        The survey's number among the model's fleets.
    month
        The month of the survey, counted from 1 at the start of the model's year.
    year_offset
        Added to each year. For a model whose year starts in July, a survey in March has
        ``year_offset=-1, month=9``.
    overwrite
        Whether to replace a file that exists.
    """
    text = stock_synthesis_rows(series, fleet=fleet, month=month, year_offset=year_offset)
    return _write(path, text, "ascii", overwrite)


def stock_synthesis_rows(
    series: "xr.Dataset", *, fleet: int, month: float, year_offset: int = 0
) -> str:
    """The text that `write_stock_synthesis` writes."""
    table = check_series(series).to_dataframe()[["biomass_t", "biomass_se_t"]]
    check_count("The fleet", fleet, least=1)
    check_count("The offset of the year", year_offset, least=-9999)
    if not 1 <= check_number("The month", month) < 13:
        raise DepmError(f"The month must be from 1 to under 13, not {month:g}.")
    usable = (table["biomass_t"] > 0) & (table["biomass_se_t"] > 0)
    if not usable.any():
        raise DepmError(
            "Stock Synthesis needs an error for each survey, and this series has none. Add "
            "standard errors to its table."
        )
    if not usable.all():
        warn(
            MissingDataWarning(
                f"The index leaves out {name_some(table.index[~usable])}.",
                "A lognormal index needs a biomass above zero, and its error.",
            )
        )
    notes = ["Spawning biomass of both sexes, in tonnes, by the daily egg production method"]
    if series.attrs.get("simulated"):
        notes.append(SIMULATED_LABEL)
    if is_out_of_date(provenance_of(series).findings):
        notes.append("OUT OF DATE: a survey has changed since its biomass was worked out")
    for finding, advice in _left_out(series.isel(year=usable.to_numpy())):
        warn(IntervalWarning(finding, advice))
        notes += textwrap.wrap(f"{finding} {advice}", 98)
    lines = [f"# {note}" for note in notes]
    lines += ["# stderr is that of ln(obs): use errtype 0", "#_year month fleet obs stderr"]
    for year in table.index[usable]:
        biomass = year_biomass(series, year)
        # With few hauls the interval is wider than the CV, and the row must be as wide.
        few = "adults_log_se" in series and series["adults_log_se"].sel(year=year) > 0
        log_se = interval_log_sd(biomass) if few else log_sd(biomass.cv)
        lines.append(f"{year + year_offset} {month:g} {fleet} {biomass.value:.7g} {log_se:.4g}")
    return "\n".join(lines) + "\n"


def _left_out(series: "xr.Dataset") -> Iterator[tuple[str, str]]:
    """What rows with independent errors cannot say, and what to do about it."""
    if series.attrs.get("p0") in ("pooled", "given", *DRAWN):
        yield (
            "These years share their egg production, so their errors are not independent.",
            "Stock Synthesis will trust them too far. Use each year's own egg production.",
        )
    if FROM_PROXY in series and (marked := series[FROM_PROXY].to_numpy()).any():
        yield (
            f"The biomass of {name_some(series['year'].to_numpy()[marked])} is by a proxy.",
            "Do not give it to the assessment that the proxy was fitted to.",
        )
    if "year_cv" not in series:
        return
    if (sd := np.sqrt(np.log1p(series["shared_cv"].to_numpy() ** 2).mean())) >= _WORTH_SAYING:
        yield (
            f"Each stderr includes about {sd:.2g} that is the same error in every year, from one "
            "egg mortality, one set of adults or one P0. Stock Synthesis takes the rows as "
            "independent, so it will be too sure of the size of the stock.",
            f"Do not fix this survey's catchability: estimate ln Q, with a prior SD of {sd:.2g} or "
            "more.",
        )
    spreads = [year_biomass(series, year)._year_sd for year in series["year"].to_numpy()]
    if (sd := np.sqrt(np.square(spreads).mean())) >= _WORTH_SAYING:
        yield (
            f"Each stderr leaves out about {sd:.2g} for the spread of years about pooled values.",
            "Use each year's own values, or let the model estimate an extra SD for this survey.",
        )


def _write(path: PathLike, text: str, encoding: str, overwrite: bool) -> Path:
    with whole_file(path, overwrite=overwrite) as scratch:
        scratch.write_text(text, encoding=encoding)
    return Path(path).expanduser()
