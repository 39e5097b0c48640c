"""From condition data to maintenance intervals: drift, opinion, fatigue and bearings.

>>> from markovrel import maintenance
>>> round(maintenance.drift_life([[(0, 1.0), (1000, 1.5)]], limit=3.0).interval)
1342
"""

from typing import TYPE_CHECKING

from markovrel.lazy import lazy_names
from markovrel.maintenance.bayes import update_life
from markovrel.maintenance.bearings import check_bearing, defect_periods, spin_response
from markovrel.maintenance.drift import drift_life
from markovrel.maintenance.experts import expert_life
from markovrel.maintenance.fatigue import fatigue_life
from markovrel.maintenance.record_length import cycles_needed

if TYPE_CHECKING:
    from markovrel.files.records.condition_readings import read_readings
    from markovrel.report.plots.maintenance import plot_drift

# These live in later layers, so they load on first use.
_HOMES = {
    "plot_drift": "report.plots.maintenance",
    "read_readings": "files.records.condition_readings",
}

__all__ = [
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

__getattr__, __dir__ = lazy_names(__name__, _HOMES)
