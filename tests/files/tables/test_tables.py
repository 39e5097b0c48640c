"""Every untidy form of one table must read exactly as the clean one does."""

import random

import pytest

from markovrel.errors import MarkovrelError, ModelError
from markovrel.files.tables.reader import Column, TableOptions, read_table
from tests.support.tables import saved

COLUMNS = [
    Column("name", "text", ("part", "наименование")),
    Column("mttf", "time", ("mtbf", "mean time between failures", "наработка")),
    Column("rate", "rate", ("failure rate", "λ"), required=False),
]
CLEAN = "name,mttf,rate\npump,43800,2.5e-06\nvalve,1314000,1.25e-07\nmains,2190,0.000012\n"
EXPECTED = [("pump", 43800, 2.5e-6), ("valve", 1314000, 1.25e-7), ("mains", 2190, 1.2e-5)]


def table(header, *rows, delimiter=";"):
    cells = zip(("pump", "valve", "mains"), *(row.split("|") for row in rows), strict=True)
    return "\n".join([header, *map(delimiter.join, cells)])


HOURS, RATES, FITS = "43800|1314000|2190", "2.5e-6|1.25e-7|1.2e-5", "2500|125|12000"
UNTIDY = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned with spaces": CLEAN.replace(",", "    "),
    "padded": CLEAN.replace(",", " ,\u00a0"),
    "all quoted": "\n".join('"' + line.replace(",", '" , "') + '"' for line in CLEAN.split()),
    "delimiter line": "sep=;\n" + CLEAN.replace(",", ";"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "leading blank column": "".join(f",{line}\n" for line in CLEAN.split()),
    "no last line end": CLEAN.rstrip(),
    "title rows": 'Parts; plant 2, rev. 3\n"Name: A, B",,\n\n' + CLEAN,
    "title with a stray quote": 'Pumps of 2" bore\n' + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "remarks": "# exported\n" + CLEAN.replace("valve", "# spare, not fitted\nvalve"),
    "rule of dashes": CLEAN.replace("pump", ",-,---\npump"),
    "fenced": f"```csv\n{CLEAN}```\n",
    "header repeated": CLEAN.replace("mains", " name , mttf , rate\nmains"),
    "total": CLEAN + "Total:,,1.4625e-5\n",
    "total that adds up": CLEAN + "TOTAL,1359990,1.46e-5\n",
    "subtotal": CLEAN.replace("mains", "Subtotal,1357800,2.625e-6\nmains"),
    "extra columns": table(
        "name;Price;mttf;Notes;rate", "1,5|2|3", HOURS, '"a;\nb"|2" pipe|', RATES
    ),
    "other order": "rate,mttf,name\n" + "".join(f"{r},{t},{n}\n" for n, t, r in EXPECTED),
    "case and synonyms": table(
        " PART ;Mean Time Between Failures (MTBF);Failure_Rate", HOURS, RATES
    ),
    "units in brackets": table("Part;MTBF (h);λ [1/h]", HOURS, RATES),
    "full-width brackets": table("Part;MTBF（y）;λ（FIT）", "5|150|0.25", FITS),
    "unit after a comma": table("Part;MTBF, years;Failure rate, FIT", "5|150|0,25", FITS),
    "quoted header": table('Part,MTBF,"Failure rate, FIT"', HOURS, FITS, delimiter=","),
    "units as suffixes": table("part;mtbf_days;failureRateFIT", "1825|54750|91.25", FITS),
    "scaled units": table("Part;MTBF / kh;λ (×10⁻⁶ h⁻¹)", "43.8|1314|2.19", "2.5|0.125|12"),
    "per million hours": table("Part;MTBF in hours;λ (per 10^6 h)", HOURS, "2.5|0.125|12"),
    "Russian": table("Наименование;Наработка, ч;λ, 1/ч", HOURS, RATES.replace(".", ",")),
    "units row": table("name;mttf;rate\n;[y];[FIT]", "5|150|0.25", FITS),
    "units column": table("name;mttf;Unit;rate", "5|1314000|3", "years|h|mo", RATES),
    "units in cells": table("name;mttf (d);rate", "5 Years|150y|2190 h", "2500 FIT|125FIT|12 fpmh"),
    "decimal commas": table(
        "name;mttf;rate", "43800,0|1314000|2190,00", "2,5E-06|1,25e-7|0,000012"
    ),
    "quoted commas": table("name,mttf,rate", '"43,800"|"1,314,000"|"2,190"', RATES, delimiter=","),
    "thousands with points": table("name;mttf;rate (FIT)", "43.800|1.314.000,0|2.190", FITS),
    "thousands with spaces": table("name;mttf;rate", "43 800|1\u00a0314\u202f000|2 190", RATES),
    "thousands with apostrophes": table("name;mttf;rate", "43'800|1’314’000|2'190.0", RATES),
    "lakhs": table("name;mttf;rate", "43,800|13,14,000|2,190", RATES),
    "typeset": table(
        "name;mttf;rate", "+43800|１３１４０００|2190.", "2.5×10⁻⁶|1.25e−7|1.2 x 10^-5"
    ),
    "clock times": table("name;mttf;rate", "43800:00|54750 days, 0:00:00|91 d 6 h", RATES),
}


