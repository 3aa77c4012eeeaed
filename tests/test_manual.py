"""The manual's snippets, links and generated page, and the examples."""

import re
import runpy
import shutil
import sys
from pathlib import Path

import matplotlib
import pytest

import pp_gas_market as gm
from pp_gas_market._cli.arguments import parser

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def text(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text(page), re.DOTALL | re.MULTILINE)


@pytest.mark.examples
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_the_snippets_of_a_page_run_in_order(page, tmp_path, monkeypatch, request):
    if page == "rts-gmlc.md":
        shutil.copytree(request.getfixturevalue("data_dir") / "rts_gmlc/source", tmp_path / "RTS-GMLC")
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    names = {}
    for snippet in blocks(page, "python"):
        exec(compile(snippet, page, "exec"), names)
    assert names["gm"] is gm


def test_the_commands_shown_are_valid():
    shell = "".join(block for page in PAGES for block in blocks(page, "sh")).replace("\\\n", "")
    commands = [parser().parse_args(line.split()).command for line in re.findall(r"pp-gas-market (.*)", shell)]
    assert {"offers", "clear", "coupon", "outages"} <= set(commands)


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text(page)):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_column_reference_is_current():
    assert text("columns.md") == runpy.run_path(ROOT / "docs/generate.py")["columns_page"](), "run docs/generate.py"


def test_every_public_name_is_documented():
    assert not [name for name in [*gm.__all__, *gm.plot.__all__] if name not in text("interface.md")]


def example(name, monkeypatch):
    monkeypatch.setattr(sys, "argv", [name, "--quick"])
    return runpy.run_path(ROOT / "examples" / name)


@pytest.mark.examples
def test_the_six_bus_day_is_printed(monkeypatch, capsys):
    names = example("six_bus_day.py", monkeypatch)
    assert names["day"].profit.sum() == pytest.approx(names["result"].profit)
    assert "VPP 2" in capsys.readouterr().out


@pytest.mark.filterwarnings("ignore:the gaps are too wide")
@pytest.mark.examples
def test_the_papers_six_bus_cases(monkeypatch, capsys):
    names = example("paper_six_bus.py", monkeypatch)
    assert names["plain"].profit < names["usual"].profit > names["outage"].profit
    assert capsys.readouterr().out.count("physics passed: True") == 5


@pytest.mark.filterwarnings("ignore:the gaps are too wide")
@pytest.mark.examples
def test_the_papers_118_bus_table(monkeypatch):
    table = example("paper_ieee118.py", monkeypatch)["table"]
    assert len(table) == 2
    for profits in table.values():
        assert (profits.expected_profit > 0).all()
        assert (profits.expected_profit <= profits.bound).all()
