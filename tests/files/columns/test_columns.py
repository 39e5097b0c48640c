"""Every column is accounted for: read and said so, warned of, or settled by the user."""

import json
import re
import shlex
import warnings

import pytest
import yaml

import markovrel as mr
from markovrel import ModelError
from markovrel.files.models.parts_list import read_parts
from markovrel.files.models.topology import read_topology
from markovrel.files.tables.reader import TableOptions, read_table, role
from tests.support.cli import run
from tests.support.tables import saved, workbook

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

VALVE = "Tag,λ (FIT),MTTR (h),{}\nvalve,3000,8,{}\n"


def model_of(folder, table, system="valve", **keys):
    saved(folder, table, "parts.csv")
    document = {"components": {"file": "parts.csv", **keys}, "system": system}
    return saved(folder, json.dumps(document), "model.json")


def command(*arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        return run(*arguments)


def keys_in(message, key):
    """Return the first line for a model file that a message shows."""
    return yaml.safe_load(re.search(rf"{key}: (\{{.*?\"\}}|\[.*?\"\])", str(message))[0])


def flags_in(message):
    return shlex.split(re.search(r'(--column \w+="[^"]*" ?)+', str(message))[0])


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        ("Part,No. of units,MTBF,MTTR\na,3,4000,12", {"mttf": 4000, "mttr": 12, "count": 3}),
        (
            "Наименование;Кол.;Наработка на отказ, ч;Среднее время восстановления Тв, ч"
            "\na;2;4000;12",
            {"mttf": 4000, "mttr": 12, "count": 2},
        ),
        ("Наименование элемента;Интенсивность отказов λ, 1/ч\na;2,5E-04", {"failure_rate": 2.5e-4}),
        (
            "№ п/п;Элемент;λ·10⁶, 1/ч;Время восст., ч\n1;a;250;12\n2;b;5;3",
            {"failure_rate": 2.5e-4, "mttr": 12},
        ),
        ("Part,AFR,MTTR\na,0.5%,4", {"failure_rate": 1 / 1_752_000, "mttr": 4}),
        ("Part,AFR (%/y)\na,0.5", {"failure_rate": 1 / 1_752_000}),
        ("Part,Annualized failure rate (%)\na,0.5", {"failure_rate": 1 / 1_752_000}),
        ("Tag,FIT,TI (months)\na,3000,12", {"failure_rate": 3e-6, "proof_test": 8760}),
        *(
            (table, {"failure_rate": 3e-6, "proof_test": 8760, "detected": 0.9})
            for table in (
                "Tag,FIT,Test interval (y),Diag. coverage\na,3000,1,90%",
                "Tag,λDU (FIT),λDD (FIT),Proof test int. (y)\na,300,2700,1",
                "Tag,Lambda_DU,DC,T1\na,3e-7,90%,8760",
                "Tag,λ (FIT),λ DU (FIT),PTI\na,3000,300,1 y",
            )
        ),
    ],
)
def test_parts_lists_as_users_head_them(tmp_path, table, keys):
    assert read_parts(saved(tmp_path, table))["a"] == pytest.approx(keys, rel=1e-12)


def test_a_test_interval_in_months_gives_its_own_sil(tmp_path):
    result = command("safety", model_of(tmp_path, VALVE.format("TI (months)", 12)), "--json")
    # λT/2 + λ·MTTR is 0.01316, less terms of the second order.
    assert result.json["measures"]["pfd_avg"]["value"] == pytest.approx(0.01305, rel=1e-3)
    assert '"TI (months)" as proof_test in months' in " ".join(result.json["notes"])
    assert not result.err


@pytest.mark.parametrize(
    "arguments", [("safety", "--require", "SIL 3"), ("solve", "--require", "availability >= 0.9")]
)
def test_an_unread_column_is_named_beside_the_verdict(tmp_path, arguments):
    path = model_of(tmp_path, VALVE.format("Turnaround (months)", 12))
    result = command(arguments[0], path, *arguments[1:])
    doubt = '"Turnaround (months)" (numbers) was not read'
    assert doubt in result.err
    assert doubt in result.words.partition("Verdict")[2]


