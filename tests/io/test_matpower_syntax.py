"""The MATLAB of case files: what is applied, what is harmless, and what is refused with its line."""

import re
import warnings

import numpy as np
import pytest

import pp_gas_market as gm
from pp_gas_market._io.matpower.evaluator import evaluate
from pp_gas_market._io.matpower.parser import parse
from tests.support.matpower import THREE_BUSES, as_text, random_case

NEXT_LINE = THREE_BUSES.count("\n") + 1


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "case.m").write_text(text, "utf-8")
        return gm.read_net(tmp_path / "case.m")

    return read


VALUES = {
    "x = [1 -2, 3 - 4 5-6 +7];": [[1, -2, -1, -1, 7]],
    "x = [1 2 ... 9\n 3; % 9 ]\n\n 4,5,6,\n];": [[1, 2, 3], [4, 5, 6]],
    "x = [.5 1. 1e-1 1D2 -Inf 12/sqrt(4) (2)];": [[0.5, 1, 0.1, 100, -np.inf, 6, 2]],
    "x = [-2^2, 2^-1, 2^3^2, 1+2*3, 8/4/2, ~0+1, round(-2.5)];": [[-4, 0.5, 64, 7, 1, 2, -3]],
    "a = [1 2]; x = [a' a'] * [1; 10] + 1./a';": [[12], [22.5]],
    "a = [1 2; 3 4]; x = [a(end, 1) a(2) a(:)' a(a > 2)'];": [[3, 3, 1, 3, 2, 4, 3, 4]],
    "x = [1 2; 3 4]; x(end + 1, :) = 5:2:7; x(1, :) = []; x(:, 3) = [8 9];": [[3, 4, 8], [5, 7, 9]],
    "x = [1; Inf; 3]; k = find(isinf(x) | x < 2); x(k) = -x(3);": [[-3], [-3], [3]],
    "x = [zeros(1, 2) repmat(3, 1, 2) sum([1 2]) max([1; 5]) min(2, 1)];": [[0, 0, 3, 3, 3, 5, 1]],
    "[m, n] = size(ones(2, 3)); x = [m n size(ones(4), 1) numel(1:0)];": [[2, 3, 4, 0]],
    "[~, ~, ~, ~, ~, ~, ~, ~, ~, ~, ~, a, ~, ~, ~, ~, ~, b] = idx_brch; x = [a b];": [[14, 12]],
    "define_constants; c = idx_dcline; x = [PMAX c.PMAX MU_PMAX ANGMIN COST];": [[9, 11, 22, 12, 5]],
    "a.b.c = 1; d = a; d.b.c = 2; x = [a.b.c d.b.c isfield(a, 'b')];": [[1, 2, 1]],
    "if 0, x = f(1); elseif 1 && [] x = 2; else x = 3; end": [[3]],
    "x = 1; if false\n for k = 1:2\n x(k) = 2;\n end\n end": [[1]],
    "x = 1; if x > 0 || y, return; end\nx = 2;": [[1]],
    "x = 1;\n%{\nx = 2;\n  %{\n%}\nx = 3;\n%}\n%{ a plain comment\nx = x + 4; # in Octave": [[5]],
    "function x = f\rx = 1;\rend\r\rfunction x = g\rx = 2;\rend": [[1]],
    "x = []; x(2) = 5; x(end + 1) = 6; y = [1; 2]; y(4) = 7; x = [x y'];": [[0, 5, 6, 1, 2, 0, 7]],
    "clearvars\na = struct('b', 2, 'c', [3 4]); [~ , n] = size(a.c); x = [a.b n];": [[2, 2]],
    "clear all; clc\nx = 1; y = 2; clear y\ndisp('x = 3; % ''no''')": [[1]],
}


@pytest.mark.parametrize("text", VALUES)
def test_statements_mean_what_they_do_in_matlab(text):
    assert evaluate(parse(text).statements)["x"].value.tolist() == VALUES[text]


