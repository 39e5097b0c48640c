"""The pieces from which Python code builds a model. Each says what the same key of a file says."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

from markovrel.errors import ModelError
from markovrel.model.checks import PlacedError, listed, read_name, shown
from markovrel.model.document import plain_copy, plain_scalar
from markovrel.model.sections.components import read_component
from markovrel.model.topology import Topology
from markovrel.model.values.expressions import compile_expression
from markovrel.model.values.parameters import Parameters

#: A number (hours, or per hour), or text with units and parameters such as ``"call_out + 4 h"``.
Number: TypeAlias = float | str | Fraction | Decimal | timedelta
#: A mean time, or a law: a mapping as in a file, a result of ``field.fit``, or a frozen SciPy law.
Duration: TypeAlias = Any
Item: TypeAlias = "Component | Block | str"
Items: TypeAlias = "Item | Iterable[Item]"

_NO_PARAMETERS = Parameters()


@dataclass(frozen=True, repr=False)
class Component:
    """An item that fails, and may be repaired.

    A time is in hours or has a unit (``"1 y"``), and a rate likewise (``"500 FIT"``). Any number
    may be an expression of the model's parameters.

    Parameters
    ----------
    name
        A name used twice is the same physical item.
    mttf, mtbf, failure_rate
        How it fails: give one. ``mtbf`` means the same as ``mttf``.
    availability, unavailability
        In place of those. With a repair time this fixes the failure rate; alone it is a fixed
        probability.
    mttr, repair_rate
        How it is repaired; with neither, it never is. A repair time of 0 is instant.
    count
        Makes separate copies ``name.1``, ``name.2``, …
    proof_test
        The time between tests. It makes failures hidden until the next one.
    detected
        The share of failures found at once; by default 0.
    first_test
        The time of the first test; by default one interval.
    test_coverage
        The share of hidden failures that a test finds; by default 1.
    overhaul
        The interval at which the rest are found; by default never.
    states
        In place of the rates: its states, each with its share of the capacity.
    transitions, repairs
        The moves between those states, as ``(from, to, rate)``.
    modes
        In place of the rates: failure modes by name, each with its own.
    delay
        The time that passes before each repair.
    dormancy
        Overrides that of a standby group.
    life, repair_time
        A law in place of an exponential time: a mapping such as ``{"weibull": {"shape": 2, "scale":
        "1 y"}}``, a result of ``field.fit``, or a frozen SciPy law in hours.
    age
        How long it has survived at time 0.
    capacity
        What it carries when up.
    preventive
        Planned work that renews it: a mapping with ``at_age``, or ``every`` and optionally
        ``first``; and the time that it ``takes`` and its ``cost``, both 0 by default.
    repair_cost
        The cost of each repair.
    description, source
        Free text for the report.

    Examples
    --------
    >>> Component("pump", mttf="4000 h", mttr="12 h", count=3)
    Component('pump', mttf='4000 h', mttr='12 h', count=3)
    """

    name: str
    _: KW_ONLY
    mttf: Number | None = None
    mtbf: Number | None = None
    failure_rate: Number | None = None
    availability: Number | None = None
    unavailability: Number | None = None
    mttr: Number | None = None
    repair_rate: Number | None = None
    count: int | str | None = None
    proof_test: Number | None = None
    detected: Number | None = None
    first_test: Number | None = None
    test_coverage: Number | None = None
    overhaul: Number | None = None
    states: Mapping[str, Number] | None = None
    transitions: Sequence[tuple[str, str, Duration]] | None = None
    repairs: Sequence[tuple[str, str, Duration]] | None = None
    modes: Mapping[str, Mapping[str, Duration]] | None = None
    delay: Duration | None = None
    dormancy: Number | None = None
    life: Duration | None = None
    repair_time: Duration | None = None
    age: Number | None = None
    capacity: Number | None = None
    preventive: Mapping[str, Duration] | None = None
    repair_cost: Number | None = None
    description: str | None = None
    source: str | None = None

    def __post_init__(self) -> None:
        try:
            name = read_name(plain_scalar(self.name, ("Component",)), ("Component",))
            object.__setattr__(self, "name", name)
            keys = plain_copy(component_keys(self), (name,))
            try:
                read_component(keys, (name,), _NO_PARAMETERS)
            except PlacedError:
                # Values that use parameters have to wait for the model.
                if not any(map(_uses_parameters, keys.values())):
                    raise
        except PlacedError as error:
            raise error.plain() from None

    def __hash__(self) -> int:
        return hash(self.name)

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        keys = "".join(f", {key}={value!r}" for key, value in component_keys(self).items())
        return f"Component({self.name!r}{keys})"


def component_keys(component: Component) -> dict[str, Any]:
    """Return what a file would say under the component's name."""
    return {key: v for key, v in vars(component).items() if v is not None and key != "name"}


