"""The leading terms of the measures, as all failure rates go to zero together.

The *order* of a state is the fewest failures that lead to it; repairs are free. To leading order,
a state's probability is a sum over those shortest ways, so no equations need solving. The system
is down, and fails, in its down states of least order.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy

from markovrel.analysis.formula.exact import ExactForms, Values, folded, term_rates, tree_size
from markovrel.analysis.formula.inputs import SymbolicModel
from markovrel.errors import LimitError, UndefinedError
from markovrel.solvers.ratios import Ratio
from markovrel.states.excursions import Excursions
from markovrel.states.explore import Scope, TooManyStatesError
from markovrel.states.structural_checks import always_recovers
from markovrel.states.symbolic_rates import Terms, system_terms
from markovrel.system import System, WrittenChain
from markovrel.system.factors import Factor
from markovrel.system.methods import LEADING_TERMS
from markovrel.units import RATE, TIME

_MOST_STATES = 5_000
# A sum of at most so many terms may be shorter as one fraction.
_WORTH_JOINING = 12


def _collected(terms: Iterable[Ratio]) -> list[Ratio]:
    """Add up like terms, and leave the others apart: one fraction would hide what they mean."""
    found: dict[Any, Ratio] = {}
    for term in terms:
        key = frozenset(term.powers.items())
        scale = term.scale + (found[key].scale if key in found else Fraction(0))
        found[key] = Ratio(term.algebra, scale, term.powers)
    return list(found.values())


@dataclass(frozen=True, eq=False)
class Rare:
    """The terms of a chance's lowest ``order``, and those of its failure frequency.

    Frequencies follow the product rule, since a cut set ends when any one member is repaired.
    Whatever is all but sure is the plain integer 1, and whatever cannot happen is 0.
    """

    order: int
    chance: list[Ratio]
    flow: list[Ratio]

    def __add__(self, other: "Rare | int") -> "Rare | int":
        if isinstance(other, int):
            return other or self
        if self.order != other.order:
            return min(self, other, key=lambda rare: rare.order)
        self.chance[0].algebra.spend(len(self.flow) + len(other.flow))
        return Rare(
            self.order, _collected(self.chance + other.chance), _collected(self.flow + other.flow)
        )

    def __mul__(self, other: "Rare | int") -> "Rare | int":
        if isinstance(other, int):
            return self if other else 0
        sides = (self.flow, other.chance), (self.chance, other.flow)
        return Rare(
            self.order + other.order,
            _collected(a * b for a in self.chance for b in other.chance),
            _collected(a * b for left, right in sides for a in left for b in right),
        )

    __radd__, __rmul__ = __add__, __mul__


class LeadingForms:
    """The leading terms of a model's measures."""

    def __init__(self, model: SymbolicModel, exact: ExactForms) -> None:
        self._model, self._exact = model, exact

    @cached_property
    def small(self) -> list[int]:
        """In a hand-written chain, the symbols that set the pace of the moves from the start."""
        model, found = self._model, dict[int, None]()
        moves = model.subject.transitions if isinstance(model.subject, WrittenChain) else ()
        gens = model.algebra.ring.gens
        for n in (n for n, (source, target, _) in enumerate(moves) if source == 0 != target):
            powers = model.factors[Factor("rate", n)].powers
            held = [i for i in range(len(model.values)) if gens[i] in powers]
            timed = [i for i in held if model.dimensions[i] in (RATE, TIME)]
            paces = [i for i in timed or held if powers[gens[i]] == 1]
            if powers and (len(paces) != 1 or model.dimensions[paces[0]] not in (RATE, None)):
                return []
            found |= dict.fromkeys(paces)
        return list(found)

    def of(self, measure: str) -> Any:
        """Return the leading term of a measure that needs no time."""
        LEADING_TERMS.require(self._model.subject)
        if measure == "availability":
            return 1 - self.of("unavailability")
        if isinstance(self._model.subject, WrittenChain):
            return self._of_written(measure)
        down = self._down
        if measure == "unavailability":
            return _shortest(down.chance)
        # A second outage before all is repaired is of higher order, so MTTF and MTBF agree.
        return (_shortest(down.chance) if measure == "mttr" else 1) / _shortest(down.flow)

    def _of_written(self, measure: str) -> Any:
        if not self.small:
            raise UndefinedError("No symbol is plainly the rate of the moves from the first state.")
        if measure == "mttf":
            exact = self._exact.life()
        else:
            up, down, frequency = self._exact.series[0]
            over = {"mtbf": up, "mttr": down}.get(measure)
            exact = down if over is None else over / frequency if frequency else None
        if not exact:
            raise UndefinedError("The measure is zero, infinite or undefined.")
        return exact.lowest(self.small).expression()

    @cached_property
    def _down(self) -> Rare:
        system = self._model.subject
        assert isinstance(system, System)
        if not always_recovers(system):
            raise UndefinedError("Some components are never repaired, so outages do not stay rare.")
        down = folded(system, self._model, _of_part, _of_chain)[1]
        if not isinstance(down, Rare):
            raise UndefinedError("The system never fails.")
        return down


