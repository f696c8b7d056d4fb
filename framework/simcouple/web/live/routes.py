"""The live page's addresses. Reading is GET; all else is a POST, which needs the token."""

from flask import Blueprint, Response, jsonify, request

from simcouple.web.live.actions import Action, perform
from simcouple.web.live.study import LiveStudy


def page_routes(study: LiveStudy) -> Blueprint:
    """Return the routes of the page and its dialogue."""
    routes = Blueprint("page", __name__)

    @routes.get("/")
    def document() -> Response:
        return Response(study.look().document(), mimetype="text/html")

    @routes.get("/state")
    def state() -> Response:
        # Read first, so that a refinement is never said to be over before its last run is shown.
        refining, steps, message = study.refiner.busy, study.refiner.steps, study.refiner.message
        page = study.look()
        return jsonify(
            refining=refining,
            message=message if steps == list(page.now.state.steps) else "",
            content=None if request.args.get("shown") == page.stamp else page.content(),
            **({"error": page.fault} if page.fault else {}),
        )

    @routes.post("/actions")
    def act() -> Response:
        perform(Action.model_validate_json(request.get_data()), study)
        return jsonify({})

    return routes
