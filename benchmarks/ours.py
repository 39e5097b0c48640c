"""markovrel's tasks. Each starts from the description of a model, as a file would hold it."""

import importlib
import pkgutil
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import markovrel as mr
from tests.support import reference_models

Work = Callable[[], list[float]]


def measures(model: str, options: dict[str, Any], names: list[str], rtol: float = 1e-6) -> Work:
    """Solve for measures, given by name or as ``name@hours``, each to ``rtol``."""
    description = _prepared(model, options)

    def work() -> list[float]:
        solution = mr.solve(mr.Model.from_dict(description), rtol=rtol)
        asked = (name.partition("@") for name in names)
        found = [solution.evidence(name, at=at or None) for name, _, at in asked]
        if not all(evidence.guaranteed for evidence in found):
            raise SystemExit("an answer is only an estimate")
        return [evidence.value for evidence in found]

    return work


def full_graph(components: int, crews: int | None) -> Work:
    """Build the unreduced graph of ``pairs`` and solve it: U, then the graph's size and cost."""
    description = _prepared("pairs", {"n": components, "crews": crews})

    def work() -> list[float]:
        start = time.perf_counter()
        graph = mr.state_graph(mr.Model.from_dict(description), lump=False, max_states=2**30)
        building = time.perf_counter() - start
        return [mr.solve(graph).unavailability, len(graph), graph.rates.nnz, building]

    return work


def curve(points: int) -> Work:
    """Solve ``pairs(20)`` for 1 - A(t) at so many evenly spaced times up to 100 h."""
    description = _prepared("pairs", {"n": 20})
    times = np.linspace(0, 100, points + 1)[1:]
    return lambda: [mr.solve(mr.Model.from_dict(description)).unavailability_at(times)[-1]]


def _prepared(model: str, options: dict[str, Any]) -> dict[str, Any]:
    """Return a model's description, having loaded what would otherwise load on first use."""
    for package in ("model", "logic", "states", "solvers", "routes", "measures"):
        path = importlib.import_module(f"markovrel.{package}").__path__
        for module in pkgutil.walk_packages(path, f"markovrel.{package}."):
            # These load SymPy and Numba, which no task here needs.
            if not module.name.endswith(("symbolic", "ratios")) and "rare" not in module.name:
                importlib.import_module(module.name)
    for module_name in ("linalg", "sparse.csgraph", "sparse.linalg", "special"):
        importlib.import_module(f"scipy.{module_name}")
    warnings.simplefilter("error", mr.AccuracyWarning)
    return getattr(reference_models, model)(**options)
