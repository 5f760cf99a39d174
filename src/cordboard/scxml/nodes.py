"""XML as plain data, with the file and line of each element."""

import codecs
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal, Self, cast

from lxml import etree

from cordboard.scxml.errors import ChartError, Problem

SCXML = "http://www.w3.org/2005/07/scxml"
GENESYS_MODULES = "http://www.genesyslab.com/modules/"
DEEPEST = 100
MOST_ELEMENTS = 100_000  # Compiled, an element takes a hundred times the memory of its text.

_TOO_DEEP = f"elements nest more than {DEEPEST} deep"


@dataclass(slots=True, eq=False)
class Node:
    namespace: str
    tag: str
    attributes: dict[str, str]
    content: list["Node | str"] = field(default_factory=list)
    file: str = ""
    line: int = 0
    prefix: str = ""  # what `resolveid` put before the ids of this included state
    # Parts of the text that came from elsewhere: index in `content`, then file and first line.
    origins: dict[int, tuple[str, int]] = field(default_factory=dict)

    @property
    def kind(self) -> str | None:
        """The tag, if this is an SCXML element. A document may leave the namespace out."""
        return self.tag if self.namespace in (SCXML, "") else None

    @property
    def children(self) -> list["Node"]:
        return [part for part in self.content if isinstance(part, Node)]

    @property
    def text(self) -> str:
        return "".join(part for part in self.content if isinstance(part, str))

    @property
    def place(self) -> str:
        return f"{self.file}:{self.line}"

    def get(self, name: str) -> str | None:
        return self.attributes.get(name)

    def all(self, *kinds: str) -> list["Node"]:
        return [child for child in self.children if child.kind in kinds]

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.walk()

    def problem(self, message: str, severity: Literal["error", "warning"] = "error") -> Problem:
        return Problem(self.file, self.line, message, severity)

    def origin_of_line(self, number: int) -> tuple[str, int]:
        """The file and the line of a line of `text`."""
        place = (self.file, self.line)
        for index, part in enumerate(self.content):
            if isinstance(part, str):
                place = self.origins.get(index, place)
                if number <= part.count("\n") + bool(part.rpartition("\n")[2].strip()):
                    break
                number -= part.count("\n")
                place = (place[0], place[1] + part.count("\n"))
        return place[0], place[1] + max(number, 1) - 1

    def as_tree(self, *, with_places: bool = False) -> list[Any]:
        content = [
            part if isinstance(part, str) else part.as_tree(with_places=with_places)
            for part in self.content
        ]
        tree: list[Any] = [self.namespace, self.tag, self.attributes, content]
        return [*tree, self.file, self.line, self.prefix] if with_places else tree

    @classmethod
    def from_tree(cls, tree: list[Any]) -> Self:
        namespace, tag, attributes, parts, *place = tree
        content = [part if isinstance(part, str) else cls.from_tree(part) for part in parts]
        return cls(namespace, tag, attributes, list(content), *place)


@dataclass(slots=True)
class _Counter:
    """A parser's target that builds nothing."""

    file: str
    count: int = 0

    def start(self, tag: str, attributes: object) -> None:
        self.count += 1
        if self.count > MOST_ELEMENTS:
            raise ChartError(Problem(self.file, 1, f"it has over {MOST_ELEMENTS:,} elements"))

    def close(self) -> None:
        pass


def parse_xml(source: bytes | str, file: str) -> Node:
    """Never reaches the network or a DTD, and refuses a document that declares entities."""
    is_text = isinstance(source, str)
    content = source.encode(errors="replace") if isinstance(source, str) else source
    # Blank lines before the declaration are an error in XML, and common in pasted text.
    unmarked = content.removeprefix(codecs.BOM_UTF8)
    trimmed = unmarked.lstrip()
    skipped_lines = unmarked.count(b"\n", 0, len(unmarked) - len(trimmed))
    parser = partial(
        etree.XMLParser,
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        encoding="utf-8" if is_text else None,
    )
    try:
        if trimmed.count(b"<") > MOST_ELEMENTS:
            etree.fromstring(trimmed, parser(target=cast(Any, _Counter(file))))
        root = etree.fromstring(trimmed, parser())
    except etree.XMLSyntaxError as error:
        cause = (error.msg.rpartition(", line")[0] or error.msg).strip()
        cause = _TOO_DEEP if "Excessive depth" in cause else f"not well-formed XML: {cause}"
        raise ChartError(Problem(file, (error.lineno or 1) + skipped_lines, cause)) from None
    declarations: Any = getattr(root.getroottree().docinfo, "internalDTD", None)
    if declarations is not None and declarations.entities():
        raise ChartError(Problem(file, 1, "it declares XML entities, which are never expanded"))
    return _convert(root, file, skipped_lines, 0)


def _convert(element: Any, file: str, skipped_lines: int, depth: int) -> Node:
    name = etree.QName(element)
    namespace = name.namespace or ""
    if f"http://{namespace}".startswith(GENESYS_MODULES):  # as the vendor's samples write them
        namespace = f"http://{namespace}"
    line = element.sourceline + skipped_lines
    node = Node(namespace, name.localname, dict(element.attrib), [], file, line)
    if depth > DEEPEST:
        raise ChartError(node.problem(_TOO_DEEP))
    if element.text:
        node.content.append(element.text)
    for child in element:
        if isinstance(child.tag, str):
            node.content.append(_convert(child, file, skipped_lines, depth + 1))
        elif child.tag is etree.Entity:
            raise ChartError(node.problem(f"the XML entity {child.text} is never expanded"))
        if child.tail:
            node.origins[len(node.content)] = (file, child.sourceline + skipped_lines)
            node.content.append(child.tail)
    if depth == 0 and any("genesyslab.com/modules/" in uri for uri in element.nsmap.values()):
        node.attributes.setdefault("profile", "ecmascript")  # Both mark the dialect.
    return node
