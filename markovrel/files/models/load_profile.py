"""Reads a demand profile: a column of loads in equal steps, with or without one of times."""

import re

import numpy as np

from markovrel.errors import ModelError
from markovrel.files.columns.contents import holds
from markovrel.files.columns.headers import role
from markovrel.files.models.item_rates import flow_unit
from markovrel.files.tables.reader import Table, TableOptions, read_table
from markovrel.files.tables.sheets import Sheet
from markovrel.files.text import PathLike
from markovrel.units import format_time

_MOST_STEPS = 200_000
_COLUMNS = (
    role(
        "demand",
        "number",
        "load, system load, total load, Last, Bedarf, charge, demande, нагрузка, спрос",
        "power, flow, output, consumption, value, kW, MW, GW, мощность, расход, потребление",
        required=True,
        hint="load|demand",
    ),
    role(
        "time",
        "moment",
        "t, hour, hours, timestamp, date, datetime, date time, Zeit, Datum, heure, время, дата",
        "step, period, day, week, час",
    ),
)


def read_profile(path: PathLike, options: TableOptions) -> tuple[list[float], tuple[str, ...], str]:
    """Return the loads, the notes on how they were read, and their unit if the file names one."""
    table = read_table(
        path, _COLUMNS, options, max_rows=_MOST_STEPS, settle=_refuse_gaps, unheaded=_header_for
    )
    loads = table.numbers("demand")
    for row in np.flatnonzero(loads < 0)[:1].tolist():
        raise table.error(row, "demand", "a demand cannot be negative. Give zero or more.")
    if "time" in table and len(table) > 1:
        _check_steps(table)
    notes = table.account(f"{table.source}: the profile has {len(loads):,} equal steps.")
    return loads.tolist(), notes, flow_unit(table, "demand")


def _header_for(text: str) -> str:
    """Return the header that a file of bare numbers lacks, or nothing if it is not one."""
    first = match[0].strip() if (match := re.search(r"(?m)^[^#\n]*\w.*", text)) else ""
    mark = next((mark for mark in ";\t," if mark in first), None)
    cells = [cell.strip(' "') for cell in first.split(mark)] if mark else [first]
    if len(cells) > 2 or any(holds([cell]) in ("labels", "text", "nothing") for cell in cells):
        return ""
    return f"time{mark}demand" if mark else "demand"


def _refuse_gaps(sheet: Sheet) -> None:
    """Without times, a row that holds no load would shift the shares of all the others."""
    if "time" not in sheet.headings:
        gaps = (sheet.lines[row] + 1 for row in np.flatnonzero(np.diff(sheet.lines) > 1))
        if sheet.lines and (line := sheet.empty_first or next(gaps, None)):
            raise ModelError(
                f"{sheet.source}, row {line}: the profile has a gap. "
                "Fill in the demand, or delete the row."
            )


def _check_steps(table: Table) -> None:
    times = table.numbers("time")
    advice = table.choices.advice(f"{table.choices.to_ignore(table.headers['time'])} if they are")
    for row in np.flatnonzero(np.isnan(times))[:1].tolist():
        raise table.error(row, "time", "no time. Fill it in.")
    steps = np.diff(times)
    usual = float(np.sort(steps)[(len(steps) - 1) // 2])
    # A file may round its times, or run from the newest to the oldest.
    odd = (np.abs(steps - usual) > 0.02 * abs(usual)) | (steps == 0)
    for row in np.flatnonzero(odd)[:1].tolist():
        step = float(steps[row])
        fault = "the time repeats or goes back"
        if step * usual > 0:
            fault = f"a step of {format_time(abs(step))} among those of {format_time(abs(usual))}"
        raise table.error(
            row + 1,
            "time",
            f"{fault}. A profile has equal steps with no gaps, so add or delete rows. {advice}",
        )
