"""What was found in the surveys reaches the fit, and all that is made from it, once."""

import pytest

import depm_geo as dg
from depm_geo import stock
from depm_geo._findings import Check, message_of, to_text
from depm_geo._messages import Voice, give
from depm_geo.errors import FitWarning

NO_OPTIONS = Voice("choose", lambda option: None)
CURE = give("To compare", model="nls", to="assess")
OLD = Check("Sign of z", False, "z was negative.", grave=True, years=(1999,))
LATEST = Check("Edge", False, "Eggs reach the edge.", CURE, grave=True, years=(2023,))


@pytest.fixture(scope="module")
def mackerel(simulated, fit_with):
    years = simulated.series.sizes["year"]
    labels = {"species": "atlantic_mackerel", "model": "loglinear"}
    series = simulated.series.assign({k: ("year", [v] * years) for k, v in labels.items()})
    return fit_with(series=series.assign_attrs(findings=to_text([OLD, LATEST])))


def test_a_fit_holds_its_series_findings_and_only_the_latest_stay_grave(mackerel):
    assert (mackerel.species, mackerel.model) == ("atlantic_mackerel", "loglinear")
    found = [(check.name, check.years, check.grave) for check in mackerel.findings]
    assert found == [("Edge", (2023,), True), ("Sign of z", (1999,), False)]
    assert mackerel.checks["passed"].all()
    assert "In 2023: Eggs reach the edge. To compare, give model='nls' to assess." in repr(mackerel)


def test_whatever_gives_advice_holds_them_once_and_doubts_the_sardines_rules(mackerel):
    for result in (
        dg.harvest_advice(biomass_t=mackerel.spawning_biomass_t, tier=2),
        stock.project(mackerel, tier=2, draws=20),
        stock.closed_loop(mackerel, area_exponent=1, tier=2, runs=4, progress=False),
    ):
        names = [check.name for check in result.findings]
        assert names == ["Rules of another species", "Edge", "Sign of z"]
        assert repr(result).count("Eggs reach the edge.") == 1


def test_a_run_that_ends_earlier_lacks_the_findings_of_later_surveys(mackerel):
    [run] = stock.retrospective(mackerel, years=1).fits.values()
    assert [check.name for check in run.findings] == ["Sign of z"]
    assert run.species == "atlantic_mackerel"


def test_a_failed_check_reaches_the_advice_with_a_cure_that_names_its_function(simulated, fit_with):
    with pytest.warns(FitWarning, match=r"give initial_catch_t=\.\.\.$"):
        fit = fit_with(catch_t=simulated.catch_t.where(lambda each: each.index > 1992, 30_000))
    assert not fit.checks.at["start", "passed"]
    advice = dg.harvest_advice(biomass_t=fit.spawning_biomass_t, tier=2)
    [said] = map(message_of, advice.findings)
    assert said.endswith("give initial_catch_t=... to fit_stock.")
    assert said.worded(NO_OPTIONS).endswith("Start the catches when the fishery began.")
