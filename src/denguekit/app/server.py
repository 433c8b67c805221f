"""Starting and stopping the page's server."""

from __future__ import annotations

import contextlib
import logging
import signal
import socket
import threading
import webbrowser

from denguekit.core.choices import check_range, require_extra
from denguekit.core.errors import InputError
from denguekit.core.text import Text, show

_LOOPBACK = "127.0.0.1"
_USUAL_PORT = 8765  # a browser keeps the typed model for one port only
_THREADS = 24  # each waiting request holds one


def app(port: int | None = None, browser: bool = True) -> None:
    """Serve the web page to this computer alone, until Ctrl-C. Port 0 takes any that is free."""
    require_extra("app", "flask", "waitress")
    check_range("port", port, least=0, most=65535)
    from waitress import create_server

    from denguekit.app import uploads
    from denguekit.app.lanes import Lane
    from denguekit.app.routes import LANES, create_app

    with contextlib.ExitStack() as stack:
        listener = stack.enter_context(_listen(port))
        port = listener.getsockname()[1]
        files = stack.enter_context(contextlib.closing(uploads.Uploads()))
        lanes = {name: stack.enter_context(contextlib.closing(Lane())) for name in LANES}
        server = create_server(
            create_app(port, lanes, files),
            sockets=[listener],
            threads=_THREADS,
            max_request_body_size=2 * uploads.MOST_BYTES,
        )
        logging.getLogger("waitress").setLevel(logging.ERROR)

        def stop(*_: object) -> None:
            for lane in lanes.values():  # first, or the server would wait for their work
                lane.close()
            raise KeyboardInterrupt  # on which it returns

        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                stack.callback(signal.signal, number, signal.signal(number, stop))
        address = f"http://{_LOOPBACK}:{port}/"
        print(
            show(Text("The page is at {address} until you press Ctrl-C.", address=address)),
            flush=True,
        )
        if browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        server.run()


def _listen(port: int | None) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, _USUAL_PORT if port is None else port))
    except OSError:
        if port is None:
            return _listen(0)
        problem = Text("Port {port} is in use, or is not allowed.", port=port)
        raise InputError("port-in-use", problem, Text("Choose another with --port.")) from None
