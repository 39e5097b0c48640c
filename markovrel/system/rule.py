"""What every dependence between parts has in common. Each kind is a module of `markovrel.rules`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from enum import IntEnum
from fractions import Fraction
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

from markovrel.system.laws import Laws
from markovrel.system.parts import Part
from markovrel.system.structure import Gate, Structure, in_order_beneath

if TYPE_CHECKING:
    from markovrel.states.excursions import WorstCase
    from markovrel.states.generator.batch import Batch
    from markovrel.states.generator.members import Members
    from markovrel.states.generator.moves import Moves


def _power(base: Fraction, exponent: Any) -> Any:
    return float(base) ** exponent


class Arithmetic(NamedTuple):
    """What a kind of number needs beyond ``+ - * /``. The defaults serve for floats."""

    least: Callable[[Sequence[Any]], Any] = min
    power: Callable[[Fraction, Any], Any] = _power


FLOATS = Arithmetic()


class Influence(NamedTuple):
    """What a rule does to the members ``affected`` depends on the nodes ``causes`` alone."""

    affected: Sequence[int]
    causes: Sequence[int]
    #: Once this node is down, it does nothing more to them.
    while_up: int | None = None


class Rank(IntEnum):
    """The order in which rules react within one instant."""

    #: After each single part that fails, so that parts which fail together keep their order.
    AT_ONCE = -1
    ORDER = 0
    CLAIMS = 1
    EFFECTS = 2
    STANDBY = 3
    COVERAGE = 4


@dataclass(frozen=True)
class Rule:
    """A dependence among the distinct parts ``members``. Every default here is the safe one.

    Lumping takes members for interchangeable unless the ``watch`` or the `order` tells them apart,
    so no other field may single one out.
    """

    #: What a summary calls it.
    NOUN: ClassVar[str]
    #: The fields that analyses may vary. They are named as in a model file.
    NUMBERS: ClassVar[tuple[str, ...]] = ()
    #: Whether its `events` are failures, which ``stop_when_down`` holds back.
    EVENTS_ARE_FAILURES: ClassVar[bool] = True
    #: Whether its `order` decides who is repaired, rather than who runs.
    ORDERS_REPAIRS: ClassVar[bool] = False
    #: Whether alike neighbours in its `order` can stand in for each other.
    COUNTS_IN_ORDER: ClassVar[bool] = True
    #: Whether its events may fail some of several alike parts, and not the others.
    PICKS_AMONG_ALIKE: ClassVar[bool] = False
    #: Whether it tells running parts from waiting ones, which others may need though it is idle.
    SAYS_WHO_RUNS: ClassVar[bool] = False

    members: tuple[int, ...]
    _: KW_ONLY
    #: The blocks that the rule looks at, over leaves that are positions in ``members``.
    watch: Structure | None = None
    #: Its durations that are not exponential, by role.
    laws: Laws = ()
    #: The blocks of the watch that play a role, in an order that each kind of rule defines.
    marks: tuple[int, ...] = ()
    #: Its place among the rules of the whole system, which it keeps in every piece.
    origin: int | None = field(default=None, compare=False)

    def describe(self, names: str) -> str:
        """Say in a line what the rule does to the members called ``names``."""
        raise NotImplementedError

    def renumbered(self, new: Callable[[int], int]) -> Self:
        """Return the rule with each member ``i`` replaced by ``new(i)``."""
        return replace(self, members=tuple(map(new, self.members)))

    def gate(self, node: int) -> Gate:
        """Return a gate of the watch."""
        assert self.watch is not None
        block = self.watch.blocks[node - self.watch.leaves]
        assert isinstance(block, Gate)
        return block

    def inputs(self, node: int) -> tuple[int, ...]:
        """Return the inputs of a gate of the watch."""
        return self.gate(node).inputs

    def positions_beneath(self, node: int) -> list[int]:
        """Return the leaves of the watch that a node depends on, as the diagram lists them."""
        leaves, blocks = len(self.members), self.watch.blocks if self.watch else ()
        return in_order_beneath([node], lambda n: None if n < leaves else blocks[n - leaves].inputs)

    def parts_beneath(self, node: int) -> list[int]:
        """Return the same as parts."""
        return [self.members[position] for position in self.positions_beneath(node)]

    def is_idle(self, parts: Sequence[Part]) -> bool:
        """Whether the rule changes nothing, so that it need not tie its members."""
        return False

    def minds_who_runs(self) -> Sequence[int]:
        """Return the parts whose failure the rule treats differently while they wait as spares."""
        return ()

    # Its numbers, which may be of any type with arithmetic.

    def numbers(self) -> dict[str, Any]:
        """Return the numbers that an analysis may vary."""
        return {key: getattr(self, key) for key in self.NUMBERS}

    def with_numbers(self, numbers: Mapping[str, Any]) -> Self:
        """Return the rule with other `numbers`."""
        return replace(self, **numbers)

    def factors(self, parts: Sequence[Part], arithmetic: Arithmetic) -> dict[str, Any]:
        """Return, by role, each rate and share that the rule puts into the rates of moves."""
        return {}

    def claims(
        self, parts: Sequence[Part], arithmetic: Arithmetic
    ) -> Iterator[tuple[int, str, Any]]:
        """Yield a part, the role of one of its arcs, and the rate that the rule takes over."""
        return iter(())

    def without_claims(self, factor: Callable[[str], Any]) -> Self:
        """Return the same rule, for parts from whose rates its `claims` were taken already."""
        return self

    # What lumping must respect.

    def order(self) -> Sequence[int]:
        """Return the nodes whose order matters: positions in ``members``, or watched blocks."""
        return ()

    def fails(self) -> Sequence[int]:
        """Return the parts that the rule itself can fail, in the order in which it does."""
        return ()

    def queue(self, parts: Sequence[Part]) -> tuple[int, list[tuple[int, int]]] | None:
        """Return the servers of its first-come queue, and each part and state that stands in it."""
        return None

    # What may be forgotten where nothing is repaired.

    def influences(self, parts: Sequence[Part]) -> Iterator[Influence]:
        """Yield what each member's future depends on. One that is left out is not affected."""
        yield Influence(range(len(self.members)), range(len(self.members)))

    def locks(self) -> Sequence[tuple[int, int]]:
        """Return each latch that stays up if it is ever up while a node is down, and that node."""
        return ()

    def holds(self) -> Sequence[tuple[int, int]]:
        """Return each latch that comes up again as soon as a node is down, and that node."""
        return ()

    # Its behaviour, on a batch of states.

    def set_speeds(self, members: "Members", batch: "Batch") -> None:
        """Change the speeds at which the members age or are repaired."""

    def events(self, members: "Members", batch: "Batch") -> Iterator["Moves"]:
        """Yield the moves that the rule adds."""
        return iter(())

    def reaction_rank(self) -> int | None:
        """Return None if the rule never reacts. In one instant, lower ranks react first."""
        return None

    def react(self, members: "Members", moves: "Moves") -> "Moves":
        """Return what the moves lead to in the same instant; each has changed some member."""
        return moves

    # What can be said without the chain.

    def worst_case(self, case: "WorstCase") -> None:
        """Add the rule's fastest failures and slowest repairs, for the bounds of a truncation."""
        raise NotImplementedError

    def may_spare(self, parts: Sequence[Part], wearing: Sequence[bool]) -> Sequence[int]:
        """Return those of the ``wearing`` parts that the rule might keep from ever ageing."""
        return self.members

    def recovers(self) -> bool:
        """Whether the rule always lets parts that have a repair return to the start."""
        return False
