"""The pipes as stores of gas."""

from dataclasses import replace
from typing import Any

import numpy as np

from .. import _tolerances as tol
from .._arrays import Bools, Floats, Ints, ever, summed
from .._case.gas import NORMAL_BAR, NORMAL_K, Fluid, GasCase, Linepack, Links, Nodes, Terminals
from .._errors import Fault
from .._limits.limit import Limit, Variables
from .._limits.linepack import PipeMasses
from .._limits.linking import Quantity
from .._messages import listed
from .._model.gas.laws import GRAVITY_M_PER_S2, darcy_friction
from .._options import Options
from .reader import Reader

PACKING_SINK = "linepack"
_COLUMN, _MASS_COLUMN = "p_initial_bar", "initial_linepack_kg"
NO_RESISTANCE = 1e-30
_MISSING = "is missing: give it for all junctions, or for none to make the day a cycle"


def packing_sinks(net: Any) -> Bools:
    """The sinks that `apply` has added for the packing of one step."""
    sinks = net.get("sink", ())
    return sinks["type"].isin([PACKING_SINK]).to_numpy() if "type" in sinks else np.zeros(len(sinks), bool)


def without_packing_sinks(reader: Reader, terminals: Terminals) -> Terminals:
    """They are no demand."""
    counts = np.ones(len(terminals.node), bool)
    counts[terminals.of("sink")] = ~packing_sinks(reader.net)
    low, high, unpaid = np.where(counts, [terminals.min_mdot, terminals.max_mdot, terminals.unpaid_mdot], 0)
    return replace(terminals, in_service=terminals.in_service & counts, min_mdot=low, max_mdot=high, unpaid_mdot=unpaid)


def initial_gauge_bar(reader: Reader, options: Options) -> Floats:
    """By junction, and all NaN if the day is a cycle or has no linepack."""
    given_bar = reader.constants("junction", _COLUMN)
    has_mass = ~np.isnan(reader.constants("pipe", _MASS_COLUMN))
    reader.fault("pipe", has_mass & np.isnan(given_bar).all(), _MASS_COLUMN, f"needs junction.{_COLUMN}")
    if options.linepack and options.gas_model == "taylor":
        reader.findings.faults.append(Fault(None, None, "linepack", 'is not modelled with gas_model="taylor"'))
    if not options.linepack and not np.isnan(given_bar).all():
        reader.findings.warn(f"junction.{_COLUMN} has no effect without linepack=True")
    return given_bar if options.linepack else np.full(len(given_bar), np.nan)


def filled_nodes(reader: Reader, links: Links, supplied: Bools, initial_bar: Floats) -> Bools:
    """The nodes [T, N] at a pipe in service that has gas: from the start, or from a supply in any step."""
    first, _ = _end_sections(links)
    carries = _carries(links, first)
    has_gas = ever(supplied[:, links.from_node[first]] & carries)
    has_gas |= ~np.isnan(initial_bar[_junctions(reader)]).any(axis=0) | (reader.constants("pipe", _MASS_COLUMN) > 0)
    filled = np.zeros(supplied.shape, bool)
    step, pipe = np.nonzero(carries & has_gas)
    filled[step, links.from_node[first[pipe]]] = True
    return filled


