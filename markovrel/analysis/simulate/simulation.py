"""Monte Carlo simulation, straight from the model and with no state graph."""

import math
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from markovrel.analysis import confidence as estimates
from markovrel.analysis.confidence import SampleEstimate
from markovrel.analysis.executors import run_count
from markovrel.analysis.simulate.runs import play_all
from markovrel.analysis.simulate.tallies import demand_of, further_estimates
from markovrel.arrays import Floats
from markovrel.display import Shown
from markovrel.errors import ModelError, UndefinedError
from markovrel.measures.names import unit_of
from markovrel.model import Model
from markovrel.model.checks import shown, unknown_hint
from markovrel.options import parse_confidence, require_model, whole_number
from markovrel.routes.proof_tests.notes import hidden_failure_notes
from markovrel.simulator.records import DOWN_AT_END, DOWNTIME, FIRST_OUTAGE, OUTAGES, SHORTFALL
from markovrel.states.structural_checks import is_never_repaired
from markovrel.system import System, WrittenChain
from markovrel.system.capacity import has_capacity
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
#: The P10, P50 and P90 of output: the chances with which it is reached.
EXCEEDANCES = (0.1, 0.5, 0.9)
_NO_OUTPUT = (
    "Output is not measured: that needs a coherent tree, and a demand or else a finite capacity "
    "above 0 with everything working."
)
_WITH_PROOF_TESTS = (
    "A hidden failure counts as downtime before anyone knows of it. For long-run averages, make "
    "the warm-up and the horizon whole cycles of tests and overhauls."
)


@dataclass(frozen=True, eq=False)
class Simulation(Shown):
    """What ``runs`` independent runs saw over ``horizon`` hours, each after its ``warm_up``.

    Attributes
    ----------
    name
        That of the model.
    horizon, warm_up, runs, seed, confidence
        As given to `simulate`; times are in hours.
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
        What hidden failures, fixed probabilities or a demand profile mean for these figures.
    further
        Estimates that only some models have, by the names and in the units of `solve`: of output,
        planned work, costs and stocks. ``result["cost_rate"]`` reads these and all the above.
    output
        With capacities, what each run delivered, in capacity times hours; else None.

    Notes
    -----
    A demand profile, or a fixed probability beside repairs, gives averages but no history. What
    needs one is then None, and quantiles and breaches raise `UndefinedError`.
    """

    name: str
    horizon: float
    warm_up: float
    runs: int
    seed: int
    confidence: float
    availability: SampleEstimate
    unavailability: SampleEstimate
    failure_frequency: SampleEstimate | None
    mtbf: SampleEstimate | None
    mttr: SampleEstimate | None
    mttf: SampleEstimate | None
    unreliability: SampleEstimate | None
    final_unavailability: SampleEstimate
    mean_downtime: SampleEstimate
    downtime: Floats = field(repr=False)
    failures: Floats = field(repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)
    further: Mapping[str, SampleEstimate] = field(default_factory=dict, repr=False)
    output: Floats | None = field(default=None, repr=False)
    #: What the horizon demands; the units of a capacity and an output; why there is no history.
    _demanded: float = field(default=0.0, repr=False)
    _units: tuple[str, str] = field(default=("", ""), repr=False)
    _no_history: str = field(default="", repr=False)
    _page = "markovrel.report.text.simulation.simulation_page"

    def __getitem__(self, measure: str) -> SampleEstimate:
        """Return an estimate by its name, such as ``"shortfall"`` or ``"fill_rate(pumps)"``."""
        known = {name: getattr(self, name) for name in MEASURES} | dict(self.further)
        if measure not in known:
            hint = unknown_hint(str(measure), known, "measures")
            raise ModelError(f"the simulation has no measure {shown(measure)}.{hint}")
        estimate: SampleEstimate | None = known[measure]
        if estimate is None:
            raise UndefinedError(f"{measure} is unknown: {self._why_unknown(measure)}.")
        return estimate

    def output_exceeded(self, chance: float | str) -> SampleEstimate:
        """Return the output that a horizon reaches with this ``chance``: the P90 for ``"90%"``.

        Parameters
        ----------
        chance
            As 0.9 or ``"90%"``. The output is in capacity times hours.
        """
        share = _inner_share(chance, "chance")
        require_history(self._no_history)
        if self.output is None:
            raise UndefinedError(
                f"{_NO_OUTPUT} Give the components a capacity, as in capacity: 50."
            )
        return estimates.quantile(self.output, 1 - share, self.confidence, limit=self._demanded)

    def downtime_quantile(self, level: float | str) -> SampleEstimate:
        """Return the hours of downtime that the share ``level`` of horizons stay within.

        Parameters
        ----------
        level
            As 0.95 or ``"95%"``.
        """
        share = _inner_share(level, "quantile")
        require_history(self._no_history)
        return estimates.quantile(self.downtime, share, self.confidence, limit=self.horizon)

    def breach_probability(self, service_level: float | str) -> SampleEstimate:
        """Return the chance of more downtime in the horizon than ``service_level`` allows.

        Parameters
        ----------
        service_level
            An availability (``"99.9%"``) or a downtime with its unit (``"4 h"``).
        """
        require_history(self._no_history)
        breaches = int((self.downtime > allowed_downtime(service_level, self.horizon)).sum())
        return estimates.proportion(breaches, self.runs, self.confidence)

    def to_dict(self, service_levels: Iterable[float | str] = ()) -> dict[str, Any]:
        """Return the result in the shape of the command's JSON.

        Parameters
        ----------
        service_levels
            Those to give the `breach_probability` of.
        """
        settings = ("horizon", "warm_up", "runs", "seed", "confidence")
        quantiles = () if self._no_history else QUANTILES
        exceeded = [
            {"chance": chance, **asdict(self.output_exceeded(chance))}
            for chance in (() if self.output is None else EXCEEDANCES)
        ]
        return {
            "name": self.name,
            "time_unit": "h",
            **{setting: getattr(self, setting) for setting in settings},
            "runs_with_downtime": int(np.count_nonzero(self.downtime)),
            "measures": {measure: self._entry(measure) for measure in MEASURES}
            | {measure: asdict(estimate) for measure, estimate in self.further.items()},
            "downtime_quantiles": [
                {"level": level, **asdict(self.downtime_quantile(level))} for level in quantiles
            ],
            "service_levels": [
                {
                    "level": level,
                    "allowed_downtime": allowed_downtime(level, self.horizon),
                    "breach_probability": asdict(self.breach_probability(level)),
                }
                for level in service_levels
            ],
            **({"output_exceeded": exceeded} if exceeded else {}),
            **({"notes": list(self.notes)} if self.notes else {}),
        }

    def _why_unknown(self, measure: str) -> str | None:
        """Say why the runs give no finite value of ``measure``; None if they do."""
        estimate: SampleEstimate | None = getattr(self, measure)
        if estimate is None and (self._no_history or measure == "failure_frequency"):
            return "there is no history" if self._no_history else "a probability has no frequency"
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


