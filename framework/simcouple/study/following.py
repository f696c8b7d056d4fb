"""Follows the edits of a study file while the study runs."""

import logging
import time
from pathlib import Path
from typing import Any

from simcouple.errors import StudyError
from simcouple.options import validate
from simcouple.pipeline.versions import stamp_of
from simcouple.running.settings import RunSettings
from simcouple.study.document import read_document
from simcouple.study.faults import Faults

logger = logging.getLogger("simcouple")

_FOLLOWED = ("workers", "budget")
_SECONDS_TO_SAVE = 0.2  # Some editors empty or remove a file before they write it.


class StudyWatch:
    """Tells which of `workers` and `budget` have been edited. Any other edit is only mentioned."""

    def __init__(self, file: Path, source: str) -> None:
        self._file, self._source = file, source
        self._stamp = stamp_of(str(file))
        self._known: tuple[dict[str, Any], dict[str, Any]] | None
        try:
            self._known = self._read()
        except StudyError:
            self._known = None

    @property
    def budget(self) -> int | None:
        """The one in the file, when it could last be read."""
        return self._known[0]["budget"] if self._known else None

    def changes(self) -> dict[str, int]:
        """Return the keys of `[run]` that have got new values since the last call."""
        if (stamp := stamp_of(str(self._file))) == self._stamp:
            return {}
        time.sleep(_SECONDS_TO_SAVE)
        if stamp_of(str(self._file)) != stamp:
            return {}
        self._stamp = stamp
        try:
            followed, rest = self._read()
        except StudyError as error:
            logger.warning("%s\nThe study goes on as it was.", error)
            return {}
        (before, rest_before), self._known = self._known or ({}, rest), (followed, rest)
        if edited := [key for key in rest | rest_before if rest.get(key) != rest_before.get(key)]:
            logger.warning(
                '%s: a running study follows only "workers" and "budget". The edit of %s waits '
                'for the next "run".',
                *(self._source, ", ".join(edited)),
            )
        changed = {key: x for key, x in followed.items() if x != before.get(key)}
        if changed.get("budget", 1) is None:
            logger.warning("%s: run.budget is gone. The study keeps its budget.", self._source)
        return {key: value for key, value in changed.items() if value is not None}

    def _read(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return the keys that are followed, and as text all others."""
        document, faults = read_document(self._file), Faults(self._source)
        if not document:
            faults.add("", "the file is empty")
        with faults.at("run"):
            run = dict(validate(RunSettings, document.pop("run", {})))
        faults.raise_any()
        followed = {key: run.pop(key) for key in _FOLLOWED}
        rest = {f"[{key}]": x for key, x in document.items()} | {f"run.{k}": run[k] for k in run}
        return followed, {key: repr(value) for key, value in rest.items()}
