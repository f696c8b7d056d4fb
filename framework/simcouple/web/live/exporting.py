"""The selected runs as a file."""

from flask import Blueprint

from simcouple.web.live.study import LiveStudy


def export_routes(study: LiveStudy) -> Blueprint:
    """Return the routes."""
    return Blueprint("exporting", __name__)
