"""Writes fitted rates as a parts list that a model loads as it is."""

from collections.abc import Mapping

from markovrel.errors import ModelError, option, warn_caller
from markovrel.field.lives.fitting import LifeFit
from markovrel.field.lives.laws import MODEL_LAWS, law_title
from markovrel.field.records import LifeData
from markovrel.field.summary import FieldSummary
from markovrel.files.models.law_columns import LAW_COLUMNS, LIFE, REPAIR
from markovrel.files.tables.reader import as_name, write_csv
from markovrel.files.text import PathLike
from markovrel.options import hours

_FEW, _NONE = 10, (None, None)


def write_parts(
    summaries: Mapping[str, FieldSummary],
    path: PathLike,
    *,
    cautious: bool = False,
    mttr: float | str | None = None,
    with_laws: bool = False,
) -> None:
    """Write each component's MTTF and MTTR to a CSV file, with a note on where they came from.

    Parameters
    ----------
    summaries
        Results of `fit`, by the name of the component.
    path
        The file to write.
    cautious
        Write the MTTF's lower bound and the MTTR's upper bound. A component with no failures always
        gets the lower bound.
    mttr
        Stands in where no repair time is on record; in hours or with a unit.
    with_laws
        Write a Weibull or lognormal law of life or repair where it fits best by AIC.
    """
    named = isinstance(summaries, Mapping) and summaries
    if not named or not all(isinstance(value, FieldSummary) for value in summaries.values()):
        raise ModelError('write_parts takes names with their fits, such as {"pump": fit(data)}.')
    for name, summary in summaries.items():
        require_hours(summary.data, name)
    assumed = None if mttr is None else hours(mttr, "mttr")
    rows = [
        _row(name, summary, cautious, assumed, with_laws) for name, summary in summaries.items()
    ]
    used = (column for column in LAW_COLUMNS if any(column.name in row for row in rows))
    titles = {"name": "name", "mttf": "mttf (h)", "mttr": "mttr (h)"}
    titles |= {c.name: c.name + " (h)" * (c.kind == "time") for c in used} | {"notes": "notes"}
    write_csv(path, tuple(titles.values()), ([row.get(key) for key in titles] for row in rows))
    for name, summary in summaries.items():
        if summary.mttf.value is None and not cautious:
            warn_caller(f"{name}: {path} gives the lower bound as its MTTF.")
        if summary.mttr is None and assumed is None:
            warn_caller(
                f"{name}: with no repair time on record, a model will take it as never repaired. "
                f"Give {option('mttr')}, or edit {path}"
            )


def require_hours(data: LifeData, name: str) -> None:
    """Refuse lives in a measure of use, which a model would take for hours."""
    if data.unit != "h":
        raise ModelError(
            f"{name}: the lives are in {data.unit}, but a parts list needs hours. Divide the MTTF "
            f"by the {data.unit} run in an hour, and write that in the model."
        )


def _row(
    name: str, summary: FieldSummary, cautious: bool, assumed: float | None, laws: bool
) -> dict[str, object]:
    data, mttf, mttr = summary.data, summary.mttf, summary.mttr
    level = f"{100 * mttf.confidence:g}%"
    notes = [f"{data.failures} failed in {data.exposure:.8g} h"]
    up, down = mttf.value, mttr.value if mttr else assumed
    life, repair = (_best(fits) for fits in (summary.fits, summary.repair_fits)) if laws else _NONE
    if cautious or up is None:
        up = mttf.lower
        notes.append(f"{'the mean life' if life else 'mttf'} is the {level} lower bound")
    if cautious and mttr:
        down = mttr.upper
        notes.append(f"{'the mean repair time' if repair else 'mttr'} is the {level} upper bound")
    if assumed and not mttr:
        notes.append("mttr is assumed")
    if summary.constant_rate is False and not life:
        notes.append("the failure rate is not constant")
    figures = {"mttf": up, "mttr": down}
    for time, fit in ((LIFE, life), (REPAIR, repair)):
        if fit is None:
            continue
        size, factor = fit.parameters["scale" if fit.law == "weibull" else "median"], 1.0
        if cautious:
            bound = fit.mean(confidence=mttf.confidence).lower if time is LIFE else down
            factor = bound / fit.distribution.mean()
        del figures[time.mean]
        figures |= zip(time.columns[fit.law], (fit.parameters["shape"], factor * size), strict=True)
        if (count := fit.data.failures) < _FEW:
            warn_caller(f"{name}: the law of its {time.key} rests on only {count} times.")
    if life and (best := summary.fits[0]) is not life:
        notes.append(f"the {law_title(best.law)} law fits better, but a model cannot hold it")
    # Rounding drops only the noise of sums, which would read as precision.
    cells = {key: x and float(f"{x:.12g}") for key, x in figures.items()}
    return {"name": as_name(name), **cells, "notes": ". ".join(notes)}


def _best(fits: tuple[LifeFit, ...]) -> LifeFit | None:
    """Return the best law that a model can hold, unless that is the exponential one."""
    best = next((fit for fit in fits if fit.law in MODEL_LAWS), None)
    return None if best is None or best.law == "exponential" else best
