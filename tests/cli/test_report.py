import hashlib
import html
import json
import re

import openpyxl
import pytest

import markovrel as mr
from markovrel.report.html import findings
from tests.support import reference_models
from tests.support.cli import EXAMPLES, run

CENTRE = EXAMPLES / "control_centre.yaml"
TREE = {
    "name": "<b>R&D</b> {{ 7 * 7 }}\x1b",
    "components": {"<i>": {"unavailability": 0.1}, "b": {"unavailability": 0.2}},
    "system": {"parallel": ["<i>", "b"]},
}


def written(folder, document):
    path = folder / "model.json"
    path.write_text(json.dumps(document))
    return path


def sections(path):
    """The words of each section of a page, by its title."""
    text = path.read_text(encoding="utf-8").partition("<body>")[2]
    pieces = ["Opening", *re.split(r"<h2><span>\d+</span> (.*?)</h2>", text)]
    words = (" ".join(html.unescape(re.sub("<[^>]*>", " ", piece)).split()) for piece in pieces)
    return dict(zip(words, words, strict=True))


def test_the_page_of_the_control_centre(tmp_path):
    page, changed = tmp_path / "page.html", ("--set", "call_out=1 h")
    wanted = "--require", "availability >= 99.99%", "--require", "mttr <= 2 h", "--times", "1 y"
    result = run("report", CENTRE, "-o", page, "--json", *changed, *wanted)
    assert result.code == 1

    up = 1.0
    for mttf, mttr in ((8000, 7), (5000, 3), (1500, 9), (20000, 21)):
        up *= 1 - (mttr / (mttf + mttr)) ** 2
    shown = sections(page)
    assert list(shown) == [
        "Opening",
        "Diagram",
        "Inputs and assumptions",
        "Availability and reliability in time",
        "Weak points",
        "Test plan",
        "Method and bounds",
    ]
    assert "Of 2 requirements: 1 missed, 1 met." in shown["Opening"]
    assert (
        f"availability >= 99.99% {100 * up:.7g}% +{100 * up - 99.99:.3g} points" in shown["Opening"]
    )
    assert "link.1 1,500 h / 9 h" in shown["Diagram"]
    assert "call_out 1 h (changed for this report)" in shown["Inputs and assumptions"]
    assert "81 states, 65 of them down" in shown["Method and bounds"]
    assert "0.99999 " in shown["Availability and reliability in time"]
    assert "Share of downtime link.1, link.2" in shown["Weak points"]
    assert "Operating characteristic" in shown["Test plan"]
    document = mr.load(CENTRE, parameters={"call_out": "1 h"}).to_dict()
    checksum = hashlib.sha256(json.dumps(document).encode()).hexdigest()
    assert checksum in shown["Method and bounds"]

    text = page.read_text(encoding="utf-8")
    assert not re.search(r'<script|@import|(src|href)="(?!#|data:)|url\((?!#)', text)
    solved = run("solve", CENTRE, "--json", *changed, *wanted).json
    assert {key: result.json[key] for key in solved} == solved
    assert result.json["checksum"] == checksum
    assert result.json["state_graph"]["up_by_level"] == [1, 4, 6, 4, 1, 0, 0, 0, 0]


def test_sections_choose_the_parts_and_a_plan_needs_asking_for(tmp_path, monkeypatch):
    monkeypatch.setattr(findings, "explain", None)  # what is not shown is not computed
    page, unit = (
        tmp_path / "page.html",
        {"components": {"a": {"mttf": 90, "mttr": 9}}, "system": "a"},
    )
    result = run("report", written(tmp_path, unit), "-o", page, "--sections", "Test plan,costs")
    assert list(sections(page)) == ["Opening", "Test plan"]
    assert "nothing for the section costs" in result.err
    model = written(tmp_path, unit | {"test_plan": {"ratio": 2}})
    assert run("report", model, "-o", page, "--sections", "inputs").code == 0
    assert list(sections(page)) == ["Opening", "Inputs and assumptions"]
    monkeypatch.undo()
    run("report", model, "-o", page)
    assert "Operating characteristic" in sections(page)["Test plan"]


