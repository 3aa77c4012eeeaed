"""MATPOWER's branches as lines, transformers and impedances with the same DC flows, and its DC lines."""

from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower import pandapowerNet

from ..._arrays import Bools, Floats, Ints
from ..._schema import NO_LIMIT_MW
from .case import MatpowerCase, Matrix, bus_index

# pandapower needs a rating, and its own converter gives this one to a branch without.
_UNRATED = 99_999.0
_UNLIMITED_FROM_MVA = 1e10
# pandapower's power flows divide by the reactance. The market goes by the flag `zero_reactance` instead.
_STAND_IN_X_PU = 1e-6


def add_branches(net: pandapowerNet, case: MatpowerCase) -> None:
    branches = _Branches(case)
    is_trafo = (branches.ratio != 1) | (case.branch["SHIFT"] != 0)
    given_kv = np.nan_to_num(case.bus["BASE_KV"])
    from_kv, to_kv = (given_kv[case.bus_rows(case.branch[end])] for end in ("F_BUS", "T_BUS"))
    branches.add_lines(net, ~is_trafo & (from_kv == to_kv))
    branches.add_trafos(net, is_trafo, from_is_lv=(from_kv < to_kv)[is_trafo])
    branches.add_impedances(net, ~is_trafo & (from_kv != to_kv))


class _Branches:
    def __init__(self, case: MatpowerCase) -> None:
        self.case, self.branch = case, case.branch
        branch = case.branch
        self.ends = np.array([bus_index(branch[end]) for end in ("F_BUS", "T_BUS")])
        self.ends_kv = np.array([case.bus_kv[case.bus_rows(branch[end])] for end in ("F_BUS", "T_BUS")])
        self.ratio = np.where(branch["TAP"] == 0, 1, branch["TAP"])
        self.x_pu = np.where(branch["BR_X"] == 0, _STAND_IN_X_PU, branch["BR_X"])
        self.rated = (branch["RATE_A"] > 0) & (branch["RATE_A"] < _UNLIMITED_FROM_MVA)
        out_of_reach_mva = max(_UNRATED, np.abs(case.bus["PD"]).sum())
        self.sn_mva = np.where(self.rated, branch["RATE_A"], out_of_reach_mva)
        self.angle_limits_degree = _angle_limits_degree(branch)

    def add_lines(self, net: pandapowerNet, rows: Bools) -> None:
        if not rows.any():
            return
        kv = self.ends_kv[0, rows]
        base_ohm, max_i_ka = kv**2 / self.case.base_mva, self.sn_mva[rows] / (np.sqrt(3) * kv)
        pp.create_lines_from_parameters(
            net,
            *self.ends[:, rows],
            length_km=1,
            r_ohm_per_km=self.branch["BR_R"][rows] * base_ohm,
            x_ohm_per_km=self.x_pu[rows] * base_ohm,
            c_nf_per_km=self.branch["BR_B"][rows] / base_ohm / (2 * np.pi * net.f_hz) * 1e9,
            max_i_ka=np.where(self.rated[rows], max_i_ka, np.maximum(max_i_ka, _UNRATED)),
            type="ol",
            max_loading_percent=100,
        )
        self._complete(net, "line", rows)

    def add_trafos(self, net: pandapowerNet, rows: Bools, from_is_lv: Bools) -> None:
        """MATPOWER's ratio and shift sit at the from end, whichever side that is."""
        if not rows.any():
            return
        hv_bus, lv_bus = np.where(from_is_lv, self.ends[::-1, rows], self.ends[:, rows])
        hv_kv, lv_kv = np.where(from_is_lv, self.ends_kv[::-1, rows], self.ends_kv[:, rows])
        sn_mva, base_mva, off_nominal = self.sn_mva[rows], self.case.base_mva, self.ratio[rows] - 1
        # A pandapower transformer is a T circuit, and cannot be capacitive. This T equals the branch's pi.
        series_pu = (self.branch["BR_R"] + 1j * self.x_pu)[rows]
        shunt_pu = 1j * np.where(self.branch["BR_X"] > 0, np.minimum(self.branch["BR_B"], 0), 0)[rows]
        pi_to_t = 1 + series_pu * shunt_pu / 4
        series_pu, shunt_pu = series_pu / pi_to_t, shunt_pu * pi_to_t
        pp.create_transformers_from_parameters(
            net,
            hv_bus,
            lv_bus,
            sn_mva=sn_mva,
            vn_hv_kv=hv_kv,
            vn_lv_kv=lv_kv,
            vk_percent=100 * np.sign(series_pu.imag) * np.abs(series_pu) * sn_mva / base_mva,
            vkr_percent=100 * series_pu.real * sn_mva / base_mva,
            pfe_kw=1e3 * shunt_pu.real * base_mva + 0.0,
            i0_percent=100 * np.abs(shunt_pu) * base_mva / sn_mva,
            shift_degree=np.where(from_is_lv, -1, 1) * self.branch["SHIFT"][rows] + 0.0,
            tap_side=np.where(from_is_lv, "lv", "hv"),
            tap_neutral=0,
            tap_pos=np.sign(off_nominal),
            tap_step_percent=100 * np.abs(off_nominal),
            tap_changer_type=["Ratio" if step else None for step in off_nominal],
            max_loading_percent=100,
        )
        self._complete(net, "trafo", rows, from_is_lv)

    def add_impedances(self, net: pandapowerNet, rows: Bools) -> None:
        if not rows.any():
            return
        to_own_base = self.sn_mva[rows] / self.case.base_mva
        r_pu, x_pu = self.branch["BR_R"][rows] * to_own_base, self.x_pu[rows] * to_own_base
        b_pu = self.branch["BR_B"][rows] / to_own_base / 2
        pp.create_impedances(
            net, *self.ends[:, rows], r_pu, x_pu, self.sn_mva[rows], r_pu, x_pu, gf_pu=0 * b_pu, bf_pu=b_pu, bt_pu=b_pu
        )
        self._complete(net, "impedance", rows)

    def _complete(self, net: pandapowerNet, table: str, rows: Bools, turned: Bools | bool = False) -> None:
        """Add what all three tables have. The columns for angles and reactance come only where they say something."""
        columns = {name: values[rows] for name, values in _common_columns(self.case, self.branch, "Branch").items()}
        limits = self.angle_limits_degree[:, rows]
        if not np.isnan(limits).all():
            columns["min_angle_degree"], columns["max_angle_degree"] = np.where(turned, -limits[::-1], limits)
        if (no_reactance := self.branch["BR_X"][rows] == 0).any():
            columns["zero_reactance"] = pd.array(no_reactance, "boolean")
        net[table] = net[table].assign(**columns)


