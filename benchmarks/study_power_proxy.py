"""The proxy on simulated series: its exponent, verdicts, guard against pooling, and chances.

python -m benchmarks.study_power_proxy [SERIES [SEED]]
"""

import sys
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import depm_geo as dg
from depm_geo.biomass._circularity import check_circular
from depm_geo.biomass._pooling import follow_level, partial_pool
from depm_geo.biomass._power import Logs, Origin, fit_power
from depm_geo.errors import FitError, collect_warnings
from depm_geo.estimate import on_log_scale


@dataclass(frozen=True)
class Case:
    """Errors and spreads are SDs of logarithms."""

    years: int = 25
    exponent: float = 1.5
    biomass_error: float = 0.25
    area_error: float = 0.15
    scatter: float = 0.1  # of true area about the law
    biomass_scatter: float = 0.0  # of true biomass about the law, which the fit takes to be none
    spread: float = 0.8  # of true biomass among years
    biomass_runs: float = 0.0  # correlation from one year to the next
    scatter_runs: float = 0.0
    error_runs: float = 0.0  # in the error of the biomass
    empty_share: float = 0.0  # of years whose area is too small to be seen
    tows: int = 0  # if any, area is counted in whole cells, 15% of them positive on average
    own_area: bool = False  # the biomass is P0 times the measured area
    fraction: float = 0.0  # of the spawning fraction among years, which moves such a biomass
    widening: float = 0.0  # the share of that which shows as area, and not as P0
    stated: float = 1.0  # the error of the biomass as given, over the true one


USUAL = Case()
CASES = {
    "25 years, b = 1.5": USUAL,
    **{f"{n} years": replace(USUAL, years=n) for n in (8, 15, 50)},
    **{f"b = {b:g}": replace(USUAL, exponent=b) for b in (0.7, 1, 2.5)},
    "Errors 10% in both": replace(USUAL, biomass_error=0.1, area_error=0.1),
    "Errors 40% in both": replace(USUAL, biomass_error=0.4, area_error=0.4),
    "Errors 40% in biomass, 5% in area": replace(USUAL, biomass_error=0.4, area_error=0.05),
    "Errors 5% in biomass, 40% in area": replace(USUAL, biomass_error=0.05, area_error=0.4),
    "No scatter but the errors": replace(USUAL, scatter=0),
    "A steadier stock (SD 0.4)": replace(USUAL, spread=0.4),
    "Runs of like biomass": replace(USUAL, biomass_runs=0.8),
    "Runs in the scatter too": replace(USUAL, biomass_runs=0.8, scatter_runs=0.6, scatter=0.3),
    "No eggs in a fifth of years": replace(USUAL, empty_share=0.2),
    "60 tows, some years with no eggs": replace(USUAL, tows=60, spread=1.6),
    "Error of biomass given as half its size": replace(USUAL, stated=0.5),
    "Biomass scatters by 30% that is not given": replace(USUAL, biomass_scatter=0.3),
}
# South Australia's sizes: the SDs of ln area, of the true ln P0 and of its error.
AREA_SD, P0_SD, P0_ERROR = 0.37, 0.28, 0.245
SOUND = Case(years=21, exponent=1, spread=AREA_SD, area_error=0.05, scatter=0)
OWN = replace(SOUND, own_area=True, fraction=P0_SD, biomass_error=P0_ERROR)
OWN_CASES = {
    "c = 1, steady spawning fraction": replace(OWN, fraction=0),
    "c = 1, spawning fraction varies": OWN,
    "The same, over 50 years": replace(OWN, years=50),
    "The same, with runs of like biomass": replace(OWN, biomass_runs=0.8),
    "The same, and area scatters by 20%": replace(OWN, scatter=0.2),
    "The same, and more spawning widens the area": replace(OWN, widening=0.3),
    "c = 0.6, spawning fraction varies": replace(OWN, exponent=1 / 0.6, spread=0.6, scatter=0.1),
}
APART = replace(SOUND, years=25, spread=0.8, scatter=0.2, biomass_error=0.2)
APART_CASES = {
    "c = 1": APART,
    "c = 1, error 40%": replace(APART, biomass_error=0.4),
    "c = 1, steadier stock (SD 0.4)": replace(APART, spread=0.4),
    "c = 1, 10 years": replace(APART, years=10),
    "c = 1, runs in biomass and error": replace(APART, biomass_runs=0.8, error_runs=0.7),
    "c = 1, error 40% given as 20%": replace(APART, biomass_error=0.4, stated=0.5),
    "c = 0.6": replace(APART, exponent=1 / 0.6),
    "c = 0.6, error 40%": replace(APART, exponent=1 / 0.6, biomass_error=0.4),
    "c = 0.6, steadier stock (SD 0.4)": replace(APART, exponent=1 / 0.6, spread=0.4),
    "c = 0.6, 10 years": replace(APART, exponent=1 / 0.6, years=10),
    "c = 0.8": replace(APART, exponent=1 / 0.8),
}
# The origin that the fit is told of, and whether it is told the error of the biomass.
Way = tuple[Origin, bool]
BARE: dict[str, Way] = {"Bare table": ("unknown", True)}
OWN_WAYS = {"Table with P0": ("own", True), **BARE, "Passed as independent": ("independent", True)}
APART_WAYS = {"Error given": ("independent", True), "Not given": ("independent", False), **BARE}
BANDS = {"Under 5%": 0.05, "5 to 20%": 0.2, "20 to 80%": 0.8, "Over 80%": 1.0}
Row = dict[str, str]


