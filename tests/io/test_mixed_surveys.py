import numpy as np
import pandas as pd
import pytest


def two(tows, days, **labels):
    later = tows.assign(station="b" + tows.station, time=tows.time + pd.Timedelta(days=days))
    both = pd.concat([tows, later.assign(stage_3=-1)], ignore_index=True)
    return both.assign(**{name: np.repeat(pair, len(tows)) for name, pair in labels.items()})


def test_a_labelled_survey_is_chosen_and_the_others_faults_ignored(tows, save, same, refusal):
    path = save(two(tows, 30, Period=[3, 4], Component=["W", "S"]))
    message = refusal(path)
    assert "Period 3, Component 'W' (24 rows); Period 4, Component 'S' (24 rows)" in message
    assert "where={'Period': 3, 'Component': 'W'}" in message
    same(path, where={"period": "3", "Component": "w"})
    assert "Choose from '3', '4'" in refusal(path, where={"Period": 9})
    assert "rows 26–49" in refusal(path, where={"Period": [3, 4], "Component": ["W", "S"]})


def test_surveys_told_apart_by_their_dates(tows, same, read, refusal):
    both = two(tows, 365)
    assert "2019-03-10 to 2019-03-14 (24 rows); 2020-03-09" in refusal(both)
    same(both, where={"year": 2019})
    autumn_and_spring = two(tows, 200)
    assert "where={'year': 2019, 'month': 3}" in refusal(autumn_and_spring, where={"year": 2019})
    assert len(read(autumn_and_spring.assign(stage_3=0), where={"month": [3, 9, 10]})) == 48


@pytest.mark.parametrize("labels", [{"Year": [2018, 2019]}, {"Cruise": ["A", "B"]}])
def test_the_same_ground_twice(tows, refusal, labels):
    assert "several surveys" in refusal(two(tows, 0, **labels).drop(columns="time"))


def test_the_same_ground_weeks_later_without_a_label(tows, read):
    read(two(tows, 40).assign(stage_3=0))
    assert "as if in a second survey" in read.said


def test_one_survey_over_new_year_with_two_vessels(tows, read):
    tows["time"] -= pd.Timedelta(days=71)
    tows = tows.assign(Year=tows.time.dt.year, Vessel=["A", "B"] * 12, Cruise=["A1", "B1"] * 12)
    tows["Period"] = np.where(tows.time.dt.hour.between(6, 18), "day", "night")
    assert tows.Year.nunique() == 2
    assert len(read(tows)) == 24
    assert read.said == ""
    assert len(read(tows.assign(Month=tows.time.dt.month).drop(columns="time"))) == 24


def test_one_mistyped_year_is_not_a_survey(tows, save, read):
    tows.loc[5, "time"] -= pd.DateOffset(years=10)
    assert len(read(save(tows.assign(Year=tows.time.dt.year)))) == 24
    assert "Row 7: dated more than 120 days from the rest" in read.said


def test_rows_without_a_label_are_not_dropped_in_silence(tows, read):
    assert len(read(tows.assign(Period=[None] + [3] * 23), where={"Period": 3})) == 23
    assert "index 0: blank, so left out" in read.said


@pytest.mark.parametrize("header", ["CRUCERO", "Campaña", "Cruzeiro", "Campagne", "Année"])
def test_cruises_in_other_languages_a_kilometre_apart(tows, refusal, header):
    both = two(tows, 0, **{header: [2018, 2019]}).drop(columns="time")
    both.loc[24:, ["lon", "lat"]] += 0.011
    assert f"several surveys: {header} 2018 (24 rows)" in refusal(both, columns={"station": None})


def test_the_same_ground_under_a_label_that_is_not_known(tows, read, refusal):
    both = two(tows, 40, Tokt=["x", "y"]).assign(stage_3=0)
    assert "several surveys: Tokt 'x'" in refusal(both)
    read(both.drop(columns="time"))
    assert "covered more than once, by the values of 'Tokt'" in read.said
    both.loc[24:, "lon"] += 0.01
    read(both.drop(columns=["time", "Tokt"]))
    assert "Most positions occur more than once" in read.said


def test_other_stations_in_the_same_water(tows, read):
    both = two(tows, 40, Cruise=["A", "B"]).assign(stage_3=0)
    both.loc[24:, ["lon", "lat"]] += [0.125, 0.0625]
    read(both)
    assert "covered more than once, by the values of 'Cruise'" in read.said
    both.loc[24:, "lon"] += 0.875
    read(both)
    assert read.said == ""  # the next leg, beside the first


def test_pairs_of_tows_are_one_survey(tows, read):
    assert len(read(two(tows, 0.01, Crew=["x", "y"]).assign(stage_3=0))) == 48
    assert read.said == ""
    read(two(tows, 0, Replicate=[1, 2]).assign(stage_3=0).drop(columns="time"))
    assert read.said == ""


def test_a_list_that_would_be_cut_is_not_offered(tows, refusal):
    many = pd.concat([tows[:4].assign(Survey=n) for n in range(25)])
    assert "list them all" not in refusal(many)
