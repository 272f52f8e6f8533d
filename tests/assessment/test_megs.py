"""The 2019 north-east Atlantic mackerel egg survey, from its own file."""

import numpy as np
import pytest
import shapely

import depm_geo as dg

pytestmark = pytest.mark.filterwarnings("ignore::depm_geo.errors.DepmWarning")

COLUMNS = {
    "station": "Unique ID",
    "lon": "declon",
    "lat": "declat",
    "depth_m": "Sdepth",
    "volume_m3": "VolFilt",
    "temperature_c": ["Temp20m", "TempSur(5m)"],
} | {f"stage_{n}": f"Raised_MacStage{n}" for n in range(1, 6)}
ADULTS = dg.AdultParameters(sex_ratio=0.5, spawning_fraction=0.15, relative_fecundity=25)


def assess(reference_data, period, component):
    where = {"Period": period, "Component": component}
    survey = dg.read_survey(reference_data / "megs/eggs_2019.csv", columns=COLUMNS, where=where)
    options = {"species": "atlantic_mackerel", "model": "stage", "stages": [1], "z": 0}
    return dg.assess(survey, adults=ADULTS, resamples=200, **options)


def test_period_3_west(reference_data):
    result = assess(reference_data, 3, "W")
    cells = result.cells
    assert (len(cells), cells.positive.sum()) == (272, 135)
    assert result.p0.value == pytest.approx(42.736, abs=5e-4)
    expected = 42.736 * cells.area_km2[cells.positive].sum() / (0.5 * 0.15 * 25)
    assert result.biomass_t.value == pytest.approx(expected, rel=1e-4)
    ireland = dg.spatial.coastline((-11, 51.3, -5.3, 55.5)).buffer(-0.001)
    assert not cells.intersects(ireland).any()
    unsampled = shapely.multipoints([(-7, 50.8), (-13, 50)])
    assert cells.union_all().convex_hull.contains(unsampled)
    assert not cells.intersects(unsampled).any()
    assert result.plot().axes


@pytest.mark.parametrize("survey", ["2S", "2W", "3S", "4S", "4W", "5S", "5W", "6W", "7W"])
def test_every_other_period_and_component(reference_data, survey):
    result = assess(reference_data, int(survey[0]), survey[1])
    assert 0 < result.spawning_area_km2.value < result.surveyed_area_km2
    assert np.isfinite([result.biomass_t.value, result.biomass_with_area_error_t.se]).all()
