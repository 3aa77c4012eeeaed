"""The hull of each pipe's law on pieces of its flow's range, among which a MILP chooses."""

import numpy as np

from ..._arrays import Floats
from ..._program import Program
from .hull import Box, Hull, lines_below, real_gas_ranges


def pipe_pieces(hull: Hull, program: Program, box: Box, cuts: Floats) -> None:
    """`pipe_envelopes` on each piece between a flow's `cuts` [n, L]. The program must have the box's rows.

    A link with fewer cuts has NaN. Each piece has a flow and a loss, which are 0 unless its binary is 1.
    """
    ranges = hull.ranges(program, box)
    rho, constant, share = real_gas_ranges(hull, ranges)
    cuts = np.sort(np.where((cuts > ranges.flow[0]) & (cuts < ranges.flow[1]), cuts, np.nan), axis=0)
    count, ends = (
        (~np.isnan(cuts)).sum(axis=0),
        np.vstack([ranges.flow[0], np.fmin(cuts, ranges.flow[1]), ranges.flow[1]]),
    )
    split = count > 0
    one, whole, below, above = np.full((4, len(split)), -1)
    one[split] = program.add_rows(split.sum(), 1, 1, name="one_piece", at=hull.at(split))
    whole[split] = program.add_rows(split.sum(), 0, 0, name="flow_of_pieces", at=hull.at(split))
    program.add_terms(whole[split], hull.flow[split], -1)
    for rows, sign, side in [(below, 1, 1), (above, -1, 0)]:
        rows[split] = program.add_rows(split.sum(), -sign * constant[side, split], name="loss_of_pieces")
        program.add_terms(rows[split], hull.at_inlet[split], sign * (1 + share[side, split]))
        program.add_terms(rows[split], hull.at_to[split], -sign * (1 - share[side, split]))
    for piece in range(count.max(initial=0) + 1):
        has, span = split & (count >= piece), ends[piece : piece + 2]
        size, at = int(has.sum()), hull.at(has)
        chosen = program.add_columns(size, 0, 1, integer=True, name="piece_chosen", at=at)
        flow, loss = program.add_columns((2, size), -np.inf, name="piece", at=at)
        program.add_terms([one[has], whole[has], above[has]], [chosen, flow, loss])
        program.add_terms(below[has], loss, -1)
        for sign, end in [(1, span[0]), (-1, span[1])]:
            within = program.add_rows(size, lower=0, name="flow_in_piece", at=at)
            program.add_terms(within, [flow, chosen], [np.full(size, sign), -sign * end[has]])
            slope, intercept = lines_below(hull, np.sort(sign * span, axis=0), sign * span.mean(axis=0), rho)
            lines = program.add_rows((len(slope), size), lower=0, name="law_in_piece", at=at)
            program.add_terms(lines, loss, sign)
            program.add_terms(lines, flow, -sign * slope[:, has])
            program.add_terms(lines, chosen, -intercept[:, has])
