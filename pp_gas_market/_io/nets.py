"""Nets from files."""

import logging
import tempfile
import warnings
from pathlib import Path
from typing import Any

import pandapipes
import pandapower
from pandapipes.multinet.multinet import MultiNet

from .._errors import InputError
from .allow_list import checked_json
from .files import PathLike, bad_file, decoded, extra, read_bytes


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
        net = _from_matpower(path, text) if Path(path).suffix.lower() == ".m" else _from_json(path, text, trusted)
    except InputError:
        raise
    except Exception as error:  # The loaders fail in many ways on a damaged file.
        raise bad_file(path, f"is damaged, or is not a net ({type(error).__name__}: {str(error)[:200]})") from None
    if not isinstance(net, pandapower.pandapowerNet | pandapipes.pandapipesNet | MultiNet):
        raise bad_file(path, "is not a pandapower or pandapipes net")
    return net


def _from_json(path: PathLike, text: str, trusted: bool) -> Any:
    content = checked_json(path, text, trusted=trusted)
    kind = content.get("_class") if isinstance(content, dict) else None
    if kind == "pandapowerNet":
        return pandapower.from_json_string(text, convert=True)
    return (
        pandapipes.from_json_string(text, convert=kind == "pandapipesNet")
        if kind in ("pandapipesNet", "MultiNet")
        else None
    )


def _from_matpower(path: PathLike, text: str) -> Any:
    from pandapower.converter.matpower import from_mpc

    extra("matpowercaseframes", path)
    code = "\n".join(line.partition("%")[0] for line in text.splitlines())
    if "mpc.bus" not in code or code.count("[") != code.count("]"):
        raise bad_file(path, "is not a complete MATPOWER case")
    if "mpc.gencost" not in code:
        raise bad_file(path, "has no mpc.gencost: it is cut off, or is not a case for a market")
    logger = logging.getLogger("pandapower.converter")
    level = logger.level
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        logger.setLevel(logging.ERROR)
        clean = Path(folder) / "case.m"
        clean.write_text(code + "\n", encoding="ascii", errors="replace")
        try:
            return from_mpc(str(clean))
        finally:
            logger.setLevel(level)
