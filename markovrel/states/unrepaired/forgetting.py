"""Forgetting: a part that can no longer matter is taken as failed, and so has no more moves.

With nothing repaired, a node is *settled* once it is down, or sure to stay up. What matters is
found backwards from the outputs, through the inputs of blocks and the causes that the rules name,
and the search stops at settled nodes. States that differ only in the rest become one. Fault-tree
tools know this as don't-care propagation.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from operator import or_

import numpy as np

from markovrel.arrays import Bools, Ints
from markovrel.states.generator.encoding import Encoding
from markovrel.states.generator.packing import Keys
from markovrel.states.lumping.interchangeable import Kinds
from markovrel.states.structural_checks import able_to_fail
from markovrel.states.unrepaired.wiring import Wiring
from markovrel.system import System

_CELLS_AT_ONCE = 1 << 19


class Forgetting:
    """Maps each state to one with the same future for the nodes ``outputs`` of the structure."""

    def __init__(
        self, system: System, kinds: Kinds, encoding: Encoding, outputs: Sequence[int]
    ) -> None:
        self._encoding, self._wiring = encoding, Wiring(system)
        self._outputs = [self._wiring.structure[node] for node in outputs]
        self._kind_of = np.array(kinds.of)
        # Of one kind, the first parts count as the failed.
        self._rank = np.zeros((len(system.parts), 1), encoding.count_type)
        for parts in kinds.members:
            self._rank[list(parts), 0] = range(len(parts))
        mortal = [0 in automaton.shares for automaton in encoding.automata]
        self._lasting = [
            not (able and mortal[kind])
            for able, kind in zip(able_to_fail(system), kinds.of, strict=True)
        ]
        self._inputs: list[tuple[int, ...]] = [()] * len(system.parts)
        self._inputs += [block.inputs for block in self._wiring.blocks]
        #: By node: what matters while it does, and the node that must be up for that, if any.
        self._causes: dict[int, set[tuple[int, int | None]]] = defaultdict(set)
        self._locks: list[tuple[int, int]] = []
        self._holds: list[tuple[int, int]] = []
        for rule, new in zip(system.rules, self._wiring.rules, strict=True):
            for affected, causes, while_up in rule.influences(system.parts):
                # A node between the two sides keeps the links few.
                self._inputs.append(())
                hub, guard = len(self._inputs) - 1, None if while_up is None else new[while_up]
                self._causes[hub] = {(new[cause], None) for cause in causes}
                for position in affected:
                    self._causes[new[position]].add((hub, guard))
            self._locks += [(new[latch], new[node]) for latch, node in rule.locks()]
            self._holds += [(new[latch], new[node]) for latch, node in rule.holds()]
        held = {kinds.of[latch] for latch, _ in self._holds}
        self._forgettable = {
            kind: parts
            for kind, parts in enumerate(kinds.members)
            if mortal[kind] and kind not in held
        }
        count = len(kinds)
        # By word and kind: all its bits, and those that are set when all of it have failed.
        layers = count * np.arange(encoding.depth)
        self._cells = np.column_stack([encoding.packing.mask(layers + n) for n in range(count)])
        self._failed = self._cells & encoding.packing.pack(
            encoding.sizes[:, None], np.arange(count)
        )

    def __call__(self, keys: Keys) -> Keys:
        if not keys.size:
            return keys
        step = max(1024, _CELLS_AT_ONCE // len(self._kind_of))
        batches = [self._forget(keys[:, at : at + step]) for at in range(0, keys.shape[1], step)]
        return np.concatenate(batches, axis=1)

    def _forget(self, keys: Keys) -> Keys:
        cases, wiring = keys.shape[1], self._wiring
        every = (1 << cases) - 1
        works = _to_bits(self._encoding.failed(keys)[self._kind_of] <= self._rank)
        up = wiring.spread(works, cases)
        matters = self._mattering(up, self._sure_to_last(up, cases), every)
        # By kind: the states in which all of it fail, or else in which it is a latch let go.
        changes: dict[int, int] = {}
        for kind, parts in self._forgettable.items():
            needed = reduce(or_, (matters[part] for part in parts))
            # With several down states, those that have failed already may differ too.
            unlike = works[parts[-1]] if self._encoding.depth == 1 else every
            changes[kind] = unlike & ~needed
            for part in parts:
                works[part] &= needed
        if self._holds:
            up = wiring.spread(works, cases)
            for latch, node in self._holds:
                changes[self._kind_of[latch]] = every & ~up[node] & ~up[latch]
        keys = keys.copy()
        for kind, bits in changes.items():
            if bits:
                at = _set_bits(bits, cases)
                failed = self._failed[:, kind, None] * np.uint64(kind in self._forgettable)
                keys[:, at] = keys.take(at, axis=1) & ~self._cells[:, kind, None] | failed
        return keys

    def _sure_to_last(self, up: list[int], cases: int) -> list[int]:
        lasts = [bits if lasting else 0 for bits, lasting in zip(up, self._lasting, strict=False)]
        for latch, node in self._locks:
            lasts[latch] = up[latch] & ~up[node]
        return self._wiring.spread(lasts, cases) if any(lasts) else [0] * len(up)

    def _mattering(self, up: list[int], lasts: list[int], every: int) -> list[int]:
        """Return where each node is up and must be kept as it is."""
        hubs = len(self._inputs) - len(up)
        up, lasts = up + [every] * hubs, lasts + [0] * hubs
        matters, asked = [0] * len(up), [0] * len(up)
        for node in self._outputs:
            asked[node] = every
        while any(asked):
            for node in range(len(up) - 1, -1, -1):
                fresh = asked[node] and asked[node] & up[node] & ~matters[node]
                asked[node] = 0
                if not fresh:
                    continue
                matters[node] |= fresh
                safe = fresh & lasts[node]
                fresh ^= safe
                for source in self._inputs[node]:
                    # A block that is sure to last needs only the inputs that make it so.
                    asked[source] |= fresh | (safe & lasts[source])
                for cause, guard in self._causes.get(node, ()):
                    asked[cause] |= fresh if guard is None else fresh & up[guard]
        return matters


def _to_bits(flags: Bools) -> list[int]:
    rows = np.packbits(flags, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in rows]


def _set_bits(bits: int, cases: int) -> Ints:
    packed = np.frombuffer(bits.to_bytes(-(-cases // 8), "little"), np.uint8)
    return np.flatnonzero(np.unpackbits(packed, bitorder="little").view(bool))
