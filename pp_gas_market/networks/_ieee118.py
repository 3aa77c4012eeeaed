"""A synthetic day on 118 buses and 14 gas nodes, in the shape of the larger case of Cui et al. (2016).

The paper prints no data for it. The grid and the rivals' costs are pandapower's `case118`; all else is made up here.
"""

import logging
import math
from typing import Any

import numpy as np
import pandapipes
import pandapower
import pandapower.networks
import pandas as pd

from .._create import create_well
from .._identity.links import tag_link
from ._day import LOAD_MW, RESIDENTIAL_GAS_KCM_PER_H, add_vpps, follow_shape

_PEAK_MW = 7300.0
_COUPON_BUSES = (3, 4, 6)
_VPP_BUSES = (4, 6)
_LIMIT_OVER_EVEN_FLOW = 2.0  # with all units at the same share of their size
_LEAST_LIMIT_MW = 200.0
_BOTTLENECKS, _BOTTLENECK_SHARE = 3, 0.8
_RAMP_SHARE_PER_H = 0.5
_FUEL_PRICE_EUR_PER_GJ = 3.6
# bus, gas node, GJ/MWh. Buses and nodes count from 1.
_GAS_UNITS = [
    (4, 5, 8.6),
    (6, 5, 9.0),
    (12, 6, 7.4),
    (19, 7, 9.4),
    (31, 7, 8.2),
    (46, 9, 8.0),
    (54, 10, 7.6),
    (62, 10, 9.2),
    (76, 12, 8.8),
    (87, 13, 8.4),
    (103, 14, 7.8),
    (111, 14, 8.1),
]
_NODE_XY_KM = [(0, 60), (50, 60), (58, 60), (100, 70), (130, 105), (150, 65), (185, 90)]
_NODE_XY_KM += [(0, 0), (55, 5), (105, 15), (113, 12), (155, 0), (200, 20), (235, -10)]
# from, to, inner diameter in mm. A pipe is a fifth longer than the straight line.
_PIPES = [(1, 2, 700), (3, 4, 600), (4, 5, 450), (4, 6, 500), (6, 7, 400), (8, 9, 600), (9, 10, 600), (2, 9, 450)]
_PIPES += [(11, 12, 500), (12, 13, 450), (13, 14, 400), (6, 12, 350)]
# from, to, kg/s
_COMPRESSORS = [(2, 3, 50.0), (10, 11, 24.0)]
# node, kg/s, eur/GJ
_WELLS = [(1, 80.0, 3.2), (8, 70.0, 3.5), (13, 10.0, 4.2)]
_HOMES_KG_PER_S = {4: 14.0, 7: 10.0, 9: 16.0, 12: 12.0, 14: 8.0}
_CURTAIL_PRICE_EUR_PER_GJ = 30.0


