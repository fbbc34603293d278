"""Prints what some comma-separated extras require, so that pip can add them without compiling ucgp again.

With --lowest first, it adds ucgp's own dependencies, and pins each to the lowest release that is stated.
"""

import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]


def requirements(extras: str) -> Iterator[str]:
    for extra in extras.split(","):
        for requirement in PROJECT["optional-dependencies"][extra.strip()]:
            if requirement.startswith("ucgp["):
                yield from requirements(requirement.removeprefix("ucgp[").removesuffix("]"))
            else:
                yield requirement


if __name__ == "__main__":
    wanted = list(requirements(sys.argv[-1]))
    if sys.argv[1] == "--lowest":
        wanted = [each.replace(">=", "==") for each in PROJECT["dependencies"] + wanted]
    print(*wanted, sep="\n")
