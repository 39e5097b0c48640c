"""What users see of the features whose rules keep latches: their own names, and no latches."""

import pytest

import markovrel as mr
from markovrel import safety
from markovrel.report.html.inputs import assumptions, input_tables
from tests.support.cli import run
from tests.support.truth.brute_force import BruteForce

UNIT = {"mttf": 100, "mttr": 5}
FAILOVER = {"of": ["node"], "coverage": 0.9, "switch_time": 0.1}
MODES = {"seal": {"mttf": 200, "mttr": 2}, "shaft": {"mttf": 800, "mttr": 12, "delay": 3}}
PLANT = {
    "about": {"failure_definition": "No flow"},
    "components": {
        "node": UNIT | {"count": 2, "source": "Site logs"},
        **dict.fromkeys(("a", "b", "s", "guard", "relay"), UNIT),
        "pump": {"modes": MODES},
    },
    "blocks": {
        "cluster": {"parallel": FAILOVER},
        "north": {"standby": {"of": ["a", "s"]}},
        "south": {"standby": {"of": ["b", "s"]}},
    },
    "system": {"series": ["cluster", "north", "south", {"in_order": ["guard", "relay"]}, "pump"]},
    "stocks": {"pumps": {"serves": ["pump"], "size": 2, "lead_time": 50}},
}
NAMES = {"node.1", "node.2", "a", "b", "s", "guard", "relay", "pump"}


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


def cluster(kind="parallel", count=2, **keys):
    return {"components": {"node": UNIT | {"count": count}}, "system": {kind: FAILOVER | keys}}


def test_explain_ranks_components_and_words_the_rest():
    found = mr.explain(mr.Model.from_dict(PLANT), cut_sets=30)
    assert set(found.components) == NAMES
    assert (found.cut_set_count, found.single_points) == (5, ("pump",))
    assert {(cut.components, cut.conditions) for cut in found.cut_sets if cut.conditions} == {
        ((), ("cluster stopped for failover",)),
        ((), ("node.1 not covered",)),
        ((), ("node.2 not covered",)),
        (("a",), ("s serving south",)),
        (("b",), ("s serving north",)),
        (("guard", "relay"), ("guard down before relay",)),
    }
    assert {owner for owner, _ in found.rates} <= {*NAMES, "node"}


def test_the_elasticity_to_a_stop_is_to_its_length():
    found = mr.explain(mr.Model.from_dict(cluster())).rates["node", "switch_time"]
    low, high = (BruteForce(cluster(switch_time=0.1 * x)).unavailability for x in (0.9999, 1.0001))
    assert found.unavailability == close((high - low) / (high + low) / 1e-4, 1e-6)


def test_a_stop_that_cannot_happen_is_not_mentioned():
    for coverage, stops in ((1, False), (0.9, True)):
        notes = mr.explain(mr.Model.from_dict(cluster(coverage=coverage, switch_time=0))).notes
        assert any("stop the system" in note for note in notes) == stops


def test_a_hot_spare_that_fails_causes_no_failover():
    description = cluster("standby", 3, dormancy=1, recovery=2)
    found = mr.solve(mr.Model.from_dict(description))
    assert found.unavailability == close(BruteForce(description).unavailability)


def test_labels_are_in_the_users_words():
    def labels(document):
        graph = mr.state_graph(mr.Model.from_dict(document), refine=False)
        return {graph.label(state) for state in range(len(graph))}

    assert {"node.1, system stopped for failover", "node.1, node.1 not covered"} <= labels(
        cluster()
    )
    pump = {"components": {"pump": {"modes": MODES}}, "system": "pump", "stocks": PLANT["stocks"]}
    assert {"pump (shaft, delayed)", "pump (seal), pumps: 2 taken"} <= labels(pump)


def test_summaries_and_reports_show_no_latches(tmp_path):
    model = mr.Model.from_dict(PLANT)
    assert ": 8 components" in repr(model) and "Not in the diagram" not in str(model)
    tables = input_tables(model)
    assert {
        row[tables["Components"].columns.index("Component")] for row in tables["Components"].rows
    } == set(PLANT["components"])
    assert list(tables["Failover"].rows[0]) == ["node × 2", "90%", "0.1 h", "until repaired"]
    assert list(tables["Stocks of spares"].rows[0]) == ["pumps", "pump", "2", "50 h"]
    assert any("hold no crew" in line for line in assumptions(model))
    drawn = {text.get_text() for text in mr.plot_diagram(model).axes[0].texts}
    assert drawn >= NAMES and "down only in this order" in drawn
    assert not [text for text in drawn if "covered" in text or "serving" in text]
    mr.save(model, tmp_path / "m.yaml")
    assert run("report", tmp_path / "m.yaml", "-o", tmp_path / "r.html").code == 0
    page = (tmp_path / "r.html").read_text("utf-8")
    assert all(text in page for text in ("No flow", "Site logs", "Fill rate of pumps"))


def test_a_block_and_its_stops_are_one_subsystem():
    document = cluster()
    document["components"]["a"] = UNIT
    document["system"] = {"series": [document["system"], "a"]}
    found = safety.assess(mr.Model.from_dict(document)).subsystems
    assert [each.name for each in found] == ["1oo2(node.1, node.2)", "a"]
    assert found[0].pfd_avg == close(BruteForce(cluster()).unavailability)
    assert not safety.assess(mr.Model.from_dict(cluster())).subsystems


