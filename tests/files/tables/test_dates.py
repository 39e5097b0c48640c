from datetime import datetime

import pytest

from markovrel.errors import ModelError
from markovrel.files.tables.reader import Column, TableOptions, read_table
from tests.support.tables import saved

COLUMNS = [
    Column("down", "moment", ("date", "time")),
    Column("up", "moment", required=False),
]


def hours(*fields):
    return (datetime(*fields) - datetime(1970, 1, 1)).total_seconds() / 3600


def read(tmp_path, text, **options):
    return read_table(saved(tmp_path, text), COLUMNS, TableOptions(**options))


@pytest.mark.parametrize(
    "cell",
    [
        "2025-03-14 14:30",
        "2025-03-14T14:30:00.000",
        "2025-03-14T14:30:00Z",
        "2025-03-14T16:00:00+01:30",
        "2025-03-14 09:30 -0500",
        "2025-03-14 15:30 CET",
        "2025/3/14 14:30",
        "20250314 14:30",
        "14.03.2025 14:30",
        "14/03/2025 14:30:00",
        "14-03-2025, 14:30",
        "3/14/2025 2:30 PM",
        "3/14/25 2:30p.m.",
        "14 March 2025 14:30",
        "14-Mar-25 14:30",
        "Friday, March 14th, 2025 at 2:30 pm",
        "14. März 2025 14:30",
        "14 марта 2025 г. 14:30",
        "2025年3月14日 14:30",
    ],
)
def test_spellings_of_one_moment(tmp_path, cell):
    table = read(tmp_path, f"down;x\n{cell};1\n")
    assert table.dated == {"down"}
    assert table.numbers("down").tolist() == [hours(2025, 3, 14, 14, 30)]


@pytest.mark.parametrize(
    "text",
    [
        "down\n03/04/2025\n25/04/2025\n",
        "down\n04/03/2025\n04/25/2025\n",
        "down;up\n03/04/2025;25/04/2025\n",
        "down (dd/mm/yyyy)\n03/04/2025\n",
        "down (MM/DD/YY)\n04/03/25\n",
        "down\n03.04.2025\n",
        "down\n03/04/25\n29/04/25\n",
        "date\n45750\n",
        "down (date)\n45750,0000001\n",
        "date;time\n2025-04-03;0:00\n",
        "time;date\n12:00 AM;3 Apr 2025\n",
        "down\n2025-04-02 24:00\n",
    ],
)
def test_the_file_settles_a_date(tmp_path, text):
    assert read(tmp_path, text).numbers("down")[0] == hours(2025, 4, 3)


def test_an_ambiguous_date_names_its_cell_and_the_option(tmp_path):
    text = "down\n02/02/2025\n03/04/2025\n"
    message = r'cell A3 .*2025-04-03 with dates="dmy" but 2025-03-04 with dates="mdy"'
    with pytest.raises(ModelError, match=message):
        read(tmp_path, text)
    assert read(tmp_path, text, dates="dmy").numbers("down")[1] == hours(2025, 4, 3)
    assert read(tmp_path, text, dates="mdy").numbers("down")[1] == hours(2025, 3, 4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("down\n25/03/04\n25/03/05\n", 'cell A2 .*dates="ymd"'),
        ("down\n25/03/2025\n03/26/2025\n", "cell A3 .*not a date when read day first"),
        ("down;up\n25/03/2025;03/26/2025\n", "cell B2 .*not a date when read day first"),
        ("down\n2025-02-28\n2025-02-30\n", "cell A3 .*not a date"),
        ("down\n2025-02-28\n25000\n", "cell A3 .*not a date"),
        ("down\n2025-02-28 25:00\n", "cell A2 .*not a"),
        ("down;up\n2025-03-04 10:00Z;2025-03-04 12:00\n", "cell B2 .*time zone"),
        ("date;time\n2025-03-04;10:00\n2025-03-05;\n", "cell A3 .*no time"),
        ("down\n45720\n45720.6041667\n", r'cell A3 .*"\(h\)" or "\(date\)"'),
        ("down\n10\n2025-03-04\n", "cell A3 .*not a time"),
    ],
)
def test_doubtful_dates_are_refused(tmp_path, text, message):
    with pytest.raises(ModelError, match=message):
        read(tmp_path, text)


def test_numbers_are_hours_and_not_dates(tmp_path):
    table = read(tmp_path, "down\n45750\n36:15\n1 h 30 min\n")
    assert not table.dated
    assert table.numbers("down").tolist() == [45750, 36.25, 1.5]
