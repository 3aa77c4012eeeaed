"""The gas side of a case. Pressures are absolute bar and flows are kg/s, from-to or into the net."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from .._arrays import Bools, Floats, Ints, Position, ever

NORMAL_BAR, NORMAL_K = 1.01325, 273.15


def mean_bar(p_from: Floats, p_to: Floats) -> Floats:
    """pandapipes' mean pressure of a pipe."""
    return 2 / 3 * (p_from + p_to - p_from * p_to / (p_from + p_to))


class Kind(IntEnum):
    PASSIVE = 0
    COMPRESSOR = 1
    REGULATOR = 2
    FLOW_CONTROL = 3
    PUMP = 4


@dataclass(frozen=True)
class Fluid:
    """The compressibility is `z_at_zero + z_per_bar * P`."""

    normal_density_kg_per_m3: float
    z_at_zero: float
    z_per_bar: float
    gj_per_kg: float  # NaN where nothing needs it

    @property
    def gj_per_h_per_kg_per_s(self) -> float:
        return 3600 * self.gj_per_kg

    def z(self, p_bar: Floats) -> Floats:
        return self.z_at_zero + self.z_per_bar * p_bar


@dataclass(frozen=True)
class Nodes:
    """The junctions, followed by the points inside pipes: between sections, and behind a valve at a pipe's end."""

    junction: Ints  # the index of gas_net.junction
    ambient_bar: Floats  # [N]
    t_k: Floats  # [T, N]
    supplied: Bools  # [T, N]
    min_bar: Floats  # [T, N]
    max_bar: Floats  # [T, N]
    held_bar: Floats  # [T, N] by an ext_grid or a regulator, otherwise NaN
    preferred_bar: Floats  # [T, N] where a free pressure has a set point, otherwise NaN

    @property
    def table(self) -> tuple[str, ...]:
        return ("junction",) * len(self.junction) + ("pipe_point",) * (len(self.ambient_bar) - len(self.junction))

    @property
    def element(self) -> Ints:
        return np.append(self.junction, np.arange(len(self.ambient_bar) - len(self.junction)))

    @property
    def range_bar(self) -> tuple[Floats, Floats]:
        """A held pressure outside its limits gives an empty range."""
        return np.fmax(self.min_bar, self.held_bar), np.fmin(self.max_bar, self.held_bar)

    def name(self, node: Position) -> str:
        return f"junction {self.junction[node]}" if node < len(self.junction) else "a point inside a pipe"


@dataclass(frozen=True)
class Links:
    """Every branch [L], and each section of a pipe.

    A link first changes the pressure at its inlet by a ratio, and then loses pressure to friction and height.
    """

    table: tuple[str, ...]
    element: Ints
    from_node: Ints
    to_node: Ints
    law: tuple[str, ...]  # a friction model or a flow law
    fall_m: Floats  # the height of the inlet over the outlet
    switchable: Bools
    may_bypass: Bools
    kind: Ints  # [T, L]
    usable: Bools  # [T, L] in service, supplied, and open or switchable
    starts_closed: Bools  # [T, L] the given position of a switchable valve
    length_m: Floats  # [T, L], like the rest
    diameter_m: Floats
    roughness_m: Floats
    loss_coefficient: Floats
    t_outlet_k: Floats
    viscosity_pa_s: Floats
    min_mdot: Floats
    max_mdot: Floats
    min_ratio: Floats
    max_ratio: Floats
    min_drop_bar: Floats
    max_drop_bar: Floats
    min_inlet_gauge_bar: Floats
    max_outlet_gauge_bar: Floats
    preset_gauge_bar: Floats  # the outlet pressure by which a regulator switches itself, otherwise NaN
    max_differential_bar: Floats  # between a valve's ends, also while it is closed
    pump_curve: Floats  # [L, degree + 1] lift in bar over m3/h at the inlet, highest power first

    @property
    def lossless(self) -> Bools:
        """Where [T, L] neither friction nor height changes the pressure."""
        return (self.length_m == 0) & (self.loss_coefficient == 0) & (self.fall_m == 0)

    def name(self, link: Position) -> str:
        return f"{self.table[link]} {self.element[link]}"


@dataclass(frozen=True)
class Compressors:
    """The shaft power in MW is `mdot * (k1 * ratio^alpha - k2)`, times the inlet's Z where `isentropic`."""

    link: Ints  # [C]
    fuel_terminal: Ints  # [C], or -1
    isentropic: Bools  # [T, C], like the rest
    k1: Floats  # NaN if the fluid has no molar mass
    k2: Floats
    alpha: Floats
    ideal_gas: Floats  # [2, T, C] alpha and k1 of the isentropic power, before the efficiency
    min_power_mw: Floats
    max_power_mw: Floats
    fuel_gj: Floats  # [3, T, C] per hour, as a polynomial in the power

    @property
    def metered(self) -> Bools:
        """Whether the power matters to the solution."""
        limited = (self.min_power_mw > 0) | np.isfinite(self.max_power_mw)
        return limited.any(axis=0) | (self.fuel_terminal >= 0)


