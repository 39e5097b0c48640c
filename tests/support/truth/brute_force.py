"""Every measure of a small model by brute force, sharing no code with markovrel.

The input is the dictionary of a model file, with plain numbers. A state names each
component's phase and the order of each queue; nothing is lumped, truncated or decomposed. The
numerics are dense and subtract nothing, so that tiny probabilities keep about 12 digits.
"""

import math
from collections import defaultdict
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from tests.support.behaviour.capacity import exact
from tests.support.truth.named_states import NamedStates


class TooLarge(Exception):
    """The model has more states than the caller is prepared to solve."""


class BruteForce:
    """The measures of a model, under the names that ``Solution`` gives them.

    ``mtbf``, ``mttr`` and ``outage_shape`` are None when the long run holds no failures.
    """

    def __init__(self, model, max_states=5000):
        if "'proof_test'" in repr(model):
            raise ValueError("this solver knows no proof tests")
        self.demand = model.get("demand")
        self.rules = rules = (
            WrittenStates(model["chain"]) if "chain" in model else NamedStates(model)
        )
        self.states, self.rates = explore(rules, max_states)
        self.up = np.array([rules.is_up(state) for state in self.states])
        self.down = ~self.up
        self._transients = {}

    def __len__(self):
        return len(self.states)

    @cached_property
    def long_run(self):
        return long_run_distribution(self.rates)

    @property
    def availability(self):
        if isinstance(self.demand, list):
            return self._mean(self.long_run, lambda carried, load: carried >= load)
        return float(self.long_run[self.up].sum())

    @property
    def unavailability(self):
        if isinstance(self.demand, list):
            return self._mean(self.long_run, lambda carried, load: carried < load)
        return float(self.long_run[self.down].sum())

    @property
    def failure_frequency(self):
        return float(self._flow_into_down().sum())

    @property
    def mtbf(self):
        return self.availability / self.failure_frequency if self.failure_frequency else None

    @property
    def mttr(self):
        return self.unavailability / self.failure_frequency if self.failure_frequency else None

    @cached_property
    def mttf(self):
        if self.down[0]:
            return 0.0
        stopped = self._stopped_at_failure()
        reached = np.sort(csgraph.breadth_first_order(sparse.csr_array(stopped), 0)[0])
        if any(
            self.up[members[0]] and members[0] in reached for members in closed_classes(stopped)
        ):
            return math.inf
        working = reached[self.up[reached]]
        return float(reward_until_exit(self.rates, working, np.ones(len(working)))[0])

    @property
    def outage_shape(self):
        """Mean squared over variance of the length of an outage, in the long run."""
        if not self.failure_frequency:
            return None
        entry = self._flow_into_down() / self.failure_frequency
        recurring = np.zeros(len(self), dtype=bool)
        for members in closed_classes(self.rates):
            recurring[members] = self.up[members].any()
        outage = np.flatnonzero(recurring & self.down)
        first = reward_until_exit(self.rates, outage, np.ones(len(outage)))
        second = 2 * reward_until_exit(self.rates, outage, first)
        mean = entry[outage] @ first
        return float(mean**2 / (entry[outage] @ second - mean**2))

    def availability_at(self, time):
        return float(self._transient(time, stopped=False)[0][self.up].sum())

    def unavailability_at(self, time):
        return float(self._transient(time, stopped=False)[0][self.down].sum())

    def mean_availability(self, time):
        return float(self._transient(time, stopped=False)[1][self.up].sum())

    def mean_unavailability(self, time):
        return float(self._transient(time, stopped=False)[1][self.down].sum())

    def reliability_at(self, time):
        return float(self._transient(time, stopped=True)[0][self.up].sum())

    def unreliability_at(self, time):
        return float(self._transient(time, stopped=True)[0][self.down].sum())

    def shares(self, component):
        """Return the share of its capacity that a component has in each state."""
        share = self.rules.components[component].share
        return np.array([share(state.phases[component]) for state in self.states])

    @cached_property
    def capacities(self):
        return [self.rules.capacity(state) for state in self.states]

    @cached_property
    def capacity_levels(self):
        found = defaultdict(float)
        for level, chance in zip(self.capacities, self.long_run, strict=True):
            found[float(level)] += chance
        return {level: found[level] for level in sorted(found) if found[level]}

    @property
    def mean_capacity(self):
        return sum(level * chance for level, chance in self.capacity_levels.items())

    @property
    def shortfall(self):
        return 8760 * self._mean(self.long_run, lambda carried, load: max(load - carried, 0))

    def production(self, *, at=None, until=None):
        """Return the shares of the demand that are met and lost: by default, in the long run."""
        chances = self.long_run
        if at or until:
            chances = self._transient(at or until, stopped=False)[0 if at else 1]
        lost = self._mean(chances, lambda carried, load: max(load - carried, 0))
        whole = self._mean(chances, lambda _, load: load)
        return self._mean(chances, min) / whole, lost / whole

    def _mean(self, chances, reward):
        demands = self.demand if isinstance(self.demand, list) else [self.demand]
        loads = [self.capacities[0] if load is None else exact(load) for load in demands]
        rewards = [[float(reward(c, load)) for load in loads] for c in self.capacities]
        return float(chances @ np.mean(rewards, axis=1))

    def backorders(self, stock):
        index = self._stock_index(stock)
        return float(self.long_run @ [len(state.lines[index]) for state in self.states])

    def fill_rate(self, stock):
        """The share of demands met at once, or None if the long run holds no demands.

        Each demand places an order, and one that is met at once takes a spare off the shelf.
        """
        index = self._stock_index(stock)

        def rises(counts):
            steps = np.maximum(0, np.array(counts)[None, :] - np.array(counts)[:, None])
            return float(self.long_run @ (self.rates * steps).sum(axis=1))

        demands = rises([self.rules.plant.on_order(state, index) for state in self.states])
        met = rises([-state.shelves[index] for state in self.states])
        return met / demands if demands else None

    def _stock_index(self, name):
        return [stock.name for stock in self.rules.plant.stocks].index(name)

    def _flow_into_down(self):
        return ((self.long_run * self.up) @ self.rates) * self.down

    def _stopped_at_failure(self):
        return self.rates * self.up[:, None]

    def _transient(self, time, *, stopped):
        if (time, stopped) not in self._transients:
            rates = self._stopped_at_failure() if stopped else self.rates
            self._transients[time, stopped] = transient(rates, time)
        return self._transients[time, stopped]


