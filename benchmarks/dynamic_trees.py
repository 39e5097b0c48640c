"""Solve dynamic fault trees beside Storm's fault-tree engine, and check that the answers agree.

    python -m benchmarks.dynamic_trees [--storm PYTHON] [--only TEXT] [FILE.dft ...]
    python -m benchmarks.dynamic_trees --random 300

The trees are scalable families, written here in the style of the usual benchmarks, and any files
given. Storm runs with each mix of symmetry and modularisation, and its best time counts. Times
are CPU seconds from the file to the answer, without imports. With ``--random``, small random
trees are compared, and nothing is timed.
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.timing import ROOT, print_heading, print_row

#: Storm's own default precision is 1e-6.
TOLERANCE = 2e-5
#: How many times as fast as Storm, wherever that takes over a second.
TARGET = 5
STORM_OPTIONS = ((True, True), (True, False), (False, True), (False, False))


def _gate(name: str, kind: str, *inputs: str) -> str:
    return f'"{name}" {kind} ' + " ".join(f'"{each}"' for each in inputs) + ";"


def _event(name: str, rate: float, dormancy: float = 1.0) -> str:
    return f'"{name}" lambda={rate:.6g} dorm={dormancy};'


def computers(count: int, failing: int) -> Iterator[str]:
    """Computers with a shared spare processor, and memories behind two interface units."""
    yield _gate("top", f"{failing}of{count}", *(f"c{n}" for n in range(count)))
    for c in (f"c{n}" for n in range(count)):
        memories = [f"{c}m{n}" for n in range(5)]
        yield _gate(c, "or", f"{c}cpu", f"{c}mem", f"{c}bus", f"{c}io")
        yield _gate(f"{c}cpu", "and", f"{c}p1", f"{c}p2")
        yield from (_gate(f"{c}p{n}", "csp", f"{c}a{n}", f"{c}spare") for n in (1, 2))
        yield from (_event(c + name, 0.2, 0) for name in ("a1", "a2", "spare"))
        yield _gate(f"{c}mem", "3of5", *memories)
        yield _gate(f"{c}units", "and", f"{c}u1", f"{c}u2")
        yield _gate(f"{c}d1", "fdep", f"{c}u1", *memories[:2])
        yield _gate(f"{c}d2", "fdep", f"{c}u2", *memories[3:])
        yield _gate(f"{c}d3", "fdep", f"{c}units", memories[2])
        yield _gate(f"{c}bus", "and", f"{c}b1", f"{c}b2")
        yield from (_event(name, 0.1) for name in memories)
        yield from (_event(c + name, 0.04) for name in ("u1", "u2", "b1", "b2", "io"))


def multiprocessor(modules: int) -> Iterator[str]:
    """Unlike modules with a spare disk each, which share a spare memory and a power supply."""
    yield _gate("top", "and", *(f"m{n}" for n in range(modules)))
    yield from (_event("memory", 0.3, 0.5), _event("power", 0.1))
    for n in range(modules):
        yield _gate(f"m{n}", "or", f"disks{n}", f"cpu{n}", f"mem{n}", "power")
        yield _gate(f"disks{n}", "wsp", f"d{n}", f"e{n}")
        yield _gate(f"mem{n}", "wsp", f"r{n}", "memory")
        yield from (_event(f"{name}{n}", 1 + n / 10, 0.5) for name in "de")
        yield from (_event(f"cpu{n}", 0.2), _event(f"r{n}", 0.3))


def triads(count: int) -> Iterator[str]:
    """Triads with a shared cold spare each; a network element takes one processor from all."""
    yield _gate("top", "or", *(f"t{n}" for n in range(count)))
    for n in range(count):
        yield _gate(f"t{n}", "2of3", *(f"s{n}{x}" for x in "abc"))
        yield from (_gate(f"s{n}{x}", "csp", f"p{n}{x}", f"p{n}d") for x in "abc")
        yield from (_event(f"p{n}{x}", 0.1, 0) for x in "abcd")
    for x in "abcd":
        yield _gate(f"f{x}", "fdep", f"net{x}", *(f"p{n}{x}" for n in range(count)))
        yield _event(f"net{x}", 0.02)


def cascade(depth: int, width: int) -> Iterator[str]:
    """Nested priority gates, each over a group of unlike events."""
    names = ["top", *(f"g{n}" for n in range(1, depth - 1)), f"a{depth - 1}"]
    for n in range(depth):
        if n < depth - 1:
            yield _gate(names[n], "pand", f"a{n}", names[n + 1])
        yield _gate(f"a{n}", "and", *(f"e{n}_{i}" for i in range(width)))
        yield from (_event(f"e{n}_{i}", 2 + i / 3 - n / 5) for i in range(width))


def trains(count: int, width: int) -> Iterator[str]:
    """A spare gate over whole trains, each of which votes on unlike events."""
    yield _gate("top", "wsp", *(f"t{n}" for n in range(count)))
    for n in range(count):
        yield _gate(f"t{n}", f"3of{width}", *(f"e{n}_{i}" for i in range(width)))
        yield from (_event(f"e{n}_{i}", 1 + i / 7 + n / 5, 0.3) for i in range(width))


FAMILIES: dict[str, Callable[[], Iterator[str]]] = {
    "computers 2 of 3": lambda: computers(3, 2),
    "computers 3 of 4": lambda: computers(4, 3),
    "multiprocessor 4": lambda: multiprocessor(4),
    "multiprocessor 6": lambda: multiprocessor(6),
    "triads 4": lambda: triads(4),
    "triads 5": lambda: triads(5),
    "cascade 4 x 4": lambda: cascade(4, 4),
    "cascade 3 x 6": lambda: cascade(3, 6),
    "trains 3 x 8": lambda: trains(3, 8),
    "trains 4 x 6": lambda: trains(4, 6),
}


def ours() -> Callable[..., float]:
    import markovrel as mr

    def answer(path: str, at: float | None) -> float:
        solution = mr.solve(mr.load(path))
        return solution.mttf if at is None else float(solution.unreliability_at(at))

    warnings.simplefilter("ignore", UserWarning)
    warnings.simplefilter("error", mr.AccuracyWarning)
    with tempfile.TemporaryDirectory() as folder:  # loads what is imported on first use
        for at in (1.0, None):
            answer(_written(folder, "small", multiprocessor(2)), at)
            answer(_written(folder, "small", cascade(2, 2)), at)
    return answer


def storm() -> Callable[..., float]:
    import stormpy
    import stormpy.dft

    def answer(path: str, at: float | None, symmetry: bool = True, modules: bool = False) -> float:
        environment = stormpy.dft.DftEnvironment()
        environment.model_builder_environment.use_symmetry_reduction = symmetry
        environment.analysis_environment.use_modularisation = modules
        # Otherwise it asks for a least and a greatest value over the orders of dependencies.
        environment.model_builder_environment.take_first_dependency = True
        tree = stormpy.dft.prepare_for_analysis(stormpy.dft.load_dft_galileo_file(path))
        formula = 'T=? [F "failed"]' if at is None else f'P=? [F<={at} "failed"]'
        question = stormpy.parse_properties(formula)[0]
        return float(stormpy.dft.analyze_dft(tree, question, environment=environment)[0])

    return answer


def _written(folder: str, name: str, lines: Iterator[str]) -> str:
    path = Path(folder, f"{name}.dft")
    path.write_text("\n".join(['toplevel "top";', *lines, ""]), encoding="utf-8")
    return str(path)


def _run(python: str, tool: str, jobs: list[list[object]], limit: float) -> list[list[float]]:
    """Return the value and the CPU seconds of each job; NaN where the tool gives none in time."""
    command = [python, "-m", "benchmarks.dynamic_trees", "--work", tool, "--limit", str(limit)]
    done = subprocess.run(
        command, cwd=ROOT, input=json.dumps(jobs), capture_output=True, text=True, check=False
    )
    found = [json.loads(x[7:]) for x in done.stdout.splitlines() if x.startswith("answer ")]
    if len(found) < len(jobs):
        found.append([math.nan, math.inf])
    return found + (_run(python, tool, jobs[len(found) :], limit) if jobs[len(found) :] else [])


def _work(tool: str, limit: float) -> None:
    import signal

    answer = {"ours": ours, "storm": storm}[tool]()
    for job in json.load(sys.stdin):
        signal.setitimer(signal.ITIMER_PROF, limit)
        start = time.process_time()
        value = answer(*job)
        print("\nanswer", json.dumps([value, time.process_time() - start]), flush=True)


def _differ(one: float, other: float) -> bool:
    known = not (math.isnan(one) or math.isnan(other))
    return known and not math.isclose(one, other, rel_tol=TOLERANCE, abs_tol=1e-12)


def compare_times(paths: list[str], options: argparse.Namespace) -> list[str]:
    wrong = []
    print_heading("Tree", "Measure", ">Value", ">markovrel", ">Storm", ">Ratio", ">Target")
    for path in paths:
        for at in (options.time, None):
            ((value, seconds),) = _run(sys.executable, "ours", [[path, at]], options.limit)
            if math.isinf(value):  # Storm tells that from the graph alone
                continue
            theirs, best = math.nan, options.limit
            for option in STORM_OPTIONS:
                ((found, spent),) = _run(options.storm, "storm", [[path, at, *option]], best)
                if spent < best:
                    theirs, best = found, spent
            over = "> " * math.isnan(theirs)
            times = f"{seconds:.3f}", f"{over}{best:.3g}", f"{over}{best / seconds:.3g}"
            measure = "MTTF" if at is None else f"F({at:g})"
            target = f"{TARGET}" if best > 1 else ""
            print_row(Path(path).stem, measure, f"{value:.7g}", *times, target)
            if math.isnan(value) or _differ(value, theirs):
                wrong.append(f"{Path(path).stem}: {value} and {theirs}")
    return wrong


def compare_random(folder: str, options: argparse.Namespace) -> list[str]:
    """Trees on which loading warns that tools differ are left out."""
    import markovrel as mr
    from tests.support.truth.dynamic_trees import random_tree

    jobs: list[list[object]] = []
    warnings.simplefilter("error")
    for seed in range(options.random):
        path = Path(folder, f"seed {seed}.dft")
        path.write_text(random_tree(seed).text, encoding="utf-8")
        try:
            mr.load(path)
        except (UserWarning, mr.ModelError):
            continue
        jobs.append([str(path), options.time])
    found = _run(sys.executable, "ours", jobs, options.limit)
    theirs = _run(options.storm, "storm", jobs, options.limit)
    print(f"{len(jobs)} trees; Storm answers {sum(not math.isnan(x) for x, _ in theirs)}")
    return [
        f"{Path(str(job[0])).stem}: {one} and {other}"
        for job, (one, _), (other, _) in zip(jobs, found, theirs, strict=True)
        if math.isnan(one) or _differ(one, other)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--storm", default=sys.executable, help="a Python that has stormpy")
    parser.add_argument("--only", default="", help="the families whose names hold this")
    parser.add_argument("--time", type=float, default=1.0, help="the mission time")
    parser.add_argument("--limit", type=float, default=60.0, help="CPU seconds for each run")
    parser.add_argument("--random", type=int, default=0)
    parser.add_argument("--work", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.work:
        _work(options.work, options.limit)
        return
    with tempfile.TemporaryDirectory() as folder:
        paths = [_written(folder, n, make()) for n, make in FAMILIES.items() if options.only in n]
        paths += [str(file.resolve()) for file in options.files]
        wrong = compare_random(folder, options) if options.random else compare_times(paths, options)
    if wrong:
        raise SystemExit("\n".join(["The answers differ:", *wrong]))


if __name__ == "__main__":
    main()
