"""What the page may ask for. Nothing in an order can name a file, but for its own uploads."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any

from denguekit.core.errors import InputError
from denguekit.core.text import Text


@dataclass(frozen=True)
class Order:
    """`options` and `reading` are form fields as typed. With a `format`, the answer is a file."""

    action: str
    lang: str = "en"
    text: str = ""
    scenario: str = ""
    values: dict[str, str] = field(default_factory=dict)
    options: dict[str, str] = field(default_factory=dict)
    upload: str = ""
    reading: dict[str, str] = field(default_factory=dict)
    part: str = ""
    format: str = ""


def read_order(sent: Any) -> Order:
    is_mapping = {f.name: f.type != "str" for f in fields(Order)}

    def fits(name: str, value: object) -> bool:
        if is_mapping[name]:
            return isinstance(value, dict) and all(isinstance(v, str) for v in value.values())
        return isinstance(value, str)

    is_order = isinstance(sent, dict) and "action" in sent and sent.keys() <= is_mapping.keys()
    if not (is_order and all(fits(name, value) for name, value in sent.items())):
        raise bad_request()
    return Order(**sent)


def bad_request() -> InputError:
    return InputError("bad-request", Text("The page sent a request that is not understood."))
