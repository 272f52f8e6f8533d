"""How well the age-structured model recovers simulated stocks, for docs/evidence/stock-model.md.

Run as `python -m benchmarks.study_stock [TABLE]`. Every case uses the same seeds, and none is
dropped unless the model reports that it failed. The method was chosen on seeds under 1,000.
"""

import argparse
import os
import sys
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import _full_stock, _other_stocks
from benchmarks._other_stocks import ANCHOVY, HERRING, SPRAT, History
from depm_geo import stock
from depm_geo.errors import FitError, collect_warnings

SHARED_CV = 0.08


def default_stock(
    seed: int, survey_cv: float, true_shared_cv: float = 0, **options: float
) -> tuple:
    """The arguments of a fit, and the last true spawning biomass."""
    simulated = stock.simulate_stock(survey_cv=survey_cv, seed=seed)
    scale = np.random.default_rng([seed, 1]).lognormal(0, np.sqrt(np.log1p(true_shared_cv**2)))
    inputs = {name: getattr(simulated, name) for name in ("catch_t", "ages", "biology")}
    inputs |= {"series": simulated.series * scale, "extra_mortality": [1995, 1998]}
    return inputs | options, simulated.truth["spawning_biomass_t"][-1].item()


def full_stock(seed: int) -> tuple:
    table = _full_stock.simulate(seed)
    return _full_stock.inputs(table), table["true_t"].iloc[-1]


CASES = {
    "Defaults; survey CV 8%": lambda seed: default_stock(seed, 0.08),
    "Survey CV 25%": lambda seed: default_stock(seed, 0.25),
    "Survey CV 25%, `age_weight=1`": lambda seed: default_stock(seed, 0.25, age_weight=1.0),
    "Surveys also share an 8% error": lambda seed: default_stock(seed, 0.08, SHARED_CV),
    "The same, with `shared_cv=0.08`": lambda seed: default_stock(
        seed, 0.08, SHARED_CV, shared_cv=SHARED_CV
    ),
    "Every option at once": full_stock,
}


def recover(inputs: dict, truth: float) -> tuple[float, bool, float, bool]:
    """The relative error of the last spawning biomass, and whether its interval covers.

    Then the SD of recruitment, and whether the fit had to allow for that being poorly known.
    """
    with collect_warnings():
        fit = stock.fit_stock(**inputs)
    found, sd = fit.spawning_biomass_t, fit.parameters["recruitment_sd"].value
    allowed = "recruitment" in fit.checks.index
    return found.value / truth - 1, found.low <= truth <= found.high, sd, allowed


def defaults(seeds: range, chosen: str) -> None:
    print(
        "| Case | Converged | Median error | Median absolute error | 95% interval covers "
        "| Median SD of recruitment | SD poorly known |\n|---|--:|--:|--:|--:|--:|--:|"
    )
    for label, case in CASES.items():
        if chosen not in label:
            continue
        results = []
        for seed in seeds:
            try:
                results.append(recover(*case(seed)))
            except FitError:
                continue
        errors, covered, sds, allowed = np.array(results).T
        cells = (
            f"{len(results)} of {len(seeds)}",
            f"{np.median(errors):+.1%}".replace("-", "−"),
            f"{np.median(np.abs(errors)):.1%}",
            f"{covered.mean():.0%}",
            f"{np.median(sds):.2f}",
            f"{allowed.mean():.0%}",
        )
        print(f"| {label} | {' | '.join(cells)} |", flush=True)


def hard_stock(seed: int, life: _other_stocks.Life, fishing: str, **options: float) -> tuple:
    rng = np.random.default_rng([seed, *fishing.encode()])
    f, years = rng.uniform(0.5, 1.1, _other_stocks.ALL_YEARS), np.arange(_other_stocks.ALL_YEARS)
    ways = {
        "varied": {"f": f},
        "heavy": {"f": f + 0.7},
        "rising": {"f": f * np.interp(years, [10, 33], [0.3, 1.7])},
        "doubled": {"f": np.where(years < 33, 0.8 * f, 1.6)},
        "quota": {"f": f + 0.7, "quota_t": 30_000},
    }
    history = _other_stocks.live(rng, life, **ways[fishing], **options)
    return history.inputs(rng) | {"age_weight": 1.0}, history


def series_stock(seed: int, p0: str, exponent: float, **options: float) -> tuple:
    rng = np.random.default_rng([seed, round(10 * exponent)])
    f = np.interp(np.arange(_other_stocks.ALL_YEARS), [10, 20], [0.02, 0.3])
    history = _other_stocks.live(rng, _other_stocks.SARDINE, f)
    with collect_warnings():
        series = history.series(rng, p0, exponent)
    return history.inputs(rng) | {"series": series} | options, history


HARD = {
    "Anchovy, F from 0.5 to 1.1": partial(hard_stock, life=ANCHOVY, fishing="varied"),
    "Anchovy, F from 1.2 to 1.8, surveyed in month 5.5": partial(
        hard_stock, life=ANCHOVY, fishing="heavy", month=5.5
    ),
    "Anchovy, a fixed quota": partial(hard_stock, life=ANCHOVY, fishing="quota"),
    "Anchovy, F goes from 0.6 to 1.6 in the last year": partial(
        hard_stock, life=ANCHOVY, fishing="doubled"
    ),
    "Sprat, F rises from 0.2 to 1.4": partial(hard_stock, life=SPRAT, fishing="rising"),
    "Herring, F from 0.5 to 1.1": partial(hard_stock, life=HERRING, fishing="varied"),
}
SERIES = {
    f"`{p0}`, exponent {exponent:g}": partial(series_stock, p0=p0, exponent=exponent)
    for p0 in ("annual", "pooled", "filtered")
    for exponent in (1, 0.6)
}
CHANCES = (0.025, 0.1, 0.5, 0.9)


