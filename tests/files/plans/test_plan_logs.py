from datetime import UTC, datetime

import openpyxl
import pytest

from markovrel import ModelError, plans

PLAN = plans.availability_plan(0.01, 0.05, alpha=0.1, beta=0.05, shape=2)
MTBF = plans.custom_mtbf_plan(300, 100, accept_times=[100, 200, 300])

# One history in every layout: 48 h of two items, with two counted outages and one that is not.
SAME = {
    "durations": "item,up,down,counted\na,10,2,yes\nb,20,4,no\na,18,1,yes\na,17,,\nb,24,,\n",
    "minutes": "Unit;Up time (h);Down time (min);Excluded;Status\n"
    "A;10;120;;\nB;20;240;x;\na;18;60;;failure\nA;17;0;;running\nB;24;;;\n",
    "events": "time,item,event,counted\n10,a,failure,\n12,a,restore,\n30,a,Failed,\n31,a,up,\n"
    "20,b,failure,\n24,b,restore,no\n48,,end,\n",
    "dates": "Date,Time,Item,Event\n01.03.2025,00:00,,start\n01.03.2025,10:00,a,failure\n"
    "01.03.2025,12:00,a,restore\n01.03.2025,20:00,b,pause\n02.03.2025,00:00,b,resume\n"
    "02.03.2025,06:00,a,failure\n02.03.2025,07:00,a,restore\n03.03.2025,00:00,,end\n",
    "outages": "item,failed,restored,counted\na,10,12,yes\nb,20,24,no\na,30,31,yes\nb,48,48,no\n",
    "lengths": "item,failed at,downtime,counted\na,10,2,\nb,20,4,no\na,30,1,\nb,48,0,no\n",
}


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "log.csv").write_text(text, encoding="utf-8")
        return plans.read_log(tmp_path / "log.csv", **options)

    return read


def totals(log):
    verdict = PLAN.decide(log)
    return verdict.failures, verdict.up_time, verdict.down_time


@pytest.mark.parametrize("layout", SAME)
def test_every_layout_gives_the_same_history(read, layout):
    log = read(SAME[layout], dates="dmy")
    assert totals(log) == pytest.approx((2, 89, 3))
    assert (log.items, log.up_clock.at(log.failed_at).tolist()) == (2, [20, 54])


