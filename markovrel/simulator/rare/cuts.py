"""The likeliest minimal cuts of a network, found by restoring its links in random orders."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from markovrel.arrays import Floats
from markovrel.simulator.layout.whole import lay_out
from markovrel.system import Net, Part, Structure, System
from markovrel.system.structure import renumbered

_MOST_TRIES, _MOST_STEPS = 4000, 6e7
# Cuts are kept until all but this share of their chance is covered, or they fill the room.
_SLIGHT, _ROOM_AN_INPUT = 0.01, 24


class Cuts(NamedTuple):
    """``likely`` cuts, as places in the network's inputs, and about the chance of all others."""

    likely: list[tuple[int, ...]]
    rest: float


def likely_cuts(net: Net, risks: Floats, random: np.random.Generator) -> Cuts:
    """Return the cuts of a network whose inputs are down with the chances ``risks``."""
    from markovrel.simulator.loop import danger, native

    places = {node: place for place, node in enumerate(net.inputs)}
    size, alone = len(places), renumbered(net, places.__getitem__)
    if not size:
        return Cuts([], 0.0)
    layout = lay_out(System((Part("link"),) * size, Structure(size, (alone,), size)))
    tries = int(np.clip(_MOST_STEPS / size**2, 20, _MOST_TRIES))
    # The surer a link, the sooner it is restored, as in Karger's contraction.
    sureness = -np.log(np.clip(risks, 1e-300, 0.9))
    orders = np.argsort(random.exponential(size=(tries, size)) / sureness).astype(np.float64)
    marks = np.zeros_like(orders)
    native.machine_code(danger.find_cuts)(layout.memory, orders, marks)
    found = Counter(tuple(np.flatnonzero(row).tolist()) for row in marks)
    chances = {cut: float(np.prod(risks[list(cut)])) for cut in found if cut}
    total = left = sum(chances.values())
    # Cuts of high order are many, and matter together where links fail often.
    slight = _SLIGHT * total * (1 if total < 1e-3 else 5)
    likely, room = [], _ROOM_AN_INPUT * size
    for cut in sorted(chances, key=chances.__getitem__, reverse=True):
        if left <= slight or room < 0:
            break
        likely.append(cut)
        left, room = left - chances[cut], room - len(cut)
    # Good and Turing: what was met only once says how much was never met.
    once = sum(chance for cut, chance in chances.items() if found[cut] == 1)
    unmet = once * total / max(total - once, 0.05 * total) if total else 0.0
    return Cuts(likely, max(left, 0.0) + unmet)
