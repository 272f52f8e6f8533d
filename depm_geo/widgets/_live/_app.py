"""The live map as Python sees it: `explore`, and a method for each edit."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from depm_geo._files import PathLike, whole_file
from depm_geo.adults._parameters import AdultParameters
from depm_geo.assessment import Assessment
from depm_geo.spatial._area import area_by_zone
from depm_geo.spatial._coastline import as_polygon
from depm_geo.widgets._live._code import Origin, code_for, literal, tidying_lines
from depm_geo.widgets._live._edits import describe, new_row, plain_changes, starting_options
from depm_geo.widgets._live._scenario import read_scenario, scenario_text
from depm_geo.widgets._live._session import Session
from depm_geo.widgets._live._state import State, starting_stations

if TYPE_CHECKING:
    import ipywidgets

    from depm_geo.widgets._live._view import View


def explore(
    survey: gpd.GeoDataFrame, *, adults: AdultParameters | str, **options: Any
) -> "LiveMap":
    """Open a survey on a map, with its assessment beside it; every edit recalculates it.

    Parameters
    ----------
    survey
        From `read_survey`. The map edits its own copy.
    adults, **options
        As for `assess`. They are the starting point, against which changes are shown.

    Examples
    --------
    >>> import depm_geo as dg
    >>> app = dg.explore(dg.datasets.example_survey(), adults="southern_sardine")
    >>> app.exclude("S012")
    >>> app.edits
    ('Excluded S012',)
    """
    start = State(starting_stations(survey), starting_options({"adults": adults, **options}))
    return LiveMap(Session(start), Origin(tidying=tidying_lines(survey)))


def open_scenario(path: PathLike) -> "LiveMap":
    """Reopen a live map that was saved, with its survey and its edits, which can still be undone.

    Parameters
    ----------
    path
        A file written by `LiveMap.save` or by the map's Save button.
    """
    return LiveMap(read_scenario(path), scenario_origin(Path(path).as_posix()))


def scenario_origin(name: str) -> Origin:
    """How code gets a scenario's survey."""
    return Origin((f"saved = dg.open_scenario({literal(name)})", "survey = saved.survey"), "saved")


class LiveMap:
    """A survey being edited. Get one from `explore`, and display it to see the map.

    An edit that cannot be assessed raises `DepmError` and changes nothing.
    """

    def __init__(self, session: Session, origin: Origin) -> None:
        self._session, self._origin = session, origin

    @property
    def assessment(self) -> Assessment:
        """What `assess` gives for the edited survey, intervals and all."""
        return self._session.complete()

    @property
    def survey(self) -> gpd.GeoDataFrame:
        """The survey before any edit. The edited one is ``assessment.survey``."""
        return self._session.start.state.stations.survey.copy()

    @property
    def edits(self) -> tuple[str, ...]:
        """The edits in force, oldest first."""
        return tuple(map(describe, self._session.now.state.edits))

    @property
    def totals(self) -> pd.DataFrame:
        """`area_by_zone` for the regions given to `total_region`."""
        now = self._session.now
        if not now.state.total_regions:
            return pd.DataFrame(columns=["surveyed_km2", "spawning_area_km2"], dtype=float)
        return area_by_zone(now.result.cells, now.state.total_regions)

    @property
    def code(self) -> str:
        """Python that gives the current assessment, as ``result``, with no widget."""
        return code_for(self._session.now.state, self._session.start.state, self._origin)

    @property
    def widget(self) -> "ipywidgets.Widget":
        """The page, to place among other widgets."""
        return self._view.page.widget

    def exclude(self, *stations: str) -> None:
        """Drop stations from the survey, so that their neighbours share their water."""
        self._session.edit("exclude", stations=_names(stations))

    def restore(self, *stations: str) -> None:
        """Put excluded stations back."""
        self._session.edit("restore", stations=_names(stations))

    def move_station(self, station: str, *, lon: float, lat: float) -> None:
        """Give a station another position."""
        self._session.edit("move", station=station, lon=lon, lat=lat)

    def add_station(
        self,
        station: str,
        *,
        lon: float,
        lat: float,
        eggs: float | Mapping[int, float],
        **columns: Any,
    ) -> None:
        """Add a tow.

        Parameters
        ----------
        station, lon, lat
            Its name and position.
        eggs
            0 for an empty tow. Else the counts by stage, such as ``{3: 12, 4: 5}``, the other
            stages being 0; or one number, if the survey is unstaged.
        **columns
            Its other values, such as `depth_m`, `volume_m3` and `temperature_c`.
        """
        row = new_row(self._session.now.state, eggs, columns)
        self._session.edit("add", station=station, lon=lon, lat=lat, row=row)

    def exclude_region(self, region: Any, *, name: str | None = None) -> None:
        """Drop the stations in a polygon or GIS file, and cut its water from the boundary."""
        self._add_region("exclude_region", region, name)

    def total_region(self, region: Any, *, name: str | None = None) -> None:
        """Add up the surveyed and spawning area in a polygon or GIS file; see `totals`."""
        self._add_region("total_region", region, name)

    def remove_region(self, name: str) -> None:
        """Stop excluding or totalling a region."""
        self._session.edit("remove_region", name=name)

    def set(self, **options: Any) -> None:
        """Change options of `assess`, such as `boundary`, `model`, `p0`, `species` or `adults`.

        One adult parameter can be named alone, as in ``spawning_fraction=0.12``. A new `boundary`
        drops the old buffer, and a new `model` drops a pooled P0 and any z that it cannot use.
        """
        self._session.edit("set", **plain_changes(options))

    def undo(self) -> None:
        """Take back the last step, if there is one."""
        self._session.step(-1)

    def redo(self) -> None:
        """Make again the step last undone, if there is one."""
        self._session.step(+1)

    def reset(self) -> None:
        """Go back to the starting point. This too can be undone."""
        self._session.reset()

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the survey, the options and the edits to one JSON file, for `open_scenario`."""
        with whole_file(path, overwrite=overwrite) as scratch:
            scratch.write_text(scenario_text(self._session), encoding="utf-8")

    def close(self) -> None:
        """Take the map off the page and free its widgets. The edits and the result remain."""
        if view := vars(self).pop("_view", None):
            view.close()

    @cached_property
    def _view(self) -> "View":
        from depm_geo.widgets._live._view import View

        return View(self)

    def _add_region(self, action: str, region: Any, name: str | None) -> None:
        if name is None:
            state = self._session.now.state
            taken = {*state.cut_regions, *state.total_regions}
            names = (f"Region {n + 1}" for n in range(len(taken) + 1))
            name = next(free for free in names if free not in taken)
        self._session.edit(action, name=name, polygon=as_polygon(region))

    def __repr__(self) -> str:
        now = self._session.now
        label = "simulated " * now.result.simulated
        return f"Live map: {label}biomass {now.result.biomass_t:,.0f} t; edits: {len(self.edits)}"

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, Any]:
        return self.widget._repr_mimebundle_(**kwargs) | {"text/plain": repr(self)}


def _names(stations: tuple[Any, ...]) -> tuple[Any, ...]:
    """Names given one by one, or as one list or column."""
    if len(stations) == 1 and pd.api.types.is_list_like(stations[0]):
        stations = tuple(stations[0])
    return tuple(str(name) for name in stations)
