"""Plays runs, from one instant to the next."""

import math

from markovrel.arrays import Floats
from markovrel.simulator import records
from markovrel.simulator.loop.blocks import is_connected, notify, set_node
from markovrel.simulator.loop.clocks import key_of, time_of, wind
from markovrel.simulator.loop.draws import draw, uniform
from markovrel.simulator.loop.native import Memory, compiled, inlined, run_in
from markovrel.simulator.loop.parts import count_waiting, deliver, enter, move, strike, write_entry
from markovrel.simulator.loop.reactions import restart, set_dormancy, settle
from markovrel.simulator.loop.tables import (
    clock_at,
    duration_at,
    item_at,
    match_at,
    meter_at,
    network_at,
    node_at,
    session_at,
    shelf_at,
    strike_at,
    unit_at,
)
from markovrel.simulator.records import NEVER, NONE, Run, Strike


@compiled
def prepare(run: Run) -> None:
    """Settle the state in which every run starts. A network may be apart from the outset."""
    for number in range(run.nodes):
        network = node_at(run, number).network
        if network != NONE and not is_connected(run, network_at(run, network)):
            set_node(run, number, True)
    for member in range(run.members):
        notify(run, member)
    settle(run)
    for part in range(run.parts):
        set_dormancy(run, unit_at(run, part))
    run.down, run.down_unplanned = node_at(run, run.top).down, node_at(run, run.fault).down


@compiled
def _await_shock(run: Run, shock: Strike) -> None:
    wind(run, shock.clock, draw(run, duration_at(run, shock.duration)), 1.0)


@compiled
def begin_watch(run: Run) -> None:
    """Forget what was seen so far."""
    run.watching, run.first_outage = True, run.now if run.down else math.inf
    run.downtime = run.planned_downtime = run.carried = run.shortfall = 0.0
    run.repair_costs = run.preventive_costs = 0.0
    run.outages = run.failures = 0
    for number in range(run.shelves):
        shelf = shelf_at(run, number)
        shelf.demands, shelf.unmet, shelf.waited, shelf.since = 0, 0, 0.0, run.now


@inlined
def pass_time(run: Run, then: float) -> None:
    """Add up what accrues while nothing changes."""
    hours = then - run.now
    if run.down:
        run.downtime += hours
        if not run.down_unplanned:
            run.planned_downtime += hours
    if run.meters and hours > 0:
        meter = meter_at(run, 0)
        run.carried += hours * meter.level
        run.shortfall += hours * meter.missing
        # A profile has no clock, so each hour meets all of its loads.
        if run.has_profile:
            unplanned = meter_at(run, run.meters - 1).short
            run.downtime += hours * meter.short
            run.planned_downtime += hours * max(0.0, meter.short - unplanned)
    run.now = then


@compiled
def _ring(run: Run, number: int) -> None:
    """Do what is due when a clock that is not a part's runs out."""
    clock = clock_at(run, number)
    if clock.action == records.SHOCK:
        shock = strike_at(run, clock.owner)
        _await_shock(run, shock)
        picks = shock.picks
        for item in range(shock.victims, shock.victims_end, 2):
            if uniform(run) * (shock.victims_end - item) < 2 * picks:
                picks -= 1
                strike(run, item, item + 2, 1)
    elif clock.action == records.DELIVERY:
        deliver(run, number)
    else:
        restart(run, number)


@inlined
def end_instant(run: Run) -> None:
    """Let the rules react to the moves just made, and see whether the system has changed."""
    if match_at(run, run.agenda + 1).key != NEVER:
        settle(run)
    run.down_unplanned = node_at(run, run.fault).down
    if node_at(run, run.top).down != run.down:
        run.down = not run.down
        if run.down:
            run.outages += 1
            run.first_outage = min(run.first_outage, run.now)
        if session_at(run, 0).journal_size:
            write_entry(run, NONE, 1 if run.down else 0)


