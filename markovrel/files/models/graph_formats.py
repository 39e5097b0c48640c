"""GraphML, GML, SNDlib XML and node-link JSON as plain lists of nodes and links.

NetworkX's own readers do not serve here: they merge parallel links that share an id or key,
leave out GraphML defaults, expand XML entities, and read ``1e-5`` in GML as 1.
"""

import html
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

from markovrel.errors import LimitError, ModelError
from markovrel.files.tables.numerals import Stored
from markovrel.files.xmltree import MAX_DEPTH, MAX_ELEMENTS, Element

Attributes = list[tuple[str, Any]]

_GML_TOKEN = re.compile(r'#[^\n]*|"[^"]*"|[\[\]"]|[^\s\[\]"]+')


class Node(NamedTuple):
    id: str
    attributes: Attributes
    where: str
    #: A box drawn round other nodes.
    is_group: bool = False


class FileLink(NamedTuple):
    source: str
    target: str
    attributes: Attributes
    where: str
    #: Set on a link of a directed graph that is drawn with no arrowhead, or with two.
    two_way: bool = False


@dataclass(slots=True)
class Listing:
    """A graph as its file lists it."""

    directed: bool
    nodes: list[Node] = field(default_factory=list)
    links: list[FileLink] = field(default_factory=list)


def from_xml(root: Element, source: str) -> Listing:
    """List the graph of a GraphML or SNDlib document."""
    if root.tag == "graphml":
        return _from_graphml(root, source)
    if root.tag == "network" and root.find_all("networkStructure"):
        return _from_sndlib(root.find_all("networkStructure")[0], source)
    raise ModelError(
        f"{source}: this is not a network: it has <{root.tag}>, not <graphml> or "
        "SNDlib's <network> with a <networkStructure>."
    )


def _from_sndlib(structure: Element, source: str) -> Listing:
    """List SNDlib's nodes and links. Its links carry traffic both ways."""

    def fields(element: Element) -> Attributes:
        return [*element.attributes.items(), *((c.tag, c.text) for c in element.children)]

    listing = Listing(False)
    for element in (inner for section in structure.children for inner in section.children):
        where, given = f"{source}:{element.line}", fields(element)
        if element.tag == "node":
            listing.nodes.append(Node(_id(dict(given).get("id"), "id", where), given, where))
        elif element.tag == "link":
            listing.links.append(_link(dict(given), given, where))
        else:
            raise ModelError(f"{where}: <{element.tag}> is not supported. Use nodes and links.")
    return listing


def _from_graphml(root: Element, source: str) -> Listing:
    """List the graph of a GraphML document. Nodes inside groups join the others."""
    graphs = root.find_all("graph")
    if len(graphs) != 1:
        raise ModelError(f"{source}: expected <graphml> with one <graph> in it.")
    # NetworkX can give a node's key and a link's key the same id.
    declared = root.find_all("key")
    any_kind = {key.attributes.get("id"): key for key in declared}
    keys = {
        kind: {
            key.attributes.get("id"): key
            for scope in ("all", kind)
            for key in declared
            if key.attributes.get("for", "all") == scope
        }
        for kind in ("node", "edge")
    }
    defaults = {
        kind: {name: default for name, key in own.items() for default in key.find_all("default")}
        for kind, own in keys.items()
    }

    def attributes(element: Element) -> Iterator[tuple[str, Any]]:
        given = {data.attributes.get("key"): data for data in element.find_all("data")}
        for name, data in (defaults[element.tag] | given).items():
            key = keys[element.tag].get(name) or any_kind.get(name)
            yield (key.attributes if key else {}).get("attr.name", name or ""), data.text
            labels = (label.text for label in _in_drawing(data, "NodeLabel") if label.text)
            yield from (("name", label) for label in islice(labels, 1))

    listing = Listing(graphs[0].attributes.get("edgedefault") == "directed")
    directions, defaulted = set(), 0
    for graph in graphs:  # grows as groups are met
        default = "true" if graph.attributes.get("edgedefault") == "directed" else "false"
        defaulted += sum(len(defaults.get(element.tag, ())) for element in graph.children)
        if defaulted > MAX_ELEMENTS:
            raise LimitError(
                f"{source}: the defaults fill in more than the limit of {MAX_ELEMENTS:,} values."
            )
        for element in graph.children:
            where, given = f"{source}:{element.line}", element.attributes
            if element.tag == "node":
                name = _id(given.get("id"), "id", where)
                inner = element.find_all("graph")
                is_group = "yfiles.foldertype" in given or any(g.children for g in inner)
                listing.nodes.append(Node(name, list(attributes(element)), where, is_group))
                graphs += inner
            elif element.tag == "edge":
                link = _link(given, list(attributes(element)), where)
                directions.add(given.get("directed", default) in ("true", "1"))
                for data in element.find_all("data") if True in directions else ():
                    for arrows in islice(_in_drawing(data, "Arrows"), 1):
                        ends = (arrows.attributes.get(end, "none") for end in ("source", "target"))
                        link = _as_drawn(link, *ends)
                listing.links.append(link)
                if len(directions) > 1:
                    raise ModelError(f"{where}: links must be all directed or all undirected.")
            elif element.tag not in ("data", "desc"):
                raise ModelError(f"{where}: <{element.tag}> is not supported. Use nodes and edges.")
    listing.directed = directions.pop() if directions else listing.directed
    return listing


