"""MATPOWER case files."""

import logging
import tempfile
import warnings
from pathlib import Path
from typing import Any

from ..files import PathLike, bad_file, extra


def from_matpower(path: PathLike, text: str) -> Any:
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
