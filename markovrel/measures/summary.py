"""All that ``markovrel solve`` finds: measures, curves and the verdict on each requirement."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from markovrel.errors import ModelError
from markovrel.measures.costs import PLANNED_OUTAGES, has_planned_outages, upkeep_measures
from markovrel.measures.names import (
    CURVES,
    LEVELS,
    SINGLE,
    TIMELESS,
    Measure,
    Reading,
    of_stock,
    read_levels,
    read_measure,
)
from markovrel.measures.production import capacity_notes, usual_measures
from markovrel.measures.requirements import Judgement, Requirement, judge
from markovrel.measures.stocks import stock_measures
from markovrel.model import Model
from markovrel.model.summary import unused_parts
from markovrel.routes.proof_tests.notes import TIME_AVERAGES, hidden_failure_notes
from markovrel.routes.queues.suiting import overload_notes
from markovrel.states.structural_checks import is_doomed, is_never_repaired
from markovrel.system import Net, System, WrittenChain
from markovrel.system.capacity import has_capacity
from markovrel.system.methods import advice

if TYPE_CHECKING:
    from markovrel.measures.solution import Solution

SEE_SAFETY = " For PFD, PFH and SIL, use safety."
_UNUSED = "Not in the system's diagram"
_SURVIVAL = ("mttf", "reliability", "unreliability", "life")
_SPARING_CELLS, _FEWEST_STATES = 20_000_000, 20_000


@dataclass(frozen=True)
class Summary:
    """Readings by the name of their measure. Each of the ``curves`` has its times in ``at``."""

    name: str
    measures: dict[str, Reading]
    curves: dict[str, Reading]
    judgements: tuple[Judgement, ...] = ()
    notes: tuple[str, ...] = ()
    #: The same for each of the model's outputs.
    outputs: dict[str, "Summary"] = field(default_factory=dict)
    #: If the system has one life, so that its long run says little: the curves that lead the table.
    life: tuple[Reading, ...] = ()
    #: If asked for: the probabilities of the levels of capacity.
    levels: tuple[Reading, ...] = ()
    #: If it was asked for: the same with an exponential time in place of each law.
    exponential: "Summary | None" = None

    @property
    def shown_measures(self) -> list[Reading]:
        """The measures that a table shows."""
        return [self.measures["mttf"]] if self.life else list(self.measures.values())

    @property
    def hit_a_limit(self) -> bool:
        """Whether anything asked for was out of reach."""
        judged = (judgement.reading for judgement in self.judgements)
        return any(output.hit_a_limit for output in self.outputs.values()) or any(
            r.out_of_reach
            for r in (*self.measures.values(), *self.curves.values(), *self.levels, *judged)
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the summary as JSON holds it; a part that was not asked for is left out."""
        optional = {
            "curves": {name: {"times": r.at, **r.to_dict()} for name, r in self.curves.items()},
            LEVELS: self.levels and {"levels": self.levels[0].at, **self.levels[0].to_dict()},
            "requirements": [judgement.to_dict() for judgement in self.judgements],
            "notes": list(self.notes),
            "outputs": {name: output.to_dict() for name, output in self.outputs.items()},
            "exponential": self.exponential and self.exponential.to_dict(),
        }
        return {
            "name": self.name,
            "time_unit": "h",
            "measures": {name: reading.to_dict() for name, reading in self.measures.items()},
            **{key: part for key, part in optional.items() if part},
        }


def summarise(
    solution: "Solution",
    *,
    measures: Sequence[Measure] = (),
    times: Sequence[float] = (),
    requirements: Sequence[Requirement] = (),
    sparing: bool = False,
) -> Summary:
    """Read ``measures`` (by default all that need no time), and their curves at ``times``.

    With ``sparing``, the MTTF and R(t) of a large model get fewer states unless they are asked
    for: they can take minutes where all the rest takes a moment.
    """
    bare = [measure.name for measure in measures if measure.at is None and measure.name != LEVELS]
    subject, timeless = getattr(solution.model, "_resolved", None), TIMELESS
    for name in bare:
        if name not in timeless and not of_stock(name) and not times:
            raise ModelError(f'{name} needs a time. Add --times, or write "{name}(1 y)".')
    further = *usual_measures(subject), *upkeep_measures(subject), *stock_measures(solution.model)
    usual = map(Measure, (*SINGLE, *further))
    single = [
        m for m in measures or usual if m.name in timeless or of_stock(m.name) or m.at is not None
    ]
    curves = []
    if times:
        curves = [name for name in bare if name in CURVES] or [
            *CURVES[:4],
            *usual_measures(subject)[:1],
        ]
    asked = bool(measures) or any(r.measure.name in _SURVIVAL for r in requirements)
    survival = _with_fewer_states(solution) if sparing and not asked else solution

    def read(name: str, at: Any) -> Reading:
        return read_measure(survival if name in _SURVIVAL else solution, name, at)

    readings = {str(m): read(m.name, m.at) for m in single}
    courses = {name: read(name, np.array(times)) for name in curves}
    meaning = TIME_AVERAGES + SEE_SAFETY * bool(advice(subject, "safety"))
    notes = [*model_notes(solution.model), *hidden_failure_notes(subject, meaning)]
    notes += [PLANNED_OUTAGES] * has_planned_outages(subject)
    spared = (r for r in (*readings.values(), *courses.values()) if r.name in _SURVIVAL)
    if survival is not solution and any(_falls_short(r, solution._budget.rtol) for r in spared):
        notes.append(
            f"To save time, the MTTF and R(t) were allowed {survival._budget.max_states:,} states. "
            f"Ask for them with --measures to allow {solution._budget.max_states:,}."
        )
    life: list[Reading] = []
    if not measures and (names := _curves_of_one_life(subject)):
        at = np.array(times or _round_times(readings["mttf"]))
        life = [courses.get(name) or read(name, at) for name in names]
    return Summary(
        life=tuple(life) if any(curve.evidence for curve in life) else (),
        name=solution.model.name or "",
        measures=readings,
        curves=courses,
        levels=(read_levels(solution),) if Measure(LEVELS) in measures else (),
        judgements=tuple(judge(solution, requirement) for requirement in requirements),
        notes=tuple(notes),
    )


