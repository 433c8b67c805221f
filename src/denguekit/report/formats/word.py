"""A document for Word, with equations that it can edit and real tables."""

from __future__ import annotations

import base64
import io
import itertools
import re
import zipfile
from collections.abc import Iterator, Sequence

from denguekit.core.errors import printable
from denguekit.core.text import Text, show
from denguekit.core.translation import current_language
from denguekit.report import document as parts
from denguekit.report.figures import image_bytes
from denguekit.report.formats import pandoc
from denguekit.report.formats.pandoc import Node, element
from denguekit.report.formats.paper import FIGURE_SCALE, columns_of

_PLAIN = ["", [], []]  # an element's id, classes and attributes
_PAGE_INCHES = 6.69
_A4 = (
    '<w:sectPr><w:pgSz w:w="11906" w:h="16838"/><w:pgMar w:top="1134" w:right="1134" '
    'w:bottom="1134" w:left="1134" w:header="567" w:footer="567" w:gutter="0"/></w:sectPr>'
)
_RULE = '<w:{} w:val="single" w:sz="8" w:space="0" w:color="000000"/>'
# Each style's paragraph properties, and its size in half points.
_STYLES = {
    "Title": ('<w:spacing w:after="80"/>', 36),
    "Subtitle": ('<w:spacing w:after="200"/>', 19),
    "Equation": ('<w:spacing w:before="60" w:after="60"/><w:ind w:left="284"/>', 20),
    "Cell": ('<w:spacing w:before="30" w:after="30"/>', 18),
    "SmallCell": ('<w:spacing w:before="20" w:after="20"/>', 13),
    "Figure": ('<w:keepNext/><w:spacing w:before="200" w:after="0"/><w:jc w:val="center"/>', 20),
    "Caption": ('<w:spacing w:before="60" w:after="200"/>', 18),
}


def to_docx(document: parts.Document) -> bytes:
    numbers = itertools.count(1)
    blocks = [node for block in document.blocks for node in _block(block, numbers)]
    facts = {"title": document.title, "subtitle": document.subtitle, "lang": current_language()}
    return _restyled(pandoc.write(blocks, "docx", **{k: _inline(v) for k, v in facts.items()}))


def _inline(inline: object) -> list[Node]:
    def one(piece: str | parts.Math | parts.Code) -> Node:
        if isinstance(piece, parts.Math):
            return pandoc.formula(piece)
        words = printable(str(piece))
        return (
            element("Code", [_PLAIN, words])
            if isinstance(piece, parts.Code)
            else element("Str", words)
        )

    return [one(piece) for piece in parts.pieces(inline) if str(piece)]


def _styled(style: str, inlines: list[Node]) -> Node:
    return element("Div", [["", [], [["custom-style", style]]], [element("Para", inlines)]])


def _block(block: parts.Block, numbers: Iterator[int]) -> Iterator[Node]:
    match block:
        case parts.Heading(text, level):
            yield element("Header", [level - 1, _PLAIN, _inline(text)])
        case parts.Paragraph(text):
            yield element("Para", _inline(text))
        case parts.Remarks(title, items):
            yield element("Header", [3, _PLAIN, _inline(title)])
            yield element("BulletList", [[element("Plain", _inline(item))] for item in items])
        case parts.Equations(rows):
            # Word breaks a long equation by itself, but only if it is not part of an array.
            subject = ""  # is repeated, since LibreOffice cannot show an equation that opens with =
            for left, sign, right in rows:
                subject = left.latex or subject
                latex = " ".join([subject if sign else r"\qquad", sign, right.latex])
                yield _styled("Equation", [pandoc.formula(parts.Math(latex, ""), display=True)])
        case parts.Table():
            yield _table(block)
        case parts.Picture(draw, caption):
            figure = draw()
            data = base64.b64encode(image_bytes(figure, "png", dpi=200)).decode()
            size = [["width", f"{min(_PAGE_INCHES, FIGURE_SCALE * figure.get_figwidth()):.2f}in"]]
            image = [
                ["", [], size],
                [element("Str", printable(show(caption)))],
                [f"data:image/png;base64,{data}", ""],
            ]
            yield _styled("Figure", [element("Image", image)])
            label = element("Strong", _inline([Text("Figure {n}.", n=next(numbers))]))
            yield _styled("Caption", [label, element("Space"), *_inline(caption)])
        case parts.Listing(text) if not block.is_sketch:
            yield element("CodeBlock", [_PLAIN, "\n".join(map(printable, text.split("\n")))])


