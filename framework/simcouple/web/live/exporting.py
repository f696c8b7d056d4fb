"""The runs that the table lists, as `export` writes them."""

import io
import re

from flask import Blueprint, Response, abort, jsonify, request

from simcouple.errors import StudyError
from simcouple.exchange.exporting import write_csv
from simcouple.exchange.table import RunTable
from simcouple.running.result import groups_of
from simcouple.web.live.study import LiveStudy


def export_routes(study: LiveStudy) -> Blueprint:
    """Return the route that gives runs as lines of CSV, for the page to put in its own order."""
    routes = Blueprint("exporting", __name__)

    @routes.get("/export")
    def export() -> Response:
        wanted, result = _ids_in(request.args.get("runs", "")), study.look().findings.result
        runs = [run for run in result.evaluations if run.id in wanted]
        if gone := wanted.difference(run.id for run in runs):
            raise StudyError(f"Run {min(gone)} is not in the study's history. Reload the page.")
        table = RunTable(groups_of(result, runs))
        write_csv(table.headers, table.rows(), file := _Records())
        header, *lines = file.records
        ids = (run.id for run in runs)
        return jsonify(header=header, lines=dict(zip(ids, lines, strict=True)))

    return routes


def _ids_in(mask: str) -> set[int]:
    """Read a hexadecimal number whose bit n stands for run n. 20,000 runs take 5 kB of address."""
    if not re.fullmatch("[0-9a-f]+", mask):
        abort(400, "runs: give a hexadecimal number, whose bit n stands for run n.")
    return {n for n, bit in enumerate(reversed(f"{int(mask, 16):b}")) if bit == "1"}


class _Records(io.StringIO):
    """Keeps the rows apart, though a cell may hold line breaks: `csv` writes each row at once."""

    def __init__(self) -> None:
        super().__init__()
        self.records: list[str] = []

    def write(self, text: str, /) -> int:
        self.records.append(text)
        return len(text)