def test_a_customer_gets_terms_and_facts_and_the_modeller_gets_the_advice(tmp_path):
    parts = {name: {"mttf": 900, "mttr": 9} for name in ("a", "b", "stray")}
    document = {"components": parts, "system": {"parallel": ["a", "b"]}, "repair": [{"crews": 1}]}
    page = tmp_path / "page.html"
    result = run("report", written(tmp_path, document), "-o", page, "--times", "1 y")
    assert "stray. Check the spelling" in result.err
    assert "Test plan" not in sections(page)
    *front, last = sections(page).values()
    text = " ".join(front)
    assert "Not in the system's diagram: stray." in text and "spelling" not in text + last
    assert text.count("risk achievement worth") == text.count("the mean up time between") == 1
    solver = re.compile(r"lumped|\bstates\b|elimination|decision diagram|adjoint")
    assert solver.search(last) and not solver.search(text)


def test_without_a_system_every_output_is_judged_in_one_table(tmp_path):
    parts = {"a": {"mttf": 99, "mttr": 1, "description": "North"}, "b": {"mttf": 9, "mttr": 1}}
    model, page = (
        written(tmp_path, {"components": parts, "outputs": ["a", "b"]}),
        tmp_path / "p.html",
    )
    assert (
        run("report", model, "-o", page, "--require", "A >= 95%", "--sections", "inputs").code == 1
    )
    opening = sections(page)["Opening"]
    assert "a A >= 95% 99% +4 points" in opening and "b A >= 95% 90% -5 points" in opening
    assert "a North 0.99 87.6 h 99 h 1 h 99 h b 0.9 876 h" in opening
    assert "--block" in run("report", model, "-o", page, "--require", "SIL 2").err


def test_the_workbook_has_numbers_as_numbers_and_text_as_text(tmp_path):
    (tmp_path / "parts.csv").write_text(
        "Tag;Description;Failure rate (/y);MTTR (d);Source\n"
        "007;=1+1;1,956;0,25;#N/A\n1e5;@home;0,5;1,5;12\n"
    )
    document = {"components": "parts.csv", "system": {"series": ["007", "1e5"]}}
    model = written(tmp_path, document | {"about": {"revision": "1.10"}})
    assert run("report", model, "-o", tmp_path / "r.xlsx", "--require", "mttr < 1 d").code == 0
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    assert list(book["Components"].values) == [
        ("Component", "Description", "Failure rate (/y)", "MTTR (d)", "Source"),
        ("007", "=1+1", 1.956, 0.25, "#N/A"),
        ("1e5", "@home", 0.5, 1.5, "12"),
    ]
    assert list(book["About this study"].values) == [("Revision", "1.10")]
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    results = {row[0]: row[1:3] for row in book["Results"].values}
    up = 1 / (1 + 1.956 * 6 / 8760) / (1 + 0.5 * 36 / 8760)
    assert results["Availability"] == (pytest.approx(up, rel=1e-14), None)
    assert results["MTBF (mean up time)"] == (pytest.approx(8760 / 2.456, rel=1e-12), "h")
    days = (1 - up) / up * 365 / 2.456
    assert list(book["Requirements"].values)[1][1:3] == pytest.approx((days, 1 - days))
    assert [row[0] for row in book["Importance"].values] == ["Component", "1e5", "007"]
    assert book["Importance"]["C2"].value == pytest.approx(0.605, abs=1e-3)
    assert not [row for row in book["Notes"].values if str(tmp_path) in row[1]]


def test_a_safety_function_is_judged_on_both_kinds_of_requirement(tmp_path):
    model, page = EXAMPLES / "safety_function.yaml", tmp_path / "page.html"
    result = run("report", model, "-o", page, "--require", "SIL 3", "--require", "mttf > 1 y")
    assert (
        result.code == 1 and "SIL 3 0.00258799 -0.00159 (PFDavg limit 0.001) MISSED" in result.words
    )
    shown = sections(page)
    assert "PFDavg 0.00258799 Band, low demand SIL 2" in shown["Opening"]
    assert "not a certification" in shown["Opening"]
    assert "valve 0% interval = 1 y interval = 1 y 90% 10 y" in shown["Inputs and assumptions"]
    assert "sensor × 3 5% 2%" in shown["Inputs and assumptions"]
    assert "State graph" not in shown["Method and bounds"]
    assert "valves 0.002464 95.2%" in shown["Safety"]


