"""Compare ucgp's methods, and the other solvers that are installed, on a folder of programs and models."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from ucgp import __version__
from ucgp.bench import runs
from ucgp.bench.runs import Job, Run
from ucgp.cli import options as shared
from ucgp.cli.exits import Exit
from ucgp.cli.output import print_text
from ucgp.cli.reports import save_plot
from ucgp.errors import ModelError
from ucgp.files.messages import printable, quoted, suggestion
from ucgp.program import Program, Solver
from ucgp.program.settings import METHODS
from ucgp.sweeps.locking import locked
from ucgp.sweeps.progress import listening

if TYPE_CHECKING:
    from ucgp.bench.journal import Journal

_USUAL_METHODS = METHODS[:3]
_LONGEST_LIMIT = 1e6  # seconds; a wait has an upper limit on some systems


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="FOLDER", help="of .npz, .nl, .toml and .json files")
    parser.add_argument(
        "--solvers",
        metavar="NAME,...",
        help="methods of ucgp, and clarabel, ecos, ipopt or scip; by default three methods and all installed",
    )
    parser.add_argument(
        "--out", default="bench-results", metavar="FOLDER", help="for the results; bench-results by default"
    )
    parser.add_argument("--again", action="store_true", help="also repeat the runs that --out already holds")
    parser.add_argument(
        "--rounds", type=int, default=runs.MOST_ROUNDS, metavar="N", help="the most times to repeat a solve"
    )
    for name, default, meaning in (
        ("feasibility", runs.FEASIBILITY, "the largest violation of a feasible design"),
        ("agreement", runs.AGREEMENT, "how far an objective may be from the best"),
    ):
        text = f"{meaning}, relatively; {default:g} by default"
        parser.add_argument(f"--{name}", type=shared.number, default=default, metavar="T", help=text)
    shared.add_solver_options(parser)
    parser.set_defaults(time_limit=runs.TIME_LIMIT)


def run(options: argparse.Namespace) -> Exit:
    # These load SciPy, which no other command waits for.
    from ucgp.bench.cases import SUFFIXES, files_in
    from ucgp.bench.comparison import Comparison
    from ucgp.bench.journal import Journal

    folder, out = Path(options.folder), Path(options.out)
    if not folder.is_dir():
        raise ModelError(f"{folder}: no such folder")
    if not (files := files_in(folder)):
        raise ModelError(f"{folder} holds no {', '.join(SUFFIXES[:-1])} or {SUFFIXES[-1]} file")
    templates = _jobs(options)
    jobs = {
        path.relative_to(folder).as_posix(): [job._replace(path=str(path.resolve())) for job in templates]
        for path in files
    }
    with _writing(out):
        done = _run_all(jobs, Journal(out), options.again)
        comparison = Comparison(
            [job.solver for job in templates], done, options.feasibility, options.agreement
        )
        print_text(str(comparison))
        if comparison.is_empty:
            raise ModelError(f"no file in {folder} is a program or a model")
        written = [out / "runs.csv", out / "profile.csv"]
        comparison.write_runs(written[0])
        comparison.write_profile(written[1])
        if can_draw := find_spec("matplotlib") is not None:
            written.append(out / "profile.png")
            save_plot(str(written[-1]), comparison.draw_profile)
    hint = "" if can_draw else "; with matplotlib, also a picture of the profile"
    print_text(f"\nwrote {', '.join(map(str, written))}{hint}")
    return Exit.SUCCESS


def _jobs(options: argparse.Namespace) -> list[Job]:
    """One for each solver, still without its file."""
    settings = shared.solver_settings(options)
    limit = settings.pop("time_limit")
    if "log" in settings:
        raise ModelError("--log shows one solve; use it with ucgp solve, not ucgp bench")
    if "method" in settings:
        raise ModelError(
            f"name the methods among --solvers, as in --solvers {printable(options.method)},ipopt"
        )
    if not 0 < limit <= _LONGEST_LIMIT:
        raise ModelError(f"--time-limit must be above 0 and at most {_LONGEST_LIMIT:,.0f}, not {limit:g}")
    if options.rounds < 1:
        raise ModelError(f"--rounds must be at least 1, not {options.rounds}")
    if not (0 <= options.feasibility < 1 and 0 <= options.agreement < 1):
        raise ModelError("--feasibility and --agreement are shares, from 0 to below 1")
    Solver(Program([1], [[1]], [1]), **settings)  # which refuses a wrong option once, and not for each file
    return [
        Job("", name, version, limit, options.rounds, settings if name in METHODS else {})
        for name, version in _versions(options.solvers).items()
    ]


def _versions(listed: str | None) -> dict[str, str]:
    from ucgp.bench.peers import PEERS, installed_version

    versions = dict.fromkeys(METHODS, __version__) | {name: installed_version(name) or "" for name in PEERS}
    if listed is None:
        return {name: versions[name] for name in (*_USUAL_METHODS, *PEERS) if versions[name]}
    names = [name.strip().lower() for name in listed.split(",")]
    for name in names:
        if name not in versions:
            raise ModelError(f"unknown solver {quoted(name)}{suggestion(name, versions, 'solvers')}")
        if not versions[name]:
            raise ModelError(f"{name} is not installed: pip install {PEERS[name].package}")
    return {name: versions[name] for name in names}


@contextmanager
def _writing(out: Path) -> Iterator[None]:
    out.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        try:
            stack.enter_context(locked(out))
        except ModelError:
            raise ModelError(f"another ucgp bench is writing to {out}") from None
        yield


def _run_all(jobs: dict[str, list[Job]], journal: "Journal", again: bool) -> dict[str, list[Run]]:
    from ucgp.bench.workers import Workers

    every = [job for own in jobs.values() for job in own]
    known = {(job.path, job.solver): found for job in every if not again and (found := journal.find(job))}
    if known:
        print(f"{len(known)} of {len(every)} runs were done before; --again repeats them", file=sys.stderr)
    with Workers() as workers, listening(True) as progress:
        for place, job in enumerate(sorted(every, key=lambda job: (job.path, job.solver) not in known)):
            if (job.path, job.solver) not in known:
                progress(place, len(every))
                known[job.path, job.solver] = workers.run(job)
                journal.add(job, known[job.path, job.solver])
        progress(len(every), len(every))
    return {name: [known[job.path, job.solver] for job in own] for name, own in jobs.items()}
