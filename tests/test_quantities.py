"""One list of spellings, read as a model file, a parts list, any other table and an option."""

import json
import random

import pytest

import markovrel as mr
from markovrel.files.tables.reader import Column, read_table
from markovrel.units import parse_fraction, parse_rate, parse_time
from tests.support.cli import run
from tests.support.tables import saved

KEYS = {"time": "mttf", "rate": "failure_rate", "fraction": "unavailability"}
MEASURES = {"time": "mttf", "rate": "failure_frequency", "fraction": "unavailability"}
ACCEPTED = [
    *(("time", text, 36) for text in (
        "36", "36h", "36 Hours", "36 hrs.", "36 ч", "36 Std", "1,5 d", "1.5 Tage", "1,5 сут",
        "2160 min", "36:00", "1 day, 12:00:00", "1 d 12 h", "35 h 60 min", "36 [h]", "３６ h",
        "+36", "3.6e1", "3,6E+01 h", "3.6×10¹ h", "3.6 x 10^1", "2 * 18 h", "2 x 18 h", "72/2",
        "1 d + 12 h", "2 d - 12 h", "2 d − 12 h", "(1 + 2) * 12 h", "0.036 kh", "6**2", "40 - 4",
    )),
    *(("time", text, 1.2e6) for text in (
        "1 200 000", "1\u202f200\u202f000 h", "1'200'000", "1,200,000", "12,00,000", "1.200.000,0",
        "1.2 million hours", "1200 тыс. ч", "1.2·10^6 h", "1.2 * 10^6 h", "1,2·10⁶",
    )),
    ("time", "10e6", 1e7), ("time", "10^4 h", 1e4), ("time", "10⁴", 1e4), ("time", ",5 h", 0.5),
    ("time", "2 a", 17520),
    *(("rate", text, 4e-6) for text in (
        "4e-6", "4E-06 /h", "4e-6 1/h", "4e-6 1/ч", "4e-6 /ч", "4e-6 per hour", "4e-6 h^-1",
        "4·10⁻⁶·h⁻¹", "0.0004 % 1/h",
        "35.04/10^3/y",
        "4e-6 h-1", "4×10⁻⁶ h⁻¹", "4·10^-6", "4 * 10**-6 /h", "4000 FIT", "4 000 fit", "4 fpmh",
        "4 per million hours", "4 failures per million hours", "4 per 10^6 h", "4 per 10⁶ h",
        "4 failures per 10^6 hours", "4 per 10E6 h", "4/10E6 h", "4 per 1e6 h", "4/(10^6 h)",
        "4 per 1 000 000 h", "0.004 /kh", "1/250000 h", "0.4 % per 1000 h", "4e-7 /h * 10",
        "3 fpmh + 1000 FIT", "0.03504 /y", "0.03504 /a", "0,03504 1/год", "0.03504 pro Jahr",
        "3.5040 %/y", "3.5040% per year", "4 per million",
    )),
    *(("fraction", text, 0.002) for text in (
        "0.002", "0,002", "0.2%", "0,2 %", "0.2 percent", "1/500", "1 - 0.998", "1-99.8%",
        "2000 per million",
    )),
]  # fmt: skip
REFUSED = [
    *(("rate", text) for text in (
        "5·10-6", "5·10−6", "5×10-6 /h", "5x10-6", "5*10-6", "5 · 10 - 6", "10-6", "4 per 106 h",
        "4/109 h", "5×10E-6", "1/10E6 h", "8 h", "2%", "1 per", "1/0 h",
    )),
    *(("time", text) for text in (
        "2·105", "2×106 h", "5000²", "4-8", "8-4", "4–8 h", "4 - 8", "1/5/2025", "2025-03-04",
        "1,234 h", "1.2.3", "5 m", "5 A", "5 km", "5 10 h", "8 h * f", "8 h x", "30 min 1 h",
        ">5000", "~8 h", "5 FIT", "1e999", "nan", "inf", "8 h + 4", "5 thousand", "1½ h",
    )),
    ("fraction", "5 h"), ("fraction", "5·10-3"),
]  # fmt: skip


def figure(model, kind):
    part = model._resolved.parts[0]
    if kind == "fraction":
        return part.fixed_unavailability
    return part.failure_rate if kind == "rate" else 1 / part.failure_rate


