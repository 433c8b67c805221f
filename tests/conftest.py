import contextlib
import io
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings
from messages import has_words

from denguekit.cli import main
from denguekit.core.text import Text
from denguekit.core.translation import catalogue

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def checkpoints(tmp_path_factory, monkeypatch):
    """Keeps the tests out of the user's own cache folder."""
    folder = tmp_path_factory.getbasetemp() / "checkpoints"
    monkeypatch.setenv("DENGUEKIT_CACHE", str(folder))
    return folder


@pytest.fixture(autouse=True)
def english(monkeypatch):
    """Whatever the locale of the computer that runs the tests."""
    monkeypatch.setenv("LANGUAGE", "en")


@pytest.fixture(autouse=True)
def every_message_is_translated(monkeypatch):
    """Catches those that are made of data, which no search of the source can find."""
    templates, make = set(), Text.__init__

    def noting(self, template, /, **arguments):
        templates.add(template)
        make(self, template, **arguments)

    monkeypatch.setattr(Text, "__init__", noting)
    yield
    untranslated = set(filter(has_words, templates)) - catalogue("id").keys()
    assert not untranslated


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DENGUEKIT_DEBUG", "1")

    def run(*arguments):
        out, err = io.StringIO(), io.StringIO()
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            try:
                status = main([str(argument) for argument in arguments])
            except SystemExit as stop:
                status = stop.code
        return Outcome(status, out.getvalue(), err.getvalue())

    return run
