"""What is valid in a model but easily unmeant: implausible figures, and one-way links."""

from collections.abc import Iterator
from typing import Any

from markovrel.errors import Caveat
from markovrel.model.as_written import components_among, mean_rates, stop_times
from markovrel.model.checks import listed
from markovrel.model.resolution import Resolution
from markovrel.model.sections.components import Declared
from markovrel.model.sections.outputs import has_several_outputs
from markovrel.rules.coverage import Coverage
from markovrel.system import Gate, Net, System
from markovrel.units import TIME, format_time

#: A ten-thousandth of a FIT, which is less than handbooks give any part.
_LEAST_RATE = 1e-13
_MOST_NAMED = 3


def one_way_links(resolution: Resolution) -> tuple[str, ...]:
    """Say of each directed network that it is one, since a file may call any graph directed."""
    if not isinstance(resolution.target, System):
        return ()
    structure, notes = resolution.target.structure, []
    for node, block in enumerate(structure.blocks, structure.leaves):
        if isinstance(block, Net) and block.directed:
            network = f'"{structure.names[node]}"' if node in structure.names else "the network"
            notes.append(
                f"Links of {network} are one-way, and the first terminal must reach the others. "
                "If they all work both ways, write directed: false."
            )
    return tuple(dict.fromkeys(notes))[:_MOST_NAMED]


def stopped_by_output(document: dict[str, Any], resolution: Resolution) -> tuple[Caveat, ...]:
    """Say that each output stops the failures by itself, since one might expect the system to."""
    note = (
        "Each output is solved as the system, so stop_when_down stops the failures while that "
        "output is down. To let one block stop them for all, use an effect with factor: 0."
    )
    stops = isinstance(resolution.target, System) and resolution.target.stop_when_down
    return (Caveat(note),) if stops and has_several_outputs(document) else ()


def idle_ages(resolution: Resolution) -> tuple[str, ...]:
    """Say which ages change nothing."""
    aged = (item for item in resolution.entries if item.keys.get("age") and not item.age)
    time = resolution.parameters.number
    idle = [item.name for item in aged if time(item.keys["age"], item.place, TIME)]
    note = f"An age has no effect on an exponential life: {listed(idle)}. Give the life a law."
    return (note,) if idle else ()


def implausible_figures(resolution: Resolution) -> tuple[Caveat, ...]:
    """Name the first few components whose figures are hard to believe, and count the rest."""
    blocks = resolution.target.structure.blocks if isinstance(resolution.target, System) else ()
    # Under a not, down is the good state.
    opposed = {block.inputs[0] for block in blocks if isinstance(block, Gate) and block.negated}
    exempt = {id(resolution.declared[n]) for n in opposed if n < len(resolution.declared)}
    entries = (item for item in resolution.entries if id(item) not in exempt)
    doubts = [(item.name, doubt) for item in entries if (doubt := _doubt(item))]
    doubts += _slow_switches(resolution)
    notes = [f'"{name}" {doubt}. Check its figures and their units.' for name, doubt in doubts]
    if len(notes) > _MOST_NAMED + 1:
        rest = len(notes) - _MOST_NAMED
        notes[_MOST_NAMED:] = [f"{rest:,} more components have figures as implausible."]
    return tuple(map(Caveat, notes))


def _slow_switches(resolution: Resolution) -> Iterator[tuple[str, str]]:
    """A bare number is in hours, which is easily meant otherwise for a failover."""
    for each in resolution.rules:
        if isinstance(rule := each.rule, Coverage) and isinstance(resolution.target, System):
            parts = resolution.target.parts
            members = [parts[member] for member in components_among(rule.members, parts)]
            slowest = min(mean_rates(part)[1] for part in members)
            switch = stop_times(rule, parts)[0] or 0.0
            if switch * slowest > 1:
                yield (
                    members[0].name,
                    f"is repaired in less than the switch_time of {format_time(switch)}",
                )


def _doubt(item: Declared) -> str | None:
    if not item.fields:
        return _doubt_of(item.failure_rate, item.repair_rate, 0.0)
    part = item.part(item.name)
    for mode in part.modes:
        delay = part.delay if mode.delay is None else mode.delay
        if doubt := _doubt_of(mode.failure_rate, mode.repair_rate or 0.0, delay or 0.0):
            return f'in the mode "{mode.name}" {doubt}'
    for arc in part.states.arcs if part.states and not item.is_chain else ():
        if arc.pace == "ageing" and arc.rate > 1:
            return f"moves {arc.role} {float(f'{arc.rate:.3g}'):,g} times an hour"
    return _doubt_of(part.failure_rate, part.repair_rate, part.delay or 0.0)


def _doubt_of(failure: float, repair: float, delay: float) -> str | None:
    if delay and repair:
        repair = 1 / (delay + 1 / repair)
    if 0 < failure < _LEAST_RATE:
        return f"fails only once in {format_time(1 / failure)}"
    if not (failure > repair > 0 or (failure > 1 and not repair)):
        return None
    rounded = float(f"{failure:.3g}")
    often = f"{rounded:,g} times an hour" if failure > 1 else f"every {format_time(1 / failure)}"
    if not repair:
        return f"fails {often}"
    return f"fails {often} and takes {format_time(1 / repair)} to repair, so it is mostly down"
