"""The look that all figures share. They use no global state, and read in grey as in colour."""

from __future__ import annotations

import io
import warnings
from typing import TYPE_CHECKING, Any

from denguekit.core.text import Text, show, significant
from denguekit.core.translation import has_decimal_comma
from denguekit.model.model import Model
from denguekit.model.printing import Formula
from denguekit.report.document import local_latex

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.ticker import Formatter

WIDTH = 8.4  # inches
# Okabe and Ito's colours, which people with colour blindness can tell apart.
BLUE, RED, GREEN, PURPLE, ORANGE, SKY = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
)
INK, GREY = "#1d2329", "#7b8691"
_COLOURS = (BLUE, RED, GREEN, PURPLE, ORANGE, SKY, INK)
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))


def new_figure(
    height: float, rows: int = 1, columns: int = 1, width: float = WIDTH
) -> tuple[Figure, Any]:
    """A figure, and its axes as a two-dimensional array."""
    from denguekit.report.canvas import NotebookFigure

    figure = NotebookFigure(figsize=(width, height), layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False)
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=9, color=GREY)
        axes.grid(color="#e6eaee", linewidth=0.6)
        axes.set_axisbelow(True)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(tick_formatter())
    return figure, grid


def tick_formatter() -> Formatter:
    """It keeps the present language, since ticks are labelled only when the figure is saved."""
    from matplotlib.ticker import FuncFormatter

    signs = str.maketrans({"-": "−", ".": "," if has_decimal_comma() else "."})
    return FuncFormatter(lambda value, _: significant(value, 8).translate(signs))


def line_style(index: int) -> dict[str, Any]:
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "linewidth": 1.7,
    }


def label(formula: Formula) -> str:
    """A formula in the part of LaTeX that Matplotlib knows."""
    return (
        "$"
        + local_latex(formula.latex)
        .replace(r"\le ", r"\leq ")
        .replace(r"\ge ", r"\geq ")
        .replace(r"\ne ", r"\neq ")
        + "$"
    )


def time_label(model: Model) -> str:
    return show(Text("time ({unit}s)", unit=Text(model.time_unit)))


def label_time(axes: Axes, model: Model) -> None:
    axes.set_xlabel(time_label(model))
    axes.margins(x=0)


def legend(axes: Axes, columns: int = 4) -> None:
    """Above the axes, where it hides nothing."""
    axes.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        borderaxespad=0.1,
        columnspacing=1,
        handletextpad=0.4,
        fontsize=10,
    )


def image_bytes(figure: Figure, kind: str, dpi: int = 150) -> bytes:
    from matplotlib import rc_context

    data = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with warnings.catch_warnings(), rc_context({"svg.hashsalt": "denguekit"}):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(data, format=kind, dpi=dpi, metadata=undated)
    return data.getvalue()
