from inspect import signature

import pandas as pd
import pytest
from geopandas.testing import assert_geodataframe_equal

from depm_geo.cli._options import TOWS
from depm_geo.io import describe_columns, inspect_file, read_survey


def test_a_file_that_reads(tows, save, read):
    tows = tows.rename(columns={"lat": "LAT", "temperature_c": "<b>SST</b>"})
    path, columns = save(tows), {"temperature_c": "<b>SST</b>"}
    found = inspect_file(path, columns=columns)
    assert (found.error, found.headers) == (None, tuple(tows))
    assert found.preview.loc[2, "station"] == "001"
    assert_geodataframe_equal(read(path, columns=found.columns), found.survey)
    assert repr(found).startswith("tows.csv: 24 tows")
    assert "<b>SST" not in found._repr_html_()
    assert ["lat", "LAT"] in [line.split() for line in describe_columns(found.survey).splitlines()]


def test_a_file_that_does_not(tows, save):
    found = inspect_file(save(tows.assign(Depth=200)))
    assert found.survey is None
    assert found.rivals == {"depth_m": ("depth_m", "Depth")}
    assert found.columns["lon"] == "lon"
    assert "could each be depth_m" in repr(found)
    assert found.choices.keys() >= found.columns.keys()


def test_the_choices_of_survey_and_sheet(tows, tmp_path):
    found = inspect_file(tows.assign(Period=tows.index // 12 + 1))
    assert found.surveys == ({"Period": 1}, {"Period": 2})
    with pd.ExcelWriter(tmp_path / "a.xlsx", engine="xlsxwriter") as writer:
        for name in "AB":
            tows.to_excel(writer, sheet_name=name)
    assert inspect_file(tmp_path / "a.xlsx").sheets == ("A", "B")
    assert inspect_file(tmp_path / "a.xlsx", sheet="B").sheet == "B"


def test_no_file_and_no_such_option(tmp_path):
    assert "There is no file" in inspect_file(tmp_path / "absent.csv").error
    with pytest.raises(TypeError, match="colums"):
        inspect_file(tmp_path / "absent.csv", colums={})


def test_it_takes_the_options_of_read_survey():
    assert signature(inspect_file).parameters == signature(read_survey).parameters
    keywords = list(signature(read_survey).parameters)[1:]
    assert [flag.keyword for flag in TOWS] == [name for name in keywords if name != "boundary"]
