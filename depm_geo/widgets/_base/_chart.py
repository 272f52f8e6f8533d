"""A small chart as SVG. Matplotlib takes longer to draw one than a whole edit may take."""

from collections.abc import Mapping, Sequence
from html import escape

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from depm_geo._style import BLUE, RED

_LEFT, _RIGHT, _TOP, _BOTTOM = 46, 10, 18, 30
_WIDEST_BAR = 26


class Chart:
    """Axes to which points, lines and bands are added; `svg()` gives the markup.

    With `log_y` the axis is log(1 + y), which has room for zeros.
    """

    def __init__(
        self,
        *,
        x_range: tuple[float, float],
        y_range: tuple[float, float],
        x_label: str,
        y_label: str,
        log_y: bool = False,
        width: int = 330,
        height: int = 170,
    ) -> None:
        self._x_range, self._y_range = _open(x_range), _open(y_range)
        self._labels, self._log_y, self._height = (x_label, y_label), log_y, height
        self._width = width
        self._marks: list[str] = []

    def points(
        self, x: ArrayLike, y: ArrayLike, *, colour: str = BLUE, size: float = 4, alpha: float = 0.4
    ) -> None:
        """Add dots."""
        # Strokes of one path do not darken where they overlap, so share the dots among several.
        spots = self._pixels(x, y)
        for start in range(min(len(spots), 6)):
            path = "".join(f"M{spot}h0" for spot in dict.fromkeys(spots[start::6]))
            self._path(path, f'stroke="{colour}" stroke-width="{size}" opacity="{alpha}"')

    def line(self, x: ArrayLike, y: ArrayLike, *, colour: str = RED, dashed: bool = False) -> None:
        """Add a line."""
        look = 'stroke-width="1.3" stroke-dasharray="4 4"' if dashed else 'stroke-width="2"'
        self._path("M" + "L".join(self._pixels(x, y)), f'fill="none" stroke="{colour}" {look}')

    def band(self, x: ArrayLike, low: ArrayLike, high: ArrayLike, *, colour: str = RED) -> None:
        """Shade between two lines."""
        ring = self._pixels(x, low) + self._pixels(x, high)[::-1]
        self._path("M" + "L".join(ring) + "Z", f'fill="{colour}" opacity="0.15"')

    def bars(
        self, x: ArrayLike, low: ArrayLike, high: ArrayLike, *, colour: str, width: float = 0
    ) -> None:
        """Add upright bars, by default as wide as there is usually room for."""
        if not width:
            gaps = np.diff(np.sort(self._x(x)))
            width = np.clip(0.75 * np.quantile(gaps, 0.25) if len(gaps) else np.inf, 1, _WIDEST_BAR)
        ends = np.column_stack([self._x(x), self._y(low), self._y(high)])
        path = "".join(
            f"M{at:.1f} {a:.1f}V{b:.1f}" for at, a, b in ends[np.isfinite(ends).all(axis=1)]
        )
        self._path(path, f'stroke="{colour}" stroke-width="{width:.1f}" stroke-linecap="butt"')

    def steps(self, x: ArrayLike, names: Sequence[str]) -> None:
        """Add a strip around each x, numbered for a slider to mark and for a click to choose."""
        at = self._x(x)
        order = np.argsort(at, kind="stable")
        edges = [_LEFT, *(at[order][1:] + at[order][:-1]) / 2, self._width - _RIGHT]
        tall = self._height - _BOTTOM - _TOP
        for step, left, right in zip(order, edges, edges[1:], strict=False):
            self._marks.append(
                f'<g data-step="{step}"><title>{escape(names[step])}</title>'
                f'<rect x="{left:.1f}" y="{_TOP}" width="{right - left:.1f}" height="{tall}"/>'
                f'<path d="M{at[step]:.1f} {_TOP + tall}l4 6h-8z"/></g>'
            )

    def svg(self, *, remark: str = "", x_ticks: Mapping[float, str] | None = None) -> str:
        """The chart, with a remark in its top right corner, and perhaps names along its foot."""
        right, floor = self._width - _RIGHT, self._height - _BOTTOM
        parts = []
        for tick in self._y_ticks():
            y = float(self._y(tick))
            parts.append(f'<path d="M{_LEFT} {y:.1f}H{right}" class="depm-gridline"/>')
            parts.append(_text(_LEFT - 5, y + 3.5, f"{tick:,.10g}", "end"))
        for tick, name in (x_ticks or {t: f"{t:,.10g}" for t in _ticks(self._x_range)}).items():
            parts.append(_text(float(self._x(tick)), floor + 15, name, "middle"))
        x_label, y_label = self._labels
        parts += [
            _text((_LEFT + right) / 2, self._height - 3, x_label, "middle"),
            _text(0, 10, y_label, "start"),
            _text(right, 10, remark, "end"),
        ]
        return (
            f'<svg class="depm-chart" viewBox="0 0 {self._width} {self._height}" role="img" '
            f'aria-label="{escape(y_label)} against {escape(x_label)}" stroke-linecap="round">'
            f"{''.join(parts + self._marks)}</svg>"
        )

    def _path(self, path: str, look: str) -> None:
        self._marks.append(f'<path d="{path}" {look}/>')

    def _x(self, x: ArrayLike) -> np.ndarray:
        return np.interp(np.asarray(x, dtype=float), self._x_range, (_LEFT, self._width - _RIGHT))

    def _y(self, y: ArrayLike) -> np.ndarray:
        values, ends = np.asarray(y, dtype=float), np.array(self._y_range)
        if self._log_y:
            values, ends = np.log1p(np.maximum(values, 0)), np.log1p(ends)
        return np.interp(values, ends, (self._height - _BOTTOM, _TOP))

    def _pixels(self, x: ArrayLike, y: ArrayLike) -> list[str]:
        xy = np.column_stack([self._x(x), self._y(y)])
        return [f"{a:.1f} {b:.1f}" for a, b in xy[np.isfinite(xy).all(axis=1)].tolist()]

    def _y_ticks(self) -> Sequence[float]:
        if self._log_y and self._y_range[1] >= 10:
            return [0, *(10.0**power for power in range(1, int(np.log10(self._y_range[1])) + 1))]
        return _ticks(self._y_range)


def _open(ends: tuple[float, float]) -> tuple[float, float]:
    low, high = map(float, ends)
    return low, high if high > low else low + 1


def _ticks(ends: tuple[float, float]) -> list[float]:
    ticks = MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]).tick_values(*ends)
    return [float(tick) for tick in ticks if ends[0] <= tick <= ends[1]]


def _text(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'
