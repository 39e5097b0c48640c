"""From the files of an Open-PSA model to the keys of a model file."""

from collections.abc import Callable, Container, Iterable, Sequence
from pathlib import Path
from typing import Any

from markovrel.errors import Caveat, ModelError
from markovrel.files.fault_trees.open_psa.definitions import (
    REFERENCES,
    Definition,
    Definitions,
    Unsupported,
    content,
    dependencies_first,
    references,
)
from markovrel.files.fault_trees.open_psa.events import INSTANT, Events
from markovrel.files.fault_trees.open_psa.expressions import Expressions
from markovrel.files.fault_trees.open_psa.gates import (
    Block,
    all_of,
    any_of,
    names_in,
    negated,
    read_formula,
)
from markovrel.files.xmltree import Element
from markovrel.model.checks import listed


def read_open_psa(paths: Sequence[Path]) -> tuple[dict[str, Any], list[str]]:
    """Return a model with a named block for each gate, and notes on how the files were read.

    The unavailability of the system, or of each output, is the probability of a top event.
    """
    definitions = Definitions(paths)
    frozen: set[str] = set()
    while (tree := _Tree(definitions, frozen, paths)).expressions.to_freeze:
        frozen |= tree.expressions.to_freeze
    document = {"name": definitions.title or paths[0].stem, **tree.document()}
    if frozen:
        tree.notes.append(
            f"Taken at their values, so they are not parameters that can be changed: "
            f"{listed(sorted(frozen))}. A model has no words for what the file does with them."
        )
    return document, tree.notes


