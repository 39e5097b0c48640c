"""The roles of the columns of life records, and which of its layouts a table has."""

import re
from dataclasses import replace
from itertools import product

from markovrel.errors import ModelError
from markovrel.files.columns.accounting import Unread
from markovrel.files.columns.contents import SAMPLE, filled, holds, numbers_rows, suits
from markovrel.files.columns.headers import Kind, bare, role
from markovrel.files.tables.numerals import read_unit, split_number
from markovrel.files.tables.sheets import Sheet
from markovrel.files.tables.unit_columns import find_unit_columns


def _each(*parts: str) -> str:
    """Spell every combination of some words; "-" is no word."""
    choices = [[word.strip("-") for word in part.split(", ")] for part in parts]
    return ", ".join(" ".join(words).strip() for words in product(*choices))


def _counts_of(words: str) -> str:
    before = _each("-, number, number of, no, no of, n, qty, units, count of", words)
    return f"{before}, {_each(words, 'count, qty, units')}"


# Measures of use, by the letters that show them in a heading or a cell.
_USES = {
    "km": r"km|kms|км|kilomet\w+|километр\w*",
    "mi": "mi|miles?",
    "cycles": r"cycles?|cyc|цикл\w*|zyklen|lastwechsel",
    "revolutions": r"revs?|revolutions?|оборот\w*",
    "operations": r"operations|ops|actuations|срабатываний|включений",
    **{word: word for word in ("starts", "demands", "landings", "rounds")},
    "distance units": "mileage|distance|odometer|пробег|laufleistung",
}
_USE_WORDS = "cycles, km, kilometres, kilometers, miles, mileage, distance, odometer, revolutions"
_ENDLESS = re.compile(r"\+?(inf|infinity|∞)", re.IGNORECASE)
# Where several columns could tell failures from survivors, the first of these does.
_STATUS_ORDER = ("status", "failed", "censored", "event", "state", "outcome", "result")
AGES = ("time", "entry", "last good", "start", "end")

COLUMNS = (
    role(
        "time",
        "time",
        "age, life, lifetime, operating time, running time, time to failure, TTF, failure time, "
        "up time, run time, time in service, service life, duration, hours, days, weeks, months, "
        "years, operating hours, running hours, run hours, Zeit, Betriebsstunden, Laufzeit, "
        "temps, durée, tiempo, время, наработка",
        f"{_each('-, life, age, life in, number of', _USE_WORDS, '-, to failure, at failure')}, "
        f"{_each('hours, days, weeks, months, years, age', 'to failure, at failure')}, "
        f"{_each('age, hours, time, km, cycles', 'at end, at removal, at exit')}, "
        "state end time, time failed, time to event, survival time, exit age, "
        f"{_each('наработка, время, время работы, пробег', '-, до отказа, на отказ')}, "
        "наработка между отказами, время безотказной работы, срок службы, ресурс, циклы, "
        "число циклов, количество циклов, число циклов до отказа, Zyklen, Laufleistung",
    ),
    role(
        "status",
        "text",
        "event, state, outcome, result, is failed, is censored, censor, censoring, condition, "
        "F/S, Zustand, état, statut, estado, статус, состояние",
        "state F or S, F or S, observed, событие, результат, исход, признак отказа, "
        "признак, техническое состояние",
    ),
    role(
        "component",
        "text",
        "component type, equipment type, part type, part, component name, equipment, type, item, "
        "model, name, group, Bauteil, Komponente, composant, компонент, элемент, наименование",
        "subset id, оборудование, изделие, тип, тип оборудования, тип изделия, узел, "
        "наименование элемента, наименование оборудования, наименование изделия",
    ),
    role(
        "count",
        "number",
        "quantity, qty, n, number of units, frequency, freq, Anzahl, quantité, количество, кол-во",
        "weight, weights, wt, case weight, frequency weight, number in state, число изделий, "
        "количество изделий",
        near_miss="qty|quantity|count(?!r|er|y)|^(number|no|num)(of|in)|^units$|^failures$",
        hint="weight|^wt?$|вес",
        tally=True,
    ),
    role(
        "repair time",
        "time",
        "down time, time to repair, TTR, repair, repair duration, repair hours, restoration time, "
        "time to restore, outage, MTTR, Reparaturzeit, temps de réparation, время восстановления",
        _each("время, длительность, продолжительность", "ремонта, простоя, восстановления"),
        near_miss="mttr|downtime|(repair|restor|outage).*(time|dur|hours|hrs|days)",
    ),
    role(
        "entry",
        "time",
        "",
        f"{_each('entry, truncation, left truncation', '-, age, time, hours, km, cycles')}, "
        f"{_each('age, hours, time, km, cycles', 'at entry, at start, at install')}, "
        "start age, initial age, entered, truncated at, "
        "начальная наработка, наработка на начало наблюдения",
        hint="entry|enter|trunc|start|begin|initial|начал",
    ),
    role(
        "last good",
        "time",
        "",
        f"{_each('last, previous', 'inspection, inspected, ok, good, seen working', '-, time')}, "
        "последняя проверка, последний осмотр",
        hint="last|previous|inspect|lower|left",
    ),
    # Text, since "Failed" may as well hold yes and no.
    role(
        "failures",
        "text",
        f"{_counts_of('failed, failures')}, failure, fail, F, failure count, events, Ausfälle, "
        "отказ, отказы, отказов, отказало, число отказов, количество отказов, кол-во отказов",
    ),
    role(
        "suspensions",
        "text",
        f"{_counts_of('censored, suspended, suspensions, survived, survivors, withdrawn')}, "
        "right censored, running, still running, suspension, suspension count, unfailed, "
        "S, still working, not failed, "
        "цензурировано, приостановлено, приостановки, исправных, без отказа, "
        f"{_each('число, количество, кол-во', 'приостановок, цензурирований, исправных')}",
    ),
    role(
        "start",
        "moment",
        "",
        _each("start, from, lower, left, interval start, begin", "-, time, date, bound")
        + f", {_each('install, installed, installation, in service, commissioned', '-, date, on')}"
        ", date installed, entry date, time lower, inspection start, time from, "
        "от, начало, начало интервала, дата установки, дата ввода, "
        "дата ввода в эксплуатацию, дата начала",
    ),
    role(
        "end",
        "moment",
        "",
        _each("end, to, stop, exit, upper, right, interval end", "-, time, date, bound")
        + f", {_each('removed, removal, found failed', '-, date, on')}, failure date, date, "
        "date failed, date removed, time upper, inspection end, time to, "
        "до, конец, конец интервала, дата, дата отказа, "
        "дата снятия, дата окончания",
    ),
)
LAYOUTS = (("time",), ("start", "end"), ("entry", "end"), ("last good", "end"))
_ROLES = {column.name: column for column in COLUMNS}


