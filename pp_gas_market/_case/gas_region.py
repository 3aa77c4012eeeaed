"""Smaller gas nets that relax one step of a net without linepack: each of its states gives one of theirs."""

from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._arrays import Bools, Ints
from .gas import Compressors, GasCase, Kind, Links, Nodes

Table = TypeVar("Table", Links, Nodes, Compressors)

# A link that carries its flow between any two pressures.
_LAWLESS: dict[str, Any] = {
    "kind": Kind.REGULATOR,
    "switchable": False,
    "may_bypass": False,
    "fall_m": 0.0,
    "length_m": 0.0,
    "loss_coefficient": 0.0,
    "min_ratio": 0.0,
    "max_ratio": np.inf,
    "min_drop_bar": 0.0,
    "max_drop_bar": np.inf,
    "max_outlet_gauge_bar": np.inf,
    "preset_gauge_bar": np.nan,
    "max_differential_bar": np.inf,
}


def parts(gas: GasCase, joining: Bools) -> Ints:
    """A label for each node, which is shared by those that the chosen links connect."""
    ends, size = (gas.links.from_node[joining], gas.links.to_node[joining]), len(gas.nodes.ambient_bar)
    return np.asarray(connected_components(sparse.coo_array((np.ones(len(ends[0])), ends), (size, size)))[1])


def relaxed_outside(gas: GasCase, step: int, inside: Bools) -> GasCase:
    """Keep the nodes `inside`, and the links between them.

    Each connected part of the rest becomes one node, which keeps the part's mass balance. The links to it keep only
    their limits on flow. Compressors whose power matters are always kept.
    """
    links, machines, inside = gas.links, gas.compressors, inside.copy()
    metered = machines.link[machines.metered]
    inside[links.from_node[metered]] = inside[links.to_node[metered]] = True
    ends_inside = inside[links.from_node].astype(int) + inside[links.to_node]
    low = np.where(links.switchable, np.minimum(links.min_mdot, 0), links.min_mdot)
    lawless = _LAWLESS | {
        "min_mdot": np.where(links.may_bypass, -links.max_mdot, low),
        "max_mdot": np.where(links.switchable, np.maximum(links.max_mdot, 0), links.max_mdot),
        "min_inlet_gauge_bar": -gas.nodes.ambient_bar[links.from_node],
    }
    freed: dict[str, Any] = {
        name: np.where(ends_inside == 1, value, getattr(links, name)) for name, value in lawless.items()
    }
    machines = _chosen(machines, np.flatnonzero(ends_inside[machines.link] == 2))
    gas = replace(gas, links=replace(links, **freed), compressors=machines)
    return _merged(gas, parts(gas, links.usable[step] & (ends_inside == 0)), ends_inside > 0)


def without_lossless_links(gas: GasCase, step: int) -> GasCase:
    """Join the nodes that are always at one pressure. That drops only the limits on the flows between them."""
    links, nodes = gas.links, gas.nodes
    joins = (links.usable & links.lossless & (links.kind == Kind.PASSIVE))[step] & ~links.switchable
    joins &= nodes.t_k[step, links.from_node] == nodes.t_k[step, links.to_node]
    label, (low, high) = parts(gas, joins), nodes.range_bar
    shared_low, shared_high = np.full(low.shape, -np.inf), np.full(low.shape, np.inf)
    np.maximum.at(shared_low.T, label, low.T)
    np.minimum.at(shared_high.T, label, high.T)
    # Ranges that do not overlap stay apart, for the solver to refute.
    joins &= (shared_low <= shared_high)[step, label[links.from_node]]
    apart = (shared_low > shared_high)[:, label]
    low, high = np.where(apart, low, shared_low[:, label]), np.where(apart, high, shared_high[:, label])
    nodes = replace(nodes, min_bar=low, max_bar=high, held_bar=np.where(low == high, low, np.nan))
    return _merged(replace(gas, nodes=nodes), parts(gas, joins), ~joins)


def _merged(gas: GasCase, label: Ints, kept: Bools) -> GasCase:
    """The first node with each label stands for all of them, and only the `kept` links stay."""
    first = np.unique(label, return_index=True)[1]
    node, link, links, junction = np.sort(first), np.flatnonzero(kept), gas.links, gas.nodes.junction
    place = np.searchsorted(node, first[label])
    links = replace(links, from_node=place[links.from_node], to_node=place[links.to_node])
    return replace(
        gas,
        nodes=_chosen(gas.nodes, node, junction=junction[node[node < len(junction)]]),
        links=_chosen(links, link, pump_curve=links.pump_curve[link]),
        compressors=replace(gas.compressors, link=np.searchsorted(link, gas.compressors.link)),
        terminals=replace(gas.terminals, node=place[gas.terminals.node]),
    )


def _chosen(table: Table, items: Ints, **given: Any) -> Table:
    """Every field that is not `given` has the items on its last axis."""
    for name in {field.name for field in fields(table)} - set(given):
        values = getattr(table, name)
        given[name] = tuple(values[item] for item in items) if isinstance(values, tuple) else values[..., items]
    return replace(table, **given)
