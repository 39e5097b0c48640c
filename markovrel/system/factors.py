"""The numbers whose products are a chain's rates.

For analyses that vary them, a system may hold numbers of any type with arithmetic: arrays,
symbols, numbers with derivatives.
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from markovrel.errors import ModelError
from markovrel.system.core import Subject, System, WrittenChain
from markovrel.system.parts import FAILURE_ROLES
from markovrel.system.rule import FLOATS, Arithmetic

#: Common causes that take a whole rate leave a remainder of this share, by rounding alone.
REMAINDER = 1e-14


class Factor(NamedTuple):
    """The number that plays a ``role`` in the part or transition ``of``, or else in that rule.

    A plain part has ``own`` (its failure rate less the common causes) and ``repair``.
    """

    role: str
    of: int
    of_rule: bool = False


def numbers_of(subject: Subject) -> dict[Factor, Any]:
    """Return each number as it was given; its role is its key."""
    if isinstance(subject, WrittenChain):
        return {Factor("rate", n): move[2] for n, move in enumerate(subject.transitions)}
    groups: list[tuple[bool, Any]] = [(False, subject.parts), (True, subject.rules)]
    return {
        Factor(key, n, of_rule): value
        for of_rule, owners in groups
        for n, owner in enumerate(owners)
        for key, value in owner.numbers().items()
    }


def with_numbers(subject: Subject, new: Callable[[Factor, Any], Any]) -> Subject:
    """Return the subject with each of its numbers replaced by ``new(which, number)``."""
    if isinstance(subject, WrittenChain):
        moves = enumerate(subject.transitions)
        return replace(
            subject, transitions=tuple((a, b, new(Factor("rate", n), x)) for n, (a, b, x) in moves)
        )

    def changed(owners: tuple[Any, ...], of_rule: bool) -> tuple[Any, ...]:
        return tuple(
            owner.with_numbers(
                {key: new(Factor(key, n, of_rule), x) for key, x in owner.numbers().items()}
            )
            for n, owner in enumerate(owners)
        )

    return replace(subject, parts=changed(subject.parts, False), rules=changed(subject.rules, True))


def factor_values(subject: Subject, arithmetic: Arithmetic = FLOATS) -> dict[Factor, Any]:
    """Return every factor."""
    if isinstance(subject, WrittenChain):
        return numbers_of(subject)
    parts = subject.parts
    values = {
        Factor(arc.role, n): arc.rate
        for n, part in enumerate(parts)
        for arc in part.automaton.arcs
        if arc.rate is not None
    }
    values |= {
        Factor("dormancy", n): p.dormancy for n, p in enumerate(parts) if p.dormancy is not None
    }
    for n, rule in enumerate(subject.rules):
        values |= {Factor(role, n, True): x for role, x in rule.factors(parts, arithmetic).items()}
        for part, role, rate in rule.claims(parts, arithmetic):
            values[Factor(role, part)] = values[Factor(role, part)] - rate
    return values


def plain_factors(subject: Subject) -> dict[Factor, float]:
    """Return the factors of a subject that holds floats, none of them negative."""
    values = factor_values(subject)
    if isinstance(subject, System):
        for n in {m for rule in subject.rules for m, _, _ in rule.claims(subject.parts, FLOATS)}:
            for arc in subject.parts[n].automaton.arcs:
                if arc.role not in FAILURE_ROLES:
                    continue
                if abs(values[Factor(arc.role, n)]) <= REMAINDER * arc.rate:
                    values[Factor(arc.role, n)] = 0.0
                elif values[Factor(arc.role, n)] < 0:
                    raise ModelError(
                        f'the common causes of "{subject.parts[n].name}" add up to more than its '
                        "own failure rate. Lower their beta or beta_detected."
                    )
    return values


def stand_in(
    subject: Subject, values: Mapping[Factor, Any], key: Callable[[Any], Hashable]
) -> Subject:
    """Return a subject of floats whose chain has every move that the factors' ``values`` allow.

    ``key`` is equal for numbers that are always equal, and 0 or 1 for one that is always that.
    Only those get equal floats, so only what is always alike is lumped.
    """
    floats: dict[Hashable, float] = {0: 0.0, 1: 1.0}

    def representative(_: Factor, number: Any) -> float:
        known = number if isinstance(number, int | float) else key(number)
        return floats.setdefault(known, 1 / len(floats))

    if isinstance(subject, System):
        parts = tuple(
            replace(part, repair_rate=values[Factor("repair", n)], fixed_unavailability=None)
            if Factor("own", n) in values
            else part
            for n, part in enumerate(subject.parts)
        )
        subject = without_claims(replace(subject, parts=parts), values)
    return with_numbers(subject, representative)


def without_claims(system: System, values: Mapping[Factor, Any]) -> System:
    """Return the system with each common cause as a rate, on top of what is left of the parts'."""
    parts = tuple(
        replace(part, failure_rate=values[Factor("own", n)])
        if Factor("own", n) in values and part.fixed_unavailability is None
        else part
        for n, part in enumerate(system.parts)
    )
    rules = tuple(
        rule.without_claims(lambda role, n=n: values[Factor(role, n, True)])  # type: ignore[misc]
        for n, rule in enumerate(system.rules)
    )
    return replace(system, parts=parts, rules=rules)


class Home:
    """Finds the parts and rules of a piece in the system that it was cut from."""

    def __init__(self, system: System) -> None:
        self.part = {part.name: n for n, part in enumerate(system.parts)}
        self._rule = {rule.origin: n for n, rule in enumerate(system.rules)}

    def values(self, piece: System, values: Mapping[Factor, Any]) -> dict[Factor, Any]:
        """Return the whole system's ``values`` by the factors of ``piece``."""
        return {own: values[whole] for own, whole in self.factors(piece).items()}

    def factors(self, piece: System) -> dict[Factor, Factor]:
        """Map each factor of ``piece`` to that of the whole system."""
        parts = [self.part[part.name] for part in piece.parts]
        rules = [self._rule[rule.origin] for rule in piece.rules]
        return {
            factor: factor._replace(of=(rules if factor.of_rule else parts)[factor.of])
            for factor in factor_values(piece)
        }
