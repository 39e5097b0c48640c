"""The subsystems of a safety function: the blocks and components of its top-level series."""

from collections.abc import Sequence
from dataclasses import dataclass

from markovrel.errors import LimitError, UndefinedError
from markovrel.model.as_written import WrittenDiagram
from markovrel.progress import report_progress
from markovrel.safety.course import Course
from markovrel.system import Gate, System, WrittenChain

_MOST_SUBSYSTEMS = 100
_MOST_NAMES = 4


@dataclass(frozen=True)
class Subsystem:
    """A member of the top series: its own figures, and its share of the sum over all members.

    A PFH that is undefined or out of reach, and a share of nothing, are None.

    Attributes
    ----------
    name
        That of the block or component.
    pfd_avg, pfh
        Its average PFD, and its dangerous failures an hour.
    pfd_share, pfh_share
        Its shares of the sums.
    """

    name: str
    pfd_avg: float
    pfd_share: float | None
    pfh: float | None
    pfh_share: float | None


def solve_subsystems(
    subject: System | WrittenChain, mission: float | None, max_states: int
) -> tuple[Subsystem, ...]:
    """Return the figures of each member of the top series, if there are several."""
    members = _members(subject) if isinstance(subject, System) else []
    if len(members) < 2:
        return ()
    if len(members) > _MOST_SUBSYSTEMS:
        raise LimitError(
            f"The series has more than {_MOST_SUBSYSTEMS} members. Group them into named blocks."
        )
    pfds: list[float] = []
    rates: list[float | None] = []
    for done, (_, node) in enumerate(members):
        report_progress("solving the subsystems", done, len(members))
        course = Course(subject, mission, max_states, node=node)
        pfds.append(course.pfd_avg)
        try:
            rates.append(course.measure("pfh").value)
        except (UndefinedError, LimitError):
            rates.append(None)
    names = [name for name, _ in members]
    return tuple(map(Subsystem, names, pfds, _shares(pfds), rates, _shares(rates)))


def _shares(values: Sequence[float | None]) -> list[float | None]:
    known = [value for value in values if value is not None]
    if len(known) < len(values) or not (total := sum(known)):
        return [None] * len(values)
    return [value / total for value in known]


def _members(system: System) -> list[tuple[str, int]]:
    """Return the name and node of each member of the top series; one with a name stays whole."""
    structure = system.structure
    nodes: list[int] = []
    waiting, seen = [structure.top], set()
    while waiting:
        node = waiting.pop()
        if node in seen:
            continue
        seen.add(node)
        block = structure.blocks[node - structure.leaves] if node >= structure.leaves else None
        is_all = not nodes and not waiting
        if (
            isinstance(block, Gate)
            and block.k == len(block.inputs)
            and not _has_latches(system, block)
            and (is_all or node not in structure.names)
        ):
            waiting += reversed(block.inputs)
        else:
            nodes.append(node)
    written = WrittenDiagram(system)
    return [(_name(system, written, written.node[node], depth=2), node) for node in nodes]


def _has_latches(system: System, gate: Gate) -> bool:
    """A block and its stops are one subsystem."""
    return any(n < len(system.parts) and system.parts[n].is_latch for n in gate.inputs)


def _name(system: System, written: WrittenDiagram, node: int, depth: int) -> str:
    structure = written.structure
    if node in structure.names:
        return structure.names[node]
    if node < structure.leaves:
        return system.parts[node].name
    block = structure.blocks[node - structure.leaves]
    kind = f"{block.k}oo{len(block.inputs)}" if isinstance(block, Gate) else "network"
    if not depth:
        return kind
    names = [_name(system, written, child, depth - 1) for child in block.inputs[:_MOST_NAMES]]
    return f"{kind}({', '.join(names)}{', …' * (len(block.inputs) > _MOST_NAMES)})"
