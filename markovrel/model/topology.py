"""From a graph with defaults for its links and nodes to components and a plain network."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from markovrel.errors import ModelError
from markovrel.model.checks import (
    Place,
    PlacedError,
    listed,
    read_flag,
    read_keys,
    read_list,
    shown,
    unknown_hint,
)
from markovrel.model.document import composed, plain_scalar
from markovrel.model.keys import RATE, Key, Section
from markovrel.model.sections.blocks import read_link, read_terminals
from markovrel.model.sections.components import COMPONENT_KEYS, FAILURE_KEYS, REPAIR_KEYS
from markovrel.model.sections.outputs import WORD_KEYS

PER_KM = "failure_rate_per_km"
# In a graph, "source" is an end of the link.
_ITEM_KEYS = {n: key for n, key in COMPONENT_KEYS.items() if n not in ("count", *WORD_KEYS)}
_PER_KM_KEY = Key(RATE, "Multiplied by each link's length in km.")
NODE_KEYS = Section("node", _ITEM_KEYS, type=["object", "null"])
LINK_KEYS = Section("link", {**_ITEM_KEYS, PER_KM: _PER_KM_KEY}, type=["object", "null"])
_PER_KM_UNIT = re.compile(r"(?:/ ?|\bper )(?:km|км)(?= ?/| per |$)")


class Vertex(NamedTuple):
    """A node's label, or None, and the component keys among its attributes."""

    label: str | None
    keys: Mapping[str, Any]


class Link(NamedTuple):
    """A link between two ids. ``item`` is a block or a name that it depends on, or None."""

    start: str
    end: str
    keys: Mapping[str, Any]
    length: Any = None
    item: Any = None
    #: Whether it works both ways even in a directed network.
    two_way: bool = False


@dataclass(frozen=True)
class Topology:
    """Nodes by id, and links. ``directed`` is None for links listed in the model itself."""

    vertices: dict[str, Vertex]
    links: tuple[Link, ...]
    directed: bool | None
    #: Whether a terminal is looked up among the ids before the labels.
    ids_first: bool = field(default=False, kw_only=True)
    #: The ids and labels of boxes that a drawing has round its nodes.
    groups: frozenset[str] = field(default=frozenset(), kw_only=True)

    @property
    def has_capacities(self) -> bool:
        """Whether a node or link has a capacity of its own."""
        items: list[Vertex | Link] = [*self.vertices.values(), *self.links]
        return any("capacity" in item.keys for item in items)

    def without_capacities(self) -> "Topology":
        """Return the topology without them."""

        def rest(keys: Mapping[str, Any]) -> dict[str, Any]:
            return {key: value for key, value in keys.items() if key != "capacity"}

        vertices = {key: v._replace(keys=rest(v.keys)) for key, v in self.vertices.items()}
        links = tuple(link._replace(keys=rest(link.keys)) for link in self.links)
        return replace(self, vertices=vertices, links=links)

    @classmethod
    def from_links(cls, entries: object, place: Place) -> "Topology":
        """Read the ``links`` of a network."""
        links = []
        for position, entry in enumerate(read_list(entries, place, "[[a, b], [b, c]]")):
            start, end, item = read_link(entry, (*place, position))
            links.append(Link(start, end, {}, item=item))
        vertices = {end: Vertex(None, {}) for link in links for end in (link.start, link.end)}
        return cls(vertices, tuple(links), None)

    @classmethod
    def from_graph(cls, graph: Any, *, ids_first: bool = False) -> "Topology":
        """Take a snapshot of any NetworkX graph."""
        vertices = {}
        for node, data in graph.nodes(data=True):
            label = "" if data.get("label") is None else composed(data["label"]).strip()
            vertices[composed(node)] = Vertex(label or None, _given(data, NODE_KEYS))
        if len(vertices) < len(graph):
            name = Counter(map(composed, graph)).most_common(1)[0][0]
            raise ModelError(f"two nodes of the graph are both written {shown(name)}. Rename one.")
        links = tuple(
            Link(
                composed(a),
                composed(b),
                _given(data, LINK_KEYS),
                data.get("length"),
                data.get("component"),
                data.get("two_way") is True,
            )
            for a, b, data in graph.edges(data=True)
        )
        boxes = graph.graph.get("groups")
        groups = frozenset(boxes if isinstance(boxes, set) else ())
        return cls(vertices, links, graph.is_directed(), ids_first=ids_first, groups=groups)


