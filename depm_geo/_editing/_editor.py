"""A survey being edited: a method for each edit, which the page's controls call too."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import geopandas as gpd
import pandas as pd

from depm_geo._editing._code import Origin, code_for
from depm_geo._editing._edits import describe, new_row, plain_changes
from depm_geo._editing._scenario import scenario_text
from depm_geo._editing._session import Session
from depm_geo._files import PathLike, whole_file
from depm_geo.adults import AdultParameters
from depm_geo.assessment import Assessment
from depm_geo.biomass._equation import Interval
from depm_geo.eggs._cohorts import Ageing
from depm_geo.eggs._models import ModelName
from depm_geo.errors import DepmError
from depm_geo.estimate import Estimate
from depm_geo.spatial import area_by_zone
from depm_geo.spatial._area import SAY_WHICH, named_zones
from depm_geo.spatial._land import as_polygon
from depm_geo.species import Species

_AS_IT_IS: Any = ...


class Editor:
    """All of the live map but its page."""

    def __init__(self, session: Session, origin: Origin) -> None:
        self._session, self._origin = session, origin

    @property
    def assessment(self) -> Assessment:
        """What `assess` gives for the edited survey, with the edits, excluded tows and zones."""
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
        """The areas and the biomass in each zone, as `Assessment.biomass_by_zone` gives them.

        The zones are those of `total_region` and `load_zones`.
        """
        if not self._session.now.state.total_regions:
            return pd.DataFrame(columns=["surveyed_km2", "spawning_area_km2"], dtype=float)
        return zone_totals(self.assessment)

    @property
    def code(self) -> str:
        """Python that gives the current assessment, as ``result``, with no widget."""
        return code_for(self._session.now.state, self._session.start.state, self._origin)

    def exclude(self, *stations: str, reason: str = "") -> None:
        """Drop stations from the survey, so that their neighbours share their water."""
        self._session.edit("exclude", stations=_names(stations), reason=reason)

    def restore(self, *stations: str, reason: str = "") -> None:
        """Put excluded stations back."""
        self._session.edit("restore", stations=_names(stations), reason=reason)

    def move_station(self, station: str, *, lon: float, lat: float, reason: str = "") -> None:
        """Give a station another position."""
        self._session.edit("move", station=station, lon=lon, lat=lat, reason=reason)

    def add_station(
        self,
        station: str,
        *,
        lon: float,
        lat: float,
        eggs: float | Mapping[int, float],
        reason: str = "",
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
        reason
            Why it was added.
        **columns
            Its other values, such as `depth_m`, `volume_m3` and `temperature_c`.
        """
        state = self._session.now.state
        if reason and "reason" in state.stations.survey.columns:
            columns["reason"] = reason
        row = new_row(state, eggs, columns)
        self._session.edit("add", station=station, lon=lon, lat=lat, row=row, reason=reason)

    def exclude_region(self, region: Any, *, name: str | None = None, reason: str = "") -> None:
        """Drop the stations in a polygon or GIS file, and cut its water from the boundary."""
        self._add_region("exclude_region", region, name, reason)

    def total_region(self, region: Any, *, name: str | None = None, reason: str = "") -> None:
        """Add up the area and the biomass in a polygon or GIS file, as one zone; see `totals`."""
        self._add_region("total_region", region, name, reason)

    def load_zones(self, zones: Any, *, name: str | None = None, reason: str = "") -> None:
        """Add up the area and the biomass in each of several zones; see `totals`.

        Parameters
        ----------
        zones
            A GIS file, a GeoDataFrame, or a dict of names and shapely polygons in lon/lat. A zone
            replaces any earlier one of the same name.
        name
            The column that names the zones, if there is more than one column of text.
        reason
            Why they were loaded.
        """
        found = named_zones(zones, name, cure=SAY_WHICH)
        polygons = {str(zone): polygon for zone, polygon in found.items()}
        self._session.edit("zones", polygons=polygons, reason=reason)

    def remove_region(self, name: str, *, reason: str = "") -> None:
        """Stop excluding a region, or totalling a zone."""
        self._session.edit("remove_region", name=name, reason=reason)

    def set(
        self,
        *,
        adults: AdultParameters | str | None = _AS_IT_IS,
        species: Species | str = _AS_IT_IS,
        boundary: Any = _AS_IT_IS,
        buffer_km: float | None = _AS_IT_IS,
        land: Any = _AS_IT_IS,
        model: ModelName = _AS_IT_IS,
        stages: Sequence[int] | str | None = _AS_IT_IS,
        z: float | Estimate | None = _AS_IT_IS,
        z_prior: Estimate | None = _AS_IT_IS,
        p0: float | Estimate | None = _AS_IT_IS,
        ageing: Ageing = _AS_IT_IS,
        knots: int = _AS_IT_IS,
        hatching_days: float | None = _AS_IT_IS,
        area_weighted: bool = _AS_IT_IS,
        interval: Interval = _AS_IT_IS,
        resamples: int = _AS_IT_IS,
        seed: int = _AS_IT_IS,
        sex_ratio: float | Estimate = _AS_IT_IS,
        spawning_fraction: float | Estimate = _AS_IT_IS,
        relative_fecundity: float | Estimate = _AS_IT_IS,
        batch_fecundity: float | Estimate = _AS_IT_IS,
        female_weight_g: float | Estimate = _AS_IT_IS,
        reason: str = "",
    ) -> None:
        """Change options of `assess`, or single adult parameters. The rest stay as they are.

        What belonged to an old choice goes with it. A new `boundary` drops the old buffer, and a
        new `model` drops a pooled P0, any z that it does not need, and other models' options.
        """
        given = {name: value for name, value in locals().items() if value is not _AS_IT_IS}
        del given["self"]
        self._session.edit("set", **plain_changes(given))

    def explain(self, reason: str, *, edit: int | None = None) -> None:
        """Give the reason for the last edit, or for `edits[edit]`. The report shows it."""
        with self._session.lock:
            edits = self._session.now.state.edits
            place = -1 if edit is None else edit
            if place not in range(-len(edits), len(edits)):
                known = f"They run from 0 to {len(edits) - 1}." if edits else "Make one first."
                raise DepmError(f"There is no such edit to give a reason for. {known}")
            self._session.explain(edits[place], reason)

    def on_change(self, action: Callable[[Self], object]) -> None:
        """Call `action(live_map)` after each edit, undo, redo, reset or new reason."""
        self._session.keepers.append(lambda: action(self))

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

    def _add_region(self, action: str, region: Any, name: str | None, reason: str) -> None:
        if name is None:
            state = self._session.now.state
            taken = {*state.cut_regions, *state.total_regions}
            names = (f"Region {n + 1}" for n in range(len(taken) + 1))
            name = next(free for free in names if free not in taken)
        self._session.edit(action, name=name, polygon=as_polygon(region), reason=reason)


def zone_totals(result: Assessment) -> pd.DataFrame:
    """The table of a result's own zones."""
    if result.area_only:
        return area_by_zone(result.cells, result.zones)
    return result.biomass_by_zone(result.zones)


def _names(stations: tuple[Any, ...]) -> tuple[Any, ...]:
    """Names given one by one, or as one list or column."""
    if len(stations) == 1 and pd.api.types.is_list_like(stations[0]):
        stations = tuple(stations[0])
    return tuple(str(name) for name in stations)


def scenario_of(editor: Editor) -> str:
    """The edits as a scenario's text, quickly enough to save after every one."""
    return scenario_text(editor._session, verify=False)
