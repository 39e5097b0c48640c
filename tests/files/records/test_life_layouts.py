"""The layouts of life records, and what `fit` says of their columns."""

import json
import math
import warnings

import pytest

import markovrel as mr
from markovrel import ModelError, field
from markovrel.errors import using_flags
from tests.support.cli import run
from tests.support.tables import saved

# A failure between 100 and 200 h and a survivor at 200 h: 100 / (exp(100 λ) - 1) = 300.
INSPECTED = 100 / math.log(4 / 3)
READ = {
    "Time,Failed,Suspended\n120,1,0\n300,1,4\n500,0,10": (3310, "h"),
    "Hours,No. of failures,Survivors\n120,2,\n500,,10": (2620, "h"),
    "Time,Failed,Suspended\n120,1,1\n300,0,0\n500,0,1": (740, "h"),
    "Time,Failed,Censored,Qty\n100,1,0,2\n200,0,1,3": (400, "h"),
    "Time,Failed,Censored,Qty\n100,2,1,3\n200,0,3,3": (450, "h"),
    "Наработка, ч;Число отказов;Число приостановок\n100;2;1\n200;0;3": (450, "h"),
    "Наработка до отказа, ч;Состояние\n120;отказ\n300;отказ": (210, "h"),
    "time,event,weight\n100,1,1\n200,0,400": (80100, "h"),
    "time,failed,Weight (kg)\n100,1,12\n200,0,40": (300, "h"),
    "entry,time,event\n900,1000,1\n800,1200,0": (500, "h"),
    "Entry age,Age (days),status\n9,10,F\n8,12,S": (120, "h"),
    "start,stop,event\n900,1000,1\n800,1200,0": (500, "h"),
    "entry,exit,event\n900,1000,1\n800,1200,0": (500, "h"),
    "Number in State,State F or S,State End Time (hr),Subset ID\n1,F,120,A\n3,S,500,A": (1620, "h"),
    "Time Failed (hr)\n120\n500": (310, "h"),
    "lower,upper\n100,200\n200,inf": (INSPECTED, "h"),
    "From (h),To (h),count\n100,200,4\n200,,4": (INSPECTED, "h"),
    "Last inspection,time,status\n100,200,F\n,200,S": (INSPECTED, "h"),
    "Interval start,Interval end,Failed,Suspended\n100,200,3,3": (INSPECTED, "h"),
    "time,status\n100,left censored\n300,running": (INSPECTED, "h"),
    "Start,End,Failed,Suspended\n0,100,0,0\n100,200,3,3": (INSPECTED, "h"),
    "Time,F,S\n100,1,0\n200,2,5": (500, "h"),
    "Age at install,Age at removal,Failed\n100,300,yes\n0,200,no": (400, "h"),
    "left,right\n,100\n300,": (INSPECTED, "h"),
    "Life (km),status\n100,F\n300,S": (400, "km"),
    "Пробег, тыс. км;Состояние\n100;отказ\n300;исправен": (400_000, "km"),
    "life,status\n100 km,F\n300 km,S": (400, "km"),
    "life,unit,status\n100,km,F\n300,km,S": (400, "km"),
    "life,unit,status\n100,cycles,F\n300,cycles,S": (400, "cycles"),
    "Miles,status\n100,F\n300,S": (400, "mi"),
    "Cycles to failure,status,repair time\n100,F,2\n300,S,": (400, "cycles"),
    "Time (1000 cycles),entry,status\n100,50,F\n300,0,S": (350_000, "cycles"),
    "Hours,Cycles,status\n100,7,F\n300,9,S": (400, "h"),
    "time,status,Installed\n100,F,03/04/2020\n300,S,04/05/2020": (400, "h"),
    "Installed,Removed,status\n2025-01-01,2025-01-03,F\n2025-01-01,2025-01-02,S": (72, "h"),
    "Start date,Start time,Failure date,Failure time,status\n"
    "2025-01-01,08:00,2025-01-03,09:30,F\n2025-01-01,10:00,2025-01-02,10:00,S": (73.5, "h"),
    "Дата установки;Дата;Время;Состояние\n01.01.2025;03.01.2025;06:00;отказ": (54, "h"),
}
REFUSED = {
    "N,Time,Status\n1,120,F\n2,300,F\n3,450,F\n4,500,S\n5,500,S": '--ignore "N"',
    "Entry,Time,Status\n1,120,F\n2,300,F\n3,450,F": '--ignore "Entry"',
    "week,age,event\n10,3,1\n20,4,0": '--column time="week"',
    "Date,Time,Status\n2025-01-01,08:30,F\n2025-02-01,10:00,F": "start",
    "hours,failures\n8760,3\n8760,0": '--column failures="failures"',
    "time,status,weight\n100,F,0.5\n200,S,2": "fractional weights",
    "Time,Failed,Taken off\n100,1,0\n200,0,5": '--column suspensions="Taken off"',
    "start,end\n0,100\n100,200": "two ways",
    "time,entry,status\n100,200,F": "row 2.* not before the time",
    "time,last good,status\n100,200,F": "row 2.* not between",
    "time,status\n100,interval": "last good",
    "lower,upper\n0,100\n0,200": "first inspection",
    "Life (km),Entry (h),status\n100,5,F": "different ways",
    "Time,Failed,Censored,Qty\n100,2,1,9": "failures plus its suspensions",
    "Installed,Removed,status\n2025-01-01,2025-01-03,F\n2025-01-01,,S": "row 3.* no date",
}


