import numpy as np
import pandas as pd
import pytest

import depm_geo as dg
from depm_geo.errors import AssumptionWarning
from depm_geo.spatial import thinned_area
from tests.spatial.grids import MID_OCEAN, lattice, survey_at

TRANSECT, STATION = np.divmod(np.arange(96), 12)
# Names in no spatial order, as when two ships share a survey.
NAMES = np.array(list("QBXADZCM"))[TRANSECT]


def survey_with(eggs, degrees=30, centre=MID_OCEAN):
    return survey_at(lattice(12, 8, 10, 30, degrees), centre, eggs * 1.0).assign(transect=NAMES)


@pytest.mark.parametrize("centre", [MID_OCEAN, (180, -35)])
@pytest.mark.parametrize(
    ("by", "eggs", "km2"), [("transect", TRANSECT == 3, 3600), ("station", STATION == 5, 2400)]
)
def test_one_line_of_eggs_is_doubled_or_lost_by_halving(by, eggs, km2, centre):
    table = thinned_area(survey_with(eggs, centre=centre), by=by, every=2, land=None)
    assert table["every"].tolist() == [1, 2, 2]
    assert table["stations"].tolist() == [96, 48, 48]
    assert table["area_km2"][0] == pytest.approx(km2, rel=0.01)
    assert sorted(table["change"]) == pytest.approx([-1, 0, 1], abs=0.01)


def test_the_surveyed_water_stays_the_same():
    table = thinned_area(survey_with(np.ones(96)).assign(simulated=True), land=None)
    assert len(table) == 1 + 2 + 3 + 4
    assert table["change"].abs().max() < 1e-4
    assert (table.groupby("every")["stations"].sum() == 96).all()
    assert table["simulated"].all()


@pytest.mark.parametrize("by", ["transect", "station"])
def test_neither_labels_nor_row_order_matter(by):
    survey = survey_with((abs(TRANSECT - 3) < 2) & (STATION < 7))
    unlabelled = survey.drop(columns="transect").sample(frac=1, random_state=0)
    with pytest.warns(AssumptionWarning, match="8 transects"):
        traced = thinned_area(unlabelled, by=by, every=3, land=None)
    pd.testing.assert_frame_equal(traced, thinned_area(survey, by=by, every=3, land=None))


def test_no_eggs_give_no_change():
    table = thinned_area(survey_with(np.zeros(96)), every=2, land=None)
    assert (table["area_km2"] == 0).all()
    assert table["change"].isna().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "tow"}, "Choose from"),
        ({"every": 1}, "at least 2"),
        ({"every": [2.5]}, "whole number"),
        ({"every": 10**12}, "only 8 transects"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(dg.DepmError, match=message):
        thinned_area(survey_with(np.ones(96)), land=None, **options)
