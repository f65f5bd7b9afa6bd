"""SQL as text: the files of sql/, the words of a statement, and quoting."""

from __future__ import annotations

import re
from functools import cache
from importlib import resources
from pathlib import Path

FOLDER = Path(str(resources.files("isostore.sql")))

_TOKEN = re.compile(
    r"""
      --[^\n]* | /\*.*?\*/                  # comments
    | [eE]'(?:[^'\\]|\\.|'')*' | '[^']*'    # strings, with backslash escapes and without
    | \$(?P<tag>\w*)\$.*?\$(?P=tag)\$       # strings between dollar signs
    | \$"?(?P<parameter>(?<=")[^"]*|\w+)"?
    | "(?P<quoted>[^"]*)" | (?P<bare>\w[\w$]*)
    """,
    re.DOTALL | re.VERBOSE,
)


@cache
def read_query(name: str) -> str:
    """The text of a file in sql/, named without its extension."""
    return (FOLDER / f"{name}.sql").read_text(encoding="utf-8")


def identifiers(sql: str) -> set[str]:
    """The words of a statement in lower case, leaving out comments, strings and parameters."""
    return {(quoted or bare).lower() for *_, quoted, bare in _TOKEN.findall(sql)} - {""}


def parameter_names(sql: str) -> set[str]:
    """The `$named` parameters of a statement in lower case, leaving out comments and strings."""
    return {name.lower() for _, name, *_ in _TOKEN.findall(sql)} - {""}


def literal(text: str) -> str:
    """Text as a SQL string, for the few places where a parameter cannot be bound."""
    return "'" + text.replace("'", "''") + "'"


def quoted(name: str) -> str:
    """A name as a SQL identifier."""
    return '"' + name.replace('"', '""') + '"'
