"""One step of a result, simulated by `pipeflow` on a copy of the gas net.

pandapipes needs exactly one pressure reference in each part, and is singular on loops without resistance. So all other
supplies become sources, and some links are cut and replaced by their reported flow. Those are checked afterwards.
"""

import copy
import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandapipes
from pandapipes.pf.pipeflow_setup import PipeflowNotConverged
from scipy.cluster.hierarchy import DisjointSet

from .._arrays import Bools, Floats, Ints
from .._convert.gas_links import LINK_TABLES, friction_model
from .._convert.profiles import write_step
from .._results.apply import apply_gas, checked_profiles, given, has_linepack, reported
from .._results.packing import allow_new_rows
from .._results.tables import Frames
from .linepack import junctions_behind_valves, volume_m3

_TOLERANCES = {"tol_p": 1e-8, "tol_m": 1e-6, "tol_res": 1e-5, "tolerance_colebrook": 1e-9}
_ITERATIONS = {"max_iter_hyd": 100, "max_iter_colebrook": 100}
# On thousands of pipes the damped steps keep jittering above the usual tolerance.
_DAMPED = {"alpha": 0.25, "max_iter_hyd": 400, "tol_p": 1e-6}
_TRIES = [(False, False, False), (True, False, False), (True, True, False), (True, True, True)]
_REYNOLDS_AT_REST = 100.0
_LOCK = threading.Lock()


@contextmanager
def _quietly() -> Iterator[None]:
    """pandapipes warns about what the check reports anyway. Both settings are global, hence the lock."""
    logger = logging.getLogger("pandapipes")
    with _LOCK, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        level = logger.level
        logger.setLevel(logging.CRITICAL)
        try:
            yield
        finally:
            logger.setLevel(level)


