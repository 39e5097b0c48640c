"""Writing parts lists, topologies and patterns into the document, so that a model stands alone."""

import json
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from operator import itemgetter
from typing import Any

from markovrel.errors import Caveat, MarkovrelError, ModelError, warn_caller
from markovrel.model.checks import Place, PlacedError, read_keys, read_name
from markovrel.model.document import MAX_COMPONENTS, MAX_ENTRIES, TOO_LARGE, TOO_MANY, plain_copy
from markovrel.model.sections.blocks import FILE_KEYS, NETWORK_KEYS
from markovrel.model.sections.patterns import PatternWriter, lists_with_patterns
from markovrel.model.topology import NetworkWriter, Topology

_CAPACITIES_UNUSED = (
    "The capacities in the {} are not used. To use them, give the model a demand or a "
    "capacity_unit."
)


class Source:
    """Where a document came from. This one has no lines, and its paths start at the current folder.

    ``graphs`` are NetworkX graphs, under the names by which the document refers to them.
    """

    #: The name of a model that gives none.
    title = "model"

    def __init__(self, graphs: Mapping[str, Topology] | None = None) -> None:
        self._graphs = graphs or {}
        #: How the files that the document names were read.
        self.notes: list[str] = []
        #: Each file that was read, whether it holds loads or capacities, and their unit if any.
        self.units: list[tuple[str, str, str]] = []
        #: By part and column, each figure of a parts list as it was typed, and its heading's unit.
        self.cells: dict[str, dict[str, tuple[str, str]]] = {}

    def where(self, place: Place) -> str:
        """Return the file and line of a place, or nothing."""
        return ""

    def parts(self, file: str, options: dict[str, Any]) -> dict[str, Any]:
        """Read a parts list."""
        return _current_folder(self).parts(file, options)

    def loads(self, file: str, options: dict[str, Any]) -> list[float]:
        """Read a demand profile."""
        return _current_folder(self).loads(file, options)

    def topology(self, file: str, options: dict[str, Any]) -> Topology:
        """Read a topology."""
        return self._graphs.get(file) or _current_folder(self).topology(file, options)


def _current_folder(source: Source) -> Source:
    # Files are read by a later layer, which is imported on first use.
    from markovrel.model import _folder

    folder = _folder()
    folder.notes, folder.cells, folder.units = source.notes, source.cells, source.units
    return folder


def inline_references(
    document: dict[str, Any], source: Source
) -> tuple[dict[str, Any], dict[Place, Place]]:
    """Return the document with everything written out, and where each new component came from."""
    written, origins = _written_out(document, source)
    if any(unit for *_, unit in source.units) and _speaks_of_capacity(document):
        _compare_units(str(document.get("capacity_unit", "")), source)
    return written, origins


def _compare_units(stated: str, source: Source) -> None:
    """Warn of a file in another unit than ``capacity_unit``, or else than the first capacities."""
    named = sorted(dict.fromkeys(each for each in source.units if each[2]), key=itemgetter(1))
    first, _, unit = named[0]
    others = (
        f"the capacity_unit is {stated}" if stated else f"the capacities of {first} are in {unit}"
    )
    for file, what, own in named:
        if own != (stated or unit):
            doubt = Caveat(
                f"{file}: the {what} are in {own}, but {others}. "
                "Nothing is converted, so give all in one unit."
            )
            source.notes.append(doubt)
            warn_caller(doubt)


def _written_out(
    document: dict[str, Any], source: Source
) -> tuple[dict[str, Any], dict[Place, Place]]:
    if isinstance(document.get("demand"), dict):
        keys = read_keys(document["demand"], ("demand",), FILE_KEYS, ["file"])
        with _reading(("demand",)):
            loads = source.loads(*_file_and_options(keys, ("demand",)))
        document = {**document, "demand": loads}
    if not any(
        _is_parts_list(s.get("components"))
        or any(_networks(s, at))
        or any(lists_with_patterns(s, at))
        for s, at in _scopes(document)
    ):
        return document, {}
    # Aliases share their containers; each use must be rewritten on its own.
    document = json.loads(json.dumps(document))
    origins: dict[Place, Place] = {}
    topologies: dict[object, tuple[Topology, object]] = {}
    carries = _speaks_of_capacity(document)
    plain: dict[int, Topology] = {}
    components = links = 0
    patterns = PatternWriter()
    for scope, at in _scopes(document):
        if _is_parts_list(scope.get("components")):
            scope["components"] = _read_parts(scope["components"], (*at, "components"), source)
            if not carries and any("capacity" in keys for keys in scope["components"].values()):
                source.notes.append(_CAPACITIES_UNUSED.format("parts list"))
                for keys in scope["components"].values():
                    keys.pop("capacity", None)
        if not isinstance(scope.get("components") or {}, dict):
            continue
        writer = NetworkWriter(scope)
        for keys, place in list(_networks(scope, at)):
            topology = _topology(keys, place, source, topologies)
            if not carries and topology.has_capacities:
                source.notes.append(_CAPACITIES_UNUSED.format("topology"))
                topology = plain.setdefault(id(topology), topology.without_capacities())
            links += len(topology.links) + len(topology.vertices)
            _check_size(components + len(scope.get("components") or ()), links, place)
            for name, origin in writer.write(keys, place, topology).items():
                origins.setdefault((*at, "components", name), origin)
        components += len(scope.get("components") or ())
        _check_size(components, links, (*at, "components"))
        patterns.write(scope, at)
    source.notes += patterns.notes
    return plain_copy(document), origins


