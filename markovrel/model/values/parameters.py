"""A model's parameters, and the reading of every number that may use them."""

import re
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from fractions import Fraction
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any

from markovrel.errors import ModelError
from markovrel.model.checks import Place, PlacedError, listed, read_mapping, shown, suggestion
from markovrel.model.values.expressions import (
    NAME,
    Expression,
    Quantity,
    compile_expression,
    is_reserved,
)
from markovrel.units import PURE, RATE, TIME, check_dimension, to_float

# Most values need no arithmetic, and float() rounds them just as the exact route would.
_SIMPLE = {
    dimension: re.compile(rf"([0-9]{{1,20}}(?:\.[0-9]{{1,30}})?(?:[eE][-+]?[0-9]{{1,2}})?){unit}")
    for dimension, unit in ((TIME, "(?: ?h)?"), (RATE, "(?: ?/h)?"), (PURE, ""))
}


class Parameters:
    """The evaluated ``parameters`` section.

    As a model is read, ``structural`` gathers the parameters named in a count, k, crews or need,
    and ``coupling`` those named in any value but the ones that are read through ``uncoupled``.
    """

    def __init__(self, section: object = None) -> None:
        declared = read_mapping(section, ("parameters",), "{call_out: 8 h}")
        self._expressions = {name: _definition(name, value) for name, value in declared.items()}
        self._order = self._dependencies_first()
        # Names enter first, in declared order, so that a misspelling can be matched to any.
        self.quantities = dict.fromkeys(declared, Quantity(Fraction(0), None))
        for name in self._order:
            try:
                self.quantities[name] = self._expressions[name].exact(self.quantities)
                to_float(self.quantities[name].amount)
            except ModelError as error:
                raise PlacedError(("parameters", name), str(error)) from None
        self.structural: set[str] = set()
        self.coupling: set[str] = set()
        self._long: dict[str, tuple[Quantity, set[str]]] = {}

    @cached_property
    def uncoupled(self) -> "Parameters":
        """The same parameters, for values that are read again whenever a parameter changes."""
        twin = copy(self)
        twin.coupling = set()
        return twin

    def _dependencies_first(self) -> list[str]:
        uses = {name: expression.names for name, expression in self._expressions.items()}
        if not any(uses.values()):
            return list(uses)
        try:
            return [name for name in TopologicalSorter(uses).static_order() if name in uses]
        except CycleError as error:
            cycle = error.args[1][::-1]
            raise PlacedError(
                ("parameters", cycle[0]),
                f"it is defined by itself, through {listed(cycle)}. Give one of these a number.",
            ) from None

    def check_names(self, names: Iterable[str]) -> None:
        """Refuse a name that is not one of the parameters."""
        known = self.quantities
        for name in names:
            if name not in known:
                rest = f"It has {listed(known, 20)}." if known else 'Declare it under "parameters".'
                hint = suggestion(str(name), known)
                raise ModelError(f"the model has no parameter {shown(name)}.{hint} {rest}")

    def with_sources(self, names: Iterable[str]) -> set[str]:
        """Return these parameters, and all that their definitions rest on."""
        found = set(names)
        for name in reversed(self._order):
            if name in found:
                found.update(self._expressions[name].names_in(self.quantities))
        return found

    def exact(self, value: object, place: Place, dimension: int) -> Fraction:
        """Evaluate a field that takes the given dimension."""
        try:
            quantity = self._evaluate(value)
            check_dimension(quantity.dimension, dimension, value)
            to_float(quantity.amount)
        except ModelError as error:
            raise PlacedError(place, str(error)) from None
        return quantity.amount

    def _evaluate(self, value: object) -> Quantity:
        # Aliases can repeat a long expression many thousand times.
        long = value if isinstance(value, str) and len(value) >= 100 else ""
        if (found := self._long.get(long)) is None:
            expression = compile_expression(value)
            found = expression.exact(self.quantities), set(expression.names_in(self.quantities))
            if long:
                self._long[long] = found
        self.coupling.update(found[1])
        return found[0]

    def number(self, value: object, place: Place, dimension: int = PURE) -> float:
        """Evaluate a field that takes zero or more."""
        if (type(value) is float or type(value) is int) and 1e-300 <= value <= 1e300:
            return float(value)
        if type(value) is str and (simple := _SIMPLE[dimension].fullmatch(value)):
            return float(simple[1])
        number = float(self.exact(value, place, dimension))
        if number < 0:
            raise PlacedError(place, f"{_stated(value, number)} is negative. Give zero or more.")
        return number

    def duration(self, value: object, place: Place) -> float:
        """Evaluate a time that cannot be zero."""
        hours = self.number(value, place, TIME)
        if hours == 0:
            raise PlacedError(place, "this time cannot be zero. Give a positive one, such as 1 s.")
        return hours

    def rate(self, value: object, place: Place) -> float:
        """Evaluate a rate."""
        return self.number(value, place, RATE)

    def share(self, value: object, place: Place) -> Fraction:
        """Evaluate a probability, exactly."""
        share = self.exact(value, place, PURE)
        if not 0 <= share <= 1:
            raise PlacedError(
                place,
                f"{_stated(value, float(share))} is not between 0 and 1. "
                "Write a share like 0.05, or with its sign like 5%.",
            )
        return share

    def note_structural(self, value: object) -> None:
        """Note that the parameters in a value shape the model, and so cannot vary smoothly."""
        self.structural.update(compile_expression(value).names_in(self.quantities))

    def whole(self, value: object, place: Place, least: int = 1) -> int:
        """Evaluate a count, which shapes the structure."""
        if type(value) is int and value >= least:
            return value
        amount = self.exact(value, place, PURE)
        if amount.denominator != 1 or amount < least:
            raise PlacedError(
                place,
                f"{_stated(value, float(amount))} will not do. Give a whole number from {least}.",
            )
        self.note_structural(value)
        return int(amount)

    def generic(self, given: Mapping[str, Any], lift: Callable[[Fraction], Any]) -> dict[str, Any]:
        """Return all parameters when some are ``given``; those defined by them follow."""
        values = dict(given)
        for name in self._order:
            if name not in values:
                values[name] = self._expressions[name].generic(values, lift)
        return values


def _stated(value: object, number: float) -> str:
    if isinstance(value, str) and compile_expression(value).names:
        return f"{shown(value)}, which is {number:g},"
    return shown(value)


def _definition(name: str, value: object) -> Expression:
    place = ("parameters", name)
    if not re.fullmatch(NAME, name):
        raise PlacedError(
            place, "a parameter's name is a letter, then letters, digits or _. Rename it."
        )
    if is_reserved(name):
        raise PlacedError(
            place, f'"{name}" is a unit word, so it cannot name a parameter. Rename it.'
        )
    try:
        return compile_expression(value)
    except ModelError as error:
        raise PlacedError(place, str(error)) from None
