"""What each kind of block carries, in exact fractions. A block that is down carries None."""

import itertools
import math
from fractions import Fraction

from tests.support.behaviour.blocks import InOrder, Item, Network, Standby


def exact(number):
    return Fraction(str(number))


def carried(block, state, plant):
    if isinstance(block, Item):
        share = plant.components[block.name].share(state.phases[block.name])
        limit = plant.capacities.get(block.name)
        return None if not share else math.inf if limit is None else exact(limit) * exact(share)
    if isinstance(block, Network):
        return _least_cut(block, state, plant)
    if isinstance(block, InOrder):
        return math.inf if block.up(state) else None
    members = block.running(state) if isinstance(block, Standby) else dict.fromkeys(block.members)
    loads = [load for m in members if (load := carried(m, state, plant)) is not None]
    if block in state.notes or len(loads) < min(block.need, len(set(block.members))):
        return None
    return min(loads, default=math.inf) if block.is_series else sum(loads)


def _least_cut(network, state, plant):
    """Try every cut. A node is on the source's side, beyond the cut, or itself cut through."""
    arcs = [(a, b, carried(block, state, plant)) for a, b, block in network.arcs]
    nodes = {name: carried(block, state, plant) for name, block in network.nodes.items()}
    source, *sinks = network.terminals
    choices = [
        [
            side
            for side in ("near", "far", "cut")
            if (side, name) != ("far", source) and not (side == "near" and name in sinks)
            if side != "cut" or nodes[name] != math.inf
        ]
        for name in nodes
    ]
    best, severed = math.inf, False
    for sides in itertools.product(*choices):
        side = dict(zip(nodes, sides, strict=True))
        cut = [load for a, b, load in arcs if (side[a], side[b]) == ("near", "far")]
        cut += [load for name, load in nodes.items() if side[name] == "cut"]
        best = min(best, sum(load or 0 for load in cut))
        severed |= all(load is None for load in cut)
    return None if severed else best
