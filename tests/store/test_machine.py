"""Keeping within the cores and memory of a container."""

import os

import pytest

from isostore import machine
from isostore.database import Database
from isostore.pipeline.workers import WorkerOptions, Workers

CGROUPS = {
    "version 2": {
        "membership": "0::/pod/job\n",
        "pod/job/cpu.max": "max 100000",
        "pod/job/memory.max": "max",
        "pod/cpu.max": "350000 100000",
        "pod/memory.max": "6000000000",
    },
    "version 1": {
        "membership": "4:memory:/docker/1\n2:cpu,cpuacct:/docker/1\n",
        "cpu/cpu.cfs_quota_us": "350000",
        "cpu/cpu.cfs_period_us": "100000",
        "memory/memory.limit_in_bytes": "6000000000",
    },
}


@pytest.fixture
def large_machine(tmp_path, monkeypatch):
    """96 cores and 512 GB, with the folder of its control groups."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(96), raising=False)
    monkeypatch.setattr(os, "sysconf", {"SC_PAGE_SIZE": 4096, "SC_PHYS_PAGES": 1 << 27}.get)
    monkeypatch.setattr(machine, "CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(machine, "CGROUP_MEMBERSHIP", tmp_path / "membership")
    for name in ("SLURM_CPUS_ON_NODE", "SLURM_MEM_PER_NODE"):
        monkeypatch.delenv(name, raising=False)
    return tmp_path


def settings(**given):
    with Database(**given) as db:
        return db.rows("SELECT current_setting('threads'), current_setting('memory_limit')")[0]


@pytest.mark.parametrize("version", CGROUPS)
def test_jobs_and_sessions_keep_within_a_container(large_machine, version):
    for name, text in CGROUPS[version].items():
        (large_machine / name).parent.mkdir(parents=True, exist_ok=True)
        (large_machine / name).write_text(text)
    assert (machine.cores(), machine.memory_mb()) == (4, 6000)
    assert Workers(WorkerOptions()).jobs([1 << 30] * 20) == 2
    assert settings() == settings(memory_limit_mb=50_000) == (4, "4.4 GiB")


def test_a_memory_limit_also_limits_the_threads(large_machine):
    assert Workers(WorkerOptions()).jobs([1 << 30] * 20) == 8
    assert settings(memory_limit_mb=1000)[0] == 4
    assert settings(memory_limit_mb=2000, threads=96)[0] == 8
