"""Dependability analysis of repairable systems.

>>> import markovrel as mr
>>> a, b = (mr.Component(name, mttf="1000 h", mttr="10 h") for name in "ab")
>>> round(mr.solve(mr.Model(mr.parallel(a, b), repair=[mr.Crews(1)])).mttf)
51500
"""

from typing import TYPE_CHECKING

from markovrel._version import __version__
from markovrel.errors import (
    AccuracyWarning,
    LimitError,
    MarkovrelError,
    ModelError,
    UndefinedError,
)
from markovrel.lazy import lazy_names

if TYPE_CHECKING:
    from markovrel import field, maintenance, plans, safety
    from markovrel.analysis.allocate.allocation import allocate
    from markovrel.analysis.explain.explanation import explain
    from markovrel.analysis.forecast import forecast
    from markovrel.analysis.formula.formulas import formula
    from markovrel.analysis.optimise.optimum import Optimum, optimise
    from markovrel.analysis.resilience.line_losses import resilience
    from markovrel.analysis.simulate.simulation import simulate
    from markovrel.analysis.sweep.grid import sweep
    from markovrel.files.models.loading import load, save
    from markovrel.measures.evidence import Evidence
    from markovrel.measures.solution import Solution, solve
    from markovrel.model import (
        CommonCause,
        Component,
        Crews,
        Effect,
        Model,
        Stock,
        in_order,
        k_of_n,
        network,
        not_,
        parallel,
        series,
        standby,
        xor,
    )
    from markovrel.report.diagram.drawing import plot_diagram
    from markovrel.report.optimum.plot import plot_optimum
    from markovrel.report.plots.capacity import plot_capacity
    from markovrel.report.plots.curves import plot_curves
    from markovrel.report.plots.explain import plot_elasticities, plot_importance
    from markovrel.report.plots.graph import plot_graph
    from markovrel.report.plots.simulation import plot_downtime, plot_resilience
    from markovrel.report.plots.sweep import plot_sweep
    from markovrel.states.build import state_graph
    from markovrel.states.graph import StateGraph

# Each name loads on first use, so that importing the package does not import SciPy.
_HOMES = {
    "CommonCause": "model",
    "Component": "model",
    "Crews": "model",
    "Effect": "model",
    "Stock": "model",
    "in_order": "model",
    "Evidence": "measures.evidence",
    "Model": "model",
    "Optimum": "analysis.optimise.optimum",
    "Solution": "measures.solution",
    "StateGraph": "states.graph",
    "allocate": "analysis.allocate.allocation",
    "explain": "analysis.explain.explanation",
    "field": "field",
    "forecast": "analysis.forecast",
    "formula": "analysis.formula.formulas",
    "k_of_n": "model",
    "load": "files.models.loading",
    "maintenance": "maintenance",
    "network": "model",
    "not_": "model",
    "optimise": "analysis.optimise.optimum",
    "parallel": "model",
    "plans": "plans",
    "plot_capacity": "report.plots.capacity",
    "plot_curves": "report.plots.curves",
    "plot_diagram": "report.diagram.drawing",
    "plot_downtime": "report.plots.simulation",
    "plot_elasticities": "report.plots.explain",
    "plot_graph": "report.plots.graph",
    "plot_importance": "report.plots.explain",
    "plot_optimum": "report.optimum.plot",
    "plot_resilience": "report.plots.simulation",
    "plot_sweep": "report.plots.sweep",
    "resilience": "analysis.resilience.line_losses",
    "safety": "safety",
    "save": "files.models.loading",
    "series": "model",
    "simulate": "analysis.simulate.simulation",
    "solve": "measures.solution",
    "standby": "model",
    "state_graph": "states.build",
    "sweep": "analysis.sweep.grid",
    "xor": "model",
}

__all__ = [
    "AccuracyWarning",
    "CommonCause",
    "Component",
    "Crews",
    "Effect",
    "Evidence",
    "LimitError",
    "MarkovrelError",
    "Model",
    "ModelError",
    "Optimum",
    "Solution",
    "StateGraph",
    "Stock",
    "UndefinedError",
    "__version__",
    "allocate",
    "explain",
    "field",
    "forecast",
    "formula",
    "in_order",
    "k_of_n",
    "load",
    "maintenance",
    "network",
    "not_",
    "optimise",
    "parallel",
    "plans",
    "plot_capacity",
    "plot_curves",
    "plot_diagram",
    "plot_downtime",
    "plot_elasticities",
    "plot_graph",
    "plot_importance",
    "plot_optimum",
    "plot_resilience",
    "plot_sweep",
    "resilience",
    "safety",
    "save",
    "series",
    "simulate",
    "solve",
    "standby",
    "state_graph",
    "sweep",
    "xor",
]

__getattr__, __dir__ = lazy_names(__name__, _HOMES)
