"""Timing, memory and reporting for the benchmarks."""

import csv
import statistics
import subprocess
import time
import tracemalloc
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

R_SCRIPTS = Path(__file__).parent / "r"


def seconds(job: Callable[[], object], *, repeats: int = 5) -> float:
    """The median wall time of `job`, after one run to warm it up."""
    job()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def peak_megabytes(job: Callable[[], object]) -> float:
    """The most memory that Python and NumPy hold at once during `job`."""
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def run_r(script: str, *arguments: object) -> list[dict[str, str]]:
    """Run a script from benchmarks/r, and read the CSV that it prints."""
    command = ["Rscript", str(R_SCRIPTS / script), *map(str, arguments)]
    output = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    return list(csv.DictReader(output.splitlines()))


def report(
    label: str, value: float, *, at_least: float | None = None, at_most: float | None = None
) -> None:
    """Print a figure, and whether it meets its target."""
    verdict = ""
    if at_least is not None:
        verdict = f"target at least {at_least:g}: {'met' if value >= at_least else 'MISSED'}"
    elif at_most is not None:
        verdict = f"target at most {at_most:g}: {'met' if value <= at_most else 'MISSED'}"
    figure = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    print(f"{label:<64}{figure:>9}  {verdict}".rstrip(), flush=True)


def report_turns(label: str, ratios: Sequence[float], **target: float | None) -> None:
    """Print the median and range of ratios timed in turns, since a machine's speed drifts."""
    report(f"{label} ({min(ratios):.2f} to {max(ratios):.2f})", statistics.median(ratios), **target)


def report_against_bare(
    label: str, turns: Sequence[Sequence[float]], targets: dict[str, float | None]
) -> None:
    """Each turn holds bare ipyleaflet's time, then ours for each of the `targets`, in ms."""
    bare, *ours = np.transpose(turns)
    report(f"{label} bare ipyleaflet, ms", np.median(bare))
    for (kind, target), times in zip(targets.items(), ours, strict=True):
        report(f"{label} {kind}, ms", np.median(times))
        report_turns(f"{label} {kind} ÷ bare", times / bare, at_most=target)
