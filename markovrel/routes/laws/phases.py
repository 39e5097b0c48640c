"""A law as a row of exponential phases, and a part as an automaton over them.

Each phase is a class of ages. It is entered with the true chance and held for the true mean time,
so every order has the true mean, and the error has an expansion in powers of 1 / order.
"""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import LimitError
from markovrel.routes.laws.integrals import Remaining, gauss_points
from markovrel.rules.stock import ARRIVED, PLACED, Stock
from markovrel.system import Part, Rule, Structure, System
from markovrel.system.factors import plain_factors, without_claims
from markovrel.system.laws import SHAPED, Law
from markovrel.system.parts import Arc, Automaton
from markovrel.system.rule import FLOATS
from markovrel.system.structure import renumbered

#: For each phase, the rates at which the time goes on to the next, and at which it ends.
Phases = tuple[tuple[float, float], ...]

_MOST_EXACT_PHASES = 64
_MOST_LOCAL_STATES = 1200
#: The last phase begins where this share of the times is left.
_TAIL = 1e-10


def exact_phases(time: Remaining) -> Phases | None:
    """Return the phases of a gamma law of whole shape, or of an exponential law in disguise."""
    law = time.law
    if law.family not in ("gamma", "weibull") or law.offset:
        return None
    shape, scale = law.parameters
    if shape != 1 and not (
        law.family == "gamma" and shape % 1 == 0 and shape <= _MOST_EXACT_PHASES
    ):
        return None
    # At an age, the number of stages gone is Poisson. Those that are left end the time early.
    gone = np.cumprod([1.0, *(time.age / scale / n for n in range(1, int(shape)))])
    ends = gone[::-1] / np.cumsum(gone)[::-1]
    goes_on = np.append(np.cumsum(gone)[-2::-1], 0.0) / np.cumsum(gone)[::-1]
    return tuple(zip((goes_on / scale).tolist(), (ends / scale).tolist(), strict=True))


@lru_cache(maxsize=256)
def phases(time: Remaining, order: int, horizon: float = math.inf) -> Phases:
    """Return about ``order`` phases, which are finest at ages up to ``horizon``."""
    if exact := exact_phases(time):
        return exact
    starts = _starts(time, order, horizon)
    edges = np.union1d(starts, time.knots)
    points, weights = gauss_points(edges)
    held = np.add.reduceat((time.sf(points) * weights).sum(axis=1), np.searchsorted(edges, starts))
    entered, over = time.sf(starts), time.cdf(starts)
    following = np.append(entered[1:], 0.0)
    ending = np.where(following > 0.5, np.diff(over, append=1.0), entered - following)
    return tuple(zip((following / held).tolist(), (ending / held).tolist(), strict=True))


def _starts(time: Remaining, order: int, horizon: float) -> Floats:
    """Return the age at which each phase begins. Every corner of the law is one of them."""
    law, corners = time.law, [0.0, *time.corners.tolist()]
    has_tail = law.family in SHAPED
    count = order if len(corners) + has_tail == 2 else order // 2
    steps = np.arange(count) / count
    pieces = [low + (high - low) * steps for low, high in pairwise(corners)]
    if has_tail:
        pieces.append(corners[-1] + _graded(time, corners[-1], order, horizon))
    return np.concatenate(pieces)


def _graded(time: Remaining, start: float, order: int, horizon: float) -> Floats:
    """Return ages beyond ``start`` that are evenly spaced at first, and then grow geometrically."""
    law = time.law
    shape = law.parameters[0]
    last = float(time.isf(_TAIL))
    bend = float(time.isf(0.5)) - start
    if law.family == "lognormal":
        # Its second moment lies further out than its mass, and it rises far before its median.
        last, bend = last * math.exp(min(shape * shape, 50)), bend * math.exp(-2.5 * shape)
    bend = min(bend, horizon)
    steps = np.arange(order + 1) / order
    if law.family != "lognormal" and shape < 2 and time.age <= law.offset:
        # Near its start the law rises as a fractional power, which even steps would not resolve.
        steps = steps ** (max(1.0, 1 / shape) * 2 ** (shape > 1))
    return np.asarray(bend * np.sinh(math.asinh((last - start) / bend) * steps))


def timed_arcs(part: Part) -> list[tuple[Arc, Law]]:
    """Return the arcs of a part that follow a law."""
    laws = dict(part.laws)
    return [(arc, laws[arc.role]) for arc in part.automaton.arcs if arc.role in laws]


def laws_among(system: System, tied: Collection[int]) -> list[Law]:
    """Return the laws of the parts ``tied``, and those of all lead times."""
    owners: list[Part | Rule] = [*(system.parts[part] for part in tied), *system.rules]
    return [law for owner in owners for _, law in owner.laws]


def are_exact(system: System, tied: Collection[int]) -> bool:
    """Whether phases give all the `laws_among` those parts exactly."""
    return all(exact_phases(Remaining(law)) for law in laws_among(system, tied))


