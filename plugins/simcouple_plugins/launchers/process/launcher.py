"""The launcher `process`."""

import contextlib
import json
import os
import re
import shlex
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, field_validator

from simcouple import Context, Control, Duration, Manifest, SimulationError, Values
from simcouple_plugins import system
from simcouple_plugins.launchers.parts.base import SupervisedLauncher
from simcouple_plugins.launchers.parts.environment import RunEnvironment
from simcouple_plugins.launchers.parts.options import (
    LIMITS,
    Filled,
    LaunchOptions,
    Word,
    compile_all,
    env_sources,
    render_env,
)
from simcouple_plugins.launchers.process.command import Command
from simcouple_plugins.launchers.process.reach import ReachedFiles
from simcouple_plugins.launchers.process.runner import CommandRunner, Request
from simcouple_plugins.launchers.supervision import temporary
from simcouple_plugins.launchers.supervision.family import mark_for

_SHELL_WORDS = {"<", ">", ">>", "2>", "2>&1", "|", "&&", "||"}
# `local_path` is among them because the programs that a PATH leads to are watched as files.
_LIMITS = LIMITS | {"exit_codes", "wait_for", "settle", "local_path", "adapter_env"}


class ProcessOptions(LaunchOptions):
    """What to run, and how to tell that it worked."""

    command: tuple[Word, ...]
    """The program and its arguments. Each is a template and stays one argument: no shell runs."""
    stdin: Filled | None = None
    """A file in the run's folder to give as standard input, which is otherwise empty."""
    exit_codes: Annotated[tuple[int, ...], Field(min_length=1)] = (0,)
    """The exit codes that mean success."""
    wait_for: Filled | None = None
    """For a solver that detaches: the run ends when this file in its folder is complete."""
    settle: Duration = 2.0
    """How long the file of `wait_for` must stay closed and unchanged to count as complete."""
    local_path: bool = False
    """Put the run's folder and the study's first on the PATH, so scripts there need no `./`."""
    adapter_env: dict[str, str] = Field(default_factory=dict)
    """For adapters: variables that only restate the command, and so decide no result."""

    @field_validator("command", mode="before")
    @classmethod
    def _is_a_list(cls, command: Any) -> Any:
        if isinstance(command, str):
            words = json.dumps(_split(command), ensure_ascii=False)
            raise ValueError(f"should be a list with one item for each argument. Write {words}")
        if isinstance(command, list | tuple) and (not command or command[0] == ""):
            raise ValueError('should start with the program, as in ["ccx", "-i", "truss"]')
        return command


def _split(line: str) -> list[str]:
    """Return the list that a command line stands for, with each template tag in one piece."""
    masked = re.sub(r"\{\{.*?\}\}", lambda tag: tag[0].replace(" ", "\0"), line)
    with contextlib.suppress(ValueError):
        words = [word.replace("\0", " ") for word in shlex.split(masked.replace("\\", "\\\\"))]
        if not _SHELL_WORDS.intersection(words):
            return words
    return [*system.SHELL, line]


class ProcessLauncher(SupervisedLauncher[Request]):
    """Runs a command in the run's folder, under limits, and leaves no process behind."""

    Options = ProcessOptions

    def __init__(self, options: ProcessOptions, context: Context) -> None:
        limits, gives_temporary = options.limits(), temporary.is_wanted(options.env)
        super().__init__(
            lambda: CommandRunner(limits, gives_temporary, options.exit_codes, options.settle)
        )
        words = {f"command[{index}]": word for index, word in enumerate(options.command)}
        files = {"stdin": options.stdin, "wait_for": options.wait_for}
        self._texts = compile_all({**words, **files, **env_sources(options.env)})
        self._environment = RunEnvironment(options.cores)
        self._adapter_env = options.adapter_env
        homes = (context.model_dir, context.study_dir) if options.local_path else ()
        self._homes = [str(home) for home in homes if home]
        path = os.pathsep.join([*self._homes, self._path(context.study_dir)])
        self._command = Command([self._texts[key] for key in words], context, path)
        self._reach = ReachedFiles(self._command, self._texts, context)
        self.manifest = Manifest(
            uses={name: key for key, text in reversed(self._texts.items()) for name in text.names},
            gives=(),
            files=self._reach.fixed,
            limits=_LIMITS,
            missing=self._command.missing,
        )

    def identity(self, values: Values) -> Any:
        """Return what decides a run beside its files."""
        return {
            "command": [word.render(values) for word in self._command.words],
            "env": render_env(self._texts, values),
            "stdin": self._name("stdin", values),
        }

    def reached_files(self, values: Values) -> list[Path]:
        """Return the files that these values choose, and those that are named but absent."""
        return self._reach.of_run(values)

    def launch(self, values: Values, folder: Path, control: Control) -> Values:
        """Run the command to its end."""
        added = {"PWD": mark_for(folder), **self._adapter_env, **render_env(self._texts, values)}
        if self._homes:
            rest = added.get("PATH", os.environ.get("PATH", os.defpath))
            added["PATH"] = os.pathsep.join([mark_for(folder), os.curdir, *self._homes, rest])
        request = Request(
            self._command.resolve(values, folder),
            self._environment.build(control.cores, added),
            self._name("stdin", values),
            self._name("wait_for", values),
        )
        try:
            return self._run(request, folder, control)
        except SimulationError as error:
            ending, newline, lines = error.message.partition("\n")
            hint = self._command.hint(folder) if error.kind == "exit" else ""
            raise type(error)(error.kind, ending + hint + newline + lines) from None

    def _name(self, key: str, values: Values) -> str | None:
        return self._texts[key].render(values) if key in self._texts else None

    def _path(self, study_dir: Path) -> str:
        """Return the PATH that every run has."""
        text = self._texts.get("env.PATH")
        if text and text.names <= {"study_dir"}:
            return text.render({"study_dir": str(study_dir)})
        return os.environ.get("PATH", os.defpath)
