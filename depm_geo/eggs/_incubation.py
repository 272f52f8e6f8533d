"""The ages of a species' eggs, from eggs reared at known temperatures."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit, log_expit, stdtrit

from depm_geo._arguments import check_choice
from depm_geo._html import Summary
from depm_geo._messages import Message, give
from depm_geo._survey import counted, is_simulated, name_some, titled
from depm_geo._types import Floats
from depm_geo.errors import DepmError, FitError, FitWarning, warn
from depm_geo.io._parsing._cells import Style
from depm_geo.io._parsing._reader import Reader, open_table
from depm_geo.io._sources._source import Source
from depm_geo.io._tows._tow_fields import ROMAN, STAGE_FIELDS, parse_stage
from depm_geo.io._words._fields import Field, plain_words
from depm_geo.species import Species
from depm_geo.species._age_curves import PowerHours, as_row, out_of_order
from depm_geo.species._file import HOURS, TEMPERATURE, check_sea_temperature, refuse_odd_stages

_CURVES = ("power", "exponential")
_LEAST_RANGE_C = 1.0
_LOOSEST_END = 0.15  # the standard error of ln(age), past which an end is hardly known
_SHORTEST_LIFE_H = 10
_KEYS = ["temperature_c", "age_h"]
_HATCHED = "hatched, hatch, hatching, larvae, larva, hatched larvae, larvas, larves"
_FIELDS = (
    replace(TEMPERATURE, required=True),
    Field(
        "age_h",
        "time since fertilisation",
        "age, hours, hpf, time since fertilisation, time since fertilization, edad, idade",
        "time, hour",
        HOURS,
        required=True,
    ),
    *(replace(each, units={}, weak=roman) for each, roman in zip(STAGE_FIELDS, ROMAN, strict=True)),
    Field("hatched", "larvae that have hatched", _HATCHED),
    Field("stage", "the stage, where each has a row", "egg stage, estadio, estágio, stade"),
    Field("eggs", "the count in a row per stage", "count, number, n, egg count, n eggs"),
    Field("simulated", "whether simulated"),
)


@dataclass(frozen=True, repr=False, eq=False)
class IncubationFit(Summary):
    """The ages fitted to an incubation experiment. `plots.plot_incubation` draws them.

    Attributes
    ----------
    species
        The result, for use wherever a species is taken.
    table
        A row for each stage whose end was seen: the age `end_h` by which half of the eggs have
        left it at `temperature_c`, its 95% interval `low_h` to `high_h`, and its `slope`, the
        change in ln(age) for each unit of ln T or of T.
    temperature_c
        The middle of the experiment's range.
    curve
        'power' if ln(age) is a line in ln T, or 'exponential' if it is a line in T.
    spread
        The standard deviation of ln(age) among eggs as they leave a stage: 0.1 is about 10%.
    samples
        The counts, as they were read.
    simulated
        Whether the data are simulated.
    """

    species: Species
    table: pd.DataFrame
    temperature_c: float
    curve: str
    spread: float
    samples: pd.DataFrame
    simulated: bool

    def _share_past(self, age_h: Floats, temperature_c: float) -> Floats:
        """The fitted share of eggs that have left each stage: ages × stages."""
        ends = self.species.limits_h(temperature_c)[1 : len(self.table) + 1]
        return expit(np.log(age_h[:, None] / ends) * math.pi / math.sqrt(3) / self.spread)

    def _title(self) -> str:
        return titled(
            f"{self.species.name}: when each stage ends at {self.temperature_c:g} °C",
            self.simulated,
        )

    def _header(self) -> Sequence[str]:
        return "Stage", "Ends at, hours", "95% interval", "Slope"

    def _rows(self) -> Sequence[Sequence[object]]:
        return [
            (stage, f"{end:.1f}", f"{low:.1f} to {high:.1f}", f"{slope:.3f}")
            for stage, end, low, high, slope in self.table.itertuples()
        ]

    def _notes(self) -> Sequence[str]:
        return [self.species.source, f"Eggs differ in their pace by {self.spread:.0%}."]


@dataclass(frozen=True, eq=False)
class _Lines:
    """ln(end of each stage) = level + slope × x, where x is 0 at the middle temperature."""

    curve: str
    level: Floats
    slope: Floats
    level_se: Floats
    steepness: float
    loss: float
    shared: bool
    firm: bool


def fit_incubation(
    source: Source,
    *,
    name: str = "incubated eggs",
    curve: Literal["power", "exponential"] | None = None,
    p0_stages: Sequence[int] | None = None,
    spawning_hour: float | None = None,
    blank_counts: Literal["zero"] | None = None,
    columns: Mapping[str, str | Sequence[str] | None] | None = None,
    sheet: str | int | None = None,
    where: Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    decimal: str | None = None,
    missing: Any = (),
    encoding: str | None = None,
) -> IncubationFit:
    """Fit the age at which each stage ends to counts of eggs by stage, age and temperature.

    The share of a sample that has left a stage is a logistic curve of ln(age). Its midpoint is the
    stage's end, which has its own slope with temperature.

    Parameters
    ----------
    source
        A file or a DataFrame with a row for each sample: `temperature_c`, `age_h` since
        fertilisation, and the counts `stage_1` … `stage_n` and `hatched`. Or with a row for each
        stage of a sample, in the columns `stage` and `eggs`.
    name, p0_stages, spawning_hour
        As for `Species.from_table`.
    curve
        Whether ages are a power of temperature or exponential in it. By default the better fit.
    blank_counts
        'zero' if a blank count means that none were seen.
    columns, sheet, where, units, decimal, missing, encoding
        As for `read_survey`.
    """
    curves = _CURVES if curve is None else (check_choice("curve", curve, _CURVES),)
    if blank_counts is not None:
        check_choice("blank_counts", blank_counts, ["zero"])
    reader = open_table(
        source,
        _FIELDS,
        columns=columns,
        sheet=sheet,
        where=where,
        encoding=encoding,
        style=Style(decimal, missing, units),
    )
    read = _read_samples(reader, blank_counts == "zero")
    simulated = read.attrs["simulated"] or (
        isinstance(source, pd.DataFrame) and is_simulated(source)
    )
    # At age 0 every egg is in stage 1, whatever the species.
    samples = read[(read["age_h"] > 0) & read.drop(columns=_KEYS).any(axis=1)]
    _check_experiment(samples)
    low, high = float(samples["temperature_c"].min()), float(samples["temperature_c"].max())
    if low <= 0 and curve == "power":
        raise DepmError("A power of temperature needs more than 0 °C.", give(curve="exponential"))
    lines = _best(samples, curves if low > 0 else ("exponential",), (low, high))

    n_ends, hatched = len(lines.level), "hatched" in samples
    reach = stdtrit(len(samples) - 1, 0.975) * lines.level_se
    ends = np.exp(lines.level + np.array([[0], [-1], [1]]) * reach)
    table = pd.DataFrame(ends.T, pd.RangeIndex(1, n_ends + 1, name="stage"))
    table = table.set_axis(["end_h", "low_h", "high_h"], axis=1).assign(slope=lines.slope)
    eggs, scale = (
        "simulated eggs" if simulated else "eggs",
        "ln T" if lines.curve == "power" else "T",
    )
    credit = (
        f"Fitted to {counted(len(samples), 'sample')} of {eggs} reared at {low:g} to {high:g} °C, "
        f"with ln(age) a line in {scale}."
    )
    told = {"name": name, "p0_stages": p0_stages, "spawning_hour": spawning_hour, "source": credit}
    species = replace(
        _species(lines, (low, high), hatched, told), sources=tuple(read.attrs["sources"])
    )
    spread = math.pi / math.sqrt(3) / lines.steepness
    return IncubationFit(species, table, (low + high) / 2, lines.curve, spread, samples, simulated)


def eggs_past(samples: pd.DataFrame) -> tuple[Floats, Floats]:
    """The eggs that have left each stage (samples × stages), and all eggs (samples × 1)."""
    counts = samples.drop(columns=_KEYS).to_numpy(dtype=float)
    onward = counts[:, ::-1].cumsum(axis=1)[:, ::-1]
    return onward[:, 1:], onward[:, :1]


def _check_experiment(samples: pd.DataFrame) -> None:
    totals = samples.drop(columns=_KEYS).sum()
    if len(totals) < 2:
        raise DepmError("No stage was seen to end. Count two stages, or one and the hatched eggs.")
    if len(unseen := totals.index[totals == 0]):
        raise DepmError(
            f"No sample after age 0 holds an egg of {name_some(unseen)}, so there is no telling "
            "how long it lasts. Sample more often, or join it to a neighbouring stage."
        )
    if np.ptp(samples["temperature_c"]) < _LEAST_RANGE_C:
        raise DepmError(
            "The experiment needs two or more temperatures, at least a degree apart, to show how "
            "temperature changes the ages."
        )
    if "hatched" in samples and samples["age_h"].max() < _SHORTEST_LIFE_H:
        raise DepmError(
            f"Eggs have hatched by an age of {samples['age_h'].max():g} hours. If the ages are in "
            "days, end their header with (days)."
        )


def _best(samples: pd.DataFrame, curves: Sequence[str], span_c: tuple[float, float]) -> _Lines:
    """The better curve, with a slope for each stage if the samples can bear that."""
    for shared in (False, True):
        fits = [fit for curve in curves if (fit := _fit(samples, curve, span_c, shared))]
        best = min(fits, key=lambda fit: fit.loss, default=None)
        if best and (best.firm or shared):
            break
    if best is None:
        raise FitError(
            "The ages cannot be fitted. Later samples must hold later stages, and some must catch "
            "eggs on both sides of a change of stage. Check the ages, or sample more often."
        )
    doubts = [
        text
        for text, found in (
            ("The samples could not give each stage its own slope, so all share one.", best.shared),
            ("The ends of some stages are poorly known.", not best.firm),
            ("Ages do not shorten as the water warms.", best.slope.mean() >= 0),
        )
        if found
    ]
    if doubts:
        warn(FitWarning(" ".join(doubts), "Look at plots.plot_incubation, and check the counts."))
    return best


def _scale(curve: str, temperature_c: ArrayLike, span_c: tuple[float, float]) -> Floats:
    middle, temperature = sum(span_c) / 2, np.asarray(temperature_c, dtype=float)
    return np.log(temperature / middle) if curve == "power" else temperature - middle


def _fit(
    samples: pd.DataFrame, curve: str, span_c: tuple[float, float], shared: bool
) -> _Lines | None:
    """None if there is no maximum, or if its stages end out of order."""
    past, total = eggs_past(samples)
    n, k = past.shape

    def design(x: Floats, log_age: Floats) -> Floats:
        own = np.broadcast_to(np.eye(k), (len(x), k, k))
        slopes = (own.sum(axis=2, keepdims=True) if shared else own) * x[:, None, None]
        return np.dstack([own, slopes, np.broadcast_to(log_age, (len(x), k))])

    x = _scale(curve, samples["temperature_c"], span_c)
    found = _logistic(design(x, np.log(samples[["age_h"]].to_numpy())), past, total)
    if found is None or found[0][-1] <= 0 or n <= len(found[0]):
        return None
    beta, covariance, loss = found
    # At the coldest, middle and warmest: ln(end), and its error by the delta method.
    x = _scale(curve, [span_c[0], sum(span_c) / 2, span_c[1]], span_c)
    log_end = -design(x, np.zeros(1)) @ beta / beta[-1]
    gradient = design(x, log_end) / beta[-1]
    se = np.sqrt(np.einsum("tka,cab,tkb->ctk", gradient, covariance, gradient).clip(0))
    if np.abs(log_end).max() > 20 or out_of_order(np.exp(log_end)).any():
        return None
    slope = np.broadcast_to(-beta[k:-1] / beta[-1], k)
    firm = bool(se.max() < _LOOSEST_END)
    return _Lines(curve, log_end[1], slope, se[0, 1], float(beta[-1]), loss, shared, firm)


def _logistic(design: Floats, past: Floats, total: Floats) -> tuple[Floats, Floats, float] | None:
    """Coefficients, two covariances and the loss, by Newton's method.

    A sample's eggs are counted once for every stage, and are alike for having shared a dish, so
    the first covariance is a jackknife over whole samples, each left out by one Newton step. The
    second is the binomial one, which alone shows an end that no sample came near.
    """

    def loss(beta: Floats) -> float:
        odds = design @ beta
        return -float((past * log_expit(odds) + (total - past) * log_expit(-odds)).sum())

    beta = np.zeros(design.shape[2])
    for _ in range(60):
        share = expit(design @ beta)
        scores = np.einsum("sk,ska->sa", past - total * share, design)
        parts = (design * (total * share * (1 - share))[..., None]).swapaxes(1, 2) @ design
        information = parts.sum(axis=0)
        if np.linalg.cond(information) > 1e12:
            return None
        step = np.linalg.solve(information, scores.sum(axis=0))
        if np.abs(step).max() < 1e-7:
            rest = information * (1 + 1e-9) - parts
            moves = np.linalg.solve(rest, scores[..., None])[..., 0]
            return beta, np.array([moves.T @ moves, np.linalg.inv(information)]), loss(beta)
        now = loss(beta)
        while loss(beta + step) > now * (1 + 1e-12):
            step /= 2
        beta += step
    return None


def _species(
    lines: _Lines, span_c: tuple[float, float], hatched: bool, told: dict[str, Any]
) -> Species:
    unknown = [] if hatched else [math.nan]  # the end of the last stage
    level, slope = np.append(lines.level, unknown), np.append(lines.slope, unknown)
    ends = np.exp(level + slope * _scale(lines.curve, span_c, span_c)[:, None])
    table = pd.DataFrame(ends, columns=[f"stage_{n + 1}_end" for n in range(len(level))])
    # A table joins ln(age) by lines in T, which is the exponential curve exactly.
    species = Species.from_table(table.assign(temperature_c=span_c), **told)
    if lines.curve == "exponential":
        return species
    at_1_c = np.exp(level - slope * math.log(sum(span_c) / 2))
    return replace(species, _hours=PowerHours(as_row(at_1_c), as_row(-slope)))


def _read_samples(reader: Reader, blank_is_zero: bool) -> pd.DataFrame:
    """A row for each sample: temperature, age, the count of each stage, and `hatched` if any."""
    keys = pd.DataFrame({name: reader.numbers(name) for name in _KEYS})
    long = reader.has("stage") and not reader.has("stage_1")
    last = max((n for n, each in enumerate(STAGE_FIELDS, 1) if reader.has(each.name)), default=1)
    wide = [*(f"stage_{n + 1}" for n in range(last)), *filter(reader.has, ["hatched"])]
    names = ["eggs"] if long else wide
    for name in names:
        reader.require(name)
    refuse_odd_stages(reader, "'Stage 1'")
    counts = pd.DataFrame({name: reader.numbers(name) for name in names})
    simulated = reader.flags("simulated").any()
    reader.problems.raise_any()
    for name, values in keys.items():
        reader.refuse(values.isna().to_numpy(), str(name), "blank", "Fill it in.")
    check_sea_temperature(reader, "temperature_c", keys["temperature_c"])
    for name, values in pd.concat([keys["age_h"], counts], axis=1).items():
        reader.refuse((values < 0).to_numpy(), str(name), "negative", "Correct it.")
        if name in counts and not blank_is_zero:
            cure = Message("Enter 0 if none were seen.", give("Or else", blank_counts="zero"))
            reader.refuse(values.isna().to_numpy(), str(name), "blank", cure)
    samples = pd.concat([keys, counts.fillna(0)], axis=1)
    if long:
        samples = _widened(reader, samples)
    if "hatched" in samples and not samples["hatched"].any():
        del samples["hatched"]
    samples.attrs["simulated"] = bool(simulated)
    return reader.finish(samples)


def _widened(reader: Reader, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows at one temperature and age are one sample."""
    hatched = [word.strip() for word in _HATCHED.split(",")]
    stage: Floats = np.array(
        [np.inf if plain_words(t) in hatched else parse_stage(t) for t in reader.text("stage")],
        dtype=float,
    )
    reader.refuse(np.isnan(stage), "stage", "not a stage", "Write its number, or 'hatched'.")
    reader.problems.raise_any()
    last = int(stage[np.isfinite(stage)].max(initial=1))
    names = {f"stage_{n + 1}": n + 1.0 for n in range(last)} | {"hatched": np.inf}
    counts = {name: rows["eggs"] * (stage == number) for name, number in names.items()}
    return rows[_KEYS].assign(**counts).groupby(_KEYS, as_index=False).sum()