def _of_part(failure: Ratio, repair: Ratio, fixed: bool) -> Sequence[Rare | int]:
    return 1, Rare(1, [failure if fixed else failure / repair], [failure]) if failure else 0


def _of_chain(system: System, values: Values) -> Sequence[Rare | int]:
    depth, known, leap = 1, 0, Excursions(system).most_at_once
    while True:
        try:
            whole = system_terms(system, Scope(_MOST_STATES, max_level=depth * leap))
        except TooManyStatesError:
            raise LimitError(
                f"Over {_MOST_STATES:,} states lie on the way to the first outage. Use sweep."
            ) from None
        terms, rates = term_rates(whole, values)
        orders = _orders(terms)
        least = min((order for s, order in orders.items() if not terms.up[s]), default=math.inf)
        if least <= depth or len(whole) == known:
            return 1, 0 if least == math.inf else _outage(terms, rates, orders, int(least))
        depth, known = math.ceil(1.3 * depth), len(whole)


def _moves(terms: Terms) -> list[tuple[int, int, bool]]:
    """Return each term's source and target, and whether it is a failure."""
    fails = terms.is_failure
    return list(zip(terms.source.tolist(), terms.target.tolist(), fails.tolist(), strict=True))


def _orders(terms: Terms) -> dict[int, int]:
    onward = defaultdict(list)
    for source, target, fails in _moves(terms):
        onward[source].append((target, fails))
    orders: dict[int, int] = {}
    waiting = [(0, 0)]
    while waiting:
        order, state = heapq.heappop(waiting)
        if state not in orders:
            orders[state] = order
            for target, fails in onward[state]:
                heapq.heappush(waiting, (order + fails, target))
    return orders


def _outage(terms: Terms, rates: list[Ratio], orders: dict[int, int], least: int) -> Rare:
    algebra = rates[0].algebra
    ways, repairs = defaultdict(list), defaultdict(list)
    for (source, target, fails), rate in zip(_moves(terms), rates, strict=True):
        if orders[source] + fails == orders[target]:
            ways[target].append((source, rate))
        if not fails:
            repairs[source].append(rate)
    chances, down, flow = {0: [algebra.constant(1)]}, [], []
    # Within one order, only repairs lead on: from more failed parts to fewer.
    for state in sorted(orders, key=lambda state: (orders[state], -terms.levels[state])):
        if 0 < orders[state] < least + (not terms.up[state]):
            inflow = {s: [c * rate for c in chances[s]] for s, rate in _summed(ways[state])}
            stay = 1 / algebra.total(repairs[state])
            chances[state] = _collected(term * stay for each in inflow.values() for term in each)
            if not terms.up[state]:
                down += chances[state]
                flow += [
                    term for source, each in inflow.items() if terms.up[source] for term in each
                ]
    return Rare(least, _collected(down), _collected(flow))


def _summed(ways: list[tuple[int, Ratio]]) -> Iterable[tuple[int, Ratio]]:
    totals: dict[int, Ratio] = {}
    for source, rate in ways:
        totals[source] = rate + totals.get(source, 0)
    return totals.items()


def _shortest(terms: list[Ratio]) -> Any:
    forms = [sympy.Add(*(term.expression() for term in terms))]
    if len(terms) <= _WORTH_JOINING:
        forms.append(terms[0].algebra.total(terms).expression())
    return min(forms, key=tree_size)
