"""Preventive maintenance, work that takes no time, and costs."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from markovrel.model.checks import Place, PlacedError
from markovrel.model.keys import DURATION, NUMBER, TIME, Key, Section, each_required
from markovrel.model.values.laws import WORK_TIME, laws_of
from markovrel.system import System
from markovrel.system.capacity import has_capacity
from markovrel.system.laws import Laws
from markovrel.system.parts import Preventive

PREVENTIVE_KEYS = Section(
    "preventive",
    {
        "at_age": Key(DURATION, "Renew it when its life has used up this much."),
        "every": Key(DURATION, "Renew it at this interval by the calendar, unless it is down."),
        "first": Key(TIME, "The first date of that calendar. By default, one interval."),
        "takes": Key(WORK_TIME, "How long it is down for the work. By default, no time.", 0.0),
        "cost": Key(NUMBER, "What the work costs each time.", 0.0),
    },
    oneOf=each_required(("at_age", "every")),
)
UPKEEP_KEYS = {
    "preventive": Key(PREVENTIVE_KEYS.kind, "Planned work that renews it before it fails."),
    "repair_cost": Key(NUMBER, "What each repair costs, as a bare number."),
}
COST_KEYS = {
    "downtime_cost": Key(NUMBER, "What each hour costs in which the system is down."),
    "shortfall_cost": Key(NUMBER, "What each unit of shortfall costs: capacity times hours."),
}
#: What cannot stand beside preventive work, and what to do instead.
_UNCLEAR = {
    "states": 'Write the work as a move under "repairs".',
    "proof_test": "Nothing says whether the work finds a hidden failure. Use overhaul.",
}


def read_upkeep(values: Mapping[str, Any], place: Place) -> tuple[dict[str, Any], Laws]:
    """Return the fields of a `Part` that a component's evaluated keys give, and the work's law."""
    fields = {"repair_cost": values["repair_cost"]} if "repair_cost" in values else {}
    if (plan := values.get("preventive")) is None:
        return fields, ()
    here = (*place, "preventive")
    for key, cure in _UNCLEAR.items():
        if key in values:
            raise PlacedError(here, f"preventive has no clear meaning beside {key}. {cure}")
    if ("at_age" in plan) == ("every" in plan):
        raise PlacedError(here, "give one of at_age and every, as in {at_age: 500 h, takes: 8 h}.")
    if "at_age" in plan and "first" in plan:
        raise PlacedError(
            (*here, "first"),
            "first is a date, so it goes with every. Give the component an age instead.",
        )
    if "at_age" in plan and len(values.get("modes", ())) > 1:
        raise PlacedError(
            (*here, "at_age"),
            "at_age has no clear meaning beside modes, since each has an age of its own. "
            "Use every, or make each mode a component.",
        )
    if "every" in plan and plan["takes"] >= plan["every"]:
        raise PlacedError(
            (*here, "takes"), "the work would last until the next is due. Check both times."
        )
    times = plan.get("at_age"), plan.get("every"), plan.get("first"), float(plan["takes"])
    fields["preventive"] = Preventive(*times, plan["cost"])
    return fields, laws_of({"preventive": plan["takes"]})


def with_costs(system: System, values: Mapping[str, Any]) -> System:
    """Return the system with the costs among a model's evaluated keys."""
    costs = {key: values[key] for key in COST_KEYS if key in values}
    if "shortfall_cost" in costs and not has_capacity(system):
        raise PlacedError(
            ("shortfall_cost",),
            "no component has a capacity, so nothing falls short. Give them one, or use "
            "downtime_cost.",
        )
    return replace(system, **costs) if costs else system
