"""From a component's keys to its rates and its proof tests."""

import math
from collections.abc import Callable, Mapping
from itertools import combinations
from types import MappingProxyType
from typing import Any, NamedTuple

from markovrel.model.checks import Place, PlacedError
from markovrel.model.keys import (
    DURATION,
    NUMBER,
    RATE,
    SHARE,
    TIME,
    WHOLE,
    Key,
    Section,
    each_required,
)
from markovrel.model.sections.component_states import (
    DELAY,
    STATE_KEYS,
    Sources,
    Written,
    rate_of,
    read_modes,
    read_states,
    unless_zero,
)
from markovrel.model.sections.outputs import WORD_KEYS
from markovrel.model.sections.upkeep import UPKEEP_KEYS, read_upkeep
from markovrel.model.values.laws import ANY_DURATION, WORK_TIME, checked_age, laws_of
from markovrel.model.values.parameters import Parameters
from markovrel.system import Inspection, Part
from markovrel.system.laws import Laws

PROBABILITY_KEYS = {
    "availability": Key(SHARE, "With mttr it sets both rates; alone it is a fixed probability."),
    "unavailability": Key(SHARE, "One minus the availability."),
}
FAILURE_KEYS = {
    "failure_rate": Key(RATE, "Failures per hour, or such as 2 /y or 2500 FIT."),
    "mttf": Key(DURATION, "Mean time to failure, such as 4000 h."),
    "mtbf": Key(DURATION, "The same as mttf."),
    "life": Key(ANY_DURATION, "The law of the time to failure, or its mean."),
    **PROBABILITY_KEYS,
}
REPAIR_KEYS = {
    "mttr": Key(TIME, "Mean time to repair. Without it or repair_rate, never repaired."),
    "repair_rate": Key(RATE, "Repairs per hour."),
    "repair_time": Key(WORK_TIME, "The law of the time to repair, or its mean."),
}
HIDDEN_KEYS = {
    "proof_test": Key(DURATION, "The interval of the tests that reveal hidden failures."),
    "detected": Key(SHARE, "The share of failures found at once.", 0.0),
    "first_test": Key(TIME, "The time of the first proof test. By default, one interval."),
    "test_coverage": Key(SHARE, "The share of hidden failures that a proof test finds.", 1.0),
    "overhaul": Key(DURATION, "The interval at which faults that the tests miss are found."),
}
COUNT = Key(WHOLE, "Makes separate copies: name.1, name.2 and so on.")
AGE = Key(TIME, "How long it has survived at time 0. It matters to a law, and to at_age.", 0.0)
CAPACITY = Key(NUMBER, "What it carries when up, as a bare number. By default, no limit.")
_DORMANCY = Key(SHARE, "Its speed of ageing as a waiting spare, in place of its group's.")
COMPONENT_KEYS = Section(
    "component",
    {
        **FAILURE_KEYS,
        **REPAIR_KEYS,
        "count": COUNT,
        "age": AGE,
        **HIDDEN_KEYS,
        **STATE_KEYS,
        "delay": DELAY,
        "dormancy": _DORMANCY,
        "capacity": CAPACITY,
        **UPKEEP_KEYS,
        **WORD_KEYS,
    },
    oneOf=each_required((*FAILURE_KEYS, "states", "modes")),
    allOf=[{"not": {"required": list(pair)}} for pair in combinations(REPAIR_KEYS, 2)],
)
_FURTHER_KEYS = (*STATE_KEYS, "delay", "dormancy")
_TWO_RATES = {
    frozenset((failure, repair, *count))
    for failure in ("failure_rate", "mttf", "mtbf")
    for repair in ("mttr", "repair_rate")
    for count in ((), ("count",))
}
_NONE: Mapping[str, Any] = MappingProxyType({})
#: What else cannot stand beside states or modes, and what to do instead.
_BESIDE = {
    "states": (("modes", "delay"), "Write it as a move between states, or remove it."),
    "modes": ((), "Give a rate or a time in each mode, or else split the component in two."),
}