@pytest.mark.parametrize("text", READ)
def test_each_layout_gives_its_mttf(tmp_path, text):
    found = run("fit", saved(tmp_path, text), "--json").json
    (component,) = found["components"].values()
    assert (component["mttf"]["value"], found["time_unit"]) == pytest.approx(READ[text])


@pytest.mark.parametrize("text", REFUSED)
def test_what_cannot_be_settled_is_asked(tmp_path, text):
    with using_flags(()), pytest.raises(ModelError, match=REFUSED[text]):
        field.read_life_data(saved(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "options", "mttf"),
    [
        ("N,Time,Status\n1,120,F\n2,300,F\n3,450,F\n4,500,S\n5,500,S", ("--ignore", "N"), 1870 / 3),
        ("week,age,event\n10,3,1\n20,4,0", ("--column", "time=week"), 30 * 168),
        (
            "t,a,b\n100,2,1",
            ("--column=time=t", "--column=failures=a", "--column=suspensions=b"),
            150,
        ),
        ("time,status\n100,1\n200,0", ("--column", "suspensions=status"), 300),
        ("time,failures\n100,3\n200,0", ("--column", "failures=failures"), 100),
        ("start,end\n0,100\n100,200", ("--column=entry=start", "--column=time=end"), 100),
    ],
)
def test_the_user_settles_it(tmp_path, text, options, mttf):
    found = run("fit", saved(tmp_path, text), "--json", *options).json
    assert found["components"]["table"]["mttf"]["value"] == pytest.approx(mttf)


def test_an_unread_column_is_named_everywhere(tmp_path):
    path = saved(tmp_path, "Age (d),status,Lot\n1,F,7\n2,S,9")
    result = run("fit", path)
    assert '"Lot"' in result.err and '"Age (d)" as time in d' in result.words
    assert '"Lot"' in run("fit", path, "--json").json["notes"][1]
    with pytest.warns(UserWarning, match="Lot"):
        field.read_life_data(path)
    with warnings.catch_warnings(action="error"):
        assert field.read_life_data(path, columns={"count": "Lot"})["table"].units == 16
        assert field.read_life_data(path, ignore=["Lot"])["table"].units == 2


def test_lives_in_km_never_pass_for_hours(tmp_path):
    path = saved(tmp_path, "km,status\n100,F\n250,F\n280,F\n300,S")
    words = run("fit", path, "--age", "50 km", "--plot", tmp_path / "p.svg").words
    assert "310 km" in words and "age of 50 km" in words and " h " not in words
    assert "Age (km)" in (tmp_path / "p.svg").read_text()
    assert "age in km" in run("fit", path, "--age", "1 y").err
    assert "needs hours" in run("fit", path, "-o", tmp_path / "p.csv").err
    assert not (tmp_path / "p.csv").exists()


NAMES = [
    *("-48V rectifier", "+5V", "=A1", "@home", "'-quoted", "'plain", "a;-b", "a|b", 'say "x"'),
    *(
        "#pump",
        "# 2 pump",
        "# pump",
        "Total",
        "007",
        "1.50",
        "name",
        "n/a",
        "a, b",
        "Насос №1",
        "2025-01-01",
    ),
]


@pytest.mark.parametrize("names", [*([name] for name in NAMES), NAMES])
def test_a_parts_list_loads_back_with_the_same_names(tmp_path, names):
    summary = field.fit(field.LifeData([175], repairs=[2]))
    field.write_parts(dict.fromkeys(names, summary), tmp_path / "p.csv")
    text = json.dumps({"components": "p.csv", "system": {"series": names}})
    assert mr.solve(mr.load(saved(tmp_path, text, "m.json"))).mttf == pytest.approx(
        175 / len(names)
    )


def test_a_name_that_looks_like_a_formula_reaches_the_model(tmp_path):
    path = saved(tmp_path, "component,time,status\n-48V rectifier,100,F\n-48V rectifier,250,F")
    run("fit", path, "-o", tmp_path / "p.csv")
    model = saved(tmp_path, 'components: p.csv\nsystem: "-48V rectifier"', "m.yaml")
    assert mr.solve(mr.load(model)).mttf == pytest.approx(175)
