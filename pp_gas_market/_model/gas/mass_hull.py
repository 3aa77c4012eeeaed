"""Linear rows that enclose `held = volume * density(P_mean)` over a box, in the potentials of a pipe's ends.

    (P_from + P_to) / 2  <=  P_mean  <=  P((phi_from + phi_to) / 2) + max(dZ/dP, 0) (P_from - P_to)^2 / (4 Z)

The right side is Jensen's inequality for the concave `P(phi)`, with Grüss's for the weight `1 / Z` that the potential
has and the mean pressure lacks. `P(phi)` lies over its chord and under its tangents.
"""

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Floats, Ints
from ..._case.gas import Fluid, mean_bar
from ..._program import Index, Program
from .flows import Flows
from .potential import Potential

_TANGENT_SHARES = np.linspace(0, 1, tol.HULL_MASS_TANGENTS)[:, None]


def mass_envelopes(flows: Flows, program: Program, potential: Potential, phi: Ints) -> None:
    """For the one step of `flows`, over the bounds that `program` has on the nodes' potentials `phi`."""
    gas, pipes, step = flows.gas, flows.gas.linepack, flows.steps.start
    if pipes is None:
        return
    pipe = np.flatnonzero(pipes.connected[step])
    held, ends = flows.held[0, pipe], phi[np.array([pipes.from_node[pipe], pipes.to_node[pipe]])]
    end_phi = np.array([program.lower[ends], program.upper[ends]])
    end_bar, fluid, at = potential.pressure_bar(end_phi), gas.fluid, Index(step, pipes, pipe)
    p_mean, size = mean_bar(end_bar[:, 0], end_bar[:, 1]), pipes.kg_per_bar[step, pipe] / gas.held_unit_kg
    touch_bar = p_mean[0] + _TANGENT_SHARES * (p_mean[1] - p_mean[0])

    slope = fluid.z_at_zero / fluid.z(touch_bar) ** 2
    chord = (end_bar[1] - end_bar[0]) / np.maximum(end_phi[1] - end_phi[0], tol.THINNEST_CHORD)
    at_zero_bar = (end_bar[0] - chord * end_phi[0]).mean(axis=0)
    least = size * (slope * at_zero_bar + _offsets(fluid, slope, p_mean).min(axis=0))
    rows = program.add_rows(least.shape, lower=least - tol.HULL_MARGIN * (1 + size), name="held_mass_below", at=at)
    program.add_terms(rows, held)
    program.add_terms(rows, ends[:, None], -size * slope * chord[:, None] / 2)

    slope = fluid.z_at_zero / fluid.z(p_mean).prod(axis=0)
    tangent = potential.unit * fluid.z(touch_bar) / (2 * touch_bar)
    widest_bar = (end_bar[1] - end_bar[0, ::-1]).max(axis=0)
    spare_bar = max(fluid.z_per_bar, 0) * widest_bar**2 / (4 * fluid.z_at_zero)
    at_zero_bar = touch_bar - tangent * potential(touch_bar) + spare_bar
    most = size * (slope * at_zero_bar + _offsets(fluid, slope, p_mean).max(axis=0))
    rows = program.add_rows(most.shape, upper=most + tol.HULL_MARGIN * (1 + size), name="held_mass_above", at=at)
    program.add_terms(rows, held)
    program.add_terms(rows, ends[:, None], -size * slope * tangent / 2)


def _offsets(fluid: Fluid, slope: Floats, p_bar: Floats) -> Floats:
    """`P / Z - slope P` at the ends of a range [2, n], and where its derivative is 0. Its extremes are among these."""
    level_bar = (np.sqrt(fluid.z_at_zero / slope) - fluid.z_at_zero) / (fluid.z_per_bar or 1.0)
    points_bar = np.array(np.broadcast_arrays(*p_bar, np.clip(level_bar, *p_bar)))
    return points_bar / fluid.z(points_bar) - slope * points_bar
