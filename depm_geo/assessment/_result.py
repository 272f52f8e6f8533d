"""The result of an assessment."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from depm_geo._findings import Check, changing_cures, distinct, earlier, is_out_of_date, to_data
from depm_geo._html import estimate_row
from depm_geo._messages import Message
from depm_geo._survey import counted, station_names, titled
from depm_geo._text import in_table
from depm_geo._version import __version__
from depm_geo.adults import AdultParameters
from depm_geo.adults._parameters import IN_EQUATION, LABELS
from depm_geo.assessment._biomass import biomass_of, zone_table
from depm_geo.assessment._checks import EDGE, NO_EGGS, CheckedSummary
from depm_geo.assessment._methods import describe_methods
from depm_geo.assessment._picture import cell_colours, headline
from depm_geo.assessment._settings import EGGS, EXPOSURE, AssessOptions, assessing
from depm_geo.biomass._assessed import model_of
from depm_geo.biomass._equation import by_own_intervals
from depm_geo.eggs import EggProduction, ExposureProduction
from depm_geo.eggs._fit import Z_UNIT
from depm_geo.eggs._models import p0_model
from depm_geo.eggs._production import survey_production
from depm_geo.errors import DepmError, collect_warnings
from depm_geo.estimate import Estimate, traced
from depm_geo.spatial import MissedArea, missed_area
from depm_geo.spatial._tessellation import PlanarCells

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_RECORD_VERSION = 1
_USUALLY_COMPARED = (EXPOSURE, "loglinear", "quasi", "nb1")
_COMPARISON_RESAMPLES = 1000
_OWN_INTERVALS = (
    "R, S and F′ widen that interval on the log scale, by their own intervals in place of their "
    "CVs or replicates. Any correlation among those from the same samples is included."
)


@dataclass(frozen=True)
class EditRecord:
    """One edit on the live map, and what it did.

    Attributes
    ----------
    what, reason
        The edit in words, and the reason that was given for it, if any.
    biomass_before_t, biomass_after_t, area_before_km2, area_after_km2
        The spawning biomass and spawning area on either side of it.
    """

    what: str
    reason: str
    biomass_before_t: float
    biomass_after_t: float
    area_before_km2: float
    area_after_km2: float


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Assessment(CheckedSummary):
    """A spawning biomass, and all that it rests on. `assess` makes it.

    One from `assess_area` has no adults, and its P0 and biomass are NaN.

    Attributes
    ----------
    biomass_t
        The spawning biomass. With a published model its interval takes the area as exact, as the
        reports do. With the exposure model it is that of the total production.
    biomass_with_area_error_t
        The same value, with the error of the spawning area in its interval.
    spawning_area_km2, p0
        The area with eggs, and the mean daily egg production within it.
    fit
        The model of egg production; None if P0 was given or there were no eggs.
    survey, cells, cohorts
        The tows, their cells, and the rows that the model was fitted to. With the exposure model
        the cells have a column `production`, in eggs/m²/day.
    checks
        Each check, those that did not pass first.
    settings
        The keywords that `assess` was given.
    second_opinion
        The same tows assessed by the exposure model; None if that was the model, or cannot be used.
    edits, excluded_tows, zones
        From a live map: each `EditRecord`, the tows that the edits left out, and its named zones.
    """

    biomass_t: Estimate
    biomass_with_area_error_t: Estimate
    spawning_area_km2: Estimate
    p0: Estimate
    fit: EggProduction | None
    survey: gpd.GeoDataFrame
    cells: gpd.GeoDataFrame
    cohorts: pd.DataFrame
    checks: tuple[Check, ...]
    settings: AssessOptions
    second_opinion: "Assessment | None" = None
    edits: tuple[EditRecord, ...] = ()
    excluded_tows: gpd.GeoDataFrame | None = None
    zones: Mapping[Any, Any] = field(default_factory=dict)
    _planar: PlanarCells

    def __post_init__(self) -> None:
        known = self.findings, self.settings.species.name, model_of(self) or None
        for name in ("biomass_t", "biomass_with_area_error_t"):
            object.__setattr__(self, name, traced(getattr(self, name), *known))

    @property
    def area_only(self) -> bool:
        """Whether it is of the spawning area alone."""
        return self.settings.adults is None

    @property
    def findings(self) -> tuple[Check, ...]:
        """The checks that failed, those of the tows and the adults too, the grave ones first."""
        return distinct(check for check in self.checks if not check.passed)

    @property
    def unedited_biomass_t(self) -> float:
        """The biomass before any edit."""
        return self.edits[0].biomass_before_t if self.edits else self.biomass_t.value

    @property
    def z(self) -> Estimate:
        """Egg mortality per day; NaN where no model was fitted."""
        return self.fit.z if self.fit else Estimate(math.nan, unit=Z_UNIT)

    @property
    def adults(self) -> AdultParameters:
        """The adult parameters; None for the area alone."""
        return self.settings.adults

    @property
    def surveyed_area_km2(self) -> float:
        """The area of all the cells."""
        return math.fsum(self._planar.area_km2)

    @property
    def simulated(self) -> bool:
        """Whether the tows, the adults or a given P0 were simulated."""
        return self.biomass_t.simulated

    @cached_property
    def boundary(self) -> Any:
        """The outline of the survey before land is taken out, in longitude and latitude."""
        return self._planar.projection.unproject(self._planar.boundary)

    @cached_property
    def missed_area(self) -> MissedArea:
        """The spawning area that tows missed by chance. It is not added to the result."""
        return missed_area(self.survey, self.cells, stages=self.settings.stages)

    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """Draw the map. Save it with ``.savefig("map.png")``."""
        from depm_geo._cell_map import draw_cells

        return draw_cells(
            self.cells,
            *cell_colours(self.survey, self.cells),
            ax=ax,
            simulated=self.simulated,
            headline=headline(self.biomass_t),
            land=self.settings.land,
            boundary=self.boundary,
            open_edge=self._open_edge(),
            excluded=self.excluded_tows,
            zones=self.zones,
        )

    def biomass_by_zone(self, zones: Any, *, name: str | None = None) -> pd.DataFrame:
        """The areas and the biomass within each of your polygons.

        With the exposure model each zone's biomass and interval come from its own tows. The other
        models have one P0 for all, so a zone gets its share of the spawning area. That can be far
        out, and has no interval.

        Parameters
        ----------
        zones
            A GIS file, a GeoDataFrame, or a dict of names and shapely polygons in lon/lat.
        name
            The column that names the zones, if there is more than one column of text.

        Returns
        -------
        pandas.DataFrame
            By zone: `surveyed_km2`, `spawning_area_km2`, `biomass_t`, its `se_t`, the 95% interval
            `low_t` to `high_t`, and the `basis`. Water in no zone has the last row. With a second
            opinion, `share` is the zone's part of this biomass, and `exposure_share` of that one.
        """
        second = self.second_opinion.cells["production"] if self.second_opinion else None
        return zone_table(self.cells, self.fit, self.biomass_t, self.settings, zones, name, second)

    def compare_models(self, models: Sequence[str] | None = None) -> pd.DataFrame:
        """The biomass by several models of egg production, from the same tows, cells and adults.

        Parameters
        ----------
        models
            Their names. By default this one's, and exposure, loglinear, quasi and nb1. The others
            get 1,000 resamples at most, to be quick.

        Returns
        -------
        pandas.DataFrame
            By model: its `label`, `p0`, `z`, `biomass_t`, and the 95% interval `low_t` to `high_t`.
            One that cannot be fitted is NaN, and its `note` says why.
        """
        if self.area_only:
            raise DepmError("The spawning area alone has no model to compare. Give adults.")
        if models is None:
            models = [self.settings.model, *_USUALLY_COMPARED] if self.fit else _USUALLY_COMPARED
        names = dict.fromkeys([models] if isinstance(models, str) else models)
        rows = [(p0_model(name).label, *self._by_model(name)) for name in names]
        table = pd.DataFrame(
            rows,
            pd.Index(list(names), name="model"),
            ["label", "p0", "z", "biomass_t", "low_t", "high_t", "note"],
        )
        table["label"] = table["label"].map(in_table)
        # As objects, since a column of text would lose the cures.
        table["note"] = pd.Series(
            [Message(row[-1]).for_table() for row in rows], table.index, object
        )
        return table.assign(simulated=True) if self.simulated else table

    def _by_model(self, model: str) -> tuple[Any, ...]:
        settings = self.settings.for_model(model)
        done = [one for one in (self, self.second_opinion) if one and one.fit]
        if same := next((one for one in done if one.settings.model == model), None):
            return same.p0.value, same.z.value, *_ends(same.biomass_t), ""
        settings = replace(settings, resamples=min(settings.resamples, _COMPARISON_RESAMPLES))
        cells = self.cells[self.cells["area_km2"] > 0]
        tows = self.survey.assign(station=station_names(self.survey))
        tows = tows[tows["station"].isin(cells["station"])]
        areas = cells.set_index("station")["area_km2"]
        weights = areas if settings.weighted else None
        try:
            with collect_warnings() as found, changing_cures(earlier), assessing(EGGS):
                _, fit = survey_production(
                    tows, weights=weights, areas=areas, progress=False, **settings.fit_options()
                )
                biomass = biomass_of(settings, fit, Estimate(self.spawning_area_km2.value, 0.0))
        except DepmError as error:
            return *[math.nan] * 5, error.message
        said = {check.finding for check in self.checks}
        note = Message(*(warning.finding for warning in found if warning.finding not in said))
        return fit.p0.value, fit.z.value, *_ends(biomass), note

    def to_dict(self) -> dict[str, Any]:
        """The result as plain JSON values, with None for what was not estimated."""
        estimates = ("biomass_t", "biomass_with_area_error_t", "spawning_area_km2", "p0", "z")
        return {
            "format_version": _RECORD_VERSION,
            "depm_geo_version": __version__,
            "simulated": self.simulated,
            **{name: _record(getattr(self, name)) for name in estimates},
            "surveyed_area_km2": self.surveyed_area_km2,
            "missed_area_km2": _record(self.missed_area.area_km2),
            "tows": len(self.cells),
            "positive_tows": self._positive_tows(),
            "model": self.settings.model if self.fit else None,
            "adults": None if self.area_only else self.adults.to_dict(),
            "second_opinion_t": self.second_opinion and _record(self.second_opinion.biomass_t),
            "edits": [_finite(asdict(edit)) for edit in self.edits],
            "checks": [to_data(check) for check in self.checks],
            "methods": dict(self._methods()),
            "sources": self._sources(),
        }

    def _positive_tows(self) -> int:
        """A tow that the boundary leaves no water counts for neither A nor P0."""
        return int((self.cells["positive"] & (self.cells["area_km2"] > 0)).sum())

    def _open_edge(self) -> tuple[str, ...]:
        return next((check.stations for check in self.checks if check.name == EDGE), ())

    def _methods(self) -> list[tuple[str, str]]:
        methods = describe_methods(self.settings, self.fit)
        kind = "lognormal" if isinstance(self.fit, ExposureProduction) else self.settings.interval
        if not self.area_only and by_own_intervals(self.adults, kind):
            methods.append(("Error of the adults", _OWN_INTERVALS))
        return methods

    def _sources(self) -> list[dict[str, str]]:
        return [*self.survey.attrs.get("sources", ()), *self.settings.sources]

    def _estimates(self) -> dict[str, Estimate]:
        areas = {
            "Surveyed area": Estimate(self.surveyed_area_km2, unit="km²"),
            "Spawning area (A)": self.spawning_area_km2,
            "Area that tows missed (not in A)": self.missed_area.area_km2,
        }
        if self.area_only:
            return areas
        biomass = {"Spawning biomass": self.biomass_t}
        if not isinstance(self.fit, ExposureProduction):
            biomass["Spawning biomass, with the error of A"] = self.biomass_with_area_error_t
        if self.second_opinion:
            biomass["Second opinion, by exposure"] = self.second_opinion.biomass_t
        if self.edits:
            biomass["Spawning biomass, unedited"] = Estimate(self.unedited_biomass_t, unit="t")
        eggs = {"Egg production (P0)": self.p0, "Egg mortality (z)": self.z}
        return biomass | areas | eggs | {LABELS[n]: getattr(self.adults, n) for n in IN_EQUATION}

    def _title(self) -> str:
        kind = "Spawning area" if self.area_only else "DEPM assessment"
        title = f"{kind}: {len(self.cells):,} tows, {self._positive_tows():,} with eggs"
        if self.edits:
            title += f", after {counted(len(self.edits), 'edit')}"
        title = titled(title, self.simulated)
        return f"{title}: OUT OF DATE" if is_out_of_date(self.checks) else title

    def _rows(self) -> Sequence[Sequence[object]]:
        known = {name: e for name, e in self._estimates().items() if not math.isnan(e.value)}
        return [estimate_row(name, estimate) for name, estimate in known.items()]

    def _interval_note(self) -> str:
        """What the biomass's interval holds, and what it does not."""
        if self.area_only or not self.spawning_area_km2.value:
            return ""
        if math.isnan(self.biomass_t.se):
            return "The biomass has no interval, because one of its parameters has none."
        if isinstance(self.fit, ExposureProduction):
            return (
                "The interval holds the sampling error of the total production, of z and of the "
                "adults. It leaves out wrong stage ages, and eggs beyond the survey."
            )
        bias = " It leaves out the bias of the model of P0, which can be as large as it is wide."
        exact = "The first interval takes the area as exact, as published assessments do."
        return exact + bias if self.fit else exact

    def _notes(self) -> Sequence[str]:
        if not self.spawning_area_km2.value:
            return [check.finding for check in self.checks if check.name == NO_EGGS]
        shown = ("Spawning area",) if self.area_only else ("Egg production", "Adults")
        notes = [f"{name}: {text}" for name, text in self._methods() if name in shown]
        notes += [
            self._interval_note(),
            "" if self.missed_area.estimated else self.missed_area.note,
        ]
        return [note for note in notes if note]


def _ends(estimate: Estimate) -> tuple[float, float, float]:
    return estimate.value, estimate.low, estimate.high


def _record(estimate: Estimate) -> dict[str, Any]:
    keys = ("value", "se", "cv", "low", "high", "unit")
    return _finite({key: getattr(estimate, key) for key in keys})


def _finite(record: dict[str, Any]) -> dict[str, Any]:
    """JSON has no NaN."""
    return {k: v if isinstance(v, str) or math.isfinite(v) else None for k, v in record.items()}
