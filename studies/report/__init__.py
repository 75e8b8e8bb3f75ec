"""Pictures, tables and the HTML report. Each `plot_` function returns a matplotlib `Figure`."""

from typing import TYPE_CHECKING

from ...core.lazy import on_demand

if TYPE_CHECKING:
    from .charts import plot_beta, plot_bounds, plot_costs
    from .comparison_charts import plot_profile
    from .network import plot_network
    from .pages import FILES as FILES
    from .pages import write_report

__all__ = ["plot_beta", "plot_bounds", "plot_costs", "plot_network", "plot_profile", "write_report"]

# The terminal's summary needs none of these, and start-up is most of a small run.
__getattr__, __dir__ = on_demand(
    __name__,
    FILES=".pages",
    plot_beta=".charts",
    plot_bounds=".charts",
    plot_costs=".charts",
    plot_network=".network",
    plot_profile=".comparison_charts",
    write_report=".pages",
)
