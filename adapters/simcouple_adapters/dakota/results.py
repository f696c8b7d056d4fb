"""The output parser that reads Dakota's results file."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

import simcouple
from simcouple import (
    Context,
    Manifest,
    Reading,
    SimulationError,
    StudyError,
    Values,
    parse_number,
    read_lines,
)

_NO_LABELS = ("nan", "inf", "infinity", "fail")


@dataclass
class _Result:
    line: int
    text: str
    label: str | None = None


class DakotaResults:
    """Read an analysis driver's results file: values with optional labels, or FAIL."""

    class Options(simcouple.Options):
        file: str = "results.out"
        """The file's name in the run's folder."""
        responses: list[str] = Field(min_length=1)
        """The names of the outputs, in the order in which the driver writes them."""
        labeled: bool = False
        """Go by each value's label and not by the order, as Dakota's keyword `labeled` does."""
        format: Literal["standard", "json"] = "standard"
        """Which of Dakota's formats the driver writes. JSON always goes by the labels."""

    def __init__(self, options: Options, context: Context) -> None:
        if len(set(options.responses)) < len(options.responses):
            raise StudyError("responses: each name may stand only once.")
        self._options = options
        self.manifest = Manifest(uses={}, gives=options.responses)

    def read(self, values: Values, folder: Path) -> dict[str, Reading]:
        name = self._options.file
        try:
            lines = [line for _, line in read_lines(folder / name)]
        except ValueError as error:
            raise SimulationError("output", str(error)) from None
        try:
            if self._options.format == "json":
                results = _functions(lines, self._options.responses)
            else:
                results = self._match(_results(lines))
            return {
                response: Reading(
                    _number(response, found), name, found.line, lines[found.line - 1], layout=""
                )
                for response, found in results.items()
            }
        except ValueError as error:
            raise SimulationError("output", f"{name}:{error}") from None

    def _match(self, results: Sequence[_Result]) -> dict[str, _Result]:
        responses = self._options.responses
        if len(results) != len(responses):
            line = results[-1].line if results else 1
            raise ValueError(f"{line}: {len(results)} values for {len(responses)} responses.")
        if self._options.labeled:
            by_label = {result.label: result for result in results}
            for response in set(responses) - by_label.keys():
                raise ValueError(f'{results[-1].line}: no value has the label "{response}".')
            return {response: by_label[response] for response in responses}
        for response, result in zip(responses, results, strict=True):
            if result.label != response and result.label in responses:
                raise ValueError(
                    f'{result.line}: the value labelled "{result.label}" stands where "{response}" '
                    "belongs. Correct the order of responses, or set labeled = true."
                )
        return dict(zip(responses, results, strict=True))


def _results(lines: Sequence[str]) -> list[_Result]:
    """Return the values, up to the bracket that starts the derivatives, if any."""
    words = [(number, word) for number, line in enumerate(lines, 1) for word in line.split()]
    if words and words[0][1].lower().startswith("fail"):
        raise ValueError(f"{words[0][0]}: the driver reports {lines[words[0][0] - 1].strip():.200}")
    if words and words[0][1].startswith("{"):
        raise ValueError(f'{words[0][0]}: this is JSON. Set results_format = "json".')
    results: list[_Result] = []
    for number, word in takewhile(lambda pair: not pair[1].startswith("["), words):
        is_label = (word[0].isalpha() or word[0] == "_") and word.lower() not in _NO_LABELS
        if is_label and results and results[-1].label is None:
            results[-1].label = word
        elif is_label:
            raise ValueError(f'{number}: found "{word:.60}" where a value belongs.')
        else:
            results.append(_Result(number, word))
    return results


def _functions(lines: Sequence[str], responses: Sequence[str]) -> dict[str, _Result]:
    """Return the values of a JSON results file, which are numbers or numbers in quotes."""
    try:
        document = json.loads("\n".join(lines), parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise ValueError(f"{error.lineno}: this is no JSON. {error.msg}.") from None
    fields: dict[str, Any] = document if isinstance(document, dict) else {}
    # Dakota's manual puts `true` in quotes, and its source takes it only without them.
    if str(fields.get("fail")).lower() == "true":
        raise ValueError(f"{_line_of(lines, 'fail')}: the driver reports a failure.")
    functions, start = fields.get("functions"), _line_of(lines, "functions")
    for response in responses:
        if not isinstance(functions, dict) or response not in functions:
            raise ValueError(f'{start}: there is no "{response}" in an object "functions".')
    return {r: _Result(_line_of(lines, r, start), str(fields["functions"][r])) for r in responses}


def _line_of(lines: Sequence[str], key: str, start: int = 1) -> int:
    pattern = re.compile(rf'"{re.escape(key)}"\s*:')
    return next(
        (n for n, line in enumerate(lines[start - 1 :], start) if pattern.search(line)), start
    )


def _number(response: str, result: _Result) -> float:
    try:
        return parse_number(result.text)
    except ValueError as error:
        raise ValueError(f'{result.line}: output "{response}": {error}') from None
