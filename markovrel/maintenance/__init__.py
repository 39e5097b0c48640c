"""From condition data to maintenance intervals: drift, opinion, fatigue and bearings.

>>> from markovrel import maintenance
>>> round(maintenance.drift_life([[(0, 1.0), (1000, 1.5)]], limit=3.0).interval)
1342
"""

from typing import TYPE_CHECKING

from markovrel.lazy import lazy_names

# Each of these loads on first use.
if TYPE_CHECKING:
    from markovrel.files.records.condition_readings import read_readings
    from markovrel.maintenance.bayes import UpdatedLife, update_life
    from markovrel.maintenance.bearings import (
        BearingCheck,
        SpinResponse,
        check_bearing,
        defect_periods,
        spin_response,
    )
    from markovrel.maintenance.drift import DriftLife, Projection, drift_life
    from markovrel.maintenance.experts import ExpertLife, expert_life
    from markovrel.maintenance.fatigue import FatigueLife, fatigue_life
    from markovrel.maintenance.record_length import cycles_needed
    from markovrel.report.plots.maintenance import plot_drift

__all__ = [
    "BearingCheck",
    "DriftLife",
    "ExpertLife",
    "FatigueLife",
    "Projection",
    "SpinResponse",
    "UpdatedLife",
    "check_bearing",
    "cycles_needed",
    "defect_periods",
    "drift_life",
    "expert_life",
    "fatigue_life",
    "plot_drift",
    "read_readings",
    "spin_response",
    "update_life",
]

__getattr__, __dir__ = lazy_names(__name__)
