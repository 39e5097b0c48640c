"""How the objective changes along each axis, with the others kept at their best."""

from typing import NamedTuple

import numpy as np

from markovrel.analysis.optimise.designs import Axis, Design, Designs, moved

#: A design is as good as the best if its objective is worse by no more than this share.
NEAR = 0.01
_POINTS, _MOST_CHOICES, _HALVINGS = 33, 41, 12


class Profile(NamedTuple):
    """The ``designs`` along one axis, and the span of those near the best that meet the needs."""

    designs: list[Design]
    near: tuple[float, float]


def profile(designs: Designs, best: Design, number: int, axis: Axis) -> Profile:
    """Return the profile through the ``best`` design along the axis of this ``number``."""
    worst = best.loss + NEAR * abs(best.loss) if np.isfinite(best.loss) else best.loss

    def at(value: float) -> Design:
        return designs(moved(best.point, number, value))

    def is_near(value: float) -> bool:
        return (found := at(value)).is_met and found.loss <= worst

    centre = best.point[number]
    values = [axis.at(share) for share in np.linspace(0, 1, _POINTS)]
    if axis.choices:
        start = max(axis.choices.index(centre) - _MOST_CHOICES // 2, 0)
        values = list(axis.choices[start : start + _MOST_CHOICES])
    ends = []
    beyond = axis.choices or values
    for side in ([x for x in beyond[::-1] if x < centre], [x for x in beyond if x > centre]):
        outside = next((value for value in side if not is_near(value)), None)
        inside = [centre, *side][len(side) if outside is None else side.index(outside)]
        for _ in range(0 if outside is None or axis.choices else _HALVINGS):
            assert outside is not None
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if is_near(middle) else (inside, middle)
        ends.append(inside)
    if not axis.choices:
        values += np.linspace(ends[0], ends[1], 9).tolist()
    return Profile([at(value) for value in sorted({centre, *values})], (ends[0], ends[1]))
