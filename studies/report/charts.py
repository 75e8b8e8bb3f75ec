"""Bounds by iteration, distributions of cost, and cost against beta."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.arrays import floats
from ...core.errors import InputError
from ...risk.statistics import cost_curve
from .style import BLUE, COLOURS, GREEN, INK, LITERAL, RED, legend, new_figure, short, tidy
from .text import Money

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..answer import Answer
    from ..assessment import Assessment
    from ..comparisons.runs import Run, Runs

_DASHES = ("-", "--", ":", "-.")
_RADIUS_KEYS = ("uncertainty.beta", "uncertainty.confidence")
_MOST_PANELS = 12


def plot_bounds(answer: Answer) -> Figure:
    """The lower bound and the best plan's total by iteration, and the gap between them."""
    from matplotlib.ticker import MaxNLocator

    result = answer.result
    numbers = [step.number for step in result.history]
    totals, bounds, gaps = (
        floats([getattr(step, name) for step in result.history]) for name in ("total_cost", "lower_bound", "gap")
    )
    money = Money.suiting([*totals, *bounds])
    figure = new_figure(9, 3.8)
    left, right = figure.subplots(1, 2, width_ratios=[3, 2])
    entries = []
    for values, colour, marker, label in (
        (
            totals,
            RED,
            "o",
            "best plan" + ", over the scenarios found" * (bool(answer.study.names) and answer.is_robust),
        ),
        (bounds, BLUE, "s", "lower bound"),
    ):
        shown = np.where(np.isfinite(values), values / money.size, np.nan)
        entries.append((left.plot(numbers, shown, color=colour, marker=marker, markersize=5)[0], label))
    if result.upper_bound is not None and (answer.is_robust or answer.given_plan):
        entries.append((left.axhline(result.upper_bound / money.size, color=GREEN, ls="--"), "proven upper bound"))
    _cost_scale(left.yaxis, np.append(totals, bounds) / money.size)
    left.set_ylabel(money.label("total cost" if answer.is_robust or answer.given_plan else "the method's objective"))
    # A closed gap is drawn at the foot of the scale.
    asked = answer.study.settings.solve.gap
    foot = 10.0 ** (math.floor(math.log10(max(asked, 1e-9))) - 1)
    right.plot(numbers, np.where(np.isfinite(gaps), np.maximum(gaps, foot), np.nan), color=INK, marker="o", ms=5)
    right.set(yscale="log", ylim=(foot / 1.5, 1.5 * max([1.0, *gaps[np.isfinite(gaps)]])), ylabel="gap")
    right.yaxis.set_major_formatter(lambda gap, _: f"{'≤ ' * bool(gap < 1.01 * foot)}{100 * gap:g}%")
    if asked >= foot:
        entries.append((right.axhline(asked, color=INK, ls=":", lw=1), "gap asked for"))
    legend(figure, entries, loc="outside lower center", ncols=4)
    for axes in (left, right):
        tidy(axes)
        axes.set(xlabel="iteration", xlim=(min(numbers, default=1) - 0.5, max(numbers, default=1) + 0.5))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return figure


def plot_costs(plans: Mapping[str, Assessment] | Runs) -> Figure:
    """The distribution of each plan's operating cost, with its promise marked: from assessments or a comparison."""
    panels: dict[str, list[tuple[str, Any, dict[str, Any]]]] = {}
    if isinstance(plans, Mapping):
        panels[""] = [(name, cost_curve(each.costs), each.to_json()) for name, each in plans.items()]
    else:
        keys, runs = list(plans.headings), [run for run in plans.runs if run.assessment]
        # The first keys go to panels, until few enough curves are left in each.
        split = 0
        while split < len(keys) - 1 and len({plans.label(run, keys[split:]) for run in runs}) > 6:
            split += 1
        for run in runs:
            curve = (plans.label(run, keys[split:]) or "the plan", run.curve, run.assessment or {})
            panels.setdefault(plans.label(run, keys[:split]), []).append(curve)
    if not any(panels.values()):
        raise InputError("there is no assessed plan to draw")
    return _draw_costs(panels)


