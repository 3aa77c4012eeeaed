import json
import os
import re
import shutil
import subprocess
from html import unescape

import matplotlib
import pytest
from matplotlib.figure import Figure

import pp_gas_market as gm
from tests.support.gas import every_element as gas_elements
from tests.support.gas import one_pipe
from tests.support.power import every_element

TAG, FORMULA = "<img src=//outside.invalid/x>", r"=SUM($A$1) \frac"
QUIET = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"
)
# Lists the size and the number of shapes of each chart, as the browser has drawn it.
PROBE = """<!doctype html><iframe src="report.html" width="1100" height="900" onload="
document.body.textContent = JSON.stringify({
  charts: [...this.contentDocument.querySelectorAll('figure > svg')].map(svg => [
    svg.parentNode.ariaLabel, svg.getBoundingClientRect().height, svg.querySelectorAll('path, image').length]),
  text: this.contentDocument.body.textContent,
  tags: [...new Set([...this.contentDocument.querySelectorAll('*')].map(node => node.localName))],
  requests: this.contentWindow.performance.getEntriesByType('resource').map(entry => entry.name)})"></iframe>"""


@pytest.fixture(scope="module")
def result():
    net, gas_net = gm.networks.six_bus(vpp=False)
    net.name, net.gen.loc[1, "name"], net.bus.loc[0, "name"], gas_net.pipe.loc[0, "name"] = TAG, TAG, FORMULA, TAG
    return gm.optimize_offers(net, gas_net, offer_cap=100)


def test_the_page_in_a_browser(result, tmp_path):
    browser = shutil.which("chromium")
    if browser is None:
        pytest.skip("chromium is not installed")
    gm.write_report(result, tmp_path / "report.html")
    (tmp_path / "probe.html").write_text(PROBE)
    flags = [*QUIET.split(), "--disable-sync", f"--user-data-dir={tmp_path}/profile", "--allow-file-access-from-files"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", "--enable-logging=stderr", "--dump-dom"] + ["--no-sandbox"] * (
        os.geteuid() == 0
    )
    done = subprocess.run(
        [browser, *flags, (tmp_path / "probe.html").as_uri()], capture_output=True, text=True, timeout=120, check=True
    )
    page = json.loads(unescape(re.search(r"<body>(.*)</body>", done.stdout, re.DOTALL)[1]))
    assert len(page["charts"]) == 9
    assert all(height > 150 and shapes > 5 for _, height, shapes in page["charts"])
    # The page's policy blocks any outside request, and a blocked request is a console error.
    assert "CONSOLE" not in done.stderr
    assert not [request for request in page["requests"] if not request.startswith("data:")]
    assert TAG in page["text"]
    assert FORMULA in page["text"]
    assert not {"img", "script"} & set(page["tags"])
    opening = page["text"][:700]
    assert re.search(f"Gain{result.gain:,.0f}.*2% lower{result.gain_low_demand:,.0f}.*2% higher.*Profit", opening)
    assert re.search(r"Profit24,1\d\d.*Gap0\.\d+%.*Replayed profit24,1\d\d.*Physics checkpassed", opening)


def test_nets_without_geodata_or_a_partner_have_a_page(tmp_path):
    for result, title in [
        (gm.clear_market(every_element(0)), "Electric network"),
        (gm.clear_market(None, gas_elements(0)), "Gas network"),
    ]:
        gm.write_report(result, tmp_path / "report.html")
        assert f'aria-label="{title}"><svg' in (tmp_path / "report.html").read_text()


def test_pictures_show_the_results_values(result):
    def new():
        return Figure().subplots()

    assert gm.plot.lmps(result, new()).images[0].get_array()[2, 16] == pytest.approx(68.51, abs=0.01)
    assert sum(bar.get_width() for bar in gm.plot.profit(result, new()).patches) == pytest.approx(result.profit)
    congested = [
        lines for lines in gm.plot.power_network(result, 16, new()).collections if lines.get_label() == "At its limit"
    ]
    assert len(congested[0].get_segments()) == 1


def test_a_picture_makes_its_own_figure_and_saves_as_pdf(result, tmp_path):
    matplotlib.use("agg")
    gm.plot.pressures(result).figure.savefig(tmp_path / "pressures.pdf")
    assert (tmp_path / "pressures.pdf").read_bytes().startswith(b"%PDF")
    with pytest.raises(gm.InputError, match=r"needs res_junction\.p_bar"):
        gm.plot.pressures(gm.clear_market(every_element(0)))


def test_an_outage_page_draws_the_outages_that_have_a_result(tmp_path):
    gas_net = one_pipe(curtail_price_eur_per_gj=10.0)
    gas_net.pipe["name"] = "Trunk"
    table = gm.screen_outages(None, gas_net, elements=[("pipe", 0)], workers=1)
    gm.write_report(table, tmp_path / "page.html")
    chart = (tmp_path / "page.html").read_text().partition("<svg")[2].partition("</svg>")[0]
    assert ">Trunk<" in chart
    assert f">{30 * 3600 * 14.62197 * 3.6e-3 * 10:,.0f}<" in chart
