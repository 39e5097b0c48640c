"""Follows what each block carries. Only those above a changed part are looked at."""

import math

from markovrel.simulator import records
from markovrel.simulator.loop.blocks import set_node
from markovrel.simulator.loop.flows import maximum_flow, mend_flow
from markovrel.simulator.loop.native import compiled, inlined
from markovrel.simulator.loop.tables import (
    carrier_at,
    feed_at,
    item_at,
    level_at,
    load_at,
    member_at,
    meter_at,
    node_at,
    unit_at,
)
from markovrel.simulator.records import DOWN, NONE, UNLIMITED, Carrier, Meter, Reaction, Run


@inlined
def _count(block: Carrier, level: int, sign: int) -> None:
    if level != DOWN:
        block.working += sign
        if level == UNLIMITED:
            block.unlimited += sign
        else:
            block.total += sign * level


@inlined
def _level_of(run: Run, carrier: Carrier) -> int:
    if carrier.kind == records.SOURCE:
        if node_at(run, carrier.node).down:
            return DOWN
        state = unit_at(run, carrier.node).state if carrier.by_state else 0
        return level_at(run, carrier.levels + state).value
    if carrier.kind == records.FLOW:
        return maximum_flow(run, carrier)
    if carrier.kind == records.LEAST:
        least = UNLIMITED
        for feed in range(carrier.feeds, carrier.feeds_end):
            least = min(least, feed_at(run, feed).level)
        return least
    while carrier.working > carrier.running:
        carrier.counted_end -= 1
        _count(carrier, feed_at(run, carrier.counted_end).level, -1)
    while carrier.working < carrier.running and carrier.counted_end < carrier.feeds_end:
        _count(carrier, feed_at(run, carrier.counted_end).level, 1)
        carrier.counted_end += 1
    if carrier.working < carrier.need:
        return DOWN
    return UNLIMITED if carrier.unlimited else carrier.total


@compiled
def _update(run: Run, carrier: Carrier, pending: int) -> int:
    """Pass on a carrier's new level, and return the list of those ``pending``, with its users."""
    level = _level_of(run, carrier)
    if level != carrier.level:
        carrier.level = level
        for item in range(carrier.outlets, carrier.outlets_end):
            number = item_at(run, item).value
            feed = feed_at(run, number)
            block = carrier_at(run, feed.carrier)
            if block.kind == records.SUM and number < block.counted_end:
                _count(block, feed.level, -1)
                _count(block, level, 1)
            feed.level = level
            if block.kind == records.FLOW:
                mend_flow(run, block, feed)
            if not block.pending:
                block.pending, block.next_pending, pending = True, pending, feed.carrier
    return pending


@inlined
def _read(run: Run, meter: Meter) -> None:
    """Compare what the system carries with the loads."""
    level = carrier_at(run, meter.carrier).level
    meter.level = math.inf if level == UNLIMITED else max(level, 0)
    low, high = 0, run.loads
    while low < high:
        middle = (low + high) >> 1
        if load_at(run, middle).level > meter.level:
            high = middle
        else:
            low = middle + 1
    meter.short = meter.missing = 0.0
    if low < run.loads:
        load = load_at(run, low)
        meter.short = load.reached
        meter.missing = load.excess + load.reached * (load.level - meter.level)
    if meter.latch != NONE:
        set_node(run, meter.latch, low < run.loads)


@compiled
def carry(run: Run, rule: Reaction) -> None:
    """Bring the levels in line with the parts that have changed. Member i is carrier i."""
    pending = NONE
    while rule.changed != NONE:
        member = member_at(run, rule.changed)
        pending = _update(run, carrier_at(run, rule.changed - rule.members), pending)
        member.changed, rule.changed = False, member.next_changed
    while pending != NONE:
        block = carrier_at(run, pending)
        block.pending = False
        pending = _update(run, block, block.next_pending)
    for meter in range(run.meters):
        _read(run, meter_at(run, meter))
