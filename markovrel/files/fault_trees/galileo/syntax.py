"""The statements of a Galileo file, as gates and basic events that know their lines."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from markovrel.errors import LimitError, ModelError
from markovrel.model.checks import listed, shown, suggestion
from markovrel.model.document import MAX_ENTRIES, TOO_LARGE

SPARES = ("csp", "wsp", "hsp", "spare")
#: These tie their inputs together, and never fail themselves.
CONSTRAINTS = ("fdep", "pdep", "seq", "mutex")
_KINDS = ("and", "or", "pand", "por", *SPARES, *CONSTRAINTS)
_TOKEN = re.compile(
    r'\s+|//[^\n]*|/\*.*?\*/|(?P<quoted>"[^"\n]*")|(?P<end>;)'
    r'|(?P<word>(?:(?!/[/*])[^\s";=])+(?:[ \t]*=[ \t]*(?:(?!/[/*])[^\s";])*)?)|(?P<stray>.)',
    re.DOTALL,
)
_NUMBER = re.compile(r"\+?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_VOTE = re.compile(r"([0-9]{1,9})of([0-9]{1,9})|vot([0-9]{1,9})")
_INCLUSIVE = re.compile(r"(pand|por)(?:-incl|<=)")
_EXCLUSIVE = re.compile(r"(pand|por)(?:-excl|<)")
#: Attributes that are read only where they change nothing, and what to do otherwise.
_NEUTRAL = {
    "cov": (1.0, "Write the failover with coverage, in a model file."),
    "res": (0.0, "Take the restored share out of lambda."),
    "repl": (1.0, "Write the copies as separate events."),
    "repair": (0.0, "Remove it, save the tree as a model file, and give the component an mttr."),
}
_ATTRIBUTES = ("lambda", "dorm", "prob", "phases")
_MOST_PHASES = 999


@dataclass(eq=False)
class Element:
    """A gate with its ``inputs``, or a basic event (of kind "event") with its ``values``."""

    name: str
    line: int
    kind: str
    inputs: list[str] = field(default_factory=list)
    #: The attributes of an event; "k" of a vote; "prob" of a pdep.
    values: dict[str, float] = field(default_factory=dict)


class _Token(NamedTuple):
    text: str
    line: int
    quoted: bool


class Statements:
    """All that a file declares. Every name is defined once, and the ``top`` is among them."""

    def __init__(self, text: str, file: str) -> None:
        self.file = file
        self.elements: dict[str, Element] = {}
        tops: list[_Token] = []
        for first, *rest in self._split(text):
            if first.quoted or first.text.lower() not in ("toplevel", "param"):
                self._define(first, rest)
            elif first.text.lower() == "param":
                raise self.error(first.line, "param is not supported. Write numbers in its place.")
            elif tops or len(rest) != 1:
                raise self.error(first.line, 'a tree has one top. Write toplevel "name"; once.')
            else:
                tops.append(rest[0])
        if not tops:
            raise self.error(1, 'no top event is named. Put toplevel "name"; first..')
        self.top = tops[0].text
        uses = [(name, e.line) for e in self.elements.values() for name in e.inputs]
        for name, line in [(self.top, tops[0].line), *uses]:
            if name not in self.elements:
                hint = suggestion(name, self.elements) or " Define it as a gate or an event."
                raise self.error(line, f"{shown(name)} is not defined.{hint}")

    def error(self, line: int, message: str) -> ModelError:
        """Return the error for a fault on a line."""
        return ModelError(f"{self.file}:{line}: {message}")

    def _split(self, text: str) -> Iterator[list[_Token]]:
        line, tokens = 1, list[_Token]()
        for count, match in enumerate(_TOKEN.finditer(text)):
            if count > 4 * MAX_ENTRIES:
                raise LimitError(f"{self.file}: {TOO_LARGE}")
            if match["stray"]:
                what = {'"': "a quote", "/": "a comment"}.get(match[0])
                fault = f"{what} is not closed. Close it." if what else 'a name is missing at "=".'
                raise self.error(line, fault)
            if match["quoted"]:
                if not match[0][1:-1].strip():
                    raise self.error(line, "a name is empty. Write one between the quotes.")
                tokens.append(_Token(match[0][1:-1], line, True))
            elif match["word"]:
                tokens.append(_Token("".join(match[0].split()), line, False))
            elif match["end"] and tokens:
                yield tokens
                tokens = []
            line += match[0].count("\n")
        if tokens:
            raise self.error(tokens[0].line, 'this statement does not end. Add ";".')

    def _define(self, name: _Token, rest: list[_Token]) -> None:
        if earlier := self.elements.get(name.text):
            raise self.error(
                name.line, f"{shown(name.text)} is defined on line {earlier.line} too. Rename one."
            )
        if not rest or rest[0].quoted:
            raise self.error(
                name.line,
                f"nothing says what {shown(name.text)} is. After it, write a gate such as or, "
                "or a rate such as lambda=1e-3.",
            )
        word = rest[0].text.lower()
        is_event = "=" in word and not word.startswith(("pdep", "pand", "por"))
        self.elements[name.text] = (self._event if is_event else self._gate)(name, rest)

    def _gate(self, name: _Token, rest: list[_Token]) -> Element:
        word, line = rest[0].text.lower(), name.line
        gate = Element(name.text, line, word, [token.text for token in rest[1:]])
        for token in rest[1:]:
            if not token.quoted and ("=" in token.text or token.text in _KINDS):
                raise self.error(
                    token.line,
                    f"{shown(token.text)} stands among the inputs of {shown(name.text)}. "
                    'End the statement before it with ";".',
                )
        if vote := _VOTE.fullmatch(word):
            k, count = int(vote[1] or vote[3]), len(gate.inputs)
            if not 1 <= k <= count or int(vote[2] or count) != count:
                raise self.error(
                    line, f"{word} does not fit {count} inputs. Change one of the two."
                )
            gate.kind, gate.values = "vote", {"k": k}
        elif inclusive := _INCLUSIVE.fullmatch(word):
            gate.kind = inclusive[1]
        elif exclusive := _EXCLUSIVE.fullmatch(word):
            raise self.error(
                line, f"{word} is not supported: a tie counts as in order. Write {exclusive[1]}."
            )
        elif word.startswith("pdep"):
            gate.kind = "pdep"
            gate.values["prob"] = self._number("pdep", word[4:].removeprefix("="), line, 1.0)
        elif word not in _KINDS:
            raise self.error(
                line,
                f"the gate {shown(rest[0].text)} is not supported. Use one of "
                f"{', '.join(_KINDS)}, or a vote such as 2of3.",
            )
        least = 2 if gate.kind in ("fdep", "pdep") else 1
        if len(gate.inputs) < least:
            raise self.error(line, f"{shown(name.text)} needs {least} or more inputs. List them.")
        if len(set(gate.inputs)) < len(gate.inputs) and gate.kind not in ("and", "or"):
            raise self.error(line, f"{shown(name.text)} lists an input twice. Remove one.")
        return gate

    def _event(self, name: _Token, rest: list[_Token]) -> Element:
        values: dict[str, float] = {}
        for token in rest:
            key, equals, written = token.text.lower().partition("=")
            if token.quoted or not equals:
                raise self.error(
                    token.line,
                    f"{shown(token.text)} stands among the attributes of {shown(name.text)}. "
                    'End the statement before it with ";".',
                )
            if key in values:
                raise self.error(token.line, f"{key} is given twice. Remove one.")
            if key not in _ATTRIBUTES and key not in _NEUTRAL:
                raise self.error(
                    token.line,
                    f"the attribute {shown(key)} is not supported. Use {listed(_ATTRIBUTES)}.",
                )
            most = {"dorm": 1.0, "prob": 1.0, "phases": _MOST_PHASES}.get(key, math.inf)
            values[key] = self._number(key, written, token.line, most)
            if key in _NEUTRAL and values[key] != _NEUTRAL[key][0]:
                raise self.error(token.line, f"{token.text} is not supported. {_NEUTRAL[key][1]}")
        if ("lambda" in values) == ("prob" in values):
            raise self.error(name.line, f"{shown(name.text)} needs lambda or prob. Give just one.")
        phases = values.get("phases", 1.0)
        if phases < 1 or not phases.is_integer() or (phases > 1 and "prob" in values):
            raise self.error(name.line, "phases goes with lambda. Give a whole number, 1 or more.")
        return Element(name.text, name.line, "event", values=values)

    def _number(self, key: str, written: str, line: int, most: float) -> float:
        value = float(written) if _NUMBER.fullmatch(written) else math.nan
        lost = value == 0 and any(digit in "123456789" for digit in written.partition("e")[0])
        if lost or not value <= min(most, 1e100) or 0 < value < 1e-100:
            span = "a number, 0 or more" if math.isinf(most) else f"a number from 0 to {most:g}"
            raise self.error(
                line, f"{key} is {shown(written)}. Give {span}, with a point in decimals."
            )
        return value
