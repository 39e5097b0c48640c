"""Which numbers of a model become symbols, and its rates as functions of those."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import sympy

from markovrel.errors import LimitError, UndefinedError
from markovrel.model import Model
from markovrel.model.checks import listed
from markovrel.model.expressions import compile_expression
from markovrel.model.rates import PartRates, Rates, generic_rates, structural_parameters
from markovrel.model.system import System, WrittenChain
from markovrel.solvers.ratios import Algebra, Ratio
from markovrel.states.factors import Factor, factor_values, stand_in

MOST_SYMBOLS = 64
_PREFIXES = {"failure_rate": "lambda", "repair_rate": "mu", "fixed_unavailability": "q"}


class SymbolicModel:
    """A model whose ``factors`` are functions of symbols, with the ``values`` that it gives them.

    Its ``subject`` has every move that any values allow, and lumps only what is always alike.
    """

    def __init__(self, model: Model, symbols: Sequence[str], rates: bool) -> None:
        self.notes: list[str] = []
        parameters, subject = model._resolution.parameters, model._resolved
        parameters.check_names(symbols)
        chosen = list(dict.fromkeys(symbols or ([] if rates else _basic_parameters(model))))
        self.values = {name: parameters.quantities[name].amount for name in chosen}
        self.dimensions = [parameters.quantities[name].dimension for name in chosen]
        own = self._own_symbols(model) if rates or not chosen else {}
        if len(self.values) > MOST_SYMBOLS:
            raise LimitError(
                f"The formulas would have {len(self.values):,} symbols, and the limit is "
                f"{MOST_SYMBOLS}. Name a few parameters as the symbols."
            )
        self.time = sympy.Symbol(_unused("t", self.values))
        #: The last symbol is that of the Laplace transform.
        self.algebra = Algebra([*map(sympy.Symbol, self.values), sympy.Dummy()])
        variables: dict[str, Any] = {
            name: self.algebra.variable(n) for n, name in enumerate(self.values)
        }
        numbers = generic_rates(model, {n: variables[n] for n in chosen}, self.algebra.constant)
        parts = tuple(
            replace(part, **{key: variables[name] for key, name in own.get(item.name, {}).items()})
            for part, item in zip(numbers.parts, model._resolution.declared, strict=True)
        )
        numbers = replace(numbers, parts=parts)
        self.fixed = {n for n, part in enumerate(parts) if part.fixed_unavailability is not None}
        self.factors: dict[Factor, Ratio] = factor_values(subject, numbers, self._least)
        self.subject: System | WrittenChain = subject
        if isinstance(subject, System):
            _check_repairs(subject, parts)
            self._note_common_causes(subject, numbers)
            self.subject = stand_in(subject, {f: v.fingerprint for f, v in self.factors.items()})

    def _own_symbols(self, model: Model) -> dict[str, dict[str, str]]:
        """Give each rate of each declared component a symbol."""
        if isinstance(model._resolved, WrittenChain):
            raise UndefinedError(
                "The symbols of a hand-written chain are its parameters. Write its rates with "
                'names declared under "parameters", and do not ask for the rates of components.'
            )
        found: dict[str, dict[str, str]] = {}
        parts = generic_rates(model, {}, Fraction).parts
        for part, item in zip(parts, model._resolution.declared, strict=True):
            if item.name not in found:
                found[item.name], word = {}, re.sub(r"\W", "_", item.name)
                for key, prefix in _PREFIXES.items():
                    if value := getattr(part, key):
                        name = found[item.name][key] = _unused(f"{prefix}_{word}", self.values)
                        self.values[name] = value
        return found

    def _least(self, rates: Sequence[Ratio]) -> Ratio:
        point = [*self.values.values(), Fraction(0)]
        return min(rates, key=lambda rate: rate.at(point))

    def _note_common_causes(self, system: System, numbers: Rates) -> None:
        for shock, (beta, _) in zip(system.shocks, numbers.shocks, strict=True):
            rates = [numbers.parts[member].failure_rate for member in shock.members]
            if beta and any(r.powers for r in rates) and len({r.fingerprint for r in rates}) > 1:
                names = [system.parts[member].name for member in shock.members]
                self.notes.append(
                    f"The formulas hold while {names[rates.index(self._least(rates))]} has the "
                    f"least failure rate in the common cause of {listed(names)}."
                )


def _basic_parameters(model: Model) -> list[str]:
    """Return the parameters that no other defines, and that set no count."""
    section, whole = model._document.get("parameters") or {}, structural_parameters(model)
    return [
        n
        for n, text in section.items()
        if n not in whole and not compile_expression(text).names_in(section)
    ]


def _unused(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "_"
    return name


def _check_repairs(system: System, parts: Sequence[PartRates]) -> None:
    # A part that is not repaired has been left out of its pool.
    for part, numbers in zip(system.parts, parts, strict=True):
        if numbers.repair_rate and not part.repair_rate:
            raise UndefinedError(
                f'The repair rate of "{part.name}" is a symbol whose value is 0, which means no '
                "repair at all. Set it above 0, or leave it out of the symbols."
            )
