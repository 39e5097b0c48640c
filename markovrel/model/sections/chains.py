"""From the ``chain`` section to a hand-written chain."""

from markovrel.model.checks import Place, PlacedError, read_list, read_name, shown, unknown_hint
from markovrel.model.keys import EXPRESSION, NAME, NAMES, Key, Section, list_of, row
from markovrel.model.values.parameters import Parameters
from markovrel.system import WrittenChain

TRANSITIONS = list_of(row(NAME, NAME, EXPRESSION))
CHAIN_KEYS = Section(
    "chain",
    {
        "initial": Key(NAME, "The state at time 0.", required=True),
        "down": Key(NAMES, "The states in which the system is down.", required=True),
        "transitions": Key(TRANSITIONS, "Each is [from, to, rate].", required=True),
    },
)


def read_chain(section: object, parameters: Parameters, at: Place = ("chain",)) -> WrittenChain:
    """Number the states from the initial one, then in order of appearance."""
    keys = CHAIN_KEYS.read(section, at, parameters)
    numbers = {keys["initial"]: 0}
    mentioned: dict[str, None] = {}
    transitions = []
    entries = read_list(keys["transitions"], (*at, "transitions"), "[[up, down, 1e-3 /h]]")
    for position, entry in enumerate(entries):
        place = (*at, "transitions", position)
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
            hint = unknown_hint(name, mentioned or numbers, "states")
            raise PlacedError(place, f"no transition mentions the state {shown(name)}.{hint}")
        return numbers[name]

    state(keys["initial"], (*at, "initial"))
    down = read_list(keys["down"], (*at, "down"), "[failed]")
    down_states = frozenset(state(name, (*at, "down", i)) for i, name in enumerate(down))
    return WrittenChain(tuple(numbers), down_states, tuple(transitions))
