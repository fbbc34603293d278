"""Imports an optional package, or says how to install it."""

from importlib import import_module
from typing import Any

_EXTRAS = {
    "distributed": "dask",
    "matplotlib": "plot",
    "openpyxl": "tables",
    "pandas": "tables",
    "pyarrow": "tables",
}


def optional(module: str, purpose: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(f"{purpose} needs {package}: pip install 'ucgp[{_EXTRAS[package]}]'") from error
