"""What the dictionary of a model file means, state by state, for the brute-force solver.

The rules are in the folder ``behaviour``. They check little: the model must be one that loads.
"""

from typing import NamedTuple

from tests.support.behaviour.capacity import carried, exact
from tests.support.behaviour.reactions import Claims, Start, settle
from tests.support.behaviour.scope import Declared, Scope
from tests.support.behaviour.state import State


class Event(NamedTuple):
    """A move, and the components whose own move or shock began it."""

    target: State
    rate: float
    origin: tuple


class NamedStates:
    """The start, the moves and the structure of a model whose values are plain numbers."""

    def __init__(self, model):
        self.demand = model.get("demand")
        self.declared = found = Declared()
        self.scope = Scope(model, "", found)
        self.plant, self.components = found.plant, found.plant.components
        self.stop_when_down = model.get("stop_when_down", False)
        claims = Claims(found.standbys)
        self.reactions = [
            *found.orders,
            claims,
            *found.cascades,
            *(Start(self.plant, group) for group in found.standbys),
            *found.coverages,
        ]
        self.start = claims.handed_out(self.plant.start())

    def capacity(self, state):
        return carried(self.scope.system, state, self.plant) or 0

    def is_up(self, state):
        if isinstance(self.demand, int | float):
            return self.capacity(state) >= exact(self.demand)
        return self.scope.system.up(state)

    def works(self, failed):
        """Whether the diagram is up without ``failed``: no stop, and every order a tie."""
        return self.is_up(self.start._replace(failed=failed))

    def moves(self, state):
        return [(event.target, event.rate) for event in self.events(state)]

    def events(self, state):
        for first, rate, origin in self._first_steps(state):
            if rate:
                for target, chance in self.settled(state, first):
                    yield Event(target, rate * chance, origin)

    def settled(self, before, now):
        """Return the states, with their chances, after all has reacted to a change."""
        return settle(self.reactions, before, now)

    def _first_steps(self, state):
        """Yield each thing that can happen by itself, before anything reacts to it."""
        paused = self.stop_when_down and not self.is_up(state)
        ageing = dict.fromkeys(self.components, 0.0 if paused else 1.0)
        for rule in self.declared.speeds:
            for name, factor in rule.factors(state):
                ageing[name] *= factor
        crew = self.plant.crew_speeds(state)
        for name, component in self.components.items():
            phase, speed = state.phases[name], 1.0 if name in state.failed else ageing[name]
            moves = [(to, rate * speed) for to, rate in component.transitions(phase)]
            moves += [(to, rate * crew[name]) for to, rate in component.repairs(phase)]
            for to, rate in moves:
                if rate:
                    yield self.plant.moved(state, {name: to}), rate, (name,)
        for rate, strikes in self.declared.shocks:
            if rate and not paused:
                changes = {
                    name: self.components[name].struck(visibility)
                    for name, visibility in strikes.items()
                    if name not in state.failed
                }
                yield self.plant.moved(state, changes), rate, tuple(strikes)
        for after, rate in self.plant.deliveries(state):
            yield after, rate, ()
        for coverage in self.declared.coverages:
            for after, rate in coverage.restarts(state):
                yield after, rate, ()
