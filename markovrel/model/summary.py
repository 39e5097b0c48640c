"""A model at a glance, as text for a terminal and as HTML for a notebook."""

import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from html import escape
from itertools import islice
from typing import NamedTuple

from markovrel.model.as_written import (
    WrittenDiagram,
    dependence_lines,
    laws_in_words,
    mean_rates,
    preventive_words,
)
from markovrel.model.checks import listed
from markovrel.model.resolution import Resolution
from markovrel.model.sections.components import Declared
from markovrel.rules.coverage import Coverage
from markovrel.rules.standby import Standby
from markovrel.system import Gate, System, WrittenChain
from markovrel.units import RATE, TIME

_MOST_ROWS = 30
_MOST_LEVELS = 8
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f]")


class _Section(NamedTuple):
    """A table; one with a single column is an indented outline."""

    headings: tuple[str, ...]
    rows: list[tuple[str, ...]]


def counts(resolution: Resolution) -> str:
    """Say what a model holds, as in "2 components, 1 repair pool"."""
    target = resolution.target
    if isinstance(target, WrittenChain):
        found = {"state": len(target.states), "transition": len(target.transitions)}
    else:
        found = {
            "component": sum(not part.is_latch for part in target.parts),
            **Counter(rule.NOUN for rule in target.rules),
        }
    found["parameter"] = len(resolution.parameters.quantities)
    return ", ".join(f"{n:,} {noun}{'s' * (n > 1)}" for noun, n in found.items() if n)


def as_text(name: str, resolution: Resolution, outputs: Sequence[str], has_system: bool) -> str:
    """Return the summary in aligned columns."""
    lines = [_visible(f"{name}: {counts(resolution)}")]
    sections = _sections(resolution)
    if outputs:
        listing = _trimmed(_Section(("Outputs",), [(output,) for output in outputs]))
        # Without a system, the diagram that was resolved is only that of the first output.
        sections[has_system:1] = [listing]
    for headings, rows in sections:
        table = [headings, *((f"  {first}", *rest) for first, *rest in rows)]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines += ["", *("  ".join(map(str.ljust, row, widths)).rstrip() for row in table)]
    return "\n".join(lines)


def as_html(name: str, resolution: Resolution, picture: str) -> str:
    """Return the summary as tables under a ``picture``, with the user's text escaped."""

    def row(tag: str, cells: tuple[str, ...]) -> str:
        start = f'<{tag} style="text-align: left; white-space: pre-wrap">'
        return f"<tr>{''.join(f'{start}{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    tables = "".join(
        f"<table><thead>{row('th', headings)}</thead>"
        f"<tbody>{''.join(row('td', cells) for cells in rows)}</tbody></table>"
        for headings, rows in _sections(resolution)
    )
    title = f"<strong>{escape(_visible(name))}</strong>: {counts(resolution)}"
    return f"<div><p>{title}</p>{picture}{tables}</div>"


def unused_parts(system: System, elsewhere: Collection[int] = ()) -> list[str]:
    """Return the parts that are in no block. A misspelt node of a network leaves one behind."""
    structure = system.structure
    used = {
        structure.top,
        *elsewhere,
        *(node for block in structure.blocks for node in block.inputs),
        # What sets off an effect has a use, though no block holds it.
        *(n for rule in system.rules if rule.marks for n in rule.parts_beneath(rule.marks[0])),
    }
    return [
        part.name
        for index, part in enumerate(system.parts)
        if index not in used and not part.is_latch
    ]


def _visible(text: str) -> str:
    return _CONTROLS.sub("?", text if len(text) <= 200 else f"{text[:199]}…")


def _sections(resolution: Resolution) -> list[_Section]:
    target = resolution.target
    if isinstance(target, WrittenChain):
        sections = _chain(target)
    else:
        copies = Counter(item.place for item in resolution.declared)
        entries = resolution.entries[: _MOST_ROWS + 1]
        sections = [
            _Section(("System",), _diagram(target, resolution)),
            _Section(
                ("Component", "Count", "MTTF", "MTTR", "Notes"),
                [_component(item, copies[item.place]) for item in entries],
            ),
            _Section(("Demand and costs",), [(line,) for line in _demand_and_costs(target)]),
            _Section(("Dependence",), [(line,) for line in _dependence(target, resolution)]),
            _Section(
                ("Not in the diagram",),
                [(name,) for name in unused_parts(target, resolution.elsewhere)],
            ),
        ]
    sections.append(_Section(("Parameter", "Value"), [*parameter_values(resolution).items()]))
    return [_trimmed(section) for section in sections if section.rows]


def parameter_values(resolution: Resolution) -> dict[str, str]:
    """Return each parameter's value, with its unit."""
    units = {TIME: " h", RATE: " /h", None: "", 0: ""}
    return {
        name: f"{float(amount):.6g}{units.get(dimension, f' h^{dimension}')}"
        for name, (amount, dimension) in resolution.parameters.quantities.items()
    }


