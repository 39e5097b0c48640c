"""Coherent fault trees in the Open-PSA Model Exchange Format.

A tree says when the system fails and a model says when it works, so each gate becomes its
dual: "at least k of n fail" is "at least n - k + 1 work".
"""

import math
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

from markovrel.errors import ModelError
from markovrel.files.text import PathLike, read_bytes
from markovrel.files.xmltree import Element, parse_xml
from markovrel.units import HOURS_PER_YEAR

_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_EVENTS = ("gate", "basic-event", "house-event")
_DEFINITIONS = tuple(f"define-{kind}" for kind in (*_EVENTS, "parameter"))
_REFERENCES = (*_EVENTS, "event")
_REMARKS = ("label", "attributes")
_TIME_UNITS = {"hours": 1.0, "years": HOURS_PER_YEAR}
_RATE_UNITS = {"hours-1": 1.0, "years-1": 1 / HOURS_PER_YEAR, "fit": 1e-9}
_LAWS = "<float>, <exponential> or <GLM>"

#: A block of the model, or whether the event has occurred if house events alone decide that.
Block = str | dict[str, Any] | bool


def read_fault_tree(path: PathLike) -> dict[str, Any]:
    """Return a tree as the keys of a model file, with a named block for each gate.

    The model's unavailability is the probability of the top event.
    """
    root = parse_xml(read_bytes(path), str(path))
    if root.tag not in ("opsa-mef", "open-psa"):
        raise ModelError(
            f"{path}: this is not an Open-PSA fault tree: it starts with <{root.tag}>, "
            "not <opsa-mef>."
        )
    trees = root.find_all("define-fault-tree")
    name = trees[0].attributes.get("name") if len(trees) == 1 else root.attributes.get("name")
    return {"name": name or Path(path).stem, **_Tree(str(path), root).model()}


