"""Figures that are valid, but far more often a slip of a unit than meant."""

from markovrel.model.components import Declared
from markovrel.model.description import Model
from markovrel.units import format_time

#: A ten-thousandth of a FIT, which is less than handbooks give any part.
_LEAST_RATE = 1e-13
_MOST_NAMED = 3


def implausible_figures(model: object) -> tuple[str, ...]:
    """Name the first few components whose figures are hard to believe, and count the rest."""
    entries = model._resolution.entries if isinstance(model, Model) else []
    doubts = [(item.name, doubt) for item in entries if (doubt := _doubt(item))]
    notes = [f'"{name}" {doubt}. Check its figures and their units.' for name, doubt in doubts]
    if len(notes) > _MOST_NAMED + 1:
        rest = len(notes) - _MOST_NAMED
        notes[_MOST_NAMED:] = [f"{rest:,} more components have figures as implausible."]
    return tuple(notes)


def _doubt(item: Declared) -> str | None:
    failure, repair = item.failure_rate, item.repair_rate
    if 0 < failure < _LEAST_RATE:
        return f"fails only once in {format_time(1 / failure)}"
    if not (failure > repair > 0 or (failure > 1 and not repair)):
        return None
    often = f"{failure:.3g} times an hour" if failure > 1 else f"every {format_time(1 / failure)}"
    if not repair:
        return f"fails {often}"
    return f"fails {often} and takes {format_time(1 / repair)} to repair, so it is mostly down"
