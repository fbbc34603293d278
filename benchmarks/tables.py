"""From pytest-benchmark's report to tables. A test whose name holds "ucgp" is ours; the rest are peers."""

import re
from collections import defaultdict
from statistics import geometric_mean
from typing import Any, NamedTuple

from ucgp._core.base import simd
from ucgp.bench.comparison import duration

SECTIONS = {  # by the files that fill them
    "Geometric programs, from the arrays": ("cold", "growth", "building"),
    "Through `Model`": ("model", "design"),
    "Sweeps and warm solves": ("warm", "native", "sweeps", "check"),
    "Signomial programs": ("signomial",),
    "Discrete variables and proofs": ("trees",),
    "Random coefficients, fronts and goals": ("gamma", "fronts", "goals"),
    "Scenarios and recourse": ("stages",),
    "Kernels": ("kernels", "simplex", "factor"),
}
SUMMED_UP = (
    "real geometric programs",
    "proofs of real signomial programs",
    "signomial programs",
)  # shown as one geometric mean each


class Run(NamedTuple):
    file: str
    group: str
    name: str
    seconds: float  # the best round, for one point
    ours: bool
    notes: dict[str, Any]


class Comparison(NamedTuple):
    ours: Run
    peers: list[Run]  # those with the right answer, the fastest first

    @property
    def ratio(self) -> float:
        return self.peers[0].seconds / self.ours.seconds


def _short_name(entry: dict) -> str:
    """The parts of a test's name that its group does not say."""
    function, _, parameters = entry["name"].removeprefix("test_").removesuffix("]").partition("[")
    said = set(re.findall(r"[\w.]+", entry["group"].lower())) | {"ucgp", "peer"}
    parts = [part for part in re.split(r"-(?!plane|point|will|cond)", parameters) if part]
    parts = [part for part in parts if not set(re.findall(r"[\w.]+", part.lower())) <= said]
    words = [word for word in function.split("_") if word not in said]
    name = ", ".join(parts or words[-1:] * ("ucgp" not in parameters))
    return name.replace("_", " ").replace("ucgp ", "")


def read_runs(report: dict) -> list[Run]:
    runs = []
    for entry in report["benchmarks"]:
        notes = entry["extra_info"]
        seconds = notes.get("seconds", entry["stats"]["min"]) / notes.get("points", 1)
        ours = "ucgp" in entry["name"] or "ucgp" in str(notes.get("solver"))
        file = re.search(r"test_(\w+)\.py", entry["fullname"])[1]
        runs.append(Run(file, entry["group"], _short_name(entry), seconds, ours, notes))
    return runs


def compare(runs: list[Run]) -> list[Comparison]:
    peers = defaultdict(list)
    for run in sorted(runs, key=lambda run: run.seconds):
        if not run.ours and not run.notes.get("wrong"):
            peers[run.group].append(run)
    return [Comparison(run, peers[run.group]) for run in runs if run.ours and peers[run.group]]


def times(ratio: float) -> str:
    return f"{float(f'{ratio:.2g}'):,g}x"


def _title(run: Run) -> str:
    return f"{run.group}: {run.name}" if run.name else run.group


def _table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines) + "\n" if rows else ""


def _compared_rows(comparisons: list[Comparison]) -> list[list[str]]:
    rows = [
        [
            _title(each.ours),
            duration(each.ours.seconds),
            "; ".join(f"{peer.name} {duration(peer.seconds)}" for peer in each.peers),
            times(each.ratio),
        ]
        for each in comparisons
        if not each.ours.group.startswith(SUMMED_UP)
    ]
    summed = defaultdict(list)
    for kind in SUMMED_UP:
        for each in comparisons:
            if each.ours.group.startswith(kind):
                variant = each.ours.notes.get("variant")
                summed[f"{kind}, {variant}" if variant else kind].append(each.ratio)
    for title, ratios in summed.items():
        spread = f"ratios from {times(min(ratios))} to {times(max(ratios))}"
        rows.append([f"{len(ratios)} {title}: geometric mean", "", spread, times(geometric_mean(ratios))])
    return rows


def _remark(run: Run, runs: list[Run]) -> str:
    if peak := run.notes.get("peak_megabytes"):
        return f"the process peaks at {peak:.0f} MB"
    if (added := run.notes.get("added")) is not None:
        return f"the check as written adds {added:.0%}"
    if run.name == "numba":
        engine = next(other for other in runs if other.group == run.group and other is not run)
        return f"{1e9 * (run.seconds - engine.seconds):+.0f} ns on the core's own loop"
    if run.name == "two threads":
        alone = next(other for other in runs if (other.group, other.name) == (run.group, "one thread"))
        return f"{alone.seconds / run.seconds:.2f}x one thread"
    return ""


def _peerless_rows(runs: list[Run], compared: set[str]) -> list[list[str]]:
    """Of a family's growth, only the largest program."""
    hidden = compared | {"growth"}
    shown = [
        run for run in runs if run.ours and run.group not in hidden and not run.group.startswith(SUMMED_UP)
    ]
    largest = {run.notes["family"]: run for run in runs if run.group == "growth"}
    shown += [
        run._replace(group=f"solve {family}({run.notes['size']})", name=f"{run.notes['terms']:,} terms")
        for family, run in largest.items()
    ]
    return [[_title(run), duration(run.seconds), _remark(run, runs)] for run in shown]


def as_markdown(report: dict, runs: list[Run]) -> str:
    machine = report["machine_info"]
    processor = machine["cpu"].get("brand_raw", machine["machine"])
    text = (
        f"Measured on {processor}, {machine['cpu']['count']} cores, "
        f"vector path {simd.current_path()}, Python {machine['python_version']}.\n\n"
    )
    for title, files in SECTIONS.items():
        if own := [run for file in files for run in runs if run.file == file]:
            comparisons = compare(own)
            compared = {each.ours.group for each in comparisons}
            text += f"### {title}\n\n"
            text += _table(["Case", "ucgp", "Peers", "Ratio to the fastest"], _compared_rows(comparisons))
            text += _table(["Without a peer", "ucgp", ""], _peerless_rows(own, compared))
    return text
