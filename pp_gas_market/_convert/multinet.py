"""The two nets of a call, given one by one or as a pandapipes `MultiNet`."""

import copy
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandapipes import pandapipesNet
from pandapipes.multinet.control.controller.multinet_control import G2PControlMultiEnergy, P2GControlMultiEnergy
from pandapipes.multinet.multinet import MultiNet
from pandapower import pandapowerNet

from .._arrays import Floats, ever
from .._errors import Fault, InputError
from .._messages import listed
from .._profiles import set_profile
from .._schema import POWER_COLUMNS
from .controllers import controllers_in_service
from .findings import Findings
from .power import supplied_buses
from .power_to_gas import GJ_PER_MWH
from .profiles import count_steps, read_profiles, write_column
from .reader import Reader


class PowerToGas(NamedTuple):
    """A load whose given power a MultiNet's controller turns into a source's gas."""

    load: int
    source: int
    kg_per_s_per_mw: float

    def mdot_kg_per_s(self, reader: Reader) -> Floats:
        """The source's flow [T], given a reader of the electric net."""
        p_mw = reader.series("load", "p_mw", 0) * reader.series("load", "scaling", 1)
        supplied = supplied_buses(reader)[:, reader.rows_in("load", "bus", reader.table("bus").index, "bus")]
        p_mw = p_mw * reader.flags("load", "in_service", True) * supplied
        return p_mw[:, reader.table("load").index.get_loc(self.load)] * self.kg_per_s_per_mw


@dataclass(frozen=True, eq=False)
class Nets:
    """`net` and `gas_net` are the user's own, and get the results. The other two are what the conversion reads."""

    net: Any
    gas_net: Any
    read_net: Any
    read_gas_net: Any
    rival_offers: Any = None  # the user's table, which takes the place of those units' costs
    power_to_gas: tuple[PowerToGas, ...] = ()
    offers: Any = None  # the user's table for `clear_market`

    @property
    def readable(self) -> tuple[Any, Any]:
        return self.read_net, self.read_gas_net


def unpack_nets(net: Any, gas_net: Any) -> Nets:
    """Check the kinds of the first two arguments of a call."""
    if isinstance(net, MultiNet):
        if gas_net is not None:
            raise InputError("a MultiNet stands for both nets: leave gas_net out")
        return _from_multinet(net)
    if net is None and gas_net is None:
        raise InputError("there is nothing to solve: net and gas_net are both None")
    faults = [
        Fault(None, None, None, f"{argument} must be a {kind.__name__} or None, not {_what_is(given)}")
        for argument, given, kind in [("net", net, pandapowerNet), ("gas_net", gas_net, pandapipesNet)]
        if given is not None and not isinstance(given, kind)
    ]
    if faults:
        raise InputError(faults)
    return Nets(net, gas_net, net, gas_net)


def _what_is(given: object) -> str:
    if isinstance(given, dict) and "_class" in given:
        return "a dict. pandapipes' from_json gives one beside a newer pandapower: open the file with read_net"
    return f"a {type(given).__name__}"


def _from_multinet(multinet: Any) -> Nets:
    """Copies of both nets in which the coupling controllers have become columns."""
    power, gas = (
        [net for net in multinet.nets.values() if isinstance(net, kind)] for kind in (pandapowerNet, pandapipesNet)
    )
    if len(power) != 1 or len(gas) != 1:
        raise InputError(f"a MultiNet must hold one electric and one gas net, not {len(power)} and {len(gas)}")
    nets = Nets(power[0], gas[0], copy.deepcopy(power[0]), copy.deepcopy(gas[0]))
    findings = Findings()
    conversions: list[tuple[PowerToGas, float]] = []
    for index, controller in controllers_in_service(multinet):
        if isinstance(controller, G2PControlMultiEnergy):
            tables = (controller.elm_type_power, "sink")
        elif isinstance(controller, P2GControlMultiEnergy):
            tables = ("load", "source")
        else:
            findings.faults.append(Fault("controller", index, None, f"a {type(controller).__name__} is not modelled"))
            continue
        given = (controller.elm_idx_power, controller.elm_idx_gas, controller.efficiency)
        try:
            links = list(zip(*np.broadcast_arrays(*map(np.atleast_1d, given)), strict=True))
        except ValueError:
            findings.faults.append(Fault("controller", index, None, "its lists of elements differ in length"))
            continue
        for element, gas_element, efficiency in links:
            problems = [
                f"{table} {label} does not exist"
                for net, table, label in zip(nets.readable, tables, (element, gas_element), strict=True)
                if table not in net or label not in net[table].index
            ] + ([] if efficiency > 0 else ["the efficiency must be above 0"])
            findings.faults += [Fault("controller", index, None, problem) for problem in problems]
            if problems:
                continue
            if isinstance(controller, G2PControlMultiEnergy):
                _link_unit(nets, controller, int(element), int(gas_element), float(efficiency), findings)
            else:
                mj_per_kg = GJ_PER_MWH * np.asarray(controller.fluid_calorific_value).item()
                link = PowerToGas(int(element), int(gas_element), float(efficiency) / mj_per_kg)
                conversions.append((link, float(efficiency)))
    fixed = _link_loads(nets, conversions, findings) if conversions else []
    _warn_of_shared_ends([(link.load, link.source) for link in fixed], findings)
    findings.report()
    return replace(nets, power_to_gas=tuple(fixed))


