"""The options of `assess`, each defined once for Python, the command, the pages and series."""

from collections.abc import Callable, Collection
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, fields, replace
from typing import Any

import pandas as pd
import shapely

from depm_geo._arguments import (
    check_choice,
    check_count,
    check_number,
    parse_estimate,
    parse_number,
    parse_stages,
)
from depm_geo._controls import Control
from depm_geo._findings import Check, arising
from depm_geo._survey import stage_columns
from depm_geo.adults._parameters import as_adults
from depm_geo.biomass._equation import INTERVALS, Interval
from depm_geo.biomass._series import SERIES_MENUS
from depm_geo.eggs._cohorts import AGEINGS, Ageing
from depm_geo.eggs._models import MODEL_OPTIONS, P0_MODELS, ModelName, P0Model, p0_model
from depm_geo.estimate import Estimate, as_estimate
from depm_geo.spatial._boundary import method_of
from depm_geo.spatial._land import polygon_table
from depm_geo.species import PRESETS, Species
from depm_geo.species._species import as_species

EXPOSURE = "exposure"
AREA, EGGS, INTERVAL = "Area", "Egg production", "Intervals"
BIOMASS = "Biomass"


@dataclass(frozen=True)
class Option:
    """How one option is shown to people, and read from what they type.

    Attributes
    ----------
    label, help, group
        The name of its control, a sentence about it, and the heading that it stands under.
    form
        What is typed, as in 'VALUE[:SE]'. With None, the command takes the default's own type.
    choices
        The names that it may take, if it takes only names.
    """

    label: str
    help: str
    group: str
    form: str | None = None
    choices: Collection[str] = ()
    default: Any = None
    reader: Callable[[str, str], Any] = lambda _, text: text

    def parse(self, text: str, name: str | None = None) -> Any:
        """The value of typed text, which is the default if blank. Errors call it `name`."""
        return self.reader(name or self.label, text.strip()) if text.strip() else self.default


def _option(default: Any, *words: Any, **more: Any) -> Any:
    return field(
        default=default, metadata={"option": replace(Option(*words, **more), default=default)}
    )


def _land(_: str, text: str) -> str | None:
    return None if text.lower() == "none" else text


def _whole(name: str, text: str) -> float:
    number = parse_number(name, text)
    return int(number) if number.is_integer() else number


_ESTIMATE: dict[str, Any] = {"form": "VALUE[:SE]", "reader": parse_estimate}
_NUMBER: dict[str, Any] = {"form": "NUMBER", "reader": parse_number}
_WHOLE: dict[str, Any] = {"form": "NUMBER", "reader": _whole}


