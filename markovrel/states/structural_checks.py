"""What can be told about a system from its structure alone, with no chain."""

import numpy as np

from markovrel.logic.capacity.carrying import level_without
from markovrel.logic.capacity.levels import Scale
from markovrel.states.generator.labelling import Labelling
from markovrel.states.lumping.interchangeable import named_parts
from markovrel.system import Part, System
from markovrel.system.parts import MISSED


def is_down_without(system: System, lost: list[bool]) -> bool:
    """Whether the system is down when the ``lost`` parts have failed, and the others are new."""
    if system.demand is not None:
        scale = Scale(system.parts)
        return bool(level_without(system, scale, lost) < scale.steps([system.demand])[0])
    labelling = Labelling(system.structure, named_parts(system))
    return bool(labelling.down(np.array(lost, dtype=np.int32)[:, None])[0])


def able_to_fail(system: System) -> list[bool]:
    """Say for each part whether anything might take it out of its first state."""
    able = [
        p.failure_rate > 0 or bool(p.fixed_unavailability) or p.starts_down or not p.is_plain
        for p in system.parts
    ]
    for rule in system.without_idle_rules().rules:
        for member in rule.fails():
            able[member] = True
    return able


def always_recovers(system: System) -> bool:
    """Whether every state is sure to lead back to the start."""
    able = able_to_fail(system)
    return all(rule.recovers() for rule in system.rules) and all(
        _recovers(part) for part, can in zip(system.parts, able, strict=True) if can
    )


def _recovers(part: Part) -> bool:
    if part.is_plain or part.is_latch:
        return part.repair_rate > 0 or part.is_latch
    automaton, restored = part.automaton, {0}
    # Ageing may be paused, so it does not count as a way back.
    arcs = [arc for arc in automaton.arcs if arc.rate != 0 and arc.pace != "ageing"]
    while more := {arc.source for arc in arcs if arc.target in restored} - restored:
        restored |= more
    return len(restored) == len(automaton.states)


def is_never_restored(part: Part) -> bool:
    """Whether a part can fail permanently: it has no repair, or faults that nothing ever finds."""
    if part.states or part.modes:
        return not _recovers(part)
    unfound = part.inspection is not None and part.inspection.overhaul is None
    return part.failure_rate > 0 and (
        not part.repair_rate or (unfound and part.rates_by_detection[MISSED] > 0)
    )


def _can_come_up(part: Part) -> bool:
    if part.is_plain:
        return part.repair_rate > 0
    automaton = part.automaton
    return any(
        arc.rate != 0 and automaton.shares[arc.source] == 0 < automaton.shares[arc.target]
        for arc in automaton.arcs
    )


def is_never_repaired(system: System) -> bool:
    """Whether no part that can fail ever comes up again by itself."""
    able = able_to_fail(system)
    return not any(_can_come_up(part) for part, can in zip(system.parts, able, strict=True) if can)


def stays_down(system: System) -> bool:
    """Whether no part has any move out of a down state, even one that it cannot reach."""
    automata = (part.automaton for part in system.parts if not part.is_plain)
    return not any(part.repair_rate for part in system.parts) and not any(
        arc.rate != 0 and not each.shares[arc.source] for each in automata for arc in each.arcs
    )


def can_fail(system: System) -> bool:
    """Whether the system is sure to be able to go down; false may also mean unknown."""
    return is_down_without(system, _wearing(system, [p.failure_rate > 0 for p in system.parts]))


def is_doomed(system: System) -> bool:
    """Whether parts that are never repaired are sure to bring the system down permanently."""
    grows = (max(p.states.shares) > p.states.shares[0] for p in system.parts if p.states)
    if system.has_demand and (system.profile or system.falls_on_repair or any(grows)):
        return False  # Other states may carry more than the new ones do.
    mortal = [part.failure_rate > 0 and not _can_come_up(part) for part in system.parts]
    return any(mortal) and is_down_without(system, _wearing(system, mortal))


def _wearing(system: System, candidates: list[bool]) -> list[bool]:
    """Strike out the parts that may never age, such as cold spares whose turn does not come."""
    chosen, count = list(candidates), None
    while count != (count := sum(chosen)):
        for rule in system.rules:
            for member in rule.may_spare(system.parts, chosen):
                chosen[member] = False
    return chosen
