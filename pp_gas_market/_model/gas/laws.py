"""The laws of pipes, pumps and compressors, in absolute bar and kg/s.

    P_in^2 - P_to^2 = Z(P_mean) * friction(mdot) - height_gain(P_from, P_in, P_to)

where P_in is the pressure behind the link's own ratio. With pandapipes' friction models this is its equation.
"""

import numpy as np

from ..._arrays import Floats, Ints
from ..._case.gas import NORMAL_BAR, NORMAL_K, GasCase, mean_bar

GRAVITY_M_PER_S2 = 9.81
# The turbulent formulas break down near rest. Below this Reynolds number the loss is linear in the flow.
_LEAST_REYNOLDS = 100.0


def darcy_friction(law: str, reynolds: Floats, diameter_m: Floats, roughness_m: Floats) -> Floats:
    relative = roughness_m / diameter_m
    if law == "nikuradse":
        return 64 / reynolds + np.where(relative > 0, (1.14 - 2 * np.log10(np.maximum(relative, 1e-300))) ** -2, 0)
    if law == "swamee-jain":
        return 0.25 / np.log10(relative / 3.7 + 5.74 / reynolds**0.9) ** 2
    if law == "colebrook":
        root = darcy_friction("swamee-jain", reynolds, diameter_m, roughness_m) ** -0.5
        for _ in range(4):
            inner = 2.51 * root / reynolds + relative / 3.71
            root = root - (root + 2 * np.log10(inner)) / (1 + 2 / np.log(10) * 2.51 / reynolds / inner)
        return root**-2
    if law == "weymouth":
        return (10.3196 * diameter_m ** (1 / 6)) ** -2
    if law == "panhandle_a":
        return 4 / (6.872 * reynolds**0.07305) ** 2
    if law == "panhandle_b":
        return 4 / (16.49 * reynolds**0.01961) ** 2
    if law == "spitzglass":
        return 4 / 354 * (1 + 0.09144 / diameter_m + 1.1811 * diameter_m)
    raise ValueError(f"the law {law!r} is unknown")


class LinkLaws:
    """The laws of the links `link` in the steps `step`. Arguments end in that shape."""

    def __init__(self, gas: GasCase, step: Ints, link: Ints) -> None:
        links, self.fluid = gas.links, gas.fluid
        density = self.fluid.normal_density_kg_per_m3
        self.t_from_k, self.t_outlet_k = gas.nodes.t_k[step, links.from_node[link]], links.t_outlet_k[step, link]
        self._diameter_m, self._roughness_m = links.diameter_m[step, link], links.roughness_m[step, link]
        self._length_in_diameters = links.length_m[step, link] / self._diameter_m
        self._loss_coefficient = links.loss_coefficient[step, link]
        self.area_m2 = np.pi * self._diameter_m**2 / 4
        self.reynolds_per_mdot = self._diameter_m / (links.viscosity_pa_s[step, link] * self.area_m2)
        mean_k = (self.t_from_k + self.t_outlet_k) / 2
        self._per_velocity_head = NORMAL_BAR * mean_k / (NORMAL_K * density * self.area_m2**2 * 1e5)
        self.height_term_k = density * NORMAL_K / NORMAL_BAR * GRAVITY_M_PER_S2 * links.fall_m[link] / 1e5
        law = np.array(links.law, object)[link]
        self._by_law = {name: law == name for name in sorted(set(links.law))}
        self._pump_curve = links.pump_curve[link]

    def friction_factor(self, mdot: Floats) -> Floats:
        reynolds = np.abs(mdot) * self.reynolds_per_mdot
        turbulent = np.maximum(reynolds, _LEAST_REYNOLDS)
        factor = np.empty(reynolds.shape)
        for law, mine in self._by_law.items():
            factor[..., mine] = darcy_friction(
                law, turbulent[..., mine], self._diameter_m[mine], self._roughness_m[mine]
            )
            if law == "nikuradse":
                factor[..., mine] -= (
                    64 / turbulent[..., mine] * (1 - turbulent / np.maximum(reynolds, 1e-30))[..., mine]
                )
            elif law not in ("weymouth", "spitzglass"):
                factor[..., mine] *= (turbulent / np.maximum(reynolds, 1e-30))[..., mine]
        return factor

    def friction_bar2(self, mdot: Floats) -> Floats:
        """The loss of an ideal gas. It is odd in the flow, and convex where that is positive."""
        velocity_heads = self.friction_factor(mdot) * self._length_in_diameters + self._loss_coefficient
        return self._per_velocity_head * velocity_heads * mdot * np.abs(mdot)

    def height_gain_bar2(self, p_from: Floats, p_in: Floats, p_to: Floats) -> Floats:
        weight = p_from / (self.t_from_k * self.fluid.z(p_from)) + p_to / (self.t_outlet_k * self.fluid.z(p_to))
        return (p_in + p_to) * self.height_term_k * weight / 2

    def loss_bar2(self, mdot: Floats, p_from: Floats, p_in: Floats, p_to: Floats) -> Floats:
        friction = self.fluid.z(mean_bar(p_in, p_to)) * self.friction_bar2(mdot)
        return friction - self.height_gain_bar2(p_from, p_in, p_to)

    def norm_factor(self, p_bar: Floats, t_k: Floats) -> Floats:
        """The real volume per normal volume."""
        return NORMAL_BAR * t_k * self.fluid.z(p_bar) / (p_bar * NORMAL_K)

    def pump_lift_bar(self, mdot: Floats, p_from: Floats) -> Floats:
        """For forward flow."""
        m3_per_h = 3600 * mdot / self.fluid.normal_density_kg_per_m3 * self.norm_factor(p_from, self.t_from_k)
        lift_bar = np.zeros(m3_per_h.shape)
        for coefficient in np.moveaxis(self._pump_curve, -1, 0):
            lift_bar = lift_bar * m3_per_h + coefficient
        return np.maximum(lift_bar, 0)


def work_mj_per_kg(gas: GasCase, step: Ints, compressor: Ints, ratio: Floats, p_from: Floats) -> Floats:
    """A compressor's shaft power per flow."""
    machines, place = gas.compressors, (step, compressor)
    work = machines.k1[place] * ratio ** machines.alpha[place] - machines.k2[place]
    return work * np.where(machines.isentropic[place], gas.fluid.z(p_from), 1)
