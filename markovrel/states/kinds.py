"""Kinds: sets of parts that are interchangeable one for one, and so are counted, not named."""

from collections import defaultdict
from collections.abc import Hashable, Iterable

from markovrel.model.system import Gate, Part, System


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


def behaviour(part: Part) -> Hashable:
    """Return all that matters about a part but its name."""
    return part.failure_rate, part.repair_rate, part.fixed_unavailability, part.inspection, part.tag


def ordered_lists(system: System) -> list[tuple[int, ...]]:
    """Return every list of parts whose order has an effect on the chain."""
    lists = [pool.members for pool in system.pools if pool.discipline == "priority"]
    lists += [group.members for group in system.spares]
    queues = [pool.members for pool in system.pools if pool.discipline == "fifo"]
    queue_of = {part: queue for queue, members in enumerate(queues) for part in members}
    # Parts that fail together, or are found together by a test, join a queue in listed order.
    for shock in system.shocks:
        by_queue = defaultdict(list)
        for part in shock.members:
            if part in queue_of:
                by_queue[queue_of[part]].append(part)
        lists += map(tuple, by_queue.values())
    lists += (
        tuple(part for part in members if system.parts[part].inspection) for members in queues
    )
    return [parts for parts in lists if len(parts) > 1]


def find_kinds(system: System) -> Kinds:
    """Group the parts that match in rates, in place in the structure and in every dependence."""
    places: list[list[Hashable]] = [[behaviour(part)] for part in system.parts]
    leaves = system.structure.leaves
    if system.structure.top < leaves:
        places[system.structure.top].append("top")
    for number, block in enumerate(system.structure.blocks):
        for node in block.inputs:
            if node < leaves:
                # No two elements of a network have the same place, as far as counting goes.
                places[node].append(number if isinstance(block, Gate) else ("net", node))
    groups = [pool.members for pool in system.pools] + [shock.members for shock in system.shocks]
    for number, members in enumerate(groups):
        for part in members:
            places[part].append(("group", number))
    ranks: list[list[int]] = [[] for _ in system.parts]
    for number, members in enumerate(ordered_lists(system)):
        for rank, part in enumerate(members):
            places[part].append(("list", number))
            ranks[part].append(rank)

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
