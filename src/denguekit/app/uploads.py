"""Files dropped on the page, kept in a temporary folder while the server runs."""

from __future__ import annotations

import re
import secrets
import shutil
import tempfile
import threading
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

from werkzeug.datastructures import FileStorage

from denguekit.app.order import bad_request
from denguekit.core.errors import InputError
from denguekit.core.text import Text

MOST_BYTES = 50_000_000  # of one drop
_DROPS_KEPT = 12
_DEVICES = re.compile(r"(?i)(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³]) *(\.|$)")


def _safe_name(sent: str) -> str:
    """As near the user's as is safe, since the reader takes a year or a place from it."""
    name = re.sub(r'[\x00-\x1f<>:"|?*]', "_", PureWindowsPath(sent).name).strip(". ") or "_"
    name = name.encode(errors="replace")[-150:].decode(errors="ignore")
    return f"_{name}" if _DEVICES.match(name) else name


class Uploads:
    def __init__(self) -> None:
        self._root = tempfile.TemporaryDirectory(prefix="denguekit-", ignore_cleanup_errors=True)
        self._folders: dict[str, Path] = {}
        self._changing = threading.Lock()

    def add(self, files: Sequence[FileStorage]) -> str:
        """The key by which the page asks for them."""
        names = [_safe_name(file.filename or "") for file in files]
        if not files:
            raise bad_request()
        if len({name.casefold() for name in names}) < len(names):
            raise InputError("bad-request", Text("Two of the files have the same name."))
        key = secrets.token_hex(16)
        (folder := Path(self._root.name, key)).mkdir()
        for name, file in zip(names, files, strict=True):
            file.save(folder / name)
        with self._changing:
            self._folders[key] = folder
            for old in list(self._folders)[:-_DROPS_KEPT]:
                shutil.rmtree(self._folders.pop(old), ignore_errors=True)
        return key

    def folder(self, key: str) -> Path:
        if not (folder := self._folders.get(key)):
            raise InputError("upload-gone", Text("The files are no longer here. Drop them again."))
        return folder

    def close(self) -> None:
        self._root.cleanup()
