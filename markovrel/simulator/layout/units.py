"""Gives each part its clocks, and writes its course. Alike parts share their states."""

from collections import Counter
from collections.abc import Hashable
from itertools import accumulate
from typing import NamedTuple

from markovrel.simulator.layout.courses import Course, Way
from markovrel.simulator.layout.rows import Rows
from markovrel.simulator.records import (
    AGEING,
    MOVE,
    NONE,
    REPAIR,
    Branch,
    Clock,
    Exit,
    State,
    Unit,
)


class _Slot(NamedTuple):
    """One of a part's clocks. It serves in every state that needs so many on its timeline."""

    pace: int
    place: int
    keeps: bool


class Units:
    """Writes parts into ``rows``."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self._written: dict[Hashable, tuple[int, list[_Slot], list[Way | None]]] = {}

    def write(self, part: int, course: Course, ageing: int, repair: int) -> dict[int, Way]:
        """Write a part that ages and is repaired on these timelines. Return its first clocks."""
        key = id(course), bool(ageing), bool(repair)
        if key not in self._written:
            self._written[key] = self._write_states(course, bool(ageing), bool(repair))
        unit, lines = self._rows.of(Unit)[part], {AGEING: ageing, REPAIR: repair}
        unit.state, slots, first_ways = self._written[key]
        unit.clocks = len(self._rows.of(Clock))
        for slot in slots:
            self._rows.clock(Clock(MOVE, part, lines.get(slot.pace, 0), keeps=slot.keeps))
        unit.clocks_end = unit.clocks + len(slots)
        return {clock: way for clock, way in enumerate(first_ways, unit.clocks) if way}

    def _write_states(
        self, course: Course, ageing_apart: bool, repair_apart: bool
    ) -> tuple[int, list[_Slot], list[Way | None]]:
        apart = {AGEING: ageing_apart, REPAIR: repair_apart}
        by_stage = []
        for stage in course.stages:
            taken: Counter[tuple[int, bool]] = Counter()
            ways = {}
            for way in stage.ways:
                # Rounding on another timeline would give instant work a length.
                own_line = apart.get(way.pace) and not (way.is_instant and way.pace == REPAIR)
                pace = way.pace if own_line else NONE
                ways[_Slot(pace, taken[pace, way.keeps], way.keeps)] = way
                taken[pace, way.keeps] += 1
            by_stage.append(ways)
        slots = list(dict.fromkeys(slot for ways in by_stage for slot in ways))
        first = len(self._rows.of(State))
        for stage, ways in zip(course.stages, by_stage, strict=True):
            exits, _ = self._rows.span(Exit, [self._exit(ways.get(slot), first) for slot in slots])
            supplied = NONE if stage.supplied == NONE else first + stage.supplied
            needs_crew = any(way.pace == REPAIR for way in stage.ways)
            self._rows.add(
                State(exits, stage.share, supplied, needs_crew, stage.planned, stage.renews)
            )
        return first, slots, [by_stage[0].get(slot) for slot in slots]

    def _exit(self, way: Way | None, first_state: int) -> Exit:
        if way is None:
            return Exit()
        sums = list(accumulate(weight for _, weight, _ in way.ends))
        branches = (
            Branch(first_state + target, counts_as, so_far / sums[-1])
            for (target, _, counts_as), so_far in zip(way.ends, sums, strict=True)
        )
        span = self._rows.span(Branch, branches)
        target = NONE if way.ends[1:] else first_state + way.ends[0][0]
        return Exit(self._rows.duration(way.time), way.pace, *span, target)