def in_phases(system: System, tied: Collection[int], order: int, horizon: float) -> System:
    """Return the system with exponential automata in place of the `laws_among` its parts."""
    claimed = {part for rule in system.rules for part, *_ in rule.claims(system.parts, FLOATS)}
    if any(system.parts[part].laws for part in claimed.intersection(tied)):
        # A part in phases has no one failure rate, of which a common cause could take a share.
        system = without_claims(system, plain_factors(system))
    parts, rules = list(system.parts), list(system.rules)
    for part in (part for part in tied if system.parts[part].laws):
        automaton = _Expansion(parts[part], order, horizon).automaton()
        parts[part] = replace(parts[part], states=automaton, laws=(), age=0.0)
    for number, rule in enumerate(rules):
        if isinstance(rule, Stock) and rule.laws:
            rates = phases(Remaining(rule.laws[0][1]), order, horizon)
            automaton, left, longest = _order(rates), 0.0, 0.0
            for goes_on, ends in reversed(rates):
                longest = max(longest, left := (1 + goes_on * left) / (goes_on + ends))
            # Each place on the shelf, and each part that waits, may have an order under way.
            new = range(len(parts), len(parts) + len(rule.members))
            parts += [Part(f"order {n}", states=automaton, is_latch=True) for n in new]
            rules[number] = replace(rule, members=(*rule.members, *new), lead_time=longest, laws=())
    structure = system.structure
    if added := len(parts) - structure.leaves:

        def moved(node: int) -> int:
            return node + added * (node >= system.structure.leaves)

        blocks = tuple(renumbered(block, moved) for block in structure.blocks)
        structure = Structure(len(parts), blocks, moved(structure.top))
    return replace(system, parts=tuple(parts), rules=tuple(rules), structure=structure)


def _order(rates: Phases) -> Automaton:
    """Return the automaton of one order for a spare."""
    arcs = [
        Arc(state, target, rate, "clock", f"phase {state} to {target}")
        for state, pair in enumerate(rates, PLACED)
        for target, rate in zip((state + 1, ARRIVED), pair, strict=True)
        if rate > 0
    ]
    names = "idle", "arrived", *(f"phase {n + 1}" for n in range(len(rates)))
    return Automaton(names, (1.0, *[0.0] * (len(names) - 1)), tuple(arcs))


class _Expansion:
    """Finds the states of one part that its clocks can reach."""

    def __init__(self, part: Part, order: int, horizon: float) -> None:
        self._part, self._plain = part, part.automaton
        self._clocks = timed_arcs(part)
        #: The clocks of lives. Those of modes keep their phases while another mode is repaired.
        self._lives = [arc.source == 0 and arc.pace == "ageing" for arc, _ in self._clocks]
        self._pausing = part.states is None
        # A clock's phases: those of what is left at the part's age, if any, then those from new.
        self._phases: list[Phases] = []
        self._new: list[int] = []
        for (_, law), is_life in zip(self._clocks, self._lives, strict=True):
            aged = phases(Remaining(law, part.age), order, horizon) if part.age and is_life else ()
            self._phases.append(aged + phases(Remaining(law), order, horizon))
            self._new.append(len(aged))
        self._numbers: dict[tuple[int, tuple[int, ...]], int] = {}
        self._places: list[tuple[int, tuple[int, ...]]] = []

    def automaton(self) -> Automaton:
        plain, arcs = self._plain, list[Arc]()
        clock_of = {arc: clock for clock, (arc, _) in enumerate(self._clocks)}
        self._number(0, (0,) * len(self._clocks))
        struck = None if plain.struck is None else self._number(plain.struck, tuple(self._new))
        for state in range(len(plain.states)) if self._part.is_latch else ():
            self._number(state, tuple(self._new))
        for source, (state, at) in enumerate(self._places):
            for arc in plain.arcs:
                if arc.source != state:
                    continue
                if (clock := clock_of.get(arc)) is None:
                    arcs.append(arc._replace(source=source, target=self._after(arc, at)))
                    continue
                goes_on, ends = self._phases[clock][at[clock]]
                role = f"{arc.role} in phase {at[clock] + 1}"
                if ends > 0:
                    arcs.append(Arc(source, self._after(arc, at), ends, arc.pace, f"{role} ends"))
                if goes_on > 0:
                    target = self._number(state, (*at[:clock], at[clock] + 1, *at[clock + 1 :]))
                    arcs.append(Arc(source, target, goes_on, arc.pace, f"{role} goes on"))
        names = tuple(
            # A rule that puts a part into a state finds its first phase by the plain name.
            plain.states[state] + "".join(f", phase {n + 1}" for n in at if any(at))
            for state, at in self._places
        )
        shares = tuple(plain.shares[state] for state, _ in self._places)
        return Automaton(names, shares, tuple(arcs), struck)

    def _after(self, taken: Arc, at: tuple[int, ...]) -> int:
        kept = (
            phase if self._pausing and is_life and arc != taken else new
            for (arc, _), is_life, phase, new in zip(
                self._clocks, self._lives, at, self._new, strict=True
            )
        )
        return self._number(taken.target, tuple(kept))

    def _number(self, state: int, at: tuple[int, ...]) -> int:
        if (state, at) not in self._numbers:
            if len(self._places) == _MOST_LOCAL_STATES:
                raise LimitError(f'The laws of "{self._part.name}" need too many phases.')
            self._numbers[state, at] = len(self._places)
            self._places.append((state, at))
        return self._numbers[state, at]
