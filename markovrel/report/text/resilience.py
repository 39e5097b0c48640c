"""The resilience of a network as tables."""

import numpy as np

from markovrel.analysis.resilience.line_losses import Losses, Resilience
from markovrel.report.formatting import counted, number, percent
from markovrel.report.pages import Grid, Page
from markovrel.report.text.simulation import estimate_cells


def resilience_page(result: Resilience) -> Page:
    """Return the page of ``markovrel resilience``."""
    size = f"{counted(result.nodes, 'node')}, {counted(result.lines, 'line')} that can be lost"
    found, meanings = {}, []
    for kind, losses in (("Partial", result.partial), ("Total", result.total)):
        if losses is None:
            meanings.append(f"{kind} failure cannot happen: the links that never fail prevent it.")
            continue
        found[kind] = losses
        already = " This is so before any line is lost." if losses.distribution[0] == 1 else ""
        meanings.append(f"{kind} failure: {losses.failure}.{already}")
    parts: list[str | Grid] = ["\n".join(meanings)]

    interval = f"{percent(result.confidence, 6)} interval"
    columns = ("Failure", ">Mean lines lost", interval, ">SD", ">Share of lines", ">5% to 95%")
    if found:
        parts.append(Grid(columns, [_row(kind, found[kind], result.lines) for kind in found]))
    periods = {kind: losses.periods for kind, losses in found.items() if losses.periods}
    if periods:
        within = f">Chance in {counted(next(iter(periods.values())).limit, 'period')}"
        rows = [
            (
                kind,
                *estimate_cells(seen.failure_probability, percent),
                *estimate_cells(seen.mean, _short),
            )
            for kind, seen in periods.items()
        ]
        parts.append(Grid(("Failure", within, interval, ">Mean period", interval), rows))
    if periods or not all(losses.exact for losses in found.values()):
        parts.append(f"Intervals come from {counted(result.runs, 'run')}, seed {result.seed}.")
    return Page(f"{result.name}: {size}" if result.name else size, parts)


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
