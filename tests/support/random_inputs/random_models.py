"""Seeded small models that mix every feature, as the dictionaries of model files.

Rates come from a short palette, so that many components are alike. Whether they are also
interchangeable then depends on their place and their dependences, which is what lumping must see.
"""

import itertools
import random

from tests.support.random_inputs.random_features import FEATURE_FAMILIES
from tests.support.truth.brute_force import BruteForce, TooLarge

DISCIPLINES = ("fifo", "fifo", "priority", "shared")
REGIMES = {  # powers of ten for the failure rates and the repair rates
    "busy": ((-1.5, 0), (-1, 0.5)),
    "reliable": ((-4.5, -3), (-1.3, 0)),
    "stiff": ((-8, -4), (-2, 2)),
}


def random_model(family, seed, *, regime=None, max_states=200):
    """Return the model of ``family`` for ``seed``, and its brute-force solution."""
    dice = Dice(f"{family} {seed} {regime}", regime)
    while True:
        model = (FAMILIES | COMING)[family](dice)
        if "chain" not in model and dice.chance(0.2):
            model["stop_when_down"] = True
        try:
            return model, BruteForce(model, max_states)
        except TooLarge:
            continue


class Dice(random.Random):
    """The random choices that all families share."""

    def __init__(self, seed, regime=None):
        super().__init__(seed)
        self.regime = regime or self.choice(("busy", "reliable", "reliable", "stiff"))
        self.palette = [self.new_rates() for _ in range(2)]
        if regime is None and self.chance(0.2):
            for rates in self.palette[self.randrange(2) :]:
                del rates["repair_rate"]

    def chance(self, probability):
        return self.random() < probability

    def new_rates(self):
        failure, repair = (
            float(f"{10 ** self.uniform(*powers):.2g}") for powers in REGIMES[self.regime]
        )
        return {"failure_rate": failure, "repair_rate": repair}

    def rates(self):
        return self.new_rates() if self.chance(0.1) else dict(self.choice(self.palette))

    def some(self, names, least=2):
        """Return some of the names: as a rule in their order, at times shuffled."""
        chosen = self.sample(names, self.randint(min(least, len(names)), len(names)))
        return chosen if self.chance(0.4) else sorted(chosen, key=names.index)

    def gate(self, inputs, size=None):
        size = size or len(inputs)
        k = self.randint(1, size)
        if k == 1:
            return {"parallel": inputs}
        return {"series": inputs} if k == size else {"k_of_n": {"k": k, "of": inputs}}

    def standby(self, members, size=None):
        settings = {
            "need": self.randint(1, (size or len(members)) - 1),
            "dormancy": self.choice((0, 0, 0.3, 1)),
            "start_failure": self.choice((0, 0.02, 0.3)),
        }
        return {"standby": {"of": members, **settings}}

    def pool(self, serves=None):
        pool = {"crews": self.choice((1, 1, 1, 2, 2, 3)), "discipline": self.choice(DISCIPLINES)}
        return pool if serves is None else {**pool, "serves": serves}

    def shock(self, members):
        return {"of": members, "beta": self.choice((0.02, 0.1, 0.3))}

    def tree(self, items):
        """Join ``(block, how many it stands for)`` pairs with random gates."""
        items = list(items)
        while len(items) > 1 or items[0][1] > 1:
            self.shuffle(items)
            taken = [items.pop() for _ in range(min(len(items), self.randint(1, 3)))]
            size = sum(count for _, count in taken)
            items += [(self.gate([block for block, _ in taken], size), 1)] if size > 1 else taken
        return items[0][0]

    def add_dependences(self, model, names, *, unpooled=None):
        """Scatter pools and shocks over ``names``, whatever their place in the structure."""
        free = list(names if unpooled is None else unpooled)
        for _ in range(self.choice((0, 1, 1, 1, 2))):
            if len(free) >= 2:
                served = list(free) if self.chance(0.4) else self.some(free)
                model.setdefault("repair", []).append(self.pool(served))
                free = [name for name in free if name not in served]
        for _ in range(self.choice((0, 0, 1, 1, 2))):
            if len(names) >= 2:
                model.setdefault("common_cause", []).append(self.shock(self.some(names)))
        return model