@pytest.mark.parametrize(
    "statements",
    [
        "mpc.bus_name = ['Ely '; 'Bath'; 'Yo' 'rk'];",
        'mpc.bus_name = ["Ely"; "Bath"; "York"];',
        "mpc.bus_name = cellstr(char('Ely', 'Bath', 'York'));",
        "mpc.bus_name{3} = 'York'; mpc.bus_name{1, 1} = 'Ely'; mpc.bus_name{2} = 'Bath';",
        "mpc.bus_name = {'Ely'; 'Hull'; 'York'}; mpc.bus_name{2} = ['Ba' 'th'];",
    ],
)
def test_names_are_listed_in_many_ways(read, statements):
    assert read(THREE_BUSES + statements).bus.name.tolist() == ["Ely", "Bath", "York"]


def test_ohms_are_converted(data_dir):
    net = gm.read_net(data_dir / "matpower/case33bw.m")
    assert net.line.loc[0, ["r_ohm_per_km", "x_ohm_per_km"]].tolist() == pytest.approx([0.0922, 0.0470])


REFUSED = {
    "mpc = scale_load(2, mpc);": "scale_load is not defined or not supported",
    "mpc = toggle_dcline(mpc, 'off');": "toggle_dcline is not defined or not supported",
    "my_changes": "my_changes is not defined",
    "system('ls');": "system is not defined",
    "mpc.bus(:, PD) = 0;": "PD is not defined",
    "for k = 1:3, mpc.bus(k, 3) = 0; end": "a loop is not run",
    "mpc.bus(:, 3) += 1;": "is not understood",
    "mpc.bus(:, 3) = [1 2];": "1 by 2 values do not fit into 3 by 1",
    "mpc.bus(:, 3) = 1 / mpc.bus(:, 3);": "is ./ meant",
    "x = mpc.bus(4, 1);": "the index 4 is beyond",
    "mpc.bus(40) = 1;": "the index 40 is beyond",
    "mpc.bus{1} = 'a';": "bus must be a matrix of numbers",
    "x{1} = mpc.bus;": "braces can only put one text",
    "x = 'ab'; " + "x = ['' x x]; " * 40: "a text has more than",
    "x = acos(2);": "not a real number",
    "x = zeros(1e5);": "more than 20,000,000 cells",
    "x = " + "(" * 999: "nested too deeply",
    "x = [1,,2];": "is not understood",
    "1 3 0 0.1 0 80 0 0 0 0 1 -360 360;": "neither a statement nor inside a matrix",
    "end, mpc.bus(3, 3) = 0;": "after the end of the function",
    "%{\nmpc.bus(3, 3) = 0;": "never closed",
    "mpc.A = [0 0 0 1 0];": "mpc.A: constraints of your own are not modelled",
    "mpc.N = [0 0 0 1 0];": "mpc.N: costs of your own",
    "mpc.reserves.req = 20;": "mpc.reserves: reserves",
    "mpc.if.map = [1 -2];": "mpc.if: interface limits",
    "mpc.softlims.RATE_A.cost = 9;": "mpc.softlims: soft limits",
    "mpc.storage = [1 0 0 20];": "mpc.storage: storage units",
    "mpc.version = '3';": "the version must be",
    "mpc.baseMVA = 0;": "baseMVA must be one positive number",
    "mpc.gen = [1 0 0; 2 0 0];": "gen has 3 columns, but needs 10",
    "mpc.gencost = [2 0 0 2 10 0];": "gencost has 1 rows, but gen has 2",
    "mpc.gencost = [2 0 0 4 1 0 9 0; 2 0 0 4 0 0 9 0];": "gencost row 1: a DC OPF takes no power higher",
    "mpc.gencost = [1 0 0 2 9 0 5 50; 2 0 0 2 9 0 0 0];": "gencost row 1: the MW of the points must rise",
    "mpc.branch(4, :) = [1 9 0 1 0 0 0 0 0 0 1 0 0];": "branch row 4: T_BUS is 9, but there is no such bus",
}


