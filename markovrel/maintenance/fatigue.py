"""Fatigue life from a load record, by rainflow counting and Miner's rule."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import rainflow
from numpy.typing import ArrayLike

from markovrel.arrays import Floats, Ints
from markovrel.display import Shown
from markovrel.errors import ModelError, UndefinedError
from markovrel.field.estimate import Estimate
from markovrel.maintenance.record_length import block_bounds, settling_point
from markovrel.options import confidence_level, finite, hours, numbers, positive, probability


@dataclass(frozen=True, eq=False)
class FatigueLife(Shown):
    """The life under a repeated load record, and whether the record was long enough.

    Attributes
    ----------
    cycles
        One row for each counted cycle: range, mean, and count (1 or 0.5).
    damage
        Miner's sum for one pass of the record.
    life
        In hours if the record's duration was given, and otherwise in passes of the record. The
        bounds cover the chance in a short record only, not the scatter of the material.
    length, sufficient_length
        The entries in the record, and how many it takes before the life computed from them
        stays within the tolerance at every later turning point.
    sufficient
        False ("not shown sufficient") if that takes more than half the record, or the record is
        too short for bounds. Every record agrees with itself at its end.
    irregularity
        Crossings of the mean level per turning point; near 1 for a narrow-band load. None for a
        list of counted cycles.
    warnings
        Reasons to doubt the result.
    """

    cycles: Floats = field(repr=False)
    damage: float
    life: Estimate
    length: int
    sufficient_length: int
    sufficient: bool
    irregularity: float | None
    warnings: tuple[str, ...]
    _in_hours: bool = field(default=False, repr=False)

    _page = "markovrel.report.text.maintenance.fatigue_page"


def fatigue_life(
    record: ArrayLike,
    *,
    exponent: float,
    intercept: float,
    duration: float | str | None = None,
    critical_damage: float = 1.0,
    ultimate_strength: float | None = None,
    counted: bool = False,
    tolerance: float | str = 0.05,
    confidence: float | str = 0.9,
) -> FatigueLife:
    """Estimate how long a part lasts under a stress ``record``, sampled at even steps.

    Parameters
    ----------
    record
        The stresses, in order of time.
    exponent, intercept
        m and A of the S–N curve lg N = A - m lg(amplitude), in the record's unit of stress.
    duration
        The time that the record spans, in hours or with a unit.
    critical_damage
        The damage at failure: 1 by Miner's rule; 0.25 is a cautious published choice.
    ultimate_strength
        If given, amplitudes are raised for a tensile mean stress by Goodman's line.
    counted
        The record is a list of the amplitudes of whole cycles, in the order they occurred.
    tolerance
        The relative error in the life within which the record counts as sufficient.
    confidence
        That of each one-sided bound.

    Examples
    --------
    >>> stress = [-40, 20, -60, 100, -20, 60, -80, 80, -40]
    >>> round(fatigue_life(stress, exponent=4, intercept=12).life.value, 1)
    11835.7
    """
    loads = numbers(record, "record", negative=not counted)
    power, log_cycles = positive(exponent, "exponent"), finite(intercept, "intercept")
    allowed = positive(critical_damage, "critical_damage")
    span = 1.0 if duration is None else hours(duration, "duration")
    within, level = probability(tolerance, "tolerance"), confidence_level(confidence)
    peak = float(np.abs(loads).max(initial=0.0))
    if peak == 0 or (not counted and np.ptp(loads) == 0):
        raise UndefinedError("The record holds no load cycle, so it gives no fatigue life.")
    strength = math.inf if ultimate_strength is None else _strength(ultimate_strength, loads)

    def harm(start: float, end: float) -> float:
        """The damage of a whole cycle, relative to one as large as the peak: it cannot overflow."""
        amplitude = abs(end - start) / 2 / (1 - max(0.0, (start + end) / 2) / strength)
        return float((amplitude / peak) ** power)

    irregularity = None
    if counted:
        cycles = np.column_stack([2 * loads, np.zeros(len(loads)), np.ones(len(loads))])
        steps: Ints = np.arange(1, len(loads) + 1)
        running = np.cumsum((loads / peak) ** power)
    else:
        places, turns = (np.array(part) for part in zip(*rainflow.reversals(loads), strict=True))
        cycles = np.array([cycle[:3] for cycle in rainflow.extract_cycles(turns.tolist())])
        steps, running = places[1:], _running_damage(turns.tolist(), harm)
        sides = np.sign(turns - loads.mean())
        irregularity = int(np.count_nonzero(np.diff(sides[sides != 0]))) / len(turns)

    damage = _absolute_damage(float(running[-1]), power * math.log10(peak) - log_cycles)
    life = block_bounds(allowed * span / damage, steps, running, level)
    settled = int(steps[settling_point(steps, running, within)]) + (0 if counted else 1)
    sufficient = 2 * settled <= len(loads) and life.lower > 0
    warnings = []
    if not sufficient:
        warnings.append("the record is not shown sufficient: record the load for longer.")
    elif life.lower < (1 - within) * allowed * span / damage:
        warnings.append("the life has settled, but its bounds are still wider than the tolerance.")
    return FatigueLife(
        cycles,
        damage,
        life,
        len(loads),
        settled,
        sufficient,
        irregularity,
        tuple(warnings),
        duration is not None,
    )


def _strength(value: float, loads: Floats) -> float:
    strength = positive(value, "ultimate_strength")
    if loads.max() >= strength:
        raise ModelError(
            f"the record reaches {loads.max():g}, at or above the ultimate strength {strength:g}: "
            "the part breaks at once. Check that both are in the same unit."
        )
    return strength


def _absolute_damage(relative: float, log_scale: float) -> float:
    if relative <= 0 or abs(math.log10(relative) + log_scale) > 100:
        raise ModelError(
            "the damage is absurdly large or small. Check the exponent, and that the intercept "
            "is the logarithm A in lg N = A - m lg(amplitude), such as 12 and not 1e12."
        )
    return float(10 ** (math.log10(relative) + log_scale))


def _running_damage(turns: list[float], harm: Callable[[float, float], float]) -> Floats:
    """Return the rainflow damage of the record cut off at each turning point after the first.

    Counting each prefix afresh would take quadratic time. This keeps the three-point stack of
    ASTM E1049, and beside it the damage of the half cycles that are still open.
    """
    stack, open_damage, closed, totals = [turns[0]], [0.0], 0.0, []
    for turn in turns[1:]:
        while len(stack) > 1 and abs(turn - stack[-1]) >= abs(stack[-1] - stack[-2]):
            if len(stack) == 2:  # a range that holds the starting point is half a cycle
                closed += harm(*stack) / 2
                stack, open_damage = stack[1:], [0.0]
            else:
                closed += harm(stack.pop(), stack.pop())
                del open_damage[-2:]
        open_damage.append(open_damage[-1] + harm(stack[-1], turn) / 2)
        stack.append(turn)
        totals.append(closed + open_damage[-1])
    return np.array(totals)
