"""The server's routes, and whom it answers. They are the page's own, and no interface to keep."""

from __future__ import annotations

import json
import mimetypes
from collections.abc import Mapping
from dataclasses import replace

from flask import Flask, Response, abort, g, render_template, request
from werkzeug.exceptions import RequestEntityTooLarge

from denguekit.app import forms, uploads
from denguekit.app.lanes import Lane
from denguekit.app.order import read_order
from denguekit.app.replies import failure
from denguekit.catalog.lookup import catalogue_names, find_model
from denguekit.core.errors import DenguekitError, InputError
from denguekit.core.text import Text, show
from denguekit.core.translation import LANGUAGES, current_language, speaking, translated
from denguekit.report.formats.html import style_sheet

# Sliders must not wait for an analysis, nor either of them for a long computation.
LANES = ("sliders", "analysis", "long")
_LANE_OF = {"outline": "sliders", "curves": "sliders", "open": "sliders", "analyze": "analysis"}
_MOST_ORDER_BYTES = 4_000_000
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self' data:; connect-src 'self'; frame-ancestors 'none'; base-uri 'none'; "
    "form-action 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def create_app(port: int, lanes: Mapping[str, Lane], files: uploads.Uploads) -> Flask:
    # The Windows registry may call these plain text, which a browser then refuses to use.
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("text/css", ".css")
    app = Flask(__name__)
    app.config["MAX_CONTENT_LENGTH"] = uploads.MOST_BYTES
    app.jinja_env.globals |= {"_": translated, "show": show, "forms": forms}
    usual_language = current_language()
    catalogue = {name: find_model(name, files_first=False) for name in catalogue_names()}

    @app.before_request
    def admit() -> None:
        if not _is_our_own(port):
            abort(403)
        asked = request.args.get("lang")
        g.lang = asked if asked in LANGUAGES else usual_language

    @app.after_request
    def protect(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    @app.errorhandler(DenguekitError)
    def refuse(error: DenguekitError) -> Response:
        with speaking(g.lang):
            status = 413 if error.code == "too-large" else 400
            return Response(failure(error) + "\n", status, mimetype="application/json")

    @app.errorhandler(RequestEntityTooLarge)
    def refuse_size(error: RequestEntityTooLarge) -> Response:
        return refuse(_too_large(request.max_content_length or 0))

    @app.get("/")
    def page() -> str:
        with speaking(g.lang):
            return render_template(
                "page.html",
                language=g.lang,
                catalogue=catalogue,
                most_bytes=uploads.MOST_BYTES,
                too_large=_too_large(uploads.MOST_BYTES).problem,
            )

    @app.get("/document.css")
    def document_style() -> Response:
        return Response(style_sheet(), mimetype="text/css")

    @app.post("/upload")
    def upload() -> str:
        return json.dumps({"result": files.add(request.files.getlist("files"))}) + "\n"

    @app.post("/work")
    def work() -> Response:
        request.max_content_length = _MOST_ORDER_BYTES
        order = read_order(request.get_json(silent=True))
        folder = str(files.folder(order.upload)) if order.upload else ""
        lane = lanes[_LANE_OF.get(order.action, "long")]
        lines = lane.answer(replace(order, lang=g.lang, upload=folder))
        return Response(lines, mimetype="application/x-ndjson")

    return app


def _too_large(limit: int) -> InputError:
    problem = Text("That is more than the page's limit of {n} MB. The commands take more.")
    return InputError("too-large", problem.filled(n=limit // 10**6))


def _is_our_own(port: int) -> bool:
    """Another site can reach loopback by a form, by a script, or by a name that it points here."""
    host, origin = request.headers.get("Host"), request.headers.get("Origin")
    suffix = "" if port == 80 else f":{port}"
    if host not in (f"127.0.0.1{suffix}", f"localhost{suffix}"):
        return False
    if request.method == "POST" or origin:
        return origin == f"http://{host}"
    is_link = request.path == "/" and request.headers.get("Sec-Fetch-Dest") == "document"
    return is_link or request.headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")