class Declared(NamedTuple):
    """One entry under ``components``, which all its copies share."""

    place: Place
    keys: Mapping[str, Any]
    failure_rate: float
    repair_rate: float
    fixed_unavailability: float | None
    inspection: Inspection | None
    copies: int | None
    #: The parameters that its values name.
    uses: tuple[str, ...]
    laws: Laws = ()
    age: float = 0.0
    capacity: float = math.inf
    #: Further fields of its `Part`, and the expressions behind the numbers among them.
    fields: Mapping[str, Any] = _NONE
    sources: Mapping[str, Written] = _NONE

    @property
    def is_latch(self) -> bool:
        """Whether it is no component, but holds what a rule must remember."""
        return "is_latch" in self.fields

    @property
    def is_chain(self) -> bool:
        """Whether it is a hand-written chain that serves as a block."""
        return "chain" in self.keys

    @property
    def needs_crew(self) -> bool:
        """Whether it is ever repaired, and not by a chain's own clock."""
        if "states" not in self.fields and "modes" not in self.fields:
            return bool(self.repair_rate)
        return any(arc.pace == "repair" and arc.rate for arc in self.part("").automaton.arcs)

    def part(self, name: str) -> Part:
        """Return one copy, as the engine sees it."""
        return Part(
            name,
            self.failure_rate,
            self.repair_rate,
            self.fixed_unavailability,
            self.inspection,
            laws=self.laws,
            age=self.age,
            capacity=self.capacity,
            **self.fields,
        )

    @property
    def name(self) -> str:
        """Its name without copy numbers, such as ``rack.psu``."""
        return ".".join(map(str, self.place[1::2]))


def rates(
    keys: Mapping[str, Any],
    value: Callable[[str], Any],
    complement: Callable[[str], Any],
    zero: Any,
) -> tuple[Any, Any, Any]:
    """Return the failure rate, repair rate and fixed unavailability, in any kind of number.

    ``complement(key)`` is one minus ``value(key)``, taken before rounding to keep its digits.
    """
    repair = None
    if "mttr" in keys or "repair_time" in keys:
        repair = rate_of(value("mttr" if "mttr" in keys else "repair_time"))
    elif "repair_rate" in keys:
        repair = value("repair_rate")
    if "availability" in keys:
        up, down = value("availability"), complement("availability")
    elif "unavailability" in keys:
        up, down = complement("unavailability"), value("unavailability")
    else:
        life = "mttf" if "mttf" in keys else "life" if "life" in keys else "mtbf"
        failure = value("failure_rate") if "failure_rate" in keys else 1 / value(life)
        return failure, zero if repair is None else repair, None
    return (zero, zero, down) if repair is None else (repair * down / up, repair, None)


def read_component(entry: Any, place: Place, parameters: Parameters) -> Declared:
    """Validate and evaluate one component."""
    keys = {} if entry is None else entry
    parameters = parameters.uncoupled
    parameters.coupling.clear()
    values = COMPONENT_KEYS.read(keys, place, parameters)
    # Most components of a large model have no more than these keys, and need no further check.
    if frozenset(keys) in _TWO_RATES:
        failure, repair, _ = rates(keys, values.__getitem__, float, 0.0)
        if repair < math.inf:
            uses = tuple(parameters.coupling)
            return Declared(place, keys, failure, repair, None, None, values.get("count"), uses)
    fields, sources, laws = _further_fields(keys, values, place, parameters)
    further = {"capacity": values.get("capacity", math.inf), "fields": fields, "sources": sources}
    count = values.get("count")
    if "states" in fields or "modes" in fields:
        uses = tuple(parameters.coupling)
        declared = Declared(place, keys, 0.0, 0.0, None, None, count, uses, laws, **further)
        return _aged(_with_upkeep(declared, values), values["age"])
    failure_keys = [key for key in keys if key in FAILURE_KEYS]
    if not failure_keys:
        raise PlacedError(
            place,
            "nothing says how it fails. Give mttf, failure_rate or availability "
            "(failure_rate: 0 if it never fails).",
        )
    repair_keys = [key for key in REPAIR_KEYS if key in keys]
    if len(failure_keys) > 1 or len(repair_keys) > 1:
        one, other = (failure_keys if len(failure_keys) > 1 else repair_keys)[:2]
        raise PlacedError((*place, other), f"{one} and {other} cannot both be given. Keep one.")

    def complement(key: str) -> float:
        return float(1 - parameters.share(keys[key], (*place, key)))

    by_probability = failure_keys[0] in PROBABILITY_KEYS
    try:
        failure, repair, fixed = rates(keys, values.__getitem__, complement, 0.0)
    except ZeroDivisionError:
        raise PlacedError(
            place, "a component that is repaired cannot be always down. Remove its repair."
        ) from None
    if by_probability and fixed is None and not (repair > 0 and failure <= 1e300):
        raise PlacedError(
            place, f"no rates give this {failure_keys[0]}. Check the repair, or remove it."
        )
    if "delay" in keys and not repair:
        raise PlacedError((*place, "delay"), "a delay comes before a repair. Give an mttr too.")
    inspection = None
    if not keys.keys().isdisjoint(HIDDEN_KEYS):
        if by_probability:
            raise PlacedError(
                place, f"hidden failures need mttf or failure_rate in place of {failure_keys[0]}."
            )
        if "proof_test" not in keys:
            key = next(key for key in HIDDEN_KEYS if key in keys)
            raise PlacedError(
                (*place, key),
                "this describes hidden failures, so it needs proof_test: the interval.",
            )
        interval, shares = values["proof_test"], (values["detected"], values["test_coverage"])
        first = values.get("first_test", interval)
        inspection = Inspection(interval, first, *shares, values.get("overhaul"))
    uses = tuple(parameters.coupling)
    laws += laws_of({"own": values.get("life"), "repair": values.get("repair_time")})
    declared = Declared(
        place, keys, failure, repair, fixed, inspection, count, uses, laws, **further
    )
    return _aged(_with_upkeep(declared, values), values["age"])


