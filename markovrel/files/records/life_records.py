"""Life records: a table with a row for each life, ended by a failure or not."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from markovrel.arrays import Bools, Floats
from markovrel.errors import Caveat, ModelError
from markovrel.field.records import LifeData
from markovrel.files.columns.contents import holds
from markovrel.files.columns.headers import bare
from markovrel.files.names import name_keys
from markovrel.files.records.life_columns import AGES, COLUMNS, LAYOUTS, settle_layout, use_of
from markovrel.files.tables.reader import Table, TableOptions, read_table
from markovrel.files.tables.time_unit import TimeUnit, unit_of
from markovrel.files.text import PathLike

_FAILED = "f failed failure fail fails broken dead down faulty fault event uncensored exact"
_FAILED += " ausfall ausgefallen defekt panne défaillant fallo отказ отказал отказала неисправен"
_RUNNING = "s r c running censored rightcensored suspended suspension survived working ok up alive"
_RUNNING += " inservice operating operational stillrunning notfailed nofailure unfailed withdrawn"
_RUNNING += " läuft zensiert inbetrieb enservice censuré работает исправен цензурировано"
_RUNNING += " цензурирование приостановка приостановлено работоспособен вработе безотказа нетотказа"
_RUNNING += " right"
# Failures found by inspection: before the first, or between two.
_BEFORE, _BETWEEN = ("left", "leftcensored"), ("i", "interval", "intervalcensored")
_FAILED_BY_WORD = {
    bare(word): failed
    for words, failed in ((" ".join((_FAILED, *_BEFORE, *_BETWEEN)), True), (_RUNNING, False))
    for word in words.split()
}
_YES_BY_WORD = dict.fromkeys(("1", "1.0", "y", "yes", "true", "x", "ja", "oui", "да"), True)
_YES_BY_WORD |= dict.fromkeys(("0", "0.0", "n", "no", "false", "nein", "non", "нет"), False)
# Headers under which "yes" has a plain meaning, and headers under which it means "still running".
_PLAIN_QUESTION = re.compile("fail|censored|suspended|running|survived|event|отказ")
_ASKS_IF_RUNNING = re.compile("censor|suspended|running|survived")
_INTERVAL_ENDS = re.compile("lower|left|interval|inspection|интервал")


class LifeRecords(NamedTuple):
    """The lives of each component, the unit they were given in, and how the table was read."""

    components: dict[str, LifeData]
    unit: TimeUnit
    unread: tuple[str, ...]
    notes: tuple[str, ...]


class _Ages(NamedTuple):
    """For each row, with NaN for a blank."""

    times: Floats
    entries: Floats
    last_good: Floats


def read_life_data(path: PathLike, **table_options: Any) -> dict[str, LifeData]:
    """Return the lives of each component in a CSV, TSV or XLSX table.

    The columns are ``time`` and ``status``, and optionally ``component``, ``count``, ``entry``,
    ``last good`` and ``repair time``. Counts of ``failures`` and ``suspensions`` may replace the
    status, and a ``start`` and an ``end`` the time. Without ``component``, the one entry is named
    after the file. Lives are in hours, unless the table gives them in km, cycles or the like. An
    unread column that could change the answer gives a warning.

    Parameters
    ----------
    path
        A CSV, TSV or XLSX table.
    **table_options
        ``encoding``, ``decimal``, ``dates`` and ``sheet``; ``columns``, the heading that holds a
        role, as in ``{"count": "No. off"}``; and ``ignore``, a list of headings to leave out.
    """
    return read_life_records(path, TableOptions(**table_options)).components


def read_life_records(path: PathLike, options: TableOptions) -> LifeRecords:
    """Read the table as `read_life_data` does, keeping what the command line shows of it."""
    table = read_table(path, COLUMNS, options, any_of=LAYOUTS, settle=settle_layout)
    remarks: list[str] = []
    main = "time" if "time" in table else "end"
    uses = (use_of(table.headers[name], table.units[name]) for name in AGES if name in table)
    use, scale = next(filter(None, uses), ("h", 1.0))
    outcomes = _outcomes(table, remarks)
    ages = _Ages(*(scale * column for column in _ages(table, outcomes, remarks)))
    failures, suspensions = outcomes or _implied_outcomes(table, ages, remarks)
    times, entries, last_good = _checked_ages(table, ages, failures)
    repairs = table.numbers("repair time")
    _refuse(table, "repair time", repairs < 0, "is negative. Correct it, or leave it blank.")
    _refuse(
        table,
        "repair time",
        (repairs > 0) & (failures == 0) & (suspensions > 0),
        "is the repair time of a unit that has not failed. Clear it, or correct the status.",
    )
    components = {}
    for name, listed in _rows_by_component(table, Path(path).stem).items():
        # A row gives its failures, then its suspensions.
        counts = np.column_stack([failures[listed], suspensions[listed]]).ravel()
        rows, failed = (
            column[counts > 0]
            for column in (np.repeat(listed, 2), np.tile([True, False], len(listed)))
        )
        repaired = rows[failed & ~np.isnan(repairs[rows])]
        try:
            components[name] = LifeData(
                times[rows],
                failed=failed,
                counts=counts[counts > 0],
                repairs=repairs[repaired],
                repair_counts=failures[repaired],
                entries=entries[rows],
                last_good=np.where(failed, last_good[rows], times[rows]),
                unit=use,
            )
        except ModelError as error:
            raise table.error(listed[0], None, f'"{name}": {error}') from None
    if use != "h":
        remarks.append(f"{table.source}: lives and their figures are in {use}, not in hours.")
    remarks += _doubts(table, list(components.values()))
    unit = unit_of(table, main) if use == "h" else TimeUnit(use)
    return LifeRecords(components, unit, table.unread, table.account(*remarks))


def _outcomes(table: Table, remarks: list[str]) -> tuple[Floats, Floats] | None:
    """Return the failures and the suspensions of each row; None if no column tells them apart."""
    counts = _counts(table, "count", 1)
    names = [name for name in ("status", "failures", "suspensions") if name in table]
    if not names:
        return None
    if table.heading(names[0]).column.kind == "text":
        failed = _failed(table, names[0], remarks)
        return counts * failed, counts * ~failed
    failures, suspensions = _counts(table, "failures", 0), _counts(table, "suspensions", 0)
    if len(names) == 1 and (failures + suspensions <= 1).all():  # a column of flags
        failed = failures == 1 if names == ["failures"] else suspensions == 0
        return counts * failed, counts * ~failed
    if (failures + suspensions == 1).all():
        return counts * failures, counts * suspensions
    if "count" in table and (counts != failures + suspensions).any():
        advice = table.choices.advice(table.choices.to_ignore(table.headers["count"]))
        wrong = counts != failures + suspensions
        _refuse(table, "count", wrong, f"is not the row's failures plus its suspensions. {advice}")
    return failures, suspensions


def _counts(table: Table, name: str, default: int) -> Floats:
    counts = table.numbers(name, default=default)
    if name in table:
        advice = table.choices.advice(table.choices.to_ignore(table.headers[name]))
        _refuse(
            table,
            name,
            (counts < 0) | (counts % 1 != 0),
            "is not a count. Give a whole number of units: fractional weights have no confidence "
            f"bounds. If the column counts nothing: {advice}",
        )
    return counts


def _implied_outcomes(table: Table, ages: _Ages, remarks: list[str]) -> tuple[Floats, Floats]:
    """With no status, an interval that has no end is a suspension, and any other life a failure."""
    counts, failed = _counts(table, "count", 1), ~np.isnan(ages.times)
    spare = [other for other in table.others if not other.untitled and not other.is_row_number]
    if failed.all() and (spare or "component" in table):
        spare.sort(key=lambda other: not all(bare(c) in _FAILED_BY_WORD for c in other.cells))
        titles = [other.title for other in spare] or [table.headers["component"]]
        ignored = table.choices.to_ignore(*titles[:12])
        raise ModelError(
            f'{table.source}: no column is called "status", so failures cannot be told from '
            'units still running. Add one, with "failed" or "running" in each row. Or: '
            + table.choices.advice(
                f"{table.choices.to_read({'status': titles[0]})}, or {ignored} if all failed"
            )
        )
    if failed.all():
        remarks.append(
            Caveat(f"{table.source} has no status column, so every time is taken as a failure.")
        )
    return counts * failed, counts * ~failed


def _failed(table: Table, name: str, remarks: list[str]) -> Bools:
    header, cells = table.headers[name], table.texts(name)
    yes_is_failure = name != "suspensions" and not _ASKS_IF_RUNNING.search(bare(header))
    meanings, guessed = {}, False
    for cell in dict.fromkeys(cells):
        if cell.casefold() in _YES_BY_WORD:
            meanings[cell] = _YES_BY_WORD[cell.casefold()] == yes_is_failure
            guessed = name == "status" and not _PLAIN_QUESTION.search(bare(header))
        elif bare(cell) in _FAILED_BY_WORD:
            meanings[cell] = _FAILED_BY_WORD[bare(cell)]
        else:
            found = f'"{cell:.60}" is not a status' if cell else "no status"
            raise table.error(cells.index(cell), name, f'{found}. Write "failed" or "running".')
    if guessed:
        meaning = "a failure" if yes_is_failure else "a unit still running"
        one, other = (table.choices.to_read({role: header}) for role in ("failures", "suspensions"))
        remarks.append(
            Caveat(
                f'{table.source}: 1 or yes under "{header}" is taken as {meaning}. '
                + table.choices.advice(f"{one} or {other} to settle it")
            )
        )
    return np.array([meanings[cell] for cell in cells])


def _ages(table: Table, outcomes: tuple[Floats, Floats] | None, remarks: list[str]) -> _Ages:
    """Return the ages, whether the table gives them as such or by the two ends of each row."""
    blank = np.full(len(table), np.nan)
    if "time" in table:
        return _Ages(*map(table.numbers, ("time", "entry", "last good")))
    start, end = table.numbers("start"), table.numbers("end")
    first, last = table.headers["start"], table.headers["end"]
    _refuse(table, "end", end < start, f'is before its "{first}". Correct one of them.')
    if table.dated:
        for name, column in (("start", start), ("end", end)):
            if name not in table.dated or np.isnan(column).any():
                raise table.error(
                    int(np.isnan(column).argmax()),
                    name,
                    "no date. Give one; a unit still running ends when it was last seen working.",
                )
        remarks.append(
            f'{table.source}: each life is the calendar time from "{first}" to "{last}".'
        )
        return _Ages(end - start, blank, blank)
    as_entry, as_interval = (
        table.choices.to_read({role: first, "time": last}) for role in ("entry", "last good")
    )
    grouped = outcomes is not None and (outcomes[0] + outcomes[1] != 1).any()
    life_table = grouped and "failures" in table and (start[1:] == end[:-1]).all()
    if life_table or _INTERVAL_ENDS.search(bare(first)) or np.isnan(end).any():
        remarks.append(f'{table.source}: each failure lies between "{first}" and "{last}".')
        return _Ages(end, blank, start)
    if outcomes is None or grouped or not (outcomes[1] * (end > start)).any():
        raise ModelError(
            f'{table.source}: "{first}" and "{last}" can be read in two ways. '
            + table.choices.advice(
                f"{as_interval} if each failure lies between them, or {as_entry} if each unit "
                "was watched from one age to the other"
            )
        )
    remarks.append(
        Caveat(
            f'{table.source}: each unit is taken as watched from the age "{first}" to the age '
            f'"{last}". '
            + table.choices.advice(
                f"{as_entry} to confirm it, or {as_interval} if each failure lies between them"
            )
        )
    )
    return _Ages(end, start, blank)


def _checked_ages(table: Table, ages: _Ages, failures: Floats) -> _Ages:
    """Fill in the blanks that have a meaning, and refuse ages that are out of order."""
    times, entries, last_good = ages
    time, entry, good = (
        name if "time" in table else end
        for name, end in (("time", "end"), ("entry", "start"), ("last good", "start"))
    )
    entries = np.nan_to_num(entries)
    times = np.where(np.isnan(times) & (failures == 0), last_good, times)
    if np.isnan(times).any():
        raise table.error(
            int(np.isnan(times).argmax()), time, "no value. Fill it in, or delete the row."
        )
    words = {cell: bare(cell) for cell in set(table.texts("status"))}
    before, between = (
        np.isin(table.texts("status"), [cell for cell in words if words[cell] in kinds])
        for kinds in (_BEFORE, _BETWEEN)
    )
    _refuse(table, "status", between & np.isnan(last_good), 'needs an age under "last good".')
    # An interval with no lower end is open; beside a time, a blank means that the age is known.
    before |= np.isnan(last_good) & (time == "end" and not np.isnan(last_good).all())
    last_good = np.where(before, entries, np.where(np.isnan(last_good), times, last_good))
    for name, column in ((time, times), (entry, entries), (good, last_good)):
        _refuse(table, name, column < 0, "is negative. Give how long the unit ran.")
    late = (entries > times) | ((entries == times) & (entries > 0) & (failures > 0))
    for name, wrong, problem in (
        (entry, late, "is not before the time, which is the age since new"),
        (good, (last_good > times) | (last_good < entries), "is not between entry and the time"),
    ):
        if wrong.any():
            advice = table.choices.advice(table.choices.to_ignore(table.headers[name]))
            _refuse(table, name, wrong, f"{problem}. Correct it. Or: {advice}")
    return _Ages(times, entries, last_good)


def _doubts(table: Table, components: list[LifeData]) -> list[Caveat]:
    """Return a caveat for each reading that the heading allows but does not prove."""
    doubts = {}
    if "count" in table and bare(table.headers["count"]) == "weight":
        doubts["count"] = "is taken as the number of units that each row stands for"
    if len(components) > 2 and all(lives.units == 1 for lives in components):
        doubts["component"] = "names each unit differently, so each is fitted alone"
    caveats = [
        Caveat(
            f'{table.source}: "{table.headers[name]}" {doubt}. '
            + table.choices.settle(name, table.headers[name])
        )
        for name, doubt in doubts.items()
        if not table.heading(name).chosen
    ]
    if "time" in table and not table.units["time"] and holds(table.texts("time")) == "times of day":
        title = table.headers["time"]
        caveats.append(
            Caveat(
                f'{table.source}: "{title}" looks like times of day, but is taken as hours and '
                "minutes run. "
                + table.choices.advice(f"{table.choices.to_read({'time': f'{title} (h)'})} if so")
            )
        )
    return caveats


def _refuse(table: Table, name: str, wrong: Bools, problem: str) -> None:
    if wrong.any():
        row = int(wrong.argmax())
        raise table.error(row, name, f'"{table.texts(name)[row]:.60}" {problem}')


def _rows_by_component(table: Table, default: str) -> dict[str, list[int]]:
    """Group the rows. "Pump" and "pump" are one component, spelled as it first appears."""
    if "component" not in table:
        return {default: list(range(len(table)))}
    spellings: dict[str, str] = {}
    groups: dict[str, list[int]] = {}
    cells = table.texts("component")
    for row, (cell, key) in enumerate(zip(cells, name_keys(cells), strict=True)):
        name = " ".join(cell.split())
        if not name:
            raise table.error(row, "component", "no component. Name it in every row.")
        groups.setdefault(spellings.setdefault(key, name), []).append(row)
    return groups
