"""The cost of the error of spawning area: against making the cells, and as a survey grows."""

from collections.abc import Callable

from benchmarks._timing import peak_megabytes, report, seconds
from benchmarks.study_area_error import Case, layout, stock_of
from depm_geo._survey import positions
from depm_geo.spatial import Variogram, missed_area, spawning_area, tessellate
from depm_geo.spatial._area_error import planar_area_error
from depm_geo.spatial._tessellation import planar_cells


def jobs(transects: int, stations: int) -> dict[str, Callable[[], object]]:
    case = Case("", transects=transects, stations=stations)
    design, _, region = layout(case)
    survey = stock_of(case, region, 0).tow(design, mean_eggs=20)
    cells, planar = tessellate(survey, land=None), planar_cells(*positions(design), land=None)
    return {
        "tessellate": lambda: tessellate(survey, land=None),
        "spawning_area": lambda: spawning_area(cells),
        "missed_area": lambda: missed_area(survey, cells),
        "a design's expected error": lambda: planar_area_error(planar, Variogram()),
    }


def main() -> None:
    small, large = jobs(20, 20), jobs(50, 80)
    cells_time = seconds(small.pop("tessellate"))
    for name, job in small.items():
        time = seconds(job, repeats=9)
        report(f"{name}: time ÷ tessellate, 400 stations", time / cells_time)
        report(f"{name}: time, 4,000 ÷ 400 stations", seconds(large[name]) / time, at_most=15)
        memory = peak_megabytes(large[name]) / peak_megabytes(job)
        report(f"{name}: memory, 4,000 ÷ 400 stations", memory, at_most=15)


if __name__ == "__main__":
    main()