@pytest.mark.parametrize(
    "name", ["solve", "safety", "explain", "formula", "graph", "simulate --runs 100"]
)
def test_json_has_the_note(tmp_path, name):
    name, *options = name.split()
    result = command(name, model_of(tmp_path, VALVE.format("Mass", 12)), *options, "--json")
    assert any('"Mass" (numbers) was not read' in note for note in result.json["notes"])


@pytest.mark.parametrize(
    ("heading", "cells", "matters"),
    [
        ("Xyz", ("3", "4", "9"), True),
        ("Xyz", ("1", "2", "3"), True),
        ("Xyz", ("2025-01-01", "2025-02-01", "2025-03-01"), True),
        ("Xyz", ("duty", "spare", "duty"), True),
        ("Xyz", ("", "x", ""), True),
        ("", ("3", "4", "9"), True),
        ("Testing", ("annual", "weekly", "daily"), True),
        ("No.", ("1", "2", "3"), False),
        ("Xyz", ("by the door", "upstairs", "in the yard"), False),
        ("Xyz", ("", "-", "n/a"), False),
        ("Notes", ("3", "4", "9"), False),
    ],
)
def test_which_unread_columns_are_warned_of(tmp_path, recwarn, heading, cells, matters):
    rows = "".join(f"{name};100;{cell}\n" for name, cell in zip("abc", cells, strict=True))
    path, title = saved(tmp_path, f"name;mttf;{heading}\n{rows}"), heading or "column C"
    assert read_parts(path) == read_parts(path, ignore=[title])
    assert [f'"{title}"' in str(warning.message) for warning in recwarn] == [True] * matters


def test_a_column_that_is_first_filled_late_is_warned_of(tmp_path):
    rows = "".join(f"p{row},100,{'7' if row == 2500 else ''}\n" for row in range(3000))
    with pytest.warns(UserWarning, match='"Xyz"'):
        read_parts(saved(tmp_path, f"name,mttf,Xyz\n{rows}"))


def test_the_lines_in_a_warning_settle_it(tmp_path):
    table, system = "Part,No. off,MTBF\npump,3,4000\n", {"series": ["pump"]}
    with pytest.warns(UserWarning, match="No. off") as caught:
        mr.load(model_of(tmp_path, table, system))
    for key, mttf in (("columns", 4000 / 3), ("ignore", 4000)):
        model = mr.load(model_of(tmp_path, table, system, **keys_in(caught[0].message, key)))
        assert mr.solve(model).mttf == pytest.approx(mttf, rel=1e-12)
        assert ('"No. off" as count' in model.notes[0]) == (key == "columns")


