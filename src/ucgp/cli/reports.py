"""Where `sweep` and `pareto` put their tables: on the terminal, in a file and in a picture."""

import argparse
import io
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ucgp.atomic import replacing
from ucgp.cli import options as shared
from ucgp.cli.exits import Exit
from ucgp.cli.output import print_text
from ucgp.cli.what_if import changed
from ucgp.errors import ModelError
from ucgp.extras import optional
from ucgp.files.loader import load_with_tables
from ucgp.files.messages import printable, quoted
from ucgp.model import Model
from ucgp.results.drawing import FIGURE_SIZE
from ucgp.sweeps.table import Sweep

PICTURES = (".png", ".svg", ".pdf")
_ENDINGS = {"out": (".csv", ".xlsx", ".parquet"), "plot": PICTURES}
_PACKAGES = {".xlsx": "openpyxl", ".parquet": "pyarrow.parquet"} | dict.fromkeys(
    PICTURES, "matplotlib.figure"
)
_STANDARD_OUTPUT = "-"


def add_report_options(parser: argparse.ArgumentParser, shown: str) -> None:
    group = parser.add_argument_group("the results")
    group.add_argument(
        "--out", metavar="FILE", help="write them all to a .csv, .xlsx or .parquet file; - prints CSV"
    )
    group.add_argument("--plot", metavar="FILE", help="draw them in a .png, .svg or .pdf file")
    group.add_argument("--show", metavar="COLUMN", help=shown)
    group.add_argument("--whole", action="store_true", help="print every row and column")
    parser.add_argument("--threads", type=int, metavar="N", help="all cores by default")


def load_model(options: argparse.Namespace) -> Model:
    """Also refuses what would otherwise fail only after the work is done."""
    if options.log:
        raise ModelError(f"--log shows one solve; use it with ucgp solve, not ucgp {options.command}")
    if options.show is not None and options.plot is None:
        raise ModelError("--show chooses what --plot draws, so it needs --plot")
    if shared.is_saved_program(options.file):
        raise ModelError(
            f"{options.file}: {options.command} needs a model; a saved program holds only numbers"
        )
    model, tables = load_with_tables(options.file, dict(options.set or ()), shared.model_keys(options))
    sources = [options.file, getattr(options, "cases", None), *tables]
    for option, endings in _ENDINGS.items():
        if (name := getattr(options, option)) is not None and (option, name) != ("out", _STANDARD_OUTPUT):
            check_target(option, Path(name), endings, sources, getattr(options, "folder", None))
    return changed(model, options)


def require(module: str, purpose: str) -> Any:
    """On the command line, a missing package is a wrong call."""
    try:
        return optional(module, purpose)
    except ImportError as error:
        raise ModelError(str(error)) from None


def check_target(
    option: str,
    path: Path,
    endings: Sequence[str],
    sources: Sequence[str | Path | None],
    folder: str | None = None,
) -> None:
    """Refuses a file that the option could not write, or should not."""
    ending = path.suffix.lower()
    if ending not in endings:
        raise ModelError(
            f"--{option} needs a name that ends in {' or '.join(endings)}, not {quoted(str(path))}"
        )
    if folder and path.resolve().is_relative_to(Path(folder).resolve()):  # other tools read all its files
        raise ModelError(f"--{option} {path} lies in --folder, which holds only the sweep's chunks")
    if not path.parent.is_dir():
        raise ModelError(f"--{option} {path}: there is no folder {path.parent}")
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        raise ModelError(f"--{option} {path} cannot be written")
    if path.exists() and any(name and os.path.exists(name) and path.samefile(name) for name in sources):
        raise ModelError(f"--{option} {path} would overwrite the command's own input")
    if ending in _PACKAGES:
        require(_PACKAGES[ending], f"--{option} {path}")


def report(table: Sweep, options: argparse.Namespace) -> Exit:
    """The table is written first, so that a fault in the picture loses nothing."""
    if options.out == _STANDARD_OUTPUT:
        if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
            sys.stdout.reconfigure(encoding="utf-8", errors="replace")  # data keeps its text in any locale
        table.to_csv(sys.stdout)
        for note in table.notes:
            print(f"note: {printable(note)}", file=sys.stderr)
    else:
        if options.out is not None:
            writers = {".csv": table.to_csv, ".xlsx": table.to_excel, ".parquet": table.to_parquet}
            writers[Path(options.out).suffix.lower()](options.out)
        print_text(str(table.report(options.whole)))
    if options.plot is not None:
        manner = {key: getattr(options, key, None) for key in ("lines", "against")}
        save_plot(options.plot, lambda ax: table.plot(options.show, ax=ax, **manner))
    return Exit.SUCCESS if any(status.solved for status in table.counts) else Exit.NO_SOLUTION


def save_plot(path: str, draw: Callable[[Any], object]) -> None:
    """`draw` gets the axes."""
    figure = require("matplotlib.figure", "--plot").Figure(figsize=FIGURE_SIZE, layout="constrained")
    draw(figure.add_subplot())
    with replacing(path) as file:
        figure.savefig(file, format=path.rpartition(".")[2].lower(), dpi=150)
