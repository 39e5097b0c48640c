"""Lays out a whole model."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from markovrel.arrays import Floats
from markovrel.errors import LimitError
from markovrel.rules.common_cause import Strike, all_strikes, own_rates
from markovrel.rules.crews import Pool
from markovrel.rules.stock import Stock
from markovrel.rules.subset_shocks import SubsetShocks
from markovrel.simulator import records
from markovrel.simulator.layout.carriers import Carriers, has_output
from markovrel.simulator.layout.courses import Course, Stage, Way, course_of, course_of_chain
from markovrel.simulator.layout.nodes import Graph
from markovrel.simulator.layout.reactions import Reactions, Timelines
from markovrel.simulator.layout.rows import Rows
from markovrel.simulator.layout.units import Units
from markovrel.simulator.records import NONE, Clock, Duration, Node, Queue, Shelf, Unit
from markovrel.system import Part, Structure, System, WrittenChain
from markovrel.system.laws import Law

_DISCIPLINES = {"fifo": records.FIFO, "priority": records.PRIORITY, "shared": records.SHARED}


@dataclass(frozen=True, eq=False)
class Layout:
    """A model as the loop plays it.

    ``memory`` is a run before time 0. Each part has a course, whose first stage is the state with
    the number in ``first_states``. ``aged`` has the law and the age of each clock that is not new.
    """

    memory: NDArray[np.uint8]
    courses: tuple[Course, ...]
    first_states: tuple[int, ...]
    aged: tuple[tuple[Law, float], ...]

    def stage(self, part: int, state: int) -> Stage:
        """Return what the number of a part's state stands for."""
        return self.courses[part].stages[state - self.first_states[part]]

    def lives_left(self, random: np.random.Generator, runs: int) -> Floats:
        """Draw the work left on each aged clock, in a row for each run."""
        left = np.empty((runs, len(self.aged)))
        for column, (law, age) in enumerate(self.aged):
            left[:, column] = law.isf(law.sf(age) * (1 - random.random(runs))) - age
        return np.maximum(left, 0.0)


def lay_out(subject: System | WrittenChain) -> Layout:
    """Return the layout of a model whose features `SIMULATE` serves."""
    if isinstance(subject, WrittenChain):
        return _lay_out(System((Part("chain"),), Structure(1, (), 0)), [course_of_chain(subject)])
    alike: dict[tuple[Part, tuple[float, ...]], Course] = {}
    courses = []
    for part, rates in zip(subject.parts, own_rates(subject).T.tolist(), strict=True):
        key = replace(part, name="", tag=None, age=0.0), tuple(rates)
        if key not in alike:
            alike[key] = course_of(part, rates)
        courses.append(alike[key])
    return _lay_out(subject, courses)


def _lay_out(system: System, courses: Sequence[Course]) -> Layout:
    rows, parts = Rows(), range(len(system.parts))
    head, graph = rows.head, Graph(rows, len(parts))
    head.parts = rows.span(Unit, map(_unit, system.parts))[1]
    views = _views(rows, courses)
    carriers = Carriers(rows, system, views) if has_output(system) else None
    tops = carriers.tops if carriers else []
    tops = tops or [graph.graft(system.structure, view)[system.structure.top] for view in views]
    head.top, head.fault = tops[0], tops[-1]
    timelines, repair_lines = Timelines(rows, graph, system), _add_crews(rows, system)

    # Failures that one test finds ask for their spares in the order in which the stock lists them.
    units, aged = Units(rows), dict[int, tuple[Law, float]]()
    for part in dict.fromkeys([*_add_stocks(rows, system), *parts]):
        clocks = units.write(part, courses[part], timelines.ageing[part], repair_lines[part])
        aged.update(_aged(system.parts[part], clocks))
    head.aged, head.aged_end = rows.listing(aged)
    firsts = tuple(unit.state for unit in rows.of(Unit))
    struck = [
        [first + n for n in c.struck] or [NONE] for first, c in zip(firsts, courses, strict=True)
    ]

    for picks, (rate, members, modes) in shocks_of(system):
        clock = rows.clock(Clock(records.SHOCK, head.strikes, timelines.shocks))
        pairs = zip(members, modes, strict=True)
        victims = rows.listing(n for part, mode in pairs for n in (part, struck[part][mode]))
        head.strikes = rows.add(records.Strike(clock, rows.duration(1 / rate), *victims, picks)) + 1
    Reactions(rows, graph, system, [states[0] for states in struck]).write(timelines, carriers)
    graph.finish()
    return Layout(rows.pack(), tuple(courses), firsts, tuple(aged.values()))


