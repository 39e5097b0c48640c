"""Which numbers of a model become symbols, and its rates as functions of those."""

import re
from collections.abc import Collection, Sequence
from fractions import Fraction
from typing import Any

import sympy

from markovrel.errors import LimitError, UndefinedError
from markovrel.model import Model
from markovrel.model.checks import listed
from markovrel.model.rates import generic_subject, structural_parameters
from markovrel.model.values.expressions import compile_expression
from markovrel.routes.laws.means import with_means
from markovrel.rules.common_cause import Shock
from markovrel.solvers.ratios import Algebra, Ratio
from markovrel.system import Subject, System, WrittenChain
from markovrel.system.factors import Factor, factor_values, numbers_of, stand_in, with_numbers
from markovrel.system.rule import Arithmetic

MOST_SYMBOLS = 64
_PREFIXES = {"failure_rate": "lambda", "repair_rate": "mu", "unavailability": "q"}


class SymbolicModel:
    """A model whose ``factors`` are functions of symbols, with the ``values`` that it gives them.

    Its ``subject`` has every move that any values allow, and lumps only what is always alike.
    A power that is no rational function gets a symbol of its own; ``powers`` says what each is.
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
        self._bases: dict[tuple[Fraction, Fraction], Any] = {}
        self.powers: dict[Any, Any] = {}
        generic = self._evaluate(model, chosen, own)
        if self._bases:  # their number is known only now
            self.powers = {sympy.Dummy(positive=True): each for each in self._bases.values()}
            generic = self._evaluate(model, chosen, own)
        self.subject = stand_in(generic, self.factors, lambda number: number.fingerprint)
        if isinstance(subject, System) and isinstance(generic, System):
            parts = enumerate(subject.parts)
            self.fixed = {n for n, part in parts if part.fixed_unavailability is not None}
            _check_repairs(subject, generic)
            self._note_common_causes(generic)

    def _evaluate(self, model: Model, chosen: list[str], own: dict[str, dict[str, str]]) -> Subject:
        #: The last symbol is that of the Laplace transform.
        self.algebra = Algebra([*map(sympy.Symbol, self.values), *self.powers, sympy.Dummy()])
        variables = {name: self.algebra.variable(n) for n, name in enumerate(self.values)}

        def symbolic(which: Factor, number: Ratio) -> Ratio:
            symbols = (
                own[model._resolution.declared[which.of].name] if own and not which.of_rule else {}
            )
            return variables[symbols[which.role]] if which.role in symbols else number

        generic = generic_subject(model, {n: variables[n] for n in chosen}, self.algebra.constant)
        generic = with_numbers(generic, symbolic)
        if isinstance(generic, System) and generic.has_laws:
            generic = with_means(generic)
            self.notes.append("These hold for any laws of time; a rate is one over a law's mean.")
        self.factors = factor_values(generic, Arithmetic(self._least, self._power))
        return generic

    def _power(self, base: Fraction, exponent: Ratio) -> Ratio:
        if not exponent.powers and exponent.scale.denominator == 1:
            return self.algebra.constant(base) ** exponent
        key = base, exponent.fingerprint
        self._bases.setdefault(key, sympy.Rational(base) ** exponent.expression())
        return self.algebra.variable(
            len(self.values) + list(self._bases).index(key) * bool(self.powers)
        )

    def _own_symbols(self, model: Model) -> dict[str, dict[str, str]]:
        """Give each rate of each declared component a symbol."""
        if isinstance(model._resolved, WrittenChain):
            raise UndefinedError(
                "The symbols of a hand-written chain are its parameters. Write its rates with "
                'names declared under "parameters", and do not ask for the rates of components.'
            )
        found: dict[str, dict[str, str]] = {}
        numbers = numbers_of(generic_subject(model, {}, Fraction))
        for n, item in enumerate(model._resolution.declared):
            if item.name not in found:
                found[item.name], word = {}, re.sub(r"\W", "_", item.name)
                for key in () if item.is_latch else item.part(item.name).numbers():
                    if (stem := _symbol(key, word)) and (value := numbers.get(Factor(key, n))):
                        name = found[item.name][key] = _unused(stem, self.values)
                        self.values[name] = value
        return found

    def _least(self, rates: Sequence[Ratio]) -> Ratio:
        point = [*self.values.values(), *[Fraction(0)] * (len(self.powers) + 1)]
        return min(rates, key=lambda rate: rate.at(point))

    def _note_common_causes(self, system: System) -> None:
        for shock in system.rules_of(Shock):
            rates: list[Any] = [system.parts[member].failure_rate for member in shock.members]
            if (
                shock.beta
                and any(r.powers for r in rates)
                and len({r.fingerprint for r in rates}) > 1
            ):
                names = [system.parts[member].name for member in shock.members]
                self.notes.append(
                    f"The formulas hold while {names[rates.index(self._least(rates))]} has the "
                    f"least failure rate in the common cause of {listed(names)}."
                )


def _symbol(key: str, component: str) -> str | None:
    """Name a component's rate, or that of one of its modes or moves; None for what is no rate."""
    mode, _, last = key.rpartition(" ")
    if " -> " in key:
        return re.sub(r"\W+", "_", f"r_{component}_{key}")
    if last not in _PREFIXES:
        return None
    return re.sub(r"\W", "_", "_".join(filter(None, (_PREFIXES[last], component, mode))))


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


def _check_repairs(system: System, generic: System) -> None:
    # A part that is not repaired has been left out of its pool.
    for part, numbers in zip(system.parts, generic.parts, strict=True):
        if numbers.repair_rate and not part.repair_rate:
            raise UndefinedError(
                f'The repair rate of "{part.name}" is a symbol whose value is 0, which means no '
                "repair at all. Set it above 0, or leave it out of the symbols."
            )
