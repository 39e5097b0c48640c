"""The tables in which a run is held, as one block of memory.

Records refer to each other by number, never by address, so copying the memory copies the run.
A pair of fields ``x`` and ``x_end`` is a span of rows, or of `Item` rows that list row numbers.
"""

from dataclasses import dataclass, fields
from functools import cache
from typing import Annotated, Any, TypeAlias

import numpy as np

#: An integer of 64 bits. A plain ``int`` field has 32.
Long: TypeAlias = Annotated[int, 64]
NONE = -1
#: The bits of an infinite time. As integers, the bits of times sort as the times do.
NEVER = 0x7FF0_0000_0000_0000

#: The levels of a `Carrier` that is down, and of one without a limit.
DOWN, UNLIMITED = -1, 1 << 60

#: The families of a `Duration`. The last three end at dates in the calendar, whatever the speeds.
EXPONENTIAL, WEIBULL, LOGNORMAL, GAMMA, FIXED, UNIFORM, TRIANGULAR, TEST, DATE, SPAN = range(10)
#: What sets the speed of an arc: nothing, the part's ageing, or its crew.
STEADY, AGEING, REPAIR = range(3)
#: What a move counts as.
OTHER, FAILURE, RENEWAL = range(3)
#: What happens when a clock runs out.
MOVE, SHOCK, DELIVERY, RESTART = range(4)
#: The kinds of `Reaction`, in the order in which they react within an instant.
NOT, ORDER, CLAIMS, TRIGGER, STANDBY, COVERAGE, CARRY, LOAD, STRESS, CLAIMANT = range(10)
#: The kinds of `Carrier`.
SOURCE, LEAST, SUM, FLOW = range(4)
FIFO, PRIORITY, SHARED = range(3)


@dataclass(slots=True)
class Duration:
    """A law of time: ``a``, ``b`` and ``c`` are as `loop.draws.draw` reads them.

    The ``next`` amount of work is drawn ahead of need. It is no part of a run's state.
    """

    family: int = EXPONENTIAL
    a: float = 0.0
    b: float = 0.0
    c: float = 0.0
    offset: float = 0.0
    next: float = NONE


@dataclass(slots=True)
class Timeline:
    """A time that runs at ``speed`` times that of its parent; number 0 is real time.

    It read ``base`` when its parent's read ``since``. Changing its speed changes that of all its
    clocks at once. They are the leaves of a tournament ``tree``, whose winner is a ``leaf`` of the
    parent's. ``path`` lists the timelines from the one under real time down to itself.
    """

    parent: int = NONE
    leaf: int = 0
    tree: int = 0
    path: int = 0
    path_end: int = 0
    speed: float = 1.0
    base: float = 0.0
    since: float = 0.0


@dataclass(slots=True)
class Match:
    """A place in a tournament tree: the least ``key`` beneath it, and whose key that is."""

    key: Long = NEVER
    winner: Long = 0


@dataclass(slots=True)
class Clock:
    """Work that is being used up at ``speed``. While that is 0, ``left`` holds what remains.

    The work of a clock that ``keeps`` it outlasts its owner's stay in other states. Its ``target``
    is that of the `Exit` that it times, which saves each event a chain of look-ups.
    """

    action: int
    owner: int
    timeline: int = 0
    leaf: int = 0
    next_free: int = NONE
    target: int = NONE
    keeps: bool = False
    wound: bool = False
    speed: float = 0.0
    left: float = 0.0
    #: For a part's clock, all the work that it began with. Its age is the work used up.
    drawn: float = 0.0


@dataclass(slots=True)
class Node:
    """A part or a block. A gate is down while more than ``tolerated`` of its inputs are."""

    tolerated: int = 0
    inputs_down: int = 0
    network: int = NONE
    uses: int = 0
    uses_end: int = 0
    watchers: int = 0
    watchers_end: int = 0
    next_changed: int = NONE
    down: bool = False


@dataclass(slots=True)
class Use:
    """A node as an input of ``block``. A network relies on it if it was ``needed`` last time."""

    block: int
    needed: Long = 0


@dataclass(slots=True)
class Network:
    """``search`` is the number of the latest search for paths from the first terminal."""

    terminals: int
    terminals_end: int
    search: Long = 0


@dataclass(slots=True)
class Vertex:
    """A vertex, the node that it fails with, and the link by which a search ``reached`` it."""

    node: int
    use: int
    links: int
    links_end: int
    is_terminal: bool
    via: int = NONE
    next_reached: int = NONE
    reached: Long = 0
    traced: Long = 0


@dataclass(slots=True)
class Link:
    """A one-way link, and the node that it fails with."""

    source: int
    target: int
    node: int
    use: int


@dataclass(slots=True)
class Unit:
    """A part, which is also the node of the same number. ``fault`` is a node that is down only
    while the part is down unplanned. It stands in at most one queue, by its ``ticket``.

    It starts in the state after its first with the ``chance_down`` of a fixed probability. If its
    capacity depends on its state, it is a ``member`` of the CARRY reaction.
    """

    state: int = NONE
    clocks: int = 0
    clocks_end: int = 0
    rests: int = 0
    rests_end: int = 0
    crews: int = NONE
    rank: int = 0
    shelf: int = NONE
    fault: int = NONE
    member: int = NONE
    ahead: int = NONE
    behind: int = NONE
    queued: bool = False
    served: bool = True
    ticket: Long = 0
    ageing: float = 1.0
    chance_down: float = 0.0
    repair_cost: float = 0.0
    preventive_cost: float = 0.0


