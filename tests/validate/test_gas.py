import pytest

import pp_gas_market as gm
from tests.support.gas import compressor_line, one_pipe


def problems(result):
    validation = gm.validate_gas(result)
    assert not validation.passed
    return "\n".join(validation.problems)


def test_it_catches_a_wrong_pressure():
    result = gm.clear_market(None, compressor_line())
    assert result.validation.passed
    result.gas["res_junction.p_bar"].loc[0, 3] += 0.05
    assert "step 0: junction 3 has p_bar" in problems(result)
    assert result.validation.max_pressure_error_bar == pytest.approx(0.05)
    assert result.validation.errors.query("not passed")[["et", "element"]].to_numpy().tolist() == [["junction", 3]]


def test_it_catches_a_wrong_flow_and_a_wrong_supply():
    result = gm.clear_market(None, one_pipe())
    result.gas["res_pipe.mdot_from_kg_per_s"] += 1
    result.gas["res_ext_grid.mdot_kg_per_s"] += 1
    text = problems(result)
    assert "pipe 0 has mdot_from_kg_per_s 31" in text
    assert "junction 0 has imbalance_kg_per_s" in text


def test_it_catches_a_negative_pressure():
    result = gm.clear_market(None, one_pipe())
    result.gas["res_junction.p_bar"].loc[0, 1] = -48.0
    result.gas["res_sink.mdot_kg_per_s"].loc[0, 0] = 100.0
    assert "junction 1 has a negative pressure" in problems(result)


def test_it_catches_an_unsupplied_sink():
    gas_net = compressor_line()
    result = gm.clear_market(None, gas_net)
    gas_net.compressor["in_service"] = False
    assert "sink 0 is not supplied" in problems(result)


@pytest.mark.parametrize("in_the_net", [True, False])
def test_it_catches_reverse_flow_through_a_compressor(in_the_net):
    gas_net = compressor_line()
    gas_net.compressor["pressure_ratio"] = 1.0
    result = gm.clear_market(None, gas_net)
    if in_the_net:
        gas_net.compressor[["from_junction", "to_junction"]] = 2, 1
    else:
        result.gas["res_compressor.mdot_from_kg_per_s"] *= -1
    assert "compressor 0 has reverse flow" in problems(result)


def test_it_catches_a_broken_limit_and_a_missed_set_point():
    gas_net = one_pipe()
    result = gm.clear_market(None, gas_net)
    gas_net.junction["min_p_bar"], gas_net.ext_grid["p_bar"] = 48.0, 51.0
    text = problems(result)
    assert "junction 1 is below min_p_bar" in text
    assert "junction 0 is not at the pressure that its ext_grid sets" in text


def test_it_can_be_put_off():
    result = gm.clear_market(None, one_pipe(), validate=False)
    assert result.validation is None
    assert gm.validate_gas(result).passed
