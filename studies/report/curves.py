"""Draws curves so that none hides another, even where they coincide exactly. No curve is moved off its values."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.arrays import floats
from .style import COLOURS, LITERAL, legend, new_figure, short, tidy

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: In one panel. More could not be told apart.
MOST_CURVES = len(COLOURS)
_MOST_PANELS = 12
_MARKERS = "sD^vPX<>"
_MARKS_PER_CURVE = 4


class Panels:
    """A figure with a panel for each group of named curves. A name has one colour and one marker throughout.

    In a panel, each curve is narrower than those beneath it, and has its markers at other places.
    """

    def __init__(self, groups: Mapping[str, Mapping[str, Any]], panel_size: tuple[float, float] = (7, 3.6)) -> None:
        panels: list[tuple[str, dict[str, Any]]] = []
        for title, curves in groups.items():
            named, parts = list(curves.items()), math.ceil(len(curves) / MOST_CURVES)
            for part in range(parts):
                heading = f"{title} ({part + 1} of {parts})".strip() if parts > 1 else title
                panels.append((heading, dict(named[part * MOST_CURVES : (part + 1) * MOST_CURVES])))
        shown = panels[:_MOST_PANELS]
        self.names = list(dict.fromkeys(name for _, curves in shown for name in curves))
        self.columns = 2 if len(shown) == 4 else min(len(shown), 3)
        rows, (width, height) = math.ceil(len(shown) / self.columns), panel_size
        self.width = width if self.columns == 1 else 9 if self.columns == 2 else 11
        self.figure: Figure = new_figure(
            self.width, 1 + height * rows * (0.85 if rows > 1 else 1) + 0.1 * len(self.names)
        )
        if len(panels) > len(shown):
            self.figure.suptitle(f"The first {len(shown)} of {len(panels)} groups", fontsize=10)
        grid = self.figure.subplots(rows, self.columns, squeeze=False).ravel()
        for axes in grid[len(shown) :]:
            axes.remove()
        #: The axes of each panel, with its curves.
        self.panels = [(axes, curves) for axes, (_, curves) in zip(grid, shown, strict=False)]
        for axes, (title, _) in zip(grid, shown, strict=False):
            axes.set_title(textwrap.fill(short(title, 90), 90 // self.columns + 12), fontsize=10, **LITERAL)
            tidy(axes)
        self._lines: list[tuple[Any, int, float]] = []

    def colour(self, name: str) -> str:
        return style(self.names.index(name))["color"]

    def draw(self, axes: Any, curves: Sequence[str], name: str, x: Any, y: Any, **options: Any) -> Any:
        """One of the `curves` of a panel. They must be drawn in that order."""
        rank, index = curves.index(name), self.names.index(name)
        (line,) = axes.plot(
            x, y, color=self.colour(name), lw=width(rank, len(curves)), solid_capstyle="butt", **options
        )
        if len(self.names) > 1:
            self._lines.append((line, index, (rank + 0.5) / len(curves)))
        return line

    def finish(self, more: Sequence[tuple[Any, str]] = (), marks: Mapping[str, str] | None = None) -> Figure:
        """Call it once the scales and limits are set. `more` are further entries of the legend."""
        for line, index, phase in self._lines:
            _mark(line, index, phase)
        entries = [
            (handle(index, bool(self._lines)), name + (marks or {}).get(name, ""))
            for index, name in enumerate(self.names)
        ]
        legend_below(self.figure, [*entries, *more])
        return self.figure


def style(index: int) -> dict[str, Any]:
    """The numbers of colours and markers have no common factor, so that pairs repeat late."""
    return {"color": COLOURS[index % len(COLOURS)], "marker": _MARKERS[index % len(_MARKERS)], "mfc": "white", "ms": 6}


def handle(index: int, marked: bool = True) -> Any:
    """A curve's entry in a legend."""
    from matplotlib.lines import Line2D

    line = Line2D([], [], **style(index))
    if not marked:
        line.set_marker("")
    return line


def width(rank: int, count: int) -> float:
    """Of the curve at this place from the bottom."""
    return 1.5 if count == 1 else 1.1 + (count - 1 - rank) * min(1.6, 4.2 / (count - 1))


def legend_below(figure: Figure, entries: Sequence[tuple[Any, str]]) -> None:
    longest = max(len(short(name)) for _, name in entries)
    columns = max(1, min(4, int(14 * figure.get_figwidth()) // (8 + longest)))
    legend(figure, list(entries), loc="outside lower center", ncols=columns)


def _mark(line: Any, index: int, phase: float) -> None:
    """Markers at even distances along the visible part of a line, beginning at this share of that distance."""
    axes = line.axes
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    to_axes = axes.transScale + axes.transLimits
    points = to_axes.transform(floats(line.get_path().vertices))
    points = points[np.isfinite(points).all(axis=1) & (np.abs(points - 0.5) <= 0.501).all(axis=1)]
    if not len(points):
        return
    along = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
    count = max(1, min(_MARKS_PER_CURVE, round(3 * along[-1])))
    places = (np.arange(count) + phase) / count * along[-1]
    x, y = to_axes.inverted().transform(np.column_stack([np.interp(places, along, each) for each in points.T])).T
    axes.plot(x, y, ls="", mew=1.2, zorder=3, **style(index))


def cost_scale(axis: Any, values: Any) -> None:
    """Logarithmic where shedding would squeeze all else against the axis, and always in plain numbers."""
    from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

    values = values[np.isfinite(values)]
    if len(values) and values.min() > 0 and values.max() > 8 * values.min():
        axis.axes.set(**{f"{axis.axis_name}scale": "log"})
        decades = math.log10(values.max() / values.min())
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 1.5 else (1, 3) if decades < 2.6 else (1,)))
        axis.set_minor_formatter(NullFormatter())
    elif axis.axis_name == "x":
        # Whole amounts are long, and would run into each other in a narrow panel.
        columns = axis.axes.get_gridspec().ncols
        axis.set_major_locator(MaxNLocator(8 if columns == 1 else 4, steps=[1, 2, 2.5, 5, 10]))
    # A tick at 0 comes with rounding error.
    zero = 0.0 if axis.get_scale() == "log" else 1e-12 * np.abs(values).max(initial=0.0)
    axis.set_major_formatter(lambda value, _: f"{value:,.12g}" if abs(value) > zero else "0")
