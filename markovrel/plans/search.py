"""Searches for the least count, time or limit that holds a risk."""

from collections.abc import Callable
from functools import cache

from markovrel.errors import LimitError

# Designs aim this far inside a stated risk, so that rounding never carries them over it.
INSIDE = 1 - 1e-9


def least_failures(enough: Callable[[int], bool], most: int) -> int:
    """Return the least count from 1 up that is ``enough``; all greater counts must be too."""
    low, high = 0, 1
    while not enough(high):
        if high >= most:
            raise LimitError(
                f"This test would need more than {most:,} failures, the limit for its kind. "
                "Set the two levels further apart, allow higher risks or take another kind."
            )
        low, high = high, min(2 * high, most)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high


def least_passing(
    excess: Callable[[float], float],
    guess: float,
    *,
    least: float,
    most: float,
    rtol: float = 1e-12,
) -> float | None:
    """Return the least ``x`` in a positive range at which a falling ``excess`` is at most zero.

    The answer always passes, to the last bit. None means that not even ``most`` does.
    """
    from scipy.optimize import brentq

    excess = cache(excess)
    low = high = min(max(guess, least), most)
    step = 1.5
    if excess(low) <= 0:
        while True:
            if low <= least:
                return least
            low, high, step = max(low / step, least), low, step * step
            if excess(low) > 0:
                break
    else:
        while True:
            if high >= most:
                return None
            low, high, step = high, min(high * step, most), min(step * step, 1e3)
            if excess(high) <= 0:
                break
    passing = [high]

    def watched(power: float) -> float:
        x = high if power >= 1 else low * (high / low) ** power
        value = excess(x)
        if value <= 0:
            passing.append(x)
        return value

    brentq(watched, 0.0, 1.0, xtol=rtol, maxiter=200, disp=False)
    return min(passing)
