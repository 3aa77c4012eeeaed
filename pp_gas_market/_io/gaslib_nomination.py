"""The flows of a GasLib nomination, within the nodes' own limits and free of rounding."""

import logging
from collections import Counter, defaultdict
from dataclasses import dataclass
from math import inf, isinf
from xml.etree.ElementTree import Element

from scipy.cluster.hierarchy import DisjointSet

from .._messages import listed, warn_user
from .files import bad_file
from .gaslib_xml import GasLibFile

_LOG = logging.getLogger("pp_gas_market")
# GasLib's own nominations miss their balance by up to 0.05%, to that many digits.
_MOST_ROUNDING = 5.5e-4
_THOUSAND_M3_PER_H = 3.6


@dataclass
class Nominated:
    """A node's range of flow in normal m3/s, and its limits in the network, positive in its own direction."""

    name: str
    is_entry: bool
    low: float
    high: float
    least: float
    most: float


def read_flows(scenario: Element, file: GasLibFile, network: GasLibFile) -> list[Nominated]:
    """The scenario's nodes must be known to exist in the network."""
    nodes = {node.get("id", ""): node for node in network.children("nodes")}
    flows = [_within_limits(node, file, nodes[node.get("id", "")], network) for node in scenario.findall("node")]
    named = Counter(flow.name for flow in flows)
    if repeated := [name for name, count in named.items() if count > 1]:
        raise bad_file(file.path, f"node {listed(repeated)} is nominated more than once")
    if idle := [name for name, node in nodes.items() if name not in named and network.value(node, "flowMin", 0) > 0]:
        warn_user(f"{file.path}: names no flow for {listed(idle)}, which stays idle in spite of its flowMin")
    parts, by_part = DisjointSet(nodes), defaultdict(list)
    for link in network.children("connections"):
        parts.merge(link.get("from"), link.get("to"))
    for flow in flows:
        by_part[parts[flow.name]].append(flow)
    for part in by_part.values():
        _balance(part)
    return flows


def _within_limits(node: Element, file: GasLibFile, own: Element, network: GasLibFile) -> Nominated:
    name, (low, high) = node.get("id", ""), file.bounds(node, "flow")
    least, most = network.value(own, "flowMin", -inf), network.value(own, "flowMax", inf)
    if node.find("flow") is None or isinf(min(high, most)) or node.get("type") not in ("entry", "exit"):
        raise bad_file(file.path, f"node {name} must be an entry or an exit with a flow")
    if low > high or least > most:
        raise bad_file(file.path if low > high else network.path, f"node {name}: its least flow is above its largest")
    for tag, limit, flow, excess in [("flowMax", most, low, low - most), ("flowMin", least, high, least - high)]:
        if excess > _MOST_ROUNDING * abs(limit):
            asked, allowed = (f"{value * _THOUSAND_M3_PER_H:g}" for value in (flow, limit))
            problem = f"a flow of {asked} breaks the {tag} of {allowed} in {network.path} (in 1000 m3/h)"
            raise bad_file(file.path, f"node {name}: {problem}")
    # A flow that misses a limit by rounding stands.
    low, high = min(max(low, least), high), max(min(high, most), low)
    return Nominated(name, node.get("type") == "entry", min(max(low, 0), high), high, least, most)


def _balance(part: list[Nominated]) -> None:
    """Where only rounding keeps a connected part's entries from matching its exits, move them until they do."""
    entries, exits = ([flow for flow in part if flow.is_entry == side] for side in (True, False))
    short = sum(flow.low for flow in exits) - sum(flow.high for flow in entries)
    over = sum(flow.low for flow in entries) - sum(flow.high for flow in exits)
    change, flows = (short, [flow.high for flow in entries]) if short > 0 else (-over, [flow.low for flow in entries])
    if max(short, over) <= 0 or abs(change) >= _MOST_ROUNDING * sum(flows):
        return
    # In proportion to the flows, but sparing an entry at its limit if the others have room.
    limits = [flow.most if change > 0 else flow.least for flow in entries]
    weights = [
        min(flow, max((limit - flow) * change / abs(change), 0)) for flow, limit in zip(flows, limits, strict=True)
    ]
    weights = weights if sum(weights) >= abs(change) else flows
    for entry, flow, weight in zip(entries, flows, weights, strict=True):
        entry.low = entry.high = flow + change * weight / sum(weights)
    _LOG.info("GasLib: the entries are moved by %.2g of their flow, to balance the exits", change / sum(flows))
