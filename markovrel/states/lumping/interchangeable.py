"""Kinds: sets of parts that are interchangeable one for one, and so are counted, not named."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import fields
from operator import attrgetter

from markovrel.system import Gate, Part, Structure, System


class Kinds:
    """A partition of the parts. ``members[k]`` are of kind ``k``, and ``of[part]`` is its kind."""

    def __init__(self, members: Iterable[tuple[int, ...]]) -> None:
        self.members = sorted(members)
        self.of = [0] * sum(map(len, self.members))
        for kind, parts in enumerate(self.members):
            for part in parts:
                self.of[part] = kind

    def __len__(self) -> int:
        return len(self.members)

    def among(self, parts: Iterable[int]) -> list[int]:
        """Return the distinct kinds of ``parts``, in order of first appearance."""
        return list(dict.fromkeys(self.of[part] for part in parts))


#: Returns all that matters about a part: all that equality looks at, but its name.
behaviour = attrgetter(*(f.name for f in fields(Part) if f.compare and f.name != "name"))


def queues_of(system: System) -> dict[int, list[int]]:
    """Return, for each part that may stand in a first-come queue, the rules that have one."""
    found = defaultdict(list)
    for number, rule in enumerate(system.rules):
        for part in rule.members if rule.queue(system.parts) else ():
            found[part].append(number)
    return dict(found)


def joining_orders(system: System) -> list[tuple[int, ...]]:
    """Return the parts that join one queue in the same instant, each set in its order."""
    queues, orders = queues_of(system), defaultdict(list)
    for number, rule in enumerate(system.rules):
        for part in rule.fails():
            for queue in queues.get(part, ()):
                orders[number, queue].append(part)
        for part in rule.members:
            if system.parts[part].inspection and number in queues.get(part, ()):
                orders[-1, number].append(part)
    return [tuple(parts) for parts in orders.values() if len(parts) > 1]


def ordered_lists(system: System) -> list[tuple[int | None, ...]]:
    """Return every list of parts whose order has an effect on the chain; None is a block."""
    lists = [
        tuple(rule.members[node] if node < len(rule.members) else None for node in rule.order())
        for rule in system.rules
    ]
    return [parts for parts in (*lists, *joining_orders(system)) if len(parts) > 1]


def _note_places(
    places: list[list[Hashable]], structure: Structure, parts: Sequence[int], owner: int
) -> None:
    if structure.top < structure.leaves:
        places[parts[structure.top]].append((owner, "top"))
    for number, block in enumerate(structure.blocks):
        for node in block.inputs:
            if node < structure.leaves:
                # Only a gate treats its inputs alike.
                places[parts[node]].append((owner, number, isinstance(block, Gate) or -1 - node))


def _needs_identity(part: Part, *, ordered: bool, ranked: bool, queued: bool) -> bool:
    """Whether a count of such parts in each state would not say which of them moves next."""
    if part.is_plain:
        return False
    automaton = part.automaton
    working, repaired = automaton.working, automaton.repaired
    if (ordered and len(working) > 1) or (ranked and len(repaired) > 1):
        return True
    leaves_unserved = (arc.source in repaired and arc.pace != "repair" for arc in automaton.arcs)
    return queued and (any(leaves_unserved) or not set(working).isdisjoint(repaired))


def find_kinds(system: System) -> Kinds:
    """Group the parts that match in rates, in place in the structure and in every rule."""
    places: list[list[Hashable]] = [[behaviour(part)] for part in system.parts]
    _note_places(places, system.structure, range(len(system.parts)), -1)
    for number, rule in enumerate(system.rules):
        for part in rule.members:
            places[part].append(number)
        if rule.watch is not None:
            _note_places(places, rule.watch, rule.members, number)
    ranks: list[list[int]] = [[] for _ in system.parts]
    for number, members in enumerate(ordered_lists(system)):
        for rank, member in enumerate(members):
            if member is not None:
                places[member].append(("list", number))
                ranks[member].append(rank)
    queued, rules = queues_of(system), system.rules
    ranked = {
        part for rule in rules if rule.ORDERS_REPAIRS and rule.order() for part in rule.members
    }
    picked = {part for rule in rules if rule.PICKS_AMONG_ALIKE for part in rule.members}
    # A rule that reacts to who ran must know which of several alike parts were picked.
    told_apart = picked.intersection(
        part
        for rule in rules
        if rule.order() and rule.reaction_rank() is not None
        for part in rule.members
    )
    for rule in rules:
        if not rule.COUNTS_IN_ORDER:
            told_apart.update(rule.members[n] for n in rule.order() if n < len(rule.members))
    for part, each in enumerate(system.parts):
        needs = _needs_identity(
            each, ordered=bool(ranks[part]), ranked=part in ranked, queued=part in queued
        )
        if needs or part in told_apart:
            places[part].append(("alone", part))

    alike = defaultdict(list)
    for part, place in enumerate(places):
        alike[tuple(place)].append(part)
    runs: list[list[int]] = []
    for parts in alike.values():
        # Where order counts, only neighbours in every list can stand in for each other.
        following = None
        for part in sorted(parts, key=ranks.__getitem__):
            if ranks[part] != following:
                runs.append([])
            runs[-1].append(part)
            following = [rank + 1 for rank in ranks[part]]
    return Kinds(map(tuple, runs))


def named_parts(system: System) -> Kinds:
    """Return the partition in which every part is a kind of its own."""
    return Kinds((part,) for part in range(len(system.parts)))
