"""Monte Carlo simulation, straight from the model and with no state graph."""

import math
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from markovrel.analysis import confidence as estimates
from markovrel.analysis.confidence import SampleEstimate
from markovrel.analysis.executors import run_count
from markovrel.analysis.simulate.runs import play_all
from markovrel.arrays import Floats
from markovrel.display import Shown
from markovrel.errors import ModelError, UndefinedError
from markovrel.model import Model
from markovrel.options import parse_confidence, require_model, whole_number
from markovrel.routes.proof_tests.notes import hidden_failure_notes
from markovrel.simulator.records import DOWN_AT_END, DOWNTIME, FIRST_OUTAGE, OUTAGES
from markovrel.system import System, WrittenChain
from markovrel.system.methods import SIMULATE
from markovrel.units import parse_fraction, parse_time

MEASURES = (
    "availability",
    "unavailability",
    "failure_frequency",
    "mtbf",
    "mttr",
    "mttf",
    "unreliability",
    "final_unavailability",
    "mean_downtime",
)
QUANTILES = (0.5, 0.9, 0.95, 0.99, 0.999)
_WITH_PROOF_TESTS = (
    "A hidden failure counts as downtime before anyone knows of it. For long-run averages, make "
    "the warm-up and the horizon whole cycles of tests and overhauls."
)


@dataclass(frozen=True, eq=False)
class Simulation(Shown):
    """What ``runs`` independent runs saw over ``horizon`` hours, each after its ``warm_up``.

    Attributes
    ----------
    availability, unavailability, failure_frequency, mean_downtime
        Averages over the horizon. They tend to the long-run values as the warm-up grows.
    mtbf, mttr
        Up time and down time over the number of failures. None if nothing is ever repaired, and
        ``mttr`` also if no run failed.
    mttf
        None after a warm-up. Unless every run failed, it is known only from below: the value is
        then too low, and the upper end is infinite.
    unreliability, final_unavailability
        The chance of being down at some time in the horizon, and at its end.
    downtime, failures
        The hours down and the number of failures in each run.
    notes
        What hidden failures mean for these figures.
    """

    name: str
    horizon: float
    warm_up: float
    runs: int
    seed: int
    confidence: float
    availability: SampleEstimate
    unavailability: SampleEstimate
    failure_frequency: SampleEstimate
    mtbf: SampleEstimate | None
    mttr: SampleEstimate | None
    mttf: SampleEstimate | None
    unreliability: SampleEstimate
    final_unavailability: SampleEstimate
    mean_downtime: SampleEstimate
    downtime: Floats = field(repr=False)
    failures: Floats = field(repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)
    _page = "markovrel.report.text.simulation.simulation_page"

    def downtime_quantile(self, level: float | str) -> SampleEstimate:
        """Return the hours of downtime that the share ``level`` of horizons stay within."""
        share = parse_fraction(level, what="quantile")
        if not 0 < share < 1:
            raise ModelError(f"quantile: {level} is not strictly between 0 and 1. Try 0.99.")
        return estimates.quantile(self.downtime, share, self.confidence, limit=self.horizon)

    def breach_probability(self, service_level: float | str) -> SampleEstimate:
        """Return the chance of more downtime in the horizon than ``service_level`` allows.

        The level is an availability (``"99.9%"``) or a downtime with its unit (``"4 h"``).
        """
        breaches = int((self.downtime > allowed_downtime(service_level, self.horizon)).sum())
        return estimates.proportion(breaches, self.runs, self.confidence)

    def to_dict(self, service_levels: Iterable[float | str] = ()) -> dict[str, Any]:
        """Return the result in the shape of the command's JSON."""
        settings = ("horizon", "warm_up", "runs", "seed", "confidence")
        return {
            "name": self.name,
            "time_unit": "h",
            **{setting: getattr(self, setting) for setting in settings},
            "runs_with_downtime": int(np.count_nonzero(self.downtime)),
            "measures": {measure: self._entry(measure) for measure in MEASURES},
            "downtime_quantiles": [
                {"level": level, **asdict(self.downtime_quantile(level))} for level in QUANTILES
            ],
            "service_levels": [
                {
                    "level": level,
                    "allowed_downtime": allowed_downtime(level, self.horizon),
                    "breach_probability": asdict(self.breach_probability(level)),
                }
                for level in service_levels
            ],
            **({"notes": list(self.notes)} if self.notes else {}),
        }

    def _why_unknown(self, measure: str) -> str | None:
        """Say why the runs give no finite value of ``measure``; None if they do."""
        estimate: SampleEstimate | None = getattr(self, measure)
        if measure == "mttf":
            if estimate is None:
                return "the runs were not watched from the start"
            return "not every run failed" if math.isinf(estimate.upper) else None
        if estimate is not None and math.isfinite(estimate.value):
            return None
        return "nothing is repaired" if self.mtbf is None else "no run failed"

    def _entry(self, measure: str) -> dict[str, Any]:
        estimate: SampleEstimate | None = getattr(self, measure)
        entry = asdict(estimate) if estimate else {"lower": None, "upper": None}
        reason = self._why_unknown(measure)
        return {**entry, "value": None, "reason": reason} if reason else entry


