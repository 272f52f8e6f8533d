import numpy as np
import pandas as pd
import pytest

NET = {"net_area_m2": 0.25, "flow_calibration": 0.5, "nets": 2}


def test_one_meter(tows, same):
    revs = tows.pop("volume_m3") / (np.pi * 0.25**2) / 0.027
    readings = tows.assign(**{"Flow start": 1000.0, "Flow end": 1000 + revs})
    same(readings.assign(**{"Net diameter (cm)": 50}), constants={"flow_calibration": 0.027})
    inverse = {"Flowmeter revs": revs, "Flow cal (revs/m)": 1 / 0.027, "Net area": np.pi / 16}
    same(tows.assign(**inverse))


@pytest.fixture
def paired():
    # Sound meters turn 2.4 times for each metre of wire: 1.2 m through the water.
    return pd.DataFrame(
        {
            "lon": 132,
            "lat": -34 - np.arange(7) / 10,
            "eggs": 1,
            "Wire out": [50, 100, 150, 100, 100, 100, 100],
            "Flowmeter 1": [120, 240, 360, 235, 200, 242, 240],
            "Flowmeter 2": [120, 240, 360, 245, 238, 300, np.nan],
        }
    )


def test_two_meters_are_averaged_unless_over_5_percent_apart(paired, read):
    # The fifth tow's first meter equals the bare wire, but the other tows show that to be low.
    revs = np.array([120, 240, 360, 240, 238, 242, 240])
    np.testing.assert_allclose(read(paired, constants=NET).volume_m3, revs * 0.5 * 0.25 * 2)
    assert "Index 4, 5: the two flowmeters differ by over 5%" in read.said
    assert "1.2 × the wire length" in read.said
    assert "Index 6: only one flowmeter" in read.said


def test_two_meters_give_the_clean_biomass(tows, same):
    revs = tows.pop("volume_m3") / 0.25
    faulty = revs * np.where(tows.index % 5, 1, 0.8)
    same(tows.assign(flow_revs=revs, flow_revs_2=faulty, wire_m=revs / 2.2), constants=NET)


def test_what_the_flowmeter_needs(paired, refusal):
    message = refusal(paired.drop(columns="Wire out"), constants={"flow_calibration": 0.5})
    for part in ("no wire length to choose", "needs nets", "needs net_area_m2"):
        assert part in message


def test_implausible_readings(paired, refusal):
    assert "revolutions per metre" in refusal(
        paired.assign(depth=100), constants=NET | {"flow_calibration": 370}
    )
    rolled = paired[["lon", "lat", "eggs"]].assign(flow_start=999_900, flow_end=140)
    assert "rolled over" in refusal(rolled, constants=NET)


def test_a_given_volume_wins(paired, read):
    assert set(read(paired.assign(Volume=7.0)).volume_m3) == {7}
