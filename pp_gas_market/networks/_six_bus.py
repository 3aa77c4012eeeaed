"""Six buses and seven gas nodes, from Cui et al. (2016). docs/paper.md lists where we read the paper differently.

The data keep the paper's units and numbering: nodes count from 1, gas is in thousand m3 (kcm), and pressures are
absolute kPa.
"""

import math
from typing import Any

import pandapipes
import pandapower
import pandas as pd

from .._create import create_gas_unit, create_well
from .._identity.links import tag_link
from ._day import LOAD_MW, RESIDENTIAL_GAS_KCM_PER_H, add_vpps, follow_shape

_BUS_XY = [(0, 2), (2, 2), (4, 2), (0, 0), (2, 0), (4, 0)]
# from, to, r and x in p.u. on 100 MVA, limit in MW
_BRANCHES = [
    (1, 2, 0.005, 0.170, 200),
    (1, 4, 0.003, 0.258, 100),
    (2, 4, 0.007, 0.197, 100),
    (5, 6, 0.002, 0.140, 100),
    (2, 3, 0.0, 0.037, 100),
    (4, 5, 0.0, 0.037, 100),
    (3, 6, 0.0005, 0.018, 100),
]
_LOAD_SHARES = {3: 0.4, 4: 0.3, 5: 0.3}
# name, bus, gas node, max MW, ramp, initial MW, heat c2, c1, c0
_UTILITY = [("G1", 2, 3, 60, 50, 0, 0.0011, 47.46, 179.28), ("G2", 4, 2, 200, 70, 50, 0.0021, 42.18, 147.65)]
# name, bus, min MW, max MW, ramp, initial MW, offer
_RIVALS = [("G3", 6, 100, 200, 55, 100, 55), ("G4", 2, 10, 60, 50, 10, 70), ("G5", 1, 10, 20, 20, 10, 65)]
_FUEL_PRICE_EUR_PER_GJ = 0.9478
_VN_KV = 230.0

# min kPa, max kPa, position
_NODES = [
    (724, 1054, (0, 2)),
    (956.3, 1172, (2, 2)),
    (1034, 1344, (0, 0)),
    (482.63, 689.47, (4, 2)),
    (1034, 1379, (2, 0)),
    (1103, 1655, (4, 0)),
    (689.47, 956.3, (6, 2)),
]
# from, to, K in `kcm/h = K sqrt(P_from^2 - P_to^2)`
_PIPES = [(1, 2, 0.20762), (2, 5, 0.15398), (5, 6, 0.18596), (3, 5, 0.17860), (4, 7, 0.20573)]
# node, min and max kcm/h
_WELLS = [(7, 65.14, 150.10), (6, 28.32, 169.92)]
_RESIDENTIAL_SHARES = {1: 2 / 3, 3: 1 / 3}
_GJ_PER_KCM = 37.26
_KCM_PER_MMCF = 28.3168

# The paper gives none of these, and its figures do not depend on them: the pipe lengths make up for the choice.
_DENSITY_KG_PER_M3 = 0.73
_TEMPERATURE_K = 288.15
_DIAMETER_M = 0.6

_KG_PER_S_PER_KCM_PER_H = _DENSITY_KG_PER_M3 / 3.6
_AMBIENT_BAR = 1.01325


def six_bus(vpp: bool = True) -> tuple[Any, Any]:
    """The six-bus, seven-node day of Cui et al. (2016). Its offers lie between 0 and 100.

    The utility owns the gas-fired `gen` 0 and 1, and half of each load answers to coupons. Names carry the paper's
    numbers, which are one more than the indices.

    Parameters
    ----------
    vpp : bool
        Give the utility two interruptible virtual power plants of 40 MW.

    Returns
    -------
    net : pandapowerNet
    gas_net : pandapipesNet
    """
    net, gas_net = _grid(), _gas_network()
    _add_units(net, gas_net)
    _add_compressor(gas_net)
    if vpp:
        add_vpps(net, buses=[3, 4])
    return net, gas_net


def _grid() -> Any:
    net = pandapower.create_empty_network(name="six-bus", sn_mva=100.0, add_stdtypes=False)
    pandapower.create_buses(net, 6, _VN_KV, name=[f"Bus {bus}" for bus in range(1, 7)], geodata=_BUS_XY)
    base_ohm = _VN_KV**2 / net.sn_mva
    for start, end, r_pu, x_pu, limit_mw in _BRANCHES:
        pandapower.create_line_from_parameters(
            net,
            start - 1,
            end - 1,
            length_km=1.0,
            r_ohm_per_km=r_pu * base_ohm,
            x_ohm_per_km=x_pu * base_ohm,
            c_nf_per_km=0.0,
            max_i_ka=limit_mw / (math.sqrt(3) * _VN_KV),
            max_loading_percent=100.0,
            name=f"Line {start}-{end}",
        )
    loads = [
        pandapower.create_load(net, bus - 1, share * LOAD_MW.max(), name=f"Load {bus}", coupon_share=0.5)
        for bus, share in _LOAD_SHARES.items()
    ]
    follow_shape(net, "load", "p_mw", loads, LOAD_MW)
    return net


