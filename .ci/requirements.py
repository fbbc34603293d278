"""Prints what some comma-separated extras require, so that pip can add them without compiling ucgp again."""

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
    print(*requirements(sys.argv[1]), sep="\n")