@pytest.mark.parametrize(
    ("table", "mttf"),
    [
        ("Thing,Life (d)\na,10", 240),
        ("Part,MTBF low,Cost\na,100,", 100),
        ("Part,MTBF (h),MTTF (h)\na,100,200", 200),
        ("Part,MTBF (field)\na,100", 100),
        ("Part,MTBF,Total qty\na,100,4", 25),
        ("Part,Qty,Unit failure rate (FPMH),Failure rate (FPMH)\na,10,0.005,0.05", 2e7),
        ("Part,Qty,Base (FIT),Failure rate (FPMH)\na,10,5,0.05\nb,1,7,0.007", 2e7),
        ("Part,Qty,Each,MTBF\na,4,4000,1000", 1000),
    ],
)
def test_the_line_in_a_refusal_settles_it(tmp_path, table, mttf):
    system = {"series": ["a"]}
    with pytest.raises(ModelError) as refusal:
        mr.load(model_of(tmp_path, table, system))
    model = mr.load(model_of(tmp_path, table, system, **keys_in(refusal.value, "columns")))
    assert mr.solve(model).mttf == pytest.approx(mttf, rel=1e-12)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("Part,MTBF\na,1", {"columns": {"count": "Qty"}}, 'no column is headed "Qty"'),
        ("Part,MTBF\na,1", {"ignore": ["Qty"]}, 'no column is headed "Qty"'),
        ("Part,MTBF\na,1", {"columns": {"size": "MTBF"}}, "not a role.*mttf"),
        ("Part,MTBF\na,1", {"columns": {"mttf": "MTBF", "mttr": "MTBF"}}, "named twice"),
        ("Part,MTBF\na,1", {"columns": ["count"]}, "a heading for each role"),
        ("Part,λ·106\na,1", {"columns": {"failure_rate": "λ·106"}}, "table.csv, row 2"),
        ("Tag,λDU (FIT),Gap (y)\na,300,1", {}, r'needs the interval.*"proof_test": "Gap \(y\)"'),
        ("Tag,λDU,λDD,DC,TI\na,1e-7,1e-7,90%,1 y", {}, "coverage of 50.0%"),
        ("Part,MTBF,Qty\n" + "".join(f"p{n},9,{n}\n" for n in range(1, 7)), {}, "runs 1, 2, 3"),
    ],
)
def test_what_cannot_be_meant_is_refused(tmp_path, table, options, message):
    with pytest.raises(ModelError, match=message):
        read_parts(saved(tmp_path, table), **options)


@pytest.mark.parametrize(
    "table",
    [
        "Part,MTBF,MTTR,AFR\na,100,4,1%",
        "Part,MTBF,MTTR,Recovery time\na,100,4,9",
        "Part,MTBF,MTTR,TI\na,100,4,titanium",
        "Part,MTBF,MTTR,λDU\na,100,4,1e-7",
    ],
)
def test_a_loose_name_gives_way_to_a_sure_one(tmp_path, table):
    with pytest.warns(UserWarning, match="not read"):
        assert read_parts(saved(tmp_path, table)) == {"a": {"mttf": 100, "mttr": 4}}


def test_a_chosen_heading_brings_its_unit_or_is_given_one(tmp_path):
    path = workbook(tmp_path, ["Part", "MTBF", "Weeks between", "Fix"], ["a", 1e5, 2, 30])
    parts = read_parts(path, columns={"proof_test": "weeks between", "mttr": "Fix (min)"})
    assert parts == {"a": {"mttf": 1e5, "mttr": 0.5, "proof_test": 336}}


def test_a_link_table_overrides_the_defaults(tmp_path):
    saved(tmp_path, "From,To,AFR,Recovery time,Off (h)\nOslo,Rome,2%,4,6\n", "links.csv")
    network = {"file": "links.csv", "terminals": "all", "link": {"mttf": 1000, "mttr": 12}}
    for keys, mttr in (({"ignore": "Off"}, 4), ({"columns": {"mttr": "Off"}}, 6)):
        document = {"system": {"network": network | keys}}
        solution = mr.solve(mr.load(saved(tmp_path, json.dumps(document), "net.json")))
        assert (solution.mttf, solution.mttr) == pytest.approx((438_000, mttr), rel=1e-12)


def test_the_attributes_of_a_graph_file_are_settled_alike(tmp_path):
    link = {"source": "a", "target": "b", "mtbf_low": 2, "mttr": 5}
    path = saved(tmp_path, json.dumps({"nodes": [{"id": "a"}, {"id": "b"}], "links": [link]}))
    path = path.rename(tmp_path / "net.json")
    with pytest.raises(ModelError, match=r'columns={"mttf": "mtbf_low"}'):
        read_topology(path)
    graph = read_topology(path, columns={"mttf": "mtbf_low (d)"}, ignore=["mttr"])
    assert graph["a"]["b"][0] == {"mttf": 48}