def _given(attributes: Mapping[Any, Any], known: Section) -> dict[str, Any]:
    # A graph's "delay" is a latency, and no wait for a repair.
    given = (key for key in known if key != "delay" and attributes.get(key) is not None)
    return {key: attributes[key] for key in given}


class NetworkWriter:
    """Rewrites the networks of one scope, adding a component for each link or node that fails.

    Networks on one topology share its components; different topologies share none.
    """

    def __init__(self, scope: dict[str, Any]) -> None:
        self._scope = scope
        sections = (scope.get(key) for key in ("components", "blocks", "subsystems"))
        self._declared = {name for s in sections if isinstance(s, dict) for name in s}
        self._taken = set(self._declared)
        self._repeats: Counter[str] = Counter()
        self._named: list[tuple[Topology, dict[str, str], list[str]]] = []
        self._made: dict[str, dict[str, Any]] = {}

    def write(self, network: dict[str, Any], place: Place, topology: Topology) -> dict[str, Place]:
        """Rewrite ``network`` in place, and return the origin of each new component."""
        link_defaults = read_keys(network.get("link") or {}, (*place, "link"), LINK_KEYS)
        node_defaults = read_keys(network.get("node") or {}, (*place, "node"), NODE_KEYS)
        vertex_names, link_names = self._names(topology)
        origins: dict[str, Place] = {}

        def add(name: str, keys: dict[str, Any], kind: str) -> bool:
            keys = {"failure_rate": 0, **keys} if list(keys) == ["capacity"] else keys
            if self._made.setdefault(name, keys) != keys:
                raise PlacedError(
                    (*place, kind),
                    f"another network on the same topology gives {shown(name)} other figures. "
                    f'It is one physical item, so give both networks the same "{kind}".',
                )
            if keys:
                self._scope["components"] = self._scope.get("components") or {}
                self._scope["components"][name] = keys
                origins[name] = (*place, kind)
            return bool(keys)

        for key, vertex in topology.vertices.items():
            if not self._is_declared(vertex_names[key]):
                add(vertex_names[key], _overridden(node_defaults, vertex.keys), "node")
        links, directed = [], _direction(network, place, topology)
        for link, name in zip(topology.links, link_names, strict=True):
            if link.start == link.end:
                continue
            entry = [vertex_names[link.start], vertex_names[link.end]]
            if link.item is not None:
                entry.append(link.item)
            elif add(name, _link_keys(link_defaults, link, name, place), "link"):
                entry.append(name)
            links.append(entry)
            if link.two_way and directed:
                links.append([entry[1], entry[0], *entry[2:]])
        linked = {end for entry in links for end in entry[:2]}
        # A loop that never fails keeps an isolated node in the network.
        links += [[name, name] for name in vertex_names.values() if name not in linked]
        if not (origins or any(len(e) == 3 for e in links) or any(map(self._is_declared, linked))):
            raise PlacedError(
                place, "nothing in this network can fail. Add link: {mttf: …, mttr: …}."
            )

        terminals = read_terminals(network["terminals"], (*place, "terminals"))
        ids = list(topology.vertices) if terminals is None else _find(terminals, topology, place)
        network.clear()
        network["links"] = links
        in_any_order = terminals is None and not directed
        network["terminals"] = "all" if in_any_order else [vertex_names[key] for key in ids]
        if directed:
            network["directed"] = True
        return origins

    def _is_declared(self, name: str) -> bool:
        head, _, rest = name.partition(".")
        if name in self._declared or not rest or head not in self._declared:
            return name in self._declared
        component = (self._scope.get("components") or {}).get(head)
        return component is None or (isinstance(component, dict) and "count" in component)

    def _names(self, topology: Topology) -> tuple[dict[str, str], list[str]]:
        in_model = topology.directed is None
        for known, vertex_names, link_names in self._named:
            if known is topology or (in_model and known == topology):
                return vertex_names, link_names
        labels = Counter(vertex.label for vertex in topology.vertices.values())
        vertex_names, own = {}, set()
        for key, (label, _) in topology.vertices.items():
            name = key if label is None else label if labels[label] == 1 else f"{label} ({key})"
            if topology.ids_first and self._is_declared(key):
                name = key
            if name in own or not (in_model or self._is_declared(name)):
                name = self._fresh(name)
            own.add(name)
            vertex_names[key] = name
        self._taken |= own
        link_names = [
            self._fresh(f"{vertex_names[link.start]}-{vertex_names[link.end]}")
            for link in topology.links
        ]
        self._named.append((topology, vertex_names, link_names))
        return vertex_names, link_names

    def _fresh(self, wanted: str) -> str:
        name = wanted
        while name in self._taken:
            self._repeats[wanted] += 1
            name = f"{wanted}#{self._repeats[wanted] + 1}"
        self._taken.add(name)
        return name