def rows_of(path, **options):
    found = read_table(path, COLUMNS, TableOptions(**options))
    return list(zip(found.texts("name"), found.numbers("mttf"), found.numbers("rate"), strict=True))


def assert_clean(rows):
    assert rows == [
        (name, *(pytest.approx(x, rel=4e-16, abs=0) for x in row)) for name, *row in EXPECTED
    ]


@pytest.mark.parametrize("form", UNTIDY)
def test_untidy_forms_read_as_the_clean_file(tmp_path, form):
    assert_clean(rows_of(saved(tmp_path, UNTIDY[form])))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1251", "cp866"])
@pytest.mark.filterwarnings("ignore:.* is not Unicode")
def test_encodings_read_as_the_clean_file(tmp_path, encoding):
    text = UNTIDY["Russian"].replace("λ", "rate").replace("\n", "\r\n")
    assert_clean(rows_of(saved(tmp_path, text, encoding=encoding)))


def test_western_code_page_reads_as_the_clean_file(tmp_path):
    text = "Stückliste für Köln\n" + table("name;mttf;rate", "43\u00a0800|1’314’000|2190", RATES)
    assert_clean(rows_of(saved(tmp_path, text, encoding="cp1252")))


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [
        ("name;mttf\na;10\nb;1,234\n", 1234, 1.234),
        ("name\tmttf\na\t10\nb\t1.234\n", 1.234, 1234),
        ('name,mttf\na,10\nb,"1,234 h"\n', 1234, 1.234),
        ("name;mttf;rate\na;1.5;0,5\nb;1,234\n", 1234, 1.234),
    ],
)
def test_an_ambiguous_number_names_its_cell_and_the_option(tmp_path, text, point, comma):
    path = saved(tmp_path, text)
    with pytest.raises(ModelError, match=r'row 3, cell B3 .*decimal="point" .*decimal="comma"'):
        rows_of(path)
    assert rows_of(path, decimal="point")[1][1] == point
    assert rows_of(path, decimal="comma")[1][1] == comma


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("name;mttf;rate\na;1,234;0,5\n", 1.234),
        ("name;mttf;rate\na;1,234;0.5\n", 1234),
        ("name;mttf\na;1.234\nb;12,5\n", 1234),
        ("name,mttf\na,1.234\n", 1.234),
        ("name;mttf\na;0,234\n", 0.234),
    ],
)
def test_the_file_settles_a_number(tmp_path, text, value):
    assert rows_of(saved(tmp_path, text))[0][1] == value


@pytest.mark.parametrize("units", ["A1|A10|H1", "a|b|d", "A|A|A", "D-1|D-2|D-3", "S 1|S 10|Y1"])
def test_units_under_test_are_not_units_of_time(tmp_path, units):
    assert_clean(rows_of(saved(tmp_path, table("name;mttf;Unit;rate", HOURS, units, RATES))))


