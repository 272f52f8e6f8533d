import numpy as np
import pandas as pd
import pytest

import depm_geo as dg
from depm_geo.io._tows._read_survey import each_survey


@pytest.fixture
def cruises(tows):
    """Three cruises with the same stations, whose dates show their order only in the last."""
    dates = {9: "03/04/2019", 10: "03/04/2020", 11: "25/04/2021"}
    parts = [tows.assign(cruise=n, time=date, stage_1=n) for n, date in dates.items()]
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize("by", ["cruise", ["cruise"], None])
def test_each_cruise_apart(cruises, save, by):
    parts = each_survey(save(cruises), by)
    assert [part.where for part in parts] == [{"cruise": n} for n in (9, 10, 11)]
    assert [set(part.survey.stage_1) for part in parts] == [{9}, {10}, {11}]
    assert parts[0].survey.station.equals(parts[1].survey.station)
    assert parts[0].survey.time[0].month == 4


def test_a_bad_cruise_stops_no_other(cruises, save):
    cruises.loc[30, "stage_2"] = -1
    parts = each_survey(save(cruises), "year")
    assert [part.survey is None for part in parts] == [False, True, False]
    assert parts[1].where == {"year": 2020}
    assert "row 32 ('-1'): a negative count" in parts[1].error


def test_counts_in_a_second_table_go_to_their_own_cruise(cruises, stages):
    tows, counts = cruises.drop(columns=stages), cruises[["cruise", "station", *stages]]
    parts = each_survey(tows, "cruise", counts=counts)
    assert [set(part.survey.stage_1) for part in parts] == [{9}, {10}, {11}]


def test_one_survey_and_no_such_column(tows):
    (part,) = each_survey(tows)
    assert (part.where, len(part.survey)) == ({}, 24)
    with pytest.raises(dg.DepmError, match="no column 'Leg'"):
        each_survey(tows, "Leg")


def test_a_season_is_one_table_with_its_periods(tows, stages, read):
    later = tows.assign(time=tows.time + pd.Timedelta(days=30), stage_1=7)
    season = pd.concat([tows.assign(Periodo=2), later.assign(Periodo=3)], ignore_index=True)
    tables = season.drop(columns=stages), season[["Periodo", "station", *stages]]
    columns = {"period": "Periodo"}
    for survey in read(season, columns=columns), read(tables[0], counts=tables[1], columns=columns):
        assert survey.period.tolist() == season.Periodo.tolist()
        assert survey.station[[0, 24]].tolist() == ["2-001", "3-001"]
        assert survey.stage_1.tolist() == season.stage_1.tolist()
    assert read.said == ""


def test_real_cruises(reference_data):
    path = reference_data / "calcofi" / "sardine_eggs.csv"
    raw = pd.read_csv(path).query("cruise in [195101, 198104, 200604]")
    parts = each_survey(path, where={"cruise": raw.cruise.unique()}, by="cruise")
    for part, (_, rows) in zip(parts, raw.groupby("cruise"), strict=True):
        np.testing.assert_allclose(part.survey.eggs, rows.eggs_10m2 / 10)
        assert not {"depth_m", "volume_m3"} & set(part.survey)
    sole = pd.read_csv(reference_data / "sole" / "sole.csv")
    parts = each_survey(sole, units={"counts": "eggs/m2"}, blank_counts="missing")
    totals = [part.survey.filter(regex="^stage_").sum().sum() for part in parts]
    np.testing.assert_allclose(totals, sole.groupby("t").eggs.sum())
