"""The position of each row: from geometry, decimal degrees, or degrees and minutes."""

import re
from typing import Literal

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from depm_geo._messages import Message, as_in, give, named
from depm_geo._survey import LONLAT
from depm_geo._types import Flags, Floats
from depm_geo.errors import DepmError
from depm_geo.io._parsing._angles import parse_angle, parse_side
from depm_geo.io._parsing._position_fields import SIDES, WORDS, claim_neighbours, spread_parts
from depm_geo.io._parsing._reader import Reader
from depm_geo.io._sources._gis import as_crs, to_lonlat
from depm_geo.io._words._problems import Problems, one_of
from depm_geo.io._words._values import cell_text, is_missing_code, parse_number

Hemisphere = Literal["N", "S", "E", "W", "NE", "NW", "SE", "SW"]


def check_hemisphere(hemisphere: str | None) -> dict[str, str]:
    """The user's letter for each axis, '' where there is none."""
    letters = "" if hemisphere is None else str(hemisphere).upper()
    letters = parse_side(letters) or letters
    if not re.fullmatch("[NS]?[EW]?", letters):
        raise DepmError(
            named("hemisphere"), f"cannot be {hemisphere!r}. Give 'N', 'S', 'E', 'W' or as 'SW'."
        )
    return {axis: "".join(set(letters) & set(sides)) for axis, sides in SIDES.items()}


def read_shapes(reader: Reader, crs: object) -> gpd.GeoSeries | None:
    """The table's own geometry, or its WKT, in lon/lat. None if it has neither."""
    if reader.explicit & {"lon", "lat", "lon_deg", "lat_deg"}:
        return None
    shapes = reader.table.geometry
    if shapes is None and (headers := reader.headers("geometry")):
        cells = reader.cells(headers[0])
        texts = [None if cell is None else cell_text(cell) for cell in cells]
        with np.errstate(invalid="ignore"):
            parsed = shapely.from_wkt(np.array(texts, dtype=object), on_invalid="ignore")
        if pd.isna(parsed).all() and any(map(reader.has, ("lon", "lon_deg"))):
            del reader.read_as["geometry"]
            return None
        shapes = gpd.GeoSeries(shapely.force_2d(parsed), crs=None if crs else LONLAT)
    if shapes is None or (shapes.isna() | shapes.is_empty).all():
        return None
    reader.read_as.setdefault("geometry", "the file's own geometry")
    try:
        return to_lonlat(shapes, reader.table.name, crs)
    except DepmError as error:
        reader.problems.add(error.message)
        return gpd.GeoSeries([None] * len(reader), crs=LONLAT)


def read_positions(reader: Reader, crs: object, hemisphere: str | None) -> tuple[Floats, Floats]:
    """Longitude from −180 to 180 and latitude; NaN where a fault has been recorded."""
    sides = check_hemisphere(hemisphere)
    shapes = read_shapes(reader, crs)
    if shapes is not None:
        lon, lat = _points(reader, shapes)
        _compare_columns(reader, {"lon": lon, "lat": lat})
        lon, lat = (
            -np.abs(values) if sides[axis] in {"S", "W"} else values
            for axis, values in (("lon", lon), ("lat", lat))
        )
    elif crs is not None and as_crs(crs).is_projected:
        lon, lat = _projected(reader, crs)
    else:
        lon, lat = (_axis(reader, axis, sides[axis]) for axis in WORDS)
        if crs is not None:
            shapes = gpd.GeoSeries.from_xy(lon, lat, crs=as_crs(crs)).to_crs(LONLAT)
            lon, lat = np.where(np.abs(lat) <= 90, [shapes.x, shapes.y], [lon, lat])
    return _in_range(reader, lon, lat)


def _points(reader: Reader, shapes: gpd.GeoSeries) -> tuple[Floats, Floats]:
    geometry = shapes.to_numpy()
    single = (shapely.get_type_id(geometry) == 4) & (shapely.get_num_geometries(geometry) == 1)
    geometry = np.where(single, shapely.get_geometry(geometry, 0), geometry)
    geometry = np.where(shapely.is_empty(geometry), None, geometry)
    lon, lat = shapely.get_x(geometry), shapely.get_y(geometry)
    bad = ~(np.isfinite(lon) & np.isfinite(lat))
    if shapes.notna().any():
        reader.refuse(bad, None, "the geometry is not a point", "Give each row one position.")
    return np.where(bad, np.nan, lon), np.where(bad, np.nan, lat)


