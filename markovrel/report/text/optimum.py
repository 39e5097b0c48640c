"""The tables of ``markovrel optimise``."""

from markovrel.analysis.optimise.designs import Axis
from markovrel.analysis.optimise.flatness import NEAR
from markovrel.analysis.optimise.optimum import Optimum
from markovrel.measures.names import Reading
from markovrel.report.formatting import counted, number, percent
from markovrel.report.measure_format import accuracy_text, title_of, value_text
from markovrel.report.pages import Grid, Page
from markovrel.report.text.solve import remarks_on, verdict_text


def optimum_page(found: Optimum) -> Page:
    """Return the best values, how sure and how flat they are, and the measures there."""
    objective = found._objective
    reading = found._readings[str(objective.alone)] if objective.alone else None
    value = value_text(reading or Reading("objective", evidence=found.evidence))
    rows = [
        (
            axis.label,
            _amount(axis, found.parameters[axis.label], 6),
            _span(axis, *found.near[axis.label], 3),
            _span(axis, axis.low, axis.high, 6),
        )
        for axis in found._axes
    ]
    judged = (
        f"the {objective.complement.name.replace('_', ' ')}"
        if objective.complement
        else "the objective"
    )
    needs = " and the requirements are met" * bool(found._judgements)
    others = ", with the others kept" * (len(rows) > 1)
    tried = f"{counted(found.designs, 'design')}: {found.method}"
    readings = list(found._readings.values())
    parts: list[str | Grid] = [
        f"The {'greatest' if objective.maximise else 'least'} {objective.text} is {value}, at:",
        Grid(["Varied", ">Best", f"Within {percent(NEAR)}", "Searched"], rows),
        f"Within {percent(NEAR)}: where {judged} stays that close to its best{needs}{others}.\n"
        + (
            f"Proven best of {tried}."
            if found.proven
            else f"Not proven: {found.doubt}. It is the best of {tried}."
        ),
        Grid(
            ["Measure", "Value", "Accuracy"],
            [(title_of(each), value_text(each), accuracy_text(each)) for each in readings],
        ),
    ]
    if found._judgements:
        verdicts = [
            (str(j.requirement), value_text(j.reading), verdict_text(j)) for j in found._judgements
        ]
        parts.append(Grid(["Requirement", "Found", "Verdict"], verdicts))
    parts += filter(None, ["\n".join(found.notes), remarks_on(readings)])
    return Page(found.model.name or "Optimum", parts)


def _amount(axis: Axis, value: float, digits: int) -> str:
    return f"{number(value, 9 if axis.choices else digits)} {axis.unit}".strip()


def _span(axis: Axis, low: float, high: float, digits: int) -> str:
    first, last = _amount(axis, low, digits), _amount(axis, high, digits)
    return f"{first} to {last}" if first != last else f"only {first}"
