"""The cache of compiled kernels, tried on a tiny kernel in a package of its own."""

import os
import shutil
import subprocess
import sys

import pytest

from isostore import compiling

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
    shutil.copy(compiling.__file__, folder)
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
    monkeypatch.setattr(compiling, "_PACKAGE", package)
    (package / "tiny.py").write_text(statement)
    before = compiling.source_hash.__wrapped__(package / "tiny.py")
    (package / "unrelated.py").write_text("FACTOR = 4")
    assert compiling.source_hash.__wrapped__(package / "tiny.py") == before
    (package / "parts" / "__init__.py").write_text("FACTOR = 3")
    assert compiling.source_hash.__wrapped__(package / "tiny.py") != before


def test_a_table_of_constants_is_part_of_the_hash(package, monkeypatch):
    monkeypatch.setattr(compiling, "_PACKAGE", package)
    before = compiling.source_hash.__wrapped__(package / "tiny.py")
    (package / "parts" / "data").mkdir()
    (package / "parts" / "data" / "elements.tsv").write_text("C\t12")
    assert compiling.source_hash.__wrapped__(package / "tiny.py") != before
