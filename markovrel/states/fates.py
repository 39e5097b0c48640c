"""What can be told about a system from its structure alone, with no chain."""

import numpy as np

from markovrel.model.system import Part, System
from markovrel.states.dependence import MISSED, able_to_fail, rates_by_mode
from markovrel.states.kinds import named_parts
from markovrel.states.labelling import Labelling


def is_down_without(system: System, lost: list[bool]) -> bool:
    """Whether the system is down when the ``lost`` parts have failed."""
    labelling = Labelling(system.structure, named_parts(system))
    return bool(labelling.down(np.array(lost, dtype=np.int32)[:, None])[0])


def always_recovers(system: System) -> bool:
    """Whether every part that can fail is repaired, so that every state leads back to the start."""
    able = able_to_fail(system)
    return all(part.repair_rate > 0 for part, can in zip(system.parts, able, strict=True) if can)


def is_never_restored(part: Part) -> bool:
    """Whether a part can fail for good: it has no repair, or faults that nothing ever finds."""
    unfound = part.inspection is not None and part.inspection.overhaul is None
    return part.failure_rate > 0 and (
        not part.repair_rate or (unfound and rates_by_mode(part)[MISSED] > 0)
    )


def is_never_repaired(system: System) -> bool:
    """Whether no part that can fail is ever repaired."""
    able = able_to_fail(system)
    return not any(part.repair_rate for part, can in zip(system.parts, able, strict=True) if can)


def can_fail(system: System) -> bool:
    """Whether the system is sure to be able to go down; false may also mean unknown."""
    return is_down_without(system, _wearing(system, [p.failure_rate > 0 for p in system.parts]))


def is_doomed(system: System) -> bool:
    """Whether parts that are never repaired are sure to bring the system down for good."""
    mortal = [part.failure_rate > 0 and part.repair_rate == 0 for part in system.parts]
    return any(mortal) and is_down_without(system, _wearing(system, mortal))


def _wearing(system: System, candidates: list[bool]) -> list[bool]:
    """Strike out the cold spares whose turn might never come."""
    chosen = list(candidates)
    for group in system.spares:
        if group.dormancy == 0:
            lasting = 0
            for member in group.members:
                chosen[member] &= lasting < group.need
                lasting += not chosen[member]
    return chosen