class WrittenStates:
    """The rules of a hand-written chain."""

    def __init__(self, chain):
        self.start = chain["initial"]
        self.down = set(chain["down"])
        self.outgoing = defaultdict(list)
        for source, target, rate in chain["transitions"]:
            self.outgoing[source].append((target, rate))

    def is_up(self, state):
        return state not in self.down

    def moves(self, state):
        return self.outgoing[state]


def explore(rules, max_states):
    """Return the states that can be reached, the start first, and the rates between them."""
    states, numbers, found = [rules.start], {rules.start: 0}, defaultdict(float)
    for state in states:
        for target, rate in rules.moves(state):
            if rate == 0 or target == state:
                continue
            if target not in numbers:
                if len(states) == max_states:
                    raise TooLarge
                numbers[target] = len(states)
                states.append(target)
            found[numbers[state], numbers[target]] += rate
    rates = np.zeros((len(states), len(states)))
    for pair, rate in found.items():
        rates[pair] = rate
    return states, rates


def closed_classes(rates):
    """Return the sets of states that the chain never leaves, and moves freely within."""
    count, labels = csgraph.connected_components(sparse.csr_array(rates), connection="strong")
    sources, targets = np.nonzero(rates)
    leaky = set(labels[sources[labels[sources] != labels[targets]]])
    return [np.flatnonzero(labels == label) for label in range(count) if label not in leaky]


def reward_until_exit(rates, inside, reward):
    """Return the reward earned from each of the states ``inside`` until the chain leaves them.

    States are removed one by one, and their rates and rewards passed on to those that lead there.
    """
    outside = np.setdiff1d(np.arange(len(rates)), inside)
    within = rates[np.ix_(inside, inside)]
    exits = rates[np.ix_(inside, outside)].sum(axis=1)
    reward = np.array(reward, dtype=float)
    leaving = np.zeros(len(inside))
    for last in reversed(range(len(inside))):
        leaving[last] = within[last, :last].sum() + exits[last]
        share = within[:last, last] / leaving[last]
        within[:last, :last] += np.outer(share, within[last, :last])
        exits[:last] += share * exits[last]
        reward[:last] += share * reward[last]
    earned = np.zeros(len(inside))
    for state in range(len(inside)):
        earned[state] = (reward[state] + within[state, :state] @ earned[:state]) / leaving[state]
    return earned


def stationary(rates):
    """Return the distribution of an irreducible chain (Grassmann, Taksar and Heyman)."""
    rates = rates.copy()
    for last in range(len(rates) - 1, 0, -1):
        rates[:last, last] /= rates[last, :last].sum()
        rates[:last, :last] += np.outer(rates[:last, last], rates[last, :last])
    weights = np.ones(len(rates))
    for state in range(1, len(rates)):
        weights[state] = weights[:state] @ rates[:state, state]
    return weights / weights.sum()


def long_run_distribution(rates):
    """Return the limiting distribution from state 0, which reaches every state."""
    classes = closed_classes(rates)
    passing = np.setdiff1d(np.arange(len(rates)), np.concatenate(classes))
    distribution = np.zeros(len(rates))
    for members in classes:
        chance = 1.0
        if len(classes) > 1:
            into_class = rates[np.ix_(passing, members)].sum(axis=1)
            chance = reward_until_exit(rates, passing, into_class)[0]
        distribution[members] = chance * stationary(rates[np.ix_(members, members)])
    return distribution


def transient(rates, time):
    """Return the distribution at ``time`` from state 0, and its average over ``[0, time]``.

    A short step comes from a series of non-negative terms, and is then doubled up to ``time``.
    """
    totals = rates.sum(axis=1)
    pace = 2 * totals.max()
    step = np.eye(len(rates))
    if pace * time == 0:
        return step[0], step[0]
    doublings = max(0, math.ceil(math.log2(pace * time)) + 2)
    jumps = pace * time / 2**doublings
    jump = sparse.csr_array(rates / pace + np.diag(1 - totals / pace))
    terms = np.arange(100)
    poisson = np.array([math.exp(-jumps) * jumps**k / math.factorial(k) for k in terms.tolist()])
    time_share = np.cumsum((poisson / (terms + 1))[::-1])[::-1]
    power, average = step, time_share[0] * step[0]
    step = poisson[0] * power
    for k in terms[1:]:
        power = jump @ power
        step += poisson[k] * power
        average += time_share[k] * power[0]
        if np.all(poisson[k] * power <= 1e-17 * step):
            break
    for _ in range(doublings):
        average = (average + average @ step) / 2
        step = step @ step
        # Without this, rounding in the row sums would double with every squaring.
        step /= step.sum(axis=1, keepdims=True)
    return step[0], average
