"""Turns a dynamic fault tree into the keys of an ordinary model file."""

from collections import defaultdict
from typing import Any

from markovrel.files.fault_trees.galileo.syntax import SPARES, Element, Statements
from markovrel.files.fault_trees.galileo.tree import Tree
from markovrel.model.checks import listed, shown


def read_galileo(text: str, file: str) -> tuple[dict[str, Any], list[str], dict[str, int]]:
    """Return the model's document, the notes on it, and the line of each element."""
    tree = Tree(Statements(text, file))
    document = _Translation(tree).document()
    tree.doubt_ties()
    return document, tree.notes, {name: each.line for name, each in tree.elements.items()}


class _Translation:
    def __init__(self, tree: Tree) -> None:
        self._tree, self._elements = tree, tree.elements
        self._components: dict[str, dict[str, Any]] = {}
        self._blocks: dict[str, Any] = {}
        self._effects: list[dict[str, Any]] = []
        self._dependents = {n for e in tree.of_kind("fdep", "pdep") for n in e.inputs[1:]}
        self._sequenced = {name for each in tree.of_kind("seq") for name in each.inputs[1:]}
        #: For each element, the spare gates above it and the input of each that it lies in.
        self._modules: dict[str, list[tuple[Element, str]]] = defaultdict(list)
        for gate in tree.of_kind(*SPARES):
            for member in gate.inputs:
                for name in tree.beneath([member]):
                    self._modules[name].append((gate, member))

    def document(self) -> dict[str, Any]:
        tree = self._tree
        for event in tree.of_kind("event"):
            self._components[event.name] = _component(event)
        for gate in tree.gates:
            self._blocks[gate.name] = self._block(gate)
        for event in tree.of_kind("event"):
            self._rest(event)
        for each in tree.of_kind("fdep", "pdep"):
            self._require_events(each, each.inputs[1:])
            chance = {"probability": each.values["prob"]} if each.kind == "pdep" else {}
            self._effects.append({"when_down": each.inputs[0], "fails": each.inputs[1:], **chance})
        for each in tree.of_kind("seq", "mutex"):
            if len(each.inputs) > 1:
                (self._sequence if each.kind == "seq" else self._exclusion)(each)
        sections: dict[str, Any] = {"components": self._components, "blocks": self._blocks}
        sections |= {"system": tree.top, "effects": self._effects, "diagram": "fault_tree"}
        return {key: section for key, section in sections.items() if section}

    def _block(self, gate: Element) -> dict[str, Any]:
        inputs = gate.inputs
        if gate.kind == "vote":
            return {"k_of_n": {"k": len(inputs) - int(gate.values["k"]) + 1, "of": inputs}}
        if gate.kind == "por" and len(inputs) > 1:
            # The first input fails no later than the earliest of all.
            return {"in_order": [inputs[0], {"series": inputs}]}
        if gate.kind not in SPARES:
            return {{"or": "series", "and": "parallel"}.get(gate.kind, "in_order"): inputs}
        if len(users := self._tree.spare_gates_of(inputs[0])) > 1:
            raise self._tree.error(
                gate.name,
                f"runs {shown(inputs[0])} from the start, so {listed(g.name for g in users)} "
                "cannot share it. Share only spares.",
            )
        for spare in inputs[1:-1]:
            if any(self._elements[n].kind in ("pand", "por") for n in self._tree.beneath([spare])):
                self._tree.doubt(
                    gate.name,
                    f"takes the spare {shown(spare)} even if a priority gate keeps that from ever "
                    "failing. Storm may give a higher figure.",
                )
        # Each event that rests has its own dormancy.
        return {"standby": {"of": inputs, "dormancy": 1}}

    def _rest(self, event: Element) -> None:
        """Give an event its dormancy, which holds once however many spare gates it waits in."""
        tree, name, modules = self._tree, event.name, self._modules[event.name]
        waits = [(gate, member) for gate, member in modules if member != gate.inputs[0]]
        if not waits or not event.values.get("lambda"):
            return
        dormancy = self._dormancy(event, {gate.kind for gate, _ in waits})
        if dormancy == 1:
            return
        self._require_nesting(name)
        for gate, member in modules:
            if self._is_seen_after(name, gate, member):
                tree.doubt(
                    name,
                    f"still matters once the spare {shown(member)} has failed. Tools differ on "
                    "whether it is dormant from then on.",
                )
                break
        if not dormancy or (len({m for _, m in waits}) == 1 and name not in self._sequenced):
            self._components[name]["dormancy"] = dormancy
            return
        if any(len(tree.spare_gates_of(each)) > 1 for gate, _ in waits for each in gate.inputs):
            raise tree.error(
                name,
                "is a warm spare within another spare or a seq, beside a shared spare. That is "
                "not supported. Give it dorm=0 or dorm=1.",
            )
        # Dormancies would multiply, so it has the dormant rate and is stressed once called.
        earlier = [each for gate, m in waits for each in gate.inputs[: gate.inputs.index(m)]]
        called = self._fresh(f"{name} waits")
        self._blocks[called] = {"parallel": earlier}
        self._components[name] = _life(event.values["lambda"] * dormancy, event)
        self._effects.append({"when_down": called, "stresses": [name], "factor": 1 / dormancy})

    def _dormancy(self, event: Element, kinds: set[str]) -> float:
        given = event.values.get("dorm")
        if given is None:
            if kinds not in ({"csp"}, {"hsp"}):
                self._tree.doubt(event.name, "is a spare with no dorm, and is taken as dorm=1.")
            return float(kinds != {"csp"})
        for kind, implied in (("csp", 0), ("hsp", 1)):
            if kinds == {kind} and given != implied:
                self._tree.doubt(
                    event.name,
                    f"keeps its dorm={given:g} under a {kind}. Some tools take {implied}.",
                )
        return given

    def _require_nesting(self, name: str) -> None:
        """Refuse an event that two spare gates could wake, unless they share one spare."""
        modules = self._modules[name]
        for gate, member in modules:
            for other, its in modules:
                inside = (gate, member) in self._modules[other.name]
                around = (other, its) in self._modules[gate.name]
                if not (its == member or inside or around or other is gate):
                    raise self._tree.error(
                        name,
                        f"lies in {shown(member)} of {shown(gate.name)} and in {shown(its)} of "
                        f"{shown(other.name)}, so it is not clear when it is dormant. Let spares "
                        "be the same or apart, or give it dorm=1.",
                    )

    def _is_seen_after(self, name: str, gate: Element, member: str) -> bool:
        """Whether an event may outlive the spare that it lies in, and is used outside that."""
        if name == member:
            return False
        tree = self._tree
        inner = [each for each in tree.beneath([member]) if each != member]
        above = [each for each in inner if name in tree.beneath([each])]
        triggers = {e.inputs[0] for e in tree.of_kind("fdep", "pdep", "seq")}
        seen = any(
            each in triggers or any(p.name not in {member, *inner} for p in tree.parents[each])
            for each in above
        )
        return seen and not (member == gate.inputs[-1] and gate.name in tree.fatal)

    def _sequence(self, sequence: Element) -> None:
        """Each event is a cold spare for all before it, in a group that the top does not use."""
        first, *later = sequence.inputs
        self._require_events(sequence, later, timed=True)
        if self._elements[first].kind != "event":
            # A gate's own events must not rest once it has failed.
            self._components[flag := self._fresh(f"{first} has failed")] = {"failure_rate": 0}
            self._effects.append({"when_down": first, "fails": [flag]})
            first = flag
        # A block of its own keeps an event from being taken for a shared spare.
        members = [{"series": [name]} for name in (first, *later)]
        self._blocks[sequence.name] = {"standby": {"of": members, "dormancy": 0}}

    def _exclusion(self, exclusion: Element) -> None:
        self._require_events(exclusion, exclusion.inputs, timed=True)
        for name in exclusion.inputs:
            others = [other for other in exclusion.inputs if other != name]
            self._effects.append({"when_down": name, "stresses": others, "factor": 0})

    def _require_events(self, gate: Element, names: list[str], *, timed: bool = False) -> None:
        for name in names:
            element = self._elements[name]
            if element.kind != "event":
                fault = f"acts on the gate {shown(name)}, which is not supported. List events."
            elif timed and (name in self._dependents or element.values.get("prob")):
                fault = (
                    f"holds back {shown(name)}, which a prob or a dependency may fail out of "
                    "turn. That is not supported. Remove one of the two."
                )
            elif timed and element.values.get("phases", 1) > 1:
                fault = f"holds back {shown(name)}, which has phases. That is not supported."
            else:
                continue
            raise self._tree.error(gate.name, fault)

    def _fresh(self, name: str) -> str:
        while name in self._elements or name in self._blocks or name in self._components:
            name += "'"
        return name


def _component(event: Element) -> dict[str, Any]:
    if chance := event.values.get("prob"):
        return {"unavailability": chance}
    return _life(event.values.get("lambda", 0.0), event)


def _life(rate: float, event: Element) -> dict[str, Any]:
    phases = int(event.values.get("phases", 1))
    if phases == 1:
        return {"failure_rate": rate}
    names = [*(f"phase {n + 1}" for n in range(phases)), "failed"]
    return {
        "states": {name: int(name != "failed") for name in names},
        "transitions": [[names[n], names[n + 1], rate] for n in range(phases)],
    }
