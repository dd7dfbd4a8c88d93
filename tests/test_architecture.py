"""Imports point down and never in a circle, and what was released stays."""

import ast
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import mipotc
from tests.surface import surface

PACKAGE = Path(mipotc.__file__).parent
LAYERS = [
    ("__main__",),
    ("cli",),
    ("web",),
    ("__init__",),
    ("paper",),
    ("report",),
    ("office",),
    ("decisions", "mining"),
    ("solving",),
    ("formulations",),
    ("engine.sample_average",),
    ("engine.auto", "engine.lanes", "engine.compiling"),
    ("engine.proof",),
    ("engine.incumbent",),
    ("engine.search", "engine.bound"),
    ("engine",),
    ("simulation",),
    ("core",),
    ("backend",),
    ("io",),
    ("cases",),
    ("data",),
]
"""From the top. A module belongs to the longest name that it begins with; errors lie below all of these."""


def name_of(path):
    parts = path.relative_to(PACKAGE).with_suffix("").parts
    return ".".join(parts[:-1] if parts[-1] == "__init__" and len(parts) > 1 else parts)


def imports_in(node):
    """Also those inside functions, but not those for type checkers."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        assert not node.level, "imports are absolute"
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    for child in ast.iter_child_nodes(node):
        yield from imports_in(child)


def import_graph(sources):
    def module(target):
        parts = target.split(".")[1:]
        return next((name for n in range(len(parts), 0, -1) if (name := ".".join(parts[:n])) in sources), "__init__")

    return {
        name: {module(target) for target in imports_in(ast.parse(text)) if target.split(".")[0] == "mipotc"} - {name}
        for name, text in sources.items()
    }


def depth(name):
    known = {
        place: level for level, layer in enumerate(LAYERS) for place in layer if f"{name}.".startswith(f"{place}.")
    }
    return known[max(known, key=len)] if known else len(LAYERS)


def upward(graph):
    return [
        f"{name} imports {other}" for name, others in graph.items() for other in others if depth(other) < depth(name)
    ]


GRAPH = import_graph({name_of(path): path.read_text("utf-8") for path in PACKAGE.rglob("*.py")})


def test_imports_point_down():
    assert upward(GRAPH) == []


def test_imports_form_no_circle():
    assert len(list(TopologicalSorter(GRAPH).static_order())) == len(GRAPH)


def test_a_hidden_upward_or_circular_import_is_found():
    graph = import_graph({"io.a": "def f():\n from mipotc.report import b", "report.b": "import mipotc.io.a"})
    assert upward(graph) == ["io.a imports report.b"]
    with pytest.raises(CycleError):
        TopologicalSorter(graph).prepare()


def test_no_class_name_has_two_meanings():
    trees = (ast.parse(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py"))
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.parametrize("release", sorted(Path(__file__).parent.glob("formats/surface-*.txt")), ids=lambda p: p.stem)
def test_no_released_name_argument_or_flag_is_gone(release):
    assert set(release.read_text().splitlines()) - surface() == set()
