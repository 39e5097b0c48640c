"""What a test of the components takes on trust, and the trials that would show a chance."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from markovrel.arrays import Floats
from markovrel.plans.components.response import Response, listed, measure_of, scales_reaching
from markovrel.plans.components.ways import Ways
from markovrel.rules.coverage import Coverage
from markovrel.rules.crews import Pool

# The numbers of rules that are chances on demand: whether each is that of success, what the
# mishap is, and what a trial is.
_CHANCES = {
    "start_failure": (False, "a start fails", "starts"),
    "coverage": (True, "a failure is not covered", "injected faults"),
    "probability": (False, "a failure spreads", "injected faults"),
    "beta": (False, "a failure has a common cause", "examined failures"),
}
_MOST_TRIALS = 10**9


@dataclass(frozen=True)
class DemandTrials:
    """The trials that tell a chance on demand from one that alone makes the system rejectable.

    Attributes
    ----------
    key, of
        The model's key for the chance, such as ``"start_failure"``, and what it belongs to.
    acceptable, rejectable
        The model's value, and the one that makes the system rejectable; None if even a certain
        mishap would not.
    trials, allowed
        Make so many demands, and accept up to so many mishaps; the risks are then the plan's. None
        if there is no rejectable value.
    """

    key: str
    of: str
    acceptable: float
    rejectable: float | None = None
    trials: int | None = None
    allowed: int | None = None

    def __str__(self) -> str:
        _, mishap, trials = _CHANCES[self.key]
        subject = f"The chance that {mishap} ({self.of}) is taken as {self.acceptable:.3g}"
        if self.rejectable is None or self.trials is None:
            return f"{subject}. It alone cannot make the system rejectable."
        return (
            f"{subject}, and at {self.rejectable:.3g} the system would be rejectable. To show it, "
            f"allow at most {self.allowed:,} in {self.trials:,} {trials}."
        )


def on_trust(response: Response) -> tuple[str, ...]:
    """Return what the model says and no log of components shows."""
    system = response.system
    found = ["the diagram", "constant failure rates, the same for all copies of a component"]
    for n, rule in enumerate(system.rules):
        if not rule.is_idle(system.parts):
            shown = {key: x for key, x in rule.numbers().items() if x}
            terms = ", ".join(f"{key} {value:.4g}" for key, value in shown.items())
            if isinstance(rule, Coverage):
                terms += ", and how long it takes"
            terms = f"{rule.crews} at work" if isinstance(rule, Pool) else terms
            found.append(
                f"the {rule.NOUN} of {_members(response, n)}" + f" ({terms})" * bool(terms)
            )
    for kind in response.kinds:
        part = system.parts[kind.parts[0]]
        if part.delay:
            found.append(f"the delay of {part.delay:.4g} h before a repair of {kind.name}")
        if part.dormancy is not None:
            found.append(f"the dormancy of {kind.name} ({part.dormancy:.4g})")
    tested = {kind.name for kind in response.kinds}
    if perfect := [name for name in dict.fromkeys(response.names.values()) if name not in tested]:
        found.append(f"no failures of {listed(perfect)}")
    found += ["the capacities and the demand"] * system.has_demand
    found += ["no failures while the system is down"] * system.stop_when_down
    return tuple(dict.fromkeys(found))


def _members(response: Response, rule: int) -> str:
    members = response.system.rules[rule].members
    return listed(list(dict.fromkeys(response.names[m] for m in members if m in response.names)))


def demand_trials(ways: Ways, alpha: float, beta: float) -> tuple[DemandTrials, ...]:
    """Return the trials for each chance on demand. Copies of a subsystem share theirs."""
    groups: dict[tuple[str, str, float], list[int]] = {}
    for n, rule in enumerate(ways.response.system.rules):
        for key, value in rule.numbers().items():
            if key in _CHANCES and (value or key != "beta"):
                chance = 1 - value if _CHANCES[key][0] else value
                groups.setdefault((key, _members(ways.response, n), chance), []).append(n)
    found = []
    for (key, of, good), rules in groups.items():
        bad = _rejectable_chance(ways, key, good, rules)
        trials = (None, None) if bad is None else binomial_plan(good, bad, alpha, beta)
        found.append(DemandTrials(key, of, good, bad, *trials))
    return tuple(found)


def _rejectable_chance(ways: Ways, key: str, good: float, rules: list[int]) -> float | None:
    system, least = ways.response.at(ways.good), max(good, 1e-7)

    def level_at(_: Floats, scales: Floats) -> Floats:
        chance = min(least * math.exp(scales[0]), 1.0)
        value = {key: 1 - chance if _CHANCES[key][0] else chance}
        changed = [
            rule.with_numbers(rule.numbers() | value) if n in rules else rule
            for n, rule in enumerate(system.rules)
        ]
        return np.array([measure_of(replace(system, rules=tuple(changed)))])

    # The common causes of a component may not add up to more than its whole rate.
    members = {m for n in rules for m in system.rules[n].members}
    taken = sum(
        rule.numbers().get(key, 0.0)
        for n, rule in enumerate(system.rules)
        if key == "beta" and n not in rules and not members.isdisjoint(rule.members)
    )
    most = math.log(max((1 - taken) * (1 - 1e-9), least) / least)
    scale = scales_reaching(level_at, 1, ways.acceptable, ways.rejectable, most)[0]
    return least * math.exp(scale) if math.isfinite(scale) and scale > 0 else None


def binomial_plan(good: float, bad: float, alpha: float, beta: float) -> tuple[int, int]:
    """Return the fewest trials, and the mishaps allowed, that hold both risks.

    >>> binomial_plan(0.01, 0.05, 0.05, 0.1)
    (132, 3)
    """
    allowed = 0
    while True:
        trials = math.ceil(special.bdtrin(allowed, beta, min(bad, 1 - 1e-12)) - 1e-9)
        trials = max(trials, allowed + 1)
        if special.bdtrc(allowed, trials, good) <= alpha or trials > _MOST_TRIALS:
            return trials, allowed
        allowed += 1 + allowed // 1000
