"""A gridded surface as an image under the stations."""

import base64
import io

import ipyleaflet
import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.image import imsave

from depm_geo.estimate import format_number
from depm_geo.spatial._surfaces import EGG_DENSITY, UNKNOWN_UNITS
from depm_geo.widgets._base import BaseMap
from depm_geo.widgets._base._land import mercator
from depm_geo.widgets._base._markup import colour_bar

CHANCE = "presence_chance"
_NOTHING = "data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg'/%3E"


class Surface:
    """One image layer, reused for each surface."""

    def __init__(self, base: BaseMap) -> None:
        self._base = base
        self.layer = ipyleaflet.ImageOverlay(url=_NOTHING, pane="surface")
        base.widget.add(self.layer)

    def hide(self) -> None:
        """Clear the image."""
        self.layer.url = _NOTHING

    def show(self, surface: xr.DataArray) -> str:
        """Draw a grid by `lat` and `lon`, and return its key."""
        lon, lat = np.unwrap(surface["lon"], period=360), surface["lat"].to_numpy()
        lon += self._base.projection.unwrap_lon(lon[0]) - lon[0]
        half_lon, half_lat = (lon[1] - lon[0]) / 2, (lat[1] - lat[0]) / 2
        edges = np.append(lat - half_lat, lat[-1] + half_lat)
        # The grid's rows are even in latitude, and the map's in Mercator northing.
        northing = mercator(edges)
        wanted = np.linspace(northing[-1], northing[0], 4 * len(lat) + 1)[1::2]
        values = surface.to_numpy()[np.searchsorted(northing, wanted) - 1]

        eggs, log = surface.name in (CHANCE, EGG_DENSITY), surface.name == EGG_DENSITY
        values = np.log1p(values) if log else values
        low, high = (0, 1) if surface.name == CHANCE else (np.nanmin(values), np.nanmax(values))
        # The darkest colours are left out, so that the stations still show.
        palette = colormaps["YlOrBr" if eggs else "viridis"]
        colours = palette(np.linspace(0.03, 0.75, 64) if eggs else np.linspace(0.3, 1, 64))
        shares = (
            np.nan_to_num((values - low) / (high - low))
            if high > low
            else np.full(values.shape, 0.5)
        )
        image = colours[np.rint(63 * shares.clip(0, 1)).astype(int)]
        image[np.isnan(values), 3] = 0
        png = io.BytesIO()
        imsave(png, image, format="png")
        with self.layer.hold_sync():
            self.layer.bounds = [[edges[0], lon[0] - half_lon], [edges[-1], lon[-1] + half_lon]]
            self.layer.url = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"

        ticks = np.linspace(low, high, 3)
        labels = [format_number(tick) for tick in (np.expm1(ticks) if log else ticks)]
        unit = surface.attrs["units"]
        title = surface.attrs["long_name"] + ("" if unit in ("1", UNKNOWN_UNITS) else f", {unit}")
        return colour_bar(title, [to_hex(colour) for colour in colours[::3]], labels)
