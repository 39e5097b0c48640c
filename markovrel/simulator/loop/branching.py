"""Plays runs that branch: splitting (RESTART), with the failures forced rather than awaited.

Beside a clock that runs out at the rate h, copies of the run are made at a rate r, in which it runs
out at once. Histories that go on that way are then b = 1 + r / h times too many, so the weight of
each, forced or not, is divided by b. When the danger has passed the copies end, and a run that got
there by itself has its weight back. No choice of r can bias the weighted sums, provided that it
looks only at the past. Here it is in proportion to the weight and to the danger that a move adds.

A copy also makes the rare outcomes of its first instant likely, such as an uncovered failure. The
part of r that leads to the outcome at hand then takes the place of r, and likewise for h.
"""

import math

from markovrel.arrays import Floats
from markovrel.simulator import guide as at
from markovrel.simulator import records
from markovrel.simulator.guide import DANGER, FLUX, HEIGHT, SPAN, WEIGHT, WORK, Guide
from markovrel.simulator.loop.clocks import key_of, time_of, wind, work_left
from markovrel.simulator.loop.danger import draw_leaf, set_leaf, slope
from markovrel.simulator.loop.draws import draw, uniform
from markovrel.simulator.loop.events import advance, begin, copy_run, pass_time, prepare
from markovrel.simulator.loop.hazards import hazard, real_speed
from markovrel.simulator.loop.native import Memory, compiled, inlined, run_in
from markovrel.simulator.loop.tables import (
    branch_at,
    clock_at,
    duration_at,
    entry_at,
    exit_at,
    item_at,
    match_at,
    node_at,
    session_at,
    state_at,
    strike_at,
    unit_at,
)
from markovrel.simulator.records import NEVER, NONE, Exit, Run


@inlined
def _run_at(guide: Guide, depth: int) -> Run:
    return run_in(guide.memories[depth])


@inlined
def _way(run: Run, clock: int) -> Exit:
    unit = unit_at(run, clock_at(run, clock).owner)
    return exit_at(run, state_at(run, unit.state).exits + clock - unit.clocks)


@inlined
def _may_worsen(guide: Guide, run: Run, clock: int) -> bool:
    """Whether a part's clock has a hazard, and may take the part nearer to being down."""
    way, state = _way(run, clock), unit_at(run, clock_at(run, clock).owner).state
    if way.duration == NONE:
        return False
    family = duration_at(run, way.duration).family
    if family == records.FIXED or family >= records.TEST:
        return False
    for branch in range(way.branches, way.branches_end):
        if guide.risks[branch_at(run, branch).target, DANGER] > guide.risks[state, DANGER]:
            return True
    return False


@inlined
def _worsening(guide: Guide, run: Run, part: int) -> int:
    count, unit = 0, unit_at(run, part)
    for clock in range(unit.clocks, unit.clocks_end):
        count += _may_worsen(guide, run, clock)
    return count


@inlined
def _draw_clock(guide: Guide, depth: int, run: Run) -> int:
    """Draw the clock to force. Those of a part share its flux equally."""
    leaf = draw_leaf(guide, depth, run)
    if guide.gates[leaf, at.KIND] == at.SHOCK:
        return strike_at(run, leaf - run.parts).clock
    if guide.gates[leaf, at.KIND] == at.PART:
        unit, place = unit_at(run, leaf), uniform(run) * _worsening(guide, run, leaf)
        for clock in range(unit.clocks, unit.clocks_end):
            place -= _may_worsen(guide, run, clock)
            if place < 0:
                return clock
    return NONE


@inlined
def _boost(guide: Guide, depth: int, run: Run, number: int, gain: float, is_due: bool) -> float:
    """Return b for a clock, which is 1 if it is not forced. If it ``is_due``, no work is left."""
    clock = clock_at(run, number)
    if clock.action == records.SHOCK:
        leaf, sharing = run.parts + clock.owner, 1
        law = duration_at(run, strike_at(run, clock.owner).duration)
    elif clock.action == records.MOVE and _may_worsen(guide, run, number):
        leaf, sharing = clock.owner, _worsening(guide, run, clock.owner)
        law = duration_at(run, _way(run, number).duration)
    else:
        return 1.0
    age = clock.drawn - (0.0 if is_due else work_left(run, clock))
    natural = hazard(law, age) * real_speed(run, clock)
    if not natural > 0:
        return 1.0
    excess: float = gain * guide.values[depth, leaf, FLUX] / (sharing * natural)
    excess *= slope(guide, depth, leaf, guide.least_excess / excess)
    return 1 + excess if excess >= guide.least_excess else 1.0


