"""The resilience of a network, for the terminal."""

from typing import TYPE_CHECKING

import numpy as np

from markovrel.analysis.resilience import Losses, Resilience
from markovrel.report.simulation_text import estimate_cells
from markovrel.report.text import counted, number, percent, table

if TYPE_CHECKING:
    from rich.console import RenderableType


def resilience_text(result: Resilience) -> "list[RenderableType]":
    """Return the heading, tables and notes that describe ``result``."""
    size = f"{counted(result.nodes, 'node')}, {counted(result.lines, 'line')} that can be lost"
    items: list[RenderableType] = [f"{result.name}: {size}" if result.name else size, ""]
    found = {}
    for kind, losses in (("Partial", result.partial), ("Total", result.total)):
        if losses is None:
            items.append(f"{kind} failure cannot happen: the links that never fail prevent it.")
            continue
        found[kind] = losses
        already = " This is so before any line is lost." if losses.distribution[0] == 1 else ""
        items.append(f"{kind} failure: {losses.failure}.{already}")
    if not found:
        return items

    interval = f"{percent(result.confidence, 6)} interval"
    columns = ("Failure", ">Mean lines lost", interval, ">SD", ">Share of lines", ">5% to 95%")
    items += ["", table(columns, (_row(kind, found[kind], result.lines) for kind in found))]
    periods = {kind: losses.periods for kind, losses in found.items() if losses.periods}
    if periods:
        within = f">Chance in {counted(next(iter(periods.values())).limit, 'period')}"
        rows = (
            (
                kind,
                *estimate_cells(seen.failure_probability, percent),
                *estimate_cells(seen.mean, _short),
            )
            for kind, seen in periods.items()
        )
        items += ["", table(("Failure", within, interval, ">Mean period", interval), rows)]
    if periods or not all(losses.exact for losses in found.values()):
        items += ["", f"Intervals come from {counted(result.runs, 'run')}, seed {result.seed}."]
    return items


def _short(value: float) -> str:
    return number(value, 4)


def _row(kind: str, losses: Losses, lines: int) -> tuple[str, ...]:
    mean = (
        (number(losses.mean.value), "exact")
        if losses.exact
        else estimate_cells(losses.mean, _short)
    )
    low, high = np.searchsorted(np.cumsum(losses.distribution), (0.05, 0.95))
    spread = number(losses.standard_deviation, 3)
    return (kind, *mean, spread, percent(losses.mean.value / lines), f"{low} to {high}")
