"""The table of models of egg production. To add one, add its name and its row here."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from depm_geo._arguments import check_choice
from depm_geo._messages import Message, give, named
from depm_geo.eggs import _kernels
from depm_geo.eggs._cohorts import AGEINGS, cohort_rows
from depm_geo.eggs._exposure import fit_exposure
from depm_geo.eggs._exposure_rows import survey_rows
from depm_geo.eggs._fit import LOG_LINEAR, SMOOTH, EggProduction, corrected_mean, log_link
from depm_geo.eggs._request import Request
from depm_geo.eggs._tows import stage_rows, total_rows
from depm_geo.errors import DepmError, DepmWarning, MortalityWarning, TemperatureWarning
from depm_geo.species._species import as_species

CohortModel = Literal[
    "loglinear", "nls", "gaussian", "quasi", "quasi2", "nb1", "nb2", "fixed_z", "gam"
]
TowModel = Literal["stage", "unstaged", "exposure"]
ModelName = Literal[CohortModel, TowModel]
Rows = Literal["cohorts", "stages", "totals", "exposures"]

# The options that only some models take, each with the value that means "not given".
MODEL_OPTIONS: dict[str, Any] = {
    name: getattr(Request, name)
    for name in (
        *("z", "z_prior", "stages", "ageing"),
        *("covariates", "knots", "log_offset", "hatching_days"),
    )
}
_READERS: dict[Rows, Callable[[pd.DataFrame, Request], tuple[pd.DataFrame, Any]]] = {
    "cohorts": cohort_rows,
    "stages": stage_rows,
    "totals": total_rows,
    "exposures": survey_rows,
}
_WHY_NOT = {
    "z": Message("estimates z itself. Leave z out.", give("To use it", model="fixed_z")),
    "stages": Message(
        "counts eggs of every age. Leave stages out.", give("To use them", model="stage")
    ),
    "ageing": Message("does not age eggs by the clock. Leave ageing out."),
}


@dataclass(frozen=True)
class P0Model:
    """One model of egg production.

    Attributes
    ----------
    name, label
        What users type, and what they read.
    fitter
        Takes the rows and the request, and gives the fit.
    rows
        What it is fitted to: daily cohorts; the stages or the total of each tow with eggs; or the
        exposures of all tows.
    options
        Which of `MODEL_OPTIONS` it takes. It refuses the others, but for those that it `ignores`.
    needs_z
        Whether egg mortality must be given.
    """

    name: str
    label: str
    fitter: Callable[[Any, Request], EggProduction]
    rows: Rows = "cohorts"
    options: tuple[str, ...] = ("stages", "ageing")
    ignores: tuple[str, ...] = ()
    needs_z: bool = False

    @property
    def tests(self) -> tuple[type[DepmWarning], ...]:
        """The kinds of trouble that a fit would show, so that their absence means something."""
        return (TemperatureWarning,) if self.needs_z else (MortalityWarning, TemperatureWarning)

    @property
    def by_tow(self) -> bool:
        """Whether it works from a survey's tows, so that its rows are eggs per day of age."""
        return self.rows != "cohorts"

    @property
    def by_area(self) -> bool:
        """Whether it estimates a total over all cells, with an interval on the log scale.

        It is then always given the cells' areas as weights, and needs no resamples.
        """
        return self.rows == "exposures"

    def takes(self, option: str) -> bool:
        """Whether an option has any effect. Those that are not in `MODEL_OPTIONS` always do."""
        return option in self.options or option not in MODEL_OPTIONS

    def accepts(self, option: str) -> bool:
        """Whether an option may be given, even if to no effect."""
        return self.takes(option) or option in self.ignores

    def own(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """The options, less those that belong to other models."""
        return {name: value for name, value in options.items() if self.takes(name)}

    def request(self, **options: Any) -> Request:
        """Check the options against this row."""
        check_choice("ageing", options.get("ageing", "stage"), AGEINGS)
        given = [name for name in MODEL_OPTIONS if _is_given(name, options)]
        for name in given:
            # A smooth of covariates can be fitted to densities corrected to age 0.
            with_covariates = name == "z" and "covariates" in given and self.takes("covariates")
            if not (self.accepts(name) or with_covariates):
                raise DepmError(self._refusal(name))
        if self.needs_z and "z" not in given:
            raise DepmError(
                f"The {self.name} model does not estimate egg mortality, so it needs z, per day.",
                "Give one from other surveys, or 0 to assume that no eggs die.",
            )
        if "species" in options:
            options["species"] = as_species(options["species"])
        return Request(model=self.name, label=self.label, **options)

    def read(self, survey: pd.DataFrame, request: Request) -> tuple[pd.DataFrame, Any]:
        """A survey's rows: as a table to show, and as the fitter takes them."""
        return _READERS[self.rows](survey, request)

    def _refusal(self, option: str) -> str:
        if option in _WHY_NOT:
            alone = " with no covariates" if option == "z" and self.takes("covariates") else ""
            return Message(f"The {self.name} model{alone}", _WHY_NOT[option])
        owners = " or ".join(row.name for row in P0_MODELS.values() if row.takes(option))
        return Message(named(option), f"is for the {owners} model, not {self.name}. Leave it out.")


def _is_given(option: str, options: Mapping[str, Any]) -> bool:
    """Whether one of `MODEL_OPTIONS` has been moved from its default."""
    default = MODEL_OPTIONS[option]
    value = options.get(option, default)
    return value is not None if default is None else bool(value != default)


def p0_model(name: object) -> P0Model:
    """The row of a model, by its name."""
    return P0_MODELS[check_choice("model", name, P0_MODELS)]


_AGED = ("stages", "ageing")
P0_MODELS = {
    row.name: row
    for row in (
        P0Model("loglinear", "Log-linear", LOG_LINEAR, options=(*_AGED, "log_offset")),
        P0Model("nls", "Non-linear least squares", log_link(_kernels.power_variance(0))),
        P0Model("gaussian", "Gaussian GLM", log_link(_kernels.power_variance(0))),
        P0Model("quasi", "Quasi GLM, variance ∝ μ", log_link(_kernels.power_variance(1))),
        P0Model("quasi2", "Quasi GLM, variance ∝ μ²", log_link(_kernels.power_variance(2))),
        P0Model("nb1", "Negative binomial, NB1", log_link(_kernels.negative_binomial("nb1"))),
        P0Model("nb2", "Negative binomial, NB2", log_link(_kernels.negative_binomial("nb2"))),
        P0Model(
            "fixed_z",
            "Mean density, z given",
            corrected_mean(_kernels.of_one_age),
            options=(*_AGED, "z"),
            needs_z=True,
        ),
        P0Model("gam", "Smooth model (GAM)", SMOOTH, options=(*_AGED, "covariates", "knots")),
        P0Model(
            "stage",
            "Stage-based, z given",
            corrected_mean(_kernels.of_one_age),
            rows="stages",
            options=("stages", "z"),
            needs_z=True,
        ),
        P0Model(
            "unstaged",
            "Unstaged eggs, z given",
            corrected_mean(_kernels.of_every_age),
            rows="totals",
            options=("hatching_days", "z"),
            needs_z=True,
        ),
        P0Model(
            "exposure",
            "Exposure",
            fit_exposure,
            rows="exposures",
            options=("stages", "z", "z_prior"),
            ignores=("ageing",),
        ),
    )
}
