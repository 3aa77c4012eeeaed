import pytest

import pp_gas_market as gm

FLOW = '<flowMin unit="1000m_cube_per_hour" value="-900"/><flowMax unit="1000m_cube_per_hour" value="900"/>'
GAS = """<gasTemperature unit="Celsius" value="10"/><calorificValue unit="MJ_per_m_cube" value="36"/>
<normDensity unit="kg_per_m_cube" value="0.8"/><coefficient-A-heatCapacity value="36"/>
<coefficient-B-heatCapacity value="0"/><coefficient-C-heatCapacity value="0"/>
<molarMass unit="kg_per_kmol" value="18"/>
<pseudocriticalPressure unit="bar" value="46"/><pseudocriticalTemperature unit="K" value="190"/>"""


def solved(tmp_path, tag, body="", exit_bar=(10, 80), reverse=False, attributes="", prologue=""):
    """An entry at 50 bar and an exit of 20 kg/s, with one connection between them."""
    limits = '<pressureMin unit="bar" value="{}"/><pressureMax unit="bar" value="{}"/>'.format
    ends = 'from="b" to="a"' if reverse else 'from="a" to="b"'
    (tmp_path / "a.net").write_text(
        f'{prologue}<network xmlns:framework="f"><framework:nodes><source id="a">{limits(50, 50)}{GAS}</source>'
        f'<sink id="b">{limits(*exit_bar)}</sink></framework:nodes>'
        f'<framework:connections><{tag} id="c" {ends} {attributes}>{FLOW}{body}</{tag}>'
        "</framework:connections></network>"
    )
    flow = '<flow bound="both" unit="1000m_cube_per_hour" value="90"/>'
    nodes = f'<node type="entry" id="a">{flow}</node><node type="exit" id="b">{flow}</node>'
    (tmp_path / "a.scn").write_text(f"<boundaryValue><scenario>{nodes}</scenario></boundaryValue>")
    gas_net = gm.from_gaslib(tmp_path / "a.net", tmp_path / "a.scn")
    assert gm.clear_market(None, gas_net).validation.passed
    assert gas_net.res_sink.mdot_kg_per_s[0] == pytest.approx(20)
    return gas_net, gas_net.res_junction.p_bar[1] + 1.01325


@pytest.mark.parametrize(
    "scenario", ["11/GasLib-11", "40/GasLib-40", "134/2011-11-01", "134/2012-01-15", "134/2013-07-15", "134/2016-01-15"]
)
def test_every_nomination_is_solved_and_validated(data_dir, scenario):
    path = data_dir / f"gaslib/GasLib-{scenario}.scn"
    gas_net = gm.from_gaslib(next(path.parent.glob("*.net")), path)
    result = gm.clear_market(None, gas_net)
    assert (result.status, result.validation.passed) == ("optimal", True)
    assert len(gas_net.sink) == path.read_text().count('type="exit"')
    assert gas_net.res_junction.p_bar.between(
        gas_net.junction.min_p_bar - 1e-6, gas_net.junction.max_p_bar + 1e-6
    ).all()


@pytest.mark.parametrize("tag", ["shortPipe", "valve"])
def test_lossless_connections(tmp_path, tag):
    assert solved(tmp_path, tag)[1] == pytest.approx(50)


def test_a_resistor_loses_its_velocity_heads(tmp_path):
    p_bar = solved(tmp_path, "resistor", '<dragFactor value="10"/><diameter unit="mm" value="300"/>')[1]
    density = 0.8 * 50 / 1.01325 * 273.15 / 283.15 / (1 + (0.257 - 0.533 * 190 / 283.15) * 50 / 46)
    assert 50 - p_bar == pytest.approx(10 * (20 / 0.0706858) ** 2 / (2 * density) / 1e5, rel=2e-3)


@pytest.mark.parametrize("reverse", [False, True])
def test_a_resistor_with_a_fixed_loss(tmp_path, reverse):
    assert solved(tmp_path, "resistor", '<pressureLoss unit="bar" value="2"/>', reverse=reverse)[1] == pytest.approx(48)


def test_a_control_valve_regulates_or_is_bypassed(tmp_path):
    least_drop = '<pressureDifferentialMin unit="bar" value="5"/>'
    assert solved(tmp_path, "controlValve", least_drop, (20, 30))[1] <= 30 + 1e-6
    gas_net, p_bar = solved(tmp_path, "controlValve", least_drop, (48, 80))
    assert (p_bar, gas_net.res_press_control.bypassed[0]) == (pytest.approx(50), 1)
    with pytest.raises(gm.InfeasibleError):
        solved(tmp_path, "controlValve", least_drop, (48, 80), attributes='internalBypassRequired="0"')


def test_a_compressor_station_lifts_within_its_limits(tmp_path):
    assert solved(tmp_path, "compressorStation", exit_bar=(60, 80))[1] == pytest.approx(60)
    with pytest.raises(gm.InfeasibleError, match="compressor 0"):
        solved(tmp_path, "compressorStation", '<pressureOutMax unit="bar" value="55"/>', (60, 80))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"tag": "valve", "prologue": '<!DOCTYPE network [<!ENTITY word "text">]>'}, "declares XML entities"),
        ({"tag": "heater"}, "heater c: this kind of connection is not modelled"),
        ({"tag": "pipe"}, "pipe c has no length"),
        ({"tag": "pipe", "body": '<length unit="miles" value="1"/>'}, "the unit 'miles' is unknown"),
        ({"tag": "valve", "body": "<open"}, "is not complete, well-formed XML"),
    ],
)
def test_bad_files(tmp_path, arguments, message):
    with pytest.raises(gm.InputError, match=rf"a\.net: .*{message}"):
        solved(tmp_path, **arguments)
