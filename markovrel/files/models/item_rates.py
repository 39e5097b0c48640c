"""How an item fails and is repaired, as a parts list or a topology gives it."""

import math
import re
from typing import Any

from markovrel.errors import ModelError
from markovrel.files.columns.accounting import Unread
from markovrel.files.columns.contents import BLANKS, SAMPLE, holds
from markovrel.files.columns.headers import Column, Kind, role
from markovrel.files.tables.numerals import read_unit, split_number
from markovrel.files.tables.reader import Table
from markovrel.files.tables.sheets import Sheet
from markovrel.files.tables.stray_rows import PRINTED_RTOL
from markovrel.model.values.expressions import compile_expression

#: The most parts, nodes or links in one file.
MAX_ITEMS = 100_000


def figure(name: str, kind: Kind, synonyms: str, guesses: str = "", **options: Any) -> Column:
    """Declare an optional column that may hold expressions. `Column` explains the options."""
    return role(name, kind, synonyms, guesses, expressions=True, **options)


FIGURES = (
    figure(
        "mttf",
        "time",
        "mtbf, mean time to failure, mean time between failures, mean life, mean up time, "
        "наработка на отказ, средняя наработка на отказ, наработка до отказа",
        "средняя наработка до отказа, среднее время наработки на отказ, "
        "среднее время безотказной работы, время наработки на отказ, наработка, То, Т0, Тср",
        group="failure",
        near_miss="mt[bt]f",
        hint="life|наработ|безотказ",
    ),
    figure(
        "failure_rate",
        "rate",
        "lambda, λ, FIT, FITs, FIT rate, fpmh, fail rate, FR, failures per hour, failures per "
        "year, failures per million hours, Ausfallrate, taux de défaillance, интенсивность отказов",
        "λD, lambda D, dangerous failure rate, hazard rate, интенсивность отказа, "
        "интенсивность опасных отказов, параметр потока отказов, лямбда, λi, λэ",
        group="failure",
        near_miss="fail(ure)?rate",
        hint="λ|lambda|fail|fault|отказ",
    ),
    figure(
        "mttr",
        "time",
        "repair time, mean time to repair, time to repair, mean repair time, mean time to "
        "restore, mean time to restoration, restoration time, MDT, mean down time, repair, "
        "Reparaturzeit, temps de réparation, время восстановления, среднее время восстановления",
        "recovery time, mean time to recovery, mean time to recover, time to restore, MRT, "
        "replacement time, время ремонта, среднее время ремонта, время простоя, Тв",
        group="repair",
        near_miss="mttr|mtrr|downtime|(repair|restor).*(time|dur|hours|hrs|days)",
        hint="repair|recover|restor|replac|outage|fix|восстан|ремонт|просто",
    ),
    figure(
        "repair_rate",
        "rate",
        "mu, μ, restoration rate, интенсивность восстановления",
        group="repair",
        near_miss="(repair|restor).*rate",
    ),
    figure(
        "availability",
        "fraction",
        "avail, Verfügbarkeit, disponibilité, готовность",
        "коэффициент готовности",
        group="failure",
        near_miss="(?<!un)availability",
    ),
    figure(
        "unavailability",
        "fraction",
        "unavail, indisponibilité, неготовность",
        "коэффициент неготовности, коэффициент простоя",
        group="failure",
        near_miss="unavailability",
    ),
    figure(
        "test_coverage",
        "fraction",
        "proof test coverage, PTC",
        "Cpt, proof test effectiveness, полнота проверки",
        hint="(test|proof|pt).*(cov|eff)",
    ),
    figure("first_test", "time", "first proof test", hint="first.*test|stagger|offset"),
    figure(
        "proof_test",
        "time",
        "proof test interval, test interval",
        "TI, T1, PTI, Tproof, test period, proof test period, inspection interval, Prüfintervall, "
        "интервал проверок, интервал между проверками, периодичность проверки, "
        "периодичность проверок, межпроверочный интервал",
        near_miss="prooftest",
        hint="test|proof|inspect|провер|контрол",
    ),
    figure(
        "detected",
        "fraction",
        "diagnostic coverage, DC",
        "диагностическое покрытие, охват диагностикой, Diagnosedeckungsgrad",
        hint="diag|detect|cover|диагност",
    ),
    figure("overhaul", "time", "overhaul interval", "межремонтный интервал", hint="overhaul"),
)
CAPACITY = figure(
    "capacity",
    "number",
    "",
    "capacity, rated capacity, Kapazität, capacité, пропускная способность",
    hint="capacit|throughput|^[kmg]w$",
)
FAILURE_KEYS = ("mttf", "failure_rate", "availability", "unavailability")


