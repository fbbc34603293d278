"""TOML or JSON text to dictionaries and lists, mending what is typed by hand and has one reading."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from ucgp.errors import ModelError
from ucgp.files import limits
from ucgp.files.messages import pointing, quoted
from ucgp.files.text import read_text

_STRING = r""""(?:[^"\\\n]|\\.)*+"|'[^'\n]*+\'"""
_LONG_STRING = r'"""(?:[^"\\]|\\[\s\S]|"(?!""))*+"{0,5}' + r"|'''(?:[^']|'(?!''))*+'{0,5}"
_WORD = r"[\w\u0300-\u036f-]"
# Strings, comments and the later parts of dotted keys are matched only to be stepped over.
_TYPED = re.compile(
    rf"""(?P<kept>{_LONG_STRING}|{_STRING}|\#.*|["'].*)
    |[“„‘](?P<curly>[^“”‘’"\n]*+)[”“’"]
    |(?<!{_WORD})(?P<key>{_WORD}++)(?=[^\S\n]*+=)
    |(?P<space>[^\S\n\t ]|[\u200b\ufeff])
    |(?P<minus>[−–])
    |(?P<subkey>\.[ \t]*+(?={_WORD}*?(?i:inf)){_WORD}++)
    |(?P<infinity>∞|\b(?i:inf(?:inity)?)(?!{_WORD}|[ \t]*+\.))
    |(?<![\w."'])(?P<fraction>\.\d)
    |(?<![\w.])(?P<whole>\d++\.)(?![\w"'])""",
    re.VERBOSE,
)
# The standard parser takes quadratic time over a dotted key.
_DEEP_KEY = re.compile(
    rf"(?:^|[{{,\[])[ \t]*+(?:(?:{_WORD}++|{_STRING})[ \t]*+\.[ \t]*+){{{limits.NESTING}}}", re.MULTILINE
)
_TOML_PLACE = re.compile(r"(.*) \(at (?:line (\d+), column (\d+)|end of document)\)", re.DOTALL)
_TOML_HINTS = (
    (
        r"=\s*[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?\s*(#|$)",
        "write a decimal point, and no separator of thousands",
    ),
    (r"=\s*[\d.]+\s*%\s*(#|$)", "write a percentage as a fraction, such as 0.9"),
    (r'^[^"#]*=\s*"[^"\\]*$', 'the quote is not closed; text of several lines goes between """ and """'),
    (r"=\s*[-+]?\d+,\d+\s*(#|$)", "write a decimal point, not a comma"),
    (r"=\s*(#|$)", "the value is missing"),
    (r'=\s*"[^"]*\\', "in double quotes a backslash starts an escape; write / in a path"),
    (r"""^[^="']*+(=\s*+[^"'\[{]|$)""", 'write key = value, with an expression or other text in "quotes"'),
)
_JSON_HINTS = (
    (r"^\s*(//|/\*|#)", "JSON has no comments"),
    (r",\s*[\]}]|^\s*[\]}]", "JSON allows no comma after the last item"),
    (r"['“”]", 'JSON text takes straight "double quotes"'),
)
_HINTED_LENGTH = 500  # of a line; some of the patterns take quadratic time
_CAUSE_LENGTH = 200  # the parser's message may quote a long key
_TOO_DEEP = f"lists or tables are nested deeper than the limit of {limits.NESTING}"


def read_document(path: Path) -> dict[str, Any]:
    """The top-level table of a model file."""
    text = read_text(path, limits.MODEL_BYTES)
    is_json = text.lstrip().startswith("{") or path.suffix.lower() == ".json"
    try:
        document = _parse_json(text) if is_json else _parse_toml(text)
    except RecursionError:
        raise ModelError(_TOO_DEEP) from None
    except ModelError:
        raise
    except ValueError:  # Python's own limit on the digits of an integer
        raise ModelError("a number has too many digits") from None
    if not isinstance(document, dict):
        raise ModelError(f"a model is a table of keys, not {quoted(document)}")
    return document


def _parse_toml(text: str) -> dict[str, Any]:
    text = _TYPED.sub(_mend, text)
    if _DEEP_KEY.search(text):
        raise ModelError(_TOO_DEEP)
    try:
        return tomllib.loads(text + "\n")  # so that a fault in the last line is given its place
    except tomllib.TOMLDecodeError as error:
        place = _TOML_PLACE.fullmatch(str(error))
        if place is None or place[2] is None:
            raise ModelError("not valid TOML: the file ends inside a value, a quote or a bracket") from None
        cause, line, column = place[1], int(place[2]), int(place[3])
        if cause.startswith("Cannot overwrite"):
            raise _syntax_error("TOML", "this key is given twice", text, line, 1, ()) from None
        hints = () if cause.startswith("Cannot") else _TOML_HINTS
        raise _syntax_error("TOML", cause, text, line, column, hints) from None


def _mend(match: re.Match[str]) -> str:
    found = match[0]
    match match.lastgroup:
        case "curly":
            return f'"{match["curly"]}"'
        case "key" if not found.isascii():
            return f'"{found}"'
        case "space":
            return " "
        case "minus":
            return "-"
        case "infinity":
            return "inf"
        case "fraction":
            return "0" + found
        case "whole":
            return found + "0"
    return found


def _parse_json(text: str) -> Any:
    try:
        return json.loads(text.replace("\xa0", " "), object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise _syntax_error("JSON", error.msg, text, error.lineno, error.colno, _JSON_HINTS) from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ModelError(f"the key {quoted(key)} is given twice")
        table[key] = value
    return table


def _syntax_error(
    language: str, cause: str, text: str, line: int, column: int, hints: tuple[tuple[str, str], ...]
) -> ModelError:
    written = text.split("\n")[line - 1]
    hint = next((f"; {hint}" for pattern, hint in hints if re.search(pattern, written[:_HINTED_LENGTH])), "")
    place = pointing(written, column - 1, column)
    return ModelError(f"line {line}: not valid {language} ({cause[:_CAUSE_LENGTH]}){hint}{place}")
