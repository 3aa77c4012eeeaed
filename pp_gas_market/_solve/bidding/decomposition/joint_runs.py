"""The VPPs' times kept exactly, by dynamic programming over the states of all VPPs together.

Multipliers let each VPP follow a mix of its own paths. Where two VPPs spoil each other's prices, such mixes earn more
than any day, and leave a duality gap that grows with the day's length.
"""

from functools import reduce
from math import prod

import numpy as np

from ...._arrays import Bools, Floats, Ints
from ...._limits.run_times import RunStates


class JointRuns:
    """A setting is the number whose k-th bit says that VPP k is on. A reward [T, settings] may be -inf."""

    def __init__(self, vpps: list[RunStates]) -> None:
        self._follows = [each.follows for each in vpps]
        bits = [each.is_on * 2**place for place, each in enumerate(vpps)]
        self._setting: Ints = reduce(np.add.outer, bits, np.zeros((), np.int64))

    @staticmethod
    def count_states(vpps: list[RunStates]) -> int:
        return prod(len(each.is_on) for each in vpps)

    def solve(self, reward: Floats) -> tuple[Ints, Floats]:
        """The settings of the best day [T], and the most that a day through each setting can earn [T, settings]."""
        value, forward = np.full(self._setting.shape, -np.inf), []
        value[(0,) * value.ndim] = 0
        for each in reward:
            value = _best_step(value, self._follows) + each[self._setting]
            forward.append(value)
        through, settings = np.full(reward.shape, -np.inf), np.zeros(len(reward), np.int64)
        onward, may_precede = np.zeros(self._setting.shape), np.ones(self._setting.shape, bool)
        for step in reversed(range(len(reward))):
            np.maximum.at(through[step], self._setting.ravel(), (forward[step] + onward).ravel())
            state = np.unravel_index(np.where(may_precede, forward[step], -np.inf).argmax(), self._setting.shape)
            settings[step] = self._setting[state]
            before = [follows[each] for follows, each in zip(self._follows, state, strict=True)]
            may_precede = reduce(np.logical_and.outer, before, np.ones((), bool))
            onward = _best_step(onward + reward[step][self._setting], [follows.T for follows in self._follows])
        return settings, through


def _best_step(value: Floats, follows: list[Bools]) -> Floats:
    """The best value among the states that may come before each. The VPPs move apart, so one axis at a time will do."""
    for may_follow in follows:
        later, earlier = np.nonzero(may_follow)
        moved = np.maximum.reduceat(value[earlier], np.searchsorted(later, np.arange(len(may_follow))))
        value = np.moveaxis(moved, 0, -1)
    return value
