"""Market clearing and strategic day-ahead offers for coupled pandapower and pandapipes nets.

The names in `__all__` are the public interface. Modules that start with an underscore are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._errors import InfeasibleError, InputError, MarketError, MarketWarning, SolverError
from ._version import __version__

if TYPE_CHECKING:
    from . import networks, plot
    from ._calls import build_model, clear_market, evaluate_offers, optimize_offers
    from ._create import create_gas_unit, create_interruptible_vpp, create_well
    from ._io.columns import read_columns
    from ._io.gaslib import from_gaslib
    from ._io.nets import read_net
    from ._io.profiles import read_profiles
    from ._io.scenarios import read_scenarios
    from ._profiles import set_profile
    from ._report.page import write_report
    from ._results.result import Result
    from ._results.stored import load_result
    from ._scenarios import sample_scenarios
    from ._studies.coupon import choose_coupon
    from ._studies.outages import screen_outages
    from ._studies.response import coupon_response
    from ._validate.gas import validate_gas

# Imported on first use: pandapower takes seconds to load, and `pp-gas-market --help` must not wait for it.
_HOMES = {
    "Result": "._results.result",
    "build_model": "._calls",
    "choose_coupon": "._studies.coupon",
    "clear_market": "._calls",
    "coupon_response": "._studies.response",
    "create_gas_unit": "._create",
    "create_interruptible_vpp": "._create",
    "create_well": "._create",
    "evaluate_offers": "._calls",
    "from_gaslib": "._io.gaslib",
    "load_result": "._results.stored",
    "optimize_offers": "._calls",
    "read_columns": "._io.columns",
    "read_net": "._io.nets",
    "read_profiles": "._io.profiles",
    "read_scenarios": "._io.scenarios",
    "sample_scenarios": "._scenarios",
    "screen_outages": "._studies.outages",
    "set_profile": "._profiles",
    "validate_gas": "._validate.gas",
    "write_report": "._report.page",
}

__all__ = [
    "InfeasibleError",
    "InputError",
    "MarketError",
    "MarketWarning",
    "Result",
    "SolverError",
    "__version__",
    "build_model",
    "choose_coupon",
    "clear_market",
    "coupon_response",
    "create_gas_unit",
    "create_interruptible_vpp",
    "create_well",
    "evaluate_offers",
    "from_gaslib",
    "load_result",
    "networks",
    "optimize_offers",
    "plot",
    "read_columns",
    "read_net",
    "read_profiles",
    "read_scenarios",
    "sample_scenarios",
    "screen_outages",
    "set_profile",
    "validate_gas",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name in ("networks", "plot"):
        return import_module(f".{name}", __name__)
    if name in _HOMES:
        return getattr(import_module(_HOMES[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
