"""Count how often the 95% intervals of `solve`'s simulation hold the exact answer.

python -m benchmarks.interval_coverage [--models 240] [--seconds 1.5] [--misses]

Each seeded model is put to the simulation alone, with no proven bounds to help it: for the long
run, and for one of the MTTF, R(t), A(t) and the mean of A(t).
"""

import argparse
import math
import random
import warnings
from collections import Counter

import numpy as np
from scipy import stats

import markovrel as mr
from benchmarks.timing import print_heading, print_row
from markovrel.measures.solution import without_simulation
from markovrel.routes.rare_events.route import RareEvents
from markovrel.routes.route import Budget, Question
from tests.support import reference_models
from tests.support.random_inputs.random_models import COMING, FAMILIES, random_model
from tests.support.truth import law_truths

TARGET = 0.93
LONG_RUN = {"down": "unavailability", "frequency": "failure_frequency", "mttr": "mttr"}
CURVES = {"reliability_at": "unreliability", "availability_at": "unavailability"}
FEATURES = sorted((FAMILIES | COMING).keys() - {"chains", "edges"})


def unit(dice, odds):
    mttr = 10 ** dice.uniform(0.3, 1.3)
    return {"mttr": mttr, "mttf": mttr / odds * 10 ** dice.uniform(-0.3, 0.3)}


def groups(dice, sizes_and_odds, crews=None):
    """Parallel groups in series. Shared crews leave the long run exact at any size."""
    components, blocks = {}, []
    for size, odds in sizes_and_odds:
        names = [f"c{len(components) + n}" for n in range(size)]
        components |= {name: unit(dice, odds) for name in names}
        blocks.append({"parallel": names})
    repair = {"repair": [{"crews": crews, "discipline": "shared"}]} if crews else {}
    return {"components": components, "system": {"series": blocks}, **repair}


def every_feature(dice, number):
    regime = dice.choice(("busy", "reliable", "reliable", "stiff"))
    return random_model(FEATURES[number % len(FEATURES)], number, regime=regime)[0]


def many_unlikely_cuts(dice, _):
    """The shortest cut is also the likeliest, but has under a fifth of the downtime."""
    count, size, odds = dice.randint(20, 60), dice.randint(3, 4), 10 ** dice.uniform(-4, -2.5)
    short = dice.randint(1, 2)
    shortest = (short, (dice.uniform(2, count / 5) * odds**size) ** (1 / short))
    return groups(dice, [shortest, *[(size, odds)] * count], dice.choice((None, 2)))


def saturated_crews(dice, _):
    count, size, crews = dice.randint(40, 100), dice.randint(2, 4), dice.randint(1, 3)
    model = groups(dice, [(size, 1e-3)] * count, crews)
    load = sum(each["mttr"] / each["mttf"] for each in model["components"].values()) / crews
    factor = load / dice.uniform(0.85, 1.0)
    for each in model["components"].values():
        each["mttf"] *= factor
    return model


def deep_votes(dice, _):
    size, lost = dice.randint(10, 40), dice.randint(3, 7)
    rate = 10 ** dice.uniform(-2.5, -0.7) / size / 10
    return reference_models.alike(
        size - lost + 1, size, failure_rate=rate, crews=dice.randint(1, 3)
    )


def meshes(dice, number):
    if number % 3:
        model = reference_models.grid(dice.randint(3, 6), all_nodes=number % 3 == 1)
    else:
        size = dice.randint(20, 80)
        ring = [(f"n{n}", f"n{(n + 1) % size}") for n in range(size)]
        model = reference_models.links_network(ring, "all")
    odds = 10 ** dice.uniform(-5, -1.5)
    return model | {"components": {name: unit(dice, odds) for name in model["components"]}}


def other_laws(dice, number):
    """A pair whose one crew has a law, or groups whose long run feels only the means."""
    if number % 2:
        law = dice.choice((stats.lognorm(0.8, scale=8), stats.uniform(2, 9), stats.gamma(3, 0, 2)))
        model, down, mttf = law_truths.one_crew(law, 10 ** dice.uniform(-6, -3))
        return model, {"unavailability": down, "mttf": mttf}
    model = groups(dice, [(dice.randint(2, 3), 1e-3)] * dice.randint(3, 10), 2)
    for each in model["components"].values():
        shape, mean = dice.uniform(0.8, 3), each.pop("mttf")
        family = dice.choice(
            (
                stats.weibull_min(shape, scale=mean / math.gamma(1 + 1 / shape)),
                stats.gamma(shape, scale=mean / shape),
                stats.lognorm(0.5, scale=mean),
            )
        )
        each["life"] = family
    parts = {name: mr.Component(name, **keys) for name, keys in model["components"].items()}
    blocks = [mr.parallel(*map(parts.get, b["parallel"])) for b in model["system"]["series"]]
    return mr.Model(mr.series(*blocks), repair=[mr.Crews(2, discipline="shared")]), None


