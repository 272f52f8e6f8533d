"""What the columns of a survey mean. Every step reads a survey through these functions."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from depm_geo._arguments import parse_stages
from depm_geo._columns import as_floats, name_some, refuse, require_names
from depm_geo._messages import Message, give, named
from depm_geo.errors import DepmError

LONLAT = "EPSG:4326"
SIMULATED_LABEL = "Simulated data"
# In a table that pools surveys, this column tells them apart.
WHICH_SURVEY = "_survey"

_STAGE = re.compile(r"stage_([1-9]\d*)")


def counted(n: int, noun: str) -> str:
    """'1 tow', '2 tows'."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def titled(title: str, simulated: bool) -> str:
    """A result's title, which says so if its data are simulated."""
    return f"{title} ({SIMULATED_LABEL.lower()})" if simulated else title


def require_columns(
    table: pd.DataFrame, names: Iterable[str], purpose: str, reader: str = "read_survey"
) -> None:
    """Refuse a table that lacks a column which `purpose` needs."""

    def cure(name: str) -> Message:
        return give("If it has another name", columns={name: ...}, to=reader)

    require_names(table, names, purpose, cure)


def station_names(survey: pd.DataFrame) -> NDArray[np.object_]:
    """The stations' names as text, made from the row number where the table has none."""
    if "station" not in survey.columns:
        return np.array([str(row + 1) for row in range(len(survey))], dtype=object)
    names = survey["station"].astype(str)
    if not names.is_unique:
        raise DepmError(
            f"Station names must be unique, but these repeat: "
            f"{name_some(names[names.duplicated()].unique())}. Give each tow its own name."
        )
    return names.to_numpy(dtype=object, copy=True)


def positions(survey: gpd.GeoDataFrame) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The longitude and latitude of each tow."""
    if not isinstance(survey, gpd.GeoDataFrame):
        raise DepmError(
            f"A survey is a GeoDataFrame, not a {type(survey).__name__}. "
            "Pass your file or table through read_survey first."
        )
    array = survey.geometry.array
    if array.crs is None:
        raise DepmError("The survey has no CRS. Set it, as in survey.set_crs(4326).")
    points = np.array(array if array.crs.srs == LONLAT else array.to_crs(LONLAT))
    points[shapely.is_empty(points)] = None
    lon, lat = shapely.get_x(points), shapely.get_y(points)
    if (bad := ~((np.abs(lon) <= 360) & (np.abs(lat) <= 90))).any():
        raise DepmError(
            f"No valid position for station {name_some(station_names(survey)[bad])}. Each needs a "
            "point with a latitude from −90 to 90: are latitude and longitude swapped?"
        )
    return lon, lat


def positions_if_any(table: pd.DataFrame) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """From the points, or from a plain table's `lon` and `lat`. NaN where they are not known."""
    with suppress(DepmError, AttributeError):  # the second, if the points were dropped
        return positions(table)

    def degrees(name: str, most: float) -> NDArray[np.float64]:
        values = as_floats(table[name])[0] if name in table.columns else np.full(len(table), np.nan)
        return np.where(np.abs(values) <= most, values, np.nan)

    return degrees("lon", 360), degrees("lat", 90)


def stage_columns(survey: pd.DataFrame) -> dict[int, str]:
    """The survey's `stage_n` columns by stage number, in order."""
    matches = (_STAGE.fullmatch(str(name)) for name in survey.columns)
    return dict(sorted((int(match[1]), match[0]) for match in matches if match))


def count_columns(survey: pd.DataFrame, stages: Sequence[int] | str | None = None) -> list[str]:
    """The columns that hold egg counts: the chosen stages, else all stages, else `eggs`."""
    if isinstance(stages, str):
        stages = parse_stages(stages)
    if stages is not None:
        names = [f"stage_{stage}" for stage in dict.fromkeys(stages)]
        if not names:
            raise DepmError(
                named("stages"), "is empty. Name at least one stage, or leave it out for all."
            )
        require_columns(survey, names, f"Using stages {list(stages)}")
        return names
    if staged := stage_columns(survey):
        return list(staged.values())
    if "eggs" in survey.columns:
        return ["eggs"]
    raise DepmError(
        "The survey has no egg counts. It needs columns stage_1, stage_2 and so on, or 'eggs' "
        "for unstaged samples.",
        give("If yours has another name", columns={"eggs": ...}, to="read_survey"),
    )


