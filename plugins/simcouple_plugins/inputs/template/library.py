"""A study's templates and all that they include, read and compiled once."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path

import jinja2
from jinja2 import meta, nodes
from jinja2.ext import Extension
from jinja2.lexer import Token, TokenStream

from simcouple import Context, suggest
from simcouple_plugins.inputs.template.source import Source
from simcouple_plugins.templating import Delimiters, Environment, clashes, explain, free_names


class Library:
    """Templates by name. It collects `faults` and `warnings`, so that all are shown at once."""

    def __init__(self, context: Context, delimiters: Delimiters, encoding: str | None) -> None:
        self.sources: dict[str, Source] = {}
        self.uses: dict[str, str] = {}
        self.faults: list[str] = []
        self.warnings: list[str] = []
        self._study_dir = context.study_dir
        self._variables = {variable.name for variable in context.variables}
        self._encoding = encoding
        self.environment = Environment(delimiters, jinja2.FunctionLoader(self._load))
        self.environment.extensions["line ends"] = _MixedLineEnds(self.environment, self.sources)

    def add(self, name: str) -> list[Source]:
        """Read a template, and return its source followed by those that it includes."""
        trees: dict[str, nodes.Template] = {}
        self._gather(name, self._study_dir, "files", trees)
        for member, tree in trees.items():
            # An include sees the names that the other files set, a loop's for one.
            given = {name for other in trees.values() if other is not tree for name in _sets(other)}
            for used, line in free_names(tree).items():
                if used in self._variables or used not in given:
                    self.uses.setdefault(used, f"files: {member}:{line}")
            # Jinja takes a variable called `range` for its own function.
            for node in tree.find_all(nodes.Name):
                if node.name in self._variables and node.name in self.environment.globals:
                    self.uses.setdefault(node.name, f"files: {member}:{node.lineno}")
        return [self.sources[member] for member in trees]

    def _gather(self, name: str, near: Path, where: str, trees: dict[str, nodes.Template]) -> None:
        if name in trees or not self._read(name, near, where):
            return
        try:
            self.environment.get_template(name)
        except jinja2.TemplateSyntaxError as error:
            advice = "" if isinstance(error, jinja2.TemplateAssertionError) else _CLASH
            self.faults.append(f"files: {name}:{error.lineno}: {explain(error)}{advice}")
            return
        source = self.sources[name]
        trees[name] = self.environment.parse(source.text)
        self.warnings += [f"{name}:{n}: {x}" for n, x in clashes(self.environment, source.text)]
        if not source.is_exact:
            self.warnings.append(f"{name}: {_INEXACT.format(source.encoding)}")
        for node in trees[name].find_all(_REFERENCES):
            place = f"files: {name}:{node.lineno}"
            for included in meta.find_referenced_templates(nodes.Template([node])):
                if included is None:
                    self.faults.append(f"{place}: {_COMPUTED}")
                else:
                    self._gather(included, source.path.parent, place, trees)

    def _read(self, name: str, near: Path, where: str) -> bool:
        places = [Path(os.path.normpath(folder / name)) for folder in (self._study_dir, near)]
        path = next((place for place in places if place.is_file()), None)
        if path is None:
            hint = suggest(places[0].name, [other.name for other in places[0].parent.glob("*")])
            self.faults.append(f'{where}: there is no template "{places[0]}".{hint}')
            return False
        try:
            if name not in self.sources:
                self.sources[name] = Source.read(path, self._encoding)
        except (OSError, ValueError) as error:
            self.faults.append(f"{where}: {name} cannot be read: {explain(error)}")
            return False
        if self.sources[name].path != path:
            self.faults.append(f'{where}: two templates go by "{name}". Write its folder too.')
        return True

    def _load(self, name: str) -> tuple[str, str, None]:
        return self.sources[name].text, name, None


_REFERENCES = (nodes.Include, nodes.Import, nodes.FromImport, nodes.Extends)
_CLASH = (
    " A value is written {{ x }} or {{ x | width(8) }}."
    " If this is the deck's own text, put it in a `raw` block, or choose other `delimiters`."
)
_INEXACT = "its bytes change when it is read and written as {}. Try it without `encoding`."
_COMPUTED = "an included file's name must be written out. Choose among several with `if`."


def _sets(tree: nodes.Template) -> Iterator[str]:
    yield from (node.name for node in tree.find_all(nodes.Name) if node.ctx != "load")
    yield from (node.name for node in tree.find_all(nodes.Macro))
    yield from (node.target for node in tree.find_all(nodes.Import))
    for node in tree.find_all(nodes.FromImport):
        yield from (name if isinstance(name, str) else name[1] for name in node.names)


class _MixedLineEnds(Extension):
    """Gives each line its own end back in a file that has several kinds. Jinja makes all LF."""

    def __init__(self, environment: jinja2.Environment, sources: Mapping[str, Source]) -> None:
        super().__init__(environment)
        self._sources = sources

    def filter_stream(self, stream: TokenStream) -> Iterator[Token]:
        ends = self._sources[stream.name].line_ends() if stream.name else []
        mixed = len(set(ends)) > 1
        for token in stream:
            if mixed and token.type == "data":
                *lines, rest = token.value.split("\n")
                text = "".join(line + ends[at] for at, line in enumerate(lines, token.lineno - 1))
                yield token._replace(value=text + rest)
            else:
                yield token
