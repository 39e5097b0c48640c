"""Network topologies from GraphML, GML, SNDlib XML, node-link JSON and edge-list tables."""

import re
import unicodedata
from pathlib import Path
from typing import Any

import networkx as nx

from markovrel.errors import Caveat, LimitError, ModelError, warn_caller
from markovrel.files.columns.accounting import lacking, refuse_near_misses
from markovrel.files.columns.choices import Choices
from markovrel.files.columns.contents import BLANKS
from markovrel.files.columns.header_row import Wanted
from markovrel.files.columns.headers import DIMENSIONS, Column, Heading, Vocabulary, role
from markovrel.files.columns.roles import is_named
from markovrel.files.models import graph_formats
from markovrel.files.models.datasheets import AFR, convert_afr
from markovrel.files.models.graph_formats import Attributes, Listing
from markovrel.files.models.item_rates import (
    CAPACITY,
    FIGURES,
    MAX_ITEMS,
    as_expression,
    flow_unit,
    range_problem,
    row_values,
    settle_capacity,
)
from markovrel.files.tables.cells import own_unit
from markovrel.files.tables.numerals import read_unit, split_number
from markovrel.files.tables.reader import Table, TableOptions, read_table
from markovrel.files.text import PathLike, decode, first_characters, read_bytes
from markovrel.files.xmltree import parse_xml

_LENGTH = Column("length", "length", ("distance", "dist", "km", "Länge", "длина"), required=False)
_QUANTITIES = (*FIGURES, _LENGTH)
_SOURCE = "from, from node, src, node a, site a, a end, node 1, origin, von, откуда, start, a, u"
_TARGET = "to, to node, dst, node b, site b, b end, z end, node 2, destination, dest, nach, куда"
_EDGE_LIST = (
    role("source", "text", _SOURCE, "начало, начальный узел, узел 1, узел А", required=True),
    role("target", "text", f"{_TARGET}, end, b, v", "конец, конечный узел, узел 2, узел Б"),
    Column("directed", "flag", required=False),
    Column("type", "text", required=False),  # where Gephi says "Directed"
    *_QUANTITIES,
    CAPACITY,
    AFR,
)
# NetworkX and igraph write NaN for an attribute that an item lacks.
_BLANKS = BLANKS | {"nan"}
_CAPACITY_IN = re.compile(r"capacity \((.+)\)", re.IGNORECASE)
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm")


def read_topology(path: PathLike, **table_options: Any) -> Any:
    """Return a topology file as a NetworkX ``MultiGraph`` or ``MultiDiGraph``.

    Nodes are the file's ids as text, each with a ``label``. Nodes and links keep the component
    keys that the file gives them, in hours and per hour (or as the text of an expression), and
    links keep their ``length`` in kilometres. A rate per kilometre is multiplied by the length.
    In a directed graph, a link that is drawn both ways has ``two_way``. The graph's ``groups``
    are the names of the boxes that were left out.
    ``table_options`` are the fields of `TableOptions`. The notes on how a table was read are in
    ``graph.graph["notes"]``.
    """
    options = TableOptions(**table_options)
    listing = None if Path(path).suffix.lower() in _TABLE_SUFFIXES else _listing(path, options)
    graph = (
        _from_edge_list(path, options)
        if listing is None
        else _from_listing(listing, path, options.choices)
    )
    if not graph:
        raise ModelError(f"{path}: the topology has no nodes.")
    return graph


def _listing(path: PathLike, options: TableOptions) -> Listing | None:
    """Read one of the graph formats, told apart by content; None if the file is a table."""
    data, source = read_bytes(path), str(path)
    if data.startswith(b"PK"):
        return None
    start, suffix = first_characters(data), Path(path).suffix.lower()
    if start.startswith(b"<") or suffix == ".graphml":
        root = parse_xml(data, source, encoding=options.encoding)
        return graph_formats.from_xml(root, source)
    text = decode(data, source, encoding=options.encoding)
    if text.startswith("?SNDlib"):
        raise ModelError(f"{source}: this is SNDlib's native format. Use its XML or GML file.")
    if start.startswith(b"{") or suffix == ".json":
        return graph_formats.from_node_link(text, source)
    if suffix == ".gml" or re.search(r"\bgraph\s*\[", text[:4096]):
        return graph_formats.from_gml(text, source)
    return None


