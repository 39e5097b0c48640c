"""Text that would pass for arithmetic, but was hardly meant as it."""

import re

from markovrel.errors import ModelError

_TIMES = r"(?:[×·]|(?<![^\W\d])[xXх])"
_SLIPS = (
    (
        rf"(?:^|\* ?)10-\d+(?![\d.,eE])|{_TIMES} ?10 ?- ?\d"
        rf"|{_TIMES} ?10(?:[1-9]|1[0-2])(?![\d.,eE])"
        r"|(?:\bper|(?<!^1)(?<!^1 )/) ?10[69] ?(?:h|ч)",
        "looks like a power of ten that has lost its superscript. Write it like 5e-6 or 5·10^-6, "
        "and arithmetic like (5 * 10) - 6.",
    ),
    (
        rf"{_TIMES} ?10[eE][-+]?\d|^1 ?/ ?10[eE]\+?\d+ ?[^\W\d]",
        "has 10E, which some write for a power of ten and others for ten times that. "
        "Write it like 1e6 or 10^6.",
    ),
    (
        r"^\d\d?/\d\d?/(?:19|20)?\d\d$|^(?:19|20)\d\d[-/]\d\d?(?:[-/]\d\d?(?:[ T][\d:.]+)?)?$"
        r"|^(?!1-0\b)\d\d?-\d\d?(?:-\d{2,4})?(?: ?[^\W\d]+)?$",
        "looks like a range or a date. Give one number, or put arithmetic in brackets.",
    ),
)
_RANGE = re.compile(r"(\d+(?:\.\d+)?) ?- ?(\d+(?:\.\d+)?)(?: ?[^\W\d]+)?")


def refuse_slips(text: str) -> None:
    """Refuse ranges, dates and powers of ten that lost their superscript in a copy."""
    for pattern, complaint in _SLIPS:
        if re.search(pattern, text):
            raise ModelError(f'"{text:.60}" {complaint}')
    if (ends := _RANGE.fullmatch(text)) and float(ends[1]) < float(ends[2]):
        raise ModelError(f'"{text:.60}" looks like a range or a date. Give one number.')
