import gc
import os
import subprocess
import sys
from pathlib import Path

import pytest
from filelock import FileLock

import isostore

ROOT = Path(__file__).parent.parent
DATA = ROOT.parent / "shared" / "data"

gc.set_threshold(100_000)  # as the command does; compiling makes many short-lived objects


@pytest.fixture(scope="session")
def data():
    """The folder of public data sets. Without it a test is skipped, or in CI fails."""
    if not DATA.is_dir():
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("the public data sets are not in ../shared/data")
    return DATA


@pytest.fixture(scope="session")
def cli():
    """Run the command in a process of its own, and check that it ends as `ok` says."""

    def run(*arguments, ok=True, stdin="", cwd=None):
        result = subprocess.run(
            [sys.executable, ROOT / "cli.py", *map(str, arguments)],
            input=stdin,
            capture_output=True,
            text=True,
            cwd=cwd,
        )
        assert "Traceback" not in result.stderr, result.stderr
        assert (result.returncode == 0) == ok, result.stderr
        return result

    return run


@pytest.fixture(scope="session")
def demo_store(tmp_path_factory):
    """The demo, built once for all of pytest's processes. Tests only read it."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "demo"
    with FileLock(f"{folder}.lock"):
        return isostore.open(folder) if folder.exists() else isostore.demo(folder)