def _from_listing(listing: Listing, path: PathLike, choices: Choices) -> Any:
    if max(len(listing.nodes), len(listing.links)) > MAX_ITEMS:
        raise LimitError(f"{path}: there are more than the limit of {MAX_ITEMS:,} nodes or links.")
    all_two_way = bool(listing.links) and all(link.two_way for link in listing.links)
    graph = nx.MultiDiGraph() if listing.directed and not all_two_way else nx.MultiGraph()
    linked = {end for link in listing.links for end in link[:2]}
    of_nodes, of_links = Vocabulary(FIGURES), Vocabulary(_QUANTITIES)
    _rename_attributes(listing, str(path), choices)
    items = [*(node[1] for node in listing.nodes), *(link[2] for link in listing.links)]
    names = dict.fromkeys(name for attributes in items for name, _ in attributes)
    if units := [found[1] for name in names if (found := _CAPACITY_IN.fullmatch(name))]:
        graph.graph["capacity_units"] = units
    for name, attributes, where, is_group in listing.nodes:
        if name in graph:
            raise ModelError(f'{where}: the node id "{name}" is used twice. Give each its own.')
        texts = {
            key.lower(): value for key, value in attributes if isinstance(value, str) and value
        }
        label = str(texts.get("label") or texts.get("name") or name).strip()
        values = _values(attributes, of_nodes, where, choices)
        if name in linked or not is_group:
            graph.add_node(name, label=label, **values)
            continue
        graph.graph.setdefault("groups", set()).update((name, label))
        if values:
            doubt = Caveat(
                f'{where}: "{label}" is a group with no link of its own, so its '
                f"does not use its {' or '.join(values)}. Give figures to the nodes in it."
            )
            graph.graph["notes"] = (*graph.graph.get("notes", ()), doubt)
            warn_caller(doubt)
    for source, target, attributes, where, two_way in listing.links:
        for end in (source, target):
            if end not in graph:
                raise ModelError(f'{where}: the link ends at "{end}", which is no node\'s id.')
        drawn = {"two_way": True} if two_way and graph.is_directed() else {}
        graph.add_edge(source, target, **_values(attributes, of_links, where, choices), **drawn)
    return graph


def _rename_attributes(listing: Listing, source: str, choices: Choices) -> None:
    """Treat the attributes of a graph file as the user's choices treat a table's columns."""
    if not choices.columns and not choices.ignore:
        return
    items = [*(node[1] for node in listing.nodes), *(link[2] for link in listing.links)]
    names = list(dict.fromkeys(name for attributes in items for name, _ in attributes))
    wanted = Wanted((*_QUANTITIES, CAPACITY), (), choices)
    header = wanted.best_header([(1, names)])
    wanted.check_choices(source, header, f"the attributes are {', '.join(names[:20]) or 'none'}")
    chosen = {names[h.index]: h for h in header.headings if h.chosen}
    roles = {heading.column.name for heading in chosen.values()}
    dropped = {name for index, name in enumerate(names) if is_named(names, index, choices.ignore)}
    dropped |= {
        names[h.index] for h in Vocabulary(_QUANTITIES).headings(names) if h.column.name in roles
    }
    renamed = {name: f"{h.column.name} ({h.unit})" for name, h in chosen.items()}
    for attributes in items:
        attributes[:] = [
            (renamed.get(name, name), value)
            for name, value in attributes
            if name in renamed or name not in dropped
        ]


def _from_edge_list(path: PathLike, options: TableOptions) -> Any:
    table = read_table(
        path,
        _EDGE_LIST,
        options,
        any_of=[("source", "target")],
        max_rows=MAX_ITEMS,
        settle=settle_capacity,
    )
    graph = nx.MultiDiGraph() if _is_directed(table) else nx.MultiGraph()
    figures = row_values(table, (*_QUANTITIES, CAPACITY, AFR))
    remarks = convert_afr(table, figures)
    rows = zip(*_ends(table), figures, strict=True)
    for row, (source, target, values) in enumerate(rows):
        graph.add_nodes_from((end, {"label": end}) for end in (source, target) if end)
        values = _over_length(values, table.where(row))
        if target:
            graph.add_edge(source, target, **values)
        elif values:
            raise table.error(row, "target", "the link has no second end. Name it.")
    if unit := flow_unit(table, "capacity"):
        graph.graph["capacity_units"] = [unit]
    says_direction = any(kind.lower().endswith("directed") for kind in table.texts("type"))
    graph.graph["notes"] = table.account(*remarks, unused=() if says_direction else ("type",))
    return graph


