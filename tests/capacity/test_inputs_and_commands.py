"""What users write and ask: files, bad input, Python and the commands."""

import numpy as np
import pytest

import markovrel as mr
from tests.support.cli import EXAMPLES, run

GAS = EXAMPLES / "gas_plant.yaml"
UNIT = {"mttf": 90, "mttr": 10}


def plant(**changes):
    parts = {"a": UNIT | {"capacity": 60}, "b": UNIT | {"capacity": 40}, "c": UNIT}
    system = {"series": [{"parallel": ["a", "b"]}, "c"]}
    return mr.Model.from_dict({"components": parts, "system": system} | changes)


def with_file(folder, text, name="load.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return plant(demand={"file": str(folder / name)}, capacity_unit="MW")


def test_sums_compare_exactly():
    parts = {"a": UNIT | {"capacity": 0.1}, "b": UNIT | {"capacity": 0.7}, "c": UNIT}
    assert mr.solve(plant(components=parts, demand=0.8)).availability == pytest.approx(0.9**3)
    assert mr.solve(plant(components=parts, demand=0.800000001)).availability == 0


def test_python_says_all_that_a_file_can(tmp_path):
    a, b = (mr.Component(name, **UNIT, capacity=size) for name, size in (("a", 60), ("b", 40)))
    system = mr.series(mr.parallel(a, b), mr.Component("c", **UNIT))
    model = mr.Model(system, demand=np.array([30, 50.0, 100]), capacity_unit="MW")
    assert mr.solve(model).availability == pytest.approx(0.9 * (0.99 + 0.9 + 0.81) / 3)
    mr.save(model, tmp_path / "saved.yaml")
    assert mr.solve(mr.load(tmp_path / "saved.yaml")).shortfall == mr.solve(model).shortfall


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"components": {n: UNIT | {"capacity": -5} for n in "abc"}}, "capacity.*negative"),
        ({"components": dict.fromkeys("abc", UNIT), "demand": 5}, "no component .* has a capacity"),
        ({"demand": -1}, "demand.*negative"),
        ({"demand": 0}, "nothing is demanded"),
        ({"demand": [10, None]}, "demand"),
        ({"demand": [10, 20], "stop_when_down": True}, "constant demand"),
        (
            {"system": {"parallel": [{"series": ["a", "c"]}, {"series": ["a", "b"]}]}},
            "twice.*network",
        ),
        ({"system": {"xor": ["a", "b"]}}, "carry no flow"),
        ({"system": {"in_order": ["a", "b"]}}, "carries no flow"),
    ],
)
def test_bad_input_is_refused(changes, words):
    with pytest.raises(mr.ModelError, match=words):
        plant(**changes)


def test_a_demand_that_is_never_met_is_pointed_out(tmp_path):
    mr.save(plant(demand=120), path := tmp_path / "plant.yaml")
    assert (
        "can never be met: it reaches 120, and the system carries at most 100"
        in run("solve", path).words
    )


@pytest.mark.parametrize(
    "text",
    [
        "30\n50.5\n100\n",
        "Load (MW)\n30\n50.5\n100\n",
        "hour,demand\n1,30\n2,50.5\n3,100\n",
        "Zeit;Last\n01.01.2024 00:00;30\n01.01.2024 01:00;50,5\n01.01.2024 02:00;100\n",
    ],
)
def test_a_profile_is_read(tmp_path, text):
    assert with_file(tmp_path, text).to_dict()["demand"] == [30, 50.5, 100]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("load\n30\n\n100\n", "row 3: the profile has a gap"),
        ("load\n\n30\n100\n", "row 2: the profile has a gap"),
        ('load\n""\n30\n100\n', "row 2: the profile has a gap"),
        ("\n30\n100\n", "row 1: the profile has a gap"),
        ("hour,load\n1,30\n2,\n3,100\n", "row 3"),
        ("hour,load\n1,30\n2,40\n4,50\n5,60\n", "row 4.*equal steps"),
        ("hour,load\n1,30\n2,40\n2,50\n3,60\n", "repeats"),
        ("load\n30\n-1\n", "row 3.*negative"),
        ("load\n", "no rows"),
    ],
)
def test_a_bad_profile_is_refused(tmp_path, text, words):
    with pytest.raises(mr.ModelError, match=words):
        with_file(tmp_path, text)


def test_loads_in_another_unit_are_pointed_out(tmp_path):
    with pytest.warns(UserWarning, match="loads are in kW, but the capacity_unit is MW"):
        with_file(tmp_path, "Load (kW)\n30\n50\n")


