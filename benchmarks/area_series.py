"""The cost of a series of areas: against assessing each survey alone, and as it grows."""

import numpy as np
import pandas as pd

import depm_geo as dg
from benchmarks._timing import peak_megabytes, report, seconds
from depm_geo.errors import collect_warnings


def cruises(surveys: int, lines: int, stations: int) -> pd.DataFrame:
    """Simulated tows off California. Every third survey misses its last lines."""
    rng = np.random.default_rng(0)
    line, station = np.divmod(np.arange(lines * stations), stations)
    north, out = line / lines, station / stations
    tables = []
    for cruise in range(surveys):
        patch = np.hypot(north - rng.uniform(0.2, 0.8), out - 0.3) < rng.uniform(0.2, 0.5)
        tows = {
            "cruise": cruise + 1,
            "station": [f"S{number}" for number in range(len(line))],
            "lon": -118.4 - 3.3 * north - 4 * out + rng.normal(0, 0.003, len(line)),
            "lat": 32.2 + 2.6 * north - 2 * out + rng.normal(0, 0.003, len(line)),
            "depth_m": 200.0,
            "volume_m3": 400.0,
            "eggs": rng.poisson(5 * patch),
        }
        tables.append(pd.DataFrame(tows)[north < (1 if cruise % 3 else 0.7)])
    return pd.concat(tables, ignore_index=True)


def main() -> None:
    small = cruises(36, 6, 11)
    read = {name: dg.read_survey(tows) for name, tows in small.groupby("cruise")}
    alone = seconds(lambda: [dg.assess_area(each) for each in read.values()], repeats=3)
    time = seconds(lambda: dg.area_series(small, by="cruise"), repeats=3)
    report("36 × 66, from one table: time ÷ assess_area on each", time / alone, at_most=1)
    ready = seconds(lambda: dg.area_series(read), repeats=3)
    report("The same, from surveys already read", ready / alone, at_most=1)
    memory = peak_megabytes(lambda: dg.area_series(small, by="cruise"))
    for name, large in (("surveys", cruises(360, 6, 11)), ("sites", cruises(36, 20, 33))):

        def job(tows: pd.DataFrame = large) -> object:
            return dg.area_series(tows, by="cruise")

        report(f"Ten times the {name}: time", seconds(job, repeats=1) / time, at_most=15)
        report(f"Ten times the {name}: memory", peak_megabytes(job) / memory, at_most=15)


if __name__ == "__main__":
    with collect_warnings():
        main()
