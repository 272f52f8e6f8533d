import io

import shapely

import depm_geo as dg
from depm_geo.simulation import Cruise, EggSpace, evaluate_designs, simulate_ensemble


def test_the_ensemble_plot_shows_the_truth_the_hours_and_failed_fits(recwarn):
    ensemble = simulate_ensemble(Cruise(transects=2), eggs=EggSpace(p0=0.5), surveys=30)
    estimates, hours, *_ = dg.plots.plot_ensemble(ensemble).axes
    assert list(estimates.lines[-1].get_xdata()) == [0.5, 0.5]
    assert f"({ensemble.table.failed.iloc[0]} failed)" in estimates.get_yticklabels()[0].get_text()
    assert round(sum(bar.get_height() for bar in hours.patches)) == 28
    assert hours.get_title("right") == "Simulated data"
    assert not recwarn


def test_the_evaluation_plot_puts_each_score_at_its_ship_days():
    spacing = {"transect_spacing_km": 25, "station_spacing_km": 25}
    design = dg.design.transects(shapely.box(-30, 0, -29, 1), bearing_deg=0, land=None, **spacing)
    evaluation = evaluate_designs({"$5_^$ plan": design}, surveys=3, resamples=20, land=None)
    figure = dg.plots.plot_design_evaluation(evaluation)
    biomass = evaluation.table.iloc[-1]
    assert figure.axes[3].collections[0].get_offsets().tolist() == [[biomass.ship_days, biomass.cv]]
    assert figure.axes[0].get_title("left") == "Spawning biomass"
    assert [len(ax.collections) for ax in figure.axes[6:]] == [1, 0, 0]  # only its coverage
    assert figure.axes[2].get_title("right") == "Simulated data"
    figure.savefig(io.BytesIO(), dpi=20)