def numbers(survey: pd.DataFrame, column: str) -> NDArray[np.float64]:
    """A column as floats, NaN where blank. Surveys are edited after reading, so check again."""
    values, bad = as_floats(survey[column])
    _refuse(survey, bad, column, "is not a finite number")
    return values


def egg_counts(survey: pd.DataFrame, columns: Sequence[str]) -> NDArray[np.float64]:
    """Counts as a tows × columns array, NaN where blank."""
    survey = _plain(survey)
    counts = np.column_stack([numbers(survey, column) for column in columns])
    for column, values in zip(columns, counts.T, strict=True):
        _refuse(survey, values < 0, column, "has a negative count")
    return counts


def total_eggs(
    survey: pd.DataFrame, stages: Sequence[int] | str | None = None
) -> NDArray[np.float64]:
    """Eggs in each tow. NaN where blanks leave it unknown whether the tow held any.

    A stage that is blank in every tow was never counted, and says nothing about any one tow.
    """
    counts = egg_counts(survey, count_columns(survey, stages))
    blank = np.isnan(counts)
    total = np.nansum(counts, axis=1)
    unknown = blank[:, ~blank.all(axis=0)].any(axis=1) | blank.all(axis=1)
    if stages is None and "eggs" in survey.columns and stage_columns(survey):
        # Eggs that were counted but not staged still show that the tow was not empty.
        unstaged = egg_counts(survey, ["eggs"])[:, 0]
        total, unknown = np.fmax(total, unstaged), unknown & np.isnan(unstaged)
    return np.where(unknown & (total == 0), np.nan, total)


def density_factor(survey: pd.DataFrame) -> NDArray[np.float64]:
    """Eggs/m² for each unit counted: tow depth over volume. NaN where either is blank.

    The optional column `count_unit` marks counts that are densities already: 'eggs/m2' or
    'eggs/m3', against the usual 'eggs'.
    """
    survey = _plain(survey)
    unit = np.full(len(survey), "eggs", dtype=object)
    if "count_unit" in survey.columns:
        unit = survey["count_unit"].fillna("eggs").to_numpy(dtype=object)
        known = np.isin(unit, ["eggs", "eggs/m2", "eggs/m3"])
        _refuse(survey, ~known, "count_unit", "is not 'eggs', 'eggs/m2' or 'eggs/m3'")
    factor = np.ones(len(survey))
    for column, needed, power in (
        ("depth_m", unit != "eggs/m2", 1),
        ("volume_m3", unit == "eggs", -1),
    ):
        if needed.any():
            require_columns(survey, [column], "Egg density")
            values = np.where(needed, numbers(survey, column), 1.0)
            _refuse(survey, values <= 0, column, "is zero or negative")
            factor = factor * values if power > 0 else factor / values
    return factor


def is_underway(table: pd.DataFrame) -> NDArray[np.bool_]:
    """Which rows come from the underway sampler, a pump that gives no eggs per m²."""
    if "sampler" not in table.columns:
        return np.zeros(len(table), dtype=bool)
    return table["sampler"].isin(["underway"]).to_numpy()


def eggs_per_m3(survey: pd.DataFrame, eggs: NDArray[np.float64]) -> NDArray[np.float64]:
    """From each row's `eggs`. NaN where there is no volume, so that they show presence alone."""
    rows = survey.reindex(columns=["count_unit", "volume_m3"])
    unit = rows["count_unit"].astype(object).fillna("eggs").to_numpy()
    volume = numbers(survey, "volume_m3") if "volume_m3" in survey.columns else np.nan
    volume = np.select([unit == "eggs", unit == "eggs/m3"], [volume, 1.0], np.nan)
    _refuse(survey, (volume <= 0) & (eggs > 0), "volume_m3", "is zero or negative")
    return eggs / np.where(volume > 0, volume, np.nan)


def is_simulated(table: pd.DataFrame) -> bool:
    """Whether any row is simulated. A column marks this, so that it survives saving."""
    return "simulated" in table.columns and bool(table["simulated"].isin([True]).any())


def _plain(survey: pd.DataFrame) -> pd.DataFrame:
    """A view without geometry or attrs, which make reading a column several times slower."""
    if type(survey) is pd.DataFrame and not survey.attrs:
        return survey
    return pd.DataFrame(survey, copy=False)


def _refuse(survey: pd.DataFrame, bad: NDArray[np.bool_], column: str, problem: str) -> None:
    if bad.any():
        rows = pd.Series(index=pd.Index(station_names(survey), name="station"), name=column)
        refuse(rows, bad, problem, "Correct it, or leave it blank if it is not known.")
