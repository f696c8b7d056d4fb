"""Prints the public surface of the installed simcouple, one fact a line."""

import ast
import importlib
import inspect
import json
import shutil
import subprocess
import sys
import tempfile
import textwrap
import typing
from collections.abc import Mapping
from importlib.metadata import metadata
from pathlib import Path

import jinja2
import typer
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from simcouple import Options, cli, hookspecs
from simcouple.errors import FailureKind
from simcouple.problem.compiler import BUILT_IN
from simcouple.problem.functions import FUNCTIONS
from simcouple.problem.statistics import ARGUMENTS
from simcouple.problem.values import RESERVED
from simcouple.registry import KINDS, installed
from simcouple.running.settings import RunSettings
from simcouple.study import pipeline
from simcouple.study.sections import (
    constants,
    distributions,
    observations,
    problem,
    random_inputs,
    stages,
    variables,
)
from simcouple.web.live.server import application
from simcouple_plugins.templating.environment import Delimiters, Environment

PACKAGES = ("simcouple", "simcouple.search", "simcouple.decision", "simcouple.testing")
PACKAGES += ("simcouple.gest",)
MADE_BY_THE_CORE = {"simcouple.Study", "simcouple.Result"}
MADE_BY_THE_CORE |= {"simcouple.search.Posterior", "simcouple.search.Estimates"}
STORED = Path(__file__).parent / "data" / "format-1"
USERS_OWN = {"variables", "outputs", "objectives", "constraints", "spread", "replications"}
USERS_OWN |= {"ideal", "nadir", "wishes", "senses", "reference", "corners", "default"}
"""The JSON fields whose keys are the user's names or runs."""
ONCE_REQUIRED = {"simcouple.optimize": {"variables"}}
"""Parameters that have gained a default. Their line stays, for calls that give them must work."""


def signature(name, function):
    """A line for what a call must give, and one for each parameter with its place and default."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    once = ONCE_REQUIRED.get(name, ())
    required = [p.name for p in parameters if p.default is p.empty or p.name in once]
    yield f"{name} requires ({', '.join(required)})"
    for place, parameter in enumerate(parameters, 1):
        if parameter.default is not parameter.empty:
            where = "by keyword" if parameter.kind is parameter.KEYWORD_ONLY else f"as no. {place}"
            plain = isinstance(parameter.default, str | int | float | tuple | None)
            yield f"{name} takes {parameter.name}{f'={parameter.default!r}' * plain} {where}"


def attributes(cls):
    """The names in a class's body, and those that its methods set on `self`."""
    yield from [*vars(cls), *inspect.get_annotations(cls)]
    for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(cls)))):
        match node:
            case ast.Attribute(value=ast.Name(id="self"), ctx=ast.Store()):
                yield node.attr


def members(name, cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith("simcouple")]
    for key in {key for base in ours for key in attributes(base)}:
        member = getattr(cls, key, None)
        is_fixture = any("fixture" in attribute for attribute in dir(member))
        if key in ("__init__", "__call__"):
            if name not in MADE_BY_THE_CORE and not getattr(cls, "_is_protocol", False):
                yield from signature(f"{name}.{key}", member)
        elif key.startswith(("_", "test_")) or key == "model_config" or is_fixture:
            continue
        elif inspect.isfunction(member) or inspect.ismethod(member):
            yield from signature(f"{name}.{key}", member)
        else:
            yield f"{name}.{key}"


def python():
    for package in map(importlib.import_module, PACKAGES):
        for key in package.__all__:
            name, value = f"{package.__name__}.{key}", getattr(package, key)
            yield name
            if inspect.isfunction(value):
                yield from signature(name, value)
            elif inspect.isclass(value):
                yield from members(name, value)


def hooks():
    for name, spec in vars(hookspecs).items():
        if hasattr(spec, "simcouple_spec"):
            yield name
            yield from (f"{name} passes {key}" for key in inspect.signature(spec).parameters)


