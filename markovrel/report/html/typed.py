"""A model's numbers as they were typed, in its file or in its parts lists."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from markovrel.errors import ModelError
from markovrel.files.tables.numerals import split_number
from markovrel.model import Model
from markovrel.model.values.expressions import Quantity, compile_expression
from markovrel.report.formatting import amount, number

_UNITS = {"time": "h", "rate": "/h"}
_PURE = ("shape", "sigma")


class Typed:
    """Writes the numbers of ``model``. ``owner`` is a component's name within its own scope."""

    def __init__(self, model: Model) -> None:
        self._parameters = model._resolution.parameters.quantities
        self._written = model._document.get("parameters") or {}
        self._cells = model._source.cells

    def of(self, value: Any, kind: str = "", owner: str = "", key: str = "") -> str:
        """Return a "time", a "rate", a pure number or a law. An expression has its value too."""
        if value is None:
            return ""
        if isinstance(value, Mapping):
            return self._law(value, owner)
        unit = _UNITS.get(kind, "")
        if isinstance(value, float):
            value = next(self._spellings(value, owner, key), value)
        if not isinstance(value, str):
            return amount(f"{number(value, 15)} {unit}".strip(), value, unit)
        if (found := self._quantity(value)) is None:
            return value
        size = float(found.amount)
        numeral = split_number(value)
        if numeral is None or (numeral.unit and numeral.own_unit() is None):
            names = compile_expression(value).names_in(self._parameters)
            if not names and found.dimension is not None:
                return amount(value, size, unit)
            # In the unit of a parameter that it uses, if one has a unit of its kind.
            for given in filter(None, (split_number(str(self._written[name])) for name in names)):
                one = self._quantity(f"1 {given.unit}") if given.own_unit() else None
                if one and one.dimension and one.dimension == found.dimension:
                    return f"{value} = {number(float(found.amount / one.amount))} {given.unit}"
            return f"{value} = {number(size)} {unit}".strip()
        if not numeral.unit:
            return amount(f"{value} {unit}".strip(), size, unit)
        one = self._quantity(f"1 {numeral.unit}")
        if numeral.unit == "%" or one is None:
            return amount(value, size, unit or "%")
        return amount(value, float(found.amount / one.amount), numeral.unit)

    def _law(self, law: Mapping[str, Any], owner: str) -> str:
        ((family, keys),) = law.items()
        if family == "fixed":
            return f"exactly {self.of(keys, 'time')}"
        words = (
            f"{key} {self.of(value, '' if key in _PURE else 'time', owner, key)}"
            for key, value in keys.items()
        )
        return f"{family.replace('w', 'W')} ({', '.join(words)})"

    def _spellings(self, value: float, owner: str, key: str) -> Iterator[str]:
        """Yield the cells of a parts list that, read with their units, give just this value."""
        cells = self._cells.get(owner, {})
        columns = [name for name in cells if name == key or name.endswith(f"_{key}")]
        columns += {"mean": ["mttf", "mttr"], "failure_rate": ["afr", "lambda_du"]}.get(key, [])
        for name in (name for name in columns if name in cells):
            cell, unit = cells[name]
            if (numeral := split_number(cell)) is None:
                continue
            unit = numeral.unit or unit
            unit += "/y" * (name == "afr" and "/" not in unit)
            for digits in (numeral.with_point, numeral.with_comma):
                for text in (f"{digits} {unit}".strip().replace(" %", "%"), f"{digits} × {unit}"):
                    found = self._quantity(text)
                    if found and math.isclose(found.amount, value, rel_tol=1e-12):
                        yield text

    def _quantity(self, text: str) -> Quantity | None:
        with suppress(ModelError):
            return compile_expression(text).exact(self._parameters)
        return None
