"""The two nets of a call, given one by one or as a pandapipes `MultiNet`."""

from dataclasses import dataclass
from typing import Any

from pandapipes import pandapipesNet
from pandapower import pandapowerNet

from .._errors import Fault, InputError


@dataclass(frozen=True, eq=False)
class Nets:
    """`net` and `gas_net` are the user's own, and get the results. The other two are what the conversion reads."""

    net: Any
    gas_net: Any
    read_net: Any
    read_gas_net: Any


def unpack_nets(net: Any, gas_net: Any) -> Nets:
    """Check the kinds of the first two arguments of a call."""
    if net is None and gas_net is None:
        raise InputError("there is nothing to solve: net and gas_net are both None")
    faults = [
        Fault(None, None, None, f"{argument} must be a {kind.__name__} or None, not a {type(given).__name__}")
        for argument, given, kind in [("net", net, pandapowerNet), ("gas_net", gas_net, pandapipesNet)]
        if given is not None and not isinstance(given, kind)
    ]
    if faults:
        raise InputError(faults)
    return Nets(net, gas_net, net, gas_net)
