"""From the optimum to estimates. Errors are by the delta method, over all parameters."""

from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from depm_geo._types import Floats
from depm_geo.estimate import Z_95, Estimate
from depm_geo.stock._dynamics import Launch, log_sd
from depm_geo.stock._inputs import Data, FitOptions
from depm_geo.stock._laplace import Mode
from depm_geo.stock._layout import BIAS, LOG_M, LOG_Q, LOG_RECRUITS, LOG_SD, OF_THE_CATCH, Layout
from depm_geo.stock._result import PARTS, QUANTITIES, described, part

_Values = TypeVar("_Values", float, Floats)


@dataclass(frozen=True, eq=False)
class Solution:
    """The optimum of a fit, with the covariance of all its parameters."""

    data: Data
    settings: FitOptions
    layout: Layout
    mode: Mode
    covariance: Floats

    def parameters(self) -> dict[str, Estimate]:
        """The parameters on their own scales, with intervals from the log scale."""
        z, errors = self.mode.z, np.sqrt(np.diag(self.covariance))
        places = self.layout.places.items()
        logs = {name: (z[at], errors[at]) for name, at in places if name not in OF_THE_CATCH}
        if bias_sd := self._last_bias_sd:
            logs["survey_scale"] = bias_sd * z[BIAS], bias_sd * errors[BIAS]
        if self.settings.steepness < 1:
            logs["steepness"] = np.log(self.settings.steepness), 0.0
        return {
            name: Estimate(*_lognormal(np.exp(log), error), unit=_unit(name))
            for name, (log, error) in logs.items()
        }

    def by_year(self) -> xr.Dataset:
        """Each quantity with its error and limits, beside the data."""
        data, variables = self.data, {}
        for name, (values, slopes) in self._quantities().items():
            value, *others = _lognormal(values, self._error(slopes))
            units, label = QUANTITIES[name]
            variables[name] = ("year", value, described(name))
            for (which, words), other in zip(PARTS.items(), others, strict=True):
                attrs = {"units": units, "long_name": f"{label}: {words}"}
                variables[part(name, which)] = ("year", other, attrs)
        names = ("catch_t", "survey_t", "survey_low_t", "survey_high_t", "survey_residual")
        *_, low, high = _lognormal(data.survey_t, log_sd(data.survey_cv))
        observed = (data.catch_t.copy(), data.survey_t.copy(), low, high, self.survey_residuals())
        variables |= {n: ("year", x, described(n)) for n, x in zip(names, observed, strict=True)}
        return self._dataset(variables)

    def survey_residuals(self) -> Floats:
        """How far each egg survey lies from the model, in units of its own error."""
        data, z = self.data, self.mode.z
        scale = np.exp(z[LOG_Q] + self.layout.arrays.bias_sd[: len(data.years)] * z[BIAS])
        fitted = scale * self._spawning(data.at_age.timing)[0]
        return _observed(data.survey_t, data.errors(self.settings.shared_cv)[0], fitted)[-1]

    def hardest_f(self) -> float:
        """The highest F, of any year or before the first."""
        initial = np.exp(self.mode.z[self.layout.slots.initial_f])
        return float(np.r_[initial, unpack(self.mode.point.states, self.data)[0]].max())

    def by_age(self) -> xr.Dataset:
        """Numbers, mortality and the shares of the catch, from the age at recruitment up."""
        numbers, natural, total = self._mortalities()
        variables = {"numbers_millions": numbers, "natural_mortality": natural}
        variables |= self._fleet(0, numbers * -np.expm1(-total) / total)
        return self._aged({n: (("year", "age"), x, described(n)) for n, x in variables.items()})

    def by_index(self) -> xr.Dataset:
        """Each further index beside the model's value for it."""
        numbers, _, total = self._mortalities()
        log_q, rows = self.mode.z[self.layout.slots.index_q], []
        for row, index in enumerate(self.data.indices):
            alive = numbers * np.exp(-index.timing * total)
            by_age = self._fleet(row + 1, alive)
            per_fish = self.layout.arrays.per_fish[row, : len(alive)]
            fitted = np.exp(log_q[row]) * np.sum(alive * by_age["selectivity"] * per_fish, axis=1)
            if np.isnan(index.values).all():
                fitted = index.values
            names = ("observed", "observed_low", "observed_high", "residual", "fitted")
            yearly = (*_observed(index.values, index.cv, fitted), fitted)
            rows.append(dict(zip(names, yearly, strict=True)) | by_age)
        variables = {
            name: (("index", "year", "age")[: 1 + x.ndim], [r[name] for r in rows], described(name))
            for name, x in (rows[0] if rows else {}).items()
        }
        return self._aged(variables).assign_coords(index=[one.name for one in self.data.indices])

    def launch(self, spread: "Solution") -> Launch:
        """The state that follows the last year, jointly with the parameters.

        The SD of future recruitment is that of the fit `spread`.
        """
        data, settings, z = self.data, self.settings, self.mode.z
        numbers, slopes = (unpack(x, data)[1][-1] for x in self._states)
        older = data.at_age.ages > settings.recruit_age
        picks = np.eye(len(z))[[LOG_RECRUITS, LOG_SD, LOG_M, BIAS]]
        picks[-1] *= self._last_bias_sd
        logs = picks @ z
        # The rules are given surveys over the fitted catchability, so only its error remains.
        picks[-1, LOG_Q] = 1
        parents = settings.recruit_age * (settings.steepness < 1)
        spawning, spawning_slopes = (
            x[np.maximum(np.arange(len(x) - parents, len(x)), 0)] for x in self._spawning(0.0)
        )
        selectivity, selectivity_slopes = (x[-1] for x in self._selectivity(0))
        estimated = selectivity_slopes.any(axis=1)
        mean = np.r_[logs, np.log(np.r_[numbers[older], spawning, selectivity[estimated]])]
        survivors = slopes[older] / numbers[older, None]
        rows = np.vstack([picks, survivors, spawning_slopes, selectivity_slopes[estimated]])
        covariance = rows @ self.covariance @ rows.T
        if spread is not self:
            mean[1], covariance[1], covariance[:, 1] = spread.mode.z[LOG_SD], 0, 0
            covariance[1, 1] = spread.covariance[LOG_SD, LOG_SD]
        return Launch(
            mean,
            covariance,
            replace(data.at_age_in(-1), selectivity=selectivity),
            data.at_age_in(0),
            settings.recruit_age,
            settings.steepness,
            parents,
            estimated,
        )

    @property
    def _states(self) -> tuple[Floats, Floats]:
        return self.mode.point.states, self.mode.point.jacobian

    @property
    def _last_bias_sd(self) -> float:
        return float(self.layout.arrays.bias_sd[self.data.last_survey])

    def _error(self, slopes: Floats) -> Floats:
        return np.sqrt(np.maximum(np.sum(slopes @ self.covariance * slopes, axis=-1), 0))

    def _selectivity(self, fleet: int) -> tuple[Floats, Floats]:
        """By year and age, and the slopes of its log by the parameters."""
        arrays = self.layout.arrays
        design = arrays.selectivity_design[fleet, : len(self.data.years)]
        slopes = design @ np.eye(len(self.mode.z))[self.layout.slots.selectivity]
        return arrays.selectivity[fleet] * np.exp(slopes @ self.mode.z), slopes

    def _mortalities(self) -> tuple[Floats, Floats, Floats]:
        """Numbers, natural mortality and total mortality, by year and age."""
        z, (f, numbers, _) = self.mode.z, unpack(self.mode.point.states, self.data)
        extra = self.layout.arrays.events[: len(f)] @ np.exp(z[self.layout.slots.extra])
        natural = self.data.at_age.natural(np.exp(z[LOG_M]), extra)
        return numbers[:-1], natural, natural + f[:, None] * self._selectivity(0)[0]

    def _fleet(self, row: int, present: Floats) -> dict[str, Floats]:
        """A fleet's selectivity, and the shares that it found and would find among `present`."""
        fleet, (selectivity, slopes) = self.data.fleets[row], self._selectivity(row)
        seen = fleet.ages_seen(self.data.at_age.ages, self.settings.recruit_age)

        def shares(counts: Floats) -> Floats:
            sums = (counts * seen).sum(axis=1, keepdims=True)
            return np.where(seen, counts, np.nan) / np.where(sums > 0, sums, np.nan)

        *_, low, high = _lognormal(selectivity, self._error(slopes))
        return {
            "observed_share": shares(fleet.age_counts),
            "fitted_share": shares(present * selectivity),
            "selectivity": selectivity,
            "selectivity_low": low,
            "selectivity_high": high,
        }

    def _spawning(self, timing: float) -> tuple[Floats, Floats]:
        """Spawning biomass once this share of the year has gone, and the slopes of its log."""
        (f, _, _), (f_slopes, slopes, _) = (unpack(x, self.data) for x in self._states)
        numbers, _, total = self._mortalities()
        selectivity, selectivity_slopes = self._selectivity(0)
        at_age, z, extra = self.data.at_age, self.mode.z, self.layout.slots.extra
        deaths = selectivity[..., None] * (
            f_slopes[:, None] + f[:, None, None] * selectivity_slopes
        )
        deaths[..., LOG_M] += np.exp(z[LOG_M]) * at_age.mortality_shape
        events = self.layout.arrays.events[: len(f), None] * np.exp(z[extra])
        deaths[..., extra] += at_age.maturity[:, None] * events
        weights = self.data.weights_g["spawning"] * np.exp(-timing * total)
        values = np.sum(numbers * weights, axis=1)
        slopes = slopes[:-1] - timing * numbers[..., None] * deaths
        return values, np.sum(slopes * weights[..., None], axis=1) / values[:, None]

    def _quantities(self) -> dict[str, tuple[Floats, Floats]]:
        """Each quantity by year, and the slopes of its log by the parameters."""
        data, weights = self.data, self.data.weights_g
        (f, numbers, unfished), (f_slopes, slopes, unfished_slopes) = (
            unpack(x, data) for x in self._states
        )

        def summed(weights: Floats) -> tuple[Floats, Floats]:
            values = np.sum(numbers[:-1] * weights, axis=1)
            return values, np.sum(slopes[:-1] * weights[..., None], axis=1) / values[:, None]

        spawning, total = self._spawning(data.at_age.timing), summed(weights["stock"])
        virgin, virgin_slopes = total[0][0], total[1][0]
        if self.settings.initial_catch_t:
            virgin = weights["stock"][0] @ unfished
            virgin_slopes = weights["stock"][0] @ unfished_slopes / virgin
        return {
            "spawning_biomass_t": spawning,
            "total_biomass_t": total,
            "depletion": (total[0] / virgin, total[1] - virgin_slopes),
            "recruits_millions": summed(1.0 * (data.at_age.ages == self.settings.recruit_age)),
            "fishing_mortality": (f.copy(), f_slopes / np.where(f > 0, f, 1)[:, None]),
            "harvest_fraction": (data.catch_t / spawning[0], -spawning[1]),
        }

    def _dataset(self, variables: dict[str, Any]) -> xr.Dataset:
        attrs = {"simulated": int(self.data.simulated)}
        return xr.Dataset(variables, coords={"year": self.data.years.copy()}, attrs=attrs)

    def _aged(self, variables: dict[str, Any]) -> xr.Dataset:
        every_age = self._dataset(variables).assign_coords(age=self.data.at_age.ages)
        return every_age.sel(age=slice(self.settings.recruit_age, None))


def unpack(states: Floats, data: Data) -> tuple[Floats, Floats, Floats]:
    """F by year, numbers by year and age with one year more, and the mean unfished numbers.

    It takes the likelihood's states, or their slopes.
    """
    years, room = len(data.years), data.room[0]
    numbers = states[room:].reshape(room + 2, len(data.at_age.ages), *states.shape[1:])
    return states[:years], numbers[: years + 1], numbers[-1]


def _observed(values: Floats, cv: Floats, fitted: Floats) -> tuple[Floats, ...]:
    """A survey's values, their 95% limits and their residuals."""
    sd = log_sd(cv)
    *_, low, high = _lognormal(values, sd)
    return values.copy(), low, high, (np.log(values / fitted) + sd**2 / 2) / sd


def _unit(name: str) -> str:
    if name == "mean_recruits_millions":
        return "millions"
    return "per year" if "mortality" in name and not name.startswith("catchability") else ""


def _lognormal(value: _Values, log_se: _Values) -> tuple[_Values, _Values, _Values, _Values]:
    stretch = np.exp(np.minimum(Z_95 * log_se, 300))
    return value, value * log_se, value / stretch, value * stretch
