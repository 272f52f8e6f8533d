"""Failed formulas, merged cells, dates from 1904 and the limits, in each kind of workbook."""

import struct
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import CoveredTableCell, Table, TableCell, TableRow
from odf.text import P

ROWS = [
    ["Transect", "Lat", "Lon", "Date", "Stage 1", "Stage 2"],
    ["A", -35.0, 133.0, 42_000, 0, 1],
    ["A", -35.1, 133.0, 42_000, 7, 0],
    ["B", -35.0, 133.1, 42_001, 3, 4],
]
ERROR, FORMULA, COVERED = "error", "formula", "covered"


def cells(changes):
    for i, row in enumerate(ROWS):
        for j, value in enumerate(row):
            yield i, j, changes.get((i, j), value)


def xlsx(path, changes, merge=None, from_1904=False):
    with xlsxwriter.Workbook(path, {"date_1904": from_1904}) as book:
        sheet = book.add_worksheet()
        if merge:
            sheet.merge_range(merge[0], merge[2], merge[1], merge[3], "")
        for i, j, value in cells(changes):
            if value in (ERROR, FORMULA):
                sheet.write_formula(i, j, "=2*2", None, "#DIV/0!" if value == ERROR else 0)
            elif value != COVERED:
                sheet.write(i, j, value)


def xlsm(path, changes, merge=None, from_1904=False):
    book = openpyxl.Workbook()
    if from_1904:
        book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    for i, j, value in cells(changes):
        written = {ERROR: "#DIV/0!", FORMULA: "=2*2", COVERED: None}.get(value, value)
        book.active.cell(i + 1, j + 1, written)
    if merge:
        book.active.merge_cells(None, merge[0] + 1, merge[2] + 1, merge[1] + 1, merge[3] + 1)
    book.save(path)


def xls(path, changes, merge=None, from_1904=False):
    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    sheet = book.add_sheet("Año", cell_overwrite_ok=True)
    if merge:
        sheet.merge(*merge)
    for i, j, value in cells(changes):
        if value == ERROR:
            sheet.row(i).set_cell_error(j, "#DIV/0!")
        elif value != COVERED:
            sheet.write(i, j, xlwt.Formula("2*2") if value == FORMULA else value)
    book.save(str(path))


def ods(path, changes, merge=None, from_1904=False, far=None):
    book, table = OpenDocumentSpreadsheet(), Table(name="a")
    if from_1904:
        from odf.table import CalculationSettings, NullDate

        book.spreadsheet.addElement(settings := CalculationSettings())
        settings.addElement(NullDate(datevalue="1904-01-01"))
    book.spreadsheet.addElement(table)
    for i, j, value in cells(changes):
        if j == 0:
            table.addElement(row := TableRow())
        if value in (COVERED, FORMULA):
            row.addElement(CoveredTableCell() if value == COVERED else TableCell(formula="of:=2*2"))
            continue
        kind = (
            {"valuetype": "string"}
            if isinstance(value, str)
            else {"valuetype": "float", "value": value}
        )
        kind |= {"formula": "of:=1/0", "stringvalue": ""} if value == ERROR else {}
        if merge and (i, j) == (merge[0], merge[2]):
            kind |= {
                "numberrowsspanned": merge[1] - i + 1,
                "numbercolumnsspanned": merge[3] - j + 1,
            }
        row.addElement(cell := TableCell(**kind))
        cell.addElement(P(text="#DIV/0!" if value == ERROR else str(value)))
    if far:
        table.addElement(row := TableRow(numberrowsrepeated=far[0]))
        row.addElement(TableCell(numbercolumnsrepeated=far[1], **far[2]))
    book.save(str(path))


