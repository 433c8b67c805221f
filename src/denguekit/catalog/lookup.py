"""A model found by its path, or by its name in the catalogue."""

from __future__ import annotations

import os
from importlib.resources import files
from pathlib import Path

from denguekit.core.errors import InputError, nearest
from denguekit.core.text import Text
from denguekit.language.files import read_model
from denguekit.language.parser import parse
from denguekit.model.model import Model

_SUFFIX = ".model"


def catalogue_names() -> list[str]:
    entries = (entry.name for entry in files("denguekit.catalog").iterdir())
    return sorted(name.removesuffix(_SUFFIX) for name in entries if name.endswith(_SUFFIX))


def find_model(name_or_path: str | os.PathLike[str], files_first: bool = True) -> Model:
    name = os.fspath(name_or_path)
    if files_first and os.path.isfile(name):
        return read_model(Path(name))
    if name in catalogue_names():
        entry = files("denguekit.catalog").joinpath(name + _SUFFIX)
        return parse(entry.read_text(encoding="utf-8"), name)
    # Notepad adds .txt, and Explorer hides it.
    beside = [
        name + end for end in (".txt", _SUFFIX, _SUFFIX + ".txt") if os.path.isfile(name + end)
    ]
    near = beside[0] if beside else nearest(name[:100], catalogue_names())
    raise InputError(
        "no-such-model",
        Text("{name} is neither a file nor a model in the catalogue.", name=name[:300]),
        Text("Did you mean {name}?", name=near)
        if near
        else Text("The catalogue has {names}.", names=catalogue_names()),
    )
