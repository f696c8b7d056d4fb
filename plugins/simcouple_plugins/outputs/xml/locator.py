"""`locate` in an XML document: paths that lean on names and keys."""

from collections.abc import Hashable, Iterator
from typing import Any

from simcouple_plugins.outputs.parts.locating.candidates import Candidate
from simcouple_plugins.outputs.parts.locating.keys import is_history, is_naming, is_step_count
from simcouple_plugins.outputs.parts.locating.target import Target
from simcouple_plugins.outputs.parts.markup import parse_marked, split_unit
from simcouple_plugins.outputs.parts.tokens import is_value
from simcouple_plugins.outputs.xml.document import Document, Element, Node
from simcouple_plugins.outputs.xml.values import tokens


def candidates(document: Document, target: Target) -> Iterator[Candidate]:
    """Yield each text or attribute that holds the number. Later ones rank first, as results do."""
    for order, node in enumerate(_mentioning(document, target)):
        for decimal in (None, ",", ".") if "," in node.text else (None,):
            found = tokens(split_unit(node.text)[0], decimal)
            if hits := list(_hits(found, decimal, target)):
                # The last number wins whenever it matches: the list may be a converged history.
                distance, from_end, number = hits[0] if hits[0][1] == 0 else min(hits)
                pick: dict[str, Any] = {"decimal": decimal} if decimal else {}
                if len(found) > 1:
                    pick["index"] = len(found) - 1 - from_end if from_end else -1
                rules = _rules(document, node, pick)
                rank = distance, len(found) > 1, -order
                yield Candidate(rules, None, number, rank, *_history_of(node))
                break


def _history_of(node: Node) -> tuple[Hashable, bool]:
    """Return what a node shares with the other steps of its history, and if it is the last."""
    chain = [node.element, *node.element.iterancestors()]
    steps = [x for x in chain if is_history(x.tag) or any(map(is_step_count, x.attrib))]
    history = (node.attribute, *((x.tag, x.get("name")) for x in chain)) if steps else None
    return history, all(next(x.itersiblings(x.tag), None) is None for x in steps)


def _mentioning(document: Document, target: Target) -> Iterator[Node]:
    def search(text: str) -> bool:
        try:
            return target.distance(float(text)) is not None
        except ValueError:
            return bool(target.digits.search(text))

    for element in document.root.iter():
        if (values := element.values()) and target.digits.search(" ".join(values)):
            yield from (Node(element, name) for name, text in element.items() if search(text))
        if element.text and search(element.text):
            yield Node(element)


def _hits(found: list[str], decimal: str | None, target: Target) -> Iterator[tuple[Any, ...]]:
    for from_end, token in enumerate(reversed(found)):
        try:
            number = parse_marked(token, decimal) if target.digits.search(token) else None
        except ValueError:
            continue
        if (distance := target.distance(number)) is not None:
            yield distance, from_end, number


def _rules(document: Document, node: Node, pick: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The path names every step below the root, so that no new element elsewhere can match it."""
    chain = [node.element, *node.element.iterancestors()]
    root, *elements = reversed(chain)
    steps = [element.tag + _predicate(element, node) for element in elements]
    steps += [f"@{node.attribute}"] if node.attribute else []
    relative, absolute = "/".join(steps), "/".join(["", root.tag, *steps])
    for path in [relative, absolute] if elements else [absolute]:
        if document.select(path if path.startswith("/") else f"//{path}") == [node]:
            yield {"path": path, **pick}


def _predicate(element: Element, wanted: Node) -> str:
    """Tell an element from its siblings: by its name, as a history's last, by a key, by place."""
    siblings = element.getparent().findall(element.tag)
    keys = [(name, text) for name, text in _keys(element, wanted) if "'" not in text]
    names = [(name, text) for name, text in keys if is_naming(name) and not is_value(text)]
    counts_steps = is_history(element.tag) or any(is_step_count(name) for name, _ in keys)
    is_last = element is siblings[-1]
    if not names and is_last and counts_steps:
        return "[last()]"
    is_named = any(name.startswith("@") or name in ("name", "for") for name, _ in names)
    if len(siblings) == 1 and not is_named:
        return ""
    tests = [f"[{name}='{text}']" for name, text in names]
    named = "".join(tests)
    others = [f"[{name}='{text}']" for name, text in keys if (name, text) not in names]
    for test in [*tests, named] if names and counts_steps else [*tests, named, *others]:
        if test and element.getparent().xpath(element.tag + test) == [element]:
            return f"{test}[last()]" if is_history(element.tag) else test
    alike = element.getparent().xpath(element.tag + named)
    return named + ("[last()]" if element is alike[-1] else f"[{alike.index(element) + 1}]")


def _keys(element: Element, wanted: Node) -> Iterator[tuple[str, str]]:
    """Yield the attributes and the inner elements that may name an element, or count it."""
    nodes = [Node(element, name) for name in element.attrib]
    nodes += [Node(child) for child in element[:4] if len(child) == 0]
    for node in nodes:
        name = f"@{node.attribute}" if node.attribute else node.element.tag
        text = element.get(node.attribute) if node.attribute else node.element.text
        if text and node != wanted and (is_naming(name) or is_step_count(name)):
            yield name, text
