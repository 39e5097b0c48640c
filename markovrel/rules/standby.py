"""Spares that wait until they are needed, and may then fail to start."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from markovrel.arrays import Ints, first_few
from markovrel.system import Part, Rule
from markovrel.system.rule import Arithmetic, Influence, Rank

if TYPE_CHECKING:
    from markovrel.states.excursions import WorstCase
    from markovrel.states.generator.batch import Batch
    from markovrel.states.generator.members import Members
    from markovrel.states.generator.moves import Moves


@dataclass(frozen=True)
class Standby(Rule):
    """The first ``need`` working items run, and all in the others ages at ``dormancy``.

    The items are the ``members``, or else the inputs of the first mark. A second mark has those
    that are shared with other groups, and so lie dormant by another rule. This is the dependence
    only; the structure holds the matching gate.
    """

    NOUN = "standby group"
    SAYS_WHO_RUNS = True
    NUMBERS = ("dormancy", "start_failure")

    need: int = 1
    dormancy: float = 0.0
    start_failure: float = 0.0

    @property
    def items(self) -> Sequence[int]:
        """The members of the group as the user listed them, as nodes of the watch."""
        return self.inputs(self.marks[0]) if self.marks else range(len(self.members))

    def describe(self, names: str) -> str:
        return (
            f"spares among {names}: dormancy {self.dormancy:g}, "
            f"start failure {self.start_failure:g}"
        )

    def is_idle(self, parts: Sequence[Part]) -> bool:
        if any(parts[member].dormancy is not None for member in self.members):
            return False
        all_run = self.need == len(self.members) and not self.marks
        return all_run or (self.dormancy == 1 and not self.start_failure)

    def factors(self, parts: Sequence[Part], arithmetic: Arithmetic) -> dict[str, Any]:
        risk = self.start_failure
        return {"dormancy": self.dormancy, "misses": risk, "starts": 1 - risk}

    def order(self) -> Sequence[int]:
        # A failed start fails the first component of an item that is up.
        blocks = [item for item in self.items[self.need :] if item >= len(self.members)]
        within = (n for item in blocks if self.start_failure for n in self.positions_beneath(item))
        return [*self.items, *within]

    def fails(self) -> Sequence[int]:
        spares = self.items[self.need :] if self.start_failure else ()
        return list(dict.fromkeys(part for item in spares for part in self.parts_beneath(item)))

    def influences(self, parts: Sequence[Part]) -> Iterator[Influence]:
        if self.start_failure:
            yield from super().influences(parts)
            return
        for place, item in enumerate(self.items):
            yield Influence(resting(self, self.dormancy, item, parts), self.items[: place + 1])

    def set_speeds(self, members: "Members", batch: "Batch") -> None:
        failed, items = batch.failed[members.kinds], members.distinct(self.items)
        up = members.up(failed, items)
        running = first_few(up, self.need)
        if not self.marks:
            batch.rest(members.kinds, up - running, members.dormancies)
            return
        shared = self.inputs(self.marks[1]) if self.marks[1:] else ()
        runs: dict[int, Ints] = {}
        counted = {}
        for item, item_up, item_runs in zip(items, up, running, strict=True):
            for kind in members.kinds_beneath(item).tolist():
                if item < len(self.members) and members.encoding.sizes[kind] > 1:
                    counted[kind] = item_up - item_runs
                elif item not in shared:
                    runs[kind] = runs.get(kind, 0) + item_runs
        for item, item_runs in zip(items, running, strict=True):
            for kind in (
                runs.keys() & members.kinds_beneath(item).tolist() if item in shared else ()
            ):
                runs[kind] = runs[kind] + item_runs
        for kind, waiting in counted.items():
            resting = waiting * (runs.pop(kind, 0) == 0)
            batch.rest(np.array([kind]), resting[None], members.dormancy(kind))
        for kind, count in runs.items():
            batch.scale(np.array([kind]), members.dormancy(kind) * (count == 0))

    def reaction_rank(self) -> int | None:
        return Rank.STANDBY if self.start_failure else None

    def react(self, members: "Members", moves: "Moves") -> "Moves":
        """Call spares in turn for the running items that were lost, and branch on each start."""
        items = members.distinct(self.items)
        ran, still = members.running(moves, items, self.need)
        lost = np.asarray((still < ran).any(axis=0))
        settled, moves = [moves.where(~lost)], moves.where(lost).noting(running=still[:, lost])
        while True:
            up = members.up(members.failed(moves.target), items)
            running = np.minimum(moves.notes["running"], up)
            called = (running.sum(axis=0) < self.need) & (up > running).any(axis=0)
            settled.append(moves.where(~called))
            if not called.any():
                return settled[0].joined(settled[1:])
            spare, branches = (up > running).argmax(axis=0), []
            for row in np.unique(spare[called]).tolist():
                chosen = called & (spare == row)
                calls, before = moves.where(chosen), running[:, chosen]
                after = before + (np.arange(len(items)) == row)[:, None].astype(before.dtype)
                misses = members.fail_first(members.times(calls, "misses"), items[row])
                # A block that is still up after a failed start runs all the same.
                branches.append(
                    misses.noting(running=before if items[row] < len(self.members) else after)
                )
                branches.append(members.times(calls, "starts").noting(running=after))
            moves = branches[0].joined(branches[1:]).merged()

    def worst_case(self, case: "WorstCase") -> None:
        if not self.marks and all(case.parts[member].dormancy is None for member in self.members):
            case.dormant.append((self.members, self.need, self.dormancy))
        if self.start_failure:
            case.failed_starts.append((self.members, self.need, self.start_failure))
            case.setting_off.append(
                (self.members, self.fails(), len(self.items) * self.start_failure)
            )
            case.new_is_best = False

    def may_spare(self, parts: Sequence[Part], wearing: Sequence[bool]) -> Sequence[int]:
        if self.marks:
            return self.members
        lasting = [place for place, member in enumerate(self.members) if not wearing[member]]
        if len(lasting) < self.need:
            return ()
        spares = self.members[lasting[self.need - 1] :]
        return [
            m
            for m in spares
            if not (self.dormancy if parts[m].dormancy is None else parts[m].dormancy)
        ]

    def recovers(self) -> bool:
        return True


def resting(rule: Rule, dormancy: float, node: int, parts: Sequence[Part]) -> list[int]:
    """Return the components beneath a node of a rule's watch whose speed changes as they wait."""
    beneath = ((n, parts[rule.members[n]]) for n in rule.positions_beneath(node))
    return [
        position
        for position, part in beneath
        if not part.is_latch and (dormancy if part.dormancy is None else part.dormancy) != 1
    ]
