"""The Kolmogorov equations of a small chain, solved in closed form."""

from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import sympy
from scipy import sparse

from markovrel.errors import LimitError
from markovrel.solvers.ratios import Algebra, Ratio, too_long
from markovrel.solvers.structure import closed_classes

#: Rates by source and then target. A target that is not a source lies outside the chain.
Moves = dict[int, dict[int, Ratio]]

_OUTSIDE = -1
# The terms, symbols and degree of a characteristic polynomial that is still worth factoring.
_FACTORABLE = 100, 6, 12
_MOST_DEGREE, _MOST_REPEATS = 6, 6


@dataclass(frozen=True)
class Chain:
    """A chain in which state 0 is the start and leads to all the others."""

    algebra: Algebra
    moves: Moves
    up: frozenset[int]

    def lumped(self) -> "Chain":
        """Join the states that are equivalent for all values of the symbols."""
        marks = {s: {t: r.fingerprint for t, r in row.items()} for s, row in self.moves.items()}
        block = {state: int(state in self.up) for state in self.moves}
        while True:
            firsts: dict[Any, int] = {}
            finer = {}
            for state, row in marks.items():
                self.algebra.spend(len(row))
                totals: dict[int, Fraction] = defaultdict(Fraction)
                for target, mark in row.items():
                    if block.get(target) != block[state]:
                        totals[block.get(target, _OUTSIDE)] += mark
                finer[state] = firsts.setdefault((block[state], frozenset(totals.items())), state)
            if len(firsts) == len(set(block.values())):
                break
            block = finer
        moves: Moves = {state: {} for state in firsts.values()}
        for state, rates in moves.items():
            for target, rate in self.moves[state].items():
                if (joined := finer.get(target, _OUTSIDE)) != state:
                    rates[joined] = rate + rates.get(joined, 0)
        return Chain(self.algebra, moves, self.up.intersection(moves))

    def times(self, start: int = 0) -> dict[int, Ratio]:
        """Return the mean time in each state until the chain is left.

        Raises ``ZeroDivisionError`` if it may never be.
        """
        rows = {state: dict(row) for state, row in self.moves.items()}
        feeders = {state: {s for s, row in rows.items() if state in row} for state in rows}
        steps = []
        while len(rows) > 1:
            # Taking out the least linked state first keeps the rest sparse.
            last = min(rows.keys() - {start}, key=lambda s: (len(rows[s]) * len(feeders[s]), -s))
            onward = rows.pop(last)
            stay = 1 / self.algebra.total(onward.values()).factored()
            shares = {s: rows[s].pop(last) * stay for s in sorted(feeders[last] & rows.keys())}
            for source, share in shares.items():
                for target in sorted(onward.keys() - {source}):
                    rows[source][target] = share * onward[target] + rows[source].get(target, 0)
                    feeders.setdefault(target, set()).add(source)
            for target in onward:
                feeders.get(target, set()).discard(last)
            steps.append((last, shares))
        times = {start: 1 / self.algebra.total(rows[start].values()).factored()}
        for state, shares in reversed(steps):
            times[state] = self.algebra.total(times[s] * share for s, share in shares.items())
        return times

    def long_run(self) -> tuple[Ratio, Ratio, Ratio]:
        """Return the chances of being up and down, and the failure frequency."""
        total, states = self.algebra.total, list(self.moves)
        links = np.array([[t in self.moves[s] for t in states] for s in states], dtype=float)
        classes: dict[int, list[int]] = defaultdict(list)
        for state, number in zip(states, closed_classes(sparse.csr_array(links)), strict=True):
            classes[int(number)].append(state)
        passing = Chain(self.algebra, {s: self.moves[s] for s in classes.pop(-1, [])}, self.up)
        early = passing.times() if len(classes) > 1 else {}
        figures = []
        for members in classes.values():
            entries = (
                time * rate
                for state, time in early.items()
                for target, rate in self.moves[state].items()
                if target in members
            )
            chance = total(entries) if early else self.algebra.constant(1)
            figures.append([chance * figure for figure in self._recurrent(members)])
        up, down, frequency = map(total, zip(*figures, strict=True))
        return up, down, frequency

    def chance_up(self, index: int, time: Any) -> Any:
        """Return the chance of being in an up state at ``time``.

        The symbol at ``index``, which no rate holds, serves as that of the Laplace transform.
        """
        leak = self.algebra.variable(index)
        moves = {s: row | {_OUTSIDE: leak + row.get(_OUTSIDE, 0)} for s, row in self.moves.items()}
        times = Chain(self.algebra, moves, self.up).times()
        return _inverted(self.algebra.total(times[s] for s in sorted(self.up)), index, time)

    def _recurrent(self, members: list[int]) -> list[Ratio]:
        total, root = self.algebra.total, members[0]
        times = {root: self.algebra.constant(1)}
        if len(members) > 1:
            # Long-run shares are in proportion to the times between two visits to the root.
            moves = {
                state: {_OUTSIDE if t == root else t: r for t, r in self.moves[state].items()}
                for state in members
            }
            times = Chain(self.algebra, moves, self.up).times(root)
        up, down = (total(times[s] for s in members if (s in self.up) == side) for side in (1, 0))
        flow = total(
            times[state] * total(r for t, r in self.moves[state].items() if t not in self.up)
            for state in members
            if state in self.up
        )
        return [figure / (up + down) for figure in (up, down, flow)]


