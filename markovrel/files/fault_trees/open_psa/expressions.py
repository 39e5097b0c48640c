"""The expressions of the stochastic layer, and the parameters that they leave to the model.

A parameter stays one as long as a model's own arithmetic can say all that is done with it.
Otherwise it is ``frozen``: the tree is read again with its value in its place.
"""

import math
import operator
import re
from collections.abc import Callable, Container, Sequence
from dataclasses import replace
from functools import reduce
from statistics import fmean
from typing import Any

from markovrel.files.fault_trees.open_psa.amounts import HOURLY, ONE, UNITS, ZERO, Amount, Timed
from markovrel.files.fault_trees.open_psa.definitions import (
    Definition,
    Names,
    content,
    dependencies_first,
    references,
)
from markovrel.files.fault_trees.open_psa.deviates import DEVIATES, Deviate, read_deviate
from markovrel.files.fault_trees.open_psa.laws import LAWS, read_law
from markovrel.files.xmltree import Element
from markovrel.model.values.expressions import is_reserved

Value = Amount | Timed

_MANY = 10**9
_SYMBOLS = {"add": "+", "sub": "-", "mul": "*", "div": "/"}
_OF_ONE = "acos asin atan cos cosh exp log log10 sin sinh tan tanh sqrt ceil floor"
_COMPARISONS = {"eq": "eq", "df": "ne", "lt": "lt", "gt": "gt", "leq": "le", "geq": "ge"}
#: What a model has no words for: the function, and its least and most arguments.
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int, int]] = {
    **{name: (getattr(math, name), 1, 1) for name in _OF_ONE.split()},
    **{name: (getattr(operator, python), 2, 2) for name, python in _COMPARISONS.items()},
    "pi": (lambda: math.pi, 0, 0),
    "abs": (abs, 1, 1),
    "mod": (math.fmod, 2, 2),
    "min": (lambda *terms: min(terms), 1, _MANY),
    "max": (lambda *terms: max(terms), 1, _MANY),
    "mean": (lambda *terms: fmean(terms), 1, _MANY),
    "not": (operator.not_, 1, 1),
    "and": (lambda *terms: all(terms), 1, _MANY),
    "or": (lambda *terms: any(terms), 1, _MANY),
}
_PURE_UNITS = ("", "bool", "int", "float", "demands")
_LONGEST_TEXT = 200
_NO_LAW = (
    "this function of the mission time is none of the laws. Use <exponential>, <GLM>, <Weibull> "
    "or <periodic-test>, perhaps times a number."
)


