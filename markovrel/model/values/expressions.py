"""Quantities that may name a model's parameters: ``2 * (call_out + 4 h)``."""

from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from markovrel.errors import ModelError
from markovrel.model.checks import shown, suggestion
from markovrel.quantities.arithmetic import (
    NEGATE,
    OPERATIONS,
    Parameter,
    Quantity,
    Step,
    evaluate,
    exactly,
)
from markovrel.quantities.grammar import NAME, parse
from markovrel.quantities.unit_words import UNITS
from markovrel.units import exact_number

__all__ = ["NAME", "Expression", "Quantity", "compile_expression", "is_reserved", "lifted"]


@dataclass(frozen=True, slots=True)
class Expression:
    """Postfix steps: quantities, parameters and operators."""

    steps: tuple[Step, ...]
    unit_words: frozenset[str] = frozenset()

    @property
    def names(self) -> list[str]:
        """The parameters it reads. The "a" of ``1/a`` may be the year: see `names_in`."""
        return [step.name for step in self.steps if isinstance(step, Parameter)]

    def names_in(self, declared: Container[str]) -> list[str]:
        """Return the parameters it reads in a model that has these."""
        return [name for name in self.names if name in declared]

    def exact(self, parameters: Mapping[str, Quantity]) -> Quantity:
        """Evaluate exactly, checking dimensions."""
        for word in sorted(word for word in self.unit_words if word in parameters):
            raise ModelError(
                f"{shown(word)} could be a unit or the parameter. To multiply, write *; "
                "for the unit, use s, min, h, d, wk, mo or y."
            )

        def look_up(word: Parameter) -> Quantity:
            if (found := parameters.get(word.name, word.unit)) is None:
                hint = suggestion(word.name, parameters)
                raise ModelError(
                    f"{shown(word.name)} is not a number or a parameter."
                    + (hint or ' Declare it under "parameters", or give a number.')
                )
            return found

        return evaluate(self.steps, look_up)

    def generic(self, parameters: Mapping[str, Any], lift: Callable[[Fraction], Any]) -> Any:
        """Evaluate on any kind of number. Fractions stay exact until they meet another kind."""
        stack: list[Any] = []
        for step in self.steps:
            if isinstance(step, Quantity):
                stack.append(step.amount)
            elif isinstance(step, Parameter):
                unit = None if step.name in parameters else step.unit
                stack.append(unit.amount if unit else parameters[step.name])
            elif step == NEGATE:
                stack[-1] = -stack[-1]
            else:
                right, left = stack.pop(), stack.pop()
                if isinstance(left, Fraction) and isinstance(right, Fraction):
                    stack.append(exactly(step, left, right))
                else:
                    stack.append(OPERATIONS[step](lifted(left, lift), lifted(right, lift)))
        return stack[0]


def lifted(value: Any, lift: Callable[[Fraction], Any]) -> Any:
    """Turn an exact fraction into the caller's kind of number, and leave anything else alone."""
    return lift(value) if isinstance(value, Fraction) else value


def compile_expression(value: object) -> Expression:
    """Compile text, or wrap a number."""
    if isinstance(value, str):
        return Expression(*parse(value))
    if (exact := exact_number(value)) is None:
        raise ModelError(f"expected a number, but found {shown(value)}.")
    return Expression((Quantity(*exact),))


def is_reserved(word: str) -> bool:
    """Tell whether a word belongs to the units, and so cannot name a parameter."""
    return word.lower() in UNITS or word.lower() == "per"