def scattered(dice):
    """Any diagram, with shared components and blocks, and dependences that ignore its shape."""
    names = [f"c{i}" for i in range(dice.randint(2, 7))]
    model = {"components": {name: dice.rates() for name in names}, "blocks": {}}
    loose = dice.sample(names, len(names))
    for index in range(dice.choice((0, 0, 1, 1, 2))):
        if len(loose) >= 2:
            members = [loose.pop() for _ in range(dice.randint(2, min(4, len(loose))))]
            model["blocks"][f"spares{index}"] = dice.standby(members)
    items = [(name, 1) for name in [*model["blocks"], *loose]]
    for _ in range(dice.choice((0, 0, 1, 2))):
        items.append((dice.gate(dice.sample([*names, *model["blocks"]], 2)), 1))
    model["system"] = dice.tree(items)
    return dice.add_dependences(model, names)


def counted(dice):
    """Components with a ``count``, named together or one by one."""
    sizes = dice.choice(((4,), (5,), (2, 2), (3, 2), (3, 3), (2, 2, 2), (4, 2)))
    counts = dict(zip("abc", sizes, strict=False))
    model = {"components": {n: {**dice.rates(), "count": c} for n, c in counts.items()}}
    model["blocks"], items, names = {}, [], []
    for name, count in counts.items():
        singles = [f"{name}.{i + 1}" for i in range(count)]
        names += singles
        if dice.chance(0.35):
            model["blocks"][f"{name}_spares"] = dice.standby([name], count)
            items.append((f"{name}_spares", 1))
        else:
            items += [(name, count)] if dice.chance(0.75) else [(single, 1) for single in singles]
    model["system"] = dice.tree(items)
    if dice.chance(0.35):
        return dice.add_dependences(model, names)
    model["repair"] = dice.choice(
        ([], [dice.pool()], [dice.pool()], [dice.pool([name]) for name in counts])
    )
    groups = [[name] for name in counts] + [dice.sample(list(counts), len(counts))]
    model["common_cause"] = [dice.shock(group) for group in groups if dice.chance(0.3)]
    return model


