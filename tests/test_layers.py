"""Imports run down the layers only, and never in a circle."""

import ast
from collections import Counter
from pathlib import Path

import networkx as nx

import nolt

PACKAGE = Path(nolt.__file__).parent
LAYERS = [
    ["cli", "benchmark", "gym", "review", "training", "__main__"],
    ["simulation", "crawl", "contract", "settings"],
    ["trainer", "agent"],
    ["environment", "learners", "tracking", "analysis"],
    ["oracles", "sources", "features", "sampling", "rewards", "runs"],
    ["graphs", "state"],
    ["io"],
    ["core"],
]
DEPTH = {part: depth for depth, parts in enumerate(LAYERS) for part in parts}
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
    if path != PACKAGE / "__init__.py"
}


def imports(path):
    """The modules of nolt that a file imports, also inside functions and for types."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for alias in node.names:
                name = f"{node.module}.{alias.name}" if isinstance(node, ast.ImportFrom) else alias.name
                inner = name.removeprefix("nolt.")
                if name.startswith("nolt."):
                    yield inner if inner in MODULES else inner.rpartition(".")[0] or "the package's top"


def part_of(module):
    return module.partition(".")[0]


def test_every_part_has_a_layer():
    assert set(map(part_of, MODULES)) <= set(DEPTH)


def test_no_import_runs_upward():
    pairs = [(module, other) for module, path in MODULES.items() for other in imports(path)]
    assert len(pairs) > 300
    assert [(a, b) for a, b in pairs if DEPTH.get(part_of(b), -1) < DEPTH[part_of(a)]] == []


def test_no_circle_among_parts():
    pairs = {(part_of(m), part_of(other)) for m, path in MODULES.items() for other in imports(path)}
    assert list(nx.simple_cycles(nx.DiGraph(pair for pair in pairs if pair[0] != pair[1]))) == []


def test_no_circle_among_modules():
    pairs = [(module, other) for module, path in MODULES.items() for other in imports(path)]
    assert list(nx.simple_cycles(nx.DiGraph(pairs))) == []


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in MODULES.values())
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
