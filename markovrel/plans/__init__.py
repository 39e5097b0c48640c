"""Compliance test plans for availability and MTBF: design, true risks and verdicts.

>>> from markovrel import plans
>>> plan = plans.availability_plan(0.01, 0.05, alpha=0.1, beta=0.05, shape=2)
>>> plan.decide([(90, 1.0), (120, 0.5), (60, 2.0), (200, 1.5), (80, 1.0)]).decision
'accept'
"""

from typing import TYPE_CHECKING

from markovrel.lazy import lazy_names

# Each of these loads on first use.
if TYPE_CHECKING:
    from markovrel.files.plans.component_logs import read_component_log
    from markovrel.files.plans.plan_files import load, save
    from markovrel.files.plans.plan_logs import read_log
    from markovrel.plans.availability.fixed_failures import FixedFailuresPlan
    from markovrel.plans.availability.fixed_time import FixedTimePlan
    from markovrel.plans.availability.sequential import SequentialPlan
    from markovrel.plans.base import AvailabilityPlan, Basis, Plan
    from markovrel.plans.choosing import Comparison, compare, within
    from markovrel.plans.components.judging import availability_bound
    from markovrel.plans.components.plan import ComponentsPlan
    from markovrel.plans.components.playing import Look
    from markovrel.plans.components.records import ComponentLog
    from markovrel.plans.components.trust import DemandTrials
    from markovrel.plans.components.verdict import (
        AvailabilityBound,
        ComponentsVerdict,
        ComponentTotals,
    )
    from markovrel.plans.design import availability_plan, custom_mtbf_plan, mtbf_plan
    from markovrel.plans.log import Log
    from markovrel.plans.modelled import from_model
    from markovrel.plans.mtbf.plan import MtbfPlan
    from markovrel.plans.rehearsal import SimulatedPass, simulate_test
    from markovrel.plans.verdict import Verdict
    from markovrel.report.plots.plan import plot_acceptance, plot_boundaries, plot_duration

__all__ = [
    "AvailabilityBound",
    "AvailabilityPlan",
    "Basis",
    "Comparison",
    "ComponentLog",
    "ComponentTotals",
    "ComponentsPlan",
    "ComponentsVerdict",
    "DemandTrials",
    "FixedFailuresPlan",
    "FixedTimePlan",
    "Log",
    "Look",
    "MtbfPlan",
    "Plan",
    "SequentialPlan",
    "SimulatedPass",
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

__getattr__, __dir__ = lazy_names(__name__)
