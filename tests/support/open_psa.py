"""Small Open-PSA documents."""

import markovrel as mr
from tests.support.tables import saved

A, B, C = (f'<basic-event name="{name}"/>' for name in "abc")
MISSION = "<system-mission-time/>"


def number(value):
    return f'<float value="{value}"/>'


def call(tag, *arguments):
    return f"<{tag}>{''.join(a if isinstance(a, str) else number(a) for a in arguments)}</{tag}>"


def parameter(name):
    return f'<parameter name="{name}"/>'


def define(kind, name, content, attributes=""):
    return f'<define-{kind} name="{name}" {attributes}>{content}</define-{kind}>\n'


def tree(top=f"<and>{A}{B}</and>", *, more="", **laws):
    laws = {"a": number(0.1), "b": number(0.2), "c": number(0.3)} | laws
    events = "".join(define("basic-event", n, law) for n, law in laws.items() if law is not None)
    gates = define("fault-tree", "Cooling", "\n" + define("gate", "top", top) + more)
    return f"<opsa-mef>\n{gates}<model-data>{events}</model-data></opsa-mef>"


def loaded(tmp_path, text):
    """Load a tree, and check that it comes back whole from a model file."""
    model = mr.load(saved(tmp_path, text, "tree.xml"))
    mr.save(model, tmp_path / "tree.yaml")
    assert mr.load(tmp_path / "tree.yaml")._resolution.target == model._resolution.target
    return model


def solved(tmp_path, text):
    return mr.solve(loaded(tmp_path, text))
