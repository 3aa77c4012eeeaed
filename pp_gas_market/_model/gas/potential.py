"""The potential `phi(P) = integral of 2 P / Z(P) dP`, in which a real gas's pipe law is a curve in the flow alone.

Because Z is linear and P_mean is the matching mean, Jensen's and Kantorovich's inequalities give

    phi(P_in) - phi(P_to) = rho * (P_in^2 - P_to^2) / Z(P_mean),    1 <= rho <= 1 + (Z_max - Z_min)^2 / (4 Z_max Z_min)

where rho is 1 to a few parts in 10,000.
"""

from dataclasses import dataclass

import numpy as np

from ... import _tolerances as tol
from ..._arrays import Floats
from ..._case.gas import Fluid

# Below this, the series of the logarithm is more accurate than the logarithm.
_SERIES_BELOW = 1e-4
_LEAST_POTENTIAL = 1e-9
_NEWTON_STEPS, _NEWTON_BAR = 30, 1e-10


@dataclass(frozen=True)
class Potential:
    """It is counted in `unit` bar^2."""

    fluid: Fluid
    unit: float

    def __call__(self, p_bar: Floats) -> Floats:
        x = self.fluid.z_per_bar * p_bar / self.fluid.z_at_zero
        large = np.abs(x) > _SERIES_BELOW
        safe = np.where(large, x, 1.0)
        correction = np.where(large, 2 * (safe - np.log1p(safe)) / safe**2, 1 - 2 * x / 3 + x**2 / 2)
        return p_bar**2 * correction / (self.fluid.z_at_zero * self.unit)

    def pressure_bar(self, phi: Floats) -> Floats:
        """The inverse, by Newton's method, which must stay below the pressure at which Z is 0."""
        fluid, phi = self.fluid, np.maximum(phi, _LEAST_POTENTIAL)
        top_bar = -0.999 * fluid.z_at_zero / fluid.z_per_bar if fluid.z_per_bar < 0 else np.inf
        p_bar = np.minimum(np.sqrt(phi * self.unit * fluid.z_at_zero), top_bar)
        for _ in range(_NEWTON_STEPS):
            change = (self(p_bar) - phi) * self.unit * fluid.z(p_bar) / (2 * p_bar)
            p_bar = np.minimum(p_bar - change, top_bar)
            if np.abs(change).max(initial=0) < _NEWTON_BAR:
                break
        return p_bar

    def band(self, p_bar: Floats, ratio: Floats | float, rise_bar: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """A slope k, and the range [2, n] of `phi(ratio P + rise) - k phi(P)` for P in the range `p_bar` [2, n].

        The slope is the chord's. The range is exact, because the difference is extreme at an end or where its
        derivative is 0, which is the quadratic equation `ratio (ratio P + rise) Z(P) = k P Z(ratio P + rise)`.
        """
        before, after = self(p_bar), self(ratio * p_bar + rise_bar)
        width = before[1] - before[0]
        slope = np.where(width > tol.THINNEST_CHORD, (after[1] - after[0]) / np.maximum(width, tol.THINNEST_CHORD), 0)
        z0, z1 = self.fluid.z_at_zero, self.fluid.z_per_bar
        a, c = z1 * ratio * (ratio - slope), z0 * ratio * rise_bar
        b = z0 * (ratio**2 - slope) + z1 * rise_bar * (ratio - slope)
        with np.errstate(all="ignore"):
            half = -(b + np.copysign(np.sqrt(b**2 - 4 * a * c), b)) / 2
            roots = np.fmin(np.fmax([half / a, c / half], p_bar[0]), p_bar[1])
        offset = np.vstack([after - slope * before, self(ratio * roots + rise_bar) - slope * self(roots)])
        return slope, np.array([offset.min(axis=0), offset.max(axis=0)])
