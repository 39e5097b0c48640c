"""The plan that estimates each component, and puts the estimates through the model."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from markovrel.arrays import Floats
from markovrel.model import Model
from markovrel.plans import checks
from markovrel.plans.base import Plan, unavailability_level
from markovrel.plans.components import trust
from markovrel.plans.components.playing import PILOT_RUNS, Look, Player, outcome, runs_for
from markovrel.plans.components.response import Response
from markovrel.plans.components.ways import Way, Ways

if TYPE_CHECKING:
    from markovrel.plans.components.verdict import ComponentsVerdict

# Not the seeds that set the limits, so the true risks are a check on those.
_PILOT_SEED, _SEED = 10, 11
_CURVE_WAYS = 3


@dataclass(frozen=True, kw_only=True, repr=False)
class ComponentsPlan(Plan):
    """A test of a system's availability through the failures and repairs of its components.

    Attributes
    ----------
    model
        The model that the estimates are put through.
    copies
        How many of each component make one item on test: a system, or a bench.
    repair_trials
        How many repairs of each component are staged, besides those that failures bring.
    looks
        When to estimate the unavailability, in hours summed over the items, with the estimates up
        to which the test accepts and above which it rejects. The last look always decides.
    shape
        The gamma shape of the repair times that the risks assume, mean²/variance.
    items
        How many items `decide` takes to be on test, unless told otherwise.
    """

    measure: ClassVar[str] = "availability"
    kind: ClassVar[str] = "components"

    model: Model = field(hash=False)
    copies: Mapping[str, int] = field(hash=False)
    repair_trials: Mapping[str, int] = field(hash=False)
    looks: tuple[Look, ...]
    shape: float = 1.0
    items: int = 1

    @property
    def duration(self) -> float:
        """The most hours that the test takes, summed over the items on test."""
        return self.looks[-1].time

    @property
    def limit(self) -> float:
        """The highest estimate of the unavailability that is accepted at the end."""
        return self.looks[-1].accept

    @property
    def ratio(self) -> float:
        return self.rejectable / self.acceptable

    @property
    def _on_bench(self) -> bool:
        """Whether an item on test has other numbers of components than the system has."""
        return any(self.copies[kind.name] != len(kind.parts) for kind in self._response.kinds)

    @property
    def apart(self) -> tuple[str, ...]:
        """The components that must run on a bench, as the system rests them or adds failures."""
        kinds = zip(self._response.kinds, self._ways.service.apart, strict=True)
        return tuple(kind.name for kind, apart in kinds if apart)

    @cached_property
    def true_alpha(self) -> float:
        return 1 - self._at_acceptable[0]

    @cached_property
    def true_beta(self) -> float:
        return max(self.true_beta_by_cause.values())

    @cached_property
    def true_beta_by_cause(self) -> dict[str, float]:
        """The customer's risk for each way of being at the rejectable level, the worst first."""
        ways = self._ways.bad
        rough = self._outcomes([way.point for way in ways], PILOT_RUNS, _PILOT_SEED)
        risks = {way.name: found[0] for way, found in zip(ways, rough, strict=True)}
        close = [way for way in ways if risks[way.name] >= max(risks.values()) / 3]
        fine = self._outcomes([way.point for way in close], self._runs, _SEED)
        risks |= {way.name: found[0] for way, found in zip(close, fine, strict=True)}
        return dict(sorted(risks.items(), key=lambda pair: -pair[1]))

    @property
    def worst_cause(self) -> str:
        """The way of being bad that the test is most likely to accept."""
        return next(iter(self.true_beta_by_cause))

    @property
    def _cause_factors(self) -> dict[str, float]:
        """How many times worse each way must be to bring the system to the rejectable level."""
        return {way.name: way.factor for way in self._ways.bad}

    @property
    def risk_errors(self) -> tuple[float, float]:
        """The standard errors of the two true risks, which are simulated."""
        alpha, beta = (
            math.sqrt(r * (1 - r) / self._runs) for r in (self.true_alpha, self.true_beta)
        )
        return alpha, beta

    @property
    def on_trust(self) -> tuple[str, ...]:
        """What the model says and this test does not show."""
        staged = ("that staged repairs take as long as real ones",)
        return trust.on_trust(self._response) + staged * any(self.repair_trials.values())

    @cached_property
    def demand_trials(self) -> tuple[trust.DemandTrials, ...]:
        """For each chance on demand that is taken on trust, the trials that would show it."""
        return trust.demand_trials(self._ways, self.alpha, self.beta)

    def accept_probability(self, x: Any) -> Any:
        """Return the chance of acceptance at a true unavailability.

        Above the acceptable level it is the highest over the three worst ways of being bad.

        Parameters
        ----------
        x
            One unavailability, or an array.
        """
        return self._at(x, lambda level: self._course(level)[0])

    def expected_failures(self, x: Any = None) -> Any:
        return self._at(x, lambda level: self._course(level)[2])

    def expected_duration(self, x: Any = None, *, items: int = 1) -> Any:
        return self._at(x, lambda level: self._course(level)[1]) / checks.count(items, "items")

    def longest_duration(self, *, items: int = 1) -> float:
        return self.duration / checks.count(items, "items")

    def decide(
        self,
        log: Any,
        *,
        confidence: float | str = 0.9,
        until: float | str | None = None,
        items: int | None = None,
    ) -> "ComponentsVerdict":
        """Judge a log of component outages: accept, reject, continue, or stopped.

        Parameters
        ----------
        log
            The path of a log file, the result of `read_component_log`, or a list of
            ``(component, failed, restored)`` in hours from the start. ``restored`` is None while
            it is still down, and a fourth entry gives the hours that the repair waited.
            ``(component, "staged", hours)`` is a repair trial, and the component ``"system"`` an
            outage of the whole.
        confidence
            That of the one-sided bound on the availability.
        until
            Up to when the log is complete; by default its last time.
        items
            How many systems or benches ran side by side; by default the plan's ``items``.
        """
        from markovrel.plans.components.judging import judge

        return judge(self._response, self, log, confidence, until, items)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "duration": self.duration,
            "limit": self.limit,
            "true_beta_by_cause": self.true_beta_by_cause,
            "worst_cause": self.worst_cause,
            "risk_errors": list(self.risk_errors),
            "apart": list(self.apart),
            "on_trust": list(self.on_trust),
            "demand_trials": [asdict(each) for each in self.demand_trials],
        }

    def _terms(self) -> dict[str, Any]:
        terms = {each.name: getattr(self, each.name) for each in fields(self)}
        basis = self.basis and asdict(self.basis) | {"caveats": list(self.basis.caveats)}
        return terms | {
            "basis": basis,
            "notes": list(self.notes),
            "model": self.model.to_dict(),
            "copies": dict(self.copies),
            "repair_trials": dict(self.repair_trials),
            "looks": [look._asdict() for look in self.looks],
        }

    def _with(self, **changes: Any) -> Self:
        """Return the plan with changes that leave its risks alone, keeping what was computed."""
        made = replace(self, **changes)
        vars(made).update({key: x for key, x in vars(self).items() if key not in changes})
        return made

    def _level(self, x: Any) -> float:
        return unavailability_level(x, self.acceptable)

    @cached_property
    def _ways(self) -> Ways:
        return Ways(self._response, self.acceptable, self.rejectable)

    @cached_property
    def _response(self) -> Response:
        return Response(self.model)

    @cached_property
    def _player(self) -> Player:
        names = [kind.name for kind in self._response.kinds]
        copies, trials = (
            [each[name] for name in names] for each in (self.copies, self.repair_trials)
        )
        return Player(self._ways, np.array(copies, float), np.array(trials, float), self.shape)

    @property
    def _runs(self) -> int:
        return runs_for(self.alpha, self.beta)

    @property
    def _times(self) -> Floats:
        return np.array([look.time for look in self.looks])

    def _outcomes(self, points: list[Floats], runs: int, seed: int) -> list[tuple[float, ...]]:
        """Return at each point the chance of acceptance, and the mean hours and failures."""
        found = []
        played = self._player.play(points, self._times, runs, seed)
        for point, each in zip(points, played, strict=True):
            accepted, ends = outcome(each, self.looks)
            failures = self._player.failures(point, self._times).sum(axis=0)
            found.append((accepted, float(ends @ self._times), float(ends @ failures)))
        return [tuple(each) for each in found]

    @cached_property
    def _at_acceptable(self) -> tuple[float, ...]:
        return self._outcomes([self._ways.good], self._runs, _SEED)[0]

    @cached_property
    def _courses(self) -> dict[float, tuple[float, ...]]:
        return {self.acceptable: self._at_acceptable}

    def _course(self, level: float) -> tuple[float, ...]:
        if level not in self._courses:
            ways: dict[str, Way] = {way.name: way for way in self._ways.bad}
            names = list(self.true_beta_by_cause)[: _CURVE_WAYS if level > self.acceptable else 1]
            points = [self._ways.towards(ways[name], level) for name in names]
            stated = level == self.rejectable or (self.basis and level == self.basis.level)
            runs = self._runs if stated else 2 * PILOT_RUNS
            self._courses[level] = max(self._outcomes(points, runs, _SEED))
        return self._courses[level]
