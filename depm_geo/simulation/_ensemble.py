"""Many surveys of one egg space, and how the estimates scatter about the truth."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from depm_geo._arguments import check_count
from depm_geo._findings import arising
from depm_geo._html import Summary
from depm_geo._parallel import MOST_SURVEYS, Arrays, Progress, run_blocks
from depm_geo._survey import SIMULATED_LABEL, counted
from depm_geo.eggs._cohorts import Ageing
from depm_geo.eggs._fit import P0_UNIT, Z_UNIT
from depm_geo.eggs._models import ModelName
from depm_geo.estimate import Estimate, format_number
from depm_geo.simulation._analysis import (
    BIN_H,
    Analysis,
    BinnedModel,
    analyse,
    bin_count,
    check_analysis,
)
from depm_geo.simulation._egg_space import EggSpace, Tow, TowName, as_egg_space, as_tow
from depm_geo.simulation._scores import percent, score
from depm_geo.simulation._surveys import Sampler, Tows, survey_table
from depm_geo.simulation._voyage import Design, SailedStations, as_voyage

# Surveys are drawn in blocks of about this many tows. Changing it changes every seeded result.
_TOWS_IN_BLOCK = 16_000
_MOST_SURVEYS_IN_BLOCK = 50

_VARIABLES = {
    "p0": ("model", P0_UNIT, "Estimated egg production; NaN where the fit failed"),
    "z": ("model", Z_UNIT, "Estimated or given egg mortality"),
    "p0_low": ("model", P0_UNIT, "Lower 95% limit of P0"),
    "p0_high": ("model", P0_UNIT, "Upper 95% limit of P0"),
    "area_share": ("model", "1", "Share of the stations that the estimate of P0 stands for"),
    "eggs": (None, "eggs", "Eggs caught"),
    "positive_tows": (None, "tows", "Tows with eggs"),
    "tows_by_hour": ("hour", "tows", "Tows in each local hour"),
    "tows_by_age": ("age_h", "tows", "Tows that could have caught eggs of this age"),
    "catches_by_age": ("age_h", "tows", "Tows that caught eggs of this age"),
    "eggs_by_age": ("age_h", "eggs", "Eggs caught of this age"),
}


@dataclass(frozen=True, eq=False)
class _Job:
    sampler: Sampler
    analysis: Analysis
    seed: int

    @property
    def block(self) -> int:
        surveys = _TOWS_IN_BLOCK // len(self.sampler.temperature_c)
        return min(max(surveys, 1), _MOST_SURVEYS_IN_BLOCK)

    def tows(self, number: int) -> Tows:
        return self.sampler.draw(np.random.default_rng([self.seed, number]), self.block)

    def __call__(self, number: int, wanted: int) -> Arrays:
        first = number * self.block
        return analyse(self.sampler, self.tows(number), self.analysis, range(first, first + wanted))


@dataclass(frozen=True, repr=False, eq=False)
class Ensemble(Summary):
    """Simulated surveys of one truth. Make one with `simulate_ensemble`.

    Attributes
    ----------
    data
        An xarray Dataset: each survey's estimates by model, its catch by age and its tows by hour.
    """

    data: xr.Dataset
    _job: _Job
    _voyage: SailedStations

    @property
    def table(self) -> pd.DataFrame:
        """For each model: the median P0, its bias, median error, CV and coverage, and failed fits.

        All but the median and `failed` are fractions, over the surveys that could be fitted.
        `total_bias` and `total_coverage` are those of P0 times the share of tows with eggs. Biomass
        follows that total, in which tows that miss the eggs lower A as they raise P0.
        """
        rows = {}
        for model in self.data["model"].to_numpy().tolist():
            fits = self.data.sel(model=model)
            scores = score(fits["p0"], fits["true_p0"], fits["p0_low"], fits["p0_high"])
            rows[model] = {"median_p0": fits["p0"].to_series().dropna().median(), **scores}
            truth = fits["true_p0"] / fits["area_share"].where(fits["area_share"] > 0)
            total = score(fits["p0"], truth, fits["p0_low"], fits["p0_high"])
            rows[model] |= {f"total_{name}": total[name] for name in ("bias", "coverage")}
        return (
            pd.DataFrame.from_dict(rows, orient="index").rename_axis("model").assign(simulated=True)
        )

    def survey(self, number: int) -> gpd.GeoDataFrame:
        """Any of the surveys, counted from 0. Fitted with `seed=number`, it gives its row again."""
        check_count("The survey's number", number, most=self.data.sizes["survey"] - 1)
        block, row = divmod(number, self._job.block)
        return survey_table(self._voyage, self._job.sampler.tow, self._job.tows(block), row)

    def _title(self) -> str:
        tows = counted(len(self._voyage.stations), "tow")
        return (
            f"{counted(self.data.sizes['survey'], 'survey')} of {tows} ({SIMULATED_LABEL.lower()})"
        )

    def _header(self) -> Sequence[str]:
        total = "Bias of P0 · A", "Its coverage"
        return ("Model", "Median P0", "Bias of mean", "CV", "95% coverage", *total, "Failed fits")

    def _rows(self) -> Sequence[Sequence[object]]:
        return [
            (
                row.Index,
                format_number(row.median_p0),
                percent(row.bias, signed=True),
                percent(row.cv),
                percent(row.coverage),
                percent(row.total_bias, signed=True),
                percent(row.total_coverage),
                f"{row.failed:,}",
            )
            for row in self.table.itertuples()
        ]

    def _notes(self) -> Sequence[str]:
        eggs = self._job.sampler.eggs
        empty = 1 - float(self.data["positive_tows"].mean()) / len(self._voyage.stations)
        return [
            f"The truth: P0 {format_number(eggs.p0)} {P0_UNIT}, z {eggs.z:g}{Z_UNIT}.",
            f"{percent(empty)} of tows missed the eggs. In all but the binned models, that raises "
            "P0 as it lowers A, so judge a model by P0 · A.",
        ]


def simulate_ensemble(
    design: Design | None = None,
    *,
    eggs: EggSpace | None = None,
    tow: Tow | TowName = "vertical",
    surveys: int = 1000,
    models: Sequence[ModelName | BinnedModel] | ModelName | BinnedModel = (
        "loglinear",
        "binned_loglinear",
        "binned_nls",
    ),
    ageing: Ageing = "stage",
    stages: Sequence[int] | None = None,
    z: float | None = None,
    z_prior: Estimate | None = None,
    resamples: int = 0,
    seed: int = 0,
    workers: int | None = None,
    client: Any = None,
    chunk: int = 50,
    progress: Progress = True,
) -> Ensemble:
    """Survey one egg space many times, and estimate P0 from each survey.

    Eggs are spawned at every station. For a stock with edges, see `evaluate_designs`.

    Parameters
    ----------
    design, eggs, tow
        As for `simulate_survey`.
    surveys
        How many. A larger ensemble starts with the surveys of a smaller one.
    models
        Any model of `egg_production` or `tow_production`, or the regressions of Ward et al. (2018)
        on two-hour bins of age by the clock: "binned_loglinear" and "binned_nls".
    ageing, stages
        As for `daily_cohorts`.
    z
        The mortality told to the models that take one. By default, those that need one are told
        the truth, and "exposure" fits its own.
    z_prior
        For "exposure", as for `tow_production`.
    resamples
        Bootstrap resamples of each survey, for intervals. The binned models have none, and
        "exposure" needs none.
    seed
        The same seed gives the same surveys, whatever the models, workers and chunk.
    workers, client
        How many threads, by default one to a core; or a Dask client to run on instead.
    chunk
        The surveys in one task, rounded up to whole blocks of at most 50.
    progress
        Whether to show a bar; or a function to call with the surveys done and the total.

    Examples
    --------
    >>> mixed = EggSpace(horizontal_diffusion_m2_s=float("inf"), site_cv=0)
    >>> ensemble = simulate_ensemble(eggs=mixed, tow="oblique", surveys=50, models="binned_nls")
    >>> round(float(ensemble.data.p0.mean()))
    100
    """
    eggs = as_egg_space(eggs)
    analysis = check_analysis(
        eggs, models, ageing=ageing, stages=stages, z=z, z_prior=z_prior, resamples=resamples
    )
    surveys = check_count("surveys", surveys, least=1, most=MOST_SURVEYS)
    with arising("Simulation", simulate_ensemble):
        voyage = as_voyage(design, eggs)
    job = _Job(Sampler.of(voyage, eggs, as_tow(tow)), analysis, check_count("seed", seed))
    arrays = run_blocks(
        job,
        surveys=surveys,
        block=job.block,
        chunk=chunk,
        workers=workers,
        client=client,
        progress=progress,
    )
    variables: dict[str, Any] = {
        name: (
            ["survey", dim] if dim else "survey",
            arrays[name],
            {"units": unit, "long_name": text},
        )
        for name, (dim, unit, text) in _VARIABLES.items()
    }
    variables["true_p0"] = ((), float(eggs.p0), {"units": P0_UNIT})
    variables["true_z"] = ((), float(eggs.z), {"units": Z_UNIT})
    coordinates = {
        "survey": np.arange(surveys),
        "model": list(analysis.models),
        "hour": ("hour", np.arange(24), {"units": "h"}),
        "age_h": ("age_h", BIN_H * (np.arange(bin_count(job.sampler)) + 0.5), {"units": "h"}),
    }
    settings = {
        "simulated": 1,
        "seed": seed,
        "ageing": ageing,
        "resamples": resamples,
        "eggs": repr(eggs),
        "tow": repr(job.sampler.tow),
    }
    return Ensemble(xr.Dataset(variables, coordinates, settings), job, voyage)
