"""XML as a small tree with line numbers, read with no entities and no outside references."""

import re
from dataclasses import dataclass, field
from typing import Any

from defusedxml.ElementTree import DefusedXMLParser, ParseError

from markovrel.errors import LimitError, ModelError
from markovrel.files.text import decode

MAX_DEPTH = 200
MAX_ELEMENTS = 1_000_000

_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["'](?!(?i:utf))([\w.-]+)""")


@dataclass(slots=True, eq=False)
class Element:
    """An element, without its namespace."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    text: str = ""

    def find_all(self, tag: str) -> list["Element"]:
        """Return the children with this tag."""
        return [child for child in self.children if child.tag == tag]


class _Builder:
    def __init__(self, source: str) -> None:
        self.source = source
        self.expat: Any = None
        self._open = [Element("", {}, 0)]
        self._text: list[str] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag.rpartition("}")[2], attributes, self.expat.CurrentLineNumber)
        if len(self._open) > MAX_DEPTH:
            raise LimitError(
                f"{self.source}:{element.line}: elements are nested deeper than the limit of "
                f"{MAX_DEPTH} levels."
            )
        self._keep_text()
        self._open[-1].children.append(element)
        self._open.append(element)

    def data(self, text: str) -> None:
        self._text.append(text)

    def end(self, tag: str) -> None:
        self._keep_text()
        self._open.pop()

    def _keep_text(self) -> None:
        """Give the open element its first stretch of text."""
        self._open[-1].text = self._open[-1].text or "".join(self._text).strip()
        self._text.clear()

    def close(self) -> Element:
        return self._open[0].children[0]

    def check_doctype(self, name: str, system: str | None, public: str | None, subset: int) -> None:
        if system or public or subset:
            raise ModelError(
                f"{self.source}:{self.expat.CurrentLineNumber}: the <!DOCTYPE> declares entities "
                "or refers to another file, and neither is read. Remove it."
            )


def parse_xml(data: bytes, source: str, *, encoding: str | None = None) -> Element:
    """Return the root element of the content of the file ``source``."""
    text = decode(data, source, encoding=encoding or _declared_encoding(data)).rstrip()
    if max(text.count("<") - text.count("</"), text.count("=") / 2) > MAX_ELEMENTS:
        raise LimitError(f"{source}: there are more than the limit of {MAX_ELEMENTS:,} elements.")
    builder = _Builder(source)
    parser: Any = DefusedXMLParser(target=builder)
    builder.expat = parser.parser
    builder.expat.StartDoctypeDeclHandler = builder.check_doctype
    # Only the very first characters may be a declaration, and it has been obeyed already.
    text = re.sub(r"\A(\s*)<\?xml\s[^>]*>", r"\1", text)
    try:
        parser.feed(text)
        root: Element = parser.close()
    except ParseError as error:
        raise ModelError(f"{source}: this is not well-formed XML: {error}.") from None
    return root


def _declared_encoding(data: bytes) -> str | None:
    """Trust a declared code page, unless an editor has since saved the file as UTF-8."""
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        declared = _DECLARED.match(data)
        return declared[1].decode() if declared else None
    return None
