"""Solves the ports model for a folder of CSV tables, and reports its flows and congestion."""

import argparse
import sys
from pathlib import Path

from ucgp import ModelError

from .invented import invented_network
from .model import ports_model
from .network import read_network, write_network
from .report import plot, report


def main(arguments=None):
    parser = argparse.ArgumentParser("python -m examples.ports", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="by default, the example of El-Dash's thesis")
    parser.add_argument("--plot", metavar="OUT.png", help="draw the plan; needs matplotlib")
    parser.add_argument(
        "--invent",
        nargs=3,
        type=int,
        metavar=("CENTRES", "PORTS", "GROUPS"),
        help="first fill a new folder with seeded tables",
    )
    options = parser.parse_args(arguments)
    if options.invent and (options.folder is None or options.folder.exists() or min(options.invent) < 1):
        parser.error("--invent needs sizes from 1, and the name of a folder that does not exist yet")
    try:
        if options.invent:
            write_network(invented_network(*options.invent), options.folder)
        network = read_network(options.folder or Path(__file__).parent / "thesis")
        solution = ports_model(network).solve()
        print(report(network, solution))
        if options.plot:
            plot(network, solution).savefig(options.plot, dpi=110)
    except (ModelError, OSError) as error:
        print(f"ports: {error}", file=sys.stderr)
        return 2
    return 0 if solution.status.solved else 1


if __name__ == "__main__":
    sys.exit(main())
