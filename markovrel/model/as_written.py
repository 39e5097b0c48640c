"""A resolved system as its author knows it: without the latches that the rules keep."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from markovrel.model.checks import listed
from markovrel.model.resolution import Resolution
from markovrel.model.sections.assembly import DeclaredRule
from markovrel.rules.coverage import RECOVERING, SWITCHING, Coverage
from markovrel.rules.effects import Stress, Trigger
from markovrel.rules.in_order import InOrder
from markovrel.rules.load_sharing import LoadSharing
from markovrel.rules.shared_spares import SharedSpare, SpareClaims
from markovrel.rules.standby import Standby
from markovrel.rules.stock import Stock
from markovrel.system import Gate, Net, Part, Rule, Structure, System
from markovrel.system.structure import renumbered

SomeRule = TypeVar("SomeRule", bound=Rule)

_MOST_NAMES = 6


class WrittenDiagram:
    """The ``structure`` with no latch in any block, and the rules that each block brings."""

    def __init__(self, system: System, rules: Sequence[DeclaredRule] = ()) -> None:
        old, parts = system.structure, system.parts
        #: The node that stands for each of the system's own.
        self.node = new = {leaf: leaf for leaf in range(old.leaves) if not parts[leaf].is_latch}
        #: The blocks that are down only if their members went down in order.
        self.ordered: set[int] = set()
        blocks: list[Gate | Net] = []
        for node, block in enumerate(old.blocks, old.leaves):
            kept = tuple(n for n in block.inputs if n in new)
            if isinstance(block, Gate) and len(kept) < len(block.inputs):
                if block.k == len(block.inputs):  # one item, in series with what may stop it
                    new[node] = new[kept[0]]
                    continue
                self.ordered.add(old.leaves + len(blocks))
                block = replace(block, inputs=kept)
            new[node] = old.leaves + len(blocks)
            blocks.append(renumbered(block, new.__getitem__))
        names = {new[node]: name for node, name in old.names.items()}
        self.structure = Structure(old.leaves, tuple(blocks), new[old.top], names)
        self._rules: dict[int, list[Rule]] = defaultdict(list)
        for each in rules:
            if isinstance(each.rule, Standby | Coverage | LoadSharing) and each.marks[0] in new:
                self._rules[new[each.marks[0]]].append(each.rule)
        # A standby group that was written out twice was kept once.
        plain = {Gate(r.need, r.members): r for r in system.rules_of(Standby) if not r.marks}
        for node, block in enumerate(blocks, old.leaves):
            if isinstance(block, Gate) and block in plain:
                self._rules[node].append(plain[block])

    def rule(self, node: int, kind: type[SomeRule]) -> SomeRule | None:
        """Return the rule of one kind that a block has, if any."""
        return next((rule for rule in self._rules.get(node, ()) if isinstance(rule, kind)), None)


def stocks_of(resolution: Resolution) -> dict[str, int]:
    """Return each stock's place among the rules, by names such as ``rack.1.shelf``."""
    return {each.name: n for n, each in enumerate(resolution.rules) if isinstance(each.rule, Stock)}


def components_among(members: Sequence[int], parts: Sequence[Part]) -> list[int]:
    """Return those of a rule's members that are no latches."""
    return [member for member in members if not parts[member].is_latch]


def mean_rates(part: Part) -> tuple[float, float]:
    """Return a component's rate of failing in any mode, and one over its mean repair time."""
    if not part.modes:
        return part.failure_rate, part.repair_rate
    repaired = [mode for mode in part.modes if mode.repair_rate]
    work = sum(mode.failure_rate / mode.repair_rate for mode in repaired)
    repair = sum(mode.failure_rate for mode in repaired) / work if work else 0.0
    repair = repair or (math.inf if part.instant_repair else 0.0)
    return sum(mode.failure_rate for mode in part.modes), repair


def laws_in_words(owner: Part | Rule) -> list[tuple[str, str]]:
    """Return each time that has a law, by its key in a model file, and that law."""
    keys = {"own": "life", "failure_rate": "life", "repair": "repair_time"}
    keys |= {"repair_rate": "repair_time", "delivery": "lead_time", "preventive": "takes"}
    found = []
    for role, law in owner.laws:
        mode, space, key = role.removeprefix("1 / ").rpartition(" ")
        time = role if " -> " in role else mode + space + keys.get(key, key)
        found.append((time, law.describe()))
    return found


def preventive_words(part: Part) -> str:
    """Say when a component has preventive work and how long that takes; nothing if it has none."""
    if (plan := part.preventive) is None:
        return ""
    when = f"at age {plan.at_age:,.7g} h" if plan.at_age else f"every {plan.every:,.7g} h"
    when += "" if plan.first is None else f" from {plan.first:,.7g} h"
    return f"renewed {when}, in {f'{plan.takes:,.7g} h' if plan.takes else 'no time'}"


def stop_times(rule: Coverage, parts: Sequence[Part]) -> tuple[float | None, float | None]:
    """Return the mean stop after a covered and an uncovered failure; None is until the repair."""
    timer = parts[rule.members[rule.inputs(rule.marks[1])[0]]].automaton
    means = {timer.states[arc.source]: 1 / arc.rate for arc in timer.arcs}
    return means.get(SWITCHING, 0.0), None if rule.marks[2:] else means.get(RECOVERING, 0.0)


def dependence_lines(resolution: Resolution) -> Iterator[tuple[Rule, str]]:
    """Yield each rule, and a line that says what it does."""
    system = resolution.target
    assert isinstance(system, System)
    for each in resolution.rules:
        members = (system.parts[member] for member in each.rule.members)
        owners: list[Part | Rule] = [each.rule, *(part for part in members if part.is_latch)]
        laws = (f"; {key} {law}" for owner in owners for key, law in laws_in_words(owner))
        yield each.rule, _line(each, system.parts) + "".join(laws)


def _line(each: DeclaredRule, parts: Sequence[Part]) -> str:
    def names(members: Sequence[int]) -> str:
        return listed((parts[n].name for n in components_among(members, parts)), _MOST_NAMES)

    rule = each.rule
    if isinstance(rule, Stress | Trigger):
        cause, targets = each.keys["when_down"], names(rule.parts_beneath(rule.marks[1]))
        if isinstance(rule, Stress):
            return (
                f"while {cause} is down, the ageing of {targets} is multiplied by {rule.factor:g}"
            )
        return f"when {cause} goes down, it fails {targets} with probability {rule.probability:g}"
    if isinstance(rule, Coverage):
        switch, recovery = stop_times(rule, parts)
        stops = [f"a stop of {switch:.4g} h if covered"] if switch else []
        if rule.coverage < 1:
            length = "until the repair" if recovery is None else f"of {recovery:.4g} h"
            stops.append(f"a stop {length} if not covered")
        return "; ".join([rule.describe(names(rule.members)), *stops])
    if isinstance(rule, Stock):
        size = len(rule.members) - len(components_among(rule.members, parts))
        supply = f"lead time {rule.lead_time:g} h" if rule.lead_time else "no resupply"
        return f"stock {each.name} of {size:,} for {names(rule.members)}: {supply}"
    if isinstance(rule, Standby | SharedSpare):
        has_own = any(parts[member].dormancy is not None for member in rule.members)
        return (
            rule.describe(names(rule.members)) + " (a component's own dormancy prevails)" * has_own
        )
    if isinstance(rule, InOrder):
        return rule.describe(names(rule.parts_beneath(rule.marks[0])))
    if isinstance(rule, SpareClaims):
        return f"groups that share spares, served in the order declared: {names(rule.members)}"
    return rule.describe(names(rule.members))
