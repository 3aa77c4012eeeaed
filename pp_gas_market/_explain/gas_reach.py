"""What is impossible in a gas net at first sight."""

import numpy as np

from .._case import Case
from .._messages import listed
from .verdict import infeasible


def check_gas_reach(case: Case) -> None:
    """Raise for what shows without solving: firm demand that is cut off, and set pressures outside their limits."""
    if case.gas is None:
        return
    terminals, nodes = case.gas.terminals, case.gas.nodes
    firm = terminals.max_mdot < 0
    if case.power is not None:
        units = case.power.units
        must_burn = (units.heat_range_gj[0] > 0) & (units.gas_sink >= 0)
        step, unit = np.nonzero(must_burn)
        firm[step, units.gas_sink[unit]] = True
    cut_off = firm & ~(nodes.supplied[:, terminals.node] & terminals.in_service)
    if cut_off.any():
        names = [terminals.name(terminal) for terminal in np.flatnonzero(cut_off.any(axis=0))]
        if case.power is not None:
            names += [units.name(each) for each in unit[cut_off[step, units.gas_sink[unit]]]]
        steps = listed(np.flatnonzero(cut_off.any(axis=1)))
        raise infeasible(
            f"step {steps}: no supply reaches the firm gas demand of {listed(names)}\n  "
            "give such a sink a curtail_price_eur_per_gj, or take such a unit out of service in those steps"
        )
    for name, excess_bar in [
        ("min_p_bar", nodes.min_bar - nodes.held_bar),
        ("max_p_bar", nodes.held_bar - nodes.max_bar),
    ]:
        for step_number, node in np.argwhere(nodes.supplied & (excess_bar > 0))[:1]:
            held_bar = nodes.held_bar[step_number, node] - nodes.ambient_bar[node]
            raise infeasible(
                f"step {step_number}: {name} of {nodes.name(node)} cannot be met, by "
                f"{excess_bar[step_number, node]:.4g} bar\n  in conflict with its set pressure ({held_bar:.6g} bar)"
            )
