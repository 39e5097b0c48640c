"""Follows which blocks are down. Only those above a changed node are looked at."""

from markovrel.simulator.loop.clocks import replay
from markovrel.simulator.loop.native import compiled, inlined
from markovrel.simulator.loop.tables import (
    item_at,
    link_at,
    member_at,
    network_at,
    node_at,
    reaction_at,
    use_at,
    vertex_at,
)
from markovrel.simulator.records import NONE, Network, Node, Run


@inlined
def _works(run: Run, node: int) -> bool:
    return node == NONE or not node_at(run, node).down


@compiled
def _mark_paths(run: Run, network: Network) -> None:
    """Mark what the paths just found rely on. Nothing else can part the terminals by failing."""
    for item in range(network.terminals, network.terminals_end):
        vertex = vertex_at(run, item_at(run, item).value)
        while vertex.traced != network.search:
            vertex.traced = network.search
            if vertex.use != NONE:
                use_at(run, vertex.use).needed = network.search
            if vertex.via != NONE:
                link = link_at(run, vertex.via)
                if link.use != NONE:
                    use_at(run, link.use).needed = network.search
                vertex = vertex_at(run, link.source)


@compiled
def is_connected(run: Run, network: Network) -> bool:
    """Search breadth first from the first terminal, until all the others are reached."""
    network.search += 1
    missing = network.terminals_end - network.terminals - 1
    vertex = last = vertex_at(run, item_at(run, network.terminals).value)
    if not _works(run, vertex.node):
        return False
    vertex.reached, vertex.via, vertex.next_reached = network.search, NONE, NONE
    while missing:
        for number in range(vertex.links, vertex.links_end):
            link = link_at(run, number)
            far = vertex_at(run, link.target)
            if far.reached != network.search and _works(run, link.node) and _works(run, far.node):
                far.reached, far.via, far.next_reached = network.search, number, NONE
                last.next_reached = link.target
                last = far
                missing -= far.is_terminal
        if vertex.next_reached == NONE:
            return False
        vertex = vertex_at(run, vertex.next_reached)
    _mark_paths(run, network)
    return True


@compiled
def notify(run: Run, number: int) -> None:
    """Put a member on its reaction's list of changes, and the reaction on the agenda."""
    member = member_at(run, number)
    if not member.changed:
        reaction = reaction_at(run, member.reaction)
        if reaction.changed == NONE:
            replay(run, run.agenda, run.agenda_leaves + member.reaction, 0, member.reaction)
        member.changed, member.next_changed = True, reaction.changed
        reaction.changed = number


@compiled
def _network_follows(run: Run, block: Node, use: int, down: bool) -> bool:
    network = network_at(run, block.network)
    if down and use_at(run, use).needed != network.search:
        return False
    return is_connected(run, network) != down


@compiled
def set_node(run: Run, number: int, down: bool) -> None:
    """Take a node down or up, and the blocks above it, which can only go the same way."""
    node = node_at(run, number)
    if node.down == down:
        return
    node.down, step, pending = down, 1 if down else -1, NONE
    while True:
        for item in range(node.watchers, node.watchers_end):
            notify(run, item_at(run, item).value)
        for use in range(node.uses, node.uses_end):
            above = use_at(run, use).block
            block = node_at(run, above)
            block.inputs_down += step
            if block.network == NONE:
                follows = block.inputs_down == block.tolerated + down
            else:
                follows = block.down != down and _network_follows(run, block, use, down)
            if follows:
                block.down, block.next_changed = down, pending
                pending = above
        if pending == NONE:
            return
        node = node_at(run, pending)
        pending = node.next_changed
