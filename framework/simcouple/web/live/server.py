"""The server of the live page, and what keeps other machines and other web pages out of it."""

import logging
import secrets
import socket
from collections.abc import Callable

import waitress
from flask import Flask, Response, abort, jsonify, request
from pydantic import ValidationError
from werkzeug.exceptions import HTTPException

from simcouple.errors import StudyError, UnavailableError, describe
from simcouple.web.live.exporting import export_routes
from simcouple.web.live.prediction import prediction_routes
from simcouple.web.live.routes import page_routes
from simcouple.web.live.runs import run_routes
from simcouple.web.live.signing import signing_routes
from simcouple.web.live.steering import steering_routes
from simcouple.web.live.study import LiveStudy
from simcouple.web.templating import render

logger = logging.getLogger("simcouple")

_LOOPBACK = "127.0.0.1"
_LARGEST_REQUEST = 100_000
_ROUTES = (
    page_routes,
    run_routes,
    steering_routes,
    prediction_routes,
    signing_routes,
    export_routes,
)
_HEADERS = {
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


def serve(study: LiveStudy, port: int, announce: Callable[[str], None]) -> None:
    """Serve until interrupted. `announce` is given the page's address, with its token."""
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        advice = "Give another --port, or none to take a free one."
        raise StudyError(f"Cannot listen on port {port}: {error.strerror}. {advice}") from None
    token = secrets.token_urlsafe()
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # A request that waits is no news.
    with listener:
        server = waitress.create_server(application(study, token), sockets=[listener])
        try:
            announce(f"http://{_LOOPBACK}:{listener.getsockname()[1]}/?token={token}")
            server.run()
        finally:
            study.refiner.close()


def application(study: LiveStudy, token: str) -> Flask:
    """Return the routes behind their guards."""
    app = Flask(__name__, static_folder=None)
    # Any other host name is that of a web page which has pointed its own name at this machine.
    app.config.update(TRUSTED_HOSTS=[_LOOPBACK, "localhost"], MAX_CONTENT_LENGTH=_LARGEST_REQUEST)
    for routes in _ROUTES:
        app.register_blueprint(routes(study))
    app.register_error_handler(Exception, _explained)

    @app.before_request
    def require_token() -> None:
        given = request.headers.get("X-Token", "").encode()
        if request.method not in ("GET", "HEAD") and not secrets.compare_digest(
            given, token.encode()
        ):
            abort(403, 'This needs the token. Open the address that "simcouple serve" printed.')

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    return app


def _explained(error: Exception) -> tuple[Response, int]:
    """Return any error as words: for the page's scripts, or as a page if a browser went there."""
    message, status = _words_for(error)
    if request.accept_mimetypes.best != "text/html":
        return jsonify(error=message), status
    html = render("error", {"message": message, "retries": request.path == "/"})
    return Response(html.encode(errors="replace"), mimetype="text/html"), status


def _words_for(error: Exception) -> tuple[str, int]:
    match error:
        case StudyError() | UnavailableError():
            # The page shows it as the answer to its question. To a browser nothing went wrong.
            return str(error), 200
        case ValidationError():
            fault = error.errors()[0]
            return f"{'.'.join(map(str, fault['loc'])) or 'request'}: {fault['msg']}.", 400
        case HTTPException():
            return error.description or "", error.code or 500
    logger.warning("%s failed: %s", request.path, describe(error))
    return describe(error), 500
