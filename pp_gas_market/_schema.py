"""Each market column once. The input checks and docs/columns.md are both made from this list."""

from math import inf
from typing import NamedTuple


class Column(NamedTuple):
    tables: str
    name: str
    unit: str
    default: str
    meaning: str
    least: float = -inf
    most: float = inf
    per_step: bool = True


_UNITS = "gen sgen ext_grid"
_DISPATCHED = "gen sgen ext_grid load storage"
_BRANCHES = "line trafo impedance"
_WELLS = "ext_grid source"
_LINKS = "pipe valve press_control"

# fmt: off
POWER_COLUMNS = (
    Column("gen sgen load storage", "controllable", "flag", "true for a gen, otherwise false",
           "The market sets the power. Otherwise it is `p_mw * scaling`. An ext_grid is always dispatched."),
    Column(_DISPATCHED, "min_p_mw", "MW", "0; no limit for an ext_grid or a storage", "Lowest power, not scaled."),
    Column(_DISPATCHED, "max_p_mw", "MW", "no limit", "Highest power, not scaled."),
    Column("gen sgen ext_grid dcline", "no_load_cost_eur_per_h", "eur/h", "0",
           "Paid while on, or while in service if not committable. It adds to any cost row."),
    Column(_UNITS, "committable", "flag", "false", "The market decides whether the unit is on. `in_service` then means "
           "available.", per_step=False),
    Column(_UNITS, "start_cost_eur", "eur", "0", "Paid for each start.", 0),
    Column(_UNITS, "stop_cost_eur", "eur", "0", "Paid for each stop, in the first step of the rest.", 0),
    Column(_UNITS, "start_heat_gj", "GJ", "0", "Burnt in the step of a start.", 0),
    Column(_UNITS, "min_on_h", "h", "0", "Shortest run of a committable unit.", 0, per_step=False),
    Column(_UNITS, "min_off_h", "h", "0", "Shortest rest of a committable unit or a VPP.", 0, per_step=False),
    Column(_UNITS, "initial_on_h", "h", "0", "Run still owed when the day begins.", 0, per_step=False),
    Column(_UNITS, "initial_off_h", "h", "0", "Rest still owed when the day begins.", 0, per_step=False),
    Column(_DISPATCHED, "strategic", "flag", "false", "The utility owns the unit.", per_step=False),
    Column(_UNITS, "ramp_up_mw_per_h", "MW/h", "no limit", "Largest rise into a step.", 0),
    Column(_UNITS, "ramp_down_mw_per_h", "MW/h", "no limit", "Largest fall into a step.", 0),
    Column(_UNITS, "p_initial_mw", "MW", "the first step is free",
           "Output before the first step. Above 0, a committable unit was on.", per_step=False),
    Column(_UNITS, "max_energy_mwh", "MWh", "no limit", "Most output over all steps, as for hydro or a permit.", 0,
           per_step=False),
    Column(_UNITS, "gas_sink", "index", "not linked", "The `sink` of the gas net that feeds the unit. The unit's gas "
           "replaces that sink's own demand.", per_step=False),
    Column(_UNITS, "heat_c0_gj_per_h", "GJ/h", "0", "Standby heat, burnt while on or in service.", 0),
    Column(_UNITS, "heat_c1_gj_per_mwh", "GJ/MWh", "0", "Linear term of the heat curve.", 0),
    Column(_UNITS, "heat_c2_gj_per_mw2h", "GJ/MW²h", "0", "Quadratic term of the heat curve.", 0),
    Column(_UNITS, "fuel_price_eur_per_gj", "eur/GJ", "none", "Price of the unit's heat. It adds to any cost row.", 0),
    Column("sgen", "contract_price_eur_per_mwh", "eur/MWh", "not a VPP",
           "Makes the sgen an interruptible VPP, and is what its energy costs."),
    Column("sgen", "max_on_h", "h", "no limit", "Longest run of a VPP.", 0, per_step=False),
    Column("load", "curtail_price_eur_per_mwh", "eur/MWh", "firm", "The load may be shed at this price.", 0),
    Column("load", "coupon_share", "0 to 1", "0", "Part of the load that answers to coupons.", 0, 1),
    Column("load", "gas_source", "index", "not linked", "The `source` of the gas net that the load feeds. Its gas "
           "replaces that source's own flow.", per_step=False),
    Column("load", "gas_efficiency", "0 to 1", "makes no gas", "Share of its power that becomes gas, by the higher "
           "heating value.", 1e-3, 1),
    Column("load", "fuel_price_eur_per_gj", "eur/GJ", "none", "What the load's gas earns, beside any cost row.", 0),
    Column("storage", "charge_efficiency", "0 to 1", "1", "Share of the power drawn at the bus that is stored.", 1e-3,
           1, per_step=False),
    Column("storage", "discharge_efficiency", "0 to 1", "1", "Share of the charge given up that reaches the bus.", 1e-3,
           1, per_step=False),
    Column("storage", "soc_percent", "%", "empty; unlimited if there is one step",
           "Charge before the first step, as a share of `max_e_mwh`.", 0, 100, per_step=False),
    Column("storage", "min_e_mwh", "MWh", "0", "Lowest charge at the end of a step.", 0),
    Column("storage", "max_e_mwh", "MWh", "no limit", "Highest charge at the end of a step.", 0),
    Column("line trafo trafo3w", "max_loading_percent", "%", "no limit, as is 0", "Flow limit.", 0),
    Column("line trafo trafo3w", "max_loading_percent_nminus1", "%", "`max_loading_percent`; no limit if 0",
           "Flow limit after an outage in `nminus1_cases`.", 0),
    Column(_BRANCHES, "min_angle_degree", "degree", "no limit",
           "Lowest voltage angle of the from or hv bus less that of the other bus, any phase shift included."),
    Column(_BRANCHES, "max_angle_degree", "degree", "no limit", "Highest such angle."),
    Column(_BRANCHES, "zero_reactance", "flag", "false", "The branch has no reactance, whatever its other columns say. "
           "Its flow limit still holds.", per_step=False),
    Column("dcline", "min_p_mw", "MW", "`loss_mw`", "Lowest power sent. If negative, the line runs either way, and "
           "both limits hold for `p_from_mw`."),
    Column("dcline", "reversible", "flag", "false", "The market chooses its direction in each step, with losses either "
           "way. Needs `max_p_mw`.", per_step=False),
)

