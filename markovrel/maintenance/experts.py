"""A maintenance interval from staff opinion alone (Komarov and Kochnyeva)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from markovrel.display import Shown
from markovrel.errors import ModelError, UndefinedError
from markovrel.options import finite, hours, one_of, positive, probability
from markovrel.units import parse_time


@dataclass(frozen=True)
class ExpertLife(Shown):
    """The pooled opinion, and the γ-percent ``interval`` that follows from it, in hours.

    Attributes
    ----------
    working, failed
        The weighted mean times at which the item surely still works, and has surely failed.
    law, gamma
        As given to `expert_life`.
    mean, deviation
        Of the life under ``law``.
    interval
        The γ-percent time to the next maintenance.
    """

    working: float
    failed: float
    law: str
    mean: float
    deviation: float
    gamma: float
    interval: float

    _page = "markovrel.report.text.maintenance.opinion_page"


def expert_life(
    opinions: Sequence[Sequence[float | str]],
    *,
    gamma: float | str = 0.9,
    law: str = "normal",
    correction: float | str = 0,
) -> ExpertLife:
    """Turn ``(surely working, surely failed)`` times, each with an optional weight, into a life.

    Parameters
    ----------
    opinions
        One such pair or triple for each person. Times are in hours or have a unit.
    gamma
        The share that must survive, as 0.9 or ``"90%"``.
    law
        "normal", centred between the two times with half their distance as its deviation; or
        "uniform" between them, which never gives an interval below the first.
    correction
        A time added to the normal law's deviation, or "fit" for the one that best follows the
        straight line between the two times. The default, 0, is the cautious choice.

    Examples
    --------
    >>> round(expert_life([(4.5, 8.5)], gamma=0.95).interval, 2)
    3.21
    """
    share, name = probability(gamma, "gamma"), one_of(law, ("normal", "uniform"), "law")
    if not len(opinions):
        raise ModelError("give at least one opinion: (surely working, surely failed).")
    table = np.array([_checked(opinion, n) for n, opinion in enumerate(opinions, start=1)])
    working, failed = np.average(table[:, :2], axis=0, weights=table[:, 2]).tolist()
    mean, width = (working + failed) / 2, failed - working
    if name == "uniform":
        if correction != 0:
            raise ModelError("a correction applies to the normal law only. Leave it out.")
        deviation, interval = width / math.sqrt(12), failed - share * width
    else:
        deviation = _deviation(width, correction)
        interval = mean - float(special.ndtri(share)) * deviation
    if interval <= 0:
        raise UndefinedError(
            f"The opinions are so wide ({working:g} h to {failed:g} h) that the normal law puts "
            f"the {100 * share:g}% life before time 0. Use the uniform law."
        )
    return ExpertLife(working, failed, name, mean, deviation, share, interval)


def _checked(opinion: Sequence[float | str], number: int) -> tuple[float, float, float]:
    where = f"opinion {number}"
    if isinstance(opinion, str) or not hasattr(opinion, "__len__") or len(opinion) not in (2, 3):
        raise ModelError(f"{where} must be: time surely working, time surely failed, any weight.")
    working = hours(opinion[0], f"{where}: the time surely working", zero=True)
    failed = hours(opinion[1], f"{where}: the time surely failed")
    if failed <= working:
        raise ModelError(
            f"{where}: the item is surely failed at {failed:g} h, which must come after "
            f"{working:g} h, when it surely works."
        )
    weight = positive(opinion[2], f"{where}: the weight") if len(opinion) == 3 else 1.0
    return working, failed, weight


def _deviation(width: float, correction: float | str) -> float:
    if correction == "fit":
        return width * _line_deviation()
    if isinstance(correction, str):
        size = parse_time(correction.strip().lstrip("-−"), what="correction")
        correction = -size if correction.strip().startswith(("-", "−")) else size
    deviation = width / 2 + finite(correction, "correction")
    if deviation <= 0:
        raise ModelError(f"the correction must be above {-width / 2:g} h to leave any spread.")
    return deviation


def _line_deviation() -> float:
    """Return the deviation whose normal law is nearest, in squares, to a uniform of width 1."""
    nodes, weights = np.polynomial.legendre.leggauss(32)

    def misfit(deviation: float) -> float:
        return float(weights @ (special.ndtr(nodes / (2 * deviation)) - (nodes + 1) / 2) ** 2)

    return float(optimize.minimize_scalar(misfit, bracket=(0.2, 0.35, 0.5)).x)
