"""Logs of component outages in files."""

import pytest

import markovrel as mr
from markovrel import plans


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "log.csv").write_text(text, encoding="utf-8")
        return plans.read_component_log(tmp_path / "log.csv", **options)

    return read


def test_every_column_is_read(read):
    log = read(
        "system;part;failed;restored;wait (min);trial;counted\n"
        "A;pump 1;02.03.2026 08:00;02.03.2026 20:30;90;;\n"
        ";valve;03.03.2026 08:00;03.03.2026 10:00;;yes;\n"
        "B;pump 2;14.03.2026 08:00;;;;no\n",
        start="2026-03-01 08:00",
        until="2026-03-15 08:00",
    )
    assert (log.names, log.systems) == (("pump 1", "valve", "pump 2"), ("A", "", "B"))
    assert [*log.failed, log.end] == pytest.approx([24, 0, 312, 336])
    assert [*log.down, *log.waited] == pytest.approx([12.5, 2, 24, 1.5, 0, 0])
    flags = [list(each) for each in (log.staged, log.counted, log.unfinished)]
    assert flags == [[0, 1, 0], [1, 1, 0], [0, 0, 1]]


def test_no_column_is_passed_over_in_silence(read):
    log = read("component,failed,down,foreman\npump,5,2,north shift\n")
    assert "foreman" in " ".join(log.notes)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("failed,restored\n1,2", "component"),
        ("component,failed,restored\npump,5,2", "row 2.*ends before"),
        ("component,failed,restored\n,1,2", "no value"),
        ("component,failed,restored,down\npump,1,2,9", "differs"),
        ("component,failed,down,waited\npump,1,2,3", "within its outage"),
        ("component,failed,down,staged\npump,1,,yes", "needs its length"),
        ("component,failed,down\npump,2026-01-05 08:00,2", "the argument start"),
    ],
)
def test_a_bad_log_names_its_fault(read, text, words):
    with pytest.raises(mr.ModelError, match=words):
        read(text + "\n")
