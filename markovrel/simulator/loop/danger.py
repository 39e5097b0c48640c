"""Keeps the circuit of a `Guide` up to date, and finds in it the failures that matter most."""

from markovrel.arrays import Floats
from markovrel.simulator.guide import (
    ALL,
    DANGER,
    EXAMPLE,
    FIRST,
    FLUX,
    KIND,
    SECOND,
    WORK,
    Guide,
)
from markovrel.simulator.loop.blocks import is_connected
from markovrel.simulator.loop.draws import uniform
from markovrel.simulator.loop.native import Memory, bundle, inlined, run_in
from markovrel.simulator.loop.tables import network_at, node_at
from markovrel.simulator.records import Run

bundle(EXAMPLE)


@inlined
def _pull(guide: Guide, depth: int, gate: int, other: int) -> float:
    """Return the derivative of a gate by the input that is not ``other``."""
    danger: float = guide.values[depth, other, DANGER]
    return danger if guide.gates[gate, KIND] == ALL else 1 - danger


@inlined
def set_leaf(guide: Guide, depth: int, part: int, state: int) -> None:
    """Take in that a part has entered a state."""
    values = guide.values
    values[depth, part, DANGER] = guide.risks[state, DANGER]
    values[depth, part, FLUX] = guide.risks[state, FLUX]
    for gate in guide.above[guide.above_ends[part] : guide.above_ends[part + 1]]:
        a, b = guide.gates[gate, FIRST], guide.gates[gate, SECOND]
        x, y = values[depth, a, DANGER], values[depth, b, DANGER]
        if guide.gates[gate, KIND] == ALL:
            danger, flux = x * y, values[depth, a, FLUX] * y + values[depth, b, FLUX] * x
        else:
            danger = min(x + y * (1 - x), 1.0)
            flux = values[depth, a, FLUX] * (1 - y) + values[depth, b, FLUX] * (1 - x)
        values[depth, gate, DANGER], values[depth, gate, FLUX] = danger, flux
    guide.counts[WORK] += (guide.above_ends[part + 1] - guide.above_ends[part]) >> 4


@inlined
def slope(guide: Guide, depth: int, leaf: int, least: float) -> float:
    """Return the derivative of the top by a leaf; or, if that is below ``least``, any such number.

    The flux of the top is the sum of the leaves' fluxes times their derivatives.
    """
    slopes, items = guide.slopes, range(guide.above_ends[leaf], guide.above_ends[leaf + 1])
    if guide.has_one_path[leaf]:
        product, below = 1.0, leaf
        for item in items:
            gate = guide.above[item]
            other = guide.gates[gate, FIRST] ^ guide.gates[gate, SECOND] ^ below
            product, below = product * _pull(guide, depth, gate, other), gate
            if product < least:
                break
        return product
    slopes[leaf] = 1.0
    for item in items:
        gate = guide.above[item]
        a, b = guide.gates[gate, FIRST], guide.gates[gate, SECOND]
        slopes[gate] = slopes[a] * _pull(guide, depth, gate, b)
        slopes[gate] += slopes[b] * _pull(guide, depth, gate, a)
    found: float = slopes[len(slopes) - 1]
    slopes[leaf] = 0.0
    for item in items:
        slopes[guide.above[item]] = 0.0
    return found


@inlined
def draw_leaf(guide: Guide, depth: int, run: Run) -> int:
    """Draw a leaf in proportion to its share of the top's flux."""
    gate = len(guide.slopes) - 1
    while guide.gates[gate, KIND] >= ALL:
        a, b = guide.gates[gate, FIRST], guide.gates[gate, SECOND]
        first = guide.values[depth, a, FLUX] * _pull(guide, depth, gate, b)
        gate = a if uniform(run) * guide.values[depth, gate, FLUX] < first else b
    return gate


def find_cuts(memory: Memory, orders: Floats, cuts: Floats) -> None:
    """For each order, restore the inputs of a lone network in turn, unless that would connect it.

    Those left down are a minimal cut, and are marked with 1 in that row of ``cuts``.
    """
    run = run_in(memory)
    for row in range(orders.shape[0]):
        for part in range(run.parts):
            node_at(run, part).down = True
        for column in range(run.parts):
            part = int(orders[row, column])
            node_at(run, part).down = False
            if is_connected(run, network_at(run, 0)):
                node_at(run, part).down, cuts[row, part] = True, 1.0
