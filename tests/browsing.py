"""A server of the web page on a free port, and a real browser to use it."""

import contextlib
import os
import re
import shutil
import subprocess
import sys

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


def browser_path():
    names = (os.environ.get("DENGUEKIT_BROWSER"), "chromium", "chromium-browser", "google-chrome")
    return next(filter(None, (shutil.which(name) for name in names if name)), None)


@contextlib.contextmanager
def serving(folder=None):
    """The server's process, and its address."""
    command = [sys.executable, "-m", "denguekit", "app", "--port", "0", "--no-browser"]
    environment = os.environ | {"LANGUAGE": "en"}
    if folder:
        environment |= {"DENGUEKIT_CACHE": str(folder), "TMPDIR": str(folder)}
    with subprocess.Popen(
        command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            yield process, re.search(r"http://[\d.:]+", process.stdout.readline())[0]
        finally:
            process.terminate()


@contextlib.contextmanager
def browsing():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=browser_path(), args=QUIET)
