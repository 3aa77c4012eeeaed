"""Nets with their results, as the libraries' JSON files."""

import copy
import json
import uuid
from pathlib import Path
from typing import Any

import pandapipes
import pandapower
from pandapower.io_utils import to_serializable

from .._identity.fingerprints import RESULTS_KEY
from .cells import as_json


def write_net(path: Path, net: Any) -> None:
    """The library writes all but the numbers of the result's frames, which it would round and take far longer for."""
    shallow, gap = copy.copy(net), uuid.uuid4().hex
    frames = net[RESULTS_KEY]["frames"]
    hollow = {}
    for key, frame in frames.items():
        axes = json.dumps({"columns": frame.columns.tolist(), "index": frame.index.tolist()}, separators=(",", ":"))
        hollow[key] = to_serializable(frame.iloc[:0]) | {"_object": f'{axes[:-1]},"data":{gap}}}'}
    shallow[RESULTS_KEY] = net[RESULTS_KEY] | {"frames": hollow}
    library = pandapipes if isinstance(net, pandapipes.pandapipesNet) else pandapower
    first, *others = library.to_json(shallow).encode().split(gap.encode())
    with open(path, "wb") as file:
        file.write(first)
        for frame, text in zip(frames.values(), others, strict=True):
            file.write(as_json(frame.to_numpy(float)))
            file.write(text)
