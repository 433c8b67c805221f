"""Where a result goes, and in which format."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TextIO

from denguekit.core.choices import check_choice
from denguekit.core.errors import InputError
from denguekit.core.files import check_writable, replacing
from denguekit.core.text import Text

_IMAGES = (".png", ".svg", ".pdf")
_FORMATS = (".txt", ".json", ".csv", ".xlsx", ".html", ".md", *_IMAGES)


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
    def _format(self) -> str:
        return ".json" if self.as_json else self.path.suffix.lower() if self.path else ""

    @property
    def takes_a_model(self) -> bool:
        return self._format not in (".html", ".md", *_IMAGES)

    @property
    def is_a_model(self) -> bool:
        return self._format == ".model"

    def check_format(self) -> None:
        if self.path:
            check_choice("The output's extension", self._format or "empty", _FORMATS)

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

    def _write(self, text: str) -> None:
        with self._opened() as file:
            file.write(text)

    def _write_bytes(self, data: bytes) -> None:
        assert self.path
        with replacing(self.path, self.sources) as scratch:
            scratch.write_bytes(data)

    def _write_json(self, content: dict[str, Any]) -> None:
        self._write(json.dumps(content, indent=2, allow_nan=False) + "\n")

    def write_either(self, text: str, content: dict[str, Any]) -> None:
        if self._format == ".json":
            self._write_json(content)
        else:
            self._write(text)

    def write_result(self, result: Any, table_first: bool) -> None:
        kind = self._format or (".csv" if table_first else "")
        if kind == ".json":
            self._write_json(result.to_dict())
        elif kind in (".csv", ".xlsx"):
            from denguekit.report.spreadsheets import write_csv, xlsx_bytes

            if not hasattr(type(result), "table"):
                raise InputError("bad-option", Text("This result has no table."))
            if kind == ".xlsx":
                self._write_bytes(xlsx_bytes(result.table))
            else:
                with self._opened() as file:
                    write_csv(result.table, file)
        else:
            self._write_view(result, kind)

    def _write_view(self, result: Any, kind: str) -> None:
        from denguekit.report import figures, presenter

        if not self.path:
            from rich.console import Console

            from denguekit.report.terminal import print_document

            if sys.stdout.isatty():
                print_document(presenter.view(result), Console())
            else:
                self._write(presenter.as_text(result))
        elif kind in _IMAGES:
            self._write_bytes(figures.image_bytes(presenter.figure(result), kind[1:]))
        else:
            self._write(presenter.render(presenter.view(result), kind[1:]))