@dataclass(frozen=True, kw_only=True)
class AssessOptions:
    """The keywords of `assess`. Once made, it holds objects in place of preset names and files.

    With no `adults`, only the spawning area is worked out.
    """

    adults: Any
    species: Any = _option(
        "sardine",
        "Species",
        "A preset, a file of ages, or an egg diameter such as 1.2mm.",
        EGGS,
        "NAME|FILE",
    )
    boundary: Any = _option(
        None,
        "Boundary",
        "footprint (the default), convex, concave, or a GIS file.",
        AREA,
        "NAME|FILE",
    )
    buffer_km: float | None = _option(None, "Buffer, km", "Widen the boundary.", AREA, **_NUMBER)
    land: Any = _option(
        "auto", "Land", "auto, none, or a GIS file.", AREA, "NAME|FILE", reader=_land
    )
    model: ModelName = _option(
        "loglinear", "P0 model", "The model of egg production.", EGGS, "NAME", P0_MODELS
    )
    stages: Any = _option(
        None,
        "Stages",
        "Use only these, for both P0 and the area, as in 1 or 2-9. By default P0 uses the "
        "species' own (2 to 9 for sardine), and the area uses all.",
        EGGS,
        "LIST",
        reader=lambda name, text: parse_stages(text, name),
    )
    z: float | Estimate | None = _option(
        None, "z, per day", "Egg mortality, given in place of a fit.", EGGS, **_ESTIMATE
    )
    z_prior: Estimate | None = _option(
        None,
        "Prior of z",
        "What is believed of z before the survey, for the exposure model, as in 0.3:0.1.",
        EGGS,
        "VALUE:SE",
        reader=parse_estimate,
    )
    p0: float | Estimate | None = _option(
        None, "Pooled P0", "A pooled P0, in place of a fit.", EGGS, **_ESTIMATE
    )
    ageing: Ageing = _option(
        "stage", "Ageing", "How cohort models age eggs.", EGGS, "NAME", AGEINGS
    )
    knots: int = _option(
        MODEL_OPTIONS["knots"], "Knots", "The knots of the gam model's smooth.", EGGS, **_WHOLE
    )
    hatching_days: float | None = _option(
        None,
        "Days to hatching",
        "For the unstaged model, in place of the species'.",
        EGGS,
        **_NUMBER,
    )
    area_weighted: bool = _option(
        False, "Weighting", "Weight tows by their cells, as the exposure model always does.", EGGS
    )
    interval: Interval = _option(
        "normal",
        "Interval",
        "The biomass's interval. The exposure model's is always on the log scale.",
        INTERVAL,
        "NAME",
        INTERVALS,
    )
    resamples: int = _option(10_000, "Resamples", "0 skips the bootstrap.", INTERVAL, **_WHOLE)
    seed: int = _option(0, "Seed", "Seeds the bootstrap.", INTERVAL, **_WHOLE)
    # The file behind the boundary or the land, with the geometry that it gave.
    polygon_sources: tuple[tuple[Any, dict[str, str]], ...] = field(
        default=(), compare=False, repr=False
    )

    def __post_init__(self) -> None:
        for name, option in OPTIONS.items():
            if option.choices:
                check_choice(name, getattr(self, name), option.choices)
        check_count("resamples", self.resamples)
        check_count("seed", self.seed)
        if self.p0 is not None:
            check_number("p0", as_estimate(self.p0, name="p0").value, above=0)
        if self.adults is not None:
            object.__setattr__(self, "adults", as_adults(self.adults))
        object.__setattr__(self, "species", as_species(self.species))
        object.__setattr__(self, "stages", parse_stages(self.stages))
        if method_of(self.boundary) is None:
            self._read("boundary")
        if self.land is not None and not (isinstance(self.land, str) and self.land == "auto"):
            self._read("land")

    @property
    def row(self) -> P0Model:
        """The model's row in the table of models."""
        return p0_model(self.model)

    @property
    def weighted(self) -> bool:
        """Whether the fit is given the area of each tow's cell."""
        return bool(self.area_weighted) or self.row.by_area

    def fit_options(self) -> dict[str, Any]:
        """The keywords of `survey_production`, but for the weights."""
        names = (
            "model",
            "species",
            *(n for n in MODEL_OPTIONS if n in OPTIONS),
            "resamples",
            "seed",
        )
        return {name: getattr(self, name) for name in names}

    def for_model(self, model: str) -> "AssessOptions":
        """These options for fitting another model, less any that it does not take."""
        row = p0_model(model)
        # The stages also set the area, so a model that cannot use them must say so.
        dropped: dict[str, Any] = {
            n: o.default for n, o in OPTIONS.items() if not row.takes(n) and n != "stages"
        }
        dropped["model"] = model
        return replace(self, **dropped, p0=None)

    @property
    def sources(self) -> list[dict[str, str]]:
        """The name and checksum of each file behind these settings."""
        polygons = [
            source
            for shape, source in self.polygon_sources
            if shape is self.boundary or shape is self.land
        ]
        return [*(self.adults.sources if self.adults else ()), *self.species.sources, *polygons]

    def _read(self, name: str) -> None:
        given = getattr(self, name)
        frame = polygon_table(given)
        if not isinstance(given, shapely.Geometry):
            shape = shapely.union_all(frame.geometry.to_numpy())
            found = tuple((shape, source) for source in frame.attrs.get("sources", ()))
            object.__setattr__(self, name, shape)
            object.__setattr__(self, "polygon_sources", self.polygon_sources + found)


OPTIONS: dict[str, Option] = {
    each.name: each.metadata["option"] for each in fields(AssessOptions) if each.metadata
}

_OF_THE_AREA = ("boundary", "buffer_km", "land", "stages")

# The label of each choice of each option that has a menu.
MENUS: dict[str, dict[Any, str]] = {
    "boundary": {
        "footprint": "Survey's footprint",
        "convex": "Convex hull",
        "concave": "Concave hull",
    },
    "land": {"auto": "Built-in coastline", "none": "None"},
    "species": {name: name.replace("_", " ").capitalize() for name in PRESETS},
    "model": {name: P0_MODELS[name].label for name in (EXPOSURE, *P0_MODELS)},
    "ageing": {"stage": "By stage", "clock": "By the clock"},
    "area_weighted": {False: "None", True: "By cell area"},
    "interval": {name: name.capitalize() for name in INTERVALS},
}
CONTROLS: dict[str, Control] = {
    f"assess.{name}": (option.label, MENUS.get(name, {})) for name, option in OPTIONS.items()
} | {f"time_series.{name}": menu for name, menu in SERIES_MENUS.items()}


def assessing(where: str, *, area_only: bool = False) -> AbstractContextManager[list[Check]]:
    """`arising`, for a step of an assessment. Whoever runs it, its cures are those of `assess`."""
    return arising(where, "assess", also=_OF_THE_AREA if area_only else OPTIONS)


def suggested_model(species: Species | str, survey: pd.DataFrame) -> str:
    """The model that a page starts with: exposure, unless there are no stages to go by."""
    return EXPOSURE if as_species(species).p0_stages and stage_columns(survey) else "unstaged"