def _in_drawing(element: Element, tag: str) -> Iterator[Element]:
    """Yield the elements with this tag in yEd's drawing. A group has two, of which one shows."""
    children, active = element.children, element.attributes.get("active")
    if element.tag == "Realizers":
        children = [c for index, c in enumerate(children) if str(index) == active] or children
    for child in children:
        yield from [child] if child.tag == tag else _in_drawing(child, tag)


def _as_drawn(link: FileLink, at_source: object, at_target: object) -> FileLink:
    """Let the arrowheads decide, since drawing programs call every graph directed."""
    if (at_source == "none") == (at_target == "none"):
        return link._replace(two_way=True)
    return link._replace(source=link.target, target=link.source) if at_target == "none" else link


def _gml_link(link: FileLink, graphics: object, creator: str) -> FileLink:
    drawn = {k.lower(): v for k, v, _ in graphics} if isinstance(graphics, list) else {}
    arrow = drawn.get("arrow")
    # yEd leaves out the arrowheads that are not there; SNDlib's links all go both ways.
    stated = arrow or "sourcearrow" in drawn or "targetarrow" in drawn
    if not (stated or "sndlib" in creator or (drawn and "yfiles" in creator)):
        return link
    return _as_drawn(
        link,
        drawn.get("sourcearrow", arrow if arrow in ("first", "both") else "none"),
        drawn.get("targetarrow", arrow if arrow in ("last", "both") else "none"),
    )


def from_gml(text: str, source: str) -> Listing:
    """List the graph of a GML file."""
    entries = _gml_entries(text, source)
    graphs = [value for key, value, _ in entries if key.lower() == "graph"]
    creator = "".join(str(value) for key, value, _ in entries if key.lower() == "creator").lower()
    if len(graphs) != 1 or not isinstance(graphs[0], list):
        raise ModelError(f'{source}: expected one "graph [ ... ]".')
    listing = Listing(False)
    for key, value, line in graphs[0]:
        where = f"{source}:{line}"
        if key.lower() == "directed":
            listing.directed = _truth(value, where)
        elif key.lower() in ("node", "edge"):
            if not isinstance(value, list):
                raise ModelError(f'{where}: expected "{key} [ ... ]".')
            attributes = [(name, given) for name, given, _ in value]
            fields = {name.lower(): given for name, given in attributes}
            if key.lower() == "node":
                name, is_group = _id(fields.get("id"), "id", where), fields.get("isgroup") == "1"
                listing.nodes.append(Node(name, attributes, where, is_group))
            else:
                link = _link(fields, attributes, where)
                listing.links.append(_gml_link(link, fields.get("graphics"), creator))
    return listing