def test_a_workbook_with_real_dates(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Failed", "Restored"])
    book.active.append([datetime(2025, 3, 2, 6), datetime(2025, 3, 2, 8, 30)])
    book.save(tmp_path / "log.xlsx")
    log = plans.read_log(tmp_path / "log.xlsx", start="2025-03-01", until=datetime(2025, 4, 1))
    verdict = MTBF.decide(log)
    assert (verdict.decision, verdict.decided_on) == ("accept", datetime(2025, 3, 9, 10, 30))


def test_time_zones_are_kept_apart(read):
    text = "failed,restored\n2025-03-30 01:00+01:00,2025-03-30 04:00+02:00\n"
    log = read(text, start="2025-03-29 00:00Z")
    assert (totals(log), log.origin) == ((1, 24, 2), datetime(2025, 3, 29, tzinfo=UTC))
    with pytest.raises(ModelError, match="time zone"):
        read(text, start="2025-03-29 00:00")


def test_items_that_start_late_leave_early_or_never_fail(read):
    log = read(
        "time,item,event\n0,a,start\n5,b,start\n0,c,start\n7,c,end\n20,a,failure\n", until=30
    )
    assert totals(log) == (1, 20 + 25 + 7, 10)
    assert totals(read("item,failed,restored\nspare,,\na,10,11\n", until=20)) == (1, 39, 1)


def test_a_log_with_no_failure(read):
    assert MTBF.decide(read("failed,restored\n", until="5 d")).decision == "accept"
    log = read("time,event\n", start="2025-01-01", until="2025-01-02")
    assert MTBF.decide(log).remaining_time == 76
    assert MTBF.decide(read("up,down\n")).remaining_time == 100


def test_an_open_outage_holds_the_verdict(read):
    rows = "up,down,status\n" + "100,1,\n" * 4
    assert PLAN.decide(read(rows + "100,1,\n")).decision == "accept"
    assert PLAN.decide(read(rows + "100,1,open\n")).decision == "continue"
    assert PLAN.decide(read(rows + "100,,failure\n")).remaining_failures == 0


def test_times_between_failures_serve_an_mtbf_plan_only(read, tmp_path):
    log = read("Time between failures (d)\n1\n2\n1\n")
    assert MTBF.decide(tmp_path / "log.csv").where.endswith("log.csv, row 4")
    with pytest.raises(ModelError, match="no down times"):
        PLAN.decide(log)


def test_columns_that_are_not_read_are_named(read):
    assert (
        '"planned" (labels) was not read'
        in PLAN.decide(read("up,down,planned\n5,1,yes\n")).notes[0]
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,event\n5,failure\n6,failure\n", "row 3.* in row 2 this item is still down"),
        ("time,event\n5,failure\n4,restore\n", "row 3.* in row 2 .* out of order"),
        ("time,event\n5,restore\n", "row 2.* not down"),
        ("time,event\n5,end\n6,failure\n", "row 3.* left the test"),
        ("time,event\n5,failure\n6,start\n", "row 3.* already on test"),
        ("time,event\n5,exploded\n", "row 2.* not an event"),
        ("time,event\n,failure\n", "row 2.* no time"),
        ("time,event\n-5,failure\n", "row 2.* before the start"),
        ("time,event\n2025-03-01 10:00,failure\n", "row 2.* the argument start"),
        ("time,item,event\n5,a,failure\n6,,restore\n", "row 3.* no item"),
        ("time,item,event\n9,,start\n5,a,failure\n", "row 3.* before the start"),
        ("time,item,event\n4,,end\n5,a,failure\n", "row 3.* after the end"),
        ("time,event,counted\n5,failure,yes\n6,restore,no\n", "row 3.* opposite mark"),
        ("failed,restored\n5,9\n8,10\n", "row 3.* overlap"),
        ("failed,restored\n5,\n8,10\n", "row 3.* still down"),
        ("failed,restored\n5,4\n", "row 2.* ends before it begins"),
        ("failed,restored\n2025-03-01 10:00,4\n", "one column has dates"),
        ("up,down\n5,1\n-2,1\n", "row 3.* negative"),
        ("up,down\n5,\n2,1\n", "row 2.* no down time"),
        ("up,down\n,1\n", "row 2.* no up time"),
        ("up,down,status\n5,1,running\n", "row 2.* still running"),
        ("up,status\n5,1\n", "row 2.* not a status"),
        ("up,failed\n5,1\n9,0\n", 'Call the column "status"'),
        ("up,down,counted\n5,1,x\n6,1,\n", "row 3.* blank could mean no"),
        ("item,up,down\na,5,1\n,6,1\n", "row 3.* no item"),
        ("colour,size\n1,2\n", "the header must name"),
    ],
)
def test_a_log_that_cannot_be_right_names_the_row(read, text, words):
    with pytest.raises(ModelError, match=words):
        read(text)


def test_a_long_log_of_many_items(read):
    rows = (f"{n // 5000 * 10 + 9},{n // 5000 * 10 + 10},{n % 5000}" for n in range(20_000))
    log = read("failed,restored,item\n" + "\n".join(rows))
    assert (log.items, len(log.failures), log.up.sum()) == (5000, 20_000, 180_000)


@pytest.mark.parametrize(
    "spelling", ["Radio\xa02", "radio  2", "RADIO-2", "radio2", "radio 2\u200b"]
)
@pytest.mark.parametrize("header", ["item,up,down", "item,failed,down"])
def test_another_spelling_of_an_item_adds_no_item(read, header, spelling):
    text = header + "\nradio 2,10,1\n{},30,1\n"
    assert read(text.format(spelling)).items == 1
    assert totals(read(text.format(spelling))) == totals(read(text.format("radio 2")))


def test_items_that_are_presumed_to_run_from_the_start_are_named(read):
    log = read("item,failed,restored\n1-12,10,11\n11-2,30,31\n", until=40)
    assert log.notes == ('Taken as on test from the start: "1-12", "11-2".',)


def test_the_parts_in_one_systems_fault_log_do_not_pass_for_items_in_silence(read, recwarn):
    text = "Asset,failed,restored\npoints,10,11\nsignal,30,32\n"
    with pytest.warns(UserWarning, match='2 names under "Asset" are taken as separate items'):
        shown = str(PLAN.decide(read(text, until=100)))
    assert shown.index("2 names under") < shown.index("Up time")
    assert read(text, until=100, ignore=["Asset"]).up.sum() == 97
    assert read(text, until=100, columns={"item": "Asset"}).up.sum() == 197
    assert read(text.replace("Asset", "item"), until=100).up.sum() == 197
    assert not recwarn