def _uses_parameters(value: object) -> bool:
    if isinstance(value, dict | list):
        return any(map(_uses_parameters, value.values() if isinstance(value, dict) else value))
    if isinstance(value, dict | list):
        return any(map(_uses_parameters, value.values() if isinstance(value, dict) else value))
    try:
        return isinstance(value, str) and bool(compile_expression(value).names)
    except ModelError:
        return False


@dataclass(frozen=True, eq=False, repr=False)
class Block:
    """A part of a diagram, as ``series``, ``parallel`` and the other functions make it.

    Attributes
    ----------
    kind
        Its key in a model file, such as ``"parallel"``.
    items
        The components, blocks and names that it depends on.
    options
        Its other keys.
    name, description, source
        As they were given.
    """

    kind: str
    items: tuple[Item, ...]
    options: Mapping[str, Any] = field(default_factory=dict)
    name: str | None = None
    description: str | None = None
    source: str | None = None

    def __repr__(self) -> str:
        names = (
            item.name or f"{item.kind}(…)" if isinstance(item, Block) else str(item)
            for item in self.items
        )
        k = f"{self.options['k']}, " if self.kind == "k_of_n" else ""
        return f"{self.kind}({k}{listed(names)})"


_ITEMS = (Component, Block, str)


def flattened(items: Iterable[Any]) -> tuple[Item, ...]:
    """Accept items one by one, or in lists and generators."""
    flat: list[Any] = []
    for item in items:
        alone = isinstance(item, (*_ITEMS, Mapping)) or not isinstance(item, Iterable)
        flat += [item] if alone else item
    for item in flat:
        if not isinstance(item, _ITEMS):
            raise ModelError(
                f"expected a Component, a block or a name, but found {shown(item)}. "
                "Make blocks with series, parallel, k_of_n, standby and network."
            )
    return tuple(flat)


def series(
    *items: Items,
    name: str | None = None,
    description: str | None = None,
    source: str | None = None,
) -> Block:
    """Return a block that is up when all its items are up.

    Parameters
    ----------
    *items
        Components, blocks, their names, or lists of these.
    name
        Lets others refer to the block.
    description, source
        Free text for the report.
    """
    return Block("series", flattened(items), {}, name, description, source)


def parallel(
    *items: Items,
    coverage: Number | None = None,
    switch_time: Duration | None = None,
    recovery: Duration | None = None,
    load_sharing: Number | None = None,
    name: str | None = None,
    description: str | None = None,
    source: str | None = None,
) -> Block:
    """Return a block that is up when any of its items is up.

    Parameters
    ----------
    *items
        Components, blocks, their names, or lists of these.
    coverage
        The chance that a failure is covered, when other items are left.
    switch_time
        How long the block stops after a covered failure, in hours or with a unit.
    recovery
        How long it stops after an uncovered one; by default until the item is up again.
    load_sharing
        While w of the n items are up, all in them ages at (n / w) to this power.
    name
        Lets others refer to the block.
    description, source
        Free text for the report.
    """
    options = {"coverage": coverage, "switch_time": switch_time, "recovery": recovery}
    return Block(
        "parallel",
        flattened(items),
        options | {"load_sharing": load_sharing},
        name,
        description,
        source,
    )


def not_(
    *items: Items,
    name: str | None = None,
    description: str | None = None,
    source: str | None = None,
) -> Block:
    """Return a block that is up while its one item is down. The model is then not coherent.

    Parameters
    ----------
    *items
        One component or block, or its name.
    name
        Lets others refer to the block.
    description, source
        Free text for the report.
    """
    if len(inner := flattened(items)) != 1:
        raise ModelError(f"not_ takes one item, not {len(inner)}. Put them in a block.")
    return Block("not", inner, {}, name, description, source)


