"""Small busy models in which two or three *layers* meet, on top of a few dependences.

The layers are what no brute force of one chain can hold: laws, ages, upkeep, costs and the like.
Alike components often differ in one layer alone, which lumping must then see.
"""

import copy
import itertools
import json

import markovrel as mr
from tests.support.random_inputs.random_features import FEATURES, Builder
from tests.support.random_inputs.random_models import Dice

#: Every calendar repeats within this many hours.
CYCLE = 12
_TIMES = ("delay", "lead_time", "switch_time", "recovery")
_VARIED = (*_TIMES, "repair_rate", "mean", "age", "at_age", "takes", "cost", "repair_cost")
_VARIED += ("downtime_cost", "capacity", "demand", "unavailability", "failure_rate")


class _BusyDice(Dice):
    """Rates near 1 an hour, so that a short simulation sees much and soon forgets its start."""

    exact = False

    def new_rates(self):
        failure, repair = self.choice((0.2, 0.3, 0.5)), self.choice((0.8, 1.25, 2.5))
        return {"failure_rate": failure, "repair_rate": repair}

    def law(self, mean):
        if self.chance(0.6) or self.exact:  # Exact in a small chain, and so quick.
            return {"gamma": {"shape": self.choice((2, 2, 3)), "mean": mean}}
        return self.choice(
            (
                {"weibull": {"shape": self.choice((0.8, 2.5)), "mean": mean}},
                {"lognormal": {"sigma": 0.5, "mean": mean}},
                {"uniform": {"min": mean / 2, "max": 1.5 * mean}},
            )
        )

    def few(self, items):
        """Return one of the items, some, or all."""
        return self.sample(items, min(len(items), self.choice((1, 1, 2, len(items)))))


def scopes(model):
    """Yield the model and each subsystem in it that has components."""
    yield model
    for inner in model.get("subsystems", {}).values():
        if "chain" not in inner:
            yield from scopes(inner)


def _components(model, *without):
    every = (keys for scope in scopes(model) for keys in scope.get("components", {}).values())
    return [keys for keys in every if keys.keys().isdisjoint(without)]


def _with_modes(components):
    return [each for keys in components for each in keys.get("modes", {"": keys}).values()]


def _lives(dice, model):
    laws = {}
    for keys in dice.few(_with_modes(_components(model, "unavailability", "life"))):
        if "transitions" in keys:
            move = dice.choice(keys["transitions"] + keys.get("repairs", []))
            move[2] = move[2] if isinstance(move[2], dict) else dice.law(1 / move[2])
        elif "failure_rate" in keys:
            mean = 1 / keys.pop("failure_rate")
            law = dice.law(mean)
            keys["life"] = copy.deepcopy(laws.setdefault(mean, law) if dice.chance(0.5) else law)


def _durations(dice, model):
    found = [(keys, "repair_rate") for keys in _with_modes(_components(model))]
    found += [(keys, key) for keys in _mappings(model) for key in _TIMES]
    for keys, key in dice.few([(k, key) for k, key in found if isinstance(k.get(key), float)]):
        mean = 1 / keys.pop(key) if key == "repair_rate" else keys[key]
        law = {"fixed": mean} if dice.chance(0.3) and not dice.exact else dice.law(mean)
        keys[key.replace("_rate", "_time")] = law


def _mappings(node):
    if isinstance(node, dict):
        yield node
        for value in node.values():
            yield from _mappings(value)


def _ages(dice, model):
    _lives(dice, model)
    for keys in dice.few([k for k in _components(model) if "'life'" in repr(k)]):
        keys["age"] = dice.choice((0.5, 0.9))


def _free(model):
    return [keys for name, keys in model.get("components", {}).items() if name.startswith("free")]


def _preventive(dice, model):
    if dice.chance(0.6):
        _lives(dice, model)
    # Work on a tied component is left to the simulator, which leaves nothing to compare.
    free = _free(model) if dice.chance(0.9) else _components(model)
    barred = {"states", "proof_test", "unavailability"}
    for keys in dice.few([keys for keys in free if barred.isdisjoint(keys)]):
        plan = {"at_age": dice.choice((1.5, 2))}
        if len(keys.get("modes", ())) > 1 or dice.chance(0.5):
            plan = {"every": dice.choice((2, 2, 3))} | dice.choice(({}, {"first": 0.5}))
        plan |= dice.choice(({}, {"takes": 0.3}, {"takes": {"fixed": 0.5}}))
        keys["preventive"] = plan | dice.choice(({}, {"cost": 7}))


def _instant(dice, model):
    for keys in dice.few([k for k in _with_modes(_components(model)) if "repair_rate" in k]):
        del keys["repair_rate"]
        keys["mttr"] = 0


