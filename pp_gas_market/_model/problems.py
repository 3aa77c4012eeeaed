"""The problems, each a list of its pieces. A piece for a net that the case lacks adds nothing.

The exact problems are those of Cui et al. (2016), with the gas equations as equalities. Each relaxation is linear or
convex, and its optimum is a bound.
"""

from collections.abc import Sequence

from .._arrays import Floats
from .._case import Case, MarketCase
from .._case.variants import stored_gas_limits
from .day import Day
from .dispatch import dc_opf
from .gas.flows import mass_balance
from .gas.physics import Physics
from .gas.taylor import Taylor
from .heat import free_heat, heat_curves, heat_hull
from .network import Network


def least_cost(case: Case, network: Network | None, steps: range) -> Day:
    """The cheapest operation of both nets."""
    day = separate_steps(case, network, steps)
    _add_limits_between_steps(day)
    return day.complete()


def separate_steps(case: Case, network: Network | None, steps: range) -> Day:
    """The least cost without the limits between steps."""
    day = Day(case, steps)
    _add_dc_opf(day, network)
    _add_heat_curves(day)
    _add_mass_balance(day)
    _add_gas_physics(day)
    return day.complete()


def relaxed_least_cost(case: Case, network: Network | None, steps: range, near_mw: Sequence[Floats] = ()) -> Day:
    """Without pressures, and with each heat curve's convex hull, which is exact at the dispatches `near_mw`."""
    day = relaxed_separate_steps(case, network, steps, near_mw)
    _add_limits_between_steps(day)
    return day.complete()


def relaxed_separate_steps(case: Case, network: Network | None, steps: range, near_mw: Sequence[Floats] = ()) -> Day:
    day = Day(case, steps)
    _add_dc_opf(day, network)
    _add_heat_hull(day, near_mw)
    _add_mass_balance(day)
    _add_taylor_planes(day)
    return day.complete()


def gas_alone(case: Case, step: int) -> Day:
    """One step of the gas net, which may give each unit any heat within its range."""
    day = Day(case, range(step, step + 1))
    _add_free_heat(day)
    _add_mass_balance(day)
    _add_gas_physics(day)
    return day.complete()


def relaxed_gas_alone(case: Case, step: int) -> Day:
    day = Day(case, range(step, step + 1))
    _add_free_heat(day)
    _add_mass_balance(day)
    _add_taylor_planes(day)
    return day.complete()


def gas_day(case: Case) -> Day:
    """All steps of the gas net, with the gas that it carries between them."""
    day = relaxed_gas_day(case)
    _add_gas_physics(day)
    return day.complete()


def relaxed_gas_day(case: Case) -> Day:
    day = Day(case, case.steps)
    _add_free_heat(day)
    _add_mass_balance(day)
    day.limits = stored_gas_limits(case).add_rows(day.program, day.steps, day.linking)
    return day.complete()


def has_pressure_laws(case: Case) -> bool:
    """Whether the gas net has the nonlinear equations that the relaxations lack."""
    return case.gas is not None and case.gas.taylor is None


def is_nonlinear(case: Case) -> bool:
    """Whether the exact problem differs from its relaxation."""
    has_squares = isinstance(case, MarketCase) and case.power.units.heat_gj.c2[:, case.needs_heat].any()
    return has_pressure_laws(case) or bool(has_squares)


def _add_dc_opf(day: Day, network: Network | None) -> None:
    if isinstance(day.case, MarketCase) and network is not None:
        day.dispatch = dc_opf(day.program, day.case, network, day.steps, day.linking)


def _add_heat_curves(day: Day) -> None:
    if day.dispatch is not None and day.dispatch.case.needs_heat.any():
        day.equations.append(heat_curves(day.dispatch))


def _add_heat_hull(day: Day, near_mw: Sequence[Floats]) -> None:
    if day.dispatch is not None and day.dispatch.case.needs_heat.any():
        heat_hull(day.dispatch, near_mw)


def _add_free_heat(day: Day) -> None:
    if isinstance(day.case, MarketCase):
        free_heat(day.program, day.case, day.steps, day.linking)


def _add_mass_balance(day: Day) -> None:
    if day.case.gas is not None:
        day.flows = mass_balance(day.program, day.case, day.case.gas, day.steps, day.linking)


def _add_gas_physics(day: Day) -> None:
    if day.flows is not None and has_pressure_laws(day.case):
        physics = day.physics = Physics(day.flows)
        day.equations += physics.equations
    _add_taylor_planes(day)


def _add_taylor_planes(day: Day) -> None:
    """They are linear, and so belong to the relaxations too."""
    if day.flows is not None and day.flows.gas.taylor is not None:
        day.physics = Taylor(day.flows, day.flows.gas.taylor)


def _add_limits_between_steps(day: Day) -> None:
    day.limits = day.case.limits.add_rows(day.program, day.steps, day.linking)