@dataclass(frozen=True)
class Terminals:
    """Where gas enters or leaves [K]: the sinks first, in their table's order, and then wells and storage.

    A terminal costs `price_eur_per_gj` for each GJ that it feeds in beyond `unpaid_mdot`, which is minus the demand for
    a sink. An ext_grid that sells gas and takes it unpaid has a terminal for each.
    """

    table: tuple[str, ...]
    element: Ints
    node: Ints
    burns: Bools  # the flow is the fuel of units or compressors
    in_service: Bools  # [T, K], like the rest
    min_mdot: Floats
    max_mdot: Floats
    unpaid_mdot: Floats
    price_eur_per_gj: Floats

    def of(self, *tables: str) -> Bools:
        return np.isin(np.array(self.table, object), tables)

    def name(self, terminal: Position) -> str:
        return f"{self.table[terminal]} {self.element[terminal]}"


@dataclass(frozen=True)
class Stores:
    """Every mass storage [S]. The limits of one that is not controllable are infinite."""

    terminal: Ints
    initial_kg: Floats
    min_kg: Floats  # [T, S] at the end of each step; the last row includes the final mass
    max_kg: Floats

    @property
    def limited(self) -> Bools:
        return ever(np.isfinite(self.min_kg))


@dataclass(frozen=True)
class Linepack:
    """Every pipe [P] as one lump of gas, whatever its sections. The ranges follow from the limits on pressure."""

    element: Ints
    link: Ints  # its first section
    from_node: Ints
    to_node: Ints
    fluid: Fluid
    kg_per_bar: Floats  # [T, P] of an ideal gas
    connected: Bools  # [T, P] it has a volume, is in service, and has had gas
    initial_kg: Floats | None  # None in a cycle, and NaN for a pipe that is never connected and has no pressures
    min_kg: Floats  # [T, P], like the rest
    max_kg: Floats
    min_mdot: Floats  # the rate of packing
    max_mdot: Floats

    @property
    def table(self) -> tuple[str, ...]:
        return ("pipe",) * len(self.element)

    def name(self, pipe: Position) -> str:
        return f"pipe {self.element[pipe]}"

    def mass_kg(self, step: Ints | int, p_from: Floats, p_to: Floats, pipe: Ints | None = None) -> Floats:
        """`volume * density(mean pressure)`, of every pipe unless some are given."""
        p_bar = mean_bar(p_from, p_to)
        return self.kg_per_bar[step, np.arange(len(self.link)) if pipe is None else pipe] * p_bar / self.fluid.z(p_bar)


@dataclass(frozen=True)
class TaylorPoint:
    """Where `gas_model="taylor"` linearises: each link's direction [T, L], and one flow and pressure for the day."""

    forward: Bools
    mdot: Floats  # [L]
    p_bar: Floats  # [N]


@dataclass(frozen=True)
class GasCase:
    fluid: Fluid
    nodes: Nodes
    links: Links
    compressors: Compressors
    terminals: Terminals
    stores: Stores
    typical_mdot: float
    typical_bar: float
    wells_have_prices: bool
    taylor: TaylorPoint | None = None
    linepack: Linepack | None = None

    @property
    def mdot_unit(self) -> float:
        """The models count flow in this many kg/s, so that nets of every size meet the same tolerances."""
        return self.typical_mdot / 100

    @property
    def held_unit_kg(self) -> float:
        return 3600 * self.mdot_unit

    @property
    def square_unit(self) -> float:
        """The models count squared pressure in this many bar^2."""
        return self.typical_bar**2 / 1000

    def with_prices(self, price_eur_per_gj: Floats) -> "GasCase":
        return replace(self, terminals=replace(self.terminals, price_eur_per_gj=price_eur_per_gj))

    def cost_eur_per_h(self, terminal_mdot: Floats) -> Floats:
        """What each terminal costs [T, K]."""
        paid_mdot = terminal_mdot - self.terminals.unpaid_mdot
        return self.terminals.price_eur_per_gj * paid_mdot * np.nan_to_num(self.fluid.gj_per_h_per_kg_per_s)


@dataclass(frozen=True)
class GasSolution:
    p_bar: Floats  # [T, N]
    price_eur_per_gj: Floats  # [T, N]
    link_mdot: Floats  # [T, L] with linepack, the mean of a pipe's inflow and outflow
    ratio: Floats  # [T, L]
    running: Bools  # [T, L] usable, and neither closed nor bypassed
    bypassed: Bools  # [T, L]
    terminal_mdot: Floats  # [T, K]
    power_mw: Floats  # [T, C]
    packing_mdot: Floats  # [T, P], where P is 0 without linepack
    held_kg: Floats  # [T, P]
