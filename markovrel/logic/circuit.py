"""A working copy of a structure, which the compiler simplifies and rewrites."""

from collections import Counter
from collections.abc import Container, Iterable

from markovrel.system import Gate, Net

# Nodes that stand for "always up" and "never up".
ALWAYS = -1
NEVER = -2


class Circuit:
    """Blocks by node number. A node without a block is a variable.

    Unlike in a ``Structure``, numbers say nothing about order, and a voting gate may have the
    same input more than once, each with a vote.
    """

    def __init__(self, leaves: int) -> None:
        self.blocks: dict[int, Gate | Net] = {}
        self.top = NEVER
        self.nodes = leaves
        self._known: dict[tuple[int, tuple[int, ...]] | Gate | Net, int] = {}

    def add(self, block: Gate | Net) -> int:
        """Return a new node for ``block``, as it stands."""
        self.blocks[self.nodes] = block
        self.nodes += 1
        return self.nodes - 1

    def gate(self, k: int, inputs: Iterable[int]) -> int:
        """Return the node that is up when ``k`` inputs are, with constants and repeats folded."""
        given = list(inputs)
        k -= given.count(ALWAYS)
        live = [node for node in given if node >= 0]
        if k <= 0:
            return ALWAYS
        if k > len(live):
            return NEVER
        if k in (1, len(live)):
            live = list(dict.fromkeys(live))
            k = min(k, len(live))
        if len(live) == 1:
            return live[0]
        key = (k, tuple(sorted(live)))
        if key not in self._known:
            self._known[key] = self.add(Gate(k, tuple(live)))
        return self._known[key]

    def negation(self, node: int) -> int:
        """Return the node that is up while ``node`` is down."""
        if node < 0:
            return NEVER if node == ALWAYS else ALWAYS
        gate = Gate(1, (node,), negated=True)
        if gate not in self._known:
            self._known[gate] = self.add(gate)
        return self._known[gate]

    def all_of(self, *inputs: int) -> int:
        """Return the node for ``inputs`` in series."""
        return self.gate(len(inputs), inputs)

    def net(self, net: Net) -> int:
        """Return the node for ``net``, the same one for equal networks."""
        if net not in self._known:
            self._known[net] = self.add(net)
        return self._known[net]

    def bottom_up(self) -> list[int]:
        """Return the blocks that the top depends on, each after its inputs."""
        return self.walk(self.top)[0]

    def walk(self, root: int, closed: Container[int] = ()) -> tuple[list[int], list[int]]:
        """Return the blocks from ``root`` down, each after its inputs, and the variables met.

        A ``closed`` block below the root counts as a variable.
        """
        blocks: list[int] = []
        variables: list[int] = []
        seen: set[int] = set()
        stack = [(root, False)]
        while stack:
            node, finished = stack.pop()
            if finished:
                blocks.append(node)
            elif node not in seen:
                seen.add(node)
                if node in self.blocks and (node == root or node not in closed):
                    stack.append((node, True))
                    stack += [(i, False) for i in self.blocks[node].inputs[::-1]]
                else:
                    variables.append(node)
        return blocks, variables

    def flatten(self) -> None:
        """Dissolve each series within a series, and parallel within a parallel, used only there."""
        order = self.bottom_up()
        uses = Counter(i for node in order for i in self.blocks[node].inputs)
        for node in reversed(order):
            kind = kind_of(self.blocks.get(node))
            if kind is None:
                continue
            inputs = []
            stack = list(self.blocks[node].inputs[::-1])
            while stack:
                child = stack.pop()
                if uses[child] == 1 and kind_of(self.blocks.get(child)) == kind:
                    stack += self.blocks.pop(child).inputs[::-1]
                else:
                    inputs.append(child)
            self.blocks[node] = gate_of(kind, inputs)

    def bracket(self, node: int, sets: Iterable[list[int]]) -> list[int]:
        """Give each set of inputs of a series or parallel its own gate; return the new gates."""
        kind = kind_of(self.blocks[node])
        assert kind is not None
        inputs = self.blocks[node].inputs
        added: list[int] = []
        moved: dict[int, int] = {}
        for members in sets:
            if 1 < len(members) < len(inputs):
                added.append(self.add(gate_of(kind, members)))
                moved.update(dict.fromkeys(members, added[-1]))
        if added:
            self.blocks[node] = gate_of(kind, (moved.get(i, i) for i in inputs))
        return added


def kind_of(block: Gate | Net | None) -> str | None:
    """Return "series" or "parallel" for such a gate, whose inputs can be regrouped at will."""
    if not isinstance(block, Gate) or block.negated:
        return None
    return "series" if block.k == len(block.inputs) else "parallel" if block.k == 1 else None


def gate_of(kind: str, inputs: Iterable[int]) -> Gate:
    """Return the series or parallel gate of the distinct ``inputs``."""
    distinct = tuple(dict.fromkeys(inputs))
    return Gate(len(distinct) if kind == "series" else 1, distinct)
