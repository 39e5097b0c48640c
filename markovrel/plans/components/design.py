"""Finds the shortest test of the components that holds both risks, in every way of being bad."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import LimitError, ModelError
from markovrel.options import whole_number
from markovrel.plans import checks
from markovrel.plans.components.plan import ComponentsPlan
from markovrel.plans.components.playing import (
    PILOT_RUNS,
    Look,
    Player,
    outcome,
    runs_for,
    set_limits,
)
from markovrel.plans.components.response import Response
from markovrel.plans.components.ways import Ways

LEAST_RISK = 0.005
MOST_COUNT = 10**6
_LOOKS = np.array([0.25, 0.5, 0.75, 1.0])
#: Staged trials bring each kind to about this many repairs by the middle of the test.
_REPAIRS = 15


def design_components(
    response: Response,
    u0: float,
    u1: Any,
    *,
    alpha: Any,
    beta: Any,
    shape: float | None = None,
    bench: Any = None,
    repair_trials: Any = None,
) -> ComponentsPlan:
    """Design the plan; the options are those of `from_model`."""
    u0, u1 = checks.unavailabilities(u0, u1)
    alpha, beta = component_risks(alpha, beta)
    shape = checks.shape(min(kind.shape for kind in response.kinds) if shape is None else shape)
    names = [kind.name for kind in response.kinds]
    copies = {kind.name: len(kind.parts) for kind in response.kinds}
    copies |= by_kind(bench, names, "bench", least=1)
    given = by_kind(repair_trials, names, "repair_trials", least=0)
    ways, counts = Ways(response, u0, u1), np.array(list(copies.values()), float)
    # A repair time that cannot make the system rejectable needs no trials.
    slow = {way.rows[0] - len(names): way.point for way in ways.bad if len(way.rows) == 1}

    def player(duration: float) -> Player:
        free = Player(ways, counts, np.zeros(len(names)), shape)
        needed = np.zeros(len(names))
        for k in slow.keys() & range(len(names)):
            # Slow repair leaves less time in which to fail, and so fewer repairs to see.
            natural = free.failures(slow[k], np.array([duration / 2]))[k, 0]
            needed[k] = max(math.ceil(_REPAIRS / min(shape, 1) - natural), 0)
        trials = [given.get(name, own) for name, own in zip(names, needed, strict=True)]
        return replace(free, trials=np.array(trials, float))

    runs = runs_for(alpha, beta)
    # Three standard errors inside, so that the risks hold in truth and not just in the sample.
    aims = [risk - 3 * math.sqrt(risk * (1 - risk) / runs) for risk in (alpha, beta)]
    points = [way.point for way in ways.bad]

    def limits(
        test: Player, duration: float, bad: list[Floats], size: int
    ) -> tuple[tuple[Look, ...], float]:
        times = duration * _LOOKS
        good, *played = test.play([ways.good, *bad], times, size, size)
        return set_limits(good, played, times, aims[0], aims[1], 2 * ways.misfit)

    first = 20 / float(counts @ (response.rates * np.exp(ways.good[: len(names)])))
    pilot = runs // 10
    duration = _shortest(lambda time: limits(player(time), time, points, pilot)[1], first)
    test = player(duration)  # the trials stay as they are, or more time would buy little
    looks, _ = limits(test, duration, points, pilot)
    played = test.play(points, duration * _LOOKS, PILOT_RUNS, 1)
    risks = [outcome(each, looks)[0] for each in played]
    close = [point for point, risk in zip(points, risks, strict=True) if risk >= max(risks) / 3]
    duration *= 0.95  # the pilot is rough, and the search below only lengthens
    for _ in range(40):
        duration = checks.round_up(duration, 3)
        looks, room = limits(test, duration, close, runs)
        if room >= 0:
            trials = dict(zip(names, map(int, test.trials), strict=True))
            plan = ComponentsPlan(
                acceptable=u0,
                rejectable=u1,
                alpha=alpha,
                beta=beta,
                model=response.model,
                copies=copies,
                repair_trials=trials,
                looks=looks,
                shape=shape,
            )
            vars(plan).update(_response=response, _ways=ways)
            if not plan.excess_risks:
                return plan
            close += [way.point for way in ways.bad if way.name == plan.worst_cause]
        # The room grows by about half the logarithm of the ratio for each e-fold of the time.
        duration *= min(1.015 + max(-room, 0) * 2 / math.log(u1 / u0), 1.3)
    raise LimitError("No test of the components was found. Set the levels further apart.")


def redesigned(plan: Any, rejectable: float) -> ComponentsPlan:
    """Return the plan for another rejectable level, with the default repair trials."""
    terms = {"alpha": plan.alpha, "beta": plan.beta, "shape": plan.shape, "bench": plan.copies}
    made = design_components(plan._response, plan.acceptable, rejectable, **terms)
    return made._with(basis=plan.basis, items=plan.items)


def _shortest(room: Callable[[float], float], guess: float) -> float:
    """Return the least duration with some ``room``, within a few per cent."""
    short, long = 0.0, math.inf
    for _ in range(60):
        if room(guess) >= 0:
            long = guess
        else:
            short = guess
        if long < 1.04 * short:
            return math.sqrt(short * long)
        guess = guess * 3 if math.isinf(long) else math.sqrt(short * long) if short else guess / 3
    raise LimitError("No test of the components can tell these levels apart. Widen the ratio.")


def component_risks(alpha: Any, beta: Any) -> tuple[float, float]:
    """Return the two risks, which must be large enough to simulate."""
    risks = checks.risks(alpha, beta)
    if min(risks) < LEAST_RISK:
        raise ModelError(
            f"the risks of a test of the components are simulated, and must be {LEAST_RISK:.1%} or "
            "more. Raise alpha or beta."
        )
    return risks


def by_kind(value: Any, names: list[str], what: str, *, least: int) -> dict[str, int]:
    """Return a count for each kind that ``value`` names, or for all if it is one number."""
    if value is None:
        return {}
    given = value if isinstance(value, Mapping) else dict.fromkeys(names, value)
    for name in given:
        if name not in names:
            near = get_close_matches(str(name)[:100], names, n=1)
            cure = f'Did you mean "{near[0]}"?' if near else f"Those are {', '.join(names)}."
            raise ModelError(f'{what}: "{name!s:.40}" is not a component that fails. {cure}')
    return {
        name: whole_number(count, f"{what} for {name}", least=least, most=MOST_COUNT)
        for name, count in given.items()
    }