def _add_units(net: Any, gas_net: Any) -> None:
    for name, bus, node, max_mw, ramp, initial_mw, c2, c1, c0 in _UTILITY:
        create_gas_unit(
            net,
            gas_net,
            bus - 1,
            node - 1,
            max_mw,
            heat_c0_gj_per_h=c0,
            heat_c1_gj_per_mwh=c1,
            heat_c2_gj_per_mw2h=c2,
            fuel_price_eur_per_gj=_FUEL_PRICE_EUR_PER_GJ,
            strategic=True,
            name=name,
            **_ramps(ramp, initial_mw),
        )
    for name, bus, min_mw, max_mw, ramp, initial_mw, offer in _RIVALS:
        gen = pandapower.create_gen(
            net,
            bus - 1,
            initial_mw,
            min_p_mw=min_mw,
            max_p_mw=max_mw,
            controllable=True,
            slack=bus == 1,
            strategic=False,
            name=name,
            **_ramps(ramp, initial_mw),
        )
        pandapower.create_poly_cost(net, gen, "gen", cp1_eur_per_mw=offer)


def _ramps(ramp_mw_per_h: float, initial_mw: float) -> dict[str, Any]:
    return {"ramp_up_mw_per_h": ramp_mw_per_h, "ramp_down_mw_per_h": ramp_mw_per_h, "p_initial_mw": initial_mw}


def _gas_network() -> Any:
    fluid = pandapipes.create_constant_fluid(
        "ideal natural gas",
        "gas",
        density=_DENSITY_KG_PER_M3,
        viscosity=1.1e-5,
        heat_capacity=2200.0,
        molar_mass=_DENSITY_KG_PER_M3 * 22.414,
        compressibility=1.0,
        der_compressibility=0.0,
        hhv=_GJ_PER_KCM / 3.6 / _DENSITY_KG_PER_M3,
    )
    gas_net = pandapipes.create_empty_network("seven-node", fluid, add_stdtypes=False)
    gas_net["std_types"] = {}  # pandapipes' select_subnet needs the key.
    for node, (min_kpa, max_kpa, xy) in enumerate(_NODES, start=1):
        low_bar, high_bar = min_kpa / 100 - _AMBIENT_BAR, max_kpa / 100 - _AMBIENT_BAR
        middle_bar = (low_bar + high_bar) / 2
        pandapipes.create_junction(
            gas_net, middle_bar, _TEMPERATURE_K, name=f"Node {node}", geodata=xy, min_p_bar=low_bar, max_p_bar=high_bar
        )
    for number, (start, end, constant) in enumerate(_PIPES, start=1):
        pandapipes.create_pipe_from_parameters(
            gas_net, start - 1, end - 1, name=f"Pipe {number}", **_pipe_geometry(constant)
        )
    for number, (node, least, most) in enumerate(_WELLS, start=1):
        least, most = least * _KG_PER_S_PER_KCM_PER_H, most * _KG_PER_S_PER_KCM_PER_H
        create_well(gas_net, node - 1, most, min_mdot_kg_per_s=least, name=f"Well {number}")
    peak_kg_per_s = RESIDENTIAL_GAS_KCM_PER_H.max() * _KG_PER_S_PER_KCM_PER_H
    homes = [
        pandapipes.create_sink(gas_net, node - 1, share * peak_kg_per_s, name=f"Homes {node}", type="residential")
        for node, share in _RESIDENTIAL_SHARES.items()
    ]
    follow_shape(gas_net, "sink", "mdot_kg_per_s", homes, RESIDENTIAL_GAS_KCM_PER_H)
    return gas_net


def _pipe_geometry(constant_kcm_per_h_kpa: float) -> dict[str, float]:
    """A pipe with the paper's constant, both under pandapipes' own law and under Weymouth's.

    The roughness makes Nikuradse's friction equal to Weymouth's, and the length then gives the resistance.
    """
    inverse_root_friction = 10.3196 * _DIAMETER_M ** (1 / 6)
    roughness_m = _DIAMETER_M / 10 ** ((inverse_root_friction - 1.14) / 2)
    resistance = (constant_kcm_per_h_kpa * 100 * _KG_PER_S_PER_KCM_PER_H) ** -2  # bar^2 per (kg/s)^2
    area_m2 = math.pi * _DIAMETER_M**2 / 4
    per_velocity_head = _AMBIENT_BAR * _TEMPERATURE_K / (273.15 * _DENSITY_KG_PER_M3 * area_m2**2 * 1e5)
    length_m = resistance / per_velocity_head * _DIAMETER_M * inverse_root_friction**2
    return {"length_km": length_m / 1e3, "inner_diameter_mm": _DIAMETER_M * 1e3, "k_mm": roughness_m * 1e3}


def _add_compressor(gas_net: Any) -> None:
    # The paper's curve gives kW per thousand cubic feet an hour, which is MW per million.
    mmcf_per_h_per_kg_per_s = 1 / (_KG_PER_S_PER_KCM_PER_H * _KCM_PER_MMCF)
    pandapipes.create_compressor(
        gas_net,
        3,
        1,
        pressure_ratio=2.0,
        name="Compressor",
        min_pressure_ratio=1.6,
        max_pressure_ratio=2.45,
        max_mdot_kg_per_s=122.56 * _KG_PER_S_PER_KCM_PER_H,
        min_power_mw=0.29828,
        max_power_mw=0.44742,
        curve_k1=0.123 * mmcf_per_h_per_kg_per_s,
        curve_k2=0.075 * mmcf_per_h_per_kg_per_s,
        curve_alpha=0.25,
        fuel_sink=pandapipes.create_sink(gas_net, 1, 0.0, name="Compressor fuel"),
        fuel_c0_gj_per_h=52.73,
        fuel_c1_gj_per_mwh=220.0,
    )
    tag_link(gas_net.compressor, 0, gas_net.sink, int(gas_net.compressor.fuel_sink[0]))
    gas_net.compressor["controllable"] = pd.array([True], dtype="boolean")
