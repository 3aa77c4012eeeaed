"""GasLib networks and nominations as pandapipes nets. docs/gas.md says what is simplified."""

from collections.abc import Callable
from math import inf
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import pandapipes
import pandas as pd

from .._convert.gas_fluid import air_pressure_bar
from .._messages import listed, warn_user
from .files import PathLike, bad_file
from .gaslib_nomination import read_flows
from .gaslib_xml import AMBIENT_BAR, GasLibFile

_VISCOSITY_PA_S = 1.1e-5
_STATION_PIPING_MM = 1000.0
_FLAGS = ("controllable", "switchable", "may_bypass")


def _create_compressors(net: pandapipes.pandapipesNet, **arguments: list[Any]) -> None:
    """pandapipes has no call for many, and a net has few."""
    for values in zip(*arguments.values(), strict=True):
        pandapipes.create_compressor(net, **dict(zip(arguments, values, strict=True)))


# One call per table: to add a row copies the table.
_CREATE: dict[str, Callable[..., object]] = {
    "junction": lambda net, **arguments: pandapipes.create_junctions(net, len(arguments["name"]), **arguments),
    "pipe": pandapipes.create_pipes_from_parameters,
    "valve": pandapipes.create_valves,
    "press_control": pandapipes.create_pressure_controls,
    "compressor": _create_compressors,
    "ext_grid": pandapipes.create_ext_grids,
    "sink": pandapipes.create_sinks,
}


def from_gaslib(net_file: PathLike, scenario_file: PathLike) -> pandapipes.pandapipesNet:
    """Read a GasLib network with one nomination.

    Entries become `ext_grid`s with a free pressure, and exits become `sink`s. Valves, control valves and compressor
    stations may be switched by the solver. Each element's `name` is its GasLib id.

    Parameters
    ----------
    net_file, scenario_file : path
        The `.net` and the `.scn` file.

    Returns
    -------
    pandapipesNet
    """
    builder = _Builder(GasLibFile(net_file, "network"))
    builder.add_nomination(GasLibFile(scenario_file, "boundaryValue"))
    return builder.finished()


