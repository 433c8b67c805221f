"""SBML text to a checked libSBML document. What cannot be imported is refused by name."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any
from xml.parsers import expat

import libsbml

from denguekit.core.errors import InputError, Place
from denguekit.core.text import Finding, Text
from denguekit.language.limits import DEEPEST_XML, MOST_XML_ELEMENTS

_CORE = re.compile(r"http://www\.sbml\.org/sbml/level(\d)(/version\d(/core)?)? sbml")
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d/(\w+)/version\d+")
_DRAWINGS = ("layout", "render")
_NOT_CHECKED = ("UNITS_CONSISTENCY", "SBO_CONSISTENCY", "MODELING_PRACTICE", "OVERDETERMINED_MODEL")
# Faults in annotations, ontology terms, notes and units leave the mathematics whole.
_HARMLESS = (range(10401, 10405), range(10501, 10600), range(10701, 10806), range(20401, 20422))


class SbmlFile:
    def __init__(self, text: str, source: str) -> None:
        self.source, self._lines = source, text.split("\n")
        # The text is decoded already, whatever encoding its declaration names.
        body = re.sub(r"\A\s*<\?xml[^>]*>", lambda match: "\n" * match[0].count("\n"), text)
        self._drawings: set[str] = set()
        self._screen(body)
        self._document = libsbml.readSBMLFromString(f'<?xml version="1.0" encoding="UTF-8"?>{body}')
        self.model = self._document.getModel()
        if self.model:
            self._refuse_unsupported()
        self._refuse_invalid()

    @property
    def remarks(self) -> Iterator[Finding]:
        for name in sorted(self._drawings):
            template = "The SBML package {name} only describes a drawing, and is not read."
            yield Finding("sbml-drawing", Text(template, name=name))

    def place(self, line: int) -> Place:
        typed = self._lines[line - 1] if 0 < line <= len(self._lines) else ""
        return Place(self.source, line or None, typed, len(typed) - len(typed.lstrip()) + 1)

    def unsupported(self, feature: Text, where: Any) -> InputError:
        """`where` is an element, or its line."""
        return InputError(
            "unsupported",
            Text("This SBML feature is not supported: {feature}.", feature=feature),
            place=self.place(where if isinstance(where, int) else where.getLine()),
        )

    def invalid(self, cause: object, line: int) -> InputError:
        problem = Text("The file is not valid SBML: {cause}", cause=cause)
        return InputError("bad-sbml", problem, place=self.place(line))

    def _screen(self, body: str) -> None:
        """Keep from libSBML what could make it open a file, fill the memory or the stack."""
        parser, depth, count = expat.ParserCreate(namespace_separator=" "), 0, 0
        annotation_depth = 0

        def doctype(*_: object) -> None:
            raise self.unsupported(Text("a DOCTYPE or entities"), parser.CurrentLineNumber)

        def start(tag: str, attributes: dict[str, str]) -> None:
            nonlocal depth, count, annotation_depth
            depth, count, line = depth + 1, count + 1, parser.CurrentLineNumber
            if depth > DEEPEST_XML or count > MOST_XML_ELEMENTS:
                template = "The file passes the limit of {n} elements, nested {depth} deep."
                problem = Text(template, n=MOST_XML_ELEMENTS, depth=DEEPEST_XML)
                raise InputError("too-large", problem, place=self.place(line))
            if depth == 1:
                self._check_root(tag, line)
            if not annotation_depth:
                annotation_depth = depth * tag.endswith(" annotation")
                self._check_packages([tag, *attributes], line)

        def end(_: str) -> None:
            nonlocal depth, annotation_depth
            annotation_depth *= annotation_depth != depth
            depth -= 1

        parser.StartDoctypeDeclHandler = doctype
        parser.StartElementHandler, parser.EndElementHandler = start, end
        try:
            parser.Parse(body, True)
        except expat.ExpatError as error:
            raise self.invalid(f"{expat.ErrorString(error.code)}.", error.lineno) from None

    def _check_root(self, tag: str, line: int) -> None:
        if not (core := _CORE.fullmatch(tag)):
            raise self.invalid(Text("it is XML of another kind."), line)
        if core[1] not in "23":
            raise self.unsupported(Text("Level {n}", n=core[1]), line)

    def _check_packages(self, names: list[str], line: int) -> None:
        for package in filter(None, map(_PACKAGE.match, names)):
            if package[1] not in _DRAWINGS:
                raise self.unsupported(Text("the package {name}", name=package[1]), line)
            self._drawings.add(package[1])

    def _refuse_unsupported(self) -> None:
        model = self.model
        for rule in model.getListOfRules():
            if rule.isAlgebraic():
                raise self.unsupported(Text("an algebraic rule"), rule)
        for constraint in model.getListOfConstraints():
            if constraint.isSetMath():
                raise self.unsupported(Text("a constraint"), constraint)
        for reaction in model.getListOfReactions():
            if reaction.isSetFast() and reaction.getFast():
                raise self.unsupported(Text("a fast reaction"), reaction)
        for event in model.getListOfEvents():
            if event.isSetDelay() and (delay := event.getDelay().getMath()):
                if not (delay.isNumber() and delay.getValue() == 0):
                    raise self.unsupported(Text("an event with a delay"), event)

    def _refuse_invalid(self) -> None:
        document = self._document
        self._raise_first_error()
        if not self.model:
            raise self.invalid(Text("it holds no model."), 0)
        for category in _NOT_CHECKED:
            document.setConsistencyChecks(getattr(libsbml, f"LIBSBML_CAT_{category}"), False)
        document.getErrorLog().clearLog()
        document.checkConsistency()
        self._raise_first_error()

    def _raise_first_error(self) -> None:
        for error in map(self._document.getError, range(self._document.getNumErrors())):
            grave = error.isError() or error.isFatal()
            if grave and not any(error.getErrorId() in harmless for harmless in _HARMLESS):
                detail = error.getMessage().strip().rpartition("\n")[2].strip()
                cause = f"{error.getShortMessage()}. {detail[:300]}"
                raise self.invalid(cause, error.getLine())
