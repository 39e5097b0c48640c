"""Writes fitted rates as a parts list that a model loads as it is."""

from collections.abc import Mapping

from markovrel.errors import ModelError, warn_caller
from markovrel.field.records import LifeData
from markovrel.field.summary import FieldSummary
from markovrel.files.tables.reader import as_name, write_csv
from markovrel.files.text import PathLike
from markovrel.options import hours


def write_parts(
    summaries: Mapping[str, FieldSummary],
    path: PathLike,
    *,
    cautious: bool = False,
    mttr: float | str | None = None,
) -> None:
    """Write each component's MTTF and MTTR to a CSV file, with a note on where they came from.

    ``summaries`` maps names to results of `fit`. With ``cautious``, the MTTF is its lower bound
    and the MTTR its upper bound. A component with no failures always gets the lower bound.
    ``mttr`` stands in for the components that have no repair time on record.
    """
    named = isinstance(summaries, Mapping) and summaries
    if not named or not all(isinstance(value, FieldSummary) for value in summaries.values()):
        raise ModelError('write_parts takes names with their fits, such as {"pump": fit(data)}.')
    for name, summary in summaries.items():
        require_hours(summary.data, name)
    assumed = None if mttr is None else hours(mttr, "mttr")
    rows = [_row(name, summary, cautious, assumed) for name, summary in summaries.items()]
    write_csv(path, ("name", "mttf (h)", "mttr (h)", "notes"), rows)
    for name, summary in summaries.items():
        if summary.mttf.value is None and not cautious:
            warn_caller(f"{name}: {path} gives the lower bound as its MTTF")
        if summary.mttr is None and assumed is None:
            warn_caller(
                f"{name}: with no repair time on record, a model will take it as never repaired. "
                f"Give --mttr, or edit {path}"
            )


def require_hours(data: LifeData, name: str) -> None:
    """Refuse lives in a measure of use, which a model would take for hours."""
    if data.unit != "h":
        raise ModelError(
            f"{name}: the lives are in {data.unit}, but a parts list needs hours. Divide the MTTF "
            f"by the {data.unit} run in an hour, and write that in the model."
        )


def _row(name: str, summary: FieldSummary, cautious: bool, assumed: float | None) -> list[object]:
    data, mttf, mttr = summary.data, summary.mttf, summary.mttr
    level = f"{100 * mttf.confidence:g}%"
    notes = [f"{data.failures} failed in {data.exposure:.8g} h"]
    up, down = mttf.value, mttr.value if mttr else assumed
    if cautious or up is None:
        up = mttf.lower
        notes.append(f"mttf is the {level} lower bound")
    if cautious and mttr:
        down = mttr.upper
        notes.append(f"mttr is the {level} upper bound")
    if assumed and not mttr:
        notes.append("mttr is assumed")
    if summary.constant_rate is False:
        notes.append("the failure rate is not constant")
    # Rounding drops only the noise of sums, which would read as precision.
    figures = (None if time is None else float(f"{time:.12g}") for time in (up, down))
    return [as_name(name), *figures, ". ".join(notes)]