def _gml_entries(text: str, source: str) -> list[tuple[str, Any, int]]:
    """Parse GML into (key, value, line), where a value is text or a list of the same."""
    lists: list[list[tuple[str, Any, int]]] = [[]]
    key, line, position = "", 1, 0
    # Counting alone is quick, and holds nothing in memory.
    for _ in islice(_GML_TOKEN.finditer(text), 2 * MAX_ELEMENTS, None):
        raise LimitError(f"{source}: there are more than the limit of {MAX_ELEMENTS:,} entries.")
    for match in _GML_TOKEN.finditer(text):
        token = match[0]
        line += text.count("\n", position, match.start())
        position = match.start()
        if len(lists) > MAX_DEPTH:
            raise LimitError(
                f"{source}:{line}: nested deeper than the limit of {MAX_DEPTH} levels."
            )
        if token[0] == "#":
            continue
        if not key and token == "]" and len(lists) > 1:
            lists.pop()
        elif not key and (token[0].isalpha() or token[0] == "_"):
            key = token
        elif not key or token in ("]", '"'):
            expected = f'a value for "{key}"' if key else "a key"
            raise ModelError(f"{source}:{line}: expected {expected}, but found {token:.40}.")
        else:
            value: Any = html.unescape(token[1:-1]) if token[0] == '"' else token
            lists[-1].append((key, [] if token == "[" else value, line))
            if token == "[":
                lists.append(lists[-1][-1][1])
            key = ""
    if key or len(lists) > 1:
        raise ModelError(f"{source}:{line}: the file ends before its brackets close.")
    return lists[0]


def from_node_link(text: str, source: str) -> Listing:
    """List the graph of node-link JSON, as NetworkX and D3 write it."""
    document = _json(text, source)
    keys = [key for key in ("links", "edges") if isinstance(document, dict) and key in document]
    if len(keys) != 1:
        raise ModelError(f'{source}: expected "nodes" and one of "links" or "edges".')
    nodes, links = document.get("nodes", []), document[keys[0]]
    if not isinstance(nodes, list) or not isinstance(links, list):
        raise ModelError(f'{source}: "nodes" and "{keys[0]}" must be lists.')
    listing = Listing(_truth(document.get("directed", False), source))
    for number, link in enumerate(links, 1):
        where = f"{source}, link {number}"
        if not isinstance(link, dict):
            raise ModelError(f'{where}: expected {{"source": ..., "target": ...}}.')
        listing.links.append(_link(link, list(link.items()), where))
    # Where nodes have no ids, links refer to them by position or else by name.
    by_position = bool(links) and all(type(link["source"]) is Stored for link in links)
    for index, node in enumerate(nodes):
        where = f"{source}, node {index + 1}"
        fields = node if isinstance(node, dict) else {"id": node}
        name = fields.get("id", str(index) if by_position else fields.get("name"))
        listing.nodes.append(Node(_id(name, "id", where), list(fields.items()), where))
    if "nodes" not in document:
        ends = dict.fromkeys(end for link in listing.links for end in link[:2])
        listing.nodes = [Node(end, [], source) for end in ends]
    return listing


def _json(text: str, source: str) -> Any:
    def without_repeats(pairs: Attributes) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for key, value in pairs:
            if key in fields:
                raise ModelError(f'{source}: the key "{key}" is given twice. Keep one.')
            fields[key] = value
        return fields

    if max(text.count(","), text.count("[") + text.count("{")) > MAX_ELEMENTS:
        raise LimitError(f"{source}: there are more than the limit of {MAX_ELEMENTS:,} entries.")
    try:
        return json.loads(
            text,
            object_pairs_hook=without_repeats,
            parse_int=Stored,
            parse_float=Stored,
            parse_constant=lambda name: None if name == "NaN" else name,  # pandas' blank
        )
    except json.JSONDecodeError as error:
        raise ModelError(f"{source}:{error.lineno}: this is not valid JSON: {error.msg}.") from None
    except RecursionError:
        raise LimitError(f"{source}: nested deeper than the limit of {MAX_DEPTH} levels.") from None


def _link(fields: dict[str, Any], attributes: Attributes, where: str) -> FileLink:
    source, target = fields.get("source"), fields.get("target")
    return FileLink(_id(source, "source", where), _id(target, "target", where), attributes, where)


def _id(value: object, key: str, where: str) -> str:
    if isinstance(value, list) and value and all(isinstance(part, str) for part in value):
        return f"({', '.join(value)})"  # a tuple, as in NetworkX's grids
    if not isinstance(value, str) or not value.strip():
        raise ModelError(f'{where}: "{key}" is missing. Give it a name or a number.')
    return str(value).strip()


def _truth(value: object, where: str) -> bool:
    if str(value).lower() not in ("0", "1", "true", "false"):
        raise ModelError(f'{where}: "directed" must be true or false, or 1 or 0.')
    return str(value).lower() in ("1", "true")
