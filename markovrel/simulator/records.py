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

#: The families of a `Duration`. The last two are dates in the calendar, not lengths of work.
EXPONENTIAL, WEIBULL, LOGNORMAL, GAMMA, FIXED, UNIFORM, TRIANGULAR, TEST, DATE = range(9)
#: What sets the speed of an arc: nothing, the part's ageing, or its crew.
STEADY, AGEING, REPAIR = range(3)
#: What a move counts as.
OTHER, FAILURE, RENEWAL = range(3)
#: What happens when a clock runs out.
MOVE, SHOCK, DELIVERY, RESTART = range(4)
#: The kinds of `Reaction`, in the order in which they react within an instant.
ORDER, CLAIMS, TRIGGER, STANDBY, COVERAGE, LOAD, STRESS, CLAIMANT = range(8)
FIFO, PRIORITY, SHARED = range(3)


@dataclass(slots=True)
class Duration:
    """A law of time: ``a``, ``b`` and ``c`` are as `loop.draws.draw` reads them."""

    family: int = EXPONENTIAL
    a: float = 0.0
    b: float = 0.0
    c: float = 0.0
    offset: float = 0.0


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

    The work of a clock that ``keeps`` it outlasts its owner's stay in other states.
    """

    action: int
    owner: int
    timeline: int = 0
    leaf: int = 0
    next_free: int = NONE
    keeps: bool = False
    wound: bool = False
    speed: float = 0.0
    left: float = 0.0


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
    ahead: int = NONE
    behind: int = NONE
    queued: bool = False
    served: bool = True
    ticket: Long = 0
    ageing: float = 1.0
    failures: Long = 0
    renewals: Long = 0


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
    """A way out of a state, which ends in one of its ``branches``; none if the clock is idle."""

    duration: int = NONE
    pace: int = STEADY
    branches: int = 0
    branches_end: int = 0


@dataclass(slots=True)
class Branch:
    """The state that an exit leads to. ``chance`` includes that of the branches before it."""

    target: int
    counts_as: int
    chance: float


@dataclass(slots=True)
class Queue:
    """The parts that need a crew or a spare. From ``waiting`` on, they have no crew."""

    discipline: int = FIFO
    crews: int = 0
    timeline: int = 0
    length: int = 0
    first: int = NONE
    last: int = NONE
    waiting: int = NONE


@dataclass(slots=True)
class Shelf:
    """A stock. ``free`` is the first of the clocks that time no order now."""

    spares: int
    queue: int
    lead_time: int = NONE
    free: int = NONE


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

    latches for ORDER and COVERAGE, CLAIMANT rules for CLAIMS, parts and states for TRIGGER, and
    timelines for LOAD and STRESS. ``number`` is its chance, exponent or factor.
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
    #: The end of the members that run.
    running_end: int = 0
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
CHANGING += (Shelf, Reaction, Member)
TABLES: tuple[type, ...] = (*CHANGING, Duration, State, Exit, Branch, Link, Strike, Rest, Item)
TABLES += (Session, Entry)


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
    top: int = 0
    fault: int = 0
    agenda: int = 0
    agenda_leaves: int = 0
    #: The clocks that have used up some of their work at time 0.
    aged: int = 0
    aged_end: int = 0
    now: float = 0.0
    instant: Long = 0
    down: bool = False
    down_unplanned: bool = False
    #: Whether planned work began in this instant, and whether anything has failed in it.
    planned: bool = False
    failed: bool = False
    watching: bool = False
    # What was seen since the watch began.
    downtime: float = 0.0
    planned_downtime: float = 0.0
    first_outage: float = 0.0
    outages: Long = 0
    planned_outages: Long = 0
    failures: Long = 0
    renewals: Long = 0


#: The rows of a batch's record. The first outage is timed from the end of the warm-up.
DOWNTIME, OUTAGES, FIRST_OUTAGE, DOWN_AT_END = range(4)
PLANNED_DOWNTIME, PLANNED_OUTAGES, FAILURES, RENEWALS = range(4, 8)
RECORD_ROWS = 8

_FORMATS: dict[Any, str] = {int: "i4", Long: "i8", float: "f8", bool: "?"}


@cache
def dtype_of(kind: type) -> np.dtype[np.void]:
    """Return the layout of a record in memory."""
    return np.dtype([(each.name, _FORMATS[each.type]) for each in fields(kind)], align=True)
