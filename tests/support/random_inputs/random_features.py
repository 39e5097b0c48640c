"""Random families for states, modes, delays, coverage, trains, effects, stocks and the like.

One builder serves them all: a family is the set of features that it may use. Crews, standby,
beta factors and networks appear in every family. A drawn scope stands alone, or is copied as alike
subsystems, or as twins of which one is as a rule spoilt in one number.
"""

import copy
from typing import NamedTuple

# feature -> whether a model shows it
FEATURES = {
    "states": lambda text: "'states'" in text,
    "modes": lambda text: "'modes'" in text,
    "delays": lambda text: "'delay'" in text,
    "chain_blocks": lambda text: "'chain'" in text,
    "coverage": lambda text: "'coverage'" in text or "'switch_time'" in text,
    "trains": lambda text: "'trains" in text,
    "dormancy": lambda text: "{'dormancy'" in text,
    "shared_spares": lambda text: "'sharer" in text,
    "effects": lambda text: "'effects'" in text,
    "in_order": lambda text: "'in_order'" in text,
    "common_causes": lambda text: any(key in text for key in ("'rate'", "'alpha'", "'mgl'")),
    "stocks": lambda text: "'stocks'" in text,
}
SPOILABLE = {"failure_rate", "repair_rate", "delay", "lead_time", "switch_time", "recovery"}
SPOILABLE |= {"coverage", "dormancy", "start_failure", "factor", "probability", "rate"}
ALPHAS = {2: [0.9, 0.1], 3: [0.8, 0.15, 0.05], 4: [0.85, 0.1, 0, 0.05]}


class Piece(NamedTuple):
    """A name for use in a list, how many blocks it stands for, and the items beneath it."""

    name: str
    count: int
    items: tuple


