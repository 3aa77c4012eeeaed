"""The rules of docs/architecture.md that a slip would break in silence."""

import ast
from pathlib import Path

import networkx as nx

import pp_gas_market

ROOT = Path(pp_gas_market.__file__).parent
SOURCES = {path: ast.parse(path.read_text(encoding="utf-8")) for path in ROOT.rglob("*.py")}


def module_of(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return parts[:-1] if parts[-1] == "__init__" else parts


def imports():
    """Pairs of modules, also from imports inside functions. The package's lazy public names are left out."""
    modules = set(map(module_of, SOURCES))
    for path, tree in SOURCES.items():
        folder = path.parent.relative_to(ROOT).parts
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.level and module_of(path):
                base = (*folder[: len(folder) - node.level + 1], *filter(None, (node.module or "").split(".")))
                for alias in node.names:
                    yield module_of(path), (*base, alias.name) if (*base, alias.name) in modules else base


def cycles(pairs):
    graph = nx.DiGraph(pair for pair in pairs if pair[0] != pair[1])
    return [group for group in nx.strongly_connected_components(graph) if len(group) > 1]


def test_no_module_imports_itself_in_a_circle():
    assert len(set(imports())) > 500
    assert not cycles(imports())


def test_the_parts_import_one_way():
    pairs = {(importer[:1], imported[:1]) for importer, imported in imports()}
    assert not cycles(pairs)
    assert (("_explain",), ("_solve",)) in pairs


def test_the_parts_of_bidding_import_one_way():
    inside = [pair for pair in imports() if all(module[:2] == ("_solve", "bidding") for module in pair)]
    assert inside
    assert not cycles((importer[:3], imported[:3]) for importer, imported in inside)


def test_the_check_of_a_result_knows_no_model_and_no_solver():
    used = {imported[0] for importer, imported in imports() if importer[:2] == ("_validate", "check")}
    assert "_results" in used
    assert not used & {"_model", "_solve"}


def test_every_block_of_rows_or_columns_has_a_name():
    unnamed = [
        f"{path.name}:{node.lineno}"
        for path, tree in SOURCES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and getattr(node.func, "attr", "") in ("add_rows", "add_columns")
        if "program" in ast.unparse(node.func).lower() and "name" not in [each.arg for each in node.keywords]
    ]
    assert not unnamed
