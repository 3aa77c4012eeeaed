"""Steps that are simulated together get the verdict that each gets alone."""

import numpy as np
import pandapipes
import pandas as pd
import pytest

import pp_gas_market as gm
from pp_gas_market._validate import gas
from tests.support.gas import every_element
from tests.support.power import profile


def varied_day(seed):
    gas_net = every_element(seed)
    profile(gas_net, "sink", "mdot_kg_per_s", np.outer([1.0, 0.7, 0.85], gas_net.sink.mdot_kg_per_s))
    profile(gas_net, "pipe", "in_service", {7: [False, True, False]})
    return gm.clear_market(None, gas_net, validate=False)


@pytest.mark.parametrize("seed", range(3))
def test_one_simulation_gives_the_table_of_three(seed, monkeypatch):
    result, calls, pipeflow = varied_day(seed), [], pandapipes.pipeflow
    monkeypatch.setattr(pandapipes, "pipeflow", lambda net, **options: calls.append(1) or pipeflow(net, **options))
    together = gm.validate_gas(result)
    assert (together.passed, len(calls)) == (True, 1)
    monkeypatch.setattr(gas, "_JUNCTIONS_PER_STACK", 0)
    pd.testing.assert_frame_equal(together.errors, gm.validate_gas(result).errors, atol=1e-5)
    assert len(calls) == 4


def test_a_wrong_pressure_is_named_with_its_own_step_and_junction():
    result = varied_day(0)
    result.gas["res_junction.p_bar"].loc[2, 13] += 0.02
    problems = gm.validate_gas(result).problems
    assert problems[0].startswith("step 2: junction 13 has p_bar")
    assert all(problem.startswith("step 2") for problem in problems)
