"""Egg production from what each tow could have seen."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from depm_geo._arguments import check_number
from depm_geo._constants import GRAVE_CHANGE, M2_PER_KM2
from depm_geo._html import estimate_row
from depm_geo._messages import in_python, named
from depm_geo._neighbours import Variance
from depm_geo._survey import counted, name_some
from depm_geo._types import Floats
from depm_geo.eggs._exposure_equations import Mortality, Solution, fit_mortality
from depm_geo.eggs._exposure_rows import ExposureRows
from depm_geo.eggs._filling import Filling
from depm_geo.eggs._fit import P0_UNIT, Z_UNIT, EggProduction, check_mortality, given_z
from depm_geo.eggs._request import Request
from depm_geo.eggs._sample import station_weights
from depm_geo.eggs._spawning_time import clock
from depm_geo.errors import AssumptionWarning, DepmError, FitWarning, IntervalWarning, warn
from depm_geo.estimate import Z_95, Estimate, format_number

DEFAULT_Z_PRIOR = Estimate(0.55, 0.3, unit=Z_UNIT)
DEFAULT_Z_GROUNDS = (
    "depm-geo's own wide assumption, set about the 0.28 to 0.75 per day that the models of Ward "
    "et al. (2018) gave for South Australian sardine over all years"
)

_FEW_TOWS = 10
_CONFLICT_SE = 2.5


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ExposureProduction(EggProduction):
    """Daily egg production by the exposure model. It has all that an `EggProduction` has.

    `p0` is the total production over all cells, divided by the spawning area. Its interval is that
    of the total, on the log scale, and needs no resamples.

    Attributes
    ----------
    z_prior
        What z was drawn towards, or None if z was given.
    z_share_from_prior
        The prior's weight in z, from 0 to 1. It is 0 if z was given.
    z_from_tows
        What the tows alone say of z. None if they say nothing, or if z was given.
    peak_hour
        The local hour of peak spawning, or None if spawning was taken to go on at all hours.
    """

    z_prior: Estimate | None
    z_share_from_prior: float
    z_from_tows: Estimate | None
    peak_hour: float | None
    _tows: ExposureRows
    _solution: Solution
    _filling: Filling | None = None

    @property
    def production(self) -> pd.Series:
        """Eggs spawned per m² per day, by station: measured, calibrated or borrowed."""
        rows, values = self._tows, np.zeros(len(self._tows.station))
        values[rows.measured] = self._solution.production
        if self._filling:
            values = self._filling.production(self._solution.production)
        return pd.Series(values, pd.Index(rows.station, name="station"), name="production")

    def total(self, areas_km2: pd.Series) -> Estimate:
        """Eggs spawned per day over an area, with its 95% interval.

        Parameters
        ----------
        areas_km2
            By station, how much of each cell lies in the area. Stations left out have none.
        """
        rows = self._tows
        if isinstance(areas_km2, pd.Series) and areas_km2.index.name is not None:
            areas_km2 = areas_km2.set_axis(areas_km2.index.astype(str)).groupby(level=0).sum()
        names = areas_km2.index.astype(str) if isinstance(areas_km2, pd.Series) else pd.Index([])
        if len(unknown := names.difference(rows.station)):
            raise DepmError(f"Station {name_some(unknown)} is not in this fit. Leave it out.")
        inside = pd.Index(rows.station).isin(names)
        area = np.zeros(len(inside))
        if not isinstance(areas_km2, pd.Series) or areas_km2.any():
            area[inside] = station_weights(areas_km2, rows.station[inside])
        total = _total(rows, self._solution, self._filling, area * M2_PER_KM2)
        return replace(total, unit="eggs/day", simulated=self.simulated)

    @property
    def _unmeasured(self) -> pd.Index:
        """The stations with eggs whose production is calibrated or borrowed."""
        return pd.Index(self._tows.station[self._tows.positive & ~self._tows.measured])

    @property
    def _borrowers(self) -> pd.Index:
        """Those of them that borrow from the nearest tows."""
        borrowed = self._filling.borrowed if self._filling else False
        return pd.Index(self._tows.station[self._tows.positive & borrowed])

    def p0_without_each_station(self) -> pd.Series:
        """P0 with each tow with eggs left out in turn, its effect on z taken to first order."""
        rows, solution = self._tows, self._solution
        weight, held = rows.weight[rows.measured], rows.positive[rows.measured]
        total, calibrated = (weight * solution.production).sum(), np.zeros(held.sum())
        if filling := self._filling:
            weight = filling.tow_areas(rows.weight)
            total = rows.weight @ filling.production(solution.production)
            calibrated = filling.left_out(solution.production, rows.weight)[held]
        area = rows.weight[rows.positive].sum() - weight[held]
        rest = total - (weight * solution.production)[held] - calibrated
        p0 = rest / np.where((area > 0) & (rest > 0), area, np.nan)
        p0 *= np.exp(-self._slope_in_z * solution.z.pull[held])
        names = pd.Index(rows.station[rows.measured][held], name="station")
        return pd.Series(p0, index=names, name="p0").sort_index()

    @property
    def _slope_in_z(self) -> float:
        """How fast ln P0 rises with z: about the mean age of the eggs, in days."""
        weight = self._solution.tows.weight
        if self._filling:
            weight = self._filling.tow_weights(self._tows.weight)
        return self._solution.slope_in_z(weight)

    def _p0_at(self, z: float) -> Estimate:
        """P0 if z were known to be exactly this."""
        solution = Solution.of(self._solution.tows, _given(Estimate(z, 0.0), self._tows))
        return _p0(self._tows, solution, self._filling, self.simulated)

    def _curve(self, age: Floats) -> Floats:
        return self.p0.value * np.exp(-self.z.value * age)

    def _describe(self) -> list[str]:
        """Where z and the peak came from, in sentences."""
        notes = []
        if prior := self.z_prior:
            grounds = f" That is {DEFAULT_Z_GROUNDS}." if prior == DEFAULT_Z_PRIOR else ""
            notes.append(
                f"{self.z_share_from_prior:.0%} of z comes from its prior, "
                f"{format_number(prior.value)} ± {format_number(prior.se)} per day.{grounds}"
                if math.isfinite(prior.se)
                else "z comes from the tows alone, with a flat prior."
            )
        if peak := self._tows.peak:
            origin = "read from the survey" if peak.from_survey else "assumed for the species"
            return [*notes, f"Spawning peaked at {clock(peak.hour)}, as {origin}."]
        return [*notes, "The clock was not used: each stage stands for the hours that it lasts."]

    def _rows(self) -> Sequence[Sequence[object]]:
        alone = (
            [estimate_row("z from the tows alone", self.z_from_tows)] if self.z_from_tows else []
        )
        return [*super()._rows(), *alone]

    def _notes(self) -> Sequence[str]:
        tows = f"{counted(self.stations, 'tow')} with eggs, of {len(self._tows.station):,}."
        return [tows, *self._describe()]


def fit_exposure(rows: ExposureRows, request: Request) -> ExposureProduction:
    """Fit z, or take it as given, and work out each tow's production."""
    given, prior = given_z(request.z), None
    if given and request.z_prior is not None:
        raise DepmError("z is given, so it has no prior. Leave out z or", named("z_prior") + ".")
    if given:
        mortality = _given(given, rows)
    else:
        stated = request.species.z_prior if request.z_prior is None else request.z_prior
        prior = _checked_prior(DEFAULT_Z_PRIOR if stated is None else stated)
        mortality = fit_mortality(rows.tows, prior)
    solution = Solution.of(rows.tows, mortality)
    filling = None
    if rows.samples:
        filling = Filling.of(rows.samples, solution.production)
        filling.check(rows.weight * filling.production(solution.production))
    simulated = rows.simulated or any(one.simulated for one in (given, prior) if one)
    alone = mortality.from_tows and replace(mortality.from_tows, unit=Z_UNIT, simulated=simulated)
    fit = ExposureProduction(
        _p0(rows, solution, filling, simulated),
        given or Estimate(mortality.value, mortality.se, unit=Z_UNIT, simulated=simulated),
        request.model,
        int((rows.positive & rows.measured).sum()),
        0,
        0,
        simulated,
        z_prior=prior,
        z_share_from_prior=mortality.share_from_prior,
        z_from_tows=alone,
        peak_hour=rows.peak.hour if rows.peak else None,
        _label=request.label,
        _tows=rows,
        _solution=solution,
        _filling=filling,
    )
    _check(fit)
    return fit