def runs(rng: np.random.Generator, n: int, correlation: float) -> np.ndarray:
    values = rng.normal(size=n)
    for year in range(1, n if correlation else 0):
        values[year] = correlation * values[year - 1] + (1 - correlation**2) ** 0.5 * values[year]
    return values


def simulate(case: Case, rng: np.random.Generator) -> Logs:
    n = case.years
    true_biomass = case.spread * runs(rng, n, case.biomass_runs)
    area_error = case.area_error * rng.normal(size=n)
    area = true_biomass / case.exponent + case.scatter * runs(rng, n, case.scatter_runs)
    area += area_error
    errors = case.biomass_error * rng.uniform(0.6, 1.35, n)
    biomass = true_biomass + errors * runs(rng, n, case.error_runs) + area_error * case.own_area
    biomass += case.biomass_scatter * rng.normal(size=n)
    if case.fraction:
        fraction = case.fraction * rng.normal(size=n)
        area, biomass = area + case.widening * fraction, biomass + fraction
    if case.empty_share:
        area[area < np.quantile(area, case.empty_share)] = -np.inf
    if case.tows:
        with np.errstate(divide="ignore"):
            area = np.log(rng.poisson(0.15 * case.tows * np.exp(area) / np.exp(area).mean()))
    of_area = np.full(n, case.area_error**2)
    return Logs(area, biomass, of_area, (case.stated * errors) ** 2)


def without_errors(logs: Logs) -> Logs:
    unknown = np.full(len(logs.area), np.nan)
    return Logs(logs.area, logs.biomass, unknown, unknown)


def score(case: Case, series: int, seed: int) -> Row:
    rng = np.random.default_rng(seed)
    found: dict[str, list[tuple[float, ...]]] = {"Given": [], "Not given": []}
    plain = []
    for _ in range(series):
        logs = simulate(case, rng)
        for name, one in (("Given", logs), ("Not given", without_errors(logs))):
            try:
                b = fit_power(one, "independent").exponent
                found[name].append((b.value, b.low, b.high))
            except FitError:  # counted as a miss
                found[name].append((np.nan,) * 3)
        seen = np.isfinite(logs.area)
        plain.append(np.polyfit(logs.area[seen], logs.biomass[seen], 1)[0])
    row = {"Least squares: b ÷ truth": f"{np.median(plain) / case.exponent:.2f}"}
    for name, fits in found.items():
        value, low, high = np.array(fits).T
        row[f"{name}: b ÷ truth"] = f"{np.nanmedian(value) / case.exponent:.2f}"
        row[f"{name}: coverage"] = (
            f"{np.mean((low <= case.exponent) & (case.exponent <= high)):.1%}"
        )
    return row


def verdicts(case: Case, ways: dict[str, Way], series: int, seed: int) -> Row:
    """How often the fit says that area hides a decline, and how often its interval holds c."""
    rng, c = np.random.default_rng(seed), 1 / case.exponent
    counts = {name: np.zeros(2) for name in ways}
    for _ in range(series):
        logs = simulate(case, rng)
        for name, (origin, told) in ways.items():
            try:
                found = fit_power(logs if told else without_errors(logs), origin).area_exponent
            except FitError:  # no verdict, and counted as a miss
                continue
            counts[name] += found.high < 1, found.low <= c <= found.high
    return {name: f"{x[0] / series:.1%} ({x[1] / series:.0%})" for name, x in counts.items()}


