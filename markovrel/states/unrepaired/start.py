"""Fixed probabilities within rules: with nothing repaired, each is a failure at time 0 or never."""

from collections import defaultdict
from dataclasses import replace
from itertools import product

import numpy as np

from markovrel.errors import TooLargeError
from markovrel.states.generator.batch import Batch
from markovrel.states.generator.dynamics import Dynamics
from markovrel.system import System

_MOST_PARTS = 10


def start_cases(system: System) -> list[tuple[float, System]]:
    """Return each way in which the first instant can end, with its chance."""
    tied = system.tied_probabilities
    chances = [system.parts[n].fixed_unavailability or 0.0 for n in tied]
    if sum(0 < chance < 1 for chance in chances) > _MOST_PARTS:
        raise TooLargeError(
            f"At most {_MOST_PARTS} components with a fixed probability may be in standby groups, "
            "in_order blocks and effects. Merge those in series."
        )
    outcomes = [[down for down, p in ((True, q), (False, 1 - q)) if p] for q in chances]
    lost, down = np.array(list(product(*outcomes))).T, np.array(chances)[:, None]
    timed = [replace(part, fixed_unavailability=None) for part in system.parts]
    dynamics = Dynamics(replace(system, parts=tuple(timed)), lump=False)
    batch = Batch(dynamics, np.repeat(dynamics.encoding.start(), lost.shape[1], axis=1))
    moves = batch.sudden_loss(np.array(tied), lost, np.where(lost, down, 1 - down).prod(axis=0))
    ends: dict[tuple[int, ...], float] = defaultdict(float)
    for failed, chance in zip(dynamics.encoding.failed(moves.target).T, moves.rate, strict=True):
        ends[tuple(np.flatnonzero(failed).tolist())] += float(chance)
    cases = []
    for end, chance in ends.items():
        parts = [timed[n] if n in tied else part for n, part in enumerate(system.parts)]
        for n in end:
            parts[n] = replace(parts[n], starts_down=True)
        if chance:
            cases.append((chance, replace(system, parts=tuple(parts))))
    return cases
