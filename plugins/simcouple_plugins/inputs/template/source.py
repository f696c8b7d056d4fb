"""A template's text, with its file's encoding and line ends."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

MAX_BYTES = 256 * 2**20
BYTE_ORDER_MARK = "\ufeff"

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKED = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8")


@dataclass(frozen=True)
class Source:
    """One template file, as it was when the study was loaded."""

    path: Path
    text: str
    encoding: str
    marked: bool
    executable: bool
    is_exact: bool
    """Its text gives the same bytes again. Some encodings have two codes for one character."""

    @classmethod
    def read(cls, path: Path, encoding: str | None) -> "Source":
        """Read a file in the given encoding, or else in the one that it shows."""
        status = path.stat()
        if status.st_size > MAX_BYTES:
            limit = f"{MAX_BYTES // 2**20} MiB"
            raise ValueError(f"a template may hold {limit}. Put the fixed part under copy or link")
        data = path.read_bytes()
        encoding = _marked(data) or encoding or _unmarked(data)
        text = data.decode(encoding)
        bare = text.removeprefix(BYTE_ORDER_MARK)
        is_exact = text.encode(encoding, "replace") == data
        return cls(path, bare, encoding, bare != text, bool(status.st_mode & 0o100), is_exact)

    def line_ends(self) -> list[str]:
        """Return what ends each line."""
        return re.findall(r"\r\n|\r|\n", self.text)


def _marked(data: bytes) -> str | None:
    return next((name for name in _MARKED if data.startswith(BYTE_ORDER_MARK.encode(name))), None)


def _unmarked(data: bytes) -> str:
    head = data[:4096]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 4:
            return name
    for name in ("utf-8", "cp1252"):
        try:
            codecs.decode(data, name)
        except UnicodeDecodeError:
            continue
        return name
    return "latin-1"  # It gives back any byte as it was.
