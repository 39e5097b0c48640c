"""The ``--times`` option."""

import re
from collections.abc import Sequence
from typing import Annotated

import typer

from markovrel.cli.common import list_items
from markovrel.errors import LimitError, ModelError

MAX_TIMES = 10_000

TimesOption = Annotated[
    list[str] | None,
    typer.Option(
        "--times",
        metavar="TIMES",
        help='Also give A(t) and R(t) at these times: "100 h, 1 y", or FIRST:LAST:COUNT.',
    ),
]


def parse_times(options: Sequence[str]) -> list[float]:
    """Return the hours that the ``--times`` options list."""
    from markovrel.units import parse_time

    hours: list[float] = []
    for option in options:
        _refuse_decimal_comma(option)
    for item in list_items(options):
        if re.match(r"0[0-9]", item):
            raise ModelError(
                f'--times: commas part the times, which leaves "{item}". Write 1000, not 1,000.'
            )
        pieces = item.split(":")
        if len(pieces) == 1:
            hours.append(parse_time(item, what="--times"))
            continue
        if len(pieces) != 3 or not re.fullmatch(r"\s*[0-9]{1,9}", pieces[2]) or int(pieces[2]) < 2:
            raise ModelError(f'--times: "{item}" is not FIRST:LAST:COUNT. Write it like 0:1y:13.')
        first, last = (parse_time(piece, what="--times") for piece in pieces[:2])
        steps = min(int(pieces[2]) - 1, MAX_TIMES)
        hours += [first + (last - first) * step / steps for step in range(steps)] + [last]
    if len(hours) > MAX_TIMES:
        raise LimitError(f"--times: the limit is {MAX_TIMES:,} times. Ask for fewer.")
    if options and not hours:
        raise ModelError('--times is empty. Write it like --times "100 h, 1 y".')
    return hours


def _refuse_decimal_comma(option: str) -> None:
    """Refuse "1,5 y", which anywhere else is one time. "24,48 h" is plainly two."""
    for piece in re.split(r"[;:]|, ", option):
        found = re.fullmatch(r"\s*[0-9]+,([0-9]{1,3}) ?([^\W\d]+)\s*", piece)
        if found and not (len(found[1]) > 1 and found[2].lower().startswith("h")):
            raise ModelError(
                f'--times: commas part the times, so "{piece.strip()}" could be one or two. '
                "Write a decimal point, or a space after the comma."
            )
