import numpy as np
import pytest

import depm_geo as dg
from depm_geo import plots
from depm_geo._survey import SIMULATED_LABEL
from tests.report.areas import CELL_KM2, ODD, paper_areas


def bars(ax, label):
    (drawn,) = (each for each in ax.collections if each.get_label() == label)
    return np.array([path.get_extents().extents for path in drawn.get_paths()])


def many(years):
    chosen = paper_areas().isel(survey=np.arange(len(years)) % 3)
    return chosen.assign_coords(survey=np.arange(len(years)), year=("survey", years))


def test_the_filled_part_stands_on_the_seen_and_a_thin_survey_is_marked():
    top, eggs, *_ = plots.plot_area_series(paper_areas()).axes
    seen, (filled,) = bars(top, "Seen"), bars(top, "Filled in")
    assert (seen[:, 0] + seen[:, 2]) / 2 == pytest.approx([2001, 2002, 2003])
    assert seen[:, 3] / CELL_KM2 == pytest.approx([3, 6, 5], rel=1e-3)
    assert filled[1] == seen[2, 3] < filled[3] < 12 * CELL_KM2
    (mark,) = (line for line in top.lines if line.get_marker() == "v")
    assert list(mark.get_xdata()) == [2003]
    # 4 eggs in 10 m³, from 50 m, are 20 eggs/m².
    assert "10^{9}" in eggs.get_ylabel()
    assert bars(eggs, "Seen")[0, 3] == pytest.approx(20 * 3 * CELL_KM2 / 1000, rel=1e-3)


def test_across_the_date_line_and_with_no_years():
    areas = paper_areas(ODD, west=179.7).sel(survey=list(ODD[:2])).assign_attrs(simulated=1)
    chart, maps = plots.plot_area_series(areas), plots.plot_area_maps(areas)
    (east,) = (line for line in chart.axes[-1].lines if line.get_label() == "East")
    assert np.diff(east.get_ydata()) == pytest.approx(0.1 * 111.32, rel=1e-3)
    assert chart.axes[-1].get_xticklabels()[1].get_text() == r"<b>Bø\$x^\$"
    assert "179.5°E to 179.5°W" in maps.get_suptitle()
    assert chart.axes[0].get_title("right") == maps.texts[-1].get_text() == SIMULATED_LABEL


def test_maps_tell_the_three_kinds_of_cell_apart_in_grey():
    _, seen, filled, hatched, *_ = plots.plot_area_maps(paper_areas()).axes[0].collections
    grey = seen.get_facecolor()[:, :3] @ [0.3, 0.59, 0.11]
    assert ((grey < 0.3).sum(), (grey > 0.7).sum()) == (3 + 6 + 5, 9 + 6)
    assert len(filled.get_paths()) == 7
    assert hatched.get_hatch()
    assert not seen.get_hatch()


@pytest.mark.parametrize(
    ("years", "said"),
    [
        (np.repeat(np.arange(2000, 2015), 6), "15 of 90 surveys: at most one a year"),
        (np.full(90, np.nan), "45 of 90 surveys: one in every 2"),
    ],
)
def test_of_very_many_surveys_the_maps_say_which_they_show(years, said):
    figure = plots.plot_area_maps(many(years))
    assert figure.get_suptitle().startswith(said)
    assert len(figure.axes[0].texts) == int(said[:2])


def test_surveys_of_one_year_do_not_hide_each_other():
    areas = many([2000, 2000, 2000, 2001]).drop_vars("total_eggs")
    (ax,) = plots.plot_area_series(areas).axes
    left, _, right, _ = bars(ax, "Seen").T
    assert (left[1:] > right[:-1]).all()
    assert ((left + right) / 2).round().tolist() == [2000, 2000, 2000, 2001]


@pytest.mark.parametrize("plot", [plots.plot_area_series, plots.plot_area_maps])
def test_no_surveys_are_refused(plot):
    with pytest.raises(dg.DepmError, match="no surveys"):
        plot(paper_areas().isel(survey=[]))
