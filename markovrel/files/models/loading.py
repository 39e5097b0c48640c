"""Loading and saving models: YAML, JSON, and fault trees in Open-PSA or Galileo."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from markovrel.errors import Caveat, LimitError, ModelError, warn_caller
from markovrel.files.models.json_form import read_json, write_json
from markovrel.files.models.nested_data import Outline
from markovrel.files.models.yaml_form import read_yaml, write_yaml
from markovrel.files.text import (
    MAX_BYTES,
    PathLike,
    decode,
    first_characters,
    read_bytes,
    write_atomically,
)
from markovrel.model.builders import Number
from markovrel.model.checks import Place, listed, shown
from markovrel.model.description import Model, build
from markovrel.model.document import MAX_ENTRIES, TOO_LARGE
from markovrel.model.plausibility import implausible_figures
from markovrel.model.references import Source
from markovrel.model.topology import Topology

SCHEMA = Path(__file__).parents[1] / "model.schema.json"

_GALILEO = re.compile(r'\s*toplevel\s+"?[^\s:]')
_PARTS_HINT = "A model names a parts list, as in components: {name}."
_TOPOLOGY_HINT = "A model names a topology, as in system: {{network: {{file: {name}, …}}}}."
_OTHER_KINDS = {
    **dict.fromkeys((".csv", ".tsv", ".xlsx", ".xlsm", ".xls"), _PARTS_HINT),
    **dict.fromkeys((".graphml", ".gml"), _TOPOLOGY_HINT),
    ".py": "Run it with python, or write its model to a file with markovrel.save.",
}


def load(
    path: PathLike | Sequence[PathLike],
    *,
    parameters: Mapping[str, Number] | None = None,
    encoding: str | None = None,
) -> Model:
    """Read a model from a YAML or JSON file, or a fault tree in Open-PSA or Galileo (.dft).

    Parts lists and topologies are found beside the file.

    Parameters
    ----------
    path
        The file, or a list of the files of one Open-PSA model.
    parameters
        Values that replace the file's own. A bare number is in hours or per hour.
    encoding
        Needed only for a legacy code page that the text does not settle.
    """
    file, *others = map(_as_path, path if isinstance(path, list | tuple) and path else [path])
    if hint := _OTHER_KINDS.get(file.suffix.lower()):
        raise ModelError(f"{file}: this is not a model file. {hint.format(name=file.name)}")
    data = read_bytes(file)
    if others or _is_xml(data):
        return _open_psa([file, *others], parameters)
    try:
        text = decode(data, str(file), encoding=encoding)
    except ModelError as error:  # no command takes --encoding for the model itself
        advice = re.sub(r"--encoding( \w+)?", "markovrel.load(encoding=…)", str(error))
        raise ModelError(advice) from None
    if file.suffix.lower() == ".dft" or _GALILEO.match(text):
        from markovrel.files.fault_trees.galileo.reader import read_galileo

        tree = _File(file, None)
        document, tree.notes, tree.lines = read_galileo(text, str(file))
        return _fault_tree(document, tree, parameters)
    if text.count(",") + text.count("- ") > MAX_ENTRIES:  # far quicker than parsing them all
        raise LimitError(f"{file}: {TOO_LARGE}")
    source = _File(file, text)
    model = build(source.document(), source, parameters)
    for doubt in implausible_figures(model._resolution):
        warn_caller(doubt)
    return model


def _is_xml(data: bytes) -> bool:
    start = first_characters(data)
    return start.startswith(b"<") and not start.startswith(b"<<")


def _open_psa(files: list[Path], parameters: Mapping[str, Number] | None) -> Model:
    from markovrel.files.fault_trees.open_psa.reader import read_open_psa

    for file in files if len(files) > 1 else ():
        if not _is_xml(read_bytes(file)):
            raise ModelError(
                f"{file}: this is not Open-PSA XML, and only that may be in several files "
                f"({listed(map(str, files))}). Name one model, and quote values with spaces."
            )
    source = _File(files[0], None)
    document, source.notes = read_open_psa(files)
    return _fault_tree(document, source, parameters)


def _fault_tree(
    document: dict[str, Any], source: Source, parameters: Mapping[str, Number] | None
) -> Model:
    model = build(document, source, parameters)
    for note in source.notes:
        if isinstance(note, Caveat):
            warn_caller(note)
    return model


def save(model: Model, path: PathLike) -> None:
    """Write a model as JSON if ``path`` ends in ``.json``, and otherwise as YAML.

    Parameters and expressions are kept. Parts lists and topologies are written out, so that the
    file stands alone in any folder. A file that exists is replaced whole or not at all.

    Parameters
    ----------
    model
        The model to write.
    path
        The file to write.
    """
    if not isinstance(model, Model):
        raise ModelError(f"save takes a Model and then a path, not {shown(model)}.")
    file = _as_path(path)
    suffix = file.suffix.lower()
    if suffix in _OTHER_KINDS or suffix in (".xml", ".dft"):
        raise ModelError(f"{file}: a model is saved as YAML or JSON. End it in .yaml or .json.")
    content = (write_json if suffix == ".json" else write_yaml)(model.to_dict()).encode()
    if len(content) > MAX_BYTES:
        raise LimitError(
            f"{file}: the file would be larger than the limit of {MAX_BYTES / 1e6:g} MB, and so "
            "could not be loaded. Use count and subsystems for what repeats."
        )
    write_atomically(file, content)


def _as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        hint = " For a mapping, use Model.from_dict." if isinstance(path, Mapping) else ""
        raise ModelError(f"expected the path of a file, but found {shown(path)}.{hint}")
    return Path(path).expanduser() if str(path).startswith("~/") else Path(path)


class Folder(Source):
    """The source of a document whose parts lists and topologies are in, or under, ``folder``."""

    def __init__(self, folder: Path | None = None) -> None:
        super().__init__()
        self._folder = folder or Path()

    def parts(self, file: str, options: dict[str, Any]) -> dict[str, Any]:
        from markovrel.files.models.parts_list import load_parts
        from markovrel.files.tables.reader import TableOptions

        table = TableOptions(**options, in_model=True)
        parts, notes, unit = load_parts(self._locate(file), table, self.cells)
        self.notes += notes
        self.units.append((file, "capacities", unit))
        return parts

    def loads(self, file: str, options: dict[str, Any]) -> list[float]:
        from markovrel.files.models.load_profile import read_profile
        from markovrel.files.tables.reader import TableOptions

        table = TableOptions(**options, in_model=True)
        loads, notes, unit = read_profile(self._locate(file), table)
        self.notes += notes
        self.units.append((file, "loads", unit))
        return loads

    def topology(self, file: str, options: dict[str, Any]) -> Topology:
        from markovrel.files.models.topology import read_topology

        graph = read_topology(self._locate(file), **options, in_model=True)
        self.notes += graph.graph.get("notes", ())
        self.units += [(file, "capacities", u) for u in graph.graph.get("capacity_units", ())]
        return Topology.from_graph(graph)

    def _locate(self, file: str) -> Path:
        # A model written on Windows must open anywhere.
        return self._folder / file.replace("\\", "/")


class _File(Folder):
    """A model file. Lines are worked out only for an error, by reading the text again."""

    def __init__(self, path: Path, text: str | None) -> None:
        super().__init__(path.parent)
        self._path, self._text = path, text
        self.title = path.stem
        #: For a fault tree, the line of each component and block.
        self.lines: dict[str, int] = {}

    def _outline(self, text: str, *, keep_lines: bool) -> Outline:
        outline = Outline(str(self._path), keep_lines=keep_lines)
        (read_json if self._path.suffix.lower() == ".json" else read_yaml)(text, outline)
        return outline

    def document(self) -> Any:
        text = self._text or ""
        found = self._outline(text, keep_lines=False).documents if text.strip() else []
        if all(document is None for document in found):
            raise ModelError(
                f'{self._path}: the file is empty. "markovrel example" lists models to start from.'
            )
        if any(document is not None for document in found[1:]):
            raise ModelError(f"{self._path}: a file holds one model. Remove the --- between them.")
        return found[0]

    def where(self, place: Place) -> str:
        if self._text is None:
            line = self.lines.get(str(place[1])) if len(place) > 1 else None
            return f"{self._path}:{line}" if line else str(self._path)
        return f"{self._path}:{self._outline(self._text, keep_lines=True).line(place)}"
