"""The failed parts that wait for repair or are under it, in many runs at once."""

import numpy as np

from markovrel.arrays import Floats, Ints
from markovrel.rules.crews import Pool
from markovrel.system import System


class RepairRuns:
    """Holds a short row of failed parts for each run: by pool, and then in order of service.

    The number after the last part marks an empty place.
    """

    def __init__(self, system: System, runs: int) -> None:
        self._empty = empty = len(system.parts)
        pools = system.rules_of(Pool)
        self._rate = np.array([*(part.repair_rate for part in system.parts), 0.0])
        # Parts with a repairer of their own make up pool 0, which has crews enough for all.
        self._pool = np.zeros(empty + 1, dtype=np.intp)
        self._crews = np.full(empty + 1, float(empty))
        self._shares = np.zeros(empty + 1, dtype=bool)
        priority = np.zeros(empty + 1, dtype=np.intp)
        for number, pool in enumerate(pools, 1):
            members = list(pool.members)
            self._pool[members], self._crews[members] = number, min(pool.crews, empty)
            self._shares[members] = pool.discipline == "shared"
            if pool.discipline == "priority":
                priority[members] = np.arange(len(members))
        self._pool[empty] = len(pools) + 1
        self._sort_key = self._pool * empty + priority
        self._pooled, self._any_shared = bool(pools), bool(self._shares.any())
        self._rows = np.full((runs, 2), empty)
        self._lengths = np.zeros(runs, dtype=np.intp)

    def rates(self, runs: Ints) -> Floats:
        """Return the rate at which the repair in each place ends, one row for each of ``runs``."""
        rows = self._rows[runs, : max(1, self._lengths[runs].max())]
        rates: Floats = self._rate[rows]
        if not self._pooled:
            return rates
        pools, crews = self._pool[rows], self._crews[rows]
        ahead = _equals_before(pools)
        speed: Floats = (ahead < crews).astype(float)
        if self._any_shared:
            failed = ahead + 1 + _equals_before(pools[:, ::-1])[:, ::-1]
            speed = np.where(self._shares[rows], np.minimum(1.0, crews / failed), speed)
        return rates * speed

    def add(self, runs: Ints, parts: Ints) -> None:
        """Queue ``parts[i]`` in ``runs[i]``, in this order; ``runs`` must be sorted."""
        repairable = self._rate[parts] > 0
        runs, parts = runs[repairable], parts[repairable]
        if not runs.size:
            return
        places = self._lengths[runs] + _equals_before(runs[None])[0]
        if places.max() >= self._rows.shape[1]:
            room = ((0, 0), (0, int(places.max())))
            self._rows = np.pad(self._rows, room, constant_values=self._empty)
        self._rows[runs, places] = parts
        np.add.at(self._lengths, runs, 1)
        if self._pooled:
            self._tidy(runs[places > 0])

    def finish(self, runs: Ints, places: Ints) -> Ints:
        """End the repair at ``places[i]`` in ``runs[i]``, and return the parts."""
        parts: Ints = self._rows[runs, places]
        self._rows[runs, places] = self._empty
        self._tidy(runs[places < self._lengths[runs] - 1])
        self._lengths[runs] -= 1
        return parts

    def _tidy(self, runs: Ints) -> None:
        if runs.size:
            width = self._lengths[runs].max()
            rows = self._rows[runs, :width]
            # A stable sort leaves each FIFO queue in its order of arrival.
            order = np.argsort(self._sort_key[rows], axis=1, kind="stable")
            self._rows[runs, :width] = np.take_along_axis(rows, order, axis=1)


def _equals_before(rows: Ints) -> Ints:
    """Return how many equal values come directly before each value in its row."""
    places = np.arange(rows.shape[1])
    starts = np.zeros_like(rows)
    starts[:, 1:] = (rows[:, 1:] != rows[:, :-1]) * places[1:]
    return places - np.maximum.accumulate(starts, axis=1)
