"""The result columns of the elements at the buses."""

from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints
from .._case import MarketCase
from .._case.power import PowerSolution

_PRODUCERS = ("gen", "sgen", "ext_grid", "asymmetric_sgen")

Columns = dict[str, tuple[Floats, Ints]]


def element_columns(case: MarketCase, solution: PowerSolution, angle_degree: Floats) -> tuple[Columns, Floats]:
    """The columns of the bus elements, and what each bus draws."""
    power, units = case.power, case.power.units
    columns: Columns = {}
    bus_demand_mw, unit_table = np.zeros(angle_degree.shape), np.array(units.table, object)
    heat_gj = units.heat_gj.at(solution.p_mw)
    switched = units.interruptible | (units.commitment is not None and units.commitment.applies)
    for table, rows in power.connections.items():
        if not len(rows.element):
            continue
        unit = np.flatnonzero(unit_table == table)
        row = pd.Index(rows.element).get_indexer(units.element[unit])

        def by_row(values: Any, row: Ints = row, unit: Ints = unit, size: int = len(rows.element)) -> Floats:
            total = np.zeros((case.n_steps, size))
            np.add.at(total.T, row, values[:, unit].T)
            return total

        if table == "dcline":
            forward = np.zeros(len(unit_table), bool)
            forward[unit] = units.source_bus[unit] == rows.bus[row]
            received_mw = solution.p_mw * units.delivered_share
            received_mw[:, unit] -= rows.fixed_demand_mw[:, row] * units.active[:, unit]
            from_mw = by_row(np.where(forward, solution.p_mw, -received_mw))
            to_mw = by_row(np.where(forward, -received_mw, solution.p_mw))
            found = {"p_from_mw": from_mw, "p_to_mw": to_mw, "pl_mw": from_mw + to_mw}
            np.add.at(bus_demand_mw.T, units.source_bus[unit], solution.p_mw[:, unit].T)
            np.add.at(bus_demand_mw.T, units.bus[unit], -received_mw[:, unit].T)
        else:
            demand_mw = rows.fixed_demand_mw - by_row(solution.p_mw)
            np.add.at(bus_demand_mw.T, rows.bus, demand_mw.T)
            found = {"p_mw": -demand_mw if table in _PRODUCERS else demand_mw}
        if table == "gen":
            found["va_degree"] = angle_degree[:, rows.bus]
        if table == "load" and units.burns_gas[unit].any():
            found["gas_gj_per_h"] = by_row(-heat_gj)
        elif units.burns_gas[unit].any():
            found["heat_gj_per_h"] = by_row(heat_gj)
        if units.sheds_load[unit].any():
            found["curtailed_p_mw"] = by_row(solution.p_mw * units.sheds_load)
        if switched[unit].any():
            found["on"] = np.where(by_row(np.tile(switched, (case.n_steps, 1))), by_row(solution.running), np.nan)
        if table == "storage" and len(power.batteries.unit):
            charge_mwh, battery = np.full(solution.p_mw.shape, np.nan), power.batteries.unit
            charge_mwh[:, battery] = power.batteries.charge_mwh(solution.p_mw[:, battery], case.hours_per_step)
            found["e_mwh"] = np.where(by_row(np.ones(charge_mwh.shape)), by_row(charge_mwh), np.nan)
        columns |= {f"res_{table}.{name}": (values, rows.element) for name, values in found.items()}
    return columns, bus_demand_mw
