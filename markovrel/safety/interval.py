"""The longest proof-test interval that still meets a target."""

import math
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, replace
from functools import cache
from typing import Any, Literal

from scipy import optimize

from markovrel.display import Shown
from markovrel.errors import ModelError
from markovrel.model import Model
from markovrel.model.checks import shown, suggestion
from markovrel.model.rates import component_parts
from markovrel.progress import report_progress
from markovrel.routes.proof_tests.calendar import clocks_of, common_measure
from markovrel.routes.proof_tests.notes import lasting_faults
from markovrel.safety.assessment import checked_options
from markovrel.safety.bands import RATES, parse_target
from markovrel.safety.course import Course
from markovrel.system import System
from markovrel.units import HOURS_PER_YEAR

_SHORTEST, _LONGEST = 1.0, 100 * HOURS_PER_YEAR
#: The most tests that are tried between two tests or overhauls that are not varied.
_MOST_BETWEEN = 1000
#: Ways to divide that time, as far as whole months in ten years. Finer ones make long cycles.
_DIVISIONS = (1, 2, 4, 12, 24, 60, 120)
_PRECISION = 1e-10

Outcome = Literal["found", "any", "none"]


@dataclass(frozen=True)
class LongestInterval(Shown):
    """The result of `longest_interval`, in hours.

    Attributes
    ----------
    target, measure, mission
        The target, the measure that it limits, and the mission, if any.
    outcome
        ``"found"``; ``"any"`` if the longest interval tried meets the target; ``"none"`` if the
        shortest one misses it.
    interval
        The longest of the intervals that were varied; None if none meets the target.
    tried, value
        Each varied component's interval, and the target's ``measure`` with those intervals. With
        the outcome ``"none"``, they are the shortest tried.
    misses_at
        With the outcome ``"found"``, the next longer interval that was tried, and missed.
    in_step
        If some visits stay as they are, the longest interval that meets the target and is a whole
        fraction or multiple of theirs.
    notes
        Remarks on how to read the result.
    """

    target: str
    measure: str
    mission: float | None
    outcome: Outcome
    interval: float | None
    tried: dict[str, float]
    value: float
    misses_at: float | None
    in_step: float | None
    notes: tuple[str, ...]
    _page = "markovrel.report.text.safety.interval_page"

    def to_dict(self) -> dict[str, Any]:
        """Return the result in the shape of the command's JSON."""
        return asdict(self)


def longest_interval(
    model: Model,
    target: str,
    *,
    stretch: Iterable[str] | str | None = None,
    mission: float | str | None = None,
    max_states: int = 2_000_000,
) -> LongestInterval:
    """Find how far the proof tests can be stretched while ``target``, such as "SIL 2", holds.

    The tests stretch by one factor, so their ratios and their stagger stay. Overhauls and other
    tests stay as they are.

    Parameters
    ----------
    model
        The dangerous failures of the function.
    target
        A band such as ``"SIL 2"``, or a limit such as ``"pfd_avg <= 5e-3"``.
    stretch
        The components whose tests stretch; by default all.
    mission
        As in `assess`. Without it, all tests must still repeat in a cycle, so the search goes in
        steps.
    max_states
        The most states to explore in any one chain.

    Examples
    --------
    >>> import markovrel as mr
    >>> valve = mr.Component("valve", failure_rate=1e-6, proof_test="1 y", mttr="8 h")
    >>> round(longest_interval(mr.Model(valve), "SIL 2").interval)
    20119
    """
    hours, most = checked_options(model, mission, max_states)
    requirement = parse_target(target)
    system, varied = _varied(model, stretch)
    chosen = {part for parts in varied.values() for part in parts}
    own = {
        name: plan.interval for name in varied if (plan := system.parts[varied[name][0]].inspection)
    }
    lead, name = max(own.values()), requirement.measure.name

    @cache
    def found(interval: float) -> tuple[float, bool]:
        report_progress("trying intervals", found.cache_info().currsize)
        evidence = Course(_stretched(system, chosen, interval, lead), hours, most).measure(name)
        return evidence.value, all(map(requirement.holds, (evidence.lower, evidence.upper)))

    def excess(interval: float) -> float:
        value, met = found(interval)
        return min(max(abs(value - requirement.target), 1e-300), 1e300) * (-1 if met else 1)

    step = _step(system, chosen, hours)
    shortest = min(max(_SHORTEST, (step or 0.0) / _MOST_BETWEEN), lead)
    longest = max(_LONGEST if hours is None else hours * lead / min(own.values()), lead)
    # The PFH rises with the interval, and then falls because the function stays failed.
    start = shortest if name in RATES else min(lead, _LONGEST)
    if step is None:
        outcome, interval, miss = _bracket(excess, shortest, start, longest)
    else:
        outcome, interval, miss = _between_rungs(excess, step, shortest, start, longest)
    in_step = interval if outcome == "found" and step is not None else None
    if outcome == "found" and step is not None and hours is None:
        interval, miss = _in_fine_steps(excess, interval, miss, step)
    elif outcome == "found":
        interval, miss = _crossing(excess, interval, miss)
    return LongestInterval(
        target=requirement.text,
        measure=name,
        mission=hours,
        outcome=outcome,
        interval=None if outcome == "none" else interval,
        tried={component: interval * (every / lead) for component, every in own.items()},
        value=found(interval)[0],
        misses_at=miss if outcome == "found" else None,
        in_step=in_step,
        notes=lasting_faults(system),
    )


