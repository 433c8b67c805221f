"""The command line. It holds no mathematics, and loads none until a command runs."""

from denguekit.cli.entry import main

__all__ = ["main"]
