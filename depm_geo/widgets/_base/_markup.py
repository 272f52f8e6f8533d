"""Pieces of HTML for the panels. Each escapes all the text that it is given."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING

from depm_geo._findings import OUT_OF_DATE, Check, is_out_of_date
from depm_geo._survey import SIMULATED_LABEL

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def headline(label: str, value: str, unit: str = "", *, change: str = "", under: str = "") -> str:
    """The one number that a widget is about."""
    chip = f'<span class="depm-change">{escape(change)}</span>' if change else ""
    return (
        f'<div class="depm-headline"><div class="depm-label">{escape(label)}</div>'
        f'<div class="depm-figure"><span class="depm-value">{escape(value)}</span>'
        f'<span class="depm-unit">{escape(unit)}</span>{chip}</div>'
        f'<div class="depm-under">{escape(under)}</div></div>'
    )


def labels(simulated: bool, findings: Iterable[Check]) -> str:
    """What must stand beside a headline."""
    shown = {SIMULATED_LABEL: simulated, OUT_OF_DATE.upper(): is_out_of_date(findings)}
    words = " · ".join(label for label, applies in shown.items() if applies)
    return f'<span class="depm-simulated">{words}</span>' if words else ""


def table(rows: Iterable[Sequence[object]], *, header: Sequence[str] = ()) -> str:
    """Labels on the left, and figures aligned to the right."""

    def line(cells: Sequence[object], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    head = line(header, "th") if header else ""
    return f'<table class="depm-table">{head}{"".join(line(row, "td") for row in rows)}</table>'


def note(text: str, kind: str = "plain", *, title: str = "") -> str:
    """A sentence or two. `kind` is 'plain', 'good' or 'warning'."""
    lead = f"<b>{escape(title)}</b> " if title else ""
    return f'<div class="depm-note depm-{kind}">{lead}{escape(text)}</div>'


def card(title: str, rows: Iterable[Sequence[object]]) -> str:
    """The details of whatever is under the pointer."""
    return f'<div class="depm-card"><b>{escape(title)}</b>{table(rows)}</div>'


def legend(title: str, entries: Iterable[tuple[str, str, str]]) -> str:
    """A key of (mark, colour, label); marks are 'box', 'dot', 'ring', 'line', 'dash'."""
    marks = "".join(
        f'<div><i class="depm-{mark}" style="color:{escape(colour)}"></i>{escape(label)}</div>'
        for mark, colour, label in entries
    )
    return f'<div class="depm-key"><b>{escape(title)}</b>{marks}</div>'


def colour_bar(title: str, colours: Sequence[str], labels: Sequence[str]) -> str:
    """A strip of colours, with labels spread evenly from one end to the other."""
    strip = "".join(f'<i style="background:{escape(colour)}"></i>' for colour in colours)
    ticks = "".join(f"<span>{escape(label)}</span>" for label in labels)
    return (
        f'<div class="depm-key"><b>{escape(title)}</b><div class="depm-strip">{strip}</div>'
        f'<div class="depm-ticks">{ticks}</div></div>'
    )


def picture(figure: "Figure", description: str) -> str:
    """A figure as markup. As an image, whatever text it holds can only be drawn."""
    content = io.BytesIO()
    figure.savefig(content, format="svg")
    data = base64.b64encode(content.getvalue()).decode("ascii")
    source = f"data:image/svg+xml;base64,{data}"
    return f'<img class="depm-picture" alt="{escape(description)}" src="{source}">'
