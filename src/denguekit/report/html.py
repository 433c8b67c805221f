"""A document as one HTML file, with MathML and embedded figures, that needs no network."""

from __future__ import annotations

import base64
from functools import cache
from importlib.resources import files

from jinja2 import Environment, Template
from latex2mathml.converter import convert
from markupsafe import Markup, escape

from denguekit.report.document import Code, Document, Math, Picture, is_numeric, pieces
from denguekit.report.figures import image_bytes


def to_html(document: Document, whole_page: bool = True) -> str:
    """`whole_page` is off for a notebook, which supplies the page."""
    return _template().render(document=document, whole_page=whole_page)


@cache
def _template() -> Template:
    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"inline": _inline, "math": _mathml, "image": _image}
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.globals["is_numeric"] = is_numeric
    return environment.from_string(
        files("denguekit.report").joinpath("page.html.jinja").read_text("utf-8")
    )


@cache
def _mathml(math: Math, display: bool = False) -> Markup:
    """The LaTeX is ours, made from names that hold only letters and digits."""
    if not math.latex:
        return Markup()
    markup = convert(math.latex).replace(' xmlns="http://www.w3.org/1998/Math/MathML"', "")
    return Markup(markup.replace('display="inline"', 'displaystyle="true"' if display else ""))


def _inline(inline: object) -> Markup:
    def one(piece: str | Math | Code) -> Markup:
        if isinstance(piece, Math):
            return _mathml(piece)
        return (
            Markup("<code>{}</code>").format(piece.text)
            if isinstance(piece, Code)
            else escape(piece)
        )

    if isinstance(inline, float) and "e" not in (digits := "".join(map(str, pieces(inline)))):
        return Markup(digits.replace("-", "−"))
    return Markup().join(map(one, pieces(inline)))


def _image(picture: Picture) -> str:
    return (
        "data:image/svg+xml;base64," + base64.b64encode(image_bytes(picture.draw(), "svg")).decode()
    )
