"""Dependability analysis of repairable systems.

>>> import markovrel as mr
>>> a, b = (mr.Component(name, mttf="1000 h", mttr="10 h") for name in "ab")
>>> round(mr.solve(mr.Model(mr.parallel(a, b), repair=[mr.Crews(1)])).mttf)
51500
"""

from typing import TYPE_CHECKING

from markovrel._version import __version__
from markovrel.errors import AccuracyWarning, LimitError, MarkovrelError, ModelError, UndefinedError
from markovrel.lazy import lazy_names

# Each of these loads on first use.
if TYPE_CHECKING:
    from markovrel import field, maintenance, plans, safety
    from markovrel.analysis.allocate.allocation import Allocation, ComponentTarget, allocate
    from markovrel.analysis.confidence import SampleEstimate
    from markovrel.analysis.explain.explanation import (
        CutSet,
        ExplainedMeasure,
        Explanation,
        explain,
    )
    from markovrel.analysis.explain.importance import Importance
    from markovrel.analysis.explain.lost_production import LostProduction
    from markovrel.analysis.forecast import Forecast, forecast
    from markovrel.analysis.formula.formulas import Formulas, formula
    from markovrel.analysis.optimise.optimum import Optimum, optimise
    from markovrel.analysis.resilience.line_losses import Losses, Periods, Resilience, resilience
    from markovrel.analysis.sensitivity.elasticities import Elasticity
    from markovrel.analysis.simulate.simulation import Simulation, simulate
    from markovrel.analysis.sweep.grid import sweep
    from markovrel.analysis.sweep.result import Sweep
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
    from markovrel.model.builders import Block
    from markovrel.report.diagram.drawing import plot_diagram
    from markovrel.report.plots.capacity import plot_capacity
    from markovrel.report.plots.curves import plot_curves
    from markovrel.report.plots.explain import plot_elasticities, plot_importance
    from markovrel.report.plots.graph import plot_graph
    from markovrel.report.plots.optimum import plot_optimum
    from markovrel.report.plots.simulation import plot_downtime, plot_resilience
    from markovrel.report.plots.sweep import plot_sweep
    from markovrel.states.build import state_graph
    from markovrel.states.graph import StateGraph

__all__ = [
    "AccuracyWarning",
    "Allocation",
    "Block",
    "CommonCause",
    "Component",
    "ComponentTarget",
    "Crews",
    "CutSet",
    "Effect",
    "Elasticity",
    "Evidence",
    "ExplainedMeasure",
    "Explanation",
    "Forecast",
    "Formulas",
    "Importance",
    "LimitError",
    "Losses",
    "LostProduction",
    "MarkovrelError",
    "Model",
    "ModelError",
    "Optimum",
    "Periods",
    "Resilience",
    "SampleEstimate",
    "Simulation",
    "Solution",
    "StateGraph",
    "Stock",
    "Sweep",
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

__getattr__, __dir__ = lazy_names(__name__)
