"""Where a result goes, and in which format."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TextIO

from denguekit.core.choices import check_extension
from denguekit.core.errors import DenguekitError, printable
from denguekit.core.files import check_writable, replacing
from denguekit.core.result import json_text
from denguekit.core.text import Finding, Text, show

_VIEWS = (".html", ".md", ".docx", ".tex", ".png", ".svg", ".pdf")


def say(text: Text) -> None:
    print(printable(show(text)), file=sys.stderr)


def complain(error: DenguekitError) -> None:
    print(
        show(Text("error [{code}]: {text}", code=error.code, text=error.shown())), file=sys.stderr
    )


def warn(findings: Iterable[Finding]) -> None:
    for finding in findings:
        text = Text("line {line}: {text}", line=finding.line, text=finding.text)
        say(
            Text(
                "warning [{code}]: {text}",
                code=finding.code,
                text=text if finding.line else finding.text,
            )
        )


@dataclass(frozen=True)
class Destination:
    """A file, in the format of its extension, or else standard output."""

    path: Path | None
    as_json: bool
    sources: tuple[Path | None, ...] = ()

    def sparing(self, sources: Iterable[Path | None]) -> Destination:
        spared = replace(self, sources=(*self.sources, *sources))
        if self.path:
            check_writable(self.path, spared.sources)
        return spared

    @property
    def format(self) -> str:
        return ".json" if self.as_json else self.path.suffix.lower() if self.path else ""

    @property
    def is_a_view(self) -> bool:
        return self.format in _VIEWS

    def check_format(self) -> None:
        if self.path and not self.as_json:
            check_extension(self.path, (".txt", ".json", ".csv", ".xlsx", *_VIEWS))

    @contextmanager
    def _opened(self) -> Iterator[TextIO]:
        if not self.path:
            yield sys.stdout
            return
        with (
            replacing(self.path, self.sources) as scratch,
            scratch.open("w", encoding="utf-8") as file,
        ):
            yield file

    def write_either(self, text: str, content: dict[str, Any]) -> None:
        with self._opened() as file:
            file.write(json_text(content) if self.format == ".json" else text)

    def announce(self, written: Path, content: dict[str, Any]) -> None:
        """For a command that has written the file itself."""
        line = show(Text("Wrote {path}", path=written))
        Destination(None, self.as_json).write_either(line + "\n", content)

    def write_result(self, result: Any, table_first: bool) -> None:
        kind = self.format or (".csv" if table_first else "")
        if kind == ".json":
            return self.write_either("", result.to_dict())
        from denguekit.report import presenter, saving

        if kind == ".csv":  # as a stream, since it may be huge
            from denguekit.report.formats.spreadsheets import write_csv

            with self._opened() as file:
                return write_csv(saving.table_of(result), file)
        if self.path:
            return saving.save(saving.result_files(result, self.path), self.sources)
        if not sys.stdout.isatty():
            return self.write_either(presenter.as_text(result), {})
        from rich.console import Console

        from denguekit.report.formats.terminal import print_document

        return print_document(presenter.view(result), Console())
