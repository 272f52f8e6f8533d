import inspect
import typing

import pytest
from hypothesis import given
from hypothesis import strategies as st

import depm_geo as dg
from depm_geo._arguments import parse_stages
from depm_geo.assessment._settings import OPTIONS, suggested_model
from tests.assessment.surveys import assess, paper_survey


def test_the_signature_and_its_help_show_every_option_and_choice():
    parameters = dict(inspect.signature(dg.assess).parameters)
    assert {name: p.default for name, p in parameters.items() if name in OPTIONS} == {
        name: option.default for name, option in OPTIONS.items()
    }
    assert set(parameters) - set(OPTIONS) == {"survey", "adults"}
    for name, option in OPTIONS.items():
        assert name in dg.assess.__doc__
        if option.choices:
            assert set(typing.get_args(parameters[name].annotation)) == set(option.choices)


@given(st.sets(st.integers(1, 20), min_size=1), st.sampled_from([",", ", ", " ", ";"]))
def test_stages_read_the_same_as_text_and_as_a_list(stages, comma):
    assert parse_stages(comma.join(map(str, stages))) == tuple(sorted(stages))
    low, high = min(stages), max(stages)
    assert parse_stages(f"{low}-{high}") == tuple(range(low, high + 1))


@pytest.mark.parametrize("text", ["9-2", "one", "2-", "1.5", "0"])
def test_stages_that_make_no_sense_are_refused(text):
    with pytest.raises(dg.DepmError, match="stage"):
        parse_stages(text)


def test_the_methods_say_which_stages_went_into_each_part():
    methods = assess(paper_survey()).to_dict()["methods"]
    assert "stages 2 to 9" in methods["Egg production"]
    assert "any stage" in methods["Spawning area"]
    assert assess(paper_survey(), stages="3-8").settings.stages == (3, 4, 5, 6, 7, 8)


def test_hatching_days_and_knots_reach_their_models():
    survey = paper_survey().assign(stage_3=0, stage_8=lambda s: (s.stage_8 > 0) * 4.0)
    result = assess(survey, model="unstaged", z=0, hatching_days=2)
    assert result.p0.value == pytest.approx(4 * 7 / 2)
    with pytest.raises(dg.DepmError, match="knots must be at least 3"):
        assess(paper_survey(), model="gam", knots=2)
    with pytest.raises(dg.DepmError, match="knots is for the gam model"):
        assess(paper_survey(), knots=5)


def test_a_page_starts_with_exposure_unless_the_eggs_are_unstaged():
    assert suggested_model("sardine", paper_survey()) == "exposure"
    assert suggested_model("sardine", paper_survey()[["geometry"]].assign(eggs=1)) == "unstaged"
