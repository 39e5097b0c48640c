"""From the ``chain`` section to a hand-written chain."""

from markovrel.model.checks import (
    Place,
    PlacedError,
    listed,
    read_keys,
    read_list,
    read_name,
    shown,
    suggestion,
)
from markovrel.model.parameters import Parameters
from markovrel.model.system import WrittenChain

CHAIN_KEYS = ("initial", "down", "transitions")


def read_chain(section: object, parameters: Parameters) -> WrittenChain:
    """Number the states from the initial one, then in order of appearance."""
    keys = read_keys(section, ("chain",), CHAIN_KEYS, CHAIN_KEYS)
    initial = read_name(keys["initial"], ("chain", "initial"))
    numbers = {initial: 0}
    mentioned: dict[str, None] = {}
    transitions = []
    entries = read_list(keys["transitions"], ("chain", "transitions"), "[[up, down, 1e-3 /h]]")
    for position, entry in enumerate(entries):
        place = ("chain", "transitions", position)
        if not isinstance(entry, list) or len(entry) != 3:
            raise PlacedError(
                place, "write a transition as [from, to, rate], with a point in decimals: 0.5."
            )
        start, end = read_name(entry[0], place), read_name(entry[1], place)
        for name in (start, end):
            numbers.setdefault(name, len(numbers))
            mentioned[name] = None
        transitions.append((numbers[start], numbers[end], parameters.rate(entry[2], place)))

    def state(value: object, place: Place) -> int:
        name = read_name(value, place)
        if name not in (mentioned or numbers):
            raise PlacedError(
                place,
                f"no transition mentions the state {shown(name)}."
                + (
                    suggestion(name, mentioned)
                    or f" The states are {listed(mentioned or numbers)}."
                ),
            )
        return numbers[name]

    state(initial, ("chain", "initial"))
    down = read_list(keys["down"], ("chain", "down"), "[failed]")
    down_states = frozenset(state(name, ("chain", "down", i)) for i, name in enumerate(down))
    return WrittenChain(tuple(numbers), down_states, tuple(transitions))
