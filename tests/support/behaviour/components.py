"""What one component can do by itself. A phase is the name of a state, or a `Fault`.

Both kinds list their moves out of a phase as ``(next phase, rate)``: ``transitions`` need no crew,
and ``repairs`` do.
"""

from typing import NamedTuple

from tests.support.behaviour.state import Fault


class Mode(NamedTuple):
    repair_rate: float
    delay: float


class ModeComponent:
    """A component that is up, or down in one of its modes. A plain component has one mode."""

    start = "up"

    def __init__(self, keys):
        self.keys, self.stocked = keys, False
        self.modes, self.rates = {}, {}
        # A failure is "known" at once, "hidden" until a test, or "missed" by the tests.
        known = keys.get("detected", 0) if "proof_test" in keys else 1
        self.test_coverage = keys.get("test_coverage", 1)
        self.visibility = {
            "known": known,
            "hidden": (1 - known) * self.test_coverage,
            "missed": (1 - known) * (1 - self.test_coverage),
        }
        for mode, fields in keys.get("modes", {"failed": keys}).items():
            self.rates[mode], repair_rate = rates_of(fields)
            self.modes[mode] = Mode(repair_rate, fields.get("delay", keys.get("delay", 0)))
        self.own_rates = {
            (mode, visibility): rate * share
            for mode, rate in self.rates.items()
            for visibility, share in self.visibility.items()
        }

    @property
    def failure_rate(self):
        (only,) = self.rates.values()
        return only

    def cede(self, visibility, rate):
        """Give up part of the own failure rate to a common cause."""
        (mode,) = self.modes
        left = self.own_rates[mode, visibility] - rate
        if left < -1e-12 * self.failure_rate:
            raise ValueError("common causes take more than the whole failure rate")
        self.own_rates[mode, visibility] = left if left > 1e-12 * self.failure_rate else 0.0

    def share(self, phase):
        return 1.0 if phase == "up" else 0.0

    def transitions(self, phase):
        if phase == "up":
            return [(self.fault(*way), rate) for way, rate in self.own_rates.items() if rate]
        if phase.step == "delay":
            return [(self._after_delay(phase.mode), 1 / self.modes[phase.mode].delay)]
        return []

    def repairs(self, phase):
        if phase != "up" and phase.step == "repair":
            return [("up", self.modes[phase.mode].repair_rate)]
        return []

    def struck(self, visibility="known"):
        """Return the phase after a failure from outside."""
        (mode,) = self.modes
        return self.fault(mode, visibility)

    def fault(self, mode, visibility):
        """Return the first phase of a failure."""
        if visibility != "known":
            return Fault(mode, visibility)
        if not self.modes[mode].repair_rate:
            return Fault(mode, "lost")
        return Fault(mode, "delay") if self.modes[mode].delay else self._after_delay(mode)

    def _after_delay(self, mode):
        return Fault(mode, "spare" if self.stocked else "repair")


class StateComponent:
    """A component with states of its own."""

    def __init__(self, keys):
        self.keys, self.start = keys, next(iter(keys["states"]))

    @classmethod
    def of_chain(cls, chain):
        names = [chain["initial"], *(name for move in chain["transitions"] for name in move[:2])]
        states = {name: float(name not in chain["down"]) for name in names}
        return cls({"states": states, "transitions": chain["transitions"]})

    def share(self, phase):
        return self.keys["states"][phase]

    def transitions(self, phase):
        return self._moves("transitions", phase)

    def repairs(self, phase):
        return self._moves("repairs", phase)

    def struck(self, visibility="known"):
        (down,) = (name for name, share in self.keys["states"].items() if not share)
        return down

    def _moves(self, key, phase):
        return [(b, rate) for a, b, rate in self.keys.get(key, []) if a == phase and rate]


def rates_of(fields):
    """Return the failure and repair rates of a component or a mode."""
    repair = 1 / fields["mttr"] if "mttr" in fields else fields.get("repair_rate", 0.0)
    if "failure_rate" in fields:
        return fields["failure_rate"], repair
    if "mttf" in fields or "mtbf" in fields:
        return 1 / fields.get("mttf", fields.get("mtbf")), repair
    if not repair:
        raise ValueError("a fixed probability has no Markov chain")
    if "availability" in fields:
        return repair * (1 - fields["availability"]) / fields["availability"], repair
    return repair * fields["unavailability"] / (1 - fields["unavailability"]), repair
