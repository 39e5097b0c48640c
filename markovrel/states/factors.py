"""The numbers whose products are a chain's rates, for analyses that vary them.

They may be of any type with arithmetic: floats, arrays, symbols, numbers with derivatives.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from markovrel.errors import UndefinedError
from markovrel.model.rates import PartRates, Rates
from markovrel.model.system import System, WrittenChain


class Factor(NamedTuple):
    """One number of a part, common cause, standby group or hand-written transition.

    A part has ``own`` (its failure rate less the common causes) and ``repair``. A common cause has
    ``shock``. A standby group has ``dormancy``, ``misses`` (a failed start) and ``starts``.
    """

    role: str
    of: int


def refuse_proof_tests(subject: System | WrittenChain, analysis: str) -> None:
    """Refuse a system whose rates alone do not describe it."""
    for part in subject.parts if isinstance(subject, System) else ():
        if part.inspection is not None:
            raise UndefinedError(
                f'Component "{part.name}" has a proof_test, and {analysis} does not cover hidden '
                "failures. Use safety for each subsystem's share, or sweep to vary a parameter."
            )


def plain_rates(subject: System | WrittenChain) -> Rates:
    """Return the numbers as they stand."""
    if isinstance(subject, WrittenChain):
        return Rates((), (), (), tuple(rate for _, _, rate in subject.transitions))
    return Rates(
        tuple(
            PartRates(part.failure_rate, part.repair_rate, part.fixed_unavailability, {})
            for part in subject.parts
        ),
        tuple((group.dormancy, group.start_failure) for group in subject.spares),
        tuple((shock.beta, shock.beta_detected) for shock in subject.shocks),
        (),
    )


def factor_values(
    subject: System | WrittenChain, rates: Rates, least: Callable[[Sequence[Any]], Any] = min
) -> dict[Factor, Any]:
    """Return every factor. A fixed probability gets a pair of rates with that long run."""
    values = {Factor("transition", n): rate for n, rate in enumerate(rates.transitions)}
    for n, part in enumerate(rates.parts):
        fixed = part.fixed_unavailability
        values[Factor("own", n)] = part.failure_rate if fixed is None else fixed
        values[Factor("repair", n)] = part.repair_rate if fixed is None else 1 - fixed
    for n, (dormancy, start_failure) in enumerate(rates.spares):
        values[Factor("dormancy", n)] = dormancy
        values[Factor("misses", n)] = start_failure
        values[Factor("starts", n)] = 1 - start_failure
    for n, shock in enumerate(subject.shocks if isinstance(subject, System) else ()):
        rate = rates.shocks[n][0] * least([rates.parts[m].failure_rate for m in shock.members])
        values[Factor("shock", n)] = rate
        for member in shock.members:
            values[Factor("own", member)] = values[Factor("own", member)] - rate
    return values


def stand_in(system: System, keys: Mapping[Factor, Hashable]) -> System:
    """Return a system whose chain has every move that any values of the factors allow.

    Factors have equal ``keys`` if they are always equal, and the key 0 or 1 if always that.
    """

    def level(role: str, n: int, value: float) -> float:
        return 0.0 if keys[Factor(role, n)] == 0 else value

    tags: list[list[Hashable]] = [
        [keys[Factor("own", n)], keys[Factor("repair", n)]] for n in range(len(system.parts))
    ]
    failure = [level("own", n, 1.0) for n in range(len(system.parts))]
    shocks, spares = [], []
    # Causes that differ must not look alike, or they might be taken for mirror images.
    ranks: dict[Hashable, int] = {}
    for n, shock in enumerate(system.shocks):
        rank = ranks.setdefault(keys[Factor("shock", n)], len(ranks))
        beta = level("shock", n, 1 / (len(system.shocks) + 1 + rank))
        shocks.append(replace(shock, beta=beta, beta_detected=beta))
        for member in shock.members:
            tags[member].append(keys[Factor("shock", n)])
            failure[member] = 1.0 if beta else failure[member]
    for n, group in enumerate(system.spares):
        dormancy = 1.0 if keys[Factor("dormancy", n)] == 1 else level("dormancy", n, 0.5)
        spares.append(replace(group, dormancy=dormancy, start_failure=level("misses", n, 0.5)))
        for member in group.members:
            tags[member] += keys[Factor("dormancy", n)], keys[Factor("misses", n)]
    parts = tuple(
        replace(
            part,
            failure_rate=failure[n],
            repair_rate=level("repair", n, 1.0),
            fixed_unavailability=None,
            tag=tuple(tags[n]),
        )
        for n, part in enumerate(system.parts)
    )
    return replace(system, parts=parts, shocks=tuple(shocks), spares=tuple(spares))


class Home:
    """Finds the parts and groups of a piece in the system that it was cut from."""

    def __init__(self, system: System) -> None:
        self.part = {part.name: n for n, part in enumerate(system.parts)}
        self._groups: dict[Hashable, list[int]] = defaultdict(list)
        for groups in (system.shocks, system.spares):
            for n, group in enumerate(groups):
                self._groups[group].append(n)

    def values(self, piece: System, values: Mapping[Factor, Any]) -> dict[Factor, Any]:
        """Return the whole system's ``values`` by the factors of ``piece``."""
        return {own: values[whole] for own, whole in self.factors(piece).items()}

    def factors(self, piece: System) -> dict[Factor, Factor]:
        """Map each factor of ``piece`` to that of the whole system."""
        parts = [self.part[part.name] for part in piece.parts]
        found: dict[Factor, Factor] = {}
        for roles, places in (
            (("own", "repair"), parts),
            (("shock",), self._places(piece.shocks, parts)),
            (("dormancy", "misses", "starts"), self._places(piece.spares, parts)),
        ):
            for n, place in enumerate(places):
                found |= {Factor(role, n): Factor(role, place) for role in roles}
        return found

    def _places(self, groups: Sequence[Any], parts: list[int]) -> list[int]:
        # Equal groups keep their order, so the n-th here is the n-th there.
        at_home = [replace(g, members=tuple(parts[m] for m in g.members)) for g in groups]
        places = {group: iter(self._groups[group]) for group in at_home}
        return [next(places[group]) for group in at_home]
