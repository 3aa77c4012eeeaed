"""The branch tables of a pandapipes net as links between nodes."""

from dataclasses import fields

import numpy as np
from numpy.typing import ArrayLike
from pandapipes import pandapipesNet

from .._arrays import Floats, Ints
from .._case.gas import Kind, Links
from .._errors import Fault
from .._options import Options
from .._schema import FLOW_LAWS, FRICTION_MODELS
from .gas_fluid import fluid_property
from .reader import REQUIRED, Reader

LINK_TABLES = ("pipe", "valve", "compressor", "press_control", "flow_control", "pump")
# What a link has, per step, unless its table says otherwise. The diameter is pandapipes' for controls.
_DEFAULTS: dict[str, float] = {
    "kind": Kind.PASSIVE,
    "usable": True,
    "starts_closed": False,
    "length_m": 0.0,
    "diameter_m": 0.1,
    "roughness_m": 1e-3,
    "loss_coefficient": 0.0,
    "t_outlet_k": np.nan,
    "min_mdot": -np.inf,
    "max_mdot": np.inf,
    "min_ratio": 1.0,
    "max_ratio": 1.0,
    "min_drop_bar": 0.0,
    "max_drop_bar": np.inf,
    "min_inlet_gauge_bar": 0.0,
    "max_outlet_gauge_bar": np.inf,
    "preset_gauge_bar": np.nan,
    "max_differential_bar": np.inf,
}


def friction_model(net: pandapipesNet, chosen: str | None) -> str:
    return str(chosen or (net.get("user_pf_options") or {}).get("friction_model", "nikuradse"))