def _costs(dice, model):
    for keys in dice.few([k for k in _components(model) if "repair" in repr(k) or "mttr" in k]):
        keys["repair_cost"] = dice.choice((10, 10, 90))
    model["downtime_cost"] = 20
    if "capacity" in repr(model):
        model["shortfall_cost"] = 3


def _capacities(dice, model):
    sizes = dice.choice(((10,), (10, 20), (10, 20, 30)))
    for keys in _components(model):
        keys["capacity"] = dice.choice(sizes)


def _demand(dice, model):
    _capacities(dice, model)
    model["demand"] = dice.choice((5, 10, 10, 15, 20, 20, [5, 15, 25]))


def _unrepaired(dice, model):
    components = _components(model)
    for keys in components if dice.chance(0.7) else dice.few(components):
        for each in (keys, *keys.get("modes", {}).values()):
            for key in ("repair_rate", "repairs", "delay"):
                each.pop(key, None)


def _proof_tests(dice, model):
    plain = _components(model, "states", "modes")
    # A common cause must be hidden in all of its members, or in none.
    for keys in plain if "common_cause" in repr(model) else dice.few(plain):
        keys["proof_test"] = dice.choice((2, 3))


def _probabilities(dice, model):
    for keys in dice.few(_components(model, "states", "modes", "delay"))[:1]:
        kept = {key: keys[key] for key in ("count", "capacity") if key in keys}
        keys.clear()
        keys |= kept | {"unavailability": 0.2}


def _negation(dice, model):
    names = [name for name, keys in model.get("components", {}).items() if "count" not in keys]
    if names:
        other = dice.choice(({"not": dice.choice(names)}, {"xor": [names[0], names[-1]]}))
        model["system"] = dice.gate([model["system"], other])


def _stop(dice, model):
    model["stop_when_down"] = True


#: In the order in which they are laid on.
LAYERS = {
    "unrepaired": _unrepaired,
    "probabilities": _probabilities,
    "proof_tests": _proof_tests,
    "lives": _lives,
    "ages": _ages,
    "instant": _instant,
    "durations": _durations,
    "preventive": _preventive,
    "capacities": _capacities,
    "demand": _demand,
    "costs": _costs,
    "negation": _negation,
    "stop": _stop,
}
_FAVOURED = ("instant", "preventive", "preventive", "demand", "costs", "costs")


def _base(dice):
    """Return a tied scope, or twins of one, or nothing; and beside it components that are free."""
    features = set(dice.sample([*FEATURES, "load_sharing"], dice.choice((0, 1, 1, 2))))
    builder, kind = Builder(dice, features), dice.choice(("none", "none", "twins", *["scope"] * 5))
    model = {} if kind == "none" else builder.scope(dice.choice((2, 2, 3)), top=kind == "scope")
    if kind == "twins":
        model = Builder(dice, set()).copies_of(builder, twins=True)
    items = [(model["system"], 1)] if model else []
    for number in range(dice.choice((0, 1, 1, 2)) if model else dice.choice((1, 2, 3))):
        count = dice.choice((1, 1, 2))
        keys = builder.component() | ({"count": count} if count > 1 else {})
        model.setdefault("components", {})[f"free{number}"] = keys
        items.append((f"free{number}", count))
    return model | {"system": dice.tree(items)}


def random_mixture(seed, layers=(), *, exact=False):
    """Return a model that loads, with the given layers or else two or three of any.

    If ``exact``, its laws are those that a few phases give exactly.
    """
    dice = _BusyDice(f"mixture {seed}", "busy")
    dice.exact = exact
    attempts = itertools.count()
    while True:
        if not next(attempts) % 20:
            chosen = layers or dice.sample([*LAYERS, *_FAVOURED], dice.choice((2, 3, 3)))
        model = json.loads(json.dumps(_base(dice)))  # No two components share their keys.
        for name in filter(chosen.__contains__, LAYERS):
            before = copy.deepcopy(model)
            LAYERS[name](dice, model)
            if model == before:
                break
        else:
            try:
                mr.Model.from_dict(model)
            except mr.ModelError:
                continue
            return model


def with_parameter(model, seed):
    """Return the model with the parameter ``x`` in place of one number, and that number."""
    model, dice = copy.deepcopy(model), _BusyDice(f"parameter {seed}")
    places = [(keys, key) for keys in _mappings(model) for key in _VARIED if key in keys]
    keys, key = dice.choice(
        [(keys, key) for keys, key in places if isinstance(keys[key], int | float) and keys[key]]
    )
    number, keys[key] = keys[key], "x"
    return model | {"parameters": {"x": number}}, number
