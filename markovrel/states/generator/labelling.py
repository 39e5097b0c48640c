"""Which states are down, and which one more failure would bring down."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from markovrel.arrays import Bools, Ints
from markovrel.logic.networks.connectivity import connected_cases
from markovrel.states.lumping.interchangeable import Kinds
from markovrel.system import Gate, Net, Structure


@dataclass(frozen=True)
class _Block:
    """A block whose leaf inputs are counted by kind."""

    block: Gate | Net
    kinds: Ints
    children: list[int]


class Labelling:
    """Evaluates a structure on counts of failed parts, of shape (kinds, states)."""

    def __init__(self, structure: Structure, kinds: Kinds) -> None:
        self._kinds = kinds
        self._leaves = leaves = structure.leaves
        self._count_type = np.int8 if leaves + len(structure.blocks) < 127 else np.int32
        # A last gate makes the top a block even when it is a single part.
        self._blocks = [
            _Block(
                block,
                np.array(kinds.among(node for node in block.inputs if node < leaves), np.intp),
                [node - leaves for node in block.inputs if node >= leaves],
            )
            for block in (*structure.blocks, Gate(1, (structure.top,)))
        ]
        self._beneath: list[Ints] = []

    def down(self, failed: Ints) -> Bools:
        """Return whether the system is down in each state."""
        return self._evaluate(failed)[0][-1]

    def nodes_down(self, failed: Ints, nodes: Sequence[int]) -> Bools:
        """Return whether each node is down. Of one kind, the first parts count as the failed."""
        down = self._evaluate(failed)[0]
        return np.array(
            [
                down[node - self._leaves]
                if node >= self._leaves
                else failed[self._kinds.of[node]] > self._rank(node)
                for node in nodes
            ]
        )

    def up_counts(self, failed: Ints, nodes: Sequence[int]) -> Ints:
        """Return 1 or 0 for each block, and for each part how many of its kind are up."""
        down = self._evaluate(failed)[0] if max(nodes) >= self._leaves else []
        counts = np.empty((len(nodes), failed.shape[1]), failed.dtype)
        for row, node in enumerate(nodes):
            if node >= self._leaves:
                counts[row] = ~down[node - self._leaves]
            else:
                kind = self._kinds.of[node]
                counts[row] = len(self._kinds.members[kind]) - failed[kind]
        return counts

    def down_after(self, failed: Ints) -> tuple[Bools, Bools]:
        """Return whether the system is down now and, by kind, after one more failure of it."""
        down, lost = self._evaluate(failed)
        # Each block is evaluated again only for the kinds beneath it.
        beneath = self._kinds_beneath()
        after: list[Bools] = []
        for entry, kinds, count in zip(self._blocks, beneath, lost, strict=True):
            if isinstance(entry.block, Gate):
                counts = np.repeat(count[None], len(kinds), axis=0)
                counts[np.searchsorted(kinds, entry.kinds)] += 1
                for child in entry.children:
                    counts[np.searchsorted(kinds, beneath[child])] += after[child] > down[child]
                after.append(counts > len(entry.block.inputs) - entry.block.k)
                continue
            elements = {}
            for node in entry.block.inputs:
                now = self._element_down(node, failed, down)
                varied = np.repeat(now[None], len(kinds), axis=0)
                if node < self._leaves:
                    varied[np.searchsorted(kinds, self._kinds.of[node])] = True
                else:
                    child = node - self._leaves
                    varied[np.searchsorted(kinds, beneath[child])] = after[child]
                elements[node] = _to_bits(varied)
            cases = len(kinds) * len(count)
            after.append(_cut(entry.block, elements, cases).reshape(len(kinds), len(count)))
        result = np.repeat(down[-1][None], len(failed), axis=0)
        result[beneath[-1]] = after[-1]
        return down[-1], result

    def _rank(self, part: int) -> int:
        return self._kinds.members[self._kinds.of[part]].index(part)

    def _kinds_beneath(self) -> list[Ints]:
        for entry in self._blocks[len(self._beneath) :]:
            below = [entry.kinds, *(self._beneath[child] for child in entry.children)]
            self._beneath.append(np.unique(np.concatenate(below)))
        return self._beneath

    def _element_down(self, node: int, failed: Ints, down: list[Bools]) -> Bools:
        return (
            failed[self._kinds.of[node]] > 0 if node < self._leaves else down[node - self._leaves]
        )

    def _evaluate(self, failed: Ints) -> tuple[list[Bools], list[Ints]]:
        """Return, for each block, whether it is down and (for a gate) how many inputs are."""
        down: list[Bools] = []
        lost: list[Ints] = []
        for entry in self._blocks:
            count = failed[entry.kinds].sum(axis=0, dtype=self._count_type)
            if isinstance(entry.block, Gate):
                for child in entry.children:
                    count += down[child]
                down.append(count > len(entry.block.inputs) - entry.block.k)
            else:
                elements = {
                    node: _to_bits(self._element_down(node, failed, down))
                    for node in entry.block.inputs
                }
                down.append(_cut(entry.block, elements, failed.shape[1]))
            lost.append(count)
        return down, lost


def _to_bits(flags: Bools) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def _cut(net: Net, elements_down: dict[int, int], cases: int) -> Bools:
    """Return whether the terminals are cut apart. Each case is one bit of a long integer."""
    every = (1 << cases) - 1
    works = {node: every ^ down for node, down in elements_down.items()}
    connected = connected_cases(net, works, cases).to_bytes(-(-cases // 8), "little")
    packed = np.frombuffer(connected, dtype=np.uint8)
    return np.asarray(np.unpackbits(packed, count=cases, bitorder="little") == 0)
