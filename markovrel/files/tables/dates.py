"""Dates as logs spell them, read together so that one cell can settle the others."""

import math
import re
import sys
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import option
from markovrel.files.columns.headers import bare

if TYPE_CHECKING:
    from markovrel.files.tables.sheets import Sheet

_MONTH_NAMES = (
    "january januar janvier enero gennaio января январь",
    "february februar fevrier febrero febbraio февраля февраль",
    "march marz mrz mars marzo марта",
    "april avril abril aprile апреля апрель",
    "may mai mayo maggio мая маи",
    "june juni juin junio giugno июня июнь",
    "july juli juillet julio luglio июля июль",
    "august aout agosto августа",
    "september septembre septiembre settembre сентября сентябрь",
    "october oktober octobre octubre ottobre октября октябрь",
    "november novembre noviembre ноября ноябрь",
    "december dezember decembre diciembre dicembre декабря декабрь",
)
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "msk": 3}
_CLOCK = re.compile(
    r"(?<![\d:])(?P<h>\d\d?):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:[.,]\d+)?))?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<zone>z|utc|gmt|[ce]es?t|msk)?"
    r"\s*(?:(?P<sign>[-+])(?P<zh>[01]?\d):?(?P<zm>[0-5]\d)?)?$",
    re.IGNORECASE,
)
_NUMERIC = re.compile(r"(\d{1,4})\s?([-/.年])\s?(\d\d?)\s?(?:\2|月)\s?(\d{1,4})[.日]?")
# A spreadsheet's day count, from 1954 to 2091.
_SERIAL = re.compile(r"[2-6][0-9]{4}(?:[.,][0-9]+)?")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+", re.IGNORECASE)
_NOISE = {"st", "nd", "rd", "th", "of", "de", "at", "г"}
_EPOCH = date(1970, 1, 1).toordinal()
_SPELLED = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

#: A date's day number by each order of its fields that makes it a date.
Readings = dict[str, int]
#: A row and the name of a column.
Cell = tuple[int, str]


def looks_like_date(cell: str) -> bool:
    """Tell a date from a number or a duration."""
    day = _split(cell)[0]
    return not cell.isdigit() and bool(_readings(day) or _NUMERIC.fullmatch(day))


def read_dates(
    sheet: "Sheet", columns: dict[str, list[str]], order: str | None
) -> dict[str, Floats]:
    """Return hours since 1970, with NaN for a blank; ``order`` is "dmy", "mdy", "ymd" or None."""
    first_cells: dict[str, Cell] = {}
    zoned: dict[bool, Cell] = {}
    parts: dict[str, tuple[list[str], list[float]]] = {}
    for name, cells in columns.items():
        order = order or _order_in(sheet.headings[name].unit)
        if all(_SERIAL.fullmatch(cell) for cell in cells if cell):
            cells = [cell and _from_serial(cell) for cell in cells]
        days, clocks = parts[name] = [], []
        for row, cell in enumerate(cells):
            day, hours, has_zone = _split(cell)
            if cell and day not in first_cells:
                first_cells[day] = row, name
            if cell and has_zone not in zoned:
                zoned[has_zone] = row, name
            days.append(sys.intern(str(day)))
            clocks.append(hours)
    readings = {}
    for day, (row, name) in first_cells.items():
        readings[day] = _readings(day)
        if not readings[day]:
            message = f'"{columns[name][row]:.60}" is not a date. Write it like 2025-03-04 14:30.'
            raise sheet.error(row, name, message)
    if len(zoned) == 2:
        message = "some times give a time zone and others do not. Give it for all, or for none."
        raise sheet.error(*list(zoned.values())[1], message)
    order = _settle(sheet, readings, first_cells, order)
    start = {day: 24.0 * (found[order] - _EPOCH) for day, found in readings.items()}
    return {
        name: np.array([start.get(day, math.nan) for day in days]) + clocks
        for name, (days, clocks) in parts.items()
    }


def as_day(cell: str) -> str:
    """Spell out a date that is a bare number, so that a time of day can follow it."""
    if not (cell.isascii() and cell.isdigit()):
        return cell
    if len(cell) == 8:
        return f"{cell[:4]}-{cell[4:6]}-{cell[6:]}"
    return _from_serial(cell)[:10] if _SERIAL.fullmatch(cell) else cell


def _from_serial(cell: str) -> str:
    seconds = round(float(cell.replace(",", ".")) * 86400)
    return str(datetime(1899, 12, 30) + timedelta(seconds=seconds))


