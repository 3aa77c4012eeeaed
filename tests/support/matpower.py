"""MATPOWER's DC OPF in bus angles, straight from a case's matrices and sharing nothing with the package."""

import re
from types import SimpleNamespace

import highspy
import numpy as np
from scipy import sparse

THREE_BUSES = """function mpc = three
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;
2 2 0 0 0 0 1 1 0 230 1 1.1 0.9;
3 1 150 0 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
1 0 0 99 -99 1 100 1 300 0;
2 0 0 99 -99 1 100 1 300 0;
];
mpc.branch = [
1 2 0 0.1 0 500 0 0 0 0 1 -360 360;
2 3 0 0.1 0 500 0 0 0 0 1 -360 360;
1 3 0 0.1 0 80 0 0 0 0 1 -360 360;
];
mpc.gencost = [
2 0 0 2 10 0;
2 0 0 2 30 0;
];
"""


def matrices_of(path):
    """Of a file as MATPOWER ships them: a row on each line. Statements are left to the caller."""
    text = re.sub("%.*", "", path.read_text())
    case = {"baseMVA": float(re.search(r"mpc\.baseMVA = ([\d.]+)", text)[1])}
    for name, body in re.findall(r"mpc\.(\w+) = \[(.*?)\]", text, re.DOTALL):
        case[name] = np.array([line.split() for line in body.replace(";", "").splitlines() if line.strip()], float)
    return case


