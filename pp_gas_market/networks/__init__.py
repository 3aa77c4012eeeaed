"""Bundled cases. Each function returns a fresh `(net, gas_net)` with a day of 24 hourly steps."""

from ._ieee118 import ieee118
from ._six_bus import six_bus

__all__ = ["ieee118", "six_bus"]