class Simulation:
    """After `run`, `net` holds the step's inputs and pandapipes' results."""

    def __init__(self, gas_net: pandapipes.pandapipesNet, frames: Frames, chosen_friction_model: str | None) -> None:
        self.given_net, self.frames = gas_net, frames
        self._profiles, self._friction_model = checked_profiles(gas_net), friction_model(gas_net, chosen_friction_model)
        self.net = copy.copy(gas_net)
        for name, value in gas_net.items():
            if name in (*LINK_TABLES, "junction", "sink", "source", "ext_grid", "mass_storage", "component_list"):
                self.net[name] = value.copy()
            elif name.startswith(("res_", "_")) or name == "user_pf_options":
                del self.net[name]
        self.has_linepack, self._beside = has_linepack(frames), np.empty(0, np.int64)
        if self.has_linepack:
            self.frames, self._beside = junctions_behind_valves(self.net, frames)
        self._tables = {name: self.net[name].copy() for name in LINK_TABLES if len(gas_net.get(name, ()))}
        self.link_tables = list(self._tables)
        junctions = self.net.junction.index
        for name in ("source", "ext_grid"):
            allow_new_rows(self.net, name)
        with _quietly():
            self._feeds = pandapipes.create_sources(self.net, junctions, 0.0)
            self._references = pandapipes.create_ext_grids(self.net, junctions, 1.0, None, type="p", in_service=False)
        self._tables |= {name: self.net[name].copy() for name in ("junction", "ext_grid")}
        self.cut: dict[str, Bools] = {}
        self.carries: dict[str, Bools] = {}
        self.reference = np.zeros(len(junctions), bool)

    def labels(self, table: str) -> Ints:
        """The user's index of each row. A junction that was put behind a valve goes by that of the one in front."""
        index = self.given_net[table].index.to_numpy()
        return np.append(index, index[self._beside]) if table == "junction" else self.net[table].index.to_numpy()

    def rows(self, table: str, column: str) -> Ints:
        """The junction rows that a column names."""
        return self.net.junction.index.get_indexer(self.net[table][column]) if table in self.net else np.empty(0, int)

    def ends(self, table: str) -> tuple[Ints, Ints]:
        names = ("junction", "element") if table == "valve" else ("from_junction", "to_junction")
        return self.rows(table, names[0]), self.rows(table, names[1])

    def junction_ends(self, table: str) -> tuple[Ints, Ints]:
        """As `ends`, but a valve at a pipe's end reaches to that pipe's other junction."""
        start, end = self.ends(table)
        if table != "valve" or "pipe" not in self.link_tables:
            return start, end
        pipe = self.net.pipe.index.get_indexer(self.net.valve.element)
        return start, np.where(self.net.valve.et == "pi", np.add(*self.ends("pipe"))[pipe] - start, end)

    def run(self, step: int) -> bool:
        """False if pipeflow does not converge.

        The turbulent friction formulas have a jump or a pole near rest, so the later tries take the friction out of
        what is at rest. A machine's law jumps at zero flow too, and can send pipeflow to a root with reverse flow or
        negative pressure. So the third try cuts all machines. In a large mesh Newton's method can still overshoot to
        negative pressures, so the last try damps it.
        """
        self.turned_round: dict[str, Bools] = {}
        for smooth_rest, cut_machines, damped in _TRIES:
            self._prepare(step, smooth_rest, cut_machines)
            if not self.reference.any():
                self.net["res_junction"] = self.net.junction[[]].assign(p_bar=np.nan)
                return True
            try:
                with _quietly():
                    options = {"friction_model": self._friction_model, **_TOLERANCES, **_ITERATIONS}
                    options |= _DAMPED if damped else {}
                    pandapipes.pipeflow(self.net, use_numba=False, calc_compression_power=False, **options)
            except (PipeflowNotConverged, RuntimeError, UserWarning):
                continue
            if cut_machines:
                if damped or not (self.net.res_junction.p_bar < -1).any():
                    return True
                continue
            self.turned_round = {
                table: given(self.net, f"res_{table}", "mdot_from_kg_per_s") * self._flow(table, step) < 0
                for table in ("compressor", "pump")
                if table in self.link_tables
            }
            if not any(map(np.any, self.turned_round.values())) and not (self.net.res_junction.p_bar < -1).any():
                return True
        return False

    def reported_flow(self, table: str, step: int) -> Floats:
        """With linepack, a pipe's law holds for the mean of its inflow and its outflow."""
        inflow = reported(self.net, self.frames, table, "mdot_from_kg_per_s", step)
        if table == "pipe" and self.has_linepack:
            return (inflow - reported(self.net, self.frames, table, "mdot_to_kg_per_s", step)) / 2
        return inflow

    def _flow(self, table: str, step: int) -> Floats:
        return np.nan_to_num(self.reported_flow(table, step))

    def rest_kg_per_s(self, table: str) -> Floats:
        """The flow below which a link counts as at rest, because pandapipes' turbulent formulas mean nothing there."""
        viscosity_pa_s = self.net.fluid.get_viscosity(np.nanmean(given(self.net, "junction", "tfluid_k")))
        return _REYNOLDS_AT_REST * np.pi / 4 * given(self.net, table, "inner_diameter_mm", 0) / 1e3 * viscosity_pa_s

    def _smooth_rest(self, step: int) -> None:
        """Make lossless what is at rest, so that an idle loop is cut like any other loop without resistance."""
        for table in {"pipe", "valve"} & set(self.link_tables):
            at_rest, links = np.abs(self._flow(table, step)) < self.rest_kg_per_s(table), self.net[table]
            links.loc[at_rest, links.columns.intersection(["length_km", "loss_coefficient"])] = 0.0

    def _prepare(self, step: int, smooth_rest: bool, cut_machines: bool) -> None:
        net = self.net
        for name, table in self._tables.items():
            net[name] = table.copy()
        write_step(net, self._profiles, step, self._profiles.keys() & {("press_control", "in_service")})
        self.regulator_in_service = given(net, "press_control", "in_service", 1) != 0
        apply_gas(net, self.frames, step, self._profiles)
        if self.has_linepack:
            self.volume_m3, t_k = volume_m3(net), given(net, "junction", "tfluid_k")
            net.junction["tfluid_k"] = np.append(t_k[: len(t_k) - len(self._beside)], t_k[self._beside])
        if smooth_rest:
            self._smooth_rest(step)
        p_bar = reported(net, self.frames, "junction", "p_bar", step)
        feed, parts = self._cut_links(step, cut_machines)
        may_refer = np.where(feed != 0, 2.0, 0.0)
        # A source that a power-to-gas plant feeds has a free flow too, but only the electric net says so.
        is_users = (given(net, "source", "in_service", 1) != 0) & ~net.source.index.isin(self._feeds)
        at_source = self.rows("source", "junction")[is_users]
        may_refer[at_source] = np.maximum(may_refer[at_source], 0.5)
        for table in ("source", "mass_storage"):
            free = (given(net, table, "controllable", 0) != 0) & (given(net, table, "in_service", 1) != 0)
            may_refer[self.rows(table, "junction")[free]] = 1
        if self.has_linepack:  # A part that is cut off lives on the gas in its pipes.
            at_pipes = np.concatenate(self.ends("pipe"))
            may_refer[at_pipes] = np.maximum(may_refer[at_pipes], 1)
        for table, cut in self.cut.items():
            # Gas that the solver's switches have shut in keeps a pressure.
            closed = reported(net, self.frames, table, "opened", step) == 0
            at_closed = np.concatenate([end[closed] for end in self.junction_ends(table)])
            may_refer[at_closed] = np.maximum(may_refer[at_closed], 1)
            may_refer[np.concatenate([end[cut] for end in self.ends(table)])] = 2
        self.supplies = net.ext_grid.in_service.to_numpy(bool) & net.ext_grid.type.isin(["p", "pt"]).to_numpy()
        at = self.rows("ext_grid", "junction")[self.supplies]
        np.add.at(
            feed, at, -np.nan_to_num(reported(net, self.frames, "ext_grid", "mdot_kg_per_s", step)[self.supplies])
        )
        may_refer[at] = 3
        may_refer[np.isnan(p_bar)] = 0
        order = np.argsort(-may_refer, kind="stable")[: int((may_refer > 0).sum())]
        self.reference[:] = False
        self.reference[order[np.unique([parts[row] for row in order.tolist()], return_index=True)[1]]] = True

        # The user's ext_grids keep only their temperature.
        sets_temperature = net.ext_grid.in_service.to_numpy(bool) & net.ext_grid.type.isin(["t", "pt"]).to_numpy()
        mine = net.ext_grid.index.isin(self._references)
        sets_temperature[mine] = self.reference
        net.ext_grid["in_service"], net.ext_grid["type"] = sets_temperature, np.where(mine, "p", "t")
        net.ext_grid.loc[self._references, "p_bar"] = np.nan_to_num(p_bar)
        net.source.loc[self._feeds, "mdot_kg_per_s"] = feed
        net.junction["pn_bar"] = np.where(p_bar > 0, p_bar, net.junction.pn_bar)

    def imbalance_kg_per_s(self) -> Floats:
        """What each reference must add to the reported flows, by junction."""
        if not self.reference.any():
            return np.zeros(len(self.reference))
        return np.where(self.reference, -self.net.res_ext_grid.mdot_kg_per_s[self._references], 0)

    def _cut_links(self, step: int, cut_machines: bool) -> tuple[Floats, DisjointSet]:
        """Take the links to cut out of service. Returns the flow that replaces them, and the parts that remain."""
        net, n_junctions = self.net, len(self.net.junction)
        feed, parts, rigid = np.zeros(n_junctions), DisjointSet(range(n_junctions)), DisjointSet(range(n_junctions))
        junction_on = net.junction.in_service.to_numpy(bool)
        largest = max((np.abs(self._flow(table, step)).max() for table in self.link_tables), default=0.0)
        for table in self.link_tables:
            switch, (start, end), flow = (
                "opened" if table == "valve" else "in_service",
                self.ends(table),
                self._flow(table, step),
            )
            joins = net.valve.et.to_numpy() != "pi" if table == "valve" else np.ones(len(flow), bool)
            carries = net[table][switch].to_numpy(bool) & (~joins | (junction_on[start] & junction_on[end]))
            cut = given(net, table, "control_active", 0) != 0
            if table in ("compressor", "pump"):
                cut = cut_machines | (np.abs(flow) <= 1e-6 * largest)
            if table == "press_control":
                cut |= given(net, table, "switchable", 0) != 0
            lossless = (given(net, table, "length_km", 0) == 0) & (given(net, table, "loss_coefficient", 0) == 0)
            for link in np.flatnonzero(carries & joins & lossless & ~cut).tolist():
                cut[link] = not rigid.merge(start[link], end[link])
            cut &= carries
            np.add.at(feed, start[cut], -flow[cut])
            np.add.at(feed, end[cut], flow[cut])
            self.cut[table], self.carries[table], net[table][switch] = cut, carries, carries & ~cut
            if table == "pipe":
                joins = ~self._shut_pipes()
            for link in np.flatnonzero(carries & joins & ~cut).tolist():
                parts.merge(start[link], end[link])
        return feed, parts

    def _shut_pipes(self) -> Bools:
        if "valve" not in self.link_tables:
            return np.zeros(len(self.net.pipe), bool)
        valves = self.net.valve[self.net.valve.et == "pi"]
        any_open = valves.groupby(["element", "junction"]).opened.any()
        return self.net.pipe.index.isin(any_open.index[~any_open.to_numpy(bool)].get_level_values("element"))
