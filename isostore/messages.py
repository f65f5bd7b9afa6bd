"""Notes, warnings and progress. They go to the `isostore` logger and to stderr, never to stdout."""

from __future__ import annotations

import logging
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

logger = logging.getLogger("isostore")
logger.setLevel(logging.INFO)

Message = tuple[int, str]
"""A logging level and a text."""

_held = threading.local()
_display: list[Any] = []  # the rich Progress on screen, while there is one


def note(text: str) -> None:
    """Tell the user what was done or assumed."""
    say(logging.INFO, text)


def warn(text: str) -> None:
    """Tell the user of something that may make results wrong or incomplete."""
    say(logging.WARNING, text)


def say(level: int, text: str) -> None:
    """Log a message, unless `holding` is keeping this thread's messages back."""
    held: list[Message] | None = getattr(_held, "messages", None)
    if held is None:
        logger.log(level, "%s", text)
    else:
        held.append((level, text))


@contextmanager
def holding() -> Iterator[list[Message]]:
    """Collect messages instead of logging them, to store with a result or return from a worker."""
    outer = getattr(_held, "messages", None)
    _held.messages = []
    try:
        yield _held.messages
    finally:
        _held.messages = outer


@contextmanager
def progress(description: str, total: float) -> Iterator[Callable[[float], None]]:
    """Show a bar on a terminal. Yields a function that takes the amount done so far."""
    if not sys.stderr.isatty():
        yield lambda done: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    is_outermost = not _display
    if is_outermost:
        _display.append(Progress(console=Console(stderr=True), transient=True))
        _display[0].start()
    bars = _display[0]
    bar = bars.add_task(escape(description), total=total)
    try:
        yield lambda done: bars.update(bar, completed=done)
    finally:
        bars.remove_task(bar)
        if is_outermost:
            _display.pop().stop()
