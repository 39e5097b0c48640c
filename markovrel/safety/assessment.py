"""`assess`, and the assessment that computes each figure of a safety function when it is read."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from markovrel.arrays import Floats
from markovrel.display import Shown
from markovrel.errors import LimitError, ModelError, UndefinedError
from markovrel.measures.evidence import Evidence
from markovrel.measures.names import Reading
from markovrel.measures.requirements import Judgement, Outcome
from markovrel.measures.solution import Times, hours_of
from markovrel.measures.summary import model_notes
from markovrel.model import Model
from markovrel.options import require_model, whole_number
from markovrel.routes.proof_tests.notes import has_proof_tests, lasting_faults, names_of
from markovrel.safety.bands import MEASURES, SCOPE, Band, band_of, measure_name, parse_target
from markovrel.safety.course import Course
from markovrel.safety.subsystems import Subsystem, solve_subsystems
from markovrel.states.structural_checks import is_never_restored
from markovrel.system import System
from markovrel.units import parse_time

_OFTEN_FAILED = 0.1


def assess(
    model: Model, *, mission: float | str | None = None, max_states: int = 2_000_000
) -> "Assessment":
    """Assess the safety function whose dangerous failures ``model`` describes.

    Parameters
    ----------
    model
        The dangerous failures of the function.
    mission
        The time from new that averages and the peak are over, in hours or with a unit. By default
        they are over the repeating cycle of tests and overhauls, in the long run.
    max_states
        The most states to explore in any one chain.

    Examples
    --------
    >>> import markovrel as mr
    >>> valve = mr.Component("valve", failure_rate=1e-6, proof_test="1 y", mttr="8 h", count=2)
    >>> found = assess(mr.Model(mr.parallel(valve)), mission="20 y")
    >>> f"{found.pfd_avg:.3e}", found.meets("SIL 3")
    ('2.544e-05', True)
    """
    return Assessment(model, *checked_options(model, mission, max_states))


def checked_options(model: object, mission: object, max_states: object) -> tuple[float | None, int]:
    """Refuse what is not a model, and return the mission in hours and the limit on states."""
    require_model(model, "a safety analysis")
    hours = None if mission is None else parse_time(mission, what="mission")
    if hours is not None and not 1e-9 <= hours <= 1e15:
        raise ModelError(f'mission: {mission} is out of range. Give a time such as "20 y".')
    return hours, whole_number(max_states, "max_states", least=1)


def _measure(name: str, meaning: str) -> Any:
    return property(lambda assessment: assessment.evidence(name).value, doc=meaning)


class Assessment(Shown):
    """The figures of a safety function, from `assess`. Times are in hours and rates per hour.

    Attributes
    ----------
    model
        The model that was assessed.
    mission
        Its hours; None for the long run.
    """

    pfd_avg: float = _measure("pfd_avg", "The average probability of failure on demand.")
    pfd_peak: float = _measure("pfd_peak", "The highest PFD in the mission or cycle.")
    risk_reduction: float = _measure("risk_reduction", "One over the average PFD.")
    pfh: float = _measure("pfh", "Failures an hour, but for those that diagnostics announce.")
    failure_frequency: float = _measure("failure_frequency", "All failures an hour.")
    _page = "markovrel.report.text.safety.assessment_page"

    def __init__(self, model: Model, mission: float | None, max_states: int) -> None:
        self.model = model
        #: The hours that the figures cover; None for the repeating cycle.
        self.mission = mission
        self._max_states = max_states
        self._course = Course(model._resolved, mission, max_states)
        self._known: dict[str, Evidence[float]] = {}

    @property
    def cycle(self) -> float | None:
        """The hours after which the tests repeat; None with a mission, or with no tests."""
        calendar = self._course.calendar
        return calendar.require_period() if self.mission is None and calendar.clocks else None

    @property
    def peak_time(self) -> float:
        """The hours from the start of the mission, or of the cycle, to the highest PFD."""
        return self._course.peak[0]

    @property
    def low_demand(self) -> Band:
        """The SIL band of the average PFD. It is not a certification."""
        return band_of("pfd_avg", self.evidence("pfd_avg").upper)

    @property
    def high_demand(self) -> Band:
        """The SIL band of the PFH. It is not a certification."""
        return band_of("pfh", self.evidence("pfh").upper)

    def pfd_at(self, t: Times) -> Any:
        """Return PFD(t), the probability of failure on a demand at ``t``.

        Parameters
        ----------
        t
            Hours from the start, a text such as ``"1 y"``, or an array of either.
        """
        times = hours_of(t)
        values = self._course.at(times.ravel()).value
        return values.reshape(times.shape) if times.ndim else float(values[0])

    def curve(self) -> tuple[Floats, Floats]:
        """Return times through the mission or cycle, close enough to draw, and the PFD at each."""
        return self._course.trace()

    def evidence(self, measure: str) -> Evidence[float]:
        """Return a measure with its bounds, and how they were obtained.

        Parameters
        ----------
        measure
            Its name, such as ``"pfd_avg"``.
        """
        name = measure_name(measure)
        if name not in self._known:
            self._known[name] = self._course.measure(name)
        return self._known[name]

    def meets(self, target: str) -> bool:
        """Tell whether a target is shown to hold.

        Parameters
        ----------
        target
            Such as ``"SIL 2"``, ``"SIL 2 high demand"`` or ``"pfd_avg <= 5e-3"``.
        """
        return judge(self, target).met

    @property
    def subsystems(self) -> tuple[Subsystem, ...]:
        """The members of the top series, in order; none if the function is not a series.

        If they are out of reach there are none either, and the `notes` say why.
        """
        return self._breakdown[0]

    @property
    def notes(self) -> tuple[str, ...]:
        """What might surprise the reader of these figures."""
        subject = self.model._resolved
        notes = [*model_notes(self.model), *lasting_faults(subject)]
        if not has_proof_tests(subject):
            notes.append("No component has a proof_test, so every failure is seen at once.")
        parts = subject.parts if isinstance(subject, System) else ()
        if self.mission is None and (lost := [part for part in parts if is_never_restored(part)]):
            notes.append(
                f"These are long-run figures, by when {names_of(lost)} will have failed "
                "permanently. Give a mission to assess a limited life."
            )
        if self.pfd_avg >= _OFTEN_FAILED and reading_of(self, "pfh").evidence:
            notes.append(
                "The function is often in a failed state, in which it cannot fail again, so its "
                "PFH flatters it."
            )
        if reason := self._breakdown[1]:
            notes.append(f"The subsystems' shares are left out. {reason}")
        return tuple(notes)

    def to_dict(self, *, times: Times = (), requirements: Iterable[str] = ()) -> dict[str, Any]:
        """Return the assessment in the shape of the command's JSON.

        Parameters
        ----------
        times
            Those to give PFD(t) at, in hours or with a unit.
        requirements
            Targets to judge, as in `meets`.
        """
        readings = {name: reading_of(self, name) for name in MEASURES}
        hours = hours_of(times).ravel()
        curve = curve_of(self, hours) if len(hours) else None
        optional = {
            "curves": curve and {"pfd": {"times": hours.tolist(), **curve.to_dict()}},
            "requirements": [judge(self, text).to_dict() for text in requirements],
            "notes": list(self.notes),
        }
        return {
            "name": self.model.name,
            "time_unit": "h",
            "mission": self.mission,
            "cycle": self.cycle,
            "measures": {name: reading.to_dict() for name, reading in readings.items()},
            "peak_time": self.peak_time if readings["pfd_peak"].evidence else None,
            "sil": {
                "low_demand": self.low_demand.to_dict(),
                "high_demand": self.high_demand.to_dict() if readings["pfh"].evidence else None,
                "scope": SCOPE,
            },
            "subsystems": [vars(subsystem).copy() for subsystem in self.subsystems],
            **{key: part for key, part in optional.items() if part},
        }

    def __repr__(self) -> str:
        known = [f"{name}={found.value:.6g}" for name, found in self._known.items()]
        return f"<Assessment of {self.model!r}{': ' if known else ''}{', '.join(known)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Assessment, (self.model, self.mission, self._max_states), {"_known": self._known}

    @cached_property
    def _breakdown(self) -> tuple[tuple[Subsystem, ...], str]:
        try:
            return solve_subsystems(self.model._resolved, self.mission, self._max_states), ""
        except LimitError as error:
            return (), str(error)


def reading_of(assessment: Assessment, name: str) -> Reading:
    """Compute one measure, and report rather than raise if it is undefined or out of reach."""
    try:
        return Reading(name, evidence=assessment.evidence(name))
    except (UndefinedError, LimitError) as error:
        return Reading(name, reason=str(error), out_of_reach=isinstance(error, LimitError))


def curve_of(assessment: Assessment, times: Sequence[float] | Floats) -> Reading:
    """Return PFD(t) at ``times``, with its bounds."""
    hours = np.asarray(times, float)
    found: Evidence[Any] = assessment._course.at(hours)
    listed = {side: getattr(found, side).tolist() for side in ("value", "lower", "upper")}
    return Reading("pfd", hours, replace(found, **listed))


def judge(assessment: Assessment, target: str) -> Judgement:
    """Judge a target on the bounds: it is met or missed only if both bounds agree."""
    requirement = parse_target(target)
    reading = reading_of(assessment, requirement.measure.name)
    outcome: Outcome = "undecided"
    if found := reading.evidence:
        met = requirement.holds(found.lower)
        if met == requirement.holds(found.upper):
            outcome = "met" if met else "missed"
    return Judgement(requirement, outcome, reading)
