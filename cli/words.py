"""Numbers and names as the terminal shows them."""

import math
from collections.abc import Sequence


def money(value: float | None) -> str:
    if value is None or math.isnan(value):
        return "-"
    if math.isinf(value):
        return "infinite" if value > 0 else "-"
    if abs(value) >= 1e16:
        return f"{value:.6e}"
    return f"{value:,.0f}" if abs(value) >= 1e5 else f"{round(value, 2) + 0.0:,.2f}"


def percent(share: float | None) -> str:
    if share is None or not math.isfinite(share):
        return "-"
    if abs(share) < 1e-12:
        return "0%"
    if abs(share) >= 1e-6:
        return f"{100 * share:,.0f}%" if abs(share) >= 10 else f"{100 * share:.3g}%"
    return "<0.0001%"


def megawatts(value: float) -> str:
    return f"{value:,.1f} MW" if abs(value) >= 0.05 or not value else f"{value:.1g} MW"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(items: Sequence[str], most: int = 4) -> str:
    """The first few items, and how many are left out."""
    shown = list(items) if len(items) <= most + 1 else [*items[:most], f"{len(items) - most:,} more"]
    return " and ".join(shown) if len(shown) < 3 else f"{', '.join(shown[:-1])} and {shown[-1]}"


def clean(text: object) -> str:
    """Text from a user's file, without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in str(text))