def settle_layout(sheet: Sheet) -> None:
    """Keep the roles that play a part in this table, each as the kind that its cells call for."""
    for name in ("entry", "last good", "start", "end"):
        if _found(sheet, name) and not suits(_ROLES[name].kind, holds(sheet.cells[name])):
            _leave(sheet, name)
    count = sheet.headings.get("count")
    if count and count.guessed and bare(count.unit) not in ("", "pcs", "units", "шт"):
        _leave(sheet, "count")  # "Weight (kg)"
    _settle_outcome(sheet)
    _settle_ages(sheet)
    _take_unit_column(sheet)
    ages = [name for name in AGES if name in sheet.headings]
    uses = {name: use_of(sheet.headings[name].text, _unit(sheet, name)) for name in ages}
    stated = [name for name in ages if uses[name] or _unit(sheet, name)]
    for name in stated:
        if uses[name] != uses[stated[0]]:
            one, other = sheet.headings[stated[0]].text, sheet.headings[name].text
            raise ModelError(
                f'{sheet.source}: "{one}" and "{other}" measure age in different ways. Convert '
                f"one. Or: {sheet.choices.advice(sheet.choices.to_ignore(other))}"
            )
    for name in ages:
        if stated and uses[stated[0]]:
            unit = _unit(sheet, name) or _unit(sheet, stated[0])
            _recast(sheet, name, name, "number")
            sheet.headings[name] = replace(sheet.headings[name], unit=unit)
        elif stated and name not in stated and sheet.headings[stated[0]].unit:
            # "Entry" beside "Age (years)" is in years too.
            sheet.headings[name] = replace(sheet.headings[name], unit=_unit(sheet, stated[0]))


