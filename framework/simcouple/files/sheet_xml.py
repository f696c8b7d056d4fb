"""What must be known of an xlsx sheet that python-calamine does not tell.

It gives formulas that were never computed as blanks, and says how far a sheet reaches only once it
has loaded all of it. Patterns find both in a fraction of an XML parser's time.
"""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

UNCOMPUTED = "=?"
"""Stands for a formula whose value the workbook does not hold."""

_TAG = rb"<(?:\w+:)?"
_FILLED = re.compile(rb""" r=["']([A-Z]{1,3})(\d+)["'][^<>]*+(?<!/)>(?!</)""")
_FORMULA = re.compile(
    _TAG + rb"c ([^<>]*+)>\s*" + _TAG + rb"f\b(?:[^<>]*/>|[^<>]*>[^<]*<[^<>]*>)"
    rb"\s*(?:" + _TAG + rb"v\b[^<>]*>([^<]*))?"
)
_PLACE = re.compile(rb'\br="([A-Z]{1,3})(\d+)"')


def of_xlsx(path: Path, sheet: str) -> tuple[bytes, bool]:
    """Return a sheet's XML, if it has any, and whether its writer left the formulas to Excel."""
    if not zipfile.is_zipfile(path):
        return b"", False
    with zipfile.ZipFile(path) as archive:
        members = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        if "xl/workbook.xml" not in members:
            return b"", False
        book = ElementTree.fromstring(archive.read(members["xl/workbook.xml"]))
        links = ElementTree.fromstring(archive.read(members["xl/_rels/workbook.xml.rels"]))
        entry = {x.get("name"): x for x in book.iterfind(".//{*}sheet")}[sheet]
        link = {key.rpartition("}")[2]: value for key, value in entry.items()}["id"]
        target = {x.get("Id"): x.get("Target", "") for x in links}[link].lower().lstrip("/")
        xml = archive.read(members.get(target) or members[f"xl/{target}"])
    return xml, any(x.get("fullCalcOnLoad") in ("1", "true") for x in book.iterfind("{*}calcPr"))


def extent(xml: bytes) -> tuple[int, int]:
    """Return the last row and the last column that hold anything."""
    rows, columns = 0, set()
    for match in _FILLED.finditer(xml):
        rows = max(rows, int(match[2]))
        columns.add(match[1])
    return rows, max(map(_column_number, columns), default=0)


def uncomputed(xml: bytes, is_stale: bool) -> Iterator[tuple[int, int]]:
    """Yield the row and column, from 0, of each formula whose value the workbook does not hold."""
    for match in _FORMULA.finditer(xml):
        is_text = b't="str"' in match[1] and match[2] is not None
        # XlsxWriter stores 0 for each formula, and asks Excel to compute them all.
        lacks_value = not (match[2] or is_text) or (is_stale and match[2] == b"0")
        if lacks_value and (place := _PLACE.search(match[1])):
            yield int(place[2]) - 1, _column_number(place[1]) - 1


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**power for power, letter in enumerate(letters[::-1]))
