"""The gas tables against the mass balance and each element's limits. The pressure laws are `pipeflow`'s to check."""

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Bools, Floats, Ints
from ..._case import Case
from ..._case.gas import GasCase, Linepack
from ..._limits.linking import LinkingValues
from ..._results.result import Result
from .problems import Problems


def check_gas(
    case: Case, gas: GasCase, result: Result, day: LinkingValues, problems: Problems, feeds_units: bool
) -> Floats:
    """Returns what each terminal feeds in, and reads the stores' withdrawals and the linepack into `day`.

    Flows are compared in the model's unit, a hundredth of the net's demand, so that the check fits nets of any size.
    """
    terminals, links, nodes, unit = gas.terminals, gas.links, gas.nodes, gas.mdot_unit
    percent = "% of the net's demand"
    supply_mdot = _supplies_mdot(gas, result)
    day.withdrawal[:] = supply_mdot[:, gas.stores.terminal] / unit
    supply, low, high = supply_mdot / unit, terminals.min_mdot / unit, terminals.max_mdot / unit
    problems.within(lambda each: f"{terminals.name(each)} is outside its limits on flow", percent, supply, low, high)

    flow = _read(result, links.table, links.element, "mdot_from_kg_per_s") / unit
    outflow = flow if gas.linepack is None else -_read(result, links.table, links.element, "mdot_to_kg_per_s") / unit
    opened, bypassed = (_read(result, links.table, links.element, name) == 1 for name in ("opened", "bypassed"))
    passes = links.usable & (opened | ~links.switchable)
    low = np.where(passes, np.where(bypassed, -links.max_mdot, links.min_mdot), 0) / unit
    high = np.where(passes, links.max_mdot, 0) / unit
    for at_end in [flow] if outflow is flow else [flow, outflow]:
        problems.within(lambda each: f"{links.name(each)} is outside its limits on flow", percent, at_end, low, high)

    entering, leaving = np.zeros((2, len(nodes.ambient_bar), case.n_steps))
    np.add.at(entering, terminals.node, supply.T)
    is_last = np.ones(len(links.element), bool)
    if gas.linepack is not None:
        is_last = np.isin(links.to_node, gas.linepack.to_node) | (np.array(links.table, object) != "pipe")
        day.packing[:] = (flow - outflow)[:, gas.linepack.link]
        _check_linepack(gas, gas.linepack, result, day, problems)
    np.add.at(entering, links.to_node, np.where(is_last, outflow, flow).T)
    np.add.at(leaving, links.from_node, flow.T)
    slack = tol.CHECK_LEAST_KG_PER_S / unit
    problems.equal(lambda node: f"{nodes.name(node)} is out of balance", percent, entering.T, leaving.T, slack)

    junctions = slice(len(nodes.junction))
    p_bar = result.gas["res_junction.p_bar"].to_numpy() + nodes.ambient_bar[junctions]
    low, high = nodes.min_bar[:, junctions], nodes.max_bar[:, junctions]
    p_bar = np.where(nodes.supplied[:, junctions], p_bar, np.minimum(low, high))
    problems.within(lambda node: f"{nodes.name(node)} is outside min_p_bar to max_p_bar", "bar", p_bar, low, high)
    is_held = (nodes.supplied & ~np.isnan(nodes.held_bar))[:, junctions]
    held_bar = np.where(is_held, nodes.held_bar[:, junctions], p_bar)
    problems.equal(lambda node: f"{nodes.name(node)} is off its set pressure", "bar", p_bar, held_bar)
    _check_compressors(gas, result, passes & ~bypassed, problems)
    if feeds_units:
        _check_fuel(case, gas, result, day, supply_mdot, problems)
    _check_stored(gas, result, supply_mdot, problems)
    return supply_mdot


def _read(result: Result, tables: tuple[str, ...], elements: Ints, column: str) -> Floats:
    """0 where a table has no such column."""
    values, table_of = np.zeros((result.n_steps, len(elements))), np.array(tables, object)
    for table in set(tables):
        if (frame := result.gas.get(f"res_{table}.{column}")) is not None:
            values[:, table_of == table] = frame.to_numpy()[:, frame.columns.get_indexer(elements[table_of == table])]
    return values


