"""The test of the components: the demo's plan, its risks in the simulator, and the bound's level.

    python benchmarks/component_plans.py [design] [risks] [coverage] [--runs N]

Risks: whole tests are played in the simulator and judged by `decide`, for the acceptable system
and for the worst way of being bad. Coverage: how often the 90% bound from simulated field logs
lies above the true unavailability.
"""

import argparse
import time
from collections.abc import Sequence
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

import numpy as np

import markovrel as mr
from markovrel import plans
from markovrel.field import LifeData

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
UNIT = {"mttf": 2000, "mttr": 10, "count": 2}
PAIR = {"components": {"unit": UNIT}, "system": {"parallel": ["unit"]}}
_RATES = ("mttf", "mttr", "failure_rate", "repair_rate")


def example(name: str) -> mr.Model:
    return mr.load(EXAMPLES / f"{name}.yaml")


def at(plan: Any, point: Sequence[float], sigma: float = 0) -> mr.Model:
    """Return the plan's model with its numbers at a point, and lognormal repairs if ``sigma``."""
    document, kinds = plan.model.to_dict(), plan._response.kinds
    for k, kind in enumerate(kinds):
        entry = reduce(getitem, plan.model._resolution.declared[kind.parts[0]].place, document)
        for key in _RATES:
            entry.pop(key, None)
        mean = float(kind.repair_time * np.exp(point[len(kinds) + k]))
        entry["failure_rate"] = float(kind.failure_rate * np.exp(point[k]))
        law = {"repair_time": {"lognormal": {"sigma": sigma, "mean": mean}}}
        entry |= law if sigma else {"mttr": mean}
    return mr.Model.from_dict(document)


def design(_: int) -> None:
    model, start = example("control_centre"), time.process_time()
    plan: Any = plans.from_model(model, kind="components")
    plan.to_dict()
    print(f"Design of the demo's plan: {time.process_time() - start:.1f} s (target 5)")
    years, mean = plan.duration / 8760, plan.expected_duration() / 8760
    print(f"Its length: at most {years:.2f} system-years (target 5), and {mean:.2f} on average")


def risks(runs: int) -> None:
    tied = {"repair": [{"crews": 1}], "common_cause": [{"of": ["unit"], "beta": 0.2}]}
    cases = [
        ("control centre", example("control_centre"), 9, 0),
        ("the same, lognormal repairs", example("control_centre"), 9, 1),
        ("pair, one crew, beta 0.2", PAIR | tied, 1, 0),
        ("cluster", example("cluster"), 1, 0),
        ("pump trains", example("pump_trains"), 4, 0),
    ]
    print(f"| Model, {runs:,} tests each | Supplier's risk | Played | Customer's risk | Played |")
    for name, model, items, sigma in cases:
        made = mr.Model.from_dict(model) if isinstance(model, dict) else model
        plan: Any = plans.from_model(made, kind="components")
        worst = next(way for way in plan._ways.bad if way.name == plan.worst_cause)
        good, bad = (
            plans.simulate_test(plan, at(plan, point, sigma), items=items, runs=runs).value
            for point in (plan._ways.good, worst.point)
        )
        figures = plan.true_alpha, 1 - good, plan.true_beta, bad
        print(f"| {name} | {' | '.join(f'{x:.1%}' for x in figures)} |", flush=True)


def coverage(runs: int) -> None:
    random, pair = np.random.default_rng(0), mr.Model.from_dict(PAIR)
    demo = example("control_centre")
    unlike = [mr.Component(f"unit{n}", mttf=2000, mttr=5 * n) for n in (1, 2, 3)]
    three = mr.Model(mr.parallel(*unlike))
    print(f"| Model, {runs:,} logs each (target 88%) | Failures | Exponential | σ = 1 | σ = 1.5 |")
    for name, model, hours in (
        *(("pair", pair, hours) for hours in (1_000, 3_000, 10_000, 50_000)),
        *(("three unlike in parallel", three, hours) for hours in (6_000, 24_000)),
        *(("control centre", demo, hours) for hours in (8_760, 87_600)),
    ):
        kinds = plans.availability_bound(model, [], until=1)._response.kinds
        truth, held = mr.solve(model).unavailability, []
        for sigma in (0, 1, 1.5):
            count = 0
            for _ in range(runs):
                records = {}
                for kind in kinds:
                    up = hours * len(kind.parts)
                    n = random.poisson(up * kind.failure_rate)
                    lognormal = random.lognormal(-(sigma**2) / 2, sigma, n)
                    repairs = kind.repair_time * (lognormal if sigma else random.exponential(1, n))
                    lives, failed = [up / (n + 1)] * (n + 1), [True] * n + [False]
                    records[kind.name] = LifeData(lives, failed=failed, repairs=repairs)
                count += (plans.availability_bound(model, records).unavailability or 0) >= truth
            held.append(f"{count / runs:.0%}")
        means = sorted(hours * len(kind.parts) * kind.failure_rate for kind in kinds)
        failures = " to ".join(dict.fromkeys(f"{x:.3g}" for x in (means[0], means[-1])))
        print(f"| {name} | {failures} | {' | '.join(held)} |", flush=True)


def main() -> None:
    parts = {"design": design, "risks": risks, "coverage": coverage}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--runs", type=int, default=1_000)
    options = parser.parse_args()
    for name in options.parts or parts:
        parts[name](options.runs)


if __name__ == "__main__":
    main()
