"""The bootstrap of egg production against R's loops, and its growth with the size of a survey."""

import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import depm_geo as dg
from benchmarks._timing import peak_megabytes, report, run_r, seconds

COHORTS = Path(__file__).parents[1] / "tests" / "eggs" / "reference" / "simulated_cohorts.csv"
PEERS = (("loglinear", "lm", 100), ("quasi", "glm", 20), ("nb1", "glmmTMB", 200))


def grown(cohorts: pd.DataFrame, stations: int) -> pd.DataFrame:
    """More simulated stations like these, with ages moved a little so that no two are alike."""
    random = np.random.default_rng(0)
    rows = list(cohorts.groupby("station").indices.values())
    drawn = [rows[n] for n in random.integers(len(rows), size=stations)]
    table = cohorts.iloc[np.concatenate(drawn)]
    return table.assign(
        station=np.repeat(np.arange(stations), [len(each) for each in drawn]),
        age_days=table["age_days"] + random.uniform(0, 0.01, len(table)),
    )


def main() -> None:
    cohorts = pd.read_csv(COHORTS)
    stations = cohorts["station"].nunique()
    fit = partial(dg.egg_production, progress=False)
    in_r = {row["job"]: float(row["seconds"]) for row in run_r("time_r.R", COHORTS)}
    print(f"10,000 resamples of {stations} simulated stations")
    for model, peer, target in PEERS:
        ours, theirs = (
            seconds(partial(fit, cohorts, model=model), repeats=3),
            in_r[f"{model}_10000"],
        )
        label = f"{model}: times as fast as {peer} ({ours:.3g} s, {theirs:,.1f} s)"
        report(label, theirs / ours, at_least=target)

    small, large = partial(fit, cohorts), partial(fit, grown(cohorts, 10 * stations))
    for name, measure in (("time", seconds), ("memory", peak_megabytes)):
        growth = measure(large) / measure(small)
        report(f"loglinear: growth of {name} at ten times the stations", growth, at_most=15)

    # Resamples are fitted a block at a time, so fewer of the slow ones reach the same peak.
    huge = grown(cohorts, 7_000)
    for model, resamples in (("loglinear", 10_000), ("quasi", 10_000), ("nb1", 1_000)):
        start = time.perf_counter()
        peak = peak_megabytes(partial(fit, huge, model=model, resamples=resamples))
        took = f"{resamples:,} resamples in {time.perf_counter() - start:.1f} s"
        report(f"{model}: MB at 7,000 stations ({took})", peak, at_most=1_000)


if __name__ == "__main__":
    main()