def _compare_columns(reader: Reader, used: dict[str, Floats]) -> None:
    """A position corrected in the attributes does not move the point."""
    both = {axis: next(iter(reader.chosen.get(axis, ())), ...) for axis in used}
    for axis, values in used.items():
        for header in reader.chosen.get(axis, ()):
            written = np.array([parse_number(cell) for cell in reader.cells(header)])
            apart = np.abs((written - values + 180) % 360 - 180)
            reader.note(
                (apart > 0.01) & (np.abs(written) <= 360),
                header,
                "not where the geometry is; the geometry was used",
                give(
                    "To use the columns", columns=both, otherwise="Move the point if it is wrong."
                ),
            )


def _projected(reader: Reader, crs: object) -> tuple[Floats, Floats]:
    for axis in WORDS:
        reader.require(axis)
        reader.refuse(reader.blank(axis), axis, "no position", "Fill it in, or delete the row.")
    x, y = reader.numbers("lon"), reader.numbers("lat")
    if ((np.abs(x) <= 360) & (np.abs(y) <= 90)).all():
        what = f"The positions look like degrees, not {crs}."
        reader.problems.add(what, "Leave", named("crs"), "blank.")
    points = gpd.GeoSeries.from_xy(x, y, crs=as_crs(crs)).to_crs(LONLAT)
    lon, lat = points.x.to_numpy(), points.y.to_numpy()
    bad = ~(np.isfinite(lon) & np.isfinite(lat))
    if not reader.problems.faults:
        cure = give("For another coordinate system", crs=...)
        reader.refuse(bad, None, f"not a position in {crs}", "Correct it.", cure)
    return np.where(bad, np.nan, lon), np.where(bad, np.nan, lat)


def _axis(reader: Reader, axis: str, side: str) -> Floats:
    """One coordinate. If the file gives it twice, the other form is a check on the first."""
    degrees, minutes = f"{axis}_deg", f"{axis}_min"
    spread_parts(reader, axis)
    claim_neighbours(reader, axis)
    if not reader.has(axis) and not reader.has(degrees):
        reader.require(axis)
        return np.full(len(reader), np.nan)
    if not (reader.has(axis) and reader.has(degrees)):
        lead = axis if reader.has(axis) else degrees
        return _compose(reader, axis, lead, side, parts=True)
    from_parts = axis not in reader.explicit and bool(reader.explicit & {degrees, minutes})
    lead, other = (degrees, axis) if from_parts else (axis, degrees)
    if not reader.has(minutes) and not reader.explicit & {axis, degrees}:
        lead, other = axis, ""
    values = _compose(reader, axis, lead, side, parts=from_parts)
    if other and reader.has(minutes):
        _compare(reader, axis, other, side, values)
    return values


def _compose(reader: Reader, axis: str, lead: str, side: str, *, parts: bool) -> Floats:
    headers = reader.headers(lead)
    if not headers:
        return np.full(len(reader), np.nan)
    cells = reader.cells(headers[0])
    if axis == "lon":
        cells = _without_o(reader, lead, cells, side)
    angles = [None if cell is None else parse_angle(cell) for cell in cells]
    size = np.array([angle.size if angle else np.nan for angle in angles])
    signs = np.array([angle.sign if angle else "" for angle in angles])
    letters = np.array([angle.side if angle else "" for angle in angles])
    reader.refuse(pd.isna(cells), lead, "no position", "Fill it in, or delete the row.")
    cure = "Write it as −35.2083, or as 35°12.5′S with minutes under 60."
    reader.refuse(np.isnan(size) & pd.notna(cells), lead, f"not a {WORDS[axis]}", cure)
    coded = (signs == "-") & is_missing_code(-size) & (size > (180 if axis == "lon" else 90))
    reader.refuse(coded, lead, "a code for a missing position", "Fill it in, or delete the row.")
    size[coded] = np.nan
    tag = reader.unit(lead, headers[0]).tag
    if tag == "packed":
        reader.refuse(size % 100 > 60, lead, "more than 60 minutes", "Correct it.")
        size = size // 100 + size % 100 / 60
    whole = np.array([angle.whole if angle else True for angle in angles])
    # A column of decimal degrees beside one of minutes is complete already.
    if parts and reader.has(f"{axis}_min") and (lead != axis or whole.mean() > 0.5):
        reader.refuse(~whole, lead, "not whole degrees, though minutes follow", "Correct it.")
        size = size + _fraction(reader, axis, signs, size)
        letters = _letters(reader, axis, letters, side)
    elif not (reader.has(f"{axis}_min") and "-" in signs):  # else the letters are the minutes'
        letters = _letters(reader, axis, letters, side)
    return _signed(reader, axis, lead, size, signs, letters, side, tag)


