"""The resolved form of a model, which is all that the engine sees.

Parameters are evaluated, counts and subsystems expanded, names replaced by indices, and
everything validated. Times are in hours and rates per hour.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Literal

Discipline = Literal["fifo", "priority", "shared"]


@dataclass(frozen=True, slots=True)
class Inspection:
    """How the hidden failures of a part come to light.

    The share ``detected`` of failures is seen at once. Of the rest, the share ``coverage`` is
    found by the tests at ``first + k * interval``, and the remainder at multiples of ``overhaul``.
    """

    interval: float
    first: float
    detected: float = 0.0
    coverage: float = 1.0
    overhaul: float | None = None


@dataclass(frozen=True, slots=True)
class Part:
    """One physical item. A zero rate means that it never fails, or is never repaired.

    A part with a ``fixed_unavailability`` has no rates, and is in no pool, spares or shock.
    ``failure_rate`` is the whole rate, common causes included.
    """

    name: str
    failure_rate: float = 0.0
    repair_rate: float = 0.0
    fixed_unavailability: float | None = None
    inspection: Inspection | None = None
    #: Parts are lumped only if their tags are equal too. Analyses that vary the rates set this.
    tag: Hashable = None


@dataclass(frozen=True, slots=True)
class Gate:
    """Up when at least ``k`` of the distinct nodes ``inputs`` are up; ``1 <= k <= len(inputs)``."""

    k: int
    inputs: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Net:
    """Up when the terminals are up and connected (directed: the first reaches the others).

    ``vertices[v]`` is the node that vertex ``v`` fails with, and each link is
    ``(from vertex, to vertex, node)``; ``None`` never fails. One node may serve in several places.
    Parallel links, self-loops and isolated vertices may occur.
    """

    vertices: tuple[int | None, ...]
    links: tuple[tuple[int, int, int | None], ...]
    terminals: tuple[int, ...]
    directed: bool = False
    labels: tuple[str, ...] = field(default=(), compare=False)

    @property
    def inputs(self) -> tuple[int, ...]:
        """The distinct nodes that the network depends on."""
        used = (*self.vertices, *(node for _, _, node in self.links))
        return tuple(dict.fromkeys(node for node in used if node is not None))


@dataclass(frozen=True, slots=True)
class Structure:
    """A monotone function of ``leaves`` parts, as an acyclic graph of numbered nodes.

    Node ``i < leaves`` is part ``i``; node ``leaves + j`` is ``blocks[j]``, whose inputs all have
    smaller numbers. ``top`` may be a leaf, and a leaf may be unused. ``names`` has the user's
    names for blocks, by node.
    """

    leaves: int
    blocks: tuple[Gate | Net, ...]
    top: int
    names: dict[int, str] = field(default_factory=dict, compare=False)


@dataclass(frozen=True, slots=True)
class Pool:
    """Crews shared by the parts ``members``: all repairable, and in order of priority."""

    crews: int
    members: tuple[int, ...]
    discipline: Discipline = "fifo"


@dataclass(frozen=True, slots=True)
class Spares:
    """A standby group: the first ``need`` working ``members`` run and the others lie dormant.

    This is the dependence only; the structure holds the matching ``Gate(need, members)``.
    """

    members: tuple[int, ...]
    need: int = 1
    dormancy: float = 0.0
    start_failure: float = 0.0


@dataclass(frozen=True, slots=True)
class Shock:
    """A common cause that fails every working member, at ``beta`` times their least rate."""

    members: tuple[int, ...]
    beta: float
    beta_detected: float


@dataclass(frozen=True, slots=True)
class System:
    """Parts, the structure that says when they make the system work, and their dependences."""

    parts: tuple[Part, ...]
    structure: Structure
    pools: tuple[Pool, ...] = ()
    spares: tuple[Spares, ...] = ()
    shocks: tuple[Shock, ...] = ()
    stop_when_down: bool = False

    @property
    def has_proof_tests(self) -> bool:
        """Whether any part has hidden failures."""
        return any(part.inspection for part in self.parts)


@dataclass(frozen=True, slots=True)
class WrittenChain:
    """A hand-written chain. It starts in state 0; ``transitions`` are ``(from, to, rate >= 0)``.

    Repeated transitions add up, and one from a state to itself has no effect.
    """

    states: tuple[str, ...]
    down: frozenset[int]
    transitions: tuple[tuple[int, int, float], ...]
