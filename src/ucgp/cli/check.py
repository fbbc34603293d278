"""Check a file without solving it: the kind of program, its size, and its crisp equivalent."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from ucgp.cli import options as shared
from ucgp.cli.exits import Exit
from ucgp.cli.goals import check_goals
from ucgp.cli.output import aligned, print_json, print_text
from ucgp.errors import ModelError
from ucgp.files.messages import inside, quoted
from ucgp.program import Program, text

_NAMED_ROWS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_model_options(parser)
    parser.add_argument("--dual", action="store_true", help="also show the dual program")
    parser.add_argument(
        "--save", metavar="OUT", help="write the crisp program: .npz for ucgp, or .nl for other solvers"
    )
    parser.add_argument("--json", action="store_true", help="print the findings as JSON")


def run(options: argparse.Namespace) -> Exit:
    if options.save is not None and not options.save.lower().endswith((".npz", ".nl")):
        raise ModelError(f"--save needs a name that ends in .npz or .nl, not {quoted(options.save)}")
    is_own_input = options.save is not None and Path(options.save).resolve() == Path(options.file).resolve()
    if is_own_input and not shared.is_saved_program(options.file):
        raise ModelError(f"--save {options.save} would overwrite the command's own input")
    loaded = shared.load_file(options)
    if not isinstance(loaded, Program) and loaded.goals:
        return check_goals(loaded, options)
    if not isinstance(loaded, Program) and loaded._draws_rows():
        from ucgp.cli.stages import check_stages

        return check_stages(loaded, options)
    with inside(options.file):
        program = loaded if isinstance(loaded, Program) else loaded.crisp(**shared.model_settings(options))
        listings = {"crisp_equivalent": str(program)}
        if options.dual:
            listings["dual"] = str(program.dual())
    if options.save is not None:
        program.save(options.save)
    findings = _findings(program)
    if options.json:
        print_json(findings | listings)
    else:
        print_text(aligned((_label(key), _brief(value)) for key, value in findings.items() if value != []))
        for key, listing in listings.items():
            print_text(f"\n{_label(key)}:\n{listing}")
    return Exit.SUCCESS


def _findings(program: Program) -> dict[str, Any]:
    rows, signed = _signomial_rows(program), int(np.count_nonzero(program.lower < 0))
    discrete = sum(domain.is_discrete for domain in program.domains.values())
    return {
        "kind": "signomial" if rows or signed else "geometric",
        "signomial_rows": [text.row_name(program, row) for row in rows],
        "variables": program.n_variables,
        **{key: count for key, count in (("discrete", discrete), ("of_either_sign", signed)) if count},
        "constraints": program.n_rows - 1,
        "equalities": int(np.count_nonzero(program.equalities[1:])),
        "terms": int(np.count_nonzero(program.coefficients)),
        "degree_of_difficulty": program.degree_of_difficulty,
    }


def _signomial_rows(program: Program) -> list[int]:
    """The rows that keep a program from being geometric."""
    if program.is_geometric:
        return []
    rows = program.term_rows
    terms = np.bincount(rows[program.coefficients != 0], minlength=program.n_rows)
    sums_held_equal = np.flatnonzero(program.equalities & (terms > 1))
    return sorted({*rows[program.coefficients < 0].tolist(), *sums_held_equal.tolist(), *program.functions})


def _label(key: str) -> str:
    return key.replace("_", " ")


def _brief(value: object) -> object:
    if not isinstance(value, list):
        return value
    more = f" and {len(value) - _NAMED_ROWS} more" if len(value) > _NAMED_ROWS else ""
    return ", ".join(value[:_NAMED_ROWS]) + more