def _order_in(remark: str) -> str | None:
    """Read a header's "dd/mm/yyyy"."""
    match = re.match(r"([dmy])\1+\W([dmy])\2+\W([dmy])\3+", remark.lower())
    return "".join(match.groups()) if match and "".join(match.groups()) in _SPELLED else None


def _settle(
    sheet: "Sheet", readings: dict[str, Readings], cells: dict[str, Cell], given: str | None
) -> str:
    """Return the one order of day, month and year that reads the whole file."""
    orders = [given] if given else list(_SPELLED)
    for day, found in readings.items():
        if not any(order in found for order in orders):
            how = " or ".join(_SPELLED[order] for order in orders)
            why = "as asked" if given else "as the other dates are"
            message = f'"{day}" is not a date when read {how}, {why}. Correct it.'
            raise sheet.error(*cells[day], message)
        orders = [order for order in orders if order in found]
    if len(orders) == 1 or not readings:
        return orders[0]

    def span(order: str) -> int:
        numbers = [found[order] for found in readings.values()]
        return max(numbers) - min(numbers)

    # 25/03/04 can nearly always be read year first; that is a rival only if it is no less compact.
    if "ymd" in orders and span("ymd") > min(map(span, orders)):
        orders.remove("ymd")
    doubtful = [day for day, found in readings.items() if len({found[o] for o in orders}) > 1]
    # Where dates are written with dots, the day comes before the month.
    if not doubtful or (orders == ["dmy", "mdy"] and all("." in day for day in doubtful)):
        return orders[0]
    day = doubtful[0]
    choices = " but ".join(
        f"{date.fromordinal(readings[day][o])} with {option('dates', o)}" for o in orders
    )
    message = f'"{day}" is {choices}, and the file does not settle it. Give one of them.'
    raise sheet.error(*cells[day], message)


def _split(cell: str) -> tuple[str, float, bool]:
    """Return the date as text, the hours into that day, and whether a zone was given."""
    colon = cell.find(":")
    if colon > 3 and len(cell) < 80 and (clock := _clock(cell[colon - 3 :])):
        start, hours, has_zone = clock
        return cell[: colon - 3 + start].rstrip(" ,T_-"), hours, has_zone
    return cell, 0.0, False


@lru_cache(maxsize=100_000)  # a day has 86,400 seconds
def _clock(text: str) -> tuple[int, float, bool] | None:
    """Return where the time of day starts, its hours, and whether it gives a zone."""
    clock = _CLOCK.search(text, 1)
    if clock is None:
        return None
    hour_text, minute, second, half, zone, sign, zone_hour, zone_minute = clock.groups("")
    hour = int(hour_text)
    seconds = int(minute) * 60 + float(second.replace(",", ".") or 0)
    if hour * 3600 + seconds > 86400 or (half and not 1 <= hour <= 12):
        return None
    if half:
        hour = hour % 12 + 12 * (half in "pP")
    offset = _ZONES[zone.lower()] if zone else 0.0
    if sign:
        offset += (int(zone_hour) + int(zone_minute or 0) / 60) * (-1 if sign == "-" else 1)
    return clock.start(), hour - offset + seconds / 3600, bool(zone or sign)


@lru_cache(maxsize=256)
def _month(word: str) -> int | None:
    found = {
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if any(name.startswith(bare(word)) for name in names.split())
    }
    return found.pop() if len(found) == 1 and len(word) >= 3 else None


def _readings(text: str) -> Readings:
    if len(text) > 60:
        return {}
    text = _WEEKDAY.sub("", text)
    if match := re.fullmatch(r"((?:19|20)\d\d)()(\d\d)(\d\d)", text) or _NUMERIC.fullmatch(text):
        a, _, b, c = match.groups()
        if len(a) == 4:
            return _valid(dict.fromkeys(_SPELLED, (a, b, c)))
        return _valid({"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)})
    words = [w for w in re.findall(r"\d+|[^\W\d_]+|[:(]", text.lower()) if w not in _NOISE]
    numbers = [word for word in words if word.isdecimal()]
    months = [_month(word) for word in words if not word.isdecimal()]
    if len(numbers) != 2 or len(months) != 1 or months[0] is None:
        return {}
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    fields = dict.fromkeys(_SPELLED, (year, str(months[0]), day))
    return _valid(fields)


def _valid(fields: dict[str, tuple[str, str, str]]) -> Readings:
    readings = {}
    for order, (year, month, day) in fields.items():
        if len(year) not in (2, 4) or len(day) > 2:
            continue
        century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900  # as POSIX has it
        try:
            readings[order] = date(century + int(year), int(month), int(day)).toordinal()
        except ValueError:
            continue
    return readings
