"""What an event sets off in the same instant, and the speeds that follow.

The first reaction whose members have changed compares them with what it last saw, until none is
left. Speeds come last, so they are set once.
"""

import math

from markovrel.simulator import records
from markovrel.simulator.loop.blocks import set_node
from markovrel.simulator.loop.capacities import carry
from markovrel.simulator.loop.clocks import clear, replay, set_pace, wind
from markovrel.simulator.loop.draws import draw, happens
from markovrel.simulator.loop.native import compiled
from markovrel.simulator.loop.parts import retime, strike
from markovrel.simulator.loop.tables import (
    clock_at,
    duration_at,
    item_at,
    match_at,
    member_at,
    node_at,
    reaction_at,
    rest_at,
    unit_at,
)
from markovrel.simulator.records import NEVER, NONE, Member, Reaction, Run, Unit


@compiled
def set_dormancy(run: Run, unit: Unit) -> None:
    """Set a part's ageing speed from the standby groups that it is in."""
    speed = 1.0
    for number in range(unit.rests, unit.rests_end):
        rest, runs, rests = rest_at(run, number), False, False
        for item in range(rest.above, rest.above_end):
            member = member_at(run, item_at(run, item).value)
            free = member.free == NONE or not node_at(run, member.free).down
            runs, rests = runs or member.running, rests or (member.rests_here and free)
        if rests and not runs:
            speed *= rest.dormancy
    if speed != unit.ageing:
        unit.ageing = speed
        retime(run, unit)


@compiled
def _set_running(run: Run, member: Member, running: bool) -> None:
    member.running = running
    for item in range(member.beneath, member.beneath_end, 2):
        set_dormancy(run, unit_at(run, item_at(run, item).value))


@compiled
def _place_spare(run: Run, rule: Reaction, number: int) -> None:
    """Start or stop a spare. One that is called joins the list of those, in its order."""
    member = member_at(run, number)
    running = member.up and number < rule.running_end
    if running == member.running:
        return
    _set_running(run, member, running)
    if running and not member.returned:
        before, after = NONE, rule.called
        while after != NONE and after < number:
            before, after = after, member_at(run, after).next_called
        member.next_called = after
        if before == NONE:
            rule.called = number
        else:
            member_at(run, before).next_called = number


@compiled
def _choose_spares(run: Run, rule: Reaction) -> None:
    """Let the first spares that are up fill the places of the first members that are down."""
    vacancies, old_end = rule.need - rule.first_up, rule.running_end
    while rule.spares_up > vacancies:
        rule.running_end -= 1
        rule.spares_up -= member_at(run, rule.running_end).up
    while rule.spares_up < vacancies and rule.running_end < rule.members_end:
        rule.spares_up += member_at(run, rule.running_end).up
        rule.running_end += 1
    for number in range(max(old_end, rule.running_end), min(old_end, rule.running_end), -1):
        _place_spare(run, rule, number - 1)
    number = rule.changed
    while number != NONE:
        if number >= rule.members + rule.need:
            _place_spare(run, rule, number)
        number = member_at(run, number).next_changed


@compiled
def _look(run: Run, rule: Reaction) -> None:
    """Take in the changes: list the running members that were lost, and the spares called."""
    rule.lost = rule.called = NONE
    number = rule.changed
    while number != NONE:
        member = member_at(run, number)
        up = not node_at(run, member.node).down
        if up != member.up:
            member.up, step = up, 1 if up else -1
            rule.up += step
            if up:
                member.up_since, member.returned = run.now, member.spare == NONE
                rule.awaited -= member.awaited
                member.awaited = False
            elif member.up_since != run.now:
                member.down_since = run.now
            # A shared spare that has gone to another group was let go, not lost.
            if member.running and (member.spare == NONE or node_at(run, member.spare).down):
                member.next_lost, rule.lost = rule.lost, number
            if number < rule.members + rule.need:
                rule.first_up += step
                _set_running(run, member, up)
            elif number < rule.running_end:
                rule.spares_up += step
        number = member.next_changed
    if rule.members + rule.need < rule.members_end:
        _choose_spares(run, rule)
    while rule.changed != NONE:
        member = member_at(run, rule.changed)
        member.changed, member.returned, rule.changed = False, False, member.next_changed