def _unit(part: Part) -> Unit:
    return Unit(
        chance_down=part.fixed_unavailability or 0.0,
        repair_cost=part.repair_cost or 0.0,
        preventive_cost=part.preventive.cost if part.preventive else 0.0,
    )


def _views(rows: Rows, courses: Sequence[Course]) -> list[list[int]]:
    """Return the parts' nodes; and if work is planned, also nodes to which that counts as up."""
    parts = list(range(len(courses)))
    leaves = parts.copy()
    for part, course in enumerate(courses):
        if course.stages[-1].planned:
            leaves[part] = rows.of(Unit)[part].fault = rows.add(Node())
    return [parts] if leaves == parts else [parts, leaves]


def _add_crews(rows: Rows, system: System) -> list[int]:
    """Add the pools, and return the timeline on which each part is repaired."""
    lines = [0] * len(system.parts)
    for pool in system.rules_of(Pool):
        line = rows.timeline() if pool.discipline == "shared" else 0
        crews = min(pool.crews, len(pool.members))
        ranks = len(pool.members) if pool.discipline == "priority" else 0
        queue = rows.add(Queue(_DISCIPLINES[pool.discipline], crews, line, leaves=ranks))
        for rank, part in enumerate(pool.members):
            rows.of(Unit)[part].crews, rows.of(Unit)[part].rank, lines[part] = queue, rank, line
    return lines


def _add_stocks(rows: Rows, system: System) -> list[int]:
    """Add the stocks, and return the parts that they serve."""
    everyone = []
    for stock in system.rules_of(Stock):
        served = [part for part in stock.members if not system.parts[part].is_latch]
        shelf = Shelf(len(stock.members) - len(served), rows.add(Queue()))
        number = rows.add(shelf)
        rows.head.shelves += 1
        if stock.lead_time is not None:
            shelf.lead_time = rows.duration(stock.laws[0][1] if stock.laws else stock.lead_time)
            # Each order fills a place on the shelf, or is for a part that waits.
            for _ in stock.members:
                shelf.free = rows.clock(Clock(records.DELIVERY, number, next_free=shelf.free))
        for part in served:
            rows.of(Unit)[part].shelf = number
        everyone += served
    return everyone


def shocks_of(system: System) -> Iterator[tuple[int, Strike]]:
    """Yield how many members each shock picks, and the shock at the rate of all such picks."""
    for strike in all_strikes(system):
        yield len(strike.members), strike
    for rule in system.rules_of(SubsetShocks):
        for size, strike in rule.strikes(system.parts).values():
            if strike.rate:
                yield size, strike._replace(rate=strike.rate * math.comb(len(rule.members), size))


def _aged(part: Part, clocks: dict[int, Way]) -> Iterator[tuple[int, tuple[Law, float]]]:
    """Yield those of a part's first clocks that remember its age, each with its law and age."""
    for clock, way in clocks.items() if part.age else ():
        if way.pace == records.AGEING and isinstance(way.time, Duration):
            yield clock, (Law("fixed", (way.time.a,)), part.age)
        elif way.pace == records.AGEING and isinstance(way.time, Law):
            if not way.time.sf(part.age) > 1e-280:
                raise LimitError(
                    f'"{part.name}" has next to no chance of reaching an age of {part.age:g} h. '
                    "Check its age and its life."
                )
            yield clock, (way.time, part.age)