def ieee118(vpp: bool = True) -> tuple[Any, Any]:
    """A synthetic day on the IEEE 118-bus grid and a 14-node gas net. Its offers lie between 0 and 100.

    The utility owns 12 gas-fired units. Both networks congest at the peak of 7,300 MW. Half of the load at buses 3, 4
    and 6 answers to coupons. Names count from 1, and indices from 0.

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
    _add_gas_units(net, gas_net)
    if vpp:
        add_vpps(net, [bus - 1 for bus in _VPP_BUSES])
    return net, gas_net


def _grid() -> Any:
    net = pandapower.networks.case118()
    net.name, net.bus["name"] = "ieee118 (synthetic)", [f"Bus {bus + 1}" for bus in net.bus.index]
    net.load["p_mw"] *= _PEAK_MW / net.load.p_mw.sum()
    net.load["coupon_share"] = np.where((net.load.bus + 1).isin(_COUPON_BUSES), 0.5, 0.0)
    follow_shape(net, "load", "p_mw", net.load.index, LOAD_MW)
    line_mw, trafo_mw = _limits_mw(net)
    net.line["max_i_ka"] = line_mw / (math.sqrt(3) * net.bus.vn_kv[net.line.from_bus].to_numpy())
    # The rating is also the base of the impedance.
    net.trafo[["vk_percent", "vkr_percent"]] = net.trafo[["vk_percent", "vkr_percent"]].mul(
        trafo_mw / net.trafo.sn_mva, axis=0
    )
    net.trafo["sn_mva"] = trafo_mw
    pandapower.reset_results(net)
    return net


def _limits_mw(net: Any) -> tuple[Any, Any]:
    """Ample ratings, and three bottlenecks: the busiest lines are rated below their flow in the least-cost peak."""
    net.gen["p_mw"] = net.gen.max_p_mw * _PEAK_MW / (net.gen.max_p_mw.sum() + net.ext_grid.max_p_mw.sum())
    logger = logging.getLogger("pandapower.auxiliary")
    was_disabled, logger.disabled = logger.disabled, True  # rundcpp advises numba, whatever it is told.
    try:
        pandapower.rundcpp(net)
    finally:
        logger.disabled = was_disabled
    line_mw, trafo_mw = (
        np.maximum(np.ceil(_LIMIT_OVER_EVEN_FLOW * flow_mw.abs() / 10) * 10, _LEAST_LIMIT_MW)
        for flow_mw in (net.res_line.p_from_mw, net.res_trafo.p_hv_mw)
    )
    pandapower.rundcopp(net)
    line_mw.update(np.round(_BOTTLENECK_SHARE * net.res_line.p_from_mw.abs().round().nlargest(_BOTTLENECKS), -1))
    return line_mw, trafo_mw


def _add_gas_units(net: Any, gas_net: Any) -> None:
    for bus, node, heat_gj_per_mwh in _GAS_UNITS:
        gen = net.gen.index[net.gen.bus == bus - 1][0]
        name, size_mw = f"Gas unit at bus {bus}", net.gen.max_p_mw[gen]
        columns = {
            "name": name,
            "gas_sink": pandapipes.create_sink(gas_net, node - 1, 0.0, name=name),
            "heat_c0_gj_per_h": 0.2 * size_mw,
            "heat_c1_gj_per_mwh": heat_gj_per_mwh,
            "heat_c2_gj_per_mw2h": 0.5 / size_mw,
            "fuel_price_eur_per_gj": _FUEL_PRICE_EUR_PER_GJ,
            "ramp_up_mw_per_h": _RAMP_SHARE_PER_H * size_mw,
            "ramp_down_mw_per_h": _RAMP_SHARE_PER_H * size_mw,
        }
        for column, value in columns.items():
            net.gen.loc[gen, column] = value
        tag_link(net.gen, gen, gas_net.sink, columns["gas_sink"])
    net.gen["strategic"] = pd.array(net.gen.gas_sink.notna(), dtype="boolean")
    net.poly_cost = net.poly_cost[
        ~((net.poly_cost.et == "gen") & net.poly_cost.element.isin(net.gen.index[net.gen.strategic]))
    ]


def _gas_network() -> Any:
    gas_net = pandapipes.create_empty_network("fourteen-node (synthetic)", "hgas", add_stdtypes=False)
    gas_net["std_types"] = {}  # pandapipes' select_subnet needs the key.
    for node, place in enumerate(_NODE_XY_KM, start=1):
        pandapipes.create_junction(
            gas_net, 55.0, 283.15, name=f"Node {node}", geodata=place, min_p_bar=30.0, max_p_bar=70.0
        )
    for number, (start, end, diameter_mm) in enumerate(_PIPES, start=1):
        length_km = round(1.2 * math.dist(_NODE_XY_KM[start - 1], _NODE_XY_KM[end - 1]))
        pandapipes.create_pipe_from_parameters(
            gas_net, start - 1, end - 1, length_km, diameter_mm, k_mm=0.05, name=f"Pipe {number}"
        )
    for number, (start, end, most) in enumerate(_COMPRESSORS, start=1):
        limits = {"max_pressure_ratio": 1.5, "max_mdot_kg_per_s": most}
        pandapipes.create_compressor(gas_net, start - 1, end - 1, 1.2, name=f"Compressor {number}", **limits)
    gas_net.compressor["controllable"] = pd.array([True, True], dtype="boolean")
    for number, (node, most, price) in enumerate(_WELLS, start=1):
        create_well(gas_net, node - 1, most, price_eur_per_gj=price, name=f"Well {number}")
    priced = {"type": "residential", "curtail_price_eur_per_gj": _CURTAIL_PRICE_EUR_PER_GJ}
    homes = [
        pandapipes.create_sink(gas_net, node - 1, peak, name=f"Homes {node}", **priced)
        for node, peak in _HOMES_KG_PER_S.items()
    ]
    follow_shape(gas_net, "sink", "mdot_kg_per_s", homes, RESIDENTIAL_GAS_KCM_PER_H)
    return gas_net