def allowed_downtime(service_level: float | str, horizon: float) -> float:
    """Return the hours of downtime that a service level allows in ``horizon`` hours."""
    try:
        return (1 - parse_fraction(service_level)) * horizon
    except ModelError:
        pass
    # A bare 99.9 could be hours or per cent, so a downtime must carry its unit.
    if isinstance(service_level, str) and service_level.rstrip(". ")[-1:].isalpha():
        return parse_time(service_level, what="service level")
    raise ModelError(
        f'service level {service_level!r:.40} is unclear. Write it like "99.9%" or "4 h".'
    )


def simulate(
    model: Model,
    *,
    horizon: float | str = "1 y",
    warm_up: float | str = 0.0,
    runs: int = 10_000,
    seed: int = 0,
    confidence: float | str = 0.95,
    executor: Executor | None = None,
) -> Simulation:
    """Play ``runs`` histories of ``model``, each from new, and watch each for ``horizon``.

    The first ``warm_up`` hours of a run are played but not watched. The result depends on ``seed``
    and not on ``executor``, which may be any ``concurrent.futures.Executor``.

    Examples
    --------
    >>> pump = {"components": {"pump": {"mttf": "990 h", "mttr": "10 h"}}, "system": "pump"}
    >>> 0.01 in simulate(Model.from_dict(pump), warm_up="1 wk", confidence=0.999).unavailability
    True
    """
    subject = _subject(model)
    hours, lead = parse_time(horizon, what="horizon"), parse_time(warm_up, what="warm-up")
    if not hours > 1e-9 * lead:
        raise ModelError(f"the horizon, {horizon}, leaves no time to watch. Lengthen it.")
    runs, seed = run_count(runs), whole_number(seed, "seed", least=0)
    level = parse_confidence(confidence)

    record = play_all(subject, warm_up=lead, horizon=hours, runs=runs, seed=seed, executor=executor)
    downtime, failures = np.minimum(record[DOWNTIME], hours), record[OUTAGES].copy()
    first_outage, down_at_end = record[FIRST_OUTAGE], record[DOWN_AT_END]
    mean_downtime = estimates.mean(downtime, level, limit=hours)
    unavailability = estimates.mean(downtime / hours, level, limit=1.0)
    failed = int(np.isfinite(first_outage).sum())
    mtbf = mttr = mttf = None
    if _is_ever_repaired(subject):
        mtbf = estimates.time_per_event(hours - downtime, failures, level, limit=hours)
        if failures.any():
            mttr = estimates.time_per_event(downtime, failures, level, limit=hours)
    if not lead:
        lasted = np.minimum(first_outage, hours)
        mttf = estimates.mean_of_unfinished(lasted, failed == runs, level, hours)
    return Simulation(
        name=model.name,
        horizon=hours,
        warm_up=lead,
        runs=runs,
        seed=seed,
        confidence=level,
        availability=unavailability.complement(),
        unavailability=unavailability,
        failure_frequency=estimates.mean(failures, level).scaled(1 / hours),
        mtbf=mtbf,
        mttr=mttr,
        mttf=mttf,
        unreliability=estimates.proportion(failed, runs, level),
        final_unavailability=estimates.proportion(int(down_at_end.sum()), runs, level),
        mean_downtime=mean_downtime,
        downtime=downtime,
        failures=failures,
        notes=hidden_failure_notes(subject, _WITH_PROOF_TESTS),
    )


def _subject(model: Model) -> System | WrittenChain:
    require_model(model, "simulate")
    subject = model._resolved
    for part in subject.parts if isinstance(subject, System) else ():
        if part.fixed_unavailability is not None:
            raise UndefinedError(
                f'component "{part.name}" has only a fixed probability, so it has no history to '
                "simulate. Give it an `mttr` too."
            )
    SIMULATE.require(subject)
    return subject


def _is_ever_repaired(subject: System | WrittenChain) -> bool:
    if isinstance(subject, System):
        return any(part.repair_rate for part in subject.parts)
    down = subject.down
    return any(rate and a in down and b not in down for a, b, rate in subject.transitions)
