"""Proven constants for the one-level model."""

from typing import Any

import numpy as np

from ..._case import Case
from ..._model.bidding.box import Box
from ..._model.bidding.market import Market
from ..._model.bidding.one_level import one_level_model
from ..._model.bidding.utility import Utility
from ..._model.network import Network
from ..._options import Options
from ..clearing import solve_windows
from ..deadline import Deadline
from ..parallel import map_in_threads
from .scaling import scaled_for_bidding, with_linear_costs
from .step import Step
from .window import boxed

_TANGENTS = 65


def build_one_level(case: Case, options: Options, deadline: Deadline) -> Any:
    """The boxes hold every outcome of the operator's problem, so they stay valid under any change to the objective."""
    assert case.power is not None
    scaled, rules, money = scaled_for_bidding(case, options)
    network = Network(case.power)
    solve_windows(with_linear_costs(scaled), network, options, deadline)

    def prepare(place: int) -> tuple[Utility, Box]:
        step = Step(scaled, Market(scaled, network, place, rules), _TANGENTS)
        step.seed(deadline)
        box = boxed(step, -np.inf, deadline).box
        assert box is not None
        return step.utility, box

    utilities, boxes = zip(*map_in_threads(prepare, range(case.n_steps), options.workers, deadline), strict=True)
    return one_level_model(scaled, list(utilities), list(boxes), money)