def _varied(
    model: Model, stretch: Iterable[str] | str | None
) -> tuple[System, dict[str, tuple[int, ...]]]:
    """Return the system, and the parts of each component whose tests are to be varied."""
    system = model._resolved
    tested = {
        name: parts
        for name, parts in component_parts(model).items()
        if isinstance(system, System) and parts and system.parts[parts[0]].inspection
    }
    if not tested or not isinstance(system, System):
        raise ModelError("no component has a proof_test, so there is no interval to find. Add one.")
    if stretch is None:
        return system, tested
    names = (
        list(map(str, stretch))
        if isinstance(stretch, Iterable) and not isinstance(stretch, str)
        else [str(stretch)]
    )
    if not names:
        raise ModelError("stretch names no component. Leave it out to stretch every proof test.")
    for name in names:
        if name not in tested:
            raise ModelError(
                f"cannot stretch {shown(name)}: the model declares no such component with a "
                f"proof_test.{suggestion(name, tested)} The copies of a component stretch together."
            )
    return system, {name: tested[name] for name in names}


def _stretched(system: System, chosen: set[int], interval: float, lead: float) -> System:
    """Return the system with the ``chosen`` parts' tests stretched as ``lead`` to ``interval``."""
    parts = list(system.parts)
    for index in chosen:
        if plan := parts[index].inspection:
            every, first = (interval * (hours / lead) for hours in (plan.interval, plan.first))
            plan = replace(plan, interval=every, first=first)
            parts[index] = replace(parts[index], inspection=plan)
    return replace(system, parts=tuple(parts))


def _step(system: System, chosen: set[int], mission: float | None) -> float | None:
    """Return the longest time that divides the intervals of all unvaried tests and overhauls."""
    fixed = {
        clock.interval
        for index, part in enumerate(system.parts)
        for clock in clocks_of(part)[index in chosen :]
        if clock and (mission is None or clock.first < mission)
    }
    return common_measure(sorted(fixed)) if fixed else None


def _bracket(
    excess: Callable[[float], float], least: float, start: float, most: float
) -> tuple[Outcome, float, float]:
    """Return a value that meets the target and a greater one that misses it, or else an end."""
    low = high = start
    while excess(low) > 0:
        if low == least:
            return "none", low, low
        low, high = max(low / 4, least), low
    while excess(high) < 0:
        if high == most:
            return "any", high, high
        low, high = high, min(high * 2, most)
    return "found", low, high


def _between_rungs(
    excess: Callable[[float], float], step: float, shortest: float, start: float, longest: float
) -> tuple[Outcome, float, float]:
    """Bracket by neighbours among …, step / 3, step / 2, step, 2 step, …; step is rung 0.

    A test that falls on an overhaul is wasted, so these intervals do worse than those around them.
    An answer beyond a rung that misses would not survive being rounded down.
    """

    def rung_of(hours: float) -> int:
        return round(hours / step) - 1 if hours >= step else 1 - round(step / hours)

    def interval_of(rung: int) -> float:
        return step * (rung + 1) if rung >= 0 else step / (1 - rung)

    top = step * math.ceil(longest / step)
    outcome, *ends = _bracket(lambda t: excess(interval_of(rung_of(t))), shortest, start, top)
    low, high = _halved(lambda rung: excess(interval_of(rung)), *map(rung_of, ends))
    return outcome, interval_of(low), interval_of(high)


def _in_fine_steps(
    excess: Callable[[float], float], low: float, high: float, step: float
) -> tuple[float, float]:
    """Narrow a bracket to about a fortieth of its value, by simple fractions of ``step``."""
    unit = step / next((n for n in _DIVISIONS if step / n <= low / 40), _DIVISIONS[-1])
    ends = math.floor(low / unit + 1e-9), math.ceil(high / unit - 1e-9)
    first, last = _halved(lambda count: excess(count * unit), *ends)
    return low if first == ends[0] else first * unit, high if last == ends[1] else last * unit


def _halved(excess: Callable[[int], float], low: int, high: int) -> tuple[int, int]:
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if excess(middle) < 0 else (low, middle)
    return low, high


def _crossing(excess: Callable[[float], float], low: float, high: float) -> tuple[float, float]:
    """Narrow a bracket to the last digits, with each end on its own side of the target."""
    root, reach = float(optimize.brentq(excess, low, high, rtol=_PRECISION)), _PRECISION
    while True:
        ends = max(root * (1 - reach), low), min(root * (1 + reach), high)
        if excess(ends[0]) < 0 < excess(ends[1]):
            return ends
        reach *= 4