def test_names_stay_text_and_the_same_model_gives_the_same_page(tmp_path):
    model, pages = written(tmp_path, TREE), [tmp_path / "one.html", tmp_path / "two.html"]
    assert [run("report", model, "-o", page).code for page in pages] == [0, 0]
    text = pages[0].read_text(encoding="utf-8")
    assert text == pages[1].read_text(encoding="utf-8")
    assert "<h1>&lt;b&gt;R&amp;D&lt;/b&gt; {{ 7 * 7 }}?</h1>" in text
    assert "<i>" not in text and "\x1b" not in text
    shown = sections(pages[0])
    assert "Unavailability 0.02 exact" in shown["Opening"]
    assert "has a fixed probability" in shown["Opening"]
    assert "Availability A(t)" in shown["Availability and reliability in time"]


def test_what_is_out_of_time_says_so_and_costs_nothing_else(tmp_path):
    model, page = written(tmp_path, reference_models.pairs(8)), tmp_path / "page.html"
    result = run("report", model, "-o", page, "--time-limit", 1e-9, "--require", "mtbf > 1 h")
    assert result.code == 3
    assert "warning: the state graph: It takes more than 1e-09 s. Raise --time-limit." in result.err
    shown = sections(page)
    assert "The requirement is not shown to hold." in shown["Opening"]
    assert shown["Weak points"].startswith("Out of reach.")
    assert "the state graph: It takes more than 1e-09 s." in shown["Method and bounds"]
    assert "--" not in " ".join(shown.values())
    assert "c7" in shown["Diagram"] and "by priority" in shown["Inputs and assumptions"]


def test_a_section_that_runs_out_of_memory_costs_nothing_else(tmp_path, monkeypatch):
    def exhausted(*_, **__):
        raise MemoryError

    monkeypatch.setattr(findings, "explain", exhausted)
    result = run("report", written(tmp_path, TREE), "--json")
    assert result.code == 0 and result.json["explanation"]["out_of_reach"]
    assert result.json["measures"]["unavailability"]["value"] == pytest.approx(0.02)
    assert "test_plan" in result.json


def test_of_a_large_graph_the_first_levels_are_counted(tmp_path):
    model = written(tmp_path, reference_models.pairs(10, crews=None))
    graph = run("report", model, "--json", "--max-states", 100).json["state_graph"]
    assert not graph["complete"]
    assert (graph["up_by_level"], graph["down_by_level"]) == ([1, 10, 40], [0, 0, 5])


@pytest.mark.parametrize(("name", "start"), [("d.svg", b"<?xml"), ("d.png", b"\x89PNG")])
def test_the_diagram_alone(tmp_path, name, start):
    assert run("report", CENTRE, "--plot", tmp_path / name).code == 0
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ([], "say what to make"),
        (["-o", "page.pdf"], "Use .html"),
        (["-o", "missing/page.html"], "there is no folder"),
        (["--plot", "d.svg", "--require", "mtbf > 1"], "--require needs -o or --json"),
        (["-o", "page.html", "--require", "avalability > 0.9"], 'Did you mean "availability"'),
        (["-o", "page.html", "--require", "SIL 7"], '"SIL 1" to "SIL 4"'),
        (["-o", "page.html", "--sections", "diagramm"], 'Did you mean "diagram"'),
        (["-o", "page.html", "--sections", ""], "Use all, or some of"),
        (["-o", "page.html", "--sections", "inputs", "--times", "1 y"], "section curves"),
        (["--plot", "d.svg", "--sections", "all"], "--sections needs -o or --json"),
        (["-o", "page.html", "--mission", "soon"], "mission"),
        (["-o", "page.html", "--time-limit", "nan"], "positive number of seconds"),
        (["-o", "page.html", "--set", "callout=1"], "call_out"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(tmp_path, monkeypatch, options, complaint):
    monkeypatch.chdir(tmp_path)
    result = run("report", CENTRE, *options)
    assert result.code == 2 and complaint in result.err
    assert not list(tmp_path.iterdir())
