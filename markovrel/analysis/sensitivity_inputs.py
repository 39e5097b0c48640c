"""From the factors of a chain back to the numbers that the user wrote."""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from graphlib import TopologicalSorter
from typing import Any

from markovrel.model import Model
from markovrel.model.assembly import Group
from markovrel.model.expressions import compile_expression, lifted
from markovrel.model.rates import PartRates, Rates, generic_rates, structural_parameters
from markovrel.model.system import System, WrittenChain
from markovrel.states.dependence import without_idle_dependences
from markovrel.states.factors import Factor, factor_values, plain_rates
from markovrel.states.kinds import behaviour, ordered_lists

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

    def __add__(self, other: "Dual") -> "Dual":
        return self._with(self.value + other.value, 1.0, other, 1.0)

    def __sub__(self, other: "Dual") -> "Dual":
        return self._with(self.value - other.value, 1.0, other, -1.0)

    def __rsub__(self, other: int) -> "Dual":
        return _constant(other) - self

    def __neg__(self) -> "Dual":
        return 0 - self

    def __mul__(self, other: "Dual") -> "Dual":
        return self._with(self.value * other.value, other.value, other, self.value)

    def __truediv__(self, other: "Dual") -> "Dual":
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


def _input(value: float, key: Hashable) -> Dual:
    return Dual(value, {key: value} if value else {})


def _least(rates: Sequence[Dual]) -> Dual:
    """Return the least rate. Where several tie, each counts for an equal share of it."""
    value = min(rate.value for rate in rates)
    tied = [rate for rate in rates if rate.value == value]
    return Dual(value, (sum(tied[1:], tied[0]) / _constant(len(tied))).slopes)


def kept_apart(model: Model) -> System | WrittenChain:
    """Return the model's system, tagged so that only parts with equal sensitivities are lumped.

    Twins that take turns, by priority or as spares, have equal rates but not equal effects. A
    fixed probability gives way to rates with the same long run.
    """
    system, resolution = model._resolved, model._resolution
    if isinstance(system, WrittenChain):
        return system
    tags: list[list[Hashable]] = [[] for _ in system.parts]
    for member in {m for each in ordered_lists(without_idle_dependences(system)) for m in each}:
        tags[member].append(resolution.declared[member].name)
    groups: list[Group[Any]] = [*resolution.shocks, *resolution.spares]
    for group in groups:
        for member in group.value.members:
            tags[member].append(group.place)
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
    lists = ordered_lists(without_idle_dependences(system))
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

    def __init__(self, subject: System | WrittenChain, rates: Rates) -> None:
        self._factors: dict[Factor, Dual] = factor_values(subject, rates, _least)
        #: The inputs that cannot move both ways, since they would turn a zero negative.
        self.at_edge: set[Hashable] = set()
        #: Whether a common cause takes its rate from members that tie but do not move together.
        self.has_kink = False
        for factor, number in self._factors.items():
            size = 1.0 if factor.role in ("starts", "misses", "dormancy") else 0.0
            if factor.role == "own":
                size = rates.parts[factor.of].failure_rate.value
            if abs(number.value) <= _CANCELLED * size:
                moved = (key for key, s in number.slopes.items() if abs(s) > _CANCELLED * size)
                self.at_edge.update(moved)
                self._factors[factor] = _constant(0)
        for dormancy, start_failure in rates.spares:
            if dormancy.value == 1 and not start_failure.value:
                self.at_edge.update(dormancy.slopes)
        for shock in subject.shocks if isinstance(subject, System) else ():
            members = [rates.parts[member].failure_rate for member in shock.members]
            least = min(members, key=lambda rate: rate.value)
            self.has_kink |= bool(shock.beta) and any(
                rate.value == least.value and rate != least for rate in members
            )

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
    plain = plain_rates(subject)
    names: dict[Input, None] = {}

    def number(value: float, owner: str, key: str) -> Dual:
        if value:
            names[owner, key] = None
        return _input(value, (owner, key))

    def owner(members: Sequence[int]) -> str:
        return ", ".join(dict.fromkeys(declared[member].name for member in members))

    if isinstance(subject, WrittenChain):
        transitions = tuple(
            number(rate, f"{subject.states[source]} -> {subject.states[target]}", "rate")
            for source, target, rate in subject.transitions
        )
        return list(names), Inputs(subject, Rates((), (), (), transitions))
    parts = tuple(
        PartRates(
            number(part.failure_rate, item.name, "failure_rate"),
            number(part.repair_rate, item.name, "repair_rate"),
            None
            if part.fixed_unavailability is None
            else number(part.fixed_unavailability, item.name, "unavailability"),
            {},
        )
        for part, item in zip(plain.parts, declared, strict=True)
    )
    spares = tuple(
        (
            number(group.dormancy, owner(group.members), "dormancy"),
            number(group.start_failure, owner(group.members), "start_failure"),
        )
        for group in subject.spares
    )
    shocks = tuple((number(s.beta, owner(s.members), "beta"), None) for s in subject.shocks)
    return list(names), Inputs(subject, Rates(parts, spares, shocks, ()))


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
    return list(smooth), Inputs(model._resolved, generic_rates(model, smooth, _constant))
