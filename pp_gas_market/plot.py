"""Pictures of results and studies, with matplotlib. Each function takes an optional `ax`, and returns the axes."""

from ._report.batteries import batteries
from ._report.charts import coupons, dispatch, lmps, outages, pipe_flows, pressures, profit, validation
from ._report.commitment import commitment
from ._report.linepack import linepack
from ._report.maps import gas_network, power_network
from ._report.offers import offers, scenarios

__all__ = [
    "batteries",
    "commitment",
    "coupons",
    "dispatch",
    "gas_network",
    "linepack",
    "lmps",
    "offers",
    "outages",
    "pipe_flows",
    "power_network",
    "pressures",
    "profit",
    "scenarios",
    "validation",
]