def xlsb(path, changes, merge=None, from_1904=False, far=None):
    """No library writes this format, so its records are put together here."""

    def record(kind, data=b""):
        head = bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])
        return head + bytes([len(data)]) + data

    def text(string):
        return struct.pack("<I", len(string)) + string.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, 3, 0, 5)) + record(145)
    for i, j, value in [*cells(changes), *([(*far, 1)] if far else [])]:
        sheet += record(0, struct.pack("<I", i) + bytes(13))
        at = struct.pack("<II", j, 0)
        if value == ERROR:
            sheet += record(3, at + b"\x07")
        elif value != COVERED:
            sheet += (
                record(6, at + text(value))
                if isinstance(value, str)
                else record(5, at + struct.pack("<d", value))
            )
    sheet += record(146) + (record(176, struct.pack("<4I", *merge)) if merge else b"") + record(130)
    book = record(131) + record(153, struct.pack("<II", from_1904, 0) + text("")) + record(143)
    book += (
        record(156, struct.pack("<II", 0, 1) + text("rId1") + text("a"))
        + record(144)
        + record(157, bytes(26))
        + record(132)
    )
    link = '<Relationships><Relationship Id="rId1" Target="worksheets/sheet1.bin"/></Relationships>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("xl/workbook.bin", book)
        archive.writestr("xl/_rels/workbook.bin.rels", link)
        archive.writestr("xl/worksheets/sheet1.bin", sheet)


@pytest.fixture(params=[xlsx, xlsm, xls, ods, xlsb], ids=lambda write: write.__name__)
def workbook(request, tmp_path):
    def workbook(changes, **options):
        path = tmp_path / f"a.{request.param.__name__}"
        request.param(path, changes, **options)
        return path

    workbook.kind = request.param.__name__
    return workbook


@pytest.mark.parametrize("cell", [(2, 4), (3, 5)])
def test_an_error_is_not_a_blank(workbook, refusal, cell):
    message = refusal(workbook({cell: ERROR}), blank_counts="zero")
    assert f"row {cell[0] + 1} ('#DIV/0!'): not a number" in message


def test_a_formula_that_was_never_worked_out_is_not_a_zero(workbook, refusal):
    if workbook.kind == "xlsb":
        pytest.skip("Only Excel writes it, and Excel works formulas out")
    message = refusal(workbook({(2, 4): FORMULA}), blank_counts="zero")
    assert "'Stage 1', row 3 ('#FORMULA'): a formula that has never been worked out" in message


def test_formulas_that_were_worked_out_may_give_zero(tmp_path, read):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        for i, j, value in cells({}):
            sheet.write(i, j, *((f"={value}", None, value) if i and j == 4 else (value,)))
    assert read(tmp_path / "a.xlsx").stage_1.tolist() == [0, 7, 3]


def test_a_merged_label_holds_for_all_its_rows(workbook, read):
    survey = read(workbook({(2, 0): COVERED}, merge=(1, 2, 0, 0)))
    assert survey.transect.tolist() == ["A", "A", "B"]


@pytest.mark.parametrize("merge", [(2, 3, 4, 4), (2, 2, 4, 5)])
def test_a_merged_count_is_neither_doubled_nor_given_to_the_first(workbook, refusal, merge):
    path = workbook({(merge[1], merge[3]): COVERED}, merge=merge)
    assert "a merged cell" in refusal(path, blank_counts="zero")


@pytest.mark.parametrize(("from_1904", "day"), [(False, "2014-12-27"), (True, "2018-12-28")])
def test_dates_that_show_as_numbers(workbook, read, from_1904, day):
    assert read(workbook({}, from_1904=from_1904)).time[0] == pd.Timestamp(day)


def test_far_cells_are_refused_before_anything_is_loaded(tmp_path, read, refusal, monkeypatch):
    ods(tmp_path / "styled.ods", {}, far=(1_000_000, 1024, {}))
    assert len(read(tmp_path / "styled.ods")) == 3
    xlsb(tmp_path / "a.xlsb", {}, far=(900_000, 16_000))
    assert "limit of 200,000 rows" in refusal(tmp_path / "a.xlsb")
    monkeypatch.setattr("depm_geo.io._sources._workbook.CalamineWorkbook", None)
    ods(tmp_path / "a.ods", {}, far=(90_000, 1000, {"valuetype": "float", "value": 1}))
    assert "limit of 20,000,000 cells" in refusal(tmp_path / "a.ods")
    book = xlwt.Workbook()
    for name in "ab":
        book.add_sheet(name).write(65_000, 255, 1)
    book.save(str(tmp_path / "a.xls"))
    assert "limit of 20,000,000 cells" in refusal(tmp_path / "a.xls")