def _without_o(reader: Reader, column: str, cells: np.ndarray, side: str) -> np.ndarray:
    """O is west in Spanish, Portuguese and French, but east in German, so the user must say."""
    marked = np.array([bool(re.fullmatch(r"(.*[\d\W])?O", cell_text(cell))) for cell in cells])
    if not side:
        west = give("For west", hemisphere="W", otherwise="Write W or E in its place.")
        east = give("For east", hemisphere="E")
        reader.refuse(marked, column, "O could stand for west or for east", west, east)
    cells = cells.copy()
    cells[marked] = [cell_text(cell)[:-1] + (side or "W") for cell in cells[marked]]
    return cells


def _fraction(reader: Reader, axis: str, signs: np.ndarray, size: Floats) -> Floats:
    """Minutes and seconds, in degrees. At 0°, the sign can only stand on the minutes."""
    fraction = np.zeros(len(reader))
    for name, per_degree in ((f"{axis}_min", 60), (f"{axis}_sec", 3600)):
        for header in reader.headers(name):
            cells = reader.cells(header)
            texts = [cell_text(cell).rstrip("'′’\"″").replace(",", ".") for cell in cells]
            values = np.array([parse_number(text) for text in texts])
            if per_degree == 3600:
                values[pd.isna(cells)] = 0
            signs[(values < 0) & (size == 0)] = "-"
            bad = ~(np.abs(values) <= 60) | ((values < 0) & (signs != "-"))
            reader.refuse(bad & ~np.isnan(size), name, "not a number from 0 to 60", "Correct it.")
            fraction += np.where(bad, np.nan, np.abs(values)) / per_degree
    return fraction


def _letters(reader: Reader, axis: str, letters: np.ndarray, given: str) -> np.ndarray:
    name = f"{axis}_hemisphere"
    for header in reader.headers(name):
        cells = reader.cells(header)
        cells = _without_o(reader, name, cells, given) if axis == "lon" else cells
        sides = [parse_side(cell) for cell in cells]
        own = np.array([side or "" for side in sides])
        bad = pd.isna(np.array(sides, dtype=object)) | (
            (own != letters) & (own > "") & (letters > "")
        )
        reader.refuse(bad, name, "not the hemisphere", f"Write {' or '.join(SIDES[axis])}.")
        letters = np.where(own == "", letters, own)
    return letters


def _signed(
    reader: Reader,
    axis: str,
    lead: str,
    size: Floats,
    signs: np.ndarray,
    letters: np.ndarray,
    side: str,
    tag: str,
) -> Floats:
    plus, minus = SIDES[axis][0], SIDES[axis][1]
    tag = tag if len(tag) == 1 else ""
    if minus in letters and not side and not tag:
        bare = (letters == "") & (signs == "") & ~np.isnan(size)
        what = "no hemisphere or sign, though other rows have one"
        cures = one_of("For all such rows at once", "hemisphere", [minus, plus])
        reader.refuse(bare, lead, what, "Add it.", cures)
        size = np.where(bare, np.nan, size)
    letters = np.where((letters == "") & (signs == ""), side or tag, letters)
    foreign = ~np.isin(letters, ["", plus, minus])
    cure = f"A {WORDS[axis]} is {plus} or {minus}: are latitude and longitude swapped?"
    reader.refuse(foreign, lead, "the wrong kind of hemisphere", cure)
    clash = ((signs == "-") & (letters == plus)) | ((signs == "+") & (letters == minus))
    reader.refuse(clash, lead, "the sign and the hemisphere disagree", "Keep the right one.")
    south = (signs == "-") | (letters == minus)
    return np.where(foreign | clash, np.nan, np.where(south, -size, size))