def read_linepack(
    reader: Reader, options: Options, fluid: Fluid, nodes: Nodes, links: Links, initial_bar: Floats
) -> Linepack:
    first, last = _end_sections(links)
    volume_m3 = np.pi / 4 * links.diameter_m[:, first] ** 2 * links.length_m[:, first] * (last - first + 1)
    for column, values in [("length_km", links.length_m), ("inner_diameter_mm", links.diameter_m)]:
        problem = "cannot change during a day with linepack"
        reader.fault("pipe", ever(values[:, first] != values[0, first]), column, problem)
    ends = np.array([links.from_node[first], links.to_node[last]])
    mean_k = (nodes.t_k[:, ends[0]] + links.t_outlet_k[:, last]) / 2
    kg_per_bar = volume_m3 * fluid.normal_density_kg_per_m3 * NORMAL_K / (NORMAL_BAR * mean_k)
    connected = _carries(links, first)
    empty = np.zeros(connected.shape)
    parts = links.element[first], first, ends[0], ends[1], fluid, kg_per_bar, connected
    pipes = Linepack(*parts, None, empty, empty, empty, empty)
    if not np.isnan(initial_bar).all():
        _check_initial_pressures(reader, nodes, initial_bar)
        by_pressure_kg = pipes.mass_kg(0, *_initial_end_bar(reader, pipes, nodes, links, initial_bar))
        initial_kg = reader.constants("pipe", _MASS_COLUMN)
        _warn_of_shut_pipes(reader, pipes, np.isnan(initial_kg) & ~np.isnan(by_pressure_kg))
        initial_kg = np.where(np.isnan(initial_kg), by_pressure_kg, initial_kg)
        pipes, unknown = replace(pipes, initial_kg=initial_kg), np.isnan(initial_kg) & ever(connected)
        at_unknown = np.isin(np.arange(len(initial_bar)), _junctions(reader)[:, unknown])
        reader.fault("junction", at_unknown & np.isnan(initial_bar), _COLUMN, _MISSING)
    _warn_of_short_steps(reader, pipes, links.length_m[0, first] * (last - first + 1), mean_k, options)
    return _with_ranges(pipes, nodes, 3600 * options.hours_per_step)


def linepack_limits(gas: GasCase, options: Options) -> list[Limit]:
    pipes = gas.linepack
    if pipes is None:
        return []
    every, unit = np.arange(len(pipes.element)), gas.held_unit_kg
    packing = Variables(Quantity.PACKING, every, pipes.min_mdot / gas.mdot_unit, pipes.max_mdot / gas.mdot_unit)
    held = Variables(Quantity.HELD, every, pipes.min_kg / unit, pipes.max_kg / unit)
    initial = None if pipes.initial_kg is None else np.nan_to_num(pipes.initial_kg) / unit
    return [PipeMasses(pipes, packing, held, options.hours_per_step, initial, unit)]


def rough_resistance(length_m: Floats, diameter_m: Floats, roughness_m: Floats, loss_coefficient: Floats) -> Floats:
    """In proportion to the loss of squared pressure per squared flow, where the flow is fully turbulent."""
    friction = darcy_friction("nikuradse", np.array(np.inf), diameter_m, roughness_m)
    return (friction * length_m / diameter_m + loss_coefficient) / diameter_m**4


def _end_sections(links: Links) -> tuple[Ints, Ints]:
    """The first and the last link of each pipe. The pipes come first among the links."""
    element = links.element[: links.table.count("pipe")]
    first = np.sort(np.unique(element, return_index=True)[1])
    return first, np.append(first, len(element))[1:] - 1


def _carries(links: Links, first: Ints) -> Bools:
    """The pipes [T, P] that have a length, and all of whose sections are usable."""
    usable = np.logical_and.reduceat(links.usable[:, : links.table.count("pipe")], first, axis=1)
    return usable & (links.length_m[:, first] > 0)


def _junctions(reader: Reader) -> Ints:
    """The rows [2, P] of each pipe's junctions."""
    index = reader.table("junction").index
    return np.array([reader.rows_in("pipe", f"{end}_junction", index, "junction") for end in ("from", "to")])


def _check_initial_pressures(reader: Reader, nodes: Nodes, initial_bar: Floats) -> None:
    """A junction that gas does not reach has no pressure in a result, and needs none here."""
    junctions = slice(len(initial_bar))
    p_bar, has_gas = initial_bar + nodes.ambient_bar[junctions], nodes.supplied[0, junctions]
    reader.fault("junction", np.isnan(p_bar) & has_gas, _COLUMN, _MISSING)
    excess_bar = {"below min_p_bar": nodes.min_bar[0, junctions] - p_bar}
    excess_bar["above max_p_bar"] = p_bar - nodes.max_bar[0, junctions]
    for problem, excess in excess_bar.items():
        reader.fault("junction", excess > tol.CHECK * (1 + p_bar), _COLUMN, f"is {problem}")


