"""Keeps users' names harmless wherever they are written."""

import re

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Replace the control characters that would steer a terminal or break an XML file."""
    return _CONTROLS.sub("?", text)
