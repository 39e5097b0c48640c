"""Basic events as components. Some take several, under a block with the event's name."""

from collections import defaultdict
from typing import Any

from markovrel.files.fault_trees.open_psa.amounts import ONE, Amount, Timed
from markovrel.files.fault_trees.open_psa.common_causes import group_events
from markovrel.files.fault_trees.open_psa.definitions import Definition, Names, content
from markovrel.files.fault_trees.open_psa.expressions import Expressions, Value
from markovrel.files.fault_trees.open_psa.gates import Block, all_of, any_of, negated
from markovrel.files.fault_trees.open_psa.laws import in_hours
from markovrel.units import PURE

#: A model's repairs take time. One of this share of the test interval stands for an instant one.
INSTANT = 1e-12


class Events:
    """The ``components`` and ``blocks`` that the basic events read so far have become."""

    def __init__(self, names: Names, expressions: Expressions) -> None:
        self.components: dict[str, dict[str, Any]] = {}
        self.blocks: dict[str, Block] = {}
        #: The parameters that each component uses.
        self.parameters: dict[str, set[str]] = defaultdict(set)
        self._expressions = expressions
        self._taken = set(names.defined)
        self._members: dict[Definition, list[Definition]] = defaultdict(list)
        for event in names.defined.values():
            if event.group:
                self._members[event.group].append(event)

    def read(self, event: Definition) -> None:
        """Add a basic event under its own name, unless it is there."""
        if event.name in self.components or event.name in self.blocks:
            return
        if event.group:
            self._group(event.group)
        elif content(event.element):
            self._add(event.name, self._expressions.evaluate(event.only_child(), event), event)
        else:
            raise event.error(
                event.element,
                f'the basic event "{event.name}" has no probability. Give it a <float> or a law, '
                "or name the file that does as well.",
            )

    def _group(self, group: Definition) -> None:
        members = self._members[group]
        causes: dict[Definition, list[Block]] = {member: [] for member in members}
        for together, chance in group_events(group, members, self._expressions):
            names = "all" if len(together) == len(members) else "+".join(m.name for m in together)
            name = self._fresh(f"{names}.alone" if len(together) == 1 else f"{group.name}.{names}")
            self._add(name, chance, group)
            for member in together:
                causes[member].append(name)
        if not causes[members[0]]:
            raise group.error(group.element, "the factors are all 0. They add up to 1.")
        self.blocks |= {member.name: any_of(own) for member, own in causes.items()}

    def _fresh(self, name: str) -> str:
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def _add(self, name: str, value: Value, owner: Definition) -> str:
        chance = value if isinstance(value, Amount) else value.factor
        if not 0 <= chance.value <= 1:
            message = f"the probability {chance.value:g} is not between 0 and 1."
            raise owner.error(owner.element, message)
        if isinstance(value, Amount):
            chance = in_hours(chance, PURE, owner.element, owner)
            return self._component(name, unavailability=(chance, ""))
        if value.kind in ("time", "survival"):
            raise owner.unsupported(
                owner.element,
                f'the probability of "{owner.name}" is no law of time. Use <exponential>, <GLM>, '
                "<Weibull> or <periodic-test>.",
            )
        if chance != ONE:
            law = self._add(self._fresh(f"{name}.law"), Timed(value.kind, value.arguments), owner)
            self.blocks[name] = all_of(
                [self._add(self._fresh(f"{name}.share"), chance, owner), law]
            )
        elif value.kind == "exponential":
            self._component(name, failure_rate=(value.arguments[0], "/h"))
        elif value.kind == "glm":
            self._repairable(name, *value.arguments)
        elif value.kind == "weibull":
            scale, shape, shift = value.arguments
            self._component(name, shape=(shape, ""), scale=(scale, "h"), offset=(shift, "h"))
            self.components[name] = {"life": {"weibull": self.components[name]}}
        else:
            self._tested(name, *value.arguments)
        return name

    def _repairable(self, name: str, on_demand: Amount, failure: Amount, repair: Amount) -> None:
        rates = {"failure_rate": (failure, "/h"), "repair_rate": (repair, "/h")}
        if not on_demand.value:
            self._expressions.freeze(on_demand)
            self._component(name, **rates)
            return
        start = self._component(self._fresh(f"{name}.on_demand"), unavailability=(on_demand, ""))
        running = self._component(self._fresh(f"{name}.running"), **rates)
        if not repair.value:
            self._expressions.freeze(repair)
            self.blocks[name] = any_of([start, running])
            return
        # An item that starts down is the opposite of one that starts up with the rates swapped.
        restored = self._component(
            self._fresh(f"{name}.restored"),
            failure_rate=(repair, "/h"),
            repair_rate=(failure, "/h"),
        )
        cases = [all_of([start, negated(restored)]), all_of([negated(start), running])]
        self.blocks[name] = any_of(cases)

    def _tested(self, name: str, failure: Amount, *rest: Amount) -> None:
        *repair, interval, first = rest
        mended = (
            {"repair_rate": (repair[0], "/h")} if repair else {"mttr": (interval * INSTANT, "h")}
        )
        tests = {"proof_test": (interval, "h"), "first_test": (first, "h")}
        self._component(name, failure_rate=(failure, "/h"), **mended, **tests)

    def _component(self, name: str, **keys: tuple[Amount, str]) -> str:
        self.components[name] = {
            key: amount.written(unit)
            for key, (amount, unit) in keys.items()
            if amount.value or amount.names or key not in ("repair_rate", "offset")
        }
        self.parameters[name].update(*(amount.names for amount, _ in keys.values()))
        return name
