"""SCIP, on the .nl file of a program. It always seeks the global optimum."""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ucgp.algebra.segments import Floats
from ucgp.bench.peers.base import Peer, Unsuited
from ucgp.errors import ModelError
from ucgp.program import Program, Status
from ucgp.program.nl import save_nl

_GAP = 1e-6  # its default of 0 may never close; this is inside the agreement that the table asks for
_ENDINGS = {
    "optimal": Status.OPTIMAL,
    "gaplimit": Status.OPTIMAL,
    "infeasible": Status.INFEASIBLE,
    "unbounded": Status.UNBOUNDED,
    "timelimit": Status.LIMIT,
}


class Scip(Peer):
    package = "pyscipopt"

    def __init__(self, program: Program, seconds: float) -> None:
        import pyscipopt

        model = self._model = pyscipopt.Model()
        model.hideOutput()
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "program.nl")
            try:
                places = save_nl(program, path)
            except ModelError:
                raise Unsuited("a row is a quantile of gamma variables") from None
            path.with_suffix(".col").unlink(missing_ok=True)  # so that it names variables by their places
            model.readProblem(str(path))
        named = {int(own.name[1:]): own for own in model.getVars() if re.fullmatch(r"[xib]\d+", own.name)}
        self._variables = [named[places[j]] for j in range(program.n_variables)]
        model.setParams({"limits/gap": _GAP, "limits/time": seconds})
        model.setParams({"limits/maxorigsol": 0, "misc/transsolsorig": False})  # each round starts cold

    def solve(self) -> Any:
        self._model.freeTransform()
        self._model.optimize()
        return self._model

    def status(self, answer: Any) -> Status:
        return _ENDINGS.get(answer.getStatus(), Status.FAILED)

    def design(self, answer: Any) -> Floats:
        return np.array(
            [answer.getVal(own) if answer.getNSols() else np.nan for own in self._variables], float
        )