def _is_directed(table: Table) -> bool:
    stated = zip(table.numbers("directed"), table.texts("type"), table.texts("target"), strict=True)
    rows: dict[bool, int] = {}
    for row, (flag, kind, target) in enumerate(stated):
        if target:
            rows.setdefault(bool(flag == 1 or kind.lower() == "directed"), row)
    if len(rows) > 1:
        raise table.error(max(rows.values()), None, "links must be all directed or all undirected.")
    return True in rows


def _ends(table: Table) -> list[list[str]]:
    """Return the sources and the targets. A slip in a name would quietly make a new node."""
    first_seen: dict[str, tuple[str, int, str]] = {}
    ends: dict[str, list[str]] = {"source": [], "target": []}
    for row in range(len(table)):
        for column, names in ends.items():
            name = table.texts(column)[row]
            folded = " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")
            key = name if len(name) < 3 else folded  # "a" and "A" may well be two nodes
            known, its_row, its_column = first_seen.setdefault(key, (name, row, column))
            if unicodedata.normalize("NFC", known) != unicodedata.normalize("NFC", name):
                raise table.error(
                    row,
                    column,
                    f'"{name}" is nearly "{known}" of {table.where(its_row, its_column)}. '
                    "Spell one node in one way, and give two nodes names that differ more.",
                )
            names.append(known)
    for column in ends:
        header = table.headers[column]
        if (
            header.lower() in ("a", "b", "u", "v", "start", "end")
            and not table.heading(column).chosen
            and any(header in names for names in ends.values())
        ):
            raise ModelError(
                f'{table.source}: "{header}" is both a header and a node, so the first row may be '
                'a link. Head the columns "source" and "target". '
                + table.choices.advice(f"{table.choices.to_read({column: header})} if it is not")
            )
    return list(ends.values())


def _values(
    attributes: Attributes, vocabulary: Vocabulary, where: str, choices: Choices
) -> dict[str, Any]:
    values: dict[str, Any] = {}
    headings = vocabulary.headings([name for name, _ in attributes])
    read = {heading.index for heading in headings}
    unread = (name for index, (name, _) in enumerate(attributes) if index not in read)
    refuse_near_misses(where, unread, lacking(FIGURES, {h.column.name for h in headings}), choices)
    for heading in headings:
        given, key = attributes[heading.index][1], heading.column.name
        if given is None or (isinstance(given, str) and given.strip().lower() in _BLANKS):
            continue
        if key in values:
            raise ModelError(f'{where}: "{heading.text}" gives the {key} again. Keep one.')
        if not isinstance(given, str):
            raise ModelError(f'{where}: "{heading.text}" must be a number, with or without a unit.')
        values[key] = _value(given, heading, f'{where}: {heading.text} "{given:.60}"')
    for name, given in attributes:
        # Only a model that uses capacities judges them.
        if name.lower().partition(" (")[0] == "capacity" and isinstance(given, str):
            numeral = split_number(given.strip())
            if given.strip().lower() not in _BLANKS:
                plain = numeral and not numeral.unit and "," not in given
                values["capacity"] = float(numeral.with_point) if numeral and plain else given
    return _over_length(values, where)


def _value(given: str, heading: Heading, where: str) -> float | str:
    """Return a number in hours or kilometres, or text if it is per kilometre or an expression."""
    column, numeral = heading.column, split_number(given.strip())
    written = (numeral.unit or heading.unit) if numeral else ""
    unit = numeral.own_unit() if numeral and numeral.unit else read_unit(written or "1")
    if numeral and numeral.unit:
        unit = own_unit(numeral, heading) or (unit if unit and any(unit.dimension) else None)
    if numeral is None or (unit is None and numeral.unit):
        if column is _LENGTH:
            raise ModelError(f"{where} is not a length, such as 12.5 or 800 m.")
        try:
            return as_expression(given, heading.unit, column)
        except ModelError as error:
            raise ModelError(f"{where}: {error}") from None
    if numeral.with_point != numeral.with_comma and "," in given:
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
    for column in FIGURES:
        text = values.get(column.name)
        numeral = split_number(text) if isinstance(text, str) else None
        unit = numeral.own_unit() if numeral else None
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
