"""The examples that ship with markovrel.

An example is a file in ``examples/`` whose first line is a comment that describes it, or any data
file there. A wheel holds the same folder inside the package.
"""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from markovrel.errors import ModelError
from markovrel.files.text import read_bytes, write_together

_PACKAGE = Path(__file__).resolve().parents[1]
_DESCRIPTION = re.compile(
    r'(?:<\?xml.*?\?>\s*)?(?:#|//|"""|<!--)\s*(.*?)\s*(?:"""|-->)?$', re.MULTILINE
)


@dataclass(frozen=True)
class Example:
    """One example file. ``name`` is its path within the examples, ending included."""

    name: str
    description: str
    path: Path


def list_examples() -> list[Example]:
    """Return the examples, by name."""
    folder = _PACKAGE / "examples"
    if not folder.is_dir():
        folder = _PACKAGE.parent / "examples"
    examples = []
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder)
        if path.is_file() and not any(part.startswith((".", "__")) for part in name.parts):
            match = _DESCRIPTION.match(_text(path))
            examples.append(Example(name.as_posix(), match[1] if match else "", path))
    return examples


def find_example(name: str) -> Example:
    """Return the example of this name. Without its ending, a name means the model, if any."""
    examples = sorted(list_examples(), key=lambda example: example.path.suffix != ".yaml")
    wanted = name.lower().replace("-", "_").replace("center", "centre")
    for example in examples:
        spellings = (example.name, example.path.name, example.path.stem)
        if wanted in (text.lower().replace("-", "_") for text in spellings):
            return example
    nearest = get_close_matches(wanted, [example.path.stem for example in examples], n=1)
    cure = f'Did you mean "{nearest[0]}"?' if nearest else '"markovrel example" lists them.'
    raise ModelError(f'there is no example "{name}". {cure}')


def write_example(example: Example, target: Path, *, overwrite: bool = False) -> list[Path]:
    """Copy ``example`` to ``target``, with the files that it reads beside it; return the copies.

    Unless ``overwrite``, nothing is written if a file with other content is in the way.
    """
    copies = {target: example.path}
    # Comments may mention other examples, which are not needed.
    content = re.sub(r"(?m)(^|\s)#.*", "", _text(example.path))
    for other in list_examples():
        beside = other.path.parent == example.path.parent and other != example
        if beside and re.search(rf"(?<![\w.-]){re.escape(other.path.name)}\b", content):
            copies[target.parent / other.path.name] = other.path
    for copy, source in copies.items():
        if not overwrite and copy.is_file() and copy.read_bytes() != source.read_bytes():
            raise ModelError(f"{copy} already exists. Use -o for another place, or --force.")
    write_together({copy: read_bytes(source) for copy, source in copies.items()})
    return list(copies)


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8-sig", errors="replace")
