"""Both networks with their congestion. A net without geodata is laid out from its connections."""

import json
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from .._results.result import Result
from .._results.terms import step_name
from .charts import pressure_limits_bar
from .style import GREY, ORANGE, PINK, RED, axes, frame, mend_line_ends, name_of

_MOST_LABELS = 20
_MOST_NODES_FOR_EVEN_LAYOUT = 350
_FULL, _FULL_AFTER_OUTAGE = "At its limit", "At its limit after an outage"
_EDGE_STYLES = [("", GREY, 0.9), ("Compressor", ORANGE, 2.5), (_FULL_AFTER_OUTAGE, PINK, 3.0), (_FULL, RED, 3.0)]
_POWER_ENDS = [
    ("line", "from_bus", "to_bus"),
    ("trafo", "hv_bus", "lv_bus"),
    ("trafo3w", "hv_bus", "mv_bus"),
    ("trafo3w", "hv_bus", "lv_bus"),
    ("impedance", "from_bus", "to_bus"),
    ("dcline", "from_bus", "to_bus"),
]


def power_network(result: Result, step: int | None = None, ax: Axes | None = None) -> Axes:
    """LMPs and congested branches in one step, by default the peak."""
    lmp, net = frame(result, "res_bus.lam_p"), result._net
    step = result.peak_step if step is None else step
    result._check_step(step)
    switches = net.switch[net.switch.et == "b"]
    edges = [(*ends, "") for ends in zip(switches.bus, switches.element, strict=True)]
    binding = result.binding_outages[result.binding_outages.time_step == step]
    for table, start, end in _POWER_ENDS:
        loading = _row(result.power, f"res_{table}.loading_percent", step, net[table])
        limit = net[table].get("max_loading_percent", 100.0 if table == "impedance" else np.nan)
        congested = (_row(result.power, f"res_{table}.mu_eur_per_mwh", step, net[table]) > 1e-6) | (
            (loading >= limit - 1e-3) & (limit > 0)
        )
        after_outage = net[table].index.isin(binding.element[binding.et == table])
        labels = np.select([congested, after_outage], [_FULL, _FULL_AFTER_OUTAGE], "")
        edges += zip(net[table][start], net[table][end], labels, strict=True)
    places = {bus: _point(geo) for bus, geo in net.bus.get("geo", pd.Series()).items()}
    names = [name_of(net, "bus", bus) for bus in lmp]
    return _draw(axes(ax), lmp.loc[step], names, places, edges, f"LMP per MWh in {step_name(result.times, step)}", None)


def gas_network(result: Result, step: int | None = None, ax: Axes | None = None) -> Axes:
    """Pressures, and the junctions and links at a limit, in one step, by default the peak."""
    p_bar, net = frame(result, "res_junction.p_bar"), result._gas_net
    step = result.peak_step if step is None else step
    result._check_step(step)
    edges: list[Any] = []
    for table in ("pipe", "valve", "compressor", "press_control", "flow_control", "pump"):
        if not len(net.get(table, ())):
            continue
        rows = net[table][net[table].et == "ju"] if table == "valve" else net[table]
        congested = np.zeros(len(rows), bool)
        for column, limit in [
            ("mdot_from_kg_per_s", "max_mdot_kg_per_s"),
            ("shaft_power_mw", "max_power_mw"),
            ("pressure_ratio", "max_pressure_ratio"),
        ]:
            if limit in rows:
                congested |= _row(result.gas, f"res_{table}.{column}", step, rows).abs() >= rows[limit].astype(
                    float
                ) * (1 - 1e-5)
        ends = (rows.junction, rows.element) if table == "valve" else (rows.from_junction, rows.to_junction)
        edges += zip(
            *ends, np.where(congested, "At its limit", "Compressor" if table == "compressor" else ""), strict=True
        )
    low, high = (limit.loc[step] for limit in pressure_limits_bar(result))
    at_limit = (p_bar.loc[step] <= low + 1e-4) | (p_bar.loc[step] >= high - 1e-4)
    geodata = net.get("junction_geodata", pd.DataFrame(columns=["x", "y"]))
    places = dict(zip(geodata.index, geodata[["x", "y"]].to_numpy(float), strict=True))
    names = [name_of(net, "junction", junction) for junction in p_bar]
    label = f"Pressure in {step_name(result.times, step)}, bar"
    return _draw(axes(ax), p_bar.loc[step], names, places, edges, label, at_limit.to_numpy())


