"""A(t) and the long-run measures when one common cause is all that ties the components.

After a shock, the repairs of n unlike members pass through 2**n states, so no truncation helps.
But given the time since the last shock the members are independent, and that time is exponential:
each measure is an integral of the decision diagram over it.
"""

from collections.abc import Callable

import numpy as np

from markovrel.arrays import Floats
from markovrel.logic.diagram import compile_structure
from markovrel.routes.bounds import Answer, Bounds, chances
from markovrel.routes.quadrature import averaged, graded, running_integrals, shortest_time
from markovrel.rules.common_cause import all_strikes, own_rates
from markovrel.system import System, two_state
from markovrel.system.methods import SHOCK_INTEGRAL
from markovrel.system.parts import DETECTED

# Smaller groups have small chains.
_LEAST_MEMBERS = 13
# A component has forgotten a shock once exp(-this) of its effect is left, which underflows.
_FORGOTTEN = 750.0
_METHOD = "decision diagram, integrated over the time since the last common-cause shock"


def has_one_wide_shock(system: System) -> bool:
    """Whether the system suits this route."""
    system = system.without_idle_rules()
    rules = system.rules
    return (
        len(rules) == 1
        and len(rules[0].members) >= _LEAST_MEMBERS
        and SHOCK_INTEGRAL.serves(system)
    )


class ShockAvailability:
    """The route for a system that `has_one_wide_shock`."""

    def __init__(self, system: System) -> None:
        (strike,) = all_strikes(system)
        self._diagram = compile_structure(system.structure)
        self._shock_rate, self._shortest = strike.rate, shortest_time(system)
        self._struck = np.isin(np.arange(len(system.parts)), strike.members)[:, None]
        self._failure = own_rates(system)[DETECTED, :, None]
        repair = np.array([[part.repair_rate] for part in system.parts], dtype=np.float64)
        self._lost = self._struck & (repair == 0)
        # A part that never fails by itself stays up until a shock, whatever its repair rate.
        repair[(repair == 0) & (self._failure == 0)] = 1.0
        self._speed = self._failure + repair
        self._up, self._down, _ = two_state.long_run(self._failure, repair)
        self._memory = _FORGOTTEN / self._speed[self._struck & ~self._lost].min(initial=np.inf)

    def long_run(self) -> Answer:
        def given_age(ages: Floats) -> Floats:
            up, down = self._parts(np.inf, ages)
            found = self._diagram.evaluate(up, down, up * self._failure)
            return np.array([found.up, found.down, found.frequency])

        # Older shocks have all left the same state behind.
        rest = np.exp(-self._shock_rate * self._memory) * given_age(np.array([np.inf]))[:, 0]
        up, down, frequency = self._over_ages(given_age, self._memory) + rest
        struck_up, struck_down, _ = given_age(np.zeros(1))[:, 0]
        felled = struck_down - down if struck_down < up else up - struck_up
        figures = chances(Bounds.around(up), Bounds.around(down))
        figures["frequency"] = Bounds.around(frequency + self._shock_rate * max(felled, 0.0))
        return Answer(figures, _METHOD, 0)

    def at(self, times: Floats) -> Answer:
        up, down = np.array([self._at(time) for time in times.tolist()]).reshape(-1, 2).T
        return Answer(chances(Bounds.around(up), Bounds.around(down)), _METHOD, 0)

    def mean(self, times: Floats) -> Answer:
        return averaged(self.at, times, self._shortest, rtol=0.0)

    def improve(self, excess: float) -> bool:
        return False

    def _at(self, time: float) -> Floats:
        def given_age(ages: Floats | None) -> Floats:
            found = self._diagram.evaluate(*self._parts(time, ages))
            return np.array([found.up, found.down])

        span = min(time, self._memory)
        found: Floats = np.exp(-self._shock_rate * time) * given_age(None)[:, 0]
        if time > span:
            long_ago = -np.exp(-self._shock_rate * span) * np.expm1(
                self._shock_rate * (span - time)
            )
            found += long_ago * given_age(np.array([np.inf]))[:, 0]
        return found + self._over_ages(given_age, span)

    def _over_ages(self, given_age: Callable[[Floats], Floats], oldest: float) -> Floats:
        """Integrate over the age of the last shock, weighted by its density."""
        if not oldest:
            return np.zeros(1)

        def weighted(ages: Floats) -> Floats:
            return np.asarray(np.exp(-self._shock_rate * ages) * given_age(ages))

        totals = running_integrals(weighted, graded(self._shortest, oldest))[0]
        return np.asarray(self._shock_rate * totals[:, -1])

    def _parts(self, time: float, ages: Floats | None) -> tuple[Floats, Floats]:
        """Return each part's chances at ``time``, for each age of the last shock or with none."""
        up, down = two_state.settling(self._up, self._down, *two_state.decay(self._speed, time))
        if ages is None:
            return up, down
        since = two_state.decay(self._speed, np.where(self._lost, 0.0, ages))
        still_down, up_again = two_state.settling(self._down, self._up, *since)
        return np.where(self._struck, up_again, up), np.where(self._struck, still_down, down)
