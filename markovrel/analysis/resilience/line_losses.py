"""How many lines a network can lose, in random order, before it fails in part or in whole."""

import math
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, field
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from markovrel.analysis import confidence as estimates
from markovrel.analysis.confidence import SampleEstimate
from markovrel.analysis.executors import Batch, batches, run_count, run_tasks
from markovrel.analysis.resilience import trials as resilience_trials
from markovrel.analysis.resilience.counts import surviving_sets
from markovrel.analysis.resilience.layout import Layout, SurvivalRule, layout_of, rules_for
from markovrel.analysis.resilience.trials import Schedule
from markovrel.arrays import Floats, Ints
from markovrel.display import Shown
from markovrel.errors import LimitError, ModelError
from markovrel.options import parse_confidence, whole_number


@dataclass(frozen=True)
class Periods:
    """When the network fails, with losses and repairs in each of ``limit`` periods.

    Attributes
    ----------
    limit
        The number of periods in a run.
    failure_probability
        The chance of failing within them.
    mean
        The mean period of failure. If some runs never failed, its upper end is infinite.
    distribution
        At index ``p``, the share of runs that failed in period ``p``.
    """

    limit: int
    failure_probability: SampleEstimate
    mean: SampleEstimate
    distribution: Floats = field(repr=False, compare=False)


@dataclass(frozen=True)
class Losses:
    """The number K of lines lost at one kind of failure, the fatal one included.

    Attributes
    ----------
    failure
        What counts as this failure, in words.
    mean, standard_deviation
        Those of K.
    mean_with_repeats
        The mean number of hits, if they may also land on lines that are already lost.
    distribution
        P(K = k) for k from 0 to the number of lines.
    surviving_sets
        How many sets of 0, 1, 2, … lost lines the network survives; None if K was simulated.
    periods
        The outcome of the simulated periods, if any were asked for.
    """

    failure: str
    mean: SampleEstimate
    standard_deviation: float
    mean_with_repeats: float
    distribution: Floats = field(repr=False, compare=False)
    surviving_sets: tuple[int, ...] | None = field(repr=False)
    periods: Periods | None

    @property
    def exact(self) -> bool:
        """Whether K was counted exactly, and not simulated."""
        return self.surviving_sets is not None


@dataclass(frozen=True)
class Resilience(Shown):
    """What `resilience` found.

    Attributes
    ----------
    name
        That of the network.
    nodes, lines
        How many it has.
    partial, total
        The losses at each kind of failure; None for one that no loss can cause.
    runs, seed, confidence
        Those of the simulation.
    """

    name: str
    nodes: int
    lines: int
    partial: Losses | None
    total: Losses | None
    runs: int
    seed: int
    confidence: float
    _page = "markovrel.report.text.resilience.resilience_page"

    def to_dict(self) -> dict[str, Any]:
        """Return the result in the shape of the command's JSON."""
        document = asdict(self, dict_factory=_with_lists)
        for kind in ("partial", "total"):
            if document[kind] is not None:
                document[kind]["exact"] = document[kind].pop("surviving_sets") is not None
        return document


def _with_lists(items: list[tuple[str, Any]]) -> dict[str, Any]:
    return {key: value.tolist() if isinstance(value, np.ndarray) else value for key, value in items}