def _trimmed(section: _Section) -> _Section:
    """Cut a long table short, and drop the columns that hold nothing."""
    headings, rows = section
    kept = [i for i in range(len(headings)) if any(row[i] for row in rows)]
    shown = [tuple(_visible(row[i]) for i in kept) for row in rows[:_MOST_ROWS]]
    if len(rows) > _MOST_ROWS:
        shown.append(("…", *[""] * (len(kept) - 1)))
    return _Section(tuple(headings[i] for i in kept), shown)


def _chain(chain: WrittenChain) -> list[_Section]:
    states: list[tuple[str, ...]] = [
        (name, ("down" if index in chain.down else "up") + ", initial" * (index == 0))
        for index, name in enumerate(chain.states[: _MOST_ROWS + 1])
    ]
    transitions: list[tuple[str, ...]] = [
        (chain.states[start], chain.states[end], f"{rate:.6g} /h")
        for start, end, rate in chain.transitions[: _MOST_ROWS + 1]
    ]
    return [_Section(("State", "System"), states), _Section(("From", "To", "Rate"), transitions)]


def _component(item: Declared, count: int) -> tuple[str, ...]:
    if item.fixed_unavailability is not None:
        return item.name, f"{count:,}", "", "", f"unavailability {item.fixed_unavailability:.6g}"
    part = item.part(item.name)
    laws = [" ".join(each) for each in laws_in_words(part)]
    laws += [f"age {part.age:,.7g} h"] if part.age else []
    laws += [f"capacity {part.capacity:,.7g}"] if part.capacity < math.inf else []
    if part.states is not None:
        states = f"states {listed(part.states.states)}"
        return item.name, f"{count:,}", "", "", "; ".join((states, *laws))
    mttf, mttr = (
        f"{1 / rate:,.7g} h" if rate else otherwise
        for rate, otherwise in zip(mean_rates(part), ("never fails", "no repair"), strict=True)
    )
    note = f"proof test every {item.inspection.interval:,.7g} h" if item.inspection else ""
    further = (
        f"modes {listed(mode.name for mode in part.modes)}" if part.modes else "",
        f"delay {part.delay:,.7g} h" if part.delay else "",
        *(f"{m.name} delay {m.delay:,.7g} h" for m in part.modes if m.delay is not None),
        "" if part.dormancy is None else f"dormancy {part.dormancy:g}",
        preventive_words(part),
        "" if part.repair_cost is None else f"a repair costs {part.repair_cost:,.7g}",
    )
    return item.name, f"{count:,}", mttf, mttr, "; ".join(filter(None, (note, *further, *laws)))


def _diagram(system: System, resolution: Resolution) -> list[tuple[str, ...]]:
    """List the blocks from the top, each with its own parts, and its inner blocks beneath it."""
    written = WrittenDiagram(system, resolution.rules)
    structure, leaves = written.structure, written.structure.leaves
    if structure.top < leaves:
        return [(system.parts[structure.top].name,)]
    rows: list[tuple[str, ...]] = []
    seen: set[int] = set()
    pending = [(structure.top, 0)]
    while pending and len(rows) <= _MOST_ROWS:
        node, level = pending.pop()
        block, name = structure.blocks[node - leaves], structure.names.get(node)
        start = "  " * level + (f"{name}: " if name else "")
        if name and node in seen:
            rows.append((f"{start}as above",))
            continue
        seen.add(node)
        inputs = block.inputs
        if not isinstance(block, Gate):
            terminals = listed(block.labels[vertex] for vertex in block.terminals)
            kind = f"{'directed ' * block.directed}network joining {terminals}"
        elif block.negated:
            kind = "not"
        elif node in written.ordered:
            kind = "down in order"
        elif written.rule(node, Standby):
            kind = f"standby, need {block.k}"
        else:
            kind = {1: "parallel", len(inputs): "series"}.get(
                block.k, f"{block.k} of {len(inputs)}"
            )
        kind += " with failover" * bool(written.rule(node, Coverage))
        parts = listed(system.parts[part].name for part in inputs if part < leaves)
        inner = [(other, level + 1) for other in reversed(inputs) if other >= leaves]
        rows.append((start + kind + (f" [{parts}]" if parts else ""),))
        if level < _MOST_LEVELS:
            pending += inner
        elif inner:
            rows.append(("  " * (level + 1) + "…",))
    return rows


def _demand_and_costs(system: System) -> list[str]:
    unit, lines = f" {system.capacity_unit}".rstrip(), []
    if system.profile:
        peak, steps = max(system.profile), len(system.profile)
        lines.append(f"demand of up to {peak:,.7g}{unit}, in {steps:,} steps")
    elif system.demand is not None:
        lines.append(f"demand {system.demand:,.7g}{unit}")
    if system.downtime_cost is not None:
        lines.append(f"an hour of downtime costs {system.downtime_cost:,.7g}")
    if system.shortfall_cost is not None:
        lines.append(f"a unit of shortfall costs {system.shortfall_cost:,.7g}")
    return lines


def _dependence(system: System, resolution: Resolution) -> list[str]:
    lines = [line for _, line in islice(dependence_lines(resolution), _MOST_ROWS + 1)]
    return lines + ["nothing fails while the system is down"] * system.stop_when_down
