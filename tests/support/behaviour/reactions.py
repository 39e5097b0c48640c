"""What an event sets off in the same instant.

``react(before, seen, now)`` returns the outcomes as ``(state, chance)``. ``before`` is the state
before the event, and ``seen`` is the last one that this rule saw.
"""

import itertools
import math
from typing import NamedTuple


def settle(rules, before, now, seen=None):
    """Yield each state in which the instant may end, with its chance."""
    seen = seen or [before] * len(rules)
    for index, rule in enumerate(rules):
        if seen[index] != now:
            updated = [*seen[:index], now, *seen[index + 1 :]]
            for after, chance in rule.react(before, seen[index], now):
                if chance:
                    for end, further in settle(rules, before, after, updated):
                        yield end, chance * further
            return
    yield now, 1.0


class Order(NamedTuple):
    """Notes the order in which the members of an `InOrder` block went down."""

    block: object

    def react(self, before, seen, now):
        return [(now.noting(self.block, self.block.outages(before, now)), 1.0)]


class Claim:
    """One shared spare, and the groups that list it."""

    def __init__(self, groups):
        self.groups = groups


class Claims:
    """Hands out all shared spares."""

    def __init__(self, groups):
        self.groups = sorted(groups, key=lambda group: group.place)
        for member in {member for group in groups for member in group.members}:
            claim = Claim([group for group in self.groups if member in group.members])
            if len(claim.groups) > 1:
                for group in claim.groups:
                    group.claims[member] = claim

    def handed_out(self, state):
        for group in self.groups:
            for member, claim in group.claims.items():
                if group.holder(member, state) is group and member not in group.running(state):
                    state = state.noting(claim, None)
        for group in self.groups:
            for member, claim in group.claims.items():
                if member in group.running(state):
                    state = state.noting(claim, group)
        return state

    def react(self, before, seen, now):
        return [(self.handed_out(now), 1.0)]


class Cascade(NamedTuple):
    """An effect with ``fails``."""

    plant: object
    trigger: object
    targets: list
    probability: float

    def react(self, before, seen, now):
        if self.trigger.up(seen) and not self.trigger.up(now):
            struck = self.plant.struck(now, self.targets)
            return [(struck, self.probability), (now, 1 - self.probability)]
        return [(now, 1.0)]


class Start(NamedTuple):
    """Calls the spares of a standby group. One that fails to start is a new loss to react to."""

    plant: object
    group: object

    def react(self, before, seen, now):
        ran, risk = self.group.running(seen), self.group.start_failure
        if all(member.up(now) for member in ran):
            yield now, 1.0
            return
        called = [m for m in self.group.running(now) if m not in ran and m.up(seen)]
        for draws in itertools.product((False, True), repeat=len(called)):
            if chance := math.prod(risk if dud else 1 - risk for dud in draws):
                state = now
                for member in itertools.compress(called, draws):
                    working = [name for name in member.beneath if name not in state.failed]
                    state = self.plant.struck(state, working[:1])
                yield state, chance


class Coverage(NamedTuple):
    """Stops a block. The note is the key of the stop's mean, or the members that it waits for."""

    block: object
    keys: dict

    def react(self, before, seen, now):
        block = self.block
        if isinstance(awaited := now.notes.get(block), frozenset):
            now = now.noting(block, frozenset(m for m in awaited if not m.up(now)))
        lost = frozenset(member for member in block.running(seen) if not member.up(now))
        if not lost or block in now.notes or not block.has_enough(now):
            return [(now, 1.0)]
        coverage = self.keys.get("coverage", 1)
        uncovered = self._timed("recovery") if "recovery" in self.keys else lost
        return [
            (now.noting(block, self._timed("switch_time")), coverage),
            (now.noting(block, uncovered), 1 - coverage),
        ]

    def restarts(self, state):
        """Yield the state after a timed stop, with its rate."""
        if isinstance(stop := state.notes.get(self.block), str):
            yield state.noting(self.block, None), 1 / self.keys[stop]

    def _timed(self, key):
        return key if self.keys.get(key) else None
