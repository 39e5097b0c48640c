"""Writing parts lists and topologies into the document, so that a model stands alone."""

import json
from collections.abc import Iterator
from typing import Any

from markovrel.errors import MarkovrelError, ModelError
from markovrel.model.blocks import NETWORK_KEYS
from markovrel.model.checks import Place, PlacedError, read_keys, read_name
from markovrel.model.document import plain_copy
from markovrel.model.topology import NetworkWriter, Topology

PARTS_LIST_KEYS = ("file", "encoding", "decimal", "sheet")


class FilesNeededError(Exception):
    """The document names a file, and its source cannot read files."""


class Source:
    """Where a document came from. This one has no lines to point at and no files beside it."""

    #: The name of a model that gives none.
    title = "model"

    def where(self, place: Place) -> str:
        """Return the file and line of a place, or nothing."""
        return ""

    def parts(self, file: str, options: dict[str, str]) -> dict[str, Any]:
        """Read a parts list."""
        raise FilesNeededError

    def topology(self, file: str) -> Topology:
        """Read a topology; the same file gives the same object."""
        raise FilesNeededError


def inline_references(
    document: dict[str, Any], source: Source
) -> tuple[dict[str, Any], dict[Place, Place]]:
    """Return the document with everything written out, and where each new component came from."""
    if not any(
        _is_parts_list(s.get("components")) or any(_networks(s, at)) for s, at in _scopes(document)
    ):
        return document, {}
    # Aliases share their containers; each use must be rewritten on its own.
    document = json.loads(json.dumps(document))
    origins: dict[Place, Place] = {}
    for scope, at in _scopes(document):
        if _is_parts_list(scope.get("components")):
            scope["components"] = _read_parts(scope["components"], (*at, "components"), source)
        if not isinstance(scope.get("components") or {}, dict):
            continue
        writer = NetworkWriter(scope)
        for keys, place in list(_networks(scope, at)):
            for name, origin in writer.write(keys, place, _topology(keys, place, source)).items():
                origins[(*at, "components", name)] = origin
    return plain_copy(document), origins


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
                and not (value.keys().isdisjoint(("file", "link", "node")))
            ):
                yield read_keys(value, place, NETWORK_KEYS, ("terminals",)), place
            inner: Any = value.items()
        else:
            inner = enumerate(value) if isinstance(value, list) else ()
        pending += [(v, (*place, key)) for key, v in inner if isinstance(v, dict | list)][::-1]


def _is_parts_list(section: object) -> bool:
    # A component that is called "file" has a mapping for its value.
    return isinstance(section.get("file") if isinstance(section, dict) else section, str)


def _read_parts(section: Any, place: Place, source: Source) -> dict[str, Any]:
    keys = read_keys(
        {"file": section} if isinstance(section, str) else section, place, PARTS_LIST_KEYS
    )
    options = {key: read_name(value, (*place, key)) for key, value in keys.items()}
    try:
        return source.parts(options.pop("file"), options)
    except MarkovrelError as error:
        raise PlacedError(place, str(error), limit=not isinstance(error, ModelError)) from None


def _topology(keys: dict[str, Any], place: Place, source: Source) -> Topology:
    if ("file" in keys) == ("links" in keys):
        raise PlacedError(place, 'a network takes either "links" or "file". Give one of them.')
    if "links" in keys:
        return Topology.from_links(keys["links"], (*place, "links"))
    place = (*place, "file")
    try:
        return source.topology(read_name(keys["file"], place))
    except MarkovrelError as error:
        raise PlacedError(place, str(error), limit=not isinstance(error, ModelError)) from None
