"""What the dictionary of a model file means, state by state, for the brute-force solver.

A state is ``(failed components, one queue for each pool)``. Only FIFO pools fill their queue.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple


class Block(NamedTuple):
    """Whether a block works, given the failed components; and the components beneath it."""

    works: Callable
    beneath: tuple

    def __call__(self, failed):
        return self.works(failed)


def beneath(blocks):
    return tuple(dict.fromkeys(name for block in blocks for name in block.beneath))


class NamedStates:
    """The start, the moves and the structure of a model whose values are plain numbers."""

    def __init__(self, model):
        self.failure_rate, self.repair_rate = {}, {}
        self.pools, self.standbys, self.shocks, self.sharing = [], [], [], []
        self.stop_when_down = model.get("stop_when_down", False)
        self.works = cache(Scope(model, "", self).system)
        self.own_rate = dict(self.failure_rate)
        for members, rate in self.shocks:
            for name in members:
                self.own_rate[name] -= rate
        self.start = (frozenset(), tuple(() for _ in self.pools))

    def is_up(self, state):
        return self.works(state[0])

    def moves(self, state):
        yield from self.repairs(state)
        if self.is_up(state) or not self.stop_when_down:
            yield from self.failures(state)

    def repairs(self, state):
        failed, queues = state
        speed = dict.fromkeys(sorted(failed), 1.0)
        for (members, crews, discipline), queue in zip(self.pools, queues, strict=True):
            waiting = queue if discipline == "fifo" else [m for m in members if m in failed]
            for place, name in enumerate(waiting):
                if discipline == "shared":
                    speed[name] = min(1.0, crews / len(waiting))
                elif place >= crews:
                    speed[name] = 0.0
        for name in speed:
            shorter = tuple(tuple(other for other in queue if other != name) for queue in queues)
            yield (failed - {name}, shorter), speed[name] * self.repair_rate[name]

    def failures(self, state):
        failed = state[0]
        events = [([n], self.own_rate[n] * speed) for n, speed in self.ageing(failed).items()]
        events += [([m for m in members if m not in failed], rate) for members, rate in self.shocks]
        for struck, rate in events:
            for lost, chance in self.with_failed_starts(failed, struck):
                yield self.after_losing(state, lost), rate * chance

    def ageing(self, failed):
        """Return the speed at which each working component ages."""
        speed = dict.fromkeys(self.own_rate, 1.0)
        for members, need, dormancy, _ in self.standbys:
            for name in [m for m in members if m not in failed][need:]:
                speed[name] *= dormancy
        for members, exponent in self.sharing:
            if working := sum(works(failed) for works in members):
                for name in beneath(members):
                    speed[name] *= (len(members) / working) ** exponent
        return {name: value for name, value in speed.items() if name not in failed}

    def with_failed_starts(self, failed, struck):
        """Return each list of units that the event may cost, in order, with its chance."""
        outcomes = [(struck, 1.0)]
        for members, need, _, start_failure in self.standbys:
            working = [name for name in members if name not in failed]
            vacancies = sum(name in struck for name in working[:need])
            spares = [name for name in working[need:] if name not in struck]
            outcomes = [
                (lost + duds, chance * further)
                for lost, chance in outcomes
                for duds, further in call_spares(spares, vacancies, start_failure)
            ]
        return outcomes

    def after_losing(self, state, lost):
        failed, queues = state
        longer = tuple(
            queue + tuple(name for name in lost if name in members and discipline == "fifo")
            for (members, _, discipline), queue in zip(self.pools, queues, strict=True)
        )
        return failed | set(lost), longer


def call_spares(spares, vacancies, start_failure):
    """Yield each list of spares that may fail to start, with its chance."""
    if not spares or not vacancies:
        yield [], 1.0
        return
    for duds, chance in call_spares(spares[1:], vacancies - 1, start_failure):
        yield duds, (1 - start_failure) * chance
    for duds, chance in call_spares(spares[1:], vacancies, start_failure):
        yield [spares[0], *duds], start_failure * chance


class Scope:
    """The names of a model or of one copy of a subsystem; adds what it declares to ``rules``.

    A block is a function from the set of failed components to whether the block works.
    """

    def __init__(self, model, prefix, rules):
        self.rules = rules
        self.definitions = model.get("blocks", {})
        self.blocks = {}  # name -> the blocks that it stands for in a list
        self.members = {}  # name -> the components that it stands for in a pool or a shock
        self.components = []
        for name, fields in model.get("components", {}).items():
            for copy in copies(name, fields):
                self.add_component(name, copy, prefix + copy, fields)
        for name, fields in model.get("subsystems", {}).items():
            for copy in copies(name, fields):
                self.add_subsystem(name, copy, Scope(fields, f"{prefix}{copy}.", rules))
        for name in self.definitions:
            self.named(name)
        self.system = self.block(model["system"])
        for pool in model.get("repair", []):
            served = self.listed(pool["serves"]) if "serves" in pool else self.components
            repairable = [name for name in served if rules.repair_rate[name] > 0]
            rules.pools.append((repairable, pool["crews"], pool.get("discipline", "fifo")))
        for shock in model.get("common_cause", []):
            struck = self.listed(shock["of"])
            rules.shocks.append((struck, shock["beta"] * min(map(rules.failure_rate.get, struck))))

    def add_component(self, name, copy, full_name, fields):
        self.rules.failure_rate[full_name], self.rules.repair_rate[full_name] = rates_of(fields)
        self.components.append(full_name)
        block = Block(lambda failed: full_name not in failed, (full_name,))
        self.declare({name, copy}, [block], [full_name])

    def add_subsystem(self, name, copy, inner):
        self.components += inner.components
        self.declare({name, copy}, [inner.system], inner.components)
        for local, blocks in inner.blocks.items():
            self.declare({f"{copy}.{local}"}, blocks, inner.members.get(local, []))

    def declare(self, names, blocks, components):
        for name in names:
            self.blocks.setdefault(name, []).extend(blocks)
            self.members.setdefault(name, []).extend(components)

    def listed(self, names):
        return [component for name in names for component in self.members[name]]

    def named(self, name):
        if name not in self.blocks:
            self.blocks[name] = [self.block(self.definitions[name])]
        return self.blocks[name]

    def block(self, entry):
        if isinstance(entry, str):
            (only,) = self.named(entry)
            return only
        ((kind, body),) = entry.items()
        if kind == "network":
            return self.network(body)
        inputs, body = [], body if isinstance(body, dict) else {"of": body}
        for item in body["of"]:
            inputs += self.named(item) if isinstance(item, str) else [self.block(item)]
        if kind == "standby":
            need = body.get("need", 1)
            risks = body.get("dormancy", 0.0), body.get("start_failure", 0.0)
            self.rules.standbys.append((self.listed(body["of"]), need, *risks))
        else:
            need = body["k"] if kind == "k_of_n" else len(inputs) if kind == "series" else 1
        if "load_sharing" in body:
            self.rules.sharing.append((inputs, body["load_sharing"]))
        return Block(lambda failed: sum(works(failed) for works in inputs) >= need, beneath(inputs))

    def network(self, body):
        arcs = [(a, b, self.block(on[0]) if on else sound) for a, b, *on in body["links"]]
        if not body.get("directed", False):
            arcs += [(b, a, works) for a, b, works in arcs]
        nodes = {
            node: self.block(node) if node in self.blocks or node in self.definitions else sound
            for link in body["links"]
            for node in link[:2]
        }
        terminals = list(nodes) if body["terminals"] == "all" else body["terminals"]

        def connected(failed):
            alive = {node for node, works in nodes.items() if works(failed)}
            usable = [(a, b) for a, b, works in arcs if b in alive and works(failed)]
            reached = {terminals[0]} & alive
            while further := {b for a, b in usable if a in reached} - reached:
                reached |= further
            return reached.issuperset(terminals)

        return Block(connected, beneath([*(works for _, _, works in arcs), *nodes.values()]))


sound = Block(lambda failed: True, ())


def copies(name, fields):
    return [f"{name}.{i + 1}" for i in range(fields["count"])] if "count" in fields else [name]


def rates_of(fields):
    """Return the failure and repair rates of a component."""
    repair = 1 / fields["mttr"] if "mttr" in fields else fields.get("repair_rate", 0.0)
    if "failure_rate" in fields:
        return fields["failure_rate"], repair
    if "mttf" in fields or "mtbf" in fields:
        return 1 / fields.get("mttf", fields.get("mtbf")), repair
    if not repair:
        raise ValueError("a fixed probability has no Markov chain")
    if "availability" in fields:
        return repair * (1 - fields["availability"]) / fields["availability"], repair
    return repair * fields["unavailability"] / (1 - fields["unavailability"]), repair
