"""`sweep`: a model's measures over a grid of parameters, and under uncertainty about them."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from markovrel.analysis.executors import run_tasks
from markovrel.analysis.sweep.inputs import MOST_POINTS, Varied, read_varied
from markovrel.analysis.sweep.points import Points
from markovrel.analysis.sweep.result import Sweep
from markovrel.arrays import Floats
from markovrel.errors import AccuracyWarning, LimitError, ModelError, warn_caller
from markovrel.measures.costs import upkeep_measures
from markovrel.measures.names import COMPLEMENTS, Measure, parse_measure, unit_of
from markovrel.measures.production import usual_measures
from markovrel.measures.requirements import parse_requirement
from markovrel.measures.solution import solve
from markovrel.model import Model
from markovrel.options import require_model, texts, whole_number
from markovrel.routes.bounds import ROUNDING_GAP, Bounds
from markovrel.routes.proof_tests.notes import TIME_AVERAGES, hidden_failure_notes
from markovrel.routes.route import Budget
from markovrel.states.structural_checks import is_doomed
from markovrel.system import System
from markovrel.system.methods import SWEEP

# A sweep is cut into about so many tasks, unless they would then hold too many components.
_TASKS, _MOST_ROWS, _MOST_PARTS = 16, 256, 100_000
_FEW_POINTS, _WIDEST_AIM = 4, 0.05


def sweep(
    model: Model,
    vary: Mapping[str, Any] | None = None,
    *,
    measures: str | Iterable[str] = (),
    require: str | Iterable[str] = (),
    samples: int = 1024,
    seed: int = 0,
    rtol: float = 1e-6,
    max_states: int = 2_000_000,
    executor: Executor | None = None,
) -> Sweep:
    """Solve ``model`` at every combination of the values in ``vary``.

    Parameters
    ----------
    model
        The system, whose own values hold for all that is not varied.
    vary
        By parameter, by a component's key such as ``"pump.mttf"``, or by ``"crews"``: a list, a
        range (``"1 h:8 h:8"``) or a distribution (``"lognormal(8000 h, 3)"``, ``"gamma(8 h, 4)"``,
        ``"uniform(1 h, 4 h)"``, or a frozen one of SciPy). By default, the model's own
        ``uncertainty``.
    measures
        Names such as ``"mttf"`` or ``"reliability(1 y)"``; by default the long-run measures.
    require
        Requirements to judge at each point, such as ``"availability >= 99.99%"``.
    samples, seed
        The quasi-random draws from the distributions. Each point of the grid gets the same.
    rtol
        The relative accuracy to reach in each measure.
    max_states
        The most states to explore in any one chain.
    executor
        Any ``concurrent.futures.Executor``. The result does not depend on it.

    Examples
    --------
    >>> import markovrel as mr
    >>> pump = mr.Model(mr.Component("pump", mttf="990 h", mttr="10 h"))
    >>> sweep(pump, {"pump.mttr": ["10 h", "110 h"]})["unavailability"]
    array([0.01, 0.1 ])
    """
    require_model(model, "sweep")
    SWEEP.require(model._resolved)
    budget = solve(model, rtol=rtol, max_states=max_states)._budget
    requirements = tuple(map(parse_requirement, texts(require, "require")))
    asked = [parse_measure(name) for name in texts(measures, "measures") or _usual(model)]
    shown = tuple(dict.fromkeys([*asked, *(each.measure for each in requirements)]))
    partners = [Measure(COMPLEMENTS[m.name], m.at) for m in shown if m.name in COMPLEMENTS]
    partners += [Measure("unavailability") for m in shown if m.name in ("nines", "downtime")]
    computed = tuple(dict.fromkeys([*shown, *partners]))
    samples, seed = whole_number(samples, "samples", least=2), whole_number(seed, "seed", least=0)
    varying, varied = read_varied(model, vary)
    columns = _columns(varied, samples, seed)

    budget = _shared_among(columns[varied[0].label].size, budget)
    task = Points(varying, {each.label: each.parameter for each in varied}, computed, budget)
    rows = np.column_stack([column.ravel() for column in columns.values()])
    parts = len(model._resolved.parts) if isinstance(model._resolved, System) else 1
    size = max(min(math.ceil(len(rows) / _TASKS), _MOST_ROWS, _MOST_PARTS // parts), 1)
    # Tasks on threads change the warning filters in any order; this puts them back.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        batches = [rows[start : start + size] for start in range(0, len(rows), size)]
        solved = run_tasks(task, batches, executor=executor, label="sweeping")
    figures = np.concatenate([each.figures for each in solved], axis=2)
    shape = columns[varied[0].label].shape
    by_measure = {m: figures[:, n].reshape(4, *shape) for n, m in enumerate(computed)}
    gaps = dict.fromkeys(gap for each in solved for gap in each.gaps if gap[0] in shown)
    _warn_if_short({measure: by_measure[measure] for measure in shown}, budget)
    notes = (*hidden_failure_notes(model._resolved, TIME_AVERAGES), *model.notes)
    units = {measure.name: unit_of(model, measure.name) for measure in shown}
    return Sweep(
        model.name, varied, columns, by_measure, shown, requirements, list(gaps), seed, notes, units
    )


def _shared_among(points: int, budget: Budget) -> Budget:
    """Widen the usual aim of a simulation, so that many points take little longer than a few."""
    if budget.aim is None or budget.aim == budget.rtol:
        return budget
    wider = budget.aim * math.sqrt(max(points / _FEW_POINTS, 1))
    return replace(budget, aim=min(wider, _WIDEST_AIM))


def _usual(model: Model) -> tuple[str, ...]:
    return (*_of_availability(model), *upkeep_measures(model._resolved, split=False))


def _of_availability(model: Model) -> tuple[str, ...]:
    system = model._resolved
    if isinstance(system, System):
        if (output := usual_measures(system)) and not is_doomed(system):
            return ("unavailability", "downtime", *output)
        if system.has_fixed_probabilities or system.structure.negates:
            return ("unavailability",)
        if is_doomed(system):
            return ("mttf",)
    return "unavailability", "downtime", "mtbf", "mttr"


def _columns(varied: Sequence[Varied], samples: int, seed: int) -> dict[str, Floats]:
    """Return each value at every point: an axis for each list, then one for the draws."""
    axes = {each.label: each.values for each in varied if each.values is not None}
    laws = {each.label: each.quantiles for each in varied if each.quantiles is not None}
    shape = [*map(len, axes.values()), *([samples] if laws else [])]
    if (points := math.prod(shape)) > MOST_POINTS:
        raise LimitError(
            f"The sweep has {points:,} points, and the limit is {MOST_POINTS:,}. "
            "Take fewer values or samples."
        )
    columns = {
        label: values.reshape(-1, *[1] * (len(shape) - 1 - axis))
        for axis, (label, values) in enumerate(axes.items())
    }
    for (label, law), shares in zip(laws.items(), _draws(len(laws), samples, seed), strict=True):
        with np.errstate(over="ignore"):
            columns[label] = drawn = np.asarray(law(shares), dtype=np.float64)
        if drawn.shape != shares.shape or not np.isfinite(drawn).all():
            raise ModelError(f"cannot vary {label}: its distribution gives no finite numbers.")
    return {each.label: np.broadcast_to(columns[each.label], shape).copy() for each in varied}


def _draws(dimensions: int, samples: int, seed: int) -> Floats:
    """Return a scrambled Sobol sequence, a row for each dimension, strictly between 0 and 1."""
    if not dimensions:
        return np.zeros((0, samples))
    from scipy.stats import qmc

    sequence = qmc.Sobol(dimensions, bits=30, rng=seed)
    return np.asarray(sequence.random_base2((samples - 1).bit_length())[:samples].T + 2.0**-31)


def _warn_if_short(figures: Mapping[Measure, Floats], budget: Budget) -> None:
    for measure, (_, lower, upper, sure) in figures.items():
        # The notes tell of simulated points.
        gaps = np.where((sure > 0) & (sure < 1), 0.0, Bounds(lower, upper).gaps)
        if (short := gaps > max(budget.rtol, ROUNDING_GAP)).any():
            warn_caller(
                f"{measure} falls short of rtol = {budget.rtol:g} at {short.sum():,} of "
                f"{short.size:,} points, where its bounds lie up to {gaps[short].max():.1e} apart. "
                "The values are estimates. Raise max_states, or accept a larger rtol.",
                AccuracyWarning,
            )