def _initial_end_bar(reader: Reader, pipes: Linepack, nodes: Nodes, links: Links, initial_bar: Floats) -> Floats:
    """The absolute pressures [2, P] at the pipes' ends. Behind a valve, as in steady flow between the junctions."""
    junction, ends = _junctions(reader), np.array([pipes.from_node, pipes.to_node])
    p_bar = initial_bar[junction] + nodes.ambient_bar[junction]
    if (ends == junction).all():
        return p_bar
    table = np.array(links.table, object)
    resistance = rough_resistance(links.length_m, links.diameter_m, links.roughness_m, links.loss_coefficient)[0]
    is_open, is_pipe = (table == "valve") & links.usable[0] & ~links.starts_closed[0], table == "pipe"
    conductance = summed(links.to_node, is_open / np.sqrt(resistance + NO_RESISTANCE), len(nodes.ambient_bar))
    of_valves = np.where(ends == junction, 0, 1 / (conductance[ends] ** 2 + NO_RESISTANCE))
    of_pipe, fall_m = (np.add.reduceat(each[is_pipe], pipes.link) for each in (resistance, links.fall_m))
    kg_per_m3_bar = pipes.fluid.normal_density_kg_per_m3 * NORMAL_K / (NORMAL_BAR * nodes.t_k[0, ends].mean(axis=0))
    weight = kg_per_m3_bar / pipes.fluid.z(p_bar[::-1]) * GRAVITY_M_PER_S2 / 1e5
    at_rest_bar = p_bar[::-1] * np.exp(weight * fall_m * [[-1], [1]])
    share = of_valves / (of_valves.sum(axis=0) + of_pipe + NO_RESISTANCE)
    return np.where(ends == junction, p_bar, np.sqrt((1 - share) * p_bar**2 + share * at_rest_bar**2))


def _with_ranges(pipes: Linepack, nodes: Nodes, seconds: float) -> Linepack:
    """The mass rises with either pressure, and a pipe that is out of service keeps that of the step before."""
    steps, connected = np.arange(len(pipes.connected))[:, None], pipes.connected
    mass_kg = np.array([pipes.mass_kg(steps, p[:, pipes.from_node], p[:, pipes.to_node]) for p in nodes.range_bar])
    mass_kg = np.sort(mass_kg, axis=0) * connected
    latest = np.maximum.accumulate(np.where(connected, steps, -1), axis=0)
    pipe = np.arange(connected.shape[1])
    if pipes.initial_kg is None:
        before_kg = mass_kg[:, latest[-1], pipe]
    else:
        before_kg = np.tile(np.nan_to_num(pipes.initial_kg), (2, 1))
    mass_kg = np.where(latest >= 0, mass_kg[:, latest, pipe], before_kg[:, None])
    earlier_kg = np.concatenate([before_kg[:, None], mass_kg[:, :-1]], axis=1)
    low_mdot, high_mdot = (mass_kg - earlier_kg[::-1]) * connected / seconds
    return replace(pipes, min_kg=mass_kg[0], max_kg=mass_kg[1], min_mdot=low_mdot, max_mdot=high_mdot)


def _warn_of_shut_pipes(reader: Reader, pipes: Linepack, by_pressure: Bools) -> None:
    returns = np.flatnonzero(by_pressure & ~pipes.connected[0] & ever(pipes.connected))
    if len(returns):
        reader.findings.warn(
            f"{listed(map(pipes.name, returns))}: starts out of service, and is taken to hold the gas of its "
            f"junctions' {_COLUMN}. Give pipe.{_MASS_COLUMN} if it holds more or less"
        )


def _warn_of_short_steps(reader: Reader, pipes: Linepack, length_m: Floats, mean_k: Floats, options: Options) -> None:
    """A lump passes a change on within the step, which no real pipe does faster than sound."""
    kg_per_m3_pa = pipes.fluid.normal_density_kg_per_m3 * NORMAL_K / (NORMAL_BAR * 1e5 * mean_k.mean(axis=0))
    crossing_s = length_m * np.sqrt(kg_per_m3_pa) * ever(pipes.connected)
    slow = np.flatnonzero(crossing_s > 3600 * options.hours_per_step)
    if len(slow):
        reader.findings.warn(
            f"{listed(map(pipes.name, slow))}: one lump of linepack is too coarse for steps this short, because sound "
            f"needs up to {crossing_s.max():.0f} s to cross it. Cut it into shorter pipes, or take longer steps"
        )
