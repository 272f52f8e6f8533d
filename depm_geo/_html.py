"""Tables for notebooks and terminals. All text is escaped here, and nowhere else."""

from collections.abc import Iterable, Sequence
from html import escape

from depm_geo._text import plain_powers, printable, western
from depm_geo.estimate import Estimate, format_cv, format_interval, format_number

ESTIMATE_HEADER = ("", "Estimate", "Unit", "95% interval", "CV")


def estimate_row(label: str, estimate: Estimate) -> tuple[str, ...]:
    """One row under `ESTIMATE_HEADER`."""
    value = format_number(estimate.value)
    return label, value, estimate.unit, format_interval(estimate), format_cv(estimate)


def html_table(
    rows: Iterable[Sequence[object]],
    *,
    header: Sequence[str] = (),
    title: str = "",
    notes: Iterable[str] = (),
) -> str:
    """A titled table with notes under it."""

    def line(cells: Sequence[object], tag: str) -> str:
        style = "text-align:left;vertical-align:top;padding:2px 10px 2px 4px"
        inner = "".join(f'<{tag} style="{style}">{escape(str(cell))}</{tag}>' for cell in cells)
        return f"<tr>{inner}</tr>"

    head = f"<thead>{line(header, 'th')}</thead>" if header else ""
    body = "".join(line(row, "td") for row in rows)
    above = f'<div style="margin:6px 0"><b>{escape(title)}</b></div>' if title else ""
    below = "".join(f'<div style="font-size:90%">{escape(note)}</div>' for note in notes)
    table = f'<table style="margin:0 0 6px;table-layout:auto">{head}<tbody>{body}</tbody></table>'
    return f"<div>{above}{table}{below}</div>"


def text_table(
    rows: Iterable[Sequence[object]],
    *,
    header: Sequence[str] = (),
    title: str = "",
    notes: Iterable[str] = (),
) -> str:
    """The same table as plain text, for `repr`."""
    lines = [[plain_powers(str(c)) for c in row] for row in ([header, *rows] if header else rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    body = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
    return printable("\n".join([*([title] if title else []), *body, *notes]))


class Summary:
    """Gives a result its `repr` and `_repr_html_` from one table. Use with `repr=False`."""

    def _title(self) -> str:
        raise NotImplementedError

    def _rows(self) -> Sequence[Sequence[object]]:
        raise NotImplementedError

    def _header(self) -> Sequence[str]:
        return ESTIMATE_HEADER

    def _notes(self) -> Sequence[str]:
        return ()

    def __repr__(self) -> str:
        return text_table(
            self._rows(), header=self._header(), title=self._title(), notes=self._notes()
        )

    def __str__(self) -> str:
        return printable(western(repr(self)))

    def _repr_html_(self) -> str:
        return html_table(
            self._rows(), header=self._header(), title=self._title(), notes=self._notes()
        )
