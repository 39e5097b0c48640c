import pytest

import markovrel as mr
from markovrel.measures.evidence import Evidence
from markovrel.measures.names import Reading
from markovrel.measures.requirements import Judgement, judge, parse_requirement
from markovrel.report.html.advice import facts_of
from markovrel.report.html.inputs import input_tables
from markovrel.report.html.margins import requirement_table

# Down for 1 h in 1,000 h: 8.76 h a year.
UNIT = mr.Model(mr.Component("a", mttf=999, mttr=1))


@pytest.mark.parametrize(
    ("wanted", "found", "margin"),
    [
        ("availability >= 99,5%", "99.9%", "+0.4 points (35 h a year)"),
        ("availability >= 99.9%", "99.9%", "0 points"),
        ("availability <= 0.99", "0.999", "-0.009 (3.29 d a year)"),
        ("unavailability < 2e-3", "0.001", "+0.001 (8.76 h a year)"),
        ("downtime <= 600 min/y", "525.6 min/y", "+74.4 min/y"),
        ("mtbf >= 1 y", "0.114 y", "-0.886 y"),
        ("mttr <= 1 h 30 min", "1 h", "+0.5 h"),
        ("failure_frequency <= 10 per year", "8.76 per year", "+1.24 per year"),
        ("nines >= 4", "3", "-1"),
        ("reliability(999 h) >= 30%", "36.79%", "+6.79 points"),
    ],
)
def test_a_margin_is_in_the_terms_of_its_requirement(wanted, found, margin):
    judgement = judge(mr.solve(UNIT), parse_requirement(wanted))
    ((_, *shown, _),) = requirement_table({"": [judgement]}).rows
    assert shown == [found, margin]
    assert judgement.met == (not margin.startswith("-"))


def test_a_margin_within_wide_bounds_is_a_range():
    reading = Reading("mtbf", evidence=Evidence(105.0, 90.0, 120.0, "", 5, True))
    judged = {"": [Judgement(parse_requirement("mtbf > 100 h"), "undecided", reading)]}
    row = requirement_table(judged).rows[0]
    assert row[2:] == ("-10 to +20 h", "NOT SHOWN: the bounds straddle it")
    assert "--rtol" in requirement_table(judged, advice=True).rows[0][3]


@pytest.mark.parametrize(
    ("message", "facts"),
    [
        ("It takes 3 s. Raise --time-limit.", "It takes 3 s."),
        ("Links are one-way. If they are not, write directed: false.", "Links are one-way."),
        (
            "It stays. A test only reveals it; give an mttr too.",
            "It stays. A test only reveals it.",
        ),
        ('"No. Use 2" fails often. Check it.', '"No. Use 2" fails often.'),
        ("Its load is 120%. It takes 2 crews.", "Its load is 120%. It takes 2 crews."),
        ("/home/a b/parts.csv: λ is in 1/h.", "parts.csv: λ is in 1/h."),
    ],
)
def test_advice_is_parted_from_the_facts(message, facts):
    assert facts_of(message) == facts


def test_inputs_stand_as_typed_under_their_blocks():
    life = {"weibull": {"shape": 2, "mean": "3 y"}}
    document = {
        "parameters": {"wait": "2 h"},
        "components": {
            "pump": {"life": life, "mttr": 8, "preventive": {"at_age": "6 mo"}},
            "grid": {"failure_rate": "1.956 /y", "mttr": "wait + 1 h", "source": "Logs"},
            "fan": {"states": {"on": 1, "off": 0}, "transitions": [["on", "off", "2 /y"]]},
        },
        "blocks": {"supply": {"series": ["grid"], "description": "Utility"}},
        "system": {"series": ["supply", "pump"]},
        "stocks": {"shelf": {"serves": ["grid"], "size": 1, "lead_time": "2 wk"}},
    }
    tables = input_tables(mr.Model.from_dict(document))
    rows = {title: [[*filter(None, row)] for row in grid.rows] for title, grid in tables.items()}
    assert rows["Components"] == [
        ["The system", "pump", "by a law", "8 h"],
        ["supply: Utility", "grid", "1.956 /y", "wait + 1 h = 3 h", "Logs"],
        ["In no block", "fan", "by its states"],
    ]
    assert rows["Laws of time"] == [["pump", "life", "Weibull (shape 2, mean 3 y)"]]
    assert rows["Preventive work"] == [["pump", "6 mo"]]
    assert rows["States of components"] == [["fan", "on (100%)", "off (down)", "2 /y"]]
    assert rows["Stocks of spares"] == [["shelf", "grid", "1", "2 wk"]]


@pytest.mark.parametrize(
    ("heading", "cell", "shown"),
    [
        ("Failure rate (FIT)", "2500", "2500 FIT"),
        ("MTTF (y)", '"1,500.5"', "1500.5 y"),
        ("MTTF", "3 mo", "3 mo"),
        ("AFR (%)", "1.2", "1.2%/y"),
    ],
)
def test_the_cells_of_a_parts_list_keep_their_units(tmp_path, heading, cell, shown):
    (tmp_path / "p.csv").write_text(f"Name,{heading},MTTR (min)\na,{cell},90\n")
    model = mr.Model.from_dict({"components": str(tmp_path / "p.csv"), "system": "a"})
    assert input_tables(model)["Components"].rows == [["a", shown, "90 min"]]


def test_a_chart_has_no_row_without_a_bar():
    weak, strong = mr.Component("weak", mttf=10, mttr=1), mr.Component("strong", mttf=1e6, mttr=1)
    figure = mr.plot_importance(mr.explain(mr.Model(mr.series(weak, strong))))
    assert [label.get_text() for label in figure.axes[0].get_yticklabels()] == ["weak"]
