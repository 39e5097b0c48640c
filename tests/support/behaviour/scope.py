"""Reads the dictionary of a model into components, blocks and rules."""

from tests.support.behaviour.blocks import SOUND, InOrder, Item, Network, Standby, Vote
from tests.support.behaviour.components import ModeComponent, StateComponent
from tests.support.behaviour.plant import Plant, Pool, Stock
from tests.support.behaviour.reactions import Cascade, Coverage, Order
from tests.support.behaviour.shocks import shocks_of
from tests.support.behaviour.speeds import Dormancy, LoadSharing, Stress


class Declared:
    """What all the scopes of a model declare. Inner blocks and subsystems come first."""

    def __init__(self):
        self.plant = Plant()
        self.shocks, self.speeds, self.standbys = [], [], []
        self.orders, self.cascades, self.coverages = [], [], []
        self.scopes = 0


class Scope:
    """The names of a model or of one copy of a subsystem; adds what it declares to ``found``."""

    def __init__(self, model, prefix, found):
        self.found, self.plant, self.prefix = found, found.plant, prefix
        self.definitions = model.get("blocks", {})
        self.blocks = {}  # name -> the blocks that it stands for in a list
        self.members = {}  # name -> the components that it stands for in a pool or a shock
        self.components = []
        for name, fields in model.get("components", {}).items():
            for copy in copies(name, fields):
                self.add_component(name, copy, fields)
        for name, fields in model.get("subsystems", {}).items():
            for copy in copies(name, fields):
                add = self.add_chain if "chain" in fields else self.add_subsystem
                add(name, copy, fields)
        self.number = found.scopes = found.scopes + 1
        for name in self.definitions:
            self.named(name)
        self.system = self.block(model["system"], len(self.definitions))
        self.add_servicing(model)
        for cause in model.get("common_cause", []):
            members = {name: self.plant.components[name] for name in self.listed(cause["of"])}
            found.shocks += shocks_of(cause, members)
        for effect in model.get("effects", []):
            self.add_effect(effect)

    def add_component(self, name, copy, fields):
        full_name = self.prefix + copy
        kind = StateComponent if "states" in fields else ModeComponent
        self.plant.components[full_name] = kind(fields)
        self.plant.capacities[full_name] = fields.get("capacity")
        self.components.append(full_name)
        self.declare({name, copy}, [Item(full_name)], [full_name])

    def add_chain(self, name, copy, fields):
        self.plant.components[self.prefix + copy] = StateComponent.of_chain(fields["chain"])
        self.declare({name, copy}, [Item(self.prefix + copy, chain=True)], [])

    def add_subsystem(self, name, copy, fields):
        inner = Scope(fields, f"{self.prefix}{copy}.", self.found)
        self.components += inner.components
        self.declare({name, copy}, [inner.system], inner.components)
        for local, blocks in inner.blocks.items():
            self.declare({f"{name}.{local}", f"{copy}.{local}"}, blocks, inner.members[local])

    def add_servicing(self, model):
        for pool in model.get("repair", []):
            served = self.listed(pool["serves"]) if "serves" in pool else self.components
            self.plant.pools.append(Pool(served, pool["crews"], pool.get("discipline", "fifo")))
        for name, keys in model.get("stocks", {}).items():
            served = self.listed(keys["serves"])
            stock = Stock(self.prefix + name, served, keys["size"], keys.get("lead_time"))
            self.plant.stocks.append(stock)
            for member in served:
                self.plant.components[member].stocked = True

    def add_effect(self, keys):
        (trigger,) = self.named(keys["when_down"])
        if "stresses" in keys:
            self.found.speeds.append(Stress(trigger, self.listed(keys["stresses"]), keys["factor"]))
        if "fails" in keys:
            targets, chance = self.listed(keys["fails"]), keys.get("probability", 1)
            self.found.cascades.append(Cascade(self.plant, trigger, targets, chance))

    def declare(self, names, blocks, components):
        for name in names:
            self.blocks.setdefault(name, []).extend(blocks)
            self.members.setdefault(name, []).extend(components)

    def listed(self, names):
        return list(dict.fromkeys(member for name in names for member in self.members[name]))

    def named(self, name):
        if name not in self.blocks:
            block = self.block(self.definitions[name], list(self.definitions).index(name))
            self.declare({name}, [block], block.beneath)
        return self.blocks[name]

    def block(self, entry, place):
        """Build a block that is written within this scope's definition number ``place``."""
        if isinstance(entry, str):
            (only,) = self.named(entry)
            return only
        ((kind, body),) = entry.items()
        if kind == "network":
            return self.network(body, place)
        members, keys = [], body if isinstance(body, dict) else {"of": body}
        for item in keys["of"]:
            members += self.named(item) if isinstance(item, str) else [self.block(item, place)]
        if kind == "in_order":
            block = InOrder(members)
            self.found.orders.append(Order(block))
        elif kind == "standby":
            block = Standby(members, keys, (self.number, place))
            self.found.standbys.append(block)
            self.found.speeds.append(Dormancy(block, self.plant.components))
        else:
            need = {"series": len(members), "parallel": 1, "k_of_n": keys.get("k")}[kind]
            block = Vote(members, need, is_series=kind == "series")
        if "load_sharing" in keys:
            self.found.speeds.append(LoadSharing(block, keys["load_sharing"]))
        if "coverage" in keys or "switch_time" in keys:
            self.found.coverages.append(Coverage(block, keys))
        return block

    def network(self, body, place):
        arcs = [(a, b, self.block(on[0], place) if on else SOUND) for a, b, *on in body["links"]]
        if not body.get("directed", False):
            arcs += [(b, a, block) for a, b, block in arcs]
        known = {*self.blocks, *self.definitions}
        nodes = {
            node: self.block(node, place) if node in known else SOUND
            for link in body["links"]
            for node in link[:2]
        }
        terminals = list(nodes) if body["terminals"] == "all" else body["terminals"]
        return Network(arcs, nodes, terminals)


def copies(name, fields):
    return [f"{name}.{i + 1}" for i in range(fields["count"])] if "count" in fields else [name]
