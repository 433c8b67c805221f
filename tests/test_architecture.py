import ast
from pathlib import Path

import pytest

import denguekit

PACKAGE = Path(denguekit.__file__).parent
BELOW = {
    "core": [],
    "model": ["core"],
    "language": ["model"],
    "catalog": ["language"],
    "engine": ["model"],
    "simulation": ["engine"],
    "analysis": ["simulation"],
    "surveillance": ["core"],
    "inference": ["analysis", "language", "surveillance"],
    "report": ["inference", "catalog"],
    "api": ["report"],
    "app": ["api"],
    "cli": ["app"],
}
FILES = [path for path in PACKAGE.rglob("*.py") if path.parent != PACKAGE]


def allowed(layer):
    return {layer}.union(*(allowed(lower) for lower in BELOW[layer]))


def nodes(path):
    return ast.walk(ast.parse(path.read_text(encoding="utf-8")))


def imports(path):
    for node in nodes(path):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.relative_to(PACKAGE).as_posix())
def test_imports_run_one_way(path):
    layer = path.relative_to(PACKAGE).with_suffix("").parts[0]
    modules = [name.split(".") for name in imports(path)]
    assert {parts[1] for parts in modules if parts[0] == "denguekit"} <= allowed(layer)
    if layer not in ("core", "report", "cli"):
        assert not {parts[0] for parts in modules} & {"matplotlib", "rich", "jinja2"}


def test_no_text_is_ever_evaluated():
    functions = (node.func for path in FILES for node in nodes(path) if isinstance(node, ast.Call))
    called = {
        getattr(function, "id", None) or getattr(function, "attr", None) for function in functions
    }
    assert "parse" in called
    assert not called & {"eval", "exec", "sympify", "parse_expr", "lambdify"}


def test_every_public_name_resolves_even_after_the_report_package_is_loaded():
    import denguekit.report.model_report

    assert all(callable(getattr(denguekit, name)) for name in denguekit.__all__)
