"""The properties of a pandapipes fluid."""

import numpy as np
from pandapipes import pandapipesNet

from .._arrays import Floats
from .._case.gas import NORMAL_K, Fluid
from .._errors import Fault
from .._options import Options
from .reader import Reader

_GJ_PER_KWH = 3.6e-3


def air_pressure_bar(height_m: Floats) -> Floats:
    """What pandapipes adds to a gauge pressure."""
    return 1.01325 * (1 - 0.0065 * height_m / 288.15) ** 5.255


def fluid_property(net: pandapipesNet, name: str, *at: Floats | float) -> Floats:
    """A property as an array, which is NaN where the fluid lacks it."""
    if name not in getattr(net.get("fluid"), "all_properties", {}):
        return np.full(np.shape(at[0]) if at else (), np.nan)
    values = np.asarray(net["fluid"].get_property(name, *(np.ravel(value) for value in at)), float)
    return np.broadcast_to(values.ravel(), np.size(at[0])).reshape(np.shape(at[0])) if at else values.reshape(())


def read_fluid(reader: Reader, options: Options, highest_bar: float, needs_heat: bool) -> Fluid:
    net, problems = reader.net, []
    properties = getattr(net.get("fluid"), "all_properties", {})
    if not (is_gas := getattr(net.get("fluid"), "is_gas", False)):
        problems.append("the net needs a fluid that is a gas")
    else:
        problems += [f"has no {name}" for name in ("density", "viscosity", "compressibility") if name not in properties]
    for name in ("viscosity", "compressibility"):
        if getattr(properties.get(name), "allow_2d", False):
            problems.append(f"a {name} that depends on both pressure and temperature is not modelled")
    p_bar = np.linspace(1, highest_bar + 1, 9)
    z = np.ones(len(p_bar)) if problems else fluid_property(net, "compressibility", p_bar)
    per_bar = (z[-1] - z[0]) / (p_bar[-1] - p_bar[0])
    if not (np.abs(np.diff(z, 2)) < 1e-9).all() or z.min() <= 0:
        problems.append(f"the compressibility must be positive and linear in pressure up to {highest_bar:.0f} bar")
    hhv_kwh_per_kg = float(options.hhv_kwh_per_kg or fluid_property(net, "hhv"))
    if is_gas and needs_heat and not hhv_kwh_per_kg > 0:
        problems.append("has no higher heating value (hhv), which prices and fuel need: pass hhv_kwh_per_kg")
    reader.findings.faults += [Fault("fluid", None, None, problem) for problem in problems]
    density = float(fluid_property(net, "density", np.array(NORMAL_K)))
    return Fluid(density, float(z[0] - per_bar * p_bar[0]), float(per_bar), hhv_kwh_per_kg * _GJ_PER_KWH)
