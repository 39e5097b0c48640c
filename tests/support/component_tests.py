"""A small model for tests of the components, and logs that keep to a timetable."""

from functools import cache

import markovrel as mr
from markovrel import plans


def pair(block=None, *, unit=None, **sections):
    unit = {"mttf": 1000, "mttr": 10, "count": 2} | (unit or {})
    if "repair_time" in unit:
        del unit["mttr"]
    system = block or {"parallel": ["unit"]}
    return mr.Model.from_dict({"components": {"unit": unit}, "system": system, **sections})


@cache
def pair_plan():
    return plans.from_model(pair(), kind="components", repair_trials=2)


def steady(until, every=500, down=10):
    """One failure in ``every`` hours, of each unit in turn."""
    times = range(every // 2, int(until) - down, every)
    return [(f"unit.{n % 2 + 1}", time, time + down) for n, time in enumerate(times)]


def trials(hours=10):
    return [("unit", "staged", hours)] * 2
