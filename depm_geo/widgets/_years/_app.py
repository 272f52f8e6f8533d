"""The page of many surveys in a notebook, which has only the Dataset."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from depm_geo._projects._area_choices import AreaChoices
from depm_geo._stored import name_of
from depm_geo.assessment._many_surveys import OneSurvey, choose
from depm_geo.biomass import AreaProxy, read_series
from depm_geo.biomass._proxy import ProxyModel
from depm_geo.biomass._proxy_years import _other_biomass
from depm_geo.errors import DepmError
from depm_geo.spatial._area_history import check_area_series
from depm_geo.widgets._years._view import YearsView, biomass_text

if TYPE_CHECKING:
    import xarray as xr


class _Narrowed:
    """Choices only leave surveys out. The cells and the filling stay those of the whole series."""

    def __init__(self, whole: "xr.Dataset", choices: AreaChoices) -> None:
        self._whole = self._areas = whole
        self._choices = choices

    def area_choices(self) -> AreaChoices:
        return self._choices

    def areas(self) -> "xr.Dataset":
        return self._areas

    def choose_areas(self, change: Callable[[AreaChoices], AreaChoices]) -> None:
        old, new = self._choices, change(self._choices)
        if old.of_surveys != new.of_surveys:
            self._areas = self._narrowed(new)
        self._choices = new

    def _narrowed(self, choices: AreaChoices) -> "xr.Dataset":
        whole, surveys = self._whole, []
        names = ("survey", "year", "date", "coverage")
        for label, year, date, towed in zip(*(whole[n].to_numpy() for n in names), strict=True):
            month = None if pd.isna(date) else pd.Timestamp(date).month
            one = OneSurvey(str(label), None if pd.isna(year) else int(year), month)
            thin = towed < choices.least_coverage - 1e-9
            surveys.append(one.without(f"It towed only {towed:.0%} of the water.") if thin else one)
        surveys = choose(surveys, choices.months, choices.years)
        if all(one.fault for one in surveys):
            first = surveys[0]
            raise DepmError(
                f"That leaves no survey. For example, {first.label}:", first.fault or ""
            )
        why = whole["why_left_out"].to_series().to_dict()
        why |= {one.label: str(one.fault) for one in surveys if one.fault}
        kept = whole.drop_dims("left_out").isel(survey=[not one.fault for one in surveys])
        kept = kept.assign_coords(left_out=np.array(list(why), dtype=str))
        return kept.assign(why_left_out=("left_out", np.array(list(why.values()), dtype=str)))


class YearsExplorer:
    """What `explore_proxy` returns for the result of `area_series`.

    Attributes
    ----------
    widget
        The ipywidget, for a layout of your own.
    """

    def __init__(
        self, areas: "xr.Dataset", biomass: Any, year_offset: int, model: ProxyModel | None
    ) -> None:
        areas = check_area_series(areas)
        least = min(
            AreaChoices.least_coverage, np.floor(100 * areas["coverage"].min().item()) / 100
        )
        choices = AreaChoices(least_coverage=least, model=model or "power", year_offset=year_offset)
        if biomass is not None:
            name = name_of(biomass).replace("The file", "Your table")
            table = read_series(_other_biomass(biomass))
            choices = replace(choices, biomass=biomass_text(table, name), biomass_from=name)
        self._source = _Narrowed(areas, choices)
        self._view = YearsView(self._source, chart_width=620)  # a notebook's column is narrow
        self.widget = self._view.page.widget
        self._view.draw()

    @property
    def areas(self) -> "xr.Dataset":
        """The series, less the surveys that were left out on the page."""
        return self._source.areas()

    @property
    def proxy(self) -> AreaProxy:
        """The fit shown, as from `area_proxy`."""
        return self._source.area_choices().proxy(self.areas)

    def close(self) -> None:
        """Remove the widget from the page."""
        self._view.page.close()

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        text = f"The spawning area of {self.areas.sizes['survey']} surveys"
        return {**self.widget._repr_mimebundle_(**options), "text/plain": text}
