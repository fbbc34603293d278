"""Runs the benchmarks, and writes their table and plots into docs/.

With arguments for pytest, such as `-k cold`, it prints the table and writes nothing.
"""

import json
import sys
from pathlib import Path

import pytest

from benchmarks import plots, tables

ROOT = Path(__file__).parents[1]
RAW = ROOT / "build" / "benchmarks.json"
PAGE = ROOT / "docs" / "benchmarks.md"
START, END = "<!-- results -->\n", "<!-- end of results -->\n"


def publish(report: dict) -> None:
    runs = tables.read_runs(report)
    before, rest = PAGE.read_text().split(START)
    PAGE.write_text(before + START + tables.as_markdown(report, runs) + END + rest.split(END)[1])
    plots.draw_ratios(tables.compare(runs), PAGE.with_name("ratios.png"))
    plots.draw_growth([run for run in runs if run.group == "growth"], PAGE.with_name("growth.png"))


def main(arguments: list[str]) -> int:
    RAW.parent.mkdir(exist_ok=True)
    options = ["-q", "--benchmark-quiet", "--benchmark-max-time=0.5", f"--benchmark-json={RAW}"]
    status = pytest.main([str(ROOT / "benchmarks"), *options, *arguments])
    if status != pytest.ExitCode.OK:
        return int(status)
    report = json.loads(RAW.read_text())
    print(tables.as_markdown(report, tables.read_runs(report)))
    if not arguments:
        publish(report)
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
