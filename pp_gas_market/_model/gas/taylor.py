"""The approximation of Cui et al. (2016), kept for comparison. It is linear in the pressures themselves.

Each pipe has a fixed direction, and its flow is only bounded above by tangent planes of `K sqrt(P_in^2 - P_out^2)`.
A compressor's power and fuel are linearised at one point.
"""

import numpy as np

from ..._arrays import Floats
from ..._case.gas import GasSolution, Kind
from ..equations import Equations
from .flows import Flows
from .laws import LinkLaws, mean_bar, work_mj_per_kg
from .physics import pressure_range_bar

# The planes touch where P_out / P_in is the cosine of these angles.
_ANGLES_RAD = np.geomspace(0.02, 1.4, 16)


class Taylor:
    def __init__(self, flows: Flows) -> None:
        gas, steps = flows.gas, flows.steps
        assert gas.taylor is not None
        self.flows, self.program, self.gas, self.point = flows, flows.program, gas, gas.taylor
        low, high = pressure_range_bar(gas, steps)
        self.pressure = self.program.add_columns(low.shape, low, high)
        self._ends = self.pressure[:, gas.links.from_node], self.pressure[:, gas.links.to_node]
        flows.add_running_pressures(self.pressure, lambda p_bar: p_bar, np.full(flows.flow.shape, -1))
        self._add_pipes_and_ratios()
        self._add_compressors()

    def _add_pipes_and_ratios(self) -> None:
        program, gas, links, steps = self.program, self.gas, self.gas.links, self.flows.steps
        laws = LinkLaws(gas, *np.broadcast_arrays(np.array(steps)[:, None], np.arange(len(links.element))))
        mdot = np.broadcast_to(np.maximum(self.point.mdot, gas.mdot_unit), self.flows.flow.shape)
        z = gas.fluid.z(mean_bar(self.point.p_bar[links.from_node], self.point.p_bar[links.to_node]))
        resistance = z * laws.friction_bar2(mdot) / mdot**2
        pipes = self.flows.usable & (resistance > 0)
        forward, flow = self.point.forward[steps][pipes], self.flows.flow[pipes]
        program.lower[flow[forward]] = np.maximum(program.lower[flow[forward]], 0)
        program.upper[flow[~forward]] = np.minimum(program.upper[flow[~forward]], 0)
        start, end = (ends[pipes] for ends in self._ends)
        angle = _ANGLES_RAD[:, None]
        rows = program.add_rows((len(angle), len(flow)), upper=0)
        program.add_terms(rows, flow, np.where(forward, 1, -1) * gas.mdot_unit * np.sqrt(resistance[pipes]))
        program.add_terms(rows, np.where(forward, start, end), -1 / np.sin(angle))
        program.add_terms(rows, np.where(forward, end, start), 1 / np.tan(angle))
        for sign, ratio in [(1, links.min_ratio[steps]), (-1, links.max_ratio[steps])]:
            limited = self.flows.usable & ~pipes & np.isfinite(ratio)
            rows = program.add_rows(int(limited.sum()), lower=0)
            program.add_terms(rows, self._ends[1][limited], sign)
            program.add_terms(rows, self._ends[0][limited], -sign * ratio[limited])

    def _add_compressors(self) -> None:
        program, gas, machines = self.program, self.gas, self.gas.compressors
        place, machine = np.nonzero(self.flows.usable[:, machines.link] & machines.metered)
        step, link = place + self.flows.steps.start, machines.link[machine]
        c0, c1, c2 = machines.fuel_gj[:, step, machine]

        def power_mw(flow: Floats, p_from: Floats, p_to: Floats) -> Floats:
            return flow * gas.mdot_unit * work_mj_per_kg(gas, step, machine, p_to / p_from, p_from)

        def fuel_gj(*state: Floats) -> Floats:
            return c0 + c1 * power_mw(*state) + c2 * power_mw(*state) ** 2

        x = np.zeros(len(program.lower))
        x[self.flows.flow], x[self.pressure] = self.point.mdot / gas.mdot_unit, self.point.p_bar
        columns = np.array([self.flows.flow, *self._ends])[:, place, link]
        limits = program.add_rows(len(step), machines.min_power_mw[step, machine], machines.max_power_mw[step, machine])
        Equations(limits, step, columns, power_mw).add_linearised(program, x, x)
        fuel = program.add_rows(len(step), 0, 0)
        program.add_terms(fuel, self.flows.fuel[place, machine], -1)
        Equations(fuel, step, columns, fuel_gj).add_linearised(program, x, x)

    def solution(self, x: Floats, row_dual: Floats) -> GasSolution:
        passive = self.gas.links.kind[self.flows.steps] == Kind.PASSIVE
        fixed = np.full(passive.shape, -1)
        return self.flows.solution(x, row_dual, x[self.pressure], x[np.where(passive, *self._ends)], (fixed, fixed))
