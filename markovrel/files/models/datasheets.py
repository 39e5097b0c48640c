"""Figures that data sheets give in their own terms: the AFR, and λDU with λDD."""

import math
from contextlib import suppress
from typing import Any

from markovrel.errors import Caveat, ModelError
from markovrel.files.columns.accounting import likely_roles
from markovrel.files.columns.headers import Column
from markovrel.files.models.item_rates import FAILURE_KEYS, FIGURES, figure
from markovrel.files.tables.reader import Table
from markovrel.files.tables.stray_rows import PRINTED_RTOL
from markovrel.units import parse_rate, parse_time

AFR = figure(
    "afr",
    "fraction",
    "",
    "afr, annual failure rate, annualized failure rate, annualised failure rate",
    meaning="failure_rate per year",
    group="failure",
)


def _dangerous(code: str, word: str, russian: str) -> Column:
    names = (
        f"λ{code}, failure rate {code}, {code} failure rate, {code} rate, FIT {code}, {code} FIT, "
        f"dangerous {word}, dangerous {word} failure rate, dangerous {word} failures, "
        f"failure rate dangerous {word}, λ dangerous {word}, lambda dangerous {word}, "
        f"интенсивность опасных {russian} отказов"
    )
    return figure(f"lambda_{code}", "rate", names, f"{code}, l{code}", group="failure")


DANGEROUS = (
    _dangerous("du", "undetected", "необнаруженных"),
    _dangerous("dd", "detected", "обнаруженных"),
)
#: An AFR above this that has no % sign was more likely meant as a percentage.
_HIGH_AFR = 0.1

Keys = dict[str, Any]


def convert_afr(table: Table, rows: list[Keys]) -> list[str]:
    """Turn each AFR into a failure rate; return the notes on it."""
    notes: list[str] = []
    for row, keys in enumerate(rows):
        if isinstance(keys.get("afr"), str):  # under a heading such as "AFR (%/y)"
            with suppress(ModelError):
                keys["afr"] = parse_rate(keys["afr"]) * parse_time("1 y")
        if (afr := _number(table, row, keys, "afr")) is None:
            continue
        rate, other = afr / parse_time("1 y"), _failure_rate(keys)
        if other is not None and not math.isclose(rate, other, rel_tol=PRINTED_RTOL):
            others = (table.headers[key] for key in FAILURE_KEYS if key in table)
            advice = table.choices.advice(f"{table.choices.to_ignore(*others)} to go by the AFR")
            raise table.error(row, "afr", f"this disagrees with the row's other figure. {advice}")
        if other is None:
            keys["failure_rate"] = rate
        cell, heading = table.texts("afr")[row], table.heading("afr")
        if afr >= _HIGH_AFR and cell[-1].isdigit() and not heading.unit and not notes:
            line = table.choices.to_read({"afr": f"{heading.text} (%)"})
            notes.append(
                Caveat(
                    f'{table.where(row, "afr")}: "{cell}" is taken as {100 * afr:g}% a year. '
                    + table.choices.advice(f"{line} if it is a percentage")
                )
            )
    return notes


def convert_dangerous(table: Table, rows: list[Keys]) -> list[str]:
    """Turn λDU and λDD into a failure rate and the share detected; return the notes on it."""
    notes: dict[str, str] = {}
    for row, keys in enumerate(rows):
        hidden, found = (_number(table, row, keys, role.name) for role in DANGEROUS)
        if hidden is None and found is None:
            continue
        column, total = "lambda_dd" if hidden is None else "lambda_du", _failure_rate(keys)
        if hidden is None or (hidden and "proof_test" not in keys):
            problem = _no_test(table) if hidden else "λDD needs λDU beside it. Add it, if only 0."
            if not any(key in keys for key in FAILURE_KEYS):
                raise table.error(row, column, problem)
            doubt = f"{table.where(row, column)} was not read, and could change the answer: "
            notes.setdefault("unread", Caveat(doubt + problem))
            continue
        coverage = _number(table, row, keys, "detected")
        if found is None:
            if coverage is not None and coverage < 1:
                found = hidden * coverage / (1 - coverage)
            else:
                found = max((total or 0) - hidden, 0)
                if found:
                    remark = "what the failure rate has over λDU is taken as λDD."
                    notes.setdefault("rest", f"{table.source}: {remark}")
        rate = hidden + found
        if coverage is not None and rate and abs(coverage - found / rate) > 2 * PRINTED_RTOL:
            message = f"λDU and λDD give a coverage of {found / rate:.1%}. Correct or clear one."
            raise table.error(row, "detected", message)
        if total is not None and not math.isclose(total, rate, rel_tol=PRINTED_RTOL):
            doubt = "the failure rate is not λDU + λDD, and those two are taken instead."
            notes.setdefault("total", Caveat(f"{table.where(row)}: {doubt}"))
        for key in FAILURE_KEYS:
            keys.pop(key, None)
        keys["failure_rate"] = rate
        if found and "proof_test" in keys:
            keys["detected"] = found / rate
    return list(notes.values())


def _no_test(table: Table) -> str:
    """Without an interval, an undetected failure would pass for one that is mended at once."""
    problem = "λDU needs the interval of the proof test that reveals it."
    if "proof_test" in table:
        return f"{problem} Fill it in."
    roles = [role for role in FIGURES if role.name == "proof_test"]
    others = [other for other in table.others if other.holds == "numbers"]
    others.sort(key=lambda other: not likely_roles(other.title, other.holds, roles)[1])
    line = table.choices.to_read({"proof_test": others[0].title if others else "HEADING"})
    return f'{problem} Add a column "proof_test". {table.choices.advice(f"{line} if it has one")}'


def _number(table: Table, row: int, keys: Keys, name: str) -> float | None:
    """Take a figure out of the row's keys."""
    value = keys.pop(name, None)
    if isinstance(value, str):
        raise table.error(row, name, f'"{value:.60}" must be a number here.')
    return None if value is None else float(value)


def _failure_rate(keys: Keys) -> float | None:
    if isinstance(keys.get("mttf"), float):
        return float(1 / keys["mttf"])
    rate = keys.get("failure_rate")
    return rate if isinstance(rate, float) else None
