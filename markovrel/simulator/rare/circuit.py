"""Builds the circuit that says how near an outage is: the chance of one, were all independent.

Its gates have two inputs, so that a change of one part reaches the top in few steps.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, reduce
from operator import or_

import numpy as np
from numpy.typing import NDArray

from markovrel.arrays import Bools, Floats
from markovrel.errors import LimitError
from markovrel.rules.coverage import SWITCHING, Coverage
from markovrel.rules.effects import Trigger
from markovrel.rules.in_order import InOrder
from markovrel.rules.shared_spares import SpareClaims
from markovrel.rules.standby import Standby
from markovrel.simulator.guide import ALL, ANY, CONSTANT, PART, RARE, SHOCK, Numbers
from markovrel.simulator.layout.courses import Course
from markovrel.simulator.layout.whole import Layout, shocks_of
from markovrel.simulator.rare.cuts import Cuts, likely_cuts
from markovrel.simulator.rare.risks import risks_of, times_down, waits
from markovrel.system import Gate, Net, Rule, Structure, System

_MOST_GATES, _MOST_LINKS = 200_000, 3_000_000
# A cause that is sure to strike still leaves room for the danger to rise.
_MOST_CHANCE = 0.3


@dataclass(frozen=True)
class Circuit:
    """The arrays of a `Guide` that describe the circuit, with its ``values`` at time 0."""

    gates: Numbers
    above: Numbers
    above_ends: NDArray[np.int32]
    has_one_path: Bools
    values: Floats
    risks: Floats
    #: Whether a failure may, with a small chance, turn out otherwise than usual.
    has_rare_outcomes: bool = False


def circuit_of(
    system: System, layout: Layout, horizon: float, random: np.random.Generator
) -> Circuit:
    """Return the circuit for runs of ``horizon`` hours, or raise `LimitError` if it is too big."""
    firsts = dict(zip(layout.first_states, layout.courses, strict=True))
    risks = np.zeros((max(first + len(c.stages) for first, c in firsts.items()), 2))
    # Alike parts share their states, and so the least of their waits.
    waiting = sorted(zip(waits(system, layout).tolist(), layout.first_states, strict=True))
    for first, wait in {first: wait for wait, first in reversed(waiting)}.items():
        risks[first : first + len(firsts[first].stages)] = risks_of(firsts[first], horizon, wait)
    gates = _Gates(risks[list(layout.first_states)].tolist())

    def downtime(part: int) -> float:
        course = layout.courses[part]
        return times_down(course, horizon)[course.struck[0]] if course.struck else 0.0

    causes = []
    for _, (rate, members, _) in shocks_of(system):
        risk = min(rate * min(map(downtime, members)), _MOST_CHANCE)
        causes.append((gates.add((SHOCK, 0, 0), risk, rate), list(members)))
    leaves = len(gates.rows)
    builder = _Builder(system, gates, random)
    for rule in system.rules:
        longest = max(map(downtime, rule.members)) if isinstance(rule, Coverage) else 0.0
        builder.set_latches(rule, longest)
    causes += [cause for rule in system.rules for cause in builder.causes(rule)]
    circuit = gates.finish(builder.top(causes), leaves, risks)
    rare = any(0 < min(chance, 1 - chance) < RARE for chance in _chances(system, firsts.values()))
    return replace(circuit, has_rare_outcomes=rare)


def _chances(system: System, courses: Iterable[Course]) -> Iterator[float]:
    """Yield the chance of each outcome that is drawn in the instant of a move."""
    yield from (rule.coverage for rule in system.rules_of(Coverage))
    yield from (rule.probability for rule in system.rules_of(Trigger))
    yield from (rule.start_failure for rule in system.rules_of(Standby))
    for way in (way for course in courses for stage in course.stages for way in stage.ways):
        weights = [weight for _, weight, _ in way.ends]
        yield min(weights) / sum(weights)


def no_circuit() -> Circuit:
    """Return a circuit that forces nothing."""
    links = np.zeros(0, np.uint32), np.zeros(0, np.int32), np.zeros(0, np.bool_)
    return Circuit(np.zeros((1, 3), np.uint32), *links, np.zeros((1, 2)), np.zeros((0, 2)))


class _Gates:
    """The gates so far. Equal ones are made once, and `never` and `always` are folded away."""

    never, always = -1, -2

    def __init__(self, parts: Iterable[Sequence[float]]) -> None:
        self.rows: list[tuple[int, int, int]] = []
        self.values: list[tuple[float, float]] = []
        self._known: dict[tuple[int, int, int], int] = {}
        for risk, flux in parts:
            self.add((PART, 0, 0), risk, flux)

    def add(self, row: tuple[int, int, int], danger: float, flux: float = 0.0) -> int:
        if len(self.rows) > _MOST_GATES:
            raise LimitError("The circuit has too many gates.")
        self.rows.append(row)
        self.values.append((danger, flux))
        return len(self.rows) - 1

    def danger(self, gate: int) -> float:
        return self.values[gate][0] if gate >= 0 else float(gate == self.always)

    def times(self, chance: float, gate: int) -> int:
        if not chance:
            return self.never
        return self.join(ALL, [self.add((CONSTANT, 0, 0), min(chance, _MOST_CHANCE)), gate])

    def join(self, kind: int, inputs: Sequence[int]) -> int:
        """Return the gate that is down when ALL or ANY of the inputs are."""
        idle, decisive = (self.always, self.never) if kind == ALL else (self.never, self.always)
        if len(inputs) < 2:
            return inputs[0] if inputs else idle
        half = len(inputs) // 2
        a, b = sorted((self.join(kind, inputs[:half]), self.join(kind, inputs[half:])))
        if decisive in (a, b):
            return decisive
        if a in (idle, b):
            return b
        if (kind, a, b) not in self._known:
            (x, f), (y, g) = self.values[a], self.values[b]
            found = (x * y, f * y + g * x)
            if kind == ANY:
                found = min(x + y * (1 - x), 1.0), f * (1 - y) + g * (1 - x)
            self._known[kind, a, b] = self.add((kind, a, b), *found)
        return self._known[kind, a, b]

    def at_least(self, count: int, inputs: Sequence[int]) -> int:
        """Return the gate that is down when ``count`` of the inputs are."""

        @cache
        def among(count: int, start: int, end: int) -> int:
            if count <= 0:
                return self.always
            if count in (1, end - start):
                return self.join(ANY if count == 1 else ALL, inputs[start:end])
            half = (start + end) // 2
            shares = range(max(count - (end - half), 0), min(count, half - start) + 1)
            ways = [[among(n, start, half), among(count - n, half, end)] for n in shares]
            return self.join(ANY, [self.join(ALL, way) for way in ways])

        return among(count, 0, len(inputs))

    def finish(self, top: int, leaves: int, risks: Floats) -> Circuit:
        if top < 0:
            return no_circuit()
        # The top must come last, and be no leaf.
        last = self.add((ALL, top, self.add((CONSTANT, 0, 0), 1.0)), *self.values[top])
        users: dict[int, list[int]] = {last: []}
        for gate in range(last, leaves - 1, -1):
            kind, *inputs = self.rows[gate]
            for source in inputs if gate in users and kind >= ALL else ():
                users.setdefault(source, []).append(gate)
        above, ends, alone = [], [0], []
        for leaf in range(leaves):
            found, new = set[int](), set(users.get(leaf, ()))
            while new:
                found |= new
                new = {user for gate in new for user in users[gate]} - found
            above += sorted(found)
            ends.append(len(above))
            alone.append(bool(found) and all(len(users[gate]) < 2 for gate in (leaf, *found)))
            if len(above) > _MOST_LINKS:
                raise LimitError("The circuit has too many links.")
        links = np.array(above, np.uint32), np.array(ends, np.int32), np.array(alone)
        return Circuit(np.array(self.rows, np.uint32), *links, np.array(self.values), risks)


class _Builder:
    """Writes a system's structure as gates. A *cause* is a gate, and the parts that it fails."""

    def __init__(self, system: System, gates: _Gates, random: np.random.Generator) -> None:
        self._system, self._gates, self._random = system, gates, random
        self._parts = [gates.never if p.is_latch else n for n, p in enumerate(system.parts)]
        self._cuts: dict[Net, tuple[Cuts, float]] = {}

    def set_latches(self, rule: Rule, downtime: float) -> None:
        """Let each latch of a rule stand for what makes it go down."""
        gates, parts, members = self._gates, self._parts, rule.members
        if isinstance(rule, InOrder):
            for latch in rule.inputs(rule.marks[1]):
                parts[members[latch]] = gates.always
        elif isinstance(rule, SpareClaims):
            nodes = self._watched(rule)
            for group, claims in zip(rule.marks[::2], rule.marks[1::2], strict=True):
                running = rule.inputs(group)[: rule.gate(group).k]
                for _, latch in map(rule.inputs, rule.inputs(claims)):
                    parts[members[latch]] = gates.join(ANY, [nodes[n] for n in running])
        elif isinstance(rule, Coverage):
            nodes, latch = self._watched(rule), members[rule.inputs(rule.marks[1])[0]]
            timer, chance = self._system.parts[latch].automaton, 1 - rule.coverage
            for arc in timer.arcs:
                # A short stop counts in full for the frequency, and by its length for the downtime.
                if timer.states[arc.source] == SWITCHING:
                    chance += 1 / math.sqrt(max(arc.rate * downtime, 1.0))
            running = rule.inputs(rule.marks[0])[: rule.need]
            parts[latch] = gates.times(chance, gates.join(ANY, [nodes[n] for n in running]))

    def causes(self, rule: Rule) -> Iterable[tuple[int, list[int]]]:
        """Yield the ways in which a rule fails several parts at once."""
        gates = self._gates
        if isinstance(rule, Trigger):
            source = self._watched(rule)[rule.marks[0]]
            struck = [part for mark in rule.marks for part in rule.parts_beneath(mark)]
            yield gates.times(rule.probability, source), struck
        elif isinstance(rule, Standby) and rule.start_failure:
            nodes, spares = self._watched(rule), len(rule.items) - rule.need
            source = gates.join(ANY, [nodes[item] for item in rule.items[: rule.need]])
            # A failed start takes only the first component of a spare.
            beneath = [rule.parts_beneath(item) for item in rule.items]
            struck = [part for parts in beneath[: rule.need] for part in parts]
            struck += [parts[0] for parts in beneath[rule.need :]]
            yield gates.times(rule.start_failure**spares, source), struck

    def top(self, causes: Sequence[tuple[int, list[int]]]) -> int:
        """Return the top. Each cause joins the lowest block that holds all that it fails."""
        structure, gates = self._system.structure, self._gates
        beneath = [1 << leaf for leaf in range(structure.leaves)]
        for block in structure.blocks:
            beneath.append(reduce(or_, (beneath[n] for n in block.inputs), 0))
        uses = [n for block in structure.blocks for n in block.inputs]
        is_tree = len(uses) == len(set(uses))
        joining: dict[int, list[tuple[int, int]]] = {}
        for source, parts in causes:
            if struck := beneath[structure.top] & sum({1 << part for part in parts}):
                holders = (n for n, held in enumerate(beneath) if held & struck == struck)
                place = next(holders) if is_tree else structure.top
                joining.setdefault(place, []).append((source, struck))
        nodes: list[int] = []

        def given(struck: int, last: int) -> int:
            changed = {}
            for n in (n for n in range(last + 1) if beneath[n] & struck):
                changed[n] = gates.always
                if n >= structure.leaves:
                    block = structure.blocks[n - structure.leaves]
                    inputs = [changed[i] if i in changed else nodes[i] for i in block.inputs]
                    changed[n] = self._block(block, inputs)
            return changed[last]

        for node in range(structure.top + 1):
            if node < structure.leaves:
                own = self._parts[node]
            else:
                block = structure.blocks[node - structure.leaves]
                own = self._block(block, [nodes[n] for n in block.inputs])
            ways = [[source, given(struck, node)] for source, struck in joining.get(node, ())]
            nodes.append(
                gates.join(ANY, [own, gates.join(ANY, [gates.join(ALL, w) for w in ways])])
            )
        return nodes[-1]

    def _watched(self, rule: Rule) -> list[int]:
        nodes = [self._parts[member] for member in rule.members]
        for block in (rule.watch or Structure(0, (), 0)).blocks:
            nodes.append(self._block(block, [nodes[n] for n in block.inputs]))
        return nodes

    def _block(self, block: Gate | Net, inputs: Sequence[int]) -> int:
        gates = self._gates
        if isinstance(block, Gate):
            return gates.at_least(len(inputs) - block.k + 1, inputs)
        if block not in self._cuts:
            risks = np.array([gates.danger(gate) for gate in inputs])
            cuts = likely_cuts(block, risks, self._random)
            self._cuts[block] = cuts, float(sum(risks[list(cut)].prod() for cut in cuts.likely))
        cuts, known = self._cuts[block]
        found = gates.join(ANY, [gates.join(ALL, [inputs[n] for n in cut]) for cut in cuts.likely])
        if cuts.rest <= 0.1 * known:
            return found
        # Any few failures stand in for the cuts that are not listed.
        vote = gates.at_least(min(map(len, cuts.likely)), inputs)
        return gates.join(ANY, [found, gates.times(cuts.rest / (gates.danger(vote) or 1), vote)])
