"""Spawning area as a proxy for spawning biomass."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from depm_geo._arguments import check_choice
from depm_geo._html import Summary, estimate_row
from depm_geo._survey import SIMULATED_LABEL, is_simulated, name_some
from depm_geo.biomass._equation import as_amount
from depm_geo.biomass._series import time_series
from depm_geo.errors import (
    CircularityWarning,
    DepmError,
    ExtrapolationWarning,
    IntervalWarning,
    MissingDataWarning,
    warn,
)
from depm_geo.estimate import Estimate

if TYPE_CHECKING:
    import xarray as xr

MODELS = {
    "proportional": "through the origin, spread in proportion to area",
    "origin": "through the origin, unweighted",
    "intercept": "with an intercept",
}
# Published biomasses are rounded, so a pooled series is proportional only to about this CV.
_CIRCULAR_CV = 0.01
_CIRCULAR = "These biomasses are spawning area times a constant, so the fit proves nothing."
Array = NDArray[np.float64]


class _Line(NamedTuple):
    model: str
    coefficients: Array
    covariance: Array
    sigma: float
    freedom: int

    def at(self, area: Array) -> tuple[Array, Array, Array]:
        """The fitted biomass, its variance, and the variance of one survey about it."""
        design, spread = _design(self.model, area)
        variance = np.einsum("ij,jk,ik->i", design, self.covariance, design)
        return design @ self.coefficients, variance, (self.sigma * spread) ** 2

    def estimate(self, value: float, variance: float, unit: str) -> Estimate:
        se = math.sqrt(max(variance, 0))
        return Estimate(value, se, value - self.t * se, value + self.t * se, unit=unit)

    @property
    def t(self) -> float:
        from scipy.special import stdtrit

        return float(stdtrit(self.freedom, 0.975))


@dataclass(frozen=True, repr=False, eq=False)
class AreaProxy(Summary):
    """A regression of spawning biomass on spawning area. Intervals use Student's t.

    Attributes
    ----------
    slope_t_per_km2, intercept_t
        The line. The intercept is 0 for the models through the origin.
    r_squared
        The share of the variance about the mean biomass that the line explains, in every model.
    p0_slope
        The trend of P0 with area, per 1,000 km². Area is a factor of biomass, so this is the only
        test of the line that does not have it on both sides. NaN if P0 was pooled.
    leave_one_out_error
        The root mean square of `years["error"]`.
    years
        By year: spawning_area_km2, p0, biomass_t, fitted_t, predicted_without_t (from the other
        years alone) and its error as a fraction of biomass_t.
    circular
        Whether the biomasses were just the areas times a constant.
    """

    model: str
    slope_t_per_km2: Estimate
    intercept_t: Estimate
    r_squared: float
    p0_slope: Estimate
    leave_one_out_error: float
    years: pd.DataFrame
    circular: bool
    simulated: bool
    _line: _Line

    @property
    def area_range_km2(self) -> tuple[float, float]:
        """The smallest and largest spawning areas behind the line."""
        area = self.years["spawning_area_km2"]
        return float(area.min()), float(area.max())

    def predict(self, *, area_km2: float | Estimate, interval: str = "survey") -> Estimate:
        """The biomass, in tonnes, that goes with a spawning area.

        Parameters
        ----------
        area_km2
            The spawning area. An Estimate adds its own error.
        interval
            ``"survey"`` for what one survey of that area might give, or ``"mean"`` for the
            average of many, which is much narrower.
        """
        area = as_amount("area_km2", area_km2, "km²")
        self._warn_outside(area.value)
        return replace(self._predict(area, interval), simulated=self.simulated or area.simulated)

    def curve(self, area_km2: ArrayLike) -> pd.DataFrame:
        """The line and both 95% bands at many areas, with no warning of extrapolation."""
        area = np.atleast_1d(np.asarray(area_km2, dtype=float))
        fitted, of_mean, about = self._line.at(area)
        table = {"area_km2": area, "biomass_t": fitted}
        for name, variance in (("mean", of_mean), ("survey", of_mean + about)):
            half = self._line.t * np.sqrt(variance)
            table |= {f"{name}_low_t": fitted - half, f"{name}_high_t": fitted + half}
        return pd.DataFrame(table)

    def _predict(self, area: Estimate, interval: str) -> Estimate:
        check_choice("interval", interval, ("survey", "mean"))
        value, variance, about = (float(x[0]) for x in self._line.at(np.array([area.value])))
        if value < 0:
            raise DepmError(
                f"At {area.value:,.0f} km² this line gives a negative biomass. "
                'Use a line through the origin, such as model="proportional".'
            )
        variance += about * (interval == "survey") + (self.slope_t_per_km2.value * area.se) ** 2
        if self.circular:
            # An interval of no width would pass for certainty.
            return Estimate(value, unit="t")
        estimate = self._line.estimate(value, variance, "t")
        if estimate.low < 0:
            warn(
                IntervalWarning(
                    "The interval of the predicted biomass passes below zero.",
                    "Read it as giving no lower limit.",
                )
            )
        return estimate

    def _warn_outside(self, area_km2: float) -> None:
        low, high = self.area_range_km2
        if not low <= area_km2 <= high:
            warn(
                ExtrapolationWarning(
                    f"A spawning area of {area_km2:,.0f} km² is outside the {low:,.0f} to "
                    f"{high:,.0f} km² behind the regression.",
                    "No survey shows that the line holds there.",
                )
            )

    def _title(self) -> str:
        label = f" ({SIMULATED_LABEL.lower()})" if self.simulated else ""
        return f"Biomass on spawning area, {MODELS[self.model]}{label}"

    def _rows(self) -> Sequence[Sequence[object]]:
        rows = [estimate_row("Slope", self.slope_t_per_km2)]
        if self.model == "intercept":
            rows.append(estimate_row("Intercept", self.intercept_t))
        if not math.isnan(self.p0_slope.value):
            rows.append(estimate_row("Trend of P0 with area", self.p0_slope))
        return rows

    def _notes(self) -> Sequence[str]:
        return [
            f"{len(self.years)} surveys; R² {self.r_squared:.3f}; a year left out is predicted "
            f"with an error of {self.leave_one_out_error:.0%} (root mean square).",
            _CIRCULAR
            if self.circular
            else "Area is a factor of biomass, so part of this fit is built in.",
        ]


def area_proxy(series: "xr.Dataset | pd.DataFrame", *, model: str = "proportional") -> AreaProxy:
    """Regress spawning biomass on spawning area.

    Parameters
    ----------
    series
        A Dataset from `time_series`, whose biomasses are used as they are; make it with
        ``p0="annual"``. Or a table like `datasets.southern_stock`, from which each year's biomass
        is worked out with its own P0 and the pooled adults. Or a table with `year`,
        `spawning_area_km2` and `biomass_t`.
    model
        ``"proportional"``: through the origin, with spread in proportion to area. ``"origin"``:
        through the origin, unweighted. ``"intercept"``: ordinary least squares.

    Examples
    --------
    >>> from depm_geo.datasets import southern_stock
    >>> area_proxy(southern_stock()).predict(area_km2=57_017, interval="mean")
    267,008 t (95% interval 224,008 to 310,008; CV 7.7%)
    """
    check_choice("model", model, MODELS)
    years, simulated = _years(series)
    area, biomass = years["spawning_area_km2"].to_numpy(), years["biomass_t"].to_numpy()
    least = 4 if model == "intercept" else 3
    if len(set(area)) < least:
        raise DepmError(
            f"This regression needs at least {least} surveys with different spawning areas, "
            f"and has {len(set(area))}."
        )
    circular = bool(np.std(biomass / area) < _CIRCULAR_CV * np.mean(biomass / area))
    if circular:
        warn(
            CircularityWarning(
                f"{_CIRCULAR} Every parameter but area was pooled.",
                'Use each year\'s own egg production: time_series(..., p0="annual").',
            )
        )
    line = _fit(model, area, biomass)
    fitted = line.at(area)[0]
    without = [
        _fit(model, np.delete(area, i), np.delete(biomass, i)).at(area[[i]])[0][0]
        for i in range(len(area))
    ]
    years = years.assign(fitted_t=fitted, predicted_without_t=without, error=without / biomass - 1)
    total = biomass.var() or math.nan
    return AreaProxy(
        model=model,
        slope_t_per_km2=line.estimate(line.coefficients[-1], line.covariance[-1, -1], "t/km²"),
        intercept_t=line.estimate(line.coefficients[0], line.covariance[0, 0], "t")
        if model == "intercept"
        else Estimate(0.0, 0.0, unit="t"),
        r_squared=float(1 - np.mean((biomass - fitted) ** 2) / total),
        p0_slope=_p0_slope(area, years["p0"].to_numpy()),
        leave_one_out_error=math.sqrt((years["error"] ** 2).mean()),
        years=years,
        circular=circular,
        simulated=simulated,
        _line=line,
    )


def _years(series: "xr.Dataset | pd.DataFrame") -> tuple[pd.DataFrame, bool]:
    if isinstance(series, pd.DataFrame) and "biomass_t" not in series:
        series = time_series(series, p0="annual", interval="lognormal")
    if isinstance(series, pd.DataFrame):
        table = series.set_index("year") if "year" in series else series
        simulated = bool(series.attrs.get("simulated")) or is_simulated(series)
    elif "year" in getattr(series, "dims", ()):
        table, simulated = series.to_dataframe(), bool(series.attrs.get("simulated"))
    else:
        raise DepmError("series must be a Dataset from time_series, or a table of surveys.")
    columns = ["spawning_area_km2", "p0", "biomass_t"]
    if lacking := {"spawning_area_km2", "biomass_t"} - set(table):
        raise DepmError(f"The series lacks {' and '.join(sorted(lacking))}.")
    table = table.reindex(columns=columns).apply(pd.to_numeric, errors="coerce").astype(float)
    pair = table[["spawning_area_km2", "biomass_t"]]
    if (again := pair.reset_index().duplicated().to_numpy()).any():
        raise DepmError(f"The series has {name_some(table.index[again])} twice. Drop the repeats.")
    usable = ((pair > 0) & np.isfinite(pair)).all(axis=1)
    if not usable.all():
        warn(
            MissingDataWarning(
                f"The regression leaves out {name_some(table.index[~usable])}, for lack of a "
                "positive area or biomass.",
                "Check those years.",
            )
        )
    return table[usable], simulated


def _design(model: str, area: Array) -> tuple[Array, Array]:
    """The design matrix, and each row's spread up to a constant."""
    ones = np.ones_like(area)
    design = np.column_stack([ones, area] if model == "intercept" else [area])
    return design, area if model == "proportional" else ones


def _fit(model: str, x: Array, y: Array) -> _Line:
    design, spread = _design(model, x)
    inverse = np.linalg.pinv(design / spread[:, None])
    coefficients = inverse @ (y / spread)
    freedom = len(y) - len(coefficients)
    variance = float((((y - design @ coefficients) / spread) ** 2).sum() / freedom)
    return _Line(model, coefficients, variance * inverse @ inverse.T, math.sqrt(variance), freedom)


def _p0_slope(area: Array, p0: Array) -> Estimate:
    unit = "eggs/m²/day per 1,000 km²"
    if not np.ptp(p0) > 0:
        return Estimate(math.nan, unit=unit)
    line = _fit("intercept", area / 1000, p0)
    return line.estimate(line.coefficients[1], line.covariance[1, 1], unit)
