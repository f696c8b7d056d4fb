"""The record's title and note, and what is handed over with it."""

from flask import Blueprint

from simcouple.web.live.study import LiveStudy


def signing_routes(study: LiveStudy) -> Blueprint:
    """Return the routes."""
    return Blueprint("signing", __name__)