def densities(rng: np.random.Generator, n: int) -> dict[str, np.ndarray]:
    """The biomass per km² of one series, made in each way."""
    level, place = rng.uniform(2, 8), np.arange(n)
    annual = np.hypot(P0_SD, P0_ERROR) * rng.normal(size=n)
    logs = {
        "Pooled": np.zeros(n),
        "Pooled, but one year is 10% off": 0.1 * (place == n - 1),
        "A quarter of the years are annual": annual * (rng.permutation(n) < n // 4),
        "Two pooled eras": 0.25 * (place < n // 2),
        "Partly pooled": partial_pool(annual, P0_ERROR**2)[0],
        "Filtered": follow_level(annual, P0_ERROR**2)[0],
        "Annual": annual,
        "Annual, with a scatter of only 15%": 0.15 * rng.normal(size=n),
    }
    return {name: level * np.exp(each) for name, each in logs.items()}


def pooling(series: int, seed: int) -> dict[str, Row]:
    """The share of bare tables called circular, and the share that get that or another warning."""
    rng, rows = np.random.default_rng(seed), {}
    for n, figures in ((21, 6), (21, 2), (8, 6), (8, 2)):
        printed, none = np.vectorize(lambda x, f=figures: float(f"{x:.{f}g}")), pd.Series([np.nan])
        counts: dict[str, np.ndarray] = {}
        for _ in range(series):
            area = 48_000 * rng.lognormal(0, AREA_SD, n)
            for name, density in densities(rng, n).items():
                seen = pd.Series(printed(density * area) / printed(area))
                with collect_warnings() as said:
                    circular = check_circular(seen, none, none, independent=False)
                counts[name] = counts.get(name, 0) + np.array([circular, bool(said)]) / series
        column = f"{n} years" + (", two figures" if figures == 2 else "")
        for name, (circular, warned) in counts.items():
            rows.setdefault(name, {})[column] = f"{circular:.0%} ({warned:.0%})"
    return rows


def chances(model: str, shared: float, measured: str, series: int, seed: int) -> Row:
    """How often a new year's true biomass was under a point, by the chance that was stated."""
    rng, stated, under = np.random.default_rng(seed), [], []
    points = np.geomspace(60_000, 700_000, 12)
    rules = dg.biomass.HarvestRules(
        name="Many points",
        reference_points_t={f"point {i}": point for i, point in enumerate(points)},
        rates={1: [0.1] * len(points)},
    )
    for _ in range(series):
        area = 48_000 * rng.lognormal(0, AREA_SD, 31)
        true = 4.4 * area * rng.lognormal(0, P0_SD, 31)
        seen = true * rng.lognormal(-(P0_ERROR**2) / 2, P0_ERROR, 31) * rng.lognormal(0, shared)
        table = pd.DataFrame({"spawning_area_km2": area, "p0": seen / area, "biomass_t": seen})[:21]
        mean_cv = np.sqrt((P0_SD**2 + P0_ERROR**2) / 21 + shared**2)
        with collect_warnings():
            proxy = dg.area_proxy(table, model=model)
            for year in range(21, 31):
                pooled = on_log_scale(table["p0"].mean() * area[year] / 2, mean_cv)
                half = {
                    "": None,
                    "annual": on_log_scale(seen[year] / 2, np.hypot(P0_ERROR, shared)),
                    "pooled": replace(pooled, _year_sd=P0_SD),
                }[measured]
                stock = dg.biomass.extrapolate_stock(
                    measured_t=half,
                    measured_area_km2=area[year] / 2,
                    unsurveyed_area_km2=area[year] / 2,
                    proxy=proxy,
                )
                advice = dg.harvest_advice(biomass_t=stock, tier=1, rules=rules)
                stated += advice.chance_below.values()
                under += list(true[year] < points)
    band = np.searchsorted(list(BANDS.values()), stated)
    return {name: f"{np.mean(np.array(under)[band == i]):.1%}" for i, name in enumerate(BANDS)}


def show(rows: dict[str, Row]) -> None:
    table = pd.DataFrame(rows).T
    print("\n| Case | " + " | ".join(table.columns) + " |\n|---|" + "--:|" * table.shape[1])
    for name, *cells in table.itertuples():
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def main(series: int = 2000, seed: int = 200) -> None:
    show({name: score(case, series, seed + i) for i, (name, case) in enumerate(CASES.items())})
    for cases, ways in ((OWN_CASES, OWN_WAYS), (APART_CASES, APART_WAYS)):
        seed += 100
        numbered = enumerate(cases.items())
        show({name: verdicts(case, ways, series, seed + i) for i, (name, case) in numbered})
    show(pooling(series // 4, seed + 100))
    advised = {
        "All by the default line": ("proportional", 0.06, ""),
        "All by the power law": ("power", 0.06, ""),
        "All by the default line; years share 20%": ("proportional", 0.2, ""),
        "Half measured, with its own P0": ("proportional", 0.06, "annual"),
        "Half measured, with a pooled P0": ("proportional", 0.06, "pooled"),
    }
    show({name: chances(*case, series // 5, seed + 200) for name, case in advised.items()})


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
