"""The ten lines of text that open an .nl file, in its binary form too."""

import re
from codecs import BOM_UTF8
from typing import NamedTuple

from ucgp.errors import ModelError
from ucgp.files import limits
from ucgp.files.messages import quoted

LINES = 10
_LEAST_COUNTS = (3, 2, 2, 2, 2, 2, 2, 2, 5)  # on each line after the first; older writers leave out the rest
_MOST_COUNTS = 6
_MOST_OPTIONS = 9
_SENDS_TOLERANCE = 3  # as the second option, it announces one more number
_BIG_ENDIAN = 2
_IEEE_KINDS = (0, 1, _BIG_ENDIAN)  # 0 leaves the kind of arithmetic unsaid
_COUNT = re.compile(rb"\d{1,18}")
_FIRST_LINE = re.compile(rb"([gb]) *(\d(?:[ \t]+-?\d{1,9}(?![\d.e]))*)?[ \t]*([-+.\de]*)\s*")


class Header(NamedTuple):
    is_binary: bool
    is_big_endian: bool
    options: tuple[int, ...]  # the caller's own, which the .sol file hands back
    tolerance: str | None  # likewise
    n_variables: int
    n_constraints: int
    n_objectives: int
    n_common: int
    n_linear_terms: int  # of all the constraints and objectives
    has_names: bool
    takes_suffixes: bool  # in the .sol file
    nonlinear: tuple[int, ...]  # variables: in both of these, in constraints, in objectives
    nonlinear_integers: tuple[int, ...]  # at the end of each of those three groups
    n_binary: int  # these and the next are linear, and come last
    n_integer: int
    end: int  # where the segments begin

    def integer_columns(self, n_read: int) -> list[int]:
        """Only its place says that a variable is an integer. Expressions read the first `n_read` columns."""
        both, in_constraints, in_objectives = self.nonlinear
        # AMPL and Pyomo count the middle group into the last one. JuMP does not, which shows if an
        # expression reads a column past both counts.
        if n_read > max(in_constraints, in_objectives):
            if in_objectives > in_constraints:
                in_objectives += in_constraints - both
            else:
                in_constraints += in_objectives - both
        ends = (both, in_constraints, in_objectives, self.n_variables)
        counts = (*self.nonlinear_integers, self.n_binary + self.n_integer)
        columns = [j for end, count in zip(ends, counts, strict=True) for j in range(end - count, end)]
        if len(set(columns)) < len(columns) or not all(0 <= j < self.n_variables for j in columns):
            raise ModelError("line 7: the counts of integer variables do not fit those of line 5")
        return columns

    def binary_columns(self) -> range:
        return range(self.n_variables - self.n_integer - self.n_binary, self.n_variables - self.n_integer)


def read_header(data: bytes) -> Header:
    if not data:
        raise ModelError("the file is empty")
    lines = data.split(b"\n", LINES)[:-1]
    if len(lines) < LINES and _FIRST_LINE.match(data.removeprefix(BOM_UTF8)):
        raise ModelError(f"the file is cut short: it ends in line {len(lines) + 1} of its header")
    kind, options, tolerance = _first_line(lines[0] if lines else data[:100])
    sizes, rows, _, nonlinear, coding, discrete, terms, names, common = (
        _counts(line, number, least)
        for number, (line, least) in enumerate(zip(lines[1:], _LEAST_COUNTS, strict=True), 2)
    )
    for count, what in ((sizes[5], "logical constraints"), (sum(rows[2:4]), "complementarity constraints")):
        if count:
            raise ModelError(f"the model has {what}, which ucgp does not solve")
    if kind == b"b" and coding[2] not in _IEEE_KINDS:
        raise ModelError("line 6: the numbers of this binary file are not IEEE doubles; write it as text")
    if max(*sizes[:3], sum(common), *discrete) > limits.ELEMENTS:
        raise ModelError(f"the header counts more than the limit of {limits.ELEMENTS:,} variables or rows")
    if sum(sizes[:3]) + sum(common) > len(data):
        raise ModelError("the file is cut short: it has no room for the variables and rows of its header")
    return Header(
        is_binary=kind == b"b",
        is_big_endian=coding[2] == _BIG_ENDIAN,
        options=options,
        tolerance=tolerance,
        n_variables=sizes[0],
        n_constraints=sizes[1],
        n_objectives=sizes[2],
        n_common=sum(common),
        n_linear_terms=terms[0] + terms[1],
        has_names=any(names),
        takes_suffixes=bool(coding[3] & 1),
        nonlinear=(nonlinear[2], nonlinear[0], nonlinear[1]),
        nonlinear_integers=tuple(discrete[2:5]),
        n_binary=discrete[0],
        n_integer=discrete[1],
        end=sum(map(len, lines)) + LINES,
    )


def _first_line(line: bytes) -> tuple[bytes, tuple[int, ...], str | None]:
    text = line.removeprefix(BOM_UTF8).partition(b"#")[0][:200]
    if (match := _FIRST_LINE.fullmatch(text)) is None:
        start = quoted(line[:40].decode("ascii", "replace"))
        raise ModelError(f"this is no .nl file: one starts like 'g3 1 1 0' or 'b3 1 1 0', not {start}")
    count, *numbers = map(int, bytes(match[2] or b"0").split())
    if count > min(len(numbers), _MOST_OPTIONS):
        raise ModelError(f"line 1: it announces {count} options, and has {len(numbers)}")
    options = tuple(numbers[:count])
    tolerance = bytes(match[3]).decode() or "0"
    return match[1], options, tolerance if options[1:2] == (_SENDS_TOLERANCE,) else None


def _counts(line: bytes, number: int, least: int) -> list[int]:
    words = line.partition(b"#")[0].split(None, _MOST_COUNTS)[:_MOST_COUNTS]
    if len(words) < least or not all(map(_COUNT.fullmatch, words)):
        found = quoted(line[:80].decode("ascii", "replace").strip())
        raise ModelError(f"line {number}: expected {least} counts or more, not {found}")
    return [*map(int, words), *[0] * (_MOST_COUNTS - len(words))]
