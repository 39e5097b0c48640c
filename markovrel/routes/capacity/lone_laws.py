"""The chances in time of free parts that have laws of time, for the convolution."""

from collections.abc import Hashable, Sequence

import numpy as np

from markovrel.arrays import Floats
from markovrel.routes.laws.independent import Survival, landmarks, lone_route
from markovrel.routes.laws.renewal import Renewals
from markovrel.states.lumping.interchangeable import behaviour
from markovrel.system import Part


class LoneLaws:
    """Of the given parts, those with laws. Each must have a `lone_route`."""

    def __init__(self, parts: Sequence[Part], rtol: float) -> None:
        alike: dict[Hashable, list[int]] = {}
        for row, part in enumerate(parts):
            if part.laws:
                alike.setdefault(behaviour(part), []).append(row)
        self._timed = [parts[rows[0]] for rows in alike.values()]
        self._routes: list[tuple[Survival | Renewals, list[int]]] = []
        for part, rows in zip(self._timed, alike.values(), strict=True):
            route = lone_route(part, rtol / 2)
            assert route is not None
            self._routes.append((route, rows))
        self.renewals = [route for route, _ in self._routes if isinstance(route, Renewals)]
        how = "renewal equations, refined" if self.renewals else "survival functions"
        self.method = f"from their {how}"

    def fill(self, chances: Floats, times: Floats) -> Floats:
        """Write the parts' rows of ``chances``, and return the joint relative error by time."""
        growth = np.zeros(len(times))
        for route, rows in self._routes:
            answer = route.at(times)
            sides = answer["up"], answer["down"]
            middle = np.array([side.nearest() for side in sides])
            reach = np.array([side.upper for side in sides]) - middle
            chances[rows] = middle.T
            growth += len(rows) * np.log1p((reach / np.where(middle > 0, middle, 1)).max(axis=0))
        return np.asarray(np.expm1(growth))

    def landmarks(self, until: float) -> Floats:
        """Return the times near which a part's chances change abruptly."""
        swings = (route.landmarks(until) for route in self.renewals)
        return np.concatenate([landmarks(self._timed), *swings])

    def improve(self, excess: float) -> bool:
        """Refine the renewal equations; false if none can be."""
        improved = [route.improve(excess) for route in self.renewals]
        return any(improved)
