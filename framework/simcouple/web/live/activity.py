"""What a study is doing now, and the user's hand on it."""

from typing import Any

from flask import Blueprint

from simcouple.web.live.study import LiveStudy


def steering_routes(study: LiveStudy) -> Blueprint:
    """Return the routes."""
    return Blueprint("activity", __name__)


def activity_of(study: LiveStudy) -> dict[str, Any]:
    """Return what changes from one moment to the next. Every poll asks for it."""
    return {}