def row_values(table: Table, columns: tuple[Column, ...]) -> list[dict[str, Any]]:
    """Return each row's filled cells, as numbers that are in range or as expressions."""
    rows: list[dict[str, Any]] = [{} for _ in range(len(table))]
    for column in (column for column in columns if column.name in table):
        name, unit = column.name, table.units[column.name]
        for row, value in enumerate(table.numbers(name).tolist()):
            if math.isnan(value):
                continue
            if problem := range_problem(value, column):
                raise table.error(row, name, f'"{table.texts(name)[row]}" {problem}')
            rows[row][name] = value
        for row, text in table.expressions.get(name, {}).items():
            try:
                rows[row][name] = as_expression(text, unit, column)
            except ModelError as error:
                raise table.error(row, name, str(error)) from None
    for row, keys in enumerate(rows):
        _drop_derived(table, row, keys)
    return rows


def range_problem(value: float, column: Column) -> str | None:
    """Say what is wrong with a value, if anything."""
    if value < 0:
        return "is negative. Give zero or more."
    if value > 1 and column.kind == "fraction":
        return "is more than 1. For percentages, put % in the header or after the number."
    if value == 0 and column.name in ("mttf", "mttr", "proof_test", "overhaul"):
        return "is zero. Give a time above zero, or leave it blank."
    return None


def as_expression(text: str, header_unit: str, column: Column) -> str:
    """Return a cell that is not a plain value as an expression for the model, if it is one."""
    numeral = split_number(text)
    own_unit = numeral.own_unit() if numeral else None
    if own_unit and own_unit.length:
        return text  # for a link's length to scale
    if text.lower() in ("nan", "inf", "infinity"):
        raise ModelError(f'"{text}" is not a finite number. Give one, or leave it blank.')
    try:
        expression = compile_expression(text)
    except ModelError as error:
        raise ModelError(f'"{text:.60}" is neither a number nor an expression: {error}') from None
    unit = read_unit(header_unit)
    if unit and unit.length:
        raise ModelError(f'"{text:.60}" must be a plain number, since its header is per length.')
    if unit is None or unit.size == 1:
        return text
    if not expression.names and expression.exact({}).dimension is None:
        raise ModelError(
            f'"{text:.60}" is a sum, which needs its own unit. Add it, or give a number.'
        )
    if column.kind not in ("time", "rate") or (own_unit and own_unit.time):
        return text
    # Adding a bare number to a quantity is an error, so "life" cannot pass for hours here.
    return f"({text}) + 0 {'h' if column.kind == 'time' else '/h'}"


def _drop_derived(table: Table, row: int, keys: dict[str, Any]) -> None:
    """Spreadsheets often give a figure both ways. Check that they agree, and keep one."""

    def plain(*names: str) -> bool:
        return all(isinstance(keys.get(name), float) for name in names)

    def digits(name: str) -> int:
        mantissa = re.split("[eE]", table.texts(name)[row])[0]
        return len(re.sub(r"\D", "", mantissa).strip("0"))

    def clash(name: str, others: str) -> ModelError:
        cell = table.texts(name)[row]
        message = f'"{cell}" disagrees with the {others} in this row. Correct or clear one of them.'
        return table.error(row, name, message)

    for time, rate in (("mttf", "failure_rate"), ("mttr", "repair_rate")):
        if plain(time, rate):
            if abs(keys[time] * keys[rate] - 1) > PRINTED_RTOL:
                raise clash(rate, time)
            del keys[min(rate, time, key=digits)]
    down = None
    failure = 1 / keys["mttf"] if plain("mttf") else keys.get("failure_rate")
    repair = 1 / keys["mttr"] if plain("mttr") else keys.get("repair_rate")
    if isinstance(failure, float) and isinstance(repair, float) and repair:
        down = failure / (failure + repair)
    for name in filter(plain, ("unavailability", "availability")):
        stated = keys[name] if name == "unavailability" else 1 - keys[name]
        if down is None:
            down = stated
            continue
        last_place = 10.0 ** -max(2, len(f"{keys[name]:.15f}".rstrip("0")) - 2)
        if abs(stated - down) > max(PRINTED_RTOL * down, last_place / 2):
            raise clash(name, "other figures")
        del keys[name]


def flow_unit(table: Table, name: str) -> str:
    """Return the unit in the heading of a column of capacities or loads, if there is one."""
    if name not in table:
        return ""
    # These units also name the column, so the reader does not set them apart.
    watts = re.search(r"\b[kMG]W\b", table.headers[name])
    return table.units[name] or (watts[0] if watts else "")


def settle_capacity(sheet: Sheet) -> None:
    """Leave unread a column of capacities in units of their own, such as those of disks."""
    if (heading := sheet.headings.get("capacity")) is None or heading.chosen:
        return
    cells = sheet.cells["capacity"]
    numerals = (split_number(cell) for cell in cells if cell.lower() not in BLANKS)
    if not all(numeral and numeral.unit in ("", heading.unit) for numeral in numerals):
        del sheet.headings["capacity"], sheet.cells["capacity"]
        sheet.others.append(Unread(heading.text, cells[:SAMPLE], holds(cells), False))
