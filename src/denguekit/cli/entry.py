"""From arguments to an exit status, with no traceback."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Sequence
from typing import Any

from denguekit.cli.arguments.parser import build_parser
from denguekit.cli.output import complain, say
from denguekit.core.errors import DenguekitError, InputError, internal_error
from denguekit.core.text import Text
from denguekit.core.translation import speaking

BAD_INPUT, FAILED, INTERRUPTED = 2, 3, 130


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # on Windows, a pipe cannot otherwise carry β
            stream.reconfigure(encoding="utf-8", errors="replace")
    parser = build_parser()
    options = vars(parser.parse_args(arguments))
    if not options["command"]:
        parser.print_help()
        return 0
    # The matrices are small, and BLAS's idle threads would only take cores from the engine.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with speaking(options.pop("lang")):
        return _guarded(options)


def _guarded(options: dict[str, Any]) -> int:
    try:
        from denguekit.cli.commands import run

        status = run(options)
        sys.stdout.flush()
    except DenguekitError as error:
        complain(error)
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    except KeyboardInterrupt:
        say(Text("Interrupted; nothing was written."))
        return INTERRUPTED
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception as error:
        if os.environ.get("DENGUEKIT_DEBUG"):
            raise
        complain(internal_error(error))
        return FAILED
    return status
