"""From the text of a quantity to postfix steps: ``4 per million hours``, ``2 * (wait + 4 h)``.

The steps come from the shunting-yard method, so nothing recurses and nothing is ever handed to
Python to evaluate.

>>> [float(read_quantity(text).amount) for text in ("1 h 30 min", "2,5×10⁻⁶ h⁻¹", "1/8 h")]
[1.5, 2.5e-06, 0.125]
"""

import math
import re
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from markovrel.errors import ModelError
from markovrel.quantities.arithmetic import NEGATE, OPERATIONS, Parameter, Quantity, Step, evaluate
from markovrel.quantities.numerals import NUMBER, SUPERSCRIPTS, plain_characters, read_number
from markovrel.quantities.slips import refuse_slips
from markovrel.quantities.unit_words import COUNTED, PER, TIME, UNIT_HELP, UNITS, Unit, read_unit

# Letters of any script, with the combining marks that \w leaves out.
NAME = r"[^\W\d][\w\u0300-\u036f\u0900-\u0dff\u0e00-\u0eff]*"
CLOCK = re.compile(r"(?:(\d{1,6}) ?d(?:ays?)?,? )?(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")

_TERM = re.compile(r"(\d+(?:\.\d{1,2})?) ?([^\W\d]+) ?")
_TOKEN = re.compile(rf"\s*(?:({NUMBER}|^,[0-9]+)|({NAME}|%)|(\*\*|\S))")
_TYPESET = re.compile(rf"{SUPERSCRIPTS}|({NAME})|[^\x00-\x7f]")
_FOOTNOTE = rf"(?:(?<![\w.,])(?!10{SUPERSCRIPTS})[0-9][0-9.,]*|\)) ?{SUPERSCRIPTS}"
_WORD = r"(?:(?!(?i:per|pro|x|х)\b)[^\W\d_]+\b\.?|%)"
_WORDS = rf"{_WORD}(?: *{_WORD}){{0,2}}"
# "h^-1" and "h-1" are per hour, but "4 h-1 h" is a difference.
_INVERSE = r"(?:\^-1(?![\d.,])|-1(?= *(?:$|[)\]+])))"
_PER_WORDS = rf" *(?:/|(?i:per|pro)\b) *{_WORDS}"
_DOT = rf"(?:· *(?=(?:{'|'.join(UNITS)})\b))?"  # as in 5·10⁻⁶·h⁻¹
_UNIT = re.compile(
    rf" *{_DOT}(\[)?(?:{_WORDS}{_INVERSE}?)?(?: *1(?= */ *{_WORD}))?(?:{_PER_WORDS})?(?(1)\])"
)
_UNIT_ALONE = re.compile(rf" *{_WORDS}")
_POWER_OF_TEN = re.compile(r" *10(?:\^([-+]?[0-9]{1,2})|[eE]\+?([0-9]{1,2}))(?![0-9.,])")
_DIVIDED = re.compile(r" ?(?:/|(?i:per)\b)")
_SPELLINGS = {"^": "**", "×": "*", "·": "*", "per": "/"}
_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, NEGATE: 3, "**": 4}
_LONGEST = 10_000


class Parsed(NamedTuple):
    """Postfix steps, and the words in them that were taken for units."""

    steps: tuple[Step, ...]
    unit_words: frozenset[str] = frozenset()


def read_quantity(text: str) -> Quantity:
    """Return the exact value of text that names no parameter."""

    def look_up(word: Parameter) -> Quantity:
        if word.unit is None:
            raise ModelError(f"{_shown(word.name)} is not a number or a unit. {UNIT_HELP}")
        return word.unit

    return evaluate(parse(text).steps, look_up)


@lru_cache(maxsize=4096)
def parse(text: str) -> Parsed:
    """Compile the text of a quantity, which may name parameters."""
    if len(text) > _LONGEST:
        raise ModelError(f"the expression is over {_LONGEST:,} characters. Split it in parameters.")
    if re.search(_FOOTNOTE, text):
        raise ModelError(
            f"{_shown(text)} has a raised figure, which could be a power or a footnote. "
            "Remove it, or write ** for a power."
        )
    # A name is kept as typed, so that it still matches its declaration.
    text = " ".join(_TYPESET.sub(lambda m: m[1] or plain_characters(m[0]), text).split())
    if (hours := read_duration(text)) is not None:
        return Parsed((Quantity(hours, TIME),))
    refuse_slips(text)
    scanner = _Scanner(text)
    return Parsed(_postfix(scanner.tokens(), text), frozenset(scanner.unit_words))


