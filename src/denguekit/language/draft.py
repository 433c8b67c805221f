"""What has been read of a model so far."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from denguekit.core.errors import InputError, Place
from denguekit.core.text import Text
from denguekit.language.syntax import Mention
from denguekit.model.parts import Claim, Event, Flow, Quantity, Scenario

RESERVED = ("t", "in", "and", "or", "every", "until")


@dataclass
class Draft:
    headers: dict[str, Any] = field(default_factory=dict)
    equations: dict[str, Quantity] = field(default_factory=dict)
    quantities: dict[str, Quantity] = field(default_factory=dict)
    new_infections: dict[str, Quantity] = field(default_factory=dict)
    incidences: dict[str, Quantity] = field(default_factory=dict)
    diffusion: dict[str, Quantity] = field(default_factory=dict)
    outputs: dict[str, Quantity] = field(default_factory=dict)
    inputs: list[str] = field(default_factory=list)
    controls: list[str] = field(default_factory=list)
    flows: list[Flow] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    claims: list[Claim] = field(default_factory=list)
    scenarios: dict[str, Scenario] = field(default_factory=dict)

    # Where names stand, by the part they play there; these are checked once all is read.
    defined: dict[str, Mention] = field(default_factory=dict)
    used: list[Mention] = field(default_factory=list)
    claimed: list[Mention] = field(default_factory=list)
    as_compartment: list[Mention] = field(default_factory=list)
    as_parameter: list[Mention] = field(default_factory=list)
    as_output: list[Mention] = field(default_factory=list)
    as_changed: list[Mention] = field(default_factory=list)
    _first_places: dict[tuple[str, str], Place] = field(default_factory=dict)

    def define(self, mention: Mention) -> None:
        if mention.name in RESERVED:
            problem = Text("{name} has a fixed meaning in the language.", name=mention.spelt)
            raise InputError("reserved-name", problem, Text("Choose another name."), mention.place)
        self.only_once("name", mention.name, mention.place, mention.spelt)
        self.defined[mention.name] = mention

    def only_once(self, kind: str, key: str, place: Place, shown: str | None = None) -> None:
        first = self._first_places.setdefault((kind, key), place)
        if first is not place:
            raise InputError(
                "defined-twice",
                Text(
                    "{name} is defined twice, first on line {n}.", name=shown or key, n=first.line
                ),
                Text("Remove one of them. To try another value, put it in a scenario."),
                place,
            )
