"""Matches the keys of a file's tables with those that are known."""

from collections.abc import Collection
from typing import Any

from ucgp.errors import ModelError
from ucgp.files.language.tokens import folded
from ucgp.files.messages import quoted, suggestion

_SPELLINGS = {"minimise": "minimize", "maximise": "maximize"}


def plain_key(key: str) -> str:
    """A key without its letter case, its hyphens and its British spelling."""
    key = "_".join(folded(key).casefold().replace("-", " ").split())
    return _SPELLINGS.get(key, key)


def as_table(value: Any) -> dict[str, Any]:
    """The value, which must be a table."""
    if not isinstance(value, dict):
        raise ModelError(f"expected a table of name = value, not {quoted(value)}")
    return value


def known_keys(table: Any, known: Collection[str], required: Collection[str] = ()) -> dict[str, Any]:
    """The table under its keys' plain spellings, without JSON's nulls. Any other key is refused."""
    found: dict[str, Any] = {}
    for written, value in as_table(table).items():
        key = plain_key(written)
        if key not in known:
            raise ModelError(f"unknown key {quoted(written)}{suggestion(key, known, 'keys')}")
        if key in found:
            raise ModelError(f"the key {quoted(key)} is given twice")
        found[key] = value
    for key in required:
        if found.get(key) is None:
            raise ModelError(f"the key {quoted(key)} is missing")
    return {key: value for key, value in found.items() if value is not None}


def as_text(value: Any) -> str:
    """The value, which must be text."""
    if not isinstance(value, str):
        raise ModelError(f"expected text in quotes, not {quoted(value)}")
    return value
