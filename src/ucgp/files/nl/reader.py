"""From the segments of an .nl file, and the names beside it, to what the file states."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ucgp.errors import ModelError
from ucgp.files import limits
from ucgp.files.messages import inside, quoted
from ucgp.files.nl.graph import ADD, LACKING, MULTIPLY, OFFERED, OPERATORS, Graph
from ucgp.files.nl.header import Header, read_header
from ucgp.files.nl.streams import BinaryStream, Stream, TextStream
from ucgp.files.text import read_bytes, read_text

Range = tuple[float, float]

_ORDERED_SETS = ("sos", "sosno")  # these suffixes state constraints; all others are hints
_REAL_SUFFIX = 4  # a bit of a suffix's kind


class Column(NamedTuple):
    name: str
    lower: float
    upper: float
    is_integer: bool
    start: float | None


class Row(NamedTuple):
    name: str
    node: int
    lower: float
    upper: float


class Objective(NamedTuple):
    name: str
    node: int
    is_maximised: bool


class NlFile(NamedTuple):
    header: Header
    graph: Graph
    columns: list[Column]
    rows: list[Row]
    objectives: list[Objective]


def header_of(path: Path) -> Header:
    return read_header(read_bytes(path, limits.NL_BYTES))


def read_nl(path: Path) -> NlFile:
    """Errors leave the file's name to the caller."""
    data = read_bytes(path, limits.NL_BYTES)
    header = read_header(data)
    defaults = [f"c{i}" for i in range(header.n_constraints)] + [f"o{i}" for i in range(header.n_objectives)]
    row_names = _names(path.with_suffix(".row"), defaults, header.n_constraints, header)
    defaults = [f"v{j}" for j in range(header.n_variables)]
    column_names = _names(path.with_suffix(".col"), defaults, header.n_variables, header)
    stream = (BinaryStream if header.is_binary else TextStream)(data, header)
    return _Segments(stream, header, row_names).read(column_names)


def _names(path: Path, defaults: list[str], least: int, header: Header) -> list[str]:
    """A list that does not fit is left from another model, unless the header says that names were written."""
    if not least or not path.is_file():
        return defaults
    with inside(path.name):
        names = [line.strip() for line in read_text(path, limits.NL_BYTES).strip("\n").split("\n")]
        if len(names) in (least, len(defaults)) and all(names) and len(set(names)) == len(names):
            return names + defaults[len(names) :]
        if header.has_names:
            found = len(set(names) - {""})
            raise ModelError(f"expected {len(defaults)} different names, one a line, and found {found}")
    return defaults


@dataclass(slots=True)
class _Pending:
    """An operator that still waits for operands."""

    code: int
    missing: int
    operands: list[int]


