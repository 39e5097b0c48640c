"""Gives the random models of any family capacities, and a demand that some states miss."""

import copy
import itertools
import math
import random

import markovrel as mr
from tests.support.random_inputs.random_models import random_model
from tests.support.truth.brute_force import BruteForce, TooLarge

SIZES = ((10, 10, 20), (0.1, 0.2, 0.3), (30, 50, 70, None), (0, 1, 2, 2), (5, None, None))


def random_plant(family, seed, *, max_states=200):
    """Return a model with capacities, and its brute-force solution."""
    dice = random.Random(f"capacity {family} {seed}")
    attempts = itertools.count()
    while True:
        attempt = next(attempts)
        model = copy.deepcopy(random_model(family, f"{seed} {attempt}", max_states=max_states)[0])
        sizes = dice.choice(SIZES)
        for keys in _components(model):
            if (size := dice.choice(sizes)) is not None:
                keys["capacity"] = size
        try:
            truth = BruteForce(model, max_states)
            levels = sorted({float(c) for c in truth.capacities if 0 < c < math.inf})
            if not levels or not 0 < truth.capacities[0] < math.inf:
                continue
            demands = [dice.choice(levels), dice.choice(levels), round(0.9 * levels[-1], 6)]
            kind = dice.choice(("constant", "constant", "constant", "profile", "none"))
            if kind == "profile" and not model.get("stop_when_down"):
                model["demand"] = [0, *demands]
            elif kind != "none":
                model["demand"] = dice.choice(demands)
            mr.Model.from_dict(model)
            return model, BruteForce(model, max_states)
        except TooLarge:
            continue
        except mr.ModelError as error:
            if not any(why in str(error) for why in ("twice", "in_order", "terminals")):
                raise


def _components(scope):
    # Components may share one mapping of keys.
    scope["components"] = {name: dict(keys) for name, keys in scope.get("components", {}).items()}
    yield from scope["components"].values()
    for inner in scope.get("subsystems", {}).values():
        if "chain" not in inner:
            yield from _components(inner)
