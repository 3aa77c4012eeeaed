"""The approximation of Cui et al. (2016), kept for comparison. It is linear in the pressures themselves."""

import numpy as np

from ..._arrays import Bools, Floats, Ints
from ..._case.gas import GasSolution, Kind, TaylorPoint, mean_bar
from ..._program import Index
from ..equations import Equations
from .flows import Flows
from .laws import LinkLaws, work_mj_per_kg
from .pressures import at_links, has_differential, places, pressure_range_bar

# The planes touch where P_out / P_in is the cosine of these angles.
_ANGLES_RAD = np.geomspace(0.02, 1.4, 16)[:, None]


class Taylor:
    """Adds the pieces to the flows' program."""

    def __init__(self, flows: Flows, point: TaylorPoint) -> None:
        self.flows, self.program, self.gas, self.point = flows, flows.program, flows.gas, point
        links, resistance = self.gas.links, _resistance(flows, point)
        pipes = flows.usable & (resistance > 0)
        self.pressure = pressures(flows)
        self.at_from, self.at_to = self.pressure[:, links.from_node], self.pressure[:, links.to_node]
        flows.add_running_pressures(self.pressure, lambda p_bar: p_bar, np.full(flows.flow.shape, -1))
        tangent_planes(self, pipes, resistance[pipes])
        ratio_limits(self, flows.usable & ~pipes)
        valve_differentials(self)
        linear_compressors(self)

    def solution(self, x: Floats, row_dual: Floats) -> GasSolution:
        passive = self.gas.links.kind[self.flows.steps] == Kind.PASSIVE
        fixed, p_in_bar = np.full(passive.shape, -1), x[np.where(passive, self.at_from, self.at_to)]
        return self.flows.solution(x, row_dual, x[self.pressure], p_in_bar, (fixed, fixed))


def _resistance(flows: Flows, point: TaylorPoint) -> Floats:
    """R [steps, L] of `P_in^2 - P_out^2 = R mdot^2`, at the point's flow and pressures."""
    gas, links = flows.gas, flows.gas.links
    laws = LinkLaws(gas, *np.broadcast_arrays(np.array(flows.steps)[:, None], np.arange(len(links.element))))
    mdot = np.broadcast_to(np.maximum(point.mdot, gas.mdot_unit), flows.flow.shape)
    z = gas.fluid.z(mean_bar(point.p_bar[links.from_node], point.p_bar[links.to_node]))
    return z * laws.friction_bar2(mdot) / mdot**2


def pressures(flows: Flows) -> Ints:
    """`min <= P <= max` at each node."""
    low, high = pressure_range_bar(flows.gas, flows.steps)
    at = Index.grid(flows.steps, flows.gas.nodes)
    return flows.program.add_columns(low.shape, low, high, name="pressure_bar", at=at)


def tangent_planes(taylor: Taylor, pipes: Bools, resistance: Floats) -> None:
    """`0 <= sqrt(R) mdot <= (P_in - cos(a) P_out) / sin(a)` for each angle a, in the pipe's fixed direction.

    These planes touch `sqrt(P_in^2 - P_out^2)` from above, so the flow may be less than the pressures drive.
    """
    program, flows = taylor.program, taylor.flows
    forward, flow = taylor.point.forward[flows.steps][pipes], flows.flow[pipes]
    program.lower[flow[forward]] = np.maximum(program.lower[flow[forward]], 0)
    program.upper[flow[~forward]] = np.minimum(program.upper[flow[~forward]], 0)
    start, end = taylor.at_from[pipes], taylor.at_to[pipes]
    rows = program.add_rows((len(_ANGLES_RAD), len(flow)), upper=0, name="taylor_plane", at=at_links(flows, pipes))
    program.add_terms(rows, flow, np.where(forward, 1, -1) * flows.gas.mdot_unit * np.sqrt(resistance))
    program.add_terms(rows, np.where(forward, start, end), -1 / np.sin(_ANGLES_RAD))
    program.add_terms(rows, np.where(forward, end, start), 1 / np.tan(_ANGLES_RAD))


def ratio_limits(taylor: Taylor, lossless: Bools) -> None:
    """`min_ratio P_from <= P_to <= max_ratio P_from` on the links without friction."""
    program, links, steps = taylor.program, taylor.gas.links, taylor.flows.steps
    for name, sign, ratio in [("min_ratio", 1, links.min_ratio[steps]), ("max_ratio", -1, links.max_ratio[steps])]:
        limited = lossless & np.isfinite(ratio)
        rows = program.add_rows(int(limited.sum()), lower=0, name=name, at=at_links(taylor.flows, limited))
        program.add_terms(rows, taylor.at_to[limited], sign)
        program.add_terms(rows, taylor.at_from[limited], -sign * ratio[limited])


def valve_differentials(taylor: Taylor) -> None:
    """`|P_from - P_to| <= max_differential`, as for GasLib's valves."""
    chosen = has_differential(taylor.flows)
    most_bar, at = taylor.gas.links.max_differential_bar[taylor.flows.steps][chosen], at_links(taylor.flows, chosen)
    rows = taylor.program.add_rows(len(most_bar), -most_bar, most_bar, name="valve_differential", at=at)
    taylor.program.add_terms(rows, [taylor.at_from[chosen], taylor.at_to[chosen]], [[1], [-1]])


def linear_compressors(taylor: Taylor) -> None:
    """`min_power <= power <= max_power` and `fuel = c0 + c1 power + c2 power^2`, both linearised at the point."""
    program, gas, flows, machines = taylor.program, taylor.gas, taylor.flows, taylor.gas.compressors
    metered = flows.usable[:, machines.link] & machines.metered
    step, machine = places(flows, metered)
    at, (c0, c1, c2) = Index(step, gas.links, machines.link[machine]), machines.fuel_gj[:, step, machine]

    def power_mw(flow: Floats, p_from: Floats, p_to: Floats) -> Floats:
        return flow * gas.mdot_unit * work_mj_per_kg(gas, step, machine, p_to / p_from, p_from)

    def fuel_gj(*state: Floats) -> Floats:
        return c0 + c1 * power_mw(*state) + c2 * power_mw(*state) ** 2

    x = np.zeros(len(program.lower))
    x[flows.flow], x[taylor.pressure] = taylor.point.mdot / gas.mdot_unit, taylor.point.p_bar
    columns = np.array([flows.flow, taylor.at_from, taylor.at_to])[:, :, machines.link][:, metered]
    low_mw, high_mw = machines.min_power_mw[step, machine], machines.max_power_mw[step, machine]
    limits = program.add_rows(len(step), low_mw, high_mw, name="compressor_power", at=at)
    Equations(limits, step, columns, power_mw).add_linearised(program, x, x)
    fuel = program.add_rows(len(step), 0, 0, name="compressor_fuel", at=at)
    program.add_terms(fuel, flows.fuel[metered], -1)
    Equations(fuel, step, columns, fuel_gj).add_linearised(program, x, x)
