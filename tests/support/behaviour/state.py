"""All that the brute-force solver remembers of a system at one moment."""

from typing import NamedTuple


class Record(dict):
    """A dictionary that is never changed, and so can be part of a state."""

    def __hash__(self):
        return hash(frozenset(self.items()))


class State(NamedTuple):
    failed: frozenset  # the names of the components that are down
    phases: Record  # component name -> the name of its state, or a `Fault`
    queues: tuple  # for each pool, those in repair or waiting; only FIFO pools fill theirs
    shelves: tuple  # for each stock, the spares in hand
    lines: tuple  # for each stock, those who wait for a spare
    notes: Record  # rule -> what it remembers, if anything

    def noting(self, rule, note):
        """Return the state in which ``rule`` remembers ``note``; an empty one is forgotten."""
        others = {key: value for key, value in self.notes.items() if key is not rule}
        return self._replace(notes=Record(others | {rule: note} if note else others))


class Fault(NamedTuple):
    """The mode in which a component failed, and how far it is on its way back.

    The steps are "hidden" (until a test) or "missed" (until an overhaul), "delay", "spare" and
    "repair"; or "lost", if the mode has no repair.
    """

    mode: str
    step: str