def _with_upkeep(declared: Declared, values: Mapping[str, Any]) -> Declared:
    fields, laws = read_upkeep(values, declared.place)
    modes = declared.fields.get("modes", ())
    if math.inf in (declared.repair_rate, *(mode.repair_rate for mode in modes)):
        fields["instant_repair"] = True
    if not fields:
        return declared
    if "preventive" in fields and declared.fixed_unavailability is not None:
        raise PlacedError(
            (*declared.place, "preventive"),
            "preventive has no clear meaning beside a fixed probability. Give a life or an mttf.",
        )
    if "repair_cost" in fields and not (declared.needs_crew or "repair_rate" in values):
        cure = 'List its moves back under "repairs"' if "states" in values else "Give it an mttr"
        raise PlacedError(
            (*declared.place, "repair_cost"), f"it is never repaired. {cure}, or remove this."
        )
    return declared._replace(fields={**declared.fields, **fields}, laws=declared.laws + laws)


def _aged(declared: Declared, age: float) -> Declared:
    if not age:
        return declared
    laws, arcs = dict(declared.laws), declared.part("").automaton.arcs
    lives = [laws[a.role] for a in arcs if not a.source and a.pace == "ageing" and a.role in laws]
    checked, plan = checked_age(age, lives, declared.place), declared.fields.get("preventive")
    return declared._replace(age=age if plan and plan.at_age else checked)


def _further_fields(
    keys: Mapping[str, Any], values: Mapping[str, Any], place: Place, parameters: Parameters
) -> tuple[Mapping[str, Any], Mapping[str, Written], Laws]:
    """Read the states, modes, delay and dormancy."""
    if keys.keys().isdisjoint(_FURTHER_KEYS):
        return _NONE, _NONE, ()
    fields: dict[str, Any] = {}
    sources = {key: Written(keys[key]) for key in ("delay", "dormancy") if key in keys}
    if "dormancy" in keys:
        fields["dormancy"] = values["dormancy"]
    if "delay" in keys and unless_zero(values["delay"], keys["delay"], parameters):
        fields["delay"] = values["delay"]
    for key in ("transitions", "repairs"):
        if key in keys and "states" not in keys:
            raise PlacedError((*place, key), 'these are moves between "states". List those too.')
    for kind, (barred, cure) in _BESIDE.items():
        for key in (*FAILURE_KEYS, *REPAIR_KEYS, *HIDDEN_KEYS, *barred):
            if kind in keys and key in keys:
                raise PlacedError(
                    (*place, key), f"{key} has no clear meaning beside {kind}. {cure}"
                )
    found: Sources = {}
    laws: Laws = ()
    if "states" in keys:
        fields["states"], found, laws = read_states(keys, place, parameters)
    elif "modes" in keys:
        fields["modes"], found, laws = read_modes(keys["modes"], (*place, "modes"), parameters)
        if "delay" in keys and all(mode.repair_rate is None for mode in fields["modes"]):
            raise PlacedError((*place, "delay"), "a delay comes before a repair. Give an mttr too.")
    return fields, sources | found, laws + laws_of({"delay": values.get("delay")})
