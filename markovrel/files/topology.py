"""Network topologies from GraphML, GML, node-link JSON and edge-list tables."""

import re
from pathlib import Path
from typing import Any

import networkx as nx

from markovrel.errors import LimitError, ModelError
from markovrel.files import graph_formats
from markovrel.files.cells import BLANKS
from markovrel.files.graph_formats import Attributes, Listing
from markovrel.files.headers import DIMENSIONS, Column, Heading, Vocabulary
from markovrel.files.numerals import Stored, read_unit, split_number
from markovrel.files.parts import (
    MAX_PARTS,
    RELIABILITY_COLUMNS,
    as_expression,
    range_problem,
    refuse_near_misses,
    row_values,
)
from markovrel.files.tables import TableOptions, read_table
from markovrel.files.text import PathLike, decode, read_bytes
from markovrel.files.xmltree import parse_xml

_LENGTH = Column("length", "length", ("distance", "dist", "km", "Länge", "длина"), required=False)
_QUANTITIES = (*RELIABILITY_COLUMNS, _LENGTH)
_ENDS = (
    ("source", "from", "from node", "src", "node a", "site a", "a end", "node 1", "a", "u", "von"),
    ("target", "to", "to node", "dst", "node b", "site b", "b end", "node 2", "b", "v", "nach"),
)
_MORE_ENDS = (("origin", "start", "откуда"), ("destination", "dest", "end", "z end", "куда"))
_EDGE_LIST = (
    *(
        Column(name, "text", (*synonyms, *more), required=name == "source")
        for (name, *synonyms), more in zip(_ENDS, _MORE_ENDS, strict=True)
    ),
    *_QUANTITIES,
)
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm")


def read_topology(path: PathLike, **table_options: Any) -> Any:
    """Return a topology file as a NetworkX ``MultiGraph`` or ``MultiDiGraph``.

    Nodes are the file's ids as text, each with a ``label``. Nodes and links keep the component
    keys that the file gives them, in hours and per hour (or as the text of an expression), and
    links keep their ``length`` in kilometres. A rate per kilometre is multiplied by the length.
    ``table_options`` are the fields of `TableOptions`.
    """
    options = TableOptions(**table_options)
    listing = None if Path(path).suffix.lower() in _TABLE_SUFFIXES else _listing(path, options)
    graph = _from_edge_list(path, options) if listing is None else _from_listing(listing, path)
    if not graph:
        raise ModelError(f"{path}: the topology has no nodes.")
    return graph


