"""The columns that a sheet may set: the market's from the schema, the libraries' own inputs, and the costs."""

import re
from math import inf
from typing import Any, NamedTuple

import pandas as pd

from ..._convert.costs import CONSUMERS, COSTED_TABLES
from ..._convert.variants import GAS_PREFIX
from ..._identity.tags import PLACE_COLUMNS
from ..._schema import GAS_COLUMNS, POWER_COLUMNS, Column, by_place
from ..own_sheets import NEW_NAME

POLYNOMIAL = ("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2")
PIECEWISE = re.compile(r"pwl_(0|[1-9]\d{0,3})_mw|pwl_([1-9]\d{0,3})_eur_per_mwh")
# They help to know a row, and cannot be set.
LABELS = ("matpower_bus", "gentype", "genfuel")
_SET_OR_FREE = "gen sgen load storage"
_FLOWS = "sink source mass_storage"

# fmt: off
_LIBRARY_INPUTS = (
    (
        Column(f"{_SET_OR_FREE} ext_grid dcline line trafo trafo3w impedance", "in_service", "flag", "",
               "The element takes part."),
        Column(_SET_OR_FREE, "p_mw", "MW", "",
               "The power, unless controllable. For a load, also its share of a total."),
        Column(_SET_OR_FREE, "scaling", "factor", "", "Multiplies `p_mw`."),
        Column("dcline", "p_mw", "MW", "", "Its sign gives the direction."),
        Column("dcline", "max_p_mw", "MW", "no limit", "Highest power sent."),
        Column("line", "max_i_ka", "kA", "", "The current at a loading of 100%.", 0),
    ),
    (
        Column(f"{_FLOWS} ext_grid pipe compressor press_control", "in_service", "flag", "", "The element takes part."),
        Column(_FLOWS, "mdot_kg_per_s", "kg/s", "",
               "The flow, unless controllable or linked. For a sink, also its share of a total."),
        Column(_FLOWS, "scaling", "factor", "", "Multiplies `mdot_kg_per_s`."),
        Column("ext_grid", "p_bar", "bar", "", "The gauge pressure, unless controllable."),
        Column("mass_storage", "init_m_stored_kg", "kg", "", "The mass before the first step.", 0),
        Column("mass_storage", "min_m_stored_kg", "kg", "0", "Lowest mass.", 0),
        Column("mass_storage", "max_m_stored_kg", "kg", "no limit", "Highest mass.", 0),
        Column("compressor", "pressure_ratio", "absolute", "", "The ratio, unless controllable.", 0),
        Column("press_control", "controlled_p_bar", "bar", "", "The set gauge pressure, unless controllable."),
        Column("valve", "opened", "flag", "", "Its position, unless controllable."),
    ),
)
# fmt: on
_SCHEMAS = by_place(POWER_COLUMNS), by_place(GAS_COLUMNS)
_KNOWN = tuple(by_place(own) | schema for own, schema in zip(_LIBRARY_INPUTS, _SCHEMAS, strict=True))
_NEITHER_NET = ("res_", "_", "controller", "poly_cost", "pwl_cost")


class Table(NamedTuple):
    which: int  # 0 for the electric net, and 1 for the gas net
    name: str

    @property
    def title(self) -> str:
        """With a prefix only where both nets have such a table."""
        is_shared = self.which == 1 and self._replace(which=0) in MARKET_TABLES
        return GAS_PREFIX * is_shared + self.name

    @property
    def one(self) -> str:
        return f"a{'n' * self.title.startswith(('e', 'i', 'a', 'sg'))} {self.title}"

    @property
    def has_costs(self) -> bool:
        return self.which == 0 and self.name in COSTED_TABLES


MARKET_TABLES = tuple(
    dict.fromkeys(Table(which, table) for which, schema in enumerate(_SCHEMAS) for table, _ in schema)
)


