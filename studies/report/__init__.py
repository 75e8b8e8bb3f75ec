"""Pictures, tables and the HTML report. Each `plot_` function returns a matplotlib `Figure`."""

from .charts import plot_beta, plot_bounds, plot_costs
from .network import plot_network
from .pages import FILES as FILES
from .pages import write_report

__all__ = ["plot_beta", "plot_bounds", "plot_costs", "plot_network", "write_report"]
