"""Where the catch was taken, without showing where any few licences fish.

Sets are confidential until `catch_grid` has dropped the cells with too few licences. Everything
else, the density included, is made from the cells that remain, so it cannot give the rest away.
"""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr

from depm_geo._arguments import check_count, check_number
from depm_geo._columns import numeric, require
from depm_geo._constants import KM_PER_DEGREE
from depm_geo._messages import as_in
from depm_geo._projection import Projection
from depm_geo._survey import LONLAT, counted, is_simulated
from depm_geo.errors import DepmError, MissingDataWarning, warn
from depm_geo.stock._composition import net_sets
from depm_geo.stock._logbook import LOGBOOK, catches, licences, set_positions
from depm_geo.stock._tables import FISH, marked

FEWEST_LICENCES = 5
_PIXELS = 200
_REACH = 4  # bandwidths


def catch_grid(
    logbook: pd.DataFrame,
    *,
    cell_degrees: float = 0.25,
    min_licences: int = FEWEST_LICENCES,
    fish: pd.DataFrame | None = None,
    length_mm: tuple[float, float] | None = None,
) -> gpd.GeoDataFrame:
    """Catch in the cells of a grid, leaving out every cell fished by too few licences.

    A withheld cell has no row and is in no total, so it looks like a cell that was never fished.
    Two maps of overlapping sets can still be subtracted, so publish one grid of each period.

    Parameters
    ----------
    logbook
        A row per net-set, with ``licence``, ``lon``, ``lat`` and ``catch_t``.
    cell_degrees
        The side of a cell. It must divide 90°.
    min_licences
        How many licences must have caught fish in a cell for it to show. At least 5.
    fish, length_mm
        Map only the sampled sets whose mean length is above the first length and up to the
        second. Both tables then need ``net_set``.

    Returns
    -------
    geopandas.GeoDataFrame
        Each cell's central ``lon`` and ``lat``, its ``catch_t``, and its ``net_sets`` with a catch.

    Examples
    --------
    >>> sets = pd.DataFrame({"licence": list("ABCDEA"), "lon": [136.1] * 5 + [138.1]})
    >>> catch_grid(sets.assign(lat=-35.1, catch_t=10))["catch_t"].tolist()
    [50.0]
    """
    require(logbook, ["licence", "lon", "lat", "catch_t"], LOGBOOK)
    size = check_number("cell_degrees", cell_degrees, least=0.001, most=10)
    if abs(90 / size - round(90 / size)) > 1e-6:
        raise DepmError(f"cell_degrees must divide 90, as 0.25 and 1 / 6 do. It is {size:g}.")
    check_count("min_licences", min_licences, least=FEWEST_LICENCES)
    lon, lat = set_positions(logbook)
    sets = pd.DataFrame(
        {
            "column": np.floor(lon / size + 1e-9),
            "row": np.floor(np.minimum(lat, 90 - size / 2) / size + 1e-9),
            "licence": licences(logbook),
            "catch_t": catches(logbook),
        }
    )
    sets = sets[(sets["catch_t"] > 0).to_numpy() & _of_length(logbook, fish, length_mm)]
    if unplaced := int(sets["row"].isna().sum()):
        finding = f"The map leaves out {counted(unplaced, 'set')} with no position."
        warn(MissingDataWarning(finding, "Fill in lon and lat."))
    cells = sets.groupby(["column", "row"]).agg(
        catch_t=("catch_t", "sum"), net_sets=("catch_t", "size"), licences=("licence", "nunique")
    )
    cells = cells[cells["licences"] >= min_licences].reset_index()
    if cells.empty:
        raise DepmError(
            f"No cell has a catch by {min_licences} or more licences, so nothing can be shown. "
            "Use larger cells or more years."
        )
    west, south = cells["column"].to_numpy() * size, cells["row"].to_numpy() * size
    shown = {
        "lon": west + size / 2,
        "lat": south + size / 2,
        "catch_t": cells["catch_t"].to_numpy(),
        "net_sets": cells["net_sets"].to_numpy(),
        "min_licences": min_licences,
    }
    boxes = shapely.box(west, south, west + size, south + size)
    return marked(gpd.GeoDataFrame(shown, geometry=boxes, crs=LONLAT), logbook, fish)