class Builder:
    """Draws one scope. ``items`` has the keys of every component, and None for a chain."""

    def __init__(self, dice, features):
        self.dice, self.features = dice, features
        self.model, self.items, self.singles = {}, {}, []

    def uses(self, feature, chance):
        return feature in self.features and self.dice.chance(chance)

    def put(self, section, name, value):
        self.model.setdefault(section, {})[name] = value

    def time(self):
        """Return a time that is of the order of a repair."""
        rate = self.dice.rates().get("repair_rate") or self.dice.new_rates()["repair_rate"]
        return float(f"{self.dice.choice((0.3, 1, 4)) / rate:.2g}")

    def can_be_struck(self, name):
        keys = self.items[name]
        down = [share for share in (keys or {}).get("states", {}).values() if not share]
        return keys is not None and len(down) <= 1 and len(keys.get("modes", ())) <= 1

    def component(self):
        if self.uses("states", 0.6):
            return self.with_states()
        keys = self.dice.rates()
        modes = [keys]
        if self.uses("modes", 0.6):
            modes += [self.dice.rates() for _ in range(self.dice.choice((0, 1, 1, 1, 1, 2)))]
            if self.dice.chance(0.1):
                modes[-1].pop("repair_rate", None)
            keys = {"modes": dict(zip(("seal", "bearing", "shaft"), modes, strict=False))}
            if "repair_rate" in modes[0] and self.uses("delays", 0.4):
                modes[0]["delay"] = self.time()
        if all("repair_rate" in mode for mode in modes) and self.uses("delays", 0.6):
            keys["delay"] = self.time()
        return keys

    def with_states(self):
        dice = self.dice
        # The middle state's share; then moves by initial letter: wear, self-acting, and repairs.
        share, wear, quick, repairs = dice.choice(
            (
                (0.6, "gm mf gf", "", "mg fg"),
                (0.6, "gm mf", "", "fg"),
                (1, "gm mf", "", "fm mg"),
                (0.5, "gm mf", "mg", "fg"),
                (0, "gm gf", "mg", "fg"),
                (0, "gm", "mf", "fg"),
                (0, "gf", "", "fm mg"),
                (0, "gf", "mg", "fm"),
            )
        )
        names = {"g": "good", "m": "worn" if share else "tripped", "f": "failed"}

        def moves(arcs, key):
            drawn = [(arc, dice.rates()) for arc in arcs.split()]
            return [[names[a], names[b], rates[key]] for (a, b), rates in drawn if key in rates]

        keys = {"states": {"good": 1, names["m"]: share, "failed": 0}}
        keys["transitions"] = moves(wear, "failure_rate") + moves(quick, "repair_rate")
        keys["repairs"] = moves(repairs, "repair_rate")
        reached = {"good"}
        for _ in names:
            reached |= {b for a, b, _ in keys["transitions"] + keys["repairs"] if a in reached}
        return {k: v for k, v in keys.items() if v} if len(reached) == 3 else self.with_states()

    def leaves(self, size):
        """Declare ``size`` components and chains, and return them as pieces."""
        kinds, pieces = [self.component(), self.component()], []
        while size:
            count = self.dice.randint(1, size) if self.dice.chance(0.4) else 1
            name, size = "abcdef"[len(self.items)], size - count
            keys = None if self.uses("chain_blocks", 0.4) else self.dice.choice(kinds)
            counted = {"count": count} if count > 1 else {}
            if keys is None:
                own = self.with_states()
                down = [state for state, share in own["states"].items() if not share]
                moves = own["transitions"] + own.get("repairs", [])
                chain = {"initial": "good", "down": down, "transitions": moves}
                self.put("subsystems", name, {"chain": chain, **counted})
            else:
                self.put("components", name, copy.deepcopy(keys) | counted)
            names = [f"{name}.{i + 1}" for i in range(count)] if counted else [name]
            self.items |= dict.fromkeys(names, keys)
            each = [Piece(single, 1, (single,)) for single in names]
            self.singles += each
            pieces += [Piece(name, count, tuple(names))] if self.dice.chance(0.6) else each
        return pieces

    def named(self, kind, block, pieces):
        items = tuple(dict.fromkeys(item for piece in pieces for item in piece.items))
        piece = Piece(f"{kind}{len(self.model.get('blocks', ()))}", 1, items)
        self.put("blocks", piece.name, block)
        self.singles.append(piece)
        return piece

    def failover(self):
        if not self.uses("coverage", 0.7):
            return {}
        keys = {"coverage": self.dice.choice((0, 0.7, 0.7, 0.98, 1))}
        keys |= {key: self.time() for key in ("switch_time", "recovery") if self.dice.chance(0.5)}
        return keys if self.dice.chance(0.9) else {"switch_time": self.time()}

    def standby(self, pieces):
        block = self.dice.standby([p.name for p in pieces], sum(p.count for p in pieces))
        items = [item for piece in pieces for item in piece.items]
        if not all(map(self.can_be_struck, items)):
            del block["standby"]["start_failure"]
        block["standby"] |= self.failover()
        for name, keys in self.model.get("components", {}).items():
            own = [item for item in self.items if item.split(".")[0] == name]
            if set(own) <= set(items) and self.uses("dormancy", 0.5):
                self.put("components", name, {"dormancy": self.dice.choice((0, 0.5, 1))} | keys)
        return block

    def join(self, pieces):
        """Declare a block of ``pieces``, and return it as a piece."""
        dice, names, size = self.dice, [p.name for p in pieces], sum(p.count for p in pieces)
        ages = all(self.items[item] is not None for piece in pieces for item in piece.items)
        simple = all(map(self.is_leaf, pieces))
        if self.uses("in_order", 0.5):
            return self.named("order", {"in_order": names}, pieces)
        if ages and not simple and self.uses("trains", 0.7):
            return self.named("trains", self.standby(pieces), pieces)
        if ages and simple and (dice.chance(0.2) or self.uses("dormancy", 0.6)):
            return self.named("spares", self.standby(pieces), pieces)
        if size > 2 and dice.chance(0.15) and size == len(pieces):
            links = [["in", "mid", names[0]], ["mid", "out", names[1]], ["in", "out", names[2]]]
            network = {"links": links, "terminals": dice.choice((["in", "out"], "all"))}
            return self.named("net", {"network": network}, pieces)
        keys = self.failover()
        if ages and self.uses("load_sharing", 0.4):
            keys["load_sharing"] = dice.choice((0.5, 1, 2))
        if not keys:
            return self.named("gate", dice.gate(names, size), pieces)
        k, keys = dice.randint(1, size - 1), {"of": names, **keys}
        block = {"parallel": keys} if k == 1 else {"k_of_n": {"k": k, **keys}}
        return self.named("vote", block, pieces)

    def is_leaf(self, piece):
        return piece.name in self.items or f"{piece.name}.1" in self.items

    def share_spares(self, pieces):
        """Return the pieces, with some made into standby groups that have spares in common."""
        dice = self.dice
        free = [p for p in pieces if p.count == 1 and self.items[p.items[0]] is not None]
        rest = [piece for piece in pieces if piece not in free]
        if len(free) < 3:
            return pieces
        dice.shuffle(free)
        if len(free) > 3 and dice.chance(0.3):
            pair = [free.pop(), free.pop()]
            free.append(self.named("gate", dice.gate([p.name for p in pair]), pair))
        spares = [free.pop() for _ in range(dice.randint(1, min(2, len(free) - 2)))]
        groups = []
        for _ in range(dice.randint(2, min(3, len(free)))):
            members = [free.pop(), *(spares if dice.chance(0.7) else reversed(spares))]
            block = self.standby(members)
            block["standby"]["need"] = 1  # only what waits at the start can be shared
            groups.append(self.named("sharer", block, members))
        return rest + free + groups

    def diagram(self, pieces, *, top=True):
        dice = self.dice
        while len(pieces) > 1 or pieces[0].count > 1:
            dice.shuffle(pieces)
            taken = [pieces.pop() for _ in range(min(len(pieces), dice.randint(1, 3)))]
            pieces += [self.join(taken)] if sum(p.count for p in taken) > 1 else taken
        self.model["system"] = pieces[0].name
        if top and dice.chance(0.15):
            # An item counts twice, or the blocks are not reached at all.
            names = dice.sample(list(self.items), 2)
            self.model["system"] = dice.gate([dice.choice((pieces[0].name, names[0])), names[1]])

    def effect(self):
        dice, trigger = self.dice, self.dice.choice(self.singles)
        keys = {"when_down": trigger.name}

        def targets(allowed):
            names = [p.name for p in self.singles if p != trigger and all(map(allowed, p.items))]
            return dice.sample(names, min(len(names), dice.randint(1, 3)))

        kinds = dice.choice(("stresses", "fails", "fails", "stresses fails"))
        if "stresses" in kinds and (names := targets(self.items.get)):
            keys |= {"stresses": names, "factor": dice.choice((0, 0.5, 5, 5))}
        if "fails" in kinds and (names := targets(self.can_be_struck)):
            keys |= {"fails": names} | dice.choice(({}, {"probability": 0.3}))
        return [keys] if len(keys) > 1 else []

    def common_causes(self):
        dice, causes = self.dice, []
        plain = [name for name, keys in self.items.items() if "failure_rate" in (keys or ())]
        if plain and self.uses("common_causes", 0.7):
            rate = self.items[dice.choice(plain)]["failure_rate"]
            alike = dice.some([n for n in plain if self.items[n]["failure_rate"] == rate])[:4]
            if len(alike) > 1:
                letters = [dice.choice((0.1, 0.3)), 0.5, dice.choice((0, 0.4, 1))][: len(alike) - 1]
                form = dice.choice(({"alpha": list(ALPHAS[len(alike)])}, {"mgl": letters}))
                causes.append({"of": alike, **form})
        elif len(plain) > 1 and dice.chance(0.3):
            causes.append(dice.shock(dice.some(plain)))
        exposed = list(filter(self.can_be_struck, self.items))
        if len(exposed) > 1 and (self.uses("common_causes", 0.4) or self.uses("shocks", 0.25)):
            causes.append({"of": dice.some(exposed), "rate": dice.rates()["failure_rate"]})
        return causes

    def tie(self, *, crews=True, stocks=True):
        """Add what ties the items together, whatever their place in the diagram."""
        dice, found = self.dice, {}
        names = [name for name, keys in self.items.items() if keys is not None]
        if crews and len(names) > 1 and dice.chance(0.6):
            found["repair"] = [dice.pool(dice.choice((None, None, dice.some(names))))]
        # A stock of what is never repaired is refused.
        free = [
            n
            for n in names
            if "states" not in self.items[n] and "'repair_rate'" in repr(self.items[n])
        ]
        for name in ("shelf", "depot"):
            if stocks and free and self.uses("stocks", 0.8 if name == "shelf" else 0.3):
                served = list(free) if dice.chance(0.5) else dice.some(free, 1)
                free = [other for other in free if other not in served]
                keys = {"serves": served, "size": dice.choice((0, 1, 1, 2))}
                self.put("stocks", name, keys | {"lead_time": self.time()})
                if dice.chance(0.15):
                    self.put("stocks", name, keys | {"size": dice.randint(1, 2)})
        found["common_cause"] = self.common_causes()
        found["effects"] = [e for _ in range(3) if self.uses("effects", 0.5) for e in self.effect()]
        self.model |= {key: value for key, value in found.items() if value}

    def scope(self, size, *, top=True):
        pieces = self.leaves(size)
        if self.uses("shared_spares", 0.9):
            pieces = self.share_spares(pieces)
        self.diagram(pieces, top=top)
        self.tie()
        return self.model

    def copies_of(self, inner, *, twins):
        """Return a model of two copies of the scope that the builder ``inner`` drew."""
        names = ["left", "right"] if twins else ["rack.1", "rack.2"]
        if twins:
            self.model["subsystems"] = {name: copy.deepcopy(inner.model) for name in names}
            numbers = list(_numbers(self.model["subsystems"]["right"]))
            if numbers and self.dice.chance(0.8):
                holder, key = self.dice.choice(numbers)
                holder[key] = holder[key] / 2 if holder[key] else 0.5
        else:
            self.model["subsystems"] = {"rack": inner.model | {"count": 2}}
        pieces = []
        for name in names:
            items = {f"{name}.{item}": keys for item, keys in inner.items.items()}
            self.items |= items
            pieces.append(Piece(name, 1, tuple(items)))
            self.singles += [pieces[-1], *(Piece(item, 1, (item,)) for item in items)]
        self.diagram(pieces if twins else [Piece("rack", 2, tuple(self.items))])
        if self.dice.chance(0.6):
            self.tie(crews="repair" not in inner.model, stocks="stocks" not in inner.model)
            # Twins may differ in a rate, and the inner causes have taken their share already.
            causes = [c for c in self.model.pop("common_cause", []) if {"rate", "beta"} & set(c)]
            self.model |= {"common_cause": causes} if causes else {}
        return self.model


