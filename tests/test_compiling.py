"""The cache of compiled kernels, tried on a tiny kernel in a package of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import isostore
from isostore.compiling import cache, inner
from isostore.compiling.pipeline import Pipeline
from isostore.kernels.multiplets import envelope, warm_up

KERNEL = """
from isostore.compiling import kernel
from isostore.parts.helper import scaled

@kernel
def answer(x):
    return scaled(x)
"""
HELPER = """
from isostore.compiling import inner
from isostore.parts import FACTOR

@inner
def scaled(x):
    return FACTOR * x
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "isostore"
    (folder / "parts").mkdir(parents=True)
    own = Path(isostore.__file__).parent
    shutil.copytree(own / "compiling", folder / "compiling", ignore=lambda *_: ["__pycache__"])
    for name in ("machine.py", "messages.py"):
        shutil.copy(own / name, folder)
    (folder / "__init__.py").touch()
    (folder / "tiny.py").write_text(KERNEL)
    (folder / "parts" / "helper.py").write_text(HELPER)
    (folder / "parts" / "__init__.py").write_text("FACTOR = 2")
    return folder


def answer(package, **environment):
    """The kernel's result in a new process, and whether it came from the cache."""
    script = "from isostore.tiny import answer as f; print(f(1), len(f.stats.cache_hits))"
    usual = os.environ | {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": ""}
    command = [sys.executable, "-B", "-c", script]
    printed = subprocess.check_output(command, cwd=package.parent, env=usual | environment)
    result, hits = map(int, printed.split())
    return result, hits > 0


def test_an_edit_to_an_imported_file_reaches_the_kernel(package):
    assert answer(package) == (2, False)
    (package / "parts" / "helper.py").write_text(HELPER.replace("* x", "* x + 40"))
    assert answer(package) == (42, False)
    (package / "parts" / "__init__.py").write_text("FACTOR = 3")
    assert answer(package) == (43, False)


def test_kernels_are_cached_where_neither_the_package_nor_the_home_can_be_written(package):
    """Files stand where the folders would be made, which stops root too."""
    for path in (package / "__pycache__", package.parent / "home"):
        path.touch()
    environment = {"HOME": str(package.parent / "home"), "TMPDIR": str(package.parent)}
    assert answer(package, **environment) == (2, False)
    assert answer(package, **environment) == (2, True)


BESIDE = """
import logging, time
from isostore.compiling import ahead, dispatcher
from isostore.tiny import answer

logging.basicConfig(filename="notes")
dispatcher.NOTED_WAIT_S, ahead.cores = 0.01, lambda: 2
ahead.compile_ahead("isostore.tiny", "warm_up")
while not list(ahead.cache_root().glob("tiny*/began")):
    time.sleep(0.05)
print(answer(1), len(answer.stats.cache_hits))
"""
SLOW = """
import time
from pathlib import Path
from numba.extending import overload

def slow(x): ...

@overload(slow)
def _(x):
    Path(answer.stats.cache_path, "began").touch()
    while not Path("notes").read_text():
        time.sleep(0.05)
    return lambda x: x

def warm_up():
    answer(1)
"""


def test_a_kernel_that_another_process_is_compiling_is_waited_for_with_a_note(package):
    (package / "tiny.py").write_text(KERNEL.replace("scaled(x)", "slow(scaled(x))") + SLOW)
    done = subprocess.run(
        [sys.executable, "-B", "-c", BESIDE],
        cwd=package.parent,
        env=os.environ | {"NUMBA_CACHE_DIR": str(package.parent / "chosen")},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.stdout.split() == ["2", "1"]
    assert (package.parent / "notes").read_text().count("Compiling") == 1
    assert list(package.parent.glob("chosen/isostore/tiny*/*.nbc"))


def test_other_code_still_compiles_after_a_kernel_has_used_numbas_own_functions():
    @inner
    def summed(values):
        return np.cumsum(values)

    ours = numba.njit(pipeline_class=Pipeline)(lambda values: summed(values))
    theirs = numba.njit(lambda values: np.cumsum(values))
    assert ours(np.array([3, 1])).tolist() == [3, 4]
    assert theirs(np.array([3, 1])).tolist() == [3, 4]


def test_the_fits_of_no_ions_compile_what_real_ions_need(demo_store):
    for study in ("pilot", "silac"):
        (peptide,) = demo_store.sql(
            f"SELECT min(sequence) FROM ms1_fits WHERE study = '{study}'"
        ).fetchall()[0]
        demo_store.plot(peptide, study=study)
    needed = set(envelope.fit_envelopes.signatures)
    warm_up.label_free()
    warm_up.labelled()
    assert len(needed) == 2
    assert set(envelope.fit_envelopes.signatures) == needed


@pytest.mark.parametrize(
    "statement",
    [
        "import isostore.parts.helper as helper",
        "from isostore.parts import (  # a comment (with brackets)\n    helper,\n)",
        "from .parts import helper",
        "try:\n    from isostore.parts.helper import scaled\nfinally:\n    pass",
    ],
)
def test_every_form_of_import_is_followed(package, monkeypatch, statement):
    monkeypatch.setattr(cache, "_PACKAGE", package)
    (package / "tiny.py").write_text(statement)
    before = cache.source_hash.__wrapped__(package / "tiny.py")
    (package / "unrelated.py").write_text("FACTOR = 4")
    assert cache.source_hash.__wrapped__(package / "tiny.py") == before
    (package / "parts" / "__init__.py").write_text("FACTOR = 3")
    assert cache.source_hash.__wrapped__(package / "tiny.py") != before


def test_a_table_of_constants_is_part_of_the_hash(package, monkeypatch):
    monkeypatch.setattr(cache, "_PACKAGE", package)
    before = cache.source_hash.__wrapped__(package / "tiny.py")
    (package / "parts" / "data").mkdir()
    (package / "parts" / "data" / "elements.tsv").write_text("C\t12")
    assert cache.source_hash.__wrapped__(package / "tiny.py") != before


COUNTED = """
import collections, sys
import numpy as np
from numba.core.runtime import rtsys
from isostore.compiling import inner, kernel

Pair = collections.namedtuple("Pair", "first second")

@inner
def field(pair, is_new):
    chosen = pair.first
    for _ in range(is_new):
        chosen = chosen.copy()
        pair = Pair(chosen, pair.first)
    return chosen, pair.second[1:]

@kernel
def passed_on(given):
    found = []
    for is_new in range(3):
        found.append(field(Pair(given.first.copy(), given.second), is_new))
        found.append(field(given, is_new))
    return found
"""
COUNTING = """
from isostore.tiny import *

given = Pair(np.arange(3.0), np.ones(3))
passed_on(given)
before = sys.getrefcount(given.first), sys.getrefcount(given.second)
found = passed_on(given)
print([(a.tolist(), b.tolist()) for a, b in found])
del found
counts = rtsys.get_allocation_stats()
after = sys.getrefcount(given.first), sys.getrefcount(given.second)
print(counts.mi_alloc > 0, counts.mi_alloc - counts.mi_free, before == after)
"""


def test_arguments_that_are_returned_or_rebound_are_neither_freed_early_nor_leaked(package):
    (package / "tiny.py").write_text(COUNTED)
    environment = os.environ | {"NUMBA_NRT_STATS": "1", "NUMBA_CACHE_DIR": ""}
    command = [sys.executable, "-B", "-c", COUNTING]
    printed = subprocess.check_output(command, cwd=package.parent, env=environment, text=True)
    first, ones, rest = [0.0, 1.0, 2.0], [1.0, 1.0], [1.0, 2.0]
    assert printed.splitlines() == [str([(first, ones)] * 2 + [(first, rest)] * 4), "True 0 True"]
