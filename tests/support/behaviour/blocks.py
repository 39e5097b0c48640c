"""When each kind of block is up. ``beneath`` names its components, in the diagram's order."""


def beneath(blocks):
    return tuple(dict.fromkeys(name for block in blocks for name in block.beneath))


class Item:
    """A component; or a chain, which has its own clock and so nothing beneath it."""

    def __init__(self, name, *, chain=False):
        self.name, self.beneath = name, () if chain else (name,)

    def up(self, state):
        return self.name not in state.failed


class Vote:
    """Series, parallel or k of n. Its note, if it has one, is a stop that `Coverage` made."""

    def __init__(self, members, need, *, is_series=False):
        self.is_series = is_series
        self.members, self.need, self.beneath = members, need, beneath(members)

    def usable(self, state):
        return [member for member in self.members if member.up(state)]

    def running(self, state):
        return self.usable(state)

    def has_enough(self, state):
        return len(self.usable(state)) >= self.need

    def up(self, state):
        return self not in state.notes and self.has_enough(state)


class Standby(Vote):
    """A standby group. The note of a `Claim` is the group that holds the shared spare."""

    def __init__(self, members, keys, place):
        super().__init__(members, keys.get("need", 1))
        self.dormancy, self.start_failure = keys.get("dormancy", 0), keys.get("start_failure", 0)
        self.place = place  # sorts the groups as they are declared
        self.claims = {}  # shared member -> its `Claim`

    def holder(self, member, state):
        return state.notes.get(self.claims.get(member))

    def usable(self, state):
        return [m for m in super().usable(state) if self.holder(m, state) in (None, self)]

    def running(self, state):
        return self.usable(state)[: self.need]


class InOrder:
    """Its note holds the members that are down, oldest outage first, in sets that are ties."""

    def __init__(self, members):
        self.members, self.beneath = members, beneath(members)

    def outages(self, before, now):
        """Return the note for ``now``, given the state ``before`` this instant."""
        down = frozenset(member for member in self.members if not member.up(now))
        older = [tie & down for tie in before.notes.get(self, ())]
        return tuple(tie for tie in [*older, down.difference(*older)] if tie)

    def up(self, state):
        if any(member.up(state) for member in self.members):
            return True
        turn = {member: i for i, tie in enumerate(self.outages(state, state)) for member in tie}
        turns = [turn[member] for member in self.members]
        return turns != sorted(turns)


class Network:
    """``arcs`` are ``(from, to, block)``, and ``nodes`` maps each node to its block."""

    def __init__(self, arcs, nodes, terminals):
        self.arcs, self.nodes, self.terminals = arcs, nodes, terminals
        self.beneath = beneath([*(block for _, _, block in arcs), *nodes.values()])

    def up(self, state):
        alive = {node for node, block in self.nodes.items() if block.up(state)}
        usable = [(a, b) for a, b, block in self.arcs if b in alive and block.up(state)]
        reached = {self.terminals[0]} & alive
        while further := {b for a, b in usable if a in reached} - reached:
            reached |= further
        return reached.issuperset(self.terminals)


SOUND = Vote([], 0, is_series=True)
