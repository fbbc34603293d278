"""Fit a monomial or a posynomial to a table, and print its rule."""

import argparse
from pathlib import Path

from ucgp.cli import reports
from ucgp.cli.exits import Exit
from ucgp.cli.options import assignment
from ucgp.cli.output import print_json, print_text
from ucgp.errors import ModelError
from ucgp.files.messages import inside
from ucgp.files.tables import CsvTable, read_table
from ucgp.files.tables.layout import heading_key
from ucgp.files.tables.numerals import is_number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("table", metavar="TABLE", help="a .csv or .xlsx table of positive numbers")
    parser.add_argument(
        "--output", metavar="COLUMN", help="what to fit; the last column of numbers by default"
    )
    parser.add_argument("--inputs", metavar="COLUMN,...", help="the other columns of numbers by default")
    parser.add_argument(
        "--terms", type=int, metavar="N", help="1 by default, or 2 for a kind that needs more"
    )
    parser.add_argument("--kind", metavar="K", help="monomial, posynomial, maximum or power")
    parser.add_argument("--starts", type=int, default=10, metavar="N", help="of the search; 10 by default")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="of the starts; 0 by default")
    parser.add_argument(
        "--units",
        action="append",
        type=assignment,
        metavar="COLUMN=UNITS",
        help="as in power=kW; may be repeated",
    )
    parser.add_argument("--sheet", metavar="NAME", help="of a workbook")
    parser.add_argument("--decimal", metavar="MARK", help=". or , where the numbers do not show it")
    parser.add_argument(
        "--plot", metavar="FILE", help="draw the fit and its errors in a .png, .svg or .pdf file"
    )
    parser.add_argument("--json", action="store_true", help="print the fit as JSON")


def run(options: argparse.Namespace) -> Exit:
    # Imported here, since SciPy's optimisers would slow every other command.
    from ucgp.fits.fit import fit
    from ucgp.fits.samples import NotPositive

    if options.plot is not None:
        reports.check_target("plot", Path(options.plot), reports.PICTURES, [options.table])
    inputs = [name.strip() for name in options.inputs.split(",")] if options.inputs else []
    table = read_table(
        options.table, [*inputs, *filter(None, [options.output])], options.decimal, options.sheet
    )
    output = options.output or next(reversed(_data_columns(table, inputs)), None)
    inputs = inputs or _data_columns(table, [output or ""])
    if output is None or not inputs:
        raise ModelError(f"{table.source}: a fit needs two columns of numbers, under their headings")
    if output in inputs:
        raise ModelError(f"{output} cannot be both the output and an input")
    columns = {name: table.numbers(name) for name in (*inputs, output)}
    try:
        found = fit(
            columns,
            output,
            options.terms,
            options.kind,
            units=dict(options.units or ()),
            starts=options.starts,
            seed=options.seed,
        )
    except NotPositive as error:
        with inside(table.place(error.name, error.row)):
            raise ModelError(error.cause) from None
    if options.json:
        print_json(found.to_dict())
    else:
        print_text(str(found))
    if options.plot is not None:
        reports.save_plot(options.plot, lambda ax: found.plot(ax=ax))
    return Exit.SUCCESS


def _data_columns(table: CsvTable, taken: list[str]) -> list[str]:
    """Those that hold mostly numbers, so that one with a slip is refused and not passed over."""
    naming = table.row_labels
    others = [name for name in table.columns if name not in taken and (naming is None or name != naming[0])]
    if len(others) + len(taken) > len(table.columns) - bool(naming):  # a name in another letter case
        others = [name for name in others if heading_key(name) not in map(heading_key, taken)]
    return [name for name in others if 2 * sum(map(is_number, table.texts(name))) > len(table)]
