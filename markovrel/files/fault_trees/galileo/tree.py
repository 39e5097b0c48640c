"""The shape of a dynamic fault tree: what lies beneath what, and what can fail in one instant."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from graphlib import CycleError, TopologicalSorter

from markovrel.errors import Caveat, LimitError
from markovrel.files.fault_trees.galileo.syntax import CONSTRAINTS, SPARES, Element, Statements
from markovrel.model.checks import listed, shown
from markovrel.model.document import MAX_ENTRIES, TOO_LARGE


class Tree:
    """The elements of a file, checked for loops. No gate has a constraint among its inputs."""

    def __init__(self, statements: Statements) -> None:
        self.elements, self.top = statements.elements, statements.top
        self._statements, self._steps = statements, 0
        self.notes: list[str] = []
        if self.elements[self.top].kind in CONSTRAINTS:
            raise self.error(self.top, "never fails, so it cannot be the top. Name a gate.")
        for element in self.elements.values():
            self._drop_constraints(element)
        self.gates = [e for e in self.elements.values() if e.inputs and e.kind not in CONSTRAINTS]
        try:
            TopologicalSorter({gate.name: gate.inputs for gate in self.gates}).prepare()
        except CycleError as error:
            loop = error.args[1][::-1]
            raise self.error(
                loop[0], f"contains itself, through {listed(loop)}. Break the loop."
            ) from None
        self.parents: dict[str, list[Element]] = defaultdict(list)
        for gate in self.gates:
            for name in gate.inputs:
                self.parents[name].append(gate)
        #: The elements whose failure is the top event, whatever else has failed.
        self.fatal, waiting = {self.top}, [self.elements[self.top]]
        for gate in waiting:
            if gate.kind == "or":
                waiting += [self.elements[name] for name in set(gate.inputs) - self.fatal]
                self.fatal.update(gate.inputs)

    def error(self, name: str, fault: str) -> Exception:
        """Return an error at the line of an element, which starts with its name."""
        return self._statements.error(self.elements[name].line, f"{shown(name)} {fault}")

    def doubt(self, name: str, text: str) -> None:
        """Note something that other tools may read otherwise."""
        place = f"{self._statements.file}:{self.elements[name].line}"
        self.notes.append(Caveat(f"{place}: {shown(name)} {text}"))

    def of_kind(self, *kinds: str) -> list[Element]:
        """Return the elements of these kinds, as the file lists them."""
        return [element for element in self.elements.values() if element.kind in kinds]

    def beneath(self, names: Iterable[str]) -> dict[str, None]:
        """Return the named elements and all beneath them."""
        found, waiting = dict[str, None](), list(names)
        while waiting:
            if (name := waiting.pop()) not in found:
                found[name] = None
                waiting += self.elements[name].inputs
        self._spend(len(found))
        return found

    def spare_gates_of(self, name: str) -> list[Element]:
        """Return the spare gates that list an element."""
        return [gate for gate in self.parents[name] if gate.kind in SPARES]

    def doubt_ties(self) -> None:
        """Note each gate at which one failure may reach two inputs whose order matters."""
        rivals = {gate.name: gate.inputs for gate in self.of_kind("pand", "por")}
        shared = {n: gates for n in self.elements if len(gates := self.spare_gates_of(n)) > 1}
        if not rivals and not shared:
            return
        dependents: dict[str, list[str]] = defaultdict(list)
        for dependency in self.of_kind("fdep", "pdep"):
            dependents[dependency.inputs[0]] += dependency.inputs[1:]
        at_start = {e.name for e in self.of_kind("event") if e.values.get("prob")}
        for event in self.of_kind("event"):
            if not (event.values.get("lambda") or event.values.get("prob")):
                continue
            # All that are down from the start fail in the same instant.
            sources = list(at_start) if event.name in at_start else [event.name]
            reached = self._in_one_instant(sources, dependents)
            for name, text in list(self._ties(reached, rivals, shared)):
                self.doubt(
                    name,
                    f"{text} So the answer may depend on the order of simultaneous failures. "
                    f"They can follow from {shown(event.name)}.",
                )
                rivals.pop(name, None)
                shared.pop(name, None)

    def _ties(
        self, reached: set[str], rivals: dict[str, list[str]], shared: dict[str, list[Element]]
    ) -> Iterator[tuple[str, str]]:
        for name in sorted(reached & rivals.keys()):
            tied = [each for each in rivals[name] if each in reached]
            # At a por, only the first input races the others.
            if len(tied) > 1 and (self.elements[name].kind == "pand" or tied[0] == rivals[name][0]):
                yield name, f"counts it as in order if {listed(tied)} fail together."
        self._spend(len(shared))
        for name, gates in shared.items():
            callers = {
                gate.name: lost
                for gate in gates
                if (lost := reached.intersection(gate.inputs[: gate.inputs.index(name)]))
            }
            # An earlier shared spare serves one gate, so its failure alone makes one call.
            if len(callers) > 1 and len(set().union(*callers.values())) > 1:
                yield name, f"goes to the first to call it if {listed(callers)} need it at once."

    def _in_one_instant(self, sources: list[str], dependents: dict[str, list[str]]) -> set[str]:
        """Return what may fail with the sources. Nothing matters after a ``fatal`` element."""
        reached, waiting = set[str](), sources
        while waiting:
            if (name := waiting.pop()) not in reached:
                reached.add(name)
                if name not in self.fatal:
                    waiting += [gate.name for gate in self.parents[name]]
                    waiting += dependents.get(name, ())
        self._spend(len(reached))
        return reached

    def _drop_constraints(self, gate: Element) -> None:
        """A constraint is often drawn as an input of a gate, only to connect it to the tree."""
        inputs = [name for name in gate.inputs if self.elements[name].kind not in CONSTRAINTS]
        if len(inputs) == len(gate.inputs):
            return
        drawn = listed(name for name in gate.inputs if name not in inputs)
        if gate.kind not in ("or", "and") or not inputs:
            raise self.error(
                gate.name, f"has {drawn} as input, which never fails. Remove it from the inputs."
            )
        if gate.kind == "and":
            self.doubt(gate.name, f"does not wait for {drawn}, which never fails.")
        gate.inputs = inputs

    def _spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > 10 * MAX_ENTRIES:
            raise LimitError(f"{self._statements.file}: {TOO_LARGE}")
