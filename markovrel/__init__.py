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
    from markovrel.analysis.allocate import allocate
    from markovrel.analysis.evidence import Evidence
    from markovrel.analysis.explain import explain
    from markovrel.analysis.forecast import forecast
    from markovrel.analysis.formula import formula
    from markovrel.analysis.resilience import resilience
    from markovrel.analysis.simulation import simulate
    from markovrel.analysis.solution import Solution, solve
    from markovrel.analysis.sweep import sweep
    from markovrel.files.models import load, save
    from markovrel.model import (
        CommonCause,
        Component,
        Crews,
        Model,
        k_of_n,
        network,
        parallel,
        series,
        standby,
    )
    from markovrel.report.curves import plot_curves
    from markovrel.report.diagram_plot import plot_diagram
    from markovrel.report.explain_plots import plot_elasticities, plot_importance
    from markovrel.report.graph_plot import plot_graph
    from markovrel.report.simulation_plots import plot_downtime, plot_resilience
    from markovrel.report.sweep_plots import plot_sweep
    from markovrel.states.build import state_graph
    from markovrel.states.graph import StateGraph

# Each name loads on first use, so that importing the package does not import SciPy.
_HOMES = {
    "CommonCause": "model",
    "Component": "model",
    "Crews": "model",
    "Evidence": "analysis.evidence",
    "Model": "model",
    "Solution": "analysis.solution",
    "StateGraph": "states.graph",
    "allocate": "analysis.allocate",
    "explain": "analysis.explain",
    "field": "field",
    "forecast": "analysis.forecast",
    "formula": "analysis.formula",
    "k_of_n": "model",
    "load": "files.models",
    "maintenance": "maintenance",
    "network": "model",
    "parallel": "model",
    "plans": "plans",
    "plot_curves": "report.curves",
    "plot_diagram": "report.diagram_plot",
    "plot_downtime": "report.simulation_plots",
    "plot_elasticities": "report.explain_plots",
    "plot_graph": "report.graph_plot",
    "plot_importance": "report.explain_plots",
    "plot_resilience": "report.simulation_plots",
    "plot_sweep": "report.sweep_plots",
    "resilience": "analysis.resilience",
    "safety": "safety",
    "save": "files.models",
    "series": "model",
    "simulate": "analysis.simulation",
    "solve": "analysis.solution",
    "standby": "model",
    "state_graph": "states.build",
    "sweep": "analysis.sweep",
}

__all__ = [
    "AccuracyWarning",
    "CommonCause",
    "Component",
    "Crews",
    "Evidence",
    "LimitError",
    "MarkovrelError",
    "Model",
    "ModelError",
    "Solution",
    "StateGraph",
    "UndefinedError",
    "__version__",
    "allocate",
    "explain",
    "field",
    "forecast",
    "formula",
    "k_of_n",
    "load",
    "maintenance",
    "network",
    "parallel",
    "plans",
    "plot_curves",
    "plot_diagram",
    "plot_downtime",
    "plot_elasticities",
    "plot_graph",
    "plot_importance",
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
]

__getattr__, __dir__ = lazy_names(__name__, _HOMES)
