"""What the pictures share."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.ticker import StrMethodFormatter

from .._errors import InputError
from .._messages import given_name
from .._results.result import Result
from .steps import group_edges, group_size, grouped, step_axis

BLUE, ORANGE, GREEN, RED, GREY = "#0072b2", "#e69f00", "#009e73", "#c62828", "#9aa0a6"
PINK, SKY = "#cc79a7", "#56b4e9"
PALETTE = (BLUE, ORANGE, GREEN, PINK, SKY, "#d55e00", "#7b5ea7", "#b5a300")
MOST_TICKS = 30
_LONGEST_NAME = 40


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(8, 4), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def frame(result: Result, key: str) -> pd.DataFrame:
    result._check_elements()
    frames = result.power | result.gas
    if key not in frames:
        raise InputError(f"this picture needs {key}, which the result does not have")
    return frames[key]


def as_text(name: Any) -> str:
    """A name that matplotlib neither reads as mathematics nor hides from a legend."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(name))
    text = text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…"
    return text.replace("$", r"\$").replace("_", "\u200b_", text.startswith("_"))


def name_of(net: Any, table: str, element: int) -> str:
    name = given_name(net, table, element)
    return as_text(name) if name.strip() else f"{table} {element}"


def thousands(axis: Any) -> None:
    axis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))


def name_ticks(axis: Any, names: list[str]) -> None:
    places = np.arange(0, len(names), -(-len(names) // MOST_TICKS) or 1)
    axis.set_ticks(places, [names[place] for place in places], fontsize=8)


def step_image(ax: Axes, result: Result, values: pd.DataFrame, **colours: Any) -> Any:
    """A row for each column of the values. A last group that is short is cut off by the axis."""
    means, left = grouped(result, values).to_numpy(float), group_edges(result)[0]
    extent = (left, left + len(means) * group_size(result), values.shape[1] - 0.5, -0.5)
    image = ax.imshow(means.T, aspect="auto", interpolation="nearest", extent=extent, **colours)
    step_axis(ax, result)
    return image


def heat_map(ax: Axes, result: Result, values: pd.DataFrame, names: list[str], label: str, **colours: Any) -> None:
    ax.figure.colorbar(step_image(ax, result, values, **colours), ax=ax, label=label)
    name_ticks(ax.yaxis, names)


def mend_line_ends(ax: Axes) -> None:
    """Importing pandapower replaces matplotlib's default line end by one that breaks SVG and PDF output."""
    for collection in ax.figure.findobj(Collection):
        collection.set_capstyle("butt")


def side_legend(ax: Axes) -> None:
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
    mend_line_ends(ax)