def read_duration(text: str) -> Fraction | None:
    """Return the hours in ``36:15``, ``2 days, 3:00:00`` or ``1 h 30 min``; None for other text."""
    if len(text) > 60:
        return None
    if clock := CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (Fraction(g.replace(",", ".")) for g in clock.groups("0"))
        return days * 24 + hours + minutes / 60 + seconds / 3600
    terms = _TERM.findall(text)
    if len(terms) < 2 or _TERM.sub("", text):
        return None
    total = Fraction(0)
    previous: Fraction | float = math.inf
    for amount, word in terms:
        unit = read_unit("min" if word == "m" and previous == 1 else word)
        if unit is None or unit.dimension != (1, 0) or unit.size >= previous:
            return None
        total, previous = total + Fraction(amount) * unit.size, unit.size
    return total


def unit_after_number(text: str) -> Unit | None:
    """Return the meaning of all the text after a number, if it is a unit and no arithmetic."""
    unit = read_unit(text)
    if unit and unit.length:  # lengths have no arithmetic, so "h*km" and "/(km y)" are units
        return None if re.match(r"(?!1 ?/)[\d*×·.,(-]|e[-+]?\d", text) else unit
    return unit if unit and _UNIT.fullmatch(text) and not _stray_word(text) else None


def _stray_word(unit: str) -> bool:
    """Tell "h x", which a heading may say but a quantity may not, from "failures per year"."""
    words = re.findall(r"[^\W\d_]+|[/%]", unit.casefold())
    return any(
        word not in PER and not read_unit(word) for word in words if word not in COUNTED
    ) or (words[-1] in COUNTED)


