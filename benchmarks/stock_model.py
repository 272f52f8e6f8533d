"""The age-structured model against the same likelihood in TMB: agreement, then speed.

Run as `python -m benchmarks.stock_model`. It needs R with TMB, and a C++ compiler.
With `--save FOLDER` it also writes the simulated data and TMB's answers, as the tests read them.
"""

import argparse
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks._timing import R_SCRIPTS, report, run_r, seconds
from depm_geo import stock
from depm_geo.stock._layout import EXTRA, LOG_M, LOG_RECRUITS, LOG_SD, lay_out
from depm_geo.stock._result import part

EVENTS = [1995, 1998]
NAMES_IN_TMB = {
    "spawning": "spawning_biomass_t",
    "total": "total_biomass_t",
    "depletion": "depletion",
    "recruits": "recruits_millions",
    "fishing": "fishing_mortality",
    "harvest": "harvest_fraction",
}


def write_inputs(simulated: stock.SimulatedStock, fit: stock.StockFit, folder: Path) -> None:
    """The same data for TMB, and the same starting point."""
    surveys = simulated.series.to_dataframe()
    counts = simulated.ages[list(range(1, 9))].mul(simulated.ages["samples"], axis=0)
    years = simulated.catch_t.to_frame().assign(
        survey_t=surveys["biomass_t"], survey_cv=surveys["biomass_se_t"] / surveys["biomass_t"]
    )
    years["event"] = pd.Index(EVENTS).get_indexer(years.index)
    years = years.join(counts.add_prefix("age_")).fillna(0).assign(simulated=True)
    years.to_csv(folder / "years.csv", float_format="%.12g")
    ages = simulated.biology.loc[1:, ["weight_g", "maturity", "selectivity"]]
    ages.to_csv(folder / "ages.csv", float_format="%.12g")
    start = lay_out(fit._data, fit._settings).start[[LOG_RECRUITS, LOG_SD, LOG_M, EXTRA]]
    settings = pd.DataFrame([start], columns=["log_recruits", "log_sd", "log_m", "log_extra"])
    settings.assign(age_weight=0.2).to_csv(folder / "settings.csv", index=False)


def largest_gaps(fit: stock.StockFit, tmb: pd.DataFrame) -> tuple[float, float]:
    """Between the two programs' estimates and between their standard errors, in per cent."""
    ours = [[(one.value, one.se) for one in fit.parameters.values()]]
    ours += [fit.by_year[[name, part(name, "se")]].to_dataframe() for name in NAMES_IN_TMB.values()]
    theirs = tmb.loc[["parameters", *NAMES_IN_TMB]].to_numpy()
    # The first year's depletion is 1 exactly, so it has no error to compare.
    gaps = np.abs(np.vstack(ours) / np.where(theirs > 1e-9, theirs, np.nan) - 1)
    value, se = 100 * np.nanmax(gaps, axis=0)
    return value, se


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--save", type=Path)
    save = parser.parse_args().save
    simulated = stock.simulate_stock(seed=0)

    def fit_once() -> stock.StockFit:
        inputs = {name: getattr(simulated, name) for name in ("catch_t", "ages", "biology")}
        return stock.fit_stock(simulated.series, **inputs, extra_mortality=EVENTS)

    start = time.perf_counter()
    fit = fit_once()
    first_s = time.perf_counter() - start
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_inputs(simulated, fit, folder)
        shutil.copy(R_SCRIPTS / "stock_model.cpp", folder)
        tmb = pd.DataFrame(run_r("stock_model.R", folder)).set_index("name").astype(float)
        if save:
            for file in ("years.csv", "ages.csv"):
                shutil.copy(folder / file, save / f"simulated_stock_{file}")
            answers = tmb.drop(["compile_s", "tape_s", "fit_s"])
            answers.to_csv(save / "simulated_stock_tmb.csv", float_format="%.10g")
    refit_s, times = seconds(fit_once), tmb["value"]

    value, se = largest_gaps(fit, tmb)
    report("Largest gap from TMB in any estimate (%)", value, at_most=1)
    report("Largest gap from TMB in any standard error (%)", se, at_most=1)
    report("Gap in the log-likelihood", abs(fit.negative_log_likelihood - times["objective"]))
    report("Refit with standard errors (s)", refit_s)
    report("TMB: nlminb and sdreport (s)", times["fit_s"])
    report("Refit over TMB's time", refit_s / times["fit_s"], at_most=2)
    report("Importing JAX and compiling, once a process (s)", first_s - refit_s)
    report("TMB: compiling C++, once (s)", times["compile_s"])
    report("TMB: taping, once for each data set (s)", times["tape_s"])


if __name__ == "__main__":
    main()