def resilience(
    network: Any,
    *,
    block: str | None = None,
    min_group: int | str | None = None,
    sources: Iterable[object] | None = None,
    terminals: Iterable[object] | None = None,
    hits: int | tuple[int, int] | None = None,
    loss_probability: float | str | None = None,
    repairs: int = 0,
    periods: int = 100,
    exact: bool | None = None,
    runs: int = 10_000,
    seed: int = 0,
    confidence: float | str = 0.95,
    executor: Executor | None = None,
) -> Resilience:
    """Return how many lines ``network`` loses, all equally likely, before it fails.

    Parameters
    ----------
    network
        An undirected NetworkX graph, or a model with a network. Nodes are never lost. Links that
        depend on the same component or block are one line.
    block
        The name of the network, in a model that has several.
    min_group, sources, terminals
        The rule; give at most one. By default a group of two nodes can supply itself: failure is
        partial when any group is smaller and total when all are. ``min_group="all"`` makes any
        split a partial failure. With ``sources`` every node must reach one of them, and with
        ``terminals`` those nodes must stay connected.
    hits, loss_probability, repairs, periods
        Also simulate periods. Each loses ``hits`` working lines (a number, or the least and the
        most), or each line with ``loss_probability``; the rule is then checked; and up to
        ``repairs`` lost lines, chosen at random, are restored.
    exact
        True insists on exact counting and False on simulation. By default counting is tried first.
    runs
        How many histories to simulate.
    seed
        Fixes the random numbers.
    confidence
        That of each two-sided interval.
    executor
        Any ``concurrent.futures.Executor``. The result does not depend on it.

    Examples
    --------
    >>> import networkx as nx
    >>> resilience(nx.cycle_graph(12)).partial.mean  # 1381 / 385
    3.58701298701
    """
    layout = layout_of(network, block)
    rules = rules_for(layout, min_group, sources, terminals)
    schedule = resilience_trials.schedule_for(hits, loss_probability, repairs, periods)
    if exact not in (None, True, False):
        raise ModelError(f"exact is {exact!r:.40}. Give True, False or None.")
    study = _Study(
        layout,
        run_count(runs),
        whole_number(seed, "seed", least=0),
        parse_confidence(confidence),
        executor,
    )
    in_part, in_whole = (study.losses(rule, exact, schedule) for rule in rules)
    size = len(layout.labels), layout.lines
    return Resilience(
        layout.name, *size, in_part, in_whole, study.runs, study.seed, study.confidence
    )


@dataclass(frozen=True)
class _Study:
    layout: Layout
    runs: int
    seed: int
    confidence: float
    executor: Executor | None

    def losses(
        self, rule: SurvivalRule, exact: bool | None, schedule: Schedule | None
    ) -> Losses | None:
        lines = self.layout.lines
        if rule.survives(self.layout, np.zeros((1, lines), dtype=bool))[0]:
            return None
        counts = surviving_sets(self.layout, rule) if exact is None or exact else None
        if counts is None and exact:
            raise LimitError(
                f"This network of {lines} lines is too wide to count exactly. Let it be simulated."
            )
        distribution, mean = self.simulated(rule) if counts is None else _from_counts(counts)
        lost = np.arange(lines + 1)
        hits_to_lose = np.append(0.0, np.cumsum(lines / (lines - lost[:-1])))
        return Losses(
            failure=rule.failure,
            mean=mean,
            standard_deviation=math.sqrt(distribution @ (lost - mean.value) ** 2),
            mean_with_repeats=float(distribution @ hits_to_lose),
            distribution=distribution,
            surviving_sets=counts,
            periods=None if schedule is None else self.periods(rule, schedule),
        )

    def simulated(self, rule: SurvivalRule) -> tuple[Floats, SampleEstimate]:
        lines = self.layout.lines
        lost = self.trials(partial(resilience_trials.lines_lost, self.layout, rule, self.seed))
        mean = estimates.mean(lost.astype(float), self.confidence, limit=lines)
        return np.bincount(lost, minlength=lines + 1) / self.runs, mean

    def periods(self, rule: SurvivalRule, schedule: Schedule) -> Periods:
        limit = schedule.periods
        failed_in = self.trials(
            partial(resilience_trials.period_of_failure, self.layout, rule, schedule, self.seed)
        )
        failures = int((failed_in <= limit).sum())
        lasted = np.minimum(failed_in, limit).astype(float)
        return Periods(
            limit,
            estimates.proportion(failures, self.runs, self.confidence),
            estimates.mean_of_unfinished(lasted, failures == self.runs, self.confidence, limit),
            np.bincount(failed_in, minlength=limit + 1)[: limit + 1] / self.runs,
        )

    def trials(self, trial: Callable[[Batch], Ints]) -> Ints:
        tasks = batches(self.runs, resilience_trials.batch_size(self.layout))
        return np.concatenate(run_tasks(trial, tasks, executor=self.executor, label="losing lines"))


def _from_counts(counts: tuple[int, ...]) -> tuple[Floats, SampleEstimate]:
    """The first ``k`` losses are a random set, so P(K > k) is the share of such sets survived."""
    lines = len(counts) - 1
    beyond = [Fraction(count, math.comb(lines, lost)) for lost, count in enumerate(counts)]
    distribution = np.array(
        [float(before - after) for before, after in pairwise([Fraction(1), *beyond])]
    )
    mean = float(sum(beyond))
    return distribution, SampleEstimate(mean, mean, mean)
