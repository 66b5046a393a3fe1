"""The rules for the source that no linter knows: see CONTRIBUTING.md."""

import ast
import inspect
import re

import pytest

import hwmodel
import hwmodel.cocotb
import hwmodel.testing
from tests.paths import ROOT

SOURCE = ROOT / "hwmodel"
TREES = {path.relative_to(SOURCE): ast.parse(path.read_text()) for path in sorted(SOURCE.rglob("*.py"))}
PACKAGES = sorted({path.parts[0] for path in TREES})
PUBLIC_DESPITE_UNDERSCORE = {"_asdict", "_replace", "_fields", "_exit", "_getframe"}  # Of the standard library.
FLAG = re.compile(r"(?<![\w-])(--[a-z][a-z0-9-]+|-[opDIP])(?![\w-])")
# These give command lines: hwmodel's own, or those of other programs.
MAY_NAME_FLAGS = ("cli", "report", "spelling.py", "rtl/simulators.py", "rtl/yosys.py", "checking/diagnosis.py")
MAY_NAME_FLAGS += ("rtl/reading/from_vhdl.py",)  # GHDL's own.


def nodes_of(package):
    for path, tree in TREES.items():
        if path.parts[0] == package:
            yield from ((f"{path}:{getattr(node, 'lineno', 0)}", node) for node in ast.walk(tree))


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in PUBLIC_DESPITE_UNDERSCORE


def foreign_private_names(package, nodes):
    """The places that use a private name which their own package does not define."""
    defined = set()
    for _, node in nodes:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            defined.add(node.name)
        elif isinstance(node, ast.Attribute | ast.Name) and isinstance(node.ctx, ast.Store):
            is_own = isinstance(node, ast.Name) or getattr(node.value, "id", "") == "self"
            if is_own:
                defined.add(getattr(node, "attr", None) or node.id)
    for place, node in nodes:
        if isinstance(node, ast.Attribute) and is_private(node.attr) and node.attr not in defined:
            yield f"{place}: {node.attr}"
        if isinstance(node, ast.ImportFrom) and node.module.split(".")[:2] != ["hwmodel", package]:
            yield from (f"{place}: {alias.name}" for alias in node.names if is_private(alias.name))


def is_condition(node):
    if isinstance(node, ast.Call):
        return getattr(node.func, "id", "") in ("bool", "isinstance", "any", "all")
    return isinstance(node, ast.Compare | ast.BoolOp) or isinstance(getattr(node, "op", None), ast.Not)


def is_sequence(node):
    return isinstance(node, ast.List | ast.Tuple | ast.JoinedStr) or isinstance(getattr(node, "value", 0), str | bytes)


def disguised_ifs(nodes):
    """The places where a sequence is multiplied by a condition, or a loop only ever runs once."""
    for place, node in nodes:
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
            sides = (node.left, node.right)
            if any(map(is_sequence, sides)) and any(map(is_condition, sides)):
                yield place
        if isinstance(node, ast.For) and isinstance(node.body[0], ast.Raise | ast.Return):
            yield place


def flags_in_messages(nodes):
    """The places where text names a flag, other than a docstring or the first argument of `option` and its like."""
    allowed = set()
    for _, node in nodes:
        if isinstance(node, ast.Expr):
            allowed.add(node.value)
    for place, node in nodes:
        is_text = isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in allowed
        if is_text and FLAG.search(node.value) and not FLAG.fullmatch(node.value):
            yield place


@pytest.mark.parametrize("package", PACKAGES)
def test_no_package_uses_anothers_private_names(package):
    assert list(foreign_private_names(package, list(nodes_of(package)))) == []


@pytest.mark.parametrize("package", PACKAGES)
def test_a_choice_is_written_as_an_if(package):
    assert list(disguised_ifs(nodes_of(package))) == []


@pytest.mark.parametrize("package", PACKAGES)
def test_a_message_spells_an_option_for_its_reader(package):
    places = flags_in_messages(list(nodes_of(package)))
    assert [place for place in places if not place.startswith(MAY_NAME_FLAGS)] == []


def test_the_rules_notice_what_they_forbid():
    text = "from hwmodel.model import _a\nx = model._b + ['c'] * (y > 0)\nfor z in w:\n    raise E('give --count 2')"
    nodes = [(getattr(node, "lineno", 0), node) for node in ast.walk(ast.parse(text))]
    assert list(foreign_private_names("rtl", nodes)) == ["1: _a", "2: _b"]
    assert sorted(disguised_ifs(nodes)) == [2, 3]
    assert list(flags_in_messages(nodes)) == [4]


def public_functions():
    for module in (hwmodel, hwmodel.testing, hwmodel.cocotb):
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isfunction(value):
                yield value
            elif inspect.isclass(value):
                members = inspect.getmembers(value, inspect.isroutine)
                yield from (m for key, m in members if not key.startswith("_") and hasattr(m, "__code__"))


@pytest.mark.parametrize("function", list(public_functions()), ids=lambda function: function.__qualname__)
def test_a_public_function_documents_its_parameters(function):
    text = inspect.getdoc(function)
    listed = re.findall(r"\w+", " ".join(re.findall(r"^    ([*\w, ]+): ", text.partition("Args:")[2], re.MULTILINE)))
    assert [name for name in inspect.signature(function).parameters if name not in (*listed, "self")] == []
