"""What keeps the package easy to find one's way in. `make lint` holds its layers."""

import ast
import importlib
import inspect
import re
from collections import Counter

from tests.support.helpers import ROOT

PACKAGE = ROOT / "csanalyzer"
TREES = {path: ast.parse(path.read_text(encoding="utf-8")) for path in sorted(PACKAGE.rglob("*.py"))}
DEEPEST = 3


def name_of(path):
    return path.relative_to(ROOT).as_posix()


def classes():
    for path, tree in TREES.items():
        yield from ((path, node.name) for node in tree.body if isinstance(node, ast.ClassDef))


def test_one_class_has_one_name():
    counts = Counter(name.lstrip("_") for _, name in classes())
    assert len(counts) > 100
    assert [name for name, count in counts.items() if count > 1] == []


def test_no_class_stands_on_a_tower():
    """The nodes of the syntax tree are a classification, and not one object spread over files."""
    deep = []
    for path, name in classes():
        module = importlib.import_module(name_of(path).removesuffix(".py").replace("/", "."))
        ours = [one for one in inspect.getmro(vars(module)[name]) if one.__module__.startswith("csanalyzer")]
        if len(ours) > DEEPEST and not ours[-1].__module__.startswith("csanalyzer.syntax.tree"):
            deep.append(" > ".join(one.__name__ for one in ours))
    assert deep == []


def test_budgets_and_thresholds_have_names():
    functions = (
        (path, node)
        for path, tree in TREES.items()
        if path.relative_to(PACKAGE).parts[0] in ("analysis", "proof")
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef | ast.Lambda)
    )
    bare = {
        f"{name_of(path)}:{node.lineno}"
        for path, function in functions
        for node in ast.walk(function)
        if isinstance(node, ast.Constant) and isinstance(node.value, int | float) and node.value not in (0, 1, 2)
    }
    assert sorted(bare) == []


def test_each_package_opens_with_an_example():
    openings = {name_of(path): ast.get_docstring(tree) for path, tree in TREES.items() if path.name == "__init__.py"}
    assert [name for name, text in openings.items() if "Example" not in (text or "")] == []


def test_the_files_that_the_architecture_names_exist():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    named = re.findall(r"`(\w+/[\w/.]*)`", page)
    paths = [f"/{name_of(path)}{'/' * path.is_dir()}" for top in (PACKAGE, ROOT / "tests") for path in top.rglob("*")]
    assert len(named) > 50
    missing = [name for name in named if not (ROOT / name).exists() and not any(p.endswith(f"/{name}") for p in paths)]
    assert missing == []
