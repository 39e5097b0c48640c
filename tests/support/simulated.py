"""Puts a model to the last route of solve alone."""

import math
from dataclasses import replace

import markovrel as mr
from markovrel.measures.tightening import Questions
from markovrel.routes.choice import NoRouteError


class _NoOtherRoute(Questions):
    def _availability_route(self):
        raise NoRouteError("The simulation declined.")

    _reliability_route = _availability_route


def simulated(model, *, aim=0.05, seconds=math.inf):
    """Return a solution whose every figure is simulated."""
    solution = mr.solve(model)
    budget = replace(solution._budget, aim=aim, seconds=seconds)
    solution._questions = _NoOtherRoute(model._resolved, budget)
    return solution


def assert_estimates(found, truth):
    """The interval is narrow. One twice as wide, which misses 1 in 10,000, holds the truth."""
    assert found.confidence == 0.95
    assert not found.guaranteed
    assert 0 < found.lower < found.upper < 1.25 * found.lower
    assert abs(found.value - truth) <= found.upper - found.lower
