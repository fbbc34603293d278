"""The .sol file, in which a solver answers AMPL, Pyomo or JuMP."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ucgp.atomic import replacing
from ucgp.files.messages import printable
from ucgp.files.nl.duals import Duals
from ucgp.files.nl.header import Header

_REAL_BY_VARIABLE = 4  # the kind of a suffix
_USUAL_OPTIONS = (1, 1, 0)  # Pyomo's reader needs two or more


class Answer(NamedTuple):
    code: int
    lines: Sequence[str]  # for the user
    objective: int = 0  # which of the file's was solved for
    design: Sequence[float] = ()
    duals: Duals | None = None


def write_answer(path: Path, header: Header, answer: Answer) -> None:
    """Always as text, which AMPL reads after a binary .nl file too."""
    with replacing(path) as file:
        file.write(
            "".join(f"{line}\n" for line in _lines(header, answer)).encode("ascii", "backslashreplace")
        )


def _lines(header: Header, answer: Answer) -> Iterator[object]:
    yield from (printable(line) for line in answer.lines if line.strip() not in ("", "Options"))
    yield ""  # which ends the message
    options = header.options if len(header.options) > 1 else _USUAL_OPTIONS
    rates = [] if answer.duals is None else answer.duals.rows.tolist()
    yield from ("Options", len(options) + 2 * (header.tolerance is not None), *options)
    yield from (header.n_constraints, len(rates), header.n_variables, len(answer.design))
    if header.tolerance is not None:
        yield header.tolerance
    yield from (*rates, *answer.design, f"objno {answer.objective} {answer.code}")
    if answer.duals is not None and header.n_variables and header.takes_suffixes:
        yield from (f"suffix {_REAL_BY_VARIABLE} {header.n_variables} 3 0 0", "rc")
        yield from (f"{j} {cost}" for j, cost in enumerate(answer.duals.columns.tolist()))