def use_of(heading: str, unit: str) -> tuple[str, float] | None:
    """Return the measure of use that a column is in, and how many of it a cell's 1 stands for."""
    meaning = read_unit(unit) if unit else None
    if meaning and meaning.time:
        return None
    for text in (unit, heading):
        for name, letters in _USES.items():
            pattern = re.compile(rf"(?<![^\W_])(?:{letters})(?![^\W_])", re.IGNORECASE)
            # "Cycle time" is a time.
            if pattern.search(text) and (text is unit or "time" not in text.lower() or unit):
                rest = pattern.sub("", unit).strip(" .,")
                scale = read_unit("thousand" if rest == "k" else rest) if rest else None
                if rest and (scale is None or scale.dimension != (0, 0)):
                    return None
                return name, float(scale.size) if scale else 1.0
    return None


def _take_unit_column(sheet: Sheet) -> None:
    """Heed a column of units that says km or cycles, which the table reader leaves unread."""
    for place in find_unit_columns([other.title for other in sheet.others]):
        other, time = sheet.others[place], sheet.headings.get("time")
        units = set(filled(other.cells))
        if time and not time.unit and any(use_of("", unit) for unit in units):
            if len(units) > 1:
                raise ModelError(
                    f'{sheet.source}: "{other.title}" mixes {" and ".join(sorted(units)[:2])}. '
                    "Give the lives in one unit, or split the table."
                )
            sheet.headings["time"] = replace(time, unit=units.pop())
            del sheet.others[place]
            return


def _unit(sheet: Sheet, name: str) -> str:
    """Return the unit in a column's heading, or else in its first cell."""
    if holds(sheet.cells[name]) == "dates":
        return ""
    numeral = split_number(next(iter(filled(sheet.cells[name])), ""))
    return sheet.headings[name].unit or (numeral.unit if numeral else "")


def _settle_outcome(sheet: Sheet) -> None:
    """Choose between one column of statuses, and counts of failures and of suspensions."""
    present = [name for name in ("status", "failures", "suspensions") if name in sheet.headings]
    counted = [
        name
        for name in present
        if name != "status" and holds(sheet.cells[name]) in ("numbers", "nothing")
    ]
    chosen = [name for name in present if sheet.headings[name].chosen]
    plain = "status" in present and sheet.headings["status"].rank <= 0
    if "status" in chosen and len(chosen) > 1:
        raise ModelError(f"{sheet.source}: name a status, or failures and suspensions, not both.")
    if set(chosen) & set(counted) or (len(counted) == 2 and not plain):
        kept = sorted({*counted, *chosen})
        for name in kept:
            _recast(sheet, name, name, "number")
    else:

        def order(name: str) -> tuple[bool, int]:
            title = bare(sheet.headings[name].text)
            return name not in chosen, (*_STATUS_ORDER, title).index(title)

        kept = sorted(present, key=order)[:1]
    for name in present:
        if name not in kept:
            _leave(sheet, name)
        elif (
            name in counted
            and sheet.headings[name].column.kind == "text"
            and any(map(_is_several, set(filled(sheet.cells[name]))))
        ):
            raise _lone_count(sheet, name)
    if kept == ["failures"] and "failures" in counted and not chosen:
        _question_partner(sheet)


def _question_partner(sheet: Sheet) -> None:
    """Ask about an unread column that has units wherever "Failed" has none, as suspensions do."""
    for other in sheet.others:
        pairs = zip(sheet.cells["failures"], other.cells, strict=False)
        empty = [(failed in ("", "0"), cell in ("", "0")) for failed, cell in pairs]
        counts = all(map(str.isdecimal, filled(other.cells))) and any(map(_is_several, other.cells))
        if (
            counts
            and (False, True) in empty
            and (True, False) in empty
            and (True, True) not in empty
        ):
            raise ModelError(
                f'{sheet.source}: "{other.title}" may count the units that did not fail. '
                + sheet.choices.settle("suspensions", other.title)
            )


def _is_several(cell: str) -> bool:
    return cell.isdecimal() and cell.lstrip("0") not in ("", "1")


def _lone_count(sheet: Sheet, name: str) -> ModelError:
    title, choices = sheet.headings[name].text, sheet.choices
    partner = "suspensions" if name == "failures" else "failures"
    other = next((other.title for other in sheet.others if other.holds == "numbers"), None)
    both = (
        f", with {choices.to_read({partner: other})} if that holds the {partner}" if other else ""
    )
    return ModelError(
        f'{sheet.source}: "{title}" holds counts, but no column counts the {partner}. '
        + choices.advice(
            f"{choices.to_read({name: title})} if each is the number of lives that ended at that "
            f"age{both}"
        )
        + " Failures counted over a total running time go to markovrel.field.mttf instead."
    )


