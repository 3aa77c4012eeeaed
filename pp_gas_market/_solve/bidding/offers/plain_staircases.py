"""Staircases that owe nothing to a plan, for a day that no change of a single step improves."""

import numpy as np

from .... import _tolerances as tol
from ...._arrays import Floats
from .form import Form, Staircase
from .trials import Day


def plain_staircases(form: Form, day: Day, step: int, unit: int, top: float) -> list[Staircase]:
    """A fixed output at any price, or a fixed price if there is only one block.

    They lie over the whole range, and close around what clears in this step and its neighbours.
    """
    points = [point for trial in day[max(step - 1, 0) : step + 2] for point in trial.points if point is not None]
    start_mw, end_mw = form.start_mw[step, unit], form.end_mw[step, unit]
    if form.n_blocks[step, unit] == 1:
        prices = _levels([point.price[unit] for point in points], form.floor, top, form.price_tick or form.price_step)
        return [form.staircase(step, unit, np.array([end_mw]), each[None]) for each in form.price_down(prices)]
    stride_mw = max(form.mw_tick or 0, tol.PLAIN_STRIDE_SHARE * (end_mw - start_mw))
    outputs_mw = form.mw_down(_levels([point.p_mw[unit] for point in points], start_mw, end_mw, stride_mw))
    return [form.staircase(step, unit, np.array([each, end_mw]), np.array([form.floor, top])) for each in outputs_mw]


def _levels(cleared: list[float], low: float, high: float, stride: float) -> Floats:
    near = np.quantile(cleared or [low], [0, 0.5, 1])[:, None] + stride * np.arange(-2, 3)
    return np.unique(np.clip(np.append(near, np.linspace(low, high, tol.PLAIN_LEVELS)), low, high))