class Expressions:
    """Evaluates expressions, and gathers the ``parameters`` and ``uncertainty`` of the model."""

    def __init__(self, names: Names, frozen: Container[str]) -> None:
        self._names, self._frozen = names, frozen
        self.values: dict[Definition, Value] = {}
        self.parameters: dict[str, str | float] = {}
        self.uncertainty: dict[str, str] = {}
        #: The parameters that each one is defined by.
        self.sources: dict[str, frozenset[str]] = {}
        #: The parameters found to need freezing.
        self.to_freeze: set[str] = set()
        self.histograms: list[str] = []
        self._units: dict[Definition, str] = {}
        self._taken: set[str] = set()

    def evaluate(self, element: Element, owner: Definition) -> Value:
        """Return the value of an expression that stands in ``owner``."""
        for parameter in self._uses(Element("", {}, 0, [element]), owner):
            for each in dependencies_first(parameter, self._parameters_of, self.values):
                self.values[each] = self._parameter(each)
        return self._value(element, owner)

    def number(self, element: Element, owner: Definition) -> Amount:
        """Return the value of an expression that must not depend on time."""
        return self._amounts([self.evaluate(element, owner)], element, owner)[0]

    def freeze(self, *amounts: Amount) -> list[float]:
        """Return the values of amounts whose parameters can no longer vary."""
        waiting = [name for amount in amounts for name in amount.names]
        while waiting:
            if (name := waiting.pop()) not in self.to_freeze:
                self.to_freeze.add(name)
                waiting += self.sources[name]
        return [amount.value for amount in amounts]

    def _parameters_of(self, parameter: Definition) -> list[Definition]:
        return self._uses(parameter.element, parameter)

    def _uses(self, element: Element, owner: Definition) -> list[Definition]:
        return [self._names.require(each, owner) for each in references(element, ("parameter",))]

    def _parameter(self, parameter: Definition) -> Value:
        element, unit = parameter.only_child(), _unit_of(parameter.element, parameter)
        law = None
        if element.tag.lower() in DEVIATES:
            value, law = self._deviate(element, parameter)
        elif isinstance(found := self._value(element, parameter), Amount):
            value = found
        else:
            return (
                replace(found, foreign=True) if found.kind == "time" and unit == "years" else found
            )
        if unit and value.unit not in ("", unit):
            message = (
                f'"{parameter.name}" is in {unit}, but is given in {value.unit}. Use one unit.'
            )
            raise parameter.error(element, message)
        return self._declared(parameter.name, value, unit or value.unit, law)

    def _declared(self, wanted: str, value: Amount, unit: str, law: Deviate | None) -> Amount:
        """Make a parameter of the model, and return the amount that reads it."""
        name = re.sub(r"\W", "_", wanted)
        name = name if name[0].isalpha() else f"p_{name}"
        while name in self._taken or is_reserved(name):
            name += "_"
        self._taken.add(name)
        units = frozenset({unit}) if unit else value.units
        if name in self._frozen:
            return Amount(value.value, units=units, unit=unit)
        word = UNITS[unit][2] if unit else ""
        self.sources[name] = value.names
        self.parameters[name] = value.written()
        if unit:
            self.parameters[name] = (
                f"{value} * (1 {word})" if value.names else f"{value.value!r} {word}"
            )
        if law is not None:
            self.uncertainty[name] = law(f" {word}".rstrip())
        text = f"({name} / (1 {word}))" if unit else name
        return Amount(value.value, text, frozenset({name}), units, unit, name if unit else "")

    def _deviate(self, element: Element, owner: Definition) -> tuple[Amount, Deviate | None]:
        terms = []
        for child in content(element):
            for each in content(child) if child.tag == "bin" else [child]:
                terms.append(self._value(each, owner))
        amounts = self._amounts(terms, element, owner)
        if element.tag.lower() == "histogram":
            self.histograms.append(f"{owner.source}:{element.line}")
        mean, law = read_deviate(element, owner, self.freeze(*amounts))
        return Amount(mean, units=_all_units(amounts)), law

    def _value(self, element: Element, owner: Definition) -> Value:
        tag = element.tag.lower()
        try:
            if tag in ("ite", "switch"):
                return self._value(self._chosen(element, owner), owner)
            if tag in DEVIATES:
                mean, law = self._deviate(element, owner)
                return self._declared(owner.name, mean, "", law) if law else mean
            if (leaf := self._leaf(tag, element, owner)) is not None:
                return leaf
            if tag not in (*LAWS, *_SYMBOLS, *_FUNCTIONS, "neg", "pow"):
                message = f"<{element.tag}> is not an expression that markovrel can evaluate."
                raise owner.unsupported(element, f"{message} Give a number or a law.")
            terms = [self._value(child, owner) for child in content(element)]
            if tag in LAWS:
                value = read_law(element, owner, terms, self.freeze)
            elif any(isinstance(term, Timed) for term in terms):
                value = _in_time(tag, terms, element, owner)
            else:
                value = self._computed(tag, self._amounts(terms, element, owner), element, owner)
        except ArithmeticError:
            raise _not_a_number(element, owner) from None
        if isinstance(value, Amount) and len(value.text) > _LONGEST_TEXT:
            return Amount(self.freeze(value)[0], units=value.units)
        return value

    def _leaf(self, tag: str, element: Element, owner: Definition) -> Value | None:
        if tag not in ("parameter", "float", "int", "bool", "system-mission-time", "mission-time"):
            return None
        if content(element):
            raise owner.error(element, f"<{element.tag}> holds nothing. End it with />.")
        if tag == "parameter":
            return self._reference(element, owner)
        if tag == "bool":
            return ONE if owner.truth(element) else ZERO
        if tag.endswith("mission-time"):
            return Timed("time", foreign=_unit_of(element, owner) not in ("", "hours"))
        text = owner.attribute(element, "value")
        try:
            return Amount(float(text))
        except ValueError:
            raise _not_a_number(element, owner) from None

    def _reference(self, element: Element, owner: Definition) -> Value:
        parameter = self._names.require(element, owner)
        value, unit = self.values[parameter], _unit_of(element, owner)
        if not unit:
            return value
        own = value.unit if isinstance(value, Amount) else _unit_of(parameter.element, parameter)
        if (other := self._units.setdefault(parameter, own or unit)) != unit:
            message = (
                f'"{parameter.name}" is in {unit} here, but in {other} elsewhere. Use one unit.'
            )
            raise owner.error(element, message)
        if isinstance(value, Timed):
            return replace(value, foreign=value.foreign or unit == "years")
        return replace(value, unit=unit, units=frozenset({unit}))

    def _chosen(self, element: Element, owner: Definition) -> Element:
        """Return the branch of a conditional that applies."""
        *branches, otherwise = content(element) or [element]
        cases = [branches] if element.tag.lower() == "ite" else [content(b) for b in branches]
        if otherwise is element or any(len(case) != 2 for case in cases):
            message = f"<{element.tag}> takes a condition with each value, and then a last value."
            raise owner.error(element, message)
        for condition, value in cases:
            if self.freeze(*self._amounts([self._value(condition, owner)], condition, owner))[0]:
                return value
        return otherwise

    def _computed(self, tag: str, terms: list[Amount], at: Element, owner: Definition) -> Amount:
        usual = {"neg": (1, 1), "pow": (2, 2)}.get(tag, (1, _MANY))
        least, most = _FUNCTIONS[tag][1:] if tag in _FUNCTIONS else usual
        if not least <= len(terms) <= most:
            wanted = f"{least}{' or more' * (most > least)} arguments"
            raise owner.error(at, f"<{at.tag}> takes {wanted}, not {len(terms)}.")
        if tag in _SYMBOLS:
            return reduce(lambda left, right: left.apply(_SYMBOLS[tag], right), terms)
        if tag in ("neg", "pow"):
            return ZERO - terms[0] if tag == "neg" else terms[0] ** terms[1]
        try:
            return Amount(float(_FUNCTIONS[tag][0](*self.freeze(*terms))), units=_all_units(terms))
        except ValueError:
            raise _not_a_number(at, owner) from None

    def _amounts(self, terms: Sequence[Value], at: Element, owner: Definition) -> list[Amount]:
        if any(isinstance(term, Timed) for term in terms):
            raise owner.unsupported(at, _NO_LAW)
        return [term for term in terms if isinstance(term, Amount)]


