"""Random trials of line losses: in one sequence, or period by period with limited repair."""

from dataclasses import dataclass

import numpy as np

from markovrel.analysis.executors import Batch, random_stream
from markovrel.analysis.resilience.layout import Layout, SurvivalRule
from markovrel.arrays import Bools, Ints
from markovrel.errors import LimitError, ModelError
from markovrel.options import whole_number
from markovrel.units import parse_fraction

_MOST_PERIODS = 1_000_000
_CELLS_IN_A_BATCH = 500_000


@dataclass(frozen=True)
class Schedule:
    """Each period loses ``hits`` (least, most) working lines, or each with ``probability``."""

    hits: tuple[int, int] | None
    probability: float
    repairs: int
    periods: int


def schedule_for(
    hits: object, probability: object, repairs: object, periods: object
) -> Schedule | None:
    """Check the options for periods; None if there are to be no periods."""
    repairs = whole_number(repairs, "repairs", least=0)
    periods = whole_number(periods, "periods", least=1)
    if periods > _MOST_PERIODS:
        raise LimitError(f"{periods:,} periods are too many. Take at most {_MOST_PERIODS:,}.")
    if hits is not None and probability is not None:
        raise ModelError("hits and a loss probability both say what a period loses. Keep one.")
    if probability is not None:
        return Schedule(
            None, parse_fraction(probability, what="loss probability"), repairs, periods
        )
    if hits is None:
        if repairs:
            raise ModelError("repairs are made each period. Give its hits or loss probability too.")
        return None
    least, most = hits if isinstance(hits, tuple | list) and len(hits) == 2 else (hits, hits)
    least = whole_number(least, "hits", least=0)
    most = whole_number(most, "the most hits", least=max(1, least))
    if most > 10**9:
        raise ModelError(f"hits is {most:,}, more than any network has lines. Lower it.")
    return Schedule((least, most), 0.0, repairs, periods)


def batch_size(layout: Layout) -> int:
    """Return how many runs to take at once."""
    return max(1, min(2000, _CELLS_IN_A_BATCH // (len(layout.ends) + len(layout.labels))))


def lines_lost(layout: Layout, rule: SurvivalRule, seed: int, batch: Batch) -> Ints:
    """Return the number of lines lost at failure in each run; the full loss must be a failure."""
    index, runs = batch
    turns = _random_places(random_stream(seed, index), np.ones((runs, layout.lines), dtype=bool))
    # The network is monotone, so bisection finds the first loss that fails it.
    survived, fatal = np.full(runs, -1), np.full(runs, layout.lines)
    while (undecided := np.flatnonzero(fatal - survived > 1)).size:
        lost = (survived[undecided] + fatal[undecided]) // 2
        alive = rule.survives(layout, turns[undecided] >= lost[:, None])
        survived[undecided[alive]] = lost[alive]
        fatal[undecided[~alive]] = lost[~alive]
    return fatal


def period_of_failure(
    layout: Layout, rule: SurvivalRule, schedule: Schedule, seed: int, batch: Batch
) -> Ints:
    """Return the period in which each run fails; one past the last for a run that never does."""
    index, runs = batch
    random = random_stream(seed, index)
    working = np.ones((runs, layout.lines), dtype=bool)
    if not rule.survives(layout, working[:1])[0]:
        return np.zeros(runs, dtype=int)
    failed_in, going = np.full(runs, schedule.periods + 1), np.arange(runs)
    for period in range(1, schedule.periods + 1):
        if schedule.hits is None:
            working &= random.random(working.shape) >= schedule.probability
        else:
            hits = random.integers(*schedule.hits, size=(len(going), 1), endpoint=True)
            working &= _random_places(random, working) >= hits
        alive = rule.survives(layout, working)
        failed_in[going[~alive]] = period
        going, working = going[alive], working[alive]
        if not going.size:
            break
        if schedule.repairs:
            working |= _random_places(random, ~working) < min(schedule.repairs, layout.lines)
    return failed_in


def _random_places(random: np.random.Generator, first: Bools) -> Ints:
    """Return each line's place in a random order of its row that starts with those ``first``."""
    order = np.argsort(random.random(first.shape) - first, axis=1)
    places = np.empty_like(order)
    np.put_along_axis(places, order, np.arange(first.shape[1]), axis=1)
    return places
