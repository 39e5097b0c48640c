"""What the files of a model define, and which definition a name stands for.

Nothing inside a definition is read here, so that one that is never used cannot block the model.
"""

from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from markovrel.errors import LimitError, ModelError
from markovrel.files.text import read_bytes
from markovrel.files.xmltree import Element, parse_xml

EVENTS = ("gate", "basic-event", "house-event")
REFERENCES = (*EVENTS, "event")

_ROOTS = ("opsa-mef", "open-psa")
_REMARKS = ("label", "attributes")
_EVENT_TREES = ("event-tree", "initiating-event", "initiating-event-group", "sequence")
#: What changes no top event's probability, or only within an event tree or a phase.
_PASSED_OVER = {"alignment", "rule", "consequence", "consequence-group"}
_PASSED_OVER |= {"extern-library", "extern-function"}
_MOST_NESTED_FILES = 30


class Unsupported(ModelError):
    """Sound Open-PSA that has no counterpart in a model."""


@dataclass(eq=False)
class Definition:
    """An element that defines something, with its file and the containers around it."""

    kind: str
    #: A public element's own name, and a private one's whole path.
    name: str
    element: Element
    source: str
    scope: tuple[str, ...]
    #: For a member of a common-cause group, that group.
    group: "Definition | None" = None

    @property
    def where(self) -> str:
        """Its file and line."""
        return f"{self.source}:{self.element.line}"

    @property
    def label(self) -> str:
        """The words that describe it, if any."""
        return " ".join(word for e in self.element.find_all("label") for word in e.text.split())

    def error(self, element: Element, message: str) -> ModelError:
        """Return the error for a fault in one of its elements."""
        return ModelError(f"{self.source}:{element.line}: {message}")

    def unsupported(self, element: Element, message: str) -> Unsupported:
        """Return the refusal of one of its elements."""
        return Unsupported(f"{self.source}:{element.line}: {message}")

    def attribute(self, element: Element, key: str) -> str:
        """Return an attribute that one of its elements must have."""
        if not (value := element.attributes.get(key, "").strip()):
            raise self.error(element, f'<{element.tag}> needs {key}="...".')
        return value

    def only_child(self, element: Element | None = None) -> Element:
        """Return the one thing that it holds, or that one of its elements holds."""
        holder = element or self.element
        if len(found := content(holder)) != 1:
            what = f"<{element.tag}>" if element else f'"{self.name}"'
            raise self.error(holder, f"{what} must hold one element, not {len(found)}.")
        return found[0]

    def truth(self, constant: Element) -> bool:
        """Return the value of a Boolean constant."""
        value = self.attribute(constant, "value").lower()
        if value not in ("true", "false", "1", "0"):
            raise self.error(constant, f'"{value}" is neither true nor false.')
        return value in ("true", "1")


def content(element: Element) -> list[Element]:
    """Return the children that are not remarks."""
    return [child for child in element.children if child.tag not in _REMARKS]


def references(element: Element, tags: Container[str]) -> Iterator[Element]:
    """Yield the elements with these tags, at any depth."""
    waiting = content(element)[::-1]
    while waiting:
        child = waiting.pop()
        if child.tag in tags:
            yield child
        else:
            waiting += content(child)[::-1]


def dependencies_first(
    start: Definition,
    uses: Callable[[Definition], Iterable[Definition]],
    done: Container[Definition],
) -> Iterator[Definition]:
    """Yield what ``start`` rests on, and then itself. The caller adds each to ``done``."""
    path = {} if start in done else {start: iter(uses(start))}
    while path:
        current = next(reversed(path))
        following = next((each for each in path[current] if each not in done), None)
        if following is None:
            del path[current]
            yield current
        elif following in path:
            loop = [each.name for each in (*list(path)[list(path).index(following) :], following)]
            message = f'"{loop[0]}" depends on itself: {" -> ".join(loop[:20])}. Break the loop.'
            raise following.error(following.element, message)
        else:
            path[following] = iter(uses(following))


class Names:
    """The definitions of one name space: the events, or the parameters."""

    def __init__(self) -> None:
        self.defined: dict[str, Definition] = {}
        #: The definition that a later one replaced, by name.
        self.replaced: dict[str, Definition] = {}
        self._public: set[str] = set()
        self._paths: dict[str, str] = {}

    def add(self, new: Definition, path: str, *, public: bool) -> None:
        """Add a definition. As the format asks, the last one of a name counts."""
        name = self._paths.setdefault(path, new.name)
        if old := self.defined.get(name) or self.defined.get(new.name):
            if "gate" in (old.kind, new.kind) or old.kind != new.kind or name != new.name:
                message = f'"{new.name}" is already defined at {old.where}. Rename one, or make it '
                raise new.error(new.element, message + 'role="private" in a container of its own.')
            if old.group and new.group:
                message = f'"{name}" is a member of "{old.group.name}" already. List it once.'
                raise new.error(new.element, message)
            # An event that is only declared gives way, and so does one that a group defines too.
            if old.group or not (new.group or content(new.element) or new.kind == "house-event"):
                old, new = new, old
            if content(old.element):
                self.replaced[name] = old
        self.defined[name] = new
        if public:
            self._public.add(name)

    def find(self, reference: Element, user: Definition) -> Definition | None:
        """Look in the user's own container, among the public names, and then further out."""
        name, scope = reference.attributes.get("name", "").strip(), user.scope
        paths = (".".join((*scope[:depth], name)) for depth in range(len(scope), -1, -1))
        found = self._paths.get(next(paths)) or (name if name in self._public else None)
        found = found or next(filter(None, map(self._paths.get, paths)), None)
        return None if found is None else self.defined[found]

    def require(self, reference: Element, user: Definition) -> Definition:
        """Return what a reference stands for, which must be of the kind that it says."""
        name, found = user.attribute(reference, "name"), self.find(reference, user)
        kind = reference.tag
        if kind == "event":
            kind = reference.attributes.get("type", "").strip() or kind
        if found and kind in ("event", found.kind):
            return found
        hidden = next((each for each in self.defined if each.endswith(f".{name}")), None)
        cure = "Define it, or name the file that does as well."
        if found or hidden:
            cure = f"It is a {found.kind}." if found else f'For the private one, write "{hidden}".'
        raise user.error(reference, f'the {kind} "{name}" is not defined. {cure}')


