"""Time the models with laws of time, and measure how the stated errors hold.

    python -m benchmarks.laws [speed] [errors]

Times are CPU seconds, without imports. The truths are closed forms, by quadrature.
"""

import sys
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import markovrel as mr
from benchmarks.timing import print_heading, print_row
from tests.support.truth import law_truths as truths

Case = tuple[str, Any, str, Any, float]


def _seconds(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.process_time()
    found = work()
    return time.process_time() - start, found


def _pair(rate: float, repair: object) -> mr.Model:
    unit = mr.Component("unit", failure_rate=rate, repair_time=repair, count=2)
    return mr.Model(mr.parallel(unit), repair=[mr.Crews(1)])


def _plant(size: int) -> mr.Model:
    """Return pairs in series, of components that all differ."""
    units = [
        mr.Component(
            f"c{n}",
            life={"weibull": {"shape": 1.2 + n % 19 / 10, "scale": 5000 + 7 * n}},
            repair_time={"lognormal": {"sigma": 0.6, "median": 2 + 7 * n % 11}},
        )
        for n in range(size)
    ]
    return mr.Model(mr.series(*(mr.parallel(*units[n : n + 2]) for n in range(0, size, 2))))


def speed() -> None:
    lognormal = {"lognormal": {"median": 8, "sigma": 1}}
    mr.solve(_pair(1e-3, lognormal), rtol=0.1).evidence("unavailability")  # loads SciPy
    print_heading("Work", "Target", ">Seconds", ">Stated error", ">True error")
    for title, model, *truth in (
        ("Pair, one crew, fixed repair", _pair(1e-5, {"fixed": 10}), 9.998666758e-9, 500125000.4),
        ("Pair, one crew, lognormal repair", _pair(1e-4, lognormal), 4.707513112e-6, 3807602.521),
    ):
        solution = mr.solve(model)
        seconds, found = _seconds(
            lambda s=solution: [s.evidence(name) for name in ("unavailability", "mttf")]
        )
        stated = max(each.upper / each.value - 1 for each in found)
        true = max(abs(each.value / x - 1) for each, x in zip(found, truth, strict=True))
        print_row(title, "0.1% in 2 s", f"{seconds:.2g}", f"{stated:.0e}", f"{true:.0e}")
    model, times = _plant(1000), np.linspace(0, 87_600, 101)[1:]
    seconds, found = _seconds(lambda: mr.solve(model).evidence("unavailability", at=times))
    stated = f"{(found.upper / found.value - 1).max():.0e}"
    print_row("A(t) of 1,000 Weibull components, 100 times", "5 s", f"{seconds:.2g}", stated, "")
    plain = mr.solve(model).exponential().model
    ours, theirs = (
        min(_seconds(lambda m=each: mr.solve(m).unavailability)[0] for _ in range(5))
        for each in (model, plain)
    )
    print_row("Their long run", f"as without laws, {theirs:.2g} s", f"{ours:.2g}", "exact", "")


def _cases() -> Iterator[Case]:
    for law in truths.LAWS.values():
        for rate in (1e-4, 0.2):
            model, down, mttf = truths.one_crew(law, rate)
            yield "Phases: U of a pair with one crew", model, "unavailability", None, down
            yield "Phases: its MTTF", model, "mttf", None, mttf
        for at in (1.5, 3.0):
            model, failed = truths.cold_pair(law, at)
            yield "Phases: 1 − R(t) of a cold pair", model, "unreliability", at, failed
    for life, repair in ((0.6, 0.3), (1.5, 0.01), (2.5, 1.3), (7.5, 2.2), (60.5, 0.4)):
        laws = ({"gamma": {"shape": shape, "scale": 1}} for shape in (life, repair))
        model = mr.Model(mr.Component("unit", life=next(laws), repair_time=next(laws)))
        for at in life * np.array([0.7, 1.3, 2.9, 11, 100]):
            down = truths.gamma_down(life, repair, 1, at)
            yield "Renewal equation: 1 − A(t)", model, "unavailability", at, down


def errors() -> None:
    rows: dict[str, list[tuple[float, float]]] = {}
    for title, model, measure, at, truth in _cases():
        for rtol in (1e-2, 1e-6):
            found = mr.solve(model, rtol=rtol).evidence(measure, at=at)
            stated = (found.upper - found.lower) / 2
            rows.setdefault(title, []).append((stated / truth, abs(found.value / truth - 1)))
    print_heading("Estimate", ">Cases", ">Held", ">Median stated", ">Worst true", ">Worst ratio")
    missed = 0
    for title, pairs in rows.items():
        stated, true = np.array(pairs).T
        held, ratio = int((true <= stated).sum()), (true / np.maximum(stated, 1e-300)).max()
        missed += len(pairs) - held
        print_row(
            title, len(pairs), held, f"{np.median(stated):.0e}", f"{true.max():.0e}", f"{ratio:.2g}"
        )
    if missed:
        raise SystemExit(f"{missed} stated errors did not hold")


if __name__ == "__main__":
    warnings.simplefilter("ignore", mr.AccuracyWarning)
    for part in (speed, errors):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
