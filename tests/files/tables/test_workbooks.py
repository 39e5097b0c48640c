import random
import zipfile
from datetime import datetime, time, timedelta

import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

from markovrel.errors import MarkovrelError, ModelError
from markovrel.files.models.parts_list import read_parts
from markovrel.files.tables.reader import Column, read_table
from tests.support.tables import saved, workbook

HEADER = ["Name", "MTBF (h)", "MTTR"]
ROWS = [["pump", 43800, 1.125], ["007", 1234, 1.125]]
EXPECTED = {"pump": {"mttf": 43800, "mttr": 1.125}, "007": {"mttf": 1234, "mttr": 1.125}}


def repacked(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in part for part in parts.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(old, new))
    return path


def add_cover(sheet):
    sheet.parent.create_sheet("Cover", 0).append(["Parts of plant 2"])


def add_copy(sheet, state="visible"):
    copy = sheet.parent.copy_worksheet(sheet)
    copy.title, copy.sheet_state, copy["B2"] = "Old", state, 1


def style_a_far_cell(sheet):
    sheet["C200000"].number_format = "0.0"


UNTIDY = {
    "clean": ([HEADER, *ROWS], {}),
    "titles and gaps": ([["Parts"], [], [None, *HEADER], [], *([None, *r] for r in ROWS)], {}),
    "numbers as text": ([HEADER, ["pump", "43 800,0", "1,125"], [" 007 ", "1.234", 1.125]], {}),
    "leading zeros": ([HEADER, ROWS[0], [7, 1234, 1.125]], {"formats": {"A3": "000"}}),
    "rounded display": ([HEADER, *ROWS], {"formats": {"C2": "0", "B2": "#,##0"}}),
    "unit in the format": ([HEADER, ["pump", 5, 1.125], ROWS[1]], {"formats": {"B2": '0" y"'}}),
    "durations": ([HEADER, ["pump", timedelta(1825), time(1, 7, 30)], ROWS[1]], {}),
    "merged": ([HEADER, *ROWS], {"change": lambda sheet: sheet.merge_cells("C2:C3")}),
    "total": ([HEADER, *ROWS, ["Total", "=SUM(B2:B3)"]], {}),
    "cover sheet": ([HEADER, *ROWS], {"change": add_cover}),
    "hidden sheet": ([HEADER, *ROWS], {"change": lambda sheet: add_copy(sheet, "hidden")}),
    "far styled cell": ([HEADER, *ROWS], {"change": style_a_far_cell}),
}


@pytest.mark.parametrize("form", UNTIDY)
def test_untidy_workbooks_read_as_the_clean_one(tmp_path, form):
    rows, options = UNTIDY[form]
    assert read_parts(workbook(tmp_path, *rows, **options)) == EXPECTED


def test_content_decides_and_not_the_name_or_the_stated_range(tmp_path):
    path = repacked(workbook(tmp_path, HEADER, *ROWS), b'ref="A1:C3"', b'ref="A1:B2"')
    assert read_parts(path.rename(tmp_path / "parts.csv")) == EXPECTED


def test_a_formula_gives_its_saved_value_or_an_error(tmp_path):
    path = workbook(tmp_path, HEADER, ["pump", 43800, "=9/8"], ROWS[1])
    with pytest.raises(ModelError, match=r'sheet "Sheet", row 2, cell C2 .*no saved value'):
        read_parts(path)
    with zipfile.ZipFile(path) as archive:
        empty = b"<v />" if b"<v />" in archive.read("xl/worksheets/sheet1.xml") else b"<v></v>"
    assert read_parts(repacked(path, empty, b"<v>1.125</v>")) == EXPECTED


def test_percentages_keep_their_digits(tmp_path):
    rows = ["Name", "Availability (%)"], ["a", 0.99999], ["b", 99.999]
    path = workbook(tmp_path, *rows, formats={"B2": "0.0%"})
    assert read_parts(path) == {name: {"availability": 0.99999} for name in "ab"}


def test_stored_dates_are_never_ambiguous(tmp_path):
    rows = ["Date", "Time"], [datetime(1970, 3, 4), time(6, 30)]
    path = workbook(tmp_path, *rows, formats={"A2": "dd/mm/yyyy"})
    table = read_table(path, [Column("date", "date", ("time",))])
    assert table.numbers("date").tolist() == [62 * 24 + 6.5]


def test_several_fitting_sheets_need_a_choice(tmp_path):
    path = workbook(tmp_path, HEADER, *ROWS, change=add_copy)
    with pytest.raises(ModelError, match=r'"Sheet", "Old" all hold such a table.*argument sheet'):
        read_parts(path)
    assert read_parts(path, sheet=1) == EXPECTED
    assert read_parts(path, sheet="old")["pump"]["mttf"] == 1
    with pytest.raises(ModelError, match=r'no sheet "New".*"Sheet", "Old"'):
        read_parts(path, sheet="New")


