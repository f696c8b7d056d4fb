"""The launcher `python`."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import field_serializer, field_validator

from simcouple import Context, Control, Manifest, Values
from simcouple_plugins.launchers.parts.base import SupervisedLauncher
from simcouple_plugins.launchers.parts.environment import RunEnvironment
from simcouple_plugins.launchers.parts.options import (
    LIMITS,
    LaunchOptions,
    compile_all,
    env_sources,
    render_env,
)
from simcouple_plugins.launchers.parts.programs import ProgramFinder
from simcouple_plugins.launchers.python.function import find_function
from simcouple_plugins.launchers.python.runner import FunctionRunner, Request
from simcouple_plugins.launchers.supervision import temporary


class PythonOptions(LaunchOptions):
    """Which function to call."""

    function: str | Callable[..., Any]
    """`"model.py:simulate"` or `"package.module:name"`: it takes a dict of values, and returns a
    dict of outputs. From Python, the function itself will do."""

    @field_validator("function", mode="before")
    @classmethod
    def _names_a_function(cls, function: Any) -> Any:
        if callable(function) or re.fullmatch(r"(.+\.py|\w+(\.\w+)*):\w+(\.\w+)*", str(function)):
            return function
        raise ValueError(
            f'{function!r:.60} is no function. Write "model.py:simulate" or "package.module:name"'
        )

    @field_serializer("function", when_used="json")
    def _by_name(self, function: str | Callable[..., Any]) -> str:
        if isinstance(function, str):
            return function
        return getattr(function, "__qualname__", type(function).__qualname__)


class PythonLauncher(SupervisedLauncher[Request]):
    """Calls a Python function in a worker process, under the same limits as a program."""

    Options = PythonOptions

    def __init__(self, options: PythonOptions, context: Context) -> None:
        function = find_function(options.function, context.study_dir)
        preloaded = [Path(function.file)] if function.file else []
        modules = [str(file) for file in function.files if file not in preloaded]
        limits, gives_temporary = options.limits(), temporary.is_wanted(options.env)
        super().__init__(
            lambda: FunctionRunner(limits, gives_temporary, function.source(), modules)
        )
        self._texts = compile_all(env_sources(options.env))
        self._environment = RunEnvironment(options.cores)
        programs = ProgramFinder(os.get_exec_path(), [context.study_dir], {})
        self.manifest = Manifest(
            files=programs.closure(function.files),
            preloaded=preloaded,
            limits=LIMITS,
            missing=function.missing,
        )

    def identity(self, values: Values) -> Any:
        """Return what decides a run: all that the function is given."""
        return {name: values[name] for name in values if name not in ("python", "study_dir")}

    def launch(self, values: Values, folder: Path, control: Control) -> Values:
        """Call the function, and return its outputs."""
        env = self._environment.build(control.cores, render_env(self._texts, values))
        return self._run(Request(self.identity(values), env), folder, control)
