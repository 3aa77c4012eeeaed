import numpy as np
import pandapipes as ppi
import pytest

import pp_gas_market as gm
from tests.support.gas import add_pipe, add_spur, junctions, one_pipe


def with_idle_loops(seed, mdot):
    rng = np.random.default_rng(seed)
    gas_net = junctions(6, 30.0)
    gas_net.junction["height_m"] = rng.uniform(0, 200, 6) * (seed % 2)
    ppi.create_ext_grid(gas_net, 0, 30.0, 283.15)
    for start, end in [(0, 1), (1, 2), (0, 2), (1, 3), (3, 4), (4, 1)]:
        add_pipe(gas_net, start, end, rng.uniform(3, 20), rng.uniform(150, 300), sections=int(rng.integers(1, 3)))
    ppi.create_valves(gas_net, [4, 4], [5, 5], "ju", 100.0, loss_coefficient=2.0)
    ppi.create_sinks(gas_net, [2, 4], [5.0, mdot])
    return gas_net


@pytest.mark.parametrize("friction_model", ["colebrook", "swamee-jain", "nikuradse"])
@pytest.mark.parametrize(("seed", "mdot"), [(0, 0.0), (1, 0.0), (2, 1e-5)])
def test_a_right_answer_on_an_idle_loop_passes(friction_model, seed, mdot):
    assert gm.clear_market(None, with_idle_loops(seed, mdot), friction_model=friction_model).validation.passed


def test_a_loop_that_is_wrongly_called_idle_fails():
    result = gm.clear_market(None, with_idle_loops(0, 0.0), friction_model="colebrook", validate=False)
    result.gas["res_pipe.mdot_from_kg_per_s"].loc[0, [0, 1, 2]] = [0.0, 0.0, 5.0]
    assert not gm.validate_gas(result).passed


def test_a_part_that_a_switch_has_shut_in_passes_unless_it_is_said_to_supply_gas():
    gas_net = one_pipe()
    sink = ppi.create_sink(gas_net, add_spur(gas_net, "closed valve that may open", 1), 0.0)
    result = gm.clear_market(None, gas_net)
    assert (result.validation.passed, gas_net.res_valve.opened[0]) == (True, 0)
    result.gas["res_sink.mdot_kg_per_s"].loc[0, sink] = 1.0
    assert "imbalance" in gm.validate_gas(result).problems[0]
