"""Break commands halfway, and see that the store is whole afterwards.

The tests do a few of these. `python -m tests.store.crashes [SMALL_DISK]` does them all: a kill and
a full disk at every step of ingest and quantify, kills at 100 random moments, and, given a folder
on a small file system of its own, a disk that really fills.
"""

import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import isostore
from tests.store.helpers import rows, simulated_run

ROOT = Path(__file__).parents[2]
STATE = """
    SELECT 'spectra', run, count(*), sum(len(mz)) FROM spectra GROUP BY run
    UNION ALL SELECT 'psms', run, count(*), sum(spectrum_index) FROM psms GROUP BY run
    UNION ALL SELECT 'samples', run, count(*), NULL FROM samples GROUP BY run
    UNION ALL SELECT 'ions', run, count(*), max(intensity) FROM ion_quantities GROUP BY run
    ORDER BY ALL
"""


class Trial:
    """One command, with the store that it starts from and the state that it should end in."""

    def __init__(self, folder, verb):
        files = [simulated_run(folder / "inputs", name, seed) for seed, name in enumerate("abc")]
        self.verb, self.start, self.store = verb, folder / "start", folder / "store"
        is_ingest = verb == "ingest"
        self.arguments = [*files[1], *files[2]] if is_ingest else ["--method", "window"]
        isostore.open(self.start).ingest(*files[: 1 if is_ingest else 3])
        self.old = rows(self.start, STATE)
        self.steps = [line.split(" ")[1:] for line in self.run("list", 0).stdout.splitlines()]
        self.new = rows(self.store, STATE)
        assert self.new != self.old

    def reset(self):
        shutil.rmtree(self.store, ignore_errors=True)
        shutil.copytree(self.start, self.store)

    def command(self, *launcher):
        launcher = launcher or [ROOT / "cli.py"]
        return list(map(str, [sys.executable, *launcher, self.verb, self.store, *self.arguments]))

    def run(self, fault, step):
        """Run the command on a fresh copy of the store, with a fault at one step."""
        self.reset()
        command = self.command("-m", "tests.store.faulty", fault, step)
        result = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
        assert "Traceback" not in result.stderr, result.stderr
        assert "did not expect" not in result.stderr, result.stderr
        return result

    def kill_after(self, seconds, *options):
        self.reset()
        with suppress(subprocess.TimeoutExpired):
            subprocess.run([*self.command(), *options], capture_output=True, timeout=seconds)

    def verify(self):
        """Check the store, run the command again, and tell which state the fault had left."""
        state = rows(self.store, STATE)
        assert state in (self.old, self.new)
        store = isostore.open(self.store)
        store.check()
        if self.verb == "ingest":
            store.ingest(self.arguments)
        else:
            store.quantify(method="window")
        assert rows(store, STATE) == self.new
        store.vacuum(keep_hours=0)
        store.check()
        return "old" if state == self.old else "new"


def at_every_step(trial, fault):
    for step in range(len(trial.steps)):
        trial.run(fault, step)
        yield trial.verify()


def at_random_moments(trial, n_kills):
    started = time.monotonic()
    trial.kill_after(600)
    duration, rng = time.monotonic() - started, random.Random(0)
    for number in range(n_kills):
        # The first third of the time goes to imports.
        trial.kill_after(
            duration * rng.uniform(0.3, 1.1), "--jobs", "2" if number % 5 == 0 else "1"
        )
        yield trial.verify()


def on_a_full_disk(trial, disk):
    trial.store, ballast = disk / "store", disk / "ballast"
    for free_kb in (0, 8, 32, 64, 96, 128, 192, 256, 384, 512):
        trial.reset()
        ballast.write_bytes(bytes(shutil.disk_usage(disk).free - free_kb * 1024))
        result = subprocess.run(trial.command(), capture_output=True, text=True)
        assert result.returncode == 0 or "disk space" in result.stderr, result.stderr
        ballast.unlink()
        yield trial.verify()


def main(small_disk=None):
    for verb in ("ingest", "quantify"):
        with tempfile.TemporaryDirectory() as folder:
            trial = Trial(Path(folder).resolve(), verb)
            series = {
                "killed at each step": at_every_step(trial, "kill"),
                "no space at each step": at_every_step(trial, "full"),
                "killed at random": at_random_moments(trial, 50),
                "on a full disk": on_a_full_disk(trial, Path(small_disk)) if small_disk else (),
            }
            for name, outcomes in series.items():
                print(f"{verb}, {name}: {dict(Counter(outcomes))}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