class _Builder:
    def __init__(self, file: GasLibFile) -> None:
        self.file, self.nodes = file, {node.get("id", ""): node for node in file.children("nodes")}
        if len(self.nodes) < len(file.children("nodes")):
            raise bad_file(file.path, "two nodes have the same id")
        self._sources = [node for node in self.nodes.values() if node.tag == "source"]
        if not self._sources:
            raise bad_file(file.path, "has no source")
        self.density, self.t_k = self._mean("normDensity"), self._mean("gasTemperature")
        self._gas = self._fluid()
        self._rows: dict[str, list[dict[str, Any]]] = {}
        self._ambient_bar: list[float] = []
        self._columns: dict[tuple[str, str], dict[int, float]] = {}
        self.junction = {name: self._add_junction(name, node) for name, node in self.nodes.items()}
        adders = {
            "pipe": self._add_pipe,
            "shortPipe": self._add_valve,
            "valve": self._add_valve,
            "resistor": self._add_resistor,
            "controlValve": self._add_station,
            "compressorStation": self._add_station,
        }
        for link in file.children("connections"):
            if link.tag not in adders:
                raise bad_file(file.path, f"{link.tag} {link.get('id')}: this kind of connection is not modelled")
            adders[link.tag](link, *(self._known(file, link, link.get(end)) for end in ("from", "to")))

    def _mean(self, tag: str) -> float:
        mean = float(np.mean([self.file.value(source, tag) for source in self._sources]))
        if mean <= 0 and "coefficient" not in tag:
            raise bad_file(self.file.path, f"the sources' {tag} must be above 0")
        return mean

    def _fluid(self) -> pandapipes.Fluid:
        """One mean gas, with the compressibility of the American Gas Association's formula."""
        molar_mass = self._mean("molarMass")
        molar_heat = sum(self._mean(f"coefficient-{name}-heatCapacity") * self.t_k**k for k, name in enumerate("ABC"))
        z_per_bar = (0.257 - 0.533 * self._mean("pseudocriticalTemperature") / self.t_k) / self._mean(
            "pseudocriticalPressure"
        )
        fluid = pandapipes.create_constant_fluid(
            "GasLib gas",
            "gas",
            density=self.density,
            viscosity=_VISCOSITY_PA_S,
            heat_capacity=1e3 * molar_heat / molar_mass,
            molar_mass=molar_mass,
            der_compressibility=z_per_bar,
            hhv=self._mean("calorificValue") / 3.6 / self.density,
        )
        fluid.add_property("compressibility", pandapipes.FluidPropertyLinear(z_per_bar, 1.0))
        return fluid

    def _known(self, file: GasLibFile, owner: Element, name: str | None) -> int:
        if name not in self.junction:
            raise bad_file(file.path, f"{owner.tag} {owner.get('id')}: the network has no node {name!r}")
        return self.junction[name]

    def _add(self, table: str, **arguments: Any) -> int:
        rows = self._rows.setdefault(table, [])
        rows.append(arguments)
        return len(rows) - 1

    def _nominal_bar(self, junction: int) -> float:
        return float(self._rows["junction"][junction]["pn_bar"])

    def _set(self, table: str, index: int, **values: float) -> None:
        for column, value in values.items():
            self._columns.setdefault((table, column), {})[index] = value

    def _narrow(self, junction: int, low_bar: float = -inf, high_bar: float = inf) -> None:
        """GasLib's pressures are absolute, and pandapipes' are over the air's at the junction's height."""
        ambient_bar = self._ambient_bar[junction]
        low, high = (self._columns.setdefault(("junction", name), {}) for name in ("min_p_bar", "max_p_bar"))
        low[junction] = max(low.get(junction, 0.0), low_bar - ambient_bar)
        high[junction] = min(high.get(junction, inf), high_bar - ambient_bar)

    def _add_junction(self, name: str, node: Element) -> int:
        low, high = self.file.value(node, "pressureMin", AMBIENT_BAR), self.file.value(node, "pressureMax")
        try:
            place = float(node.get("x", "0")), float(node.get("y", "0"))
        except ValueError:
            raise bad_file(self.file.path, f"{node.tag} {name}: x and y must be numbers") from None
        height_m = self.file.value(node, "height", 0.0)
        junction = self._add(
            "junction", pn_bar=(low + 3 * high) / 4, tfluid_k=self.t_k, height_m=height_m, name=name, geodata=place
        )
        self._ambient_bar.append(float(air_pressure_bar(np.array(height_m))))
        self._narrow(junction, low, high)
        return junction

    def _flow_limits(self, link: Element) -> dict[str, float]:
        low, high = self.file.value(link, "flowMin"), self.file.value(link, "flowMax")
        return {"min_mdot_kg_per_s": low * self.density, "max_mdot_kg_per_s": high * self.density}

    def _add_pipe(self, link: Element, start: int, end: int) -> None:
        length_m, diameter_m, roughness_m = (self.file.value(link, tag) for tag in ("length", "diameter", "roughness"))
        pipe = self._add(
            "pipe",
            from_junctions=start,
            to_junctions=end,
            length_km=length_m / 1e3,
            inner_diameter_mm=diameter_m * 1e3,
            k_mm=roughness_m * 1e3,
            name=link.get("id"),
        )
        self._set("pipe", pipe, **self._flow_limits(link))
        for junction in (start, end):
            self._narrow(junction, high_bar=self.file.value(link, "pressureMax", inf))

    def _add_valve(
        self, link: Element, start: int, end: int, diameter_mm: float = _STATION_PIPING_MM, drag: float = 0
    ) -> None:
        valve = self._add(
            "valve",
            junctions=start,
            elements=end,
            et="ju",
            inner_diameter_mm=diameter_mm,
            loss_coefficient=drag,
            name=link.get("id"),
            type=link.tag,
        )
        self._set("valve", valve, controllable=link.tag == "valve", **self._flow_limits(link))
        if link.tag == "valve":
            self._set(
                "valve", valve, max_differential_bar=self.file.difference_bar(link, "pressureDifferentialMax", inf)
            )

    def _add_resistor(self, link: Element, start: int, end: int) -> None:
        if link.find("pressureLoss") is None:
            self._add_valve(
                link, start, end, 1e3 * self.file.value(link, "diameter"), self.file.value(link, "dragFactor")
            )
            return
        # A fixed loss in the direction of flow: a regulator with that drop for each direction.
        loss_bar, limits = self.file.difference_bar(link, "pressureLoss", 0.0), self._flow_limits(link)
        directions = [(start, end, limits["max_mdot_kg_per_s"]), (end, start, -limits["min_mdot_kg_per_s"])]
        directions = [direction for direction in directions if direction[2] > 0]
        for first, second, most in directions:
            regulator = self._add_regulator(link, first, second)
            self._set("press_control", regulator, min_drop_bar=loss_bar, max_drop_bar=loss_bar, max_mdot_kg_per_s=most)
            self._set("press_control", regulator, switchable=len(directions) == 2, may_bypass=False)

    def _add_regulator(self, link: Element, start: int, end: int) -> int:
        regulator = self._add(
            "press_control",
            from_junctions=start,
            to_junctions=end,
            controlled_junctions=end,
            controlled_p_bar=self._nominal_bar(end),
            name=link.get("id"),
            type=link.tag,
        )
        self._set("press_control", regulator, controllable=True)
        return regulator

    def _add_station(self, link: Element, start: int, end: int) -> None:
        """The limits on the pressures in and out hold while the station runs."""
        value, difference, limits = self.file.value, self.file.difference_bar, self._flow_limits(link)
        loss_in_bar, loss_out_bar = difference(link, "pressureLossIn", 0.0), difference(link, "pressureLossOut", 0.0)
        if link.tag == "controlValve":
            table, index = "press_control", self._add_regulator(link, start, end)
            low, high = (
                difference(link, "pressureDifferentialMin", 0.0),
                difference(link, "pressureDifferentialMax", inf),
            )
            self._set(
                table,
                index,
                min_drop_bar=low + loss_in_bar + loss_out_bar,
                max_drop_bar=high + loss_in_bar + loss_out_bar,
            )
            if link.find("pressureSet") is not None:
                set_bar = value(link, "pressureSet") - loss_out_bar - self._ambient_bar[end]
                if set_bar < 0:
                    raise bad_file(
                        self.file.path, f"controlValve {link.get('id')}: pressureSet is below the air's pressure"
                    )
                self._rows[table][index]["controlled_p_bar"] = set_bar
                self._set(table, index, controllable=False)
        else:
            table = "compressor"
            index = self._add(table, from_junction=start, to_junction=end, pressure_ratio=1.0, name=link.get("id"))
            self._set(table, index, controllable=True)
        self._set(
            table,
            index,
            switchable=True,
            may_bypass=link.get("internalBypassRequired", "1") not in ("0", "false"),
            max_mdot_kg_per_s=limits["max_mdot_kg_per_s"],
            min_inlet_p_bar=max(value(link, "pressureInMin", 0.0) + loss_in_bar - self._ambient_bar[start], 0),
            max_outlet_p_bar=value(link, "pressureOutMax", inf) - loss_out_bar - self._ambient_bar[end],
        )
        if limits["min_mdot_kg_per_s"] > 0:
            self._set(table, index, min_mdot_kg_per_s=limits["min_mdot_kg_per_s"])

    def add_nomination(self, file: GasLibFile) -> None:
        scenarios = file.root.findall("scenario")
        if len(scenarios) != 1:
            raise bad_file(file.path, f"must hold one scenario, not {len(scenarios)}")
        nodes = scenarios[0].findall("node")
        if ignored := {child.tag for child in scenarios[0]} - {"node"}:
            warn_user(f"{file.path}: {listed(sorted(ignored))} in the scenario is ignored")
        for node in nodes:
            self._narrow(self._known(file, node, node.get("id")), *file.bounds(node, "pressure"))
        for flow in read_flows(scenarios[0], file, self.file):
            junction, low, high = self.junction[flow.name], flow.low * self.density, flow.high * self.density
            if flow.is_entry:
                set_bar = self._nominal_bar(junction)
                well = self._add("ext_grid", junctions=junction, p_bar=set_bar, t_k=self.t_k, name=flow.name)
                self._set("ext_grid", well, controllable=True, min_mdot_kg_per_s=low, max_mdot_kg_per_s=high)
                continue
            sink = self._add("sink", junctions=junction, mdot_kg_per_s=high, name=flow.name)
            if low < high:
                self._set("sink", sink, min_mdot_kg_per_s=low, curtail_price_eur_per_gj=1.0)

    def finished(self) -> pandapipes.pandapipesNet:
        net = pandapipes.create_empty_network(Path(self.file.path).stem, self._gas)
        for table, rows in self._rows.items():
            _CREATE[table](net, **{argument: [row[argument] for row in rows] for argument in rows[0]})
        if "pipe" in self._rows:
            net.pipe["std_type"] = None  # The call for many pipes leaves an empty text.
        for (table, column), values in self._columns.items():
            series = pd.Series(values).reindex(net[table].index)
            is_flag = column in _FLAGS
            net[table][column] = (
                series.astype("boolean") if is_flag else series.astype(float).replace([inf, -inf], np.nan)
            )
        return net
