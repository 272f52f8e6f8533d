"""Spawning area as a proxy for spawning biomass."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, TypeAlias, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depm_geo._arguments import check_choice
from depm_geo._findings import Check, arising, distinct, from_text, message_of
from depm_geo._html import Summary, estimate_row
from depm_geo._messages import give
from depm_geo._survey import titled
from depm_geo.biomass._area_years import AREA, area_of_one, check_one_survey
from depm_geo.biomass._assessed import Assessed
from depm_geo.biomass._equation import as_amount
from depm_geo.biomass._line import Line
from depm_geo.biomass._power import Origin, Power
from depm_geo.biomass._provenance import condensed, provenance_of
from depm_geo.biomass._years import FROM_AREA, NO_EGGS, PROXY
from depm_geo.errors import (
    DepmError,
    ExtrapolationWarning,
    IntervalWarning,
    warn,
)
from depm_geo.estimate import Estimate, log_sd, traced
from depm_geo.spatial._area_history import is_area_series

if TYPE_CHECKING:
    import xarray as xr

ProxyModel = Literal["proportional", "origin", "intercept", "power"]
ByYear: TypeAlias = "Mapping[int, float | Estimate | Assessed] | pd.Series"
MODELS = {
    "proportional": "through the origin, spread in proportion to area",
    "origin": "through the origin, unweighted",
    "intercept": "with an intercept",
    "power": "as a power law",
}
_NO_VERDICT = (
    "These surveys cannot show whether area keeps pace with biomass, because their biomass is "
    "worked out from that area. That needs a biomass from a stock assessment or from acoustics."
)
_IF_INDEPENDENT = "What follows holds only if the biomass was not worked out from these surveys."
_NONE = Estimate(math.nan)


@dataclass(frozen=True, repr=False, eq=False)
class AreaProxy(Summary):
    """A regression of spawning biomass on spawning area. Intervals use Student's t.

    Attributes
    ----------
    slope_t_per_km2, intercept_t
        The line. The intercept is 0 for the models through the origin. For the power law, the
        slope is the biomass per km² at the middle of the surveys.
    r_squared
        The share of the variance about the mean biomass that the line explains. For the power
        law, the squared correlation of the logarithms, over the years with eggs.
    p0_slope
        The trend of P0 with area, per 1,000 km². Where area is a factor of biomass, this is the
        only test of the line that does not have it on both sides. NaN if P0 was pooled.
    leave_one_out_error
        The root mean square of `years["error"]`, over the years with eggs.
    years
        By year: spawning_area_km2, p0, biomass_t, fitted_t, predicted_without_t (from the other
        years alone) and its error as a fraction of biomass_t. From `area_series`, also the survey
        that was used, with its seen_km2, filled_km2, date and surveyed_km2.
    circular
        Whether egg production was pooled, in whole or in part, so that the biomasses are little
        more than the areas times a constant. The fit then has no intervals.
    findings, species
        Those of the fit and of the surveys behind it.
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
    _line: Line | Power
    _remarks: tuple[str, ...] = ()
    findings: tuple[Check, ...] = ()
    species: str | None = None
    _origin: Origin = "unknown"
    _shared_cv: float = math.nan

    @property
    def area_range_km2(self) -> tuple[float, float]:
        """The smallest and largest spawning areas behind the line, of the years with eggs."""
        area = self.years[AREA]
        return float(area[area > 0].min()), float(area.max())

    @property
    def exponent(self) -> Estimate:
        """b in biomass = a · area^b. Over 1, area hides a decline. NaN for a straight line."""
        return self._checked(self._line.exponent) if isinstance(self._line, Power) else _NONE

    @property
    def coefficient(self) -> float:
        """a in biomass = a · area^b, for tonnes and km². NaN for a straight line."""
        return float(self.curve(1)["biomass_t"].item()) if self.model == "power" else math.nan

    @property
    def area_exponent(self) -> Estimate:
        """1/b: area goes as biomass to this power. NaN for a straight line.

        With the surveys' own biomass it only describes them, and its interval always reaches 1.
        """
        return self._checked(self._line.area_exponent) if isinstance(self._line, Power) else _NONE

    @property
    def area_scatter(self) -> float:
        """The SD of ln area about the power law, with the errors of measurement in it."""
        return self._line.area_scatter if isinstance(self._line, Power) else math.nan

    @property
    def chance_hyperstable(self) -> float:
        """How sure it is that area falls more slowly than biomass: 1 less a one-sided P value.

        NaN for a straight line, and for the surveys' own biomass, which cannot tell.
        """
        if isinstance(self._line, Line) or self.circular:
            return math.nan
        return self._line.chance_below_one

    @property
    def verdict(self) -> str:
        """Whether area falls more slowly than biomass, in words. Empty for a straight line."""
        if isinstance(self._line, Line) or self.circular:
            return ""
        if self._origin == "own":
            return _NO_VERDICT
        c, chance = self.area_exponent, self.chance_hyperstable
        if c.high < 1:
            finding = "Area falls more slowly than biomass, so it hides part of a decline"
        elif c.low > 1:
            finding = "Area falls faster than biomass, so it overstates a decline"
        else:
            finding = "These surveys do not settle whether area falls more slowly than biomass"
        sure = "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"{chance:.0%}"
        finding += f" (confidence that it is slower: {sure})."
        if self._origin == "unknown":
            finding = f"{_IF_INDEPENDENT} {finding}"
        if not c.low > 0:
            return f"{finding} They do not show that area follows biomass at all."
        fall, least, most = (f"{1 - 0.5**power:.0%}" for power in (c.value, c.low, c.high))
        return f"{finding} When biomass halves, area falls by {fall} ({least} to {most})."

    def predict(
        self,
        *,
        area_km2: "float | Estimate | xr.Dataset | xr.DataArray",
        interval: Literal["survey", "mean"] = "survey",
    ) -> Estimate:
        """The biomass, in tonnes, that goes with a spawning area.

        Parameters
        ----------
        area_km2
            The spawning area. An Estimate adds its own error. One survey from `area_series`, as
            in ``areas.sel(survey=2018)``, adds its error and its findings. With no eggs, the
            interval runs from zero to the upper limit at the smallest area that was fitted.
        interval
            ``"survey"`` for what one year's survey of that area might give, or ``"mean"`` for the
            average of many, which is much narrower. Neither holds errors that all years share.
            The chances of `harvest_advice` are for one year whichever you choose.
        """
        area, own = self._area(area_km2)
        with arising(PROXY, self.predict) as findings:
            self._warn_outside(area.value, grave=True)
            biomass = self._predict(area, interval) if area.value else self._with_no_eggs(interval)
        biomass = replace(biomass, simulated=self.simulated or area.simulated)
        found = [*self._from_area(area.value), *findings, *own]
        found += [*condensed(self.findings), *self._left_out()]
        return traced(biomass, distinct(found), self.species)

    def _area(
        self, given: "float | Estimate | xr.Dataset | xr.DataArray"
    ) -> tuple[Estimate, list[Check]]:
        """The area, and the findings of its survey."""
        if is_area_series(given):
            given = area_of_one(given, self.years)
        found = provenance_of(given).findings
        # One number from a series of areas keeps its survey's findings as a coordinate.
        if (coordinate := getattr(given, "coords", {}).get("findings")) is not None:
            check_one_survey(coordinate.size)
            found = from_text(coordinate.item())
        area = as_amount("area_km2", cast("float | Estimate", given), "km²")
        return area, [replace(each, years=()) for each in found]

    def _with_no_eggs(self, interval: str) -> Estimate:
        """As in the fit, such an area is known only to be under the smallest that was seen."""
        survey = check_choice("interval", interval, ("survey", "mean")) == "survey"
        value, _, _, high = self._line.bands(np.array([0, self.area_range_km2[0]]), survey=survey)
        most = float(np.nan_to_num(high, posinf=math.inf).max())
        return self._checked(Estimate(max(0.0, value[0]), math.nan, 0.0, most, unit="t"))

    def _from_area(self, area_km2: float) -> Iterator[Check]:
        """What a reader of the advice must know of any biomass by proxy."""
        if not area_km2:
            yield replace(NO_EGGS, where=PROXY)
        yield Check(
            FROM_AREA,
            False,
            "This biomass comes from spawning area by a proxy, and not from counts of eggs.",
            "If the fish have thinned out more than the proxy allows for, it is too high.",
            where=PROXY,
            grave=True,
        )
        rise = self.area_exponent if self.model == "power" else self.slope_t_per_km2
        if rise.low <= 0:
            finding = "The proxy's surveys do not show that area follows biomass at all."
            cure = "Do not set a catch by this alone."
            yield Check("No sign of a proxy", False, finding, cure, where=PROXY, grave=True)

    def curve(self, area_km2: ArrayLike) -> pd.DataFrame:
        """The line and both 95% bands at many areas, with no warning of extrapolation."""
        area = np.atleast_1d(np.asarray(area_km2, dtype=float))
        table = {"area_km2": area}
        for name in ("mean", "survey"):
            fitted, _, low, high = self._line.bands(area, survey=name == "survey")
            if self.circular:
                low = high = np.full(len(area), math.nan)
            table |= {"biomass_t": fitted, f"{name}_low_t": low, f"{name}_high_t": high}
        return pd.DataFrame(table)

    def _checked(self, estimate: Estimate) -> Estimate:
        """A circular fit has an interval of no width, which would pass for certainty."""
        shown = Estimate(estimate.value, unit=estimate.unit) if self.circular else estimate
        return replace(shown, simulated=self.simulated)

    def _left_out(self) -> Iterator[Check]:
        """What a prediction's interval does not hold."""
        if self.circular:
            return
        if self._origin == "unknown":
            finding = (
                "The proxy's table does not say where its biomass came from. If its egg production "
                "was partly pooled or filtered, the proxy's interval is too narrow."
            )
            cure = "Check that each year's biomass was measured afresh."
            yield Check("Biomass of unknown origin", False, finding, cure, where=PROXY)
        if self._shared_cv != 0:
            size = f"come to {self._shared_cv:.0%}" if self._shared_cv > 0 else "are not stated"
            finding = (
                "The proxy's interval, and any chance that is worked out from it, leave out errors "
                f"that all its years share, such as that of one set of adults. These {size}."
            )
            yield Check("Errors that years share", False, finding, where=PROXY)

    def _predict(self, area: Estimate, interval: str) -> Estimate:
        survey = check_choice("interval", interval, ("survey", "mean")) == "survey"
        bands = self._line.bands(np.array([area.value]), survey=survey, area_cv=area.cv)
        value, se, low, high = (float(part[0]) for part in bands)
        if math.isnan(value):
            raise DepmError("Area does not rise with biomass in this series, so cannot predict it.")
        if value < 0:
            raise DepmError(
                f"At {area.value:,.0f} km² this line gives a negative biomass.",
                give("For a line through the origin", model="proportional", to="area_proxy"),
            )
        # Advice is on one year, so its chances need the scatter that the mean's interval lacks.
        one = self._line.bands(np.array([area.value]), survey=True, area_cv=area.cv)[1][0]
        unseen = log_sd(math.sqrt(max(one**2 - se**2, 0)) / value) if value else 0.0
        estimate = self._checked(Estimate(value, se, low, high, unit="t", _year_sd=unseen))
        if estimate.low < 0:
            warn(
                IntervalWarning(
                    "The interval of the predicted biomass passes below zero.",
                    "Read it as giving no lower limit.",
                )
            )
        return estimate

    def _warn_outside(self, area_km2: float, *, grave: bool = False) -> None:
        low, high = self.area_range_km2
        if not low <= area_km2 <= high:
            warning = ExtrapolationWarning(
                f"A spawning area of {area_km2:,.0f} km² is outside the {low:,.0f} to "
                f"{high:,.0f} km² behind the regression.",
                "No survey shows that the line holds there.",
            )
            warning.grave = warning.grave or grave
            warn(warning)

    def _title(self) -> str:
        return titled(f"Biomass on spawning area, {MODELS[self.model]}", self.simulated)

    def _rows(self) -> Sequence[Sequence[object]]:
        rows = {"Slope": self.slope_t_per_km2}
        if self.model == "intercept":
            rows["Intercept"] = self.intercept_t
        if self.model == "power":
            rows = {
                "Exponent b, in biomass = a · area^b": self.exponent,
                "Area goes as biomass to the power": self.area_exponent,
                "Biomass per km², at the middle": self.slope_t_per_km2,
            }
        rows["Trend of P0 with area"] = self.p0_slope
        return [estimate_row(name, one) for name, one in rows.items() if not math.isnan(one.value)]

    def _notes(self) -> Sequence[str]:
        fit = f"{len(self.years)} surveys; R² {self.r_squared:.3f}"
        if math.isfinite(error := self.leave_one_out_error):
            fit += f"; a year left out is predicted with an error of {error:.0%} (root mean square)"
        grave = [f"Caution: {message_of(each)}" for each in self.findings if each.grave]
        return [note for note in (self.verdict, f"{fit}.", *self._remarks, *grave) if note]
