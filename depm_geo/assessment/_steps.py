"""The steps of an assessment, each repeated only when what it depends on has changed."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import geopandas as gpd
import numpy as np
import pandas as pd

from depm_geo import errors
from depm_geo._findings import Check
from depm_geo._survey import is_simulated, is_underway, positions
from depm_geo._types import Flags
from depm_geo.assessment import _checks
from depm_geo.assessment._biomass import biomass_of, p0_of
from depm_geo.assessment._result import Assessment
from depm_geo.assessment._second_opinion import check_second_opinion
from depm_geo.assessment._settings import AREA, BIOMASS, EGGS, EXPOSURE, AssessOptions, assessing
from depm_geo.eggs import EggProduction, ExposureProduction
from depm_geo.eggs._fit import ResampledProduction
from depm_geo.eggs._production import survey_production
from depm_geo.errors import DepmError, DepmWarning, collect_warnings, warn
from depm_geo.estimate import Estimate
from depm_geo.spatial import spawning_area
from depm_geo.spatial._clipping import PREPARED_LOCK
from depm_geo.spatial._edges import open_edge_mask
from depm_geo.spatial._tessellation import PlanarCells, cell_table, counted_tows, planar_cells

T = TypeVar("T")


@dataclass(frozen=True)
class _Ground:
    """The tows and their cells, which are the same whatever the model."""

    survey: gpd.GeoDataFrame
    tows: gpd.GeoDataFrame
    cells: gpd.GeoDataFrame
    planar: PlanarCells
    area: Estimate
    findings: tuple[Check, ...]

    @cached_property
    def positive(self) -> np.ndarray:
        """A tow that the boundary leaves no water counts for neither A nor P0."""
        return self.cells["positive"].to_numpy() & (self.planar.area_km2 > 0)


class Assessor:
    """Runs assessments, remembering the last result of each step."""

    def __init__(self, *, progress: bool = False) -> None:
        self._progress = progress
        self._memory: dict[str, tuple[tuple[Any, ...], Any, list[DepmWarning]]] = {}

    def run(
        self, survey: gpd.GeoDataFrame, settings: AssessOptions, *, intervals: bool = True
    ) -> Assessment:
        """Assess a survey. Warnings become checks, and are not raised."""
        with collect_warnings():
            return self.run_and_warn(survey, settings, intervals=intervals)

    def run_and_warn(
        self, survey: gpd.GeoDataFrame, settings: AssessOptions, *, intervals: bool = True
    ) -> Assessment:
        """Assess a survey. Without `intervals`, leave out all that the biomass does not need.

        That is the bootstrap, the error of the area, the second opinion, and the slow checks.
        """
        with assessing(AREA, area_only=settings.adults is None) as findings:
            tows, eggs = counted_tows(survey, settings.stages)
            planar = self._planar(tows, settings)
            cells = cell_table(tows, eggs, planar)
            area = Estimate(math.fsum(planar.area_km2[eggs > 0]), unit="km²")
            if intervals:
                area = self._recall("area", (planar, eggs > 0), lambda: spawning_area(cells))
        area = replace(area, simulated=is_simulated(survey))
        ground = _Ground(survey, tows, cells, planar, area, tuple(findings))
        result = self._estimate(ground, settings, intervals)
        by_exposure = result.fit is not None and settings.model == EXPOSURE
        if not intervals or not result.biomass_t.value > 0 or by_exposure:
            return result
        checks, second = list(result.checks), None
        # A comparison is left out if these tows cannot be fitted the other way.
        with collect_warnings(), suppress(DepmError):
            checks += self._bins_check(ground, settings, result.fit)
        with collect_warnings(), suppress(DepmError):
            other = self._estimate(ground, settings.for_model(EXPOSURE), True, "second ")
            checks.append(check_second_opinion(result, other, self._left_out))
            second = other
        return replace(result, second_opinion=second, checks=_in_order(checks))

    def _bins_check(
        self, ground: _Ground, settings: AssessOptions, fit: EggProduction | None
    ) -> Iterator[Check]:
        smooth = settings.species._smoothed()
        if fit and smooth is not settings.species and settings.hatching_days is None:
            _, other = self._production(ground, replace(settings, species=smooth), False, "smooth ")
            if other:
                yield _checks.check_bins(settings.species, other.p0.value / fit.p0.value)

    def _estimate(
        self, ground: _Ground, settings: AssessOptions, intervals: bool, role: str = ""
    ) -> Assessment:
        """All that follows from the cells."""
        cells, area, positive = ground.cells, ground.area, ground.positive
        with assessing(EGGS) as of_eggs:
            cohorts, fit = self._production(ground, settings, intervals, role)
        with assessing(BIOMASS) as of_biomass:
            biomass = biomass_of(settings, fit, Estimate(area.value, 0.0, simulated=area.simulated))
        found = [*ground.findings, *of_eggs, *of_biomass]
        with collect_warnings():  # they would repeat the headline's
            with_area_error = biomass_of(settings, fit, area)
        if isinstance(fit, ExposureProduction):
            cells = cells.copy()
            cells.insert(4, "production", fit.production.reindex(cells["station"]).to_numpy())

        p0 = p0_of(settings, fit)
        checks = [
            *_checks.checks_from_reading(ground.survey),
            *_checks.checks_of_biology(settings.species, settings.adults),
            *(self._slow_checks(ground, fit, settings.adults is None) if intervals else ()),
            *found,
            *_checks.checks_not_failed(found, _tested(settings, fit)),
            *_checks.check_mean_taken(cells, _takes_the_mean(ground, settings, fit), fit is None),
            _checks.check_cells(ground.planar.dropped_km2),
            *_checks.check_exact_values(settings.adults, settings.p0 is not None and p0.se == 0),
        ]
        if not positive.any():
            checks.insert(0, _checks.check_no_eggs(settings.adults is None))
            warn(DepmWarning(checks[0].finding, checks[0].advice))
        elif fit:
            netted = int((positive & ~is_underway(ground.tows)).sum())
            checks.insert(0, _checks.check_positive_tows(netted, settings.model))
        return Assessment(
            biomass_t=biomass,
            biomass_with_area_error_t=with_area_error,
            spawning_area_km2=area,
            p0=p0,
            fit=fit,
            survey=ground.survey,
            cells=cells,
            cohorts=cohorts,
            checks=_in_order(checks),
            settings=settings,
            _planar=ground.planar,
        )

    def _slow_checks(
        self, ground: _Ground, fit: EggProduction | None, area_only: bool
    ) -> Iterator[Check]:
        inputs = ground.planar, ground.positive
        with PREPARED_LOCK:
            edge = self._recall("edges", inputs, lambda: open_edge_mask(*inputs))
        stations = ground.cells["station"].to_numpy()[edge].tolist()
        yield _checks.check_edges(stations, int(ground.positive.sum()), area_only)
        if fit:
            yield _checks.check_influence(self._left_out(fit))

    def _left_out(self, fit: EggProduction) -> pd.Series:
        """P0 with each station left out, as a share of P0."""
        step = f"left out {fit.model == EXPOSURE}"
        return self._recall(step, (fit,), lambda: fit.p0_without_each_station() / fit.p0.value)

    def _planar(self, tows: gpd.GeoDataFrame, settings: AssessOptions) -> PlanarCells:
        lon, lat = positions(tows)
        options = {name: getattr(settings, name) for name in ("boundary", "land", "buffer_km")}
        earlier = self._memory["cells"][1] if "cells" in self._memory else None
        return self._recall(
            "cells", (lon, lat, options), lambda: planar_cells(lon, lat, earlier=earlier, **options)
        )

    def _production(
        self, ground: _Ground, settings: AssessOptions, intervals: bool, role: str
    ) -> tuple[pd.DataFrame, EggProduction | None]:
        if settings.p0 is not None or settings.adults is None or not ground.positive.any():
            return pd.DataFrame(columns=["station", "day", "age_days", "density"]), None
        tows, used = ground.tows, ground.planar.area_km2 > 0
        # A plain table is quicker to read and to compare. It still needs the positions.
        table = pd.DataFrame(tows, copy=False).drop(columns=tows.geometry.name)
        lon, lat = positions(tows)
        table = table.assign(lon=lon, lat=lat)[used]
        areas = pd.Series(ground.planar.area_km2, ground.cells["station"], name="area_km2")[used]
        weights = areas if settings.weighted else None
        # Unweighted, only the cells that no net measured need their areas.
        if not {"sampler", "role"} & set(table.columns):
            areas = None
        options: dict[str, Any] = settings.fit_options() | ({} if intervals else {"resamples": 0})
        return self._recall(
            role + ("bootstrap" if options["resamples"] else "fit"),
            (table, weights, areas, options),
            lambda: survey_production(
                table, weights=weights, areas=areas, progress=self._progress, **options
            ),
        )

    def _recall(self, step: str, inputs: tuple[Any, ...], work: Callable[[], T]) -> T:
        known = self._memory.get(step)
        if known is None or not all(map(_same, known[0], inputs)):
            with collect_warnings() as found:
                known = self._memory[step] = (inputs, work(), found)
        for warning in known[2]:
            warn(warning)
        return known[1]


def _takes_the_mean(ground: _Ground, settings: AssessOptions, fit: EggProduction | None) -> Flags:
    """The cells with eggs that no net measured, if they were given no production of their own."""
    if fit is None and settings.adults is not None:
        return ground.positive & is_underway(ground.tows)
    stations = fit._take_the_mean if isinstance(fit, ResampledProduction) else ()
    return ground.cells["station"].isin(stations).to_numpy()


def _same(old: Any, new: Any) -> bool:
    if isinstance(old, pd.DataFrame | pd.Series):
        return old.equals(new)
    if isinstance(old, np.ndarray):
        return np.array_equal(old, new)
    return type(old) is type(new) and bool(old == new)


def _in_order(checks: list[Check]) -> tuple[Check, ...]:
    return tuple(sorted(map(_checks.of_assess, checks), key=lambda check: check.passed))


def _tested(settings: AssessOptions, fit: EggProduction | None) -> list[type[DepmWarning]]:
    """The kinds of trouble that these settings would have shown."""
    kinds = [kind for kind in settings.row.tests if fit is not None]
    if settings.z is not None:
        kinds = [kind for kind in kinds if kind is not errors.MortalityWarning]
    return kinds if settings.land is None else [*kinds, errors.LandWarning]
