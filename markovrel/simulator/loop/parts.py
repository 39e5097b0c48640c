"""Moves a part from state to state, and through the queues for spares and crews."""

from markovrel.simulator import records
from markovrel.simulator.loop.blocks import notify, set_node
from markovrel.simulator.loop.clocks import (
    clear,
    key_of,
    next_winner,
    replay,
    set_due,
    set_pace,
    set_speed,
    wind,
)
from markovrel.simulator.loop.draws import DARING, draw, next_date, uniform, until_date
from markovrel.simulator.loop.native import compiled, inlined
from markovrel.simulator.loop.tables import (
    branch_at,
    clock_at,
    duration_at,
    entry_at,
    exit_at,
    item_at,
    node_at,
    queue_at,
    session_at,
    shelf_at,
    state_at,
    unit_at,
)
from markovrel.simulator.records import NEVER, NONE, Exit, Queue, Run, Shelf, Unit

# Parts that move together by themselves queue by their rank; those sent by a rule come after them.
_SENT = (1 << 24) - 1


@compiled
def write_entry(run: Run, part: int, state: int) -> None:
    """Add a line to the journal. One that does not fit is still counted."""
    session = session_at(run, 0)
    if session.entries < session.journal_size:
        entry = entry_at(run, session.entries)
        entry.run, entry.part, entry.state, entry.time = session.runs, part, state, run.now
    session.entries += 1


@inlined
def speed_of(unit: Unit, way: Exit) -> float:
    """Return the speed of one of a part's clocks, relative to its timeline."""
    ageing = unit.ageing if way.pace == records.AGEING else 1.0
    return ageing if unit.served or way.pace != records.REPAIR else 0.0


@compiled
def retime(run: Run, unit: Unit) -> None:
    """Bring a part's clocks in line with its ageing speed and its crew."""
    exits = state_at(run, unit.state).exits - unit.clocks
    for clock in range(unit.clocks, unit.clocks_end):
        way = exit_at(run, exits + clock)
        if way.duration != NONE:
            set_speed(run, clock, speed_of(unit, way))


@compiled
def _line_up(run: Run, queue: Queue, part: int) -> None:
    unit, ahead, behind = unit_at(run, part), queue.last, NONE
    if queue.leaves:
        replay(run, queue.tree, queue.leaves + unit.rank, 0, part)
        behind = next_winner(run, queue.tree, queue.leaves + unit.rank)
        ahead = ahead if behind == NONE else unit_at(run, behind).ahead
    while ahead != NONE and unit_at(run, ahead).ticket > unit.ticket:
        ahead, behind = unit_at(run, ahead).ahead, ahead
    unit.ahead, unit.behind = ahead, behind
    if ahead == NONE:
        queue.first = part
    else:
        unit_at(run, ahead).behind = part
    if behind == NONE:
        queue.last = part
    else:
        unit_at(run, behind).ahead = part
    queue.length += 1


@compiled
def _step_out(run: Run, queue: Queue, unit: Unit) -> None:
    if queue.leaves:
        replay(run, queue.tree, queue.leaves + unit.rank, NEVER, 0)
    if unit.ahead == NONE:
        queue.first = unit.behind
    else:
        unit_at(run, unit.ahead).behind = unit.behind
    if unit.behind == NONE:
        queue.last = unit.ahead
    else:
        unit_at(run, unit.behind).ahead = unit.ahead
    queue.length -= 1


@compiled
def _ask_for_crew(run: Run, queue: Queue, part: int, rank: int) -> None:
    unit = unit_at(run, part)
    by_rank = queue.discipline == records.PRIORITY
    unit.ticket = unit.rank if by_rank else (run.instant << 24) + rank
    _line_up(run, queue, part)
    unit.served = queue.length <= queue.crews
    if unit.served:
        return
    if unit.behind != NONE and unit_at(run, unit.behind).served:
        last = queue.last if queue.waiting == NONE else unit_at(run, queue.waiting).ahead
        unit.served, unit_at(run, last).served, queue.waiting = True, False, last
        retime(run, unit_at(run, last))
    elif unit.behind == queue.waiting:
        queue.waiting = part


@compiled
def _release_crew(run: Run, queue: Queue, part: int) -> None:
    unit = unit_at(run, part)
    if queue.waiting == part:
        queue.waiting = unit.behind
    elif unit.served and queue.waiting != NONE:
        heir = unit_at(run, queue.waiting)
        heir.served, queue.waiting = True, heir.behind
        retime(run, heir)
    _step_out(run, queue, unit)


@compiled
def _change_crew(run: Run, part: int, rank: int) -> None:
    unit = unit_at(run, part)
    queue = queue_at(run, unit.crews)
    unit.queued = not unit.queued
    if queue.discipline == records.SHARED:
        queue.length += 1 if unit.queued else -1
        set_pace(run, queue.timeline, queue.crews / max(queue.crews, queue.length))
    elif unit.queued:
        _ask_for_crew(run, queue, part, rank)
    else:
        _release_crew(run, queue, part)


@inlined
def count_waiting(run: Run, shelf: Shelf) -> None:
    """Add the hours that parts have waited for a spare since the line last changed."""
    shelf.waited += queue_at(run, shelf.queue).length * (run.now - shelf.since)
    shelf.since = run.now