def _link_loads(nets: Nets, conversions: list[tuple[PowerToGas, float]], findings: Findings) -> list[PowerToGas]:
    """Where the market dispatches or pays a source's gas, its loads get the columns of a link. Returns the others."""
    reader, loads = _power_reader(nets), nets.read_net.load
    is_plant = reader.flags("load", "controllable", False) | reader.flags("load", "strategic", False, per_step=False)
    plants = loads.index[ever(is_plant | ~np.isnan(reader.series("load", "fuel_price_eur_per_gj")))]
    dispatched = {link.source for link, _ in conversions if link.load in plants}
    dispatched |= set(reader.tabled("load", "gas_source").tolist())
    fixed = [link for link, _ in conversions if link.source not in dispatched]
    for link, efficiency in conversions:
        row = loads.index.get_loc(link.load)
        given = loads.iloc[row]
        if pd.notna(given.get("gas_source")) and given["gas_source"] != link.source:
            problem = f"is {given['gas_source']:g}, but a controller links the load to source {link.source}"
            findings.faults.append(Fault("load", link.load, "gas_source", problem))
        elif link.source in dispatched:
            write_column(loads, "gas_source", row, link.source)
            if pd.isna(given.get("gas_efficiency")):
                write_column(loads, "gas_efficiency", row, efficiency)
            elif given["gas_efficiency"] != efficiency:
                findings.warn(f"load {link.load}: its gas_efficiency counts, not its controller's efficiency")
    for link in fixed:
        _fix_power_to_gas(nets, link)
    return fixed


def _power_reader(nets: Nets) -> Reader:
    later = Findings()  # The conversion reads the same columns, and reports their faults.
    profiles = read_profiles(nets.read_net, later)
    return Reader(nets.read_net, POWER_COLUMNS, profiles, count_steps([profiles], later), later)


def _warn_of_shared_ends(conversions: list[tuple[int, int]], findings: Findings) -> None:
    for source in {source for _, source in conversions}:
        if len(loads := [load for load, fed in conversions if fed == source]) > 1:
            findings.warn(
                f"source {source}: is fed by more than one power-to-gas controller, from load {listed(loads)}. As in "
                f"pandapipes they overwrite each other, so only load {loads[-1]} makes gas: give each its own source"
            )
    for load in {load for load, _ in conversions}:
        if len(sources := {source for feeding, source in conversions if feeding == load}) > 1:
            findings.warn(
                f"load {load}: its whole power is turned into gas for each of source {listed(sorted(sources))}"
            )


def _link_unit(nets: Nets, controller: Any, element: int, sink: int, efficiency: float, findings: Findings) -> None:
    table = nets.read_net[controller.elm_type_power]
    row = table.index.get_loc(element)
    given = table.iloc[row]
    if pd.notna(given.get("gas_sink")) and given["gas_sink"] != sink:
        problem = f"is {given['gas_sink']:g}, but a controller links the unit to sink {sink}"
        findings.faults.append(Fault(controller.elm_type_power, element, "gas_sink", problem))
    write_column(table, "gas_sink", row, sink)
    free = controller.elm_type_power == "gen" if pd.isna(given.get("controllable")) else given["controllable"]
    if not free and not controller.el_power_led:
        findings.warn(
            f"{controller.elm_type_power} {element}: it runs at its own p_mw, although its controller derives that "
            f"from sink {sink}; make it controllable, or set calc_gas_from_power"
        )
    if pd.isna(given.get("heat_c1_gj_per_mwh")):
        write_column(table, "heat_c1_gj_per_mwh", row, GJ_PER_MWH / efficiency)
    else:
        findings.warn(f"{controller.elm_type_power} {element}: its heat curve counts, not its controller's efficiency")


def _fix_power_to_gas(nets: Nets, link: PowerToGas) -> None:
    """Hold the load at its set point, and feed the source with what that makes."""
    (net, gas_net), reader = nets.readable, _power_reader(nets)
    row, source_row = net.load.index.get_loc(link.load), gas_net.source.index.get_loc(link.source)
    mdot_kg_per_s = link.mdot_kg_per_s(reader)
    for column, value in [("controllable", 0), ("curtail_price_eur_per_mwh", np.nan)]:
        write_column(net.load, column, row, value)
    for column, value in [("controllable", 0), ("mdot_kg_per_s", mdot_kg_per_s[0])]:
        write_column(gas_net.source, column, source_row, value)
    if any(len(part.rows) for parts in reader.profiles.values() for part in parts):
        set_profile(gas_net, "source", "mdot_kg_per_s", pd.DataFrame({link.source: mdot_kg_per_s}))
