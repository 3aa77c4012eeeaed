"""A day that is solved in bus angles is the day that lazy rows give."""

import copy

import numpy as np
import pytest

import pp_gas_market as gm
from tests.support.power import add_gen, add_line, bidding_mesh, buses


@pytest.mark.parametrize("seed", range(4))
def test_ramps_and_squares_give_the_same_cost_and_prices(seed, request):
    net = bidding_mesh(seed, 4, ramps=True, square=True)
    lazy = gm.clear_market(copy.deepcopy(net), workers=1)
    statuses = request.getfixturevalue("in_angles")
    sparse = gm.clear_market(net, workers=1)
    assert statuses
    assert sparse.cost == pytest.approx(lazy.cost, rel=1e-8)
    np.testing.assert_allclose(sparse.power["res_bus.lam_p"], lazy.power["res_bus.lam_p"], atol=1e-3)


def test_an_impossible_day_still_names_its_line(in_angles):
    net = buses(2, 100.0)
    add_line(net, 0, 1, 40.0)
    add_gen(net, 1 - net.load.bus[0], 200.0, 10.0)
    with pytest.raises(gm.InfeasibleError, match=r"flow limit \(40 MW\).*line 0"):
        gm.clear_market(net, workers=1)
    assert "infeasible" in in_angles
