"""The JSON form of a model file."""

import json
import re
from typing import Any

from markovrel.files.models.nested_data import Outline, bare_scalar

_TOKEN = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?|[][{}\n]|[^][{}\s,:"]+', re.DOTALL)


def read_json(text: str, outline: Outline) -> None:
    """Fill ``outline`` from JSON text.

    The ``json`` module knows no lines and recurses, so it checks the syntax only once the tokens
    have proved to be within the limits.
    """
    try:
        _fill(text, outline)
    except ValueError:
        _check_syntax(text, outline)  # a missing bracket is the better explanation
        raise
    _check_syntax(text, outline)


def _fill(text: str, outline: Outline) -> None:
    line, depth = 1, 0
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token == "\n":
            line += 1
        elif token in ("{", "["):
            outline.open({} if token == "{" else [], line)
            depth += 1
        elif token in ("}", "]"):
            if not depth:
                return
            outline.close()
            depth -= 1
        elif token[0] == '"':
            outline.add(json.loads(token) if "\\" in token else token[1:-1], line)
        else:
            outline.add(None if token == "null" else bare_scalar(token), line)


def _check_syntax(text: str, outline: Outline) -> None:
    try:
        json.loads(text, parse_int=len, parse_float=len, object_pairs_hook=len)
    except json.JSONDecodeError as error:
        problem = error.msg[0].lower() + error.msg[1:].removesuffix(" at")
        raise outline.error(
            error.lineno,
            f"this is not valid JSON: {problem} at column {error.colno}. "
            "Check the commas, quotes and brackets, and write decimals with a point.",
        ) from None
    except RecursionError:
        return  # beyond an earlier fault, which is reported instead


def write_json(document: dict[str, Any]) -> str:
    """Return a document as JSON."""
    return json.dumps(document, indent=2, ensure_ascii=False) + "\n"