@compiled
def begin(run: Run, lives_left: Floats, row: int) -> None:
    """Draw the first work of a prepared run. That of the aged clocks is in ``lives_left[row]``."""
    for part in range(run.parts):
        unit = unit_at(run, part)
        starts_down = unit.chance_down > 0 and uniform(run) < unit.chance_down
        enter(run, part, unit.state + starts_down, unit.rank)
    for item in range(run.aged, run.aged_end):
        clock = item_at(run, item).value
        wind(run, clock, lives_left[row, item - run.aged], clock_at(run, clock).speed)
    for number in range(run.strikes):
        _await_shock(run, strike_at(run, number))
    end_instant(run)


@compiled
def advance(run: Run, until: float, most: int, to_outage: bool) -> bool:
    """Play up to and including the time ``until``, or ``to_outage``; False if it paused before.

    It pauses after about ``most`` events, and when the journal is half full.
    """
    first, session = match_at(run, 1), session_at(run, 0)
    limit = session.events + most
    while not (to_outage and run.down):
        if session.events >= limit or 2 * session.entries > session.journal_size:
            return False
        if first.key > key_of(run.now) + 1:
            if first.key > key_of(until):
                pass_time(run, until)
                break
            pass_time(run, time_of(first.key))
        run.instant += 1
        run.planned = run.failed = False
        # All the clocks that run out at this very time make one event.
        while True:
            session.events += 1
            if clock_at(run, first.winner).action == records.MOVE:
                move(run, first.winner)
            else:
                _ring(run, first.winner)
            if first.key > key_of(run.now) or session.events > limit + run.parts:
                break
        end_instant(run)
    return True


@compiled
def copy_run(source: Memory, target: Memory) -> None:
    """Make ``target`` hold the state of the run in ``source``. It keeps its random numbers."""
    for byte in range(run_in(source).size):
        target[byte] = source[byte]


@compiled
def _write_record(run: Run, record: Floats, column: int, warm_up: float) -> None:
    record[records.DOWNTIME, column] = run.downtime
    record[records.OUTAGES, column] = run.outages
    record[records.FIRST_OUTAGE, column] = run.first_outage - warm_up
    record[records.DOWN_AT_END, column] = meter_at(run, 0).short if run.has_profile else run.down
    record[records.PLANNED_DOWNTIME, column] = run.planned_downtime
    record[records.CARRIED, column] = run.carried * run.step
    record[records.SHORTFALL, column] = run.shortfall * run.step
    record[records.REPAIR_COSTS, column] = run.repair_costs
    record[records.PREVENTIVE_COSTS, column] = run.preventive_costs
    for number in range(run.shelves):
        shelf, row = shelf_at(run, number), records.RECORD_ROWS + records.STOCK_ROWS * number
        count_waiting(run, shelf)
        record[row, column] = shelf.demands
        record[row + 1, column] = shelf.unmet
        record[row + 2, column] = shelf.waited


def play(
    memory: Memory,
    start: Memory,
    lives_left: Floats,
    record: Floats,
    warm_up: float,
    horizon: float,
    to_outage: bool,
    most: int,
) -> None:
    """Go on filling ``record``, a column for each run, for about ``most`` events.

    The first call saves the state at time 0 in ``start``, which must then be all zeros.
    """
    run = run_in(memory)
    session = session_at(run, 0)
    if not run_in(start).size:
        prepare(run)
        copy_run(memory, start)
    limit = session.events + most
    while session.runs < record.shape[1] and session.events < limit:
        if not session.playing:
            if 2 * session.entries > session.journal_size:
                return
            copy_run(start, memory)
            begin(run, lives_left, session.runs)
            session.playing, session.events = True, session.events + run.parts
            session.began_at = session.events
        if not run.watching:
            if warm_up > 0 and not advance(run, warm_up, limit - session.events, False):
                return
            begin_watch(run)
        if not advance(run, warm_up + horizon, limit - session.events, to_outage):
            return
        _write_record(run, record, session.runs, warm_up)
        session.playing, session.runs = False, session.runs + 1
