"""An allocation, and its suppliers' tests, as tables."""

from collections.abc import Mapping
from typing import Any

from markovrel.analysis.allocate.allocation import Allocation, ComponentTarget
from markovrel.report.formatting import number, percent
from markovrel.report.measure_format import accuracy_text, title_of, value_text
from markovrel.report.pages import Grid, Page
from markovrel.units import format_time


def allocation_page(found: Allocation, plans: Mapping[str, Any] | None = None) -> Page:
    """Return the page of ``markovrel allocate``."""
    word, after = found.change.upper(), found._verified.reading
    way = "equal improvement" if found.method == "equal" else "least cost"
    headings = ["Component", ">Copies", f">{word} now", f">{word} target", ">Factor"]
    rows = [_cells(name, row, found.change) for name, row in found.targets.items()]
    if found.cost is not None:
        headings.append(">Cost")
        rows.append(["Total", "", "", "", "", number(found.cost, 4)])
    parts: list[str | Grid] = [
        f"{word} targets for {found._verified.requirement}, by {way}:",
        Grid(headings, rows),
        f"{title_of(after)}: {value_text(found._before, brief=True)} now, and "
        f"{value_text(after, brief=True)} with these targets ({accuracy_text(after)}, by solving "
        "the new model).",
        *found.notes,
    ]
    return Page(found.model.name or "Allocation", [*parts, *_plans(plans or {})])


def _cells(name: str, row: ComponentTarget, change: str) -> list[str]:
    def cell(prefix: str) -> str:
        if row.unavailability is not None:
            return f"U = {number(getattr(row, f'{prefix}unavailability'))}"
        hours = getattr(row, prefix + change)
        return "none" if hours is None else f"{number(hours)} h"

    factor = "frozen" if row.frozen else number(row.factor, 3)
    cost = [] if row.cost is None else [number(row.cost, 4)]
    return [name, f"{row.count:,}", cell("old_"), cell(""), factor, *cost]


def _plans(plans: Mapping[str, Any]) -> list[str | Grid]:
    if not plans:
        return []
    first = next(iter(plans.values()))
    if first.measure == "mtbf":
        headings = [">Accept on reaching", ">Reject at failure"]
        rules = [(f"{number(p.accept_times[0])} h", f"{p.max_failures:,}") for p in plans.values()]
    else:
        headings = [">Failures to repair", ">Most down over up"]
        rules = [(f"{p.failures:,}", number(p.ratio_limit)) for p in plans.values()]
    rows = [
        [name, *rule, format_time(plan.expected_duration())]
        for (name, plan), rule in zip(plans.items(), rules, strict=True)
    ]
    ratio = max(first.acceptable / first.rejectable, first.rejectable / first.acceptable)
    alpha, beta = (max(getattr(p, r) for p in plans.values()) for r in ("true_alpha", "true_beta"))
    return [
        f"Suppliers' tests. An item at its target passes with a chance of at least "
        f"{percent(1 - alpha)}, and one {number(ratio, 3)} times worse with at most "
        f"{percent(beta)}. Times are summed over the items on test.",
        Grid(["Component", *headings, ">Expected time"], rows),
    ]
