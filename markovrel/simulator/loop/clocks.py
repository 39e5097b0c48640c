"""The one rule of time: work is used up at a speed, and the clock that runs out first is next.

Setting a clock costs the logarithm of the number of clocks. So does changing the speed of a whole
timeline, however many clocks are on it.
"""

import math

import numpy as np

from markovrel.simulator.loop.native import compiled, inlined, opaque
from markovrel.simulator.loop.tables import clock_at, item_at, match_at, timeline_at
from markovrel.simulator.records import NEVER, NONE, Clock, Run, Timeline


@inlined
def key_of(time: float) -> int:
    """Return the bits of a time. The key after it is the same moment, but a later instant."""
    return int(np.float64(time).view(np.int64))


@inlined
def time_of(key: int) -> float:
    """Return the time that has these bits."""
    return np.int64(key).view(np.float64)


@inlined
def replay(run: Run, tree: int, place: int, key: int, winner: int) -> None:
    """Give a leaf of a tree a new key. Place 1 then holds the least, and the leftmost of equals."""
    while True:
        match = match_at(run, tree + place)
        match.key, match.winner = key, winner
        if place == 1:
            return
        rival = match_at(run, tree + (place ^ 1))
        # All ones if the rival wins. The optimiser would make it a branch, often mispredicted.
        lead = rival.key - key
        beaten = opaque((lead - (place & 1)) >> 63)
        key += lead & beaten
        winner ^= (winner ^ rival.winner) & beaten
        place >>= 1


@inlined
def next_winner(run: Run, tree: int, place: int) -> int:
    """Return the winner of the nearest leaves to the right of a place that have any, or NONE."""
    while place > 1:
        rival = match_at(run, tree + (place ^ 1))
        if not place & 1 and rival.key != NEVER:
            return rival.winner
        place >>= 1
    return NONE


@compiled
def _nested_time(run: Run, line: Timeline) -> float:
    time = run.now
    for item in range(line.path, line.path_end):
        step = timeline_at(run, item_at(run, item).value)
        time = step.base + (time - step.since) * step.speed
    return time


@inlined
def local_time(run: Run, timeline: int) -> float:
    """Return what a timeline reads now."""
    return _nested_time(run, timeline_at(run, timeline)) if timeline else run.now


@compiled
def _tell_parents(run: Run, timeline: int) -> None:
    line = timeline_at(run, timeline)
    while line.parent != NONE:
        first, parent = match_at(run, line.tree + 1), timeline_at(run, line.parent)
        due = math.inf
        if line.speed > 0:
            due = line.since + max(0.0, time_of(first.key) - line.base) / line.speed
        replay(run, parent.tree, line.leaf, key_of(due), first.winner)
        line = parent


@inlined
def set_due(run: Run, number: int, key: int) -> None:
    """Make a clock run out when its timeline reaches ``key``."""
    clock = clock_at(run, number)
    replay(run, timeline_at(run, clock.timeline).tree, clock.leaf, key, number)
    if clock.timeline:
        _tell_parents(run, clock.timeline)


@inlined
def wind(run: Run, number: int, work: float, speed: float) -> None:
    """Give a clock ``work`` to use up. Even no work at all ends in a later instant than this."""
    clock = clock_at(run, number)
    clock.wound, clock.left, clock.speed = True, work, speed
    key = NEVER
    if speed > 0:
        now = local_time(run, clock.timeline)
        key = max(key_of(now + (work if speed == 1 else work / speed)), key_of(now) + 1)
    set_due(run, number, key)


@compiled
def clear(run: Run, number: int) -> None:
    """Drop a clock's work."""
    clock = clock_at(run, number)
    clock.wound = False
    if clock.speed > 0:
        clock.speed = 0.0
        set_due(run, number, NEVER)


@compiled
def work_left(run: Run, clock: Clock) -> float:
    """Return the work that a wound clock has yet to use up."""
    if clock.speed == 0:
        return clock.left
    due = time_of(match_at(run, timeline_at(run, clock.timeline).tree + clock.leaf).key)
    return max(0.0, due - local_time(run, clock.timeline)) * clock.speed


@compiled
def set_speed(run: Run, number: int, speed: float) -> None:
    """Let a wound clock go on at another speed."""
    clock = clock_at(run, number)
    if clock.wound and clock.speed != speed:
        wind(run, number, work_left(run, clock), speed)


@compiled
def set_pace(run: Run, timeline: int, speed: float) -> None:
    """Let a timeline go on at another speed."""
    line = timeline_at(run, timeline)
    if line.speed != speed:
        line.base, line.since = local_time(run, timeline), local_time(run, line.parent)
        line.speed = speed
        _tell_parents(run, timeline)
