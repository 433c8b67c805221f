"""A document as one HTML file, with MathML and embedded figures, that needs no network."""

from __future__ import annotations

import base64
import re
from functools import cache, lru_cache

from jinja2 import Environment, PackageLoader
from latex2mathml.converter import convert
from markupsafe import Markup, escape

from denguekit.core.text import show
from denguekit.core.translation import current_language, has_decimal_comma, translated
from denguekit.report.document import Code, Document, Math, Picture, is_numeric, local_latex, pieces
from denguekit.report.figures import image_bytes


def to_html(document: Document, whole_page: bool = True) -> str:
    """`whole_page` is off for a notebook, which supplies the page."""
    page = _templates().get_template("page.html.jinja")
    return page.render(document=document, whole_page=whole_page, language=current_language())


def blocks_html(document: Document) -> str:
    """With no title and no style, for a page that has `style_sheet`."""
    return _templates().get_template("blocks.html.jinja").render(document=document)


def style_sheet() -> str:
    return _templates().get_template("page.css").render()


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"inline": _inline, "math": _mathml, "image": _image, "show": show}
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.globals |= {"is_numeric": is_numeric, "_": translated}
    return environment


def _mathml(math: Math, display: bool = False) -> Markup:
    """The LaTeX is ours, made from names that hold only letters and digits."""
    return (
        _converted(local_latex(math.latex, r"\1.\2"), display, has_decimal_comma())
        if math.latex
        else Markup()
    )


@lru_cache(maxsize=10_000)
def _converted(latex: str, display: bool, decimal_comma: bool) -> Markup:
    markup = convert(latex).replace(' xmlns="http://www.w3.org/1998/Math/MathML"', "")
    if decimal_comma:
        markup = re.sub(r"(<mn>\d+)\.", r"\1,", markup)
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
