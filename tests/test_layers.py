"""Imports go down the layers and never in a circle, and `import ucgp` loads no heavy library."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

SOURCE = Path(__file__).parents[1] / "src" / "ucgp"
LAYERS = [  # from the bottom
    {"errors", "extras", "version"},
    {"atomic"},
    {"spreadsheet", "_core"},
    {"program"},
    {"algebra", "embedded"},
    {"expressions"},
    {"reductions"},
    {"solving"},
    {"goals", "stages"},
    {"results"},
    {"sweeps", "fits", "uncertain", "random", "robust"},
    {"fronts"},
    {"model"},
    {"files", "adapters"},
    {"bench"},
    {"cli"},
    {"__init__", "__main__"},
]
HEIGHT = {part: height for height, layer in enumerate(LAYERS) for part in layer}
IMPORT = re.compile(r"^\s*(?:from|import) ucgp(?:\.| import (?!__version__))(\w+)", re.MULTILINE)
FOR_ANNOTATIONS = re.compile(r"^if TYPE_CHECKING:\n(?:(?:    .*)?\n)+", re.MULTILINE)


def test_imports_go_downward():
    files = [file for file in SOURCE.rglob("*") if file.suffix in (".py", ".pyx", ".pxd")]
    imports = {
        (file.relative_to(SOURCE).parts[0].partition(".")[0], target, file.name)
        for file in files
        for target in IMPORT.findall(file.read_text())
    }
    assert len(imports) > 100
    assert not [each for each in imports if each[0] != each[1] and HEIGHT[each[0]] <= HEIGHT[each[1]]]


def imported_names(file):
    """Inside functions too, but not for annotations alone. In `from a import b`, b may be a module."""
    if file.suffix != ".py":
        return re.findall(r"^\s*from (ucgp[\w.]*) import", file.read_text(), re.MULTILINE)
    names = []
    for node in ast.walk(ast.parse(FOR_ANNOTATIONS.sub("", file.read_text()))):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{file} has a relative import"
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    return names


def test_no_modules_import_in_a_circle():
    files = {
        ".".join(file.relative_to(SOURCE.parent).with_suffix("").parts).removesuffix(".__init__"): file
        for file in SOURCE.rglob("*")
        if file.suffix in (".py", ".pyx")
    }
    imports = {
        module: {name if name in files else name.rpartition(".")[0] for name in imported_names(file)}
        for module, file in files.items()
    }
    assert "ucgp.solving.run" in imports["ucgp.model"]
    TopologicalSorter(imports).prepare()  # raises an error that lists the circle


def test_importing_loads_no_heavy_library():
    loaded = subprocess.check_output(
        [sys.executable, "-c", "import sys, ucgp; print(*sys.modules)"], text=True
    )
    heavy = {"scipy", "openpyxl", "pandas", "pyarrow", "matplotlib", "dask", "distributed", "cvxpy", "gpkit"}
    assert not (heavy | {"pint", "ucgp.expressions", "ucgp.sweeps", "ucgp.files"}) & set(loaded.split())


def test_every_public_name_is_found_on_first_use():
    names = {}
    exec("from ucgp import *", names)
    assert names["Model"].__module__ == "ucgp.model" and names["random"].__name__ == "ucgp.random"
    assert len(names) > 40