def _curves_of_one_life(subject: object) -> tuple[str, ...]:
    """Return the curves that describe a system which fails permanently in the end, or may."""
    survival, presence = CURVES[2:4], CURVES[:2]
    if isinstance(subject, WrittenChain):
        moves = {
            (a in subject.down, b in subject.down) for a, b, rate in subject.transitions if rate
        }
        return survival if (False, True) in moves and (True, False) not in moves else ()
    if not isinstance(subject, System) or has_capacity(subject):
        return ()
    if is_never_repaired(subject) and any(p.failure_rate or not p.is_plain for p in subject.parts):
        return presence if subject.structure.negates else survival
    return (*survival, *presence) if not subject.structure.negates and is_doomed(subject) else ()


def _round_times(mttf: Reading) -> list[float]:
    """Return three powers of ten of hours, up to the MTTF if there is one."""
    hours = mttf.evidence.value if mttf.evidence else 0.0
    last = math.floor(math.log10(hours)) if 1e-200 < hours < 1e200 else 4
    return [10.0**power for power in range(last - 2, last + 1)]


def summarise_outputs(
    model: Model,
    solved: Callable[[Model], "Solution"],
    requirements: Mapping[str, Sequence[Requirement]] | None = None,
    **options: Any,
) -> Summary:
    """Return `summarise` of the system, if there is one, and of each output.

    Requirements are by output. Those under "" are for the system or, if there is none, for all.
    """
    asked = requirements or {}
    general = asked.get("", ())
    whole = Summary(model.name, {}, {})
    if model._document.get("system") is not None or not model.outputs:
        whole, general = summarise(solved(model), requirements=general, **options), ()
    outputs = {
        name: summarise(
            solved(model.for_block(name)), requirements=[*general, *asked.get(name, ())], **options
        )
        for name in model.outputs
    }
    notes = tuple(dict.fromkeys(note for each in (whole, *outputs.values()) for note in each.notes))
    notes = notes_on_outputs(model, notes) if outputs else notes
    outputs = {name: replace(each, notes=()) for name, each in outputs.items()}
    return replace(whole, notes=notes, outputs=outputs)


def notes_on_outputs(model: Model, notes: Sequence[str]) -> tuple[str, ...]:
    """Correct the notes of an output, whose own model does not know which parts the others use."""
    unused = _unused(model._resolution.target, model._resolution.elsewhere)  # type: ignore[arg-type]
    return (*unused, *(note for note in notes if not note.startswith(_UNUSED)))


def _with_fewer_states(solution: "Solution") -> "Solution":
    """Return a solution with ``max_states`` lowered to keep the work to a few seconds."""
    system, budget = getattr(solution.model, "_resolved", None), solution._budget
    if not isinstance(system, System) or system.has_proof_tests:
        return solution
    states = max(_SPARING_CELLS // len(system.parts), _FEWEST_STATES)
    if states >= budget.max_states:
        return solution
    return type(solution)(solution.model, replace(budget, max_states=states))


def _falls_short(reading: Reading, rtol: float) -> bool:
    found = reading.evidence
    if found is None:
        return reading.out_of_reach
    return bool(np.any(found.upper > found.lower * (1 + rtol)))


def model_notes(model: object) -> tuple[str, ...]:
    """Point out what is valid in a model but probably unintended."""
    system = getattr(model, "_resolved", None)
    if isinstance(system, WrittenChain):
        return _several_fates(system)
    if not isinstance(system, System) or not isinstance(model, Model):
        return ()
    unused = _unused(system, model._resolution.elsewhere)
    findings = (*overload_notes(system), *_never_connected(system))
    return (*findings, *unused, *capacity_notes(system), *model.notes)


def _several_fates(chain: WrittenChain) -> tuple[str, ...]:
    from markovrel.solvers.structure import closed_classes
    from markovrel.states.build import state_graph

    graph = state_graph(chain, lump=False, max_states=len(chain.states))
    count = int(closed_classes(graph.rates).max()) + 1
    note = (
        f"The chain can end in {count:,} closed classes. The long-run measures weight each by its "
        "chance of being reached, so they may describe none of them."
    )
    return (note,) if count > 1 else ()


def _unused(system: System, elsewhere: frozenset[int]) -> tuple[str, ...]:
    names = unused_parts(system, elsewhere)
    if not names:
        return ()
    listed = ", ".join(names[:5]) + (f" and {len(names) - 5:,} more" if len(names) > 5 else "")
    return (f"{_UNUSED}: {listed}. Check the spelling if that is not meant.",)


def _never_connected(system: System) -> tuple[str, ...]:
    """Say of each network whose terminals cannot connect, even with nothing failed, why not."""
    structure, notes = system.structure, []
    for node, block in enumerate(structure.blocks, structure.leaves):
        if isinstance(block, Net):
            from markovrel.logic.networks.connectivity import never_connected

            if reason := never_connected(block):
                name = structure.names.get(node)
                subject = f'The network "{name}"' if name else "The network"
                notes.append(f"{subject} is never up: {reason.rstrip('.')}.")
    return tuple(dict.fromkeys(notes))
