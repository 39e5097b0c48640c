"""From the factors of a chain back to the numbers that the user wrote."""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from graphlib import TopologicalSorter
from typing import Any

from markovrel.model import Model
from markovrel.model.as_written import components_among
from markovrel.model.rates import generic_subject, structural_parameters
from markovrel.model.values.expressions import compile_expression, lifted
from markovrel.rules.common_cause import Shock
from markovrel.rules.coverage import Coverage
from markovrel.states.lumping.interchangeable import behaviour, ordered_lists
from markovrel.system import Subject, System, WrittenChain
from markovrel.system.factors import Factor, factor_values, with_numbers
from markovrel.system.rule import Arithmetic

#: What a number belongs to, and its key: ``("pump", "repair_rate")``.
Input = tuple[str, str]

_CANCELLED = 1e-13


@dataclass(frozen=True, slots=True)
class Dual:
    """A number, with its derivative by the logarithm of each input that it rests on."""

    value: float
    slopes: dict[Hashable, float]

    def _with(self, value: float, own: float, other: "Dual", theirs: float) -> "Dual":
        slopes = {key: own * slope for key, slope in self.slopes.items()}
        for key, slope in other.slopes.items():
            slopes[key] = slopes.get(key, 0.0) + theirs * slope
        return Dual(value, slopes)

    def __bool__(self) -> bool:
        return bool(self.value)

    def __add__(self, other: "Dual | float") -> "Dual":
        other = _dual(other)
        return self._with(self.value + other.value, 1.0, other, 1.0)

    def __sub__(self, other: "Dual | float") -> "Dual":
        other = _dual(other)
        return self._with(self.value - other.value, 1.0, other, -1.0)

    def __rsub__(self, other: int) -> "Dual":
        return _constant(other) - self

    def __neg__(self) -> "Dual":
        return 0 - self

    def __mul__(self, other: "Dual | float") -> "Dual":
        other = _dual(other)
        return self._with(self.value * other.value, other.value, other, self.value)

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: "Dual | float") -> "Dual":
        other = _dual(other)
        value = self.value / other.value
        return self._with(value, 1 / other.value, other, -value / other.value)

    def __rtruediv__(self, other: int) -> "Dual":
        return _constant(other) / self

    def __pow__(self, other: "Dual") -> "Dual":
        base, power = self.value, other.value
        value = math.pow(base, power)
        if not base:
            return self._with(value, float(0 < power <= 1), other, 0.0)
        return self._with(value, power * value / base, other, value * math.log(abs(base)))


def _constant(value: Any) -> Dual:
    return Dual(float(value), {})


def _dual(number: "Dual | float") -> Dual:
    return number if isinstance(number, Dual) else _constant(number)


def _input(value: float, key: Hashable) -> Dual:
    return Dual(value, {key: value} if value else {})


def _least(rates: Sequence[Dual]) -> Dual:
    """Return the least rate. Where several tie, each counts for an equal share of it."""
    value = min(rate.value for rate in rates)
    tied = [rate for rate in rates if rate.value == value]
    return Dual(value, (sum(tied[1:], tied[0]) / _constant(len(tied))).slopes)


_DUALS = Arithmetic(_least, lambda base, exponent: _constant(base) ** exponent)


def kept_apart(model: Model) -> System | WrittenChain:
    """Return the model's system, tagged so that only parts with equal sensitivities are lumped.

    Twins that take turns, by priority or as spares, have equal rates but not equal effects. A
    fixed probability gives way to rates with the same long run.
    """
    system, resolution = model._resolved, model._resolution
    if isinstance(system, WrittenChain):
        return system
    tags: list[list[Hashable]] = [[] for _ in system.parts]
    for member in {m for each in ordered_lists(system.without_idle_rules()) for m in each}:
        if member is not None:
            tags[member].append(resolution.declared[member].name)
    for each in resolution.rules:
        for member in each.rule.members if each.rule.numbers() else ():
            tags[member].append(each.place)
    parts = []
    for part, tag in zip(system.parts, tags, strict=True):
        if (down := part.fixed_unavailability) is not None:
            part = replace(part, failure_rate=down, repair_rate=1 - down, fixed_unavailability=None)
        parts.append(replace(part, tag=tuple(tag)) if tag else part)
    return replace(system, parts=tuple(parts))


