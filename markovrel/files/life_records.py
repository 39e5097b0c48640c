"""Life records: a table with a row for each life, ended by a failure or not."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from markovrel.arrays import Bools, Floats
from markovrel.errors import ModelError, warn_caller
from markovrel.field.records import LifeData
from markovrel.files.headers import Column, Kind, bare
from markovrel.files.names import name_keys
from markovrel.files.tables import Table, TableOptions, read_table
from markovrel.files.text import PathLike
from markovrel.files.time_unit import TimeUnit, unit_of


def _column(name: str, kind: Kind, synonyms: str) -> Column:
    return Column(name, kind, tuple(synonyms.split(", ")), required=name == "time")


_COLUMNS = (
    _column(
        "time",
        "time",
        "age, life, lifetime, operating time, running time, time to failure, TTF, failure time, "
        "up time, run time, time in service, service life, duration, hours, days, weeks, months, "
        "years, operating hours, running hours, run hours, Zeit, Betriebsstunden, Laufzeit, "
        "temps, durée, tiempo, время, наработка",
    ),
    _column(
        "status",
        "text",
        "failed, censored, event, state, outcome, result, failure, fail, is failed, is censored, "
        "right censored, suspended, running, survived, censor, censoring, condition, F/S, "
        "Zustand, état, statut, estado, статус, состояние, отказ",
    ),
    _column(
        "component",
        "text",
        "component type, equipment type, part type, part, component name, equipment, type, item, "
        "model, name, group, Bauteil, Komponente, composant, компонент, элемент, наименование",
    ),
    _column(
        "count",
        "number",
        "quantity, qty, n, number of units, frequency, freq, Anzahl, quantité, количество, кол-во",
    ),
    _column(
        "repair time",
        "time",
        "down time, time to repair, TTR, repair, repair duration, repair hours, restoration time, "
        "time to restore, outage, MTTR, Reparaturzeit, temps de réparation, время восстановления",
    ),
)
# A header like these that went unread would silently change the answer.
_NEAR_MISSES = {
    "count": "qty|quantity|count(?!r|er|y)|^(number|no|num)(of|in)|^units$|^failures$",
    "repair time": "mttr|downtime|(repair|restor|outage).*(time|dur|hours|hrs|days)",
}
_FAILED = "f failed failure fail fails broken dead down faulty fault event uncensored exact"
_FAILED += " ausfall ausgefallen defekt panne défaillant fallo отказ отказал"
_RUNNING = "s r c running censored rightcensored suspended suspension survived working ok up alive"
_RUNNING += " inservice operating operational stillrunning notfailed nofailure unfailed withdrawn"
_RUNNING += " läuft zensiert inbetrieb enservice censuré работает исправен цензурировано"
_FAILED_BY_WORD = {
    bare(word): failed
    for words, failed in ((_FAILED, True), (_RUNNING, False))
    for word in words.split()
}
_YES_BY_WORD = dict.fromkeys(("1", "1.0", "y", "yes", "true", "x", "ja", "oui", "да"), True)
_YES_BY_WORD |= dict.fromkeys(("0", "0.0", "n", "no", "false", "nein", "non", "нет"), False)
# Headers under which "yes" has a plain meaning, and headers under which it means "still running".
_PLAIN_QUESTION = re.compile("fail|censored|suspended|running|survived|event|отказ")
_ASKS_IF_RUNNING = re.compile("censor|suspended|running|survived")


class LifeRecords(NamedTuple):
    """The lives of each component, the unit they were given in, and the columns left unread."""

    components: dict[str, LifeData]
    unit: TimeUnit
    unread: tuple[str, ...]


def read_life_data(path: PathLike, **table_options: Any) -> dict[str, LifeData]:
    """Return the lives of each component in a CSV, TSV or XLSX table, in hours.

    The columns are ``time`` and ``status``, and optionally ``component``, ``count`` and
    ``repair time``. Without ``component``, the one entry is named after the file.
    ``table_options`` are ``encoding``, ``decimal`` and ``sheet``.
    """
    return read_life_records(path, TableOptions(**table_options)).components


def read_life_records(path: PathLike, options: TableOptions) -> LifeRecords:
    """Read the table as `read_life_data` does, keeping what the command line shows of it."""
    table = read_table(path, _COLUMNS, options)
    _refuse_near_misses(table)
    times, repairs = table.numbers("time"), table.numbers("repair time")
    counts, failed = table.numbers("count", default=1), _failed(table)
    _check_rows(table, times, counts, repairs, failed)
    components = {}
    for name, listed in _rows_by_component(table, Path(path).stem).items():
        rows = np.array(listed)[counts[listed] > 0]
        repaired = rows[failed[rows] & ~np.isnan(repairs[rows])]
        try:
            components[name] = LifeData(
                times[rows],
                failed=failed[rows],
                counts=counts[rows],
                repairs=repairs[repaired],
                repair_counts=counts[repaired],
            )
        except ModelError as error:
            raise table.error(listed[0], None, f'"{name}": {error}') from None
    return LifeRecords(components, unit_of(table, "time"), table.unread)


def _refuse_near_misses(table: Table) -> None:
    for name, pattern in _NEAR_MISSES.items():
        for header in () if name in table else table.unread:
            if re.search(pattern, bare(header)) and not re.search("cost|account", bare(header)):
                raise ModelError(
                    f'{table.source}: the column "{header}" looks like the {name} but is not a '
                    f'known name for it. Call it "{name}" to use it, or "notes" to leave it out.'
                )


def _failed(table: Table) -> Bools:
    if "status" not in table:
        if table.unread or "component" in table:
            raise ModelError(
                f'{table.source}: no column is called "status", so failures cannot be told from '
                'units still running. Add or rename one, with "failed" or "running" in each row.'
            )
        warn_caller(f"{table.source} has no status column, so every time is taken as a failure")
        return np.ones(len(table), dtype=bool)
    header, cells = table.headers["status"], table.texts("status")
    yes_is_failure = not _ASKS_IF_RUNNING.search(bare(header))
    meanings, guessed = {}, False
    for cell in dict.fromkeys(cells):
        if cell.casefold() in _YES_BY_WORD:
            meanings[cell] = _YES_BY_WORD[cell.casefold()] == yes_is_failure
            guessed = not _PLAIN_QUESTION.search(bare(header))
        elif bare(cell) in _FAILED_BY_WORD:
            meanings[cell] = _FAILED_BY_WORD[bare(cell)]
        else:
            found = f'"{cell:.60}" is not a status' if cell else "no status"
            raise table.error(cells.index(cell), "status", f'{found}. Write "failed" or "running".')
    if guessed:
        meaning = "a failure" if yes_is_failure else "a unit still running"
        warn_caller(
            f'{table.source}: 1 or yes under "{header}" is taken as {meaning}. '
            'Call the column "failed" or "censored" to settle it'
        )
    return np.array([meanings[cell] for cell in cells])


def _check_rows(
    table: Table, times: Floats, counts: Floats, repairs: Floats, failed: Bools
) -> None:
    problems = (
        ("time", times < 0, "is negative. Give how long the unit ran."),
        ("repair time", repairs < 0, "is negative. Correct it, or leave it blank."),
        ("count", (counts < 0) | (counts % 1 != 0), "is not a count. Give a whole number."),
        (
            "repair time",
            (repairs > 0) & ~failed,
            "is the repair time of a unit that has not failed. Clear it, or correct the status.",
        ),
    )
    for name, wrong, problem in problems:
        if wrong.any():
            row = int(wrong.argmax())
            raise table.error(row, name, f'"{table.texts(name)[row]}" {problem}')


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
