"""The JSON files of pandapower and pandapipes, old and new, through the libraries' own decoders."""

import json
import warnings
from typing import Any

import pandapipes
import pandapower
from pandapipes.io.convert_format import convert_format as convert_gas_format
from pandapipes.io.io_utils import FromSerializableRegistryPpipe
from pandapipes.multinet.multinet import MultiNet
from pandapower.convert_format import convert_format
from pandapower.io_utils import PPJSONDecoder

from .._identity.profiles import tag_profiles
from .allow_list import checked_json
from .files import PathLike


def from_json(path: PathLike, text: str, *, trusted: bool) -> Any:
    """The net in the installed libraries' format, or None if the file holds something else."""
    content = checked_json(path, text, trusted=trusted)
    if not isinstance(content, dict):
        return None
    # Before pandapower 2.1, a file was the bare dict of its tables.
    kind = content.get("_class", "pandapowerNet" if "bus" in content else None)
    if kind == "pandapowerNet":
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "This net is saved in older format")
            net = pandapower.from_json_string(text, convert=True)
        tag_profiles(net)
        return net
    if kind not in ("pandapipesNet", "MultiNet"):
        return None
    loaded = _decoded(text)
    for net in loaded.nets.values() if isinstance(loaded, MultiNet) else [loaded]:
        if isinstance(net, pandapipes.pandapipesNet):
            convert_gas_format(net)
        elif isinstance(net, pandapower.pandapowerNet):
            convert_format(net)
        tag_profiles(net)
    return loaded


def _decoded(text: str) -> Any:
    return json.loads(text, cls=PPJSONDecoder, registry_class=_GasRegistry)


class _GasRegistry(FromSerializableRegistryPpipe):
    """pandapipes' decoder, which works beside any pandapower.

    Newer releases of pandapower pass `skip_checks`, which pandapipes 0.16 does not take. pandapower swallows the
    TypeError, and so `pandapipes.from_json` returns a raw dict.
    """

    def __init__(self, content: Any, entries: dict[str, Any], *args: Any, skip_checks: bool = False, **kwargs: Any):
        # pandapipes would decode the text inside its own objects with its own registry.
        if str(entries["_module"]).startswith("pandapipes") and isinstance(content, str) and content.startswith("{"):
            content = _decoded(content)
        super().__init__(content, entries, *args, **kwargs)
