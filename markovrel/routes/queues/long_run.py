"""The long run of a system whose only dependence is its pools of crews."""

from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import LimitError
from markovrel.logic.diagram import compile_structure
from markovrel.logic.layers import Layers
from markovrel.routes.bounds import ROUNDING_GAP, TINY, Answer, Bounds, chances
from markovrel.routes.queues.first_come import FirstCome
from markovrel.routes.queues.passes import Pass, Plan
from markovrel.routes.queues.polynomials import Monomials, Ring
from markovrel.routes.queues.product_form import ProductForm
from markovrel.routes.queues.suiting import has_product_form
from markovrel.rules.crews import Pool
from markovrel.system import System
from markovrel.system.two_state import IndependentParts

# Coefficients that one pass may compute, that it would rather keep to, and that it may hold.
_MOST_WORK, _EASY_WORK, _MOST_HELD = 1e9, 6e7, 1e7
_MOST_ROWS = 3000
# What is left out, beside the figure: for an exact one, and for one with bounds.
_UNSEEN, _SLIGHT = 1e-17, 1e-6
# Bounds further apart than this may gain from the open queue's.
_WORTH_OPENING = 0.005
_NOISE = 1e-15


class Queues:
    """The pools of a system, and the polynomials that count their failed parts.

    ``rarest`` is about the smallest chance that must come out right; by default, that of being
    down with a repairer for each part. ``rough`` takes every first-come pool as a queue, since the
    product form does not say what a change of one repair time does there.
    """

    def __init__(self, system: System, rarest: float | None = None, *, rough: bool = False) -> None:
        pools, parts = system.rules_of(Pool), IndependentParts(system.parts)
        self.parts, self._free = parts, np.array(parts.long_run())
        self.diagram = compile_structure(system.structure)
        self._alone = self.diagram.evaluate(*self._free[:2])
        self.members = members = [np.array(pool.members) for pool in pools]
        self.plan = Plan(self.diagram.independent, len(system.parts))
        self.rarest = max(min(self._alone.down, self._alone.up) if rarest is None else rarest, TINY)
        exact = [has_product_form(pool, system.parts) for pool in pools]
        if rough:
            exact = [
                pool.discipline == "shared" or len(parts.failure[own].nonzero()[0]) <= pool.crews
                for pool, own in zip(pools, members, strict=True)
            ]
        share = _UNSEEN if all(exact) else 100 * _SLIGHT if rough else _SLIGHT
        cells = (_EASY_WORK / (4 if rough else 1) / self.plan.work) ** (1 / len(pools))
        self.pools: list[ProductForm | FirstCome] = []
        for pool, own, is_exact in zip(pools, members, exact, strict=True):
            given = parts.failure[own], parts.repair[own], pool.crews, share * self.rarest
            self.pools.append(ProductForm(*given) if is_exact else FirstCome(*given, cells))
        self._home = {
            part: (number, member)
            for number, pool in enumerate(pools)
            for member, part in enumerate(pool.members)
        }
        # The last pool's z makes the columns, and all other variables the rows.
        sizes = [pool.estimate.shape for pool in self.pools]
        rows = np.prod(sizes, dtype=float) / sizes[-1][1]
        held = rows * sizes[-1][1]
        if (
            rows > _MOST_ROWS
            or held * self.plan.work > _MOST_WORK
            or held * self.plan.width > _MOST_HELD
        ):
            raise LimitError("The diagram is too large, or its pools too many, to count failures.")
        sets = [s for p in self.pools for s in (p.monomials, Monomials(1, p.estimate.shape[1] - 1))]
        self.ring = Ring(sets[:-1], sizes[-1][1])
        self._greatest_repair = float(np.delete(parts.repair, list(self._home)).sum()) + sum(
            np.sort(parts.repair[own])[-pool.crews :].sum()
            for pool, own in zip(pools, members, strict=True)
        )

    @property
    def is_exact(self) -> bool:
        """Whether every pool has a product form."""
        return all(pool.is_exact for pool in self.pools)

    @property
    def method(self) -> str:
        """The method, in words."""
        if self.is_exact:
            return "product form for the crews, through the decision diagram"
        return "bounds on the first-come queue, through the decision diagram"

    def leaf(self, part: int, *, opened: bool = False) -> Floats:
        """Return a part's polynomials: up, down, and its flow of failures."""
        if part not in self._home:
            sides = np.zeros((3, self.ring.rows, 1))
            sides[:, 0, 0] = self._free[:, part]
            return sides
        number, member = self._home[part]
        pool = self.pools[number]
        own = (
            pool.open_leaf(member) if opened and isinstance(pool, FirstCome) else pool.leaf(member)
        )
        return self._placed(number, own)

    def in_repair(self, part: int) -> Floats:
        """Return those terms of a part's being down that grow with its own repair time."""
        if part not in self._home:
            return np.asarray(self.leaf(part)[1])
        number, member = self._home[part]
        own = self.pools[number].leaf(member)
        own[..., 1:] *= self.pools[number].is_exact
        return np.asarray(self._placed(number, own)[1])

    def _placed(self, number: int, own: Floats) -> Floats:
        """Put polynomials in the variables of one pool among those of all."""
        own = own[..., : self.pools[number].estimate.shape[1]]
        if len(self.pools) == 1:
            return own
        last = number == len(self.pools) - 1
        sides = np.zeros((3, *self.ring.shape, own.shape[-1] if last else 1))
        place: list[int | slice] = [0] * (sides.ndim - 1)
        place[2 * number : 2 * number + 2] = slice(None), slice(own.shape[-1])
        sides[(slice(None), *place)] = own
        return sides.reshape(3, self.ring.rows, -1)

    def weights(self, tables: list[Floats]) -> Floats:
        """Return the weight of each coefficient, from those of the pools, which are independent."""
        joint: Floats = reduce(np.multiply.outer, tables)
        return joint.reshape(self.ring.rows, -1)

    def answers(self) -> Iterator[Answer]:
        """Yield bounds on the long-run figures with estimates, and then perhaps closer ones."""
        sums = self._sums(self.leaf)
        up, down, _ = typical = sums([pool.estimate for pool in self.pools])
        if not 0 < up + down < np.inf:
            raise LimitError("The weights of the crews' states are beyond floating-point numbers.")
        estimates = dict(zip(("up", "down", "frequency"), typical / (up + down), strict=True))
        most_flow, lost = float(self.parts.failure.sum()), sum(p.left_out for p in self.pools)
        # A diagram that is no plain vote finds the flow by subtraction.
        subtracts = any(isinstance(s.kernel, Layers) for s in self.diagram.independent.stages)
        noise = _NOISE * most_flow * estimates["down"] * subtracts
        if self.is_exact:
            slack = {"up": lost, "down": lost, "frequency": lost * most_flow + noise}
            figures = {name: _loosened(estimates[name], slack[name]) for name in slack}
            yield Answer(figures | chances(figures["up"], figures["down"]), self.method, 0)
            return

        floors, ceilings = ([getattr(p, end) for p in self.pools] for end in ("lower", "upper"))
        least = sums(floors) if all(each is not None for each in floors) else np.zeros(3)
        # Nobody is repaired sooner than by a repairer of their own.
        found = _figures(Bounds(0.0, self._alone.up), Bounds(self._alone.down, 1.0), 0.0, np.inf)
        if lost < 1 and least[:2].any():
            most, kept = sums(ceilings), 1 - lost
            up, down = (
                Bounds(
                    kept * least[a] / (least[a] + most[b]), most[a] / (most[a] + least[b]) + lost
                )
                for a, b in ((0, 1), (1, 0))
            )
            flows = kept * least[2] / most[:2].sum(), most[2] / least[:2].sum() + lost * most_flow
            found = _narrowed(found, _figures(up, down, *flows))
        yield self._bounded(found, estimates, noise)
        if found["down"].gap > _WORTH_OPENING:
            found = _narrowed(found, self._by_open_queues(least, self._leak(sums, floors)))
            yield self._bounded(found, estimates, noise)

    def _bounded(self, found: dict[str, Bounds], estimates: dict[str, Any], noise: float) -> Answer:
        flow = found["frequency"]
        found = found | {"frequency": Bounds(max(flow.lower - noise, 0.0), flow.upper + noise)}
        found = {name: bounds.widened(ROUNDING_GAP) for name, bounds in found.items()}
        found |= chances(found["up"], found["down"])
        doubt = min(found["down"].gap, 1.0) / 10
        return Answer(found, self.method, 0, estimates=estimates, doubt=doubt)

    def _leak(self, sums: Callable[[list[Floats]], Floats], floors: list[Any]) -> float:
        """Bound how much more flow leaves the down states than enters, by the lower weights.

        Those weights gain flow in every state but one: that in which their queue is empty.
        """
        if any(each is None for each in floors):
            return 0.0
        leak = 0.0
        for number, table in enumerate(floors):
            if not self.pools[number].is_exact:
                empty = np.zeros_like(table)
                empty[0, 0] = table[0, 0]
                leak += sums([*floors[:number], empty, *floors[number + 1 :]])[1]
        return leak * float(self.parts.failure.sum())

    def _by_open_queues(self, least: Floats, leak: float) -> dict[str, Bounds]:
        """Bound by queues that hold all that the true ones hold, and so are empty less often."""
        opened = [
            pool.open_queue() if isinstance(pool, FirstCome) else (pool.estimate, pool.left_out)
            for pool in self.pools
        ]
        lost = sum(left_out for _, left_out in opened)
        if lost < 1:
            up, down, _ = self._sums(lambda p: self.leaf(p, opened=True))([t for t, _ in opened])
            if 0 < (total := up + down) < np.inf:
                sure, most = least * (1 - lost) / total, down / total + lost
                # An outage ends with a repair, so down time beyond the sure has at most that pace.
                flow = sure[2] + max(most - sure[1], 0.0) * self._greatest_repair + leak / total
                surely_up = max(sure[0], (1 - lost) * up / total)
                return _figures(Bounds(surely_up, 1.0), Bounds(sure[1], most), sure[2], flow)
        return _figures(Bounds(0.0, 1.0), Bounds(0.0, 1.0), 0.0, np.inf)

    def _sums(self, leaf: Callable[[int], Floats]) -> Callable[[list[Floats]], Floats]:
        """Make one pass, which then gives the weights of up, down and the flow for any tables."""
        top = Pass(self.plan, self.ring, leaf).top.reshape(3, -1)
        return lambda tables: np.maximum(top @ self.weights(tables).ravel(), 0.0)


def queue_answers(system: System) -> Iterator[Answer]:
    """Yield ever closer answers for the long run."""
    queues = Queues(system)
    for answer in queues.answers():
        yield answer
    # Being up has turned out to be the rare side.
    if queues.is_exact and answer["up"].gap and queues.rarest > TINY:
        yield from Queues(system, float(answer["up"].lower)).answers()


def _loosened(value: float, slack: float) -> Bounds:
    if slack <= ROUNDING_GAP * value or slack < TINY:
        return Bounds.around(value)
    return Bounds(max(value - slack, 0.0), value + slack)


def _figures(up: Bounds, down: Bounds, least_flow: float, most_flow: float) -> dict[str, Bounds]:
    return {"up": up, "down": down, "frequency": Bounds(least_flow, most_flow)}


def _narrowed(one: dict[str, Bounds], other: dict[str, Bounds]) -> dict[str, Bounds]:
    return {name: bounds.within(other[name]) for name, bounds in one.items()}
