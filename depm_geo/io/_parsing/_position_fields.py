"""Which columns hold a position and its parts."""

import re
from itertools import takewhile

from depm_geo.io._parsing._angles import parse_angle, parse_side
from depm_geo.io._parsing._reader import Reader
from depm_geo.io._words._fields import Field
from depm_geo.io._words._units import DEGREES
from depm_geo.io._words._values import cell_text, parse_number

WORDS = {"lon": "longitude", "lat": "latitude"}
SIDES = {"lon": "EW", "lat": "NS"}
_PARTS = ("deg", "min", "sec")
_BARE_PART = re.compile(
    r"unnamed: \d+|(m|mins?|minutes?|s|secs?|seconds?|hem|hemisphere)\.?(\.\d)?"
)


def _axis_fields(axis: str, names: str, others: str, weak: str, sides: str) -> list[Field]:
    def spelt(patterns: str) -> str:
        return ",".join(patterns.replace("@", name) for name in names.split(","))

    word = WORDS[axis]
    whole = spelt("@, dec @, decimal @, @ dec, @ decimal, @ dd, dd @, start @, @ start, tow @")
    whole += "," + spelt("@ inicial, @ inicio, @ ini, @ début, @ initiale, @ décimale")
    return [
        Field(axis, word, f"{whole},{others}", weak, DEGREES, hint=axis),
        Field(
            f"{axis}_deg",
            f"{word}: degrees",
            spelt("@ deg, @ degs, @ degree, @ degrees, deg @, @ grados, @ graus, @ degrés"),
        ),
        Field(
            f"{axis}_min",
            f"{word}: minutes",
            spelt("@ min, @ mins, @ minute, @ minutes, min @, @ minutos"),
        ),
        Field(
            f"{axis}_sec",
            f"{word}: seconds",
            spelt("@ sec, @ secs, @ second, @ seconds, @ segundos"),
        ),
        Field(
            f"{axis}_hemisphere",
            f"{word}: {' or '.join(SIDES[axis])}",
            spelt(f"@ hem, @ hemi, @ hemisphere, @ dir, @ direction, @ {sides}, {sides}"),
            "hemisphere" if axis == "lat" else "",
        ),
    ]


POSITION_FIELDS = (
    *_axis_fields("lon", "lon,long,longitude,lng,longitud", "", "x, easting, east, lo", "ew"),
    *_axis_fields("lat", "lat,latitude,latitud", "", "y, northing, north, la", "ns"),
    Field("geometry", "a point or polygon as WKT", "wkt, geom, the geom"),
)
POSITION_NEEDS = ({"lon", "lon_deg", "geometry"}, {"lat", "lat_deg", "geometry"})


def spread_parts(reader: Reader, axis: str) -> None:
    """columns={'lat': [degrees, minutes, hemisphere]} names the parts in one go."""
    headers = reader.chosen.get(axis, ())
    if len(headers) < 2:
        return
    del reader.chosen[axis]
    reader.explicit -= {axis}
    if decimal := [header for header in reader.lookalikes([axis]) if header not in headers]:
        reader.chosen[axis] = (decimal[0],)
    numeric = iter(_PARTS)
    for header in headers:
        letters = all(parse_side(cell) is not None for cell in reader.cells(header))
        part = f"{axis}_{'hemisphere' if letters else next(numeric, 'sec')}"
        reader.chosen[part] = (header,)
        reader.rivals.pop(part, None)
        reader.explicit |= {part}


def _minutes(cell: object) -> float:
    return parse_number(cell_text(cell).replace(",", "."))


def claim_neighbours(reader: Reader, axis: str) -> None:
    """Under a merged header, or as 'Lat, Min, Long, Min', the parts follow the degrees."""
    lead = axis if reader.has(axis) else f"{axis}_deg"
    group = reader.chosen.get(lead) or reader.rivals.get(lead)
    if not group or reader.has(f"{axis}_min") or reader.has(f"{axis}_hemisphere"):
        return
    headers = reader.table.headers
    following = headers[headers.index(group[0]) + 1 :][:3]

    def may_be_a_part(header: str) -> bool:
        repeated = re.fullmatch(rf"{re.escape(group[0])}\.\d", header)
        return bool(repeated or _BARE_PART.fullmatch(header.lower()))

    if not (following := list(takewhile(may_be_a_part, following))):
        return
    angles = [parse_angle(cell) for cell in reader.cells(group[0])]
    numeric = list(_PARTS[1:]) if all(angle.whole for angle in angles if angle) else []
    parts = {}
    for header in following:
        cells = [cell for cell in reader.cells(header) if cell is not None]
        if not cells:
            break
        if all(parse_side(cell) in set(SIDES[axis]) for cell in cells):
            parts[f"{axis}_hemisphere"] = (header,)
        elif numeric and sum(abs(_minutes(cell)) <= 60 for cell in cells) > len(cells) / 2:
            parts[f"{axis}_{numeric.pop(0)}"] = (header,)
        else:
            break
    claimed = {header for (header,) in parts.values()}
    if claimed and claimed.issuperset(group[1:]):
        for found in (reader.chosen, reader.rivals):
            for name in [name for name in found if claimed.intersection(found[name])]:
                if rest := tuple(header for header in found.pop(name) if header not in claimed):
                    (reader.chosen if len(rest) == 1 else reader.rivals)[name] = rest
        reader.chosen.update(parts)