@pytest.mark.parametrize("statement", REFUSED, ids=lambda statement: statement[:40])
def test_refused_with_its_line(read, statement):
    with pytest.raises(gm.InputError, match=rf"case\.m: line {NEXT_LINE}: .*{re.escape(REFUSED[statement])}"):
        read(THREE_BUSES + statement)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1 3 0 0 0", "1 3 0 0", "line 5: the row has 12 numbers, but others have 13"),
        ("2 2 0 0", "1 2 0 0", "line 6: bus row 2: BUS_I is 1, as in an earlier row"),
        ("3 1 150", "3 1 NaN", "line 7: bus row 3: PD is nan"),
        ("3 1 150", "3 1 1S0", "line 7: '1S0"),
        ("0 80 0", "0 -80 0", "line 16: branch row 3: RATE_A is -80"),
        ("2 30 0", "3 30 0", "line 20: gencost row 2: NCOST is 3"),
        ("0.9;\n];", "0.9;\n", "line 9: a statement begins, but the bracket of line 4 is still open"),
        ("mpc.gencost", "gencost", "ends in line 21 and has no mpc.gencost"),
    ],
)
def test_a_bad_row_is_named(read, old, new, message):
    with pytest.raises(gm.InputError, match=re.escape(message)):
        read(THREE_BUSES.replace(old, new))


def test_fields_that_change_nothing(read):
    read(THREE_BUSES + "mpc.areas = [1 1]; mpc.A = []; mpc.storage = [\n]; mpc = toggle_dcline(mpc, 'on');")
    with pytest.warns(gm.MarketWarning, match=rf"mpc.ne_branch \(line {NEXT_LINE}\): ignored"):
        read(THREE_BUSES + "mpc.ne_branch = [1 2 0 0.1];")
    with pytest.warns(gm.MarketWarning, match="line 20: gencost row 2: MODEL is 0.*out of service"):
        net = read(THREE_BUSES + "mpc.gen(2, 8) = 0; mpc.gencost(2, :) = 0;")
    assert net.poly_cost.et.tolist() == ["ext_grid"]


def test_version_1_has_flows_where_version_2_has_angle_limits(read):
    text = THREE_BUSES.replace("mpc = three", "[baseMVA, bus, gen, branch, areas, gencost] = three")
    net = read(text.replace("mpc.", "").replace("-360 360", "-1 1 1 -1") + "areas = [1 1];\nreturn;")
    assert gm.clear_market(net, workers=1).cost == pytest.approx(2700)
    with pytest.warns(gm.MarketWarning, match="angle limits are ignored, as in MATPOWER"):
        read(THREE_BUSES.replace("mpc.version = '2';", "").replace("-360 360", "-1 1"))


SPLINTERS = [*"[](){};,:'\"%=.-*/^~\n 0", "...", "\n%{\n", "end", "if ", "NaN", "Inf", "1e308", "-1", "[]", "é", "mpc"]


def damaged(text, rng):
    for _ in range(rng.integers(1, 4)):
        tokens = re.findall(r"[\w.]+|.", text, re.DOTALL) or [""]
        start, splinter = rng.integers(len(tokens)), [rng.choice(SPLINTERS)]
        end = start + rng.integers(1, 30)
        rests = [
            splinter + tokens[start:],
            splinter + tokens[start + 1 :],
            tokens[end:],
            tokens[start:end] + tokens[start:],
        ]
        text = "".join(tokens[:start] + (rests[rng.integers(4)] if rng.random() > 0.05 else [";"]))
    return text


@pytest.mark.parametrize("seed", range(3))
def test_damaged_files_are_read_or_refused_with_a_line(read, seed):
    rng, refusals = np.random.default_rng(seed), []
    text = [THREE_BUSES, as_text(random_case(seed), seed), THREE_BUSES + "\n".join(list(VALUES)[:12])][seed % 3]
    read(text)
    with warnings.catch_warnings(action="ignore", category=gm.MarketWarning):
        for _ in range(60):
            try:
                assert len(read(damaged(text, rng)).bus)
            except gm.InputError as error:
                refusals.append(str(error))
    assert 0 < len(refusals) < 60
    assert [message for message in refusals if not re.search(r"line \d+", message)] == []
