"""What changes the speed at which components age. ``factors`` yields ``(name, factor)``."""

from typing import NamedTuple

from tests.support.behaviour.blocks import beneath


class Dormancy(NamedTuple):
    group: object
    components: dict

    def factors(self, state):
        running = self.group.running(state)
        idle = [m for m in self.group.members if m not in running and self._rests_here(m, state)]
        for name in beneath(idle):
            if name not in beneath(running):
                yield name, self.components[name].keys.get("dormancy", self.group.dormancy)

    def _rests_here(self, member, state):
        """A shared spare rests only while it is free, and then in the first group to list it."""
        claim = self.group.claims.get(member)
        return claim is None or (claim not in state.notes and claim.groups[0] is self.group)


class LoadSharing(NamedTuple):
    block: object
    exponent: float

    def factors(self, state):
        if working := len(self.block.usable(state)):
            for name in self.block.beneath:
                yield name, (len(self.block.members) / working) ** self.exponent


class Stress(NamedTuple):
    trigger: object
    targets: list
    factor: float

    def factors(self, state):
        if not self.trigger.up(state):
            for name in self.targets:
                yield name, self.factor
