"""Holds every measure of solve against the simulator, which shares none of its routes."""

import warnings

import markovrel as mr
from markovrel.measures.names import parse_measure, read_measure
from markovrel.measures.solution import without_simulation
from tests.support.random_inputs.random_mixtures import CYCLE

#: Of thousands of intervals, none should miss.
CONFIDENCE = 1 - 1e-6
SOON = 2.7
_LONG_RUN = ("unavailability", "failure_frequency")


def simulated_measures(model):
    """Return intervals by the names that solve takes."""
    play = {"confidence": CONFIDENCE}
    late = mr.simulate(model, warm_up=20 * CYCLE, horizon=10 * CYCLE, runs=400, **play)
    early = mr.simulate(model, horizon=SOON, runs=10_000, **play)
    whole = mr.simulate(model, horizon=60, runs=1500, **play)
    found = {name: getattr(late, name) for name in _LONG_RUN} | dict(late.further)
    found |= {
        "mttf": whole.mttf,
        f"unavailability({SOON})": early.final_unavailability,
        f"unreliability({SOON})": early.unreliability,
        f"mean_availability({SOON})": early.availability,
        f"mean_production_availability({SOON})": early.further.get("production_availability"),
    }
    return {name: estimate for name, estimate in found.items() if estimate is not None}


def readings(model, names):
    """Return each measure's reading by the routes with bounds."""
    solution = without_simulation(mr.solve(model, rtol=1e-3))
    with warnings.catch_warnings(action="ignore", category=mr.AccuracyWarning):
        measures = {name: parse_measure(name) for name in names}
        return {name: read_measure(solution, m.name, m.at) for name, m in measures.items()}


def overlap(evidence, estimate):
    """Whether the stated bounds meet the simulation's interval."""
    slack = 1e-9 * (1 + min(evidence.upper, 1e9))
    return evidence.lower - slack <= estimate.upper and estimate.lower <= evidence.upper + slack
