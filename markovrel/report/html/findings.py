"""Computes the contents of a report. An error in one section does not stop the others."""

import hashlib
import json
import re
import warnings
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from markovrel._version import __version__
from markovrel.analysis.explain.explanation import Explanation, explain
from markovrel.arrays import Floats
from markovrel.errors import (
    AccuracyWarning,
    Caveat,
    LimitError,
    MarkovrelError,
    UndefinedError,
)
from markovrel.measures.names import Reading, read_levels, read_measure
from markovrel.measures.requirements import (
    Judgement,
    Requirement,
    by_output,
    judge,
    parse_requirement,
)
from markovrel.measures.solution import Solution, solve
from markovrel.measures.summary import Summary, notes_on_outputs, summarise
from markovrel.measures.time_limit import TimeLimitedSolution
from markovrel.model import Model
from markovrel.model.sections.outputs import described
from markovrel.plans.base import COMPONENTS, AvailabilityPlan, Plan
from markovrel.plans.modelled import ASSUMED_SHAPE
from markovrel.plans.required import needs_components, of_components_beside, stated_plan
from markovrel.progress import OutOfTime, out_of_time, time_limit
from markovrel.report.plots.curves import curve_times
from markovrel.routes.proof_tests.notes import has_proof_tests
from markovrel.safety import assessment
from markovrel.safety.assessment import Assessment, assess, checked_options
from markovrel.safety.bands import parse_target
from markovrel.states.build import state_graph
from markovrel.states.explore import TooManyStatesError
from markovrel.states.graph import StateGraph
from markovrel.system.capacity import has_capacity

Found = TypeVar("Found")

_CURE = "Raise --time-limit."
_OF_SAFETY = re.compile(r"\s*(sil|pfd|pfh|peak|risk|rrf)", re.IGNORECASE)
# Pictures and rankings need fewer digits and states than a figure in a contract. They are tried
# with few states, and with more only if that leaves them rough and the model is not vast.
_CLOSE, _ROUGH = 1e-3, 0.1
_FEW_STATES, _MORE_STATES = 30_000, 200_000
_VAST = 2_000
_MOST_LEVELS = 6


@dataclass(frozen=True)
class Options:
    """What the reader asked for. ``seconds`` limits each calculation, and ``times`` are hours."""

    requirements: Sequence[str]
    times: Sequence[float]
    mission: str | None
    rtol: float
    max_states: int
    seconds: float
    #: The parameters that were changed from the file's values.
    changed: Sequence[str]
    #: The names of the sections to compute.
    sections: Collection[str]