def measure(inputs: dict, truth: History) -> dict[str, float]:
    """A fit's errors and coverage, and where the true future lies among those it projects."""
    last = len(inputs["catch_t"])
    with collect_warnings():
        fit = stock.fit_stock(**inputs)
        quota = inputs["catch_t"].iloc[-1] / 2
        future = stock.project(fit, catch_t=quota, years=_other_stocks.AFTER, draws=1000).draws
    found, true = fit.by_year.to_dataframe(), truth.table.iloc[:last]
    biomass, f = true["biomass_t"], true["f"]
    covered = biomass.between(found["spawning_biomass_low_t"], found["spawning_biomass_high_t"])
    ranks = future["spawning_biomass_t"].data < truth.table[["biomass_t"]].to_numpy()[last:]
    return {
        "error": found["spawning_biomass_t"].iloc[-1] / biomass.iloc[-1] - 1,
        "cv": fit.spawning_biomass_t.cv,
        "last": covered.iloc[-1],
        "all": covered.mean(),
        "f": found["fishing_mortality"].mean() / f.mean(),
        "top": found["fishing_mortality"].max() / f.max(),
        "f_all": f.between(found["fishing_mortality_low"], found["fishing_mortality_high"]).mean(),
        "grave": any(each.grave for each in fit.findings),
    } | {f"under {x}": np.mean(ranks.mean(axis=1) < x) for x in CHANCES}


def others(cases: dict, seeds: range, chosen: str) -> None:
    heads = ["Case", "Fitted", "Median error", "RMS error", "Stated CV", "Covers, last year"]
    heads += ["Covers, all years", "Mean F / true", "Top F / true", "Covers F", "Grave finding"]
    heads += [f"Under the {100 * x:g}% point" for x in CHANCES]
    print(f"| {' | '.join(heads)} |\n|---|{'--:|' * (len(heads) - 1)}")
    for label, case in cases.items():
        if chosen not in label:
            continue
        results = []
        for seed in seeds:
            try:
                results.append(measure(*case(seed)))
            except FitError as error:
                print(f"Seed {seed}: {error}", file=sys.stderr)
        table = pd.DataFrame(results)
        mean, median = table.mean(), table.median()
        cells = (
            f"{len(table)} of {len(seeds)}",
            f"{median['error']:+.0%}".replace("-", "−"),
            f"{np.sqrt(np.mean(np.log1p(table['error']) ** 2)):.0%}",
            *(f"{x:.0%}" for x in (median["cv"], mean["last"], mean["all"])),
            *(f"{median[name]:.2f}" for name in ("f", "top")),
            *(f"{x:.0%}" for x in mean["f_all":]),
        )
        print(f"| {label} | {' | '.join(cells)} |", flush=True)


def biscay_inputs(folder: Path) -> dict:
    """The arguments of a fit. The weights, the CV and the earlier catch are our assumptions."""
    table = pd.read_csv(folder / "biscay_anchovy" / "series.csv", index_col="year")
    catch_t = table[["catch1_t", "catch2_t"]].sum(axis=1)
    series = pd.DataFrame({"biomass_t": table["depm_t"], "biomass_se_t": 0.25 * table["depm_t"]})
    biology = {"weight_g": [16, 28, 36], "maturity": 1.0, "selectivity": 1.0}
    return {
        "series": series.to_xarray(),
        "catch_t": catch_t,
        "ages": None,
        "biology": pd.DataFrame(biology, pd.Index([1, 2, 3], name="age")),
        "initial_catch_t": catch_t.iloc[:3].mean(),
    }


def biscay() -> None:
    inputs = biscay_inputs(Path(os.environ["DEPM_GEO_REFERENCE_DATA"]))
    print("| M | Month | Median F | Top F | RMS residual | Biomass in 2005 (t) | Failed checks |")
    print("|--:|--:|--:|--:|--:|--:|--:|")
    for mortality, month in product((0.68, 1.2), (1, 5.5)):
        with collect_warnings():
            fit = stock.fit_stock(**inputs, natural_mortality=mortality, month=month)
        table = fit.by_year.to_dataframe()
        f, misses = table["fishing_mortality"], np.sqrt((table["survey_residual"] ** 2).mean())
        print(
            f"| {mortality} | {month} | {f.median():.2f} | {f.max():.2f} | {misses:.2f} | "
            f"{table.at[2005, 'spawning_biomass_t']:,.0f} | {(~fit.checks['passed']).sum()} |"
        )


def main() -> None:
    tables = {
        "defaults": defaults,
        "hard": partial(others, HARD),
        "series": partial(others, SERIES),
        "biscay": lambda *_: biscay(),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", choices=tables, default="defaults")
    parser.add_argument("--stocks", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--case", default="", help="run only the cases whose label holds this")
    table, stocks, first, chosen = vars(parser.parse_args()).values()
    tables[table](range(first, first + stocks), chosen)


if __name__ == "__main__":
    main()
