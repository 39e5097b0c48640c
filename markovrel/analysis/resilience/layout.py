"""A network reduced to its lines, and the rules that say when it has failed."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import numpy as np

from markovrel.analysis.connectivity import group_labels
from markovrel.arrays import Bools, Ints
from markovrel.errors import ModelError
from markovrel.model import Model
from markovrel.options import whole_number
from markovrel.system import Net, System
from markovrel.system.methods import RESILIENCE

NEVER_LOST = -1


@dataclass(frozen=True)
class Layout:
    """Named nodes and their links. Link ``i`` joins ``ends[i]`` and is lost with ``line_of[i]``."""

    name: str
    labels: tuple[str, ...]
    ends: Ints
    line_of: Ints
    #: Second names for the nodes: the ``label`` attributes of a graph.
    aliases: tuple[str, ...]

    @property
    def lines(self) -> int:
        """The number of lines that can be lost."""
        return int(self.line_of.max(initial=NEVER_LOST)) + 1


@dataclass(frozen=True)
class SurvivalRule:
    """A node is served if its group holds ``need`` of the ``counted`` nodes.

    The network survives while ``every`` one of the ``watched`` nodes is served, or else while any.
    """

    counted: Bools
    need: int
    watched: Bools
    every: bool
    failure: str

    @cached_property
    def needs_all(self) -> bool:
        """Whether only a group with every counted node is served."""
        return self.need == int(self.counted.sum())

    def survives(self, layout: Layout, working: Bools) -> Bools:
        """Return whether the network survives with each row of working lines."""
        # The added last column is the one that NEVER_LOST picks.
        present = np.pad(working, ((0, 0), (0, 1)), constant_values=True)[:, layout.line_of]
        groups = group_labels(len(layout.labels), layout.ends, present)
        strength = np.bincount(groups[:, self.counted].ravel(), minlength=groups.size)
        served = strength[groups[:, self.watched]] >= self.need
        return np.asarray(served.all(axis=1) if self.every else served.any(axis=1))


def layout_of(network: Any, block: str | None) -> Layout:
    """Return the layout of a NetworkX graph, or of the network in a model."""
    aliases: tuple[str, ...] = ()
    if isinstance(network, Model):
        name, net = network.name, _net_in(network, block)
    elif block is not None:
        raise ModelError(f'block "{block}" names a part of a model, but this is a bare network.')
    elif hasattr(network, "is_directed"):
        numbers = {node: number for number, node in enumerate(network)}
        links = ((numbers[a], numbers[b], i) for i, (a, b) in enumerate(network.edges()))
        labels = tuple(map(str, network))
        aliases = tuple(str(data.get("label", node)) for node, data in network.nodes(data=True))
        name = str(network.name)
        net = Net((None,) * len(numbers), tuple(links), (), network.is_directed(), labels)
    else:
        raise ModelError(f"resilience takes a Model or a NetworkX graph, not {network!r:.40}.")
    if net.directed:
        raise ModelError(
            "resilience needs links that carry both ways. Make the network undirected."
        )
    lines: dict[int, int] = {}
    line_of = [
        NEVER_LOST if node is None else lines.setdefault(node, len(lines)) for *_, node in net.links
    ]
    if not lines:
        raise ModelError("no link of the network can fail. Give each link a component.")
    ends = np.array([link[:2] for link in net.links])
    return Layout(name, net.labels, ends, np.array(line_of), aliases)


def _net_in(model: Model, block: str | None) -> Net:
    if block is not None:
        with suppress(ModelError):  # it may lie outside the system, as an output does
            model = model.for_block(block)
    system, nets = model._resolved, {}
    RESILIENCE.require(system)
    if isinstance(system, System):
        structure = system.structure
        for node, net in enumerate(structure.blocks, structure.leaves):
            if isinstance(net, Net):
                nets[structure.names.get(node, node)] = net
    if not nets:
        raise ModelError("the model has no `network` block, so it has no lines to lose.")
    if len(nets) == 1 and block in (None, structure.names.get(structure.top)):
        return next(iter(nets.values()))
    if block is not None and block in nets:
        return nets[block]
    found = f'has no network "{block}"' if block else f"has {len(nets)} networks"
    names = ", ".join([name for name in nets if isinstance(name, str)][:10])
    cure = f"Choose a block: {names}." if names else "Name one under `blocks`, and choose it."
    raise ModelError(f"the model {found}. {cure}")


def rules_for(
    layout: Layout,
    min_group: int | str | None,
    sources: Iterable[object] | None,
    terminals: Iterable[object] | None,
) -> tuple[SurvivalRule, SurvivalRule]:
    """Return the rules of partial and of total failure."""
    if sum(choice is not None for choice in (min_group, sources, terminals)) > 1:
        raise ModelError("a least group size, sources and terminals are rival rules. Keep one.")
    if sources is not None:
        feeds = _marked(layout, sources, "sources")
        if feeds.all() or not feeds.any():
            raise ModelError("sources: name at least one node, and leave at least one to supply.")
        return (
            SurvivalRule(feeds, 1, ~feeds, True, "a node reaches no source"),
            SurvivalRule(feeds, 1, ~feeds, False, "no other node reaches a source"),
        )
    if terminals is not None:
        ends = _marked(layout, terminals, "terminals")
        if ends.sum() < 2:
            raise ModelError("terminals: name at least two different nodes.")
        return (
            SurvivalRule(ends, int(ends.sum()), ends, True, "the terminals are not all connected"),
            SurvivalRule(ends, 2, ends, False, "no two terminals are connected"),
        )
    nodes = np.ones(len(layout.labels), dtype=bool)
    if min_group == "all":
        return (
            SurvivalRule(nodes, len(nodes), nodes, True, "the network splits"),
            SurvivalRule(nodes, 2, nodes, False, "no two nodes are connected"),
        )
    size = whole_number(2 if min_group is None else min_group, "min_group", least=2)
    if size > len(nodes):
        raise ModelError(f"min_group is {size}, but there are only {len(nodes)} nodes. Lower it.")
    return (
        SurvivalRule(nodes, size, nodes, True, f"a group has fewer than {size} nodes"),
        SurvivalRule(nodes, size, nodes, False, f"no group has {size} nodes"),
    )


def _marked(layout: Layout, names: Iterable[object], what: str) -> Bools:
    marked = np.zeros(len(layout.labels), dtype=bool)
    several = isinstance(names, Iterable) and not isinstance(names, str)
    for name in map(str, names if several else [names]):
        places = [place for place, label in enumerate(layout.labels) if label == name]
        places = places or [place for place, alias in enumerate(layout.aliases) if alias == name]
        if not places:
            nearest = get_close_matches(name, layout.labels + layout.aliases, n=1, cutoff=0)[0]
            raise ModelError(f'{what}: there is no node "{name}". Did you mean "{nearest}"?')
        if len(places) > 1:
            ids = ", ".join(layout.labels[place] for place in places[:10])
            raise ModelError(f'{what}: {len(places)} nodes are called "{name}". Use an id: {ids}.')
        marked[places] = True
    return marked