def keys(path, annotation, within=()):
    """The keys of a table at every depth, with their defaults and choices."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Literal:
        yield from (f"{path} may be {json.dumps(choice)}" for choice in arguments)
    elif origin is None and inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items() if annotation not in within else ():
            key, required = f"{path}.{field.alias or name}", field.is_required()
            default = None if required else field.get_default(call_default_factory=True)
            plain = (
                None
                if isinstance(default, BaseModel)
                else to_jsonable_python(default, fallback=repr)
            )
            yield key + (" is required" if required else f" = {json.dumps(plain)}")
            yield from keys(key, field.annotation, (*within, annotation))
    else:
        for argument in arguments:
            yield from keys(f"{path}.NAME" if origin in (dict, Mapping) else path, argument, within)


def study():
    yield from pipeline.KEYS
    yield from (f"stages.{key}" for key in stages.STAGE_KEYS)
    yield from (f"{kind}.plugin = {name}" for kind, name in stages.DEFAULT_PLUGINS.items())
    yield from keys("variables.NAME", variables.VariableTable)
    for table in random_inputs.DistributionTable, random_inputs.SamplesTable:
        yield from keys("uncertain.NAME", table)
    yield from (f"distribution {a} is {b}" for a, b in distributions._SYNONYMS.items())
    for name in distributions._FORMS:
        yield from (f"distribution {name} takes {k}" for k in distributions.Family.named(name).keys)
    yield from keys("constants.NAME", constants.FileTable)
    yield from keys("observations.NAME", observations.ObservationTable)
    yield from keys("objectives.NAME", problem.ObjectiveTable)
    yield from keys("constraints.NAME", problem.ConstraintTable)
    yield from keys("run", RunSettings)
    yield from (f"formulas have {name}" for name in [*FUNCTIONS, *BUILT_IN, *ARGUMENTS])
    yield f"reserves {', '.join(sorted(RESERVED))}"
    for name in Environment(Delimiters()).filters.keys() - jinja2.Environment().filters.keys():
        yield f"templates have {name}"


def plugins():
    for kind in KINDS:
        for name, owners in installed().listing(kind).items():
            if all(
                owner.startswith(("simcouple_plugins", "simcouple_adapters")) for owner in owners
            ):
                yield f"{kind} {name}"
                options = getattr(installed().load(kind, name), "Options", Options)
                yield from keys(f"{kind} {name}", options)


def commands():
    program = typer.main.get_command(cli.app)
    for name, command in {"simcouple": program, **program.commands}.items():
        options = [p for p in command.params if p.param_type_name == "option"]
        arguments = [p for p in command.params if p not in options]
        yield " ".join([name, *(p.name.upper() + "?" * (not p.required) for p in arguments)])
        yield " ".join([name, *(p.name.upper() for p in arguments)])  # Optional ones may be given.
        hints = typing.get_type_hints(inspect.unwrap(command.callback))
        for option in options:
            for flag in option.opts + option.secondary_opts:
                yield f"{name} {flag}" + " is required" * option.required
                yield from keys(f"{name} {flag}", hints.get(option.name))


def fields(path, value):
    for item in value if isinstance(value, list) else ():
        yield from fields(path, item)
    for key, item in value.items() if isinstance(value, dict) else ():
        # An evaluation has the same fields wherever it stands.
        place = "evaluation" if "feasible" in value else path
        yield f"{place}.{key}"
        yield from fields(f"{place}.{key}", None if key in USERS_OWN else item)


def replies():
    with tempfile.TemporaryDirectory() as temporary:
        folder = shutil.copytree(STORED, Path(temporary) / "study")

        def say(*arguments):
            command = [sys.executable, "-m", "simcouple", *arguments]
            return subprocess.check_output(
                command, cwd=folder, stderr=subprocess.DEVNULL, text=True
            )

        for command in "run", "status", "check", "history":
            yield from fields(command, json.loads(say(command, "study.toml", "--json")))
        yield from fields("export", json.loads(say("export", "study.toml", "--format", "json")))
        yield from fields("plugins", json.loads(say("plugins", "process", "--json")))
        script = Path(__file__).with_name("dialogue.txt")
        for line in say("decide", "study.toml", "--json", "--script", script).splitlines():
            reply = json.loads(line)
            yield f"decide answers {reply['command'].split()[0]}"
            yield from fields("decide", reply)
        header = say("export", "study.toml").splitlines()[0]
        yield from (f"CSV of the stored study has {column}" for column in header.split(","))
        yield from (f"example {line.split()[0]}" for line in say("example").splitlines())
    yield from (f"evaluation.failure.kind may be {kind}" for kind in typing.get_args(FailureKind))


def routes():
    for rule in application(study=None, token="").url_map.iter_rules():
        yield from (f"{method} {rule.rule}" for method in rule.methods - {"HEAD", "OPTIONS"})


def extras():
    return set(metadata("simcouple").get_all("Provides-Extra")) - {"dev"}


if __name__ == "__main__":
    for part in python, hooks, study, plugins, commands, replies, routes, extras:
        print(*(f"{part.__name__}: {fact}" for fact in sorted(set(part()))), sep="\n")