@compiled
def _forget_repairs(run: Run) -> None:
    """Draw anew the exponential times of parts that are down, so that copies differ in them."""
    for part in range(run.parts):
        if node_at(run, part).down:
            for number in range(unit_at(run, part).clocks, unit_at(run, part).clocks_end):
                duration = _way(run, number).duration
                if duration != NONE and duration_at(run, duration).family == records.EXPONENTIAL:
                    work = draw(run, duration_at(run, duration))
                    wind(run, number, work, clock_at(run, number).speed)


@inlined
def _branch(guide: Guide, depth: int, clock: int) -> Run:
    """Return a copy of the run at ``depth``, in which a clock is about to run out."""
    copy_run(guide.memories[depth], guide.memories[depth + 1])
    source, target = guide.values[depth], guide.values[depth + 1]
    for gate in range(len(source)):
        target[gate, DANGER], target[gate, FLUX] = source[gate, DANGER], source[gate, FLUX]
    copy, frames = _run_at(guide, depth + 1), guide.frames
    frames[depth + 1, HEIGHT], frames[depth + 1, SPAN] = frames[depth, HEIGHT], frames[depth, SPAN]
    frames[depth + 1, at.FLOOR] = frames[depth, HEIGHT] + 1
    guide.stack[frames[depth, HEIGHT], at.COPIES] += 1
    guide.counts[WORK] += 2 + copy.size // at.BYTES_AN_EVENT
    _forget_repairs(copy)
    wind(copy, clock, 0.0, clock_at(copy, clock).speed)
    copy.daring = True
    return copy


@inlined
def _play_instant(guide: Guide, depth: int, run: Run, boost: float, record: Floats) -> None:
    """Play the next instant, count an outage that it begins, and move up or down the stack."""
    stack, top, session = guide.stack, len(guide.slopes) - 1, session_at(run, 0)
    height, before = guide.frames[depth, HEIGHT], guide.values[depth, top, DANGER]
    outages = run.outages
    run.weighs, run.odds = boost > 1, 1.0
    advance(run, math.inf, 1, False)
    run.daring = False
    for line in range(min(session.entries, session.journal_size)):
        entry = entry_at(run, line)
        if entry.part != NONE:
            set_leaf(guide, depth, entry.part, entry.state)
    if session.entries > session.journal_size:
        for part in range(run.parts if session.journal_size else 0):
            set_leaf(guide, depth, part, unit_at(run, part).state)
    session.entries = 0
    danger = 1.0 if run.down else guide.values[depth, top, DANGER]
    if boost > 1:
        # Below this the weight before the step is small enough, however low the danger was then.
        usual = 0.25 / (stack[height, at.GAIN] * stack[height, WEIGHT])
        # A rare outcome may matter in ways that the circuit does not know, such as a long repair.
        usual *= run.odds > at.RARE
        threshold = max(math.sqrt(before) * math.sqrt(danger), usual, stack[height, at.THRESHOLD])
        stack[height + 1, WEIGHT] = stack[height, WEIGHT] / (1 + (boost - 1) / run.odds)
        stack[height + 1, at.THRESHOLD] = threshold
        height += 1
    if run.outages > outages:
        record[at.OUTAGES, guide.frames[depth, SPAN]] += stack[height, WEIGHT]
        guide.counts[at.OUTAGES_SEEN] += 1
    while height and not run.down and danger <= stack[height, at.THRESHOLD]:
        height -= 1
    guide.frames[depth, HEIGHT] = height


