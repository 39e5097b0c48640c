import pytest

from tests.support.cli import EXAMPLES, run

BRIDGE = EXAMPLES / "bridge.yaml"


def test_text():
    result = run("formula", BRIDGE)
    assert result.code == 0
    assert "U ~ 2*repair**2/life**2" in result.words and "life = 1,000, repair = 10" in result.words


def test_latex():
    result = run("formula", BRIDGE, "--latex", "--measures", "U", "--symbols", "repair")
    assert r"U &\approx \frac{\mathit{repair}^{2}}{500000}" in result.out
    assert result.out.endswith("\\end{align*}\n")


def test_json_has_the_values_of_solve():
    found, solved = (run(command, BRIDGE, "--json").json for command in ("formula", "solve"))
    for name, forms in found["measures"].items():
        assert forms["exact"]["value"] == pytest.approx(
            solved["measures"][name]["value"], rel=1e-12
        )


def test_a_square_root_is_written_once():
    result = run("formula", EXAMPLES / "failover_chain.yaml", "--measures", "R(t)")
    assert result.out.count("sqrt") == 1 and "where w1 = sqrt(" in result.out


def test_a_missing_formula_is_a_limit_only_if_asked_for_by_name():
    model = EXAMPLES / "data_centre.yaml"
    assert run("formula", model).code == 0
    result = run("formula", model, "--measures", "mttf", "--json")
    assert result.code == 3 and result.json["measures"]["mttf"]["exact"]["out_of_reach"]
