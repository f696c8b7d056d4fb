"""Finding a number in a report, and keeping the first proposed rule that survives."""

import math
import tempfile
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from simcouple_plugins.outputs.parts.file_parser import FileParser
from simcouple_plugins.outputs.parts.locating.alterations import Site
from simcouple_plugins.outputs.parts.locating.candidates import Located
from simcouple_plugins.outputs.parts.locating.excerpts import excerpts
from simcouple_plugins.outputs.parts.locating.search import lines_holding
from simcouple_plugins.outputs.parts.locating.target import Target
from simcouple_plugins.outputs.parts.locating.trial import (
    first_places,
    read_back,
    steadiest,
    written,
)
from simcouple_plugins.outputs.parts.signatures import array_format
from simcouple_plugins.outputs.text.fields import spans
from simcouple_plugins.outputs.text.locating.proposals import proposals
from simcouple_plugins.outputs.text.locating.spots import Spot, Surroundings, numbers_in

_MOST_IN_A_LINE = 4
_LINES_BELOW = 60


def locate(parser: type[FileParser[Any]], path: Path, value: str) -> list[Located]:
    target = Target(value)
    if array_format(path):
        return []
    distances = lines_holding(path, target, numbers_in)
    around = {n: Surroundings(x.lines, x.at) for n, x in excerpts(path, distances).items()}
    # Numbers that run together are a slow last resort.
    nearest = {line for line, x in distances.items() if x < math.inf} or set(distances)
    # A value that a history has settled on is wanted from its last step.
    ranks = {n: (around[n].history.goes_on, x) for n, x in distances.items()}
    places = [
        (line, spot)
        for line in sorted(ranks, key=lambda line: (ranks[line], -line))
        if line in nearest
        for spot in islice(around[line].spots(target), _MOST_IN_A_LINE)
    ]
    latest = max((n for n in around if around[n].history.period), default=0)
    tries = [partial(_for_spot, parser, path, line, around[line], spot) for line, spot in places]

    def rank(found: tuple[int, Located]) -> tuple[Any, ...]:
        (line, spot), (rule, reading) = places[found[0]], found[1]
        history = around[line].history
        is_outdated = history.goes_on or bool(history.period and line < latest)
        return (
            is_outdated,
            target.distance(spot.value),
            bool(reading.warnings),
            _fragility(rule),
            line,
        )

    return [located for _, located in sorted(first_places(tries), key=rank)]


def _for_spot(
    parser: type[FileParser[Any]], path: Path, line: int, around: Surroundings, spot: Spot
) -> list[Located]:
    span = spans(spot.spelled(around.text), spot.cells)[spot.at]
    site = Site(around.condensed(), span, around.history.period, spot.decimal)
    with tempfile.TemporaryDirectory(prefix="simcouple-") as folder:

        def reads(rule: dict[str, Any], start: int) -> bool:
            end = None if "until" in rule else around.at + _LINES_BELOW
            reading = read_back(
                parser, written(Path(folder, "part"), around.lines[start:end]), rule
            )
            return reading is not None and reading.value == spot.value

        return steadiest(parser, path, line, site, spot.value, proposals(around, spot, reads))


def _fragility(rule: dict[str, Any]) -> int:
    counted = isinstance(rule.get("occurrence"), int)
    return 2 * counted + sum(
        key in rule for key in ("line", "field", "index", "regex", "occurrence")
    )