def model_file(folder, kind, text):
    content = f"components:\n  a:\n    {KEYS[kind]}: {json.dumps(text)}\nsystem: a\n"
    return figure(mr.load(saved(folder, content, "m.yaml")), kind)


def parts_list(folder, kind, text):
    saved(folder, f"name;{KEYS[kind]}\na;{text}\n", "p.csv")
    return figure(mr.load(saved(folder, "components: p.csv\nsystem: a\n", "m.yaml")), kind)


def table(folder, kind, text):
    path = saved(folder, f"name;value\na;{text}\n")
    return read_table(path, [Column("name"), Column("value", kind)]).numbers("value")[0]


def graph_file(folder, kind, text):
    links = [{"source": "x", "target": "y", KEYS[kind]: text}]
    saved(folder, json.dumps({"links": links}), "g.json")
    content = "system: {network: {file: g.json, terminals: all}}\n"
    return figure(mr.load(saved(folder, content, "m.yaml")), kind)


def argument(folder, kind, text):
    return {"time": parse_time, "rate": parse_rate, "fraction": parse_fraction}[kind](text)


WAYS = [model_file, parts_list, table, graph_file, argument]


@pytest.mark.filterwarnings("ignore:.*Check its figures")
@pytest.mark.parametrize("way", WAYS)
def test_what_one_accepts_all_accept(tmp_path, way):
    for kind, text, value in ACCEPTED:
        assert way(tmp_path, kind, text) == pytest.approx(value, rel=1e-14, abs=0), text


@pytest.mark.parametrize("way", WAYS)
def test_what_one_refuses_all_refuse(tmp_path, way):
    accepted = []
    for kind, text in REFUSED:
        try:
            accepted.append((text, way(tmp_path, kind, text)))
        except mr.ModelError:
            continue
    assert accepted == []


def test_options_read_the_same(tmp_path):
    path = saved(tmp_path, "components: {a: {mttf: 1000, mttr: 1}}\nsystem: a\n", "m.yaml")
    options = [f"--require={MEASURES[kind]} <= {text}" for kind, text, _ in ACCEPTED]
    found = run("solve", path, "--json", *options).json["requirements"]
    expected = [value for *_, value in ACCEPTED]
    assert [each["target"] for each in found] == pytest.approx(expected, rel=1e-14, abs=0)
    assert run("solve", path, "--require", "failure_frequency < 5·10-6").code == 2
    assert "one or two" in run("solve", path, "--times", "1,5 y").err


def test_a_parameter_comes_before_a_unit_of_the_same_name():
    def rate(text):
        parameters = {"a": "50 h", "f": 2}
        document = {"parameters": parameters, "components": {"p": {"failure_rate": text}}}
        return figure(mr.Model.from_dict({**document, "system": "p"}), "rate")

    assert (rate("1/a"), rate("1 per a"), rate("f per million hours")) == (0.02, 0.02, 2e-6)
    for text in ("1 / 2 a", "3 f per year"):
        with pytest.raises(mr.ModelError, match="a unit or the parameter"):
            rate(text)


@pytest.mark.parametrize("command", [["explain"], ["formula"], ["sweep", "--vary", "wait=1h,2h"]])
def test_a_word_that_could_be_a_parameter_is_a_unit_in_every_analysis(tmp_path, command):
    def output(year):
        text = (
            f"parameters: {{lam: 0.1 /{year}, wait: 2 h}}\nsystem: {{parallel: [p, q]}}\n"
            f"components: {{p: {{failure_rate: lam, mttr: wait}}, "
            f"q: {{failure_rate: 2 /{year}, mttr: 1}}}}"
        )
        return run(command[0], saved(tmp_path, text, "m.yaml"), *command[1:], "--json").json

    assert output("a") == output("y")


def test_a_cell_and_an_argument_agree_on_mutated_text(tmp_path):
    chance, read = random.Random(4), 0
    pieces = [*"+-*/()^%e019 ×·[]⁻²", " h", "/y", " per ", "FIT", " x ", " a", " million", "10"]
    for _ in range(600):
        kind, text, _ = chance.choice(ACCEPTED)
        at = chance.randrange(len(text) + 1)
        text = (text[:at] + chance.choice(pieces) + text[at + chance.randrange(2) :]).strip()
        if kind == "fraction" or "," in text or "." in text:  # a table settles these by its rows
            continue
        outcomes = []
        for way in (table, argument):
            try:
                value = way(tmp_path, kind, text)
                outcomes.append(f"{value:.12g}" if value > 0 else None)
            except mr.ModelError:
                outcomes.append(None)
        assert outcomes[0] == outcomes[1], text
        read += outcomes[0] is not None
    assert read > 50


