"""The live map as Python sees it: how to open one, and how it is shown."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import geopandas as gpd
import ipywidgets

from depm_geo._editing._code import Origin, literal, tidying_lines
from depm_geo._editing._editor import Editor
from depm_geo._editing._edits import DEFAULTS, starting_options
from depm_geo._editing._scenario import parse_scenario, read_scenario
from depm_geo._editing._session import Session
from depm_geo._editing._state import State, starting_stations
from depm_geo._files import PathLike
from depm_geo.adults import AdultParameters
from depm_geo.biomass._equation import Interval
from depm_geo.eggs._cohorts import Ageing
from depm_geo.eggs._models import ModelName
from depm_geo.estimate import Estimate
from depm_geo.spatial._boundary import Boundary
from depm_geo.spatial._land import Land
from depm_geo.species import Species
from depm_geo.widgets._live._view import View


class LiveMap(Editor):
    """A survey on a map, with its assessment beside it. Get one from `explore`.

    Display it to see the page. Each edit on the page is also a method, and the page follows
    whichever is used. An edit that cannot be assessed raises `DepmError` and changes nothing.
    Every edit takes a `reason`, which the report prints beside its effect.

    Attributes
    ----------
    assessment
        The current `Assessment`, which carries the edits, the excluded tows and the zones.
    survey
        The survey before any edit.
    edits
        The edits in force, in words.
    totals
        The area and the biomass in each zone.
    code
        Python that gives the same numbers with no map.
    widget
        The page, to place among other widgets.

    Examples
    --------
    >>> import depm_geo as dg
    >>> app = dg.explore(dg.datasets.example_survey(), adults="southern_sardine", model="exposure")
    >>> app.exclude("S140", reason="The net was torn")
    >>> app.assessment.edits[0].reason
    'The net was torn'
    """

    @property
    def widget(self) -> ipywidgets.Widget:
        """The page, to place among other widgets."""
        return self._view.page.widget

    def close(self) -> None:
        """Take the map off the page and free its widgets. The edits and the result remain."""
        if view := vars(self).pop("_view", None):
            view.close()

    @cached_property
    def _view(self) -> View:
        return View(self)

    def __repr__(self) -> str:
        result = self._session.now.result
        figure = f"biomass {result.biomass_t:,.0f} t"
        if result.area_only:
            figure = f"spawning area {result.spawning_area_km2:,.0f} km²"
        if result.simulated:
            figure = f"simulated {figure}"
        return f"Live map: {figure}; edits: {len(self.edits)}"

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, Any]:
        return self.widget._repr_mimebundle_(**kwargs) | {"text/plain": repr(self)}


def explore(
    survey: gpd.GeoDataFrame,
    *,
    adults: AdultParameters | str | None = None,
    species: Species | str = DEFAULTS["species"],
    boundary: Boundary = None,
    buffer_km: float | None = None,
    land: Land = DEFAULTS["land"],
    model: ModelName = DEFAULTS["model"],
    stages: Sequence[int] | str | None = None,
    z: float | Estimate | None = None,
    z_prior: Estimate | None = None,
    p0: float | Estimate | None = None,
    ageing: Ageing = DEFAULTS["ageing"],
    knots: int = DEFAULTS["knots"],
    hatching_days: float | None = None,
    area_weighted: bool = False,
    interval: Interval = DEFAULTS["interval"],
    resamples: int = DEFAULTS["resamples"],
    seed: int = DEFAULTS["seed"],
) -> LiveMap:
    """Open a survey on a map, with its assessment beside it; every edit recalculates it.

    The options are those of `assess`. They are the starting point, against which changes are shown.

    Parameters
    ----------
    survey
        From `read_survey`. The map edits its own copy.
    adults
        Adult parameters, or a preset's name such as ``"southern_sardine"``. With none, the map
        gives the spawning area alone, for which tows need only positions and egg counts.
    species
        A `Species` or a preset's name, for the ages of the egg stages.
    boundary, buffer_km, land
        The survey's outline, a margin round it, and the land to cut out, as for `tessellate`.
    model
        The model of egg production. We advise ``"exposure"``. With any other, the map shows that
        model's biomass too, as a second opinion.
    stages
        Use only these, as in ``"2-9"``, for both P0 and the area. By default P0 uses the species'
        own (2 to 9 for sardine), and the area uses all.
    z
        Egg mortality per day, given in place of a fit. 'fixed_z', 'stage' and 'unstaged' need it.
    z_prior
        What is believed of z before the survey, for the exposure model.
    p0
        An egg production to use in place of a fit, such as one pooled over years.
    ageing
        Whether the cohort models age eggs by their stage or by the clock.
    knots
        The knots of the 'gam' model's smooth.
    hatching_days
        The age at hatching, for the 'unstaged' model, in place of the species'.
    area_weighted
        Weight each tow by the area of its cell, as the exposure model always does.
    interval
        The form of the biomass's interval. The exposure model's is always on the log scale.
    resamples, seed
        For the bootstrap of P0.

    Returns
    -------
    LiveMap
        Display it to see the map. Its `assessment` is the current result.

    See Also
    --------
    assess : The same result, with no map.
    open_scenario : Reopen a map that was saved.

    Examples
    --------
    >>> import depm_geo as dg
    >>> app = dg.explore(dg.datasets.example_survey(), adults="southern_sardine", model="exposure")
    >>> app.exclude("S012")
    >>> app.edits
    ('Excluded S012',)
    """
    given = locals()
    options = starting_options({name: given[name] for name in DEFAULTS})
    start = State(starting_stations(survey), options)
    return LiveMap(Session(start), Origin(tidying=tidying_lines(survey)))


def open_scenario(path: PathLike) -> LiveMap:
    """Reopen a live map that was saved, with its survey, its edits and their reasons.

    Parameters
    ----------
    path
        A file written by `LiveMap.save` or by the map's Save button.

    Returns
    -------
    LiveMap
        As it was left, so that its edits can still be undone. If it no longer gives the result
        that was saved, there is a warning.

    See Also
    --------
    explore : Open a survey on a new map.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import depm_geo as dg
    >>> app = dg.explore(dg.datasets.example_survey())
    >>> app.exclude("S012")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     app.save(path := pathlib.Path(folder, "scenario.json"))
    ...     dg.open_scenario(path).edits
    ('Excluded S012',)
    """
    return LiveMap(read_scenario(path), _scenario_origin(Path(path).as_posix()))


def from_scenario(content: bytes | str, name: str) -> LiveMap:
    """The map that a scenario's text holds. Messages and code call its file `name`."""
    return LiveMap(parse_scenario(content, name), _scenario_origin(name))


def _scenario_origin(name: str) -> Origin:
    """How code gets a scenario's survey."""
    return Origin((f"saved = dg.open_scenario({literal(name)})", "survey = saved.survey"), "saved")
