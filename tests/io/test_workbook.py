import pandas as pd
import pytest

import depm_geo as dg
from depm_geo.io import write_template


def workbook(path, **sheets):
    with pd.ExcelWriter(path, engine="xlsxwriter") as writer:
        for name, table in sheets.items():
            table.to_excel(writer, sheet_name=name, index=False, startrow=3, startcol=1)
            writer.sheets[name].write("B2", "Egg survey")
    return path


def test_the_only_sheet_with_tows_is_found(tows, tmp_path, same):
    notes = pd.DataFrame({"Note": ["calm"], "Date": ["2019-03-10"]})
    survey = same(workbook(tmp_path / "a.xlsx", Notes=notes, Tows=tows))
    assert survey.time.tolist() == tows.time.tolist()
    assert survey.station[6] == "007"


def test_a_chosen_sheet(tows, tmp_path, same, refusal):
    path = workbook(tmp_path / "a.xlsx", Early=tows.assign(depth_m=5), Late=tows)
    assert "'Early', 'Late'. Choose one, as in sheet='Early'" in refusal(path)
    assert "no sheet or layer 'Middle'" in refusal(path, sheet="Middle")
    same(path, sheet="late")


def test_row_numbers_are_the_spreadsheets(tows, tmp_path, refusal):
    tows.loc[2, "volume_m3"] = 0
    assert "'volume_m3', row 7" in refusal(workbook(tmp_path / "a.xlsx", Tows=tows))


def test_a_failed_formula_is_not_a_blank(tows, tmp_path, refusal):
    with pd.ExcelWriter(tmp_path / "a.xlsx", engine="xlsxwriter") as writer:
        tows.to_excel(writer, index=False)
        writer.sheets["Sheet1"].write_formula("H3", "=1/0", None, "#DIV/0!")
    message = refusal(tmp_path / "a.xlsx", blank_counts="zero")
    assert "'stage_1', row 3 ('#DIV/0!'): not a number" in message


def test_the_template_reads_once_filled_in(tows, tmp_path, same, read, refusal):
    import openpyxl

    path = tmp_path / "template.xlsx"
    write_template(path)
    assert "no rows of data" in refusal(path)
    book = openpyxl.load_workbook(path)
    sheet = book["Tows"]
    units = {name.value: unit.value for name, unit in zip(sheet[1], sheet[2], strict=True)}
    assert (units["depth_m"], units["volume_m3"], units["temperature_c"]) == ("m", "m³", "°C")
    for row in tows.assign(transect="A")[list(units)].itertuples(index=False):
        sheet.append(row)
    book.save(path)
    same(path)
    assert read.said == ""


def test_the_template_replaces_nothing_unasked(tmp_path):
    path = tmp_path / "a.xlsx"
    path.write_text("mine")
    with pytest.raises(dg.DepmError, match="already exists"):
        write_template(path)
    assert path.read_text() == "mine"
    write_template(path, stages=0, overwrite=True)
    assert pd.read_excel(path, engine="calamine").columns[-1] == "eggs"
    with pytest.raises(dg.DepmError, match=r"end in \.xlsx"):
        write_template(tmp_path / "a.csv")
