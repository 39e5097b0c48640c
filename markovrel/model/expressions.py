"""Arithmetic on numbers with units and parameters: ``2 * (call_out + 4 h)``.

Text is compiled to postfix steps by the shunting-yard method, so nothing recurses and nothing
is ever handed to Python to evaluate.
"""

import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from markovrel.errors import ModelError
from markovrel.model.checks import shown, suggestion
from markovrel.units import (
    NUMBER,
    PURE,
    TIME,
    UNIT_HELP,
    UNITS,
    dimension_name,
    exact_number,
    read_number,
)

# Letters of any script, with the combining marks that \w leaves out.
NAME = r"[^\W\d][\w\u0300-\u036f\u0900-\u0dff\u0e00-\u0eff]*"
_TOKEN = re.compile(rf"\s*(?:({NUMBER})|({NAME}|%)|(\*\*|\S))")
_SPELLINGS = {"^": "**", "×": "*", "·": "*", "−": "-", "per": "/"}
_NEGATE = "negate"
_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, _NEGATE: 3, "**": 4}
_OPERATIONS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
}
_LONGEST = 10_000
# Beyond this a fraction is rounded to a float, so that no expression can take long.
_MOST_BITS = 4096


class Quantity(NamedTuple):
    """An exact amount of hours to the power ``dimension``, which is None for a bare number."""

    amount: Fraction
    dimension: int | None


class Parameter(NamedTuple):
    """A step that reads a parameter."""

    name: str


@dataclass(frozen=True, slots=True)
class Expression:
    """Postfix steps: quantities, parameters and operators."""

    steps: tuple[Quantity | Parameter | str, ...]

    @property
    def names(self) -> list[str]:
        """The parameters it reads."""
        return [step.name for step in self.steps if isinstance(step, Parameter)]

    def exact(self, parameters: Mapping[str, Quantity]) -> Quantity:
        """Evaluate exactly, checking dimensions."""
        stack: list[Quantity] = []
        for step in self.steps:
            if isinstance(step, Quantity):
                stack.append(step)
            elif isinstance(step, Parameter):
                if step.name not in parameters:
                    hint = suggestion(step.name, parameters)
                    raise ModelError(
                        f"{shown(step.name)} is not a number or a parameter."
                        + (hint or ' Declare it under "parameters", or give a number.')
                    )
                stack.append(parameters[step.name])
            elif step == _NEGATE:
                stack[-1] = Quantity(-stack[-1].amount, stack[-1].dimension)
            else:
                right, left = stack.pop(), stack.pop()
                amount = _exactly(step, left.amount, right.amount)
                stack.append(Quantity(amount, _dimension(step, left, right)))
        return stack[0]

    def generic(self, parameters: Mapping[str, Any], lift: Callable[[Fraction], Any]) -> Any:
        """Evaluate on any kind of number. Fractions stay exact until they meet another kind."""
        stack: list[Any] = []
        for step in self.steps:
            if isinstance(step, Quantity):
                stack.append(step.amount)
            elif isinstance(step, Parameter):
                stack.append(parameters[step.name])
            elif step == _NEGATE:
                stack[-1] = -stack[-1]
            else:
                right, left = stack.pop(), stack.pop()
                if isinstance(left, Fraction) and isinstance(right, Fraction):
                    stack.append(_exactly(step, left, right))
                else:
                    stack.append(_OPERATIONS[step](lifted(left, lift), lifted(right, lift)))
        return stack[0]


def lifted(value: Any, lift: Callable[[Fraction], Any]) -> Any:
    """Turn an exact fraction into the caller's kind of number, and leave anything else alone."""
    return lift(value) if isinstance(value, Fraction) else value


def compile_expression(value: object) -> Expression:
    """Compile text, or wrap a number."""
    if isinstance(value, str):
        return _compile(value)
    if (exact := exact_number(value)) is None:
        raise ModelError(f"expected a number, but found {shown(value)}.")
    return Expression((Quantity(*exact),))


def is_reserved(word: str) -> bool:
    """Tell whether a word belongs to the units, and so cannot name a parameter."""
    return word.lower() in UNITS or word.lower() == "per"


@lru_cache(maxsize=4096)
def _compile(text: str) -> Expression:
    if len(text) > _LONGEST:
        raise ModelError(f"the expression is over {_LONGEST:,} characters. Split it in parameters.")
    steps: list[Quantity | Parameter | str] = []
    waiting: list[str] = []
    wants_operand = True
    for token in _tokens(text):
        if not isinstance(token, str) or token == "(":
            if not wants_operand:
                raise ModelError(f"{shown(text)} lacks an operator. Put + - * or / between terms.")
            if isinstance(token, str):
                waiting.append(token)
            else:
                steps.append(token)
                wants_operand = False
        elif wants_operand:
            if token not in ("+", "-"):
                raise ModelError(f'{shown(text)} lacks a number before "{token}".')
            if token == "-":
                waiting.append(_NEGATE)
        elif token == ")":
            while waiting and waiting[-1] != "(":
                steps.append(waiting.pop())
            if not waiting:
                raise ModelError(f"{shown(text)} closes a bracket that it never opened.")
            waiting.pop()
        else:
            # Powers group from the right, and nothing binds tighter.
            while (
                token != "**" and waiting and _PRECEDENCE.get(waiting[-1], 0) >= _PRECEDENCE[token]
            ):
                steps.append(waiting.pop())
            waiting.append(token)
            wants_operand = True
    if wants_operand:
        raise ModelError(f"{shown(text)} is incomplete: a number is missing at its end.")
    if "(" in waiting:
        raise ModelError(f"{shown(text)} opens a bracket that it never closes.")
    return Expression((*steps, *reversed(waiting)))


