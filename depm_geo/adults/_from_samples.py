"""Adult parameters from tables of fish or of sample summaries."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Literal

import numpy as np
import pandas as pd

from depm_geo._arguments import check_choice, check_count
from depm_geo._findings import Check, arising, carried, held
from depm_geo._messages import give, in_python
from depm_geo._survey import counted, is_simulated, name_some
from depm_geo._types import Indices
from depm_geo.adults._estimators import FECUNDITIES, Terms, ratio_terms, ratios, two_stage_bootstrap
from depm_geo.adults._fecundity import FecundityRegression, regression_by_sample
from depm_geo.adults._intervals import (
    Error,
    bootstrap_estimates,
    correlations,
    line_error,
    sampling_errors,
    with_error,
)
from depm_geo.adults._parameters import (
    IN_EQUATION,
    LABELS,
    AdultParameters,
    Background,
    warn_about,
    with_origins,
)
from depm_geo.adults._tables import checked, is_fish_table, sample_numbers, species_named, values
from depm_geo.adults._tallies import fish_tallies, summary_tallies
from depm_geo.errors import (
    AssumptionWarning,
    DepmError,
    IntervalWarning,
    MissingDataWarning,
    collect_warnings,
)
from depm_geo.estimate import Estimate

_MOST_RESAMPLES = 1_000_000
_LARGE_SAMPLE = 20


def adult_parameters(
    adults: pd.DataFrame | Sequence[pd.DataFrame],
    *,
    days: Sequence[int] = (0, 1, 2),
    sex_ratio_method: Literal["means", "totals"] = "means",
    fecundity_method: Literal["line", "drawn"] = "line",
    resamples: int = 0,
    seed: int = 0,
) -> AdultParameters:
    """Estimate the adult parameters: means of sample means, weighted by sample size.

    A parameter that the table cannot give is left out, for `AdultParameters.replace` to supply.

    Parameters
    ----------
    adults
        A row per fish or a row per sample, as from `read_adults`; or a list of such tables, to
        pool over years.
    days
        The nights over which the spawning fraction is averaged. 0 is hydrated oocytes or day-0
        post-ovulatory follicles (POFs).
    sex_ratio_method
        ``"means"`` weights each sample's ratio by its number of fish. ``"totals"`` divides the
        weight of all females by that of all fish.
    fecundity_method
        For single fish. ``"line"`` reads each female's batch from `fecundity_regression`.
        ``"drawn"`` keeps counted batches and draws the rest about the line (Ward et al. 2022).
    resamples
        0 gives ratio-estimator errors among samples, and intervals by Student's t. More gives the
        two-stage bootstrap of Ward et al. (2009), with percentile intervals for a parameter that
        rests on 9 samples or more. Both include the error of the fecundity line.
    seed
        Seeds the bootstrap and the draws.

    Returns
    -------
    AdultParameters
        Each parameter with its error, and where it came from.

    See Also
    --------
    read_adults : Reads a file of fish or of samples.
    AdultParameters : For values that are typed in, or published.

    Examples
    --------
    >>> samples = pd.DataFrame(
    ...     {"sample": ["A", "B"], "females": 50, "pof_day0": [4, 8], "pof_day1_and_2": [8, 10]}
    ... )
    >>> round(adult_parameters(samples).spawning_fraction.value, 3)
    0.1
    """
    check_choice("sex_ratio_method", sex_ratio_method, ("means", "totals"))
    check_choice("fecundity_method", fecundity_method, ("line", "drawn"))
    check_count("resamples", resamples, most=_MOST_RESAMPLES)
    check_count("seed", seed)
    tables: list[pd.DataFrame] = list(adults) if isinstance(adults, list | tuple) else [adults]
    with arising("Adults", adult_parameters) as found:
        estimates, errors, samples = _estimates(
            tables, _checked_days(days), sex_ratio_method, fecundity_method, resamples, seed
        )
    sources = [source for one in tables for source in one.attrs.get("sources", ())]
    origin = counted(samples, "sample")
    origin += f" in {name_some(dict.fromkeys(s['name'] for s in sources), 2)}" if sources else ""
    species = tuple(dict.fromkeys(name for one in tables for name in species_named(one)))
    findings = carried([*(check for one in tables for check in held(one)), *found])
    together = correlations(errors)
    backgrounds = {
        name: Background(
            species,
            tuple(check for check in findings if _is_about(check, name)),
            together.get(name, {}),
        )
        for name in estimates
    }
    return with_origins(estimates, dict.fromkeys(estimates, origin), backgrounds, sources=sources)


def _is_about(check: Check, name: str) -> bool:
    """A finding that is not named for one parameter is about them all."""
    label = LABELS["relative_fecundity" if name in FECUNDITIES else name]
    return check.name == label or check.name not in LABELS.values()


def _estimates(
    tables: list[pd.DataFrame],
    nights: list[int],
    sex_ratio_method: Literal["means", "totals"],
    fecundity_method: Literal["line", "drawn"],
    resamples: int,
    seed: int,
) -> tuple[dict[str, Estimate], dict[str, Error], int]:
    """Each parameter that the tables give, its error, and the number of samples."""
    table, tallies, numbers = _pooled(tables, nights)
    sample = numbers[tallies.index]
    regression = None
    if not np.isnan(values(table, "batch_fecundity")).all() and is_fish_table(table):
        regression = regression_by_sample(table, numbers)
    elif is_fish_table(table):
        tallies[["batch_females", "batch_female_g", "batch_basis"]] = 0.0

    line = (regression.intercept.value, regression.slope.value) if regression else (0.0, 1.0)
    totals = tallies.groupby(sample).sum()
    terms = ratio_terms(totals.to_numpy(), sex_ratio_method, line)
    if regression and fecundity_method == "drawn":
        drawn = _drawn_eggs(table, tallies, regression, seed).groupby(sample).sum().to_numpy()
        terms |= {name: (drawn, terms[name][1]) for name in FECUNDITIES}
    point, of_line = _point_estimates(terms), line_error(regression, totals)
    errors = sampling_errors(point, terms, totals.index, of_line)
    estimates = {name: with_error(name, value, errors.get(name)) for name, value in point.items()}
    first_rows = tallies.index.to_series().groupby(sample).min()
    names = table["sample"].iloc[first_rows]
    _warn_of_gaps(estimates, terms, totals, names)
    _warn_of_one_sex(totals, names)
    if 0 in nights and len(nights) > 1:
        with collect_warnings():
            later = _pooled(tables, nights[1:])[1]
        _warn_of_day_0(tallies, later, len(nights))
    if resamples:
        replicates = two_stage_bootstrap(
            [fish.to_numpy() for _, fish in tallies.groupby(sample)],
            line,
            line_cv=of_line.cv if of_line else 0.0,
            sex_ratio_method=sex_ratio_method,
            resamples=resamples,
            seed=seed,
        )
        on_line = ratios(ratio_terms(totals.to_numpy(), sex_ratio_method, line))
        estimates = bootstrap_estimates(estimates, errors, replicates, on_line)
    marked = {name: replace(one, simulated=is_simulated(table)) for name, one in estimates.items()}
    return marked, errors, len(totals)


def _checked_days(days: Sequence[int]) -> list[int]:
    chosen = list(days) if isinstance(days, list | tuple | range | set) else []
    if not chosen or any(day not in (0, 1, 2) for day in chosen):
        raise DepmError(f"days must list some of 0, 1 and 2, as in (1, 2), not {days!r}.")
    return sorted({int(day) for day in chosen})


def _pooled(
    tables: list[pd.DataFrame], days: list[int]
) -> tuple[pd.DataFrame, pd.DataFrame, Indices]:
    """All rows, their tallies (indexed by row) and each row's sample number.

    Each table is tallied alone, because a column that one lacks is not a column of blanks.
    """
    if len({is_fish_table(table) for table in tables}) != 1:
        raise DepmError(
            "Pooling needs one or more tables of the same kind: all single fish, or all sample "
            "summaries.",
            in_python("To combine the kinds, use AdultParameters.replace."),
        )
    if any(one.equals(other) for one, other in combinations(tables, 2)):
        raise DepmError("The list holds the same table twice, so its fish would count twice.")
    parts, samples, rows = [], [], 0
    for table in tables:
        tally = fish_tallies if is_fish_table(table) else summary_tallies
        part = tally(checked(table), days)
        if not part["males"].any():
            # A table of females alone has no sex ratio, rather than one of 1.
            part = part.assign(males=1.0)
        samples.append(sample_numbers(table) + rows)
        parts.append(part.set_axis(part.index + rows))
        rows += len(table)
    tallies = pd.concat(parts)
    if not tallies["females"].any():
        raise DepmError("There are no mature females. Check the columns for sex and maturity.")
    wanted = (
        "sample",
        "sex",
        "females",
        "weight_g",
        "gonad_weight_g",
        "batch_fecundity",
        "simulated",
    )
    table = pd.concat([t.filter(wanted) for t in tables], ignore_index=True)
    return table, tallies, np.concatenate(samples)


def _drawn_eggs(
    fish: pd.DataFrame, tallies: pd.DataFrame, regression: FecundityRegression, seed: int
) -> pd.Series:
    has_weight = tallies["batch_females"].to_numpy() > 0
    measured = values(fish, "batch_fecundity")[tallies.index][has_weight]
    drawn = regression.draw(tallies["batch_basis"][has_weight], seed=seed)
    eggs = np.zeros(len(tallies))
    eggs[has_weight] = np.where(np.isnan(measured), drawn, measured)
    return pd.Series(eggs)


def _point_estimates(terms: Terms) -> dict[str, float]:
    point = {name: float(value) for name, value in ratios(terms).items() if not np.isnan(value)}
    if point.get("spawning_fraction") == 0:
        raise DepmError(
            "No examined female spawned on the chosen days, so no biomass can follow. Check the "
            "POF columns.",
            in_python(
                "Or drop them, and supply the fraction with AdultParameters.replace.",
                "Or leave them out, and give a value for the spawning fraction.",
            ),
        )
    return point


def _warn_of_gaps(
    estimates: Mapping[str, Estimate], terms: Terms, totals: pd.DataFrame, names: pd.Series
) -> None:
    """Say which samples a parameter leaves out, and when only one is left."""
    lacks = ("weights for both sexes", "examined ovaries", "fecundity or gonad weights")
    for name, lack in zip(IN_EQUATION, lacks, strict=True):
        if name not in estimates:
            continue
        label = name.replace("_", " ")
        expected = (totals["females"].to_numpy() > 0) | (name == "sex_ratio")
        if (out := expected & (terms[name][1] == 0)).any():
            warn_about(
                name,
                MissingDataWarning(
                    f"The {label} leaves out {int(out.sum()):,} of {len(out):,} samples, which "
                    f"lack {lack}: {name_some(names[out].sort_index(), 3)}.",
                    "Check that the rest represent the stock.",
                ),
            )
        if math.isnan(estimates[name].se):
            warn_about(
                name,
                IntervalWarning(
                    f"The {label} rests on one sample, so its error is unknown and the biomass "
                    "will have no interval.",
                    "Pool with other samples.",
                    grave=True,
                ),
            )


def _warn_of_one_sex(totals: pd.DataFrame, names: pd.Series) -> None:
    """A large sample of one sex is more often half a record than a school of one sex."""
    counts = totals[["females", "males"]].to_numpy()
    if (lone := (counts.min(axis=1) == 0) & (counts.max(axis=1) >= _LARGE_SAMPLE)).any():
        warn_about(
            "sex_ratio",
            AssumptionWarning(
                f"Only one sex is recorded in {counted(int(lone.sum()), 'large sample')} "
                f"({name_some(names[lone].sort_index(), 3)}), which counts so in the sex ratio.",
                "If the other sex was caught but not kept, add a row for one with a blank weight, "
                "or in a summary leave its count blank.",
            ),
        )


def _warn_of_day_0(tallies: pd.DataFrame, later: pd.DataFrame, nights: int) -> None:
    """Spawning schools can be easier to catch. `later` is tallied without day 0."""
    read = tallies["examined"].to_numpy() > 0
    before = float(later["spawners"][read].sum())
    tonight = nights * float(tallies["spawners"].sum()) - (nights - 1) * before
    if tonight > 2 * before and tonight - before > 3 * math.sqrt(tonight + before):
        warn_about(
            "spawning_fraction",
            AssumptionWarning(
                f"{tonight / read.sum():.0%} of the females are hydrated or at day 0, against "
                f"{before / read.sum():.0%} for each earlier night, where the shares should match.",
                "If spawning fish were over-sampled the biomass is too low.",
                give("To compare", days=(1, 2), otherwise="Compare it with days 1 and 2 alone."),
                grave=True,
            ),
        )
