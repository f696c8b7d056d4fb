"""A deck's own text that is also good Jinja, and so would be lost or changed with no error."""

import itertools
import re
from collections.abc import Iterator

import jinja2

from simcouple_plugins.templating.doubts import MOST_WARNINGS

_Token = tuple[str, str]

_OWN = "If this is the deck's own text, put it between {begin} raw {end} and {begin} endraw {end}."
_LITERAL = {*"-+,:{}", "true", "false", "True", "False"}
_WORD, _MARK = re.compile(r"(?<!\\)\b\w"), re.compile(r"[{}<>%#]")
_NO_PROSE = re.compile(r"[\d,}\[@^.&]")
_FIXED_COLUMNS = re.compile(r"\|\s*(width|fortran)\b|%-?[1-9]\d*(\.\d+)?[dfeEg]")


def clashes(environment: jinja2.Environment, source: str) -> Iterator[tuple[int, str]]:
    """Yield the line and a warning for the first few tags that look like none of a template."""
    found = [*_doubtful_tags(environment, source), *_lost_padding(environment, source)]
    found += _joined_numbers(environment, source)
    yield from found[:MOST_WARNINGS]
    if more := found[MOST_WARNINGS:]:
        yield more[0][0], f"from here on, {len(more):,} more tags may be the deck's own text."


def _doubtful_tags(environment: jinja2.Environment, source: str) -> Iterator[tuple[int, str]]:
    own = _OWN.format(begin=environment.block_start_string, end=environment.block_end_string)
    for line, before, ((kind, opening), *inner, (_, closing)) in _tags(environment, source):
        body = "".join(text for _, text in inner)
        shown = _shortened(opening + body + closing)
        if kind == "comment_begin" and opening == "{#" and _is_no_comment(before, body + closing):
            last = line + body.count("\n")
            extent = f", as far as line {last}" if last > line else ""
            yield line, f"{shown} is a comment to Jinja, and is left out of the deck{extent}. {own}"
        elif kind == "variable_begin" and _is_no_value(inner):
            yield line, f"{shown} is a tag to Jinja, and is not written as it stands. {own}"
        elif kind == "variable_begin" and _loses_sign(opening, body, closing):
            advice = "Put a blank before it for a minus sign, or after it to remove blanks."
            yield line, f'in {shown}, the "-" is no minus sign to Jinja. {advice}'


def _shortened(tag: str) -> str:
    line = " ".join(tag.split())
    return line if len(line) <= 60 else f"{line[:28]} … {line[-28:]}"


def _tags(environment: jinja2.Environment, source: str) -> Iterator[tuple[int, str, list[_Token]]]:
    """Yield each comment and printed value, with its line and the character before it."""
    tag: list[_Token] = []
    first, before = 0, ""
    for line, kind, text in environment.lex(source):
        if kind in ("comment_begin", "variable_begin"):
            first, tag = line, [(kind, text)]
        elif tag:
            tag.append((kind, text))
        else:
            before = text[-1:]
        if kind in ("comment_end", "variable_end"):
            yield first, before, tag
            before, tag = "", []
    if tag:  # Jinja lets a file end in the mark that opens a comment.
        yield first, before, [*tag, ("", "")]


def _is_no_comment(before: str, rest: str) -> bool:
    """Tell a shell's ${#list}, and any text in which a brace closes before the #} does."""
    body, closing, _ = rest.rpartition("#}")
    if not closing or _NO_PROSE.match(body) or (before == "$" and not body[:1].isspace()):
        return True
    depths = itertools.accumulate(1 if x == "{" else -1 for x in re.findall("[{}]", body))
    return min(depths, default=0) < 0 or body.endswith(("{", "$"))


def _is_no_value(tokens: list[_Token]) -> bool:
    """Tell a row of a matrix: {{1.5, 2.5}}, {{1.5}} or {{a, b}}."""
    words = [(kind, text) for kind, text in tokens if kind != "whitespace"]
    if [kind for kind, _ in words] == ["string"]:  # This is how to write a mark, or a blank.
        return bool(_WORD.search(words[0][1])) and not _MARK.search(words[0][1])
    texts = [text for _, text in words]
    depths = itertools.accumulate((x in "([{") - (x in ")]}") for x in texts)
    is_row = any(text == "," and not depth for text, depth in zip(texts, depths, strict=True))
    if not all(kind in ("float", "integer", "string") or x in _LITERAL for kind, x in words):
        return is_row and tokens[0][0] != "whitespace"
    return is_row or texts[0] == "{" or len([x for x in texts if x not in "+-"]) == 1


def _loses_sign(opening: str, body: str, closing: str) -> bool:
    return opening.endswith("-") and not (body[:1].isspace() or closing.startswith("-"))


def _joined_numbers(environment: jinja2.Environment, source: str) -> Iterator[tuple[int, str]]:
    """Find a - that takes the blanks between a value and a number of the deck."""
    start, end = map(
        re.escape, (environment.variable_start_string, environment.variable_end_string)
    )
    for found in re.finditer(rf"(?<![\w.])\d[\d.]*\s+{start}-\s|-{end}\s+[.\d]", source):
        line = source.count("\n", 0, found.start()) + 1
        yield line, "the - in this tag joins its value to the number beside it. Leave out the -."


def _lost_padding(environment: jinja2.Environment, source: str) -> Iterator[tuple[int, str]]:
    """Find a - that takes the blanks before a right-aligned number, in a line of fixed columns."""
    ends = environment.block_end_string, environment.comment_end_string
    pattern = rf"-(?:{'|'.join(map(re.escape, ends))})\s*\n +([-+.\d].*)"
    for found in re.finditer(pattern, source):
        if _FIXED_COLUMNS.search(found[1]):
            advice = "Leave out the -, and begin this line right after that tag."
            line = source.count("\n", 0, found.start(1)) + 1
            yield line, f"the - in the tag above removes the blanks that begin this line. {advice}"