def catch_density(grid: gpd.GeoDataFrame, *, bandwidth_km: float | None = None) -> xr.DataArray:
    """A smooth surface of tonnes per km², from the cells that `catch_grid` released.

    Parameters
    ----------
    grid
        From `catch_grid`.
    bandwidth_km
        The standard deviation of the Gaussian kernel. By default, 0.6 of a cell's height. The
        kernel takes no account of land.

    Returns
    -------
    xarray.DataArray
        Tonnes per km², by latitude and longitude.
    """
    require_grid(grid)
    lat, tonnes = grid["lat"].to_numpy(), grid["catch_t"].to_numpy()
    lon = continuous_lon(grid)
    _, south, _, north = grid.geometry.iloc[0].bounds
    cell_km = (north - south) * KM_PER_DEGREE
    if bandwidth_km is None:
        bandwidth_km = 0.6 * cell_km
    width = check_number("bandwidth_km", bandwidth_km, least=round(cell_km / 4, 3), most=1000)

    reach = _REACH * width / KM_PER_DEGREE
    across = min(reach / np.cos(np.radians(np.abs(lat).max())), 90)
    lons = np.linspace(lon.min() - across, lon.max() + across, _PIXELS)
    lats = np.linspace(max(lat.min() - reach, -90), min(lat.max() + reach, 90), _PIXELS)
    projection = Projection.around(lon, lat)
    pixels = projection.forward(*(axis.ravel() for axis in np.meshgrid(lons, lats)))
    density = np.zeros(len(pixels))
    for (x, y), weight in zip(projection.forward(lon, lat), tonnes, strict=True):
        squared = (pixels[:, 0] - x) ** 2 + (pixels[:, 1] - y) ** 2
        density += weight * np.exp(-squared / (2 * width**2))
    return xr.DataArray(
        density.reshape(_PIXELS, _PIXELS) / (2 * np.pi * width**2),
        coords={
            "lat": ("lat", lats, {"units": "degrees_north"}),
            "lon": ("lon", lons, {"units": "degrees_east"}),
        },
        dims=("lat", "lon"),
        name="catch_t_per_km2",
        attrs={
            "units": "t/km2",
            "bandwidth_km": width,
            "min_licences": int(grid["min_licences"].min()),
            "simulated": int(is_simulated(grid)),
        },
    )


def require_grid(grid: object) -> None:
    """Refuse anything that has not been through `catch_grid`, such as the logbook itself."""
    needed = {"lon", "lat", "catch_t", "net_sets", "min_licences"}
    if not isinstance(grid, gpd.GeoDataFrame) or not needed <= set(grid.columns) or grid.empty:
        raise DepmError("This needs cells from catch_grid(logbook), which withholds what it must.")


def continuous_lon(grid: gpd.GeoDataFrame) -> np.ndarray:
    """The cells' longitudes, running past 180 if that keeps them together."""
    lon = grid["lon"].to_numpy()
    return lon % 360 if np.ptp(lon % 360) < np.ptp(lon) - 1 else lon


def _of_length(
    logbook: pd.DataFrame, fish: pd.DataFrame | None, length_mm: tuple[float, float] | None
) -> np.ndarray:
    if fish is None and length_mm is None:
        return np.ones(len(logbook), dtype=bool)
    if fish is None or length_mm is None or np.shape(length_mm) != (2,):
        raise DepmError(
            "A map by size needs both fish and two lengths.",
            as_in("List them", length_mm=(135, 142)),
        )
    low = check_number("The first of length_mm", length_mm[0], least=0)
    high = np.inf if length_mm[1] == np.inf else check_number("The second", length_mm[1], above=low)
    require(fish, ["length_mm"], FISH)
    lengths = pd.Series(numeric(fish["length_mm"], above=0))
    means = lengths.groupby(net_sets(fish, FISH).array).mean()
    return net_sets(logbook, LOGBOOK).isin(means.index[(means > low) & (means <= high)]).to_numpy()
