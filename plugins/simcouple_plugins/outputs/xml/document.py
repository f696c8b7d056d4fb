"""An XML file as a tree without namespaces, and the line of each node."""

import re
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from lxml import etree

from simcouple_plugins.outputs.parts.markup import load, quoted
from simcouple_plugins.outputs.parts.rules import RuleError

Element = Any

_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*>")
_FOREIGN_ENTITY = re.compile(r"<!ENTITY\s+(?:%|\S+\s+(?:SYSTEM|PUBLIC))")
_START_TAG = re.compile(
    r"""<!--.*?--> | <!\[CDATA\[.*?\]\]> | <\?.*?\?>
    | <!(?>"[^"]*"|'[^']*'|[^"'\[>])*+  # a declaration, whose quotes may hold a <
    | <([^/!?])""",
    re.DOTALL | re.VERBOSE,
)
_REST_OF_TAG = re.compile(r"""(?>[^>"']++|"[^"]*+"|'[^']*+')*+>\s*""")


class Node(NamedTuple):
    """An element, or one of its attributes."""

    element: Element
    attribute: str | None = None

    @property
    def text(self) -> str:
        """Its own text, without that of the elements within it."""
        if self.attribute:
            return str(self.element.get(self.attribute)).strip()
        pieces = [self.element.text, *(child.tail for child in self.element)]
        return " ".join(filter(None, pieces)).strip()

    @property
    def name(self) -> str:
        """What messages call it."""
        tag = f"<{self.element.tag}>"
        return f'"{self.attribute}" of {tag}' if self.attribute else tag


class _NothingOutside(etree.Resolver):  # type: ignore[misc]
    """Some settings of libxml2 load a DTD although they are told not to."""

    def resolve(self, url: str, public_id: str, context: Any) -> Any:
        return self.resolve_string("", context)


class Document:
    """One parsed file. Nothing outside that file is ever read for it."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        self._text = load(path, encoding)
        self._has_entities = "<!ENTITY" in self._text
        self.root = self._parse()
        if "xmlns" in self._text:
            _drop_namespaces(self.root)

    def select(self, path: str, within: Element = None) -> list[Node]:
        """Return what an XPath finds, in the file's order."""
        try:
            found = (self.root if within is None else within).xpath(path)
        except etree.XPathError as error:
            raise RuleError(None, f'the path "{path:.200}" cannot be followed: {error}.') from None
        return list(map(_node, found))

    def place(self, node: Node) -> tuple[int, str]:
        """Return the line on which a node's value starts, and that line's text."""
        offset = self._offset(node.element)
        if (tag := _REST_OF_TAG.match(self._text, offset)) and node.attribute:
            named = re.search(rf"(?<=[\s:]){re.escape(node.attribute)}\s*=", tag[0])
            offset += named.start() if named else 0
        elif tag and "\n" in tag[0] and (node.element.text or "").strip():
            offset = tag.end()
        return self._text.count("\n", 0, offset) + 1, quoted(self._text, offset)

    def fault(self, node: Node, message: str, lines_down: int = 0) -> RuleError:
        """Blame a node."""
        return RuleError(self.place(node)[0] + lines_down, message)

    def _offset(self, element: Element) -> int:
        """Find an element's start tag by counting, as libxml2's lines are rough past 65,535."""
        if self._has_entities:  # They may hold tags, which would upset the count.
            return sum(len(line) + 1 for line in self._text.split("\n")[: element.sourceline - 1])
        before = int(element.xpath("count(ancestor::*) + count(preceding::*)"))
        tags = (match for match in _START_TAG.finditer(self._text) if match[1])
        return next(islice(tags, before, None)).start()

    def _parse(self) -> Element:
        text = self._text
        if self._has_entities and (entity := _FOREIGN_ENTITY.search(text)):
            fault = "the document declares an external or a parameter entity, which is refused."
            raise RuleError(text.count("\n", 0, entity.start()) + 1, fault)
        parser = etree.XMLParser(
            resolve_entities="internal",
            no_network=True,
            huge_tree=not self._has_entities,  # In older libxml2 it lifts the limit on entities.
            remove_comments=True,
            remove_pis=True,
        )
        parser.resolvers.add(_NothingOutside())
        # It is decoded already, and Fortran puts a blank before the declaration, which XML forbids.
        text = _DECLARATION.sub(lambda match: "\n" * match[0].count("\n"), text)
        try:
            root = etree.fromstring(text.encode(), parser)
        except etree.XMLSyntaxError as error:
            cause = re.sub(r"(?:, see xml\w+\.?)?, line \d+, column \d+$", "", error.msg)
            line = min(error.lineno or 1, text.count("\n"))
            if re.search("amplification|entity reference loop", cause):
                raise RuleError(None, "the document's entities expand too far.") from None
            if "Excessive depth" in cause:
                raise RuleError(line, "the elements are nested too deeply.") from None
            is_cut = (error.lineno or 0) >= text.rstrip().count("\n") + 1
            verdict = "the XML is unfinished or broken" if is_cut else "this is not XML"
            raise RuleError(line, f"{verdict}: {cause.strip():.200}.") from None
        # lxml drops an unknown entity, such as &minus;, if a mere warning comes after it.
        for unknown in parser.error_log.filter_types([etree.ErrorTypes.WAR_UNDECLARED_ENTITY]):
            raise RuleError(unknown.line, f"this is not XML: {unknown.message.strip():.200}.")
        return root


def _node(found: Any) -> Node:
    if not isinstance(found, str | tuple):
        return Node(found)
    if (parent := getattr(found, "getparent", lambda: None)()) is None:
        raise RuleError(None, "the path must lead to elements or attributes.")
    text: Any = found
    return Node(parent.getparent() if text.is_tail else parent, text.attrname)


def _drop_namespaces(root: Element) -> None:
    for element in root.xpath("descendant-or-self::*[namespace-uri() or @*[namespace-uri()]]"):
        element.tag = element.tag.rpartition("}")[2]
        for name in [name for name in element.attrib if name.startswith("{")]:
            if (local := name.rpartition("}")[2]) not in element.attrib:
                element.set(local, element.attrib.pop(name))
