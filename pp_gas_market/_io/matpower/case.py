"""The variables of a case file as MATPOWER's matrices, checked."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._arrays import Bools, Floats, Ints
from ..._messages import listed
from .columns import COLUMNS, NONE, PQ, PV, REF
from .evaluator import Struct, Variable
from .syntax import Script, incomplete, refusal
from .texts import names_in

_LEAST_COLUMNS = {"bus": 13, "gen": 10, "branch": 11, "dcline": 17, "gencost": 4, "dclinecost": 4}
_VERSION_1_OUTPUTS = ("baseMVA", "bus", "gen", "branch", "areas", "gencost")
_VERSION_2_GEN_COLUMNS = 21
# pandapower makes arrays as long as the highest index.
_MAX_BUS_NUMBER = 100_000_000

_NOT_MODELLED = {
    name: meaning
    for names, meaning in {
        "A l u z0 zl zu user_constraints": "constraints of your own",
        "N H Cw fparm": "costs of your own",
        "userfcn": "callbacks",
        "reserves": "reserves",
        "if": "interface limits",
        "softlims": "soft limits",
        "storage": "storage units",
        "switch": "switches",
        "load shunt": "separate tables of loads and shunts",
        "busdc convdc branchdc dcbus dcconv dcbranch": "DC grids",
        "bus3p gen3p load3p line3p xfmr3p shunt3p buslink": "three-phase elements",
    }.items()
    for name in names.split()
}
_NAME_FIELDS = ("bus_name", "gen_name", "branch_name", "dcline_name", "gentype", "genfuel")
# The last ones are what a solver leaves in a case that is then saved.
_HARMLESS = ("version", "baseMVA", "areas", "name", "f", "et", "success", "iterations", "order")


@dataclass(frozen=True)
class Matrix:
    name: str
    numbers: Floats
    lines: list[int]

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, column: str) -> Floats:
        """Zeros for a column that the file leaves out."""
        position = COLUMNS[self.name][column] - 1
        return self.numbers[:, position] if position < self.numbers.shape[1] else np.zeros(len(self))

    def refuse(self, wrong: Bools, column: str, problem: str) -> None:
        if wrong.any():
            row = int(wrong.argmax())
            raise refusal(self.lines[row], f"{self.name} row {row + 1}: {column} is {self[column][row]:.9g}, {problem}")

    def need_numbers(self, finite: str, may_be_infinite: str = "") -> None:
        for column in finite.split():
            self.refuse(~np.isfinite(self[column]), column, "but must be a finite number")
        for column in may_be_infinite.split():
            self.refuse(np.isnan(self[column]), column, "but must be a number")


@dataclass(frozen=True)
class MatpowerCase:
    name: str
    base_mva: float
    bus: Matrix
    gen: Matrix
    branch: Matrix
    dcline: Matrix
    gencost: Matrix
    dclinecost: Matrix
    texts: dict[str, list[str]]  # by field, a name or type for each row
    warnings: list[str]

    def bus_rows(self, numbers: Floats) -> Ints:
        """-1 for a bus that does not exist."""
        return pd.Index(self.bus["BUS_I"]).get_indexer(numbers).astype(np.int64)

    def connected(self, *ends: Floats) -> Bools:
        """Whether none of these buses is isolated."""
        return np.asarray(np.all([self.bus["BUS_TYPE"][self.bus_rows(end)] != NONE for end in ends], axis=0))

    def in_service(self, matrix: Matrix) -> Bools:
        if matrix.name == "gen":
            return (matrix["GEN_STATUS"] > 0) & self.connected(matrix["GEN_BUS"])
        return (matrix["BR_STATUS"] > 0) & self.connected(matrix["F_BUS"], matrix["T_BUS"])

    def names(self, matrix: Matrix, defaults: list[str]) -> list[str]:
        given = self.texts.get(f"{matrix.name}_name", defaults)
        return [name or default for name, default in zip(given, defaults, strict=True)]

    @property
    def bus_kv(self) -> Floats:
        """The data are per unit, so any voltage will do where none is given."""
        return np.where(self.bus["BASE_KV"] > 0, self.bus["BASE_KV"], 1.0)


def bus_index(numbers: Floats) -> Ints:
    return numbers.astype(np.int64) - 1


def read_case(script: Script, variables: Struct) -> MatpowerCase:
    fields, is_struct = _fields(script, variables)
    for name in ("baseMVA", "bus", "gen", "branch", "gencost"):
        if name not in fields:
            cause = ", so it is cut off or is not a case for a market" if name == "gencost" else ""
            raise incomplete(f"it ends in line {script.last_line} and has no mpc.{name}{cause}")
    warnings = _check_other_fields(fields)
    matrices = {name: _matrix(name, fields.get(name)) for name in _LEAST_COLUMNS}
    if not is_struct or _is_version_1(fields, matrices["gen"]):
        branch = matrices["branch"]
        if branch.numbers.shape[1] == COLUMNS["branch"]["ANGMAX"] and (np.abs(branch.numbers[:, -2:]) % 360).any():
            warnings.append("angle limits are ignored, as in MATPOWER, unless the file sets mpc.version = '2'")
        matrices["branch"] = Matrix("branch", branch.numbers[:, : _LEAST_COLUMNS["branch"]], branch.lines)
    if not len(matrices["bus"]):
        raise refusal(fields["bus"].line, "there is no bus")
    for name, of, counts in [("gencost", "gen", (1, 2)), ("dclinecost", "dcline", (0, 1))]:
        if len(matrices[name]) not in [count * len(matrices[of]) for count in counts]:
            raise refusal(fields[name].line, f"{name} has {len(matrices[name])} rows, but {of} has {len(matrices[of])}")
    texts = {}
    for name in (name for name in _NAME_FIELDS if name in fields):
        rows = matrices["gen" if name.startswith("gen") else name.removesuffix("_name")]
        if len(found := names_in(fields[name].value)) == len(rows):
            texts[name] = found
        else:
            warnings.append(f"line {fields[name].line}: {name} is ignored, as it has no text for each {rows.name} row")
    case = MatpowerCase(script.name, _base_mva(fields["baseMVA"]), **matrices, texts=texts, warnings=warnings)
    _check_buses(case)
    _check_elements(case)
    return case


def _fields(script: Script, variables: Struct) -> tuple[Struct, bool]:
    """The case's fields, and whether they came as a struct. Version 1 returns them one by one."""
    if len(script.outputs) > 1:
        names = _VERSION_1_OUTPUTS if len(script.outputs) != 5 else (*_VERSION_1_OUTPUTS[:4], "gencost")
        return {
            name: variables[out] for name, out in zip(names, script.outputs, strict=False) if out in variables
        }, False
    name = script.outputs[0] if script.outputs else "mpc"
    if name in variables:
        if not isinstance(fields := variables[name].value, dict):
            raise refusal(variables[name].line, f"{name} is not a struct")
        return fields, True
    if script.outputs:
        raise incomplete(f"it ends in line {script.last_line}, and its function's output {name} is never set")
    return {name: variables[name] for name in _VERSION_1_OUTPUTS if name in variables}, False


