"""The adapter for an analysis driver that was written for Dakota."""

import shlex
from collections.abc import Sequence
from typing import Any, Literal

from pydantic import Field, field_validator

import simcouple
from simcouple import Context


class DakotaAdapter:
    """Run an existing Dakota analysis driver, unchanged."""

    class Options(simcouple.Options):
        driver: list[str] = Field(min_length=1)
        """The driver and its arguments: a list, or one line as in `analysis_drivers`."""
        responses: list[str] = Field(min_length=1)
        """The names of the outputs, in the order in which the driver writes them."""
        format: Literal["standard", "aprepro", "json"] = "standard"
        """Which of Dakota's parameters formats the driver reads."""
        results_format: Literal["standard", "json"] = "standard"
        """Which of Dakota's results formats the driver writes."""
        variables: list[str] | None = None
        """The values to write, in order. By default all variables, in Dakota's order of types."""
        analysis_components: Sequence[str] = ()
        """Words that are passed on to the driver in the parameters file."""
        parameters_file: str = "params.in"
        """The parameters file's name in the run's folder."""
        results_file: str = "results.out"
        """The results file's name in the run's folder."""
        labeled: bool = False
        """Go by each result's label and not by the order."""
        verbatim: bool = False
        """Do not add the two files' names to the driver's arguments."""

        @field_validator("driver", mode="before")
        @classmethod
        def _split(cls, driver: Any) -> Any:
            return shlex.split(driver.replace("\\", "\\\\")) if isinstance(driver, str) else driver

    def __init__(self, options: Options, context: Context) -> None:
        self._options = options

    def sections(self) -> dict[str, Any]:
        options = self._options
        parameters, results = options.parameters_file, options.results_file
        driver = [
            word.replace("{PARAMETERS}", parameters).replace("{RESULTS}", results)
            for word in options.driver
        ]
        written = {"format", "responses", "variables", "analysis_components"}
        return {
            "input": [
                {"plugin": "template"},  # It writes nothing, but takes a study's `copy` and `link`.
                {
                    "plugin": "dakota",
                    "file": parameters,
                    "driver": " ".join(options.driver),
                    **options.model_dump(include=written, exclude_defaults=True),
                },
            ],
            "launcher": {
                "plugin": "process",
                "command": driver if options.verbatim else [*driver, parameters, results],
                "local_path": True,
                "adapter_env": {
                    "DAKOTA_PARAMETERS_FILE": parameters,
                    "DAKOTA_RESULTS_FILE": results,
                },
            },
            "output": {
                "plugin": "dakota",
                "file": results,
                **options.model_dump(include={"responses", "labeled"}),
                **({"format": "json"} if options.results_format == "json" else {}),
            },
        }
