"""Safety functions: PFD, PFH and SIL from a model, and the targets that they must meet.

>>> import markovrel as mr
>>> valve = mr.Component("valve", failure_rate="500 FIT", proof_test="1 y", mttr="8 h")
>>> found = mr.safety.assess(mr.Model(valve))
>>> round(found.pfd_avg, 6), str(found.low_demand)
(0.002191, 'SIL 2')
"""

from typing import TYPE_CHECKING

from markovrel.lazy import lazy_names

# Each of these loads on first use.
if TYPE_CHECKING:
    from markovrel.report.plots.safety import plot_pfd
    from markovrel.safety.assessment import Assessment, assess
    from markovrel.safety.bands import Band, sil_band
    from markovrel.safety.interval import LongestInterval, longest_interval
    from markovrel.safety.subsystems import Subsystem
    from markovrel.safety.targets import Target, Targets, device_pfd, tolerable_rates

__all__ = [
    "Assessment",
    "Band",
    "LongestInterval",
    "Subsystem",
    "Target",
    "Targets",
    "assess",
    "device_pfd",
    "longest_interval",
    "plot_pfd",
    "sil_band",
    "tolerable_rates",
]

__getattr__, __dir__ = lazy_names(__name__)