def _table(table: parts.Table) -> Node:
    shares, scale = columns_of(table)
    room = min(1.15, 1 / sum(shares))  # for a wider font, where Cambria is missing
    sides = [
        element("AlignRight" if parts.is_numeric(table, k) else "AlignLeft")
        for k in range(len(shares))
    ]
    style = "Cell" if scale > 0.9 else "SmallCell"

    def row(cells: Sequence[parts.Inline]) -> list[object]:
        contents = ([_styled(style, _inline(cell) or [element("Str", " ")])] for cell in cells)
        return [_PLAIN, [[_PLAIN, side, 1, 1, c] for side, c in zip(sides, contents, strict=True)]]

    columns = [
        [side, element("ColWidth", room * share)] for side, share in zip(sides, shares, strict=True)
    ]
    head, body = [_PLAIN, [row(table.header)]], [_PLAIN, 0, [], list(map(row, table.rows))]
    return element("Table", [_PLAIN, [None, []], columns, head, [body], [_PLAIN, []]])


def _restyled(docx: bytes) -> bytes:
    """Pandoc's default look is for Letter paper in 12 points, on which formulas do not fit."""
    changes = {"word/styles.xml": _our_styles, "word/document.xml": _our_page}
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(docx)) as old, zipfile.ZipFile(result, "w") as new:
        for entry in old.infolist():
            data = old.read(entry)
            change = changes.get(entry.filename)
            new.writestr(entry, change(data.decode()) if change else data)
    return result.getvalue()


def _our_page(xml: str) -> str:
    xml = re.sub(r"<w:sectPr\b[^>]*/>|<w:sectPr\b.*?</w:sectPr>", _A4, xml, flags=re.S)
    xml = re.sub(r'(<m:oMathParaPr>\s*<m:jc m:val=")center', r"\1left", xml)
    return xml.replace(
        "</w:tbl>", '</w:tbl><w:p><w:pPr><w:pStyle w:val="SmallCell"/></w:pPr></w:p>'
    )


def _our_styles(xml: str) -> str:
    xml = re.sub(r'(<w:sz(?:Cs)? w:val=")24"', r'\g<1>21"', xml)
    xml = re.sub(
        r"<w:rFonts [^>]*Theme[^>]*>", '<w:rFonts w:ascii="Cambria" w:hAnsi="Cambria"/>', xml
    )
    xml = re.sub(
        r'(w:styleId="VerbatimChar".*?<w:sz w:val=")\d+', r"\g<1>16", xml, count=1, flags=re.S
    )
    for level, size in enumerate((28, 23, 21), start=1):
        heading = rf'(w:styleId="Heading{level}".*?)<w:sz w:val="\d+"'
        xml = re.sub(heading, rf'\1<w:sz w:val="{size}"', xml, count=1, flags=re.S)
    borders = f"<w:tblBorders>{_RULE.format('top')}{_RULE.format('bottom')}</w:tblBorders>"
    xml = re.sub(
        r'(w:styleId="Table".*?)(<w:tblCellMar>)', rf"\1{borders}\2", xml, count=1, flags=re.S
    )
    for name, (layout, size) in _STYLES.items():
        xml = re.sub(rf'<w:style [^>]*w:styleId="{name}".*?</w:style>', "", xml, flags=re.S)
        xml = xml.replace(
            "</w:styles>",
            f'<w:style w:type="paragraph" w:styleId="{name}"><w:name w:val="{name}"/>'
            f'<w:basedOn w:val="Normal"/><w:qFormat/><w:pPr>{layout}</w:pPr>'
            f'<w:rPr><w:sz w:val="{size}"/></w:rPr></w:style></w:styles>',
        )
    return xml
