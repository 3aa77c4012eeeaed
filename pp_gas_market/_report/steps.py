"""The axis of steps. Where they are many, a picture shows them in groups, such as days."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from .._arrays import Floats
from .._results.result import Result
from .._results.terms import time_texts

_MOST_DRAWN = 400
_MOST_TICKS, _MOST_DATES = 8, 6
_ROUND_HOURS = (0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, 168)
_WORDS: dict[float, str] = {1: "hour", 24: "day", 168: "week"}


def _round_count(result: Result, most: int) -> int:
    """The fewest steps, and if possible a round time, of which the run has no more than `most`."""
    least = -(-result.n_steps // most)
    counts = (hours / result.hours_per_step for hours in _ROUND_HOURS)
    whole = [round(count) for count in counts if count >= least and abs(count - round(count)) < 1e-6]
    day = max(round(24 / result.hours_per_step), 1)
    return 1 if least == 1 else whole[0] if whole else -(-least // day) * day


def group_size(result: Result) -> int:
    return _round_count(result, _MOST_DRAWN)


def grouped(result: Result, values: pd.DataFrame | pd.Series, how: str = "mean") -> pd.DataFrame | pd.Series:
    """Values by step, by the first step of their group."""
    size = group_size(result)
    return values if size == 1 else values.groupby(values.index // size * size).agg(how)


def group_edges(result: Result) -> Floats:
    return np.append(np.arange(0, result.n_steps, group_size(result)), result.n_steps) - 0.5


def step_axis(ax: Axes, result: Result, shown: str = "means") -> None:
    """Its coordinates are the steps, also where its labels are times."""
    times, n_steps, size = result.times, result.n_steps, group_size(result)
    label, hours = "Step", size * result.hours_per_step
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if times is not None:
        is_dated = isinstance(times, pd.DatetimeIndex)
        is_long = is_dated and n_steps * result.hours_per_step > 25
        texts, apart = (
            time_texts(times, with_date=is_long),
            _round_count(result, _MOST_DATES if is_long else _MOST_TICKS),
        )
        ticks = np.arange(0, n_steps, apart)
        by_day = is_long and apart * result.hours_per_step >= 48
        texts = [text[:10] if by_day else text.replace(" ", "\n") for text in texts]
        ax.set_xticks(ticks)
        ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: texts[round(x)] if 0 <= round(x) < n_steps else ""))
        label = "Start of the step" + (f", from {times[0]:%Y-%m-%d}" if is_dated and not is_long else "")
    if size > 1:
        label += f" ({shown} of each {_WORDS.get(round(hours, 6), f'{hours:g} hours')})"
    ax.set(xlabel=label, xlim=(-0.5, n_steps - 0.5))
