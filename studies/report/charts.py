"""Bounds by iteration, distributions of cost, and cost against beta."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.arrays import floats
from ...core.errors import InputError
from ...risk.statistics import cost_curve
from ..comparisons.columns import COLUMNS
from ..comparisons.runs import STUDY, Run, Runs
from .comparison_charts import in_panels, plot_bounds_in_time
from .comparison_words import in_terms, money_of, worded
from .curves import MOST_CURVES, Panels, cost_scale, handle, legend_below, style, width
from .style import BLUE, GREEN, GREY, INK, LITERAL, RED, legend, new_figure, tidy
from .text import Money

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..answer import Answer
    from ..assessment import Assessment

_RADIUS_KEYS = ("uncertainty.beta", "uncertainty.confidence")
_MOST_ROWS = 6


def plot_bounds(answer: Answer | Runs) -> Figure:
    """The bound and the best plan's total by iteration, and their gap; of a comparison, each run's against time."""
    from matplotlib.ticker import MaxNLocator

    if isinstance(answer, Runs):
        return plot_bounds_in_time(answer)
    result, sign = answer.result, 1 if answer.sense == "min" else -1
    numbers = [step.number for step in result.history]
    totals, bounds, gaps = (
        floats([getattr(step, name) for step in result.history]) for name in ("total_cost", "lower_bound", "gap")
    )
    money, (near, far) = Money.suiting([*totals, *bounds]), ("lower", "upper")[::sign]
    figure = new_figure(9, 3.8)
    left, right = figure.subplots(1, 2, width_ratios=[3, 2])
    best = "best plan" + ", over the scenarios found" * (bool(answer.study.names) and answer.is_robust)
    entries = []
    # The two meet at the end, where the wider one still shows.
    for values, marks, label in (
        (totals, {"color": RED, "marker": "o", "ms": 9, "lw": 2.6}, best),
        (bounds, {"color": BLUE, "marker": "s", "ms": 4, "lw": 1.2}, f"{near} bound"),
    ):
        shown = np.where(np.isfinite(values), sign * values / money.size, np.nan)
        entries.append((left.plot(numbers, shown, **marks)[0], label))
    if result.upper_bound is not None and (answer.is_robust or answer.given_plan):
        proven = left.axhline(sign * result.upper_bound / money.size, color=GREEN, ls="--", zorder=1)
        entries.append((proven, f"proven {far} bound"))
    cost_scale(left.yaxis, sign * np.append(totals, bounds) / money.size)
    total = "total cost" if sign > 0 else "total value"
    left.set_ylabel(money.label(total if answer.is_robust or answer.given_plan else "the method's objective"))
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
    panels: dict[str, dict[str, tuple[Any, dict[str, Any]]]] = {}
    if isinstance(plans, Mapping):
        for name, each in plans.items():
            sign = _sign(figures := each.to_json())
            # A value to maximise has its risk in the other tail, and so a panel of its own.
            panels.setdefault(" " * (sign < 0), {})[name] = cost_curve(sign * each.costs) * [sign, 1], figures
        amounts = (_amounts(*curve) for panel in panels.values() for curve in panel.values())
        money = Money.suiting(amount for each in amounts for amount in each)
    else:
        groups = in_panels(plans, [run for run in plans.runs if run.assessment], [STUDY] * (STUDY in plans.headings))
        for title, runs in groups.items():
            panels[title] = {name: (run.curve, run.assessment or {}) for name, run in runs.items()}
        money = money_of(plans)
    if not panels:
        raise InputError("there is no assessed plan to draw")
    return _draw_costs(
        Panels(panels, (9, 3.5)), money, one_scale=isinstance(plans, Runs) and STUDY not in plans.headings
    )


def _sign(figures: Mapping[str, Any]) -> int:
    return -1 if figures.get("sense") == "max" else 1


def _amounts(curve: Any, figures: Mapping[str, Any]) -> list[float]:
    return [cost for cost, _ in curve] + [figures["operating_cost"]] * (figures["operating_cost"] is not None)


def _draw_costs(sheet: Panels, money: Money, one_scale: bool) -> Figure:
    from matplotlib.lines import Line2D

    everything = [curve for _, curves in sheet.panels for curve in curves.values()]
    top = 1 - 1 / max(20, *(figures["samples"] for _, figures in everything))
    levels = [level for level in (0.01, 0.1, 0.5, 0.9, 0.99, 0.999, 0.9999, 0.99999) if level <= top + 1e-12]
    more = {"promise": Line2D([], [], marker="o", color=INK, ls="")}
    for place, (axes, curves) in enumerate(sheet.panels):
        axes.set_yscale("logit")
        if one_scale and place:
            axes.sharex(sheet.panels[0][0])
        for rank, (name, (curve, figures)) in enumerate(curves.items()):
            cost, level = floats(curve).reshape(-1, 2).T
            sheet.draw(axes, list(curves), name, cost / money.size, np.minimum(level, top))
            if figures["operating_cost"] is not None:
                promise, held = (
                    figures["operating_cost"] / money.size,
                    np.clip(figures["sampled_confidence"], 0.01, top),
                )
                size, colour = 7 + 2.6 * (len(curves) - 1 - rank), sheet.colour(name)
                axes.plot(promise, held, "o", color=colour, mec="white", mew=0.4, ms=size, zorder=4)
                axes.axvline(promise, color=GREY, lw=0.6, zorder=1)
        for level in {figures["promised_confidence"] for _, figures in curves.values()} - {None}:
            more["promised confidence"] = axes.axhline(min(level, top), color=INK, ls=":", lw=1, zorder=1)
        axes.set_yticks(levels, [f"{level:g}" for level in levels])
        axes.set_yticks([], minor=True)
        axes.set_ylim(0.01, (1 + top) / 2)
        figures = next(iter(curves.values()))[1]
        terms = {"model": figures["shed_probability"] is None, "gains": _sign(figures) < 0}
        axes.set_xlabel(money.label(in_terms("operating cost", **terms)), **LITERAL)
        if place % sheet.columns == 0 or not one_scale:
            axes.set_ylabel(in_terms("share of samples that cost no more", **terms))
        shown = everything if one_scale else curves.values()
        cost_scale(axes.xaxis, floats([amount for curve in shown for amount in _amounts(*curve)]) / money.size)
    return sheet.finish([(handle, label) for label, handle in more.items()])


def beta_series(comparison: Runs) -> dict[str, list[Run]]:
    """The runs that differ only in their radius, for each choice of the other settings that has two radii or more."""
    others, series = [key for key in comparison.headings if key not in _RADIUS_KEYS], {}
    for run in comparison.runs:
        if run.result["beta"] is not None and run.result["total_cost"] is not None:
            series.setdefault(comparison.label(run, others) or "the study", []).append(run)
    return {name: sorted(runs, key=lambda run: run.result["beta"]) for name, runs in series.items() if len(runs) > 1}


def plot_beta(comparison: Runs) -> Figure:
    """The judged total and the investment against beta, from a comparison that varies the confidence or beta."""
    series = list(beta_series(comparison).items())
    if not series:
        raise InputError("cost against beta needs two or more values of uncertainty.confidence or uncertainty.beta")
    money, shown = money_of(comparison), series[: _MOST_ROWS * MOST_CURVES]
    rows = math.ceil(len(shown) / MOST_CURVES)
    figure, entries = new_figure(9, 0.6 + 3.4 * rows + 0.1 * len(shown)), {}
    if len(series) > len(shown):
        figure.suptitle(f"The first {len(shown)} of {len(series)} series", fontsize=10)
    judged = all(run.worst() is not None for _, runs in shown for run in runs)
    sides = [("total cost", "worst_case" if judged else "total"), ("investment", "investment")]
    for row, pair in enumerate(figure.subplots(rows, 2, squeeze=False)):
        here = shown[row * MOST_CURVES : (row + 1) * MOST_CURVES]
        for axes, (label, column) in zip(pair, sides, strict=True):
            spread = []
            for rank, (name, runs) in enumerate(here):
                costs = [COLUMNS[column].read(run) / money.size for run in runs]
                spread += costs
                # Series often coincide, so each lies within the one before.
                marks = style(row * MOST_CURVES + rank) | {"mfc": "none", "ms": 6 + 2.5 * (len(here) - 1 - rank)}
                axes.plot([run.result["beta"] for run in runs], costs, lw=width(rank, len(here)), **marks)
                entries[name] = row * MOST_CURVES + rank
            cost_scale(axes.yaxis, floats(spread))
            axes.set_xlabel("beta")
            axes.set_ylabel(money.label(worded(label, comparison.runs)), **LITERAL)
            tidy(axes)
    legend_below(figure, [(handle(index), name) for name, index in entries.items()])
    return figure
