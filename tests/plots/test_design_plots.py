import pytest

import depm_geo as dg
from depm_geo.design import add_results, next_stations, schedule
from tests.design.plans import grid


def labelled(ax, label):
    return next(artist for artist in ax.collections if artist.get_label() == label)


def test_the_route_and_hours_show_every_station():
    plan = schedule(grid(centre=(180, -30)).assign(simulated=True))
    ax = dg.plots.plot_route(plan).axes[0]
    assert len(labelled(ax, "Station").get_offsets()) == 40
    assert ax.get_xlim()[1] - ax.get_xlim()[0] < 3
    assert ax.get_title("right") == "Simulated data"
    assert sum(bar.get_height() for bar in dg.plots.plot_hours(plan).axes[0].patches) == 40
    with pytest.raises(dg.DepmError, match="needs a Schedule"):
        dg.plots.plot_hours(grid())


def test_open_edges_and_adaptive_stations_are_marked():
    survey = grid({"2-3", "2-7", "0-3"})
    survey = add_results(survey, next_stations(survey).query("edge == 'end'"), 0)
    ax = dg.plots.plot_edges(survey).axes[0]
    assert ax.get_title("left") == "Spawning area 900 km²\n1 open edge"
    assert labelled(ax, "Open edge").get_offsets()[0, 1] == pytest.approx(survey.geometry.y[3])
    assert len(labelled(ax, "Adaptive station").get_offsets()) == 1
