"""MATPOWER case files: text, statements, variables, checked matrices, and then a pandapower net."""

import os

import numpy as np
from pandapower import pandapowerNet

from ..._messages import warn_user
from ..files import PathLike, bad_file
from .case import read_case
from .evaluator import evaluate
from .net import build_net
from .parser import parse
from .syntax import Refusal


def from_matpower(path: PathLike, text: str) -> pandapowerNet:
    try:
        script = parse(text)
        case = read_case(script, evaluate(script.statements))
        # A number that overflows is refused when the net is cleared.
        with np.errstate(all="ignore"):
            net = build_net(case)
    except Refusal as refusal:
        raise bad_file(path, str(refusal)) from None
    for message in case.warnings:
        warn_user(f"{os.fspath(path)}: {message}")
    return net
