"""What a sweep varies: lists, ranges and distributions, of parameters or of components' keys."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from typing import Any

import numpy as np

from markovrel.analysis.sweep.offers import dimension_of, offered_numbers
from markovrel.arrays import Floats
from markovrel.errors import LimitError, ModelError
from markovrel.model import Model
from markovrel.model.checks import listed, shown, suggestion
from markovrel.model.description import build
from markovrel.model.rates import structural_parameters
from markovrel.model.values.expressions import Quantity, compile_expression
from markovrel.units import RATE, TIME, check_dimension, to_float

MOST_POINTS = 1_000_000

_CALL = re.compile(r"\s*([A-Za-z_-]+)\s*\((.*)\)\s*", re.DOTALL)
_FORMS = {
    "lognormal": "lognormal(MEDIAN, ERROR_FACTOR)",
    "gamma": "gamma(MEAN, SHAPE)",
    "uniform": "uniform(LOW, HIGH)",
    "normal": "normal(MEAN, DEVIATION)",
    "beta": "beta(A, B)",
    "discrete": "discrete(VALUE, WEIGHT, VALUE, WEIGHT, …)",
}
# The normal distribution's 95th percentile, which defines an error factor.
_Z95 = 1.6448536269514722


@dataclass(frozen=True)
class Varied:
    """One thing that varies: over ``values``, or else by the ``quantiles`` of a distribution."""

    label: str
    parameter: str
    unit: str
    values: Floats | None = None
    quantiles: Callable[[Floats], Floats] | None = None


def read_varied(model: Model, vary: object) -> tuple[Model, list[Varied]]:
    """Return what varies, and the model with a parameter for each of those things."""
    if vary is None or vary == {}:
        vary = model._document.get("uncertainty")
    if not isinstance(vary, Mapping) or not vary:
        raise ModelError(
            'say what to vary, as in {"call_out": "1 h:8 h:8"}. '
            f"This model offers {listed(offered_numbers(model.to_dict()), 20)}."
        )
    model, names = _with_parameters_for(model, [str(label) for label in vary])
    found = []
    for (label, name), given in zip(names.items(), vary.values(), strict=True):
        try:
            found.append(_Reader(model, label, name).read(given))
        except (ModelError, LimitError) as error:
            raise type(error)(f"cannot vary {label}: {error}") from None
    return model, found


def _with_parameters_for(model: Model, labels: list[str]) -> tuple[Model, dict[str, str]]:
    document, names = model.to_dict(), {}
    offered, declared = offered_numbers(document), model.parameters
    for label in labels:
        if label not in offered:
            raise ModelError(
                f"the model has no {shown(label)} to vary.{suggestion(label, offered)} It offers "
                f'{listed(offered, 20)}. For any other number, declare it under "parameters".'
            )
        names[label] = label
        if label not in declared:
            section = document["parameters"] = document.get("parameters") or {}
            name = f"varied_{len(section)}"
            while name in section:
                name += "_"
            keys, key = offered[label]
            section[name], keys[key], names[label] = keys[key], name, name
    return build(document, model._source), names


class _Reader:
    def __init__(self, model: Model, label: str, name: str) -> None:
        self._model, self._label, self._name = model, label, name
        self._quantities = model._resolution.parameters.quantities
        own = self._quantities[name].dimension
        self._dimension = dimension_of(label) if label != name and own is None else own

    def read(self, given: Any) -> Varied:
        values = quantiles = None
        if hasattr(given, "ppf"):
            quantiles = given.ppf
        elif isinstance(given, str) and (call := _CALL.fullmatch(given)):
            quantiles = self._distribution(call[1].lower().replace("-", ""), _pieces(call[2]))
        elif isinstance(given, str):
            values = self._text(given)
        elif isinstance(given, Iterable) and not isinstance(given, Mapping | bytes):
            items = list(islice(given, MOST_POINTS + 1))
            values = [self._amount(item) for item in items[: _counted(len(items))]]
        else:
            values = [self._amount(given)]
        if values == []:
            raise ModelError('there are no values. Give a list, or a range such as "1 h:8 h:8".')
        unit = {TIME: "h", RATE: "/h"}.get(self._dimension or 0, "")
        floats = None if values is None else np.array([to_float(value) for value in values])
        return Varied(self._label, self._name, unit, floats, quantiles)

    def _quantity(self, value: object) -> Quantity:
        quantity = compile_expression(value).exact(self._quantities)
        if self._dimension is not None:
            check_dimension(quantity.dimension, self._dimension, value)
        elif quantity.dimension:
            # A parameter without a unit takes its dimension from where it is used.
            amount = f"{self._model.parameters[self._name]!r} * (1 h)**({quantity.dimension})"
            self._model.with_parameters({self._name: amount})
            self._dimension = quantity.dimension
        return quantity

    def _amount(self, value: object) -> Fraction:
        return self._quantity(value).amount

    def _amounts(self, texts: list[str]) -> list[Fraction]:
        """Read values that were written together, where one unit might be meant for all."""
        quantities = [self._quantity(text) for text in texts]
        if len({quantity.dimension is None for quantity in quantities if quantity.amount}) > 1:
            raise ModelError(
                f"of {listed(texts)}, only some have a unit. Give each its own, and write "
                "decimals with a point."
            )
        return [quantity.amount for quantity in quantities]

    def _text(self, text: str) -> list[Fraction]:
        pieces = _pieces(text)
        if not any(":" in piece for piece in pieces):
            return self._amounts(pieces)
        values: list[Fraction] = []
        for piece in pieces:
            values += self._range(piece) if ":" in piece else [self._amount(piece)]
            _counted(len(values))
        return values

    def _range(self, text: str) -> list[Fraction]:
        pieces = [piece.strip() for piece in text.split(":")]
        first, last = self._amounts(pieces[:2])
        rest = ":".join(pieces[2:]).lower()
        if not rest and self._name in structural_parameters(self._model) and first <= last:
            return [first + step for step in range(_counted(int(last - first) + 1))]
        match = re.fullmatch(r"([0-9]{1,18})(:log)?", rest)
        if match is None or int(match[1]) < 2:
            raise ModelError(
                f"{shown(text)} is not FIRST:LAST:COUNT. Write it like 1h:8h:8, or 1h:100h:5:log "
                "for equal ratios."
            )
        count = _counted(int(match[1]))
        if not match[2]:
            return [first + (last - first) * Fraction(step, count - 1) for step in range(count)]
        if min(first, last) <= 0:
            raise ModelError(f"{shown(text)} has equal ratios, so both ends must be above zero.")
        inner = np.geomspace(to_float(first), to_float(last), count)[1:-1]
        return [first, *(Fraction(f"{value:.14e}") for value in inner), last]

    def _distribution(self, kind: str, pieces: list[str]) -> Callable[[Floats], Floats]:
        from scipy import special

        if kind not in _FORMS:
            raise ModelError(f"{shown(kind)} is not a distribution. Use {listed(_FORMS.values())}.")
        if self._name in structural_parameters(self._model):
            raise ModelError('it is a whole number. Give a list such as "1, 2, 3".')
        if kind == "discrete":
            return self._discrete(pieces)
        if kind == "beta":
            return self._beta(pieces)
        if len(pieces) == 1 and kind != "uniform":
            pieces = [self._name, *pieces]
        if len(pieces) != 2:
            raise ModelError(f"write {_FORMS[kind]}, with a point in decimals.")
        if kind == "uniform":
            low, high = map(to_float, self._amounts(pieces))
            if low > high:
                raise ModelError(f"in {_FORMS[kind]}, LOW is above HIGH. Swap them.")
            return lambda shares: low + (high - low) * shares
        if kind == "normal":
            mean, deviation = (to_float(self._amount(piece)) for piece in pieces)
            if deviation < 0:
                raise ModelError(f"in {_FORMS[kind]}, DEVIATION is negative. Give zero or more.")
            return lambda shares: mean + deviation * special.ndtri(shares)
        centre, spread = to_float(self._amount(pieces[0])), _pure(pieces[1])
        if centre <= 0 or spread <= 0 or (kind == "lognormal" and spread < 1):
            raise ModelError(
                f"in {_FORMS[kind]}, both must be above zero, and an error factor 1 or more."
            )
        if kind == "gamma":
            return lambda shares: centre / spread * special.gammaincinv(spread, shares)
        return lambda shares: centre * np.exp(math.log(spread) / _Z95 * special.ndtri(shares))

    def _beta(self, pieces: list[str]) -> Callable[[Floats], Floats]:
        from scipy import special

        shapes = [_pure(piece) for piece in pieces[:2]]
        if len(pieces) not in (2, 3) or min(shapes) <= 0:
            raise ModelError("write beta(A, B) or beta(A, B, HIGH), with A and B above zero.")
        high = to_float(self._amount(pieces[2])) if pieces[2:] else 1.0
        return lambda shares: high * special.betaincinv(*shapes, shares)

    def _discrete(self, pieces: list[str]) -> Callable[[Floats], Floats]:
        weights = np.array([_pure(piece) for piece in pieces[1::2]])
        if len(pieces) % 2 or not weights.any() or weights.min() < 0:
            raise ModelError(f"write {_FORMS['discrete']}, with weights of zero or more.")
        values = np.array([to_float(amount) for amount in self._amounts(pieces[::2])])
        order = np.argsort(values)
        ends = np.cumsum(weights[order])[:-1] / weights.sum()
        return lambda shares: values[order][np.searchsorted(ends, shares, side="right")]


def _pure(text: str) -> float:
    quantity = compile_expression(text).exact({})
    check_dimension(quantity.dimension, 0, text)
    return to_float(quantity.amount)


def _pieces(text: str) -> list[str]:
    pieces = [piece.strip() for piece in re.split("[,;]", text) if piece.strip()]
    if re.search(r"[0-9],(?:0[0-9]|[0-9]{3}(?![0-9]))", text) and any(
        re.match("0[0-9]", piece) or len(pieces) == 2 for piece in pieces
    ):
        raise ModelError(
            f"commas separate the values of {shown(text)}. Write 1000, not 1,000, and put a space "
            "after each comma."
        )
    return pieces


def _counted(count: int) -> int:
    if count > MOST_POINTS:
        raise LimitError(f"A sweep has at most {MOST_POINTS:,} points. Take fewer values.")
    return count
