"""The commands: thin faces on the Python API.

Each imports what it needs when it is called, so that `--help` answers at once.
"""

import sys
from collections.abc import Callable
from typing import Annotated

import typer

from simcouple.cli import (
    ask_and_tell,
    check,
    decide,
    example,
    export,
    history,
    importing,
    init,
    locate,
    new_plugin,
    pages,
    plugins,
    run,
    steering,
    terminal,
)
from simcouple.cli.questions import predict, sensitivity, uncertainty
from simcouple.errors import StudyError, UnavailableError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

COMMANDS: dict[str, Callable[..., None]] = {
    "run": run.run,
    "check": check.check,
    "status": steering.status,
    "stop": steering.stop,
    "add": steering.add,
    "ask": ask_and_tell.ask,
    "tell": ask_and_tell.tell,
    "history": history.history,
    "export": export.export,
    "import": importing.import_,
    "report": pages.report,
    "serve": pages.serve,
    "decide": decide.decide,
    "predict": predict.predict,
    "sensitivity": sensitivity.sensitivity,
    "uncertainty": uncertainty.uncertainty,
    "example": example.example,
    "init": init.init,
    "locate": locate.locate,
    "plugins": plugins.plugins,
    "new-plugin": new_plugin.new_plugin,
}
for name, command in COMMANDS.items():
    app.command(
        name,
        cls=init.InitCommand if name == "init" else None,
        context_settings={"ignore_unknown_options": name == "locate"},
    )(command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"simcouple {version('simcouple')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Couple any optimizer to any external simulator."""


def main() -> None:
    """Run the command line, and turn errors into messages and exit codes."""
    terminal.prepare()
    try:
        app(prog_name="simcouple")
    except StudyError as error:
        terminal.say(str(error))
        sys.exit(2)
    except UnavailableError as error:
        terminal.say(str(error))
        sys.exit(1)
    except OSError as error:
        terminal.say(f"{error.filename or 'simcouple'}: {error.strerror or error}.")
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
