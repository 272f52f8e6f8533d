"""The at-sea mode as Python sees it: a sea log that has a biomass and a page."""

from typing import Any

import ipywidgets

from depm_geo._files import PathLike
from depm_geo.adults import AdultParameters
from depm_geo.adults._parameters import as_adults
from depm_geo.biomass import spawning_biomass
from depm_geo.design import AdaptiveRule, SeaLog
from depm_geo.errors import DepmError, collect_warnings, warn
from depm_geo.estimate import Estimate
from depm_geo.spatial._land import Land
from depm_geo.widgets._at_sea._view import View


def at_sea(
    path: PathLike,
    design: Any = None,
    *,
    p0: float | Estimate | None = None,
    adults: AdultParameters | str | None = None,
    rule: AdaptiveRule | None = None,
    land: Land = "auto",
) -> "AtSea":
    """Log each tow as it comes, and see the open edges, the next station and the biomass.

    Each entry is saved to `path` at once. After a crash, make the same call to carry on. Back on
    shore, load the laboratory's counts, and the log's ``survey`` is ready for `assess`.

    Parameters
    ----------
    path
        The log, a text file such as ``"voyage.jsonl"``. It is started if it does not exist.
    design
        The stations in sailing order: a table, or any file that the designer saves (CSV, GPX or
        the design itself). Needed only to start the log.
    p0, adults
        Daily egg production in eggs/m²/day, and adult parameters, both from earlier surveys,
        since eggs are not staged at sea. Without them the page shows the spawning area alone.
    rule
        The `design.AdaptiveRule` with which a new log starts: how far to follow eggs.
    land
        ``"auto"`` for the built-in coastline, ``None`` for no land, or your own polygons.

    Returns
    -------
    AtSea
        Display it to see the page. Its methods make the same entries as the page.

    See Also
    --------
    design_survey : Plan the stations.
    open_edges : Find where a finished survey stopped short of the eggs.
    design.SeaLog : The same log, with no page.

    Examples
    --------
    >>> import tempfile
    >>> import depm_geo as dg
    >>> design = dg.design_survey((-30, 0, -29, 1)).design
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     voyage = at_sea(f"{folder}/voyage.jsonl", design)
    ...     voyage.record("T02-05", 12, depth_m=70, volume_m3=9.5, temperature_c=19.2)
    >>> round(voyage.spawning_area_km2)  # one cell, of 15 by 5 nautical miles
    257
    """
    return AtSea(path, design, p0=p0, adults=adults, rule=rule, land=land)


class AtSea(SeaLog):
    """A `design.SeaLog` with a map, a form and a running biomass. Get one from `at_sea`.

    Attributes
    ----------
    survey
        The tows so far, with the laboratory's counts once they are added.
    queue
        The stations still to do.
    mismatches
        Where the laboratory's counts and the log disagree.
    """

    def __init__(
        self,
        path: PathLike,
        design: Any,
        *,
        p0: float | Estimate | None,
        adults: AdultParameters | str | None,
        rule: AdaptiveRule | None = None,
        land: Land = "auto",
    ) -> None:
        if (p0 is None) != (adults is None):
            raise DepmError("A biomass needs both p0 and adults. Give both, or neither.")
        self._view: View | None = None
        self._p0, self._adults = p0, None if adults is None else as_adults(adults)
        if p0 is not None:
            self._biomass(1.0)  # refuses a bad p0 before a file is made
        with collect_warnings() as self._found_on_opening:
            super().__init__(path, design, rule=rule, land=land)
        self.on_change(self._show)
        for warning in self._found_on_opening:
            warn(warning)

    @property
    def biomass_t(self) -> Estimate:
        """The biomass of the spawning area found so far, taking that area as exact."""
        return self._biomass(self.spawning_area_km2)

    @property
    def widget(self) -> ipywidgets.Widget:
        """The page, to place among other widgets."""
        if self._view is None:
            running = None if self._p0 is None else (float(self._p0), self._biomass)
            self._view = View(self, running, self._found_on_opening)
        return self._view.page.widget

    def close(self) -> None:
        """Take the page down and free it. The log needs no closing."""
        if self._view is not None:
            self._view.page.close()
            self._view = None

    def _show(self) -> None:
        if self._view is not None:
            self._view.refresh()

    def _biomass(self, area_km2: float) -> Estimate:
        if self._p0 is None or self._adults is None:
            raise DepmError("A biomass needs p0 and adults. Give both to at_sea.")
        return spawning_biomass(p0=self._p0, area_km2=area_km2, adults=self._adults)

    def _repr_html_(self) -> None:  # type: ignore[override]
        return None  # or some front ends would show the table in place of the page

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, Any]:
        return self.widget._repr_mimebundle_(**kwargs) | {"text/plain": repr(self)}
