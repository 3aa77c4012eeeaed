"""One unit's best staircase on a grid of outputs and prices, as a longest path.

A staircase climbs from the grid's lower left to its upper right, and each scenario's residual demand falls. So they
cross once: on a riser, at one of the grid's outputs, or on a tread, at one of its prices. The edge on which they cross
earns that scenario's value there.
"""

from dataclasses import dataclass

import numpy as np

from ...._arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Path:
    """Each block's end and price, as places on the grid."""

    ends: Ints
    levels: Ints

    def crossings(self, beyond: Bools) -> Ints:
        """Where each scenario clears, among the grid's outputs and then its prices."""
        outputs = np.repeat(np.append(0, self.ends), 2)[1:-1]
        passed = np.column_stack([beyond[:, outputs, np.repeat(self.levels, 2)], np.ones(len(beyond), bool)])
        corner = passed.argmax(axis=1)
        on_tread = beyond.shape[1] + self.levels[np.minimum(corner // 2, len(self.levels) - 1)]
        return np.where(corner % 2 == 1, on_tread, np.append(0, self.ends)[corner // 2])


def longest_path(beyond: Bools, value: Floats, tread_cost: Floats, block_cost: float, n_blocks: int) -> Path:
    """`beyond` [S, outputs, prices] says where a scenario wants no more. `value` is [S, outputs + prices].

    `tread_cost` [outputs, prices] is that of offering everything up to an output at a price.
    """
    n_outputs = beyond.shape[1]
    # What is earned on the way to a node: straight up from the lowest price, and straight across from the least output.
    up = np.einsum("sgh,sg->gh", beyond, value[:, :n_outputs])
    across = np.einsum("sgh,sh->gh", beyond, value[:, n_outputs:]) - tread_cost
    to_the_top = value[:, n_outputs - 1].sum() - up[-1]
    at_start = np.full(up.shape, -np.inf)
    at_start[0] = up[0]
    starts, ends = [], []
    for _ in range(min(n_blocks, n_outputs - 1, beyond.shape[2])):
        starts.append(at_start - across)
        at_end = np.full(up.shape, -np.inf)
        at_end[1:] = across[1:] + np.maximum.accumulate(starts[-1], axis=0)[:-1] - block_cost
        ends.append(at_end)
        at_start = np.full(up.shape, -np.inf)
        at_start[:, 1:] = up[:, 1:] + np.maximum.accumulate(at_end - up, axis=1)[:, :-1]

    totals = np.array([at_end[-1] + to_the_top for at_end in ends])
    block, level = map(int, np.unravel_index(totals.argmax(), totals.shape))
    path = [(n_outputs - 1, level)]
    for earlier in range(block, 0, -1):
        end = int(starts[earlier][: path[-1][0], level].argmax())
        level = int((ends[earlier - 1] - up)[end, :level].argmax())
        path.append((end, level))
    return Path(*np.array(path[::-1]).T)
