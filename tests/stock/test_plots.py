import numpy as np
import pytest
from matplotlib.text import Text

from depm_geo import DepmError, plots, stock


def texts(figure):
    return {text.get_text() for text in figure.findobj(Text)}


def has_line(figure, values):
    drawn = (np.asarray(line.get_ydata(), dtype=float) for ax in figure.axes for line in ax.lines)
    return any(np.array_equal(y, values, equal_nan=True) for y in drawn)


def test_the_fit_shows_the_model_the_residuals_and_the_reference_points(fit):
    figure = plots.plot_stock_fit(fit, rules="southern_sardine")
    assert has_line(figure, fit.by_year["spawning_biomass_t"])
    assert has_line(figure, fit.by_year["survey_residual"])
    assert {"Simulated data", "limit", "Mass mortality"} <= texts(figure)


def test_ages_have_a_panel_for_each_year_that_has_them(fit):
    figure = plots.plot_stock_ages(fit)
    assert sum(ax.get_visible() for ax in figure.axes) == 27
    assert has_line(figure, fit.by_age["fitted_share"].sel(year=2022))
    assert "Simulated data" in texts(figure)
    assert "2007" not in texts(figure)


def test_status_runs_and_projection_draw_their_results(fit, peels):
    projection = stock.project(fit, tier=2, draws=100)
    for figure, values in (
        (plots.plot_stock_status(fit), fit.by_year["depletion"]),
        (plots.plot_stock_runs(peels), peels.fits[2021].by_year["harvest_fraction"]),
        (plots.plot_stock_projection(projection), projection.chance_below["target"]),
    ):
        assert has_line(figure, values)
        assert "Simulated data" in texts(figure)


def test_life_history_plots_draw_their_curves(fish):
    growth, ogives = stock.fit_growth(fish, resamples=20), stock.fit_maturity(fish)
    assert has_line(plots.plot_growth(growth), fish["length_mm"])
    label = f"F: {ogives.loc['F', 'l50_mm']:.1f} mm"
    assert {label, "Simulated data"} <= texts(plots.plot_maturity(ogives))


@pytest.mark.parametrize("by", ["zone", ["year", "zone"]])
def test_the_bars_add_up_to_the_catch(fishery, by):
    figure = plots.plot_catches(stock.catch_summary(fishery.logbook, by=by, zones=fishery.zones))
    heights = [bar.get_height() for bar in figure.axes[0].patches]
    assert sum(heights) == pytest.approx(fishery.logbook["catch_t"].sum())
    assert {"Spencer Gulf", "Simulated data"} <= texts(figure)


def test_compositions_and_maps_are_labelled(fishery):
    lengths = stock.length_composition(fishery.fish, fishery.logbook)
    assert {"Length class, from (mm)", "Simulated data"} <= texts(plots.plot_composition(lengths))
    grid = stock.catch_grid(fishery.logbook)
    note = "Cells fished by fewer than 5 licences are withheld"
    assert {note, "Simulated data"} <= texts(plots.plot_catch_map(grid))
    assert {note, "Simulated data"} <= texts(plots.plot_catch_density(stock.catch_density(grid)))


@pytest.mark.parametrize(
    "name",
    [
        *("stock_fit", "stock_ages", "stock_status", "stock_runs", "stock_projection"),
        *("growth", "maturity", "catches", "composition", "catch_map", "catch_density"),
    ],
)
def test_the_wrong_object_is_refused(fish, name):
    with pytest.raises(DepmError, match="This needs"):
        getattr(plots, f"plot_{name}")(fish)