class LinkReader:
    """Reads the links, and adds the nodes inside pipes as pandapipes does."""

    def __init__(self, reader: Reader, options: Options) -> None:
        self.reader, self.options = reader, options
        self.junctions = reader.table("junction").index
        self.height_m = reader.constants("junction", "height_m", 0)
        self.t_k = reader.series("junction", "tfluid_k", REQUIRED)
        reader.fault("junction", self.t_k <= 0, "tfluid_k", "must be above 0")
        self._parts: dict[str, dict[str, np.ndarray]] = {}
        pipe_ends = self._ends("pipe")
        self._add_pipes(pipe_ends, self._add_valves(pipe_ends))
        self._add_compressors()
        self._add_regulators()
        self._add_flow_controls()
        self._add_pumps()

    def links(self, t_k: Floats) -> Links:
        """`t_k` [T, N] is the nodes' temperature, with that of the ext_grids in it."""
        parts = [self._parts[table] for table in LINK_TABLES]
        names = {field.name for field in fields(Links)} - {"table", "law", "fall_m", "viscosity_pa_s", "pump_curve"}
        arrays = {name: np.concatenate([part[name] for part in parts], axis=-1) for name in names}
        tables = tuple(table for table in LINK_TABLES for _ in self._parts[table]["element"])
        curves = np.zeros((len(tables), max(map(len, self._pump_curves), default=1)))
        for link, curve in enumerate(self._pump_curves, start=len(tables) - len(self._pump_curves)):
            curves[link, curves.shape[1] - len(curve) :] = curve
        mean_k = (t_k[:, arrays["from_node"]] + arrays["t_outlet_k"]) / 2
        return Links(
            table=tables,
            law=(*self._pipe_laws, *["nikuradse"] * (len(tables) - len(self._pipe_laws))),
            fall_m=self.height_m[arrays["from_node"]] - self.height_m[arrays["to_node"]],
            viscosity_pa_s=fluid_property(self.reader.net, "viscosity", mean_k),
            pump_curve=curves,
            **arrays,
        )

    def _ends(self, table: str) -> Ints:
        ends = [self.reader.rows_in(table, f"{end}_junction", self.junctions, "junction") for end in ("from", "to")]
        return np.maximum(np.array(ends), 0)

    def _add_nodes(self, start: Ints, end: Ints, share: Floats) -> Ints:
        first = len(self.height_m)
        self.height_m = np.append(self.height_m, self.height_m[start] * (1 - share) + self.height_m[end] * share)
        self.t_k = np.hstack([self.t_k, self.t_k[:, start] * (1 - share) + self.t_k[:, end] * share])
        return np.arange(first, len(self.height_m))

    def _add(
        self,
        table: str,
        ends: Ints,
        rows: Ints | slice = slice(None),
        /,
        switchable: ArrayLike = False,
        **given: ArrayLike,
    ) -> None:
        """`given` has a value per row of the table, and `rows` says which row each link belongs to."""
        reader, index = self.reader, self.reader.index(table)
        if "usable" not in given:
            given["usable"] = reader.flags(table, "in_service", True)
        if "t_outlet_k" not in given:
            given["t_outlet_k"] = self.t_k[:, ends[1]]
        may_bypass = np.zeros(len(index), bool)
        if table in ("compressor", "press_control"):
            may_bypass = reader.flags(table, "may_bypass", True, per_step=False)
            given["min_inlet_gauge_bar"] = reader.series(table, "min_inlet_p_bar", 0)
            given["max_outlet_gauge_bar"] = reader.series(table, "max_outlet_p_bar", np.inf)
        shape = (reader.n_steps, len(index))
        part = {name: np.broadcast_to(given.get(name, value), shape)[:, rows] for name, value in _DEFAULTS.items()}
        switchable = np.broadcast_to(switchable, len(index))
        unlimited = np.broadcast_to(np.isinf(given.get("max_mdot", np.inf)), shape)
        reader.fault(table, switchable & unlimited, "max_mdot_kg_per_s", "is needed for an element that may switch")
        self._parts[table] = part | {
            "element": index[rows],
            "from_node": ends[0],
            "to_node": ends[1],
            "switchable": switchable[rows],
            "may_bypass": (switchable & may_bypass)[rows],
        }

    def _flow_limits(self, table: str, one_way: ArrayLike = False) -> dict[str, Floats]:
        high = self.reader.series(table, "max_mdot_kg_per_s", np.inf)
        low = self.reader.series(table, "min_mdot_kg_per_s", np.where(high > 0, -high, np.where(high, -np.inf, 0)))
        low = np.where(one_way, np.maximum(low, 0), low)
        self.reader.ordered(table, low, high, ("min_mdot_kg_per_s", "max_mdot_kg_per_s"))
        return {"min_mdot": low, "max_mdot": high}

    def _size(self, table: str, column: str, default: object = REQUIRED, *, zero_allowed: bool = True) -> Floats:
        values = self.reader.series(table, column, default)
        wrong = values < 0 if zero_allowed else values <= 0
        self.reader.fault(table, wrong, column, "must be at least 0" if zero_allowed else "must be above 0")
        return values

    def _add_valves(self, pipe_ends: Ints) -> Ints:
        """Returns the pipes' ends, moved behind the valves that sit there."""
        reader, pipes = self.reader, self.reader.table("pipe").index
        start = np.maximum(reader.rows_in("valve", "junction", self.junctions, "junction"), 0)
        kinds, target = reader.texts("valve", "et", "ju"), reader.constants("valve", "element", REQUIRED)
        end = np.where(kinds == "pi", pipes.get_indexer(target), self.junctions.get_indexer(target))
        reader.fault("valve", ~np.isin(kinds, ["ju", "pi"]), "et", 'must be "ju" or "pi"')
        reader.fault("valve", end < 0, "element", "does not exist")
        moved = pipe_ends.copy()
        for valve in np.flatnonzero((kinds == "pi") & (end >= 0)):
            pipe = end[valve]
            at_end = pipe_ends[:, pipe] == start[valve]
            if not at_end.any():
                reader.fault("valve", np.arange(len(end)) == valve, "junction", "is not an end of the valve's pipe")
            side = at_end.argmax()
            if moved[side, pipe] == pipe_ends[side, pipe]:
                moved[side, pipe] = self._add_nodes(start[[valve]], start[[valve]], np.zeros(1))[0]
            end[valve] = moved[side, pipe]
        opened = reader.flags("valve", "opened", True)
        switchable = reader.flags("valve", "controllable", False, per_step=False)
        most_bar = reader.series("valve", "max_differential_bar", np.inf)
        reader.fault("valve", np.isfinite(most_bar) & (kinds == "pi"), "max_differential_bar", 'needs et "ju"')
        self._add(
            "valve",
            np.array([start, np.maximum(end, 0)]),
            switchable=switchable,
            usable=opened | switchable,
            starts_closed=~opened,
            max_differential_bar=most_bar,
            diameter_m=self._size("valve", "inner_diameter_mm", zero_allowed=False) / 1e3,
            loss_coefficient=self._size("valve", "loss_coefficient", 0),
            **self._flow_limits("valve"),
        )
        return moved

    def _add_pipes(self, junction_ends: Ints, ends: Ints) -> None:
        reader = self.reader
        if "diameter_m" in reader.table("pipe"):
            reader.findings.warn("pipe.diameter_m is ignored, by pandapipes too: the diameter is inner_diameter_mm")
        given = reader.constants("pipe", "sections", 1)
        reader.fault("pipe", (given < 1) | (given % 1 != 0), "sections", "must be a whole number, 1 or more")
        sections = np.maximum(given, 1).astype(int)
        rows = np.repeat(np.arange(len(sections)), sections)
        number = np.arange(len(rows)) - (np.cumsum(sections) - sections)[rows]
        inner = number > 0
        section_ends = ends[:, rows]
        start, end = junction_ends[:, rows[inner]]
        section_ends[0, inner] = self._add_nodes(start, end, (number / sections[rows])[inner])
        section_ends[1, np.roll(inner, -1)] = section_ends[0, inner]

        model = friction_model(reader.net, self.options.friction_model)
        if model not in FRICTION_MODELS:
            reader.findings.faults.append(Fault("user_pf_options", None, "friction_model", f"{model!r} is unknown"))
        laws = reader.texts("pipe", "flow_law", self.options.flow_law)
        reader.fault("pipe", ~np.isin(laws, FLOW_LAWS), "flow_law", "must be one of " + ", ".join(FLOW_LAWS))
        self._pipe_laws = np.where(laws == "pandapipes", model, laws)[rows].tolist()
        roughness_mm = self._size("pipe", "k_mm")
        if model == "colebrook":
            reader.fault("pipe", roughness_mm == 0, "k_mm", "must be above 0 for pandapipes' colebrook model")
        self._add(
            "pipe",
            section_ends,
            rows,
            length_m=self._size("pipe", "length_km") * 1e3 / sections,
            diameter_m=self._size("pipe", "inner_diameter_mm", zero_allowed=False) / 1e3,
            roughness_m=roughness_mm / 1e3,
            loss_coefficient=self._size("pipe", "loss_coefficient", 0),
            t_outlet_k=self.t_k[:, junction_ends[1]],
            **self._flow_limits("pipe"),
        )

    def _add_compressors(self) -> None:
        reader, table = self.reader, "compressor"
        free = reader.flags(table, "controllable", False)
        low, high = reader.series(table, "min_pressure_ratio", 1), reader.series(table, "max_pressure_ratio", np.inf)
        reader.ordered(table, low, high, ("min_pressure_ratio", "max_pressure_ratio"))
        ratio = reader.series(table, "pressure_ratio")
        reader.fault(table, ~free & ~(ratio >= 1), "pressure_ratio", "must be at least 1")
        self._add(
            table,
            self._ends(table),
            switchable=reader.flags(table, "switchable", False, per_step=False),
            kind=Kind.COMPRESSOR,
            min_ratio=np.where(free, low, ratio),
            max_ratio=np.where(free, high, ratio),
            **self._flow_limits(table, one_way=True),
        )

    def _add_regulators(self) -> None:
        reader, table = self.reader, "press_control"
        active = reader.flags(table, "control_active", True)
        switchable = reader.flags(table, "switchable", False, per_step=False)
        preset, set_bar = (
            switchable & ~reader.flags(table, "controllable", False),
            reader.series(table, "controlled_p_bar"),
        )
        remote = reader.constants(table, "controlled_junction") != reader.constants(table, "to_junction")
        reader.fault(table, preset & remote, "switchable", "needs controllable too, unless it controls its to_junction")
        reader.fault(table, preset & ~(set_bar >= 0), "controlled_p_bar", "must be a gauge pressure of 0 or more")
        active = active | switchable
        low, high = reader.series(table, "min_drop_bar", 0), reader.series(table, "max_drop_bar", np.inf)
        reader.ordered(table, low, high, ("min_drop_bar", "max_drop_bar"))
        self._add(
            table,
            self._ends(table),
            switchable=switchable,
            kind=np.where(active, Kind.REGULATOR, Kind.PASSIVE),
            loss_coefficient=self._size(table, "loss_coefficient", 0) * ~active,
            min_ratio=np.where(active, 0.0, 1.0),
            preset_gauge_bar=np.where(preset, set_bar, np.nan),
            min_drop_bar=np.where(active, low, 0),
            max_drop_bar=np.where(active, high, np.inf),
            **self._flow_limits(table, one_way=active),
        )

    def _add_flow_controls(self) -> None:
        reader, table = self.reader, "flow_control"
        active, mdot = reader.flags(table, "control_active", True), reader.series(table, "controlled_mdot_kg_per_s")
        reader.fault(table, active & np.isnan(mdot), "controlled_mdot_kg_per_s", "is missing")
        self._add(
            table,
            self._ends(table),
            kind=np.where(active, Kind.FLOW_CONTROL, Kind.PASSIVE),
            min_mdot=np.where(active, mdot, -np.inf),
            max_mdot=np.where(active, mdot, np.inf),
            min_ratio=np.where(active, 0.0, 1.0),
            max_ratio=np.where(active, np.inf, 1.0),
        )

    def _add_pumps(self) -> None:
        known = self.reader.net.get("std_types", {}).get("pump", {})
        curves = [getattr(known.get(name), "reg_par", None) for name in self.reader.texts("pump", "std_type", "")]
        unknown = np.array([curve is None for curve in curves], bool)
        self.reader.fault("pump", unknown, "std_type", "is not a pump type with a polynomial curve")
        self._pump_curves = [np.zeros(1) if curve is None else np.asarray(curve, float) for curve in curves]
        self._add("pump", self._ends("pump"), kind=Kind.PUMP, max_ratio=np.inf)
