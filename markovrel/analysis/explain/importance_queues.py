"""What the counts of failed parts say about each of them, and about the cut sets."""

from collections.abc import Iterable

import numpy as np

from markovrel.analysis.explain.importance_chains import Cut, Cuts, Standing
from markovrel.analysis.sensitivity.queues import SolvedQueues, Weighing
from markovrel.arrays import Floats
from markovrel.logic.cuts.minimal import CutSets
from markovrel.progress import report_progress

# Parts that share crews are down together more often than their own chances say, which favours
# the larger cut sets. So candidates are also sought with each chance times this.
_TOGETHER = 4.0


def queue_standing(solved: SolvedQueues) -> Standing:
    """Return the standing of the parts, by their numbers in the pools' system."""
    weighing = solved.weighing
    sides = weighing.by_side
    up, down, _ = sides[:, :2].sum(axis=1).T
    with np.errstate(divide="ignore", invalid="ignore"):
        if_up, if_down = sides[:, 0, 0] / up, sides[:, 0, 1] / down
    # A part is in a cut set that is all down if it is critical, and only if its piece is down.
    most = sides[:, 3, 1].copy()
    most[weighing.queues.plan.ignored] = 0.0
    least, flow = np.clip(weighing.critical, 0.0, most), np.maximum(sides[:, 2, 2], 0.0)
    parts = np.arange(len(down))
    return Standing(parts, down, if_down, if_up, if_down - if_up, 0 * down, least, most, flow)


def queue_cuts(solved: SolvedQueues, sets: CutSets | None, down: Floats, limit: int) -> Cuts:
    """Weigh the cut sets that the parts' own chances of being ``down`` make likely."""
    if sets is None or not limit:
        return Cuts([], thorough=sets is not None)
    candidates = {
        cut.leaves
        for chances in (down, _TOGETHER * down / (1 + (_TOGETHER - 1) * down))
        for cut in sets.most_probable(chances, 2 * limit + 10)
        if cut.probability
    }
    one = np.eye(solved.weighing.queues.ring.rows, 1)
    found = _weighed(solved.weighing, sorted(candidates), one, set(range(len(down))))
    return Cuts(sorted(found, key=lambda cut: (-float(f"{cut[0]:.10e}"), cut[1]))[:limit])


def _weighed(
    weighing: Weighing, cuts: list[tuple[int, ...]], others: Floats, parts: set[int]
) -> list[Cut]:
    """Halve the ``cuts`` until one is left. ``others`` counts all but the ``parts``."""
    queues = weighing.queues

    def times(held: Floats, members: Iterable[int], sides: slice) -> Floats:
        for part in members:
            held = queues.ring.product(held, queues.leaf(part)[sides].sum(axis=0))
        return held

    report_progress("weighing the cut sets", len(cuts))
    members = {part for cut in cuts for part in cut}
    others = times(others, parts - members, slice(0, 2))
    if len(cuts) == 1:
        held = times(others, members, slice(1, 2))
        return [(float((held * weighing.weights[:, : held.shape[1]]).sum()), cuts[0])]
    halves = cuts[: len(cuts) // 2], cuts[len(cuts) // 2 :]
    return [cut for half in halves if half for cut in _weighed(weighing, half, others, members)]