def _supplies_mdot(gas: GasCase, result: Result) -> Floats:
    """An ext_grid that also takes gas unpaid has a second terminal for that, which gets its flow if it is negative."""
    terminals = gas.terminals
    mdot = _read(result, terminals.table, terminals.element, "mdot_kg_per_s") * np.where(terminals.of("source"), 1, -1)
    first: dict[tuple[str, int], int] = {}
    for terminal, label in enumerate(zip(terminals.table, terminals.element.tolist(), strict=True)):
        if first.setdefault(label, terminal) != terminal:
            mdot[:, terminal] = np.minimum(mdot[:, terminal], 0) * terminals.in_service[:, terminal]
            mdot[:, first[label]] -= mdot[:, terminal]
    return mdot


def _check_compressors(gas: GasCase, result: Result, runs: Bools, problems: Problems) -> None:
    machines, links, link = gas.compressors, gas.links, gas.compressors.link
    limits = {"pressure_ratio": ("", links.min_ratio[:, link], links.max_ratio[:, link])}
    if gas.taylor is None:  # That model limits a linearised power.
        limits["shaft_power_mw"] = (
            "MW",
            np.where(machines.metered, machines.min_power_mw, -np.inf),
            machines.max_power_mw,
        )
    for column, (unit, low, high) in limits.items() if len(link) else ():
        values = result.gas[f"res_compressor.{column}"].to_numpy()
        names = [f"{column} of {links.name(each)} is outside its limits" for each in link]
        problems.within(names.__getitem__, unit, *np.where(runs[:, link], [values, low, high], 0))


def _check_fuel(
    case: Case, gas: GasCase, result: Result, day: LinkingValues, supply_mdot: Floats, problems: Problems
) -> None:
    terminals, sinks, burnt_gj = gas.terminals, gas.terminals.burns.copy(), np.zeros(supply_mdot.shape[::-1])
    if case.power is not None:
        sink = case.power.units.gas_sink
        np.add.at(burnt_gj, sink[sink >= 0], day.heat.T[sink >= 0])
    sink = gas.compressors.fuel_terminal
    if (sink >= 0).any():
        np.add.at(burnt_gj, sink[sink >= 0], result.gas["res_compressor.fuel_gj_per_h"].to_numpy().T[sink >= 0])
        # The Taylor model draws a compressor's linearised fuel, and the table holds the true one.
        sinks[sink[sink >= 0]] = gas.taylor is None
    per_mdot, chosen = gas.fluid.gj_per_h_per_kg_per_s, np.flatnonzero(sinks)
    drawn_gj, slack_gj = -supply_mdot[:, chosen] * per_mdot, tol.CHECK * gas.mdot_unit * per_mdot
    problems.equal(
        lambda each: f"{terminals.name(chosen[each])} is off the fuel that it feeds",
        "GJ/h",
        drawn_gj,
        burnt_gj.T[:, chosen],
        slack_gj,
    )


def _check_linepack(gas: GasCase, pipes: Linepack, result: Result, day: LinkingValues, problems: Problems) -> None:
    """The balance between the steps is checked with the other limits, and the mass itself by `validate_gas`."""
    held_kg = result.gas["res_pipe.linepack_kg"].to_numpy()
    day.held[:] = np.where(pipes.connected.any(axis=0), held_kg, pipes.min_kg) / gas.held_unit_kg
    low, high = pipes.min_kg / gas.held_unit_kg, pipes.max_kg / gas.held_unit_kg
    unit = "% of an hour's demand"
    problems.within(lambda pipe: f"{pipes.name(pipe)} holds what its pressures cannot", unit, day.held, low, high)


def _check_stored(gas: GasCase, result: Result, supply_mdot: Floats, problems: Problems) -> None:
    terminal = gas.stores.terminal
    if len(terminal):
        stored_kg = result.gas["res_mass_storage.m_stored_kg"].to_numpy()
        drawn_kg = supply_mdot[:, terminal] * 3600 * result.hours_per_step
        expected_kg = np.vstack([gas.stores.initial_kg, stored_kg[:-1]]) - drawn_kg
        problems.equal(
            lambda each: f"m_stored_kg of {gas.terminals.name(terminal[each])} is off its flow",
            "kg",
            stored_kg,
            expected_kg,
        )