def _angle_limits_degree(branch: Matrix) -> Floats:
    """The lowest and the highest [2, rows], NaN if there is none. A single 0 is a limit, and a pair of them is not."""
    low, high = branch["ANGMIN"], branch["ANGMAX"]
    limited = ((low != 0) & (low > -360)) | ((high != 0) & (high < 360)) | ((low == 0) != (high == 0))
    return np.array([np.where(limited & (low >= -360), low, np.nan), np.where(limited & (high <= 360), high, np.nan)])


def _common_columns(case: MatpowerCase, matrix: Matrix, kind: str) -> dict[str, Any]:
    start, end = (matrix[column].astype(np.int64) for column in ("F_BUS", "T_BUS"))
    row = np.arange(1, len(matrix) + 1)
    names = [
        f"{kind} {n} from bus {a} to {b}" for n, a, b in zip(row.tolist(), start.tolist(), end.tolist(), strict=True)
    ]
    return {
        "name": np.array(case.names(matrix, names), object),
        "in_service": case.in_service(matrix),
        "matpower_row": pd.array(row, "Int64"),
        "matpower_from_bus": pd.array(start, "Int64"),
        "matpower_to_bus": pd.array(end, "Int64"),
    }


def tie_reference_angles(net: pandapowerNet, first: int, others: Ints, leads_degree: Floats) -> None:
    """Keep the angles between the reference buses of one island, which MATPOWER fixes all.

    A phase shifter that is held at its own shift does so, and carries nothing.
    """
    for other, lead_degree in zip(others.tolist(), leads_degree, strict=True):
        kv = net.bus.vn_kv[[first, other]]
        name = f"Fixed angle between reference buses {first + 1} and {other + 1}"
        trafo = pp.create_transformer_from_parameters(
            net, first, other, net.sn_mva, *kv, 0, 100, 0, 0, lead_degree, name=name, max_loading_percent=100
        )
        net.trafo.loc[trafo, ["min_angle_degree", "max_angle_degree"]] = lead_degree


def add_dclines(net: pandapowerNet, case: MatpowerCase) -> None:
    """MATPOWER's `PT = PF - LOSS0 - LOSS1 * PF`, solved for `PF`, is the market's law of a dcline."""
    dcline = case.dcline
    if not len(dcline):
        return
    share = 1 - dcline["LOSS1"]
    # A negative limit holds at the to end.
    min_p_mw, max_p_mw = (
        np.where(dcline[limit] < 0, (dcline[limit] + dcline["LOSS0"]) / share, dcline[limit])
        for limit in ("PMIN", "PMAX")
    )
    ends = bus_index(dcline["F_BUS"]), bus_index(dcline["T_BUS"])
    # pandapower's power flow fails where two elements hold one bus at different voltages.
    setters = [(ends[0], dcline["VF"]), (ends[1], dcline["VT"])]
    setters += [(net[table].bus, net[table].vm_pu) for table in ("gen", "ext_grid")]
    vm_pu = {bus: value for buses, values in setters for bus, value in zip(buses, values, strict=True)}
    columns = {
        "from_bus": ends[0],
        "to_bus": ends[1],
        # With no negative limit, a negative p_mw would turn the line round.
        "p_mw": np.where(min_p_mw < 0, dcline["PF"], np.maximum(dcline["PF"], 0)),
        "loss_percent": 100 * dcline["LOSS1"] / share,
        "loss_mw": dcline["LOSS0"] / share,
        "vm_from_pu": [vm_pu[bus] for bus in ends[0]],
        "vm_to_pu": [vm_pu[bus] for bus in ends[1]],
        "min_p_mw": np.maximum(min_p_mw, -NO_LIMIT_MW),
        "max_p_mw": max_p_mw,
        "min_q_from_mvar": dcline["QMINF"],
        "max_q_from_mvar": dcline["QMAXF"],
        "min_q_to_mvar": dcline["QMINT"],
        "max_q_to_mvar": dcline["QMAXT"],
        **_common_columns(case, dcline, "DC line"),
    }
    net.dcline = net.dcline.reindex(range(len(dcline))).assign(**columns).astype(net.dcline.dtypes)
