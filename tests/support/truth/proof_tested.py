"""Models with proof tests by brute force, sharing no code with markovrel; and random ones.

Every test and overhaul falls on a whole number of ticks and repeats within `CYCLE` of them, so one
matrix exponential serves throughout.
"""

import copy
import math
from collections import defaultdict
from functools import cached_property

import numpy as np

from tests.support.behaviour.plant import step_of
from tests.support.random_inputs.random_models import COMING, FAMILIES, Dice
from tests.support.truth.brute_force import TooLarge
from tests.support.truth.named_states import NamedStates

CYCLE = 12


class HiddenStates(NamedStates):
    """Adds to the rules the visits that find hidden failures."""

    def unknown(self, state):
        return {n for n in state.failed if step_of(state.phases[n]) in ("hidden", "missed")}

    def visited(self, state, time, tick):
        """Return the state after the tests and overhauls at ``time``, in ticks.

        Nothing goes up or down at a visit, so nothing reacts to it.
        """
        found = {}
        for name in self.unknown(state):
            component, (mode, step) = self.components[name], state.phases[name]
            keys = component.keys
            since = time * tick - keys.get("first_test", keys["proof_test"])
            tested = since >= 0 and since % keys["proof_test"] == 0
            if (tested and step == "hidden") or (time * tick % keys.get("overhaul", math.inf) == 0):
                found[name] = component.fault(mode, "known")
        return self.plant.moved(state, found, as_served=True) if found else state

    def is_announced(self, state):
        """Whether the known faults of proof-tested components are enough to be down."""
        known = state.failed - self.unknown(state)
        return not self.works(
            frozenset(n for n in known if "proof_test" in self.components[n].keys)
        )


def _shocks(model):
    for inner in model.get("subsystems", {}).values():
        yield from _shocks(inner)
    yield from model.get("common_cause", [])


class ProofTested:
    """The measures of a model whose visits repeat from the second cycle on, if not before."""

    def __init__(self, model, tick, max_states=5000):
        self.tick, rules = tick, HiddenStates(model)
        states, numbers = [rules.start], {rules.start: 0}

        def number(state):
            if state not in numbers:
                if len(states) == max_states:
                    raise TooLarge
                numbers[state] = len(states)
                states.append(state)
            return numbers[state]

        moves, jumps = [], []
        for source, state in enumerate(states):
            moves += [(source, number(to), rate) for to, rate in rules.moves(state) if rate > 1e-15]
            jumps.append([number(rules.visited(state, t + 1, tick)) for t in range(2 * CYCLE)])
        self.jumps, self.rates = np.array(jumps).T, np.zeros((len(states), len(states)))
        for source, target, rate in moves:
            self.rates[source, target] += rate * (source != target)
        self._states, self._rules = states, rules
        self.up = np.array([rules.is_up(state) for state in states])
        silent = ~self.up & ~np.array([rules.is_announced(state) for state in states])
        self.rewards = {
            "availability": self.up * 1.0,
            "unavailability": ~self.up * 1.0,
            "failure_frequency": self.up * (self.rates @ ~self.up),
            "pfh": self.up * (self.rates @ silent),
        }
        self._free = _Course(self.rates, self.jumps, tick)
        self._stopped = _Course(self.rates * self.up[:, None], self.jumps, tick)

    def long_run(self, measure):
        return self._long_run @ self.rewards[measure]

    def long_run_of(self, members):
        """Return the PFD and PFH of a block that is down when all its ``members`` are."""
        down = np.array([members <= state.failed for state in self._states])
        silent = down & [bool(members & self._rules.unknown(state)) for state in self._states]
        return self._long_run @ down, self._long_run @ (~down * (self.rates @ silent))

    def at(self, measure, time):
        course = self._stopped if "reliability" in measure else self._free
        return course.follow(time)[0] @ self.rewards[measure.replace("reli", "avail")]

    def mean(self, measure, time):
        return self._free.follow(time)[1] @ self.rewards[measure] / time

    @cached_property
    def _long_run(self):
        power, spent = self._free.cycle
        for _ in range(60):
            power = power @ power
            power /= power.sum(axis=1, keepdims=True)
        return self._free.follow(CYCLE * self.tick)[0] @ power @ spent / (CYCLE * self.tick)

    @cached_property
    def mttf(self):
        (start, first), (power, spent) = (
            self._stopped.follow(CYCLE * self.tick),
            self._stopped.cycle,
        )
        hours = spent @ self.up
        for _ in range(70):
            hours = hours + power @ hours
            power = power @ power
            power /= power.sum(axis=1, keepdims=True)
        return math.inf if start @ power @ self.up > 1e-9 else first @ self.up + start @ hours