@pytest.mark.parametrize(
    "text", ["No in State,State F or S,End Time (hr)\n1,F,120\n3,S,500\n", "Time State (hr)\n120\n"]
)
def test_a_header_is_not_split_at_spaces_where_a_real_delimiter_fits(tmp_path, text):
    roles = [role("time", "time", required=True), role("state", "text")]
    with pytest.raises(ModelError, match='must name "time"') as refusal:
        read_table(saved(tmp_path, text), roles)
    chosen = yaml.safe_load(re.search(r"columns=(\{.*?\})", str(refusal.value))[1])
    assert (
        read_table(saved(tmp_path, text), roles, TableOptions(columns=chosen)).numbers("time")[0]
        == 120
    )


@pytest.fixture
def verdict(tmp_path):
    plan = tmp_path / "plan.json"
    mr.plans.save(mr.plans.availability_plan(0.01, 0.05, alpha=0.1, beta=0.05, shape=2), plan)
    return lambda text, *flags: command(
        "verdict", plan, saved(tmp_path, text), "--start", "2025-03-01", *flags
    )


def read_log(folder, text, **options):
    return mr.plans.read_log(saved(folder, text), **{"start": "2025-03-01", **options})


@pytest.mark.parametrize(
    "text",
    [
        "Date,Failed,Restored\n2025-03-04,14:20,17:05",
        "Date,Failed,Restored\n45720,14:20,17:05",
        "Date,Failed,Restored\n20250304,14:20,17:05",
        "Failure date,Failure time,Repair date,Repair time\n2025-03-04,14:20,2025-03-04,17:05",
        "Failure date,Repair date,Failure time,Repair time\n2025-03-04,2025-03-04,14:20,17:05",
        "Failed,Start time,Restored,End time\n2025-03-04,14:20,2025-03-04,17:05",
        "Failed,Time,Restored,Time\n2025-03-04,2:20 PM,2025-03-04,5:05 PM",
        "Failed,Time down,Restored,Time up\n2025-03-04,14:20,2025-03-04,17:05",
        "Failure date,Failure time,Downtime (h)\n2025-03-04,14:20,2.75",
        "Failure date,Failure time,Downtime\n2025-03-04,14:20,2:45",
        "Failure date,Failure time,Restoration date,Restoration time\n"
        "2025-03-04,14:20,2025-03-04,17:05",
        "Failed,Restored,Downtime\n2025-03-04 14:20,2025-03-04 17:05,2.75",
        "Дата отказа;Время отказа;Дата восстановления;Время восстановления\n"
        "04.03.2025;14:20;04.03.2025;17:05",
        "Date,Time,Event\n2025-03-04,17:05,restore\n2025-03-04,14:20,failure",
    ],
)
def test_one_outage_however_its_date_and_time_are_laid_out(tmp_path, text):
    log = read_log(tmp_path, text)
    assert (log.up.sum(), log.down.sum()) == pytest.approx((86 + 1 / 3, 2.75), rel=1e-9)


def test_dates_and_times_are_joined_to_the_end_of_a_long_log(tmp_path):
    rows = "".join(f"{2026 + row // 12}-{row % 12 + 1:02}-01,10:00,11:30\n" for row in range(1500))
    assert read_log(tmp_path, f"Day,Failed,Restored\n{rows}").down.sum() == 1500 * 1.5


def test_an_outage_may_pass_midnight(tmp_path):
    with pytest.warns(UserWarning, match="next day"):
        assert read_log(tmp_path, "Date,Failed,Restored\n2025-03-04,22:00,01:00").down.sum() == 3


def test_times_of_day_do_not_pass_for_hours(tmp_path):
    text = "Failed,Restored\n08:30,10:00"
    with pytest.raises(ModelError, match=r'times of day.*"failed": "Failed \(h\)"'):
        read_log(tmp_path, text, start=None)
    hours = {"failed": "Failed (h)", "restored": "Restored (h)"}
    assert read_log(tmp_path, text, start=None, columns=hours).up.sum() == 8.5
    with pytest.warns(UserWarning, match="read as hours"):
        read_log(tmp_path, "Failed,Restored\n8:30,10:00", start=None)


