"""Labels: whole words, in which any run of blanks matches any other."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

_BLANK = r"[^\S\n]"
_ALIKE = {"µ": "μ", "μ": "µ", "'": "’", "’": "'", "-": "–", "–": "-"}


@dataclass(frozen=True)
class Label:
    text: str
    pattern: re.Pattern[str]
    words: tuple[str, ...]
    """Plain text that every match holds. A block without it is skipped at memory speed."""


@lru_cache(maxsize=4096)
def label(text: str, *, may_touch: bool = False, not_after: str = "") -> Label:
    """Compile a label. Blanks around `=` and `:` are optional, as a wide number eats them.

    With `may_touch` it also matches where such a number has grown right up to it. It does not
    match right behind the text `not_after`.
    """
    text = " ".join(unicodedata.normalize("NFC", text).split())
    parts = re.findall(r"[=:]|[^\s=:]+", text)
    pattern = _opening(parts[0])
    pattern += rf"(?<!\b{re.escape(not_after)}{_spelled(parts[0])})" if not_after else ""
    for before, part in pairwise(parts):
        pattern += _BLANK + ("*+" if {before, part} & {"=", ":"} else "++") + _spelled(part)
    if text[-1].isalnum() or text[-1] == "_":
        boundary = r"(?!\w|\.\d)" if text[-1].isdigit() else r"(?:(?!\w)|(?=___))"
        pattern += rf"(?:{boundary}|(?=\d{{3,}}\.\d))" if may_touch else boundary
    words = sorted(re.findall(r"[^\s=:'\-\x80-\U0010ffff]+", text), key=len, reverse=True)
    return Label(text, re.compile(pattern, re.MULTILINE), tuple(words))


def _opening(word: str) -> str:
    """Match a first word. Its boundary is checked behind it: `re` is fast only on a literal."""
    literal = _spelled(word)
    if word.isdigit():
        return rf"{literal}(?<![\w.\-]{literal})"
    if word[:3].isalpha() and word[2:]:  # A printer's control digit may stand in column one.
        return rf"{literal}(?:(?<!\w{literal})|(?<=^[01]{literal}))"
    return rf"{literal}(?<!\w{literal})" if re.match(r"\w", word) else literal


def _spelled(word: str) -> str:
    return "".join(map(_letter, word))


def _letter(letter: str) -> str:
    """Match a letter's look-alikes, and what its byte in a Windows console is decoded as."""
    console = letter.encode("cp850", "ignore").decode("cp1252", "ignore")
    spellings = "".join(sorted({letter, *_ALIKE.get(letter, ""), *console}))
    return f"[{re.escape(spellings)}]" if spellings[1:] else re.escape(letter)


def shape(line: str) -> str:
    """Return what a heading shares with its repeats, whose numbers differ."""
    return " ".join(re.sub(r"[+-]?[\d.]+(?:[EeDd][+-]?\d+)?", " ", line).split())
