import math

import pytest
from scipy import stats

import markovrel as mr
from tests.support.cli import EXAMPLES, run
from tests.support.random_inputs.life_samples import printed
from tests.support.tables import saved

SEALS, WEAR = EXAMPLES / "data" / "stored_seals.csv", EXAMPLES / "data" / "liner_wear.csv"
FLEET = (
    "component,time,status,count,repair time\n"
    '"Насос, главный",900,failed,1,6\n"Насос, главный",2100,running,1,\nfan,500,running,8,\n'
)
MONTH = 730


@pytest.mark.parametrize(
    ("options", "mttf", "mttr"),
    [((), 3000, 6), (("--cautious",), 6000 / stats.chi2.ppf(0.9, 4), -6 / math.log(0.9))],
)
def test_the_parts_list_loads_in_a_model(tmp_path, options, mttf, mttr):
    result = run("fit", saved(tmp_path, FLEET), "-o", tmp_path / "p.csv", "--mttr", "2 h", *options)
    assert (result.code, "fan: no failures" in result.err) == (0, True)
    model = saved(
        tmp_path, 'components: p.csv\nsystem: {series: ["Насос, главный", fan]}', "m.yaml"
    )
    fan = 4000 / math.log(10)
    expected = mttf / (mttf + mttr) * fan / (fan + 2)
    assert mr.solve(mr.load(model)).availability == pytest.approx(expected, rel=1e-11)


def test_a_part_with_no_repair_on_record_gets_a_warning(tmp_path):
    result = run("fit", saved(tmp_path, FLEET), "--component", "FAN", "-o", tmp_path / "p.csv")
    assert "never repaired" in result.err
    assert "Насос" not in result.out


def test_the_life_left_in_the_unit_of_the_table(tmp_path):
    chart = tmp_path / "seals.svg"
    result = run("fit", SEALS, "--age", "12 y", "--law", "weibull", "--plot", chart)
    assert "Weibull (chosen) 2.628 y 2.129 to 3.621 y *" in result.words
    assert "Mean life restricted to 15 y, with no law assumed: 13.48 y" in result.words
    assert "rising with age" in result.err
    assert all(text in chart.read_text() for text in ("Kaplan–Meier", "Fit: Weibull", "Age (y)"))


@pytest.mark.parametrize(
    "rows",
    ["5,running", "5,failed", "5,failed\n5,failed\n5,running", "0,failed\n3,failed\n9,running"],
)
def test_scant_records_get_an_answer_and_never_nan(tmp_path, rows):
    path = saved(tmp_path, "time,status\n" + rows)
    found = run("fit", path, "--age", "1", "--json").json["components"]["table"]
    left = found["residual_life"]
    for estimate in (found["mttf"], found["restricted_mean"], left["mean"], left["life"]):
        assert 0 < estimate["lower"] <= (estimate["value"] or math.inf)
        assert (estimate["value"] is None) == ("reason" in estimate)
    assert "nan" not in run("fit", path).out.lower()


def test_the_interval_its_update_and_opinion(tmp_path):
    options = "--limit", "4.5", "--failures", "0", "--exposure", "0", "--opinion", "4.5 mo:8.5 mo"
    found = run("interval", WEAR, *options, "--gamma", "95%", "--json").json
    assert found["drift"]["from_overhaul"]["interval"] / MONTH == printed("6.0995")
    assert found["update"]["interval"] / MONTH == printed("6.0995")
    assert found["opinion"]["interval"] / MONTH == printed("3.2103")
    result = run("interval", WEAR, *options, "--plot", tmp_path / "wear.svg")
    assert "Maintain within 7.584 mo" in result.words
    assert "wear (mm)" in (tmp_path / "wear.svg").read_text()


def test_dated_readings_give_a_due_date(tmp_path):
    path = saved(tmp_path, "date,leak （l/h）\n2025-01-01,1\n2025-01-11,2\n")
    # The limit is 100 days away, and 33.551% of that is survived by nine in ten.
    assert "upper limit 11 l/h" in (words := run("interval", path, "--limit", "11").words)
    assert "33.55 d (by 2025-02-03)" in words


def test_drift_away_from_the_limit(tmp_path):
    command = "interval", saved(tmp_path, "time,value\n0,3\n5,2\n"), "--limit", "4"
    assert "--side" in run(*command).err
    away = run(*command, "--side", "upper", "--json").json["drift"]["from_overhaul"]
    assert (away["interval"], away["reason"]) == (None, "no drift")
    assert "maintain now" in run(*command, "--side", "lower").words


def test_one_reading_is_too_few(tmp_path):
    result = run("interval", saved(tmp_path, "time,value\n0,3\n"), "--limit", "4")
    assert (result.code, "Add a reading" in result.err) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("fit", SEALS, "--age", "12"), '"12 y"'),
        (("fit", SEALS, "--gamma", "0.9"), "--age"),
        (("fit", SEALS, "--component", "pump"), "stored_seals"),
        (("fit", SEALS, "-o", SEALS), "would be lost"),
        (("fit", SEALS, "--confidence", "40%"), "above 50%"),
        (("interval",), "--opinion"),
        (("interval", WEAR), "give --limit"),
        (("interval", WEAR, "--limit", "nan"), "finite"),
        (("interval", WEAR, "--limit", "4.5", "--failures", "1"), "--exposure"),
        (("interval", WEAR, "--limit", "4.5", "--weights", "1,2"), "3 periods"),
        (("interval", "--opinion", "4:9 mo"), "has no unit"),
        (("interval", "--opinion", "4 mo"), "T1:T2"),
    ],
)
def test_bad_input_exits_with_2(arguments, words):
    result = run(*arguments)
    assert (result.code, result.out) == (2, "")
    assert words in " ".join(result.err.split())
