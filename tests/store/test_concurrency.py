"""Several processes on one store, and one command in several processes."""

import socket
import subprocess
import sys
import threading
import time

import duckdb
import pytest

import isostore
from isostore.errors import InputError, OptionError
from tests.store.helpers import column, rows, simulated_run

RESULTS = ("FROM spectra", "FROM psms", "FROM ion_quantities", "SELECT analysis_id FROM analyses")
WRITER = """
import sys, isostore
store, *files = sys.argv[1:]
for pair in zip(files[::2], files[1::2]):
    isostore.open(store).ingest(pair)
"""


def results(path, inputs, **where):
    store = isostore.open(path)
    store.ingest(*inputs.values(), **where)
    store.quantify(method="window", **where)
    return [rows(store, f"{query} ORDER BY ALL") for query in RESULTS]


@pytest.fixture(scope="module")
def local(inputs, tmp_path_factory):
    return results(tmp_path_factory.mktemp("local"), inputs, jobs=1)


def test_two_writers_lose_nothing_and_readers_see_whole_commits(store, tmp_path):
    batches = [
        [path for n in range(3) for path in simulated_run(tmp_path / "in", f"{writer}{n}", n)]
        for writer in "xy"
    ]
    writers = [subprocess.Popen([sys.executable, "-c", WRITER, store.path, *b]) for b in batches]
    seen, failures = [], []

    def read():
        while any(writer.poll() is None for writer in writers):
            if (store.path / "manifest.json").exists():
                try:
                    with isostore.open(store.path) as reader:
                        tables = ("runs", "spectra", "psms", "samples")
                        seen.append([set(column(reader, f"SELECT run FROM {t}")) for t in tables])
                except Exception as error:
                    failures.append(error)
            time.sleep(0.2)

    readers = [threading.Thread(target=read) for _ in range(3)]
    for thread in readers:
        thread.start()
    for thread in readers:
        thread.join()
    assert [writer.wait() for writer in writers] == [0, 0]
    assert failures == []
    assert seen and all(runs == view[0] for view in seen for runs in view)
    assert column(store.path, "SELECT count(DISTINCT run) FROM psms") == [6]
    store.check()


def test_a_client_holding_the_catalog_does_not_stop_an_ingest(store, inputs, cli):
    store.ingest(inputs["a"])
    with duckdb.connect(store.path / "catalog.duckdb") as shell:
        shell.execute("CREATE TABLE notes AS SELECT 1")
        assert "Warning" not in cli("ingest", store.path, inputs["b"][0]).stderr
        assert shell.execute("SELECT run FROM runs").fetchall() == [("a",)]
    with duckdb.connect(store.path / "catalog.duckdb") as shell:
        assert shell.execute("SELECT run FROM runs").fetchall() == [("a",), ("b",)]


def test_results_are_the_same_for_any_jobs(local, inputs, tmp_path):
    assert results(tmp_path / "store", inputs, jobs=2) == local


def test_an_error_in_a_worker_reaches_the_user(store, inputs, tmp_path):
    (tmp_path / "z.mzML").write_bytes(inputs["a"][0].read_bytes()[:50_000])
    with pytest.raises(InputError, match=r"z\.mzML"):
        store.ingest(inputs["a"], tmp_path / "z.mzML", jobs=2)
    assert not store.path.exists()


def test_a_cluster_gives_the_local_results_though_a_worker_is_killed(local, inputs, tmp_path):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address=None, processes=True
    )
    command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
    command += ["--no-nanny", "--no-dashboard", "--nthreads", "1", "--host", "127.0.0.1"]
    workers = [
        subprocess.Popen([*command, "--name", f"w{n}"], stderr=subprocess.DEVNULL) for n in (0, 1)
    ]

    def kill_a_busy_worker():
        for _ in range(60_000):
            if any(w.name == "w0" and w.processing for w in cluster.scheduler.workers.values()):
                return workers[0].kill()
            time.sleep(0.001)

    try:
        with cluster:
            cluster.wait_for_workers(2, timeout=120)
            threading.Thread(target=kill_a_busy_worker, daemon=True).start()
            found = results(tmp_path / "store", inputs, scheduler=cluster.scheduler_address)
        assert workers[0].poll() == -9
        assert found == local
    finally:
        for worker in workers:
            worker.kill()
            worker.wait()


def test_a_scheduler_that_is_not_there_is_a_clear_error(store, inputs, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("isostore.pipeline.workers.CONNECT_TIMEOUT_S", 0.3)
    with socket.socket() as ours:  # bound, but not listening
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(OptionError, match="dask scheduler"):
            store.ingest(inputs["a"], scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
