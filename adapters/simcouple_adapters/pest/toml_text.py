"""The pieces of a study file as text, laid out and commented as a person would write them."""

import json
import textwrap
from collections.abc import Mapping
from typing import Any


def toml_table(header: str, table: Mapping[str, Any]) -> str:
    """Write a table of TOML, with a line for each entry of an inner one."""
    lines = [header]
    for key, value in table.items():
        if isinstance(value, dict):
            lines += [
                f"{key}.{toml_literal(name)} = {toml_literal(x)}" for name, x in value.items()
            ]
        elif value is not None:
            lines.append(f"{key} = {toml_literal(value)}")
    return "\n".join(lines)


def toml_literal(value: Any) -> str:
    """Write a value on one line."""
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {toml_literal(item)}' for key, item in value.items())} }}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def toml_comment(text: str, wrap: bool = True) -> str:
    """Write any text as lines of comment."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    lines = textwrap.wrap(printable, 98, break_on_hyphens=False) if wrap else [printable]
    return "\n".join(f"# {line}" for line in lines)
