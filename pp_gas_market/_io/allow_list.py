"""The check that a net file names only harmless classes. The libraries' loaders import and call whatever it names."""

import json
import re
from typing import Any

from .files import PathLike, bad_file

MAX_NESTING = 100

_COMPONENTS = {
    "junction": "Junction",
    "pipe": "Pipe",
    "valve": "Valve",
    "pump": "Pump",
    "sink": "Sink",
    "source": "Source",
    "compressor": "Compressor",
    "flow_control": "FlowControlComponent",
    "pressure_control": "PressureControlComponent",
    "mass_storage": "MassStorage",
    "heat_consumer": "HeatConsumer",
    "heat_exchanger": "HeatExchanger",
    "circulation_pump_mass": "CirculationPumpMass",
    "circulation_pump_pressure": "CirculationPumpPressure",
    "ext_grid": "ExtGrid",
}
_CONTROLLERS = {
    "const_control": "ConstControl",
    "characteristic_control": "CharacteristicControl",
    "dmr_control": "DmrControl",
    "pq_control": "PQController",
    "shunt_control": "DiscreteShuntController",
    "station_control": "BinarySearchControl DroopControl VDroopControl_local",
    "trafo.ContinuousTapControl": "ContinuousTapControl",
    "trafo.DiscreteTapControl": "DiscreteTapControl",
    "trafo.TapDependentImpedance": "TapDependentImpedance",
    "trafo.VmSetTapControl": "VmSetTapControl",
}
# Loading any of these only fills in data: the libraries' own classes are made without running their constructors.
_ALLOWED = {
    "builtins": "tuple set frozenset complex",
    "numpy": "array bool bool_ float16 float32 float64 int8 int16 int32 int64 intc longlong uint8 uint16 uint32 uint64 "
    "uintc ulonglong",
    "pandas": "DataFrame Series Index RangeIndex DatetimeIndex",
    "pandas.core.frame": "DataFrame",
    "pandas.core.series": "Series",
    "pandas.core.indexes.base": "Index",
    "pandas.core.indexes.range": "RangeIndex",
    "pandapower.auxiliary": "pandapowerNet",
    **{f"pandapower.control.controller.{module}": names for module, names in _CONTROLLERS.items()},
    "pandapower.control.util.characteristic": "Characteristic SplineCharacteristic LogSplineCharacteristic",
    "pandapower.timeseries.data_sources.frame_data": "DFData",
    "pandapower.timeseries.output_writer": "OutputWriter",
    "pandapower.protection.protection_devices.fuse": "Fuse",
    "pandapower.protection.protection_devices.ocrelay": "OCRelay",
    "pandapipes.pandapipes_net": "pandapipesNet Sector",
    "pandapipes.multinet.multinet": "MultiNet",
    "pandapipes.multinet.control.controller.multinet_control": "G2PControlMultiEnergy P2GControlMultiEnergy "
    "GasToGasConversion",
    "pandapipes.properties.fluids": "Fluid FluidPropertyConstant FluidPropertyLinear FluidPropertyInterExtra "
    "FluidPropertyPolynominal FluidPropertySutherland",
    "pandapipes.std_types.std_type_class": "StdType InterpolationStdType RegressionStdType PumpStdType",
    "pandapipes.std_types.std_type": "StdType PumpStdType",  # Their module in older files.
    **{f"pandapipes.component_models.{module}_component": name for module, name in _COMPONENTS.items()},
}
# The loaders pass any other key on as an argument, for example to pandas.read_json.
_KEYS = {"_module", "_class", "_object", "dtype", "orient", "typ", "index_name", "index_names", "column_name"}
_KEYS |= {"column_names", "is_multiindex", "is_multicolumn"}
# pandapower 2.1 saved a controller under these. Without an "_object", the loaders return its state as a plain dict.
_STATE_KEYS = {"_module", "_class", "_state", "_init", "has_net"}
_STRING_OR_BRACKET = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"|[\[\]{}]', re.DOTALL)


def checked_json(path: PathLike, text: str, *, trusted: bool) -> Any:
    """The parsed file. Tables are JSON inside JSON, and are checked too."""

    def parsed(text: str, depth: int) -> Any:
        level = deepest = depth
        for token in _STRING_OR_BRACKET.finditer(text):
            level += (text[token.start()] in "[{") - (text[token.start()] in "]}")
            deepest = max(deepest, level)
            if level > MAX_NESTING:
                raise bad_file(path, f"is nested deeper than the limit of {MAX_NESTING} levels")
        return json.loads(text, object_pairs_hook=lambda pairs: checked_object(pairs, deepest + 1))

    def checked_object(pairs: list[tuple[str, Any]], depth: int) -> dict[str, Any]:
        entries = dict(pairs)
        if trusted:
            return entries
        if len(entries) < len(pairs) or any("\0" in key or re.search("[\ud800-\udfff]", key) for key in entries):
            raise bad_file(path, "has a repeated or malformed key")
        if "_module" in entries and "_class" in entries:
            _check_class(path, entries)
            content = entries.get("_object")
            if (
                isinstance(content, str)
                and entries["_module"] not in ("numpy", "builtins")
                and entries["_class"] != "Sector"
            ):
                parsed(content, depth)
        return entries

    try:
        return parsed(text, 0)
    except ValueError as error:
        raise bad_file(path, f"is not complete, valid JSON ({error})") from None


def _check_class(path: PathLike, entries: dict[str, Any]) -> None:
    module, name = entries["_module"], entries["_class"]
    advice = "If you trust the file, load it with --trust-files, or trusted=True in Python."
    if not isinstance(module, str) or name not in _ALLOWED.get(module, "").split():
        raise bad_file(
            path, f"names {f'{module}.{name}'[:200]!r}, which is not on the list of allowed classes. {advice}"
        )
    if unknown := sorted(entries.keys() - (_STATE_KEYS if "_state" in entries else _KEYS)):
        raise bad_file(path, f"gives a {name} the unknown argument {unknown[0][:50]!r}. {advice}")
    if module == "numpy" and re.search(r"\d{3}", str(entries.get("dtype", ""))):
        raise bad_file(path, f"asks for an oversized array type. {advice}")