@dataclass(frozen=True)
class Findings:
    """A report's contents. A part holds its error if it failed, and None if not asked for."""

    model: Model
    options: Options
    summary: Summary
    curves: list[Reading]
    graph: StateGraph | MarkovrelError | None
    explanation: Explanation | MarkovrelError | None
    plan: Plan | MarkovrelError | None
    #: None if the model has no proof tests and nothing was asked about safety.
    safety: Assessment | MarkovrelError | None
    #: The test of the components, where the system's own is impractical.
    component_plan: Plan | MarkovrelError | None
    #: Those of the summary's notes that are about the calculation, or the reading of files.
    technical_notes: tuple[str, ...]
    #: The model that is analysed: ``model`` itself or, if that has no system, its first output.
    subject: Model

    @property
    def lead(self) -> str:
        """The output that is analysed in place of a system, if any."""
        return "" if self.subject is self.model else self.model.outputs[0]

    @property
    def judged(self) -> dict[str, tuple[Judgement, ...]]:
        """The judgements of each output or, under "", those of the system."""
        summaries = {"": self.summary, **self.summary.outputs}
        return {name: each.judgements for name, each in summaries.items() if each.judgements}

    @property
    def descriptions(self) -> dict[str, str]:
        """The description of each block and component that has one."""
        return {name: words for name, words, _ in described(self.model._document) if words}

    @property
    def checksum(self) -> str:
        """SHA-256 of the model's content, with its parts lists, topologies and changes."""
        return hashlib.sha256(json.dumps(self.model.to_dict()).encode()).hexdigest()

    @property
    def shortfalls(self) -> dict[str, str]:
        """The reason for each part that exceeded a limit, and any error in the model's plan."""
        parts = {
            "the state graph": self.graph,
            "the weak points": self.explanation,
            "the test plan": self.plan,
            "the safety figures": self.safety,
        }
        reasons = {name: str(part) for name, part in parts.items() if isinstance(part, LimitError)}
        if self.model.test_plan is not None and isinstance(self.plan, MarkovrelError):
            reasons["the test plan"] = str(self.plan)
        readings = [*self.summary.measures.values(), *self.summary.curves.values(), *self.curves]
        readings += self.summary.levels
        readings += (r for each in self.summary.outputs.values() for r in each.measures.values())
        readings += (j.reading for each in self.judged.values() for j in each)
        names = defaultdict[str, dict[str, None]](dict)
        for reading in readings:
            if reading.out_of_reach:
                names[reading.reason][reading.name + "(t)" * (reading.at is not None)] = None
        return {", ".join(each): reason for reason, each in names.items()} | reasons

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON of ``solve``, with a key more for each further section."""
        parts = {
            "state_graph": self.graph,
            "explanation": self.explanation,
            "test_plan": self.plan,
            "component_test_plan": self.component_plan,
            "safety": self.safety,
        }
        return {
            **self.summary.to_dict(),
            **{key: _as_dict(part) for key, part in parts.items() if part is not None},
            "version": __version__,
            "checksum": self.checksum,
        }


def read_requirement(text: str) -> Requirement:
    """Read a requirement of ``solve``, or a target of ``safety``."""
    return parse_target(text) if is_of_safety(text) else parse_requirement(text)


def is_of_safety(requirement: object) -> bool:
    """Whether a requirement is one that only ``safety`` can judge."""
    return bool(_OF_SAFETY.match(str(requirement)))


def gather(whole: Model, options: Options) -> Findings:
    """Run the analyses that the sections of a report need."""
    texts = by_output(options.requirements, whole.outputs)
    requirements = [read_requirement(text) for text in texts.pop("")]
    own = {name: [parse_requirement(text) for text in each] for name, each in texts.items()}
    # Safety is assessed for one system only, so it has the model ask for a block.
    of_outputs = not (whole._has_system or options.mission or any(map(is_of_safety, requirements)))
    model, wanted = whole.for_block(whole.outputs[0]) if of_outputs else whole, options.sections
    checked_options(model, options.mission, options.max_states)
    attempt = partial(_attempt, options.seconds)
    solved = solve(model, rtol=options.rtol, max_states=options.max_states)
    solution = TimeLimitedSolution(solved, options.seconds, _CURE)
    summary = summarise(solution, times=options.times)
    curves = []
    if "curves" in wanted:
        times = curve_times(solution, max(options.times, default=0) or None)
        curves = [_curve(model, options, name, times) for name in ("availability", "reliability")]

    safety = None
    if has_proof_tests(model._resolved) or options.mission or any(map(is_of_safety, requirements)):
        safety = attempt(lambda: _assessed(model, options))
    judgements = tuple(
        _judge_safety(safety, each) if safety and is_of_safety(each) else judge(solution, each)
        for each in (() if of_outputs else requirements)
    )
    outputs = {
        name: _of_output(
            whole.for_block(name), options, requirements * of_outputs + own.get(name, [])
        )
        for name in whole.outputs
    }
    has_levels = has_capacity(model._resolved) and "capacity" in wanted
    levels = (read_levels(solution),) if has_levels else ()
    notes = notes_on_outputs(whole, summary.notes) if of_outputs else summary.notes
    read = (note for note in whole._source.notes if not isinstance(note, Caveat))
    cut_short = [*solution.notes, *(note for each in outputs.values() for note in each.notes)]
    technical = tuple(dict.fromkeys((*read, *cut_short)))
    summary = replace(
        summary,
        levels=levels,
        judgements=judgements,
        notes=tuple(dict.fromkeys((*notes, *cut_short))),
        outputs={name: replace(each, notes=()) for name, each in outputs.items()},
    )

    plan = graph = None
    if "test-plan" in wanted:
        proved = requirements + own.get(whole.outputs[0], []) if of_outputs else requirements
        plan = _plan(solution, options.seconds, [r for r in proved if not is_of_safety(r)])
    if "method" in wanted:
        graph = attempt(lambda: _graph(model, min(options.max_states, _FEW_STATES)))
    beside = isinstance(plan, Plan) and needs_components(plan)
    return Findings(
        whole,
        options,
        summary,
        curves,
        graph=graph,
        explanation=_explanation(model, options) if "weak-points" in wanted else None,
        plan=plan,
        component_plan=of_components_beside(plan, solution, options.seconds) if beside else None,
        safety=safety,
        technical_notes=technical,
        subject=model,
    )


def _of_output(model: Model, options: Options, requirements: Sequence[Requirement]) -> Summary:
    solved = solve(model, rtol=options.rtol, max_states=options.max_states)
    solution = TimeLimitedSolution(solved, options.seconds, _CURE)
    return replace(summarise(solution, requirements=requirements), notes=solution.notes)


def _attempt(seconds: float, work: Callable[[], Found]) -> Found | MarkovrelError:
    try:
        with time_limit(seconds):
            return work()
    except OutOfTime:
        return LimitError(out_of_time(seconds, _CURE))
    except MemoryError:
        return LimitError("It needs more memory than there is. Lower --max-states.")
    except MarkovrelError as error:
        return error


def _assessed(model: Model, options: Options) -> Assessment:
    found = assess(model, mission=options.mission, max_states=options.max_states)
    found.to_dict()  # computes every figure now, within the time limit
    return found


def _judge_safety(found: Assessment | MarkovrelError, requirement: Requirement) -> Judgement:
    if isinstance(found, Assessment):
        return assessment.judge(found, requirement.text)
    limited = isinstance(found, LimitError)
    reading = Reading(requirement.measure.name, reason=str(found), out_of_reach=limited)
    return Judgement(requirement, "undecided", reading)


def _explanation(model: Model, options: Options) -> Explanation | MarkovrelError:
    if has_proof_tests(model._resolved):
        return UndefinedError(
            "Components are not ranked in a model with proof tests. The safety figures give each "
            "subsystem's share."
        )
    found: Explanation | MarkovrelError | None = None
    for most in _state_limits(model, options):
        better = _attempt(options.seconds, partial(explain, model, max_states=most))
        if isinstance(better, MarkovrelError):
            return found or better
        found = better
        if not any(b.out_of_reach or (b.gap or 0) > _CLOSE for b in found.basis.values()):
            break
    assert found is not None
    return found


def _curve(model: Model, options: Options, name: str, times: Floats) -> Reading:
    found = None
    for most in _state_limits(model, options):
        solved = solve(model, rtol=_CLOSE, max_states=most)
        solved = Solution(model, replace(solved._budget, aim=_ROUGH / 2))
        solution = TimeLimitedSolution(solved, options.seconds, _CURE)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)  # the picture shows the bounds
            better = read_measure(solution, name, times)
        if solution.was_cut_short:
            return found or better
        found, small = better, better.complement
        if better.evidence is not None and better.evidence.confidence is not None:
            break
        if not better.out_of_reach and (
            not small or all(small.lower >= (1 - _ROUGH) * small.upper)
        ):
            break
    assert found is not None
    return found


def _state_limits(model: Model, options: Options) -> list[int]:
    limits = (_FEW_STATES,) if _is_vast(model) else (_FEW_STATES, _MORE_STATES)
    return sorted({min(options.max_states, most) for most in limits})


def _is_vast(model: Model) -> bool:
    return len(getattr(model._resolved, "parts", ())) > _VAST


def _plan(
    solution: TimeLimitedSolution, seconds: float, wanted: list[Requirement]
) -> Plan | MarkovrelError:
    terms = solution.model.test_plan or {}
    plan = _attempt(seconds, lambda: stated_plan(solution, wanted))
    if isinstance(plan, LimitError) and "shape" not in terms and terms.get("kind") != COMPONENTS:
        # The shape of the outages needs a state graph of its own, and a plan can do without it.
        plain = _attempt(seconds, lambda: stated_plan(solution, wanted, shape=1))
        if isinstance(plain, AvailabilityPlan):
            return replace(plain, shape_source=ASSUMED_SHAPE)
    return plan


def _graph(model: Model, most: int) -> StateGraph:
    """Return the lumped graph or, if that is too large, as many of its first levels as fit."""
    if has_proof_tests(model._resolved):
        raise UndefinedError(
            "The model jumps at each proof test, so no single state graph describes it."
        )
    if _is_vast(model):
        raise LimitError(f"It is drawn for models of up to {_VAST:,} components.")
    try:
        return state_graph(model, max_states=most)
    except TooManyStatesError:
        graph = None
    for level in range(1, _MOST_LEVELS + 1):
        try:
            # Unrefined, since states that only the truncation makes alike are not equivalent.
            graph = state_graph(model, max_states=most, max_failures=level, refine=False)
        except TooManyStatesError:
            break
    if graph is None:
        raise LimitError(f"Even its first level takes it beyond {most:,} states.")
    return graph


def _as_dict(part: Any) -> dict[str, Any]:
    if isinstance(part, MarkovrelError):
        return {"reason": str(part), "out_of_reach": isinstance(part, LimitError)}
    if not isinstance(part, StateGraph):
        return dict(part.to_dict())
    size = int(part.levels.max()) + 1
    up, down = (np.bincount(part.levels[side], minlength=size) for side in (part.up, ~part.up))
    return {
        "origin": part.origin,
        "complete": not part.approximates,
        "states": len(part),
        "transitions": int(part.rates.nnz),
        "up_by_level": up.tolist(),
        "down_by_level": down.tolist(),
    }
