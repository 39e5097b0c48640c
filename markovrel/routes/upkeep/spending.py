"""What repairs and preventive work cost an hour in the long run, from how often each is done."""

import math
from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from markovrel.arrays import Floats
from markovrel.routes.bounds import Answer, Bounds, combined
from markovrel.routes.choice import NoRouteError, availability_route
from markovrel.routes.laws.means import felt_in_the_long_run, with_means
from markovrel.routes.route import Budget, tightened
from markovrel.routes.upkeep.choice import require_independent_work, tied_parts, with_fast_repairs
from markovrel.routes.upkeep.cycles import cycle_of
from markovrel.states.decomposition import decompose, likeness
from markovrel.system import Gate, Part, Structure, System, methods

if TYPE_CHECKING:
    from markovrel.states.generator.dynamics import Dynamics
    from markovrel.states.generator.packing import Keys

_BY_CYCLES = "renewal-reward"
_KEYS_AT_ONCE = 100_000


def work_cost(system: System, budget: Budget) -> Answer:
    """Return the ``cost`` of the preventive work."""
    require_independent_work(system)
    plans = ((part, part.preventive.cost) for part in system.parts if part.preventive)
    return _total([_of_cycle(part, "renewals", cost, budget) for part, cost in plans if cost])


def repair_cost(system: System, budget: Budget) -> Answer:
    """Return the ``cost`` of the repairs, whether or not their parts are in the diagram."""
    require_independent_work(system)
    tied, terms, by_chain = tied_parts(system), [], []
    for number, part in enumerate(system.parts):
        if not part.repair_cost:
            continue
        if part.preventive:
            terms.append(_of_cycle(part, "repairs", part.repair_cost, budget))
        elif number in tied or part.states or part.inspection:
            by_chain.append(number)
        else:
            terms.append(_exact(part.repair_cost * _lone_repairs(part), _BY_CYCLES))
    if by_chain:
        terms += _of_groups(system, by_chain, budget)
    return _total(terms)


def _exact(cost: float, method: str) -> Answer:
    return Answer({"cost": Bounds.around(cost)}, method, 0)


def _total(terms: list[Answer]) -> Answer:
    bounds = Bounds(
        math.fsum(term["cost"].lower for term in terms),
        math.fsum(term["cost"].upper for term in terms),
    )
    method = "; ".join(dict.fromkeys(term.method for term in terms))
    return combined({"cost": bounds}, method or _BY_CYCLES, terms)


def _of_cycle(part: Part, events: str, cost: float, budget: Budget) -> Answer:
    cycle = cycle_of(part, budget.rtol / 8)
    bounds = Bounds.around(cost * getattr(cycle, events), cycle.error)
    return Answer(
        {"cost": bounds}, _BY_CYCLES + ", refined" * bool(cycle.error), 0, not cycle.error
    )


def _lone_repairs(part: Part) -> float:
    """Return the repairs an hour of an independent part. Only the means of its laws matter."""
    modes = [
        (mode.failure_rate, mode.repair_rate, part.delay if mode.delay is None else mode.delay)
        for mode in part.modes
    ] or [(part.failure_rate, part.repair_rate, part.delay)]
    if any(failure and not repair for failure, repair, _ in modes):
        return 0.0
    down = sum(x * (1 / (repair or 1) + (delay or 0)) for x, repair, delay in modes)
    return float(sum(mode[0] for mode in modes) / (1 + down))


def _of_groups(system: System, priced: list[int], budget: Budget) -> Iterator[Answer]:
    # With its price in its tag, a part is lumped only with those that cost the same.
    parts = tuple(
        replace(with_fast_repairs(part), tag=(part.tag, part.repair_cost or 0.0))
        for part in system.parts
    )
    pieces = [replace(system, parts=parts)]
    if not system.stop_when_down:
        structure = Structure(len(parts), (Gate(1, tuple(priced)),), len(parts))
        parts = tuple(replace(p, preventive=None, laws=()) if p.preventive else p for p in parts)
        found = decompose(System(parts, structure, system.rules))
        pieces = [group.system for group in found.groups]
        pieces += [
            System((part,), Structure(1, (), 0)) for part in found.free.values() if part.inspection
        ]
    keys = [likeness(piece) for piece in pieces]
    copies: Counter[Hashable] = Counter(keys)
    for key, piece in dict(zip(keys, pieces, strict=True)).items():
        is_felt = piece.has_laws and felt_in_the_long_run(piece)
        solve = _by_failures if is_felt or piece.has_proof_tests else _by_chain
        yield _times(solve(piece if is_felt else with_means(piece), budget), "cost", copies[key])


def _times(answer: Answer, figure: str, factor: float) -> Answer:
    cost = Bounds(factor * float(answer[figure].lower), factor * float(answer[figure].upper))
    return replace(answer, figures={"cost": cost}, estimates={})


def _by_chain(piece: System, budget: Budget) -> Answer:
    from markovrel.routes.chains.means import chain_means

    methods.CHAIN_REPAIRS.require(piece)
    found = chain_means(piece, _spending, budget, "the components whose repairs are counted")
    bounds = Bounds.around(found.means[0], found.error)
    return Answer({"cost": bounds}, found.method, found.states, found.proven)


def _spending(dynamics: "Dynamics", keys: "Keys") -> Floats:
    """Return what the repairs that are under way in each state cost an hour."""
    from markovrel.states.generator.batch import Batch

    firsts = (dynamics.system.parts[members[0]] for members in dynamics.kinds.members)
    prices = np.array([part.repair_cost or 0.0 for part in firsts])
    batches = np.array_split(keys, 1 + keys.shape[1] * len(prices) // _KEYS_AT_ONCE, axis=1)
    return np.hstack([Batch(dynamics, each).repairs(prices) for each in batches if each.size])[None]


def _by_failures(piece: System, budget: Budget) -> Answer:
    """In the long run a part is repaired as often as it fails, if each repair brings it up."""
    priced = {number: part for number, part in enumerate(piece.parts) if part.repair_cost}
    # A part that is failed again in the instant of its repair never shows as up.
    hidden = {"fails", "shared spare"} <= methods.features(piece).keys()
    if piece.stop_when_down or hidden or any(part.states for part in priced.values()):
        raise NoRouteError(
            f"No method counts the repairs of a model that combines "
            f"{', '.join(methods.features(piece))}.{methods.advice(piece, 'simulate')}"
        )
    terms = []
    for number, part in priced.items():
        route = availability_route(
            replace(piece, structure=Structure(len(piece.parts), (), number)), budget
        )
        answer = tightened(route, route.long_run, lambda a: a["frequency"].gap, budget.rtol)
        terms.append(_times(answer, "frequency", part.repair_cost or 0.0))
    return _total(terms)
