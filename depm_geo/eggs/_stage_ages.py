"""The age of each egg stage, from the hours at which surveys catch it (Ward et al. 2018)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import log_softmax, ndtri, softmax

from depm_geo._arguments import check_number
from depm_geo._html import Summary
from depm_geo._survey import counted, is_simulated, numbers, titled
from depm_geo._types import Floats
from depm_geo.eggs._clock import hours_since_spawning
from depm_geo.eggs._staged import require_known, timed_counts
from depm_geo.errors import DepmError, FitWarning, warn
from depm_geo.species import Species
from depm_geo.species._species import as_species, check_range_c

_STEP_H = 0.05
_FEW_TOWS = 10


@dataclass(frozen=True, repr=False, eq=False)
class StageAges(Summary):
    """Ages at stage from field data. `plots.plot_stage_ages` draws them.

    Attributes
    ----------
    table
        A row per stage: its `eggs` and `tows`; the species' own age, `prior_h`; the two modes,
        `kernel_h` and `multinomial_h`; and `age_h`, the one chosen.
    curves
        By `age_h` and `stage`: the `kernel` density, and the multinomial `probability`.
    temperature_c, spawning_hour, hatching_h
        As used.
    simulated
        Whether the data are simulated.
    """

    table: pd.DataFrame
    curves: pd.DataFrame
    temperature_c: tuple[float, float]
    spawning_hour: float | None
    hatching_h: float | None
    simulated: bool

    def to_species(self, name: str) -> Species:
        """A species with these ages, for this one bin of temperature."""
        if self.hatching_h is None:
            raise DepmError("A species needs an age at hatching. Give stage_ages hatching_h.")
        ages = {f"stage_{stage}": age for stage, age in self.table["age_h"].items()}
        low, high = self.temperature_c
        row = {"from_c": low, "to_c": high, **ages, "hatching": self.hatching_h}
        source = f"Estimated from {'simulated' if self.simulated else 'field'} tows."
        return Species.from_table(
            pd.DataFrame([row]), name=name, spawning_hour=self.spawning_hour, source=source
        )

    def _title(self) -> str:
        return titled(
            "Age at stage in hours, at {:g}–{:g} °C".format(*self.temperature_c), self.simulated
        )

    def _header(self) -> Sequence[str]:
        return "Stage", "Eggs", "Tows", "Species' age", "Kernel mode", "Multinomial mode", "Chosen"

    def _rows(self) -> Sequence[Sequence[object]]:
        return [
            (stage, f"{eggs:,.0f}", tows, *("" if math.isnan(h) else f"{h:.1f}" for h in hours))
            for stage, eggs, tows, *hours in self.table.itertuples()
        ]


def stage_ages(
    survey: pd.DataFrame,
    *,
    species: Species | str = "sardine",
    temperature_c: tuple[float, float] = (18.0, 22.0),
    hatching_h: float | None = None,
    hatching_sd_h: float = 4.5,
    bandwidth_h: float = 1.5,
) -> StageAges:
    """Estimate each stage's age by the mode of a kernel density, and by a multinomial model.

    An egg's age is the time since peak spawning. The species' own ages settle only which night it
    was spawned. As in Ward et al. (2018), the chosen age is the kernel's for stages 1 and 2, and
    the multinomial model's for later stages, wherever it has a mode.

    Parameters
    ----------
    survey
        Needs counts by stage, `temperature_c` and `time` with a zone. Pool several surveys.
    species
        Gives the hour of spawning, and ages that are right to within half a day.
    temperature_c
        Only tows from the lower limit up to, but not at, the upper are used.
    hatching_h, hatching_sd_h
        A normal distribution of hatching ages. It joins the multinomial model as one more stage,
        so that the last real stage has a mode.
    bandwidth_h
        The standard deviation of the kernel.
    """
    species = as_species(species)
    low, high = check_range_c("temperature_c", temperature_c)
    check_number("bandwidth_h", bandwidth_h, least=0.1, most=6)
    since = hours_since_spawning(survey, species)
    stages = np.arange(1, species.n_stages + 1)
    rows, counts = timed_counts(survey, species, stages.tolist(), since)
    temperature = numbers(survey, "temperature_c")[rows]
    inside = (temperature >= low) & (temperature < high)
    if not inside.any():
        raise DepmError(f"No tow with eggs is at {low:g}–{high:g} °C. Change temperature_c.")
    since, counts = since[rows][inside], counts[inside]
    prior = species.ages_h(temperature[inside]).mean(axis=0)
    require_known(prior, species, "age for every stage")

    grid = np.arange(0, max(prior[-1], hatching_h or 0) + 24, _STEP_H)
    kernel_h, density = _kernel_modes(since, counts, prior, bandwidth_h, grid)
    ages = _nearest(since[:, None], np.where(np.isnan(kernel_h), prior, kernel_h))
    tow, stage = np.nonzero(counts)
    records = ages[tow, stage], stage, counts[tow, stage]
    if hatching_h is not None:
        check_number("hatching_h", hatching_h, above=0, most=24 * 366)
        spread = check_number("hatching_sd_h", hatching_sd_h, above=0)
        hatched = hatching_h + spread * ndtri((np.arange(100) + 0.5) / 100)
        extra = hatched, np.full(100, len(stages)), np.full(100, counts.sum() / len(stages) / 100)
        records = tuple(map(np.append, records, extra))  # type: ignore[assignment]
    probability = _multinomial(*records, len(stages) + 1, grid)[:, :-1]
    peak = np.nan_to_num(probability).argmax(axis=0)
    has_mode = (peak > 0) & (probability[-1] < probability.max(axis=0) - 1e-9)
    multinomial_h = np.where(has_mode, grid[peak], np.nan)

    index = pd.Index(stages, name="stage")
    table = pd.DataFrame({"eggs": counts.sum(axis=0), "tows": (counts > 0).sum(axis=0)}, index)
    table = table.assign(prior_h=prior, kernel_h=kernel_h, multinomial_h=multinomial_h)
    table["age_h"] = np.where(has_mode & (stages > 2), multinomial_h, kernel_h)
    _warn_of_doubts(table)
    curves = pd.DataFrame(
        {"kernel": density.ravel(), "probability": probability.ravel()},
        pd.MultiIndex.from_product([grid, stages], names=["age_h", "stage"]),
    )
    simulated = is_simulated(survey)
    return StageAges(table, curves, (low, high), species.spawning_hour, hatching_h, simulated)


def _nearest(hour: Floats, age_h: Floats) -> Floats:
    """The hour, moved by whole days to lie within 12 hours of the age."""
    return age_h + (hour - age_h + 12) % 24 - 12


def _kernel_modes(
    since: Floats, counts: Floats, prior: Floats, bandwidth_h: float, grid: Floats
) -> tuple[Floats, Floats]:
    """Each stage's mode, and its density on the grid. The kernel wraps round the clock."""
    day = np.arange(0, 24, _STEP_H)
    gaps = _nearest(day[:, None] - since, np.zeros(1)) / bandwidth_h
    eggs = counts.sum(axis=0)
    density = np.exp(-(gaps**2) / 2) @ counts / np.where(eggs > 0, eggs, np.nan)
    density /= bandwidth_h * math.sqrt(2 * math.pi)
    modes = np.where(eggs > 0, _nearest(day[np.nan_to_num(density).argmax(axis=0)], prior), np.nan)
    repeated = density[np.arange(len(grid)) % len(day)]
    return modes, np.where(np.abs(grid[:, None] - modes) <= 12, repeated, np.nan)


