"""The runs that are done, a line of JSON each, so that the same command goes on where it stopped."""

import json
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from ucgp.bench.cases import digest
from ucgp.bench.runs import Job, Run, Verdict
from ucgp.errors import ModelError

FORMAT = 1
NAME = "runs.jsonl"


class Journal:
    """A run counts again while its job, and every file that it read, is the same."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / NAME
        self._digest = cache(digest)
        self._runs: dict[str, Run] = {}
        lines = self._path.read_bytes().splitlines() if self._path.exists() else []
        for line in lines:
            version = FORMAT
            with suppress(ValueError, TypeError, KeyError):  # a line that a kill cut short is run again
                version = (entry := json.loads(line))["format"]
                self._runs[_key(Job(**entry["job"]))] = Run(**entry["run"])
            if version != FORMAT:
                raise ModelError(f"{self._path} has format {version}, and this ucgp reads format {FORMAT}")

    def find(self, job: Job) -> Run | None:
        run = self._runs.get(_key(job))
        if run is None or run.status == Verdict.UNREADABLE:  # a table that it lacked may be there now
            return None
        return run if all(self._digest(path) == known for path, known in run.sources.items()) else None

    def add(self, job: Job, run: Run) -> None:
        run = run._replace(sources={job.path: self._digest(job.path), **run.sources})
        line = json.dumps({"format": FORMAT, "job": job._asdict(), "run": run._asdict()})
        with self._path.open("a+b") as file:
            if file.seek(0, os.SEEK_END):
                file.seek(-1, os.SEEK_END)
                file.write(b"" if file.read(1) == b"\n" else b"\n")
            file.write(f"{line}\n".encode())


def _key(job: Job) -> str:
    return json.dumps(job, sort_keys=True)
