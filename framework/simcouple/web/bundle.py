"""Joins the page's scripts and styles, since a file that is mailed can load no other."""

import functools
import re
from importlib.resources import files

_IMPORT = re.compile(r'^import (\{[^}]*\}) from ("\./[\w-]+\.js");$', re.MULTILINE)
_EXPORT = re.compile(r"^export ((?:async )?\w+ (\w+))", re.MULTILINE)
_BASE_STYLES = ("page.css", "controls.css", "panel.css", "tables.css", "charts.css")


@functools.cache
def script(entry: str) -> str:
    """Return a module with those that it imports, as one. Each keeps a scope of its own."""
    modules: dict[str, str] = {}

    def add(name: str) -> None:
        source = _read("scripts", name)
        for _, path in _IMPORT.findall(source):
            if (needed := path.strip('"./')) not in modules:
                add(needed)
        exports = ", ".join(exported for _, exported in _EXPORT.findall(source))
        body = _EXPORT.sub(r"\1", _IMPORT.sub(r"const \1 = modules[\2];", source))
        modules[name] = f'modules["./{name}"] = (() => {{\n{body}\nreturn {{ {exports} }};\n}})();'

    add(entry)
    return "\n".join(["const modules = {};", *modules.values()])


@functools.cache
def style() -> str:
    """Return the style sheets as one. Those of the sections come last, to override the others."""
    sections = sorted(sheet.name for sheet in (files("simcouple.web") / "styles").iterdir())
    return "\n".join(_read("styles", name) for name in dict.fromkeys([*_BASE_STYLES, *sections]))


def _read(folder: str, name: str) -> str:
    return (files("simcouple.web") / folder / name).read_text(encoding="utf-8")
