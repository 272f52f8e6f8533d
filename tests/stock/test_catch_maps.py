import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from depm_geo import DepmError, plots, stock
from depm_geo.errors import MissingDataWarning


def sets(licences, lon, catch_t=10.0, lat=-35.1):
    return pd.DataFrame({"licence": list(licences), "lon": lon, "lat": lat, "catch_t": catch_t})


OPEN = sets("ABCDE", 136.1)


def test_a_cell_shows_with_five_licences():
    grid = stock.catch_grid(pd.concat([OPEN, sets("ABCD" * 20, 137.1)]))
    assert grid[["lon", "lat", "catch_t", "net_sets"]].to_numpy().tolist() == [
        [136.125, -35.125, 50, 5]
    ]
    assert grid.total_bounds.tolist() == [136, -35.25, 136.25, -35]


@pytest.mark.parametrize(
    "logbook",
    [
        sets(["A", "B", "C", "D", " d"], 136.1),
        sets([1, 2, 3, 4.0, "04"], 136.1),
        sets("ABCDE", 136.1, [1, 1, 1, 1, 0]),
    ],
)
def test_a_second_spelling_or_an_empty_set_is_no_fifth_licence(logbook):
    with pytest.raises(DepmError, match="nothing can be shown"):
        stock.catch_grid(logbook)


def test_the_limit_can_be_raised_but_not_lowered():
    with pytest.raises(DepmError, match="6 or more licences"):
        stock.catch_grid(OPEN, min_licences=6)
    with pytest.raises(DepmError, match="at least 5"):
        stock.catch_grid(OPEN, min_licences=4)


@given(st.floats(136.26, 179), st.floats(-60, 60), st.floats(0.1, 1e6))
def test_withheld_sets_leave_no_trace_in_the_grid(lon, lat, tonnes):
    logbook = pd.concat([sets("ABCZ", lon, tonnes, lat), OPEN], ignore_index=True)
    logbook.attrs["total"] = tonnes
    grid, clean = stock.catch_grid(logbook), stock.catch_grid(OPEN)
    pd.testing.assert_frame_equal(grid, clean, check_exact=True)
    assert not grid.attrs


def test_withheld_sets_change_no_pixel_of_either_map():
    def published(logbook):
        grid = stock.catch_grid(logbook)
        density = stock.catch_density(grid)
        figures = plots.plot_catch_map(grid), plots.plot_catch_density(density)
        return pickle.dumps(density), *(figure._repr_png_() for figure in figures)

    assert published(pd.concat([OPEN, sets("AB", 136.3, 9e4), sets("C", 120)])) == published(OPEN)


def test_the_logbook_itself_cannot_be_mapped():
    for draw in (stock.catch_density, plots.plot_catch_map):
        with pytest.raises(DepmError, match="catch_grid"):
            draw(OPEN)


def test_density_is_a_gaussian_that_keeps_the_tonnes():
    density = stock.catch_density(stock.catch_grid(OPEN), bandwidth_km=20)
    assert density.max() == pytest.approx(50 / (2 * np.pi * 400), rel=0.002)
    pixel = np.diff(density["lon"])[0] * np.diff(density["lat"])[0] * 111.2**2
    total = (density * np.cos(np.radians(density["lat"]))).sum() * pixel
    assert total == pytest.approx(50, rel=0.005)


def test_a_size_class_needs_five_licences_of_its_own():
    logbook = sets("ABCDEFABCD", 136.1).assign(net_set=range(10))
    fish = pd.DataFrame({"net_set": range(10), "length_mm": [135] * 6 + [150] * 4})
    assert stock.catch_grid(logbook, fish=fish, length_mm=(0, 135))["net_sets"].item() == 6
    with pytest.raises(DepmError, match="nothing can be shown"):
        stock.catch_grid(logbook, fish=fish, length_mm=(135, np.inf))


def test_a_fishery_across_the_date_line_stays_in_one_piece():
    grid = stock.catch_grid(pd.concat([sets("ABCDE", 179.9), sets("ABCDE", 180.1)]))
    assert sorted(grid["lon"]) == [-179.875, 179.875]
    assert np.ptp(stock.catch_density(grid)["lon"].to_numpy()) < 3
    assert np.ptp(plots.plot_catch_map(grid).axes[0].get_xlim()) < 3


def test_sets_with_no_position_are_reported():
    with pytest.warns(MissingDataWarning, match="leaves out 1 set"):
        stock.catch_grid(pd.concat([OPEN, sets("F", np.nan)]))
