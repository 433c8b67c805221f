"""The language in which things are shown. JSON, CSV and `str` of a message are always English."""

from __future__ import annotations

import locale
import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache

LANGUAGES = ("en", "id")
_chosen: ContextVar[str | None] = ContextVar("language", default=None)


def current_language() -> str:
    return _chosen.get() or _of_the_locale()


def _of_the_locale() -> str:
    """In gettext's order. Windows sets none of these, and has names like Indonesian_Indonesia."""
    names = (os.environ.get(key) for key in ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"))
    name = next(filter(None, names), None) or locale.setlocale(locale.LC_CTYPE)
    return "id" if name.lower().startswith(("id", "in_", "indonesian")) else "en"


@contextmanager
def speaking(language: str | None) -> Iterator[None]:
    token = _chosen.set(language or current_language())
    try:
        yield
    finally:
        _chosen.reset(token)


def has_decimal_comma() -> bool:
    return current_language() == "id"


def translated(template: str) -> str:
    return catalogue(current_language()).get(template, template)


@cache
def catalogue(language: str) -> dict[str, str]:
    """Read from its gettext source, so that there is no compiled copy to fall behind."""
    if language == "en":
        return {}
    from importlib.resources import files

    from babel.messages.pofile import read_po

    with files("denguekit.core").joinpath(f"{language}.po").open("rb") as file:
        return {str(m.id): str(m.string) for m in read_po(file) if m.id and m.string}
