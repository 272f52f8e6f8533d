"""Positions that are valid numbers but in the wrong place: a lost sign, or swapped axes."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from depm_geo._coast._coastline import coastline
from depm_geo._constants import EARTH_RADIUS_KM
from depm_geo._messages import Message, give
from depm_geo._types import Flags, Floats
from depm_geo.errors import BoundaryWarning
from depm_geo.io._parsing._positions import swap_cure
from depm_geo.io._parsing._reader import Reader
from depm_geo.io._tows._overlap import points_km

_Mendings = dict[str, tuple[Floats, Floats]]  # the positions, with each slip undone

_FAR_KM = 500.0
_COASTAL_DEG = 1.5
_INSHORE_DEG, _INSHORE_SHARE = 0.2, 0.1
_OPEN_OCEAN, _COASTAL_SHARE = 0.1, 0.3  # shares of the stations that are near a coast
_MOST_TESTED = 400
_CONFIRM = give("If the positions are right", check_positions=False)
_SLIPS = {
    "south": "southern latitudes seem to lack their minus sign",
    "west": "western longitudes seem to lack their minus sign",
    "both": "latitudes and longitudes seem to lack their signs",
    "swap": "latitude and longitude seem to be swapped",
}
_SIGNS = {"south": "S", "west": "W", "both": "SW"}


def check_placement(
    reader: Reader, lon: Floats, lat: Floats, boundary: shapely.Geometry | None, side: str
) -> None:
    """Record a fault only where a simple slip plainly explains where the stations are."""
    known = np.isfinite(lon) & np.isfinite(lat)
    if not known.any() or _strays(reader, lon, lat, known):
        return
    # Sorted, so that the order of the rows cannot change which of them are tested.
    sites = np.unique(np.column_stack([lon[known], lat[known]]), axis=0)
    lon, lat = sites[:: -(-len(sites) // _MOST_TESTED)].T
    mended = _mendings(lon, lat, side)
    if boundary is not None:
        _against_boundary(reader, lon, lat, mended, boundary)
    elif mended:
        _against_land(reader, lon, lat, mended)


def _cure(reader: Reader, slip: str) -> str:
    if slip == "swap":
        return swap_cure(reader)
    return give(hemisphere=_SIGNS[slip], otherwise="Add the minus signs in the file.")


def _mendings(lon: Floats, lat: Floats, side: str) -> _Mendings:
    """People leave signs out, and never add them, so only positive values are turned."""
    south = bool((lat > 0).all()) and "N" not in side
    west = bool((lon > 0).all()) and "E" not in side
    options = (
        ("south", south, lon, -lat),
        ("swap", (np.abs(lon) <= 90).all(), lat, lon),
        ("west", west, -lon, lat),
        ("both", south and west, -lon, -lat),
    )
    return {slip: (x, y) for slip, possible, x, y in options if possible}


def _km(lon: Floats, lat: Floats, lon0: float, lat0: float) -> Floats:
    lon, lat, x, y = np.radians(lon), np.radians(lat), np.radians(lon0), np.radians(lat0)
    cosine = np.sin(lat) * np.sin(y) + np.cos(lat) * np.cos(y) * np.cos(lon - x)
    return EARTH_RADIUS_KM * np.arccos(np.clip(cosine, -1, 1))


def _unwrapped(lon: Floats, centre: float) -> Floats:
    return (lon - centre + 180) % 360 - 180 + centre


def _middle(lon: Floats) -> float:
    """The mean longitude, round the circle."""
    angles = np.radians(np.sort(lon))
    return float(np.degrees(np.arctan2(np.sin(angles).mean(), np.cos(angles).mean())))


def _strays(reader: Reader, lon: Floats, lat: Floats, known: Flags) -> bool:
    """Rows far from the rest, which one slip would bring back among them."""
    if known.sum() < 3:
        return False
    # A station's own coordinates, since a median of two clusters could lie between them.
    centre = (
        np.quantile(_unwrapped(lon[known], _middle(lon[known])), 0.5, method="lower"),
        np.quantile(lat[known], 0.5, method="lower"),
    )
    away = _km(lon, lat, *centre)
    reach = max(_FAR_KM, 4 * np.quantile(away[known], 0.5, method="lower"))
    far = away > reach
    if not far.any():
        return False
    rest = KDTree(points_km(lon[known & ~far], lat[known & ~far]))

    def gap_km(x: Floats, y: Floats) -> Floats:
        gaps = np.full(len(x), np.nan)
        gaps[known] = rest.query(points_km(x[known], y[known]))[0]
        return gaps

    before = len(reader.problems.faults)
    nowhere = far & (lon == 0) & (lat == 0)
    reader.refuse(nowhere, None, "the position is 0°, 0°", "Fill it in.", _CONFIRM)
    gap = gap_km(lon, lat)
    lone = far & ~nowhere & (gap > _FAR_KM)
    options = {"south": (lon, -lat), "west": (-lon, lat), "swap": (lat, lon), "both": (-lon, -lat)}
    for slip, (x, y) in options.items():
        rows = lone & (np.abs(y) <= 90) & (gap_km(x, y) < gap / 10)
        what = "latitude and longitude are swapped" if slip == "swap" else "a sign differs"
        cure = "Correct these rows, or the others."
        reader.refuse(rows, None, f"far from the other stations, as if {what}", cure, _CONFIRM)
        lone &= ~rows
    what = f"over {_FAR_KM:g} km from the rest of the survey"
    reader.note(lone, None, what, "Look for a mistyped position.", _CONFIRM)
    return len(reader.problems.faults) > before


def _against_boundary(
    reader: Reader, lon: Floats, lat: Floats, mended: _Mendings, boundary: shapely.Geometry
) -> None:
    def distance_km(x: Floats, y: Floats) -> float:
        turns = [shapely.distance(boundary, shapely.points(x + t, y)) for t in (-360, 0, 360)]
        return float(np.median(np.min(turns, axis=0))) * np.radians(EARTH_RADIUS_KM)

    if (away := distance_km(lon, lat)) < 100:
        return
    for slip, (x, y) in mended.items():
        if distance_km(x, y) < min(100, away / 5):
            what = f"The stations are far from the boundary: {_SLIPS[slip]}."
            reader.problems.add(what, _cure(reader, slip), _CONFIRM)
            return
    reader.problems.note(
        "Most stations are far from the boundary.",
        "Check that it belongs to this survey, and the signs of its own coordinates.",
        kind=BoundaryWarning,
    )


def _against_land(reader: Reader, lon: Floats, lat: Floats, mended: _Mendings) -> None:
    ashore, coastal = _ashore(lon, lat)
    if coastal <= _OPEN_OCEAN:
        _note_open_ocean(reader, mended)
    if ashore < 0.15:
        return
    slips = []
    for slip, (x, y) in mended.items():
        if slip != "south" and ashore < 0.6:
            continue
        after, share = _ashore(x, y)
        near = share > _COASTAL_SHARE
        # Egg surveys keep near a coast, so open ocean explains only a survey wholly inland.
        plain = after <= 0.05 or (slip == "south" and after <= ashore / 3)
        if plain and (near or (slip == "south" and ashore > 0.95)):
            slips.append((not near, slip))
    if slips:
        first, *others = (Message(f"{_SLIPS[s]}.", _cure(reader, s)) for _, s in sorted(slips))
        what = f"{ashore:.0%} of the stations fall on land:"
        reader.problems.add(what, first, *("Or " + cause for cause in others), _CONFIRM)


def _note_open_ocean(reader: Reader, mended: _Mendings) -> None:
    """Water alone is no proof. Stations that, corrected, stop just short of a coast are."""
    for slip in ("south", "swap"):
        if slip not in mended:
            continue
        ashore, coastal = _ashore(*mended[slip])
        if coastal > _COASTAL_SHARE and ashore <= 0.05:
            what, cure = _SLIPS[slip], _cure(reader, slip)
            finding = f"The stations are in open ocean, and {what}; corrected, they line a coast."
            if ashore <= 0.02 and _inshore(*mended[slip]) >= _INSHORE_SHARE:
                reader.problems.add(finding, cure, _CONFIRM)
            else:
                reader.problems.note(finding, cure, _CONFIRM)
            return


def _inshore(lon: Floats, lat: Floats) -> float:
    """The share of the stations within about 20 km of land."""
    lon = _unwrapped(lon, _middle(lon))
    return float(shapely.dwithin(_land(lon, lat), shapely.points(lon, lat), _INSHORE_DEG).mean())


def _ashore(lon: Floats, lat: Floats) -> tuple[float, float]:
    """The shares of the stations that are on land, and that are near more than islets."""
    lon = _unwrapped(lon, _middle(lon))
    land = _land(lon, lat)
    some = shapely.points(lon, lat)[:: max(len(lon) // 60, 1)]
    coastal = shapely.dwithin(land, some, _COASTAL_DEG).mean() if land.area > 0.2 else 0.0
    return float(shapely.contains_xy(land, lon, lat).mean()), float(coastal)


def _land(lon: Floats, lat: Floats) -> shapely.Geometry:
    west, east = lon.min() - _COASTAL_DEG, lon.max() + _COASTAL_DEG
    south, north = max(lat.min() - _COASTAL_DEG, -90), min(lat.max() + _COASTAL_DEG, 90)
    if east - west > 90:
        return shapely.Polygon()
    land = coastline((west, south, east, north))
    shapely.prepare(land)
    return land