class _Tree:
    def __init__(self, found: Definitions, frozen: Container[str], paths: Sequence[Path]) -> None:
        self._found, self._names = found, found.events
        self.expressions = Expressions(found.parameters, frozen)
        self.notes: list[str] = []
        self._events = Events(found.events, self.expressions)
        self._built: dict[Definition, Block] = {}
        self._used: set[Definition] = set()
        self._tops: list[Definition] = []
        refusals = {}
        for top in self._top_gates(paths):
            try:
                self._read_top(top)
            except Unsupported as error:
                refusals[top.name] = error
        for name, refusal in refusals.items():
            if not self._tops:
                raise ModelError(str(refusal))
            self.notes.append(Caveat(f'The top gate "{name}" is left out. {refusal}'))

    def _top_gates(self, paths: Sequence[Path]) -> list[Definition]:
        gates = [event for event in self._names.defined.values() if event.kind == "gate"]
        if not gates:
            raise ModelError(
                f"{listed(map(str, paths))}: no gate is defined. If this is the data of a model "
                "in several files, name the file of its fault tree as well."
            )
        inputs = {
            self._names.find(reference, gate)
            for gate in gates
            for reference in references(gate.element, REFERENCES)
        }
        # With no top there is a loop, which reading the gates will spell out.
        return [gate for gate in gates if gate not in inputs] or gates

    def _read_top(self, top: Definition) -> None:
        block = self._gate(top)
        self._built[top] = all_of([block, *self._constraints(top)])
        self._tops.append(top)

    def _gate(self, start: Definition) -> Block:
        for gate in dependencies_first(start, self._gates_under, self._built):
            self._built[gate] = self._formula(gate.only_child(), gate)
        return self._built[start]

    def _inputs(self, element: Element, owner: Definition) -> list[Definition]:
        return [self._names.require(each, owner) for each in references(element, REFERENCES)]

    def _gates_under(self, gate: Definition) -> list[Definition]:
        return [event for event in self._inputs(gate.element, gate) if event.kind == "gate"]

    def _formula(self, formula: Element, owner: Definition) -> Block:
        def follow(reference: Element) -> Block:
            self._used.add(event := self._names.require(reference, owner))
            if event.kind == "house-event":
                return _house_event(event)
            if event.kind == "basic-event":
                self._events.read(event)
            elif isinstance(block := self._gate(event), bool):
                return block
            return event.name

        return read_formula(formula, owner, follow)

    def _constraints(self, top: Definition) -> list[Block]:
        """Return "hypothesis implies target" for each substitution that bears on a top gate."""
        waiting = list(self._found.substitutions)
        beneath = self._beneath([top]) if waiting else set()
        constraints = []
        while touched := [each for each in waiting if self._touches(each, beneath)]:
            for each in touched:
                waiting.remove(each)
                parts = {child.tag: child for child in content(each.element)}
                if "source" in parts:
                    raise each.unsupported(
                        each.element,
                        "a <define-substitution> with a <source> edits cut sets, and so has no "
                        "exact probability. Say it with gates.",
                    )
                if sorted(e.tag for e in content(each.element)) != ["hypothesis", "target"]:
                    raise each.error(each.element, "give it one <hypothesis> and one <target>.")
                hypothesis, target = (
                    self._formula(each.only_child(parts[tag]), each)
                    for tag in ("hypothesis", "target")
                )
                constraints.append(any_of([negated(hypothesis), target]))
                beneath |= self._beneath(self._inputs(each.element, each))
        return constraints

    def _touches(self, substitution: Definition, events: Container[Definition]) -> bool:
        return any(
            self._names.require(reference, substitution) in events
            for hypothesis in substitution.element.find_all("hypothesis") or [substitution.element]
            for reference in references(hypothesis, REFERENCES)
        )

    def _beneath(self, starts: Iterable[Definition]) -> set[Definition]:
        waiting = list(starts)
        found = set(waiting)
        while waiting:
            if (event := waiting.pop()).kind == "gate":
                waiting += (new := set(self._inputs(event.element, event)) - found)
                found |= new
        return found

    def document(self) -> dict[str, Any]:
        """Return the keys of all that the top gates use."""
        events, tops = self._events, [top.name for top in self._tops]
        blocks = {gate.name: block for gate, block in self._built.items()} | events.blocks
        for top in self._tops:
            if isinstance(block := self._built[top], bool):
                del blocks[top.name]
                events.components[top.name] = {"unavailability": float(block)}
                how = "always" if block else "never"
                self.notes.append(Caveat(f'With these house events, "{top.name}" {how} occurs.'))
        used = _closure(tops, lambda name: names_in(blocks.get(name, False)))
        parameters = _closure(
            (name for component in used for name in events.parameters.get(component, ())),
            self.expressions.sources.__getitem__,
        )
        # In the file's order, and then what was made for the events.
        order = [
            name
            for name in dict.fromkeys([*self._names.defined, *events.components, *blocks])
            if name in used
        ]
        sections: dict[str, Any] = {
            "diagram": "fault_tree",
            "parameters": _only(self.expressions.parameters, parameters),
            "uncertainty": _only(self.expressions.uncertainty, parameters),
            "components": {n: events.components[n] for n in order if n in events.components},
            "blocks": {name: blocks[name] for name in order if name in blocks},
            **({"system": tops[0]} if len(tops) == 1 else {"outputs": tops}),
        }
        self._add_labels(sections)
        self._add_notes(sections)
        return {key: section for key, section in sections.items() if section}

    def _add_labels(self, sections: dict[str, Any]) -> None:
        for section in (sections["components"], sections["blocks"]):
            for name, keys in section.items():
                if (event := self._names.defined.get(name)) and event.label:
                    whole = keys if isinstance(keys, dict) else {"series": [keys]}
                    section[name] = {**whole, "description": event.label}

    def _add_notes(self, sections: dict[str, Any]) -> None:
        found, read = self._found, {*self._used, *self._tops, *self.expressions.values}
        spaces = found.events, found.parameters
        twice = [
            (each, names.replaced[name])
            for names in spaces
            for name, each in names.defined.items()
            if each in read and name in names.replaced
        ]
        if twice:
            self.notes.append(
                Caveat(
                    f"Defined twice: {listed(each.name for each, _ in twice)}. The first of these "
                    f"is taken from {twice[0][0].where}, and not from {twice[0][1].where}."
                )
            )
        if unused := [n for names in spaces for n, d in names.defined.items() if d not in read]:
            self.notes.append(f"Not read, since no top gate uses them: {listed(unused)}.")
        if found.passed_over:
            passed = listed(f'<{d.element.tag} name="{d.name}">' for d in found.passed_over)
            self.notes.append(Caveat(f"Not applied: {passed}. House events keep their own values."))
        if sections["uncertainty"]:
            self.notes.append(
                f"Uncertain, and at their means unless drawn: {listed(sections['uncertainty'])}."
            )
        if self.expressions.histograms:
            self.notes.append(
                Caveat(
                    f"{self.expressions.histograms[0]}: a bin of a <histogram> is read as a bound "
                    "and a value, as the format says. SCRAM reads it as a value and a weight."
                )
            )
        if instant := [name for name, keys in sections["components"].items() if "mttr" in keys]:
            self.notes.append(
                f"An instant repair takes {INSTANT:g} of the test interval: {listed(instant)}."
            )


def _house_event(event: Definition) -> bool:
    if not content(event.element):
        return False
    if (constant := event.only_child()).tag not in ("constant", "bool"):
        raise event.error(constant, f"a house event holds a <constant>, not <{constant.tag}>.")
    return event.truth(constant)


def _closure(starts: Iterable[str], uses: Callable[[str], Iterable[str]]) -> set[str]:
    found = set(waiting := list(starts))
    while waiting:
        waiting += (new := set(uses(waiting.pop())) - found)
        found |= new
    return found


def _only(section: dict[str, Any], names: Container[str]) -> dict[str, Any]:
    return {name: value for name, value in section.items() if name in names}