@compiled
def _set_latches(run: Run, rule: Reaction, down: bool) -> None:
    for item in range(rule.targets, rule.targets_end):
        set_node(run, item_at(run, item).value, down)


@compiled
def _is_in_order(run: Run, rule: Reaction) -> bool:
    for number in range(rule.members + 1, rule.members_end):
        if member_at(run, number - 1).down_since > member_at(run, number).down_since:
            return False
    return True


@compiled
def _claim(run: Run, group: Reaction, take: bool) -> None:
    """Let a group take the shared spares that it needs, or let go of the others."""
    vacancies = group.need
    for number in range(group.members, group.members_end):
        member = member_at(run, number)
        runs = vacancies > 0 and not node_at(run, member.node).down
        if member.latch != NONE and (take or not runs):
            set_node(run, member.latch, runs)
        vacancies -= runs


@compiled
def _by_failure(run: Run) -> bool:
    """Whether what went down in this instant is more than planned work, which carries no risk."""
    return run.failed or not run.planned


@compiled
def _start_spares(run: Run, rule: Reaction) -> None:
    """A spare that fails to start is a new loss, to which the group reacts in turn."""
    number = rule.called
    while number != NONE:
        member = member_at(run, number)
        if happens(run, rule.number):
            strike(run, member.beneath, member.beneath_end, 1)
        number = member.next_called


@compiled
def _cover(run: Run, rule: Reaction) -> None:
    """End a stop that waited for members, and draw whether a new loss is covered."""
    if rule.awaited or clock_at(run, rule.clock).wound:
        return
    stop = NONE
    if rule.lost != NONE and rule.up >= rule.enough and _by_failure(run):
        covered = happens(run, rule.number)
        stop = rule.switch_time if covered else rule.recovery
        number = rule.lost if not covered and rule.awaits else NONE
        while number != NONE:
            member = member_at(run, number)
            member.awaited, number = True, member.next_lost
            rule.awaited += 1
    if stop != NONE:
        wind(run, rule.clock, draw(run, duration_at(run, stop)), 1.0)
    _set_latches(run, rule, stop != NONE or rule.awaited > 0)


@compiled
def restart(run: Run, clock: int) -> None:
    """End a timed stop."""
    clear(run, clock)
    _set_latches(run, reaction_at(run, clock_at(run, clock).owner), False)


@compiled
def _set_paces(run: Run, rule: Reaction) -> None:
    if rule.kind == records.STRESS:
        speed = 1.0 if rule.up else rule.number
    else:
        speed = math.pow((rule.members_end - rule.members) / rule.up, rule.number) if rule.up else 1
    for item in range(rule.targets, rule.targets_end):
        set_pace(run, item_at(run, item).value, speed)


@compiled
def settle(run: Run) -> None:
    """Let the reactions on the agenda react, until each has seen the present state."""
    first = match_at(run, run.agenda + 1)
    while first.key != NEVER:
        rule = reaction_at(run, first.winner)
        replay(run, run.agenda, run.agenda_leaves + first.winner, NEVER, 0)
        if rule.kind == records.CARRY:
            carry(run, rule)
            continue
        _look(run, rule)
        if rule.kind == records.NOT:
            _set_latches(run, rule, rule.up > 0)
        elif rule.kind == records.ORDER:
            _set_latches(run, rule, rule.up == 0 and _is_in_order(run, rule))
        elif rule.kind == records.CLAIMS:
            for take in range(2):
                for item in range(rule.targets, rule.targets_end):
                    _claim(run, reaction_at(run, item_at(run, item).value), take == 1)
        elif rule.kind == records.TRIGGER:
            if rule.lost != NONE and happens(run, rule.number):
                strike(run, rule.targets, rule.targets_end, run.parts)
        elif rule.kind == records.STANDBY:
            if rule.lost != NONE and rule.number > 0 and _by_failure(run):
                _start_spares(run, rule)
        elif rule.kind == records.COVERAGE:
            _cover(run, rule)
        else:
            _set_paces(run, rule)
