"""Writes the results of ``solve`` as a table, one row for each measure and time."""

import math
from collections.abc import Iterator

import numpy as np

from markovrel.files.tables.reader import write_csv
from markovrel.files.text import PathLike
from markovrel.measures.evidence import Evidence
from markovrel.measures.names import Reading
from markovrel.measures.summary import Summary

HEADER = (
    "model",
    "measure",
    "time_h",
    "value",
    "lower",
    "upper",
    "unit",
    "guaranteed",
    "states",
    "method",
    "reason",
)
_UNITS = dict.fromkeys(("mtbf", "mttr", "mttf", "life"), "h")
_UNITS |= {"downtime": "h/y", "failure_frequency": "1/h"}


def write_results_csv(summary: Summary, path: PathLike) -> None:
    """Write the measures and curves. An infinite or missing value is blank, with a reason."""
    wholes = {"": summary, " (exponential)": summary.exponential}
    rows = (
        [each.name + mark, *row]
        for mark, whole in wholes.items()
        for each in ((whole, *whole.outputs.values()) if whole else ())
        for name, reading in (*each.measures.items(), *each.curves.items(), *_levels(each))
        for row in _rows(name, reading)
    )
    write_csv(path, HEADER, rows)


def _levels(summary: Summary) -> Iterator[tuple[str, Reading]]:
    """Yield the probability of each level of capacity, with the level in its name."""
    for reading in summary.levels:
        if (found := reading.evidence) is None:
            yield reading.name, reading
            continue
        for level, *ends in zip(
            np.asarray(reading.at), found.value, found.lower, found.upper, strict=True
        ):
            one = Evidence(ends[0], ends[1], ends[2], found.method, found.states, found.guaranteed)
            yield f"{reading.name}({level:.15g})", Reading(reading.name, evidence=one)


def _rows(name: str, reading: Reading) -> Iterator[list[object]]:
    # A life's `at` is a reliability, which stays in its name.
    timed = reading.at is not None and reading.name != "life"
    times = np.ravel(reading.at).tolist() if timed and reading.at is not None else [None]
    fields = reading.to_dict()
    columns = [np.broadcast_to(fields[key], len(times)) for key in ("value", "lower", "upper")]
    for time, *values in zip(times, *columns, strict=True):
        yield [
            reading.name if timed else name,
            time,
            *(None if value is None or math.isinf(value) else float(value) for value in values),
            reading.unit or _UNITS.get(reading.name),
            *(fields.get(key) for key in ("guaranteed", "states", "method", "reason")),
        ]