def _unit(dice, size):
    """A subsystem of ``size`` components, and their names."""
    if dice.chance(0.6):
        unit = {"components": {"x": {**dice.rates(), "count": size}}}
        names, listed = [f"x.{i + 1}" for i in range(size)], ["x"]
    else:
        names = listed = list("xyzw"[:size])
        unit = {"components": {name: dice.rates() for name in names}}
    if size > 1 and dice.chance(0.3):
        unit["system"] = dice.standby(list(listed), size)
    else:
        unit["system"] = dice.tree((name, size // len(listed)) for name in listed)
    if size > 1 and dice.chance(0.3):
        unit["common_cause"] = [dice.shock(dice.some(names))]
    return unit, names


def subsystems(dice):
    """Alike subsystems, at times nested, with crews and shocks at any level."""
    copies, size = dice.choice(((2, 2), (2, 2), (3, 2), (2, 3), (3, 1), (4, 1), (2, 1)))
    unit, names = _unit(dice, size)
    pooled = size > 1 and dice.chance(0.35)
    if pooled:
        unit["repair"] = [dice.pool()]
    if copies * size <= 4 and dice.chance(0.6):
        names = [f"card.{i + 1}.{name}" for i in range(copies) for name in names]
        unit = {"subsystems": {"card": {**unit, "count": copies}}}
        unit["system"] = dice.gate(["card"], copies)
        if not pooled and dice.chance(0.5):
            pooled, unit["repair"] = True, [dice.pool()]
        if dice.chance(0.25):
            unit["common_cause"] = [dice.shock(["card"])]
        copies = 2
    extras = ["bus"] * dice.chance(0.4)
    model = {"components": {"bus": dice.rates()}} if extras else {}
    model["subsystems"] = {"rack": {**unit, "count": copies}}
    racks = [f"rack.{i + 1}" for i in range(copies)]
    items = [("rack", copies)] if dice.chance(0.8) else [(rack, 1) for rack in racks]
    model["system"] = dice.tree(items + [(name, 1) for name in extras])
    if dice.chance(0.25):
        names = extras + [f"{rack}.{name}" for rack in racks for name in names]
        return dice.add_dependences(model, names, unpooled=extras if pooled else None)
    if not pooled and dice.chance(0.8):
        model["repair"] = [dice.pool(dice.choice((None, ["rack"], ["rack", *extras])))]
    if dice.chance(0.2):
        model["common_cause"] = [dice.shock(["rack"])]
    return model


def near_twins(dice):
    """Modules written out alike, and then as a rule spoilt in one detail."""
    copies, size = dice.choice(((2, 2), (2, 2), (2, 2), (3, 2), (2, 3)))
    modules = [[f"{role}{i}" for role in "abc"[:size]] for i in range(copies)]
    roles = [list(role) for role in zip(*modules, strict=True)]
    rates = [dice.rates()] * size if dice.chance(0.6) else [dice.rates() for _ in range(size)]
    model = {
        "components": {n: dict(r) for module in modules for n, r in zip(module, rates, strict=True)}
    }

    def alike_for(groups, make):
        seed = dice.random()
        return [make(Dice(seed), list(group)) for group in groups]

    def groupings():
        everyone = [[name for group in groups for name in group] for groups in (modules, roles)]
        return dice.choice((modules, modules, roles, everyone[:1], everyone[1:]))

    blocks = alike_for(modules, dice.choice((Dice.gate, Dice.gate, Dice.standby)))
    model["blocks"] = {f"module{i}": block for i, block in enumerate(blocks)}
    model["system"] = dice.gate(list(model["blocks"]))
    model["repair"] = alike_for(groupings(), Dice.pool) if dice.chance(0.8) else []
    model["common_cause"] = alike_for(groupings(), Dice.shock) if dice.chance(0.5) else []
    if dice.chance(0.8):
        _spoil(dice, model)
    return model


def _spoil(dice, model):
    standbys = [block["standby"] for block in model["blocks"].values() if "standby" in block]
    group = dice.choice([None, *standbys[:1], *model["repair"][:1], *model["common_cause"][:1]] * 2)
    names = list(model["components"])
    if group is None:
        if dice.chance(0.5):
            rates = model["components"][dice.choice(names)]
            rates[dice.choice(list(rates))] *= dice.choice((1.000001, 2))
        else:
            model["system"] = dice.gate([model["system"], dice.gate(dice.sample(names, 2))])
        return
    members = group.get("of") or group["serves"]
    change = dice.choice(("order", "setting", "member"))
    if change == "order":
        members.append(members.pop(0))
    elif change == "member" and "need" not in group and len(members) > 2:
        members.remove(dice.choice(members))
    elif "beta" in group:
        group["beta"] /= 2
    elif "crews" in group:
        group.update({key: dice.pool()[key] for key in dice.sample(("crews", "discipline"), 1)})
    else:
        group[dice.choice(("dormancy", "start_failure"))] = 0.5


SHAPES = ("ab ac bc bd cd", "ab bd ac cd", "ab bc cd da", "ab ab bd bd", "ab bc ca cd", "ad ab bd")


def networks(dice):
    """Networks whose links and nodes share components, blocks, crews and shocks."""
    ends = dice.choice(SHAPES).split()
    nodes = sorted(set("".join(ends)))
    if dice.chance(0.3):
        ends += dice.sample([a + b for a, b in itertools.permutations(nodes, 2)], 2)
    names = [node for node in nodes if dice.chance(0.2)]
    blocks, links = {}, []
    for index, (a, b) in enumerate(ends):
        kind = dice.choices(("own", "shared", "sound", "block"), (10, 2, 1, 1))[0]
        if kind == "own" or not names:
            names.append(f"link{index}")
            links.append([a, b, names[-1]])
        elif kind == "block":
            names += [f"main{index}", f"spare{index}"]
            blocks[f"duct{index}"] = dice.choice((dice.gate, dice.standby))(names[-2:])
            links.append([a, b, f"duct{index}"])
        else:
            links.append([a, b, dice.choice(names)] if kind == "shared" else [a, b])
    terminals = dice.choice((["a", "d"], ["a", "d"], ["a", "b", "d"], "all"))
    directed = terminals != "all" and dice.chance(0.3)
    system = {"network": {"links": links, "terminals": terminals, "directed": directed}}
    if dice.chance(0.2):
        system = dice.gate([system, dice.choice(names)])
    rates = [dice.rates()] * len(names) if dice.chance(0.5) else [dice.rates() for _ in names]
    components = {name: dict(own) for name, own in zip(names, rates, strict=True)}
    model = {"components": components, "blocks": blocks, "system": system}
    return dice.add_dependences(model, names)


def chains(dice):
    """Hand-written chains with loops, repeated transitions, twins and several closed classes."""
    states = [f"s{i}" for i in range(dice.randint(2, 9))]
    values = [rate for rates in dice.palette for rate in rates.values()]
    arcs = [(dice.choice(states[:i]), states[i]) for i in range(1, len(states))]
    arcs += [tuple(dice.sample(states, 2)) for _ in range(dice.randint(0, 2 * len(states)))]
    if dice.chance(0.5):
        arcs += [(states[i], dice.choice(states[:i])) for i in range(1, len(states))]
    transitions = [[a, b, dice.choice(values)] for a, b in arcs]
    down = dice.sample(states[1:], dice.randint(1, len(states) // 2))
    for state in dice.sample(states[1:], min(2, len(states) - 1)):
        twin = f"{state}_twin"
        down += [twin] * (state in down)
        transitions += [
            [twin if a == state else a, twin if b == state else b, rate]
            for a, b, rate in transitions
            if state in (a, b)
        ]
    return {"chain": {"initial": "s0", "down": down, "transitions": transitions}}


def edges(dice):
    """Rates of zero, betas of zero and of one, and blocks that the system does not reach."""
    names = [f"c{i}" for i in range(dice.randint(3, 5))]
    model = {"components": {name: dice.rates() for name in names}, "blocks": {}}
    for name in dice.sample(names, dice.choice((0, 1, 1, 2))):
        model["components"][name]["failure_rate"] = 0
    reached = names
    if dice.chance(0.6):
        members = dice.sample(names, dice.randint(2, 3))
        model["blocks"]["aside"] = dice.standby(members)
        if dice.chance(0.3):
            reached = [name for name in names if name != members[0]]
    if dice.chance(0.3):
        model["blocks"]["unused"] = dice.gate(dice.sample(names, 2))
    model["system"] = dice.tree((name, 1) for name in reached)
    model["repair"] = [dice.pool(dice.some(names))] if dice.chance(0.4) else []
    betas = dice.choice(((), (0,), (1,), (0, 0.1), (0, 0.3), (0, 1), (0.3, 0, 0.1), (0.1, 0.3)))
    model["common_cause"] = [
        {"of": dice.sample(names, dice.choice((2, 2, 3))), "beta": beta} for beta in betas
    ]
    return model


def _sharing(dice, inputs, size=None):
    k = dice.randint(1, size or len(inputs))
    body = {"of": inputs, "load_sharing": dice.choice((0, 0.5, 1, 1, 1.5, 2))}
    return {"parallel": body} if k == 1 or dice.chance(0.3) else {"k_of_n": {"k": k, **body}}


def load_sharing(dice):
    """Load shared among components, blocks, standby groups or subsystems, reached or not."""
    shape = dice.choice(("counted", "blocks", "blocks", "subsystems", "twins"))
    if shape == "subsystems":
        unit, inner = _unit(dice, 2)
        if dice.chance(0.5):
            unit["system"] = _sharing(dice, inner)
        copies = dice.choice((2, 2, 3))
        model = {"subsystems": {"rack": {**unit, "count": copies}}}
        model["system"] = dice.choice((_sharing, _sharing, Dice.gate))(dice, ["rack"], copies)
        names = [f"rack.{i + 1}.{name}" for i in range(copies) for name in inner]
    elif shape == "counted":
        count = dice.randint(2, 5)
        model = {"components": {"a": {**dice.rates(), "count": count}, "b": dice.rates()}}
        model["system"] = dice.tree([(_sharing(dice, ["a"], count), 1), ("b", 1)])
        names = [*(f"a.{i + 1}" for i in range(count)), "b"]
    elif shape == "twins":
        names, rates = ["a0", "b0", "a1", "b1"], dice.rates()
        model = {"components": {name: dict(rates) for name in names}}
        exponents = dice.choice(((1, 1), (1, 2), (1, 0)))
        pairs = [{"of": [f"a{i}", f"b{i}"], "load_sharing": a} for i, a in enumerate(exponents)]
        model["system"] = dice.gate([{"parallel": pair} for pair in pairs])
    else:
        names = [f"c{i}" for i in range(dice.randint(3, 6))]
        model = {"components": {name: dice.rates() for name in names}}
        loose, members = dice.sample(names, len(names)), []
        while loose and len(members) < 3:
            if members and len(loose) >= 2 and dice.chance(0.7):
                join = dice.choice((Dice.gate, Dice.gate, Dice.standby, _sharing))
                members.append(join(dice, [loose.pop(), loose.pop()]))
            else:
                members.append(loose.pop())
        if dice.chance(0.2):
            members.append({"series": dice.sample(names, 2)})
        model["blocks"] = {"bank": _sharing(dice, members)}
        reached = names if dice.chance(0.25) else ["bank", *loose]
        model["system"] = dice.tree((name, 1) for name in reached)
    return dice.add_dependences(model, names) if dice.chance(0.7) else model


FAMILIES = {
    family.__name__: family
    for family in (
        scattered,
        counted,
        subsystems,
        near_twins,
        networks,
        chains,
        edges,
        load_sharing,
    )
}
#: One for each further feature, and one that mixes them.
COMING = dict(FEATURE_FAMILIES)
