"""Keeps the maximum flow through a network, and mends it where a link has changed.

Paths are found breadth first, as in Edmonds and Karp's method. The last search, which fails, leaves
a least cut. A link that gains room matters only if it crosses that cut, and one that loses room
only if it was using it.
"""

from markovrel.simulator.loop.native import compiled
from markovrel.simulator.loop.tables import feed_at, item_at, junction_at
from markovrel.simulator.records import DOWN, NONE, UNLIMITED, Carrier, Feed, Run


@compiled
def _search(run: Run, network: Carrier, start: int, goal: int, least_room: int) -> int:
    """Return the room on a shortest path whose links all have ``least_room``, or else `DOWN`."""
    network.search += 1
    number, last = start, junction_at(run, start)
    last.reached, last.room, last.next_reached = network.search, UNLIMITED, NONE
    while number != NONE:
        here = junction_at(run, number)
        if number == goal:
            return here.room
        for item in range(here.feeds, here.feeds_end):
            link = feed_at(run, item_at(run, item).value)
            forwards = link.tail == number
            # Flow can be sent back along a link, but an idle link is no path backwards.
            room = link.level - link.flow if forwards else (link.flow if link.flow else DOWN)
            beyond = link.head if forwards else link.tail
            far = junction_at(run, beyond)
            if room >= least_room and far.reached != network.search:
                far.reached, far.via = network.search, item_at(run, item).value
                far.room, far.next_reached = min(here.room, room), NONE
                last.next_reached = beyond
                last = far
        number = here.next_reached
    return DOWN


@compiled
def _send(run: Run, network: Carrier, start: int, goal: int, amount: int) -> int:
    """Send as much of an amount as there is room for, and return the rest."""
    while amount:
        sent = min(amount, _search(run, network, start, goal, 1))
        if sent == DOWN:
            break
        amount, number = amount - sent, goal
        while number != start:
            link = feed_at(run, junction_at(run, number).via)
            link.flow += sent if link.head == number else -sent
            number = link.tail if link.head == number else link.head
    return amount


@compiled
def mend_flow(run: Run, network: Carrier, link: Feed) -> None:
    """Keep the flow within the new level of one of the links."""
    excess = link.flow - max(link.level, 0)
    if excess > 0:
        link.flow -= excess
        stranded = _send(run, network, link.tail, link.head, excess)
        if stranded:
            _send(run, network, link.tail, network.source, stranded)
            _send(run, network, network.source + 1, link.head, stranded)
            network.stale = True
    elif junction_at(run, link.tail).near and not junction_at(run, link.head).near:
        network.stale = True


@compiled
def maximum_flow(run: Run, network: Carrier) -> int:
    """Return the network's level. It is up, though it may carry nothing, while a path is up."""
    source, sink, inlet = network.source, network.source + 1, feed_at(run, network.feeds)
    if network.stale:
        _send(run, network, source, sink, UNLIMITED + 1)
        for number in range(source, network.junctions_end):
            junction_at(run, number).near = junction_at(run, number).reached == network.search
        network.stale = False
    return inlet.flow if inlet.flow else min(0, _search(run, network, source, sink, 0))