@dataclass(slots=True)
class State:
    """A state of alike parts. Row ``exits + i`` is what their clock ``i`` times in it.

    A state that waits for a spare turns into the state ``supplied``. Entering a state that
    ``renews`` drops the work that clocks have kept.
    """

    exits: int
    share: float
    supplied: int = NONE
    needs_crew: bool = False
    planned: bool = False
    renews: bool = False


@dataclass(slots=True)
class Exit:
    """A way out of a state, which ends in one of its ``branches``; none if the clock is idle.

    With only one branch, ``target`` is where that leads.
    """

    duration: int = NONE
    pace: int = STEADY
    branches: int = 0
    branches_end: int = 0
    target: int = NONE


@dataclass(slots=True)
class Branch:
    """The state that an exit leads to. ``chance`` includes that of the branches before it."""

    target: int
    counts_as: int
    chance: float


@dataclass(slots=True)
class Queue:
    """The parts that need a crew or a spare. From ``waiting`` on, they have no crew.

    Under priority, a ``tree`` with so many ``leaves`` tells which ranks are in the line.
    """

    discipline: int = FIFO
    crews: int = 0
    timeline: int = 0
    tree: int = 0
    leaves: int = 0
    length: int = 0
    first: int = NONE
    last: int = NONE
    waiting: int = NONE


@dataclass(slots=True)
class Shelf:
    """A stock. ``free`` is the first of the clocks that time no order now.

    It counts its ``demands``, those ``unmet`` at once, and the hours ``waited`` up to ``since``.
    """

    spares: int
    queue: int
    lead_time: int = NONE
    free: int = NONE
    demands: Long = 0
    unmet: Long = 0
    waited: float = 0.0
    since: float = 0.0


@dataclass(slots=True)
class Strike:
    """A shock. ``victims`` lists a part, then the state that it is put in, and so on.

    It ``picks`` so many of them at random, which may be all.
    """

    clock: int
    duration: int
    victims: int
    victims_end: int
    picks: int


@dataclass(slots=True)
class Reaction:
    """A rule that watches nodes, its ``members``. Its ``kind`` says what ``targets`` lists:

    latches for NOT, ORDER and COVERAGE, CLAIMANT rules for CLAIMS, parts and states for TRIGGER,
    and timelines for LOAD and STRESS. ``number`` is its chance, exponent or factor.
    """

    kind: int
    members: int = 0
    members_end: int = 0
    targets: int = 0
    targets_end: int = 0
    need: int = 0
    number: float = 0.0
    #: For COVERAGE: how many members are ``enough``, the clock of a stop, and the durations of the
    #: two kinds. If it ``awaits`` lost members instead, how many are still ``awaited``.
    enough: int = 0
    awaits: bool = False
    clock: int = NONE
    switch_time: int = NONE
    recovery: int = NONE
    awaited: int = 0
    #: How many members were up when it last looked, in all and among the first ``need``.
    up: int = 0
    first_up: int = 0
    #: The members before this one run if they are up. So many of those are spares.
    running_end: int = 0
    spares_up: int = 0
    #: The first members in the lists of those changed since it looked, and lost or called then.
    changed: int = NONE
    lost: int = NONE
    called: int = NONE


@dataclass(slots=True)
class Member:
    """A node as a reaction last saw it. ``beneath`` lists parts, each with its failed state.

    A group holds a shared ``spare`` by a ``latch``. The node ``free`` is up while no group does,
    and the spare then ``rests_here`` only in the first group that lists it.
    """

    node: int
    reaction: int
    beneath: int = 0
    beneath_end: int = 0
    spare: int = NONE
    free: int = NONE
    latch: int = NONE
    next_changed: int = NONE
    next_lost: int = NONE
    next_called: int = NONE
    up: bool = False
    running: bool = False
    changed: bool = False
    returned: bool = False
    awaited: bool = False
    rests_here: bool = True
    down_since: float = 0.0
    up_since: float = -1.0


@dataclass(slots=True)
class Rest:
    """A part ages at ``dormancy`` while none runs of the members ``above`` it in one group."""

    dormancy: float
    above: int
    above_end: int


@dataclass(slots=True)
class Carrier:
    """What a part or a block carries: its ``level``, in whole steps of capacity.

    A block takes in its ``feeds``. ``outlets`` lists the feeds by which others take it in.
    """

    kind: int
    feeds: int = 0
    feeds_end: int = 0
    outlets: int = 0
    outlets_end: int = 0
    next_pending: int = NONE
    pending: bool = False
    level: Long = DOWN
    #: A SOURCE follows a node. Its level is in the row ``levels``, plus its state if ``by_state``.
    node: int = NONE
    levels: int = 0
    by_state: bool = False
    #: A SUM must have ``need`` feeds up, and counts the first ``running`` of those that are.
    need: int = 0
    running: int = 0
    counted_end: int = 0
    working: int = 0
    unlimited: int = 0
    total: Long = 0
    #: A FLOW enters by its first feed at the junction ``source``, and leaves at the next junction.
    #: It is ``stale`` while there may be room for more.
    source: int = NONE
    junctions_end: int = 0
    stale: bool = True
    search: Long = 0