@compiled
def _takes_spare(run: Run, part: int) -> bool:
    """Order a spare, and take one from the shelf or else join the line."""
    shelf = shelf_at(run, unit_at(run, part).shelf)
    if shelf.lead_time != NONE:
        clock = shelf.free
        shelf.free = clock_at(run, clock).next_free
        wind(run, clock, draw(run, duration_at(run, shelf.lead_time)), 1.0)
    shelf.demands += 1
    if shelf.spares:
        shelf.spares -= 1
        return True
    shelf.unmet += 1
    count_waiting(run, shelf)
    unit_at(run, part).ticket = run.instant
    _line_up(run, queue_at(run, shelf.queue), part)
    return False


@inlined
def _enter(run: Run, part: int, number: int, rank: int) -> None:
    unit, state = unit_at(run, part), state_at(run, number)
    if state.supplied != NONE and _takes_spare(run, part):
        number = state.supplied
        state = state_at(run, number)
    unit.state = number
    if unit.crews != NONE and state.needs_crew != unit.queued:
        _change_crew(run, part, rank)
    for index in range(unit.clocks, unit.clocks_end):
        clock, way = clock_at(run, index), exit_at(run, state.exits + index - unit.clocks)
        clock.target = way.target
        if clock.keeps and clock.wound and not state.renews:
            set_speed(run, index, 0.0 if way.duration == NONE else speed_of(unit, way))
        elif way.duration == NONE:
            clear(run, index)
        else:
            law = duration_at(run, way.duration)
            if law.family < records.TEST:
                clock.drawn = draw(run, law)
                if (
                    law.family == records.FIXED
                    and way.pace == records.AGEING
                    and not clock.timeline
                ):
                    clock.drawn = until_date(run, clock.drawn)
                wind(run, index, clock.drawn, speed_of(unit, way))
            else:
                clock.wound, clock.speed = True, 1.0
                set_due(run, index, key_of(next_date(run, law)))
    set_node(run, part, state.share == 0)
    if unit.fault != NONE:
        set_node(run, unit.fault, state.share == 0 and not state.planned)
    if unit.member != NONE:
        notify(run, unit.member)
    if session_at(run, 0).journal_size:
        write_entry(run, part, number)


@compiled
def enter(run: Run, part: int, number: int, rank: int) -> None:
    """Put a part in a state, and start the clocks of that state."""
    _enter(run, part, number, rank)


@inlined
def _count_failure(run: Run) -> None:
    run.failed = True
    run.failures += 1


@compiled
def _pick(run: Run, way: Exit) -> int:
    """Draw one of several branches. A daring run sometimes gives all the same chance."""
    low, high, count = way.branches, way.branches_end - 1, way.branches_end - way.branches
    chance = uniform(run)
    if run.daring and uniform(run) < DARING:
        low = high = low + int(chance * count)
    while low < high:
        middle = (low + high) >> 1
        if chance < branch_at(run, middle).chance:
            high = middle
        else:
            low = middle + 1
    if run.weighs:
        before = branch_at(run, low - 1).chance if low > way.branches else 0.0
        own = branch_at(run, low).chance - before
        run.odds *= own / ((1 - DARING) * own + DARING / count)
    return low


@inlined
def move(run: Run, clock: int) -> None:
    """Make the move that a part's clock was timing."""
    part = clock_at(run, clock).owner
    unit = unit_at(run, part)
    way = exit_at(run, state_at(run, unit.state).exits + clock - unit.clocks)
    branch = branch_at(
        run, _pick(run, way) if way.branches + 1 < way.branches_end else way.branches
    )
    if branch.counts_as == records.FAILURE:
        _count_failure(run)
    elif branch.counts_as == records.RENEWAL:
        run.planned = True
        run.preventive_costs += unit.preventive_cost
    if way.pace == records.REPAIR:
        run.repair_costs += unit.repair_cost
    clock_at(run, clock).wound = False
    if clock_at(run, clock).target == NONE:
        enter(run, part, branch.target, unit.rank)
    else:
        _enter(run, part, clock_at(run, clock).target, unit.rank)


@compiled
def strike(run: Run, victims: int, victims_end: int, most: int) -> None:
    """Fail at ``most`` so many of the listed parts that are up, in the order of the list."""
    for item in range(victims, victims_end, 2):
        part = item_at(run, item).value
        if most and not node_at(run, part).down:
            most -= 1
            _count_failure(run)
            enter(run, part, item_at(run, item + 1).value, _SENT)


@compiled
def deliver(run: Run, clock: int) -> None:
    """Hand a spare that arrives to the head of the line, or put it on the shelf."""
    shelf = shelf_at(run, clock_at(run, clock).owner)
    clear(run, clock)
    clock_at(run, clock).next_free, shelf.free = shelf.free, clock
    queue = queue_at(run, shelf.queue)
    if queue.length:
        count_waiting(run, shelf)
        part = queue.first
        unit = unit_at(run, part)
        _step_out(run, queue, unit)
        enter(run, part, state_at(run, unit.state).supplied, _SENT)
    else:
        shelf.spares += 1
