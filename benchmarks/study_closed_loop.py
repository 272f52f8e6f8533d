"""The closed-loop tables of docs/evidence/closed-loop.md, and the pictures of the stock's pages.

Run as `python -m benchmarks.study_closed_loop`. `--pictures` also needs JAX.
"""

import argparse
from pathlib import Path

import depm_geo as dg
from depm_geo import stock
from depm_geo.stock._closed_loop import ESTIMATORS

IMAGES = Path(__file__).parents[1] / "docs" / "images"
# The exponent is a what-if, as is each other value here.
BASE = {"area_exponent": 0.6, "tier": 2, "die_off_chance": 0.05, "progress": False}
POOR = {"recruitment_change": -0.5}
CASES = {
    "Base": {},
    "No mass mortality": {"die_off_chance": 0},
    "Area in proportion to biomass": {"area_exponent": 1},
    "Exponent 0.4": {"area_exponent": 0.4},
    "Recruitment halves": POOR,
    "Recruitment halves; area in proportion": POOR | {"area_exponent": 1},
    "Recruitment halves; exponent 0.73": POOR | {"area_exponent": 0.73},
    "Recruitment halves; exponent 0.4": POOR | {"area_exponent": 0.4},
    "Recruitment halves; CV of P0 50%": POOR | {"p0_cv": 0.5},
    "Recruitment halves; P0 30% too high": POOR | {"p0_bias": 0.3},
    "Recruitment halves; surveys every 2 years": POOR | {"survey_every": [2]},
    "Recruitment halves; steepness 1": POOR | {"steepness": 1},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--pictures", action="store_true")
    runs, pictures = vars(parser.parse_args()).values()
    series = dg.time_series(dg.datasets.southern_stock())
    truths = {h: stock.simulate_stock(follow=series, steepness=h) for h in (0.7, 1)}
    if pictures:
        ways = ["area", "annual", "partial", "filtered"]
        loop = stock.closed_loop(truths[0.7], estimators=ways, **BASE | POOR)
        dg.plots.plot_closed_loop(loop).savefig(IMAGES / "closed-loop.png", dpi=80)
        annual = dg.time_series(dg.datasets.southern_stock(), p0="annual")
        simulated = stock.simulate_stock(follow=annual)
        inputs = {name: getattr(simulated, name) for name in ("catch_t", "ages", "biology")}
        fit = stock.fit_stock(annual, **inputs, extra_mortality=[1995, 1998], age_weight=1)
        dg.plots.plot_stock_fit(fit).savefig(IMAGES / "stock-model.png", dpi=80)
        return
    print(f"| Case | {' | '.join(ESTIMATORS.values())} |\n|---|{'--:|' * len(ESTIMATORS)}")
    worst = [0.0, 0.0]
    for label, case in CASES.items():
        options = BASE | {"survey_every": [1], "steepness": 0.7} | case
        truth = truths[options.pop("steepness")]
        loop = stock.closed_loop(truth, estimators=list(ESTIMATORS), runs=runs, **options)
        table = loop.summary.sel(reference_point="limit").squeeze().to_dataframe()
        cells = (
            f"{x.chance_below:.1%}; {round(x.mean_catch_t, -2):,.0f} t" for x in table.itertuples()
        )
        print(f"| {label} | {' | '.join(cells)} |", flush=True)
        errors = table[["chance_below_se", "mean_catch_se_t"]].max()
        worst = list(map(max, worst, errors))
    print(f"\nThe largest simulation errors are {100 * worst[0]:.1f} points and {worst[1]:.0f} t.")


if __name__ == "__main__":
    main()