class _Scanner:
    """Cuts text into operands and operators, with each unit bound to the number before it."""

    def __init__(self, text: str) -> None:
        self._text, self._at = text, 0
        self.unit_words: set[str] = set()

    def tokens(self) -> Iterator[Step]:
        text = self._text
        before: list[Step] = ["", ""]
        while match := _TOKEN.match(text, self._at):
            number, name, sign = match.groups("")
            word = _SPELLINGS.get(word := (name or sign).lower(), word)
            token: Step
            if number:
                exponent = before[-1] == "**" or (before[-2] == "**" and before[-1] in ("-", "+"))
                token = self._number(match, exponent=exponent, divisor=before[-1] == "/")
            elif word in OPERATIONS or word in ("(", ")"):
                token, self._at = word, match.end()
            elif isinstance(before[-1], Quantity) and word in ("x", "х", "pro"):
                token, self._at = "/" if word == "pro" else "*", match.end()
            elif name:
                token = self._word(match, divisor=before[-1] == "/")
            else:
                raise ModelError(
                    f'{_shown(text)} holds "{word}", which means nothing here. '
                    "Use numbers, units, parameters, + - * / ** and brackets."
                )
            yield token
            before = [before[-1], token]

    def _number(self, match: re.Match[str], *, exponent: bool, divisor: bool) -> Quantity:
        text, amount = self._text, read_number(match[1])
        power = None if exponent else _POWER_OF_TEN.match(text, self._at)
        self._at = match.end()
        # Before a unit, 10^6 is one number; handbooks print it as "per 10E6 h" too.
        if power and (power[1] or divisor) and not (divisor and _DIVIDED.match(text, power.end())):
            self._at = power.end()
            if (unit := self._unit()) and (power[1] or unit.time == TIME):
                return Quantity(Fraction(10) ** int(power[1] or power[2]) * unit.size, unit.time)
            self._at = match.end()
        # In 10**-6 /h the unit is that of the power, not of the exponent.
        unit = None if exponent else self._unit()
        after = _TOKEN.match(text, self._at)
        word = (after[2] or after[3] or "") if after else ""
        if unit and unit.time and word in ("^", "**"):
            raise ModelError(
                f"in {_shown(text)} the power could apply to the unit or to the number too. "
                "Write a rate like 1e-3 /h, or use brackets."
            )
        if after and after[2] and not unit and word.lower() not in PER:
            following = text[after.end() :]
            if exponent and word.lower() in UNITS:
                raise ModelError(
                    f"in {_shown(text)} the unit belongs to the exponent. Write it like 1e4 h."
                )
            if word.lower() in COUNTED and re.match(r" ?(/|per\b)", following):
                self._at = after.end()
                self.unit_words.add(word)
            elif word.lower() not in ("x", "х") or not re.match(" [0-9]", following):
                raise ModelError(f"{_shown(word)} is not a unit. {UNIT_HELP} To multiply, write *.")
        return Quantity(amount * unit.size, unit.time) if unit else Quantity(amount, None)

    def _unit(self) -> Unit | None:
        """Take the unit that follows, if one does. What it may be divided by is left."""
        match = _UNIT.match(self._text, self._at)
        whole = match[0] if match else ""
        head, *divisor = re.split(r"/|\b(?i:per)\b", whole)
        for text in (whole, head):
            if not (unit := unit_after_number(text.strip())) or unit.length:
                continue
            # In "1/a" the word may be a parameter, which only the model can tell.
            last = divisor[0].strip() if divisor and text is whole else ""
            if last.isalpha() and not head.rstrip().endswith("1") and not _is_time(last):
                continue
            self._at += len(text)
            self.unit_words.update(re.findall(NAME, text))
            return unit
        return None

    def _word(self, match: re.Match[str], *, divisor: bool) -> Quantity | Parameter:
        name, words = match[2], _UNIT_ALONE.match(self._text, self._at)
        unit = unit_after_number(words[0].strip()) if words and divisor else None
        meaning = Quantity(unit.size, unit.time) if unit and not unit.length else None
        if words and meaning and (_is_time(name) or words.end() > match.end()):
            self._at = words.end()
            self.unit_words.update(re.findall(NAME, words[0]))
            return meaning
        if name.lower() in UNITS:
            raise ModelError(
                f'in {_shown(self._text)} the unit "{name}" follows no number. '
                f"Put a number before it, as in x * 1 {name}."
            )
        self._at = match.end()
        return Parameter(name, meaning if words and words.end() == match.end() else None)


def _is_time(word: str) -> bool:
    return word.lower() in UNITS and UNITS[word.lower()][1] == TIME


def _postfix(tokens: Iterable[Step], text: str) -> tuple[Step, ...]:
    steps: list[Step] = []
    waiting: list[str] = []
    wants_operand = True
    for token in tokens:
        if not isinstance(token, str) or token == "(":
            if not wants_operand:
                raise ModelError(f"{_shown(text)} lacks an operator. Put + - * or / between terms.")
            if isinstance(token, str):
                waiting.append(token)
            else:
                steps.append(token)
                wants_operand = False
        elif wants_operand:
            if token not in ("+", "-"):
                raise ModelError(f'{_shown(text)} lacks a number before "{token}".')
            if token == "-":
                waiting.append(NEGATE)
        elif token == ")":
            while waiting and waiting[-1] != "(":
                steps.append(waiting.pop())
            if not waiting:
                raise ModelError(f"{_shown(text)} closes a bracket that it never opened.")
            waiting.pop()
        else:
            # Powers group from the right, and nothing binds tighter.
            while (
                token != "**" and waiting and _PRECEDENCE.get(waiting[-1], 0) >= _PRECEDENCE[token]
            ):
                steps.append(waiting.pop())
            waiting.append(token)
            wants_operand = True
    if wants_operand:
        raise ModelError(f"{_shown(text)} is incomplete: a number is missing at its end.")
    if "(" in waiting:
        raise ModelError(f"{_shown(text)} opens a bracket that it never closes.")
    return (*steps, *reversed(waiting))


def _shown(text: str) -> str:
    return f'"{text}"' if len(text) <= 60 else f'"{text[:57]}…"'
