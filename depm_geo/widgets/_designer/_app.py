"""The designer as Python sees it: `design_survey`, and a method for each edit."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import geopandas as gpd
import ipywidgets
import xarray as xr

from depm_geo._files import PathLike
from depm_geo._stored import Source
from depm_geo.adults import AdultParameters
from depm_geo.design import Schedule, Stratum
from depm_geo.design._history import History
from depm_geo.design._plan import DesignOptions, Plan
from depm_geo.design._plan_file import read_plans
from depm_geo.design._region import Region, as_land
from depm_geo.design._schedule import Start
from depm_geo.eggs._models import ModelName
from depm_geo.errors import InputWarning, warn
from depm_geo.estimate import Estimate
from depm_geo.simulation import DesignEvaluation, EggSpace, Tow
from depm_geo.spatial import Variogram
from depm_geo.spatial._land import Land
from depm_geo.widgets._designer._code import design_code
from depm_geo.widgets._designer._session import DesignSession
from depm_geo.widgets._designer._view import View

_WESTERN_BASS_STRAIT = {"region": (142.5, -41.2, 146.5, -38.4), "to_shelf_edge": True}
_UNSET: Any = ...  # None will not do: it is a port, a start and a kind of land


def design_survey(
    region: Region | None = None,
    *,
    path: PathLike | None = None,
    history: xr.Dataset | None = None,
    to_shelf_edge: bool = _UNSET,
    beyond_km: float = _UNSET,
    largest_only: bool = _UNSET,
    bathymetry: Any = _UNSET,
    bearing_deg: float = _UNSET,
    transect_spacing_nm: float = _UNSET,
    station_spacing_nm: float = _UNSET,
    transect_spacing_km: float = _UNSET,
    station_spacing_km: float = _UNSET,
    strata: Sequence[Stratum] = _UNSET,
    shifts_km: Mapping[str, float] | None = _UNSET,
    seed: int = _UNSET,
    land: Land = _UNSET,
    speed_knots: float = _UNSET,
    station_minutes: float = _UNSET,
    pause_hours: float = _UNSET,
    start: Start = _UNSET,
    port: tuple[float, float] | None = _UNSET,
    variogram: Variogram = _UNSET,
) -> "Designer":
    """Lay out a survey on a map, and see its stations, ship days and expected error change.

    Parameters
    ----------
    region
        Bounds (west, south, east, north), a shapely polygon, a GeoDataFrame or a GIS file,
        anywhere on Earth. By default the water of `history`, or the shelf of western Bass Strait.
    path
        A file, such as ``"plan.json"``, to which every change is saved at once. If it exists it
        is reopened, and the other arguments, which only say how a new design starts, are unused.
    history
        Past surveys, from `area_series`. The map shows where they found eggs, and `evaluate` judges
        designs on them too. With no `region`, a new design starts on their water, at their bearing
        and spacing. They are not saved in `path`, so give them each time.
    to_shelf_edge, beyond_km, largest_only, bathymetry
        Whether to stop at the 200 m contour (off, if a region is given), how far to go past it
        (0), whether to leave out separate pieces of shelf (no), and your own depths to draw it
        from. See `design.shelf_water`.
    bearing_deg
        The way the transects run, clockwise from north (0).
    transect_spacing_nm, station_spacing_nm, transect_spacing_km, station_spacing_km
        The grid, each spacing in one unit or the other (15 by 5 nautical miles).
    strata, shifts_km, seed, land
        Denser parts, moved transects, the random start and the land. See `design.transects`.
    speed_knots, station_minutes, pause_hours, start, port
        The ship (10 knots, 20 minutes, and no pause, date or port). See `design.schedule`.
    variogram
        How patchy the eggs are assumed to be (half the water, in patches of 60 km). To take it
        from a past survey, use `spatial.presence_variogram`.

    Returns
    -------
    Designer
        Display it to see the map. All that the page does is also one of its methods.

    See Also
    --------
    at_sea : Sail the design, and log its tows.
    design.transects, design.schedule : The same design, with no page.

    Examples
    --------
    >>> designer = design_survey((-30, 0, -29, 1))
    >>> designer.set(transect_spacing_nm=30)
    >>> len(designer.design)
    24
    """
    given = _given(locals(), "region", "path", "history")
    file = None if path is None else Path(path).expanduser().absolute()
    if file is not None and file.exists():
        plan, kept = read_plans(file)
        given |= {} if region is None else {"region": region}
        if plan.settings.changed(given) != plan.settings:
            finding = f"{file.name} was reopened, and its design differs from the one asked for."
            warn(InputWarning(finding, "To start afresh, choose another name."))
        past = None if history is None else History(history, plan.settings.land)
        return Designer(DesignSession(plan, kept, file, past))
    past = None if history is None else History(history, as_land(given.get("land", "auto")))
    if region is not None:
        start_at: Mapping[str, Any] = {"region": region}
    else:
        start_at = {"region": past.region, **past.grid} if past else _WESTERN_BASS_STRAIT
    settings = DesignOptions(None).changed(start_at).changed(given)
    session = DesignSession(Plan(settings, None), {}, file, past)
    if file is not None:
        session.save(file, overwrite=False)
    return Designer(session)


class Designer:
    """A survey being designed. Get one from `design_survey`, and display it to see the map.

    A change that gives no workable design raises `DepmError` and changes nothing.
    """

    def __init__(self, session: DesignSession) -> None:
        self._session = session
        self._view: View | None = None
        self.on_change(self._show)

    @property
    def design(self) -> gpd.GeoDataFrame:
        """The stations, in sailing order."""
        return self._session.plan.design.copy()

    @property
    def schedule(self) -> Schedule:
        """The route and its timing, which can be written as GPX or CSV."""
        return self._session.plan.schedule

    @property
    def expected_area(self) -> Estimate:
        """The spawning area in km², and its error, to expect if the variogram holds."""
        return self._session.plan.expected_area

    @property
    def kept(self) -> dict[str, gpd.GeoDataFrame]:
        """The designs set aside with `keep`, by name."""
        return {name: plan.design.copy() for name, plan in self._session.kept.items()}

    @property
    def code(self) -> str:
        """Python that gives the same ``design``, ``schedule`` and ``area`` with no widget."""
        return design_code(self._session)

    @property
    def widget(self) -> ipywidgets.Widget:
        """The page, to place among other widgets."""
        if self._view is None:
            self._view = View(self._session)
        return self._view.page.widget

    def set(
        self,
        *,
        region: Region = _UNSET,
        to_shelf_edge: bool = _UNSET,
        beyond_km: float = _UNSET,
        largest_only: bool = _UNSET,
        bathymetry: Any = _UNSET,
        bearing_deg: float = _UNSET,
        transect_spacing_nm: float = _UNSET,
        station_spacing_nm: float = _UNSET,
        transect_spacing_km: float = _UNSET,
        station_spacing_km: float = _UNSET,
        strata: Sequence[Stratum] = _UNSET,
        shifts_km: Mapping[str, float] | None = _UNSET,
        seed: int = _UNSET,
        land: Land = _UNSET,
        speed_knots: float = _UNSET,
        station_minutes: float = _UNSET,
        pause_hours: float = _UNSET,
        start: Start = _UNSET,
        port: tuple[float, float] | None = _UNSET,
        variogram: Variogram = _UNSET,
    ) -> None:
        """Change any of the settings of `design_survey`. A new grid puts moved transects back."""
        self._session.set(**_given(locals(), "self"))

    def move_transect(self, transect: str, *, km: float) -> None:
        """Move a transect sideways from where it is: to the right, facing the bearing."""
        self._session.move_transect(transect, km)

    def undo(self) -> None:
        """Go back one change."""
        self._session.undo()

    def keep(self, name: str) -> None:
        """Set the design aside under a name, to `evaluate` beside others."""
        self._session.keep(name)

    def drop(self, name: str) -> None:
        """Forget a kept design."""
        self._session.drop(name)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the design, and those kept, to a JSON file that `load` and `at_sea` take."""
        self._session.save(path, overwrite=overwrite)

    def load(self, source: Source) -> None:
        """Take up a saved design, from a path or an open file. `undo` brings this one back."""
        self._session.load(source)

    def on_change(self, action: Callable[[], object]) -> None:
        """Call `action()` after each change."""
        self._session.watchers.append(action)

    def evaluate(
        self,
        *,
        tows: Sequence[str] | str | Mapping[str, Tow] = ("vertical",),
        surveys: int = 100,
        model: ModelName = "loglinear",
        z: float | None = None,
        z_prior: Estimate | None = None,
        ageing: Literal["stage", "clock"] = "stage",
        stages: Sequence[int] | None = None,
        resamples: int = 200,
        eggs: EggSpace | None = None,
        adults: AdultParameters | str = "southern_sardine",
        region: Region | None = None,
        process: Literal["field", "ellipses"] = "field",
        share: float = _UNSET,
        patch_km: float = _UNSET,
        speed_knots: float = _UNSET,
        station_minutes: float = _UNSET,
        pause_hours: float = _UNSET,
        port: tuple[float, float] | None = _UNSET,
        land: Land = _UNSET,
        seed: int = 0,
        workers: int | None = None,
        client: Any = None,
        chunk: int = 5,
        progress: bool | Callable[[int, int], object] = True,
    ) -> DesignEvaluation:
        """Try the kept designs and the current one on the same simulated stocks.

        This is `simulation.evaluate_designs`, which describes the options. Unless told otherwise,
        all are sailed at the current pace, from the current port, over the variogram's patches.
        The page's Evaluate starts with ``model="exposure"``, which is the fairer judge of designs.
        If the designer has a `history`, the result's `past` judges them on those surveys too.
        """
        return self._session.evaluate(_given(locals(), "self"))

    def close(self) -> None:
        """Take the page down and free it. The design stays."""
        if self._view is not None:
            self._view.close()
            self._view = None

    def _show(self) -> None:
        if self._view is not None:
            self._view.refresh()

    def __repr__(self) -> str:
        days = self.schedule.ship_days
        return f"Survey designer: {len(self.design):,} stations, {days:,.1f} ship days"

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, Any]:
        return self.widget._repr_mimebundle_(**kwargs) | {"text/plain": repr(self)}


def _given(arguments: Mapping[str, Any], *others: str) -> dict[str, Any]:
    return {k: value for k, value in arguments.items() if value is not _UNSET and k not in others}