def _in_time(tag: str, terms: list[Value], at: Element, owner: Definition) -> Timed:
    """Scale a function of time, or follow 1 - exp(-rate t) as it is written out."""
    timed, *others = (term for term in terms if isinstance(term, Timed))
    numbers = [term for term in terms if isinstance(term, Amount)]
    if not others:
        if tag == "mul" or (tag == "div" and terms[0] is timed):
            factor = reduce(lambda a, b: a.apply(_SYMBOLS[tag], b), numbers, timed.factor)
            return replace(timed, factor=factor)
        if tag == "neg" and not numbers:
            return replace(timed, factor=ZERO - timed.factor)
        if tag == "exp" and not numbers and timed.kind == "time" and not timed.foreign:
            rate = ZERO - timed.factor
            if rate.value >= 0 and rate.units <= HOURLY:
                return Timed("survival", (rate,))
        if tag == "sub" and terms == [ONE, Timed("survival", timed.arguments)]:
            return Timed("exponential", timed.arguments)
    raise owner.unsupported(at, _NO_LAW)


def _all_units(amounts: Sequence[Amount]) -> frozenset[str]:
    return frozenset(unit for amount in amounts for unit in amount.units)


def _unit_of(element: Element, owner: Definition) -> str:
    unit = element.attributes.get("unit", "").strip()
    if unit not in (*UNITS, *_PURE_UNITS):
        known = ", ".join([*UNITS, *_PURE_UNITS[1:]])
        raise owner.error(element, f'"{unit}" is not a unit of Open-PSA. Use one of {known}.')
    return unit if unit in UNITS else ""


def _not_a_number(element: Element, owner: Definition) -> Exception:
    written = element.attributes.get("value", f"<{element.tag}>")
    return owner.error(element, f'"{written:.60}" is not a number like 1.5e-4.')