def test_records_that_start_like_a_total_or_a_remark_are_kept(tmp_path):
    text = "Extent,name,mttf\nPartial,a,1\n#2,b,2\nTotal,c,3\n"
    assert [row[0] for row in rows_of(saved(tmp_path, text))] == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,mttf\na,1,5\n", "row 2: the row has 3 cells but the header names 2"),
        ("name,mttf,notes\na,2,x\nb,1,5,\n", "row 3: the row has 4 cells"),
        ("name,mttf,rate,FIT\na,1,2,3\n", '"FIT" could be the unit of "rate"'),
        ('name,mttf\n"a,1\nb,2\n', "row 2: a quote is never closed"),
        ("name,mttf\na,\n", "cell B2 .*no value"),
        ("name,mttf\na,n/a\n", "cell B2 .*no value"),
        ("name,mttf\na,NaN\n", 'cell B2 .*"NaN" is not a time'),
        ("name,mttf\na,#DIV/0!\n", "cell B2 .*is not a time"),
        ("name,mttf\na,5 FIT\n", "cell B2 .*is not a time"),
        ("name,mttf\na,5 - 10 h\n", "cell B2 .*is not a time"),
        ("name,mttf\na,>5000\n", "cell B2 .*is not a time"),
        ("name;mttf\na;1,23,4\n", "cell B2 .*is not a time"),
        ("name,mttf\na,1e999\n", "cell B2 .*out of range"),
        ("name,mttf (min)\na,1:30\n", "cell B2 .*is not a time"),
        ("name,mttf (cycles)\na,5\n", '"cycles" in the header is not a unit'),
        ("name,mttf (A)\na,5\n", '"A" in the header is not a unit'),
        ("name,mttf,rate (×10^6 /h)\na,5,5\n", "in the header is not a unit"),
        ("name,mttf,MTBF\na,1,2\n", 'both "mttf" .column B. and "MTBF" .column C.'),
        ("name,mttf\na,1\nb,2\nTotal,0.667\n", 'row 4: "Total" may be a total'),
        ("name,life\na,1\n", 'must name "name" and "mttf", but row 1 has "name", "life".*mtbf'),
        ("name,mttf\n", "no rows"),
        ("", "there is no header"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), r"old \.xls workbook"),
    ],
)
def test_what_cannot_be_read_safely_is_refused_by_place(tmp_path, text, message):
    with pytest.raises(ModelError, match=message):
        rows_of(saved(tmp_path, text))


def test_flags_fractions_and_lengths(tmp_path):
    columns = [Column("planned", "flag"), Column("share", "fraction"), Column("span", "length")]
    text = "planned;share (%);span (m)\nYes;99,999;800\nнет;50 %;2 km\nFALSE;100;1 mi\n"
    found = read_table(saved(tmp_path, text), columns)
    assert found.numbers("planned").tolist() == [1, 0, 0]
    assert found.numbers("share").tolist() == [0.99999, 0.5, 1]
    assert found.numbers("span").tolist() == [0.8, 2, 1.609344]
    with pytest.raises(ModelError, match=r"cell A2 .*neither yes nor no"):
        read_table(saved(tmp_path, text.replace("Yes", "maybe")), columns)


def test_a_row_is_named_by_its_line_in_the_file(tmp_path):
    found = read_table(saved(tmp_path, 'Title\n\nx,name,MTBF\n"1\n2",a,1\n\n,b,2\n'), COLUMNS)
    assert found.where(1, "mttf").endswith('table.csv, row 7, cell C7 ("MTBF")')
    assert found.unread == ("x",)
    assert found.numbers("rate", default=3).tolist() == [3, 3]


@pytest.mark.parametrize("option", [{"decimal": ";"}, {"dates": "ydm"}])
def test_unknown_options_are_refused(option):
    with pytest.raises(ModelError, match=f"{next(iter(option))} is"):
        TableOptions(**option)


@pytest.mark.filterwarnings("ignore:.* is not Unicode")
def test_damaged_tables_give_a_result_or_an_error(tmp_path):
    chance, outcomes = random.Random(6), set()
    for _ in range(500):
        data = bytearray(chance.choice(list(UNTIDY.values())).encode())
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(data))
            data[at : at + chance.randint(0, 3)] = chance.choices(b'",;\t\n#-.e0 9(/\xe9\0', k=2)
        try:
            outcomes.add(bool(rows_of(saved(tmp_path, bytes(data)))))
        except MarkovrelError:
            outcomes.add(False)
    assert outcomes == {True, False}
