"""What every benchmark shares: measuring whole processes, scratch space and result tables.

The environment may set BENCH_DIR (scratch space, where big inputs are kept between runs),
PEER_PYTHON (a Python that has the peers installed) and BENCH_DATA (the public data sets).
"""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("BENCH_DATA", ROOT.parent / "shared" / "data"))
BENCH_DIR = Path(os.environ.get("BENCH_DIR", Path(tempfile.gettempdir()) / "isostore-bench"))
PEER_PYTHON = os.environ.get("PEER_PYTHON", sys.executable)

Command = Sequence[object]

# A child inherits its parent's peak memory, so a small process of its own starts each command.
_STOPWATCH = """
import json, resource, subprocess, sys, time
start = time.perf_counter()
done = subprocess.run(sys.argv[1:], capture_output=True, text=True, errors="replace")
wall = time.perf_counter() - start
used = resource.getrusage(resource.RUSAGE_CHILDREN)
peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
if done.returncode:
    sys.exit(done.stderr or f"exit status {done.returncode}")
print(json.dumps([wall, used.ru_utime + used.ru_stime, peak / 1e6, done.stdout]))
"""


@dataclass(frozen=True)
class Usage:
    """What a process took, from start to exit."""

    wall_s: float
    cpu_s: float
    peak_mb: float
    """Resident memory of the process, or of its largest child."""
    stdout: str


def measure(
    command: Command, repeats: int = 1, before: Callable[[], object] = lambda: None
) -> Usage:
    """Run a command and return its fastest repeat. `before` runs ahead of each, untimed."""
    words = [str(word) for word in command]
    # An installed package has its bytecode, so let a checkout keep its own too.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    usages = []
    for _ in range(repeats):
        before()
        done = subprocess.run(
            [sys.executable, "-S", "-c", _STOPWATCH, *words],
            capture_output=True,
            text=True,
            env=environment,
        )
        if done.returncode:
            raise SystemExit(f"{' '.join(words)} failed:\n{done.stderr}")
        usages.append(Usage(*json.loads(done.stdout)))
    return min(usages, key=lambda usage: usage.wall_s)


def isostore(*arguments: object) -> Command:
    """The `isostore` command of this checkout."""
    return [sys.executable, ROOT / "cli.py", *arguments]


def peer_python(code: str, *arguments: object) -> Command:
    """A command that runs `code` in the peers' Python, with `arguments` in `sys.argv[1:]`."""
    return [PEER_PYTHON, "-c", code, *arguments]


def scratch(name: str) -> Path:
    """An empty folder."""
    folder = BENCH_DIR / name
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return folder


def cached(name: str, write: Callable[[Path], object]) -> Path:
    """A big input file, made by `write(path)` the first time that it is asked for."""
    path = BENCH_DIR / "inputs" / name
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            write(Path(folder) / name)
            (Path(folder) / name).replace(path)
    return path


def size_mb(path: Path) -> float:
    """The size of a file, or of all that a folder holds."""
    files = path.rglob("*") if path.is_dir() else [path]
    return sum(file.stat().st_size for file in files if file.is_file()) / 1e6


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table under a heading."""
    print(f"\n### {title}\n")
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(_cell(value) for value in row) + " |", flush=True)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    if isinstance(value, int):
        return f"{value:,}"
    return "" if value is None else str(value)