class _Program:
    def __init__(self):
        self.columns, self.rows, self.terms, self.offset = [], [], [], 0.0

    def column(self, low=-np.inf, high=np.inf, cost=0.0):
        self.columns.append([low, high, cost, 0.0])
        return len(self.columns) - 1

    def row(self, low, high, *terms):
        self.rows.append((low, high))
        self.terms += [(len(self.rows) - 1, column, factor) for column, factor in terms]
        return len(self.rows) - 1

    def add_cost(self, power, row):
        count = int(row[3])
        if row[0] == 2:
            constant, linear, square = [*row[4 : 4 + count][::-1], 0, 0, 0][:3]
            self.offset += constant
            self.columns[power][2:] = linear, square
            return
        money, (x, y) = self.column(cost=1.0), row[4 : 4 + 2 * count].reshape(-1, 2).T
        for slope, x0, y0 in zip(np.diff(y) / np.diff(x), x, y, strict=False):
            self.row(y0 - slope * x0, np.inf, (money, 1), (power, -slope))

    def solve(self):
        low, high, cost, square = np.array(self.columns).T
        rows, columns, factors = zip(*self.terms, strict=True)
        matrix = sparse.csr_array((factors, (rows, columns)), shape=(len(self.rows), len(low)), dtype=float)
        highs = highspy.Highs()
        highs.silent()
        highs.addVars(len(low), low, high)
        highs.changeColsCost(len(low), np.arange(len(low)), cost)
        highs.addRows(len(self.rows), *np.array(self.rows).T, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
        # Each square is a variable above its tangents, which are added until it lies on the curve.
        curved = np.flatnonzero(square)
        squares = len(low) + np.arange(len(curved))
        highs.addVars(len(curved), np.zeros(len(curved)), np.full(len(curved), np.inf))
        highs.changeColsCost(len(curved), squares, square[curved])
        for _ in range(100):
            highs.run()
            assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
            solution = highs.getSolution()
            x = np.array(solution.col_value)
            below = x[curved] ** 2 - x[squares] > 2e-7
            if not below.any():
                return highs.getObjectiveValue() + self.offset, x, np.array(solution.row_dual)
            for power, its_square in zip(curved[below], squares[below], strict=True):
                highs.addRow(-(x[power] ** 2), np.inf, 2, np.array([its_square, power]), np.array([1, -2 * x[power]]))
        raise AssertionError("the tangents do not converge")


def dc_opf(case):
    """The cost, the LMPs by bus number and the flows by branch row. Angles are in radians times baseMVA."""
    program, per_degree = _Program(), case["baseMVA"] * np.pi / 180
    angle, balance, flows = {}, {}, {}
    for number, kind, demand, _, conductance, _, _, _, set_degree, *_ in case["bus"]:
        if kind != 4:
            angle[number] = program.column(*[set_degree * per_degree] * 2) if kind == 3 else program.column()
            balance[number] = program.row(demand + conductance, demand + conductance)

    def feed(bus, column, sign):
        program.terms.append((balance[bus], column, sign))

    for gen, cost in zip(case["gen"], case["gencost"], strict=False):
        if gen[7] > 0 and gen[0] in balance:
            feed(gen[0], power := program.column(gen[9], gen[8]), 1)
            program.add_cost(power, cost)
    for row, (start, end, _, x, _, rating, _, _, ratio, shift, on, least, most, *_) in enumerate(case["branch"], 1):
        if on and start in balance and end in balance:
            flow = flows[row] = program.column(-(rating or np.inf), rating or np.inf)
            feed(start, flow, -1)
            feed(end, flow, 1)
            across = (angle[start], 1), (angle[end], -1)
            program.row(shift * per_degree, shift * per_degree, *across, (flow, -x * (ratio or 1)))
            if (least, most) not in [(0, 0), (-360, 360)]:
                program.row(least * per_degree, most * per_degree, *across)
    for row, line in enumerate(case.get("dcline", [])):
        if line[2] > 0 and line[0] in balance and line[1] in balance:
            sent, received = program.column(), program.column()
            feed(line[0], sent, -1)
            feed(line[1], received, 1)
            program.row(-line[15], -line[15], (received, 1), (sent, line[16] - 1))
            program.row(line[9], np.inf, (sent if line[9] >= 0 else received, 1))
            program.row(-np.inf, line[10], (sent if line[10] >= 0 else received, 1))
            if "dclinecost" in case:
                program.add_cost(sent, case["dclinecost"][row])
    cost, values, duals = program.solve()
    return SimpleNamespace(
        cost=cost,
        lmp={int(bus): duals[row] for bus, row in balance.items()},
        flow_mw={row: values[column] for row, column in flows.items()},
    )


def random_case(seed):
    """A congested mesh, a second island without a reference, a bus that only a DC line feeds, and an isolated bus.

    Dear units that can also absorb power keep it feasible.
    """
    rng = np.random.default_rng(seed)
    numbers = rng.choice(np.arange(1, 60), 12, replace=False)
    mesh, island, (fed, isolated) = numbers[:8], numbers[8:10], numbers[10:]
    kinds = [3, *rng.choice([1, 2], 7), *rng.choice([1, 2], 2), 1, 4]
    kinds[3] = 3 if seed % 4 == 3 else kinds[3]
    kv = rng.choice([[0.0], [110.0, 220.0, 220.0], [0.0, 20.0, 380.0]][seed % 3], 12)
    bus = [
        [
            number,
            kind,
            rng.uniform(-10, 60),
            5,
            rng.choice([0, 1.5]),
            rng.choice([0, 4]),
            1,
            1,
            rng.uniform(-1, 1),
            base,
        ]
        for number, kind, base in zip(numbers, kinds, kv, strict=True)
    ]
    bus = np.column_stack([bus, np.tile([1, 1.1, 0.9], (12, 1))])
    bus[10, 2] = 10

    def curve(low_price, high_price):
        prices, x = np.sort(rng.uniform(low_price, high_price, 3)), np.sort(rng.uniform(-10, 70, 4))
        y, count = rng.uniform(-50, 400) + np.append(0, np.cumsum(prices * np.diff(x))), rng.integers(2, 5)
        forms = [
            [1, 9, 9, count, *np.column_stack([x, y])[:count].ravel()],
            [2, 0, 0, 2, prices[0], y[0]],
            [2, 0, 0, 4, 0, seed % 2 * 0.05, prices[0], y[0]],
        ]
        form = forms[rng.integers(3)]
        return form + [0] * (12 - len(form))

    gen, gencost = [], []
    for number in [*rng.choice(mesh, 6), mesh[0], island[0], isolated]:
        gen.append([number, 0, 0, 50, -50, 1, 100, rng.random() > 0.2, rng.uniform(60, 150), rng.choice([0, 5])])
        gencost.append(curve(5, 60))
    for number in [*mesh, *island]:
        gen.append([number, 0, 0, 50, -50, 1, 100, 1, 900, rng.choice([-900, -np.inf])])
        gencost.append([1, 0, 0, 3, -1, rng.uniform(20, 90), 0, 0, 1, rng.uniform(100, 200), 0, 0])
    gencost += [[2, 0, 0, 2, 7] + [0] * 7] * len(gen) * (seed % 2)

    def branch(start, end, x_pu):
        ends = rng.permutation([start, end])
        rating, ratio = rng.choice([0, 1, 1]) * rng.uniform(20, 70), rng.choice([0, 0, 1, 0.93, 1.06])
        limits = [(-360, 360), (0, 0), (-3, 360), (-360, 2.5), (-2, 4), (0, 30), (-30, 0)][rng.integers(7)]
        shift = rng.choice([0, 0, 1]) * rng.uniform(-1, 1)
        return [*ends, 0.01, x_pu, rng.choice([0, -0.2, 0.3]), rating, 1, 1, ratio, shift, 1, *limits]

    pairs = [*zip(mesh, np.roll(mesh, 1), strict=True), mesh[[0, 4]], mesh[[2, 6]], island, (mesh[1], isolated)]
    branches = np.array([branch(*pair, rng.uniform(0.05, 0.2)) for pair in [*pairs, mesh[[1, 5]], mesh[[3, 7]]]])
    branches[-2:, 10] = 0
    branches[9, 3] *= -0.1
    # Two parallel branches without reactance, and one with a phase shift.
    branches = np.vstack([branches, branches[6], branch(mesh[1], mesh[4], 0)])
    branches[[6, -2], 3], branches[[6, -2], 9], branches[-2, 5] = 0, 0, rng.uniform(3, 10)
    branches[[6, -2, -1], 11:] = -30, 30
    # Limits of 0 around the reference buses could leave no angle at all.
    if seed % 4 == 3:
        branches[:, 11:] = np.where(branches[:, 11:] == 0, [-5, 5], branches[:, 11:])

    def dcline(start, end, on, low, high):
        return [start, end, on, -5, 0, 0, 0, 1, 1, low, high, -9, 9, -9, 9, rng.uniform(0, 2), rng.uniform(0, 0.05)]

    limits = [(-25, 30), (4, 30), (-30, -4), (0, 20)][seed % 4]
    dclines = [
        dcline(mesh[2], island[1], 1, *limits),
        dcline(mesh[5], mesh[0], 1, -15, 15),
        dcline(mesh[1], fed, 1, 0, 40),
        dcline(mesh[3], mesh[6], 0, 5, 40),
    ]
    case = {"bus": bus, "gen": gen, "branch": branches, "gencost": gencost, "dcline": dclines}
    case |= {"dclinecost": [curve(0, 3) for _ in dclines]} if seed % 3 else {}
    return {"baseMVA": rng.choice([10.0, 100.0]) if seed % 4 != 3 else 100.0} | {
        name: np.array(rows, float) for name, rows in case.items()
    }


def as_text(case, seed):
    """In one of the ways that people write, with the loads in kW and a statement that converts them."""
    rng = np.random.default_rng(seed)
    lines = ["% Réseau d'essai [1]; 100% made up", *["function mpc = réseau"] * (seed % 2), "mpc.version = '2';"]
    lines += ["%{", "mpc.baseMVA = [", "%}", f"mpc.baseMVA = {case['baseMVA']};"]
    for name, matrix in case.items():
        if name != "baseMVA":
            matrix = matrix * np.where(np.arange(matrix.shape[1]) == 2, 1e3, 1) if name == "bus" else matrix
            between_cells = rng.choice([" ", "\t", ", ", ",", " ... and so on\n "])
            between_rows = rng.choice([";\n", "\n", "; ", "; % a note ]\n\n"])
            rows = (between_cells.join(repr(number).replace("inf", "Inf") for number in row) for row in matrix.tolist())
            lines.append(f"mpc.{name} = [{between_rows.join(rows)}];")
    lines.append("mpc.bus_name = {" + "; ".join(f"'Île d''Yeu % {number:g}'" for number in case["bus"][:, 0]) + "};")
    return "\n".join([*lines, "define_constants;", "mpc.bus(:, PD) = mpc.bus(:, PD) / 1e3;", ""])
