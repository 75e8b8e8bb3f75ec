"""Pictures, tables and the HTML report. Each `plot_` function returns a matplotlib `Figure`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .charts import plot_beta, plot_bounds, plot_costs
    from .comparison_charts import plot_profile as plot_profile
    from .network import plot_network
    from .pages import FILES as FILES
    from .pages import write_report

__all__ = ["plot_beta", "plot_bounds", "plot_costs", "plot_network", "write_report"]

# The terminal's summary needs none of these, and start-up is most of a small run.
_LATER = {
    **dict.fromkeys(("plot_beta", "plot_bounds", "plot_costs"), ".charts"),
    "plot_profile": ".comparison_charts",
    "plot_network": ".network",
    **dict.fromkeys(("FILES", "write_report"), ".pages"),
}


def __getattr__(name: str) -> Any:
    if name not in _LATER:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_LATER[name], __name__), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
