"""The designer's Region tab: where the survey is, and where it stops."""

from collections.abc import Callable

import ipywidgets as w
import shapely

from depm_geo.design._bathymetry import shallow_water
from depm_geo.design._plan import DesignOptions
from depm_geo.design._region import as_region, bounds_of
from depm_geo.errors import DepmError
from depm_geo.io._parsing._angles import parse_angle
from depm_geo.widgets._base import (
    OUTLINE,
    BaseMap,
    Page,
    Slider,
    Upload,
    button,
    column,
    note,
    row,
    typed_number,
    upload_button,
)
from depm_geo.widgets._designer._session import DesignSession

_SIDES = {"West": "EW", "South": "NS", "East": "EW", "North": "NS"}
_VIEW_MARGIN = 0.08
_SOUNDINGS = "Head a table's columns Longitude, Latitude and Depth, and give signed degrees."
_DEPTHS = (
    "The built-in edge is the 200 m contour, and can be 10 km out. Load depths takes your own: "
    "a NetCDF grid, a table of soundings, or an outline of the shallow water."
)


class RegionPanel:
    """`attempt` guards an action, and puts the controls back if it is refused."""

    def __init__(
        self,
        session: DesignSession,
        page: Page,
        base: BaseMap,
        attempt: Callable[[Callable[..., object]], Callable[..., None]],
    ) -> None:
        self._session, self._page, self._base = session, page, base
        self._shown: object = None
        self.bounds = {side: w.Text(description=side, continuous_update=False) for side in _SIDES}
        self.use_bounds = button("Use bounds", page.guard(self._use_bounds), primary=True)
        self.use_view = button("Use view", page.guard(self._use_view), tip="What the map shows")
        self.upload = upload_button("Load region", page, self._load, otherwise=OUTLINE)
        self.shelf = w.Checkbox(description="Stop at the shelf edge", indent=False)
        to_shelf = attempt(lambda on: session.set(to_shelf_edge=on))
        self.shelf.observe(lambda change: to_shelf(change.new), "value")
        self.largest = w.Checkbox(description="Largest piece only", indent=False)
        to_largest = attempt(lambda on: session.set(largest_only=on))
        self.largest.observe(lambda change: to_largest(change.new), "value")
        beyond = attempt(lambda km: session.set(beyond_km=km))
        self.beyond = Slider("Past the edge, km", 0, 60, 1, beyond)
        self.depths = upload_button("Load depths", page, self._load_depths, otherwise=_SOUNDINGS)
        self.edge = w.Text("200", description="to, m", tooltip="The depth of the edge to load")
        self._built_in = button("Use built-in", page.guard(lambda: session.set(bathymetry=None)))
        sides = [self.bounds[side] for side in ("West", "East", "South", "North")]
        self.widget = column(
            w.Box(sides, _dom_classes=["depm-bounds"]),
            row(self.use_bounds, self.use_view, self.upload),
            row(self.shelf, self.largest),
            self.beyond,
            row(self.depths, self.edge.add_class("depm-short"), self._built_in),
            w.HTML(note(_DEPTHS)),
        )

    def show(self, settings: DesignOptions) -> None:
        """Make the controls say what the region is. Bounds half typed are left alone."""
        if settings.region is not self._shown:
            self._shown = settings.region
            for box, degrees in zip(self.bounds.values(), bounds_of(settings.region), strict=True):
                box.value = f"{round(degrees, 4):.10g}"
        with self._page.quietly():
            self.shelf.value, self.beyond.value = bool(settings.to_shelf_edge), settings.beyond_km
            self.largest.value = bool(settings.largest_only)
        self.largest.disabled = not settings.to_shelf_edge
        self.beyond.slider.disabled = self.beyond.box.disabled = not settings.to_shelf_edge
        self._built_in.disabled = settings.bathymetry is None

    def _use_bounds(self) -> None:
        west, south, east, north = (_degrees(s, box.value) for s, box in self.bounds.items())
        try:
            region = as_region((west, south, east, north))
        except DepmError:
            raise DepmError(
                "North must lie north of South, and East up to 180° east of West. West and south "
                "are negative: across the date line, give West 175 and East -178."
            ) from None
        self._session.go_to(region, largest_only=False)

    def _use_view(self) -> None:
        west, south, east, north = self._base.view_bounds
        if east - west > 90:
            raise DepmError("The map shows too much for one survey. Zoom in, then press Use view.")
        x, y = _VIEW_MARGIN * (east - west), _VIEW_MARGIN * (north - south)
        inner = (west + x, south + y, east - x, north - y)
        # A view takes in scraps of other coasts, which would cost days to reach.
        self._session.go_to(as_region([round(degrees, 2) for degrees in inner]), largest_only=True)
        if self.shelf.value:
            self._page.say("For every piece of shelf in view, untick “Largest piece only”.")

    def _load(self, file: Upload) -> None:
        self._session.go_to(as_region(file), to_shelf_edge=False)  # one's own is cut already

    def _load_depths(self, file: Upload) -> None:
        region = shapely.box(*bounds_of(self._session.plan.settings.region, continuous=True))
        depth_m = typed_number(self.edge.value, "The depth beside Load depths")
        self._session.set(
            bathymetry=shallow_water(file, depth_m, needed=region), to_shelf_edge=True
        )


def _degrees(side: str, text: str) -> float:
    angle, letters = parse_angle(text), _SIDES[side]
    if not angle or angle.side not in letters or (angle.sign and angle.side):
        example = "-35.5 or 35 30 S" if letters == "NS" else "-9.5 or 9 30 W"
        raise DepmError(f"{side} must be in degrees, such as {example}, and not {text!r}.")
    return angle.size * (-1 if angle.sign == "-" or angle.side == letters[1] else 1)
