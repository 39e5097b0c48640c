"""The probability of each state of a state graph or a hand-written chain."""

from collections import Counter
from typing import Any

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import UndefinedError
from markovrel.model import Model
from markovrel.routes.chains.whole import WholeAvailability
from markovrel.routes.route import Budget
from markovrel.solvers.matrices import unit_vector
from markovrel.solvers.transients.transient import advance
from markovrel.states.build import state_graph
from markovrel.states.graph import StateGraph
from markovrel.system import WrittenChain


def state_probabilities(
    subject: Model | StateGraph, times: Floats | None, budget: Budget
) -> dict[str, Any]:
    """Return each state's probability by its label, in the long run or else at ``times``."""
    if isinstance(subject, StateGraph):
        graph, every = subject, tuple[str, ...]()
    elif isinstance(chain := subject._resolved, WrittenChain):
        graph, every = state_graph(chain, lump=False, max_states=budget.max_states), chain.states
    else:
        raise UndefinedError(
            "A diagram is solved without listing its states. For their probabilities, solve its "
            "graph: mr.solve(mr.state_graph(model))."
        )
    if times is None:
        table = WholeAvailability(graph, budget.rtol).distribution.values
    else:
        start = unit_vector(len(graph), 0)
        columns = [advance(graph.rates, start, time)[0] for time in times.ravel().tolist()]
        table = np.transpose(columns).reshape(len(graph), *times.shape)
    rows = table.tolist() if table.ndim == 1 else table
    unreached = dict.fromkeys(every, 0 * rows[0])
    return unreached | dict(zip(_distinct_labels(graph), rows, strict=True))


def _distinct_labels(graph: StateGraph) -> list[str]:
    """Tell apart states that have the same label by their numbers in the graph."""
    labels = [graph.label(state) for state in range(len(graph))]
    uses = Counter(labels)
    return [f"{text} [{n}]" if uses[text] > 1 else text for n, text in enumerate(labels)]
