"""XPath as rules write it: without namespaces, and starting anywhere in the document."""

import re
from functools import lru_cache

_QUOTED = r"""'[^']*'|"[^"]*\""""
_NAMESPACE = re.compile(rf"({_QUOTED})|\{{[^}}]*\}}|(?<![\w.-])[^\W\d][\w.-]*:(?!:)")
_SIGN = re.compile(rf"{_QUOTED}|(//?|[\[\]()|])")


@lru_cache(maxsize=4096)
def stages(path: str) -> tuple[str, ...]:
    """Return the XPath of the first step, of the first two, and so on up to the whole path.

    Raise `ValueError` for a path that can never give a value.
    """
    if position := re.search(r"\[\s*(?:0|-\d+)\s*\]", re.sub(_QUOTED, "", path)):
        raise ValueError(f'"{position[0]}" picks nothing. In XPath, count from [1] to [last()]')
    _check(whole := local(path))
    whole = re.sub(r"^(\(*)(?=[^/.(])", r"\1//", whole)
    ends, depth = [], 0
    for match in _SIGN.finditer(whole):
        sign = match[1] or " "
        depth += (sign in "[(") - (sign in "])")
        if depth == 0 and sign == "|":
            raise ValueError('"|" joins two paths. Give each a rule of its own')
        if depth == 0 and sign[0] == "/" and whole[: match.start()].strip("."):
            ends.append(match.start())
    return (*(whole[:end] for end in ends), whole)


def column_path(column: str) -> str:
    """Return the XPath of a column within its row. A plain name is an attribute or an element."""
    _check(path := local(column))
    return f"@{path}|{path}" if re.fullmatch(r"[^\W\d][\w.-]*", path) else path


def local(path: str) -> str:
    """Drop the namespaces from a path."""
    return _NAMESPACE.sub(lambda match: match[1] or "", path.strip())


def _check(path: str) -> None:
    from lxml import etree

    try:
        found = etree.Element("_").xpath(path)
    except (etree.XPathError, ValueError):
        example = "results/part[@name='hull']/mass"
        raise ValueError(f'"{path:.200}" is not an XPath. Write it like "{example}"') from None
    if not isinstance(found, list):
        advice = 'Read the values with occurrence = "all", and compute in a formula'
        raise ValueError(f'"{path:.200}" leads to no element or attribute. {advice}')
