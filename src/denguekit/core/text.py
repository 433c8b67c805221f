"""Sentences for the user, kept as template and arguments so that they can be translated."""

from __future__ import annotations

from dataclasses import dataclass


class Text:
    """A sentence whose arguments are filled in only when it is shown."""

    def __init__(self, template: str, /, **arguments: object) -> None:
        self.template = template
        self.arguments = arguments

    def __str__(self) -> str:
        return self.template.format(**{k: show(v) for k, v in self.arguments.items()})

    def __repr__(self) -> str:
        return f"Text({str(self)!r})"


def show(value: object) -> str:
    """An argument as it stands in a sentence."""
    if isinstance(value, float):
        return significant(value)
    if isinstance(value, list | tuple):
        return ", ".join(show(item) for item in value)
    return str(value)


def significant(value: float, digits: int = 6) -> str:
    """A number to so many digits. Counts of people stay out of exponent form."""
    if 10**digits <= abs(value) < 1e10:
        return f"{value:.0f}"
    mantissa, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


@dataclass(frozen=True)
class Finding:
    """Something the user should know about a model or a result."""

    code: str
    text: Text
    line: int | None = None

    @property
    def message(self) -> str:
        return str(self.text)

    def to_dict(self) -> dict[str, object]:
        return {"code": self.code, "message": self.message, "line": self.line}
