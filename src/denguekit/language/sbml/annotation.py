"""The model's own text, carried in an SBML annotation for what SBML has no place for."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any
from urllib.parse import quote, unquote

from denguekit.model.model import Model
from denguekit.model.parts import Quantity

_NAMESPACE = "urn:denguekit:model:1"
TOTAL = "{}_total"  # the id of an incidence's running total


def _seal(sbml_model: Any, text: str) -> str:
    bare = sbml_model.clone()
    bare.unsetAnnotation()
    return hashlib.sha256((bare.toSBML() + text).encode()).hexdigest()


def annotate(sbml_model: Any, text: str) -> None:
    """Each line is an attribute, so that no tool reflows it."""
    body = "".join(f'<denguekit:line text="{_attribute(line)}"/>' for line in text.split("\n"))
    seal = _seal(sbml_model, text)
    sbml_model.setAnnotation(
        f'<annotation><denguekit:model xmlns:denguekit="{_NAMESPACE}" seal="{seal}">{body}'
        "</denguekit:model></annotation>"
    )


def _attribute(line: str) -> str:
    """With % escapes, since XML has none for control characters and libSBML misreads `&amp;`."""
    return "".join(c if c.isprintable() and c not in '%&<"' else quote(c) for c in line)


def carried_text(sbml_model: Any) -> tuple[str, bool] | None:
    """The text, and whether both it and the SBML are still as they were written."""
    annotation = sbml_model.getAnnotation()
    for child in _children(annotation) if annotation else ():
        if child.getURI() == _NAMESPACE:
            lines = (line.getAttrValue("text") for line in _children(child) if line.isElement())
            text = unquote("\n".join(lines))
            return text, child.getAttrValue("seal") == _seal(sbml_model, text)
    return None


def _children(element: Any) -> list[Any]:
    return [element.getChild(k) for k in range(element.getNumChildren())]


def with_extras(imported: Model, carried: Model) -> Model:
    """The mathematics of a file that was changed elsewhere, with all else from the carried text."""

    def described(
        quantities: Mapping[str, Quantity], old: Mapping[str, Quantity]
    ) -> dict[str, Quantity]:
        return {
            name: replace(old[name], expr=q.expr, line=None) if name in old else q
            for name, q in quantities.items()
        }

    totals = {TOTAL.format(name): name for name in carried.incidences}
    incidences = {totals[name]: q for name, q in imported.equations.items() if name in totals}
    written = {n: q for n, q in imported.written.items() if n.removesuffix("(0)") not in totals}
    return replace(
        carried,
        equations=described(
            {n: q for n, q in imported.equations.items() if n not in totals}, carried.equations
        ),
        incidences=described(incidences, carried.incidences),
        written=described(written, carried.written),
        written_flows=imported.written_flows,
        events=imported.events,
        events_together=imported.events_together,
        outputs={**carried.outputs, **imported.outputs},
    )