@pytest.mark.parametrize(
    ("value", "style", "message"),
    [
        (datetime(2025, 5, 1), "d-mmm", "a range or a date"),
        (datetime(2025, 10, 12), "d-mmm", "a range or a date"),
        (1.5, "h:mm", r"\[h\]:mm"),
        ("#N/A", "General", "neither a number nor an expression"),
        ("1,234", "@", "decimal="),
    ],
)
def test_cells_that_are_not_what_they_show_are_refused(tmp_path, value, style, message):
    path = workbook(tmp_path, HEADER, ["pump", 1, value], formats={"C2": style})
    with pytest.raises(ModelError, match=f"cell C2 .*{message}"):
        read_parts(path)


@pytest.mark.parametrize("padding", [0, 5000])
def test_entities_are_refused(tmp_path, padding):
    doctype = b" " * padding + b'<!DOCTYPE worksheet [<!ENTITY a "1">]><worksheet '
    path = repacked(workbook(tmp_path, HEADER, *ROWS), b"<worksheet ", doctype)
    with pytest.raises(ModelError, match=r"entities|damaged"):
        read_parts(repacked(path, b"<v>1234</v>", b"<v>&a;</v>"))


def test_damaged_workbooks_give_the_result_or_an_error(tmp_path):
    whole, chance, refused = workbook(tmp_path, HEADER, *ROWS).read_bytes(), random.Random(6), 0
    for _ in range(100):
        data = bytearray(whole)
        data[chance.randrange(len(data))] ^= 1 << chance.randrange(8)
        try:
            assert read_parts(saved(tmp_path, bytes(data))) == EXPECTED
        except MarkovrelError:
            refused += 1
    assert refused


def test_a_zero_left_for_a_formula_is_no_value(tmp_path):
    path = workbook(tmp_path, ["Name", "Failure rate"], ["pump", "=1/4000"], ["valve", 0])
    with zipfile.ZipFile(path) as archive:
        empty = b"<v />" if b"<v />" in archive.read("xl/worksheets/sheet1.xml") else b"<v></v>"
    with pytest.raises(ModelError, match=r"cell B2 .*no saved value"):
        read_parts(repacked(path, empty, b"<v>0</v>"))
    calculated = repacked(path, b'fullCalcOnLoad="1"', b"")
    assert read_parts(calculated) == {name: {"failure_rate": 0} for name in ("pump", "valve")}


@pytest.mark.parametrize(
    ("header", "value", "style", "hours"),
    [
        ("MTBF", 50_000, '0, "kh"', 50_000),
        ("MTBF", 1_234_567, '#,##0.0,," million hours"', 1_234_567),
        ("MTBF", 5_000, '0.0,"k days"', 120_000),
        ("MTBF (d)", 5_000, '0,"k"', 120_000),
        ("MTBF", 50_000, "#,##0,", 50_000),
        ("MTBF (1000 h)", 50_000, "#,##0,", 50_000),
        ("MTBF (d)", 50_000, "#,##0,", None),
        ("MTBF", 50_000, '[<1]0.0" min";0" h"', 50_000),
        ("MTBF", 30, '[<60]0" min";0" h"', 0.5),
        ("MTBF", 5_000, '[>=1000000]0.0,,"M h";[>=1000]0.0,"kh";0" d"', 5_000),
        ("MTBF", 5, '[>=1000000]0.0,,"M h";[>=1000]0.0,"kh";[Red]0" d"', 120),
        ("MTBF", 5, '0" d";-0" d";"a;b"', 120),
        ("MTBF", 1.5, 'd "d" h:mm', 36),
        ("MTBF", 100.25, 'dd" days "hh:mm:ss', 2406),
        ("MTBF", 3, 'd" days"', 72),
        ("MTBF", 0.5, 'd "d" h:mm', 12),
        ("MTBF", 1.5, "[h]:mm", 36),
    ],
)
def test_number_formats(tmp_path, header, value, style, hours):
    path = workbook(tmp_path, ["Name", header], ["pump", value], formats={"B2": style})
    if hours is None:
        with pytest.raises(ModelError, match="holds 50000 but shows 50"):
            read_parts(path)
    else:
        assert read_parts(path)["pump"]["mttf"] == pytest.approx(hours, rel=1e-14)


def raised(*runs):
    """Text whose every other run is a superscript."""
    font = InlineFont(vertAlign="superscript")
    return CellRichText(*(TextBlock(font, run) if n % 2 else run for n, run in enumerate(runs)))


def test_superscripts_are_powers(tmp_path):
    header = ["Name", "MTTR", raised("λ (10", "-6", " h", "−1", ")")]
    path = workbook(tmp_path, header, [raised("pump", "1"), raised("2·10", "2"), 5])
    assert read_parts(path) == {"pump1": {"mttr": 200, "failure_rate": pytest.approx(5e-6)}}


@pytest.mark.parametrize("mark", ["2", "a", "1)"])
def test_a_footnote_is_neither_a_digit_nor_a_unit(tmp_path, mark):
    path = workbook(tmp_path, ["Name", "MTBF"], ["pump", raised("5000", mark)])
    with pytest.raises(ModelError, match="cell B2"):
        read_parts(path)
