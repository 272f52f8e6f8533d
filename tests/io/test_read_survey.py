import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from geopandas.testing import assert_geodataframe_equal


def test_positions_and_counts_are_enough(save, read):
    survey = read(save("lon,lat,eggs\n132,-34,1\n\n132,-35,0\n"))
    assert survey.station.tolist() == ["2", "4"]  # their rows in the spreadsheet
    assert list(survey) == ["station", "eggs", "geometry"]


def test_a_survey_passes_through(tows, read):
    survey = read(tows.assign(SST=1.0, note="x"), columns={"temperature_c": "temperature_c"})[::2]
    survey.attrs["mine"] = 1
    again = read(survey)
    assert again is not survey
    assert_geodataframe_equal(again, survey)
    assert again.attrs == survey.attrs


def test_a_table_is_left_alone_and_keeps_its_attrs_and_columns(tows, read):
    tows["kind"] = pd.Categorical(["a", "b"] * 12)
    tows.attrs["mine"] = 1
    before = tows.copy()
    survey = read(tows)
    pd.testing.assert_frame_equal(tows, before)
    pd.testing.assert_frame_equal(
        survey.drop(columns="geometry"), tows.drop(columns=["lon", "lat"])
    )
    assert survey.attrs["mine"] == 1


def test_a_geodataframe_is_still_checked_and_its_names_read(tows, read, refusal):
    frame = gpd.GeoDataFrame(tows, geometry=gpd.points_from_xy(tows.lon, tows.lat, crs=4326))
    assert "temperature_c" in read(frame.rename(columns={"temperature_c": "SST"}))
    frame.loc[4, "stage_2"] = -1
    assert "Column 'stage_2', index 4 ('-1'): a negative count" in refusal(frame)


@pytest.mark.parametrize("index", [True, False])
def test_to_csv_reads_back_the_same(tows, tmp_path, read, index):
    tows = tows.assign(Depth=999.0, Factor=2.0, simulated=True, role="core", count_unit="eggs")
    tows["lon"] += 1 / 3
    tows.loc[2, ["stage_3", "temperature_c", "time"]] = None
    columns = {"depth_m": "depth_m", "subsample_factor": None}
    survey = read(tows, columns=columns, timezone="+10:30")
    survey.to_csv(tmp_path / "a.csv", index=index)
    assert_geodataframe_equal(read(tmp_path / "a.csv"), survey, check_dtype=False)


def test_all_problems_at_once(tows, save, refusal):
    tows = tows.astype({"depth_m": object})
    tows.loc[[0, 5], "stage_2"] = -1
    tows.loc[1, "volume_m3"] = 0
    tows.loc[2, "depth_m"] = "deep"
    tows.loc[3, "lat"] = np.nan
    tows.loc[4, "temperature_c"] = 68
    tows.loc[7, "station"] = "001"
    message = refusal(save(tows))
    for part in (
        "tows.csv has 6 problems",
        "Column 'stage_2', rows 2, 7 ('-1'): a negative count",
        "Column 'volume_m3', row 3 ('0.0'): zero",
        "Column 'depth_m', row 4 ('deep'): not a number",
        "Column 'lat', row 5: no position",
        "Column 'temperature_c', row 6 ('68.0'): not a sea temperature",
        "Column 'station', rows 2, 9 ('001'): the same station more than once",
    ):
        assert part in message


def test_missing_columns(tows, stages, refusal):
    message = refusal(tows.drop(columns=["lat", *stages]))
    assert "No column was found for lat (latitude)" in message
    assert "No egg counts were found" in message


@pytest.mark.parametrize("code", [-9, -999])
@pytest.mark.parametrize("column", ["stage_3", "depth_m", "temperature_c"])
def test_codes_for_missing(tows, read, refusal, code, column):
    tows.loc[1, column] = code
    assert f"If it is, give missing=[{code}]" in refusal(tows)
    assert np.isnan(read(tows, missing=[code], blank_counts="zero")[column][1])


def test_repeated_names(tows, read):
    tows = tows.assign(station=tows.index // 2, Tow=["a", "b"] * 12)
    assert read(tows, columns={"station": ["station", "Tow"]}).station[1] == "0-b"
    assert read(tows, columns={"station": None}).station[1] == "2"
    assert read(tows.rename(columns={"station": "Haul"})).station[1] == "2"


def test_a_column_of_theirs_with_one_of_our_names(tows, read):
    survey = read(tows.assign(sampler="CalVET"))
    assert "sampler" not in survey
    assert set(survey.original_sampler) == {"CalVET"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"Long": "lon"}}, "Our name comes first"),
        ({"columns": {"depth": "x"}}, "Did you mean 'depth_m'"),
        ({"columns": {"depth_m": "dept_m"}}, "no column 'dept_m'. Did you mean 'depth_m'"),
        ({"columns": ["lon"]}, "columns must map"),
        ({"where": {"Leg": 1}}, "no column 'Leg'"),
        ({"timezone": "Adelaide"}, "timezone cannot be"),
        ({"decimal": ";"}, "decimal cannot be"),
        ({"units": {"depth_m": "cubits"}}, "not a unit"),
        ({"constants": {"nets": "two"}}, "finite number"),
        ({"hemisphere": "down"}, "hemisphere cannot be"),
        ({"crs": "MGA"}, "crs cannot be"),
        ({"blank_counts": True}, "blank_counts cannot be"),
    ],
)
def test_bad_options(tows, refusal, options, message):
    assert message in refusal(tows, **options)
