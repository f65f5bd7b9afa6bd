"""The SQL prompt."""

from collections.abc import Callable
from contextlib import suppress

from isostore import messages
from isostore.errors import IsostoreError
from isostore.store.definitions import definitions
from isostore.udfs import udf_modules

SHORTCUTS = {".tables": "SHOW TABLES;"}
EXITS = (".quit", ".exit", ".q", "\\q", "quit", "exit")


def run_prompt(answer: Callable[[str], None]) -> None:
    """Read statements and have them answered, until the user leaves."""
    _complete_names()
    messages.note("End a statement with `;`. `.tables` lists the tables; `.quit` or Ctrl-D leaves.")
    lines: list[str] = []
    while True:
        try:
            line = input("       ... " if lines else "isostore> ").rstrip()
            if not lines and line.rstrip(";") in EXITS:
                return
            if lines or line:
                lines.append(SHORTCUTS.get(line, line))
            if lines and lines[-1].endswith(";"):
                statement, lines = "\n".join(lines), []
                answer(statement)
        except IsostoreError as error:
            messages.logger.error("%s", error)
        except KeyboardInterrupt:
            lines = []
            print()
        except EOFError:
            print()
            return


def _complete_names() -> None:
    with suppress(ImportError):  # Windows has no readline
        import readline

        names = sorted({*definitions(), *udf_modules()})
        readline.set_completer(
            lambda start, nth: [*(name for name in names if name.startswith(start)), None][nth]
        )
        readline.parse_and_bind("tab: complete")
