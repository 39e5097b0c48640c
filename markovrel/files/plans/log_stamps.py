"""The time stamps of a test log: the order of its rows, and times of day that lack a date."""

import re

import numpy as np

from markovrel.errors import Caveat, ModelError
from markovrel.files.columns.contents import filled, holds
from markovrel.files.columns.headers import bare
from markovrel.files.names import name_keys
from markovrel.files.plans.plan_events import EVENTS, RESTORE, share_a_date
from markovrel.files.tables.reader import Table


def clock_doubts(table: Table, stamps: tuple[str, ...], layout: tuple[str, ...]) -> list[str]:
    """Question times of day that would pass for hours, and dates that would pass for midnight."""
    notes: list[str] = []
    if clocks := [name for name in stamps if _may_be_clock(table, name)]:
        notes.append(_clock_or_hours(table, clocks))
    if layout == ("failed", "down") and _may_be_clock(table, "down"):
        begun, down = table.numbers("failed") % 24, table.numbers("down")
        if "failed" in table.dated and begun.any() and not (down < begun).any():
            heading = table.headers["down"]
            lines = (table.choices.to_read({name: heading}) for name in ("restored", "down"))
            doubt = (
                f'{table.source}: "{heading}" could be a duration, or the time of day of the '
                f"restoration. {table.choices.advice(' or '.join(lines))}"
            )
            lasts = re.search("down|dur|hours|ttr|просто", bare(heading))
            if table.heading("failed").joined and not lasts:
                raise ModelError(doubt)
            notes.append(Caveat(f"{doubt} It is read as a duration."))
    if stamps == ("failed", "restored") and table.dated.issuperset(stamps):
        timed = {any(":" in cell for cell in filled(table.texts(name))): name for name in stamps}
        if len(timed) == 2 and filled(table.texts(timed[False])):
            doubt = f'"{table.headers[timed[False]]}" has no times of day, so it means midnight.'
            notes.append(Caveat(f"{table.source}: {doubt} Add them."))
        if share_a_date(table):
            for row in np.flatnonzero(table.numbers("restored") < table.numbers("failed"))[:1]:
                doubt = "a restoration at an earlier time of day is taken to be on the next day."
                notes.append(Caveat(f"{table.where(row)}: {doubt}"))
    return notes


def _may_be_clock(table: Table, name: str) -> bool:
    heading = table.heading(name)
    settled = name in table.dated or (heading.unit and not heading.has_remark)
    if settled or (heading.chosen and heading.column.kind == "time"):
        return False
    return holds(table.texts(name)) == "times of day"


def _clock_or_hours(table: Table, names: list[str]) -> Caveat:
    """Refuse where the signs of a clock are plain: a column of dates, or hours such as 08."""
    headers, choices = table.headers, table.choices
    days = [other.title for other in table.others if other.holds == "dates"]
    days += [headers[name] for name in sorted(table.dated)]
    cells = [cell for name in names for cell in filled(table.texts(name))]
    as_hours = choices.to_read({name: f"{headers[name]} (h)" for name in names})
    advice = f"{as_hours} if they are hours since the start"
    if days:
        pairs = zip(names, days + days[-1:], strict=False)
        with_dates = choices.to_read({name: f"{day}+{headers[name]}" for name, day in pairs})
        advice = f"{with_dates} if those are their dates, or {advice}"
    problem = f'{table.source}: "{headers[names[0]]}" looks like times of day, such as {cells[0]}'
    # A log that starts at 00:00 counts from there, whichever was meant.
    padded = all(cell[1] != ":" for cell in cells) and table.numbers(names[0])[0] != 0
    if days or padded:
        raise ModelError(f"{problem}, which need their dates. {choices.advice(advice)}")
    return Caveat(f"{problem}, but has no dates and is read as hours. {choices.advice(advice)}")


def in_time_order(
    table: Table, layout: tuple[str, ...]
) -> tuple[Table, tuple[str, ...], list[str]]:
    """Return the table with its oldest row first, the role that tells the order, and a note.

    Outages stand alone, so they are sorted. Events and durations follow from the row before,
    so only a log that runs wholly backwards is turned round.
    """
    dated = (name for name in ("failed", "time", "restored") if name in table.dated)
    name = next(dated, None) if layout == ("up",) else layout[0]
    if name is None or _may_be_clock(table, name):
        return table, (), []
    times = table.numbers(name)
    rows = np.flatnonzero(~np.isnan(times))
    items = np.unique(name_keys(table.texts("item")), return_inverse=True)[1]
    rows = rows[np.argsort(items[rows], kind="stable")]
    steps = np.diff(times[rows])[np.diff(items[rows]) == 0]
    if not (steps < 0).any():
        return table, (name,), []
    backwards = not (steps > 0).any()
    if "event" in layout and EVENTS.get(bare(table.texts("event")[-1])) == RESTORE:
        backwards = False  # no log begins so, and the fault is better named as the file has it
    if not backwards and layout[0] != "failed":
        return table, (), []
    order = np.arange(len(table))[:: -1 if backwards else 1]
    if layout[0] == "failed":
        order = order[np.argsort(times[order], kind="stable")]
    note = f'The rows were put in the order of "{table.headers[name]}", oldest first.'
    return table.reordered(order.tolist()), (name,), [note]