class _Segments:
    def __init__(self, stream: Stream, header: Header, row_names: list[str]) -> None:
        self._stream = stream
        self._header = header
        self._row_names = row_names
        self._graph = Graph(header.n_variables)
        # The objectives are numbered on from the constraints.
        self._nonlinear: dict[int, int] = {}
        self._linear: dict[int, list[tuple[int, float]]] = {}
        self._maximised: set[int] = set()
        self._common: dict[int, int] = {}
        self._ranges: dict[str, list[Range]] = {}
        self._starts: dict[int, float] = {}
        self._n_read = 0

    def read(self, column_names: list[str]) -> NlFile:
        stream, header = self._stream, self._header
        segments: dict[str, Callable[[], object]] = {
            "C": lambda: self._body(self._constraint()),
            "O": self._objective_body,
            "V": self._common_expression,
            "J": lambda: self._linear_part(self._constraint()),
            "G": lambda: self._linear_part(self._objective()),
            "r": lambda: self._limits("r", header.n_constraints),
            "b": lambda: self._limits("b", header.n_variables),
            "x": lambda: self._starts.update(self._pairs(stream.count(), header.n_variables, "variable")),
            "d": lambda: list(self._pairs(stream.count(), header.n_constraints, "constraint")),
            "k": self._column_sizes,
            "K": self._column_sizes,
            "S": self._suffix,
            "F": self._imported_function,
        }
        while letter := stream.letter():
            if letter not in segments:
                raise stream.fault(f"no segment starts with {quoted(letter)}")
            segments[letter]()
        self._check_whole()
        m = header.n_constraints
        bodies = [(name, self._whole_body(row)) for row, name in enumerate(self._row_names)]
        return NlFile(
            header,
            self._graph,
            list(self._columns(column_names)),
            [Row(*body, *ends) for body, ends in zip(bodies, self._ranges.get("r", ()), strict=False)],
            [Objective(*body, row in self._maximised) for row, body in enumerate(bodies[m:], m)],
        )

    def _check_whole(self) -> None:
        """A file that was cut between two segments would otherwise read as another model."""
        header = self._header
        missing = [
            f"the body of {name}" for i, name in enumerate(self._row_names) if i not in self._nonlinear
        ]
        if header.n_constraints and "r" not in self._ranges:
            missing.append("the limits of the constraints")
        if header.n_variables and "b" not in self._ranges:
            missing.append("the bounds of the variables")
        if (lost := header.n_linear_terms - sum(map(len, self._linear.values()))) > 0:
            missing.append(f"{lost} of the {header.n_linear_terms} linear terms that its header counts")
        if missing:
            raise ModelError(f"the file is cut short: it lacks {missing[0]}")

    def _columns(self, names: list[str]) -> Iterator[Column]:
        integers, binaries = set(self._header.integer_columns(self._n_read)), self._header.binary_columns()
        for j, (lower, upper) in enumerate(self._ranges.get("b", ())):
            if j in binaries:
                lower, upper = max(lower, 0.0), min(upper, 1.0)
            yield Column(names[j], lower, upper, j in integers, self._starts.get(j))

    def _whole_body(self, row: int) -> int:
        return self._with_terms(self._nonlinear[row], self._linear.get(row, []))

    def _with_terms(self, node: int, terms: list[tuple[int, float]]) -> int:
        """A zero only says that the expression reads that variable."""
        terms = [term for term in terms if term[1]]
        if not terms or node != self._graph.number(0.0):
            terms.insert(0, (node, 1.0))
        return self._graph.sum(*zip(*terms, strict=True))

    def _constraint(self) -> int:
        return self._stream.index(self._header.n_constraints, "constraint")

    def _objective(self) -> int:
        return self._header.n_constraints + self._stream.index(self._header.n_objectives, "objective")

    def _objective_body(self) -> None:
        row = self._objective()
        if self._stream.integer():
            self._maximised.add(row)
        self._body(row)

    def _body(self, row: int) -> None:
        if row in self._nonlinear:
            raise self._stream.fault(f"{self._row_names[row]} is given twice")
        try:
            self._nonlinear[row] = self._expression()
        except ModelError as error:
            raise ModelError(f"{error} (in {quoted(self._row_names[row])})") from None

    def _linear_part(self, row: int) -> None:
        if row in self._linear:
            raise self._stream.fault(f"the linear terms of {self._row_names[row]} are given twice")
        self._linear[row] = list(self._pairs(self._stream.count(), self._header.n_variables, "variable"))

    def _common_expression(self) -> None:
        stream, n = self._stream, self._header.n_variables
        count = n + self._header.n_common
        index, n_terms, _ = stream.index(count, "common expression"), stream.count(), stream.integer()
        if index < n or index in self._common:
            raise stream.fault(f"v{index} is given twice")
        terms = [(self._reference(j), weight) for j, weight in self._pairs(n_terms, count, "variable")]
        self._common[index] = self._with_terms(self._expression(), terms)

    def _pairs(self, n_pairs: int, count: int, what: str) -> Iterator[tuple[int, float]]:
        for _ in range(n_pairs):
            self._stream.record()
            yield self._stream.index(count, what), self._stream.finite()

    def _limits(self, letter: str, count: int) -> None:
        if letter in self._ranges:
            raise self._stream.fault(f"the segment {letter!r} is given twice")
        self._ranges[letter] = [self._range() for _ in range(count)]

    def _range(self) -> Range:
        stream = self._stream
        match stream.letter():
            case "0":
                lower, upper = stream.real(), stream.real()
            case "1":
                lower, upper = -math.inf, stream.real()
            case "2":
                lower, upper = stream.real(), math.inf
            case "3":
                lower, upper = -math.inf, math.inf
            case "4":
                lower = upper = stream.real()
            case "5":
                raise stream.fault("the model has complementarity constraints, which ucgp does not solve")
            case "":
                raise stream.cut()
            case other:
                raise stream.fault(f"a limit starts with a digit from 0 to 4, not {quoted(other)}")
        if not (lower < math.inf and upper > -math.inf):
            raise stream.fault(f"no number lies between the limits {lower} and {upper}")
        return lower, upper

    def _column_sizes(self) -> None:
        for _ in range(self._stream.count()):
            self._stream.record()
            self._stream.count()

    def _suffix(self) -> None:
        stream = self._stream
        kind, count, name = stream.integer(), stream.count(), stream.name()
        if name in _ORDERED_SETS:
            raise stream.fault("the model has special ordered sets (SOS), which ucgp does not solve")
        for _ in range(count):
            stream.record()
            stream.count()
            (stream.real if kind & _REAL_SUFFIX else stream.integer)()

    def _imported_function(self) -> None:
        for _ in range(3):  # its number, its kind and its count of arguments
            self._stream.integer()
        raise self._stream.fault(f"ucgp cannot call the imported function {quoted(self._stream.name())}")

    def _expression(self) -> int:
        """Operators come before their operands. A chain of sums, or of products, becomes one node."""
        stream, pending = self._stream, list[_Pending]()
        while True:
            if (letter := stream.letter()) == "o":
                code, count = self._operator()
                if pending and code in (ADD, MULTIPLY) and pending[-1].code == code:
                    pending[-1].missing += 1
                elif len(pending) == limits.NL_NESTING:
                    raise stream.fault(f"operators are nested deeper than the limit of {limits.NL_NESTING}")
                else:
                    pending.append(_Pending(code, count, []))
                continue
            node = self._leaf(letter)
            while pending:
                last = pending[-1]
                last.operands.append(node)
                last.missing -= 1
                if last.missing:
                    break
                node = OPERATORS[last.code].build(self._graph, pending.pop().operands)
            else:
                return node

    def _operator(self) -> tuple[int, int]:
        stream = self._stream
        if (code := stream.integer()) in LACKING:
            raise stream.fault(f"ucgp lacks the operator {LACKING[code]}; it has {OFFERED}")
        if code not in OPERATORS:
            raise stream.fault(f"there is no operator {code}")
        if (count := OPERATORS[code].n_operands) is None:
            stream.record()
            if not (count := stream.count()):
                raise stream.fault("an operator has no operands")
        return code, count

    def _leaf(self, letter: str) -> int:
        stream, n = self._stream, self._header.n_variables
        match letter:
            case "v":
                index = stream.index(n + self._header.n_common, "variable")
                if self._n_read <= index < n:
                    self._n_read = index + 1
                return self._reference(index)
            case "n":
                return self._graph.number(stream.finite())
            case "s" | "l":
                whole = stream.short() if letter == "s" else stream.integer()
                if abs(whole) >= 2**63:
                    raise stream.fault("a whole number is too large")
                return self._graph.number(float(whole))
            case "":
                raise stream.cut()
        raise stream.fault(f"expected an operator, a variable or a number, not {quoted(letter)}")

    def _reference(self, index: int) -> int:
        if index < self._header.n_variables:
            return index
        if index not in self._common:
            raise self._stream.fault(f"the common expression v{index} is used before it is given")
        return self._common[index]
