"""The MTTF, and how it changes with every factor."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from markovrel.analysis.sensitivity.chains import WIDEST_GAP, LifeChain, Yardstick
from markovrel.arrays import Floats
from markovrel.errors import LimitError
from markovrel.logic.diagram import compile_structure
from markovrel.routes.quadrature import graded, running_integrals, shortest_time
from markovrel.routes.route import Budget
from markovrel.states.decomposition import likeness, series_factors
from markovrel.states.lumping.interchangeable import find_kinds
from markovrel.states.structural_checks import is_never_repaired
from markovrel.system import System, WrittenChain
from markovrel.system.factors import Factor, Home
from markovrel.system.methods import LIFE_INTEGRAL

# With more kinds of component than this, independent parts in series are not given one chain.
_MOST_KINDS = 200
_NARROW_GAP = 1e-5
# No exponential life outlasts this many of its means within the range of a float.
_LIVES = 750.0


@dataclass(frozen=True)
class Slopes:
    """A measure, the derivative of its logarithm by that of each factor, and how they were found.

    ``gap`` is how far the approximation used, if any, may miss the measure itself. ``noise`` is
    what rounding may leave in a slope.
    """

    value: float
    by_factor: dict[Factor, float]
    method: str
    states: int = 0
    gap: float = 0.0
    noise: float = 0.0


def mttf_slopes(subject: System | WrittenChain, budget: Budget) -> Slopes:
    """Return the slopes by the cheapest route that is exact, or else by the closest."""
    if isinstance(subject, WrittenChain):
        if 0 in subject.down:
            return Slopes(0.0, {}, "the system is down from the start")
        return _by_chain(LifeChain(subject, budget), {})
    if is_never_repaired(subject) and LIFE_INTEGRAL.serves(subject.without_idle_rules()):
        return _by_integral(subject)
    pieces, home = series_factors(subject), Home(subject)
    found: list[Slopes] = []
    if len(pieces) < 2 or len(find_kinds(subject)) <= _MOST_KINDS:
        whole = (pieces[0] if len(pieces) == 1 else subject).without_idle_rules()
        try:
            found.append(_by_chain(LifeChain(whole, budget), home.factors(whole)))
        except LimitError:
            if len(pieces) < 2:
                raise
    if len(pieces) > 1 and not (found and found[0].gap <= _NARROW_GAP):
        try:
            found.append(_by_pieces(subject, pieces, home, budget))
        except LimitError:
            if not found:
                raise
    return min(found, key=lambda slopes: slopes.gap)


def _by_chain(chain: LifeChain, at_home: dict[Factor, Factor]) -> Slopes:
    method = f"adjoint equations of the {'likeliest ' if chain.gap else ''}up states"
    by_factor = {at_home.get(factor, factor): slope for factor, slope in chain.slopes.items()}
    return Slopes(chain.mttf, by_factor, method, len(chain.terms), chain.gap, chain.noise)


def _by_integral(system: System) -> Slopes:
    """With no repair and no dependence, integrate R(t) and each part's effect on it."""
    method = "backward passes of the decision diagram, integrated over time"
    diagram = compile_structure(system.structure)
    rates = np.array([part.failure_rate for part in system.parts])
    if diagram.evaluate(rates == 0, rates > 0).up:
        return Slopes(math.inf, {}, method)

    def curves(times: Floats) -> Floats:
        ages = np.outer(rates, times)
        up, down = np.exp(-ages), 0.0 - np.expm1(-ages)
        return np.vstack([diagram.evaluate(up, down).up, diagram.birnbaum(up, down) * ages * up])

    edges = graded(shortest_time(system), _LIVES / rates[rates > 0].min())
    mttf, *losses = running_integrals(curves, edges, 1e-9)[0][:, -1].tolist()
    return Slopes(mttf, {Factor("own", n): -loss / mttf for n, loss in enumerate(losses)}, method)


def _by_pieces(system: System, pieces: list[System], home: Home, budget: Budget) -> Slopes:
    """Take each part in series to fail at a constant rate, as it nearly does if it is repaired."""
    known: dict[Hashable, LifeChain] = {}
    lives = []
    for piece in pieces:
        if len(piece.parts) == 1 and LIFE_INTEGRAL.serves(piece):
            rate, place = piece.parts[0].failure_rate, home.part[piece.parts[0].name]
            lives.append(Slopes(1 / rate if rate else math.inf, {Factor("own", place): -1.0}, ""))
            continue
        if (key := likeness(piece)) not in known:
            known[key] = LifeChain(piece, budget)
        lives.append(_by_chain(known[key], home.factors(piece)))
    total = sum(1 / life.value for life in lives)
    method = f"adjoint equations of {len(pieces):,} parts in series, each taken at a constant rate"
    states, noise = sum(len(c.terms) for c in known.values()), max(life.noise for life in lives)
    if not total:
        return Slopes(math.inf, {}, method, states)
    by_factor = {
        factor: slope / (life.value * total)
        for life in lives
        for factor, slope in life.by_factor.items()
    }
    if not known:
        return Slopes(1 / total, by_factor, "closed form for components in series")
    gap = Yardstick(system, replace(budget, rtol=_NARROW_GAP)).gap("mttf", 1 / total)
    if not gap <= WIDEST_GAP:
        raise LimitError(
            "The system has too many up states for one chain, and its parts in series are too far "
            "from failing at constant rates. Raise max_states, or use sweep."
        )
    return Slopes(1 / total, by_factor, method, states, gap, noise)