def _draw_costs(panels: dict[str, list[tuple[str, Any, dict[str, Any]]]]) -> Figure:
    from matplotlib.lines import Line2D

    shown = dict(list(panels.items())[:_MOST_PANELS])
    curves = [curve for panel in shown.values() for curve in panel]
    names = list(dict.fromkeys(name for name, _, _ in curves))
    spread = [cost for _, curve, _ in curves for cost, _ in curve]
    spread += [figures["operating_cost"] for _, _, figures in curves if figures["operating_cost"] is not None]
    money = Money.suiting(spread)
    top = 1 - 1 / max(20, *(figures["samples"] for _, _, figures in curves))
    columns = min(len(shown), 3)
    rows = math.ceil(len(shown) / columns)
    figure = new_figure(9 if columns == 1 else 11, 1.2 + 3.3 * rows + 0.1 * len(names))
    if len(panels) > len(shown):
        figure.suptitle(f"The first {len(shown)} of {len(panels)} groups", fontsize=10)
    grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    handles = {}
    for axes, (title, panel) in zip(grid, shown.items(), strict=False):
        axes.set_yscale("logit")
        for name, curve, figures in panel:
            style = _style(names.index(name))
            cost, level = floats(curve).reshape(-1, 2).T
            handles[name] = axes.plot(cost / money.size, np.minimum(level, top), lw=1.5, **style)[0]
            if figures["operating_cost"] is not None:
                promise, held = figures["operating_cost"] / money.size, figures["sampled_confidence"]
                axes.plot(promise, np.clip(held, 0.01, top), "o", color=style["color"], mec="white", ms=8, zorder=4)
                axes.axvline(promise, color=style["color"], lw=0.7, alpha=0.5)
        for level in {figures["promised_confidence"] for _, _, figures in panel} - {None}:
            handles[None] = axes.axhline(min(level, top), color=INK, ls=":", lw=1)
        levels = [level for level in (0.01, 0.1, 0.5, 0.9, 0.99, 0.999, 0.9999, 0.99999) if level <= top + 1e-12]
        axes.set_yticks(levels, [f"{level:g}" for level in levels])
        axes.set_yticks([], minor=True)
        axes.set_ylim(0.01, (1 + top) / 2)
        axes.set_title(short(title), fontsize=10, **LITERAL)
        axes.set_xlabel(money.label("operating cost"))
        axes.tick_params(labelbottom=True)
        tidy(axes)
    for axes in grid[len(shown) :]:
        axes.set_visible(False)
    for axes in grid[::columns]:
        axes.set_ylabel("share of samples that cost no more")
    _cost_scale(grid[0].xaxis, floats(spread) / money.size)
    entries = [(handles[name], name) for name in names[:40]]
    entries.append((Line2D([], [], marker="o", color=INK, ls=""), "promised cost"))
    entries += [(handles[None], "promised confidence")] if None in handles else []
    legend(figure, entries, loc="outside lower center", ncols=_legend_columns(entries))
    return figure


def beta_series(comparison: Runs) -> dict[str, list[Run]]:
    """The runs that differ only in their radius, for each choice of the other settings that has two radii or more."""
    others, series = [key for key in comparison.headings if key not in _RADIUS_KEYS], {}
    for run in comparison.runs:
        if run.result["beta"] is not None and run.result["total_cost"] is not None:
            series.setdefault(comparison.label(run, others) or "the study", []).append(run)
    return {name: sorted(runs, key=lambda run: run.result["beta"]) for name, runs in series.items() if len(runs) > 1}


def plot_beta(comparison: Runs) -> Figure:
    """Total cost and investment against beta, from a comparison that varies the confidence or beta."""
    series = beta_series(comparison)
    if not series:
        raise InputError("cost against beta needs two or more values of uncertainty.confidence or uncertainty.beta")
    money = Money.suiting(run.result["total_cost"] for runs in series.values() for run in runs)
    figure = new_figure(9, 4 + 0.1 * min(len(series), 40))
    entries = {}
    for axes, key in zip(figure.subplots(1, 2), ("total_cost", "investment_cost"), strict=True):
        spread = []
        for index, (name, runs) in enumerate(series.items()):
            costs = [run.result[key] / money.size for run in runs]
            spread += costs
            # Hollow, and of different shapes, as series often coincide.
            marks = {"marker": "os^vDP"[index % 6], "mfc": "none", "ms": 7, **_style(index)}
            entries[name] = axes.plot([run.result["beta"] for run in runs], costs, **marks)[0]
        _cost_scale(axes.yaxis, floats(spread))
        axes.set(xlabel="beta", ylabel=money.label(key.replace("_", " ")))
        tidy(axes)
    named = [(handle, name) for name, handle in entries.items()][:40]
    legend(figure, named, loc="outside lower center", ncols=_legend_columns(named))
    return figure


def _style(index: int) -> dict[str, Any]:
    return {
        "color": COLOURS[index % len(COLOURS)],
        "ls": _DASHES[(index + index // len(COLOURS)) % 2 + index // 14 % 3],
    }


def _legend_columns(entries: Sequence[tuple[Any, str]]) -> int:
    return max(1, min(4, 120 // (8 + max(len(short(name)) for _, name in entries))))


def _cost_scale(axis: Any, values: Any) -> None:
    """Logarithmic where shedding would squeeze all else against the axis, and always in plain numbers."""
    from matplotlib.ticker import LogLocator, NullFormatter

    values = values[np.isfinite(values)]
    if len(values) and values.min() > 0 and values.max() > 8 * values.min():
        axis.axes.set(**{f"{axis.axis_name}scale": "log"})
        decades = math.log10(values.max() / values.min())
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 1.5 else (1, 3) if decades < 2.6 else (1,)))
        axis.set_minor_formatter(NullFormatter())
    # A tick at 0 comes with rounding error.
    zero = 0.0 if axis.get_scale() == "log" else 1e-12 * np.abs(values).max(initial=0.0)
    axis.set_major_formatter(lambda value, _: f"{value:,.12g}" if abs(value) > zero else "0")
