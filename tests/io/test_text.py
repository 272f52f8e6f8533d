import io

import pandas as pd
import pytest


def test_clean_file(tows, save, same, read):
    survey = same(save(tows))
    assert read.said == ""
    assert survey.crs == "EPSG:4326"
    assert survey.station.tolist() == tows.station.tolist()  # with their leading zeros
    assert survey.time.tolist() == tows.time.tolist()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(tows, save, same, encoding):
    tows["station"] = "Bahía " + tows.station
    tows = tows.rename(columns={"temperature_c": "Temp (°C)", "volume_m3": "Volume (m³)"})
    assert same(save(tows, encoding=encoding)).station[0] == "Bahía 001"


def test_a_guessed_code_page_is_said_and_can_be_corrected(tows, save, read):
    path = save(tows.assign(station="Łeba " + tows.station), encoding="cp1250")
    read(path)
    assert "read as cp1252" in read.said
    assert read(path, encoding="cp1250").station[0] == "Łeba 001"


@pytest.mark.parametrize(
    "options", [{"sep": "\t"}, {"sep": ";", "decimal": ","}, {"decimal": ","}, {"sep": " "}]
)
def test_separators_and_decimal_commas(tows, save, same, options):
    same(save(tows, **options))


def test_title_units_row_empty_rows_and_totals(tows, save, same, read, refusal):
    header, *rows = tows.to_csv(index=False).splitlines()
    units = ",°E,decimal degrees,yyyy-mm-dd,m,m³,°C" + ",eggs" * 10
    lines = ["Egg survey, autumn", "", header, units, *rows[:5], ",,,", *rows[5:], "Total,,,,1500"]
    same(save("\r\n".join(lines)))
    assert "left out: row 30" in read.said
    lines[10] = lines[10].replace("-33.875", "south")
    assert "Column 'lat', row 11 ('south')" in refusal(save("\r\n".join(lines)))


def test_row_numbers_count_a_cell_of_two_lines_once_and_skip_the_sep_line(save, refusal):
    text = 'sep=;\nlon;lat;eggs;note\n132;-34;1;"two\nlines"\n132;-35;-1;\n'
    assert "Column 'eggs', row 3" in refusal(save(text))


def test_a_mark_that_could_be_decimal_or_thousands(save, read, refusal):
    path = save("lon;lat;eggs\n132,5;-34,5;1.234\n132,5;-35,5;7\n")
    assert "row 2 ('1.234'): the mark could be a decimal mark" in refusal(path)
    assert read(path, decimal=",").eggs.tolist() == [1234, 7]
    assert read(path, decimal=".").eggs.tolist() == [1.234, 7]


def test_rows_that_do_not_fit_the_header(save, refusal):
    rows = ["lon,lat,depth,eggs", "132,-34,50,1", "132,-35,50,5,0", "133,-35,50,2", "133,-34,9,2"]
    assert "Row 3: more cells than the header" in refusal(save("\n".join(rows)))
    rows[2] = '132,-35,50,"5'
    assert "row 3: a quotation mark" in refusal(save("\n".join(rows)))


def test_an_open_file(tows, same):
    upload = io.BytesIO(tows.to_csv().encode())
    upload.name = r"C:\fakepath\tows.csv"
    survey = same(upload)
    assert survey.attrs["sources"][0]["name"] == "tows.csv"
    assert not survey.columns.str.startswith("Unnamed").any()


def test_text_stays_text(tows, save, read):
    tows.loc[:2, "station"] = ["<script>alert(1)</script>", "=1+1", "'=2+2"]
    tows["code"] = "007"
    survey = read(save(tows))
    assert survey.station[:3].tolist() == ["<script>alert(1)</script>", "=1+1", "=2+2"]
    pd.testing.assert_series_equal(survey.code, tows.code)
