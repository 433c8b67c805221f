"""Reading text as people save it, and writing results without losing anything."""

from __future__ import annotations

import codecs
import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from denguekit.core.errors import InputError
from denguekit.core.text import Text

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DOCUMENT_SIGNATURES = (b"PK\x03\x04", b"%PDF", b"\xd0\xcf\x11\xe0", b"{\\rtf")


def _cause(error: OSError) -> object:
    usual = {
        FileNotFoundError: Text("No such file or directory"),
        PermissionError: Text("Permission denied"),
        IsADirectoryError: Text("Is a directory"),
    }
    return usual.get(type(error), error.strerror)


def read_bytes(path: Path, most_bytes: int) -> bytes:
    try:
        too_large = path.stat().st_size > most_bytes
        with path.open("rb") as file:
            data = b"" if too_large else file.read(most_bytes + 1)
    except OSError as error:
        problem = Text("{path} cannot be read: {cause}.", path=path, cause=_cause(error))
        raise InputError("unreadable-file", problem) from None
    if too_large or len(data) > most_bytes:
        problem = Text("{path} is larger than the limit of {n} bytes.", path=path, n=most_bytes)
        raise InputError("too-large", problem)
    return data


def read_text(path: Path, most_bytes: int) -> str:
    text, _ = decode(read_bytes(path, most_bytes))
    if text is None:
        raise InputError(
            "not-text",
            Text("{path} is not a plain text file.", path=path),
            Text("Paste the text into Notepad, and save it with the encoding UTF-8."),
        )
    return text


def decode(data: bytes, encoding: str | None = None) -> tuple[str | None, str | None]:
    """The text in UTF-8, UTF-16, UTF-32 or Notepad's "ANSI", and which; None if it is no text."""
    encodings = (
        [encoding] if encoding else [name for mark, name in _MARKS if data.startswith(mark)][:1]
    )
    if not encodings and data.count(0) > len(data) // 4:
        encodings = ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    for name in [] if data.startswith(_DOCUMENT_SIGNATURES) else encodings or ["utf-8", "cp1252"]:
        try:
            text = data.decode(name).removeprefix("\ufeff").rstrip("\0")
        except UnicodeError:
            continue
        except LookupError:
            raise InputError(
                "bad-option", Text("There is no encoding {name}.", name=name)
            ) from None
        return None if "\0" in text else text, name
    return None, None


def check_writable(path: Path, inputs: Iterable[Path | None]) -> None:
    """Refuse an output that has no folder to go in, or that would replace an input."""
    if not os.path.isdir(path.parent):
        problem = Text("The folder {folder} does not exist.", folder=path.parent)
        raise InputError("unwritable-file", problem)
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError("unwritable-file", Text("{path} is not a file.", path=path))
    for source in inputs:
        if source and os.path.exists(source) and os.path.exists(path) and path.samefile(source):
            raise InputError(
                "output-is-input",
                Text("{path} is an input, and would be lost.", path=path),
                Text("Choose another name for the output."),
            )


def _unwritable(path: Path, error: OSError) -> InputError:
    problem = Text("{path} cannot be written: {cause}.", path=path, cause=_cause(error))
    return InputError(
        "unwritable-file", problem, Text("If it is open in another program, close it there.")
    )


def make_folder(path: Path) -> None:
    try:
        path.mkdir(exist_ok=True)
    except OSError as error:
        raise _unwritable(path, error) from None


@contextmanager
def replacing(path: Path, inputs: Iterable[Path | None] = ()) -> Iterator[Path]:
    """A scratch path that takes the place of `path` once it has been written whole."""
    check_writable(path, inputs)
    scratch = path.with_name(f".{secrets.token_hex(6)}{path.suffix}")
    try:
        yield scratch
        os.replace(scratch, path)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        if os.path.exists(scratch):
            scratch.unlink()