GAS_COLUMNS = (
    Column("junction", "min_p_bar", "bar", "0", "Lowest gauge pressure.", 0),
    Column("junction", "max_p_bar", "bar", "ten times the highest absolute pressure named in the net",
           "Highest gauge pressure.", 0),
    Column("junction", "p_initial_bar", "bar", "the day is a cycle",
           "Gauge pressure before the first step, with `linepack`. Give it for all junctions or none.", 0,
           per_step=False),
    Column(_WELLS, "controllable", "flag", "false", "An ext_grid's pressure is free (its flow always is). A source's "
           "flow is free."),
    Column(_WELLS, "min_mdot_kg_per_s", "kg/s", "0; an ext_grid at fixed pressure may also take gas, unpaid",
           "Lowest supply, positive into the net."),
    Column(_WELLS, "max_mdot_kg_per_s", "kg/s", "no limit", "Highest supply."),
    Column(_WELLS, "price_eur_per_gj", "eur/GJ", "0", "Price of the gas supplied."),
    Column("sink", "curtail_price_eur_per_gj", "eur/GJ", "firm", "The demand may be cut at this price.", 0),
    Column("sink", "min_mdot_kg_per_s", "kg/s", "0", "The part of a priced demand that is never cut.", 0),
    Column("mass_storage", "controllable", "flag", "false", "The flow is free."),
    Column("mass_storage", "min_mdot_kg_per_s", "kg/s", "no limit", "Lowest flow; negative is withdrawal."),
    Column("mass_storage", "max_mdot_kg_per_s", "kg/s", "no limit", "Highest flow; positive is filling."),
    Column("mass_storage", "final_m_stored_kg", "kg", "`init_m_stored_kg`", "Least mass at the end of the day.", 0,
           per_step=False),
    Column("compressor", "controllable", "flag", "false", "The ratio is free. Otherwise it is `pressure_ratio`."),
    Column("compressor", "min_pressure_ratio", "absolute", "1", "Lowest ratio, if controllable.", 1),
    Column("compressor", "max_pressure_ratio", "absolute", "no limit", "Highest ratio, if controllable.", 1),
    Column("compressor", "min_mdot_kg_per_s", "kg/s", "0", "Lowest flow while running.", 0),
    Column("compressor", "max_mdot_kg_per_s", "kg/s", "no limit", "Highest flow.", 0),
    Column("compressor", "min_power_mw", "MW", "0", "Lowest shaft power while running.", 0),
    Column("compressor", "max_power_mw", "MW", "no limit", "Highest shaft power.", 0),
    Column("compressor", "efficiency", "0 to 1", "1", "Isentropic power over shaft power.", 1e-3, 1),
    Column("compressor", "curve_k1", "MW s/kg", "isentropic power",
           "With the next two: `power = mdot * (k1 * ratio^alpha - k2)`.", 0),
    Column("compressor", "curve_k2", "MW s/kg", "", "See `curve_k1`."),
    Column("compressor", "curve_alpha", "", "", "See `curve_k1`.", 0),
    Column("compressor", "fuel_sink", "index", "burns no gas", "The `sink` at which its fuel is drawn.",
           per_step=False),
    Column("compressor", "fuel_c0_gj_per_h", "GJ/h", "0", "Fuel while running.", 0),
    Column("compressor", "fuel_c1_gj_per_mwh", "GJ/MWh", "0", "Fuel per shaft energy.", 0),
    Column("compressor", "fuel_c2_gj_per_mw2h", "GJ/MW²h", "0", "Quadratic term of the fuel curve.", 0),
    Column("compressor press_control", "switchable", "flag", "false",
           "It may also be closed, or bypassed in either direction. Needs `max_mdot_kg_per_s`.", per_step=False),
    Column("compressor press_control", "may_bypass", "flag", "true", "A switchable element has a bypass.",
           per_step=False),
    Column("compressor press_control", "min_inlet_p_bar", "bar", "no limit", "Lowest inlet pressure while running.", 0),
    Column("compressor press_control", "max_outlet_p_bar", "bar", "no limit", "Highest outlet pressure while running.",
           0),
    Column("valve", "controllable", "flag", "false", "It may be opened or closed. Needs `max_mdot_kg_per_s`.",
           per_step=False),
    Column("valve", "max_differential_bar", "bar", "no limit",
           "Largest pressure difference between its ends, either way, also while closed.", 0),
    Column("press_control", "controllable", "flag", "false",
           "The set pressure is free. Otherwise a switchable one switches by its set pressure."),
    Column("press_control", "min_drop_bar", "bar", "0", "Least pressure drop while regulating.", 0),
    Column("press_control", "max_drop_bar", "bar", "no limit", "Largest pressure drop while regulating.", 0),
    Column(_LINKS, "min_mdot_kg_per_s", "kg/s", "minus `max_mdot_kg_per_s`; 0 while regulating",
           "Lowest from-to flow."),
    Column(_LINKS, "max_mdot_kg_per_s", "kg/s", "no limit", "Highest from-to flow."),
    Column("pipe", "initial_linepack_kg", "kg", "the mass at `p_initial_bar`",
           "What it holds before the first step, where its junctions do not tell. It needs `p_initial_bar`.", 0,
           per_step=False),
    Column("pipe", "flow_law", "text", "the option `flow_law`",
           "`pandapipes`, `weymouth`, `panhandle_a`, `panhandle_b` or `spitzglass`.", per_step=False),
)
# fmt: on

FLOW_LAWS = ("pandapipes", "weymouth", "panhandle_a", "panhandle_b", "spitzglass")
FRICTION_MODELS = ("nikuradse", "colebrook", "swamee-jain")
MAX_STEPS = 100_000
NO_LIMIT_MW = 1e9  # pandapower's stand-in, which JSON can hold


def by_place(columns: tuple[Column, ...]) -> dict[tuple[str, str], Column]:
    return {(table, column.name): column for column in columns for table in column.tables.split()}
