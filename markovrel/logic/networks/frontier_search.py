"""Builds the decision diagram of a network by sweeping a frontier across it, link by link."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from markovrel.arrays import Bools, Ints
from markovrel.logic.distinct import distinct_columns
from markovrel.logic.layers import DOWN, UP, Layers, too_large
from markovrel.logic.networks.frontiers import Partitions, Reaches, SweepStep
from markovrel.logic.networks.link_order import vertex_order
from markovrel.progress import report_progress
from markovrel.system import Net

# A state being expanded takes about the memory of this many finished nodes, besides its table.
_NODES_PER_STATE = 12
_STATES_WORTH_REPORTING = 200_000


def sweep(net: Net, max_nodes: int, ties: Sequence[tuple[int, ...]] = ()) -> Layers:
    """Return the diagram of a simplified network, whose terminals do not fail, over its inputs."""
    steps = _steps(net, vertex_order(net, ties))
    last_use = {step.node: time for time, step in enumerate(steps)}
    frontier = Reaches(net, steps) if net.directed else Partitions(net, steps)
    table = frontier.start
    # Elements that serve again later: each has a row of ``memory``, which says if it works.
    remembered: list[int] = []
    memory = np.zeros((0, 1), table.dtype)
    variables: list[int] = []
    # The first entry only leads to the root.
    children: list[Ints] = [np.array([2])]
    size = 0
    for time, step in enumerate(steps):
        count = table.shape[1]
        if count == 0:
            break
        if size + count * _NODES_PER_STATE + (table.nbytes + memory.nbytes) // 2 > max_nodes:
            raise too_large(max_nodes)
        if count > _STATES_WORTH_REPORTING:
            report_progress("Sweeping the network", time, len(steps))
        node = step.node
        decides = node is not None and node not in remembered
        if node is None:
            works = np.ones(count, np.bool_)
        elif decides:
            variables.append(node)
            size += count
            works = np.zeros(2 * count, np.bool_)
            works[count:] = True
            table, memory = (np.concatenate([part, part], axis=1) for part in (table, memory))
            if last_use[node] > time:
                remembered.append(node)
                memory = np.concatenate([memory, works[None]])
        else:
            works = memory[remembered.index(node)] > 0
            if last_use[node] == time:
                memory = np.delete(memory, remembered.index(node), axis=0)
                remembered.remove(node)
        table, up, down = frontier.advance(table, works, step, time)
        if node is None and step.tail == step.head and not net.directed:
            continue  # A vertex that cannot fail neither merges states nor settles any.
        rows = len(table)
        states = np.concatenate([table, memory]) if remembered else table
        states, targets = _merge(states, up, down | (~up & (time == len(steps) - 1)))
        table, memory = states[:rows], states[rows:]
        if decides:
            layer = np.empty((2, count + 2), np.int32)
            layer[:, :2] = DOWN, UP
            layer[:, 2:] = targets.reshape(2, count)
            children.append(layer)
        else:
            children[-1] = np.concatenate([[DOWN, UP], targets], dtype=np.int32)[children[-1]]
    return Layers(tuple(variables), tuple(children[1:]), int(children[0][0]))


def _merge(states: Ints, up: Bools, down: Bools) -> tuple[Ints, Ints]:
    """Return the distinct unsettled states, and the node of the next layer for each state."""
    settled = up | down
    if not settled.any():
        kept, places = distinct_columns(states)
        return states.take(kept, axis=1, mode="clip"), places + 2
    # Settled states are blanked, so that they all merge into the first column.
    unsettled = (~settled).view(np.uint8)
    kept, places = distinct_columns(np.concatenate([unsettled[None], states * unsettled]))
    return states.take(kept[1:], axis=1, mode="clip"), places + 1 - down


def _steps(net: Net, order: list[int]) -> list[SweepStep]:
    """List each vertex, followed by its links to earlier ones, those that leave soonest first."""
    place = {vertex: i for i, vertex in enumerate(order)}
    leaves_at = dict(place)
    links = defaultdict(list)
    for a, b, node in net.links:
        earlier, later = sorted((a, b), key=place.__getitem__)
        leaves_at[earlier] = max(leaves_at[earlier], place[later])
        links[later].append((earlier, SweepStep(a, b, node)))
    steps = []
    for vertex in order:
        steps.append(SweepStep(vertex, vertex, net.vertices[vertex]))
        links[vertex].sort(key=lambda link: (leaves_at[link[0]], place[link[0]]))
        steps += [step for _, step in links[vertex]]
    return steps
