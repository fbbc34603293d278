"""A layer imports only from those below it, and `import ucgp` loads no heavy library."""

import re
import subprocess
import sys
from pathlib import Path

SOURCE = Path(__file__).parents[1] / "src" / "ucgp"
LAYERS = [  # from the bottom
    {"errors", "version"},
    {"atomic"},
    {"spreadsheet", "_core"},
    {"program"},
    {"algebra", "embedded"},
    {"expressions"},
    {"reductions"},
    {"solving"},
    {"goals"},
    {"results"},
    {"sweeps", "uncertain", "random"},
    {"fronts"},
    {"model"},
    {"files", "adapters"},
    {"cli"},
    {"__init__", "__main__"},
]
HEIGHT = {part: height for height, layer in enumerate(LAYERS) for part in layer}
IMPORT = re.compile(r"^\s*(?:from|import) ucgp(?:\.| import (?!__version__))(\w+)", re.MULTILINE)


def test_imports_go_downward():
    files = [file for file in SOURCE.rglob("*") if file.suffix in (".py", ".pyx", ".pxd")]
    imports = {
        (file.relative_to(SOURCE).parts[0].partition(".")[0], target, file.name)
        for file in files
        for target in IMPORT.findall(file.read_text())
    }
    assert len(imports) > 100
    assert not [each for each in imports if each[0] != each[1] and HEIGHT[each[0]] <= HEIGHT[each[1]]]


def test_importing_loads_no_heavy_library():
    loaded = subprocess.check_output(
        [sys.executable, "-c", "import sys, ucgp; print(*sys.modules)"], text=True
    )
    heavy = {"scipy", "pandas", "pyarrow", "matplotlib", "dask", "distributed", "cvxpy", "gpkit"}
    assert not (heavy | {"ucgp.files"}) & set(loaded.split())