def in_turn(system: System) -> System | None:
    """Tell apart also the copies of a component that take turns; None if there are none.

    They move together, so elasticities may count them. But the first spare is down more often
    than the last, which their importance must show.
    """
    lists = [
        [m for m in each if m is not None] for each in ordered_lists(system.without_idle_rules())
    ]
    if all(len({behaviour(system.parts[m]) for m in each}) == len(each) for each in lists):
        return None
    ranks: list[list[int]] = [[] for _ in system.parts]
    for members in lists:
        for rank, member in enumerate(members):
            ranks[member].append(rank)
    parts = tuple(
        replace(part, tag=(part.tag, *own)) for part, own in zip(system.parts, ranks, strict=True)
    )
    return replace(system, parts=parts)


class Inputs:
    """The factors of a model as functions of its rates, or else of its parameters."""

    def __init__(self, subject: Subject, generic: Subject) -> None:
        """``generic`` is the ``subject`` with a `Dual` for each of its numbers."""
        self._factors: dict[Factor, Dual] = {
            factor: _dual(number) for factor, number in factor_values(generic, _DUALS).items()
        }
        #: The inputs that cannot move both ways, since they would turn a zero negative.
        self.at_edge: set[Hashable] = set()
        #: Whether a common cause takes its rate from members that tie but do not move together.
        self.has_kink = False
        for factor, number in self._factors.items():
            is_own = factor.role == "own" and isinstance(subject, System)
            size = subject.parts[factor.of].failure_rate if is_own else 0.0  # type: ignore[union-attr]
            if abs(number.value) <= _CANCELLED * size:
                moved = (key for key, s in number.slopes.items() if abs(s) > _CANCELLED * size)
                self.at_edge.update(moved)
                self._factors[factor] = _constant(0)
        if not isinstance(subject, System) or not isinstance(generic, System):
            return
        for rule, dual in zip(subject.rules, generic.rules, strict=True):
            # A rule that is idle only because a factor is 1 has no chain to differentiate.
            for key, value in rule.numbers().items():
                if value == 1 and rule.is_idle(subject.parts):
                    self.at_edge.update(dual.numbers()[key].slopes)
            if isinstance(rule, Shock) and rule.beta:
                members: list[Any] = [generic.parts[member].failure_rate for member in rule.members]
                least = min(members, key=lambda rate: rate.value)
                self.has_kink |= any(r.value == least.value and r != least for r in members)

    def carried(self, by_factor: Mapping[Factor, float]) -> dict[Hashable, float]:
        """Turn slopes by factor into slopes by input."""
        found: dict[Hashable, float] = defaultdict(float)
        for factor, slope in by_factor.items():
            number = self._factors[factor]
            for key, own in number.slopes.items():
                found[key] += slope * own / number.value
        return found


def rate_inputs(model: Model) -> tuple[list[Input], Inputs]:
    """Return every rate and share that is not zero. The copies of a component move together."""
    subject, declared = model._resolved, model._resolution.declared
    names: dict[Input, None] = {}
    failovers = subject.rules_of(Coverage) if isinstance(subject, System) else []
    # Inner blocks come first, and an outer one watches their latches too.
    of_latch = {m: rule for rule in failovers[::-1] for m in rule.members if declared[m].is_latch}

    def number(which: Factor, value: float) -> Dual:
        if isinstance(subject, WrittenChain):
            source, target, _ = subject.transitions[which.of]
            owner = f"{subject.states[source]} -> {subject.states[target]}"
        else:
            rule = subject.rules[which.of] if which.of_rule else of_latch.get(which.of)
            members = components_among(rule.members if rule else [which.of], subject.parts)
            owner = ", ".join(dict.fromkeys(declared[member].name for member in members))
        # A stop is held as a rate, and was given as a time.
        key = owner, which.role.removeprefix("1 / ")
        if value:
            names[key] = None
        return _input(value, key) if key[1] == which.role else 1 / _input(1 / value, key)

    inputs = Inputs(subject, with_numbers(subject, number))
    return list(names), inputs


def parameter_inputs(model: Model) -> tuple[list[str], Inputs]:
    """Return the parameters that can vary smoothly. Those defined by one follow it."""
    section = model._document.get("parameters") or {}
    definitions = {name: compile_expression(value) for name, value in section.items()}
    whole, current = structural_parameters(model), model.parameters
    values: dict[str, Dual] = {}
    uses = {name: definition.names_in(section) for name, definition in definitions.items()}
    for name in TopologicalSorter(uses).static_order():
        values[name] = _constant(current[name])
        if name not in whole:
            follows = lifted(definitions[name].generic(values, _constant), _constant)
            values[name] = Dual(current[name], follows.slopes | _input(current[name], name).slopes)
    smooth = {name: values[name] for name in definitions if name not in whole}
    return list(smooth), Inputs(model._resolved, generic_subject(model, smooth, _constant))
