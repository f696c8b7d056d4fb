"""What must be known of a sheet that python-calamine does not tell.

It reserves memory for the whole rectangle that a sheet's values span, and copies a text that is
stored once into each cell that shows it. It gives errors, and formulas that were never computed, as
blanks. Patterns find all of these in a fraction of an XML parser's time.
"""

import re
import zipfile
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

UNCOMPUTED = "=?"
"""Stands for a formula whose value the workbook does not hold."""

_TAG = rb"<(?:\w+:)?"
_FILLED = re.compile(rb""" r=["']([A-Z]{1,3})(\d+)["'][^<>]*+(?<!/)>(?!</)""")
_ERROR = re.compile(
    rb'c ([^<>]*\bt="e"[^<>]*+)(?<!/)>(?:(?!</(?:\w+:)?c>).)*?' + _TAG + rb"v>([^<]+)", re.DOTALL
)
_FORMULA = re.compile(
    _TAG + rb"c ([^<>]*+)>\s*" + _TAG + rb"f\b(?:[^<>]*/>|[^<>]*>[^<]*<[^<>]*>)"
    rb"\s*(?:" + _TAG + rb"v\b[^<>]*>([^<]*))?"
)
_PLACE = re.compile(rb'\br="([A-Z]{1,3})(\d+)"')
_SHARED_STRING = re.compile(_TAG + rb"si\b")
_SHARED_INDEX = re.compile(rb"""t=["']s["'][^<>]*+>\s*""" + _TAG + rb"v>(\d+)")
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^<>]*)>|\Z")
_ODS_TEXT = re.compile(rb'(?:string-value="|>)([^<>]+)')
_REPEATED = re.compile(rb'-repeated="(\d+)"')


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


def xlsx_extent(xml: bytes) -> tuple[int, int]:
    """Return the last row and the last column that hold anything."""
    rows, columns = 0, set()
    for match in _FILLED.finditer(xml):
        rows = max(rows, int(match[2]))
        columns.add(match[1])
    return rows, max(map(_column_number, columns), default=0)


def shared_string_sizes(archive: zipfile.ZipFile) -> list[int]:
    """Return the bytes of each text that an xlsx file stores once for all its cells."""
    name = next((x for x in archive.namelist() if x.lower().endswith("sharedstrings.xml")), None)
    return list(map(len, _SHARED_STRING.split(archive.read(name))[1:])) if name else []


def xlsx_copied_bytes(xml: bytes, sizes: Sequence[int]) -> int:
    """Return what a sheet's shared strings take, once each cell has its own copy."""
    indices = (int(match[1]) for match in _SHARED_INDEX.finditer(xml))
    return sum(sizes[index] for index in indices if index < len(sizes))


def ods_sizes(xml: bytes) -> Iterator[tuple[int, int, int]]:
    """Yield each sheet's last filled row and column, and the bytes that its repeated texts add."""
    row = column = rows = columns = height = copied = 0
    for tag, following in pairwise(_ODS_TAG.finditer(xml)):
        count = int(repeated[1]) if (repeated := _REPEATED.search(tag[2])) else 1
        if tag[1] == b"table":
            yield rows, columns, copied
            row = rows = columns = copied = 0
        elif tag[1] == b"table-row":
            row, column, height = row + count, 0, count
        else:
            column += count
            if b"value-type" in tag[2] or b"formula" in tag[2]:
                rows, columns = row, max(columns, column)
                if (copies := height * count - 1) > 0:
                    texts = _ODS_TEXT.findall(xml, tag.start(), following.start())
                    copied += copies * sum(map(len, texts))
    yield rows, columns, copied


def without_value(xml: bytes, is_stale: bool) -> Iterator[tuple[int, int, str]]:
    """Yield the row and column, from 0, and the text of each error and uncomputed formula."""
    found = [(x[1], x[2].decode()) for x in _ERROR.finditer(xml)] if b't="e"' in xml else []
    for match in _FORMULA.finditer(xml):
        is_text = b't="str"' in match[1] and match[2] is not None
        # XlsxWriter stores 0 for each formula, and asks Excel to compute them all.
        if not (match[2] or is_text) or (is_stale and match[2] == b"0"):
            found.append((match[1], UNCOMPUTED))
    for attributes, text in found:
        if place := _PLACE.search(attributes):
            yield int(place[2]) - 1, _column_number(place[1]) - 1, text


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**power for power, letter in enumerate(letters[::-1]))
