"""Market elements in the manner of pandapower's `create_*` functions. They fill only documented columns."""

from math import nan
from typing import Any

import pandapipes
import pandapower
import pandas as pd

from ._errors import Fault, InputError
from ._identity.links import tag_link


def create_gas_unit(
    net: Any,
    gas_net: Any,
    bus: int,
    junction: int,
    max_p_mw: float,
    *,
    heat_c1_gj_per_mwh: float,
    heat_c0_gj_per_h: float = 0.0,
    heat_c2_gj_per_mw2h: float = 0.0,
    fuel_price_eur_per_gj: float = nan,
    min_p_mw: float = 0.0,
    strategic: bool = False,
    name: str | None = None,
    index: int | None = None,
    **kwargs: Any,
) -> int:
    """Add a gas-fired `gen` to `net`, and the `sink` that feeds it to `gas_net`.

    Parameters
    ----------
    net : pandapowerNet
    gas_net : pandapipesNet
    bus, junction : int
        Where the unit delivers its power, and where it draws its gas.
    max_p_mw, min_p_mw : float
    heat_c0_gj_per_h, heat_c1_gj_per_mwh, heat_c2_gj_per_mw2h : float
        While in service, the unit burns `c0 + c1 p + c2 p^2` GJ/h of higher heating value.
    fuel_price_eur_per_gj : float, optional
    strategic : bool
        The unit belongs to the utility.
    name : str, optional
        Of both the gen and the sink.
    index : int, optional
        In `net.gen`.
    **kwargs
        Further arguments of `pandapower.create_gen`, or columns such as `ramp_up_mw_per_h`.

    Returns
    -------
    int
        The index in `net.gen`. The sink's index is in that row's `gas_sink`.
    """
    _check_places(*_unknown(net, "bus", bus), *_unknown(gas_net, "junction", junction), *_taken(net, "gen", index))
    gen = pandapower.create_gen(
        net,
        bus,
        min_p_mw=min_p_mw,
        max_p_mw=max_p_mw,
        name=name,
        index=index,
        heat_c0_gj_per_h=float(heat_c0_gj_per_h),
        heat_c1_gj_per_mwh=float(heat_c1_gj_per_mwh),
        heat_c2_gj_per_mw2h=float(heat_c2_gj_per_mw2h),
        fuel_price_eur_per_gj=float(fuel_price_eur_per_gj),
        **{"p_mw": min_p_mw, "controllable": True, **kwargs},
    )
    _set_flag(net.gen, gen, "strategic", strategic)
    sink = pandapipes.create_sink(gas_net, junction, mdot_kg_per_s=0.0, name=name)
    net.gen.loc[gen, "gas_sink"] = sink
    tag_link(net.gen, gen, gas_net.sink, sink)
    return int(gen)


def create_interruptible_vpp(
    net: Any,
    bus: int,
    max_p_mw: float,
    *,
    contract_price_eur_per_mwh: float,
    max_on_h: float = nan,
    min_off_h: float = 0.0,
    initial_off_h: float = 0.0,
    min_p_mw: float = 0.0,
    strategic: bool = True,
    name: str | None = None,
    index: int | None = None,
    **kwargs: Any,
) -> int:
    """Add a virtual power plant of interruptible load, as an `sgen` that is on or off in each step.

    Parameters
    ----------
    net : pandapowerNet
    bus : int
    max_p_mw, min_p_mw : float
        Its range while it is on.
    contract_price_eur_per_mwh : float
        What the customers are paid for the energy that they give up.
    max_on_h : float, optional
        The longest interruption.
    min_off_h : float
        The shortest rest after an interruption.
    initial_off_h : float
        The rest that is still owed when the day begins.
    strategic : bool
        The VPP belongs to the utility.
    name : str, optional
    index : int, optional
    **kwargs
        Further arguments of `pandapower.create_sgen`, or further columns.

    Returns
    -------
    int
        The index in `net.sgen`.
    """
    _check_places(*_unknown(net, "bus", bus), *_taken(net, "sgen", index))
    sgen = pandapower.create_sgen(
        net,
        bus,
        min_p_mw=min_p_mw,
        max_p_mw=max_p_mw,
        name=name,
        index=index,
        contract_price_eur_per_mwh=float(contract_price_eur_per_mwh),
        max_on_h=float(max_on_h),
        min_off_h=float(min_off_h),
        initial_off_h=float(initial_off_h),
        **{"p_mw": 0.0, "controllable": True, **kwargs},
    )
    _set_flag(net.sgen, sgen, "strategic", strategic)
    return int(sgen)


def create_well(
    gas_net: Any,
    junction: int,
    max_mdot_kg_per_s: float = nan,
    *,
    min_mdot_kg_per_s: float = 0.0,
    price_eur_per_gj: float = nan,
    p_bar: float | None = None,
    name: str | None = None,
    index: int | None = None,
    **kwargs: Any,
) -> int:
    """Add a gas supply whose flow is optimised, as an `ext_grid`.

    Parameters
    ----------
    gas_net : pandapipesNet
    junction : int
    max_mdot_kg_per_s, min_mdot_kg_per_s : float, optional
        The range of its supply, positive into the net.
    price_eur_per_gj : float, optional
    p_bar : float, optional
        The gauge pressure that it holds. By default the pressure is optimised too, within the junction's limits.
    name : str, optional
    index : int, optional
    **kwargs
        Further arguments of `pandapipes.create_ext_grid`, or further columns.

    Returns
    -------
    int
        The index in `gas_net.ext_grid`.
    """
    _check_places(*_unknown(gas_net, "junction", junction), *_taken(gas_net, "ext_grid", index))
    controllable = kwargs.pop("controllable", p_bar is None)
    well = pandapipes.create_ext_grid(
        gas_net,
        junction,
        p_bar=gas_net.junction.pn_bar[junction] if p_bar is None else p_bar,
        name=name,
        index=index,
        min_mdot_kg_per_s=float(min_mdot_kg_per_s),
        max_mdot_kg_per_s=float(max_mdot_kg_per_s),
        price_eur_per_gj=float(price_eur_per_gj),
        **{"t_k": gas_net.junction.tfluid_k[junction], **kwargs},
    )
    _set_flag(gas_net.ext_grid, well, "controllable", controllable)
    return int(well)


def add_strategic_injections(net: Any, buses: Any, names: list[str]) -> list[int]:
    """Fixed sgens of the utility that cost nothing."""
    sgens = [
        int(pandapower.create_sgen(net, bus, 0.0, name=name, controllable=False))
        for bus, name in zip(buses, names, strict=True)
    ]
    for sgen in sgens:
        _set_flag(net.sgen, sgen, "strategic", True)
    return sgens


def _unknown(net: Any, table: str, index: int) -> list[Fault]:
    return [] if table in net and index in net[table].index else [Fault(table, index, None, "does not exist")]


def _taken(net: Any, table: str, index: int | None) -> list[Fault]:
    return [Fault(table, index, None, "exists already")] if table in net and index in net[table].index else []


def _check_places(*faults: Fault) -> None:
    if faults:
        raise InputError(faults)


def _set_flag(table: Any, index: int, column: str, value: bool) -> None:
    """Set a flag whose default is False. The type is nullable: the libraries refuse to add rows beside a plain bool."""
    others = table[column].astype("boolean").fillna(False).array if column in table else [False] * len(table)
    table[column] = pd.array(others, dtype="boolean")
    table.loc[index, column] = bool(value)
