"""Programs in NumPy's .npz form: plain arrays of numbers and text, never a pickle.

Version 1 holds the arrays of `_REQUIRED` and `_OPTIONAL`. A file with no `format` is read as version 1.
Version 2 adds `_DOMAINS`, and is written only for a program that has domains.
"""

import io
import math
import os
import tokenize
import zipfile
import zlib
from functools import partial
from itertools import accumulate
from typing import Any, TypeVar

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ucgp.atomic import replacing
from ucgp.errors import ModelError
from ucgp.program.arrays import CompressedRows, ProgramArrays
from ucgp.program.domains import Domain
from ucgp.program.functions import ROW_FUNCTIONS, Arrays, RowFunction

Kind = TypeVar("Kind", bound=ProgramArrays)

FORMAT = 2
FORMAT_WITHOUT_DOMAINS = 1
MOST_BYTES = 4 * 2**30  # of all the arrays, unpacked

# Each array, with the kinds of dtype that it may have.
_REAL, _WHOLE, _FLAG, _TEXT = "fiu", "iu", "biu", "U"
_REQUIRED = {
    "coefficients": _REAL,
    "data": _REAL,
    "indices": _WHOLE,
    "indptr": _WHOLE,
    "shape": _WHOLE,
    "sizes": _WHOLE,
    "equalities": _FLAG,
    "lower": _REAL,
    "upper": _REAL,
}
_DOMAINS = {  # an entry for each domain, and then the catalogues' values end to end
    "domain_columns": _WHOLE,
    "domain_kinds": _TEXT,
    "domain_steps": _REAL,
    "domain_sizes": _WHOLE,
    "domain_values": _REAL,
}
_OPTIONAL = {
    "format": _WHOLE,
    "contents": _TEXT,  # no checksum covers a zip file's directory, which could lose an array unnoticed
    "zero_allowed": _FLAG,
    "variable_names": _TEXT,
    "row_names": _TEXT,
    **{kind.ROWS_ARRAY: _WHOLE for kind in ROW_FUNCTIONS},
    **{key: _REAL for kind in ROW_FUNCTIONS for key in kind.NUMBER_ARRAYS},
    **_DOMAINS,
}
# What zipfile and NumPy's header reader raise on a damaged file.
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, tokenize.TokenError,
    EOFError, OSError, RuntimeError, SyntaxError, TypeError, ValueError,
)  # fmt: skip


def save_program(program: ProgramArrays, path: str | os.PathLike[str]) -> None:
    """Writes the program to exactly `path`, all at once or not at all."""
    exponents = program.compressed_exponents
    arrays: dict[str, Any] = {
        "format": FORMAT if program.domains else FORMAT_WITHOUT_DOMAINS,
        **{key: getattr(exponents, key) for key in ("data", "indices", "indptr", "shape")},
        **{key: getattr(program, key) for key in ("coefficients", "sizes", "equalities", "lower", "upper")},
        "zero_allowed": program.zero_allowed,
        **_function_arrays(program),
        **_domain_arrays(program),
    }
    for key in ("variable_names", "row_names"):
        if (names := getattr(program, key)) is not None:
            arrays[key] = np.array(list(names), dtype=np.str_)
    if sum(np.asarray(array).nbytes for array in arrays.values()) > MOST_BYTES:
        raise ModelError(f"{os.fspath(path)}: {_too_large()}")
    with replacing(path) as file:
        np.savez_compressed(file, contents=list(arrays), **arrays)


def _function_arrays(program: ProgramArrays) -> Arrays:
    arrays: Arrays = {}
    for kind in ROW_FUNCTIONS if program.functions else ():
        chosen = {row: each for row, each in program.functions.items() if isinstance(each, kind)}
        arrays |= {kind.ROWS_ARRAY: np.array(list(chosen), np.int64), **kind.pack(list(chosen.values()))}
    return arrays


def _domain_arrays(program: ProgramArrays) -> Arrays:
    if not program.domains:
        return {}
    kinds, steps, catalogues = zip(*program.domains.values(), strict=True)
    values = [value for catalogue in catalogues for value in catalogue]
    lists = (list(program.domains), kinds, steps, [len(catalogue) for catalogue in catalogues], values)
    return {key: np.array(entries) for key, entries in zip(_DOMAINS, lists, strict=True)}


def load_program(path: str | os.PathLike[str], kind: type[Kind]) -> Kind:
    """Reads what `save_program` wrote. Any fault is a ModelError that names the file."""
    try:
        return _program(_read_arrays(path), kind)
    except ModelError as error:
        raise ModelError(f"{os.fspath(path)}: {error}") from None