def element_tables(nets: tuple[Any, Any]) -> list[Table]:
    """Those with rows, the market's first."""
    found = [
        Table(which, name)
        for which, net in enumerate(nets)
        for name, frame in (net or {}).items()
        if isinstance(frame, pd.DataFrame) and len(frame) and "name" in frame and not name.startswith(_NEITHER_NET)
    ]
    return list(dict.fromkeys([*(table for table in MARKET_TABLES if len(frame_of(nets, table))), *found]))


def frame_of(nets: tuple[Any, Any], table: Table) -> pd.DataFrame:
    frame = (nets[table.which] or {}).get(table.name)
    return frame if isinstance(frame, pd.DataFrame) else pd.DataFrame()


def listed_fields(table: Table, n_segments: int) -> list[Column]:
    """What a template shows. Ownership comes first, because offers need it."""
    fields = [column for (name, _), column in _KNOWN[table.which].items() if name == table.name]
    fields.sort(key=lambda column: column.name != "strategic")
    if table.has_costs:
        fields += [_cost_field(table, name) for name in (*POLYNOMIAL, *piecewise_names(n_segments))]
    return fields


def piecewise_names(n_segments: int) -> list[str]:
    return ["pwl_0_mw", *(f"pwl_{each + 1}_{unit}" for each in range(n_segments) for unit in ("eur_per_mwh", "mw"))]


def is_cost(name: str) -> bool:
    return name in POLYNOMIAL or bool(PIECEWISE.fullmatch(name))


def find_field(frame: pd.DataFrame, table: Table, name: str) -> Column | None:
    """Beyond the listed ones, any column of numbers or flags that the table has."""
    if (table.name, name) in _KNOWN[table.which]:
        return _KNOWN[table.which][table.name, name]
    if table.has_costs and is_cost(name):
        return _cost_field(table, name)
    if name == NEW_NAME:
        return name_field(table)
    if name in frame and not is_label(name) and frame[name].dtype.kind in "biuf" and not is_market_column(name):
        return Column(table.name, name, "flag" if frame[name].dtype.kind == "b" else "", "", "")
    return None


def name_field(table: Table) -> Column:
    """`name` itself finds the row, so that a sheet of other nets is noticed."""
    return Column(table.name, NEW_NAME, "text", "", "Renames the element, for profile files and results.")


def is_label(name: str) -> bool:
    return name in PLACE_COLUMNS or name in LABELS or name.startswith("matpower_")


def is_market_column(name: str) -> bool:
    return any(column == name for schema in _SCHEMAS for _, column in schema)


def may_be_cleared(field: Column) -> bool:
    """The libraries need their own inputs."""
    return bool(field.default) or is_market_column(field.name) or is_cost(field.name)


def linked_table(field: Column) -> Table | None:
    """A link, such as `gas_sink`, ends in the table of the gas net whose element it names."""
    ends = [table for table in MARKET_TABLES if table.which == 1 and field.name.endswith(f"_{table.name}")]
    return ends[0] if field.unit == "index" and ends else None


def _cost_field(table: Table, name: str) -> Column:
    consumes, numbered = table.name in CONSUMERS, PIECEWISE.fullmatch(name)
    if numbered is None:
        unit, meaning = {
            "cp0_eur": ("eur/h", "Constant term of the polynomial cost. Give that or a piecewise cost."),
            "cp1_eur_per_mw": ("eur/MWh", "Linear term of the cost." + " A bid of 30 is -30." * consumes),
            "cp2_eur_per_mw2": ("eur/MW²h", "Quadratic term of the cost."),
        }[name]
        return Column(table.name, name, unit, "0", meaning, 0 if name == POLYNOMIAL[2] and not consumes else -inf)
    if numbered[2]:
        return Column(table.name, name, "eur/MWh", "", f"The price in segment {numbered[2]} of the piecewise cost.")
    meaning = "Where the piecewise cost starts." if numbered[1] == "0" else f"Where segment {numbered[1]} ends."
    return Column(table.name, name, "MW", "", meaning)
