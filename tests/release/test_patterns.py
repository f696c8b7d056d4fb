"""Regular expressions must mean the same on every Python that is supported.

Before 3.11.5, and so on Debian 12, `re` does not return to where the last, failed round of a
possessive group began: `(?:ab?c)*+` matches all of "aca". An atomic group does return, so
`(?>ab?c)*+` is right everywhere. A possessive quantifier on one character is not affected.
"""

import ast
import re
from pathlib import Path
from re import _parser

import pytest

ROOT = Path(__file__).parents[2]
POSSESSIVE_GROUP = re.compile(r"\)\s*(?:[*+?]|\{[\d,]+\})\+")
SAFE_TO_REPEAT = {"ATOMIC_GROUP", "ANY", "IN", "LITERAL", "NOT_LITERAL"}


def strings(node):
    """Give a module's strings, with a letter in place of each field of an f-string."""
    if isinstance(node, ast.JoinedStr):
        yield "".join(p.value if isinstance(p, ast.Constant) else "x" for p in node.values)
    elif isinstance(node, ast.Constant) and isinstance(node.value, str | bytes):
        yield node.value if isinstance(node.value, str) else node.value.decode("latin-1")
    else:
        for child in ast.iter_child_nodes(node):
            yield from strings(child)


def is_affected(node):
    match node:
        case (_parser.POSSESSIVE_REPEAT, (_, _, body)) if (
            len(body) > 1 or str(body[0][0]) not in SAFE_TO_REPEAT
        ):
            return True
        case list() | tuple() | _parser.SubPattern():
            return any(map(is_affected, node))
    return False


def affected(source):
    suspects = filter(POSSESSIVE_GROUP.search, strings(ast.parse(source)))
    return [
        text for text in suspects if is_affected(_parser.parse(text, re.VERBOSE * ("\n" in text)))
    ]


@pytest.mark.parametrize(
    ("source", "count"),
    [
        ('"(?:ab?c)*+"', 1),
        ('"(ab)++"', 1),
        ('f"a|(?=(?:,{number}){{2,}}+)"', 1),
        ('"(?>a(?:bc)?+)*+"', 1),
        ('"(?>ab?c)*+"', 0),
        ('"[(]a[)]*+"', 0),
    ],
)
def test_a_possessive_group_is_found_unless_it_is_atomic(source, count):
    assert len(affected(source)) == count


@pytest.mark.slow
def test_every_possessive_group_in_the_source_is_atomic():
    tops = "framework", "plugins", "adapters", "examples"
    files = [file for top in tops for file in ROOT.glob(f"{top}/**/*.py")]
    assert [(f.name, text) for f in files for text in affected(f.read_text(encoding="utf-8"))] == []
