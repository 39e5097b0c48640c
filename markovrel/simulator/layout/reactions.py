"""Writes the rules that watch nodes: as reactions, and as the timelines that they speed up."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from markovrel.rules.coverage import RECOVERING, SWITCHING, Coverage
from markovrel.rules.effects import Stress, Trigger
from markovrel.rules.in_order import InOrder
from markovrel.rules.load_sharing import LoadSharing
from markovrel.rules.shared_spares import SharedSpare, SpareClaims
from markovrel.rules.standby import Standby
from markovrel.simulator import records
from markovrel.simulator.layout.carriers import Carriers
from markovrel.simulator.layout.courses import Laws
from markovrel.simulator.layout.nodes import Graph
from markovrel.simulator.layout.rows import Rows
from markovrel.simulator.records import NONE, Clock, Member, Reaction, Rest, Unit
from markovrel.system import Rule, System


class Timelines:
    """Parts whose ageing the same rules speed up share a timeline. It has a level for each rule."""

    def __init__(self, rows: Rows, graph: Graph, system: System) -> None:
        #: The timeline on which each part ages, and that of the shocks.
        self.ageing, self.shocks = [0] * len(system.parts), 0
        #: Each rule as a reaction, the nodes that it watches, and the timelines that it sets.
        self.rules: list[tuple[Reaction, Sequence[int], list[int]]] = []
        if system.stop_when_down:
            self.shocks = rows.timeline()
            self.ageing = [self.shocks] * len(system.parts)
            self.rules.append((Reaction(records.STRESS), [rows.head.top], [self.shocks]))
        found: list[tuple[Reaction, Sequence[int], list[int]]] = []
        for load in system.rules_of(LoadSharing):
            carriers = graph.inputs(_nodes(graph, load)[load.marks[0]])
            reaction = Reaction(records.LOAD, number=load.load_sharing)
            found.append((reaction, carriers, list(load.members)))
        for stress in system.rules_of(Stress):
            cause, parts = _nodes(graph, stress)[stress.marks[0]], stress.marks[1]
            reaction = Reaction(records.STRESS, number=stress.factor)
            found.append((reaction, [cause], stress.parts_beneath(parts)))
        # With the widest rule outermost, a rule that holds others has a single timeline.
        for reaction, watched, members in sorted(found, key=lambda each: -len(each[2])):
            lines = {n: rows.timeline(n) for n in dict.fromkeys(self.ageing[m] for m in members)}
            for part in members:
                self.ageing[part] = lines[self.ageing[part]]
            self.rules.append((reaction, watched, list(lines.values())))


class Reactions:
    """Adds reactions in the order in which they react. ``struck`` has each part's failed state."""

    def __init__(self, rows: Rows, graph: Graph, system: System, struck: Sequence[int]) -> None:
        self._rows, self._graph, self._system, self._struck = rows, graph, system, struck
        self._spares: dict[int, int] = {}

    def write(self, timelines: Timelines, carriers: Carriers | None) -> None:
        """Write all that the system has."""
        system, graph = self._system, self._graph
        for gate, opposite in graph.negations.items():
            self._add(Reaction(records.NOT), [opposite], [gate])
        for order in system.rules_of(InOrder):
            members, latches = (graph.inputs(_nodes(graph, order)[mark]) for mark in order.marks)
            self._add(Reaction(records.ORDER), members, latches)
        for claims in system.rules_of(SpareClaims):
            self._claims(claims)
        for trigger in system.rules_of(Trigger):
            reaction = Reaction(records.TRIGGER, number=trigger.probability)
            victims = self._victims(trigger.parts_beneath(trigger.marks[1]))
            self._add(reaction, [_nodes(graph, trigger)[trigger.marks[0]]], victims)
        self._standby_groups()
        for coverage in system.rules_of(Coverage):
            self._coverage(coverage)
        if carriers is not None:
            carriers.follow_states(len(self._rows.of(Member)))
            self._add(Reaction(records.CARRY), carriers.watched)
        for reaction, watched, lines in timelines.rules:
            self._add(reaction, watched, lines)
        self._rows.head.members = len(self._rows.of(Member))

    def _add(self, reaction: Reaction, nodes: Sequence[int], targets: Iterable[int] = ()) -> int:
        rows = self._rows
        number = rows.add(reaction)
        members = rows.span(
            Member, (Member(n, number, spare=self._spares.get(n, NONE)) for n in nodes)
        )
        reaction.members, reaction.members_end = members
        reaction.targets, reaction.targets_end = rows.listing(targets)
        reaction.need = reaction.need or len(nodes)
        reaction.running_end = reaction.members + reaction.need
        for member, node in enumerate(nodes, reaction.members):
            self._graph.watch(node, member)
        return number

    def _members(self, reaction: Reaction) -> list[Member]:
        return self._rows.of(Member)[reaction.members : reaction.members_end]

    def _victims(self, parts: Iterable[int]) -> list[int]:
        components = (part for part in parts if not self._system.parts[part].is_latch)
        return [number for part in components for number in (part, self._struck[part])]

    def _claims(self, rule: SpareClaims) -> None:
        graph, nodes, groups = self._graph, _nodes(self._graph, rule), []
        for gate, claims in zip(rule.marks[::2], rule.marks[1::2], strict=True):
            group = Reaction(records.CLAIMANT, need=rule.gate(gate).k)
            groups.append((self._add(group, graph.inputs(nodes[gate])), group))
            latches = {pair[0]: pair[1] for pair in map(graph.inputs, graph.inputs(nodes[claims]))}
            self._spares |= {node: graph.inputs(node)[0] for node in latches}
            for member in self._members(group):
                member.latch = latches.get(member.node, NONE)
        whole = self._add(Reaction(records.CLAIMS), [], (number for number, _ in groups))
        for _, group in groups:
            for member in self._members(group):
                member.reaction = whole

    def _standby_groups(self) -> None:
        rows, graph, parts = self._rows, self._graph, self._system.parts
        # For its first group, a shared spare is in series with all its holds but the first.
        homes = {}
        for shared in self._system.rules_of(SharedSpare):
            spare, holds = (_nodes(graph, shared)[mark] for mark in shared.marks)
            homes[frozenset([*graph.inputs(spare), *graph.inputs(holds)[1:]])] = holds
        rests = defaultdict(list)
        for rule in self._system.rules_of(Standby):
            nodes = _nodes(graph, rule)
            group = Reaction(records.STANDBY, need=rule.need, number=rule.start_failure)
            self._add(group, [nodes[item] for item in rule.items])
            shared_items, above = rule.marks[1:] and rule.inputs(rule.marks[1]), defaultdict(list)
            for number, item in enumerate(rule.items, group.members):
                member, victims = rows.of(Member)[number], self._victims(rule.parts_beneath(item))
                member.beneath, member.beneath_end = rows.listing(victims)
                if item in shared_items:
                    member.free = homes.get(frozenset(graph.inputs(member.node)), member.node)
                    member.rests_here = member.free != member.node
                for part in victims[::2]:
                    above[part].append(number)
            for part, members in above.items():
                own = parts[part].dormancy
                rests[part].append(
                    Rest(rule.dormancy if own is None else own, *rows.listing(members))
                )
        for part, found in rests.items():
            unit = rows.of(Unit)[part]
            unit.rests, unit.rests_end = rows.span(Rest, found)

    def _coverage(self, rule: Coverage) -> None:
        """One latch is enough to stop the block. The others serve the state graph, and stay up."""
        rows, graph, nodes = self._rows, self._graph, _nodes(self._graph, rule)
        latch = graph.inputs(nodes[rule.marks[1]])[0]
        timer = self._system.parts[latch]
        laws, states = Laws(timer), timer.automaton.states
        stops = {
            states[arc.source]: rows.duration(laws(arc.role) or 1 / arc.rate)
            for arc in timer.automaton.arcs
        }
        laws.require_all_used(timer.name)
        reaction = Reaction(records.COVERAGE, need=rule.need or 0, number=rule.coverage)
        reaction.enough, reaction.awaits = rule.gate(rule.marks[0]).k, len(rule.marks) > 2
        reaction.switch_time = stops.get(SWITCHING, NONE)
        reaction.recovery = stops.get(RECOVERING, NONE)
        number = self._add(reaction, graph.inputs(nodes[rule.marks[0]]), [latch])
        reaction.clock = rows.clock(Clock(records.RESTART, number))


def _nodes(graph: Graph, rule: Rule) -> Sequence[int]:
    """Return the node of the graph for each node of a rule's watch."""
    return rule.members if rule.watch is None else graph.graft(rule.watch, rule.members)
