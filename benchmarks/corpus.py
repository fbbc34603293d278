"""Programs from the folder that UCGP_CORPUS names: index.json, gp/NAME.npz and sp/NAME.npz."""

import json
import os
from pathlib import Path

import ucgp
from benchmarks.peers import Problem


def _folder() -> Path | None:
    return Path(os.environ["UCGP_CORPUS"]) if os.environ.get("UCGP_CORPUS") else None


def best_values(kind: str) -> dict[str, float | None]:
    """By name, and None for an infeasible program. Empty without the setting."""
    folder = _folder()
    index = json.loads((folder / "index.json").read_text()) if folder else {}
    return {name: entry["objective"] for name, entry in index.items() if entry["kind"] == kind}


def proofs() -> dict[str, dict]:
    """By name: whether SCIP proves the program, and in which form. Empty without the setting."""
    folder = _folder()
    return json.loads((folder / "proofs.json").read_text()) if folder else {}


def path(kind: str, name: str) -> Path:
    return _folder() / kind / f"{name}.npz"


def load(kind: str, name: str) -> Problem:
    program = ucgp.Program.load(path(kind, name))
    return Problem(*(getattr(program, field) for field in Problem._fields))
