"""Nets from files."""

from pathlib import Path
from typing import Any

import pandapipes
import pandapower
from pandapipes.multinet.multinet import MultiNet

from .._errors import InputError
from .files import PathLike, bad_file, decoded, read_bytes
from .library_json import from_json
from .matpower import from_matpower


def read_net(path: PathLike, *, trusted: bool = False) -> Any:
    """Read a pandapower or pandapipes JSON file, or a MATPOWER `.m` file.

    The libraries' own loaders run whatever a JSON file names. This one first checks every class in the file, and
    refuses any that is not part of a plain net.

    Parameters
    ----------
    path : path
    trusted : bool
        Skip that check, to load your own controllers.

    Returns
    -------
    pandapowerNet, pandapipesNet or MultiNet
    """
    text = decoded(path, read_bytes(path))
    if text.lstrip().startswith("<"):
        raise bad_file(path, "is XML, not JSON. A GasLib network needs its nomination: give the .net and the .scn file")
    try:
        net = from_matpower(path, text) if Path(path).suffix.lower() == ".m" else from_json(path, text, trusted=trusted)
    except InputError:
        raise
    except Exception as error:  # The loaders fail in many ways on a damaged file.
        raise bad_file(path, f"is damaged, or is not a net ({type(error).__name__}: {str(error)[:200]})") from None
    if not isinstance(net, pandapower.pandapowerNet | pandapipes.pandapipesNet | MultiNet):
        raise bad_file(path, "is not a pandapower or pandapipes net")
    return net