@inlined
def _start(guide: Guide, start: Memory, first_values: Floats, lives: Floats, ages: Floats) -> None:
    memory = guide.memories[0]
    copy_run(start, memory)
    run, row = run_in(memory), guide.counts[at.RUNS]
    begin(run, lives, row)
    for item in range(run.aged, run.aged_end):
        clock = clock_at(run, item_at(run, item).value)
        clock.drawn = ages[0, item - run.aged] + lives[row, item - run.aged]
    session_at(run, 0).entries = 0
    for gate in range(len(first_values)):
        guide.values[0, gate, DANGER] = first_values[gate, DANGER]
        guide.values[0, gate, FLUX] = first_values[gate, FLUX]
    guide.frames[0, HEIGHT] = guide.frames[0, SPAN] = 0
    guide.counts[WORK] += 2 + (run.parts >> 1)


@inlined
def _step(guide: Guide, depth: int, ends: Floats, calm: int, record: Floats) -> int:
    """Go on to the next event, copy, or end of a span. Return the depth to go on at."""
    run, frames = _run_at(guide, depth), guide.frames
    height, span, first = frames[depth, HEIGHT], frames[depth, SPAN], match_at(run, 1)
    weight, end = guide.stack[height, WEIGHT], ends[0, span]
    gain = 0.0 if run.down or span < calm else weight * guide.stack[height, at.GAIN]
    rate = gain * guide.values[depth, len(guide.slopes) - 1, FLUX]
    due = time_of(first.key) if first.key > key_of(run.now) + 1 else run.now
    then, chance = min(due, end), uniform(run) if rate > 0 else 1.0
    # The logarithm is dear, and the wait is at least 1 - chance.
    branches = 1 - chance < rate * (then - run.now) and -math.log(chance) < rate * (then - run.now)
    if branches:
        then = run.now - math.log(chance) / rate
    if run.down:
        record[at.DOWNTIME, span] += weight * (then - run.now)
    if depth == 0:
        record[at.TIME_PLAYED, span] += then - run.now
    if branches:
        pass_time(run, then)
        clock = _draw_clock(guide, depth, run)
    elif due > end or first.key == NEVER:
        pass_time(run, end)
        record[at.DOWN_AT_END, span] += weight * run.down
        record[at.REACHED_END, span] += depth == 0
        frames[depth, SPAN] += 1
        return depth
    else:
        clock = first.winner
    boost = _boost(guide, depth, run, clock, gain, not branches) if gain and clock != NONE else 1.0
    if branches:
        if boost == 1:
            # Tuning must see this as a cost of forcing, or it would force a cold spare ever harder.
            guide.counts[at.WORK_OF_COPIES] += depth == 0
            return depth
        run, depth = _branch(guide, depth, clock), depth + 1
    _play_instant(guide, depth, run, boost, record)
    return depth


def play(
    guide: Guide,
    start: Memory,
    first_values: Floats,
    lives: Floats,
    ages: Floats,
    ends: Floats,
    calm: int,
    to_outage: bool,
    record: Floats,
    most: int,
) -> None:
    """Go on adding a run for each row of ``lives`` to ``record``, for about ``most`` work.

    The spans of time have their ``ends`` in one row. In the first ``calm`` ones nothing is forced.
    The first call saves the state at time 0 in ``start``, which must then be all zeros.
    """
    counts, frames = guide.counts, guide.frames
    if not run_in(start).size:
        prepare(_run_at(guide, 0))
        copy_run(guide.memories[0], start)
    depth, limit = counts[at.DEPTH], counts[WORK] + most
    while counts[at.RUNS] < len(lives) and counts[WORK] < limit:
        if not counts[at.PLAYING]:
            _start(guide, start, first_values, lives, ages)
            counts[at.PLAYING] = 1
        if (
            frames[depth, SPAN] < ends.shape[1]
            and frames[depth, HEIGHT] >= frames[depth, at.FLOOR]
            and not (to_outage and _run_at(guide, depth).down)
        ):
            work = counts[WORK]
            depth = _step(guide, depth, ends, calm, record)
            counts[WORK] += 1
            if depth:
                counts[at.WORK_OF_COPIES] += counts[WORK] - work
        elif depth:
            depth -= 1
        else:
            counts[at.PLAYING] = 0
            counts[at.RUNS] += 1
    counts[at.DEPTH] = depth
