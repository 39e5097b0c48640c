"""Compiles one module to the cheapest form that evaluates it."""

from collections.abc import Mapping

from markovrel.logic.bdd import Forest, OutOfWork
from markovrel.logic.layers import DOWN, UP, Layers, too_large
from markovrel.logic.modules import Shape
from markovrel.logic.networks.frontier_search import sweep
from markovrel.logic.passes import cells
from markovrel.logic.truth_tables import tabulate
from markovrel.logic.variable_order import variable_orders
from markovrel.logic.votes import Vote
from markovrel.progress import report_progress
from markovrel.system import Gate, Net

# An entry of a Python dictionary takes the memory of this many nodes in arrays, or more.
NODES_PER_ENTRY = 5
_MOST_TABULATED = 10
_FIRST_ALLOWANCE = 5_000
_WORK_WORTH_REPORTING = 500_000
# Array cells that take as long as one step of building.
_CELLS_PER_STEP = 20


def compile_shape(shape: Shape, max_nodes: int) -> Vote | Layers:
    """Return a plain vote where the module is one, and otherwise its decision diagram."""
    top = shape.blocks[-1]
    alone = len(shape.blocks) == 1
    plain = alone and not shape.ties
    if plain and isinstance(top, Gate) and not top.negated and len(top.inputs) == shape.variables:
        return Vote(top.k, shape.variables)
    if shape.variables <= _MOST_TABULATED:
        return tabulate(shape)
    if alone and isinstance(top, Net):
        return sweep(top, max_nodes, shape.ties)
    nets = {
        node: sweep(block, max_nodes, shape.ties).reduced
        for node, block in enumerate(shape.blocks, shape.variables)
        if isinstance(block, Net)
    }
    orders = variable_orders(shape, {node: net.variables for node, net in nets.items()})
    return _race([_Attempt(shape, nets, order) for order in orders], shape, max_nodes)


def _race(attempts: list["_Attempt"], shape: Shape, max_nodes: int) -> Layers:
    """Build a BDD in each variable order by turns, until one is done and small enough."""
    most_work = max_nodes // NODES_PER_ENTRY
    guessed = {
        variable: (group, 2 ** min(len(members), 12))
        for group, members in enumerate(shape.ties)
        for variable in members
    }
    best: tuple[int, Layers] | None = None
    allowance = _FIRST_ALLOWANCE + 10 * shape.variables
    while attempts:
        allowance = min(allowance, most_work)
        # Memory is shared, so drop the orders that have made least progress.
        attempts = attempts[: most_work // max(allowance, 1) or 1]
        for attempt in list(attempts):
            root = attempt.run(allowance)
            if root is None:
                continue
            layers = attempt.forest.layers(root, attempt.order, max_nodes)
            if not shape.ties:
                return layers
            attempts.remove(attempt)
            cost = sum(cells(layers, guessed))
            if best is None or cost < best[0]:
                best = cost, layers
            if best[0] < allowance:
                return best[1]
        if allowance == most_work or (best and best[0] < allowance * _CELLS_PER_STEP):
            break
        if allowance > _WORK_WORTH_REPORTING:
            report_progress("Building the decision diagram", allowance)
        attempts.sort(key=lambda attempt: -len(attempt.built))
        allowance += allowance // 2
    if best is None:
        raise too_large(max_nodes)
    return best[1]


class _Attempt:
    """The building of a module's diagram in one variable order, which can pause and go on."""

    def __init__(self, shape: Shape, nets: Mapping[int, Layers], order: list[int]) -> None:
        self.shape, self.nets, self.order = shape, nets, order
        self.forest = Forest(len(order), 0)
        self.built: list[int] = []
        self.deepest: list[int] = []

    def run(self, allowance: int) -> int | None:
        """Return the root, or ``None`` if that takes more than ``allowance`` in all."""
        self.forest.allowance = allowance
        if not self.built:
            self.deepest = sorted(range(len(self.order)), key=self.order.__getitem__)
            self.built = [self.forest.node(level, DOWN, UP) for level in self.deepest]
        try:
            for block in self.shape.blocks[len(self.built) - self.shape.variables :]:
                if isinstance(block, Gate):
                    self.built.append(self._gate(block))
                else:
                    self.built.append(self._net(self.nets[len(self.built)]))
                self.deepest.append(max(self.deepest[i] for i in block.inputs))
        except OutOfWork:
            return None
        return self.built[-1]

    def _gate(self, gate: Gate) -> int:
        forest = self.forest
        if gate.negated:
            return forest.negation(self.built[gate.inputs[0]])
        # Deepest first, so that each input only adds to the top of what is there.
        inputs = sorted(gate.inputs, key=lambda i: (-forest.level[self.built[i]], -self.deepest[i]))
        at_least = [UP] + [DOWN] * gate.k
        for done, node in enumerate(inputs, 1):
            fewest = max(1, gate.k - (len(inputs) - done))
            for j in range(min(done, gate.k), fewest - 1, -1):
                at_least[j] = forest.choose(self.built[node], at_least[j], at_least[j - 1])
        return at_least[-1]

    def _net(self, net: Layers) -> int:
        below = [DOWN, UP]
        for node, layer in zip(net.variables[::-1], net.children[::-1], strict=True):
            below = [
                self.forest.choose(self.built[node], below[low], below[high])
                for low, high in zip(*layer.tolist(), strict=True)
            ]
        return below[net.root]