class Definitions:
    """All that some files define, and the files that they include."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.events, self.parameters = Names(), Names()
        self.substitutions: list[Definition] = []
        self.passed_over: list[Definition] = []
        self._trees: dict[str, None] = {}
        self._title = ""
        self._read: set[Path] = set()
        for path in paths:
            self._file(path, (), public=True, depth=0)

    @property
    def title(self) -> str:
        """The name of the only fault tree, or else that of the model, if it has one."""
        return next(iter(self._trees)) if len(self._trees) == 1 else self._title

    def _file(self, path: Path, scope: tuple[str, ...], *, public: bool, depth: int) -> None:
        data = read_bytes(path)
        if path.resolve() in self._read:
            return
        self._read.add(path.resolve())
        root = parse_xml(data, str(path))
        if root.tag in _ROOTS:
            self._title = self._title or root.attributes.get("name", "").strip()
        elif not depth:
            raise ModelError(
                f"{path}: this is not an Open-PSA fault tree: it starts with <{root.tag}>, "
                "not <opsa-mef>."
            )
        waiting = [(e, scope, public) for e in (content(root) if root.tag in _ROOTS else [root])]
        waiting.reverse()
        while waiting:
            element, scope, public = waiting.pop()
            kind = element.tag.lower().removeprefix("define-")
            found = Definition(kind, element.attributes.get("name", ""), element, str(path), scope)
            public = _is_public(found, public)
            if element.tag == "include":
                self._file(_included(found, depth), scope, public=public, depth=depth + 1)
            elif element.tag in ("define-fault-tree", "define-component", "model-data"):
                name = found.name.strip() if kind != "model-data" else ""
                if name and kind == "fault-tree":
                    self._trees[name] = None
                inner = (*scope, name) if name else scope
                waiting += [(child, inner, public) for child in reversed(content(element))]
            else:
                self._define(found, public)

    def _define(self, found: Definition, public: bool) -> None:
        element = found.element
        kind = found.kind if element.tag.startswith("define-") else ""
        if kind in (*EVENTS, "parameter"):
            self._add(found, public)
        elif kind == "ccf-group":
            found.name = found.attribute(element, "name")
            members = [m for each in element.find_all("members") for m in content(each)]
            if not members:
                raise found.error(element, f'the group "{found.name}" has no <members>. List them.')
            for member in members:
                if member.tag not in ("basic-event", "event"):
                    raise found.error(member, f"a member is a <basic-event>, not <{member.tag}>.")
                made = Definition("basic-event", "", member, found.source, found.scope, found)
                self._add(made, public)
        elif kind == "substitution":
            self.substitutions.append(found)
        elif kind in _PASSED_OVER:
            self.passed_over.append(found)
        elif kind in _EVENT_TREES:
            raise found.unsupported(
                element,
                f'<{element.tag} name="{found.name}"> belongs to an event tree, and markovrel '
                "solves fault trees only. Give those in a file without the event trees.",
            )
        else:
            raise found.error(
                element,
                f"<{element.tag}> is not a definition of Open-PSA. Check its spelling and place.",
            )

    def _add(self, found: Definition, public: bool) -> None:
        name = found.attribute(found.element, "name")
        path = ".".join((*found.scope, name))
        found.name = name if public else path
        names = self.parameters if found.kind == "parameter" else self.events
        names.add(found, path, public=public)


def _is_public(found: Definition, inherited: bool) -> bool:
    role = found.element.attributes.get("role", "").strip()
    if role not in ("", "public", "private"):
        raise found.error(found.element, f'role="{role}" is neither public nor private.')
    return role == "public" if role else inherited


def _included(include: Definition, depth: int) -> Path:
    """Return the file that ``<include file>`` or ``<xi:include href>`` names."""
    element = include.element
    if depth >= _MOST_NESTED_FILES:
        raise LimitError(f"{include.where}: files include one another over {depth} deep.")
    if element.attributes.get("xpointer", "") not in ("", *(f"xpointer(/{r}/*)" for r in _ROOTS)):
        raise include.unsupported(element, "only whole files are included. Remove the xpointer.")
    name = element.attributes.get("href", "").strip() or include.attribute(element, "file")
    return Path(include.source).parent / name.replace("\\", "/")