def _overridden(defaults: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """An item's own failure key replaces any default failure key, and likewise for repair."""
    keys = dict(defaults)
    for alike in ((*FAILURE_KEYS, PER_KM), REPAIR_KEYS):
        if not own.keys().isdisjoint(alike):
            keys = {key: value for key, value in keys.items() if key not in alike}
    return {**keys, **own}


def _link_keys(defaults: Mapping[str, Any], link: Link, name: str, place: Place) -> dict[str, Any]:
    keys = _overridden(defaults, link.keys)
    rate = keys.get("failure_rate")
    if isinstance(rate, str) and PER_KM not in keys and _PER_KM_UNIT.search(rate):
        del keys["failure_rate"]
        keys[PER_KM] = _PER_KM_UNIT.sub("", rate).rstrip()
    if PER_KM not in keys:
        return keys
    place = (*place, "link", PER_KM)
    if clash := [key for key in FAILURE_KEYS if key in keys]:
        raise PlacedError(place, f"link {shown(name)} has {clash[0]} as well. Keep one of them.")
    length = plain_scalar(link.length, place)
    if length is None:
        raise PlacedError(
            place,
            f'link {shown(name)} has no length. Give it a "length" in km, or its own failure_rate.',
        )
    if isinstance(length, bool | str) or length < 0:
        raise PlacedError(
            place, f"link {shown(name)} has length {shown(length)}. Give a number of km."
        )
    return {"failure_rate": f"({plain_scalar(keys.pop(PER_KM), place)}) * {length}", **keys}


def _direction(network: Mapping[str, Any], place: Place, topology: Topology) -> bool:
    if network.get("directed") is None:
        return bool(topology.directed)
    directed = read_flag(network["directed"], (*place, "directed"))
    if directed and topology.directed is False:
        raise PlacedError(
            (*place, "directed"),
            "the links of this topology have no direction. Use a directed graph, or remove this.",
        )
    return directed


def _find(terminals: list[str], topology: Topology, place: Place) -> list[str]:
    """Return the id of each terminal: a label that occurs once, or else an id."""
    by_label: dict[str, list[str]] = {}
    for key, vertex in topology.vertices.items():
        if vertex.label is not None:
            by_label.setdefault(vertex.label, []).append(key)
    ids = []
    for name in terminals:
        labelled, is_id = by_label.get(name, []), name in topology.vertices
        if len(labelled) == 1 and not (is_id and topology.ids_first):
            ids.append(labelled[0])
        elif is_id:
            ids.append(name)
        elif labelled:
            raise PlacedError(
                (*place, "terminals"),
                f"{len(labelled)} nodes are labelled {shown(name)}. "
                f"Name the one you mean by its id: {listed(labelled)}.",
            )
        elif name in topology.groups:
            raise PlacedError(
                (*place, "terminals"),
                f"{shown(name)} is a group, and no link ends at its box. Name the nodes in it.",
            )
        else:
            hint = unknown_hint(name, [*by_label, *topology.vertices], "nodes")
            raise PlacedError(
                (*place, "terminals"), f"no node has the label or id {shown(name)}.{hint}"
            )
    return ids
