"""The combined MTBF plan: accept times that make a passing test as short as can be on average."""

import warnings
from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import minimize

from markovrel.arrays import Floats
from markovrel.plans.mtbf.crossing import stop_chances, values_after_failure
from markovrel.progress import report_progress

if TYPE_CHECKING:
    from markovrel.plans.mtbf.boundaries import Goal

_MOST_KNOTS = 64  # longer plans are straight between this many free accept times
_MARGIN = 1e-7  # of each risk, above the optimiser's own slack
_ROUNDS = 150


def optimise_accept_times(goal: "Goal", start: Floats, cap: float) -> Floats:
    """Improve on the workable accept times ``start``, holding both risks and ending by ``cap``."""
    limit = len(start)
    never = np.zeros(limit)
    knots = np.unique(np.linspace(0, limit - 1, _MOST_KNOTS).round()).astype(int)
    basis = np.array([np.interp(np.arange(limit), knots, row) for row in np.eye(len(knots))]).T
    unit = float(start[-1])
    # Times that few tests reach barely affect the goal; stretching them evens out its curvature.
    reach = stop_chances(start, never) @ basis
    stretch = np.sqrt(unit / limit) * np.sqrt(unit) / np.sqrt(np.maximum(reach, 1e-4))
    basis = basis * stretch
    best = [(np.inf, start)]
    latest: dict[bytes, tuple[Floats, Floats]] = {}

    def terms(x: Floats) -> tuple[Floats, Floats]:
        """Return the mean time to accept and the room left in each risk, with their gradients."""
        if x.tobytes() not in latest:
            accept = np.maximum.accumulate(np.clip(basis @ x, unit * 1e-9, cap))
            (passed, time, beta), (d_passed, d_time, d_beta) = _sums(goal, accept)
            passed = max(passed, 1e-12)
            mean = time / passed
            room = 1 - (1 - passed) / goal.alpha, 1 - beta / goal.beta
            if min(room) >= _MARGIN / 10:
                best.append((mean, accept))
            slopes = (d_time - mean * d_passed) / passed / unit, d_passed / goal.alpha
            gradients = np.array([*slopes, -d_beta / goal.beta]) @ basis
            latest.clear()
            latest[x.tobytes()] = np.array([mean / unit, *np.subtract(room, _MARGIN)]), gradients
            report_progress("Optimising the accept times", len(best))
        return latest[x.tobytes()]

    stops = stop_chances(start, never)
    best[0] = float(stops @ start / stops.sum()), start
    rising = np.diff(basis[knots], axis=0) / unit
    constraints = [
        {"type": "ineq", "fun": lambda x: terms(x)[0][1:], "jac": lambda x: terms(x)[1][1:]}
    ]
    if limit > 1:
        constraints.append({"type": "ineq", "fun": lambda x: rising @ x, "jac": lambda _: rising})
    with warnings.catch_warnings():
        # SciPy 1.15 warns when a step passes a bound by a rounding error, and then clips it.
        warnings.filterwarnings("ignore", "Values in x were outside bounds", RuntimeWarning)
        minimize(
            lambda x: terms(x)[0][0],
            start[knots] / stretch,
            jac=lambda x: terms(x)[1][0].copy(),
            method="SLSQP",
            bounds=list(zip(unit * 1e-9 / stretch, cap / stretch, strict=True)),
            constraints=constraints,
            options={"maxiter": _ROUNDS, "ftol": 1e-9},
        )
    # Only plans seen to hold both risks were kept, so a stalled search is still safe.
    return min(best, key=lambda found: found[0])[1]


def _sums(goal: "Goal", accept: Floats) -> tuple[list[float], list[Floats]]:
    """Return the chance of passing, the time-weighted chance and beta, and their gradients.

    Each is a mean payoff at acceptance. Delaying ``accept[r]`` by ``dt`` changes that payoff,
    and with chance ``dt`` lets in another failure, after which the test goes on.
    """
    stops = stop_chances(accept, np.zeros_like(accept))
    likelihood = goal.likelihood(accept)
    payoffs = np.ones_like(accept), accept, likelihood
    slopes = 0 * accept, payoffs[0], (1 - goal.ratio) * likelihood
    gradients = [
        stops * (slope + values_after_failure(accept, payoff) - payoff)
        for payoff, slope in zip(payoffs, slopes, strict=True)
    ]
    return [float(stops @ payoff) for payoff in payoffs], gradients
