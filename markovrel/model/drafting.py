"""From the objects that Python code builds to the document that a file would hold."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from markovrel.errors import ModelError
from markovrel.model.builders import (
    Block,
    CommonCause,
    Component,
    Crews,
    Effect,
    Item,
    Stock,
    component_keys,
    flattened,
)
from markovrel.model.checks import shown
from markovrel.model.keys import NAME, NAMES, Section
from markovrel.model.sections.dependence import EFFECT_KEYS, POOL_KEYS, SHOCK_KEYS, STOCK_KEYS
from markovrel.model.sections.outputs import WORD_KEYS
from markovrel.model.topology import Topology

#: The lists of a model that Python code fills with objects: the class, and the keys it stands for.
GROUPS = {
    "repair": (Crews, POOL_KEYS),
    "common_cause": (CommonCause, SHOCK_KEYS),
    "effects": (Effect, EFFECT_KEYS),
    "stocks": (Stock, STOCK_KEYS),
}


class Draft:
    """Gathers components in order of first appearance, and names the blocks that are reused."""

    def __init__(self, system: "Item | None", components: Iterable[Any], outputs: Any = ()) -> None:
        self.graphs: dict[str, Topology] = {}
        self._graph_keys: dict[int, list[tuple[Topology, str]]] = {}
        self._components: dict[str, Component] = {}
        self._blocks: dict[str, Any] = {}
        self._written: dict[Block, Any] = {}
        self._labels = 0
        self._members(flattened([components]))
        outputs = flattened([outputs])
        for output in outputs:
            if isinstance(output, Block) and output.name is None:
                raise ModelError(f"{output!r} is an output, so it needs a name. Add name=….")
        if not isinstance(system, Component | Block | str) and not (system is None and outputs):
            raise ModelError(
                f"a model is built from one block or component, not {shown(system)}. "
                "Combine items with series or parallel; for a mapping use Model.from_dict."
            )
        order, uses = self._walk(outputs if system is None else (system, *outputs))
        self._taken = {*self._components, *(block.name for block in order)}
        for block in order:
            self._write(block, reused=uses[block] > 1)
        self._system = self._refer(system)
        self.outputs = [self._refer(output) for output in outputs]

    def sections(self, **groups: object) -> dict[str, Any]:
        """Return the sections of the document that describe the system, and its ``GROUPS``."""
        lists = {name: self._group(name, given, *GROUPS[name]) for name, given in groups.items()}
        components = {name: component_keys(c) for name, c in self._components.items()}
        return {"components": components, "blocks": self._blocks, "system": self._system, **lists}

    def _walk(self, tops: tuple[Item, ...]) -> tuple[list[Block], Counter[Block]]:
        """List each block once, after the blocks within it, and count its uses."""
        order: list[Block] = []
        uses: Counter[Block] = Counter()
        pending: list[tuple[Item, bool]] = [(top, False) for top in reversed(tops)]
        while pending:
            item, finished = pending.pop()
            if isinstance(item, Component):
                self._declare(item)
            elif isinstance(item, Block) and finished:
                order.append(item)
            elif isinstance(item, Block):
                uses[item] += 1
                if uses[item] == 1:
                    pending.append((item, True))
                    pending += [(inner, False) for inner in reversed(item.items)]
        return order, uses

    def _declare(self, component: Component) -> None:
        known = self._components.setdefault(component.name, component)
        if known is not component and known != component:
            raise ModelError(
                f"{known!r} and {component!r} share a name, so they would be one physical item, "
                "yet they differ. Rename one of them."
            )

    def _refer(self, item: Any) -> Any:
        if isinstance(item, Block):
            return self._written[item]
        return item.name if isinstance(item, Component) else item

    def _write(self, block: Block, *, reused: bool) -> None:
        body: Any
        if block.kind == "network":
            body = self._network(dict(block.options))
        elif block.kind == "not":
            body = self._refer(block.items[0])
        else:
            body = [self._refer(item) for item in block.items]
            if options := {key: v for key, v in block.options.items() if v is not None}:
                body = {**options, "of": body}
        words = {key: getattr(block, key) for key in WORD_KEYS if getattr(block, key) is not None}
        written = {block.kind: body, **words}
        name = block.name
        while reused and block.name is None and (name is None or name in self._taken):
            self._labels += 1
            name = f"{block.kind}_{self._labels}"
        if name is not None and self._blocks.setdefault(name, written) != written:
            raise ModelError(f"two different blocks are called {shown(name)}. Rename one of them.")
        self._written[block] = written if name is None else name

    def _network(self, options: dict[str, Any]) -> dict[str, Any]:
        if "graph" in options:
            options["file"] = self._graph_key(*options.pop("graph"))
        elif "links" in options:
            options["links"] = [[self._refer(item) for item in link] for link in options["links"]]
        if isinstance(options["terminals"], list):
            options["terminals"] = [getattr(end, "name", end) for end in options["terminals"]]
        return options

    def _graph_key(self, graph: object, snapshot: Topology) -> str:
        """Networks on the same graph object share its components."""
        seen = self._graph_keys.setdefault(id(graph), [])
        if not seen:
            key = f"<graph {len(self.graphs) + 1}>"
            links = tuple(link._replace(item=self._refer(link.item)) for link in snapshot.links)
            self.graphs[key] = replace(snapshot, links=links)
            seen.append((snapshot, key))
        elif seen[0][0] != snapshot:
            raise ModelError(
                "a graph changed between two calls of network, so it is unclear which links the "
                "two share. Pass a copy for a separate network, or put Components on the links."
            )
        return seen[0][1]

    def _members(self, items: Any) -> list[str]:
        for item in items:
            if isinstance(item, Block):
                raise ModelError(f"{item!r} is a block, but components belong here. List them.")
            if isinstance(item, Component):
                self._declare(item)
        return [str(item) for item in items]

    def _group(self, name: str, given: object, kind: type, keys: Section) -> Any:
        entries: list[Any] = (
            list(given) if isinstance(given, Iterable) else [] if given is None else [given]
        )
        if not all(isinstance(entry, kind) for entry in entries):
            raise ModelError(f"{name} takes a list of {kind.__name__}, as in [{kind.__name__}(…)].")
        written = [
            {
                key: self._value(
                    value, declared.kind in (NAME, NAMES) or key == "serves", kind is Effect
                )
                for key, declared in keys.items()
                if (value := getattr(entry, key)) is not None
                and not (type(value) is type(declared.default) and value == declared.default)
            }
            for entry in entries
        ]
        if kind is not Stock:
            return written
        if len(named := dict(zip((entry.name for entry in entries), written, strict=True))) < len(
            entries
        ):
            raise ModelError("two stocks have the same name. Rename one of them.")
        return named

    def _value(self, value: Any, names_items: bool, takes_blocks: bool) -> Any:
        if not names_items:
            return value
        items = value if isinstance(value, tuple) else (value,)
        names = self._members([self._named(item) if takes_blocks else item for item in items])
        return names if isinstance(value, tuple) else names[0]

    def _named(self, item: Any) -> Any:
        """Return the name of a block, which is written out now if the system does not use it."""
        if not isinstance(item, Block):
            return item
        if item.name is None:
            raise ModelError(f"{item!r} serves in an effect, so it needs a name. Add name=….")
        order, uses = self._walk((item,))
        self._taken |= {block.name for block in order}
        for block in order:
            if block not in self._written:
                self._write(block, reused=uses[block] > 1)
        return item.name
