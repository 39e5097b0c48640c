"""Drives the compiled loop, a fraction of a second at a time, so that Ctrl-C is heard."""

import numpy as np
from numpy.typing import NDArray

from markovrel.arrays import Floats
from markovrel.errors import LimitError
from markovrel.simulator.layout.rows import table_in
from markovrel.simulator.layout.whole import Layout
from markovrel.simulator.records import RECORD_ROWS, STOCK_ROWS, Entry, Run, Session, dtype_of

MOST_EVENTS = 1_000_000_000
_EVENTS_AT_A_TIME = 300_000


class Player:
    """Plays ``runs`` histories, each watched for ``horizon`` hours after its ``warm_up``.

    With ``to_outage`` a run ends once the system is down. With ``journal`` every move is kept.

    Attributes
    ----------
    record
        A column for each run; `markovrel.simulator.records` names the rows.
    memory
        The run that is being played. `table_in` gives views of it.
    """

    def __init__(
        self,
        layout: Layout,
        random: np.random.Generator,
        *,
        runs: int,
        horizon: float,
        warm_up: float = 0.0,
        to_outage: bool = False,
        journal: bool = False,
    ) -> None:
        from markovrel.simulator.loop import events, native

        self._play = native.machine_code(events.play)
        self._options = float(warm_up), float(horizon), to_outage
        # Half of the journal is kept free for one instant, in which every part may move.
        lines = 65_536 + 16 * len(layout.courses) if journal else 0
        self.memory = np.append(layout.memory, np.zeros(lines * dtype_of(Entry).itemsize, np.uint8))
        self._head, self._session = table_in(self.memory, Run)[0], table_in(self.memory, Session)[0]
        self._start = np.zeros(self._head["size"], dtype=np.uint8)
        self._session["journal_size"] = lines
        for number, word in enumerate(random.integers(-(2**63), 2**63, 4)):
            self._session[f"word{number}"] = word
        self._lives_left = layout.lives_left(random, runs)
        self._entries: list[NDArray[np.void]] = []
        self.record = np.zeros((RECORD_ROWS + STOCK_ROWS * self._head["shelves"], runs))

    @property
    def events(self) -> int:
        """The events played so far. Starting a run counts as one for each part."""
        return int(self._session["events"])

    @property
    def runs_done(self) -> float:
        """The runs played so far, and the share of its time that the present one has covered."""
        share = self._head["now"] / sum(self._options[:2]) if self._session["playing"] else 0.0
        return float(self._session["runs"] + share)

    @property
    def journal(self) -> NDArray[np.void]:
        """Each `Entry` so far, in order. `Layout.stage` says what its state is."""
        return np.concatenate(self._entries)

    def play_on(self, events: int = _EVENTS_AT_A_TIME) -> bool:
        """Play about so many ``events``, and return whether any are left."""
        session = self._session
        self._play(self.memory, self._start, self._lives_left, self.record, *self._options, events)
        if session["journal_size"]:
            if session["entries"] > session["journal_size"]:
                raise LimitError("Too many moves fall in one instant to keep a record of them.")
            self._entries.append(table_in(self.memory, Entry, session["entries"]).copy())
            session["entries"] = 0
        played = self.events - int(session["began_at"])
        # A fast start may die down, so the pace is judged only after many events.
        if session["playing"] and played > max(
            MOST_EVENTS // 100, self.runs_done % 1 * MOST_EVENTS
        ):
            raise LimitError(
                f"Each run of {sum(self._options[:2]):g} h would take more than {MOST_EVENTS:,} "
                "events. Shorten the horizon, or use `solve`, which fast rates do not slow down "
                "so much."
            )
        return bool(session["runs"] < self.record.shape[1])

    def finish(self) -> Floats:
        """Play all the runs, and return their record."""
        while self.play_on():
            pass
        return self.record
