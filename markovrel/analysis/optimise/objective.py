"""What is to be made best: a measure, or an expression of measures and parameters."""

import math
import re
from collections.abc import Collection, Mapping
from contextlib import suppress

from markovrel.errors import ModelError
from markovrel.measures.evidence import Evidence
from markovrel.measures.names import COMPLEMENTS, Measure, parse_measure
from markovrel.model.checks import listed, shown, suggestion
from markovrel.model.values.expressions import Expression, compile_expression, is_reserved

_SYSTEM = "system."


class Objective:
    """An objective's ``text``, which may use the ``names`` of parameters and of what is varied.

    A probability that stands alone is judged by its ``complement``, which keeps the digits.
    """

    def __init__(self, text: str, names: Collection[str], *, maximise: bool) -> None:
        self.text, self.maximise, self._names = " ".join(text.split()), maximise, names
        self._terms: dict[str, Measure | str] = {}
        try:
            self._expression = self._compiled()
        except ModelError as error:
            raise ModelError(f"objective {shown(self.text)}: {error}") from None
        self.measures = [term for term in self._terms.values() if isinstance(term, Measure)]
        #: The measure, if the objective is no more than that.
        self.alone = self.measures[0] if self.measures and not self._expression.steps[1:] else None
        self.complement = None
        if self.alone and self.alone.name in COMPLEMENTS:
            self.complement = Measure(COMPLEMENTS[self.alone.name], self.alone.at)
            self.measures.append(self.complement)

    def value(
        self, parameters: Mapping[str, float], found: Mapping[Measure, Evidence[float]]
    ) -> Evidence[float]:
        """Return the objective. Its bounds add up what each measure's bounds would change."""
        if self.alone:
            return found[self.alone]
        values = {
            symbol: found[term].value if isinstance(term, Measure) else parameters[term]
            for symbol, term in self._terms.items()
        }
        value = lower = upper = self._at(values)
        for symbol, term in self._terms.items():
            if isinstance(term, Measure) and (each := found[term]).lower < each.upper:
                ends = [self._at(values | {symbol: end}) for end in (each.lower, each.upper)]
                lower, upper = lower + min(*ends, value) - value, upper + max(*ends, value) - value
        guaranteed = all(found[measure].guaranteed for measure in self.measures)
        return Evidence(value, lower, upper, "from the measures in it", 0, guaranteed)

    def loss(
        self, value: Evidence[float], found: Mapping[Measure, Evidence[float]]
    ) -> tuple[float, float, float]:
        """Return the figure to be made least, and its lower and upper bound."""
        turned = self.maximise
        if self.complement:
            value, turned = found[self.complement], not turned
        if turned:
            return -value.value, -value.upper, -value.lower
        return value.value, value.lower, value.upper

    def _at(self, values: Mapping[str, float]) -> float:
        try:
            return float(self._expression.generic(values, float))
        except (ArithmeticError, TypeError, ModelError):
            return math.nan

    def _compiled(self) -> Expression:
        if self.text not in self._names and not re.search(r"[-+*/^]", self.text):
            with suppress(ModelError):  # Alone, a measure's name may have spaces.
                return compile_expression(self._symbol(parse_measure(self.text)))
        known = "|".join(map(re.escape, sorted(self._names, key=len, reverse=True)))
        words = rf"(?<![\w.])(?:(?:{known})(?![\w.(])|[^\W\d][\w.]*(?:\([^()]*\))?)"
        expression = compile_expression(re.sub(words, self._named, self.text))
        if not self._terms:
            raise ModelError('it is a constant. Name a measure, as in "cost_rate + 2 * spares".')
        for word in expression.unit_words & set(self._names):
            raise ModelError(
                f"{shown(word)} could be a unit or the parameter. Write * to multiply."
            )
        return expression

    def _named(self, match: re.Match[str]) -> str:
        word = match[0]
        if word not in self._names and is_reserved(word):
            return word
        try:
            measure = parse_measure(word.removeprefix(_SYSTEM))
        except ModelError as error:
            if word in self._names:
                return self._symbol(word)
            hint = suggestion(word, self._names) or f" The parameters are {listed(self._names)}."
            raise ModelError(f"{error}{hint}") from None
        if word not in self._names:
            return self._symbol(measure)
        if len(word) > 1:
            raise ModelError(
                f"{shown(word)} is both a measure and a parameter. Write {_SYSTEM}{word} for the "
                "measure, or rename the parameter."
            )
        return self._symbol(word)

    def _symbol(self, term: Measure | str) -> str:
        known = {each: symbol for symbol, each in self._terms.items()}
        symbol = known.get(term, f"term_{len(known)}")
        self._terms[symbol] = term
        return symbol