@pytest.mark.parametrize("change", ["mttf", "mttr"])
def test_allocation_scales_the_modes_together(change):
    document = {
        "components": {"pump": {"modes": MODES}, "a": UNIT},
        "system": {"series": ["pump", "a"]},
    }
    model = mr.Model.from_dict(document)
    found = mr.allocate(model, "U <= 0.02", change=change, costs={"pump": 1, "a": 3})
    target, modes = found.targets["pump"], found.model._resolved.parts[0].modes
    assert (target.old_mttf, target.old_mttr) == close((160, 4))
    assert modes[0].failure_rate / modes[1].failure_rate == close(4)
    assert modes[0].repair_rate / modes[1].repair_rate == close(6)
    assert target.factor > 1 and 0.0199 < found.solution.unavailability <= 0.02


def test_formulas_give_modes_and_moves_symbols():
    wearing = {
        "states": {"good": 1, "failed": 0},
        "transitions": [["good", "failed", 0.01]],
        "repairs": [["failed", "good", 0.5]],
    }
    document = {
        "components": {"p": {"modes": MODES}, "w": wearing},
        "system": {"series": ["p", "w"]},
    }
    found = mr.formula(mr.Model.from_dict(document), measures="U")
    assert {"lambda_p_seal", "mu_p_shaft", "r_w_good_failed"} <= set(found.symbols)
    value = found.exact("U").subs(found.symbols)
    assert float(value) == close(BruteForce(document).unavailability)


@pytest.mark.parametrize(
    ("label", "value", "path"),
    [
        ("cluster.coverage", 0.5, ("blocks", "cluster", "parallel", "coverage")),
        ("cluster.switch_time", "2 h", ("blocks", "cluster", "parallel", "switch_time")),
        ("pumps.size", 0, ("stocks", "pumps", "size")),
        ("pumps.lead_time", "9 d", ("stocks", "pumps", "lead_time")),
        ("pump.modes.shaft.delay", "1 d", ("components", "pump", "modes", "shaft", "delay")),
    ],
)
def test_a_sweep_varies_their_keys(label, value, path):
    model = mr.Model.from_dict(PLANT)
    holder = changed = model.to_dict()
    for step in path[:-1]:
        holder = holder[step]
    holder[path[-1]] = value
    expected = mr.solve(mr.Model.from_dict(changed)).unavailability
    assert expected != close(mr.solve(model).unavailability, 1e-5)
    assert mr.sweep(model, {label: [value]})["unavailability"][0] == close(expected)


@pytest.mark.parametrize(
    ("document", "doubt"),
    [
        (cluster(switch_time=10), "less than the switch_time"),
        (
            {"components": {"p": {"modes": {"m": {"failure_rate": 2500}}}}, "system": "p"},
            'mode "m"',
        ),
        ({"components": {"p": UNIT | {"delay": 480}}, "system": "p"}, "mostly down"),
    ],
)
def test_implausible_figures_are_pointed_out(document, doubt):
    assert doubt in " ".join(mr.Model.from_dict(document).notes)


def test_a_parts_list_has_delays_and_dormancies(tmp_path):
    (tmp_path / "p.csv").write_text(
        "Tag,MTTF,MTTR,Logistic delay (d),Dormancy\na,100,5,0.5,\nb,100,5,0,20%\n"
    )
    system = {"system": {"standby": {"of": ["a", "b"]}}}
    model = mr.Model.from_dict({"components": str(tmp_path / "p.csv"), **system})
    truth = BruteForce(
        {"components": {"a": UNIT | {"delay": 12}, "b": UNIT | {"dormancy": 0.2}}, **system}
    )
    assert mr.solve(model).unavailability == close(truth.unavailability)


def test_the_latency_of_a_link_is_no_delay_of_its_repair():
    import networkx as nx

    graph = nx.Graph([("s", "t", {"delay": 40, "source": "s"})])
    model = mr.Model(mr.network(graph, ["s", "t"], link=UNIT))
    assert mr.solve(model).unavailability == close(5 / 105)


def fed_pair(*effects, **keys):
    unit = {"failure_rate": 1e-5, "capacity": 10}
    components = dict.fromkeys(("a", "b", "bus", "fuse"), unit)
    description = {"components": components, "system": {"parallel": ["a", "b"]}, **keys}
    return mr.Model.from_dict({**description, "effects": list(effects)})


@pytest.mark.parametrize(
    ("effects", "keys", "points"),
    [
        ([("bus", ["a"])], {}, ()),
        ([("bus", ["a"])], {"demand": 10}, ()),
        ([("bus", ["a"])], {"demand": 20}, ("a", "b", "bus")),
        ([("bus", ["a", "b"])], {}, ("bus",)),
        ([("a", ["b"]), ("bus", ["a"]), ("fuse", ["bus"])], {}, ("a", "bus", "fuse")),
        ([("feed", ["a", "b"])], {"blocks": {"feed": {"parallel": ["bus", "fuse"]}}}, ()),
        (
            [("feed", ["a", "b"])],
            {"blocks": {"feed": {"series": ["bus", "fuse"]}}},
            ("bus", "fuse"),
        ),
    ],
)
def test_what_is_sure_to_fail_a_cut_set_is_a_single_point(effects, keys, points):
    model = fed_pair(*({"when_down": cause, "fails": lost} for cause, lost in effects), **keys)
    assert mr.explain(model, at=1).single_points == points
    # In the first hour, nearly all failures of the system come from one failure.
    assert round(mr.solve(model).unreliability_at(1) / 1e-5) == len(points)


def test_what_may_fail_a_cut_set_is_named_in_a_note():
    found = mr.explain(fed_pair({"when_down": "bus", "fails": ["a", "b"], "probability": 0.1}))
    assert found.single_points == ()
    assert "One failure may also bring the system down, if its effects strike: bus." in found.notes


def test_without_elasticities_no_note_speaks_of_them():
    wheel = mr.Component("wheel", life={"weibull": {"shape": 2, "scale": 100}}, count=2)
    assert mr.explain(mr.Model(mr.parallel(wheel)), at=50).notes == ()