@pytest.mark.parametrize(
    "text",
    [
        "Start,End\n2025-03-04 10:00,2025-03-04 12:30",
        "Start Date,Start Time,End Date,End Time\n2025-03-04,10:00,2025-03-04,12:30",
        "Date,Time,Downtime (h)\n2025-03-04,10:00,2.5",
        "Date,Failure time,Repair time\n2025-03-04,10:00,12:30",
    ],
)
def test_the_flags_in_a_refusal_of_a_log_settle_it(verdict, text):
    refused = verdict(text)
    assert refused.code == 2
    settled = verdict(text, *flags_in(refused.err), "--json")
    assert (settled.json["up_time"], settled.json["down_time"], settled.err) == (82, 2.5, "")


def test_a_log_with_the_newest_row_first(tmp_path):
    rows = ["2025-03-14 14:20,2025-03-14 17:05", "2025-03-04 14:20,2025-03-04 15:20"]
    log = read_log(tmp_path, "\n".join(["Failed,Restored", *rows]))
    assert log.down[log.failed].tolist() == pytest.approx([1, 2.75])
    assert log.where(0).endswith("row 3")
    durations = "Date,Up,Down\n2025-03-09,5,1\n2025-03-04,7,2"
    assert read_log(tmp_path, durations, start=None).up.tolist() == [7, 5]


def test_the_items_of_a_log(tmp_path, verdict):
    rows = "Failed,Restored\nP-1,2025-03-04 14:20,2025-03-04 17:05\n"
    rows += "P-2,2025-03-14 14:20,2025-03-14 17:05"
    with pytest.warns(UserWarning, match='under "Tag" are taken as separate items'):
        log = read_log(tmp_path, f"Tag,{rows}", until="2025-04-01")
    assert log.up.sum() == pytest.approx(1482.5)
    doubted = verdict(f"Pump,{rows}")
    assert '--column item="Pump"' in doubted.err
    assert '"Pump" (text) was not read' in doubted.words
    assert verdict(f"Pump,{rows}", "--column", "item=Pump", "--json").json["items"] == 2
    assert not verdict(f"Pump,{rows}", "--ignore", "Pump").err


POINTS = "".join(
    f"{2021 + year}-01-01,{point},{value}\n"
    for year in range(3)
    for point, value in ((1, 10 - year / 10), (2, 8 - year))
)


def test_each_measuring_point_has_its_own_drift(tmp_path):
    path = saved(tmp_path, f"Date,CML,Reading (mm)\n{POINTS}")
    found = command("interval", path, "--limit", 5, "--json").json
    left = {entry["label"]: entry["from_latest"]["time_to_limit"] for entry in found["series"]}
    assert left == pytest.approx({"CML 2": 8760, "CML 1": 48 * 8760}, rel=1e-9)
    assert found["drift"] == found["series"][0]
    assert found["drift"]["label"] == "CML 2"
    assert '"Reading (mm)" as value in mm' in found["notes"][0]
    assert mr.maintenance.read_readings(path, point="2")[0][:, 1].tolist() == [8, 7, 6]
    with pytest.raises(ModelError, match='"CML 1", "CML 2"'):
        mr.maintenance.read_readings(path)
    assert "--side" in command("interval", path, "--limit", 9).err


def test_readings_that_an_unread_column_tells_apart_are_not_pooled(tmp_path):
    path = saved(tmp_path, f"Date,Spot,Reading\n{POINTS}")
    refused = command("interval", path, "--limit", 5)
    assert refused.code == 2
    found = command("interval", path, "--limit", 5, *flags_in(refused.err), "--json").json
    assert found["drift"]["from_latest"]["time_to_limit"] == pytest.approx(8760, rel=1e-9)
    assert (
        "series" not in command("interval", path, "--limit", 5, "--ignore", "Spot", "--json").json
    )