def _compare(reader: Reader, axis: str, other: str, side: str, values: Floats) -> None:
    """Name the rows where the two forms differ by more than rounding can explain."""
    problems, read_as = reader.problems, dict(reader.read_as)
    reader.problems = Problems("")  # faults in the form that is not used do not matter
    second = _compose(reader, axis, other, "", parts=other != axis)
    if side in {"S", "W"} and not (second < 0).any():
        second = -second
    names = [header for part in (f"{axis}_deg", f"{axis}_min") for header in reader.headers(part)]
    decimal = reader.headers(axis)
    reader.problems, reader.read_as = problems, read_as
    minutes = (values if other == axis else second) * 60
    whole = np.abs(minutes - minutes.round()) < 1e-6
    apart = np.abs((second - values + 180) % 360 - 180)
    differ = apart > np.where(whole, 1 / 60, 0.006) + 1e-9
    if differ.any():
        reader.note(
            differ,
            None,
            f"the {WORDS[axis]} in {decimal[0]!r} and in {' and '.join(map(repr, names))} "
            f"disagree, by up to {apart[differ].max() * 60:,.1f} minutes",
            f"The {'degrees and minutes' if other == axis else 'decimal degrees'} were used. "
            "Check the log for which is right.",
        )


def swap_cure(reader: Reader) -> str:
    """How to exchange the axes."""
    lon, lat = (reader.read_as.get(axis) for axis in WORDS)
    in_file = "Exchange them in the file."
    if lon in reader.original_headers and lat in reader.original_headers:
        return give("To exchange them", columns={"lon": lat, "lat": lon}, otherwise=in_file)
    return in_file


def _in_range(reader: Reader, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
    names = {axis: axis if axis in reader.read_as else f"{axis}_deg" for axis in WORDS}
    huge: Flags = (np.abs(lon) > 720) & (np.abs(lat) > 90)
    if huge.mean() > 0.5:
        reader.problems.add(
            "The positions are not degrees.",
            as_in(
                "If they are projected, give their CRS",
                crs="EPSG:28353",
                otherwise="If they are projected, save them as longitude and latitude.",
            ),
            give(
                "If 3512.5 means 35°12.5′",
                units={"lat": "ddmm.mm", "lon": "ddmm.mm"},
                otherwise="If 3512.5 means 35°12.5′, write it as 35 12.5.",
            ),
        )
        return lon * np.nan, lat * np.nan
    bad_lat, bad_lon = np.abs(lat) > 90, np.abs(lon) > 360
    swapped = bad_lat & (np.abs(lat) <= 360) & (np.abs(lon) <= 90)
    cure = Message("Latitude and longitude look swapped.", swap_cure(reader))
    reader.refuse(swapped, names["lat"], "a latitude beyond 90°", cure)
    reader.refuse(bad_lat & ~swapped, names["lat"], "a latitude beyond 90°", "Correct it.")
    reader.refuse(bad_lon, names["lon"], "a longitude beyond 360°", "Correct it.")
    lon = np.where(lon > 180, lon - 360, np.where(lon < -180, lon + 360, lon))
    _note_disguised_minutes(reader, lon, lat)
    return np.where(bad_lon | bad_lat, np.nan, lon), np.where(bad_lon | bad_lat, np.nan, lat)


def _note_disguised_minutes(reader: Reader, lon: Floats, lat: Floats) -> None:
    """35.30 is sometimes 35°30′. True decimals would also fill the range from .6 to 1."""
    sizes = [np.abs(values[np.isfinite(values)]) for values in (lon, lat)]
    fractions = np.unique(np.concatenate(sizes).round(6) % 1)
    wide = all(len(np.unique(size // 1)) > 1 for size in sizes)
    if wide and len(np.unique(fractions.round(3))) >= 25 and fractions.max() < 0.6:
        reader.problems.note(
            "No position has decimals above .6, as if 35.30 stood for 35°30′.",
            "They were read as decimal degrees. If they are minutes, write them as 35 30.",
        )
