"""The record's title and note, and what is handed over with it."""

import tempfile
import threading
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from io import BytesIO
from pathlib import Path
from typing import IO

from flask import Blueprint, Response, jsonify, request, send_file
from pydantic import BaseModel, ConfigDict, Field

from simcouple.errors import StudyError
from simcouple.exchange.handover import write_decks
from simcouple.problem.evaluation import Evaluation
from simcouple.study.plan import Plan
from simcouple.web.live.study import LiveStudy
from simcouple.web.page import report
from simcouple.web.signoff import Wording, name_of


class Words(BaseModel):
    """What was typed. A field that is left out stays as it is."""

    model_config = ConfigDict(extra="forbid", strict=True)

    title: str | None = None
    note: str | None = None
    subject: str = Field("", max_length=2000)
    """The key of the answer that the page showed while the note was written."""


def signing_routes(study: LiveStudy) -> Blueprint:
    """Return the routes that store the record's words, and give the report and a run's decks."""
    routes, packing = Blueprint("signing", __name__), threading.Lock()

    @routes.post("/record")
    def store_words() -> Response:
        words = Words.model_validate_json(request.get_data())
        wording, storage = Wording(words.title, words.note), study.decision.storage
        storage.write(lambda state: wording.into(state, words.subject))
        if refusal := storage.flush():
            raise StudyError(refusal)
        return jsonify({})

    @routes.get("/report.html")
    def download_report() -> Response:
        with _alone(packing):
            plan = study.look().plan
            return _attached(BytesIO(report(plan)), f"{name_of(plan)}.html")

    @routes.get("/runs/<int:run>/decks.zip")
    def download_decks(run: int) -> Response:
        if not (evaluation := study.evaluation(run)):
            raise StudyError(f"Run {run} is not in the study's history.")
        with _alone(packing):
            name = f"{name_of(study.plan)}-run-{run}"
            return _attached(_archive(study.plan, evaluation, name), f"{name}.zip")

    return routes


@contextmanager
def _alone(packing: "threading.Lock") -> Iterator[None]:
    """Refuse a second download, for those that waited would take the threads of the polls."""
    if not packing.acquire(blocking=False):
        raise StudyError("Another download is being prepared. Try again when it has begun.")
    try:
        yield
    finally:
        packing.release()


def _attached(content: IO[bytes], name: str) -> Response:
    return send_file(content, as_attachment=True, download_name=name)


def _archive(plan: Plan, run: Evaluation, name: str) -> IO[bytes]:
    """Return a zip of one folder, as a file that goes when it is closed. Decks may be large."""
    with tempfile.TemporaryDirectory(prefix="simcouple-") as scratch, ExitStack() as unless_done:
        folder = Path(scratch, name)
        write_decks(plan, run, folder)
        file = unless_done.enter_context(tempfile.TemporaryFile())
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
            for path in sorted(folder.rglob("*")):
                _add(archive, path, path.relative_to(scratch).as_posix())
        unless_done.pop_all()
    file.seek(0)
    return file


def _add(archive: zipfile.ZipFile, path: Path, name: str) -> None:
    """Add a file or a folder. A link leads to what a stage has yet to write, so it stays one."""
    if path.is_symlink():
        entry = zipfile.ZipInfo(name)
        entry.external_attr = path.lstat().st_mode << 16
        archive.writestr(entry, path.readlink().as_posix())
    else:
        archive.write(path, name)
