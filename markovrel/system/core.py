"""A system of parts and rules, or a chain written by hand; and the features that each uses."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import MISSING, dataclass, field, fields, replace
from functools import cache, cached_property
from operator import attrgetter
from typing import Any, TypeAlias, TypeVar

from markovrel.errors import UndefinedError
from markovrel.system.parts import Part
from markovrel.system.rule import Rule
from markovrel.system.structure import Structure

SomeRule = TypeVar("SomeRule", bound=Rule)


@dataclass(frozen=True)
class System:
    """Parts, the structure that says when the system is up, and the rules that tie the parts."""

    parts: tuple[Part, ...]
    structure: Structure
    rules: tuple[Rule, ...] = ()
    stop_when_down: bool = False
    #: If given, the system is up while it carries this much, whatever else the structure says.
    demand: float | None = None
    #: In place of that, the demand in each of some equal steps of time.
    profile: tuple[float, ...] = ()
    #: Whether, under a demand, a repair might lower the capacity.
    falls_on_repair: bool = False
    capacity_unit: str = field(default="", compare=False)
    #: What an hour down costs, and a unit of shortfall, if those are given.
    downtime_cost: float | None = field(default=None, compare=False)
    shortfall_cost: float | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if any(rule.origin is None for rule in self.rules):
            rules = tuple(replace(rule, origin=n) for n, rule in enumerate(self.rules))
            object.__setattr__(self, "rules", rules)

    @property
    def has_proof_tests(self) -> bool:
        """Whether any part has hidden failures."""
        return any(part.inspection for part in self.parts)

    @property
    def has_demand(self) -> bool:
        """Whether up and down follow from the capacity."""
        return self.demand is not None or bool(self.profile)

    @property
    def has_fixed_probabilities(self) -> bool:
        """Whether any part has a probability in place of rates."""
        return any(part.fixed_unavailability is not None for part in self.parts)

    @property
    def has_laws(self) -> bool:
        """Whether any time is other than exponential."""
        return any(each.laws for owners in (self.parts, self.rules) for each in owners)

    @property
    def tied_probabilities(self) -> list[int]:
        """The parts that have a probability in place of rates, and are in a rule."""
        if not self.has_fixed_probabilities:
            return []
        members = {member for rule in self.rules for member in rule.members}
        return sorted(n for n in members if self.parts[n].fixed_unavailability is not None)

    @property
    def has_upkeep(self) -> bool:
        """Whether any part has preventive work or an instant repair."""
        return any(part.has_upkeep for part in self.parts)

    def rules_of(self, kind: type[SomeRule]) -> list[SomeRule]:
        """Return the rules of one kind."""
        return [rule for rule in self.rules if isinstance(rule, kind)]

    def without_idle_rules(self) -> "System":
        """Drop the rules that change nothing, so that their parts are free."""
        watched = {member for rule in self.rules for member in rule.minds_who_runs()}
        rules = tuple(
            rule
            for rule in self.rules
            if not rule.is_idle(self.parts)
            or (rule.SAYS_WHO_RUNS and not watched.isdisjoint(rule.members))
        )
        return self if len(rules) == len(self.rules) else replace(self, rules=rules)

    def require_constant_demand(self) -> None:
        """Refuse a profile, which has no clock, for a question that needs a history."""
        if self.profile:
            raise UndefinedError(
                "A demand profile gives only long-run averages, and this needs a constant demand. "
                "Give one number as the demand, such as the peak."
            )

    def require_rates(self) -> None:
        """Refuse a system with a part that has a probability but no times, or with a profile."""
        self.require_constant_demand()
        for part in self.parts:
            if part.fixed_unavailability is not None:
                raise UndefinedError(
                    f'Component "{part.name}" has a fixed probability but no times, so nothing '
                    "says how often it fails. Give it an mttr as well."
                )

    def require_coherence(self) -> None:
        """Refuse a system that a repair may bring down, or a failure bring up."""
        if self.structure.negates:
            raise UndefinedError(
                "The model uses not or xor, and this needs a coherent tree, in which no failure "
                "ever helps. Availability and unavailability are exact, also at a time."
            )

    @cached_property
    def traits(self) -> dict[str, str]:
        """Each class in use and each field that is not at its default, with a part that has it.

        Nothing here knows them by name, so a new field or class is unknown to every method.
        """
        parts, structure, tied = self.parts, self.structure, self.tied_probabilities
        return {
            **dict(_traits([self], lambda _: "")),
            **dict(_traits([structure, *structure.blocks], lambda _: "")),
            # A latch belongs to the feature of its rule, but its laws do not.
            **({"Part.laws": ""} if any(p.is_latch and p.laws for p in parts) else {}),
            **dict(_traits([p for p in parts if not p.is_latch], lambda part: part.name)),
            **dict(_traits(self.rules, lambda rule: parts[rule.members[0]].name)),
            **({"System.tied_probabilities": parts[tied[0]].name} if tied else {}),
        }


@dataclass(frozen=True)
class WrittenChain:
    """A hand-written chain. It starts in state 0; ``transitions`` are ``(from, to, rate >= 0)``.

    Repeated transitions add up, and one from a state to itself has no effect.
    """

    states: tuple[str, ...]
    down: frozenset[int]
    transitions: tuple[tuple[int, int, float], ...]

    @property
    def traits(self) -> dict[str, str]:
        """As those of a `System`."""
        return dict(_traits([self], lambda _: ""))


Subject: TypeAlias = System | WrittenChain


def _traits(items: Sequence[Any], name: Callable[[Any], str]) -> Iterator[tuple[str, str]]:
    for kind in dict.fromkeys(map(type, items)):
        alike = [item for item in items if type(item) is kind]
        yield kind.__name__, name(alike[0])
        for key, default in _defaults(kind):
            values = list(map(attrgetter(key), alike))
            if values.count(default) < len(values):
                first = next(i for i, value in enumerate(values) if value != default)
                yield f"{kind.__name__}.{key}", name(alike[first])


@cache
def _defaults(kind: type) -> Iterable[tuple[str, Any]]:
    """Return the optional fields that can change a figure: those that equality looks at."""
    return [
        (each.name, each.default if each.default_factory is MISSING else each.default_factory())
        for each in fields(kind)
        if each.compare and not each.default is each.default_factory is MISSING
    ]