def _read_arrays(path: str | os.PathLike[str]) -> Arrays:
    try:
        with zipfile.ZipFile(path) as archive:
            entries = {entry.filename.removesuffix(".npy"): entry for entry in archive.infolist()}
            if sum(entry.file_size for entry in entries.values()) > MOST_BYTES:
                raise ModelError(_too_large())
            if "format" in entries:
                _check_format(_read_array(archive, entries["format"], "format"))
            if missing := [key for key in _REQUIRED if key not in entries]:
                raise ModelError(f"this is no saved program: it has no array {missing[0]!r}")
            if unknown := sorted(entries.keys() - _REQUIRED.keys() - _OPTIONAL.keys()):
                raise ModelError(f"unknown array {unknown[0][:60]!r}; it may hold {', '.join(_OPTIONAL)}")
            return {key: _read_array(archive, entry, key) for key, entry in entries.items()}
    except ModelError:
        raise
    except FileNotFoundError:
        raise ModelError("no such file") from None
    except (PermissionError, IsADirectoryError) as error:
        raise ModelError(f"cannot be read: {error.strerror}") from None
    except _DAMAGE as error:
        raise ModelError(f"the file is damaged, or is no .npz file ({str(error)[:100]})") from None


def _read_array(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, key: str) -> NDArray[Any]:
    """Unlike numpy.load, this never allocates on the word of a header."""
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ModelError(f"the array {key!r} is damaged, or packed in a way that NumPy does not use")
    with archive.open(entry) as file:
        content = file.read(entry.file_size)
    stream = io.BytesIO(content)
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise ModelError(f"the array {key!r} holds pickled objects, which are never read")
    count = math.prod(shape)
    if (dtype.kind not in (_REQUIRED | _OPTIONAL)[key] and count) or len(shape) != (key != "format"):
        raise ModelError(f"the array {key!r} cannot have the type {dtype} and the shape {shape}")
    if count * dtype.itemsize != len(content) - stream.tell():
        raise ModelError(f"the array {key!r} is damaged: its length is not the one that its header gives")
    return np.frombuffer(content, dtype, count, stream.tell())


def _check_format(stored: NDArray[Any]) -> None:
    if not 1 <= stored[0] <= FORMAT:
        advice = "; it needs a newer ucgp" if stored[0] > FORMAT else ""
        raise ModelError(f"the file has format {stored[0]}, and this ucgp reads 1 to {FORMAT}{advice}")


def _too_large() -> str:
    return f"the arrays take more than the limit of {MOST_BYTES // 2**30} GiB"


def _program(arrays: Arrays, kind: type[Kind]) -> Kind:
    if lost := [key for key in _names(arrays, "contents") or () if key not in arrays]:
        raise ModelError(f"the file is damaged: the array {lost[0][:60]!r} is listed but missing")
    shape = len(arrays["coefficients"]), len(arrays["lower"])
    if tuple(arrays["shape"].tolist()) != shape:
        raise ModelError(f"the array 'shape' should be {shape}, to match 'coefficients' and 'lower'")
    return kind(
        arrays["coefficients"],
        CompressedRows(arrays["data"], arrays["indices"], arrays["indptr"], shape),
        arrays["sizes"],
        arrays["equalities"],
        arrays["lower"],
        arrays["upper"],
        zero_allowed=arrays.get("zero_allowed"),
        functions=_functions(arrays),
        variable_names=_names(arrays, "variable_names"),
        row_names=_names(arrays, "row_names"),
        domains=_domains(arrays),
    )


def _domains(arrays: Arrays) -> dict[int, Domain]:
    columns, steps, sizes, values = (_listed(arrays, key) for key in _DOMAINS if key != "domain_kinds")
    kinds = _names(arrays, "domain_kinds") or []
    if not len(set(columns)) == len(columns) == len(kinds) == len(steps) == len(sizes):
        raise ModelError("the arrays of domains must have one entry for each of some distinct columns")
    if min(sizes, default=0) < 0 or sum(sizes) != len(values):
        raise ModelError("the array 'domain_sizes' should add up to the length of 'domain_values'")
    return {
        column: Domain(kind, step, tuple(values[end - size : end]))
        for column, kind, step, size, end in zip(columns, kinds, steps, sizes, accumulate(sizes), strict=True)
    }


def _names(arrays: Arrays, key: str) -> list[str] | None:
    if key not in arrays:
        return None
    names = arrays[key]
    if len(names) and names.view(np.dtype("u4").newbyteorder(names.dtype.byteorder)).max() > 0x10FFFF:
        raise ModelError(f"the array {key!r} is damaged: it holds no valid text")
    return list(names.tolist())


def _listed(arrays: Arrays, key: str) -> list[Any]:
    return list(arrays[key].tolist()) if key in arrays else []


def _functions(arrays: Arrays) -> dict[int, RowFunction]:
    listed = partial(_listed, arrays)
    sizes, named = listed("sizes"), [row for kind in ROW_FUNCTIONS for row in listed(kind.ROWS_ARRAY)]
    if len(set(named)) < len(named) or not all(0 <= row < len(sizes) for row in named):
        keys = " and ".join(repr(kind.ROWS_ARRAY) for kind in ROW_FUNCTIONS)
        raise ModelError(f"{keys} must name rows of the program, each once")
    functions: dict[int, RowFunction] = {}
    for kind in ROW_FUNCTIONS:
        rows, numbers = listed(kind.ROWS_ARRAY), {key: listed(key) for key in kind.NUMBER_ARRAYS}
        functions.update(zip(rows, kind.unpack([sizes[row] for row in rows], numbers), strict=True))
    return functions
