"""What if the answer's variables were moved?"""

from flask import Blueprint

from simcouple.web.live.study import LiveStudy


def prediction_routes(study: LiveStudy) -> Blueprint:
    """Return the routes."""
    return Blueprint("prediction", __name__)
