"""Components with more than two states: named states, failure modes, and chains used as blocks."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from markovrel.model import keys as kinds
from markovrel.model.checks import (
    Place,
    PlacedError,
    read_list,
    read_mapping,
    read_name,
    shown,
    unknown_hint,
)
from markovrel.model.keys import DURATION, RATE, SHARE, TIME, Key, Section
from markovrel.model.sections.chains import read_chain
from markovrel.model.values.laws import (
    ANY_DURATION,
    ANY_TIME,
    LAW_KEYS,
    WORK_TIME,
    laws_of,
    read_law,
)
from markovrel.model.values.parameters import Parameters
from markovrel.system.laws import Laws
from markovrel.system.parts import NO_DELAY, Arc, Automaton, Mode


class Written(NamedTuple):
    """The expression behind a number; the number is one over it if ``inverted``."""

    expression: Any
    inverted: bool = False


#: By the name that `Part.numbers` gives each.
Sources = dict[str, Written]

DELAY = Key(ANY_TIME, "The time from a known failure until it joins the queue for repair.")
MODE_KEYS = Section(
    "mode",
    {
        "failure_rate": Key(RATE, "Failures per hour in this mode."),
        "mttf": Key(DURATION, "Mean time to a failure in this mode."),
        "mtbf": Key(DURATION, "The same as mttf."),
        "life": Key(ANY_DURATION, "The law of the time to a failure in this mode, or its mean."),
        "repair_time": Key(WORK_TIME, "The law of the time to repair it, or its mean."),
        "mttr": Key(TIME, "Mean time to repair it. Without this, it is never repaired."),
        "repair_rate": Key(RATE, "Repairs per hour."),
        "delay": DELAY,
    },
    oneOf=kinds.each_required(("failure_rate", "mttf", "mtbf", "life")),
)
_MOVES = kinds.list_of(
    kinds.row(kinds.NAME, kinds.NAME, kinds.either(kinds.EXPRESSION, LAW_KEYS.kind))
)
STATE_KEYS = {
    "states": Key(kinds.by_name(SHARE), "The share of its capacity in each state, from the first."),
    "transitions": Key(_MOVES, "Moves that need no crew. Each is [from, to, rate or law]."),
    "repairs": Key(_MOVES, "Moves that need a crew. Each is [from, to, rate or law]."),
    "modes": Key(kinds.by_name(kinds.section("mode")), "Ways to fail, each with its own repair."),
}
_MODE_TIMES = {"failure_rate": ("mttf", "mtbf", "life"), "repair_rate": ("mttr", "repair_time")}
_MOST_STATES = 1000


def unless_zero(value: float, written: object, parameters: Parameters) -> float | None:
    """Return None for a step of no length. Its parameters then shape the model, as counts do."""
    if not value:
        parameters.note_structural(written)
    return value or None


def rate_of(time: Any) -> Any:
    """Return one over a mean time of any type. Work that takes no time has an infinite rate."""
    return math.inf if isinstance(time, float) and not time else 1 / time


def read_modes(
    section: object, place: Place, parameters: Parameters
) -> tuple[tuple[Mode, ...], Sources, Laws]:
    """Read the ``modes`` of a component."""
    modes, sources, times = [], {}, {}
    entries = read_mapping(section, place, "{seal: {mttf: 2 y, mttr: 6 h}}")
    if not 0 < len(entries) <= _MOST_STATES:
        raise PlacedError(place, f"list from 1 to {_MOST_STATES:,} modes.")
    for name, entry in entries.items():
        here = (*place, name)
        values, rates = MODE_KEYS.read(entry, here, parameters), {}
        for number, keys in _MODE_TIMES.items():
            given = [key for key in (number, *keys) if key in entry]
            if len(given) > 1:
                raise PlacedError(
                    here, f"{given[0]} and {given[1]} cannot both be given. Keep one."
                )
            for key in given:
                rates[number] = values[key] if key == number else rate_of(values[key])
                sources[f"{name} {number}"] = Written(entry[key], key != number)
                times[f"{name} {number}"] = values[key]
        if "failure_rate" not in rates:
            raise PlacedError(here, "nothing says how often it strikes. Give mttf or failure_rate.")
        repair = unless_zero(rates.get("repair_rate", 0), entry.get("repair_rate", 0), parameters)
        if "delay" in entry:
            if repair is None:
                raise PlacedError((*here, "delay"), "a delay comes before a repair. Give an mttr.")
            values["delay"] = unless_zero(values["delay"], entry["delay"], parameters) or NO_DELAY
            sources[f"{name} delay"] = Written(entry["delay"])
            times[f"{name} delay"] = values["delay"]
        modes.append((read_name(name, here), rates["failure_rate"], repair, values.get("delay")))
    return tuple(Mode(*mode) for mode in modes), sources, laws_of(times)


def read_states(
    keys: Mapping[str, Any], place: Place, parameters: Parameters
) -> tuple[Automaton, Sources, Laws]:
    """Read the ``states``, ``transitions`` and ``repairs`` of a component."""
    at = (*place, "states")
    written = read_mapping(keys["states"], at, "{good: 100%, worn: 60%, failed: 0}")
    if not 2 <= len(written) <= _MOST_STATES:
        raise PlacedError(at, f"list from 2 to {_MOST_STATES:,} states.")
    names = list(written)
    shares = tuple(float(parameters.share(written[name], (*at, name))) for name in names)
    for name in names:
        parameters.note_structural(written[name])
    if not shares[0]:
        raise PlacedError(
            at, "a component starts in its first state, which must be up. Reorder them."
        )
    arcs, sources, times = [], dict[str, Written](), {}
    for key in ("transitions", "repairs"):
        entries = read_list(keys.get(key), (*place, key), "[[good, worn, 1e-3 /h]]")
        for position, entry in enumerate(entries):
            here = (*place, key, position)
            if not isinstance(entry, list) or len(entry) != 3:
                raise PlacedError(
                    here, "write a move as [from, to, rate], with a point in decimals."
                )
            ends = [read_name(end, here) for end in entry[:2]]
            for name in ends:
                if name not in written:
                    hint = unknown_hint(name, names, "states")
                    raise PlacedError(here, f"{shown(name)} is not one of its states.{hint}")
            source, target = map(names.index, ends)
            if source == target:
                raise PlacedError(here, "a move leads to another state. Change or remove this one.")
            time = read_law(parameters, entry[2], here) if isinstance(entry[2], dict) else None
            rate = 1 / time if time else parameters.rate(entry[2], here)
            if key == "transitions" or unless_zero(rate, entry[2], parameters):
                pace = "repair" if key == "repairs" else "ageing" if shares[source] else "clock"
                role = _role(sources, ends[0], ends[1], entry[2])
                times[role] = time
                arcs.append(Arc(source, target, rate, pace, role))  # type: ignore[arg-type]
    if "transitions" not in keys:
        raise PlacedError(place, 'nothing moves it out of its first state. Add "transitions".')
    down = [state for state, share in enumerate(shares) if not share]
    struck = down[0] if len(down) == 1 else None
    return Automaton(tuple(names), shares, tuple(arcs), struck), sources, laws_of(times)


def read_chain_block(
    section: Any, place: Place, parameters: Parameters
) -> tuple[Automaton, Sources]:
    """Read a hand-written chain that serves as a block. It needs no crew."""
    chain = read_chain(section, parameters, place)
    if 0 in chain.down:
        raise PlacedError(
            place, "a chain that serves as a block must start up. Change its initial state."
        )
    if len(chain.states) > _MOST_STATES:
        raise PlacedError(
            place,
            f"a chain that serves as a block has at most {_MOST_STATES:,} states.",
            limit=True,
        )
    sources: Sources = {}
    arcs = tuple(
        Arc(
            a,
            b,
            rate,
            "clock" if a in chain.down else "ageing",
            _role(sources, chain.states[a], chain.states[b], written[2]),
        )
        for (a, b, rate), written in zip(chain.transitions, section["transitions"], strict=True)
        if a != b
    )
    shares = tuple(float(state not in chain.down) for state in range(len(chain.states)))
    return Automaton(chain.states, shares, arcs), sources


def _role(sources: Sources, source: str, target: str, rate: object) -> str:
    """Name a move, and note the expression of its rate."""
    role = f"{source} -> {target}"
    while role in sources:
        role += " again"
    sources[role] = Written(rate, isinstance(rate, dict))
    return role
