"""Where tasks run: in this process, in a pool of processes, or on a Dask cluster."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from isostore import messages
from isostore.errors import AnalysisError, OptionError
from isostore.machine import cores, memory_mb
from isostore.memory import reuse_freed_memory
from isostore.options import option

MAX_DEFAULT_JOBS = 8
JOB_MEMORY_MB = 2500
MIN_BYTES_FOR_POOL = 100 << 20
"""With less input than this, not counting the largest file, a pool costs more than it saves."""
CONNECT_TIMEOUT_S = 10
WORKER_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1"}
"""Unless the user has set it. Its idle threads would spin on the other workers' cores."""


@dataclass(frozen=True)
class WorkerOptions:
    """Where the work on each run, or part of a study, is done. Results do not depend on it."""

    jobs: int | None = option(
        None,
        "Runs, or parts of a large study, to work on at once. Default for large batches: one for "
        "each core and 2.5 GB of memory, up to 8.",
        low=1,
    )
    scheduler: str | None = option(
        None, "Address of a Dask scheduler whose workers see the store and the input files."
    )


class Workers(ExitStack):
    """Runs tasks as the options say. Processes and connections last until the block ends."""

    def __init__(self, options: WorkerOptions) -> None:
        super().__init__()
        self._options = options
        self._executor: Executor | None = None
        self._cluster_threads = 1

    def jobs(self, sizes: Sequence[int]) -> int:
        """How many tasks will run at once on this machine, given the bytes that each reads."""
        is_large = sum(sizes) - max(sizes, default=0) >= MIN_BYTES_FOR_POOL
        memory = memory_mb()
        room = MAX_DEFAULT_JOBS if memory is None else memory // JOB_MEMORY_MB
        default = min(cores(), room, MAX_DEFAULT_JOBS) if is_large else 1
        return max(1, min(self._options.jobs or default, len(sizes)))

    def run(self, title: str, tasks: Iterable[Callable[[], Any]], total: int, jobs: int) -> None:
        """Run every task, taking the next from `tasks` only when there is room for it."""
        with messages.progress(title, total) as show:
            if self._is_here(jobs):
                for done, task in enumerate(tasks, 1):
                    task()
                    show(done)
            else:
                self._run_elsewhere(tasks, jobs, show)

    def map(self, tasks: Iterable[Callable[[], Any]], jobs: int) -> list[Any]:
        """The results of short tasks, in their order."""
        if self._is_here(jobs):
            return [task() for task in tasks]
        # A process should have its next task waiting when it finishes one.
        return self._run_elsewhere(tasks, jobs, lambda done: None, per_process=2)

    def _is_here(self, jobs: int) -> bool:
        return self._options.scheduler is None and jobs == 1

    def _run_elsewhere(
        self,
        tasks: Iterable[Callable[[], Any]],
        jobs: int,
        show: Callable[[float], None],
        per_process: int = 1,
    ) -> list[Any]:
        executor = self._started(jobs)
        on_cluster = self._options.jobs or 2 * self._cluster_threads
        room = on_cluster if self._options.scheduler else per_process * jobs
        running: set[Future[Any]] = set()
        submitted: list[Future[Any]] = []

        def collect(leave: int) -> None:
            nonlocal running
            while len(running) > leave:
                finished, running = wait(running, return_when=FIRST_COMPLETED)
                for future in finished:
                    _raise_failure(future)
                show(len(submitted) - len(running))

        try:
            for task in tasks:
                collect(leave=room - 1)
                submitted.append(executor.submit(task))
                running.add(submitted[-1])
            collect(leave=0)
        except Exception:
            wait(running)  # or they would write on while the failed command is being undone
            raise
        return [future.result() for future in submitted]

    def _started(self, jobs: int) -> Executor:
        if self._executor is None:
            address = self._options.scheduler
            self._executor = self._pool(jobs) if address is None else self._cluster(address)
        return self._executor

    def _pool(self, jobs: int) -> Executor:
        # Unlike multiprocessing, loky does not run the user's script again in each worker.
        from loky import ProcessPoolExecutor

        pool = ProcessPoolExecutor(
            self._options.jobs or jobs,
            initializer=_start_worker,
            initargs=(os.getpid(),),
            env=WORKER_ENVIRONMENT | os.environ,
        )
        self.callback(pool.shutdown, kill_workers=True)
        return pool

    def _cluster(self, address: str) -> Executor:
        try:
            from distributed import Client
        except ImportError:
            raise OptionError(
                "--scheduler needs Dask. Install isostore with its extra: `isostore[cluster]`."
            ) from None
        try:
            client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise OptionError(
                f"Could not reach a Dask scheduler at {address}: {error}. "
                "Start one with `dask scheduler`, or leave out --scheduler."
            ) from None
        self.enter_context(client)
        if not client.nthreads():
            messages.note(f"Waiting for a worker to join the scheduler at {address}.")
            client.wait_for_workers(1)
        self._cluster_threads = sum(client.nthreads().values())
        return client.get_executor(pure=False)


def _raise_failure(future: Future[Any]) -> None:
    error = future.exception()
    if type(error).__name__ in ("TerminatedWorkerError", "KilledWorker"):
        raise AnalysisError(
            "A worker process died, most likely for lack of memory. "
            "Run the command again with fewer --jobs."
        )
    if error is not None:
        raise error


def _start_worker(parent: int) -> None:
    """Set a worker up, so that it also exits when the process that started it is killed."""
    reuse_freed_memory()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
