"""What the user says of a table's columns, and the line by which to say it."""

import json
import re
import shlex
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from markovrel.errors import ModelError, on_command_line

_TRAILING_UNIT = re.compile(r"(.*\S)\s*[(\[]([^()\[\]]+)[)\]]")


@dataclass(frozen=True, slots=True)
class Choices:
    """The heading that holds each role, and the headings to leave out.

    Advice is spelled as the keys of a model file if ``in_model``, and otherwise as flags or as
    keywords, whichever its reader uses.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    in_model: bool = False

    def to_read(self, headings: Mapping[str, str]) -> str:
        """Return what to write so that each heading is read in its role."""
        named = {role.replace(" ", "_"): heading for role, heading in headings.items()}
        merged = {**self.columns, **named}
        if self.in_model:
            pairs = (f"{role}: {_quoted(text)}" for role, text in merged.items())
            return f"columns: {{{', '.join(pairs)}}}"
        if on_command_line():
            return " ".join(f"--column {role}={_typed(text)}" for role, text in named.items())
        return f"columns={_quoted(merged)}"

    def to_ignore(self, *headings: str) -> str:
        """Return what to write so that these headings are left out."""
        if on_command_line() and not self.in_model:
            return " ".join(f"--ignore {_typed(heading)}" for heading in headings)
        return f"ignore{': ' if self.in_model else '='}{_quoted([*self.ignore, *headings])}"

    def settle(self, role: str, heading: str) -> str:
        """Return the sentence that offers both."""
        return self.advice(
            f"{self.to_read({role: heading})} to read it so, "
            f"or {self.to_ignore(heading)} to leave it out"
        )

    def advice(self, options: str) -> str:
        """Return a sentence that tells the user to give ``options``, and where."""
        return f'Beside "file", write {options}.' if self.in_model else f"Give {options}."


def checked_choices(columns: object, ignore: object, *, in_model: bool) -> Choices:
    """Return the choices that a caller gave, or refuse their form."""
    columns = {} if columns is None else columns
    ignore = [ignore] if isinstance(ignore, str) else () if ignore is None else ignore
    if not isinstance(columns, Mapping) or not all(map(_is_text, (*columns, *columns.values()))):
        raise ModelError('columns gives a heading for each role, as in {"count": "No. off"}.')
    if not isinstance(ignore, Sequence) or not all(map(_is_text, ignore)):
        raise ModelError('ignore is a list of headings, as in ["Cost", "Year"].')
    return Choices(dict(columns), tuple(ignore), in_model)


def folded(heading: str) -> str:
    """Return the form in which a typed heading is compared with the file's."""
    return " ".join(unicodedata.normalize("NFKC", heading).casefold().split())


def split_unit(heading: str) -> tuple[str, str]:
    """Split "TI (months)" into its name and what the last brackets hold."""
    match = _TRAILING_UNIT.fullmatch(heading.strip())
    return (match[1], match[2].strip()) if match else (heading, "")


def _is_text(value: object) -> bool:
    return isinstance(value, str) and bool(value.strip())


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _typed(text: str) -> str:
    return shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'