KINDS = (every_feature, many_unlikely_cuts, every_feature, saturated_crews)
KINDS += (every_feature, deep_votes, meshes, other_laws)


def exact(solution, given, measure, at=None):
    """Return a measure if it is known to four digits, and else None."""
    if given is not None:
        return given.get(measure) if at is None else None
    try:
        found = solution.evidence(measure, at=at)
    except mr.MarkovrelError:
        return None
    value, error = found.value, found.upper - found.lower
    if measure == "mean_availability":
        value, error = 1 - value, error + 1e-15
    return value if found.guaranteed and 0 < value < math.inf and error <= 1e-4 * value else None


def trials(number, seconds):
    """Yield the kind of model, a measure, its exact value, and its interval or None."""
    dice, kind = random.Random(number), KINDS[number % len(KINDS)]
    made = kind(dice, number // len(KINDS) * 3 + number % len(KINDS) // 2)
    model, given = made if isinstance(made, tuple) else (mr.Model.from_dict(made), None)
    solution = without_simulation(mr.solve(model, rtol=1e-5, max_states=20_000, time_limit=2))
    route, time = RareEvents(model._resolved), 10 ** dice.uniform(0, 4)
    second = "mttf" if given else dice.choice(["mttf", "mttf", *CURVES, "mean_availability"])
    asked = [(Question("long run"), LONG_RUN, None)]
    if second == "mttf":
        asked.append((Question("mttf"), {"time": "mttf"}, None))
    elif len(model._resolved.parts) < 50 or not model._resolved.rules:
        sides = {"down": CURVES.get(second, second)}
        asked.append((Question(second, np.array([time])), sides, time))
    for question, sides, at in asked:
        truths = {side: exact(solution, given, measure, at) for side, measure in sides.items()}
        if not any(truths.values()):
            continue
        try:
            answer = route(question, None, Budget(1e-6, 1, seconds, aim=0.01))
        except mr.LimitError:
            answer = None
        for side in filter(truths.get, sides):
            ends = answer and [float(np.ravel(end)[0]) for end in vars(answer[side]).values()]
            given_up = not ends or not 0 < ends[0] <= ends[1] < math.inf
            name = sides[side] + "(t)" * (at is not None)
            yield kind.__name__.replace("_", " "), name, truths[side], None if given_up else ends


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=240)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--seconds", type=float, default=1.5, help="the limit for each question")
    parser.add_argument("--misses", action="store_true", help="list them")
    options = parser.parse_args()
    warnings.simplefilter("ignore", mr.AccuracyWarning)
    held, stated, declined, models, worst = Counter(), Counter(), Counter(), set(), 0.0
    for number in range(options.first, options.first + options.models):
        for kind, measure, truth, ends in trials(number, options.seconds):
            holds = ends is not None and ends[0] * (1 - 1e-9) <= truth <= ends[1] * (1 + 1e-9)
            for key in ((0, kind), (1, measure), (2, "all")):
                (declined if ends is None else stated)[key] += 1
                held[key] += holds
            if ends is not None:
                models.add(number)
                reach = max(math.log(ends[1] / ends[0]) / 2, 1e-9)
                worst = max(worst, abs(math.log(truth / ends[0]) - reach) / reach)
            if options.misses and not holds:
                print(number, kind, measure, truth, ends, flush=True)
    print_heading("Models or measure", ">Intervals", ">Held", ">No interval")
    for key in sorted(stated):
        print_row(key[1], stated[key], f"{held[key] / stated[key]:.1%}", declined[key])
    share = held[2, "all"] / stated[2, "all"]
    print(f"\n{len(models)} models: {share:.1%} held; the target is {TARGET:.0%}.")
    print(f"The worst estimate was off by {worst:.1f} times its interval's half-width.")
    raise SystemExit(int(share < TARGET))


if __name__ == "__main__":
    main()