def _is_empty(variable: Variable) -> bool:
    value = variable.value
    return not (value.size if isinstance(value, np.ndarray) else len(value))


def _check_other_fields(fields: Struct) -> list[str]:
    unknown = []
    for name, variable in fields.items():
        if name in (*_LEAST_COLUMNS, *_NAME_FIELDS, *_HARMLESS) or _is_empty(variable):
            continue
        if name in _NOT_MODELLED:
            problem = f"{_NOT_MODELLED[name]} are not modelled. Remove it to clear the market without them"
            raise refusal(variable.line, f"mpc.{name}: {problem}")
        unknown.append(f"mpc.{name} (line {variable.line})")
    return [f"{listed(unknown)}: ignored, as in MATPOWER's DC OPF"] if unknown else []


def _is_version_1(fields: Struct, gen: Matrix) -> bool:
    if "version" not in fields:
        return gen.numbers.shape[1] < _VERSION_2_GEN_COLUMNS
    version = fields["version"].value
    if isinstance(version, np.ndarray) and version.size == 1:
        version = f"{version.item():g}"
    if not isinstance(version, str) or version not in ("1", "2"):
        raise refusal(fields["version"].line, "the version must be '1' or '2'")
    return version == "1"


def _base_mva(variable: Variable) -> float:
    value = variable.value
    if not isinstance(value, np.ndarray) or value.size != 1 or not 0 < value.item() < np.inf:
        raise refusal(variable.line, "baseMVA must be one positive number")
    return float(value.item())


def _matrix(name: str, variable: Variable | None) -> Matrix:
    least = _LEAST_COLUMNS[name]
    if variable is None or _is_empty(variable):
        return Matrix(name, np.empty((0, least)), [])
    if not isinstance(variable.value, np.ndarray):
        raise refusal(variable.line, f"{name} must be a matrix of numbers")
    if variable.value.shape[1] < least:
        raise refusal(variable.line, f"{name} has {variable.value.shape[1]} columns, but needs {least}")
    return Matrix(name, variable.value.astype(float), variable.row_lines or [variable.line] * len(variable.value))


def _check_buses(case: MatpowerCase) -> None:
    bus, number = case.bus, case.bus["BUS_I"]
    bus.need_numbers("BUS_I PD GS")
    usable = (number == np.floor(number)) & (number >= 1) & (number <= _MAX_BUS_NUMBER)
    bus.refuse(~usable, "BUS_I", f"but must be a whole number from 1 to {_MAX_BUS_NUMBER:,}")
    bus.refuse(pd.Index(number).duplicated(), "BUS_I", "as in an earlier row")
    bus.refuse(~np.isin(bus["BUS_TYPE"], (PQ, PV, REF, NONE)), "BUS_TYPE", "but must be 1, 2, 3 or 4")
    bus.refuse((bus["BUS_TYPE"] == REF) & ~np.isfinite(bus["VA"]), "VA", "but must be a finite number")
    bus.refuse(np.isinf(bus["BASE_KV"]), "BASE_KV", "but must be a finite number")
    ends = [(matrix, end) for matrix in (case.branch, case.dcline) for end in ("F_BUS", "T_BUS")]
    for matrix, column in [(case.gen, "GEN_BUS"), *ends]:
        matrix.refuse(case.bus_rows(matrix[column]) < 0, column, "but there is no such bus")


def _check_elements(case: MatpowerCase) -> None:
    branch, dcline = case.branch, case.dcline
    case.gen.need_numbers("GEN_STATUS", "PMAX PMIN")
    branch.need_numbers("BR_R BR_X BR_B TAP SHIFT", "RATE_A ANGMIN ANGMAX")
    # MATPOWER multiplies the susceptance by the status.
    branch.refuse(~np.isin(branch["BR_STATUS"], (0, 1)), "BR_STATUS", "but must be 0 or 1")
    for column in ("RATE_A", "TAP"):
        branch.refuse(branch[column] < 0, column, "but cannot be negative")
    dcline.need_numbers("BR_STATUS PF LOSS0 LOSS1", "PMIN PMAX")
    dcline.refuse(dcline["LOSS1"] >= 1, "LOSS1", "but must be a share below 1")