class _Tree:
    def __init__(self, source: str, root: Element) -> None:
        self._source = source
        self._events: dict[str, Element] = {}
        self._parameters: dict[str, Element] = {}
        self._values: dict[str, float] = {}
        self._gather(root)

    def model(self) -> dict[str, Any]:
        self._evaluate_parameters()
        laws = {
            name: self._law(event)
            for name, event in self._events.items()
            if event.tag == "define-basic-event" and _content(event)
        }
        gates = {name: e for name, e in self._events.items() if e.tag == "define-gate"}
        inputs = {name: self._references(gate, _REFERENCES) for name, gate in gates.items()}
        built: dict[str, Block] = {}
        for name in self._in_order(inputs, gates):
            built[name] = self._block(self._only_child(gates[name]), built)
        top = self._top(inputs)
        if isinstance(built[top], bool):
            how = "always" if built[top] else "never"
            raise self._error(gates[top], f'with these house events, "{top}" {how} occurs.')
        used = _used_names(top, built)
        for name in sorted(used - built.keys() - laws.keys()):
            message = f'the basic event "{name}" has no probability. Give it {_LAWS}.'
            raise self._error(self._events[name], message)
        return {
            "components": {name: law for name, law in laws.items() if name in used},
            "blocks": {name: built[name] for name in gates if name in used},
            "system": top,
        }

    def _gather(self, container: Element) -> None:
        for element in _content(container):
            if element.tag in _CONTAINERS:
                self._gather(element)
                continue
            if element.tag not in _DEFINITIONS:
                raise self._unsupported(element, "gates, basic and house events, and parameters")
            known = self._parameters if element.tag == "define-parameter" else self._events
            name = self._attribute(element, "name")
            if name in known:
                message = f'"{name}" is already defined at line {known[name].line}. Rename one.'
                raise self._error(element, message)
            known[name] = element

    def _references(self, element: Element, tags: tuple[str, ...]) -> list[str]:
        names = []
        for child in _content(element):
            if child.tag in tags:
                name = self._attribute(child, "name")
                found = (self._parameters if child.tag == "parameter" else self._events).get(name)
                if found is None or (child.tag != "event" and found.tag != f"define-{child.tag}"):
                    raise self._error(child, f'the {child.tag} "{name}" is not defined. Define it.')
                names.append(name)
            else:
                names += self._references(child, tags)
        return names

    def _in_order(self, inputs: dict[str, list[str]], defined: dict[str, Element]) -> list[str]:
        try:
            return [name for name in TopologicalSorter(inputs).static_order() if name in defined]
        except CycleError as error:
            cycle = error.args[1][::-1]
            message = f'"{cycle[0]}" depends on itself: {" -> ".join(cycle[:20])}. Break the loop.'
            raise self._error(defined[cycle[0]], message) from None

    def _top(self, inputs: dict[str, list[str]]) -> str:
        used = {name for names in inputs.values() for name in names}
        tops = [name for name in inputs if name not in used]
        if not tops:
            raise ModelError(f"{self._source}: the file defines no gate.")
        if len(tops) > 1:
            raise ModelError(
                f"{self._source}: there are {len(tops)} top gates ({', '.join(tops[:10])}), but a "
                "model has one. Join them under one gate, or keep one tree in each file."
            )
        return tops[0]

    def _block(self, formula: Element, built: dict[str, Block]) -> Block:
        if formula.tag == "constant":
            return self._truth(formula)
        if formula.tag in _REFERENCES:
            if formula.children:
                raise self._unsupported(formula.children[0], "references with nothing inside")
            name = self._attribute(formula, "name")
            event = self._events[name]
            if event.tag == "define-house-event":
                return self._truth(self._only_child(event)) if _content(event) else False
            return built[name] if isinstance(built.get(name), bool) else name
        if formula.tag not in ("and", "or", "atleast"):
            raise self._unsupported(formula, "coherent trees, of <and>, <or> and <atleast>")
        blocks = [self._block(child, built) for child in formula.children]
        members = [block for block in blocks if not isinstance(block, bool)]
        distinct = list({m if isinstance(m, str) else id(m): m for m in members}.values())
        repeats = len(members) - len(distinct)
        failures = self._threshold(formula, len(blocks), repeats)
        failures -= sum(block is True for block in blocks)
        if not 0 < failures <= len(distinct):
            return failures <= 0
        if failures in (1, len(distinct)):
            return {"series" if failures == 1 else "parallel": distinct}
        return {"k_of_n": {"k": len(distinct) - failures + 1, "of": distinct}}

    def _threshold(self, formula: Element, inputs: int, repeats: int) -> int:
        """Return how many of a gate's distinct inputs must occur."""
        if not inputs:
            raise self._error(formula, f"<{formula.tag}> has no inputs. Add some.")
        if formula.tag != "atleast":
            return 1 if formula.tag == "or" else inputs - repeats
        least = self._attribute(formula, "min")
        if repeats:
            raise self._error(formula, "<atleast> lists an input twice. List each once.")
        if not (least.isdecimal() and len(least) < 10 and 1 <= int(least) <= inputs):
            raise self._error(formula, f'min="{least}" must be a whole number from 1 to {inputs}.')
        return int(least)

    def _truth(self, constant: Element) -> bool:
        if constant.tag not in ("constant", "bool"):
            raise self._unsupported(constant, "house events that hold a <constant>")
        value = self._attribute(constant, "value").lower()
        if value not in ("true", "false", "1", "0"):
            raise self._error(constant, f'"{value}" is neither true nor false.')
        return value in ("true", "1")

    def _law(self, event: Element) -> dict[str, float]:
        law = self._only_child(event)
        if law.tag == "exponential":
            return self._exponential(law, *self._arguments(law, 2))
        if law.tag == "GLM":
            on_demand, failure, repair, time = self._arguments(law, 4)
            if self._number(on_demand) or time.tag != "system-mission-time":
                message = "<GLM> is supported only with gamma = 0 and <system-mission-time/>."
                raise self._error(law, message)
            self._check_mission_unit(law, time, failure, repair)
            rates = {"failure_rate": self._rate(failure), "repair_rate": self._rate(repair)}
            return {key: rate for key, rate in rates.items() if rate or key == "failure_rate"}
        probability = self._number(law)
        if not 0 <= probability <= 1:
            raise self._error(law, f"the probability {probability:g} is not between 0 and 1.")
        return {"unavailability": probability}

    def _exponential(self, law: Element, rate: Element, time: Element) -> dict[str, float]:
        if time.tag == "system-mission-time":
            self._check_mission_unit(law, time, rate)
            return {"failure_rate": self._rate(rate)}
        units = {self._unit(rate), self._unit(time)}
        if "" in units and units - {"", "hours", "hours-1"}:
            raise self._error(law, "only one of the rate and the time has a unit. Give both one.")
        return {"unavailability": -math.expm1(-self._rate(rate) * self._scaled(time, _TIME_UNITS))}

    def _check_mission_unit(self, law: Element, time: Element, *rates: Element) -> None:
        if time.attributes.get("unit", "hours") != "hours" and not all(map(self._unit, rates)):
            raise self._error(law, "the time is not in hours, so give each rate a unit too.")

    def _rate(self, expression: Element) -> float:
        return self._scaled(expression, _RATE_UNITS)

    def _unit(self, expression: Element) -> str:
        if expression.tag != "parameter":
            return ""
        self._references(Element("", {}, 0, [expression]), ("parameter",))
        defined = self._parameters[self._attribute(expression, "name")]
        unit = defined.attributes.get("unit") or expression.attributes.get("unit", "")
        return "" if unit in ("float", "int") else unit

    def _scaled(self, expression: Element, units: dict[str, float]) -> float:
        if unit := self._unit(expression):
            if unit not in units:
                message = f'the unit "{unit}" does not fit here. Use {" or ".join(units)}.'
                raise self._error(expression, message)
            value = self._values[self._attribute(expression, "name")] * units[unit]
        else:
            value = self._number(expression)
        if value < 0:
            raise self._error(expression, "a rate or a time cannot be negative.")
        return value

    def _evaluate_parameters(self) -> None:
        defined = self._parameters
        inputs = {name: self._references(p, ("parameter",)) for name, p in defined.items()}
        for name in self._in_order(inputs, defined):
            self._values[name] = self._number(self._only_child(defined[name]))

    def _number(self, expression: Element) -> float:
        tag = expression.tag
        if tag == "parameter":
            if (unit := self._unit(expression)) in ("years", "years-1", "fit"):
                message = f'a parameter in "{unit}" is supported only as an argument of a law.'
                raise self._error(expression, message)
            return self._values[self._attribute(expression, "name")]
        if tag not in ("float", "int", "add", "sub", "mul", "div"):
            raise self._unsupported(expression, f"{_LAWS}, with constant arguments")
        terms = [self._number(child) for child in expression.children]
        try:
            if tag in ("float", "int"):
                value = float(self._attribute(expression, "value"))
            elif tag in ("add", "sub"):
                value = terms[0] + math.fsum(terms[1:]) * (1 if tag == "add" else -1)
            else:
                value = terms[0] * math.prod(terms[1:]) ** (1 if tag == "mul" else -1)
        except (ArithmeticError, IndexError, ValueError):
            value = math.nan
        if not math.isfinite(value):
            written = expression.attributes.get("value", f"<{tag}>")
            raise self._error(expression, f'"{written:.60}" is not a number like 1.5e-4.')
        return value

    def _arguments(self, law: Element, count: int) -> list[Element]:
        if len(law.children) != count:
            raise self._error(law, f"<{law.tag}> takes {count} arguments, not {len(law.children)}.")
        return law.children

    def _only_child(self, definition: Element) -> Element:
        content = _content(definition)
        if len(content) != 1:
            name = definition.attributes["name"]
            raise self._error(definition, f'"{name}" must hold one element, not {len(content)}.')
        return content[0]

    def _attribute(self, element: Element, key: str) -> str:
        if not (value := element.attributes.get(key, "").strip()):
            raise self._error(element, f'<{element.tag}> needs {key}="...".')
        return value

    def _unsupported(self, element: Element, supported: str) -> ModelError:
        message = f"<{element.tag}> is not supported here. markovrel reads {supported}."
        return self._error(element, message)

    def _error(self, element: Element, message: str) -> ModelError:
        return ModelError(f"{self._source}:{element.line}: {message}")


def _content(element: Element) -> list[Element]:
    return [child for child in element.children if child.tag not in _REMARKS]


def _used_names(top: str, built: dict[str, Block]) -> set[str]:
    used: set[str] = set()
    waiting: list[Block] = [top]
    while waiting:
        block = waiting.pop()
        if isinstance(block, dict):
            (body,) = block.values()
            waiting += body["of"] if isinstance(body, dict) else body
        elif isinstance(block, str) and block not in used:
            used.add(block)
            waiting += [built[block]] if block in built else []
    return used
