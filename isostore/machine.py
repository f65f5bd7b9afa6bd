"""What this process may use of the machine, within the limits of its container or batch job."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

CGROUP_ROOT = Path("/sys/fs/cgroup")
CGROUP_MEMBERSHIP = Path("/proc/self/cgroup")


def cores() -> int:
    """The cores that this process may use."""
    has_affinity = hasattr(os, "sched_getaffinity")
    limits = [len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1]
    with suppress(KeyError, ValueError):
        limits.append(int(os.environ["SLURM_CPUS_ON_NODE"]))
    for folder in _cgroups("cpu"):
        # The CPU time allowed in each period: one file in cgroups version 2, and two in version 1.
        match _numbers(folder, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"):
            case [quota, period]:
                limits.append(math.ceil(quota / period))
    return max(1, min(limits))


def memory_mb() -> int | None:
    """The memory that this process may use, or None where the system does not say."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(KeyError, ValueError):
        limits.append(int(os.environ["SLURM_MEM_PER_NODE"]) << 20)
    for folder in _cgroups("memory"):
        limits += _numbers(folder, "memory.max", "memory.limit_in_bytes")
    return min((limit // 1_000_000 for limit in limits if limit > 0), default=None)


def _cgroups(controller: str) -> Iterator[Path]:
    """The folders of this process's Linux control group and its parents, whose limits also hold."""
    for line in _read(CGROUP_MEMBERSHIP).splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            mount, group = CGROUP_ROOT / (controllers and controller), Path(path.lstrip("/"))
            yield from (mount / each for each in (group, *group.parents))


def _numbers(folder: Path, *names: str) -> list[int]:
    """The numbers in some files, without the `max` or -1 that stands for no limit."""
    return [int(word) for name in names for word in _read(folder / name).split() if word.isdigit()]


@cache
def _read(path: Path) -> str:
    with suppress(OSError, ValueError):
        return path.read_text()
    return ""