def _inner_share(value: float | str, what: str) -> float:
    share = parse_fraction(value, what=what)
    if not 0 < share < 1:
        raise ModelError(f"{what}: {value} is not strictly between 0 and 1. Try 0.99.")
    return share


def why_no_history(model: Model) -> str:
    """Say why the runs of a model give only averages; nothing if they are true histories."""
    system = model._resolved
    if isinstance(system, System) and system.profile:
        return (
            "A demand profile has no clock, so each hour is averaged over all its loads. For "
            "outages and their spread, give one number as the demand, such as the peak."
        )
    if isinstance(system, System) and _is_ever_repaired(system):
        for part in system.parts:
            if part.fixed_unavailability is not None:
                return (
                    f'Nothing says how often "{part.name}" changes, since it has only a fixed '
                    "probability. For outages and their spread, give it an mttr too."
                )
    return ""


def require_history(why_not: str) -> None:
    """Refuse what needs a history, if there is a reason why there is none."""
    if why_not:
        raise UndefinedError(f"The runs give only averages. {why_not}")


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

    Within one release, the same seed gives the same result.

    Parameters
    ----------
    model
        The system to simulate.
    horizon
        How long each run is watched, in hours or with a unit.
    warm_up
        How long it is played before that, unwatched.
    runs
        How many independent histories to play.
    seed
        Fixes the random numbers.
    confidence
        That of each two-sided interval.
    executor
        Any ``concurrent.futures.Executor``. The result does not depend on it.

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
    no_history, demand = why_no_history(model), demand_of(subject)
    has_rates = not (
        no_history or (isinstance(subject, System) and subject.has_fixed_probabilities)
    )
    notes = hidden_failure_notes(subject, _WITH_PROOF_TESTS) + (no_history,) * bool(no_history)
    notes += (_NO_OUTPUT,) * (demand is None and has_capacity(subject))
    demanded = (demand or 0.0) * hours
    output = np.maximum(demanded - record[SHORTFALL], 0.0) if demand and not no_history else None
    frequency = estimates.mean(failures, level).scaled(1 / hours)
    if has_rates and _is_ever_repaired(subject):
        mtbf = estimates.time_per_event(hours - downtime, failures, level, limit=hours)
        if failures.any():
            mttr = estimates.time_per_event(downtime, failures, level, limit=hours)
    if not (lead or no_history):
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
        failure_frequency=frequency if has_rates else None,
        mtbf=mtbf,
        mttr=mttr,
        mttf=mttf,
        unreliability=None if no_history else estimates.proportion(failed, runs, level),
        final_unavailability=_chance(down_at_end, level),
        mean_downtime=mean_downtime,
        downtime=downtime,
        failures=failures,
        notes=notes,
        further=further_estimates(model, record, hours, level),
        output=output,
        _demanded=demanded,
        _units=(unit_of(model, "mean_capacity"), unit_of(model, "shortfall")),
        _no_history=no_history,
    )


def _subject(model: Model) -> System | WrittenChain:
    require_model(model, "simulate")
    subject = model._resolved
    SIMULATE.require(subject)
    if isinstance(subject, System) and demand_of(subject) is None:
        for key in ["demand"] * subject.has_demand + ["shortfall_cost"] * bool(
            subject.shortfall_cost
        ):
            raise UndefinedError(f"{_NO_OUTPUT} Mend that, or leave {key} out.")
    return subject


def _chance(outcomes: Floats, confidence: float) -> SampleEstimate:
    """Return the mean of outcomes that are 0 or 1, or shares under a demand profile."""
    if (outcomes == np.rint(outcomes)).all():
        return estimates.proportion(int(outcomes.sum()), len(outcomes), confidence)
    return estimates.mean(outcomes, confidence, limit=1.0)


def _is_ever_repaired(subject: System | WrittenChain) -> bool:
    if isinstance(subject, System):
        renewed = any(p.repair_rate or (p.preventive and p.preventive.takes) for p in subject.parts)
        # Under a negation, a failure can end an outage.
        return renewed or subject.structure.negates or not is_never_repaired(subject)
    down = subject.down
    return any(rate and a in down and b not in down for a, b, rate in subject.transitions)
