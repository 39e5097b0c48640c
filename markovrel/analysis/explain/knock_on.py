"""The components that bring a system down alone, through the failures that they set off."""

from dataclasses import replace

import numpy as np

from markovrel.rules.effects import Trigger
from markovrel.states.generator.labelling import Labelling
from markovrel.states.lumping.interchangeable import named_parts
from markovrel.states.structural_checks import is_down_without
from markovrel.system import System

_AT_ONCE = 256


def fatal_by_effects(system: System, *, surely: bool) -> set[int]:
    """Return the causes of effects whose failure takes a new system down: ``surely``, or maybe."""
    triggers = [
        rule
        for rule in system.rules_of(Trigger)
        if (rule.probability == 1 if surely else rule.probability > 0)
    ]
    beneath = {part for rule in triggers for part in rule.parts_beneath(rule.marks[0])}
    suspects = sorted(part for part in beneath if not system.parts[part].is_latch)
    if not suspects:
        return set()
    effects = [
        (list(r.members), _labelling(_cause(system, r)), np.array(r.fails())) for r in triggers
    ]
    whole, fatal = _labelling(system), set()
    for start in range(0, len(suspects), _AT_ONCE):
        firsts = suspects[start : start + _AT_ONCE]
        # Each column follows the failures that one suspect sets off.
        lost, count = np.zeros((len(system.parts), len(firsts)), dtype=np.int32), 0
        lost[firsts, range(len(firsts))] = 1
        while count != (count := int(lost.sum())):
            for members, cause, targets in effects:
                lost[np.ix_(targets, np.flatnonzero(cause.down(lost[members])))] = 1
        down = whole.down(lost).tolist()
        if system.demand is not None:
            down = [is_down_without(system, column) for column in (lost.T > 0).tolist()]
        fatal |= {part for part, is_down in zip(firsts, down, strict=True) if is_down}
    return fatal


def _cause(system: System, rule: Trigger) -> System:
    assert rule.watch is not None
    parts = tuple(system.parts[member] for member in rule.members)
    return System(parts, replace(rule.watch, top=rule.marks[0]))


def _labelling(system: System) -> Labelling:
    return Labelling(system.structure, named_parts(system))
