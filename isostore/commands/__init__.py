"""The `isostore` command. Each module here parses one verb, calls the library and prints."""

from __future__ import annotations

import atexit
import gc
import logging
import os
import sys
from collections.abc import Iterable, Sequence
from importlib import import_module
from typing import Annotated

import typer

from isostore import messages
from isostore.errors import IsostoreError
from isostore.memory import reuse_freed_memory
from isostore.version import VERSION

PANELS = {
    "All at once": ("demo", "example", "run"),
    "Step by step": (
        "ingest",
        "design",
        "quantify",
        "deisotope",
        "summarize",
        "compare",
        "sites",
        "meta",
    ),
    "Results": ("sql", "find", "report", "plot", "export"),
    "Upkeep": ("info", "index", "check", "remove", "vacuum"),
}
VERBS = {verb: panel for panel, verbs in PANELS.items() for verb in verbs}


def build_app(verbs: Iterable[str] = VERBS) -> typer.Typer:
    """The Typer app with some of its verbs."""
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_top)
    for verb in verbs:
        command = import_module(f"{__name__}.{verb}").command
        app.command(verb, rich_help_panel=VERBS[verb])(command)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line. Errors that a user can fix end in a message, not a traceback."""
    if arguments is None:  # the process is the command's own, not that of a program that calls it
        sys.meta_path.insert(0, _WithoutPandas())
        reuse_freed_memory()
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    gc.set_threshold(100_000)  # readers make millions of short-lived objects, and few cycles
    atexit.register(gc.freeze)  # and the process need not search for cycles as it ends
    messages.logger.handlers = [_Stderr()]
    # Only the verb in use is imported, which keeps `isostore sql` quick to start.
    app = build_app(arguments[:1] if arguments and arguments[0] in VERBS else VERBS)
    try:
        app(arguments, prog_name="isostore")
    except IsostoreError as error:
        messages.logger.error("%s", error)
        sys.exit(1)
    except Exception as error:
        if os.environ.get("ISOSTORE_DEBUG"):
            raise
        cause = str(error).partition("\n")[0]
        messages.logger.error(
            "isostore did not expect this: %s: %s\n`isostore check` tells whether the store is "
            "intact. Set ISOSTORE_DEBUG=1 for the details to put in a bug report.",
            type(error).__name__,
            cause,
        )
        sys.exit(70)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        typer.echo(f"isostore {VERSION}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_print_version)
    ] = False,
) -> None:
    """An open store for quantitative proteomics: from spectra to pooled effects, in SQL.

    Example: isostore demo
    """


class _WithoutPandas:
    """Hides pandas. No command uses it, but Arrow imports it if it can, which takes 0.3 s."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name, name=name)


class _Stderr(logging.Handler):
    """Prints to whatever stderr is at the time, since progress bars put their own in its place."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "" if record.levelno == logging.INFO else f"{record.levelname.capitalize()}: "
        print(prefix + record.getMessage(), file=sys.stderr)
