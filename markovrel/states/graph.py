"""The state graph: a continuous-time Markov chain whose states are marked up or down."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from markovrel.arrays import Bools, Ints, Sparse
from markovrel.display import render

LONG_RUN = frozenset({"availability", "unavailability", "mtbf", "mttr", "failure_frequency"})
IN_TIME = frozenset({"mttf", "life", "availability_at", "mean_availability", "reliability_at"})
EVERY_MEASURE = LONG_RUN | IN_TIME


@dataclass(frozen=True, eq=False, repr=False)
class StateGraph:
    """A chain that starts in state 0.

    Attributes
    ----------
    rates
        Sparse (CSR) rates per hour from row to column, with an empty diagonal.
    up
        Whether the system works in each state.
    levels
        How many components have failed in each state; for a hand-written chain, the least number
        of transitions from the start.
    label
        Gives the name of a state from its number.
    name
        That of the model.
    origin
        How the graph was made, in words.
    approximates
        The measures that it gives only approximately, since states were dropped or merged.
    """

    rates: Sparse
    up: Bools
    levels: Ints
    label: Callable[[int], str]
    name: str = ""
    origin: str = "state graph"
    #: The measures (by `Solution` name, with "availability_at" for A(t) and "reliability_at" for
    #: R(t)) for which this graph only approximates the model that it came from.
    approximates: frozenset[str] = field(default_factory=frozenset)

    def __len__(self) -> int:
        return len(self.up)

    def __repr__(self) -> str:
        down = len(self) - int(self.up.sum())
        return f"<{self.origin}: {len(self)} states ({down} down), {self.rates.nnz} transitions>"

    def _repr_html_(self) -> str:
        return str(render("markovrel.report.notebook.graph_html", self))

    @cached_property
    def generator(self) -> Sparse:
        """The sparse generator Q of the Kolmogorov equations ``dp/dt = p Q``; rows sum to 0."""
        return sparse.csr_array(self.rates - sparse.diags_array(np.ravel(self.rates.sum(axis=1))))

    def to_networkx(self) -> Any:
        """Return a ``DiGraph``: nodes have ``label``, ``up`` and ``level``, edges ``rate``."""
        import networkx as nx

        graph = nx.from_scipy_sparse_array(
            self.rates, create_using=nx.DiGraph, edge_attribute="rate"
        )
        for state, attributes in graph.nodes(data=True):
            attributes.update(
                label=self.label(state), up=bool(self.up[state]), level=int(self.levels[state])
            )
        return graph
