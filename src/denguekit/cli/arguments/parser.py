"""The parser of the whole command line."""

from __future__ import annotations

import argparse
from functools import partial
from typing import Any

from denguekit.cli.arguments.case_files import add_case_commands
from denguekit.cli.arguments.inference import add_inference_commands
from denguekit.cli.arguments.models import add_model_commands
from denguekit.cli.arguments.shared import add_command
from denguekit.core.translation import LANGUAGES

_EXAMPLES = """examples:
  denguekit report seitrs -o seitrs.html
  denguekit analyze my.model --set beta=0.3
  denguekit simulate jember --until 12 -o run.csv
  denguekit report cases-2023.xlsx cases-2024.xlsx -o situation.html

exit status: 0 done, 1 a claim fails, 2 bad input, 3 the computation failed"""


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print("denguekit", version("denguekit"))
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="denguekit",
        description="Type a model as it stands in a paper; get a checked analysis and a report.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "--version",
        action=_Version,
        nargs=0,
        default=argparse.SUPPRESS,
        help="show the version and exit",
    )
    parser.add_argument("--lang", choices=LANGUAGES, help=argparse.SUPPRESS)
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    for add in (add_model_commands, add_case_commands, add_inference_commands):
        add(partial(add_command, commands))
    return parser
