"""Safety functions: PFD, PFH and SIL from a model, and the targets that they must meet.

>>> import markovrel as mr
>>> valve = mr.Component("valve", failure_rate="500 FIT", proof_test="1 y", mttr="8 h")
>>> found = mr.safety.assess(mr.Model(valve))
>>> round(found.pfd_avg, 6), str(found.low_demand)
(0.002191, 'SIL 2')
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from markovrel.safety.assessment import Assessment, assess
from markovrel.safety.bands import Band, sil_band
from markovrel.safety.interval import LongestInterval, longest_interval
from markovrel.safety.targets import Targets, device_pfd, tolerable_rates

if TYPE_CHECKING:
    from markovrel.report.safety_plots import plot_pfd

__all__ = [
    "Assessment",
    "Band",
    "LongestInterval",
    "Targets",
    "assess",
    "device_pfd",
    "longest_interval",
    "plot_pfd",
    "sil_band",
    "tolerable_rates",
]


def __getattr__(name: str) -> Any:
    # It lives in a later layer, so it loads on first use.
    if name == "plot_pfd":
        return import_module("markovrel.report.safety_plots").plot_pfd
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