@dataclass(slots=True)
class Feed:
    """An input of a carrier. In a network it is a one-way link between two junctions."""

    carrier: int
    tail: int = NONE
    head: int = NONE
    level: Long = DOWN
    flow: Long = 0


@dataclass(slots=True)
class Junction:
    """Where the listed ``feeds`` meet. It is ``near`` on the source's side of the least cut."""

    feeds: int
    feeds_end: int
    via: int = NONE
    next_reached: int = NONE
    near: bool = False
    reached: Long = 0
    room: Long = 0


@dataclass(slots=True)
class Meter:
    """Compares a carrier with the loads, and holds a ``latch`` down while it is below the demand.

    It is ``short`` of this share of the loads, and on average so much is ``missing``.
    """

    carrier: int
    latch: int
    level: float = 0.0
    short: float = 0.0
    missing: float = 0.0


@dataclass(slots=True)
class Level:
    """What a part carries in one of its states."""

    value: Long


@dataclass(slots=True)
class Load:
    """A load, in rising order; the share of loads that have ``reached`` it; their mean excess."""

    level: float
    reached: float
    excess: float


@dataclass(slots=True)
class Item:
    """An entry of a list of row numbers."""

    value: int


@dataclass(slots=True)
class Entry:
    """A line of the journal: a part entered a state; or the system (NONE) went down (1) or up."""

    run: int
    part: int
    state: int
    time: float


@dataclass(slots=True)
class Session:
    """What outlasts a run: the random numbers, and how far the batch has come."""

    word0: Long = 0
    word1: Long = 0
    word2: Long = 0
    word3: Long = 0
    #: The events so far, and their number when the present run began.
    events: Long = 0
    began_at: Long = 0
    runs: int = 0
    entries: int = 0
    journal_size: int = 0
    playing: bool = False


#: The tables that change in a run, and then those that do not belong to it.
CHANGING: tuple[type, ...] = (Timeline, Match, Clock, Node, Use, Network, Vertex, Unit, Queue)
CHANGING += (Shelf, Reaction, Member, Carrier, Feed, Junction, Meter)
TABLES: tuple[type, ...] = (*CHANGING, Duration, State, Exit, Branch, Link, Strike, Rest, Item)
TABLES += (Level, Load, Session, Entry)


@dataclass(slots=True)
class Run:
    """The head of the memory. The offsets of the `TABLES` follow it.

    The first ``size`` bytes are the whole state of the run. The node ``fault`` is down while the
    system would be down even without planned work. ``agenda`` is the tree of due reactions.
    """

    size: Long = 0
    parts: int = 0
    strikes: int = 0
    nodes: int = 0
    members: int = 0
    shelves: int = 0
    top: int = 0
    fault: int = 0
    agenda: int = 0
    agenda_leaves: int = 0
    #: The clocks that have used up some of their work at time 0.
    aged: int = 0
    aged_end: int = 0
    #: The first meter reads what the system carries, and the last what it would without planned
    #: work. A ``step`` of their levels is so much in the user's unit.
    meters: int = 0
    loads: int = 0
    step: float = 0.0
    has_profile: bool = False
    now: float = 0.0
    instant: Long = 0
    down: bool = False
    down_unplanned: bool = False
    #: Whether planned work began in this instant, and whether anything has failed in it.
    planned: bool = False
    failed: bool = False
    watching: bool = False
    #: While ``daring``, rare outcomes are made likely. While it ``weighs``, ``odds`` takes in the
    #: true chance of each outcome over its chance in a daring run.
    daring: bool = False
    weighs: bool = False
    odds: float = 1.0
    # What was seen since the watch began.
    downtime: float = 0.0
    planned_downtime: float = 0.0
    first_outage: float = 0.0
    outages: Long = 0
    failures: Long = 0
    carried: float = 0.0
    shortfall: float = 0.0
    repair_costs: float = 0.0
    preventive_costs: float = 0.0


#: The rows of a batch's record. The first outage is timed from the end of the warm-up.
DOWNTIME, OUTAGES, FIRST_OUTAGE, DOWN_AT_END = range(4)
PLANNED_DOWNTIME, CARRIED, SHORTFALL, REPAIR_COSTS, PREVENTIVE_COSTS = range(4, 9)
#: After those, each stock has `STOCK_ROWS`: its demands, those unmet at once, and the hours waited.
RECORD_ROWS, STOCK_ROWS = 9, 3

_FORMATS: dict[Any, str] = {int: "i4", Long: "i8", float: "f8", bool: "?"}


@cache
def dtype_of(kind: type) -> np.dtype[np.void]:
    """Return the layout of a record in memory."""
    return np.dtype([(each.name, _FORMATS[each.type]) for each in fields(kind)], align=True)
