"""A failure that surely follows another is, with nothing repaired, the two in series.

The rule then no longer ties its parts together, and they may be solved apart.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from markovrel.rules.effects import Trigger
from markovrel.states.structural_checks import is_down_without, stays_down
from markovrel.system import Gate, Net, Rule, Structure, System
from markovrel.system.methods import CASCADES
from markovrel.system.structure import renumbered


def without_cascades(system: System) -> System:
    """Move into the structure each sure effect on a component that no rule looks at."""
    if not (system.rules_of(Trigger) and CASCADES.serves(system) and stays_down(system)):
        return system
    system = system.without_idle_rules()
    structure, rules = system.structure, dict(enumerate(system.rules))
    watched = Counter(part for rule in system.rules for part in _watched(rule))
    before = None
    while before != rules:
        before = dict(rules)
        for number, rule in before.items():
            if not isinstance(rule, Trigger) or rule.probability != 1:
                continue
            assert rule.watch is not None
            targets = rule.inputs(rule.marks[1])
            free = {rule.members[n] for n in targets if not watched[rule.members[n]]}
            if not free or _starts_down(system, rule):
                continue
            structure = _in_series(structure, free, rule)
            if left := tuple(n for n in targets if rule.members[n] not in free):
                rules[number] = _with_targets(rule, left)
            else:
                watched.subtract(_watched(rules.pop(number)))
    return replace(system, structure=structure, rules=tuple(rules.values()))


def _watched(rule: Rule) -> Sequence[int]:
    return rule.parts_beneath(rule.marks[0]) if isinstance(rule, Trigger) else rule.members


def _starts_down(system: System, rule: Rule) -> bool:
    """A block that is down from the start never goes down, and so sets off nothing."""
    assert rule.watch is not None
    if not any(isinstance(block, Net) for block in rule.watch.blocks):
        return False
    parts = tuple(system.parts[part] for part in rule.members)
    trigger = System(parts, replace(rule.watch, top=rule.marks[0]))
    return is_down_without(trigger, [False] * len(parts))


def _copy(
    source: Structure, top: int, new: dict[int, int], blocks: list[Gate | Net], leaves: int
) -> int:
    """Add the blocks beneath ``top`` to those over ``leaves`` parts; return what it became."""
    needed = {top}
    for node in range(top, source.leaves - 1, -1):
        if node in needed:
            needed.update(source.blocks[node - source.leaves].inputs)
    for node in sorted(needed - new.keys()):
        blocks.append(renumbered(source.blocks[node - source.leaves], new.__getitem__))
        new[node] = leaves + len(blocks) - 1
    return new[top]


def _in_series(structure: Structure, targets: set[int], rule: Rule) -> Structure:
    """Return the structure with each of the ``targets`` in series with the rule's trigger."""
    assert rule.watch is not None
    leaves, blocks = structure.leaves, list[Gate | Net]()
    trigger = _copy(rule.watch, rule.marks[0], dict(enumerate(rule.members)), blocks, leaves)
    new = {part: part for part in range(leaves)}
    for part in sorted(targets):
        blocks.append(Gate(2, (part, trigger)))
        new[part] = leaves + len(blocks) - 1
    top = _copy(structure, structure.top, new, blocks, leaves)
    return Structure(leaves, tuple(blocks), top)


def _with_targets(rule: Rule, targets: tuple[int, ...]) -> Rule:
    assert rule.watch is not None
    kept = sorted({*targets, *rule.positions_beneath(rule.marks[0])})
    new, blocks = {old: n for n, old in enumerate(kept)}, list[Gate | Net]()
    trigger = _copy(rule.watch, rule.marks[0], new, blocks, len(kept))
    blocks.append(Gate(1, tuple(new[n] for n in targets)))
    return replace(
        rule,
        members=tuple(rule.members[n] for n in kept),
        watch=Structure(len(kept), tuple(blocks), trigger),
        marks=(trigger, len(kept) + len(blocks) - 1),
    )
