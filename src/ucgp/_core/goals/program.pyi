from typing import Any, final

from ucgp._core.tape.tape import Tape

SENSES: dict[str, int]
FAMILIES: dict[str | None, int]

@final
class GoalProgram:
    def __init__(self, tape: Tape, rows: Any, columns: Any) -> None: ...
    @property
    def tape(self) -> Tape: ...
