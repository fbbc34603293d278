"""A file of the folder: how ucgp solves it, what a peer is given, and the measure of any design."""

import hashlib
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ucgp.algebra.segments import Floats
from ucgp.bench.peers.base import Unsuited
from ucgp.errors import ModelError
from ucgp.files.loader import load_with_tables
from ucgp.program import ExpRow, Program, Solver
from ucgp.program.threads import TERMS_OF_A_LARGE_FACTOR

SUFFIXES = (".npz", ".nl", ".toml", ".json")


class Measure(NamedTuple):
    objective: float = math.nan
    violation: float = math.nan


def files_in(folder: Path) -> list[Path]:
    """In its subfolders too, but for hidden ones."""
    found = (path for path in folder.rglob("*") if path.suffix.lower() in SUFFIXES and path.is_file())
    return sorted(
        path for path in found if not any(part[0] == "." for part in path.relative_to(folder).parts)
    )


def digest(path: str | Path) -> str:
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""


class ProgramCase:
    is_maximised = False

    def __init__(self, path: Path) -> None:
        program = self._program = Program.load(path)
        self.sources = {path}
        self.is_positive = bool((program.coefficients[: program.sizes[0]] >= 0).all() and not program.domains)

    def program(self) -> Program:
        return self._program

    def solving(self, options: dict[str, Any]) -> Callable[[], Any]:
        """The call to time. It starts from the bare arrays, so their check and the set-up count."""
        arguments = self._program._arguments()
        if self._program.domains or options.get("prove") or self._program.n_terms >= TERMS_OF_A_LARGE_FACTOR:
            options = options | {"threads": 1}
        return lambda: Solver(Program(**arguments), **options).solve()

    def measure_own(self, result: Any) -> Measure:
        """A row of probabilities has only the solver's own check, and no peer takes one."""
        if not all(isinstance(function, ExpRow) for function in self._program.functions.values()):
            return Measure(result.objective, result.violation)
        return self.measure(result.x)

    def measure(self, x: Floats) -> Measure:
        """A row's violation is a share of its largest term, or of 1 if that is more."""
        program = self._program
        if np.isnan(x).any():
            return Measure()
        with np.errstate(all="ignore"):
            inside = np.clip(x, program.lower, program.upper)
            outside = np.where(x == inside, 0.0, abs(x - inside) / np.where(inside == 0, 1.0, abs(inside)))
            terms = program.term_values(inside)
            values = np.bincount(program.term_rows, terms, program.n_rows)
            sizes = np.ones(program.n_rows)
            np.maximum.at(sizes, program.term_rows, abs(terms))
            excess = (values - 1) / sizes
            ends = np.cumsum(program.sizes)
            for row in program.functions:
                *exponent, last = terms[ends[row] - program.sizes[row] : ends[row]]
                side = np.copysign(1.0, program.coefficients[ends[row] - 1])
                excess[row] = side * (sum(exponent) - np.log(abs(last)))
            missed = np.where(program.equalities, abs(excess), excess)[1:]
        return Measure(float(values[0]), float(np.max([0.0, *missed, *outside, *_off_domains(program, x)])))


def _off_domains(program: Program, x: Floats) -> list[float]:
    misses = []
    for j, domain in program.domains.items():
        if domain.step:
            misses.append(abs(x[j] / domain.step - np.round(x[j] / domain.step)))
        elif domain.values:
            misses.append(min(abs(x[j] - value) / (abs(value) or 1.0) for value in domain.values))
    return misses


class ModelCase:
    """A peer solves the crisp program, and its design is judged by the model."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._model, tables = load_with_tables(path, {}, {})
        self.sources = {path, *tables}
        self.is_maximised = self._model._patterns.problem.sense < 0
        self.is_positive = False

    def program(self) -> Program:
        try:
            return self._model.crisp()
        except ModelError as error:
            raise Unsuited(str(error)) from None

    def solving(self, options: dict[str, Any]) -> Callable[[], Any]:
        """The call to time, on a model that is read anew, so that compiling it counts."""
        model = load_with_tables(self._path, {}, {})[0]
        return lambda: model.solve(options=options)

    def measure_own(self, solution: Any) -> Measure:
        try:
            return self._measure(solution.x)
        except ModelError:  # a design with recourse, or from samples, has only the solver's own check
            return Measure(solution.objective, 0.0 if solution.status.solved else math.nan)

    def measure(self, x: Floats) -> Measure:
        design, first = {}, 0
        for name, variable in self._model.variables.items():
            design[name] = x[first : first + variable.size].reshape(variable.shape)
            first += variable.size
        try:
            return self._measure(design)
        except ModelError:  # a value is not finite
            return Measure()

    def _measure(self, design: dict[str, Any]) -> Measure:
        evaluation = self._model.evaluate(design)
        return Measure(evaluation.objective, evaluation.violation)


Case = ProgramCase | ModelCase


def load_case(path: Path) -> Case:
    return ProgramCase(path) if path.suffix.lower() == ".npz" else ModelCase(path)
