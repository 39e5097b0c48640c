"""Compliance test plans for availability and MTBF: design, true risks and verdicts.

>>> from markovrel import plans
>>> plan = plans.availability_plan(0.01, 0.05, alpha=0.1, beta=0.05, shape=2)
>>> plan.decide([(90, 1.0), (120, 0.5), (60, 2.0), (200, 1.5), (80, 1.0)]).decision
'accept'
"""

from typing import TYPE_CHECKING

from markovrel.lazy import lazy_names

if TYPE_CHECKING:
    from markovrel.files.plans.component_logs import read_component_log
    from markovrel.files.plans.plan_files import load, save
    from markovrel.files.plans.plan_logs import read_log
    from markovrel.plans.base import Plan
    from markovrel.plans.choosing import compare, within
    from markovrel.plans.components.judging import availability_bound
    from markovrel.plans.design import availability_plan, custom_mtbf_plan, mtbf_plan
    from markovrel.plans.modelled import from_model
    from markovrel.plans.rehearsal import simulate_test
    from markovrel.plans.verdict import Verdict
    from markovrel.report.plots.plan import plot_acceptance, plot_boundaries, plot_duration

# Each name loads on first use: `markovrel solve` needs only the simplest plan.
_HOMES = {
    "Plan": "plans.base",
    "Verdict": "plans.verdict",
    "availability_bound": "plans.components.judging",
    "availability_plan": "plans.design",
    "compare": "plans.choosing",
    "custom_mtbf_plan": "plans.design",
    "from_model": "plans.modelled",
    "load": "files.plans.plan_files",
    "mtbf_plan": "plans.design",
    "plot_acceptance": "report.plots.plan",
    "plot_boundaries": "report.plots.plan",
    "plot_duration": "report.plots.plan",
    "read_component_log": "files.plans.component_logs",
    "read_log": "files.plans.plan_logs",
    "save": "files.plans.plan_files",
    "simulate_test": "plans.rehearsal",
    "within": "plans.choosing",
}

__all__ = [
    "Plan",
    "Verdict",
    "availability_bound",
    "availability_plan",
    "compare",
    "custom_mtbf_plan",
    "from_model",
    "load",
    "mtbf_plan",
    "plot_acceptance",
    "plot_boundaries",
    "plot_duration",
    "read_component_log",
    "read_log",
    "save",
    "simulate_test",
    "within",
]

__getattr__, __dir__ = lazy_names(__name__, _HOMES)
