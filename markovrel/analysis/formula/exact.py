"""A model's measures in closed form: diagrams over its independent pieces, chains within them."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from markovrel.analysis.formula.inputs import SymbolicModel
from markovrel.errors import LimitError, UndefinedError
from markovrel.logic.diagram import compile_structure
from markovrel.solvers.ratios import Algebra, Ratio
from markovrel.solvers.symbolic import Chain, Moves
from markovrel.states.decomposition import likeness, series_factors
from markovrel.states.explore import Scope, TooManyStatesError
from markovrel.states.nesting import Nest, nested
from markovrel.states.structural_checks import is_doomed, is_never_repaired
from markovrel.states.symbolic_rates import Terms, system_terms, written_terms
from markovrel.system import Part, System, WrittenChain, two_state
from markovrel.system.factors import Factor, Home
from markovrel.system.methods import NO_REPAIR

MOST_STATES = 200
_MOST_STATES_IN_TIME = 30
_MOST_NODES, _MOST_NODES_IN_TIME = 20_000, 500
# The weights of terms are whole numbers, or shares of a crew.
_FINEST_SHARE = 10**6

Values = Mapping[Factor, Ratio]


def folded(
    system: System,
    model: SymbolicModel,
    of_part: Callable[[Ratio, Ratio, bool], Sequence[Any]],
    of_chain: Callable[[System, Values], Sequence[Any]],
    most_nodes: int = _MOST_NODES,
) -> Sequence[Any]:
    """Return up, down and perhaps frequency of a piece of the model, from those of its leaves.

    ``of_part`` takes two rates, and whether they merely stand for a fixed probability q: q, 1 - q.
    """
    assert isinstance(model.subject, System)
    home, chains = Home(model.subject), dict[Hashable, Sequence[Any]]()

    def figures(piece: Part | System | Nest) -> Sequence[Any]:
        if isinstance(piece, Part):
            place = home.part[piece.name]
            failure, repair = (model.factors[Factor(role, place)] for role in ("own", "repair"))
            return of_part(failure, repair, place in model.fixed)
        if isinstance(piece, System):
            if (key := likeness(piece)) not in chains:
                chains[key] = of_chain(piece, home.values(piece, model.factors))
            return chains[key]
        try:
            diagram = compile_structure(piece.structure, max_nodes=50 * most_nodes)
        except LimitError:
            diagram = None
        if diagram is None or diagram.size > most_nodes:
            raise LimitError("The structure is too large for a formula. Use solve or sweep.")
        sides: list[Any] = list(zip(*map(figures, piece.pieces), strict=True))
        top = diagram.evaluate_exactly(*sides)
        return (top.up, top.down, top.frequency)[: len(sides)]

    return figures(nested(system))


def term_rates(terms: Terms, values: Values) -> tuple[Terms, list[Ratio]]:
    """Return the terms that can occur, and the rate of each."""
    products = [
        math.prod((values[f] for f in rest), start=values[f]) for f, *rest in terms.products
    ]
    terms = terms.reached(np.array([bool(product) for product in products], bool)[terms.product])
    weights = {w: Fraction(w).limit_denominator(_FINEST_SHARE) for w in set(terms.weight.tolist())}
    pairs = list(zip(terms.product.tolist(), terms.weight.tolist(), strict=True))
    rates = {
        (product, weight): products[product] * weights[weight] for product, weight in set(pairs)
    }
    return terms, [rates[pair] for pair in pairs]


class ExactForms:
    """Each method returns a SymPy expression, or raises with the reason why there is none."""

    def __init__(self, model: SymbolicModel) -> None:
        self._model, self._algebra, self._subject = model, model.algebra, model.subject
        self._refusal: LimitError | None = None

    def long_run(self, measure: str) -> Any:
        """Return the availability, the unavailability, the MTBF or the MTTR."""
        pieces = self.series
        up = math.prod((piece[0] for piece in pieces), start=self._algebra.constant(1))
        if measure == "availability":
            return up.expression()
        if measure == "unavailability":
            return pieces[0][1].expression() if len(pieces) == 1 else 1 - up.expression()
        if not up or not any(frequency for _, _, frequency in pieces):
            if measure == "mtbf" and up.fingerprint == 1:
                return sympy.oo
            raise UndefinedError("In the long run the system has no failures and repairs.")
        if len(pieces) == 1:
            return (pieces[0][0 if measure == "mtbf" else 1] / pieces[0][2]).expression()
        # Independent parts in series add their rates of failing while up.
        rate = sympy.Add(*((frequency / own).expression() for own, _, frequency in pieces))
        return 1 / rate if measure == "mtbf" else ((1 / up).expression() - 1) / rate

    @cached_property
    def series(self) -> list[Sequence[Ratio]]:
        """Up, down and frequency of each independent part in series."""
        if self._refusal is None:
            try:
                return self._series()
            except LimitError as error:
                self._refusal = error
        raise self._refusal

    def life(self) -> Ratio | None:
        """Return the MTTF; None if it is infinite."""
        subject = self._subject
        if isinstance(subject, WrittenChain) and 0 in subject.down:
            return self._algebra.constant(0)
        chain = self._chain(subject, self._model.factors, up_only=True)
        try:
            return self._algebra.total(chain.times().values())
        except ZeroDivisionError:
            return None

    def mttf(self) -> Any:
        """Return the MTTF."""
        life = self.life()
        return sympy.oo if life is None else life.expression()

    def availability_at(self) -> Any:
        """Return A(t)."""
        if isinstance(self._subject, WrittenChain):
            return self._chance_up(self._subject, self._model.factors, up_only=False)
        return sympy.Mul(*map(self._presence, self._factors(self._subject)))

    def reliability_at(self) -> Any:
        """Return R(t), as a product over the independent parts in series."""
        subject, values = self._subject, self._model.factors
        if isinstance(subject, WrittenChain):
            return sympy.S.Zero if 0 in subject.down else self._chance_up(subject, values, True)
        home = Home(subject)
        return sympy.Mul(
            *(
                self._presence(piece)
                if NO_REPAIR.serves(piece)
                and is_never_repaired(piece)
                and len(nested(piece).pieces) > 1
                else self._chance_up(piece, home.values(piece, values), up_only=True)
                for piece in series_factors(subject)
            )
        )

    @staticmethod
    def _factors(system: System) -> list[System]:
        return [system] if system.stop_when_down else series_factors(system)

    def _series(self) -> list[Sequence[Ratio]]:
        subject, constant = self._subject, self._algebra.constant
        if isinstance(subject, WrittenChain):
            return [self._chain(subject, self._model.factors, up_only=False).long_run()]
        if is_doomed(subject):
            return [[constant(0), constant(1), constant(0)]]

        def of_part(failure: Ratio, repair: Ratio, _: bool) -> Sequence[Ratio]:
            return two_state.long_run(failure, repair)

        def of_chain(piece: System, values: Values) -> Sequence[Ratio]:
            return self._chain(piece, values, up_only=False).long_run()

        return [
            [constant(figure) for figure in folded(piece, self._model, of_part, of_chain)]
            for piece in self._factors(subject)
        ]

    def _presence(self, system: System) -> Any:
        def of_part(failure: Ratio, repair: Ratio, _: bool) -> Sequence[Any]:
            if not failure:
                return 1, 0
            decay = sympy.exp(-(failure + repair).expression() * self._model.time)
            up, down, _ = (side.expression() for side in two_state.long_run(failure, repair))
            down = two_state.settling(up, down, decay, 1 - decay)[1]
            return 1 - down, down

        def of_chain(piece: System, values: Values) -> Sequence[Any]:
            up = self._chance_up(piece, values, up_only=False)
            return up, 1 - up

        up, down = folded(system, self._model, of_part, of_chain, _MOST_NODES_IN_TIME)
        return min(sympy.sympify(up, strict=True), 1 - down, key=tree_size)

    def _chance_up(self, subject: System | WrittenChain, values: Values, up_only: bool) -> Any:
        chain = self._chain(subject, values, up_only=up_only)
        if len(chain.moves) > _MOST_STATES_IN_TIME:
            raise _too_many_states(_MOST_STATES_IN_TIME)
        return chain.chance_up(self._algebra.ring.ngens - 1, self._model.time)

    def _chain(self, subject: System | WrittenChain, values: Values, *, up_only: bool) -> Chain:
        try:
            if isinstance(subject, WrittenChain):
                terms = written_terms(subject, up_only=up_only)
            else:
                terms = system_terms(subject, Scope(MOST_STATES, up_only))
        except TooManyStatesError:
            raise _too_many_states(MOST_STATES) from None
        return _lumped_chain(self._algebra, *term_rates(terms, values))


def _lumped_chain(algebra: Algebra, terms: Terms, rates: list[Ratio]) -> Chain:
    if len(terms) > MOST_STATES:
        raise _too_many_states(MOST_STATES)
    moves: Moves = {state: {} for state in range(len(terms))}
    for source, target, rate in zip(
        terms.source.tolist(), terms.target.tolist(), rates, strict=True
    ):
        moves[source][target] = rate + moves[source].get(target, 0)
    return Chain(algebra, moves, frozenset(np.flatnonzero(terms.up).tolist())).lumped()


def _too_many_states(most: int) -> LimitError:
    return LimitError(
        f"The chain has over {most} states, too many for a formula. Give alike components one "
        "declaration with a count, or use sweep."
    )


def tree_size(expression: Any) -> int:
    """Return the nodes of an expression as it would be printed, without visiting any twice."""
    sizes: dict[int, int] = {}

    def size(node: Any) -> int:
        if id(node) not in sizes:
            digits = max(abs(node.p), node.q).bit_length() // 16 if node.is_Rational else 0
            sizes[id(node)] = 1 + digits + sum(map(size, node.args))
        return sizes[id(node)]

    return size(sympy.sympify(expression, strict=True))