def _listing(path: PathLike, options: TableOptions) -> Listing | None:
    """Read one of the graph formats, told apart by content; None if the file is a table."""
    data, source = read_bytes(path), str(path)
    if data.startswith(b"PK"):
        return None
    start = data[:4096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if start.startswith(b"<"):
        root = parse_xml(data, source, encoding=options.encoding)
        return graph_formats.from_graphml(root, source)
    text = decode(data, source, encoding=options.encoding)
    suffix = Path(path).suffix.lower()
    if start.startswith(b"{") or suffix == ".json":
        return graph_formats.from_node_link(text, source)
    if suffix == ".gml" or re.search(r"\bgraph\s*\[", text[:4096]):
        return graph_formats.from_gml(text, source)
    return None


def _from_listing(listing: Listing, path: PathLike) -> Any:
    _check_size(path, max(len(listing.nodes), len(listing.links)))
    graph = nx.MultiDiGraph() if listing.directed else nx.MultiGraph()
    vocabulary = Vocabulary(_QUANTITIES)
    for name, attributes, where in listing.nodes:
        if name in graph:
            raise ModelError(f'{where}: the node id "{name}" is used twice. Give each its own.')
        texts = {
            key.lower(): value for key, value in attributes if isinstance(value, str) and value
        }
        label = str(texts.get("label") or texts.get("name") or name).strip()
        values = _values(attributes, vocabulary, where)
        values.pop("length", None)
        graph.add_node(name, label=label, **values)
    for source, target, attributes, where in listing.links:
        for end in (source, target):
            if end not in graph:
                raise ModelError(f'{where}: the link ends at "{end}", which is no node\'s id.')
        graph.add_edge(source, target, **_values(attributes, vocabulary, where))
    return graph


def _from_edge_list(path: PathLike, options: TableOptions) -> Any:
    table = read_table(path, _EDGE_LIST, options, any_of=[("source", "target")])
    _check_size(path, len(table))
    refuse_near_misses(table)
    graph = nx.MultiGraph()
    rows = zip(
        table.texts("source"), table.texts("target"), row_values(table, _QUANTITIES), strict=True
    )
    for row, (source, target, values) in enumerate(rows):
        graph.add_nodes_from((end, {"label": end}) for end in (source, target) if end)
        values = _over_length(values, table.where(row))
        if target:
            graph.add_edge(source, target, **values)
        elif values:
            raise table.error(row, "target", "the link has no second end. Name it.")
    return graph


def _values(attributes: Attributes, vocabulary: Vocabulary, where: str) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for heading in vocabulary.headings([name for name, _ in attributes]):
        given, key = attributes[heading.index][1], heading.column.name
        if given is None or (isinstance(given, str) and given.strip().lower() in BLANKS):
            continue
        if key in values:
            raise ModelError(f'{where}: "{heading.text}" gives the {key} again. Keep one.')
        if not isinstance(given, str):
            raise ModelError(f'{where}: "{heading.text}" must be a number, with or without a unit.')
        values[key] = _value(given, heading, f'{where}: {heading.text} "{given:.60}"')
    return _over_length(values, where)


def _value(given: str, heading: Heading, where: str) -> float | str:
    """Return a number in hours or kilometres, or text if it is per kilometre or an expression."""
    column, numeral = heading.column, split_number(given.strip())
    written = (numeral.unit or heading.unit) if numeral else ""
    unit = read_unit(written or "1")
    if numeral is None or (unit is None and numeral.unit):
        if column is _LENGTH:
            raise ModelError(f"{where} is not a length, such as 12.5 or 800 m.")
        return as_expression(given, heading.unit, column)
    if numeral.with_point != numeral.with_comma and "," in given and type(given) is not Stored:
        raise ModelError(
            f"{where} could be {numeral.with_point} or {numeral.with_comma}. Write one."
        )
    if unit and unit.length and column.kind in ("time", "rate"):
        return f"{numeral.with_point} {written}"
    if unit is None or (written and unit.dimension != DIMENSIONS[column.kind]):
        raise ModelError(f'{where}: "{written}" is not a unit for the {column.name}.')
    return _in_range(unit.convert(numeral.with_point), column, where)


def _over_length(values: dict[str, Any], where: str) -> dict[str, Any]:
    """Turn a rate per kilometre, or an MTTF in hour-kilometres, into that of the whole link."""
    for column in RELIABILITY_COLUMNS:
        text = values.get(column.name)
        numeral = split_number(text) if isinstance(text, str) else None
        unit = read_unit(numeral.unit) if numeral else None
        if numeral is None or unit is None or not unit.length:
            continue
        place = f'{where}: {column.name} "{text}"'
        allowed = {"failure_rate": [(-1, -1), (0, -1)], "mttf": [(1, 1)]}.get(column.name, [])
        if unit.dimension not in allowed:
            raise ModelError(f"{place} cannot scale with length. Give a failure rate, as FIT/km.")
        if "length" not in values:
            raise ModelError(f'{place} is per length, but the link has no "length". Add it.')
        amount = _in_range(unit.convert(numeral.with_point), column, place)
        del values[column.name]
        if "failure_rate" in values:
            raise ModelError(f"{place} comes with a failure rate too. Keep one.")
        values["failure_rate"] = (amount if unit.length < 0 else 1 / amount) * values["length"]
    return values


def _in_range(value: float | None, column: Column, where: str) -> float:
    if value is None:
        raise ModelError(f"{where} is out of range.")
    if problem := range_problem(value, column):
        raise ModelError(f"{where} {problem}")
    return value


def _check_size(path: PathLike, count: int) -> None:
    if count > MAX_PARTS:
        raise LimitError(f"{path}: there are more than the limit of {MAX_PARTS:,} nodes or links.")
