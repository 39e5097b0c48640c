"""Life records and condition readings."""

import numpy as np
import pytest

from markovrel import ModelError, field, maintenance
from tests.support.tables import saved, workbook

# Two failures at 48 h and one at 120 h, repaired in 2, 2 and 5 h; three units running at 240 h.
LIVES = {
    "clean": "time,status,count,repair time\n48,failed,2,2\n120,failed,1,5\n240,running,3,\n",
    "synonyms": "Age (days);State;Qty;Down time (min)\n2;F;2;120\n5;Broken;;300\n10;S;3;-\n",
    "failed as 1": "hours,failed,n,TTR\n48,1,2,2\n120,1,1,5\n240,0,3,0\n",
    "censored as 1": "hours,censored,n,TTR\n48,0,2,2\n120,no,1,5\n240,1,3,\n",
    "an empty group": "time,status,count,repair\n48,f,2,2\n60,f,0,9\n120,f,1,5\n240,ok,3,\n",
    "Russian": "Наработка, ч;Состояние;Кол-во;Время восстановления\n"
    "48,0;отказ;2;2\n120;отказ;1;5\n240;работает;3;\n",
}
# Two periods, each read at 0 and 48 h.
READINGS = {
    "clean": "period,time,value\n1,0,1\n1,48,2\n2,0,1.5\n2,48,3\n",
    "the only other column": "Cycle;Days;Wear (mm);Notes\n1;0;1;\n1;2;2;\n2;0;1,5;new\n2;2;3;\n",
    "numbered out of order": "period,time,value\nP10,0,1.5\nP10,48,3\nP9,0,1\nP9,48,2\n",
    "marks": "time,value,overhaul\n0,1,\n48,2,\n0,1.5,x\n48,3,\n",
    "a missed reading": "period,time,value\n1,0,1\n1,24,\n1,48,2\n2,0,1.5\n2,48,3\n",
    "dates, newest first": "date,value,period\n2025-02-03,3,b\n2025-02-01,1.5,b\n"
    "2025-01-03,2,a\n2025-01-01,1,a\n",
    "a row of units": "period,date,wear\n-,,mm\n1,2025-01-01,1\n1,2025-01-03,2\n"
    "2,2025-02-01,1.5\n2,2025-02-03,3\n",
}


@pytest.mark.parametrize("form", LIVES)
def test_life_records_in_every_form(tmp_path, form):
    (lives,) = field.read_life_data(saved(tmp_path, LIVES[form])).values()
    assert (lives.units, lives.failures, lives.exposure) == (6, 3, 936)
    assert (lives.repairs.tolist(), lives.repair_counts.tolist()) == ([2, 5], [2, 1])


def test_the_spellings_of_a_component_are_one(tmp_path):
    rows = [("Pump A", 5, True), ("fan", 7, False), ("pump-a", 6, False), ("PUMP\xa0A", 1, True)]
    found = field.read_life_data(workbook(tmp_path, ("Equipment", "Life", "Failed"), *rows))
    assert {name: (d.failures, d.exposure) for name, d in found.items()} == {
        "Pump A": (2, 12),
        "fan": (0, 7),
    }


@pytest.mark.parametrize(
    ("text", "words"),
    [("time\n5\n9\n", "every time is taken as a failure"), ("time,status\n5,1\n9,1\n", "1 or yes")],
)
def test_what_is_taken_for_a_failure_is_said(tmp_path, text, words):
    with pytest.warns(UserWarning, match=words):
        assert field.read_life_data(saved(tmp_path, text))["table"].failures == 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,status\n5,failed\n-1,failed\n", "row 3.* negative"),
        ("time,status\n5,failed\n,failed\n", "row 3.* no value"),
        ("time,status\n5,failed\n6,\n", "row 3.* no status"),
        ("time,status\n5,mended\n", "row 2.* not a status"),
        ("time,status\n0,running\n", "row 2.* no running time"),
        ("time,status,count\n5,failed,1.5\n", "row 2.* not a count"),
        ("time,status,repair\n5,failed,-2\n", "row 2.* negative"),
        ("time,status,repair\n5,running,2\n", "row 2.* has not failed"),
        ("time,status,part\n5,failed,a\n6,failed,\n", "row 3.* no component"),
        ("time,verdict\n5,failed\n", 'no column is called "status"'),
        ("time,status,Number in group\n5,failed,3\n", "looks like count"),
        ("time,status,Avg repair hrs\n5,failed,3\n", "looks like repair time"),
    ],
)
def test_life_records_that_cannot_be_right(tmp_path, text, words):
    with pytest.raises(ModelError, match=words):
        field.read_life_data(saved(tmp_path, text))


@pytest.mark.parametrize("form", READINGS)
def test_readings_in_every_form(tmp_path, form):
    periods = maintenance.read_readings(saved(tmp_path, READINGS[form]))
    assert [period[:, 1].tolist() for period in periods] == [[1, 2], [1.5, 3]]
    assert [np.diff(period[:, 0]).item() for period in periods] == [48, 48]


def test_one_item_and_one_column_of_several(tmp_path):
    path = saved(tmp_path, "item,time,wear,play\nfan 1,0,1,7\nfan 2,0,2,8\nFan1,9,3,9\n")
    (period,) = maintenance.read_readings(path, column="Play", component="FAN 1")
    assert period.tolist() == [[0, 7], [9, 9]]
    with pytest.raises(ModelError, match=r'"wear", "play". Give columns={"value": "wear"}'):
        maintenance.read_readings(path)
    with pytest.raises(ModelError, match="Pick one by component"):
        maintenance.read_readings(path, column="wear")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,value\n-1,1\n5,2\n", "row 2.* negative"),
        ("time,value\n0,1\n5,2\n0,1\n5,2\n", "row 4.* goes back"),
        ("period,time,value\n1,0,1\n,5,2\n", "row 3.* no period"),
        ("period,time,value\n1,0,1\n1,5,2\n2,0,\n", "row 4.* no reading since"),
        ("time,value\n0,worn\n5,2\n", "row 2.* not a number"),
    ],
)
def test_readings_that_cannot_be_right(tmp_path, text, words):
    with pytest.raises(ModelError, match=words):
        maintenance.read_readings(saved(tmp_path, text))
