"""Runs each solver in a process of its own, so that one which crashes or hangs takes nothing with it."""

import json
import os
import queue
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from typing import Self

from ucgp.bench.runs import Job, Run, Verdict

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_GRACE, _GRACE_SECONDS = 1.25, 1.0  # a solver may end by its own time limit first, and keep its design
_LEAST_UNTIMED_SECONDS = 120.0  # for reading a file and stating it for a peer, which CasADi does slowly
_UNTIMED_LIMITS = 5
_NOTE_LENGTH = 200


class Workers:
    """Only one works at a time."""

    def __init__(self) -> None:
        self._by_solver: dict[str, _Worker] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for worker in self._by_solver.values():
            worker.stop()

    def run(self, job: Job) -> Run:
        if job.solver not in self._by_solver or not self._by_solver[job.solver].is_alive():
            if old := self._by_solver.get(job.solver):
                old.stop()
            self._by_solver[job.solver] = _Worker()
        return self._by_solver[job.solver].run(job)


class _Worker:
    def __init__(self) -> None:
        self._printed = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            # -P keeps a user's file, such as random.py, from standing in for a module.
            [sys.executable, "-P", "-m", "ucgp.bench.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._printed,
            env=os.environ | _ONE_THREAD,
            text=True,
            start_new_session=True,  # Ctrl-C is for the parent, and must not be recorded as a crash
        )
        self._replies: queue.SimpleQueue[str] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as lines:
            for line in lines:
                self._replies.put(line)
        self._replies.put("")

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def run(self, job: Job) -> Run:
        self._printed.seek(0)
        self._printed.truncate()
        with suppress(BrokenPipeError):
            print(json.dumps(job._asdict()), file=self._process.stdin, flush=True)
        untimed, limit = max(_LEAST_UNTIMED_SECONDS, _UNTIMED_LIMITS * job.time_limit), None
        while True:
            try:
                line = self._replies.get(
                    timeout=untimed if limit is None else _GRACE * limit + _GRACE_SECONDS
                )
            except queue.Empty:
                self.stop()
                return Run(Verdict.LIMIT, note="stopped" + " while its input was prepared" * (limit is None))
            if not line.endswith("\n"):
                return Run(Verdict.CRASHED, note=self._last_words())
            if "run" in (reply := json.loads(line)):
                return Run(**reply["run"])
            limit = reply["seconds"]

    def _last_words(self) -> str:
        code = self._process.wait()
        self._printed.seek(max(0, self._printed.seek(0, os.SEEK_END) - _NOTE_LENGTH))
        last = self._printed.read().decode(errors="replace").strip().rpartition("\n")[2]
        ending = (signal.strsignal(-code) or f"signal {-code}") if code < 0 else f"exit code {code}"
        return f"{ending}: {last}" if last else ending

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        self._printed.close()
        assert self._process.stdin is not None
        with suppress(BrokenPipeError):
            self._process.stdin.close()
