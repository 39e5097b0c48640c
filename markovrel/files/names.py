"""Users' names: kept harmless wherever they are written, and matched however they are typed."""

import re
import unicodedata
from collections.abc import Sequence

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_INVISIBLE = re.compile(r"[\xad\u200b-\u200f\u2060\ufeff]")
# Only beside a letter: "1-12" is not "11-2".
_JOINTS = re.compile(r"(?<=[^\W\d_])[ _-]+(?=\w)|(?<=\d)[ _-]+(?=[^\W\d_])")


def printable(text: str) -> str:
    """Replace the control characters that would steer a terminal or break an XML file."""
    return _CONTROLS.sub("?", text)


def name_keys(names: Sequence[str]) -> list[str]:
    """Return a key for each name, which is the same for "Radio 2", "radio-2" and "radio2"."""

    def key(name: str) -> str:
        plain = unicodedata.normalize("NFKC", _INVISIBLE.sub("", name)).casefold()
        return _JOINTS.sub("", " ".join(plain.split())).rstrip(".") or name

    keys = {name: key(name) for name in set(names)}
    return [keys[name] for name in names]