def _inverted(transform: Ratio, index: int, time: Any) -> Any:
    """Invert a Laplace transform, as the sum of the residues of ``transform * exp(s * time)``."""
    algebra, s = transform.algebra, transform.algebra.ring.symbols[index]
    for atom, power in list(transform.powers.items()):
        if power < 0 and atom.degree(index) > 1:
            if len(atom) > _FACTORABLE[0] or sum(map(bool, atom.degrees())) > _FACTORABLE[1]:
                raise too_long()
            whole = Ratio(algebra, Fraction(1), {atom: 1})
            transform *= (algebra.factors(atom, _FACTORABLE) / whole) ** power
    transform, terms = transform.factored(), []
    for atom, power in transform.powers.items():
        if power < 0 and atom.degree(index):
            rest = (transform * Ratio(algebra, Fraction(1), {atom: -power})).expression()
            algebra.spend(50 * int(sympy.count_ops(rest)) * 4 ** min(-power - 1, 10))
            terms.append(_residues(rest, sympy.Poly(atom.as_expr(), s), -power, time))
    return sympy.Add(*terms)


def _residues(rest: Any, poles: Any, repeats: int, time: Any) -> Any:
    """Add up the residues of ``rest * exp(s * time) / poles**repeats`` at the roots of those."""
    s, degree, (lead, second, *others) = poles.gen, poles.degree(), poles.all_coeffs()
    if degree > _MOST_DEGREE or repeats > (_MOST_REPEATS if degree <= 2 else 1):
        raise LimitError(
            f"The formula needs the roots of an equation of degree {degree * repeats}. "
            "Use solve with times instead."
        )
    if degree > 2:
        root = sympy.Symbol("s")
        residue = (rest * sympy.exp(s * time) / poles.diff(s).as_expr()).xreplace({s: root})
        # The plain constructor would try to factor the equation again.
        equation = sympy.PurePoly(poles.as_expr().xreplace({s: root}), root)
        return sympy.RootSum.new(equation, sympy.Lambda(root, residue), auto=False)
    roots = [-second / lead]
    if degree == 2:
        spread = sympy.sqrt(sympy.expand(second**2 - 4 * lead * others[0]))
        roots = [(sign * spread - second) / (2 * lead) for sign in (1, -1)]
    total = sympy.S.Zero
    for root in roots:
        regular = (
            rest / (lead * sympy.Mul(*(s - other for other in roots if other != root))) ** repeats
        )
        for order in range(repeats):
            weight = time ** (repeats - 1 - order) / sympy.factorial(repeats - 1 - order)
            value = (regular.diff(s, order) / sympy.factorial(order)).xreplace({s: root})
            total += value * weight * sympy.exp(root * time)
    return total
