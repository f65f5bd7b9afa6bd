"""Spreads work over threads, in order and in bounded memory."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")


class Threads(ThreadPoolExecutor):
    """A pool that several stages of some work can share."""

    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(count)

    def results(self, tasks: Iterable[Callable[[], T]]) -> Iterator[T]:
        """The result of each task, in order. Only as many are begun early as there are threads."""
        running: deque[Future[T]] = deque()
        for task in tasks:
            running.append(self.submit(task))
            if len(running) > self.count:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
