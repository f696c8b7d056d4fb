"""The routes that lead from a run to its deck and logs."""

from pathlib import Path

from flask import Blueprint, Response, abort, jsonify, send_file

from simcouple.exchange.handover import has_decks
from simcouple.formats import shown
from simcouple.problem.evaluation import Evaluation
from simcouple.web import files
from simcouple.web.curves import Curves
from simcouple.web.differences import deck_differences
from simcouple.web.figures import plugin_figures
from simcouple.web.live.study import LiveStudy


def run_routes(study: LiveStudy) -> Blueprint:
    """Return the routes that lead from a point to its deck and logs."""
    routes = Blueprint("runs", __name__)

    def found(name: str) -> Path:
        return files.confined(study.plan.results_folder, name) or abort(404, "No such run file.")

    def stored(run: int) -> Evaluation:
        return study.evaluation(run) or abort(404, "No such run.")

    @routes.get("/runs/<int:run>")
    def details(run: int) -> Response:
        evaluation = stored(run)
        listed, unlisted = files.listing(study.plan.results_folder, evaluation)
        return jsonify(
            outputs=[(name, shown(value)) for name, value in evaluation.outputs.items()],
            files=listed,
            unlisted=unlisted,
            figures=[] if evaluation.failure else list(plugin_figures(study.plan, evaluation)),
            curves=Curves(study.shown().findings.result).of(evaluation),
            decks=has_decks(study.plan),
        )

    @routes.get("/runs/<int:run>/differences/<int:other>")
    def differences(run: int, other: int) -> Response:
        return jsonify(deck_differences(study.plan, stored(run), stored(other)))

    @routes.get("/excerpts/<path:name>")
    def excerpt(name: str) -> Response:
        return jsonify(text=files.excerpt(found(name)))

    @routes.get("/files/<path:name>")
    def whole(name: str) -> Response:
        return send_file(found(name), mimetype="text/plain")

    return routes