def _multinomial(age: Floats, stage: np.ndarray, eggs: Floats, n: int, grid: Floats) -> Floats:
    """P(stage | age) on the grid, with log odds linear in age. NaN if it cannot be fitted."""
    probability = np.full((len(grid), n), np.nan)
    seen, kind = np.unique(stage, return_inverse=True)
    centre, weight = np.average(age, weights=eggs), eggs / eggs.sum()
    design = np.column_stack([np.ones(len(age)), (age - centre) / 12])
    observed = np.eye(len(seen))[kind]

    def log_odds(beta: Floats, x: Floats) -> Floats:
        return np.column_stack([np.zeros(len(x)), x @ beta.reshape(2, -1)])

    def loss(beta: Floats) -> tuple[float, Floats]:
        logs = log_softmax(log_odds(beta, design), axis=1)
        gradient = (design.T * weight) @ (np.exp(logs) - observed)
        return -weight @ (logs * observed).sum(axis=1), gradient[:, 1:].ravel()

    def hessian(beta: Floats) -> Floats:
        p = softmax(log_odds(beta, design), axis=1)[:, 1:]
        spread = p[:, :, None] * (np.eye(p.shape[1]) - p[:, None, :])
        pairs = np.einsum("r,ra,rb->rab", weight, design, design)
        return np.einsum("rab,rjk->ajbk", pairs, spread, optimize=True).reshape(len(beta), -1)

    if len(seen) > 2:
        start = np.zeros(2 * len(seen) - 2)
        options = {"gtol": 1e-9, "maxiter": 100}
        beta = minimize(
            loss, start, jac=True, hess=hessian, method="trust-exact", options=options
        ).x
        # Where stages never overlap in age the slopes run away, and the next step stays large.
        step = np.linalg.solve(hessian(beta) + 1e-14 * np.eye(len(beta)), loss(beta)[1])
        if np.abs(step).max() < 1e-2:
            on_grid = np.column_stack([np.ones(len(grid)), (grid - centre) / 12])
            probability[:, seen] = softmax(log_odds(beta, on_grid), axis=1)
            return probability
    warn(
        FitWarning(
            "The multinomial model did not converge, as too few stages overlap in age. The "
            "kernel's modes were used.",
            "Pool more surveys.",
        )
    )
    return probability


def _warn_of_doubts(table: pd.DataFrame) -> None:
    doubts = []
    if len(few := table.index[table["tows"] < _FEW_TOWS]):
        doubts.append(f"Stages {few.tolist()} are in fewer than {counted(_FEW_TOWS, 'tow')}.")
    if (np.diff(table["age_h"].dropna(), prepend=0) <= 0).any():
        doubts.append("The ages found do not rise from zero, stage by stage.")
    if doubts:
        warn(FitWarning(" ".join(doubts), "Pool more surveys, and check the hour of spawning."))