class _Course:
    def __init__(self, rates, jumps, tick):
        self.generator, self.jumps, self.tick = rates - np.diag(rates.sum(axis=1)), jumps, tick
        self.step = self.exponential(tick)

    def exponential(self, time):
        """Return the transition matrix and its integral, by a Taylor series and doubling.

        The shift leaves no negative entry, so small chances keep their digits.
        """
        size, shift = len(self.generator), -self.generator.min()
        doublings = max(0, math.ceil(math.log2(1 + shift * time)))
        step = time / 2**doublings
        block = np.block([[self.generator, np.eye(size)], [np.zeros((size, 2 * size))]])
        block = (block + shift * np.eye(2 * size)) * step
        term = total = np.eye(size, 2 * size) * math.exp(-shift * step)
        for order in range(1, 30):
            term = term @ block / order
            total = total + term
        matrix, integral = total[:, :size], total[:, size:]
        for _ in range(doublings):
            matrix, integral = matrix @ matrix, integral + matrix @ integral
        return matrix, integral

    def ticks(self, rows, first, count):
        spent = np.zeros_like(rows)
        for time in range(first, first + count):
            spent += rows @ self.step[1]
            jump = self.jumps[time if time < CYCLE else CYCLE + time % CYCLE]
            rows = rows @ self.step[0] @ np.eye(len(jump))[jump]
        return rows, spent

    @cached_property
    def cycle(self):
        return self.ticks(np.eye(len(self.generator)), CYCLE, CYCLE)

    def follow(self, time):
        """Return the distribution at ``time``, and the hours spent in each state until then."""
        whole, rest = divmod(time, self.tick)
        row, spent = self.ticks(np.eye(len(self.generator))[0], 0, int(whole))
        if not rest:
            return row, spent
        matrix, integral = self.exponential(rest)
        return row @ matrix, spent + row @ integral


def voted(k, n, rate, *, beta=0, **keys):
    """Return a k-out-of-n vote with the assumptions of IEC 61508-6, Annex B."""
    channel = {"count": n, "failure_rate": rate, "mttr": 8, "proof_test": 8760} | keys
    return {
        "components": {"channel": channel},
        "system": {"k_of_n": {"k": k, "of": ["channel"]}},
        "common_cause": [{"of": ["channel"], "beta": beta, "beta_detected": beta / 2}] * (n > 1),
    }


def random_tested_model(family, seed, *, regime="busy", max_states=60):
    """Return a model of ``family`` with tests added, and its brute-force solution."""
    dice = Dice(f"tested {family} {seed}", regime)
    tick = 0.5 if regime == "busy" else 128.0
    while True:
        model = copy.deepcopy((FAMILIES | COMING)[family](dice))
        if any("rate" in shock for shock in _shocks(model)):
            continue  # It is not defined whether such a shock is hidden.
        plans = defaultdict(lambda: _plan(dice, tick))
        _add_tests(dice, model, plans, everywhere=any(_shocks(model)))
        if dice.chance(0.1):
            model["stop_when_down"] = True
        try:
            truth = ProofTested(model, tick, max_states)
        except TooLarge:
            continue
        if "proof_test" in repr(model):
            return model, truth


def _plan(dice, tick):
    interval = dice.choice((2, 3, 4, 6, 12))
    plan = {"proof_test": interval * tick, "detected": dice.choice((0, 0, 0.6, 0.9, 0.9, 1))}
    if dice.chance(0.4):
        plan["first_test"] = dice.randint(0, CYCLE) * tick
    if dice.chance(0.35):
        plan["test_coverage"] = dice.choice((0, 0.5, 0.9))
    if dice.chance(0.7 if "test_coverage" in plan else 0.1):
        plan["overhaul"] = dice.choice((4, 6, 12)) * tick
    return plan


def _add_tests(dice, scope, plans, *, everywhere):
    """Components with the same rates get the same tests as a rule, so that twins stay twins."""
    for keys in scope.get("components", {}).values():
        if "failure_rate" not in keys:
            continue  # States and modes take no proof test.
        if everywhere or dice.chance(0.8):
            keys.update(plans[keys["failure_rate"], dice.chance(0.2)])
        if dice.chance(0.04) and "delay" not in keys:
            keys.pop("repair_rate", None)
    for shock in scope.get("common_cause", []):
        if "beta" in shock and dice.chance(0.5):
            shock["beta_detected"] = shock["beta"] / 2
    for inner in scope.get("subsystems", {}).values():
        _add_tests(dice, inner, plans, everywhere=everywhere)