def xor(
    *items: Items,
    name: str | None = None,
    description: str | None = None,
    source: str | None = None,
) -> Block:
    """Return a block that is down while an odd number of its items are down, as an XOR gate is.

    Parameters
    ----------
    *items
        Components, blocks, their names, or lists of these.
    name
        Lets others refer to the block.
    description, source
        Free text for the report.
    """
    return Block("xor", flattened(items), {}, name, description, source)


def k_of_n(
    k: int | str,
    *items: Items,
    of: Items = (),
    coverage: Number | None = None,
    switch_time: Duration | None = None,
    recovery: Duration | None = None,
    load_sharing: Number | None = None,
    name: str | None = None,
    description: str | None = None,
    source: str | None = None,
) -> Block:
    """Return a block that is up when at least ``k`` items are up.

    Parameters
    ----------
    k
        How many items must be up: a whole number, or an expression of parameters.
    *items
        Components, blocks, their names, or lists of these.
    of
        The items, given as in a file, in place of ``*items``.
    coverage, switch_time, recovery, load_sharing
        As in `parallel`.
    name
        Lets others refer to the block.
    description, source
        Free text for the report.
    """
    options = {"k": k, "coverage": coverage, "switch_time": switch_time, "recovery": recovery}
    return Block(
        "k_of_n",
        flattened((*items, of)),
        options | {"load_sharing": load_sharing},
        name,
        description,
        source,
    )


def standby(
    *items: Items,
    of: Items = (),
    need: int | str = 1,
    dormancy: Number = 0,
    start_failure: Number = 0,
    coverage: Number | None = None,
    switch_time: Duration | None = None,
    recovery: Duration | None = None,
    name: str | None = None,
    description: str | None = None,
    source: str | None = None,
) -> Block:
    """Return a block in which the first ``need`` working items run and the rest wait.

    Parameters
    ----------
    *items
        Components, blocks, their names, or lists of these.
    of
        The items, given as in a file, in place of ``*items``.
    need
        How many items must run.
    dormancy
        How fast all in a waiting item ages, relative to a running one: 0 is cold, and 1 hot.
    start_failure
        The chance that a waiting item fails to start.
    coverage, switch_time, recovery
        As in `parallel`.
    name
        Lets others refer to the block.
    description, source
        Free text for the report.
    """
    options = {"need": need, "dormancy": dormancy, "start_failure": start_failure}
    failover = {"coverage": coverage, "switch_time": switch_time, "recovery": recovery}
    return Block(
        "standby", flattened((*items, of)), {**options, **failover}, name, description, source
    )


def in_order(
    *items: Items,
    name: str | None = None,
    description: str | None = None,
    source: str | None = None,
) -> Block:
    """Return a block that is down while all its items are, if they went down in this order.

    Parameters
    ----------
    *items
        Components, blocks, their names, or lists of these.
    name
        Lets others refer to the block.
    description, source
        Free text for the report.
    """
    return Block("in_order", flattened(items), {}, name, description, source)


def network(
    links: Any,
    terminals: Iterable[Any] | str,
    *,
    directed: bool | None = None,
    link: Mapping[str, Number] | Component | None = None,
    node: Mapping[str, Number] | Component | None = None,
    name: str | None = None,
    description: str | None = None,
    source: str | None = None,
) -> Block:
    """Return a block that is up when the terminals are up and connected.

    Parameters
    ----------
    links
        Tuples ``(a, b)`` or ``(a, b, item)``, a NetworkX graph of any class, or the path of a
        topology file. A node may be a ``Component``, and then fails with it.
    terminals
        Nodes, or ``"all"``. In a directed network the first must reach the others.
    directed
        By default, as the graph is; listed links have no direction.
    link, node
        Component keys, such as ``{"mttf": "1 y", "mttr": "8 h"}``, for each link or node. A
        graph's attributes of the same names override them. ``failure_rate_per_km`` is multiplied
        by the link's ``length``, and a link's attribute ``component`` is the item it depends on.
    name
        Lets others refer to the block.
    description, source
        Free text for the report.
    """
    options: dict[str, Any] = {}
    items: list[Any] = []
    if hasattr(links, "is_directed"):
        options["graph"] = links, Topology.from_graph(links, ids_first=True)
        items += [vertex for vertex in links if isinstance(vertex, Component)]
        items += [entry.item for entry in options["graph"][1].links if entry.item is not None]
    elif isinstance(links, str) or hasattr(links, "__fspath__"):
        options["file"] = str(links)
    else:
        options["links"] = [_link(entry) for entry in _iterable(links, "links")]
        for entry in options["links"]:
            items += [item for item in entry if isinstance(item, Component | Block)]
    if not isinstance(terminals, str):
        terminals = [_vertex(vertex) for vertex in _iterable(terminals, "terminals")]
    options["terminals"] = terminals
    for key, value in (("directed", directed), ("link", link), ("node", node)):
        if isinstance(value, Component):
            options[key] = component_keys(value)
        elif value is not None:
            options[key] = dict(value) if isinstance(value, Mapping) else value
    return Block("network", flattened(items), options, name, description, source)


