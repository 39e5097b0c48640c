"""Random dynamic fault trees, and their meaning by the manual, sharing no code with markovrel."""

import itertools
import math
import random
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm


class DynamicTree(NamedTuple):
    """``gates`` has (kind, inputs), inner ones first; ``events`` has (rate, dorm, prob)."""

    top: str
    gates: dict
    events: dict
    #: Whether a tie at a pand or por counts as out of order, as some tools have it.
    strict: bool = False

    @property
    def text(self):
        lines = [f'toplevel "{self.top}";']
        for name, (kind, inputs) in self.gates.items():
            lines.append(f'"{name}" {kind} ' + " ".join(f'"{each}"' for each in inputs) + ";")
        for name, (rate, dorm, prob) in self.events.items():
            life = f"prob={prob}" if prob else f"lambda={rate}"
            lines.append(f'"{name}" {life} dorm={dorm};')
        return "\n".join(lines) + "\n"

    def of_kind(self, *kinds):
        return [(n, k, x) for n, (k, x) in self.gates.items() if k.split("=")[0] in kinds]

    def beneath(self, name):
        inputs = self.gates[name][1] if name in self.gates else ()
        return {name}.union(*map(self.beneath, inputs))

    def _propagated(self, before, down, using):
        """Fail the gates. Those that have failed stay so, and a spare gate moves on in turn."""
        down, using = set(down), dict(using)
        for name, (kind, inputs) in self.gates.items():
            failed, earlier = [x in down for x in inputs], [x in before for x in inputs]
            if kind == "wsp":
                if using[name] in down:
                    free = [x for x in inputs if x not in down and x not in using.values()]
                    using[name] = free[0] if free else None
                # Out of spares, even if the last has only just been taken.
                fails = using[name] is None
            elif kind in ("pand", "por"):
                order = itertools.pairwise(earlier)
                order = order if kind == "pand" else [(earlier[0], any(earlier[1:]))]
                fresh = [now > was for now, was in zip(failed, earlier, strict=True)]
                tie = sum(fresh) > 1 and (kind == "pand" or fresh[0])
                if any(later > first for first, later in order) or (tie and self.strict):
                    using[name] = "safe"
                fails = name not in using and (all(failed) if kind == "pand" else failed[0])
            else:
                need = {"or": 1, "and": len(inputs)}.get(kind, math.inf)
                fails = sum(failed) >= (int(kind[0]) if "of" in kind else need)
            if fails:
                down.add(name)
        return down, using

    def _settled(self, before, down, using, fired):
        down, using = self._propagated(before, down, using)
        for name, kind, (trigger, *dependents) in self.of_kind("fdep", "pdep"):
            if trigger in down and trigger not in before and name not in fired:
                p = float(kind[5:] or 1)
                for chance, now in ((p, down | set(dependents)), (1 - p, down)):
                    outcomes = self._settled(before, now, using, {*fired, name}) if chance else ()
                    yield from ((state, chance * further) for state, further in outcomes)
                return
        yield (frozenset(down), frozenset(using.items())), 1.0

    def _rate(self, event, down, using):
        rate, dorm, _ = self.events[event]
        for _, _, inputs in self.of_kind("seq"):
            if event in inputs and not down.issuperset(inputs[: inputs.index(event)]):
                return 0.0
        for _, _, inputs in self.of_kind("mutex"):
            if event in inputs and down.intersection(inputs):
                return 0.0
        spares = {x for _, _, inputs in self.of_kind("wsp") for x in inputs[1:]}
        waits = any(event in self.beneath(x) for x in spares - set(using.values()))
        return rate * dorm if waits else rate

    def unreliability(self, time):
        """Return the probability of the top event by ``time``."""
        using = {name: inputs[0] for name, _, inputs in self.of_kind("wsp")}
        chances = {name: prob for name, (_, _, prob) in self.events.items() if prob}
        numbers, starts, moves = {"failed": 0}, [], []
        states = []

        def number(state):
            key = "failed" if self.top in state[0] else state
            if key not in numbers:
                numbers[key] = len(numbers)
                states.append(state)
            return numbers[key]

        for draws in itertools.product((False, True), repeat=len(chances)):
            down = set(itertools.compress(chances, draws))
            weight = math.prod(p if n in down else 1 - p for n, p in chances.items())
            starts += [(number(s), weight * p) for s, p in self._settled((), down, using, ())]
        for state in states:
            down, using = state[0], dict(state[1])
            for event in self.events.keys() - down:
                if rate := self._rate(event, down, using):
                    for after, chance in self._settled(down, down | {event}, using, ()):
                        moves.append((numbers[state], number(after), rate * chance))
        rates, start = np.zeros((len(numbers), len(numbers))), np.zeros(len(numbers))
        for source, target, rate in moves:
            rates[source, target] += rate
            rates[source, source] -= rate
        for state, chance in starts:
            start[state] += chance
        return float(start @ expm(rates * time)[:, 0])


def random_tree(seed, most_events=7):
    dice, gates, events, seen = random.Random(seed), {}, {}, []

    def event():
        name, rate = f"e{len(events)}", dice.choice([0.5, 0.5, 1.0, 1.7])
        prob = dice.choice([0.2, 0.6]) if dice.random() < 0.07 else 0
        events[name] = 0.0 if prob else rate, dice.choice([0, 0.3, 0.3, 1]), prob
        return name

    def gate(kind, inputs):
        gates[f"g{len(gates)}"] = kind, inputs
        return f"g{len(gates) - 1}"

    def grow(size, *, in_spare):
        if size == 1:
            if seen and not in_spare and dice.random() < 0.25:
                return dice.choice(seen)
            name = event()
            seen.extend([] if in_spare else [name])
            return name
        kind = dice.choice(["and", "or", "vote", "pand", "pand", "por", "wsp", "wsp", "shared"])
        cuts = sorted(dice.sample(range(1, size), min(size - 1, dice.choice([1, 1, 2]))))
        sizes = [b - a for a, b in itertools.pairwise([0, *cuts, size])]
        inner = in_spare or kind in ("wsp", "shared")
        inputs = list(dict.fromkeys(grow(n, in_spare=inner) for n in sizes))
        if kind == "shared" and len(inputs) == 3:
            users = [gate("wsp", [x, inputs[2]]) for x in inputs[:2]]
            return gate(dice.choice(["and", "and", "pand"]), users)
        kind = {"vote": f"{min(2, len(inputs))}of{len(inputs)}", "shared": "wsp"}.get(kind, kind)
        return gate(kind, inputs)

    top = grow(dice.randint(3, most_events), in_spare=False)
    for _ in range(dice.choice([0, 1, 1, 2])):
        kind = dice.choice(["fdep", "fdep", "fdep", "pdep=0.4", "seq", "mutex"])
        targets = dice.sample(list(events), min(len(events), dice.randint(1, 2)))
        if "dep" in kind:
            others = [x for x in (*events, top, *seen) if x not in targets]
            others += [name for name, (k, _) in gates.items() if k in ("and", "or", "wsp", "pand")]
            gate(kind, [event() if dice.random() < 0.4 else dice.choice(others), *targets])
        elif len(targets) > 1:
            gate(kind, targets)
    return DynamicTree(top, gates, events)
