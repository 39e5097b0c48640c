"""The rules that blocks bring with them: standby, shared loads, failover and order."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

from markovrel.model.checks import Place, PlacedError, shown
from markovrel.model.keys import NUMBER, SHARE, Key
from markovrel.model.sections.assembly import Assembly, DeclaredRule
from markovrel.model.sections.component_states import Written, unless_zero
from markovrel.model.values.laws import ANY_TIME, laws_of
from markovrel.model.values.parameters import Parameters
from markovrel.rules.coverage import RECOVERING, SWITCHING, UNCOVERED, Coverage
from markovrel.rules.in_order import IN_ORDER, InOrder
from markovrel.rules.load_sharing import LoadSharing
from markovrel.rules.shared_spares import HOLD, SharedSpare, SpareClaims
from markovrel.rules.standby import Standby
from markovrel.system import Gate, Net, Rule
from markovrel.system.parts import Arc, Automaton
from markovrel.system.structure import overlapping

COVERAGE_KEYS = {
    "coverage": Key(SHARE, "The chance that the failure of a running member is covered."),
    "switch_time": Key(ANY_TIME, "The stop after a covered failure. By default, none."),
    "recovery": Key(ANY_TIME, "The stop after an uncovered one. By default, until it is repaired."),
}
LOAD_SHARING = Key(NUMBER, "With w of n members up, all in them ages at (n / w) to this power.")
_MOST_EXPONENT = 50


class Redundancy:
    """Adds the rules of one block, whose gate is at ``node``."""

    def __init__(
        self, assembly: Assembly, node: int, written: Any, values: Mapping[str, Any], place: Place
    ) -> None:
        self._assembly, self._node, self._values, self._place = assembly, node, values, place
        self._written = written if isinstance(written, dict) else {}
        self._inputs = assembly.blocks[~node].inputs

    def standby(self, turn: int) -> None:
        """Let the spares wait. The group with the lower ``turn`` gets a shared one first."""
        values, assembly = self._values, self._assembly
        rule = Standby((), values["need"], values["dormancy"], values["start_failure"])
        assembly.require_ageing(
            assembly.in_order_beneath(self._inputs), "a standby group", self._place
        )
        if "start_failure" in self._written and rule.start_failure:
            spares = assembly.in_order_beneath(self._inputs[rule.need :])
            assembly.require_one_failed_state(spares, "a failed start", self._place)
        assembly.add_rule(rule, self._written, self._place, [self._node], turn=turn)

    def load_sharing(self) -> None:
        """Share the load, if the user asked for that."""
        if (exponent := self._values.get("load_sharing")) is None:
            return
        assembly, place = self._assembly, (*self._place, "load_sharing")
        assembly.require_ageing(assembly.in_order_beneath(self._inputs), "a shared load", place)
        if exponent > _MOST_EXPONENT:
            raise PlacedError(place, f"{exponent:g} is too large. Give {_MOST_EXPONENT} or less.")
        assembly.add_rule(LoadSharing((), exponent), self._written, self._place, [self._node])

    def coverage(self, parameters: Parameters, need: int | None = None) -> int:
        """Return the node of the block with its stops, if it has any."""
        written, values, assembly = self._written, self._values, self._assembly
        if written.keys().isdisjoint(COVERAGE_KEYS):
            return self._node
        if "recovery" in written and "coverage" not in written:
            raise PlacedError(
                (*self._place, "recovery"), "this follows an uncovered failure. Give coverage too."
            )
        assembly.require_times(assembly.in_order_beneath(self._inputs), "a failover", self._place)
        stops = {
            state: key
            for state, key in ((SWITCHING, "switch_time"), (RECOVERING, "recovery"))
            if key in written and unless_zero(values[key], written[key], parameters)
        }
        latches, pairs = [], []
        if stops:
            arcs = (
                Arc(n, 0, 1 / values[k], "clock", f"1 / {k}")
                for n, k in enumerate(stops.values(), 1)
            )
            timer = Automaton(("up", *stops), (1.0, *[0.0] * len(stops)), tuple(arcs))
            sources = {f"1 / {key}": Written(written[key], True) for key in stops.values()}
            latches.append(
                assembly.add_latch(
                    f"{_block_name(assembly, self._node, self._place)} stopped for failover",
                    timer,
                    sources,
                    laws_of({f"1 / {key}": values[key] for key in stops.values()}),
                )
            )
        if "coverage" in written and "recovery" not in written:
            for member in self._inputs:
                latches.append(
                    assembly.add_latch(f"{_name(assembly, member)} not covered", UNCOVERED)
                )
                pairs.append(assembly.all_of([member, latches[-1]]))
        if not latches:
            return self._node
        marks = [self._node, assembly.all_of(latches), *([assembly.all_of(pairs)] if pairs else [])]
        assembly.add_rule(
            Coverage((), values.get("coverage", 1.0), need), written, self._place, marks
        )
        return assembly.all_of([self._node, *latches])

    def in_order(self) -> int:
        """Return the node of a block that is down when its members went down in order."""
        assembly, inputs = self._assembly, self._inputs
        if len(inputs) < 2:
            return self._node
        assembly.require_times(assembly.in_order_beneath(inputs), "an in_order block", self._place)
        latches = [
            assembly.add_latch(f"{_name(assembly, a)} down before {_name(assembly, b)}", IN_ORDER)
            for a, b in pairwise(inputs)
        ]
        assembly.add_rule(InOrder(()), {}, self._place, [self._node, assembly.all_of(latches)])
        return assembly.add_block(Gate(1, (*inputs, *latches)))


def _name(assembly: Assembly, node: int) -> str:
    """Name an item for a latch, whose name must say in plain words what holds while it is down."""
    if node >= 0 or node in assembly.block_names:
        return assembly.name_of(node)
    return f"{assembly.name_of(assembly.in_order_beneath([node])[0])}'s block"


def _block_name(assembly: Assembly, node: int, place: Place) -> str:
    """The same for the block that is being read at ``place``, and so has no name yet."""
    is_named = place[-3:-2] == ("blocks",) or place[-2] == "system"
    return str(place[-2]) if is_named else _name(assembly, node)


def share_spares(assembly: Assembly) -> None:
    """Give the standby groups that list the same spare a latch each, by which they hold it."""
    groups: dict[tuple[Rule, Gate | Net], list[DeclaredRule]] = {}
    for each in sorted(assembly.rules, key=lambda each: each.turn):
        if isinstance(each.rule, Standby):
            # The same block written out twice is one group.
            groups.setdefault((each.rule, assembly.blocks[~each.marks[0]]), []).append(each)
    listing = defaultdict(list)
    for (_, gate), copies in groups.items():
        for member in gate.inputs:
            listing[member].append(copies)
    shared = {member: users for member, users in listing.items() if len(users) > 1}
    claims, own = defaultdict(list), defaultdict(list)
    for spare, users in shared.items():
        name, first = assembly.name_of(spare), users[0][0]
        holds = [
            assembly.add_latch(
                f"{name} serving {_block_name(assembly, each.marks[0], each.place)}", HOLD
            )
            for each, *_ in users
        ]
        for copies, hold in zip(users, holds, strict=True):
            gate = assembly.blocks[~copies[0].marks[0]]
            assert isinstance(gate, Gate)
            if spare in gate.inputs[: gate.k]:
                raise PlacedError(
                    copies[0].place,
                    f"{shown(name)} is in two standby groups, and runs from the start in this one. "
                    "Only a spare can be shared: list it after those that run.",
                )
            free = assembly.all_of([spare, *(other for other in holds if other != hold)])
            assembly.put_before(free, min(~each.marks[0] for each in copies))
            inputs = tuple(free if node == spare else node for node in gate.inputs)
            for each in copies:
                assembly.blocks[~each.marks[0]] = replace(gate, inputs=inputs)
                own[id(each)].append(free)
            claims[copies[0].marks[0]].append(assembly.all_of([free, hold]))
        assert isinstance(first.rule, Standby)
        marks = [assembly.all_of([spare]), assembly.all_of(holds)]
        assembly.add_rule(SharedSpare((), first.rule.dormancy), first.keys, first.place, marks)
    assembly.rules[:] = [
        replace(each, marks=(*each.marks, assembly.all_of(own[id(each)])))
        if id(each) in own
        else each
        for each in assembly.rules
    ]
    firsts = {copies[0].marks[0]: copies[0] for copies in groups.values()}
    for gates in overlapping(
        [[copies[0].marks[0] for copies in users] for users in shared.values()]
    ):
        ordered = [gate for gate in firsts if gate in gates]
        marks = [node for gate in ordered for node in (gate, assembly.all_of(claims[gate]))]
        assembly.add_rule(SpareClaims(()), {}, firsts[ordered[0]].place, marks)