def _iterable(value: Any, what: str) -> Any:
    if not isinstance(value, Iterable):
        raise ModelError(f"the {what} of a network are a list, not {shown(value)}.")
    return value


def _vertex(vertex: object) -> "str | Component | Block":
    if isinstance(vertex, Block) and vertex.name is None:
        raise ModelError(f"{vertex!r} serves as a node, so it needs a name. Add name=….")
    return vertex if isinstance(vertex, Component | Block) else str(vertex)


def _link(entry: object) -> tuple[Any, ...]:
    if not isinstance(entry, tuple | list) or len(entry) not in (2, 3):
        raise ModelError(f"write a link as (from, to) or (from, to, component), not {entry!r:.60}.")
    return _vertex(entry[0]), _vertex(entry[1]), *(item for item in entry[2:] if item is not None)


@dataclass(frozen=True)
class Crews:
    """A pool of repair crews.

    Parameters
    ----------
    crews
        How many repairs go on at once.
    serves
        Its components; by default all.
    discipline
        ``"fifo"``, ``"priority"`` (pre-emptive, in the order of ``serves``) or ``"shared"``.
    """

    crews: int | str
    _: KW_ONLY
    serves: "Items | None" = None
    discipline: str = "fifo"

    def __post_init__(self) -> None:
        if self.serves is not None:
            object.__setattr__(self, "serves", flattened([self.serves]))


@dataclass(frozen=True)
class CommonCause:
    """A common-cause failure (CCF): a shock that fails all working members.

    Parameters
    ----------
    of
        The members.
    beta
        The beta factor: the shock comes at this share of their least failure rate.
    beta_detected
        The same for failures that are seen at once.
    rate
        In place of ``beta``: a rate on top of the members' own, per hour or with a unit.
    alpha, mgl
        In place of ``beta``, for alike members: alpha factors or multiple Greek letters, which make
        a shock for each subset.
    """

    of: Items
    beta: Number | None = None
    _: KW_ONLY
    beta_detected: Number | None = None
    rate: Number | None = None
    alpha: Sequence[Number] | None = None
    mgl: Sequence[Number] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "of", flattened([self.of]))


@dataclass(frozen=True)
class Effect:
    """What follows when a component or block is down.

    Parameters
    ----------
    when_down
        That component or block.
    stresses, factor
        What ages at another speed meanwhile, and how many times as fast.
    fails, probability
        What fails at that moment, and with what chance; by default 1.
    """

    when_down: Item
    _: KW_ONLY
    stresses: "Items | None" = None
    factor: Number | None = None
    fails: "Items | None" = None
    probability: Number | None = None

    def __post_init__(self) -> None:
        for key in ("stresses", "fails"):
            if getattr(self, key) is not None:
                object.__setattr__(self, key, flattened([getattr(self, key)]))


@dataclass(frozen=True)
class Stock:
    """A shelf of spares, each ordered again as soon as it is taken.

    Parameters
    ----------
    name
        The name by which measures refer to it.
    serves
        The components whose repairs each take one spare.
    size
        How many spares it holds when full.
    lead_time
        How long an order takes, in hours or with a unit; without it, none ever comes.
    """

    name: str
    _: KW_ONLY
    serves: Items
    size: int | str
    lead_time: Duration | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "serves", flattened([self.serves]))