def test_an_empty_first_row_of_a_workbook_is_a_gap(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active["A1"], book.active["A3"], book.active["A4"] = "load", 30, 50
    book.save(tmp_path / "load.xlsx")
    with pytest.raises(mr.ModelError, match="row 2: the profile has a gap"):
        plant(demand={"file": str(tmp_path / "load.xlsx")})


def test_capacities_in_another_unit_are_pointed_out(tmp_path):
    (parts := tmp_path / "parts.csv").write_text("name,Capacity (kW),mttf,mttr\na,60,90,10\n")
    (load := tmp_path / "load.csv").write_text("Load (MW)\n30\n50\n")
    (links := tmp_path / "net.csv").write_text("source,target,capacity (kW)\ns,t,5\n")
    listed = {"components": str(parts), "system": "a"}
    linked = {"system": {"network": {"file": str(links), "terminals": ["s", "t"], "link": UNIT}}}
    for model in (listed, linked):
        with pytest.warns(UserWarning, match="capacities are in kW, but the capacity_unit is MW"):
            mr.Model.from_dict(model | {"capacity_unit": "MW"})
        with pytest.warns(UserWarning, match="loads are in MW, but the capacities of .* in kW"):
            mr.Model.from_dict(model | {"demand": {"file": str(load)}})
        alike = mr.Model.from_dict(model | {"capacity_unit": "kW"})
        assert not any("all in one unit" in note for note in alike.notes)


def test_a_profile_has_no_history():
    found = mr.solve(plant(demand=[30, 50]))
    for measure, at in [
        ("mttf", None),
        ("mtbf", None),
        ("availability", 5),
        ("reliability", 5),
        ("production_availability", 5),
        ("mean_production_availability", 5),
    ]:
        with pytest.raises(mr.UndefinedError, match="constant demand"):
            found.evidence(measure, at=at)


def test_the_capacities_of_a_parts_list_count_once_the_model_speaks_of_them(tmp_path):
    (path := tmp_path / "parts.csv").write_text("name,capacity,mttf,mttr\na,60,90,10\nb,40,90,10\n")
    twice = {"parallel": [{"series": ["a", "b"]}, "a"]}
    plain = plant(components=str(path), system=twice)
    assert any("capacities in the parts list are not used" in note for note in plain.notes)
    sized = plant(components=str(path), system={"parallel": ["a", "b"]}, capacity_unit="MW")
    assert mr.solve(sized).mean_capacity == pytest.approx(90)


def test_the_links_of_a_file_have_capacities(tmp_path):
    (path := tmp_path / "net.csv").write_text("source,target,capacity\ns,a,5\na,t,3\ns,t,4\n")
    network = {"file": str(path), "terminals": ["s", "t"], "link": UNIT}
    model = mr.Model.from_dict({"system": {"network": network}, "capacity_unit": "Gb/s"})
    assert mr.solve(model).mean_capacity == pytest.approx(0.81 * 3 + 0.9 * 4)


def test_what_has_no_output_says_so():
    with pytest.raises(mr.UndefinedError, match="Nothing in the model has a capacity"):
        _ = mr.solve(plant(components=dict.fromkeys("abc", UNIT))).shortfall
    with pytest.raises(mr.UndefinedError, match="without limit"):
        _ = mr.solve(plant(system={"parallel": ["a", "c"]})).production_availability


def test_a_contract_on_a_demand_can_be_tested():
    # "At least 100" needs both units, as if they were in series.
    by_demand, in_series = plant(demand=100), plant(system={"series": ["a", "b", "c"]})
    plans = [mr.plans.from_model(model) for model in (by_demand, in_series)]
    assert plans[0].acceptable == pytest.approx(plans[1].acceptable, rel=1e-12)
    assert plans[0].shape == pytest.approx(plans[1].shape, rel=1e-9)


def test_requirements_on_output():
    assert run("solve", GAS, "--require", "production_availability >= 99.5%").code == 0
    missed = run("solve", GAS, "--require", "shortfall <= 3000")
    assert (missed.code, "3,063.38 t MISSED" in missed.words) == (1, True)
    assert "bare number" in run("solve", GAS, "--require", "mean_capacity > 90 t/h").err
    assert "use mean_capacity" in run("solve", GAS, "--require", "capacity_levels > 1").err


def test_the_levels_are_listed(tmp_path):
    asked = "solve", GAS, "--measures", "capacity_levels"
    found = run(*asked, "--json", "-o", tmp_path / "out.csv").json["capacity_levels"]
    levels, chances = mr.solve(mr.load(GAS)).capacity_levels
    assert (found["levels"], found["value"], found["unit"]) == ([*levels], [*chances], "t/h")
    assert f"capacity_levels(80),,{chances[5]}" in (tmp_path / "out.csv").read_text()
    assert "Capacity (t/h) Probability" in run(*asked).words


def test_a_sweep_of_the_demand():
    found = mr.sweep(plant(demand=50), {"demand": [40, 60, 100]})
    met = [0.99, 0.9 + 0.09 * 2 / 3, 0.9]
    assert found["production_availability"] == pytest.approx(0.9 * np.array(met))
    assert found["unavailability"] == pytest.approx(1 - 0.9 * np.array([0.99, 0.9, 0.81]))


def test_the_plot_crosses_the_demand_at_the_unavailability():
    found = mr.solve(plant(demand=50))
    steps, demand = mr.plot_capacity(found).axes[0].lines
    x, y = steps.get_data()
    assert y[x < 50][-1] == pytest.approx(found.unavailability)
    assert list(demand.get_xdata()) == [50, 50]


def test_explain_and_the_report(tmp_path):
    found = run("explain", GAS, "--json", "--plot", tmp_path / "shares.svg").json
    assert sum(row["shortfall"] for row in found["lost_production"]) == pytest.approx(3063.38, 1e-6)
    assert run("report", GAS, "-o", tmp_path / "gas.html").code == 0
    page = (tmp_path / "gas.html").read_text(encoding="utf-8")
    for words in ("Capacity and demand", "at least 80 t/h", "lost production", "carries 120 t/h"):
        assert words in page
