"""Compliance test plans for availability and MTBF: design, true risks and verdicts.

>>> from markovrel import plans
>>> plan = plans.availability_plan(0.01, 0.05, alpha=0.1, beta=0.05, shape=2)
>>> plan.decide([(90, 1.0), (120, 0.5), (60, 2.0), (200, 1.5), (80, 1.0)]).decision
'accept'
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from markovrel.plans.base import Plan
    from markovrel.plans.design import availability_plan
    from markovrel.plans.modelled import from_model

# Each name loads on first use: `markovrel solve` needs only the simplest plan.
_HOMES = {
    "Plan": "plans.base",
    "availability_plan": "plans.design",
    "from_model": "plans.modelled",
}

__all__ = ["Plan", "availability_plan", "from_model"]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"markovrel.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
