"""Exact arithmetic on amounts that carry a power of time."""

import math
import operator
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any, NamedTuple

from markovrel.errors import ModelError
from markovrel.quantities.unit_words import PURE, RATE, TIME

NEGATE = "negate"
OPERATIONS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
}
# Beyond this a fraction is rounded to a float, so that no expression can take long.
_MOST_BITS = 4096


class Quantity(NamedTuple):
    """An exact amount of hours to the power ``dimension``, which is None for a bare number."""

    amount: Fraction
    dimension: int | None


class Parameter(NamedTuple):
    """A step that reads a parameter. ``unit`` is what the word means if there is no such one."""

    name: str
    unit: Quantity | None = None


Step = Quantity | Parameter | str


def evaluate(steps: Iterable[Step], look_up: Callable[[Parameter], Quantity]) -> Quantity:
    """Carry out postfix steps exactly, checking dimensions."""
    stack: list[Quantity] = []
    for step in steps:
        if isinstance(step, Quantity):
            stack.append(step)
        elif isinstance(step, Parameter):
            stack.append(look_up(step))
        elif step == NEGATE:
            stack[-1] = Quantity(-stack[-1].amount, stack[-1].dimension)
        else:
            right, left = stack.pop(), stack.pop()
            amount = exactly(step, left.amount, right.amount)
            stack.append(Quantity(amount, _dimension(step, left, right)))
    return stack[0]


def dimension_name(dimension: int) -> str:
    """Say what a power of time is, as in "a rate"."""
    names = {TIME: "a time", RATE: "a rate", PURE: "a pure number"}
    return names.get(dimension, f"hours to the power {dimension}")


def _bits(amount: Fraction) -> int:
    return max(amount.numerator.bit_length(), amount.denominator.bit_length())


def exactly(symbol: str, left: Fraction, right: Fraction) -> Fraction:
    """Apply an operator, rounding only a result too long to keep."""
    try:
        if symbol == "**" and (right.denominator != 1 or _bits(left) * abs(right) > _MOST_BITS):
            if left < 0 and right.denominator != 1:
                raise ModelError("a negative number has no fractional power. Check the signs.")
            if not left:
                return Fraction(0) ** (1 if right > 0 else -1)
            rounded = math.pow(left, right)
        else:
            result: Fraction = OPERATIONS[symbol](left, right)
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
