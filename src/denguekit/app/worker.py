"""A process that answers orders: a line of JSON in, lines of progress and one answer out."""

from __future__ import annotations

import json
import os
import signal
import sys
import traceback
from dataclasses import replace
from typing import Any

from denguekit.app import downloads, live, subjects
from denguekit.app.actions import Shown, perform
from denguekit.app.order import Order
from denguekit.app.replies import failure
from denguekit.core.errors import DenguekitError, internal_error
from denguekit.core.text import show
from denguekit.core.translation import speaking
from denguekit.report.formats.html import blocks_html
from denguekit.simulation.batches import Progress

_RESULTS_KEPT = 4  # so that a download need not compute again
_kept: dict[str, Shown] = {}


def answer(order: Order, progress: Progress) -> dict[str, Any]:
    match order.action:
        case "outline":
            return live.outline(order)
        case "curves":
            return live.curves(order)
        case "open":
            return {"text": subjects.opened_text(order)}
        case "convert":
            return downloads.model_file(order)
    key = repr(replace(order, part="", format=""))
    shown = _kept[key] = _kept.pop(key) if key in _kept else perform(order, progress)
    for old in list(_kept)[:-_RESULTS_KEPT]:
        del _kept[old]
    if order.format:
        return downloads.result_file(order, shown)
    view: dict[str, Any] = {
        "html": blocks_html(shown.document),
        "formats": downloads.offered(shown),
    }
    if order.action == "analyze":
        findings = shown.result.findings
        view["marks"] = [{"line": f.line, "message": show(f.text)} for f in findings if f.line]
    if order.action == "cases":
        view["places"] = subjects.whole_series(order).places
    return view


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server, which then ends us
    channel = os.fdopen(os.dup(1), "w", encoding="ascii")
    os.dup2(2, 1)  # what a library prints must not be taken for an answer

    def send(line: str) -> None:
        try:
            print(line, file=channel, flush=True)
        except OSError:  # the server is gone
            os._exit(0)

    for line in sys.stdin:
        order = Order(**json.loads(line))
        with speaking(order.lang):
            try:
                result = answer(order, lambda share: send(json.dumps({"progress": float(share)})))
                reply = json.dumps({"result": result}, allow_nan=False)
            except DenguekitError as error:
                reply = failure(error)
            except Exception as error:
                if os.environ.get("DENGUEKIT_DEBUG"):
                    traceback.print_exc()
                reply = failure(internal_error(error))
        send(reply)


if __name__ == "__main__":
    main()
