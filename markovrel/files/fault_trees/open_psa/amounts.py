"""Numbers that remember how they follow from parameters, so that the model can vary those."""

import math
from dataclasses import dataclass, field, replace

from markovrel.quantities.arithmetic import OPERATIONS
from markovrel.units import HOURS_PER_YEAR, RATE, TIME

#: The units that have a dimension: that, the size in hours or per hour, and a model's own word.
UNITS = {
    "hours": (TIME, 1.0, "h"),
    "years": (TIME, float(HOURS_PER_YEAR), "y"),
    "hours-1": (RATE, 1.0, "/h"),
    "years-1": (RATE, 1 / HOURS_PER_YEAR, "/y"),
    "fit": (RATE, 1e-9, "FIT"),
}
HOURLY = frozenset({"hours", "hours-1"})


@dataclass(frozen=True)
class Amount:
    """A number as the file has it, in no unit. ``text`` gives it by the parameters ``names``.

    Arithmetic raises `ArithmeticError` where its result is no finite number.
    """

    value: float
    text: str = ""
    names: frozenset[str] = field(default=frozenset())
    #: The units of the parameters that it was computed from.
    units: frozenset[str] = field(default=frozenset())
    #: If it is just a parameter with a unit: that unit, and the parameter's name in the model.
    unit: str = ""
    name: str = ""

    def __post_init__(self) -> None:
        if not (isinstance(self.value, float) and math.isfinite(self.value)):
            raise ArithmeticError

    def __str__(self) -> str:
        return self.text or (f"({self.value!r})" if self.value < 0 else repr(self.value))

    def apply(self, symbol: str, other: "Amount | float") -> "Amount":
        """Return the result of an operator of the model's grammar."""
        right = other if isinstance(other, Amount) else Amount(float(other))
        names, units = self.names | right.names, self.units | right.units
        if symbol in ("*", "/") and right == ONE:
            return self
        if symbol == "*" and self == ONE:
            return right
        value = OPERATIONS[symbol](self.value, right.value)
        return Amount(value, f"({self} {symbol} {right})" if names else "", names, units)

    def __add__(self, other: "Amount | float") -> "Amount":
        return self.apply("+", other)

    def __sub__(self, other: "Amount | float") -> "Amount":
        return self.apply("-", other)

    def __mul__(self, other: "Amount | float") -> "Amount":
        return self.apply("*", other)

    def __truediv__(self, other: "Amount | float") -> "Amount":
        return self.apply("/", other)

    def __pow__(self, other: "Amount | float") -> "Amount":
        return self.apply("**", other)

    def in_hours(self) -> "Amount":
        """Return a parameter that has a unit as a number of hours, or per hour."""
        scaled = self * UNITS[self.unit][1]
        return replace(scaled, units=HOURLY, unit="", name=self.name)

    def written(self, unit: str = "") -> str | float:
        """Return the value of a model's key, which is in ``unit`` if it is a time or a rate."""
        if not self.names:
            return self.value
        if unit and self.name:
            return self.name
        # Where parameters have units, a model takes no plain number for a time or a rate.
        if unit and self.units:
            return f"{self} * (1 {unit})"
        return self.text[1:-1] if self.text.startswith("(") else self.text


ONE = Amount(1.0)
ZERO = Amount(0.0)


@dataclass(frozen=True)
class Timed:
    """``factor`` times a function of the mission time t, with ``arguments`` in hours.

    The kinds are the laws, "time" for t itself, and "survival" for exp(-rate t).
    """

    kind: str
    arguments: tuple[Amount, ...] = ()
    factor: Amount = ONE
    #: Whether the mission time was said to be in another unit than hours.
    foreign: bool = False
