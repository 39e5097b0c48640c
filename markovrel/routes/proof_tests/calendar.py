"""The schedule of proof tests and overhauls, which divides time into phases."""

import heapq
import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import count, groupby, pairwise, repeat
from typing import NamedTuple

import numpy as np

from markovrel.arrays import Floats, Ints
from markovrel.errors import LimitError
from markovrel.system import Part
from markovrel.units import HOURS_PER_YEAR

MOST_PHASES = 50_000


class Recurrence(NamedTuple):
    """A test or overhaul that takes place at ``first``, and then every ``interval``."""

    interval: float
    first: float


def clocks_of(part: Part) -> tuple[Recurrence | None, Recurrence | None]:
    """Return when a part is tested and overhauled; None where no fault could be found."""
    plan = part.inspection
    if plan is None or plan.detected == 1 or part.failure_rate == 0:
        return None, None
    return (
        Recurrence(plan.interval, plan.first) if plan.coverage else None,
        Recurrence(plan.overhaul, plan.overhaul) if plan.overhaul else None,
    )


@dataclass(frozen=True)
class Stretches:
    """The first ``spans`` hours of some ``phases``, each in its lap of the cycle.

    Laps are whole numbers held as floats. An infinite one stands for the long run.
    """

    laps: Floats
    phases: Ints
    spans: Floats

    def __len__(self) -> int:
        return len(self.laps)

    def __getitem__(self, chosen: slice | Ints) -> "Stretches":
        return Stretches(self.laps[chosen], self.phases[chosen], self.spans[chosen])


class Calendar:
    """The phases between tests or overhauls: ``lead`` initial ones, then a repeating cycle.

    Lap 0 is the lead and the first cycle; each later lap is one more cycle. If the cycle is too
    long to list, or would end after ``until``, the ``period`` is None and there is only a lap 0.

    Attributes
    ----------
    starts, lengths
        Of each phase in lap 0, in hours.
    visits, visit_of
        The distinct sets of clocks that strike together, and which set ends each phase.
    """

    def __init__(self, parts: Iterable[Part], until: float = math.inf) -> None:
        clocks = sorted({clock for part in parts for clock in clocks_of(part) if clock})
        self.clocks = clocks
        # With no hidden faults, the length of the cycle does not matter.
        tick, beats = in_ticks(clocks or [Recurrence(HOURS_PER_YEAR, HOURS_PER_YEAR)])
        period = math.lcm(*(interval for interval, _ in beats))
        lead = max(0, *(first - interval for interval, first in beats))
        strikes = heapq.merge(
            *(zip(count(first, step), repeat(n)) for n, (step, first) in enumerate(beats)),
            [(lead, len(beats)), (lead + period, len(beats))],
        )
        last = min(lead + period, math.ceil(Fraction(until) / tick) if until < math.inf else until)
        edges, visit_of = [0], []
        numbers: dict[tuple[int, ...], int] = {}
        for moment, together in groupby(strikes, key=lambda strike: strike[0]):
            if moment:
                edges.append(moment)
                striking = tuple(n for _, n in together if n < len(clocks))
                visit_of.append(numbers.setdefault(striking, len(numbers)))
                if moment >= last or len(visit_of) == MOST_PHASES:
                    break
        self.visits = [frozenset(clocks[n] for n in striking) for striking in numbers]
        self.visit_of = visit_of
        hours = [edge * tick.numerator / tick.denominator for edge in edges]
        self.starts, self.end = np.array(hours[:-1]), hours[-1]
        steps = pairwise(edges)
        self.lengths = np.array([(b - a) * tick.numerator / tick.denominator for a, b in steps])
        repeats = edges[-1] == lead + period
        self.period = float(period * tick) if repeats else None
        self.lead = edges.index(lead) if repeats else len(visit_of)

    def __len__(self) -> int:
        return len(self.lengths)

    @property
    def cycle(self) -> int:
        """The number of phases in the cycle."""
        return len(self) - self.lead

    def require_period(self) -> float:
        """Return the hours in the cycle, or explain why there is none."""
        if self.period is None:
            raise self._too_long("so there is no cycle to follow", "ask about a given time")
        return self.period

    def locate(self, times: Floats) -> Stretches:
        """Return for each time the stretch from the start of its phase until then."""
        laps, within = np.zeros(len(times)), times
        if self.period is not None:
            opening = self.starts[self.lead]
            laps, rest = np.divmod(np.maximum(times - opening, 0.0), self.period)
            within = np.where(laps > 0, opening + rest, times)
        elif times.max(initial=0.0) > self.end * (1 + 1e-13):
            raise self._too_long(f"which reach only to {self.end:,.6g} h", "ask about less time")
        phases = np.searchsorted(self.starts, within, "right") - 1
        return Stretches(laps, phases, within - self.starts[phases])

    def phases_of(self, laps: Floats, stops: Ints | None = None) -> tuple[Stretches, Ints]:
        """Return each lap's whole phases before its stop, and the lap's index for each."""
        firsts = np.where(laps == 0, 0, self.lead)
        counts = (len(self) if stops is None else stops) - firsts
        owners = np.repeat(np.arange(len(laps)), counts)
        phases = np.arange(len(owners)) + (firsts + counts - np.cumsum(counts))[owners]
        return Stretches(laps[owners], phases, self.lengths[phases]), owners

    def _too_long(self, outcome: str, other_cure: str) -> LimitError:
        intervals = sorted({clock.interval for clock in self.clocks})
        listed = ", ".join(f"{hours:,.10g} h" for hours in intervals[:6])
        return LimitError(
            f"The tests and overhauls (every {listed}{', …' * (len(intervals) > 6)}) do not "
            f"repeat within {MOST_PHASES:,} visits, {outcome}. Make the longer intervals "
            f"multiples of the shorter ones, or {other_cure} (for safety, a mission)."
        )


def common_measure(intervals: list[float]) -> float:
    """Return the longest time of which all ``intervals`` are whole multiples."""
    tick, beats = in_ticks([Recurrence(hours, hours) for hours in intervals])
    return float(tick * math.gcd(*(interval for interval, _ in beats)))


def in_ticks(clocks: list[Recurrence]) -> tuple[Fraction, list[tuple[int, int]]]:
    """Return a unit of time, and each schedule in whole units, so that tests coincide exactly."""
    base = Fraction(clocks[0].interval)
    ratios = [[_simplest(Fraction(hours) / base) for hours in clock] for clock in clocks]
    parts = math.lcm(*(ratio.denominator for pair in ratios for ratio in pair))
    return base / parts, [(int(step * parts), int(first * parts)) for step, first in ratios]


def _simplest(ratio: Fraction) -> Fraction:
    """Undo the rounding in a ratio of floats, such as that of a year to a seventh of one."""
    simple = ratio.limit_denominator(1_000_000)
    return simple if abs(simple - ratio) * 10**14 <= ratio else ratio
