"""Every public name is exported, described, and shown, as the API reference needs it."""

import ast
import inspect
import re
import subprocess
import sys
import textwrap
from functools import cache, cached_property
from importlib import import_module

import pytest

import markovrel as mr
from markovrel.display import Shown

PACKAGES = [mr, mr.plans, mr.safety, mr.field, mr.maintenance]
PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in PACKAGES
    for name in package.__all__
}
FUNCTIONS = {name: thing for name, thing in PUBLIC.items() if inspect.isfunction(thing)}
CLASSES = {name: thing for name, thing in PUBLIC.items() if inspect.isclass(thing)}
# The classes that users call. The others are only handed to them.
BUILT = {mr.CommonCause, mr.Component, mr.Crews, mr.Effect, mr.Model, mr.Stock, mr.field.LifeData}


def is_ours(cls):
    return inspect.isclass(cls) and cls.__module__.startswith("markovrel")


def members(cls):
    """Return a class's own public methods, properties and fields; a field stands for its type."""
    found = {name: value for name, value in vars(cls).items() if name[0] != "_"}
    found |= {n: str(kind) for n, kind in inspect.get_annotations(cls).items() if n[0] != "_"}
    for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(cls)))):
        stored = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        if stored and getattr(node.value, "id", "") == "self" and node.attr[0] != "_":
            found.setdefault(node.attr, "")
    return {
        name: value if isinstance(value, property | cached_property) else getattr(cls, name)
        for name, value in found.items()
        if name not in inspect.get_annotations(cls) and not isinstance(value, str)
    } | {name: value for name, value in found.items() if isinstance(value, str)}


METHODS = {
    f"{name}.{member}": value
    for name, cls in CLASSES.items()
    for member, value in members(cls).items()
    if inspect.isroutine(value) and not isinstance(value, cached_property)
}


def described(docstring, heading):
    """Return the names that have a description under a NumPy-style heading."""
    section = re.search(rf"^{heading}\n-+\n(.*?)(?=^\w+\n-+$|\Z)", docstring or "", re.M | re.S)
    entries = re.findall(r"^([*\w]+(?:, [*\w]+)*)\n    \S", section[1] if section else "", re.M)
    return {name for entry in entries for name in entry.split(", ")}


def parameters(function):
    stars = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    found = inspect.signature(function).parameters.values()
    return {stars.get(p.kind, "") + p.name for p in found} - {"self"}


def test_every_parameter_is_described_and_no_other():
    callables = FUNCTIONS | METHODS | {cls.__name__: cls for cls in BUILT}
    wrong = {
        name: sorted(difference)
        for name, thing in callables.items()
        if (difference := parameters(thing) ^ described(inspect.getdoc(thing), "Parameters"))
    }
    assert len(callables) > 100 and not wrong, str(wrong)


def test_every_member_of_a_class_is_described():
    missing = {}
    for name, cls in CLASSES.items():
        texts = [inspect.getdoc(base) for base in filter(is_ours, cls.__mro__)]
        listed = {n for t in texts for h in ("Parameters", "Attributes") for n in described(t, h)}
        for member, value in members(cls).items():
            own = [vars(base).get(member) for base in cls.__mro__]
            has_text = not isinstance(value, str) or isinstance(own[0], property)
            if member not in listed and not (has_text and any(m and m.__doc__ for m in own)):
                missing.setdefault(name, []).append(member)
    assert not missing, str(missing)


@cache
def names_in(module):
    """Return a module's names, with those that it imports only for the type checker."""
    names = dict(vars(sys.modules[module]))
    for node in ast.walk(ast.parse(inspect.getsource(sys.modules[module]))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("markovrel"):
            home = import_module(node.module)
            names |= {alias.name: getattr(home, alias.name, None) for alias in node.names}
    return names


def classes_in(annotation, module):
    named = (names_in(module).get(word) for word in re.findall(r"\w+", str(annotation)))
    return set(filter(is_ours, named))


def returned(function):
    return classes_in(inspect.signature(function).return_annotation, function.__module__)


def test_every_class_that_a_user_is_handed_is_exported():
    handed = {cls for function in (FUNCTIONS | METHODS).values() for cls in returned(function)}
    for cls in CLASSES.values():
        for value in members(cls).values():
            if isinstance(value, str):
                handed |= classes_in(value, cls.__module__)
            elif isinstance(value, property | cached_property):
                handed |= returned(value.fget if isinstance(value, property) else value.func)
        if inspect.isabstract(cls):
            handed |= set(filter(is_ours, cls.__subclasses__()))
    # `Log.up_clock` is kept from the first release, but serves only the plans themselves.
    assert {cls.__name__ for cls in handed - set(CLASSES.values())} == {"AccumulatedTime"}


def test_every_result_has_a_page():
    results = {cls for function in FUNCTIONS.values() for cls in returned(function)}
    inputs = {mr.Block, mr.Model, mr.field.LifeData, mr.plans.Log, mr.plans.ComponentLog}
    # A graph is a picture, and a band two words.
    others = {mr.StateGraph, mr.safety.Band}
    assert {cls for cls in results if not issubclass(cls, Shown)} == inputs | others
    assert all(cls._page for cls in results - inputs - others)


@pytest.mark.parametrize("package", PACKAGES, ids=lambda package: package.__name__)
def test_importing_a_package_loads_no_library(package):
    script = f"import sys, {package.__name__}; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
