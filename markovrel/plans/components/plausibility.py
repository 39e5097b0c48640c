"""Whether the system outages in a log are those that the model would give."""

import math
from collections import Counter
from itertools import chain, combinations, product

import numpy as np
from scipy import special

from markovrel.arrays import Floats
from markovrel.logic.diagram import compile_structure
from markovrel.plans.components.records import PERFECT, SYSTEM, Tally, loosely
from markovrel.plans.components.response import listed, measure_of

#: More system outages than the model gives with this chance stop the verdict.
IMPLAUSIBLE = 0.01
#: Outages this many hours apart may be one event, stamped by different hands.
_SLACK = 0.25
_MOST_CHOICES = 5_000
_CURE = "Mend the log, or find the missing cause and add it to the model."


def objection(tally: Tally, points: list[Floats]) -> str | None:
    """Say why the log contradicts the model at every one of ``points``, if it does."""
    log, response = tally.log, tally.response
    for row in np.flatnonzero((tally.kind == PERFECT) & log.counted)[:1]:
        return f'"{log.names[row]}" failed ({log.where(row)}), but never does in the model. {_CURE}'
    outages = np.flatnonzero((tally.kind == SYSTEM) & log.counted).tolist()
    if not outages:
        return None
    diagram = compile_structure(response.system.structure)
    for row in outages:
        near = (log.failed <= log.failed[row] + log.down[row] + _SLACK) & ~log.staged
        near &= (log.failed + log.down >= log.failed[row] - _SLACK) & (tally.kind >= 0)
        own = loosely(log.systems[row])
        rows = [
            int(r) for r in np.flatnonzero(near) if not own or loosely(log.systems[r]) in ("", own)
        ]
        down = _ways_down(tally, rows) if rows else None
        if not rows or (down is not None and not diagram.evaluate(1 - down, down).down.any()):
            seen = f"only {listed([log.names[r] for r in rows])}" if rows else "no component"
            return (
                f"The system was down ({log.where(row)}) while the log has {seen} down, which by "
                f"the diagram leaves it up. {_CURE}"
            )
    frequency = max(measure_of(response.at(point), "failure_frequency") for point in points)
    expected = frequency * log.end * tally.items
    chance = float(special.gammainc(len(outages), expected))
    if chance >= IMPLAUSIBLE:
        return None
    return (
        f"The system went down {len(outages):,} time{'s' * (len(outages) > 1)}, where the model "
        f"expects {expected:.2g} with these components. So many have a chance of {chance:.2g}: the "
        f"components do not fail as independently as the model says. {_CURE}"
    )


def _ways_down(tally: Tally, rows: list[int]) -> Floats | None:
    """Return which parts are down, in a column for each choice of copies that ``rows`` allow.

    The latches of rules are in no log, and so may all be down. None if there are too many choices.
    """
    response = tally.response
    counts = Counter(tally.kind[rows].tolist())
    groups = [(response.kinds[k].parts, n) for k, n in counts.items()]
    groups = [(parts, min(n, len(parts))) for parts, n in groups]
    if math.prod(math.comb(len(parts), n) for parts, n in groups) > _MOST_CHOICES:
        return None
    choices = list(product(*(combinations(parts, n) for parts, n in groups)))
    down = np.ones((len(response.system.parts), len(choices)))
    down[list(response.names)] = 0
    for column, choice in enumerate(choices):
        down[list(chain(*choice)), column] = 1
    return down
