"""The components with their crews and stocks, and the one way in which a phase changes."""

from typing import NamedTuple

from tests.support.behaviour.state import Fault, Record, State


class Pool(NamedTuple):
    members: list
    crews: int
    discipline: str


class Stock(NamedTuple):
    name: str
    members: list
    size: int
    lead_time: float | None


class Plant:
    def __init__(self):
        self.components, self.pools, self.stocks = {}, [], []
        self.capacities = {}

    def start(self):
        empty = State(
            failed=frozenset(),
            phases=Record(),
            queues=tuple(() for _ in self.pools),
            shelves=tuple(stock.size for stock in self.stocks),
            lines=tuple(() for _ in self.stocks),
            notes=Record(),
        )
        return self.moved(empty, {name: item.start for name, item in self.components.items()})

    def struck(self, state, names):
        """Return the state after a known failure of those of ``names`` that are up."""
        return self.moved(
            state, {n: self.components[n].struck() for n in names if n not in state.failed}
        )

    def moved(self, state, changes, *, as_served=False):
        """Return the state in which components have the phases in ``changes``.

        They line up for spares and crews in the order of ``changes``, or if ``as_served`` in the
        order in which each stock and pool lists them.
        """

        def arrivals(members):
            order = members if as_served else changes
            return [name for name in order if name in changes and name in members]

        changes, shelves, lines, queues = dict(changes), [], [], []
        for stock, shelf, line in zip(self.stocks, state.shelves, state.lines, strict=True):
            line += tuple(n for n in arrivals(stock.members) if step_of(changes[n]) == "spare")
            served = line[:shelf]
            for name in served:
                changes[name] = Fault(changes.get(name, state.phases[name]).mode, "repair")
            shelves.append(shelf - len(served))
            lines.append(line[len(served) :])
        phases = Record(state.phases | changes)
        for pool, queue in zip(self.pools, state.queues, strict=True):
            names = dict.fromkeys([*queue, *arrivals(pool.members)])
            queues.append(self._needing_repair(names, phases) if pool.discipline == "fifo" else ())
        down = {name for name, phase in changes.items() if not self.components[name].share(phase)}
        failed = state.failed.difference(changes) | down
        return State(failed, phases, tuple(queues), tuple(shelves), tuple(lines), state.notes)

    def crew_speeds(self, state):
        """Return the speed at which each component would be repaired."""
        speed = dict.fromkeys(self.components, 1.0)
        for (members, crews, discipline), queue in zip(self.pools, state.queues, strict=True):
            waiting = queue if discipline == "fifo" else self._needing_repair(members, state.phases)
            for place, name in enumerate(waiting):
                if discipline == "shared":
                    speed[name] = min(1.0, crews / len(waiting))
                elif place >= crews:
                    speed[name] = 0.0
        return speed

    def on_order(self, state, index):
        return self.stocks[index].size - state.shelves[index] + len(state.lines[index])

    def deliveries(self, state):
        """Yield the state after each delivery, with its rate."""
        for index, stock in enumerate(self.stocks):
            if stock.lead_time is not None:
                shelves = tuple(shelf + (i == index) for i, shelf in enumerate(state.shelves))
                after = self.moved(state._replace(shelves=shelves), {})
                yield after, self.on_order(state, index) / stock.lead_time

    def _needing_repair(self, names, phases):
        return tuple(name for name in names if self.components[name].repairs(phases[name]))


def step_of(phase):
    return phase.step if isinstance(phase, Fault) else None
