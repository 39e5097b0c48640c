"""Structures for the tests of the logic package, and their truth by plain enumeration."""

import itertools
import math

import pytest

from markovrel.system import Gate, Net, Structure


def close(value, rel=1e-10):
    return pytest.approx(value, rel=rel, abs=0)


def alike(diagram, down, flow=0):
    """Evaluate with the same chance and flow for every leaf."""
    return diagram.evaluate(
        *([value] * diagram.structure.leaves for value in (1 - down, down, flow))
    )


def random_chances(rng, leaves):
    """Ordinary chances, tiny ones on either side, or a wild mixture with some certainties."""
    style = rng.choice(["ordinary", "reliable", "hopeless", "mixed"])
    up, down = [], []
    for _ in range(leaves):
        small = rng.random() if style == "ordinary" else 10 ** -rng.uniform(1, 20)
        if style == "mixed" and rng.random() < 0.15:
            small = 0.0
        flip = style == "hopeless" or (style == "mixed" and rng.random() < 0.5)
        up.append(small if flip else 1 - small)
        down.append(1 - small if flip else small)
    return up, down


def is_up(structure, failed):
    up = [leaf not in failed for leaf in range(structure.leaves)]
    for block in structure.blocks:
        if isinstance(block, Gate):
            up.append(sum(up[i] for i in block.inputs) >= block.k)
            continue
        alive = {v for v, node in enumerate(block.vertices) if node is None or up[node]}
        arcs = [(a, b) for a, b, node in block.links if node is None or up[node]]
        if not block.directed:
            arcs += [(b, a) for a, b in arcs]
        reached = {block.terminals[0]} & alive
        while more := {b for a, b in arcs if a in reached} & alive - reached:
            reached |= more
        up.append(reached.issuperset(block.terminals))
    return up[structure.top]


def truth_table(structure):
    leaves = range(structure.leaves)
    sets = (s for size in range(len(leaves) + 1) for s in itertools.combinations(leaves, size))
    return {frozenset(failed): is_up(structure, failed) for failed in sets}


def chance_of(failed, up, down, leaves):
    return math.prod(down[i] if i in failed else up[i] for i in leaves)


def random_net(rng, pick, *, most_vertices=6):
    count = rng.randint(2, most_vertices)
    links = tuple(
        (rng.randrange(count), rng.randrange(count), pick() if rng.random() < 0.9 else None)
        for _ in range(rng.randint(2 * count, 4 * count))
    )
    vertices = tuple(pick() if rng.random() < 0.25 else None for _ in range(count))
    terminals = rng.sample(range(count), min(count, rng.choice([1, 2, 2, 2, 2, 3, 3, count])))
    return Net(vertices, links, tuple(terminals), rng.random() < 0.4)


def random_structure(rng):
    """A network on its own, a tree that shares little, or a tangle of gates and networks."""
    leaves = rng.randint(4, 8)
    style = rng.choice(["net", "tree", "tangle", "tangle"])
    if style == "net":
        return Structure(leaves, (random_net(rng, lambda: rng.randrange(leaves)),), leaves)
    blocks = []
    unused = rng.sample(range(leaves), leaves)

    def pick():
        if unused and rng.random() < (0.95 if style == "tree" else 0.5):
            return unused.pop(0)
        return rng.randrange(leaves + len(blocks))

    while not blocks or (len(unused) > 1 and len(blocks) < 10):
        if style == "tangle" and rng.random() < 0.2:
            blocks.append(random_net(rng, pick, most_vertices=5))
        else:
            inputs = tuple({pick(): None for _ in range(rng.randint(2, 4))})
            blocks.append(Gate(rng.choice([1, len(inputs), rng.randint(1, len(inputs))]), inputs))
        unused.append(leaves + len(blocks) - 1)
    return Structure(leaves, tuple(blocks), leaves + len(blocks) - 1)


def network(edges, terminals, *, directed=False):
    """A network whose vertices never fail, with leaf ``i`` on edge ``i``."""
    links = tuple((a, b, i) for i, (a, b) in enumerate(edges))
    vertices = (None,) * (1 + max(*map(max, edges), *terminals))
    return Structure(len(edges), (Net(vertices, links, tuple(terminals), directed),), len(edges))


def grid_edges(rows, columns):
    across = [(v, v + 1) for v in range(rows * columns) if (v + 1) % columns]
    return across + [(v, v + columns) for v in range((rows - 1) * columns)]


def pairs_in_series(count):
    pairs = tuple(Gate(1, (2 * i, 2 * i + 1)) for i in range(count))
    return Structure(
        2 * count, (*pairs, Gate(count, tuple(range(2 * count, 3 * count)))), 3 * count
    )


BRIDGE = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)]
