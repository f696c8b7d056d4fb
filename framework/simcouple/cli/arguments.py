"""The arguments that several commands take."""

from pathlib import Path
from typing import Annotated, Literal

import typer

StudyPath = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON alone on standard output.")]
HistoryOption = Annotated[
    Literal["keep", "redo", "fresh"] | None,
    typer.Option(
        help="After a change to the simulator: use the stored runs, run their designs again, "
        "or set them aside."
    ),
]