def _given(z: Estimate, rows: ExposureRows) -> Mortality:
    return Mortality(z.value, np.zeros(len(rows.tows.weight)), z.se**2 if z.se > 0 else 0.0)


def _checked_prior(prior: object) -> Estimate:
    if not isinstance(prior, Estimate) or not prior.se > 0:
        raise DepmError(
            named("z_prior"),
            f"needs a value and a standard error above zero, not {prior!r}.",
            in_python("Write it as Estimate(0.5, 0.3)."),
            "For a mortality that is known, give z instead.",
        )
    check_number("z_prior, per day,", prior.value, least=-5, most=5)
    return replace(prior, unit=Z_UNIT)


def _p0(
    rows: ExposureRows, solution: Solution, filling: Filling | None, simulated: bool
) -> Estimate:
    total = _total(rows, solution, filling, rows.weight / rows.weight[rows.positive].sum())
    return replace(total, unit=P0_UNIT, simulated=simulated)


def _total(
    rows: ExposureRows, solution: Solution, filling: Filling | None, area: Floats
) -> Estimate:
    """Σ area · production, over the cells that were measured and those that were not."""
    weight = filling.tow_weights(area) if filling else area[rows.measured]
    value = float(weight @ solution.production)
    if value == 0:
        return Estimate(0.0)
    sd = min(_log_se(solution, filling, area) if filling else solution.log_se(weight), 10.0)
    low, high = value * math.exp(-Z_95 * sd), value * math.exp(Z_95 * sd)
    return Estimate(value, value * math.sqrt(math.expm1(sd**2)), low, high)