def _tokens(text: str) -> Iterator[Quantity | Parameter | str]:
    """Yield operands and operators, with each unit bound to the number before it."""
    found = _TOKEN.findall(text.strip())
    words = [_SPELLINGS.get(word := (name or sign).lower(), word) for _, name, sign in found]
    words += ["", ""]
    position = 0
    while position < len(found):
        number, name, _ = found[position]
        word, previous = words[position], words[position - 1]
        position += 1
        if number:
            quantity = Quantity(read_number(number), None)
            # In 10**-6 /h the unit is that of the power, not of the exponent.
            exponent = "**" in (previous, words[position - 3] if previous == "-" else "")
            if words[position] in UNITS:
                size, dimension = UNITS[words[position]]
                if exponent:
                    raise ModelError(
                        f"in {shown(text)} the unit belongs to the exponent. Write it like 1e4 h."
                    )
                quantity = Quantity(quantity.amount * size, dimension)
                position += 1
            elif position < len(found) and found[position][1] and words[position] != "/":
                raise ModelError(
                    f"{shown(found[position][1])} is not a unit. {UNIT_HELP} To multiply, write *."
                )
            # The 1 of "2e-4 1/h" is part of the unit.
            if position < len(found) and found[position][0] == "1" and words[position + 1] == "/":
                position += _is_time(words[position + 2])
            if not exponent and words[position] == "/" and _is_time(words[position + 1]):
                size = UNITS[words[position + 1]][0]
                quantity = Quantity(quantity.amount / size, (quantity.dimension or 0) - TIME)
                position += 2
            if quantity.dimension and words[position] == "**":
                raise ModelError(
                    f"in {shown(text)} the power could apply to the unit or to the number too. "
                    "Write a rate like 1e-3 /h, or use brackets."
                )
            yield quantity
        elif word in UNITS:
            if previous != "/" or not _is_time(word):
                raise ModelError(
                    f'in {shown(text)} the unit "{name}" follows no number. '
                    f"Put a number before it, as in x * 1 {name}."
                )
            yield Quantity(*UNITS[word])
        elif word in _OPERATIONS or word in ("(", ")"):
            yield word
        elif name:
            yield Parameter(name)
        else:
            raise ModelError(
                f'{shown(text)} holds "{word}", which means nothing here. '
                "Use numbers, units, parameters, + - * / ** and brackets."
            )


def _is_time(word: str) -> bool:
    return word in UNITS and UNITS[word][1] == TIME


def _bits(amount: Fraction) -> int:
    return max(amount.numerator.bit_length(), amount.denominator.bit_length())


def _exactly(symbol: str, left: Fraction, right: Fraction) -> Fraction:
    try:
        if symbol == "**" and (right.denominator != 1 or _bits(left) * abs(right) > _MOST_BITS):
            if left < 0 and right.denominator != 1:
                raise ModelError("a negative number has no fractional power. Check the signs.")
            if not left:
                return Fraction(0) ** (1 if right > 0 else -1)
            rounded = math.pow(left, right)
        else:
            result: Fraction = _OPERATIONS[symbol](left, right)
            if _bits(result) <= _MOST_BITS:
                return result
            rounded = float(result)
        if abs(rounded) < 1e-300:
            raise OverflowError
        return Fraction(rounded)
    except ZeroDivisionError:
        raise ModelError("the expression divides by zero. Check its parameters.") from None
    except ModelError:
        raise
    except (OverflowError, ValueError):
        raise ModelError("the value is out of range. Keep it within 1e-300 to 1e300.") from None


def _dimension(symbol: str, left: Quantity, right: Quantity) -> int | None:
    first, second = left.dimension, right.dimension
    if symbol in ("+", "-"):
        if (first or PURE) != (second or PURE):
            one, other = (
                "a bare number" if d is None else dimension_name(d) for d in (first, second)
            )
            raise ModelError(
                f"{one} and {other} cannot be added or subtracted. Give both a unit of one kind."
            )
        return second if first is None else first
    if symbol == "**":
        power = (first or PURE) * right.amount
        if second or power.denominator != 1 or abs(power) > 100:
            raise ModelError("this power of a unit has no meaning. Raise pure numbers instead.")
        return None if first is None else int(power)
    power_of_time = (first or PURE) + (second or PURE) * (1 if symbol == "*" else -1)
    # A share of a bare number is still bare: it may yet stand for hours.
    return None if power_of_time == PURE and None in (first, second) else power_of_time
