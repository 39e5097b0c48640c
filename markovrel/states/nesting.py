"""A system as independent pieces within independent pieces, down to single parts and chains."""

from dataclasses import dataclass
from typing import TypeAlias

from markovrel.errors import UndefinedError
from markovrel.states.decomposition import decompose, series_factors
from markovrel.states.structural_checks import is_down_without
from markovrel.system import Gate, Part, Structure, System

#: A part that depends on nothing, a system that needs its own chain, or a structure of pieces.
Piece: TypeAlias = "Part | System | Nest"


@dataclass(frozen=True, eq=False)
class Nest:
    """A structure whose leaves are the independent ``pieces``."""

    structure: Structure
    pieces: tuple[Piece, ...]


def require_variable(system: System) -> None:
    """Refuse a structure on which the parts have no effect."""
    for lost, state in ((False, "down"), (True, "up")):
        if is_down_without(system, [lost] * len(system.parts)) != lost:
            raise UndefinedError(
                f"The system is always {state}, whatever its components do. Check its structure."
            )


def nested(system: System) -> Nest:
    """Cut ``system`` up. A group that is scattered over a block takes that block into its chain."""
    cut = decompose(system)
    if all(len(group.leaves) == 1 for group in cut.groups):
        pieces: dict[int, Piece] = {group.leaves[0]: group.system for group in cut.groups}
        pieces.update(cut.free)
        return Nest(cut.structure, tuple(pieces[leaf] for leaf in range(cut.structure.leaves)))
    factors = [] if system.stop_when_down else series_factors(system)
    if (count := len(factors)) < 2:
        return Nest(Structure(1, (), 0), tuple(factors) or (system,))
    series = Structure(count, (Gate(count, tuple(range(count))),), count)
    return Nest(series, tuple(f.parts[0] if _is_plain(f) else nested(f) for f in factors))


def _is_plain(factor: System) -> bool:
    return len(factor.parts) == 1 and not factor.rules and factor.parts[0].is_plain