def _numbers(node):
    """Yield ``(holder, key)`` for each number that may be halved in one twin."""
    if isinstance(node, list):
        for item in node:
            yield from _numbers(item)
    elif isinstance(node, dict):
        # Alpha factors and Greek letters need members with one failure rate.
        alike = any("alpha" in c or "mgl" in c for c in node.get("common_cause", []))
        for key, value in node.items():
            if key in SPOILABLE:
                yield node, key
            elif key in ("transitions", "repairs"):
                yield from ((move, 2) for move in value)
            elif key == "mgl":
                yield value, 0
            else:
                yield from (n for n in _numbers(value) if not alike or n[1] != "failure_rate")


def _draw(dice, features):
    builder = Builder(dice, features)
    if dice.chance(0.6):
        return builder.scope(dice.choice((2, 3, 3, 4, 4, 5)))
    builder.scope(3 if "shared_spares" in features else dice.choice((2, 2, 2, 3)), top=False)
    return Builder(dice, features).copies_of(builder, twins=dice.chance(0.5))


def _family(feature):
    # Shocks with a rate are the only ones that reach a component with states.
    features = {feature, "shocks"} if feature == "states" else {feature}

    def family(dice):
        for _ in range(1000):
            model = _draw(dice, features)
            if FEATURES[feature](repr(model)):
                return model
            dice.palette[0] = dice.new_rates()  # A delay needs a repair, which both may lack.
        raise AssertionError(f"no model shows {feature}")

    return family


def mixed(dice):
    """At least three of the features at once."""
    while True:
        model = _draw(dice, set(dice.sample([*FEATURES, "load_sharing"], dice.randint(3, 7))))
        if sum(shows(repr(model)) for shows in FEATURES.values()) >= 3:
            return model


FEATURE_FAMILIES = {feature: _family(feature) for feature in FEATURES} | {"mixed": mixed}
