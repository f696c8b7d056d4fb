"""The live page's addresses. Reading is GET; all else is a POST, which needs the token."""

from flask import Blueprint, Response, jsonify, request

from simcouple.web.live.actions import Action, perform
from simcouple.web.live.activity import activity_of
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
        refinement = {"refining": study.refiner.busy, "message": study.refiner.message}
        page = study.look()
        news = None if request.args.get("shown") == page.stamp else page.content()
        return jsonify(**refinement, activity=activity_of(study), content=news)

    @routes.post("/actions")
    def act() -> Response:
        perform(Action.model_validate_json(request.get_data()), study)
        return jsonify({})

    return routes
