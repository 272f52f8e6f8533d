"""A step of the slider through the years, against bare ipyleaflet replacing the same cells."""

import statistics
import tempfile
from functools import partial
from pathlib import Path

import depm_geo as dg
from benchmarks._browser import Stage, bare_layer_ms, open_stage
from benchmarks._timing import report_against_bare
from depm_geo.errors import collect_warnings
from depm_geo.spatial._area_history import cells_of

_TURNS, _STEPS = 3, 9
_SHOW = """
import xarray as xr
import depm_geo as dg
dg.explore_proxy(xr.load_dataset("areas.nc"))
"""


def step_ms(stage: Stage) -> float:
    """The median time from an arrow key until the survey's cells, figures and mark are painted."""
    times = []
    with stage.show(_SHOW) as screen:
        screen.page.locator(".depm-sliders .noUi-handle").first.focus()
        press = partial(screen.page.keyboard.press, "ArrowLeft")
        parts = [".leaflet-cells-pane", ".depm-side .depm-steps-shown", ".depm-year-chart"]
        for _ in range(_STEPS + 1):
            screen.page.wait_for_timeout(300)  # as for the bare layer
            times.append(screen.time_ms(press, parts, restyled=True))
    return statistics.median(times[1:])


def main() -> None:
    with collect_warnings():
        areas = dg.area_series(dg.datasets.example_cruises(), by="year")
    cells = cells_of(areas).geometry
    with tempfile.TemporaryDirectory() as folder, open_stage(Path(folder)) as stage:
        dg.export(areas, stage.folder / "areas.nc")
        turns = [
            (statistics.median(bare_layer_ms(stage, cells, clicks=_STEPS)), step_ms(stage))
            for _ in range(_TURNS)
        ]
    report_against_bare(f"Years, {len(cells)} cells:", turns, {"a step of the slider": 1})


if __name__ == "__main__":
    main()