def _log_se(solution: Solution, filling: Filling, area: Floats) -> float:
    """As `Solution.log_se`, with the errors of calibrating and borrowing."""
    weight, production, z = filling.tow_weights(area), solution.production, solution.z
    (_, blind, slope), total = solution._on_log_scale(weight), float(weight @ production)
    areas, pulls, rest = filling.errors(production, area / total)
    tows = solution.tows.neighbours.variance(production, areas, pulls + blind + slope * z.pull)
    both = Variance.of_sum([tows, rest])
    of_log = Variance(math.log1p(both.value), both.freedom)
    return Variance.of_sum([of_log, Variance(slope**2 * z.other_variance)]).student_sd


def _check(fit: ExposureProduction) -> None:
    check_mortality(fit.z.value, "Give z, or a narrower prior, from other surveys of the stock.")
    prior, alone = fit.z_prior, fit.z_from_tows
    if fit.stations < _FEW_TOWS:
        warn(
            FitWarning(
                f"Only {counted(fit.stations, 'tow')} held eggs, too few to show the error of P0.",
                "Treat P0 and its interval as a rough guide.",
            )
        )
    if prior is None and math.isnan(fit.z.se):
        warn(
            IntervalWarning(
                "The error of z is not known, so the interval of P0 leaves it out.",
                "Give z with its standard error, or as a plain number to take it as exact.",
            )
        )
    elif prior and alone is None:
        undying = fit._p0_at(0.0).value
        warn(
            AssumptionWarning(
                f"These eggs say nothing of mortality, so z is its prior, {prior.value:g} per day. "
                f"With no mortality, P0 would be {format_number(undying)}.",
                "Give a z that suits the species, or use more stages.",
                grave=abs(undying / fit.p0.value - 1) > GRAVE_CHANGE,
            )
        )
    elif (
        prior
        and alone
        and abs(alone.value - prior.value) > _CONFLICT_SE * math.hypot(alone.se, prior.se)
    ):
        warn(
            AssumptionWarning(
                f"The tows put z at {format_number(alone.value)} per day, far from its prior of "
                f"{format_number(prior.value)}.",
                "Check that the prior and the ages of the stages suit this stock.",
            )
        )