def solved(folder, parts):
    saved(folder, parts, "p.csv")
    path = saved(folder, "components: p.csv\nsystem: pump\n", "m.yaml")
    return run("solve", path, "--json", "--measures", "mttf,mttr")


@pytest.mark.parametrize(
    ("header", "cell", "mttf"),
    [
        ("per 10E6 h", "65.4", 1e6 / 65.4),
        ("/10e6 hrs", "65.4", 1e6 / 65.4),
        ("per 1,000,000 h", "65.4", 1e6 / 65.4),
        ("/y", "2%", 438_000),
        ("%/y", "2%", 438_000),
        ("10E-6/h", "65.4", None),
        ("per 106 h", "65.4", None),
        ("FIT", "2%", None),
    ],
)
def test_units_in_headers(tmp_path, header, cell, mttf):
    result = solved(tmp_path, f"Part;Failure rate ({header});MTTR\npump;{cell};37\n")
    if mttf is None:
        assert result.code == 2
    else:
        assert result.json["measures"]["mttf"]["value"] == pytest.approx(mttf, rel=1e-12)


@pytest.mark.parametrize(
    ("title", "per_hour", "hours", "doubted"),
    [
        ("Failure rates per 10^6 hours", 1e-6, 1, False),
        ("Table 3: pump failure rates (failures per million operating hours)", 1e-6, 1, False),
        ("# All rates in FIT, all times in days", 1e-9, 24, False),
        ("Plant 2\nλ in 10⁻⁶/h; repair times in minutes", 1e-6, 1 / 60, False),
        ("Интенсивность отказов, 1/год", 1 / 8760, 1, False),
        ("Time unit:,weeks", 1, 168, False),
        (",FIT,d", 1e-9, 24, False),
        ("All times in years\nMTTR in days", 1, 24, False),
        ("Day shift, 5 year plan, data collected in years 2019 to 2023", 1, 1, False),
        ("Year,2024\nBest fit", 1, 1, False),
        ("Budget 100 FIT, test of 1000 h", 1, 1, False),
        ("Delivery times in days", 1, 1, True),
        ("Inspected once per year", 1, 1, True),
        ("Target failure rate: 1e-6 /h", 1, 1, True),
        ("Failure rates x 10^-6", 1, 1, True),
        ("Failure rates per 106 hours", 1, 1, True),
    ],
)
def test_units_in_titles(tmp_path, title, per_hour, hours, doubted):
    result = solved(tmp_path, f"{title}\nPart,Failure rate,MTTR\npump,0.02,3\n")
    measures = result.json["measures"]
    assert measures["mttf"]["value"] == pytest.approx(50 / per_hour, rel=1e-12)
    assert measures["mttr"]["value"] == pytest.approx(3 * hours, rel=1e-12)
    assert ("may give a unit" in result.err) == doubted
    assert any("may give a unit" in note for note in result.json.get("notes", ())) == doubted


def test_a_header_or_a_cell_comes_before_the_title(tmp_path):
    result = solved(tmp_path, "All times in days\nPart,MTBF (h),MTTR\npump,5000,3 h\n")
    assert [result.json["measures"][name]["value"] for name in ("mttf", "mttr")] == pytest.approx(
        [5000, 3]
    )


@pytest.mark.parametrize(
    ("cells", "doubt"),
    [
        ("65.4,8", "fails 65.4 times an hour and takes 8 h to repair"),
        ("0.5,8", "fails every 2 h and takes 8 h"),
        ("2500,", "fails 2,500 times an hour"),
        ("2e-15,8", "fails only once in"),
        ("0.01,8", None),
    ],
)
def test_implausible_figures_are_warned_of(tmp_path, cells, doubt):
    result = solved(tmp_path, f"name,failure_rate,mttr\npump,{cells}\n")
    notes = [note for note in result.json.get("notes", ()) if "Check its figures" in note]
    if doubt is None:
        assert (notes, result.err) == ([], "")
    else:
        assert f'warning: "pump" {doubt}' in result.err
        assert len(notes) == 1
        assert doubt in notes[0]