def _row(frames: dict[str, pd.DataFrame], key: str, step: int, table: pd.DataFrame) -> pd.Series:
    return frames[key].loc[step].reindex(table.index) if key in frames else pd.Series(np.nan, table.index)


def _point(geo: Any) -> Any:
    try:
        return np.array((json.loads(geo) if isinstance(geo, str) else geo)["coordinates"], float).reshape(2)
    except (TypeError, ValueError, KeyError):
        return None


def _layout(nodes: list[int], given: dict[int, Any], edges: list[Any]) -> dict[int, Any]:
    known = [given[node] for node in nodes if given.get(node) is not None and np.isfinite(given[node]).all()]
    if len(known) == len(nodes) and np.ptp(known, axis=0).any():
        return given
    graph = nx.Graph([edge[:2] for edge in edges])
    graph.add_nodes_from(nodes)
    # Islands are strung together, which keeps them close.
    nx.add_path(graph, [min(part) for part in nx.connected_components(graph)])
    if len(graph) <= _MOST_NODES_FOR_EVEN_LAYOUT:
        return dict(nx.kamada_kawai_layout(graph))
    # On a large net, the main axes of the distances to a few nodes do nearly as well.
    distances = pd.DataFrame(
        [nx.single_source_shortest_path_length(graph, node) for node in nodes[:: len(nodes) // 50]]
    ).T
    squares = distances.to_numpy() ** 2.0
    squares -= squares.mean(axis=0) + squares.mean(axis=1, keepdims=True) - squares.mean()
    return dict(zip(distances.index, np.linalg.svd(squares, full_matrices=False)[0][:, :2], strict=True))


def _draw(
    ax: Axes, values: pd.Series, names: list[str], given: dict[int, Any], edges: list[Any], label: str, marked: Any
) -> Axes:
    places = _layout(values.index.tolist(), given, edges)
    points, many = np.array([places[node] for node in values.index]), len(values) > 500
    for kind, colour, width in _EDGE_STYLES:
        segments = [[places[start], places[end]] for start, end, mine in edges if mine == kind]
        if segments:
            ax.add_collection(
                LineCollection(segments, colors=colour, linewidths=width, label=kind, zorder=1, rasterized=many)
            )
    size = float(np.clip(3000 / len(values), 4, 160))
    x, y = points.T
    dots = ax.scatter(x, y, size, values.round(6), cmap="viridis", plotnonfinite=True, zorder=2, rasterized=many)
    ax.figure.colorbar(dots, ax=ax, label=label)
    if marked is not None and marked.any():
        ax.scatter(
            x[marked], y[marked], 2.2 * size, facecolors="none", edgecolors=RED, label="At a pressure limit", zorder=3
        )
    for place, (name, point) in enumerate(zip(names, points, strict=True) if len(names) <= _MOST_LABELS else ()):
        crowded = (np.abs(points[:place] - point) < 0.07 * np.ptp(points, axis=0)).all(axis=1).any()
        ax.annotate(
            name,
            point,
            xytext=(0, -17 if crowded else 12),
            textcoords="offset points",
            ha="center",
            fontsize=8,
            bbox={"fc": "white", "ec": "none", "alpha": 0.8, "pad": 1},
        )
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False, fontsize=8, markerscale=0.6)
    ax.margins(0.1)
    ax.set_axis_off()
    mend_line_ends(ax)
    return ax
