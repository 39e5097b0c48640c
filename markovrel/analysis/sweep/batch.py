"""Solves many models that differ in their rates alone, on one diagram and one set of states.

This is a short cut for what is small enough to be exact. It answers NaN wherever it has doubts,
and leaves those points to `solve`.
"""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import LimitError, UndefinedError
from markovrel.logic.diagram import Diagram, compile_structure
from markovrel.routes.chains.whole import WholeReliability
from markovrel.solvers.absorption import sojourn_times
from markovrel.solvers.matrices import FULL_PRECISION_STATES
from markovrel.solvers.small_chains import MOST_DENSE_STATES, long_run_of_many
from markovrel.solvers.stationary import long_run
from markovrel.states.decomposition import likeness
from markovrel.states.explore import Scope
from markovrel.states.nesting import Nest, nested, require_variable
from markovrel.states.symbolic_rates import FAILED, Terms, system_terms, written_terms
from markovrel.system import Part, Subject, System, WrittenChain, two_state
from markovrel.system.factors import (
    REMAINDER,
    Factor,
    Home,
    factor_values,
    numbers_of,
    stand_in,
    with_numbers,
)
from markovrel.system.rule import Arithmetic

Values = Mapping[Factor, Floats]


def shape_of(subject: Subject) -> Hashable:
    """Return a key that is equal for subjects that differ in their numbers alone."""
    return with_numbers(subject, lambda *_: 0.0)


def generalised(subjects: Sequence[Subject]) -> tuple[Subject, dict[Factor, Floats]]:
    """Return one subject whose chain serves for all of one shape, and its factors as arrays."""
    numbers = [numbers_of(subject) for subject in subjects]
    stacked = with_numbers(subjects[0], lambda which, _: np.array([n[which] for n in numbers]))
    values = factor_values(stacked, Arithmetic(np.minimum.reduce))
    for n, part in enumerate(stacked.parts if isinstance(stacked, System) else ()):
        if (own := values.get(Factor("own", n))) is not None:
            values[Factor("own", n)] = np.where(own > REMAINDER * part.failure_rate, own, 0.0)

    def key(column: Floats) -> Hashable:
        return 0 if not column.any() else 1 if (column == 1).all() else column.tobytes()

    return stand_in(stacked, values, key), values


class Skeleton:
    """The diagrams and chains of a `generalised` subject, each built when first needed."""

    def __init__(self, subject: Subject, max_states: int) -> None:
        self._subject, self._most = subject, min(max_states, FULL_PRECISION_STATES)
        self._chains: dict[Hashable, Terms] = {}
        self._diagrams: dict[Nest, Diagram] = {}

    def long_run(self, values: Values) -> Floats | None:
        """Return the chances of being up and down and the failure frequency, if within reach."""
        if (top := self._top) is None:
            return None
        try:
            if isinstance(top, Terms):
                return _chain_figures(top, values)
            assert isinstance(self._subject, System)
            return self._nest_figures(top, Home(self._subject), values, {})
        except LimitError:
            return None

    def mttf(self, values: Values) -> Floats | None:
        """Return the MTTF, if within reach."""
        if (terms := self._up_states) is None:
            return None
        rates = terms.rates(values)
        # A chain that starts anew at each failure fails once in every MTTF.
        shares = _dense_shares(terms, rates)
        fatal = terms.target == FAILED
        with np.errstate(divide="ignore", over="ignore"):
            lives: Floats = 1 / (shares[terms.source[fatal]] * rates[fatal]).sum(axis=0)
        for point in np.flatnonzero(np.isnan(shares[0])):
            lives[point] = np.nan
            with suppress(LimitError):
                times = sojourn_times(*terms.matrix(rates[:, point]), levels=terms.levels)
                lives[point] = np.nan if times.error else times.values.sum()
        return lives

    def survival(self, values: Values, rtol: float) -> list[WholeReliability] | None:
        """Return a route to R(t) for each point, if within reach."""
        if (terms := self._up_states) is None:
            return None
        return [
            WholeReliability(*terms.matrix(rates), terms.levels, "", rtol)
            for rates in terms.rates(values).T
        ]

    @cached_property
    def _top(self) -> Terms | Nest | None:
        try:
            if isinstance(self._subject, WrittenChain):
                return self._written(self._subject, up_only=False)
            require_variable(self._subject)
            return self._prepared(nested(self._subject))
        except (LimitError, UndefinedError):
            return None

    @cached_property
    def _up_states(self) -> Terms | None:
        subject = self._subject
        try:
            if isinstance(subject, WrittenChain):
                return None if 0 in subject.down else self._written(subject, up_only=True)
            require_variable(subject)
            return system_terms(subject, Scope(self._most, up_only=True))
        except (LimitError, UndefinedError):
            return None

    def _written(self, chain: WrittenChain, *, up_only: bool) -> Terms | None:
        terms = written_terms(chain, up_only=up_only)
        terms = terms.reached(terms.weight > 0)
        return terms if len(terms.source) > 0 and len(terms) <= self._most else None

    def _prepared(self, nest: Nest) -> Nest:
        for piece in nest.pieces:
            if isinstance(piece, Nest):
                self._prepared(piece)
            elif isinstance(piece, System) and (key := likeness(piece)) not in self._chains:
                self._chains[key] = system_terms(piece, Scope(self._most))
        self._diagrams[nest] = compile_structure(nest.structure)
        return nest

    def _nest_figures(
        self, nest: Nest, home: Home, values: Values, solved: dict[Hashable, Floats]
    ) -> Floats:
        leaves = []
        for piece in nest.pieces:
            if isinstance(piece, Part):
                place = home.part[piece.name]
                failure, repair = (values[Factor(role, place)] for role in ("own", "repair"))
                leaves.append(np.array(two_state.long_run(failure, repair)))
            elif isinstance(piece, Nest):
                leaves.append(self._nest_figures(piece, home, values, solved))
            else:
                if (key := likeness(piece)) not in solved:
                    solved[key] = _chain_figures(self._chains[key], home.values(piece, values))
                leaves.append(solved[key])
        top = self._diagrams[nest].evaluate(*np.stack(leaves, axis=1))
        return np.array([top.up, top.down, top.frequency])


def _chain_figures(terms: Terms, values: Values) -> Floats:
    rates = terms.rates(values)
    shares = _dense_shares(terms, rates)
    for point in np.flatnonzero(np.isnan(shares[0])):
        solved = long_run(terms.matrix(rates[:, point])[0], levels=terms.levels)
        if solved.error:
            raise LimitError("the solution is not exact")
        shares[:, point] = solved.values
    fatal = terms.up[terms.source] & ~terms.up[terms.target]
    flows = shares[terms.source[fatal]] * rates[fatal]
    return np.array([side.sum(axis=0) for side in (shares[terms.up], shares[~terms.up], flows)])


def _dense_shares(terms: Terms, rates: Floats) -> Floats:
    """Return a long-run distribution in each column.

    ``FAILED`` leads back to the start. A column is NaN if the chain is too large, or if
    `long_run_of_many` has doubts.
    """
    size, points = len(terms), rates.shape[1]
    if size > MOST_DENSE_STATES:
        return np.full((size, points), np.nan)
    table = np.zeros((size, size, points))
    np.add.at(table, (terms.source, np.maximum(terms.target, 0)), rates)
    return long_run_of_many(table)
