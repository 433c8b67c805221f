"""Every message in the source. `python tests/messages.py` brings the catalogue's list up to date."""

import ast
import re
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po, write_po

import denguekit

PACKAGE = Path(denguekit.__file__).parent
# Words that results hold as data, and that views pass to `Text`.
DATA_WORDS = (
    *("day", "week", "month", "year", "dated week"),
    *("disease-free", "endemic", "saddle", "centre", "non-hyperbolic", "unknown"),
    *(f"{state} {shape}" for state in ("stable", "unstable") for shape in ("node", "spiral")),
    *("transcritical", "fold", "hopf", "dominated", "extendedly dominated"),
    *("negative-binomial", "poisson", "least-squares"),
    *("ensemble", "climatology", "persistence", "autoregression"),
    *("local", "seasonal", "autoregressive", "depletion", "climate", "boosted"),
)


def _literals(node):
    if isinstance(node, ast.IfExp):
        return _literals(node.body) + _literals(node.orelse)
    return [node.value] if isinstance(node, ast.Constant) and isinstance(node.value, str) else []


def _in_python(tree):
    """Arguments named `template`, of `Text` and of the functions that pass one on to it."""
    positions = {"Text": 0, "warn": 1}
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            names = [argument.arg for argument in node.args.args if argument.arg != "self"]
            positions |= {node.name: names.index("template")} if "template" in names else {}
    for node in ast.walk(tree):
        if isinstance(node, ast.Assign) and getattr(node.targets[0], "id", "") == "template":
            yield from _literals(node.value)
        elif isinstance(node, ast.Call):
            position = positions.get(
                getattr(node.func, "id", None) or getattr(node.func, "attr", None)
            )
            if position is not None and position < len(node.args):
                yield from _literals(node.args[position])


def messages():
    found = list(DATA_WORDS)
    for path in sorted(PACKAGE.rglob("*")):
        if path.suffix == ".py":
            found += _in_python(ast.parse(path.read_text(encoding="utf-8")))
        elif ".html" in path.suffixes:
            found += (
                m[2]
                for m in re.finditer(r"""\b_\((["'])(.*?)\1\)""", path.read_text(encoding="utf-8"))
            )
    return list(dict.fromkeys(filter(has_words, found)))


def has_words(template):
    return bool(re.search("[A-Za-z]", re.sub(r"\{\w+\}", "", template)))


def update(path):
    """New messages come with no translation, and those no longer used go."""
    with path.open("rb") as file:
        old = read_po(file)
    new = Catalog(old.locale, header_comment=old.header_comment, fuzzy=False)
    new.mime_headers = old.mime_headers
    for message in messages():
        new.add(message, old[message].string if message in old else "").flags.clear()
    with path.open("wb") as file:
        write_po(file, new, width=None)


if __name__ == "__main__":
    update(PACKAGE / "core" / "id.po")
