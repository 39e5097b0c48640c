"""What ties the parts of a system together, and the failure rates that result."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import ModelError, UndefinedError
from markovrel.model.system import Part, Shock, System

#: A failure is seen at once, at the next proof test, or at the next overhaul.
DETECTED, HIDDEN, MISSED = MODES = range(3)


@dataclass(frozen=True)
class Strike:
    """One way in which a common cause hits: each working member fails in its own mode."""

    rate: float
    members: tuple[int, ...]
    modes: tuple[int, ...]


def require_rates(system: System) -> None:
    """Refuse a system with a part that has a probability but no times."""
    for part in system.parts:
        if part.fixed_unavailability is not None:
            raise UndefinedError(
                f'Component "{part.name}" has a fixed probability but no times, so only '
                "availability and unavailability are defined. Give it an mttr as well."
            )


def without_idle_dependences(system: System) -> System:
    """Drop the pools, spares and shocks that change nothing, so that their parts are free."""
    return replace(
        system,
        pools=tuple(pool for pool in system.pools if pool.crews < len(pool.members)),
        spares=tuple(
            group
            for group in system.spares
            if group.need < len(group.members) and (group.dormancy != 1 or group.start_failure > 0)
        ),
        shocks=tuple(shock for shock in system.shocks if strikes_of(shock, system.parts)),
    )


def ties(system: System) -> list[tuple[int, ...]]:
    """Return the members of every pool, standby group and common cause."""
    return [
        *(pool.members for pool in system.pools),
        *(group.members for group in system.spares),
        *(shock.members for shock in system.shocks),
    ]


def able_to_fail(system: System) -> list[bool]:
    """Say for each part whether anything could make it fail."""
    able = [part.failure_rate > 0 or bool(part.fixed_unavailability) for part in system.parts]
    for group in system.spares:
        if group.start_failure > 0:
            for member in group.members[group.need :]:
                able[member] = True
    return able


def rates_by_mode(part: Part) -> tuple[float, float, float]:
    """Split a part's failure rate into its detected, hidden and missed shares."""
    if part.inspection is None:
        return part.failure_rate, 0.0, 0.0
    detected, coverage = part.inspection.detected, part.inspection.coverage
    unseen = part.failure_rate * (1 - detected)
    return part.failure_rate * detected, unseen * coverage, unseen * (1 - coverage)


def strikes_of(shock: Shock, parts: tuple[Part, ...]) -> list[Strike]:
    """Return the ways in which ``shock`` hits, leaving out those of rate zero."""
    members = [parts[member] for member in shock.members]
    inspections = [part.inspection for part in members if part.inspection is not None]
    if not inspections:
        rate = shock.beta * min((part.failure_rate for part in members), default=0.0)
        return [Strike(rate, shock.members, (DETECTED,) * len(members))] if rate > 0 else []
    if len(inspections) < len(members):
        untested = next(part.name for part in members if part.inspection is None)
        raise ModelError(
            f'A common cause joins proof-tested components with "{untested}", which has no '
            "proof_test, so its hidden and detected rates are undefined. Give every member a "
            "proof_test, or split the group."
        )
    split = [rates_by_mode(part) for part in members]
    detected = shock.beta_detected * min(rates[DETECTED] for rates in split)
    unseen = shock.beta * min(rates[HIDDEN] + rates[MISSED] for rates in split)
    strikes = [Strike(detected, shock.members, (DETECTED,) * len(members))]
    # One cause has one degree of subtlety: a test that finds it is at least as thorough as that.
    for low, high in pairwise(sorted({0.0, 1.0, *(test.coverage for test in inspections)})):
        modes = tuple(HIDDEN if test.coverage >= high else MISSED for test in inspections)
        strikes.append(Strike(unseen * (high - low), shock.members, modes))
    return [strike for strike in strikes if strike.rate > 0]


def all_strikes(system: System) -> list[Strike]:
    """Return the strikes of every common cause in the system."""
    return [strike for shock in system.shocks for strike in strikes_of(shock, system.parts)]


def own_rates(system: System) -> Floats:
    """Return the failure rates that remain once common causes are taken out, by mode and part."""
    whole = np.array([rates_by_mode(part) for part in system.parts]).reshape(-1, len(MODES)).T
    own = whole.copy()
    for strike in all_strikes(system):
        own[list(strike.modes), list(strike.members)] -= strike.rate
    # Causes that add up to a whole rate leave a remainder of rounding alone.
    own[np.abs(own) <= 1e-14 * whole] = 0.0
    if (own < 0).any():
        name = system.parts[int(np.flatnonzero((own < 0).any(axis=0))[0])].name
        raise ModelError(
            f'The common causes of "{name}" add up to more than its own failure rate. '
            "Lower their beta or beta_detected."
        )
    return own
