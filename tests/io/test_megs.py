"""The real mackerel egg survey of 2019, which is not part of this project."""

import numpy as np
import pandas as pd
import pytest

from depm_geo.io import inspect_file

COLUMNS = {
    "temperature_c": ["Temp20m", "TempSur(5m)"],
    **{f"stage_{n}": f"Raised_MacStage{n}" for n in range(1, 6)},
}
IN_MINUTES = {"lon": ["LongDeg", "LongMins", "E/W"], "lat": ["LatDeg", "LatMins"]}


@pytest.fixture(scope="module")
def path(reference_data):
    return reference_data / "megs" / "eggs_2019.csv"


@pytest.fixture(scope="module")
def raw(path):
    table = pd.read_csv(path)
    return table.set_axis(table.index + 2).dropna(how="all")  # under the spreadsheet's row numbers


def test_every_period_and_component(path, raw, read):
    choices = inspect_file(path, columns=COLUMNS).surveys
    groups = raw.groupby(["Period", "Component"])
    assert [tuple(choice.values()) for choice in choices] == list(groups.groups)
    for where, (_, rows) in zip(choices, groups, strict=True):
        survey = read(path, columns=COLUMNS, where=where)
        np.testing.assert_allclose(survey.geometry.x, rows.declon)
        np.testing.assert_allclose(survey.temperature_c, rows.Temp20m.fillna(rows["TempSur(5m)"]))
        np.testing.assert_allclose(survey.stage_5, rows.Raised_MacStage5)  # blank stays blank
        assert survey.time.isna().tolist() == (rows.Year == 1900).tolist()
        assert ("1900" in read.said) == (rows.Year == 1900).any()
        text = rows.Bdepth.str.startswith(">", na=False).to_numpy()
        assert survey.Bdepth[text].tolist() == rows.Bdepth[text].tolist()


def test_filtered_in_pandas_first(raw, read):
    rows = raw[(raw.Period == 3) & (raw.Component == "W")]
    names = {"lon": "declon", "lat": "declat", "depth_m": "Sdepth", "volume_m3": "VolFilt"}
    survey = read(rows, columns=COLUMNS | names)
    assert len(survey) == 272
    assert survey.Bdepth.equals(rows.Bdepth.reset_index(drop=True))
    tows = survey[survey.stage_1 > 0]
    days = np.exp(6.902 - 1.313 * np.log(tows.temperature_c)) / 24
    production = tows.stage_1 * tows.depth_m / tows.volume_m3 / days
    assert (len(tows), production.mean()) == (135, pytest.approx(42.736, abs=5e-4))


def test_minutes_agree_with_decimals_or_the_rows_are_named(path, raw, read, refusal):
    where = {"Period": list(range(2, 8)), "Component": ["W", "S"]}
    options = {"columns": COLUMNS | IN_MINUTES, "where": where}
    unsigned = raw.index[raw["E/W"].isna()]
    assert f"rows {unsigned[0]}–{unsigned[-1]}" in refusal(path, **options)
    survey = read(path, hemisphere="W", **options)
    for word, ours, theirs in (
        ("longitude", survey.geometry.x, raw.declon),
        ("latitude", survey.geometry.y, raw.declat),
    ):
        apart = raw.index[np.abs(ours.to_numpy() - theirs) > 1 / 60]
        assert 0 < len(apart) < 10
        assert f"Rows {', '.join(map(str, apart))}: the {word}" in read.said