def _speaks_of_capacity(document: dict[str, Any]) -> bool:
    """Many files of parts and links have capacities that a study of up and down does not need."""
    found = re.search(r'"(capacity_unit|capacity)": [^{]', json.dumps(document))
    return bool(found) or document.get("demand") is not None


def _check_size(components: int, links: int, place: Place) -> None:
    """Stop early, since a short document may name a large file many times."""
    if components > MAX_COMPONENTS:
        raise PlacedError(place, TOO_MANY, limit=True)
    if 4 * links > MAX_ENTRIES:
        raise PlacedError(place, TOO_LARGE, limit=True)


def _scopes(document: dict[str, Any]) -> Iterator[tuple[dict[str, Any], Place]]:
    pending: list[tuple[Any, Place]] = [(document, ())]
    while pending:
        scope, at = pending.pop()
        if isinstance(scope, dict):
            yield scope, at
            if isinstance(inner := scope.get("subsystems"), dict):
                pending += [(entry, (*at, "subsystems", name)) for name, entry in inner.items()]


def _networks(scope: dict[str, Any], at: Place) -> Iterator[tuple[dict[str, Any], Place]]:
    """Yield the networks that need writing out. Malformed blocks are left for the block reader."""
    pending: list[tuple[Any, Place]] = [(scope.get("system"), (*at, "system"))]
    if isinstance(blocks := scope.get("blocks"), dict):
        pending += [(entry, (*at, "blocks", name)) for name, entry in reversed(blocks.items())]
    while pending:
        value, place = pending.pop()
        if isinstance(value, dict):
            if (
                place[-1] == "network"
                and "blocks" not in place[len(at) : -1][-1:]
                and not (value.keys().isdisjoint((*FILE_KEYS, "link", "node")))
            ):
                yield read_keys(value, place, NETWORK_KEYS, NETWORK_KEYS.required), place
            inner: Any = value.items()
        else:
            inner = enumerate(value) if isinstance(value, list) else ()
        pending += [(v, (*place, key)) for key, v in inner if type(v) in (dict, list)][::-1]


def _is_parts_list(section: object) -> bool:
    # A component that is called "file" has a mapping for its value.
    return isinstance(section.get("file") if isinstance(section, dict) else section, str)


def _file_and_options(keys: dict[str, Any], place: Place) -> tuple[str, dict[str, Any]]:
    options: dict[str, Any] = {}
    for key in (key for key in FILE_KEYS if key in keys):
        value, at = keys[key], (*place, key)
        if key == "columns":
            if not isinstance(value, dict):
                raise PlacedError(at, 'this gives a heading for each role: {count: "No. off"}.')
            options[key] = {role: read_name(text, (*at, role)) for role, text in value.items()}
        elif key == "ignore":
            headings = value if isinstance(value, list) else [value]
            options[key] = [read_name(text, at) for text in headings]
        else:
            options[key] = read_name(value, at)
    return options.pop("file"), options


@contextmanager
def _reading(place: Place) -> Iterator[None]:
    """Add, to a fault in another file, the place that names that file."""
    try:
        yield
    except MarkovrelError as error:
        # The reader's advice names flags or keywords, which a model gives as keys.
        option = re.search(r"(?:--|argument |\b(?=\w+=))(encoding|decimal|sheet)\b", str(error))
        advice = f" In a model, write it as {{file: …, {option[1]}: …}}." if option else ""
        raise PlacedError(
            place, f"{error}{advice}", limit=not isinstance(error, ModelError)
        ) from None


def _read_parts(section: Any, place: Place, source: Source) -> dict[str, Any]:
    keys = read_keys({"file": section} if isinstance(section, str) else section, place, FILE_KEYS)
    with _reading(place):
        return source.parts(*_file_and_options(keys, place))


def _topology(
    keys: dict[str, Any], place: Place, source: Source, known: dict[object, tuple[Topology, object]]
) -> Topology:
    """Read a network's topology. One file, however its path is spelled, gives one object."""
    if ("file" in keys) == ("links" in keys):
        raise PlacedError(place, 'a network takes either "links" or "file". Give one of them.')
    if "links" in keys:
        if stray := [key for key in FILE_KEYS if key in keys]:
            raise PlacedError((*place, stray[0]), 'this goes with "file", not "links". Remove it.')
        return Topology.from_links(keys["links"], (*place, "links"))
    file, options = _file_and_options(keys, place)
    identity = os.path.normpath(file.replace("\\", "/")), options.get("sheet")
    choices = options.get("columns"), options.get("ignore")
    if identity in known and any(choices) and known[identity][1] != choices:
        raise PlacedError(
            place,
            'an earlier network reads this file with other "columns" or "ignore". '
            "Give them on the first network that names it.",
        )
    if identity not in known:
        with _reading((*place, "file")):
            known[identity] = source.topology(file, options), choices
    return known[identity][0]
