import numpy as np
import pytest

from depm_geo import DepmError
from depm_geo.eggs import convert_stages

SIZES = {"lo_1996": 11, "white_fletcher_1998": 12, "cunha_2008": 11, "lockwood_1981": 6}


def counts(survey):
    return survey.filter(like="stage_").to_numpy()


@pytest.mark.parametrize(
    ("scheme", "expected"),
    [
        ("lo_1996", [1 + 2, 1.5, 1.5 + 4, 5, 6, 7, 8 + 4.5, 4.5 + 5, 5, 11]),
        ("white_fletcher_1998", [1 + 1, 1 + 3, 4, 2.5, 2.5 + 6, 7 + 8, 9, 10, 11, 12]),
        ("cunha_2008", [1, 2, 3 + 2, 2 + 5, 6, 7, 8, 9, 10, 11]),
        ("lockwood_1981", [0.5, 0.5, 2, 1.5, 1.5, 4 / 3, 4 / 3, 4 / 3, 5, 6]),
    ],
)
def test_table_4_of_the_2018_report(tows, scheme, expected):
    survey = tows({n: n for n in range(1, 13)}, n_stages=SIZES[scheme])
    assert counts(convert_stages(survey, scheme))[0] == pytest.approx(expected)
    assert counts(survey).shape == (1, SIZES[scheme])
    for split in ("younger", "older"):
        assert counts(convert_stages(survey, scheme, split=split)).sum() == counts(survey).sum()


@pytest.mark.parametrize(("split", "stage"), [("younger", 6), ("older", 8)])
def test_a_spanning_stage_can_go_to_one_end(tows, split, stage):
    converted = convert_stages(tows({4: 3}, n_stages=6), "lockwood_1981", split=split)
    assert converted[f"stage_{stage}"].tolist() == [3]


def test_a_blank_stays_blank_in_the_stages_that_it_feeds(tows):
    converted = convert_stages(tows({3: np.nan}, n_stages=11), "lo_1996")
    assert np.flatnonzero(np.isnan(counts(converted))).tolist() == [1, 2]


@pytest.mark.parametrize("n_stages", [10, 12])
def test_a_survey_of_another_scheme_is_refused(tows, n_stages):
    with pytest.raises(DepmError, match="Check the scheme"):
        convert_stages(tows({}, n_stages=n_stages), "lo_1996")
