"""An error as the line of JSON that the page shows."""

from __future__ import annotations

import json

from denguekit.core.errors import DenguekitError
from denguekit.core.text import show


def failure(error: DenguekitError) -> str:
    place = error.place
    described = error.to_dict() | {
        "message": show(error.problem),
        "hint": error.hint and show(error.hint),
        "place": place and show(place),
        "excerpt": place and place.excerpt(),
        "choices": [choice._asdict() for choice in error.choices],
    }
    return json.dumps({"error": described})