def _settle_ages(sheet: Sheet) -> None:
    """Choose between a column of lives, and the two ends of each."""
    ends: list[str] = [name for name in ("start", "end") if name in sheet.headings]
    if "time" in sheet.headings and len(ends) == 2:
        dated = all(holds(sheet.cells[name]) == "dates" for name in ends)
        clock = holds(sheet.cells["time"]) == "times of day"
        if not sheet.headings["time"].chosen and not _found(sheet, "end"):
            _leave(sheet, "time")
        elif dated and clock:
            _question_time(sheet)
    if "time" in sheet.headings:
        for name in ends:
            if sheet.headings[name].chosen:
                title = sheet.headings[name].text
                advice = sheet.choices.settle("entry" if name == "start" else "time", title)
                raise ModelError(
                    f"{sheet.source}: a life has a time, or a start and an end. {advice}"
                )
            _leave(sheet, name)
        sheet.roles = [column for column in sheet.roles if column.name not in ("start", "end")]
        _question_time(sheet)
    elif ends == ["end"] and holds(sheet.cells["end"]) != "dates":
        _recast(sheet, "end", "time", "time")
    elif len(ends) < 2:
        advice = sheet.choices.to_read({"start": "HEADING", "end": "HEADING"})
        raise ModelError(
            f"{sheet.source}: a life needs a time, or the dates of both its start and its end. "
            + sheet.choices.advice(advice)
        )
    else:
        for name in ("entry", "last good"):
            if name in sheet.headings:
                advice = sheet.choices.advice(sheet.choices.to_ignore(sheet.headings[name].text))
                raise ModelError(
                    f"{sheet.source}: {name} is read only beside a time, not beside a start and "
                    f"an end. Add a column of ages. Or: {advice}"
                )
    for name in {"time", "end"} & set(sheet.cells):
        if any(map(_ENDLESS.fullmatch, set(sheet.cells[name]))):
            sheet.cells[name] = ["" if _ENDLESS.fullmatch(c) else c for c in sheet.cells[name]]
    if _found(sheet, "entry") and numbers_rows(sheet.cells["entry"]):
        title = sheet.headings["entry"].text
        if bare(title) == "entry":
            raise ModelError(
                f'{sheet.source}: "{title}" runs 1, 2, 3…, so it may number the rows rather than '
                f"give entry ages. {sheet.choices.settle('entry', title)}"
            )


def _question_time(sheet: Sheet) -> None:
    """Ask if the lives look like times of day, or another column looks more like them."""
    heading, choices = sheet.headings["time"], sheet.choices
    if heading.chosen or heading.unit:
        return
    mine = choices.to_read({"time": heading.text})
    dated = any(holds(cells) == "dates" for cells in sheet.cells.values()) or any(
        other.holds == "dates" for other in sheet.others
    )
    plain = bare(heading.text) in ("time", "failuretime", "timefailed", "zeit", "время")
    if dated and plain and holds(sheet.cells["time"]) == "times of day":
        ends = choices.to_read({"start": "DATE+TIME", "end": "DATE+TIME"})
        raise ModelError(
            f'{sheet.source}: "{heading.text}" holds times of day, not how long each unit ran. '
            + choices.advice(f"{ends} for the two ends of each life, or {mine} if they are lives")
        )
    for other in sheet.others if bare(heading.text) == "age" else ():
        unit = read_unit(other.title[:40])
        calendar = all(re.fullmatch(r"(19|20)\d\d", cell) for cell in filled(other.cells))
        if unit and unit.dimension == (1, 0) and other.holds == "numbers" and not calendar:
            raise ModelError(
                f'{sheet.source}: both "{other.title}" and "{heading.text}" could be the time. '
                + choices.advice(f"{choices.to_read({'time': other.title})} or {mine}")
            )


def _found(sheet: Sheet, name: str) -> bool:
    """Tell whether a role has a column that the user did not name."""
    return name in sheet.headings and not sheet.headings[name].chosen


def _leave(sheet: Sheet, name: str) -> None:
    cells = sheet.cells.pop(name)
    sheet.others.append(Unread(sheet.headings.pop(name).text, cells[:SAMPLE], holds(cells)))


def _recast(sheet: Sheet, name: str, new: str, kind: Kind) -> None:
    sheet.headings[new] = replace(sheet.headings.pop(name), column=replace(_ROLES[new], kind=kind))
    sheet.cells[new] = sheet.cells.pop(name)
